"""Errors, coverage and runs of estimates with a surrogate, beside plain Sobol and sparse chaos.

python benchmarks/surrogate.py FOLDER [--trials 100] [--chaos 10] [--part K N] [--only MODEL ...]

Each trial is saved in the folder as it ends, so the benchmark can be stopped and taken up again,
or shared among N processes. After a change to the method, empty the folder's `trials`; its true
values and OpenTURNS's answers stay valid. OpenTURNS needs the `benchmarks` extra, and `--chaos 0`
leaves it out.
"""

import argparse
import json
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from in_memory import estimate_from, rounds
from surrogate_models import HALVES, SPARE, Case, statistics, truth

from pipeline.intervals.goal import Goal
from samplers.base import Array, Stream
from samplers.registry import make

#: The model's trial takes one run of a budget. A larger budget than 128 has a round of 128.
SIZES, COMPARED, BUDGET = (31, 128, 511), 128, 512
MOMENTS = (*SIZES, "stop")


def runs(case: Case, seed: int) -> tuple[Array, Array, Array]:
    u = make("scrambled_sobol").draw(BUDGET, len(case.inputs), Stream(seed, 0))
    x = case.inputs.pointwise(u)
    return u, x, case.evaluate(x, np.random.default_rng(seed))


def trial(case: Case, seed: int) -> dict[str, Any]:
    """One run that stops on a band of 1%. It leaves out the rounds that are too early to stop."""
    _, x, y = runs(case, seed)
    goal, start, waiting = Goal(band=0.01, budget=BUDGET), time.process_time(), COMPARED

    def evaluate(new: Array) -> Array:
        nonlocal waiting
        rows, waiting = slice(waiting, waiting + len(new)), waiting + len(new)
        np.testing.assert_allclose(new, x[rows])
        return y[rows]

    first = x[:COMPARED], y[:COMPARED], np.ones(COMPARED, bool)
    history = list(rounds(evaluate, case.inputs, goal, seed, reserve=1, imported=first))
    at = {each.evaluations: each for each in history}
    answers = {
        n: at.get(n) or estimate_from(case.inputs, x[:n], y[:n], None, goal, seed) for n in SIZES
    }
    last, compared = history[-1], answers[COMPARED]
    return {
        "seconds": time.process_time() - start,
        "runs": last.evaluations if last.settled else np.inf,
        "forecast": COMPARED + (compared.more_runs or np.nan),
        "held out": compared.fits[0].error,
        "plain": statistics(y[:COMPARED]).tolist(),
        **{
            str(n): [[e.value, e.low, e.high] for e in answer.estimates]
            for n, answer in (answers | {"stop": last}).items()
        },
    }


def rival(case: Case, seed: int) -> list[float]:
    from surrogate_chaos import chaos

    u, _, y = runs(case, seed)
    return list(chaos(case, u[:COMPARED], y[:COMPARED], seed))


def saved(path: Path, compute: Callable[..., Any], *given: Any) -> Any:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        (draft := path.with_suffix(".draft")).write_text(json.dumps(compute(*given), default=list))
        draft.replace(path)
    return json.loads(path.read_text())


def rms(errors: Any) -> Array:
    return np.asarray(np.sqrt(np.mean(np.square(list(errors)), axis=0)))


def measure(name: str, case: Case, options: argparse.Namespace) -> dict[str, Any]:
    """Print the model's row, and return the figures of which the totals are made."""
    folder, seeds = options.folder, range(options.trials)
    true = np.array(saved(folder / "truth" / name, truth, case))
    trials = pd.DataFrame([saved(folder / "trials" / f"{name} {s}", trial, case, s) for s in seeds])
    rivals = [
        saved(folder / "chaos" / f"{name} {s}", rival, case, s) for s in seeds[: options.chaos]
    ]
    value, low, high = ({n: np.array([*trials[str(n)]])[..., k] for n in MOMENTS} for k in range(3))
    errors = value[COMPARED] / true - 1
    to_plain = rms(errors) / rms([*trials.plain] / true - 1)
    to_chaos = rms(errors[: len(rivals)]) / rms(rivals / true - 1) if rivals else [np.nan]
    held = {n: ((low[n] <= true) & (true <= high[n])).mean(axis=0) for n in MOMENTS}
    cells = [
        name,
        str(len(case.inputs)),
        f"{np.sort(trials.runs)[len(trials) // 2]:.0f}".replace("inf", "more"),
        f"{trials['held out'].median():.1g}",
        " ".join(f"{100 * error:.2g}" for error in rms(errors)),
        *(" ".join(f"{ratio:.2f}" for ratio in ratios) for ratios in (to_plain, to_chaos)),
        *(" ".join(f"{100 * share:.0f}" for share in shares) for shares in held.values()),
        f"{trials.seconds.mean():.1f}",
    ]
    print("|", " | ".join(cells), "|", flush=True)
    return {"plain": to_plain, "chaos": to_chaos, "held": held, "trials": trials}


def report(half: str, cases: dict[str, Case], options: argparse.Namespace) -> None:
    headings = ["Model", "Inputs", "Runs to 1%", "Held-out error", "Rms error, %"]
    headings += ["To plain", "To chaos", *(f"Held at {n}, %" for n in MOMENTS), "CPU s"]
    print(f"\nThe {half} half. Three figures are those of the mean, the variance and q95.\n")
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    found = [measure(name, case, options) for name, case in cases.items()]
    print(f"\nThe rms errors at {COMPARED} runs, as a share of:")
    for other in ("plain", "chaos"):
        ratios = np.array([each[other] for each in found])
        mean = np.exp(np.log(ratios).mean())
        print(f"  {other}: a geometric mean of {mean:.2f}, and at most {ratios.max():.2f}")
    for n in MOMENTS:
        shares = np.array([each["held"][n] for each in found])
        print(f"Held at {n}: {shares.mean():.1%} overall, and at least {shares.min():.0%}")
    trials = pd.concat([each["trials"] for each in found]).dropna(subset="forecast")
    # Where both lie beyond the budget, the forecast cannot be checked.
    known = trials[trials[["runs", "forecast"]].min(axis=1) < BUDGET]
    is_close = (known.forecast / known.runs).between(0.5, 2)
    print(f"Forecasts within a factor of two of the runs taken: {is_close.sum()} of {len(known)}")
    print(f"CPU seconds for a trial: {np.mean([each['trials'].seconds for each in found]):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--chaos", type=int, default=10, help="the trials that OpenTURNS makes too")
    parser.add_argument("--part", type=int, nargs=2, help="make part K of N, from 0; print nothing")
    parser.add_argument("--only", nargs="+", metavar="MODEL")
    options = parser.parse_args()
    cases = {name: case for half in HALVES.values() for name, case in half.items()}
    names = options.only or [name for name in cases if name not in SPARE]
    k, n = options.part or (0, 1)
    # Trial by trial, so that every model has had as many if the run is cut short.
    for seed, name in product(range(k, options.trials, n), names):
        saved(options.folder / "trials" / f"{name} {seed}", trial, cases[name], seed)
    for half, own in HALVES.items():
        if not options.part and (chosen := {name: own[name] for name in own if name in names}):
            report(half, chosen, options)


if __name__ == "__main__":
    main()
