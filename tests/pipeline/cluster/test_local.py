"""The cluster of local processes, and what the command's own process sees of its jobs."""

import asyncio
import os
import signal
import time
from contextlib import closing
from functools import partial
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from distributed import Client, SchedulerPlugin, Security, get_worker

from pipeline.cluster import process_tree
from pipeline.cluster.credentials import throw_away_security
from pipeline.cluster.nodes import LOOPBACK, own_scheduler, serve_as_worker
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner
from pipeline.cluster.supervisor import Supervisor

# Without a __main__ guard, as users write them.
SCRIPT = """
import ctypes, os, subprocess, sys
sys.path.append(sys.path.pop(0))
from pipeline.cluster import interrupts
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner, warm_up

def talk():
    import cases.problem, functions.model, samplers.base
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    os.system("echo from a program")
    return "result"

def hang():
    subprocess.Popen("sleep 600 & touch hanging; wait", shell=True)
    while kind == "inline" and how == "plain":
        pass
    ctypes.PyDLL(None).sleep(600)

kind, how, job = sys.argv[1:]
try:
    with interrupts.deferred():
        open("starting", "w").close()
        warm_up(settings := ClusterSettings(kind, workers=2), ["absent"])
        with open_runner(settings) as runner:
            for _, result in runner.run([globals()[job]], 600 if how == "isolated" else None):
                print(result, *{"dask", "pandas", "scipy", "bokeh"} & set(sys.modules))
except KeyboardInterrupt:
    sys.exit(130)
"""
WAYS = [("inline", "plain"), ("inline", "isolated"), ("local", "plain"), ("local", "isolated")]


@pytest.fixture
def script(processes):
    (processes.folder / "script.py").write_text(SCRIPT)
    for name in ("cases", "functions", "samplers"):
        (processes.folder / f"{name}.py").write_text("raise RuntimeError('not the package')")
    return partial(processes.python, "script.py")


@pytest.fixture(scope="module")
def runner():
    with open_runner(ClusterSettings(workers=2)) as opened:
        yield opened


def listening():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = (socket for process in family for socket in process.net_connections())
    return {socket.laddr for socket in sockets if socket.status == psutil.CONN_LISTEN}


@pytest.mark.parametrize(("kind", "how"), WAYS[:3])
def test_a_script_prints_only_its_results_and_imports_little(script, processes, kind, how):
    output, errors = script(kind, how, "talk").communicate()
    assert output.split() == (["result", "dask"] if kind == "local" else ["result"])
    assert sorted(errors.splitlines()) == ["from C", "from Python", "from a program"]
    assert processes.running() == []


@pytest.mark.parametrize(("kind", "how"), WAYS)
def test_a_stop_is_silent_and_leaves_no_process(script, processes, until, kind, how):
    driver = script(kind, how, "hang")
    until((processes.folder / "hanging").exists)
    driver.terminate()
    assert (driver.communicate(timeout=60), driver.returncode) == (("", ""), 130)
    assert processes.running() == []


@pytest.mark.parametrize(
    "delay", [0.05, *(pytest.param(k / 20, marks=pytest.mark.system) for k in range(2, 22))]
)
def test_ctrl_c_during_start_up(script, processes, until, delay):
    driver = script("local", "plain", "hang")
    until((processes.folder / "starting").exists)
    time.sleep(delay)
    os.killpg(driver.pid, signal.SIGINT)
    assert (driver.communicate(timeout=60), driver.returncode) == (("", ""), 130)
    assert processes.running() == []


@pytest.mark.parametrize(("kind", "how"), WAYS[2:])
def test_a_killed_driver_leaves_no_process(script, processes, until, kind, how):
    driver = script(kind, how, "hang")
    until((processes.folder / "hanging").exists)
    os.killpg(driver.pid, signal.SIGKILL)
    until(lambda: not processes.running())
    assert driver.communicate() == ("", "")


@pytest.mark.parametrize("stranger", ["plain", "other credentials"])
def test_strangers_are_refused(runner, stranger):
    [(_, address)] = runner.run([lambda: get_worker().scheduler.address])
    assert address.startswith("tls://127.0.0.1:")
    if stranger == "plain":
        address, security = address.replace("tls", "tcp"), Security()
    else:
        # It trusts the scheduler, so that any refusal is the scheduler's.
        [(_, authority)] = runner.run([lambda: get_worker().security.tls_ca_file])
        security = throw_away_security()
        security.tls_ca_file = authority
    with pytest.raises((OSError, TimeoutError)):
        Client(address, security=security, timeout=1, set_as_default=False)


def test_a_healthy_job_outlives_any_worker_killed_from_outside(runner, tmp_path):
    def job():
        worker = next(p for p in [psutil.Process(), *psutil.Process().parents()] if p.pid in pids())
        if len(list(tmp_path.iterdir())) < 6:
            (tmp_path / str(worker.pid)).touch()
            worker.kill()
            time.sleep(600)
        return "done"

    def pids():
        return [process.pid for process in psutil.Process(supervisor).children()]

    [(_, supervisor)] = runner.run([os.getppid])
    assert list(runner.run([job])) == [(job, "done")]


def test_a_killed_supervisor_is_replaced(runner, until):
    [(_, supervisor)] = runner.run([os.getppid])
    workers = process_tree.descendants(supervisor)
    os.kill(supervisor, signal.SIGKILL)
    if not hasattr(os, "fork"):  # In place of the job object, which does this on Windows.
        process_tree.kill(workers)
    assert {result for _, result in runner.run([partial(time.sleep, 0.1)] * 4)} == {None}
    [(_, new)] = runner.run([os.getppid])
    assert new != supervisor
    until(lambda: len(psutil.Process(new).children()) == 2)


def test_results_are_released_at_once(runner):
    for _ in runner.run([partial(bytes, 1000)] * 2000):
        pass
    held = [count for _, count in runner.run([lambda: time.sleep(0.3) or len(get_worker().data)])]
    assert held == [0]


def test_one_loopback_port_for_each_node_and_all_cpu_time_is_counted():
    def burn():
        while time.process_time() < 0.3:
            pass
        return get_worker().state.nthreads

    before, spent = listening(), sum(os.times()[2:4])
    with open_runner(ClusterSettings(workers=1)) as runner:
        assert list(runner.run([burn])) == [(burn, 1)]
        assert [port.ip for port in listening() - before] == ["127.0.0.1"] * 2
    assert listening() == before
    if hasattr(os, "fork"):  # Windows does not add a child's time to its parent's.
        assert sum(os.times()[2:4]) - spent >= 0.3


@pytest.mark.system
def test_the_dashboard_is_on_loopback(capsys):
    before = listening()
    with open_runner(ClusterSettings(workers=1, dashboard=True)) as runner:
        assert list(runner.run([int])) == [(int, 0)]
        link = capsys.readouterr().err.removeprefix("Dashboard: ").strip()
        assert {port.ip for port in listening() - before} == {"127.0.0.1"}
        assert b"Dask" in build_opener(ProxyHandler({})).open(link).read()


def test_a_call_that_starts_just_after_its_worker_has_died_does_not_wait_for_ever(until):
    """The fetch of a result can choose a worker, and connect only after Dask has removed it."""
    calls = []

    class LateCaller(SchedulerPlugin):
        def remove_worker(self, scheduler, worker, **_):
            calls.append(asyncio.ensure_future(scheduler.rpc.connect(worker)))

    settings = ClusterSettings(workers=1)
    with (
        own_scheduler(settings, LOOPBACK) as (scheduler, client),
        closing(Supervisor()) as supervisor,
    ):
        scheduler.add_plugin(LateCaller())
        supervisor.keep_running(
            partial(serve_as_worker, scheduler.address, client.security, False), 1
        )
        until(lambda: scheduler.workers)
        supervisor.close()
        until(lambda: calls and calls[0].done(), 15)
        assert isinstance(calls[0].exception(), OSError)


def test_a_supervisor_that_is_closed_while_it_starts_workers_leaves_none(
    processes, monkeypatch, until
):
    """Where terminating is killing, it could start one after its family had been listed."""
    listing = process_tree.descendants

    def slow_listing(pid):
        found = listing(pid)
        time.sleep(0.5)
        return found

    monkeypatch.chdir(processes.folder)
    monkeypatch.setattr(process_tree, "descendants", slow_listing)
    with closing(Supervisor()) as supervisor:
        supervisor.keep_running(partial(os.execlp, "sh", "sh", "-c", "exec sleep 600"), 2)
        until(lambda: [each.name() for each in listing(supervisor._process.pid)] == ["sleep"] * 2)
        listing(supervisor._process.pid).pop().kill()  # It is replaced during the listing.
    monkeypatch.undo()
    assert processes.running() == []
