"""Outputs that are curves, from what a model returns to what is stored."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import pipeline
from functions.statistics import Statistic
from pipeline.intervals.multivariate import MultivariateControlVariate
from pipeline.models.call.program_output import parse
from pipeline.models.call.reading import reading
from pipeline.models.errors import EvaluationError
from pipeline.surrogates.components import PrincipalComponents
from samplers import sample
from samplers.inputs import Inputs
from samplers.marginals import UNIT

ROOT = Path(__file__).parents[3]
T = np.linspace(0, 1, 5)
DECAY = "import numpy as np\nreturn {'peak': a, 'level': a * np.exp(-b * np.linspace(0, 1, 5))}"
#: With a on 0..1 and b on 1..3.
MEANS = [0.5, *(0.25 * (np.exp(-T[1:]) - np.exp(-3 * T[1:])) / T[1:])]
SECONDS = pd.Index([0, 0.5], name="t")


def estimated(model="model.py:f", **keys):
    return pipeline.estimate(model, "inputs.csv", **{"cluster": "inline", "budget": 33} | keys)


@pytest.mark.parametrize(
    ("result", "labels"),
    [
        ({"v": np.array([1, 2])}, "v[0] v[1]"),
        ({"p": 1, "v": [[2]]}, "p v"),
        ({"v": pd.Series([1, 2], SECONDS)}, "v[t=0] v[t=0.5]"),
        ({"v": xr.DataArray([1, 2], [SECONDS])}, "v[t=0] v[t=0.5]"),
        (pd.Series([1, 2], SECONDS, name="v"), "v[t=0] v[t=0.5]"),
        (pd.Series([1, 2], [10, 20]), "y[at=10] y[at=20]"),
        (pd.Series([1, 2]), ""),
        (pd.DataFrame({"v": [1, 2]}, SECONDS), "v[t=0] v[t=0.5]"),
        (
            pd.Series([1, 2], pd.date_range("2026", periods=2, name="d")),
            "y[d=2026-01-01] y[d=2026-01-02]",
        ),
        (parse("t v\n0 1\n0.5 2"), "v[t=0] v[t=0.5]"),
        (parse("Index t v\n---\n0 0 1\n\f\nIndex t v\n1 0.5 2\nDone"), "v[t=0] v[t=0.5]"),
        (parse("v\n1\n2"), "v[0] v[1]"),
    ],
)
def test_a_curve_keeps_its_axis(result, labels):
    found = reading(result, None)
    assert (found.names, found.values.tolist()) == (tuple(labels.split()), [[1, 2]])


@pytest.mark.parametrize(
    "result",
    [{"v": np.eye(2)}, {"v": []}, {"v": pd.Series([1, 2], [3, 3])}, {"v": np.ones(100_001)}],
)
def test_what_is_no_curve_is_refused(result):
    with pytest.raises(EvaluationError):
        reading(result, None)


@pytest.mark.parametrize(
    "text", ["t v\n0 1\n2 2\n1 3", "t v\n0 1\n1 2\ns w\n0 1\n1 2", "t v\n0 1\n1 2\n7"]
)
def test_a_table_that_could_be_misread_is_refused(text):
    with pytest.raises(EvaluationError):
        parse(text)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["surrogate", "replicates"])
def test_a_curve_beside_a_number_is_estimated_and_stored_along_its_axis(method, shop):
    shop.write(DECAY)
    found = estimated(method=method, budget=129, store="s.zarr").xs("mean", level="statistic")
    assert found.index.tolist() == ["peak", *(f"level[{k}]" for k in range(5))]
    assert ((found.low[1:] <= MEANS) & (found.high[1:] >= MEANS)).all()
    stored = xr.open_zarr("s.zarr", chunks=None).set_index(output=["curve", "position"])
    level = stored.sel(curve="level")
    a, b = stored.run_inputs.values.T[:, :, None]
    np.testing.assert_allclose(level.run_outputs.sortby("position"), a * np.exp(-b * T))

    shop.calls()
    narrow = {"target": "model.py:f", "outputs": ["level[2]"]}
    assert estimated(narrow, method=method, budget=129).index[0] == ("level[2]", "mean")
    mapped = estimated(method=method, budget=129, statistics={"level": ["sd"]})
    assert mapped.index.tolist() == [(f"level[{k}]", "sd") for k in range(5)]
    assert len(shop.calls()) == 2 * shop.RECHECK


@pytest.mark.parametrize(
    "model",
    [
        lambda x: {"v": x[:, :1] * T[:2] + x[:, 1:]},
        lambda x: {"v": x[0] * T[:2] + x[1]},
        lambda x: {"v": [row[0] * T[:2] + row[1] for row in x]},
    ],
)
def test_a_curve_as_long_as_a_point_is_not_mixed_up(model, shop):
    found = estimated(model, statistics=["mean"])
    assert found.estimate.tolist() == pytest.approx([2, 2.125], rel=1e-3)


def test_a_curve_with_another_axis_fails_alone(shop):
    shop.write("return {'p': a, 'v': [a, b, b][: 2 + (a > 0.9)]}")
    with pytest.raises(ValueError, match="same axis in every run"):
        estimated(store="s.zarr")
    assert pipeline.open_runs("s.zarr").p.notna().all()


@pytest.mark.slow
def test_a_long_curve_is_summarised_exported_and_read_back(shop, command):
    shop.write("import numpy as np\nreturn {'v': a * np.sin(b * np.linspace(0, 3, 1200))}")
    said = command("command=estimate", *shop.KEYS, "store=s.zarr")
    assert (said.status, len(pipeline.open_runs("s.zarr"))) == (2, 1)
    assert "at most 41,666" in said.err
    keys = "estimate.budget=33", "estimate.statistics=[mean]"
    said = command("command=estimate", *shop.KEYS, *keys, "store=s.zarr")
    assert len(said.out.splitlines()) < 20
    assert Path("s.zarr/.runs/1.log").stat().st_size < 1.5 * 32 * 1200 * 8
    assert command("command=export", "store=s.zarr", "export.out=runs.csv").status == 0
    again = pipeline.estimate(inputs="inputs.csv", results="runs.csv", statistics=["mean"])
    np.testing.assert_allclose(
        again.estimate, pipeline.open_cube("s.zarr").estimate[:, 0], atol=1e-9
    )


def test_a_curve_whose_labels_were_lost_is_run_again(shop, capsys):
    shop.write("import numpy as np\nreturn {'v': a * np.linspace(1, b, 101)}")
    keys = {"budget": 9, "statistics": ["mean"], "store": "s.zarr", "cluster": "inline"}
    first = pipeline.estimate("model.py:f", "inputs.csv", **keys)
    log = Path("s.zarr/.runs/1.log")
    log.write_bytes(log.read_bytes().replace(b'"columns": {', b'"columns"! {'))
    log.with_suffix(".notes").unlink()
    again = pipeline.estimate("model.py:f", "inputs.csv", **keys)
    np.testing.assert_allclose(again.estimate, first.estimate)
    assert "saved runs are damaged" in capsys.readouterr().err


@pytest.mark.parametrize("fails", [False, True])
def test_shared_surrogates_hold_closed_forms(fails):
    """Lines from one uniform input to another. Where runs fail, the first is uniform on 0..0.8."""
    t, top, held = np.linspace(0.1, 0.9, 9), 1 - 0.2 * fails, []
    p, q = top * (1 - t), t
    truths = {
        "mean": (p + q) / 2,
        "variance": (p * p + q * q) / 12,
        "q95": stats.trapezoid(
            np.minimum(p, q) / (p + q), np.maximum(p, q) / (p + q), 0, p + q
        ).ppf(0.95),
        "p_below_0.05": 0.05**2 / (2 * p * q),
    }
    for seed in range(4):
        x = sample("lhs", 64, 2, seed)
        y = np.where(x[:, :1] > top, np.nan, x[:, :1] * (1 - t) + x[:, 1:] * t)
        joint = MultivariateControlVariate(
            PrincipalComponents(Inputs.identical(UNIT, 2), x, y, np.ones(64, bool), seed),
            y,
            np.ones(64, bool),
            0.95,
            seed,
        )
        for label, truth in truths.items():
            value, low, high = joint.intervals(Statistic(label))
            held += ((low <= truth) & (truth <= high)).tolist()
            assert fails or label[0] == "p" or np.allclose(value, truth, rtol=0.003)
    assert np.mean(held) >= 0.95


@pytest.mark.slow
def test_the_tank_agrees_with_torricelli(command):
    shutil.copytree(ROOT / "examples/tank", ".", dirs_exist_ok=True)
    line = (ROOT / "docs/curves.md").read_text().split("```sh\n")[1].split("\n")[0]
    keys = "cluster=inline", "report=false", "store=s.zarr"
    assert command(*shlex.split(line)[3:], *keys).status == 0
    # The square root of the level falls steadily, and the tank is nearly never empty by then.
    root = integrate.quad(np.sqrt, 1.8, 2.2)[0] / 0.4
    inverse = [stats.norm(1.2, 0.02).expect(lambda a, k=k: a**-k, lb=1, ub=1.4) for k in (1, 2)]
    rate = 60 * 20 * np.sqrt(9.81 / 2) * 0.00025
    truth = 2 - 2 * root * rate * inverse[0] + rate**2 * 1.01 * inverse[1]
    found = pipeline.open_cube("s.zarr").sel(output="level[minute=20]", statistic="mean")
    assert found.low <= truth <= found.high
    assert found.verdict == "in band"
