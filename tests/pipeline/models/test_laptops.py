"""Models in the command's own process, and the habits of users' own scripts and shells."""

import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.store.layout import Status

ESTIMATE = ("command=estimate", "estimate.statistics=[mean]", "estimate.budget=64", "band=0.9")
UNRULY = """
import atexit, ctypes, os, random, signal, sys
import numpy as np
os.chdir(os.path.dirname(__file__))
os.system("echo while loading")
atexit.register(print, "at exit")

def f(a, b):
    factor = float(open("factor").read())
    os.chdir("../model")
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    sys.stdout = sys.stderr = None
    random.seed(1), np.random.seed(1), np.seterr(all="raise")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return factor * a * b if a < 0.9 else sys.exit(0)
"""
POOL = """
import multiprocessing
import pipeline

SCALE = 0
def prepare(scale):
    global SCALE
    SCALE = scale
class Part:
    def __init__(self, size): self.size = size
def weigh(part): return Part(SCALE * part.size)

def f(x):
    with multiprocessing.get_context(METHOD).Pool(1, prepare, [3]) as pool:
        return pool.map(weigh, [Part(x[:, 0])])[0].size

if __name__ == "__main__":
    model = {"target": f, "vectorised": True, "batch": 64, "time_limit": 100}
    inputs = {"a": {"distribution": "uniform", "low": 0, "high": 1}}
    grid = dict(samplers=["lhs"], sizes=[8], replicates=1, reference={"points": 8, "replicates": 2})
    pipeline.compare(model, inputs, cluster="inline", store="s", **grid)
    runs = pipeline.open_runs("s")
    print(len(runs) > 0 and (runs.f == 3 * runs.a).all())
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def unruly():
    Path("model").mkdir()
    Path("model/m.py").write_text(UNRULY)
    Path("model/factor").write_text("2")


@pytest.mark.parametrize("time_limit", [None, 100])
def test_inline_leaves_the_process_only_for_a_time_limit(shop, time_limit):
    shop.write("return a")
    shop.compare({"target": "model.py:f", "time_limit": time_limit})
    assert set(shop.calls()[:, 2] == os.getpid()) == {time_limit is None}


def test_an_unruly_model_changes_nothing_for_the_driver(shop, capfd, monkeypatch):
    unruly()
    monkeypatch.setattr("atexit.register", lambda *_: None)
    shop.write("return 2 * a * b if a < 0.9 else nan")

    def state():
        return Path.cwd(), sys.stdout, sys.stderr, signal.getsignal(signal.SIGINT), np.geterr()

    before = state()
    with warnings.catch_warnings(action="ignore"):
        found, expected = (
            shop.compare({"target": target, "on_failure": "skip"}, store=store)
            for target, store in [("model/m.py:f", "a.zarr"), ("model.py:f", "b.zarr")]
        )
    assert state() == before
    assert sorted(os.listdir("model")) == ["factor", "m.py"]  # noqa: PTH208
    assert (found.status == Status.DONE).all()
    xr.testing.assert_equal(found.estimate, expected.estimate)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert {"while loading", "from Python", "from C"} <= set(printed.err.splitlines())


@pytest.mark.system
def test_what_a_model_prints_at_exit_is_no_result(shop):
    unruly()
    keys = (*shop.KEYS[1:], "model.target=model/m.py:f", "model.on_failure=skip")
    done = python("-m", "pipeline", *ESTIMATE, *keys)
    assert "mean" in done.stdout
    assert "at exit" in done.stderr
    assert "at exit" not in done.stdout


@pytest.mark.slow
def test_a_breakpoint_stops_in_the_model_and_quitting_stops_the_command(shop):
    shop.write("breakpoint()\nreturn a")
    typed = "p 'b is', 1 < b < 3\ncontinue\nquit\ny\n"
    done = python("-m", "pipeline", *ESTIMATE, *shop.KEYS, input=typed)
    assert (done.returncode, done.stdout, len(shop.calls())) == (130, "", 2)
    assert "('b is', True)" in done.stderr


def test_a_breakpoint_in_another_process_says_what_it_needs(shop):
    shop.write("breakpoint()\nreturn a")
    with pytest.raises(ValueError, match="needs cluster=inline and no time limit"):
        shop.compare({"target": "model.py:f", "time_limit": 100})


@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.system)])
def test_a_function_object_may_use_multiprocessing_in_a_worker(shop, method):
    if not hasattr(os, "fork") and method == "fork":
        pytest.skip("needs fork")
    Path("script.py").write_text(POOL.replace("METHOD", repr(method)))
    done = python("script.py")
    assert done.stdout == "True\n", done.stderr


def test_a_script_beside_a_functions_py(shop):
    Path("functions.py").write_text("def f(a, b): return a")
    done = python("-c", "import pipeline; pipeline.estimate; import functions.model")
    assert done.returncode == 0
    assert "functions.py has the name of" in done.stderr
    done = python("-c", "import functions, pipeline; pipeline.estimate")
    assert f"{Path('functions.py').absolute()} has the name of" in done.stderr
    assert "Rename it, say to my_functions.py" in done.stderr


def test_damage_is_told_of_once_and_a_torn_end_never(shop, capsys):
    shop.write("return a * b")

    def notices(replicates):
        shop.compare(store="s.zarr", replicates=replicates)
        return capsys.readouterr().err.count("damaged")

    notices(2)
    (log,) = Path("s.zarr/.runs").glob("*.log")
    log.write_bytes(log.read_bytes()[:-5])  # As a full disk leaves it.
    assert [notices(3), notices(4)] == [0, 0]
    data = bytearray(log.read_bytes())
    data[len(data) // 2] ^= 1
    log.write_bytes(data)
    assert [notices(5), notices(6)] == [1, 0]


def test_one_failure_is_in_the_singular(shop, capsys):
    shop.write("return a if a < 0.9 else nan")
    keys = {"samplers": ["median_lhs"], "sizes": [10], "replicates": 1, "seed": 1}
    with pytest.warns(UserWarning, match="1 evaluation failed"):
        shop.compare(**keys, reference={"points": 2, "replicates": 2})
    assert "1 failed evaluation is listed" in capsys.readouterr().err


def test_an_estimate_in_a_store_whose_name_looks_like_a_url(shop, command):
    shop.write("return a")
    assert command(*ESTIMATE, *shop.KEYS, "store=run::1.zarr").status == 0
    assert set(pipeline.open_runs("run::1.zarr").a) == set(shop.calls()[:, 0])
    assert pipeline.open_cube("run::1.zarr").estimate.size == 1


def test_a_design_is_not_written_to_a_url(shop, command):
    said = command("command=design", shop.KEYS[1], "design.n=4", "design.out=s3://bucket/x.csv")
    assert (said.status, os.listdir()) == (2, ["inputs.csv"])  # noqa: PTH208
    assert "on this machine" in said.err


@pytest.mark.parametrize("n", [4, pytest.param(10_000, marks=pytest.mark.system)])
def test_a_reader_that_has_had_enough_is_no_error(shop, spawn, n):
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    design = spawn("command=design", shop.KEYS[1], f"design.n={n}", env=buffered)
    design.stdout.close()
    assert "error" not in design.stderr.read().lower()
    assert design.wait() == 141
