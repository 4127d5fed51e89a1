import numpy as np

from pipeline.runs.run_set import RunSet
from pipeline.runs.twins import Twins


def test_twins_are_those_of_a_plain_search():
    rng = np.random.default_rng(0)
    saved = RunSet.at(rng.lognormal(0, 3, (300, 3)))
    steps = rng.choice([0, 1e-16, -4e-16, 1e-15, 1e-11], saved.x.shape)
    design = RunSet.at(saved.x * (1 + steps))
    (twins := Twins()).add(saved)
    is_twin = np.isclose(design.x[:, None], saved.x, rtol=1e-13, atol=0).all(axis=2)
    expected = np.where(is_twin.any(axis=1), saved.keys[is_twin.argmax(axis=1)], design.keys)
    assert 50 < (expected != design.keys).sum() < 250
    assert (twins.keyed(design).keys == expected).all()


def test_points_that_are_both_saved_keep_their_own_runs():
    saved = RunSet.at(np.array([[0.0], [1.0], [np.nextafter(1, 2)]]))
    (twins := Twins()).add(saved)
    assert (twins.keyed(saved).keys == saved.keys).all()
