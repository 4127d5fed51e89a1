"""Errors, coverage and runs of estimates with a surrogate, beside plain Sobol and sparse chaos.

python benchmarks/surrogate.py tuning|test [--trials 100] [--chaos 20] [--cache FOLDER]

The comparison with OpenTURNS needs the `benchmarks` extra; `--chaos 0` leaves it out. The cache
keeps the true values and OpenTURNS's answers, which do not change with this project's method.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from surrogate_models import TEST, TUNING, Case, statistics, truth

from pipeline.estimation.settings import Goal
from pipeline.estimation.surrogate.rounds import estimate_from, rounds
from samplers.base import Array, Stream
from samplers.registry import make

BUDGETS, COMPARED = (32, 128, 512), 128


def runs(case: Case, seed: int) -> tuple[Array, Array, Array]:
    u = make("scrambled_sobol").draw(BUDGETS[-1], len(case.inputs), Stream(seed, 0))
    x = case.inputs.pointwise(u)
    return u, x, case.evaluate(x, np.random.default_rng(seed))


def trial(case: Case, true: Array, seed: int) -> dict[str, Any]:
    """One run that stops on a band of 1%. Its rounds are those of the smaller budgets too."""
    _, x, y = runs(case, seed)
    goal, values, start = Goal(band=0.01, budget=BUDGETS[-1]), iter(y), time.process_time()
    history = list(
        rounds(lambda new: np.fromiter(values, float, len(new)), case.inputs, goal, seed)
    )
    at = {each.evaluations: each for each in history}
    answers = {
        n: at.get(n) or estimate_from(case.inputs, x[:n], y[:n], None, goal, seed) for n in BUDGETS
    }
    last, compared = history[-1], answers[COMPARED]
    return {
        "seconds": time.process_time() - start,
        "runs": last.evaluations if last.settled else np.inf,
        "forecast": COMPARED + (compared.more_runs or 0),
        "held out": compared.fits[0].error,
        "surrogate": np.array([e.value for e in compared.estimates]) / true - 1,
        "plain": statistics(y[:COMPARED]) / true - 1,
        **{
            f"held {n}": np.array(
                [e.low <= t <= e.high for e, t in zip(a.estimates, true, strict=True)]
            )
            for n, a in (answers | {"stop": last}).items()
        },
    }


def rival(case: Case, seed: int) -> Array:
    from surrogate_chaos import chaos

    u, _, y = runs(case, seed)
    return chaos(case, u[:COMPARED], y[:COMPARED], seed)


def cached(folder: Path | None, name: str, compute: Callable[..., Array], *given: Any) -> Array:
    if folder is None:
        return compute(*given)
    if not (path := folder / f"{name}.npy").exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.save(path, compute(*given))
    return np.asarray(np.load(path))


def rms(errors: Any) -> Array:
    return np.asarray(np.sqrt(np.mean(np.square(list(errors)), axis=0)))


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def measure(name: str, case: Case, options: argparse.Namespace) -> dict[str, Any]:
    """Print the model's row, and return the figures of which the totals are made."""
    true = cached(options.cache, f"{name} truth", truth, case)
    trials = pd.DataFrame([trial(case, true, seed) for seed in range(options.trials)])
    seeds = range(min(options.chaos, options.trials))
    answers = [cached(options.cache, f"{name} chaos {s}", rival, case, s) for s in seeds]
    errors = rms(trials.surrogate)
    to_plain = errors / rms(trials.plain)
    to_chaos = rms(trials.surrogate[: len(seeds)]) / rms(answers / true - 1) if seeds else [np.nan]
    held = {n: np.mean(list(trials[f"held {n}"]), axis=0) for n in (*BUDGETS, "stop")}
    cells = [
        name,
        f"{trials.runs.quantile(0.5, 'higher'):.0f}".replace("inf", f"over {BUDGETS[-1]}"),
        f"{trials.forecast.median():,.0f}",
        f"{trials['held out'].median():.2g}",
        " ".join(f"{100 * error:.2g}" for error in errors),
        *(" ".join(f"{ratio:.2f}" for ratio in ratios) for ratios in (to_plain, to_chaos)),
        *(" ".join(f"{100 * share:.0f}" for share in shares) for shares in held.values()),
        f"{trials.seconds.mean():.2f}",
    ]
    print("|", " | ".join(cells), "|", flush=True)
    return {"plain": to_plain, "chaos": to_chaos, "held": held, "trials": trials}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=["tuning", "test"])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--chaos", type=int, default=20, help="the trials that OpenTURNS makes too")
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    cases = TUNING if options.half == "tuning" else TEST
    headings = ["Model", "Runs to 1%", f"Forecast at {COMPARED}", "Held-out error", "Rms error, %"]
    headings += ["To plain", "To chaos", *(f"Held at {n}, %" for n in (*BUDGETS, "stop")), "CPU s"]
    print("Three figures in a cell are those of the mean, the variance and q95.\n")
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    found = [measure(n, case, options) for n, case in cases.items() if n in (options.only or cases)]
    print(f"\nGeometric mean of the rms errors at {COMPARED} runs, as a share of:")
    for other in ("plain", "chaos"):
        print(f"  {other}: {geometric_mean(each[other] for each in found):.2f}")
    print(f"The largest share of plain: {max(each['plain'].max() for each in found):.2f}")
    for n in (*BUDGETS, "stop"):
        shares = np.array([each["held"][n] for each in found])
        print(f"Held at {n}: {shares.mean():.1%} overall, and at least {shares.min():.0%}")
    trials = pd.concat([each["trials"] for each in found])
    # Where both lie beyond the largest budget, the forecast cannot be checked.
    known = trials[
        (trials.forecast > COMPARED) & (trials[["runs", "forecast"]].min(axis=1) <= BUDGETS[-1])
    ]
    is_close = (known.forecast / known.runs).between(0.5, 2)
    print(f"Forecasts within a factor of two of the runs taken: {is_close.sum()} of {len(known)}")
    print(f"CPU seconds for a trial: {trials.seconds.mean():.2f}")


if __name__ == "__main__":
    main()
