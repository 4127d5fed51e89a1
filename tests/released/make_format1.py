"""Make format1.tar.gz, beside this file: small stores as the release of format 1 wrote them.

    PYTHONPATH=<a checkout of ea377a4> python tests/released/make_format1.py

make_archive.py describes what it holds.
"""

from make_archive import make_archive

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


if __name__ == "__main__":
    make_archive("format1.tar.gz", "ea377a4", FILES, STORES)
