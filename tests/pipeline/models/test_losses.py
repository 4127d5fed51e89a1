"""No finished run is lost or paid for twice, and no accident passes for a result."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import pipeline
from pipeline.models.call import run_folders
from pipeline.runs.cached_model import CachedModel

ESTIMATE = ("command=estimate", "estimate.method=replicates", "estimate.budget=17", "report=false")
PROGRAM = ("model.command='sh run.sh {{a}} {{b}}'", "model.inputs=inputs.csv")
HUNG = 120


def wait_for_calls(shop, process, count):
    deadline = time.monotonic() + HUNG
    while not shop.log.exists() or len(shop.log.read_text().splitlines()) < count:
        assert time.monotonic() < deadline
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)


def hanging_program(shop, call):
    """It hangs in that call, until the log is read."""
    Path("run.sh").write_text(
        f'echo "$1 $2 $$" >> {shop.log}\nsleep $PAUSE\n'
        f'[ "$HANG" ] && [ $(wc -l < {shop.log}) -ge {call} ] && exec sleep 600\necho "y = $1"\n'
    )


@pytest.mark.slow
def test_a_trial_that_is_interrupted_keeps_its_finished_run(shop, spawn, command, monkeypatch):
    hanging_program(shop, 2)
    monkeypatch.setenv("PAUSE", "0.4")
    monkeypatch.setenv("HANG", "yes")
    process = spawn(*ESTIMATE, *PROGRAM, "cluster=inline", "store=s.zarr")
    wait_for_calls(shop, process, 2)
    process.send_signal(signal.SIGINT)
    assert process.wait(HUNG) == 130
    first = shop.calls()[0, :2].tolist()
    monkeypatch.setenv("PAUSE", "0")
    monkeypatch.setenv("HANG", "")
    assert command(*ESTIMATE, *PROGRAM, "cluster=inline", "store=s.zarr").status == 0
    # Besides the 15 other points: the trial's repeat, and the check of the run that was kept.
    assert len(calls := shop.calls()) == 15 + 2
    assert calls[:, :2].tolist().count(first) == 1
    assert len(pipeline.open_runs("s.zarr")) == 16


@pytest.mark.slow
@pytest.mark.parametrize("cluster", ["cluster=inline", "cluster.workers=2"])
def test_a_run_that_ends_with_the_command_has_not_failed(shop, spawn, monkeypatch, cluster):
    hanging_program(shop, 6)
    monkeypatch.setenv("PAUSE", "0")
    monkeypatch.setenv("HANG", "yes")
    process = spawn(*ESTIMATE, *PROGRAM, cluster, "store=s.zarr", "model.on_failure=skip")
    wait_for_calls(shop, process, 6)
    time.sleep(0.3)
    # As a batch system does, and the programs hear of it first.
    family = psutil.Process(process.pid).children(recursive=True)
    for each in [*(each for each in family if each.name() == "sleep"), process]:
        each.terminate()
    assert process.wait(HUNG) == 130
    assert set(pipeline.open_runs("s.zarr").status) == {"done"}


@pytest.mark.slow
@pytest.mark.skipif(
    os.name != "nt" and not hasattr(os, "fork"), reason="needs the system's file locks"
)
def test_two_commands_at_once_pay_once(shop, spawn):
    shop.write("while not os.path.isdir('g' + 'o'): time.sleep(0.02)\nreturn a + b")
    first = spawn(*ESTIMATE, *shop.KEYS, "store=1.zarr")
    wait_for_calls(shop, first, 1)
    second = spawn(*ESTIMATE, *shop.KEYS, "store=2.zarr")
    assert any("Waiting for its runs" in line for line in second.stderr)
    Path("go").mkdir()
    assert (first.wait(HUNG), second.wait(HUNG)) == (0, 0)
    assert len(shop.calls()) == 16 + shop.CHECKS + shop.RECHECK
    assert pipeline.open_cube("1.zarr").estimate.equals(pipeline.open_cube("2.zarr").estimate)


@pytest.mark.slow
def test_output_that_a_full_disk_has_cut_short_is_no_result(shop):
    private = ["unshare", "-rm", "sh", "-c"]
    mount = "mkdir -p small && mount -t tmpfs -o size=256k none small"
    if not shutil.which("unshare") or subprocess.run([*private, mount], check=False).returncode:
        pytest.skip("It takes a mount namespace to make a small disk.")
    Path("run.sh").write_text('yes "y = 96" | head -c 400000\necho "y = 3.05" # $1 $2\ntrue')
    line = f'{mount} && TMPDIR="$PWD/small" exec "$@"'
    words = [sys.executable, "-m", "pipeline", *ESTIMATE, *PROGRAM, "cluster=inline"]
    done = subprocess.run([*private, line, "sh", *words], capture_output=True, text=True)
    assert done.returncode == 1
    assert "is full" in done.stderr


@pytest.mark.parametrize(("size", "end"), [(4096, b"9"), (4096, b"\n"), (4095, b"9")])
def test_a_cut_shows_even_after_another_run_has_made_room(tmp_path, monkeypatch, size, end):
    monkeypatch.setattr(run_folders, "_PLENTY", float("inf"))
    (path := tmp_path / "out").write_bytes(end.rjust(size))
    with path.open("rb") as results:
        assert bool(run_folders.lack_of_room(tmp_path, results)) == ((size, end) == (4096, b"9"))


def test_running_out_of_memory_gives_one_message(shop, command, monkeypatch):
    shop.write("return a + b")
    monkeypatch.setattr(CachedModel, "evaluate", lambda *_: bytearray(2**60))
    said = command(*ESTIMATE, *shop.KEYS)
    assert said.status == 1
    assert "Error: there is not enough memory" in said.err


def without_estimate(text):
    root = json.loads(text)
    del root["consolidated_metadata"]["metadata"]["estimate"]
    return json.dumps(root)


@pytest.mark.slow
@pytest.mark.parametrize("is_cube", [False, True])
def test_a_damaged_root_gives_one_message_and_costs_no_run(shop, command, is_cube):
    shop.write("return a + b")
    keys = *(shop.GRID if is_cube else ESTIMATE), *shop.KEYS
    assert command(*keys, "store=s.zarr").status == 0
    shop.calls()
    text = (root := Path("s.zarr/zarr.json")).read_text()
    slips = ['"shape"', '"float64"', '"group"', '"dimension_names"', '"runs": "[']
    damaged = [text.replace(word, word[:-2] + "?" + word[-1], 1) for word in slips]
    for each in [text[: len(text) // 2], "", "[]", without_estimate(text), *damaged]:
        root.write_text(each)
        for words in (["command=status"], ["command=report"], ["command=export"], keys):
            said = command(*words, "store=s.zarr")
            assert (said.status, "is missing or damaged" in said.err) == (2, True)
    assert command(*keys, "store=new.zarr").status == 0
    assert len(shop.calls()) == shop.RECHECK
