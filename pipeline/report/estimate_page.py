"""What the report of an estimate shows."""

import math
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from functions.statistics import Statistic
from pipeline.analysis.sensitivity import drivers_of
from pipeline.estimation.decisions import Decision, headline
from pipeline.estimation.stored import StoredEstimate
from pipeline.estimation.wording import digits, notes_on
from pipeline.export.frame import open_runs
from pipeline.intervals.verdicts import Estimate, Verdict
from pipeline.models.curves import shown_as_curves
from pipeline.report import estimate_charts as charts
from pipeline.report.curve_section import of_curve
from pipeline.report.estimate_sections import leader, of_failures, of_output, share
from pipeline.report.page import Page
from pipeline.report.sections import MOST_LINES, OUTCOMES, assumed, placed, spelt_out, typeset
from pipeline.terminal import counted, duration, in_words
from samplers.errors import BadInput

#: The most outputs that get charts, and that get a surrogate; and the most inputs of all those.
MOST_CHARTED, MOST_ANALYSED, MOST_INPUTS_IN_ALL = 24, 6, 500
MOST_ROWS, MOST_CURVES = 3000, 8

_METHODS = {
    "surrogate": "a surrogate corrected by the real runs",
    "replicates": "plain sampling",
    "rule": "a quadrature rule",
}
_VERDICTS = {
    Verdict.IN_BAND: "The interval is as narrow as was asked.",
    Verdict.NEAR_ZERO: (
        "The estimate cannot be told from zero, and a band in per cent of zero has no width. The "
        "interval meets the band as a share of the output's standard deviation instead."
    ),
    Verdict.CONSTANT: "Every run gave the same value, and enough were made to trust that.",
    Verdict.CONSTANT_SO_FAR: (
        "Every run gave the same value, but there were too few runs to rule out a rare event."
    ),
    Verdict.TOO_WIDE: "The interval is valid, but wider than was asked. More runs narrow it.",
    Verdict.IN_DOUBT: "The interval may miss the true value, for the reason in the notes.",
    Verdict.FAILED: "No run gave this output.",
    Verdict.NO_INTERVAL: "This estimate has no confidence interval, so its accuracy is not known.",
}


def estimate_page(name: str, store: Path) -> Page:
    """The answers, then the sections of each output, the failed runs and the inputs."""
    page, stored = Page("estimate.html", name), StoredEstimate.open(store)
    page.data = {"charts": []}
    page.text = {"outputs": {}, "verdicts": {}, "requirements": []}
    page.text |= {key: [] for key in ("notices", "rows", "leaders", "opening", "closing", "inputs")}
    if not stored:
        page.text |= _before_any_round(page, store)
        return page
    table = stored.table()
    singles = table[table.index.get_level_values("output").isin(stored.singles)]
    names, decisions = singles.index.unique("output").tolist(), stored.decisions
    asked, singles = stored.asked_for_band(table), stored.asked_for_band(singles)
    curves = shown_as_curves(stored.dataset.output.values.tolist())
    # Where all outputs lack the same runs, the section on failures says it once.
    is_alike = stored.has_runs and table.failures.nunique() == 1
    notes = [*stored.sentences, *notes_on(table.assign(failures=0) if is_alike else table)]
    notes = [*filter(None, (each.remark(table) for each in decisions)), *notes]
    outcomes = {each.outcome for each in decisions}
    page.text |= {
        "title": f"Estimates of {in_words([*(curve.name for curve in curves), *names])}",
        "facts": _facts(stored, table),
        "headline": _headline(stored, asked) if len(asked) else "",
        "decision": f"{headline(decisions).capitalize()}." if decisions else "",
        "requirements": [_requirement(each, table) for each in decisions],
        "confidence": f"{100 * stored.settings['confidence']:g}%",
        "rows": [_row(key[0], key[1], row) for key, row in singles[:MOST_ROWS].iterrows()],
        "has_several": len(names) + len(curves) > 1,
        "notes": notes[:MOST_LINES] + ["Further notes are left out."] * (len(notes) > MOST_LINES),
        "notices": _notices(stored, len(names), len(singles)),
        "verdicts": {k: text for k, text in _VERDICTS.items() if (asked.verdict == k).any()}
        | {k: text for k, text in OUTCOMES.items() if k in outcomes},
    }
    if "inputs" in stored.settings:
        page.text |= assumed(stored.inputs)
    if not stored.has_runs:
        return page
    page.text["opening"] = [placed(page, of_curve(stored.dataset, c)) for c in curves[:MOST_CURVES]]
    if left_out := [curve.name for curve in curves[MOST_CURVES:]]:
        page.text["notices"].append(f"There are no charts of {in_words(left_out)}.")
    analysed = min(MOST_ANALYSED, MOST_INPUTS_IN_ALL // len(stored.inputs))
    for k, output in enumerate(names[:MOST_CHARTED]):
        drivers = drivers_of(stored, output) if k < analysed else None
        if drivers and (sentence := leader(drivers)):
            page.text["leaders"].append(f"For {output}, {sentence}")
        sections = of_output(stored, output, table.loc[output], drivers)
        page.text["outputs"][output] = [placed(page, each) for each in sections]
    if (failed := stored.dataset.run_failed.to_numpy()).any():
        x, reasons = stored.dataset.run_inputs.to_numpy(), stored.dataset.run_reason.to_numpy()
        where = [] if failed.all() else [charts.failures(stored.inputs, x, failed)]
        page.text["closing"].append(placed(page, of_failures(reasons[failed], len(x), where)))
    return page


def _before_any_round(page: Page, store: Path) -> dict[str, Any]:
    saved = 0
    with suppress(BadInput), warnings.catch_warnings(action="ignore"):
        runs = open_runs(store)
        status, reason = (
            runs[next(name for name in runs.columns[::-1] if name.rstrip("_") == wanted)]
            for wanted in ("status", "reason")
        )
        saved = len(runs)
        if reasons := reason[status == "failed"].tolist():
            page.text["closing"].append(placed(page, of_failures(reasons, saved)))
    return {
        "title": "No estimate yet",
        "facts": [f"{counted(saved, 'run')} saved"],
        "headline": "No round of runs has finished, so there is nothing to estimate from.",
        "notes": ["If its command has stopped, give it again to go on from the saved runs."],
    }


def _facts(stored: StoredEstimate, table: pd.DataFrame) -> list[str]:
    dataset, facts = stored.dataset, [counted(int(table.evaluations.iloc[0]), "run")]
    if stored.has_runs:
        facts.append(counted(dataset.sizes["input"], "uncertain input"))
        if (seconds := float(dataset.run_seconds.sum())) >= 1:
            facts.append(f"{duration(seconds)} of model time")
    if method := _METHODS.get(dataset.attrs.get("method", "")):
        facts.append(f"by {method}")
    return facts


def _headline(stored: StoredEstimate, table: pd.DataFrame) -> str:
    if (table.verdict == Verdict.NO_INTERVAL).all():
        return "These estimates have no intervals, so their accuracy is not known."
    goal = f"the band of {100 * stored.settings['band']:g}%"
    if absolute := stored.settings.get("absolute_band"):
        goal += f" or ±{absolute:g}"
    met, count = sum(map(_is_settled, table.verdict)), len(table)
    runs = counted(int(table.evaluations.iloc[0]), "run")
    if count == 1:
        return f"After {runs}, the estimate {'meets' if met else 'does not meet'} {goal}."
    some = {0: f"none of the {count:,}", count: "both" if count == 2 else f"all {count:,}"}
    verb = "meets" if met <= 1 else "meet"
    return f"After {runs}, {some.get(met, f'{met:,} of the {count:,}')} estimates {verb} {goal}."


def _is_settled(verdict: str) -> bool:
    return Estimate(0, "", math.nan, math.nan, math.nan, Verdict(verdict)).settled


def _notices(stored: StoredEstimate, outputs: int, rows: int) -> list[str]:
    said = [f"The table shows {MOST_ROWS:,} of its {rows:,} rows."] * (rows > MOST_ROWS)
    if not stored.is_complete:
        said.append("This estimate is unfinished. The page shows its last completed round.")
    if not stored.has_runs:
        said.append(
            "This store is of format 1, without the runs' inputs, so there are no charts. "
            "Giving its command=estimate again adds them, and repeats no run."
        )
    elif outputs > MOST_CHARTED:
        said.append(
            f"Only the first {MOST_CHARTED} outputs have charts. Choose others with "
            "model.outputs, which repeats no run."
        )
    if stored.has_runs and (failures := int(stored.dataset.run_failed.sum())):
        said.append(f"{counted(failures, 'run')} failed, so the estimates may be biased.")
    return said


def _row(output: str, label: str, row: "pd.Series[Any]") -> dict[str, Any]:
    numbers = np.array([row.estimate, row.low, row.high])
    has_interval = bool(np.isfinite(numbers).all() and row.high > row.low)
    if is_probability := Statistic(label).is_probability:
        numbers *= 100
    texts = digits(numbers[0], numbers[1], numbers[2], least=3 if has_interval else 6)
    value, low, high = (typeset(text) + "%" * is_probability for text in texts)
    reach = max(row.estimate - row.low, row.high - row.estimate)
    return {
        "output": output,
        "statistic": Statistic(label).words,
        "estimate": "-" if math.isnan(row.estimate) else value,
        "interval": ["-"] if math.isnan(row.low) else [f"{low} to", high],
        "within": share(reach / abs(row.estimate))
        if has_interval and row.low * row.high > 0
        else "-",
        "verdict": row.verdict,
        "is_settled": _is_settled(row.verdict),
    }


def _requirement(decision: Decision, table: pd.DataFrame) -> dict[str, Any]:
    row = _row(decision.output, decision.requirement.measure.statistic.label, decision.row(table))
    return row | spelt_out(decision.requirement) | {"outcome": decision.outcome}
