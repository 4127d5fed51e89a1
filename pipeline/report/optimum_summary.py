"""The screen that ends an optimisation."""

import json
import math
from collections.abc import Callable
from typing import Any

import xarray as xr

from functions.statistics import Statistic
from pipeline.estimation.wording import digits
from pipeline.optimisation.optimum import figures_in, tradeoffs_in
from pipeline.report.estimate_summary import filled
from pipeline.terminal import counted, table


def shown(dataset: xr.Dataset) -> str:
    """The answer in a sentence, the design, its figures, and what holds it back."""
    answer, *remarks = str(dataset.attrs["remarks"]).splitlines()
    if not (design := json.loads(dataset.attrs["named_design"])):
        return filled(answer)
    figures, confidence = figures_in(dataset), json.loads(dataset.attrs["settings"])["confidence"]
    values = [[name, as_value(v)] for name, v in design.items()]
    title = f"The design, after {counted(int(dataset.attrs['runs_spent']), 'evaluation')}"
    parts = [filled(answer), f"{title}\n{table(values)}"]
    if figures.evaluations.any():
        rows = [["asked", "outcome", "estimate", "low", "high"]]
        rows += [[r.asked, r.requirement, *in_figures(r)] for r in figures.itertuples()]
        title = f"Its figures, with {100 * confidence:g}% confidence intervals"
        parts.append(f"{title}\n{table(rows, left=2)}")
    if len(gains := tradeoffs_in(dataset)):
        rows = [["held back by", "with", "the objective gains"]]
        rows += [
            [r.what, r.change, as_gain(r.gain, figures.estimate[0])] for r in gains.itertuples()
        ]
        parts.append(f"What holds it back, by the surrogate\n{table(rows, left=2)}")
    notes = [f"{r.asked}: {r.note}." for r in figures.itertuples() if r.note]
    return "\n\n".join([*parts, "\n".join(map(filled, [*notes, *remarks]))]).rstrip()


def as_value(value: float | str) -> str:
    """A design variable's. A whole number keeps all its digits."""
    if isinstance(value, str):
        return value
    return f"{value:.15g}" if value == round(value) else f"{value:.6g}"


def in_figures(row: Any, typeset: Callable[[str], str] = str) -> list[str]:
    """A figure's estimate and the ends of its interval. A probability's are in per cent."""
    is_share = Statistic(row.statistic).is_probability
    value, low, high = (v * (100 if is_share else 1) for v in (row.estimate, row.low, row.high))
    is_exact = high - low <= 1e-9 * abs(value)  # Its further digits would be rounding.
    texts = digits(value, low, math.inf, 6) if is_exact else digits(value, low, high, 3)
    return [typeset(text) + "%" * is_share for text in (texts[:1] * 3 if is_exact else texts)]


def as_gain(gain: float, objective: float) -> str:
    """
    >>> as_gain(0.0512, 9.5), as_gain(3, 0)
    ('0.051 (0.54%)', '3')
    """
    share = 100 * gain / abs(objective) if objective else math.nan
    return f"{float(f'{gain:.2g}'):g}" + f" ({float(f'{share:.2g}'):g}%)" * math.isfinite(share)
