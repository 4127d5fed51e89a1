"""Make format2.tar.gz, beside this file: small stores as the release of format 2 wrote them.

    PYTHONPATH=<a checkout of c012b18> python tests/released/make_format2.py

make_archive.py describes what it holds. Each store has a model of its own, so none borrows runs.
"""

import make_format1 as format1
from make_archive import make_archive
from make_format1 import COMPARE, ESTIMATE, STATISTIC, WIDER_ESTIMATE, model

import pipeline

INPUTS = {
    "a": {"distribution": "uniform", "low": 0, "high": 1},
    "b": {"distribution": "uniform", "low": 1, "high": 3},
    "k": {"distribution": "integer", "low": 1, "high": 5},
}


def results(name, formula, n, sampler, digits):
    """A file of runs that were made elsewhere."""
    points = pipeline.design(INPUTS, n, sampler)
    return points.assign(**{name: points.eval(formula)}).to_csv(index=False, float_format=digits)


FILES = format1.FILES | {
    "costly.py": model("costly", "return a * b + k / (1 + a)"),
    "limit.py": model("limit", "return a / 1000 + b / (2000 + k)"),
    "wave.py": model(
        "wave", 'return {"peak": a + b, "level": [a * t + b / (k + t) for t in range(14)]}'
    ),
    "mixed.py": model("mixed", "return a * k + 1 / (a + b)"),
    "imported.csv": results("strain", "a / b + a * k", 48, "lhs", "%.6g"),
    "mixed.csv": results("mixed", "a * k + 1 / (a + b)", 32, "scrambled_sobol", "%.17g"),
}

# These are made by the commands of format 1.
AGAIN = ["grid", "compare", "program", "rule", "stopped", "lhs_theory", "pan2014"]

STORES = {name: format1.STORES[name] for name in AGAIN} | {
    "pilot": (
        [
            COMPARE + "model.target=costly.py:costly model.inputs=inputs.csv model.pilot=40"
            " grid.samplers=[lhs,scrambled_sobol]"
        ],
        format1.WIDER_GRID,
    ),
    "skipped": (
        [
            ESTIMATE + "model.target=fragile.py:fragile model.inputs=inputs.csv"
            " model.on_failure=skip estimate.method=replicates estimate.budget=257"
            " store=skipped.zarr"
        ],
        WIDER_ESTIMATE | {"budget": "estimate.budget=513"},
    ),
    # A placed point comes from a fitted surrogate, whose last bits depend on the machine.
    "placed": (
        [
            ESTIMATE + "model.target=limit.py:limit model.inputs=whole.csv estimate.budget=97"
            " estimate.statistics=[mean,p_above_3.1]"
        ],
        {"budget": "estimate.budget=129"},
    ),
    "curves": (
        [ESTIMATE + "model.target=wave.py:wave model.inputs=inputs.csv estimate.budget=33"],
        WIDER_ESTIMATE | {"budget": "estimate.budget=49"},
    ),
    "imported": (
        [ESTIMATE + "model.results=imported.csv model.inputs=inputs.csv"],
        {"statistic": f"estimate.{STATISTIC}"},
    ),
    "mixed": (
        [
            ESTIMATE + "model.target=mixed.py:mixed model.results=mixed.csv"
            " model.inputs=inputs.csv estimate.budget=65"
        ],
        WIDER_ESTIMATE | {"budget": "estimate.budget=97"},
    ),
}

if __name__ == "__main__":
    make_archive("format2.tar.gz", "c012b18", FILES, STORES)
