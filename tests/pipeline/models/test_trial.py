import math
from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from pipeline.cluster.inline import InlineRunner
from pipeline.models.errors import ModelFailed
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.here import evaluate_here
from pipeline.runs.run_set import RunSet
from samplers.errors import BadInput

ROW = {"distribution": "uniform", "low": 1, "high": 2}
Pair = namedtuple("Pair", "p q")


@dataclass
class Result:
    p: float
    q: float


def tried(function, names, folder, **keys):
    inputs = names if isinstance(names, dict) else dict.fromkeys(names, ROW)
    model = load_model(ModelSettings(target=function, inputs=inputs, **keys))
    runs = CachedModel(model, folder / "store", InlineRunner(None))
    return model, runs.try_out(RunSet.at(np.empty((0, len(inputs))))), runs


def overwriting(x):
    x[..., 0] -= 2 * x[..., 1]
    return x[..., 0]


# Each gives p = first - 2 second and, if it has two outputs, q = first x second.
ONE = [
    (lambda a, b, **_: a - 2 * b, False),
    (lambda b, a, **_: math.fsum([a, -2 * b]), False),
    (lambda **v: Fraction(v["a"]) - 2 * Fraction(v["b"]), False),
    (lambda *v: v[0] - 2 * v[1], False),
    (lambda v: v["a"] - 2 * v["b"], False),
    (lambda x: x[0] - 2 * x[1], False),
    (lambda x, scale=2: np.array([x[0] - scale * x[1]]), False),
    (lambda x: np.sum(x[:2] * [1, -2]), False),
    (lambda x: x[:, 0] - 2 * x[:, 1], True),
    (lambda x: x[:, :1] - 2 * x[:, 1:2], True),
    (lambda x: x[..., :2] @ [1, -2], True),
    (lambda x: np.squeeze(x[:, 0] - 2 * x[:, 1]), True),
    (lambda x: [row[0] - 2 * row[1] for row in x], True),
    (lambda x: np.array([np.sum(np.resize(row, 2) * [1, -2]) for row in x]), True),
    (lambda a, b, **_: a[:] - 2 * b[:], True),
    (overwriting, True),
]
TWO = [
    (lambda x: [x[0] - 2 * x[1], x[0] * x[1]], False, "y1 y2"),
    (lambda x: np.array([x[0] - 2 * x[1], x[0] * x[1]]), False, "y1 y2"),
    (lambda x: np.array([x.T[0] - 2 * x.T[1], x.T[0] * x.T[1]]), False, "y1 y2"),
    (lambda x: (x[:, 0] - 2 * x[:, 1], x[:, 0] * x[:, 1]), True, "y1 y2"),
    (lambda x: np.c_[x[:, 0] - 2 * x[:, 1], x[:, 0] * x[:, 1]], True, "y1 y2"),
    (lambda x: pd.DataFrame({"p": x[:, 0] - 2 * x[:, 1], "q": x[:, 0] * x[:, 1]}), True, "p q"),
    (lambda a, b, **_: {"p": a - 2 * b, "q": a * b}, False, "p q"),
    (lambda a, b, **_: pd.Series({"p": a - 2 * b, "q": a * b}), False, "p q"),
    (lambda a, b, **_: Pair(a - 2 * b, a * b), False, "p q"),
    (lambda a, b, **_: Result(a - 2 * b, a * b), False, "p q"),
]


@pytest.mark.slow
@pytest.mark.parametrize("names", ["ab", "abc"])
@pytest.mark.parametrize(("function", "vectorised", "outputs"), [(*c, "") for c in ONE] + TWO)
def test_a_function_is_called_as_it_wants(function, vectorised, outputs, names, tmp_path):
    model, convention, run = tried(function, names, tmp_path)
    assert (convention.vectorised, convention.outputs) == (vectorised, tuple(outputs.split()))
    x = np.random.default_rng(0).uniform(1, 2, (len(names), len(names)))  # Square, to mislead.
    p, q = x[:, 0] - 2 * x[:, 1], x[:, 0] * x[:, 1]
    np.testing.assert_allclose(evaluate_here(model, convention, x), np.c_[p, q] if outputs else p)
    assert run.spent <= 10


def test_a_function_that_couples_its_rows_is_called_point_by_point(tmp_path):
    for extreme in (np.min, np.max):
        assert not tried(lambda x, f=extreme: x[..., 0] / f(x), "ab", tmp_path)[1].vectorised


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_failing_point_is_no_evidence_for_arrays(sign, tmp_path):
    _, convention, _ = tried(
        lambda a, b: (sign * (a - 1.5)) ** 0.5 + np.max([a, b]), "ab", tmp_path
    )
    assert not convention.vectorised


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_nan_says_nothing_of_the_outputs(sign, tmp_path):
    model, convention, _ = tried(
        lambda a, b: Pair(a, b) if sign * (a - 1.5) > 0 else math.nan, "ab", tmp_path
    )
    y = evaluate_here(model, convention, 1.5 + sign * np.array([[0.25, 0], [-0.25, 0]]))
    np.testing.assert_array_equal(y, [[1.5 + sign / 4, 1.5], [np.nan, np.nan]])


@pytest.mark.parametrize("names", ["ab", "abc"])
def test_outputs_in_rows_are_refused_rather_than_scrambled(names, tmp_path):
    for function in (lambda x: np.array([x[:, 0], x[:, 1]]), lambda x: np.array([x[:, 0]] * 3)):
        with pytest.raises(ModelFailed, match="a row for each point"):
            tried(function, names, tmp_path)


@pytest.mark.parametrize("result", [None, "1.5", 1j, [], {"p": 1, "note": "fine"}, np.eye(5)])
def test_a_result_that_is_no_numbers_is_refused(result, tmp_path):
    with pytest.raises(ModelFailed):
        tried(lambda a, b: result, "ab", tmp_path)


def test_names_match_loosely_and_whole_numbers_are_ints(tmp_path):
    def model(bolts, flow_rate, temperature):
        return sum(flow_rate for _ in range(bolts)) - temperature

    inputs = {"Flow rate": ROW, "Température": ROW, "bolts": {**ROW, "distribution": "integer"}}
    loaded, convention, _ = tried(model, inputs, tmp_path)
    assert evaluate_here(loaded, convention, np.array([[1.5, 1.0, 2.0]])) == [2.0]


@pytest.mark.parametrize(
    "function", [lambda p, q: p, lambda a, c=1: a, lambda a, b, c: a, lambda: 1]
)
def test_parameters_unlike_the_inputs_are_refused(function, tmp_path):
    with pytest.raises(BadInput, match=r"the inputs are \(a, b\)"):
        tried(function, "ab", tmp_path)


def test_keys_override_the_trial(tmp_path):
    model, convention, _ = tried(
        lambda p, q: {"sum": p + q, "note": "fine", "ratio": p / q},
        "ab",
        tmp_path,
        arguments="positional",
        vectorised=True,
        outputs=("ratio",),
    )
    assert convention.vectorised
    assert evaluate_here(model, convention, np.array([[1.0, 4.0]])).tolist() == [[0.25]]
    with pytest.raises(ModelFailed):
        tried(lambda x: x[0] * x[1], "ab", tmp_path, vectorised=True)
