"""Clusters that somebody else started, healthy and not."""

import asyncio
import itertools
import os
import re
import shutil
import signal
import socket
import time
from functools import partial

import psutil
import pytest
from distributed import Client

from pipeline.cluster.credentials import throw_away_security
from pipeline.cluster.environment import PACKAGES, ROOT
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner
from samplers.errors import BadInput

WITHOUT_THE_PROJECT = "import sys, dask.cli; sys.modules['pipeline'] = None; dask.cli.run_cli()"


def run(jobs, **settings):
    with open_runner(ClusterSettings(**settings)) as runner:
        return [result for _, result in runner.run(jobs)]


def for_a_minute():
    return itertools.repeat(partial(time.sleep, 0.1), 600)


@pytest.mark.parametrize("listens", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler(listens, capfd):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(BadInput, match=f"cannot reach a Dask scheduler at {address}"):
            run([int], address=address, timeout=0.3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_no_workers_then_unfit_ones_that_join_late(own_dask, tmp_path, capfd):
    own_dask.scheduler()
    with pytest.raises(BadInput, match=r"no worker for 2\.5 s"):
        run([int], address=own_dask.address, wait=2.5)
    assert capfd.readouterr().err.startswith("Waiting for workers")

    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    own_dask.worker(source=tmp_path)
    assert run([int], address=own_dask.address) == [0]

    def joined_by(**how):
        nonlocal late
        yield from [int] * 5
        late = own_dask.worker(**how)
        yield from for_a_minute()

    late = None
    with pytest.raises(BadInput, match=r"the worker at tcp://.* No module named 'pipeline"):
        run(joined_by(python=("-c", WITHOUT_THE_PROJECT)), address=own_dask.address)
    late.kill()

    with (tmp_path / "samplers/base.py").open("a") as source:
        source.write("# The version number is the same.\n")
    with pytest.raises(BadInput, match="has a different version"):
        run([int], address=own_dask.address)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_scheduler_lost_midway(own_dask, number, capfd):
    scheduler = own_dask.scheduler()
    with open_runner(ClusterSettings(address=own_dask.address, timeout=2)) as runner:

        def jobs():
            yield int
            scheduler.send_signal(number)

        with pytest.raises(BadInput, match=f"lost the scheduler at {own_dask.address}"):
            list(runner.run(jobs()))
    assert "Traceback" not in capfd.readouterr().err


def test_tls(own_dask, tmp_path):
    security = throw_away_security()
    (cert := tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (key := tmp_path / "key.pem").write_text(security.tls_client_key)
    options = ("--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key, "--protocol", "tls")
    own_dask.scheduler(*options)
    own_dask.worker(*options)
    files = {"tls_ca_file": str(cert), "tls_cert": str(cert), "tls_key": str(key)}
    assert run([int], address=own_dask.address, **files) == [0]

    with pytest.raises(BadInput, match=re.escape("needs cluster.tls_ca_file")):
        run([int], address=own_dask.address)
    with pytest.raises(BadInput, match="must be in PEM format"):
        run([int], address=own_dask.address, **files | {"tls_key": __file__})
    cert.write_text(throw_away_security().tls_ca_file)
    with pytest.raises(BadInput, match="must belong to"):
        run([int], address=own_dask.address, **files)


def test_abandoned_runs_cancel_no_gather(shared_dask, monkeypatch):
    """Dask merges gathers, so a cancelled one can break every later one on that client."""
    cancelled = []
    with Client(shared_dask.address, set_as_default=False) as client:
        gather = client.gather

        async def watched(*arguments, **options):
            try:
                return await gather(*arguments, **options)
            except asyncio.CancelledError:
                cancelled.append(arguments)
                raise

        monkeypatch.setattr(client, "gather", watched)
        with open_runner(ClusterSettings(), client=client) as runner:
            next(runner.run([int, partial(time.sleep, 600)]))
            assert list(runner.run([int])) == [(int, 0)]
        assert (cancelled, dict(client.futures)) == ([], {})


def test_a_users_client_is_left_as_it_was_and_its_workers_clean(shared_dask, until, tmp_path):
    def hang():
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    def once_it_hangs():
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        return os.getpid()

    with Client(shared_dask.address, set_as_default=False) as client:
        client.wait_for_workers(1)
        before = client.run(lambda: dict(os.environ))
        with open_runner(ClusterSettings(), client=client) as runner:
            _, idle = next(runner.run([hang, once_it_hangs]))
        busy = int(next(tmp_path.iterdir()).name)
        until(lambda: not psutil.pid_exists(idle) and not psutil.pid_exists(busy))
        assert client.run(lambda: dict(os.environ)) == before
        assert client.submit(abs, -1).result() == 1
    with pytest.raises(BadInput, match="running Dask client"):
        open_runner(ClusterSettings(), client=client).__enter__()
