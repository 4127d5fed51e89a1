"""Models that would give a wrong number without a word, and what the checks for them cost."""

import random
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline.cluster.inline import InlineRunner
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.run_set import RunSet

INPUTS = {name: {"distribution": "uniform", "low": 1, "high": 2} for name in "ab"}
POINTS = np.random.default_rng(0).uniform(1, 2, (40, 2))
NOISY = """
import random
import numpy as np

rng = np.random.default_rng(42)

class Part:
    def __init__(self):
        self.rng = random.Random(42)

parts = [Part()]
np.random.seed(0)

def f(a, b):
    return rng.random(), parts[0].rng.random(), np.random.random(), random.random()
"""


class Length:
    """Like a pint quantity, it gives up its bare magnitude to whoever asks for a number."""

    units = "meter / millimeter"

    def to(self, unit): ...

    def __float__(self):
        return 0.0015


@pytest.fixture(autouse=True)
def _folder(shop):
    pass


def tried(function, **keys):
    model = load_model(ModelSettings(target=function, inputs=INPUTS, **keys))
    return CachedModel(model, Path("store"), InlineRunner(None)).try_out(RunSet.at(POINTS))


def values(model, store="s.zarr", inputs=INPUTS, cluster="inline", budget=66):
    """Each store lies in a folder of its own, so that none borrows runs."""
    path = f"{store}.d/{store}"
    pipeline.estimate(model, inputs, budget=budget, band=1e-6, store=path, cluster=cluster)
    return pipeline.open_runs(path).iloc[:, :-4].sort_values(["a", "b"]).to_numpy()


def annotated(growth: float, capacity=100):
    return np.mean(growth * capacity)


@pytest.mark.parametrize(
    "function",
    [
        lambda growth=0.1, capacity=100.0: float(np.mean(growth * capacity)),
        lambda growth=0.1: np.mean(growth),
        annotated,
    ],
)
def test_a_row_does_not_go_into_a_parameter_for_one_number(function):
    with pytest.raises(ValueError, match="Name a parameter like each input"):
        tried(function)


def test_a_misspelt_parameter_does_not_hide_behind_other_keywords():
    inputs = {"load": INPUTS["a"], "span": INPUTS["b"]}
    with pytest.raises(ValueError, match="'spna' kept its default"):
        pipeline.estimate(lambda load, spna=2, **others: load * spna, inputs)


class TestInProcess:
    @pytest.mark.parametrize("keys", [{}, {"vectorised": True}])
    @pytest.mark.parametrize(
        "function",
        [
            lambda x: np.array([x[0][0] + x[0][1] for _ in x]),
            lambda x: np.full(len(x), x[-1, 0]),
            lambda x: 1e6 + x[0, 0] + x[:, 1],
            lambda x: x[:, 0] / x[:, 0].max(),
            lambda x: x[:, 0] - x[:, 0].mean(),
            lambda x: np.cumsum(x[:, 0]),
            lambda x: x[::-1, 0],
            lambda x: {"fine": x[:, 0], "coupled": x[:, 1] * len(x)},
        ],
    )
    def test_values_that_depend_on_the_batch_are_refused(self, function, keys):
        with pytest.raises(ValueError, match="must not depend on the other rows"):
            tried(function, **keys)

    def test_the_advice_for_coupled_rows_works(self):
        model = {"target": lambda x: x[0, 0] + x[:, 1], "vectorised": True, "batch": 1}
        a, b, y = values(model).T
        assert (y == a + b).all()

    def test_rounding_that_depends_on_the_batch_is_let_pass(self):
        convention = tried(lambda x: x[:, 0] * (1 + 1e-7 * len(x)))
        assert (convention.vectorised, convention.noisy) == (True, False)

    @pytest.mark.parametrize(
        "wrap", [lambda q: q, lambda q: {"ratio": q, "n": 1}, lambda q: (1, q), lambda q: [[q]]]
    )
    def test_a_quantity_with_a_unit_is_refused_at_the_first_call(self, wrap):
        calls = []
        with pytest.raises(ValueError, match="unit meter / millimeter"):
            tried(lambda a, b: calls.append(a) or wrap(Length()))
        assert len(calls) == 1

    @pytest.mark.parametrize(
        ("function", "keys", "checks", "noisy"),
        [
            (lambda a, b: a, {}, 1, False),
            (lambda a, b: a, {"noisy": False}, 0, False),
            (lambda a, b: a[:], {"vectorised": True}, 2, False),
            (lambda *x: x[0], {}, 1, False),
            (lambda x: x[:, 0], {}, 3, False),
            (lambda x: x[0] * x[1], {}, 4, False),
            (lambda x: x[..., 0], {}, 3, False),
            (lambda x: x["a"], {}, 5, False),
            (lambda x: x["a"], {"arguments": "mapping"}, 1, False),
            (lambda a, b, seed: a, {}, 0, True),
            (partial(lambda a, b, seed: a, seed=3), {}, 1, False),
            (lambda a, b: a + random.Random(0).random(), {}, 1, False),
            (lambda a, b: random.seed(0) or a + random.random(), {}, 1, False),
            (lambda a, b: a + random.random(), {}, 2, True),
            (lambda a, b: a + random.random(), {"noisy": True}, 0, True),
            (lambda a, b: a + np.random.default_rng().random(), {}, 2, True),
            (lambda a, b: float(random.random() < 1e-9), {}, 2, True),
            (lambda x: x[:, 0] + (random.random() < 1e-9), {}, 8, True),
            (lambda x: x[:, 0] + random.random(), {}, 8, True),
        ],
    )
    def test_what_the_checks_cost_and_find(self, function, keys, checks, noisy, capsys):
        convention = tried(function, **keys)
        assert (convention.checks, convention.noisy) == (checks, noisy)
        assert ("is noisy" in capsys.readouterr().err) == (noisy and checks > 0)

    def test_a_table_that_is_drawn_once_is_no_noise(self):
        rng, table = np.random.default_rng(0), []
        assert not tried(lambda a, b: table or table.append(rng.random()) or table).noisy

    @pytest.mark.slow
    @pytest.mark.parametrize(
        "function",
        [
            lambda a, b, seed=0: np.random.default_rng(seed).random(),
            lambda x, seed: 0 * x[:, 0] + np.random.default_rng(seed).random(),
            lambda x: 0 * x[:, 0] + random.random(),
        ],
    )
    def test_each_run_has_its_own_noise_whatever_came_before(self, function):
        first, longer = values(function, "first", budget=40), values(function, "longer", budget=72)
        assert len(set(longer[:, 2])) == len(longer) >= 64
        shared = first[np.isin(first[:, 0], longer[:, 0])]
        assert len(shared) >= 32
        assert set(map(tuple, shared)) <= set(map(tuple, longer))

    def test_a_point_that_recurs_gets_a_new_seed(self):
        coins = {name: {"distribution": "integer", "low": 0, "high": 1} for name in "ab"}
        seeds = values(lambda a, b, seed: seed, inputs=coins)[:, 2]
        assert len(set(seeds)) == len(seeds) == 65  # A seed spares the check for noise.
        assert 0 < seeds.min() < seeds.max() < 2**31

    def test_a_larger_budget_keeps_the_runs_of_a_noisy_model(self, shop):
        shop.write("import random; return a + random.random()")
        values("model.py:f", budget=34)
        values("model.py:f", budget=66)
        assert len(shop.calls()) == 66 + shop.RECHECK

    def test_replay_gives_the_same_noise_and_leaves_the_generators_alone(self, shop):
        Path("model.py").write_text("import random\ndef f(a, b): return random.random()")
        cube = shop.compare(samplers=["lhs"])
        before = random.getstate()
        _, y = pipeline.replay(cube, n=16)
        assert random.getstate() == before
        stored = cube.estimate.sel(statistic="mean", n=16, replicate=0).item()
        assert y.mean() == pytest.approx(stored)

    @pytest.mark.slow
    @pytest.mark.parametrize(
        "body",
        [
            "return {'sound': a} | ({} if a > 0.6 else {'flaky': b})",
            "return a, None if a > 0.6 else b",
            "return a, (0.6 - a) ** 0.5",
        ],
    )
    def test_a_missing_output_fails_alone_even_in_the_trial(self, body, shop):
        shop.write(body)
        model = {"target": "model.py:f", "outputs": ["sound", "flaky"], "on_failure": "skip"}
        with pytest.warns(UserWarning, match="results for flaky describe") as said:
            a, _, sound, flaky = values(model, inputs="inputs.csv", budget=65).T
        assert shop.calls()[0, 0] > 0.6
        assert (sound == a).all()
        assert (np.isnan(flaky) == (a > 0.6)).all()
        assert f"These failed: flaky in {(a > 0.6).sum()} runs." in str(said[0].message)


@pytest.mark.system
def test_generators_give_the_same_independent_noise_on_any_number_of_workers(capsys):
    Path("model.py").write_text(NOISY)
    alone = values("model.py:f", "alone", budget=258)
    assert "f is noisy" in capsys.readouterr().err
    together = values("model.py:f", "together", cluster={"workers": 2}, budget=258)
    np.testing.assert_array_equal(alone, together)
    assert len(np.unique(alone[:, 2:])) == 4 * 256
    assert abs(np.corrcoef(alone.T) - np.eye(6)).max() < 4 / np.sqrt(256)
