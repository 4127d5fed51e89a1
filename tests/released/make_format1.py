"""Make format1.tar.gz, beside this file: small stores as the release of format 1 wrote them.

    PYTHONPATH=<a checkout of ea377a4> python tests/released/make_format1.py

The archive stands for what users have on their disks, so later code must never make it again.

It holds a user's folder, with models, inputs and stores, and for each store in `record/`:

NAME.json
    `path` is the store, `commands` made it, and `stored` is what plain xarray read from it.
    `resumed` is a run of the last command on a copy, and `grown` has a run of each larger request
    on a copy. A run has its `arguments`, its number of `calls` and the `values` that it left.
NAME.calls
    The log of the calls that made the store.
"""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr

import pipeline

RELEASE = "ea377a4"
NEUTRAL = "/nonexistent/project"
QUIET = ["cluster=inline", "report=false"]
STOP_AFTER = 75


def model(name, result, before=""):
    return (
        f"def {name}(a, b, k):\n{before}"
        '    with open("calls.log", "a") as log:\n'
        f'        log.write(f"{name} {{float(a)!r}} {{float(b)!r}} {{int(k)}}\\n")\n'
        f"    {result}\n"
    )


# Slow calls travel one to a job, so the stop loses no call that is in the log.
PAUSE = f"""\
    import os, pathlib, time

    if os.environ.get("PAUSE"):
        time.sleep(0.15)
        log = pathlib.Path("calls.log")
        if log.exists() and len(log.read_text().splitlines()) >= {STOP_AFTER}:
            pathlib.Path("paused").touch()
            time.sleep(600)
"""

FILES = {
    "inputs.csv": "name,distribution,low,high\na,uniform,0,1\nb,uniform,1,3\nk,integer,1,5\n",
    # A correlation and a rule pass through the normal distribution, whose last bits depend on the
    # machine. Whole numbers round that away.
    "whole.csv": (
        "name,distribution,low,high\na,integer,1,1001\nb,integer,2000,5000\nk,integer,1,999\n"
    ),
    "correlation.csv": "a,b,0.6\nb,k,-0.3\n",
    "antithetic.py": """\
import numpy as np


def points(n, d, rng):
    half = rng.random(((n + 1) // 2, d))
    with open("calls.log", "a") as log:
        log.write(f"points {n} {d} {float(half[0, 0])!r}\\n")
    return np.vstack([half, 1 - half])[:n]
""",
    "pair.py": model("pair", 'return {"cost": a * b + k, "mass": b - a / k}'),
    "triple.py": model("triple", 'return {"total": a + b + k, "unused": a - k, "ratio": a / b}'),
    "smooth.py": model("smooth", "return a * a + b * k"),
    "ruled.py": model("ruled", "return a * k / 1000 + b"),
    "fragile.py": model(
        "fragile", 'if a > 0.875:\n        raise ValueError("no solution")\n    return a + b / k'
    ),
    "slow.py": model("slow", "return a * b * k", PAUSE),
    "solver.in": "A {{a}}\nB {{b}}\nK {{k}}\n",
    "solver.awk": """\
{ value[$1] = $2 }
END {
    print "solver", value["A"], value["B"], value["K"] >> ENVIRON["CALLS"]
    printf "height = %.17g\\n", (value["A"] + value["B"]) * value["K"]
}
""",
    # A program's digest covers its executable, and this one is the same on every machine.
    "bin/awk": '#!/bin/sh\nPATH=${PATH#*:}\nexec awk "$@"\n',
}

COMPARE = "+grid=compare grid.sizes=[8,16] grid.replicates=2 grid.reference.points=16 "
COMPARE += "grid.reference.replicates=2 "
ESTIMATE = "command=estimate band=0.0001 "
STATISTIC, SIZE = "statistics=[mean,variance,q95,sd]", "grid.sizes=[8,12,16,32]"
WIDER_GRID = {"statistic": f"grid.{STATISTIC}", "size": SIZE}
WIDER_ESTIMATE = {"statistic": f"estimate.{STATISTIC}", "budget": "estimate.budget=400"}

# For each store: the commands that make it, and the keys that make a request larger.
STORES = {
    "grid": (
        [
            "+grid=smoke grid.samplers=[lhs,sobol,{label:antithetic,_target_:antithetic.py:points}]"
            " grid.functions=[linear,quadratic] grid.dimensions=[2,3] grid.sizes=[8,16]"
            " grid.replicates=2"
        ],
        WIDER_GRID,
    ),
    "compare": (
        [
            COMPARE + "model.target=pair.py:pair model.inputs=inputs.csv"
            " grid.samplers=[mcs,scrambled_sobol,lhs,hss,sobol]"
        ],
        WIDER_GRID,
    ),
    "correlated": (
        [
            COMPARE + "model.target=triple.py:triple model.inputs=whole.csv"
            " model.correlation=correlation.csv model.outputs=[ratio,total]"
            " grid.samplers=[lhs,scrambled_sobol] store=correlated.zarr"
        ],
        WIDER_GRID,
    ),
    "program": (
        [
            COMPARE + "model.command=[awk,-f,solver.awk,solver.in] model.template=solver.in"
            " model.inputs=inputs.csv grid.samplers=[lhs,scrambled_sobol]"
        ],
        WIDER_GRID,
    ),
    "estimate": (
        [
            f"{ESTIMATE} model.target=smooth.py:smooth model.inputs=inputs.csv estimate.budget={n}"
            for n in (100, 600)
        ],
        WIDER_ESTIMATE | {"budget": "estimate.budget=1100"},
    ),
    "rule": (
        [ESTIMATE + "model.target=ruled.py:ruled model.inputs=whole.csv estimate.rule=quadrature"],
        {"statistic": f"estimate.{STATISTIC}"},
    ),
    "skipped": (
        [
            ESTIMATE + "model.target=fragile.py:fragile model.inputs=inputs.csv"
            " model.on_failure=skip estimate.budget=256 store=skipped.zarr"
        ],
        WIDER_ESTIMATE | {"budget": "estimate.budget=512"},
    ),
    "stopped": (
        [ESTIMATE + "model.target=slow.py:slow model.inputs=inputs.csv estimate.budget=100"],
        {},
    ),
    "cstr": (
        [
            "+case=cstr case.largest=100 case.replicates=2 case.starts=1 case.reference.n=256"
            " case.reference.scrambles=2"
        ],
        {},
    ),
    "frey2021": (
        [
            "+case=frey2021 case.replicates=2 case.reference.n=256 case.reference.scrambles=2"
            " case.systems=4 case.inputs=[6] case.polynomials=100"
        ],
        {},
    ),
    "lhs_theory": (["+case=lhs_theory case.sizes=[16] case.replicates=20"], {}),
    "pan2014": (
        [
            "+case=pan2014 case.samplers=[tpsle,lhs] case.sizes=[16x2] case.functions=[branin]"
            " case.seeds=2 case.test_points=64 case.max_iterations=2"
        ],
        {},
    ),
    "supply_chain": (
        ["+case=supply_chain case.samplers=[lhs,sobol] case.sizes=[20] case.replicates=2"],
        {},
    ),
}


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


def make(folder, name):
    lines, larger = STORES[name]
    commands = [line.split() + QUIET for line in lines]
    before = set(folder.rglob("*.zarr"))
    calls = [call for each in commands for call in run(folder, each, stop=name == "stopped")]
    (store,) = set(folder.rglob("*.zarr")) - before
    # The manifest names no folder, so its fingerprint still holds.
    root = store / "zarr.json"
    root.write_text(root.read_text().replace(str(folder), NEUTRAL))
    path = store.relative_to(folder)
    record = {
        "path": str(path),
        "commands": commands,
        "stored": values(store),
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


def main():
    code = ["cases", "conf", "functions", "pipeline", "samplers"]
    checkout = Path(pipeline.__file__).parents[1]
    if subprocess.run(["git", "diff", "--quiet", RELEASE, "--", *code], cwd=checkout).returncode:
        sys.exit(f"The code in {checkout} is not that of {RELEASE}.")
    os.environ["PYTHONPATH"] = str(checkout)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for part in ("bin", "record"):
            (folder / part).mkdir()
        for name, text in FILES.items():
            (folder / name).write_text(text)
        (folder / "bin" / "awk").chmod(0o755)
        for name in STORES:
            make(folder, name)
        pack(folder, Path(__file__).with_name("format1.tar.gz"))


if __name__ == "__main__":
    main()
