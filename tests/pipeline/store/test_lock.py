"""One writer at a time, on the mounts that containers and clusters have."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock

from pipeline.store.atomic import replacing, sync
from pipeline.store.folder import claim, creating
from samplers.errors import BadInput

UNSHARE = ["unshare", "--map-root-user", "--mount"]
CLAIM = """
import errno, os, sys
from pathlib import Path
if sys.argv[2:] and hasattr(os, "fork"):
    import fcntl
    def flock(*_): raise OSError(errno.ENOSYS, "Function not implemented")
    fcntl.flock = flock
from pipeline.store.folder import claim
with claim(Path(sys.argv[1])):
    os._exit(0)
"""


def in_a_container(store, *command):
    """Run with `store` mounted at box/out.zarr, in a folder that is read-only."""
    if not shutil.which("unshare") or subprocess.run([*UNSHARE, "true"]).returncode:
        pytest.skip("needs mount namespaces")
    (store.parent / "box/out.zarr").mkdir(parents=True, exist_ok=True)
    mounts = f"mount -o bind,ro box box && mount --bind {store.name} box/out.zarr"
    return subprocess.run(
        [*UNSHARE, "sh", "-c", f'{mounts} && exec "$@"', "sh", sys.executable, *command],
        cwd=store.parent,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("is_new", [False, True])
def test_a_volume_at_two_paths_has_one_writer(tmp_path, is_new):
    store = tmp_path / "s.zarr"
    if not is_new:
        store.mkdir()
    with claim(store):
        with creating(store):
            pass
        assert "another run is writing" in in_a_container(store, "-c", CLAIM, "box/out.zarr").stderr
    assert in_a_container(store, "-c", CLAIM, "box/out.zarr").returncode == 0


@pytest.mark.system
def test_a_store_in_a_read_only_folder_holds_its_own_report(tmp_path):
    (store := tmp_path / "s.zarr").mkdir()
    (tmp_path / "model.py").write_text("def f(a): return a if a < 0.9 else None")
    (tmp_path / "inputs.csv").write_text("name,distribution,low,high\na,uniform,0,1\n")
    keys = "+grid=compare model.target=model.py:f model.inputs=inputs.csv model.on_failure=skip "
    keys += "grid.samplers=[lhs] grid.sizes=[16] grid.reference.points=16 cluster=inline"
    done = in_a_container(store, "-m", "pipeline", *keys.split(), "store=box/out.zarr")
    assert done.returncode == 0, done.stderr
    assert {"out.html", "out.csv", "out.failures.csv"} <= set(os.listdir(store))  # noqa: PTH208


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs flock")
def test_an_earlier_version_at_work_is_respected_but_not_its_leftover(tmp_path):
    (store := tmp_path / "s.zarr").mkdir()
    with FileLock(tmp_path / ".s.zarr.lock"), pytest.raises(BadInput), claim(store):
        pass
    (tmp_path / ".s.zarr.lock").touch()
    with claim(store):
        assert (store / ".lock").exists()
    assert not any(store.iterdir())


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_dead_run_gives_way_and_a_live_one_is_named(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    (store := tmp_path / "s.zarr").mkdir()
    (tmp_path / ".s.zarr.lock").touch()
    subprocess.run([sys.executable, "-c", CLAIM, store, "without flock"], check=True)
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with claim(store), pytest.raises(BadInput) as refusal, claim(store):
        pass
    assert f"delete {tmp_path / '.s.zarr.lock.owner'} and {store / '.lock.owner'}." in str(
        refusal.value
    )


def test_two_files_in_one_folder_have_drafts_of_their_own(tmp_path):
    with replacing(tmp_path / "a") as a, replacing(tmp_path / "b") as b:
        a.write_text("a")
        b.write_text("b")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a": "a", "b": "b"}


def test_a_file_that_a_reader_holds_open_on_windows_is_replaced_a_moment_later(
    tmp_path, monkeypatch
):
    busy, replace = PermissionError(), Path.replace
    busy.winerror, refusals = 5, [busy, busy]

    def as_on_windows(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with replacing(tmp_path / "a") as draft:
        draft.write_text("new")
    assert (tmp_path / "a").read_text() == "new"


@pytest.mark.parametrize("is_known", [True, False])
def test_macos_is_asked_to_empty_the_cache_of_its_drive(is_known, monkeypatch):
    calls = []

    def fcntl(descriptor, request):
        calls.append((descriptor, request))
        if not is_known:
            raise OSError(errno.ENOTSUP, "not on this disk")

    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC=51))
        patch.setattr(os, "fsync", calls.append)
        patch.setattr(sys, "platform", "darwin")
        sync(7)
    assert calls == ([(7, 51)] if is_known else [(7, 51), 7])
