"""Make an archive of small stores with a release, which must be the `pipeline` on the path.

An archive stands for what users have on their disks, so later code must never make it again.

It holds a user's folder, with models, inputs and stores, and for each store in `record/`:

NAME.json
    `path` is the store, `commands` made it, and `stored` is what plain xarray read from it.
    `resumed` is a run of the last command on a copy, and `grown` has a run of each larger request
    on a copy. A run has its `arguments`, its number of `calls` and the `values` that it left.
    From format 2 on, `answers` has the tables that `open_runs` and `sensitivity` gave.
NAME.calls
    The log of the calls that made the store.
"""

import gzip
import json
import os
import shutil
import signal
import struct
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import google_crc32c
import xarray as xr

import pipeline

NEUTRAL = "/nonexistent/project"
QUIET = ["cluster=inline", "report=false"]
# The head of a record in a log of runs: a marker, and the body's length and checksum.
HEAD = struct.Struct("<8sII")


def run(folder, arguments, stop=False):
    """Run the command line in `folder`, and return the calls that it logged."""
    log, paused = folder / "calls.log", folder / "paused"
    environment = os.environ | {
        "CALLS": str(log),
        "PATH": f"{folder / 'bin'}:{os.environ['PATH']}",
        "PAUSE": "1" if stop else "",
    }
    command = [sys.executable, "-m", "pipeline", *arguments]
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    if stop:
        while not paused.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
    if process.wait() != (130 if stop else 0):
        sys.exit(f"{arguments} ended with status {process.returncode}.")
    calls = log.read_text().splitlines() if log.exists() else []
    log.unlink(missing_ok=True)
    paused.unlink(missing_ok=True)
    return calls


def values(store):
    dataset = xr.open_zarr(store, chunks=None, consolidated=False)
    return {
        name: {"dims": variable.dims, "data": variable.values.tolist()}
        for name, variable in sorted(dataset.variables.items())
    }


def run_on_a_copy(folder, path, arguments):
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch) / "copy")
        calls = run(copy, arguments)
        return {"arguments": arguments, "calls": len(calls), "values": values(copy / path)}


def with_key(arguments, override):
    key = override.partition("=")[0]
    return [*(each for each in arguments if not each.startswith(f"{key}=")), override]


def answers(store):
    found = {}
    for function in {"open_runs", "sensitivity"} & set(pipeline.__all__):
        # A grid has no sensitivities, and one of built-in functions has no runs.
        with suppress(ValueError):
            found[function] = getattr(pipeline, function)(store).to_dict("list")
    return found


def forget_folder(store, folder):
    """Make `store` look as if it had been made in NEUTRAL."""
    old, new = str(folder).encode(), NEUTRAL.encode()
    # The manifest names no folder, so its fingerprint still holds.
    root = store / "zarr.json"
    root.write_bytes(root.read_bytes().replace(old, new))
    for log in store.glob(".runs/*"):
        rest, records = log.read_bytes(), []
        while rest:
            marker, length, _ = HEAD.unpack_from(rest)
            body, rest = rest[HEAD.size :][:length].replace(old, new), rest[HEAD.size + length :]
            records += [HEAD.pack(marker, len(body), google_crc32c.value(body)), body]
        log.write_bytes(b"".join(records))


def make(folder, name, lines, larger):
    commands = [line.split() + QUIET for line in lines]
    before = set(folder.rglob("*.zarr"))
    calls = [call for each in commands for call in run(folder, each, stop=name == "stopped")]
    made = set(folder.rglob("*.zarr")) - before
    for each in made:
        forget_folder(each, folder)
    (store,) = (each for each in made if not each.name.endswith(".pilot.zarr"))
    path = store.relative_to(folder)
    record = {
        "path": str(path),
        "commands": commands,
        "stored": values(store),
        "answers": answers(store),
        "resumed": run_on_a_copy(folder, path, commands[-1]),
        "grown": {
            how: run_on_a_copy(folder, path, with_key(commands[-1], override))
            for how, override in larger.items()
        },
    }
    (folder / "record" / f"{name}.json").write_text(json.dumps(record))
    (folder / "record" / f"{name}.calls").write_text("".join(f"{call}\n" for call in calls))


def pack(folder, archive):
    local = {str(folder), sys.prefix, str(Path(pipeline.__file__).parents[1])}
    with (
        archive.open("wb") as raw,
        gzip.GzipFile("", "wb", fileobj=raw, mtime=0) as zipped,
        tarfile.open(fileobj=zipped, mode="w") as tar,
    ):
        for file in sorted(folder.rglob("*")):
            if file.suffix == ".lock":
                continue
            # A header made by hand has no owner and no time.
            header = tarfile.TarInfo(file.relative_to(folder).as_posix())
            header.mode = 0o755 if os.access(file, os.X_OK) else 0o644
            if file.is_dir():
                header.type = tarfile.DIRTYPE
                tar.addfile(header)
                continue
            if any(path.encode() in file.read_bytes() for path in local):
                sys.exit(f"{header.name} holds a local path.")
            header.size = file.stat().st_size
            with file.open("rb") as content:
                tar.addfile(header, content)


def make_archive(archive, release, files, stores):
    code = ["cases", "conf", "functions", "pipeline", "samplers"]
    checkout = Path(pipeline.__file__).parents[1]
    if subprocess.run(["git", "diff", "--quiet", release, "--", *code], cwd=checkout).returncode:
        sys.exit(f"The code in {checkout} is not that of {release}.")
    os.environ["PYTHONPATH"] = str(checkout)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for part in ("bin", "record"):
            (folder / part).mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        (folder / "bin" / "awk").chmod(0o755)
        for name, (lines, larger) in stores.items():
            make(folder, name, lines, larger)
        pack(folder, Path(__file__).with_name(archive))
