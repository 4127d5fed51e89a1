import numpy as np
import pytest

from cases.batches import Experiment, check_samplers
from cases.study import map_here
from samplers import sample
from samplers.errors import BadInput


def first_point(batch):
    return {"x": np.array([u[0, :2] for u, _ in batch.designs()])}


def run(samplers, per_batch):
    experiment = Experiment(map_here, samplers, seed=3, replicates=5, per_batch=per_batch)
    return experiment.run(first_point, [(8, 2, None), (8, 1_001, None)], {"x": (2,)})


def test_results_depend_on_neither_the_batches_nor_the_other_samplers():
    x = run(["sle", "stratified"], 2).values["x"][1]
    np.testing.assert_array_equal(x, run(["stratified"], 5).values["x"][0])
    np.testing.assert_array_equal(x[0, 0], sample("stratified", 8, 2, seed=3)[0])
    assert len(np.unique(x)) == x.size


def test_fixed_samplers_are_drawn_once_and_obstacles_are_kept():
    done = run(["sle", "sobol_2008"], 2)
    assert done.drawn.tolist() == [[5, 0], [1, 1]]
    assert (np.isfinite(done.values["x"][..., 0]).sum(axis=2) == done.drawn).all()
    assert (done.reasons != "").tolist() == [[False, True], [False, False]]


@pytest.mark.parametrize(
    ("names", "message"),
    [([], "0 entries"), (["lhs", "lhs"], "'lhs' 2 times"), (["tpsel"], "Did you mean 'tpsle'")],
)
def test_bad_lists_of_samplers(names, message):
    with pytest.raises(BadInput, match=message):
        check_samplers(names)
