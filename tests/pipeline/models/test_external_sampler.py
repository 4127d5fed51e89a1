import pickle
import sys

import numpy as np
import pytest
from scipy.stats import qmc

from pipeline.models.external_sampler import external_sampler
from samplers.base import Stream
from samplers.errors import BadInput


def test_an_engine_gives_its_own_points_with_the_origin_moved_inside():
    sampler = external_sampler("scipy.stats.qmc.Halton", {"scramble": False})
    u = sampler.draw(20, 3, Stream())
    np.testing.assert_array_equal(u[1:], qmc.Halton(3, scramble=False).random(20)[1:])
    assert (u[0] > 0).all()
    assert sampler.describe() == {"_target_": "scipy.stats.qmc.Halton", "scramble": False}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("target", "options"),
    [
        (qmc.Sobol, {}),
        ("scipy.stats.qmc:LatinHypercube", {"strength": 2}),
        (lambda n, d, rng, power: rng.random((n, d)) ** power, {"power": 2}),
    ],
)
def test_replicates_differ_and_repeat_after_pickling(target, options):
    sampler = external_sampler(target, options)
    sent = pickle.loads(pickle.dumps(sampler))
    assert sampler.randomised
    assert {sent} == {sampler}
    u = sampler.draw(49, 3, Stream(1, 0))
    np.testing.assert_array_equal(sent.draw(49, 3, Stream(1, 0)), u)
    assert not np.array_equal(sampler.draw(49, 3, Stream(1, 1)), u)


def test_the_revision_follows_the_users_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    engine = """
from scipy.stats import qmc
class Mine(qmc.QMCEngine):
    def __init__(self, d, seed=None):
        super().__init__(d=d, seed=seed)
    def _random(self, n=1, *, workers=1):
        return self.rng.random((n, self.d)) / {}
"""
    samplers = []
    for divisor in (1, 2):
        (tmp_path / "mine.py").write_text(engine.format(divisor))
        samplers.append(external_sampler(f"{tmp_path}/mine.py:Mine"))
    whole, half = (sampler.draw(5, 2, Stream()) for sampler in samplers)
    np.testing.assert_array_equal(whole / 2, half)
    assert samplers[0].revision != samplers[1].revision


def test_a_sampler_of_one_size_is_tried_at_that_size():
    sampler = external_sampler(lambda n, d, rng: rng.random((7, 5)), size=(7, 5))
    with pytest.raises(BadInput, match=r"shape \(7, 5\); it must be \(8, 5\)"):
        sampler.draw(8, 5, Stream())


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (qmc.Halton, {"scrambel": True}, "Did you mean 'scramble'"),
        (qmc.Halton, {"seed": 1}, "seed comes from the grid"),
        (qmc.Halton, {"optimization": "best"}, "raised ValueError"),
        (qmc.Halton(2), {}, "not an instance"),
        ("scipy.stats.qmc.Haltom", {}, "no 'Haltom'"),
        (lambda n, d: None, {}, r"cannot be called with \(n, d, rng\)"),
        (lambda n, d, rng: None, {}, "returned NoneType"),
        (lambda n, d, rng: rng.random((d, n)), {}, r"shape \(2, 16\)"),
        (lambda n, d, rng: np.full((n, d), 1.5), {}, r"1.5 at \[0, 0\]"),
        (lambda n, d, rng: np.full((n, d), np.nan), {}, "returned nan"),
        (lambda n, d, rng: np.random.default_rng().random((n, d)), {}, "same seed"),
    ],
)
def test_a_faulty_sampler_is_refused_before_any_work(target, options, message):
    with pytest.raises(BadInput, match=message):
        external_sampler(target, options)
