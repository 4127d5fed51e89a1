"""What the report of an optimisation shows."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pipeline.intervals.requirements import Requirement
from pipeline.optimisation.optimum import Asked, figures_in, tradeoffs_in
from pipeline.report import optimum_sections
from pipeline.report.optimum_summary import as_gain, as_value, in_figures
from pipeline.report.page import Page
from pipeline.report.sections import OUTCOMES, assumed, placed, spelt_out, typeset
from pipeline.store.dataset import latest
from pipeline.store.layout import OPTIMISATION_KIND
from pipeline.terminal import counted, in_words
from samplers.inputs import Inputs
from samplers.marginals import Marginal


def optimum_page(name: str, store: Path) -> Page:
    """The design and its figures, what holds it back, the charts, and the inputs."""
    page, dataset = Page("optimum.html", name), latest(store, OPTIMISATION_KIND)
    page.data = {"charts": []}
    lists = "facts", "notices", "notes", "design", "figures", "tradeoffs", "sections", "inputs"
    page.text = {key: [] for key in lists}
    if dataset is None or not dataset.sizes["run"]:
        decision = "No round of runs has finished. Give the command again to go on."
        page.text |= {"title": "No design yet", "decision": decision}
        return page

    settings, figures = json.loads(dataset.attrs["settings"]), figures_in(dataset)
    inputs, (ranges, objective, requirements) = (
        Inputs.restore(settings["inputs"]),
        Asked.of(dataset),
    )
    uncertain = [
        k for k, m in zip(inputs.names, inputs.marginals, strict=True) if np.ptp(m.support())
    ]
    decision, *remarks = str(dataset.attrs["remarks"]).splitlines()
    page.text |= assumed(inputs) | {
        "title": f"The design with the {'least' if 'minimise' in settings else 'greatest'} "
        f"{objective.statistic.words} of {objective.output}",
        "facts": [
            counted(int(dataset.attrs["runs_spent"]), "run"),
            counted(len(ranges), "design variable"),
            counted(len(uncertain), "uncertain input"),
        ],
        "notices": ["This optimisation is unfinished."] * (not dataset.attrs["complete"]),
        "decision": decision,
        "design": [
            _variable(dataset, k, each) | {"is_mean": k in uncertain} for k, each in ranges.items()
        ],
        "confidence": f"{100 * settings['confidence']:g}%",
        "notes": [*(f"{r.asked}: {r.note}." for r in figures.itertuples() if r.note), *remarks],
        "tradeoffs": [
            (r.what, r.change, as_gain(r.gain, figures.estimate[0]))
            for r in tradeoffs_in(dataset).itertuples()
        ],
        "verdicts": {k: text for k, text in OUTCOMES.items() if (figures.requirement == k).any()},
    }
    if means := [name for name in ranges if name in uncertain]:
        page.text["about_inputs"] += f" The design moves the mean of {in_words(means)}."
    if figures.evaluations.any():
        first, *rest = figures.itertuples()
        bands = settings["band"], settings["absolute_band"]
        words = f"{objective.statistic.words} of {objective.output}"
        page.text["figures"] = [_figure(first) | {"statistic": words, "limit": "", "gauge": ()}]
        page.text["figures"] += [
            _figure(row) | spelt_out(each) | {"gauge": _gauge(row, each, *each.allowed(*bands))}
            for row, each in zip(rest, requirements, strict=True)
        ]
    sections = optimum_sections.of(dataset)
    page.text["sections"] = [placed(page, each) for each in sections]
    return page


def _variable(dataset: xr.Dataset, name: str, allowed: Marginal) -> dict[str, str]:
    own, labels = dataset.sel(variable=name), allowed.categories
    chosen, first, low, high = (
        labels[round(v)] if labels else as_value(v)
        for v in map(float, (own.design, own.first_design, own.design_low, own.design_high))
    )
    listed = labels or [as_value(v) for v in dict(allowed.parameters).get("values", ())]
    span = f"{'whole numbers, ' * allowed.is_whole}{low} to {high}"
    return {"name": name, "chosen": chosen, "first": first, "allowed": in_words(listed, 8) or span}


def _figure(row: Any) -> dict[str, Any]:
    value, low, high = in_figures(row, typeset)
    return {
        "estimate": "-" if math.isnan(row.estimate) else value,
        "interval": ["-"] if math.isnan(row.low) else [f"{low} to", high],
        "outcome": row.requirement,
    }


def _gauge(row: Any, requirement: Requirement, least: float, most: float) -> list[float]:
    """In per cent: the ends of what is allowed, those of the interval, and the estimate."""
    marks = np.array([least, most, row.low, row.high, row.estimate])
    if np.isnan(marks).any():
        return []
    shown = marks[np.isfinite(marks)]
    pad = max(np.ptp(shown) / 2, 0.05 * abs(requirement.limit)) or 1
    start, end = shown.min() - pad, shown.max() + pad
    if requirement.measure.statistic.is_probability:
        start, end = max(start, 0), min(end, 1)
    return list(100 * np.clip((marks - start) / (end - start), 0, 1))
