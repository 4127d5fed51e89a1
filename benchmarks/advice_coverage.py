"""How often a run that follows the advice of the default comparison lands in the band.

python -m benchmarks.advice_coverage FOLDER [confidence] [replicates]

The folder keeps the comparisons and the fresh runs, which take about 15 CPU minutes to make.
"""

import math
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import pipeline
from benchmarks.advice_data import HALVES, STATISTICS, comparison, fresh_errors
from pipeline.analysis.joint import joint_choice
from pipeline.analysis.thresholds import BANDS

SEEDS = range(5)
RANDOMISED = ("mcs", "lhs", "scrambled_sobol", "lattice", "ortho_sobol")
#: The sizes that could truly suffice: those of the grid, and doublings beyond it.
SIZES = [2**power for power in range(4, 16)]


def follow(
    folder: Path, model: str, asked: list[str], band: float, take: str, n: int, confidence: float
) -> dict[str, float]:
    """The share of fresh runs inside the band, and `n` over the smallest size that has enough."""
    columns = [STATISTICS.index(statistic) for statistic in asked]

    def share(sampler: str, size: int) -> float:
        errors = fresh_errors(folder, model, sampler, size)[:, columns]
        return float((abs(errors) <= band).all(axis=1).mean())

    def excess(*samplers: str) -> float:
        enough = (k for k in SIZES if k <= n and any(share(s, k) >= confidence for s in samplers))
        return n / next(enough, 2 * n)

    return {"n": n, "inside": share(take, n), "own": excess(take), "any": excess(take, *RANDOMISED)}


def trials(folder: Path, model: str, confidence: float, replicates: int) -> list[dict[str, Any]]:
    rows = []
    for seed in SEEDS:
        cube = comparison(folder, model, seed).isel(replicate=slice(replicates))
        given = []
        for row in pipeline.recommend(cube, BANDS, confidence).to_dict("records"):
            asked = [row["statistic"]], row["band"]
            given.append(("n_safe", *asked, row["take"], row["n_safe"]))
            given.append(("median n_settle", *asked, row["sampler"], row["n"]))
        for band in BANDS:
            judged = pipeline.recommend(cube, band).query("basis != 'cannot be judged'").statistic
            choice = joint_choice(cube, band, confidence)
            take = str(cube["sampler"].values[choice.sampler])
            given.append(("all statistics", list(judged), band, take, float(choice.n)))
        for rule, statistics, band, take, n in given:
            row = {"rule": rule, "model": model, "beyond": n > cube["n"].values[-1]}
            if not math.isnan(n):
                row |= follow(folder, model, statistics, band, take, int(n), confidence)
            rows.append(row)
    return rows


def figures(rows: pd.DataFrame) -> dict[str, str]:
    inside = rows.inside.dropna()
    return {
        "advised": f"{len(inside)} of {len(rows)}",
        "inside": f"{inside.mean():.1%}",
        "under 80%": f"{(inside < 0.8).sum()} ({(inside < 0.8).mean():.1%})",
        "worst": f"{inside.min():.1%}",
        "median excess, same sampler": f"{rows.own.median():g}",
        "any sampler": f"{rows['any'].median():g}",
        "over twice": f"{(rows['any'] > 2).sum() / len(inside):.1%}",
    }


def main(folder: str, confidence: str = "0.9", replicates: str = "10") -> None:
    (path := Path(folder)).mkdir(parents=True, exist_ok=True)
    table = {}
    for half, models in HALVES.items():
        settings = float(confidence), int(replicates)
        rows = pd.DataFrame([row for model in models for row in trials(path, model, *settings)])
        table |= {(half, str(rule)): figures(part) for rule, part in rows.groupby("rule")}
        table[half, "extrapolated n_safe"] = figures(rows[rows.beyond & (rows.rule == "n_safe")])
    print(pd.DataFrame(table).T.to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
