"""What a grid over several dimensions found: which samplers to trust, and where each breaks down.

It works on plain arrays, so that the terminal need load neither xarray nor pandas.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from functions.statistics import Array
from pipeline.analysis.rates import ROUNDING
from pipeline.analysis.sample_size import Flags
from pipeline.analysis.wording import error_in_words, listed, question, times

#: A sampler has broken down where its error is outside the band and this many times Monte Carlo's.
BREAKDOWN = 3
#: A question that no sampler answers to within this error tells none of them from another.
HOPELESS = 0.3
_WORTH_NAMING = 1.5
CASE = ("function", "marginal", "correlation")


class Errors(NamedTuple):
    """`final` and `typical` of `late_errors`, by case, dimension, statistic and sampler.

    A case is a function with a marginal and a correlation. `baseline` is Monte Carlo's position.
    """

    final: Array
    typical: Array
    cases: Sequence[Mapping[str, Any]]
    dimensions: Sequence[int]
    statistics: Sequence[str]
    samplers: Sequence[str]
    baseline: int | None
    sizes: Array
    replicates: int


@dataclass(frozen=True)
class Finding:
    """The samplers are ranked by their error at the largest dimension, the trusted ones first.

    `rows` give that error for each statistic, under `columns`. `worst` is the largest error of any
    statistic, by sampler and dimension, and `is_broken` says where a sampler has broken down.
    """

    headline: list[str]
    samplers: list[str]
    dimensions: list[int]
    columns: list[str]
    rows: list[list[str]]
    worst: Array
    is_broken: Flags
    title: str
    rule: str
    notes: list[str]
    #: The cases that count at the largest dimension, each with the positions of its statistics.
    questions: list[tuple[Mapping[str, Any], list[int]]]


def late_errors(sizes: Array, squares: Array, counts: Array) -> tuple[Array, Array]:
    """The rms error from half the largest size on; and that at Monte Carlo's rate from all sizes.

    One path of Monte Carlo can be lucky over all its late sizes, but seldom over all its sizes.
    """
    is_late = sizes >= sizes[-1] / 2
    stretch = np.gradient(np.log(sizes)) if len(sizes) > 1 else np.ones(1)
    with np.errstate(invalid="ignore", divide="ignore"):
        final = np.sqrt((squares @ is_late) / (counts @ is_late.astype(float)))
        constant = (squares @ (stretch * sizes)) / (counts @ stretch)
    return final, np.sqrt(constant * np.mean(1 / sizes[is_late]))


def finding(errors: Errors, band: Array | float) -> Finding | None:
    """For a band that may vary by dimension and statistic. None if no two dimensions compare."""
    has_results = ~np.isnan(errors.final).all(axis=-1)
    has_results &= (has_results.any(axis=-1).sum(axis=-1) > 1)[:, None, None]
    lenient = np.maximum(errors.final, errors.typical)
    is_hopeless = _hopeless(has_results, lenient, errors.baseline is not None)
    is_kept = has_results & ~is_hopeless[:, None]
    used = np.flatnonzero(is_kept.any(axis=(0, 2))).tolist()
    if len(used) < 2:
        return None
    limit = np.broadcast_to(band, is_kept.shape)
    if errors.baseline is not None:
        limit = np.fmax(limit, BREAKDOWN * lenient[..., errors.baseline])
    final = np.where(is_kept[..., None], errors.final, -np.inf)[:, used]
    is_broken = np.transpose((final > limit[:, used, :, None]).any(axis=(0, 2)))
    largest = final.max(axis=0)  # NaN where a sampler lacks a result that another has.
    worst = largest.max(axis=1).T
    is_trusted = ~is_broken[:, -1] & ~np.isnan(worst[:, -1])
    order = np.lexsort((worst[:, -1], is_broken[:, -1], np.isnan(worst[:, -1])))
    worst, is_broken = worst[order], is_broken[order]
    samplers, dimensions = [errors.samplers[k] for k in order], [errors.dimensions[k] for k in used]
    shown = np.flatnonzero(is_kept[:, used[-1]].any(axis=0)).tolist()
    last = largest[-1][shown]
    against = np.full(len(shown), np.nan) if errors.baseline is None else last[:, errors.baseline]
    rows = [
        [
            errors.samplers[k],
            _verdict(worst[row], is_broken[row], dimensions),
            *map(_entry, last[:, k], against if k != errors.baseline else against * np.nan),
        ]
        for row, k in enumerate(order)
    ]
    title = f"Error at {dimensions[-1]:,} dimensions"
    rule = "the error is outside the band"
    if errors.baseline is not None:
        title += " (in brackets, as a multiple of Monte Carlo's)"
        rule += f" and over {BREAKDOWN} times Monte Carlo's"
    statistics = [errors.statistics[k] for k in shown]
    headline = _headline(samplers, worst[:, -1], is_broken[:, -1], dimensions[-1], errors.sizes)
    return Finding(
        [*headline, *_gains(errors, statistics, last, is_trusted)],
        samplers,
        dimensions,
        ["sampler", "verdict", *statistics],
        rows,
        worst,
        is_broken,
        title,
        rule,
        _notes(errors, is_kept.any(axis=(1, 2)), is_hopeless),
        [
            (case, np.flatnonzero(kept).tolist())
            for case, kept in zip(errors.cases, is_kept[:, used[-1]], strict=True)
            if kept.any()
        ],
    )


def _hopeless(has_results: Flags, errors: Array, has_baseline: bool) -> Flags:
    """By case and statistic. A case is left out as a whole, as long as another is left."""
    each = (has_results & (np.fmin.reduce(errors, axis=-1) > HOPELESS)).any(axis=1)
    whole = each.any(axis=-1)
    if (has_results.any(axis=(1, 2)) & ~whole).any():
        return np.broadcast_to(whole[:, None], each.shape)
    # Without Monte Carlo it may be the samplers that are hopeless, and that is a finding.
    return np.asarray(each & has_baseline)


def _gains(errors: Errors, statistics: list[str], last: Array, is_trusted: Flags) -> list[str]:
    """How far the best trusted sampler beats Monte Carlo. `last` is by statistic and sampler."""
    if errors.baseline is None or not is_trusted[errors.baseline] or is_trusted.sum() < 2:
        return []
    gains, level = [], []
    for statistic, row in zip(statistics, np.maximum(last, ROUNDING), strict=True):
        best = int(np.where(is_trusted, row, np.inf).argmin())
        if (gain := row[errors.baseline] / row[best]) < _WORTH_NAMING:
            level.append(statistic)
        else:
            gains.append(f"{times(gain)} times for {statistic} ({errors.samplers[best]})")
    lines = [f"The best sampler cuts Monte Carlo's error {listed(gains)}."] if gains else []
    return lines + ([f"No sampler clearly beats Monte Carlo for {listed(level)}."] if level else [])


def _headline(
    samplers: list[str], worst: Array, is_broken: Flags, d: int, sizes: Array
) -> list[str]:
    def named(which: Flags) -> str:
        return listed(compress(samplers, which), most=8)

    is_trusted = ~is_broken & ~np.isnan(worst)
    lines = [f"At {d:,} dimensions, no sampler can be trusted."]
    if is_trusted.any():
        lines = [
            f"At {d:,} dimensions, trust {named(is_trusted)}: with {_late(sizes)} samples "
            f"the error is at most {error_in_words(max(worst[is_trusted].max(), 2 * ROUNDING))}."
        ]
    if is_broken.any():
        amount = error_in_words(np.fmax.reduce(worst[is_broken]))
        reach = f", where the error reaches {amount}" if amount.endswith("%") else ""
        lines.append(f"Avoid {named(is_broken)}{reach}.")
    return lines


def _verdict(worst: Array, is_broken: Flags, dimensions: list[int]) -> str:
    if is_broken[-1]:
        holds = np.flatnonzero(~is_broken)
        return f"breaks down from d = {dimensions[holds[-1] + 1 if len(holds) else 0]:,}"
    if np.isnan(worst[-1]):
        return "results are missing"
    lapses = [f"{d:,}" for d, broken in zip(dimensions, is_broken, strict=True) if broken]
    return f"holds, but not at d = {listed(lapses, 3)}" if lapses else "holds"


def _entry(error: float, monte_carlo: float) -> str:
    text = error_in_words(error) or "n/a"
    if not (text.endswith("%") and monte_carlo > ROUNDING):
        return text
    return f"{text} ({times(error / monte_carlo)})"


def _late(sizes: Array) -> str:
    late = sizes[sizes >= sizes[-1] / 2]
    return " to ".join(dict.fromkeys(f"{n:,.0f}" for n in (late[0], late[-1])))


def _notes(errors: Errors, is_used: Flags, is_hopeless: Flags) -> list[str]:
    cases = [case for case, used in zip(errors.cases, is_used, strict=True) if used]
    functions = listed(dict.fromkeys(case["function"] for case in cases), most=5)
    settings = len({(case["marginal"], case["correlation"]) for case in cases})
    note = f"Each error is the root mean square over {_late(errors.sizes)} samples, "
    note += f"for the worst of {functions}" if len(cases) > 1 else f"for {question(cases[0])}"
    notes = [note + (f" under {settings:,} kinds of inputs." if settings > 1 else ".")]
    left_out = []
    for case, row in zip(errors.cases, is_hopeless, strict=True):
        parts = (
            [{}]
            if row.all()
            else [{"statistic": each} for each in compress(errors.statistics, row)]
        )
        left_out += [question({**case, **part}).replace(", ", " with ") for part in parts]
    if left_out:
        notes.append(
            f"That leaves out {listed(left_out, 3)}, "
            f"where even the best sampler can be over {HOPELESS:.0%} off."
        )
    if errors.replicates == 1:
        notes.append("With one replicate, a factor of 2 between two errors may be luck.")
    return notes
