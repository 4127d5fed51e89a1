"""What every kind of runner promises."""

import ctypes
import itertools
import os
import signal
import subprocess
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

from pipeline.cluster.inline import open_inline
from pipeline.cluster.process_tree import is_alive
from pipeline.cluster.runner import Failure
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner

both_ways = pytest.mark.parametrize("isolate", [False, True], ids=["plain", "isolated"])


@pytest.fixture(scope="module", params=["inline", "local", "address"])
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def runner(kind, request):
    address = request.getfixturevalue("shared_dask").address if kind == "address" else None
    settings = ClusterSettings(kind, workers=2, address=address)
    with open_inline(isolates=True) if kind == "inline" else open_runner(settings) as opened:
        yield opened


def outcomes(runner, jobs, **how):
    finished = list(runner.run(jobs, **how))
    assert len(finished) == len(jobs)
    return [dict(finished)[job] for job in jobs]


@both_ways
def test_each_job_comes_back_once_with_its_own_result(runner, isolate):
    finished = runner.run((partial(pow, k, 2) for k in range(300)), isolate=isolate)
    assert sorted((job.args[0], result) for job, result in finished) == [
        (k, k * k) for k in range(300)
    ]


def test_no_jobs(runner):
    assert list(runner.run([])) == []


def test_slots(runner, kind):
    assert runner.slots == (1 if kind == "inline" else 2)


def test_jobs_are_read_a_bounded_number_ahead_and_a_run_can_be_abandoned(runner):
    numbers = itertools.count()
    run = runner.run(partial(abs, k) for k in numbers)
    assert len(list(itertools.islice(run, 500))) == 500
    run.close()
    assert next(numbers) <= 500 + 100 * runner.slots
    assert outcomes(runner, [lambda: "fresh"]) == ["fresh"]


def test_long_jobs_that_follow_short_ones_are_not_lost_in_a_bundle(runner):
    def job(k):
        time.sleep(0.45 if k == 200 else 0)
        return k

    assert outcomes(runner, [partial(job, k) for k in range(260)]) == list(range(260))


@both_ways
def test_whatever_a_job_raises_is_a_failure_in_one_line(runner, isolate):
    def throw(error):
        raise error

    errors = [TypeError("two\nlines"), SystemExit(3), KeyboardInterrupt(), StopIteration()]
    jobs = [*(partial(throw, error) for error in errors), lambda: None]
    reasons = ["TypeError: two lines", "SystemExit: 3", "KeyboardInterrupt", "StopIteration"]
    expected = [*(Failure("raised", reason) for reason in reasons), None]
    assert outcomes(runner, jobs, isolate=isolate) == expected


def test_what_cannot_be_pickled_is_a_failure(runner):
    jobs = [partial(id, threading.Lock()), lambda: threading.Lock()]
    failure = Failure("raised", "TypeError: cannot pickle '_thread.lock' object")
    assert outcomes(runner, jobs, isolate=True) == [failure, failure]


@both_ways
def test_numerical_libraries_use_one_thread(runner, isolate):
    def threads():
        np.ones((2, 2)) @ np.ones(2)
        return {pool["num_threads"] for pool in threadpool_info()}, os.environ["OMP_NUM_THREADS"]

    assert outcomes(runner, [threads], isolate=isolate) == [({1}, "1")]


def test_the_child_process_is_reused(runner):
    pids = {pid for _, pid in runner.run([os.getpid] * 20, isolate=True)}
    assert len(pids) <= runner.slots
    assert os.getpid() not in pids


def test_time_limit_ends_a_job_that_holds_the_gil_and_all_it_started(runner, tmp_path):
    def hang():
        helpers = [subprocess.Popen(["sleep", "600"], start_new_session=own) for own in (0, 1)]
        (tmp_path / "pids").write_text(" ".join(str(p.pid) for p in [psutil.Process(), *helpers]))
        ctypes.PyDLL(None).sleep(600)

    assert outcomes(runner, [hang, lambda: 1], time_limit=1) == [
        Failure("timed out", "no result within 1 s"),
        1,
    ]
    pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
    assert not [pid for pid in pids if psutil.pid_exists(pid) and is_alive(psutil.Process(pid))]


def test_an_isolated_crash_costs_that_job_once(runner, tmp_path):
    def segfault():
        with (tmp_path / "tries").open("a") as tries:
            tries.write("x")
        ctypes.string_at(0)

    assert outcomes(runner, [segfault, lambda: 1, partial(os._exit, 3)], isolate=True) == [
        Failure("crashed", "its process was killed by SIGSEGV"),
        1,
        Failure("crashed", "its process exited with status 3"),
    ]
    assert (tmp_path / "tries").read_text() == "x"


@pytest.mark.slow
def test_a_job_that_is_always_killed_fails_but_one_killed_twice_does_not(runner, tmp_path):
    def killed(times):
        with Path(tmp_path, str(times)).open("a") as tries:
            tries.write("x")
            survives = tries.tell() > times
        return survives or signal.raise_signal(signal.SIGKILL)

    twice, always = outcomes(runner, [partial(killed, 2), partial(killed, 99)], isolate=True)
    assert twice is True
    assert always.kind == "crashed"
    assert "SIGKILL" in always.reason


def test_a_job_that_kills_its_worker_fails_alone(runner, kind):
    if kind == "inline":
        pytest.skip("inline has no worker to lose")
    innocent = [partial(abs, k) for k in range(20)]
    *results, crash = outcomes(runner, [*innocent[:10], os.abort, *innocent[10:], os.abort])
    assert crash == results.pop(10) == Failure("crashed", "its process was killed by SIGABRT")
    assert results == list(range(20))


@both_ways
def test_jobs_import_our_packages(runner, isolate):
    def where():
        import functions.model

        return Path(functions.model.__file__).parent.name

    assert outcomes(runner, [where], isolate=isolate) == ["functions"]
