"""Programs that fail with status 0, formats that spoil an input, and runs that were read before."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline.models.call import programs
from pipeline.models.call.program import File, Program
from pipeline.models.errors import EvaluationError
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from samplers.errors import BadInput

KEYS = (
    *("command=estimate", "model.inputs=inputs.csv", "report=false", "store=s.zarr"),
    *("model.command=sh run.sh {{a}} {{b}}", "cluster=inline", "estimate.budget=17"),
    "estimate.statistics=[mean]",
)
SHAKY = 'case $1 in 0.[7-9]*) echo "Step $2 did not converge";; esac; echo "y = $1"'


def call(script, **keys):
    files = (File("run.sh", script.encode()), File("deck", b"stop if DIVERGED"))
    return Program(inputs=("a",), command=("sh", "run.sh"), files=files, **keys).call(np.ones(1))


@pytest.mark.parametrize(
    ("script", "place"),
    [
        ("echo step 3 DIVERGED", "its standard output"),
        ("echo step 3 DIVERGED >&2", "its standard error"),
        ("mkdir logs; printf 'step 3 DIVERGED\\r\\n' > logs/job.msg", "logs/job.msg"),
        ("echo step 3 DIVERGED > deck", "deck"),
    ],
)
def test_the_patterns_see_all_that_a_run_prints_or_writes(script, place):
    script += "; echo y = 1"
    with pytest.raises(EvaluationError, match=f"fails_if matches 'step 3 DIVERGED' in {place}"):
        call(script, fails_if="DIVERGED$", succeeds_if="y =")
    assert call(script, succeeds_if="DIVERGED$") == {"y": 1}


def test_they_do_not_see_what_a_run_was_given():
    assert call("echo y = 1", fails_if="DIVERGED") == {"y": 1}
    with pytest.raises(EvaluationError, match="succeeds_if matches nothing"):
        call("echo y = 1", succeeds_if="DIVERGED")


@pytest.mark.parametrize(("pattern", "reason"), [("(", "not a valid"), ("a|", "matches whatever")])
@pytest.mark.parametrize("key", ["fails_if", "succeeds_if"])
def test_a_useless_pattern_is_refused(key, pattern, reason):
    with pytest.raises(BadInput, match=f"model.{key}: .*{reason}"):
        load_model(
            ModelSettings(command="echo {{a}}", inputs={"a": uniform(0, 1)}, **{key: pattern})
        )


def test_a_pattern_may_name_windows_line_ends_or_not():
    for pattern in (r"y\n(\S+)$", r"y\r\n(\S+)"):
        assert call(r"printf 'y\r\n2\r\n'", pattern=pattern) == [2]


def test_a_name_that_was_saved_with_an_unknown_letter_is_still_found():
    script = r"printf 'T \260C = 2'"
    assert call(script) == {"T °C": 2}
    assert call(script, outputs=("T \ufffdC",)) == {"T \ufffdC": 2}


def test_a_doubtful_run_is_quoted_once_and_then_fails_by_its_pattern(shop, command):
    Path("run.sh").write_text(SHAKY)
    with pytest.warns(UserWarning, match="did not converge'.*model.fails_if") as caught:
        pipeline.estimate(
            {"command": "sh run.sh {{a}} {{b}}"},
            "inputs.csv",
            **{"budget": 17, "statistics": ["mean"], "store": "s.zarr", "cluster": "inline"},
        )
    assert len(caught) == 1
    said = command(*KEYS, "model.fails_if=did not converge", "model.on_failure=skip")
    assert "set aside, because it now uses model.fails_if" in said.err
    runs = pipeline.open_runs("s.zarr")
    assert (runs.y.isna() == (runs.a > 0.7)).all()
    assert runs.y.isna().any()


def test_runs_of_an_earlier_release_are_kept_and_doubted_once(shop, command, monkeypatch):
    Path("run.sh").write_text('echo "y = $1"')
    with monkeypatch.context() as earlier:
        earlier.setattr(programs, "STRICT", "nothing")
        assert "earlier release" not in command(*KEYS).err
    said = command(*KEYS)
    assert "an earlier release read the saved runs" in said.err
    assert "set aside" not in said.err
    assert "earlier release" not in command(*KEYS).err


def test_saved_runs_that_count_though_they_did_not_converge_are_doubted(shop, command):
    Path("run.sh").write_text('echo "y = $1"; echo converged = 1')
    assert "Warning" not in command(*KEYS, "model.outputs=[y,converged]").err
    assert "have converged as an output" in command(*KEYS).err


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


@pytest.mark.parametrize(
    ("law", "style", "fault"),
    [
        (uniform(0, 1), ".0f", r"every value from 1e-05 to 0.49\d* as 0,"),
        (uniform(1000, 1100), ".2e", "every value from"),
        ({"distribution": "log_uniform", "low": 1e-6, "high": 1}, ".3f", "as 0.000,"),
        ({"distribution": "constant", "value": 0.004}, ".2f", "writes 0.004 as 0.00,"),
        ({"distribution": "categorical", "values": ["steel", "stone"]}, ".2s", "steel and stone"),
        (uniform(50, 150), "6.3f", "can give 1[0-9.]+, which is wider than its 6"),
        (uniform(-1, 1), ">5.3f", "can give -"),
        (uniform(0, 1), "8.3f", None),
        (uniform(2e11, 3e11), "12.5e", None),
        ({"distribution": "integer", "low": 1, "high": 9999}, "04d", None),
    ],
)
def test_a_format_that_spoils_its_input_is_pointed_out(law, style, fault):
    settings = ModelSettings(command=["echo", f"{{{{a:{style}}}}}"], inputs={"a": law})
    with pytest.warns(match=fault) if fault else warnings.catch_warnings(action="error"):
        load_model(settings)


@pytest.mark.parametrize("d", [2, 3])
def test_a_function_may_return_times_and_values(d, shop):
    inputs = {f"x{j}": uniform(0, 1) for j in range(d)}
    keys = {"budget": 33, "statistics": ["mean"], "cluster": "inline"}
    found = pipeline.estimate(lambda x: ((t := np.arange(3.0)), x[0] * t), inputs, **keys)
    assert found.estimate.tolist() == pytest.approx([0, 0.5, 1], abs=0.01)
