"""Numbers that stand for a failure are noticed, and left out without a run being repeated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.runs import codes
from samplers.errors import BadInput

CODED = "return -999.0 if a > 0.875 else 10 + a + b"
#: Where the model works, a is uniform on 0 to 0.875.
TRUE_MEAN = 10 + 0.875 / 2 + 2
ESTIMATE = ("command=estimate", "estimate.budget=65", "estimate.statistics=[mean]", "band=0.01%")
SKIP = ("model.failure_codes=[-999]", "model.on_failure=skip")


def flat(text):
    return " ".join(text.split())


@pytest.mark.slow
def test_an_estimate_warns_and_its_advice_gives_the_true_mean_at_no_cost(shop, command):
    shop.write(CODED)
    said = command(*ESTIMATE, *shop.KEYS, "store=a.zarr")
    advice = "'model.failure_codes=[-999]' model.on_failure=skip"
    assert advice in flat(said.out)
    assert flat(said.err).index("f is -999 in 4 of 32 runs") < flat(said.err).index("After 32")
    assert len(shop.calls()) == 65

    said = command(*ESTIMATE, *shop.KEYS, "store=a.zarr", SKIP[0])
    assert said.status == 1
    assert "4 x the result is -999, a failure code" in said.err

    for _ in range(2):
        assert command(*ESTIMATE, *shop.KEYS, "store=a.zarr", *SKIP).status == 0
    mean = pipeline.open_cube("a.zarr").squeeze()
    assert TRUE_MEAN - 0.5 < mean.low < TRUE_MEAN < mean.high < TRUE_MEAN + 0.5
    assert mean.failures == 8
    assert "failure_codes" not in mean.attrs["remarks"]

    said = command(*ESTIMATE, *shop.KEYS, "store=a.zarr", "model.failure_codes=[]")
    assert "failure_codes" not in said.out + said.err
    assert len(shop.calls()) == 4 * shop.RECHECK
    assert (pipeline.open_runs("a.zarr")["f"] == -999).sum() == 8


def test_giving_codes_does_not_retry_the_runs_that_failed_otherwise(shop, command):
    shop.write(f"if a < 0.125: return nan\n{CODED}")
    command(*ESTIMATE, *shop.KEYS, SKIP[1])
    assert len(shop.calls()) == 65
    command(*ESTIMATE, *shop.KEYS, *SKIP)
    assert len(shop.calls()) == shop.RECHECK


def test_a_comparison_never_mixes_numbers_with_and_without_the_codes(shop, command):
    shop.write(CODED)
    assert "model.failure_codes=[-999]" in command(*shop.GRID, *shop.KEYS).err
    (first,) = Path("results").glob("*.zarr")
    shop.calls()

    said = command(*shop.GRID, *shop.KEYS, *SKIP, f"store={first}")
    assert said.status == 2
    assert "was made with none" in flat(said.err)

    assert command(*shop.GRID, *shop.KEYS, *SKIP).status == 0
    assert len(shop.calls()) == shop.RECHECK
    (second,) = set(Path("results").glob("*.zarr")) - {first}
    cube = pipeline.open_cube(second)
    assert cube.reference.sel(statistic="mean").item() == pytest.approx(TRUE_MEAN, abs=0.1)
    x, y = pipeline.replay(cube, sampler="lhs", n=16)
    assert np.isnan(y).tolist() == (x[:, 0] > 0.875).tolist()


def test_a_model_that_gives_only_its_code_is_given_up(shop, command):
    shop.write("return -999.0")
    said = command("command=estimate", "estimate.budget=1000", *shop.KEYS, *SKIP)
    assert said.status == 1
    assert len(shop.calls()) < 100


def test_a_code_fails_its_own_output_alone(shop):
    shop.write("return {'sag': 1e30 if a > 0.875 else a, 'mass': b}")
    model = {"target": "model.py:f", "failure_codes": 1e30, "on_failure": "skip"}
    with pytest.warns(UserWarning, match="sag is 1e30, a failure code"):
        table = pipeline.estimate(
            model, "inputs.csv", statistics=["mean"], budget=33, cluster="inline"
        )
    assert table.failures.tolist() == [4, 0]


def test_a_results_file_is_refused_until_the_key_says_what_its_codes_are(shop):
    runs = pipeline.design("inputs.csv", 64, "scrambled_sobol")
    runs["y"] = np.where(runs.a > 0.875, -999, 10 + runs.a + runs.b)

    def mean(**keys):
        table = pipeline.estimate(keys, "inputs.csv", results=runs, statistics=["mean"])
        return table.iloc[0]

    with pytest.raises(BadInput, match=r"row \d+: the output 'y' is -999\. .*codes=\[-999\]"):
        mean()
    assert mean(failure_codes=[]).estimate < -50
    with pytest.warns(UserWarning, match="8 runs in .* failed, the first with 'y is -999"):
        found = mean(failure_codes=[-999])
    assert found.low < TRUE_MEAN < found.high

    runs.loc[runs.a.idxmin(), "y"] = 1e30
    with pytest.warns(UserWarning, match="is 1e30|failed") as heard:
        mean(failure_codes=[-999])
    assert "'model.failure_codes=[-999,1e30]'" in str(heard[0].message)


@pytest.mark.parametrize(
    ("low", "high", "values"),
    [
        (10, 12, [-999]),
        (1_000, 90_000, [-9999]),
        (-3, 3, [-999, 999]),
        (-3, 3, [-99.9]),
        (0, 5, [-1]),
        (0, 5, [1e10]),
        (-40, 40, [9.9e37]),
        (-40, 40, [float(np.float32(1e30))]),
        (-40, 40, [float(np.finfo(np.float32).max)]),
        (-40, 40, [-float(np.finfo(np.float64).max)]),
        (-40, 40, [2**31 - 1]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_usual_codes_are_noticed_and_the_advised_spelling_matches_them(low, high, values):
    y = np.random.default_rng(0).uniform(low, high, (32, 3))
    y[0], y[7 : 7 + len(values), 1] = np.nan, values
    assert codes.suspect(y) == (7, 1)
    assert np.argwhere(codes.is_code(y, [float(codes.written(y[7, 1]))])).tolist() == [[7, 1]]


def test_real_results_are_not_taken_for_codes():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(32, 1000))
    rounded = pd.DataFrame(np.exp(2 * z + 5)).map(lambda value: float(f"{value:.4g}")).to_numpy()
    clipped = np.maximum(z, -1), np.minimum(1e6 + 2e5 * z, 1e6), np.minimum(99 + 5 * z, 99)
    levels = rng.integers(-1, 9, z.shape), 1e6 * (z > 1), np.full(z.shape, np.nan)
    for y in (z, np.exp(30 * z), rounded, *clipped, *levels):
        assert codes.suspect(y.astype(float)) is None
