"""Whole commands on Windows' own Python, which `.ci/wine` provides. They need no conftest.py."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import pipeline
from pipeline.models.call import process
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.terminal import command_line

pytestmark = [pytest.mark.system, pytest.mark.skipif(os.name != "nt", reason="needs Windows")]

PIPELINE = [sys.executable, "-m", "pipeline", "cluster.workers=2"]
ESTIMATE = (
    *("command=estimate", "model.inputs=inputs.csv", "store=my store.zarr", "report=false"),
    *("estimate.budget=32", "estimate.statistics=[mean]", "band=0.001%"),
)
LIMIT = "model.time_limit=10", "model.on_failure=skip"
PYTHON = f'"{sys.executable}" -S'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "R&D (étude)").mkdir()
    (temporary := tmp_path / "my temp").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("TMPDIR", str(temporary))
    write("inputs.csv", "name,low,high\na,1,2\nb,0,1")
    return folder


def write(name, text):
    Path(name).write_text(text + "\n", encoding="utf-8")


def command(*keys):
    done = subprocess.run([*PIPELINE, *keys], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr


def saved_runs():
    return pipeline.open_runs("my store.zarr")


def assert_late_runs_failed(output):
    runs = saved_runs()
    is_late = runs.b > 15 / 16
    assert 0 < is_late.sum() < 30 <= len(runs)
    assert runs.reason[is_late].str.contains("no result within 10 s").all()
    np.testing.assert_allclose(runs[output], (runs.a + runs.b).mask(is_late), rtol=1e-15)


def wait_until(has_happened):
    deadline = time.monotonic() + 600
    while not has_happened():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def run_program(words, folder, time_limit=None):
    (place := folder / "model-run").mkdir(exist_ok=True)
    with open("said", "w+b") as said:  # noqa: PTH123
        status = process.run(words, str(place), {}, (said, said), time_limit)
    return status, Path("said").read_text()


def test_the_smoke_grid():
    command("+grid=smoke", "store=my grid.zarr")
    cube = pipeline.open_cube("my grid.zarr")
    assert np.isfinite(cube.estimate).all()
    # The error of a Latin hypercube's mean of a linear function falls as n ** -1.5.
    mean = cube.sel(sampler="lhs", function="linear", statistic="mean", n=2000)
    np.testing.assert_allclose(mean.estimate.squeeze(), mean.reference.squeeze(), rtol=1e-4)
    assert Path("my grid.html").exists()


def test_an_estimate_of_a_function_with_a_time_limit():
    write(
        "my model.py",
        "import time\ndef f(a, b):\n    time.sleep(600 * float(b > 15 / 16))\n    return a + b",
    )
    keys = f"model.target={Path('my model.py').absolute()}:f", "model.vectorised=false"
    command(*ESTIMATE, *keys, *LIMIT, "report=true")
    assert_late_runs_failed("f")
    assert Path("my store.html").exists()


def test_an_estimate_of_a_batch_file_with_a_time_limit():
    write("run.bat", f'@echo off\n{PYTHON} "%~dp0my solver.py" %*')
    write("deck.txt", "{{a}}")
    write(
        "my solver.py",
        "import sys, time\n"
        "a, b = float(open('deck.txt').read()), float(sys.argv[1])\n"
        "time.sleep(600 * (b > 15 / 16))\n"
        "print('y =', a + b)",
    )
    command(*ESTIMATE, "model.command=run.bat {{b}}", "model.template=deck.txt", *LIMIT)
    assert_late_runs_failed("y")


def test_a_killed_command_leaves_no_process_and_resumes(tmp_path):
    (calls := tmp_path / "calls").mkdir()
    write(
        "model.py",
        "import os, time\n"
        "def f(a, b):\n"
        f"    open({str(calls)!r} + f'/{{a}} {{os.getpid()}}.log', 'x').close()\n"
        "    time.sleep(0.5)\n"
        "    return a + b",
    )
    keys = *ESTIMATE, "model.target=model.py:f", "model.vectorised=false"
    driver = subprocess.Popen([*PIPELINE, *keys])
    try:
        wait_until(lambda: len(list(calls.iterdir())) >= 16 or driver.poll() is not None)
        family = psutil.Process(driver.pid).children(recursive=True)
    finally:
        driver.kill()
        driver.wait()
    assert len(family) >= 2
    wait_until(lambda: not any(each.is_running() for each in family))
    kept, before = saved_runs(), set(calls.iterdir())
    assert 8 <= len(kept) < 30

    command(*keys)
    runs = saved_runs()
    assert len(runs) >= 30  # The trial and the checks take the rest of the budget.
    np.testing.assert_array_equal(runs.f, runs.a + runs.b)
    again = {float(file.name.split()[0]) for file in set(calls.iterdir()) - before} & set(kept.a)
    assert len(again) <= 2  # A command may check that many saved runs.


@pytest.mark.parametrize("name", ["run.bat", "my run.CMD", r".\run.bat"])
def test_a_batch_file_gets_its_arguments_as_they_are(name, folder):
    words = ["-1.5e+03", "a b", "x&y", "p|q", "<u>", "^", "!OS!", "a=1,2", "", "é"]
    write(name, f'@{PYTHON} -c "import json, sys; print(json.dumps(sys.argv[1:]))" %*')
    status, said = run_program([name, *words], folder)
    assert (status, json.loads(said)) == (0, words)


def test_a_batch_file_fails_by_its_status_or_by_what_cannot_be_quoted(folder):
    write("run.bat", "@exit /b %1")
    assert run_program(["run.bat", "3"], folder)[0] == 3
    for words in (['"&echo 1'], ["%OS%"], ["5%", "6%"], ["a\nb"]):
        with pytest.raises(OSError, match=r"cmd\.exe would change"):
            run_program(["run.bat", *words], folder)


@pytest.mark.parametrize("start", ["", 'start "" /b '], ids=["hangs", "leaves an orphan"])
def test_no_process_outlives_its_run(start, folder):
    write("sleep.py", "import os, time\nos.mkdir(str(os.getpid()))\ntime.sleep(600)")
    wait = '-c "import os, time; [time.sleep(0.1) for _ in iter(lambda: bool(os.listdir()), True)]"'
    write("run.bat", f"@{start}{PYTHON} ..\\sleep.py\n@{PYTHON} {wait}")
    assert run_program(["run.bat"], folder, 60 if start else 8)[0] == (0 if start else None)
    (child,) = (folder / "model-run").iterdir()
    assert not psutil.pid_exists(int(child.name))


def test_the_script_that_a_batch_file_names_is_part_of_the_model():
    write("run.bat", '@python "%~dp0my solver.py" %*')
    settings, seen = ModelSettings(command="run.bat {{a}} {{b}}", inputs="inputs.csv"), []
    for factor in (2, 30):
        write("my solver.py", f"print({factor})")
        seen.append(load_model(settings).identity)
    assert seen[0] != seen[1]


def test_a_printed_command_can_be_typed():
    words = ["store=a b\\", "grid.sizes=[10,20]", "x={name: 'a&b'}", "plain"]
    line = f'{PYTHON} -c "import json, sys; print(json.dumps(sys.argv[1:]))" {command_line(words)}'
    assert json.loads(subprocess.check_output(line, shell=True)) == words
