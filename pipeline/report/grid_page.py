"""What the report of a grid shows, cut down where need be so that the page stays light."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cases.summaries import rms
from functions.settling import BAND, CONFIRMATION
from pipeline.analysis.advice import with_advice
from pipeline.analysis.errors import errors_by_dimension, relative_error
from pipeline.analysis.joint import COLUMNS
from pipeline.analysis.recommend import compare, settling_in_words
from pipeline.analysis.replicates import CONFIDENCE, FEWEST_REPLICATES
from pipeline.analysis.tables import sampler_table
from pipeline.analysis.wording import listed, percent, question
from pipeline.report.cube_charts import (
    Labels,
    rms_charts,
    settling_charts,
    trajectory_charts,
    trajectory_scale,
)
from pipeline.report.grid_views import THESIS, View, top_of_page, views
from pipeline.report.page import Page
from pipeline.store.layout import CELL, TRUTH, Status
from pipeline.terminal import counted

#: The most questions, trajectories and plotted values in a page, which keep it under 15 MB.
MOST_QUESTIONS, MOST_TRAJECTORIES, MOST_VALUES = 1000, 4000, 700_000
_MOST_FAILURES = 10


def grid_page(
    name: str, cube: xr.Dataset, found: xr.Dataset, band: float, confidence: float
) -> Page:
    """The page for `cube` and its thresholds, opening at `band`."""
    summary = with_advice(compare(cube, found), cube, found["band"].values.tolist(), confidence)
    by_band = views(summary, band)
    asked = by_band[0].table[list(TRUTH)]
    shown = _thinned(asked, min(MOST_QUESTIONS, MOST_TRAJECTORIES // cube.sizes["sampler"]))
    labels = {axis: cube[axis].values[cube[axis].isin(shown[axis].tolist())] for axis in TRUTH}
    room = MOST_VALUES // max(1, 2 * len(shown) * cube.sizes["sampler"])
    sizes = np.unique(np.linspace(cube.sizes["n"] - 1, 0, min(room, cube.sizes["n"])).round())

    notices = list(_notices(cube))
    if len(shown) < len(asked):
        notices.append(
            f"The tables and charts show {len(shown):,} of the {len(asked):,} questions. "
            "The headline and the CSV file cover them all."
        )
    if 0 < len(sizes) < cube.sizes["n"]:
        notices.append(
            f"Trajectories are drawn at {len(sizes):,} of the {cube.sizes['n']:,} sizes, "
            "and judged at all of them."
        )
    page = Page("grid.html", name, cube["sampler"].values.tolist())
    errors = errors_by_dimension(cube)
    tops = [top_of_page(page, cube, each, errors) for each in by_band]
    opening = [each.label for each in by_band].index(percent(band))
    page.text = {
        "facts": _facts(cube),
        "notices": notices,
        "failures": _failures(cube),
        "headline": tops[opening]["headline"],
        "sureness": percent(confidence),
        "has_thesis": by_band[-1].label == THESIS,
        "replicates": cube.sizes["replicate"],
        "confirmation": CONFIRMATION,
        "confidence": percent(CONFIDENCE),
        "fewest": FEWEST_REPLICATES,
    }
    page.data = {
        "axes": {
            axis: [f"{x:g}" if axis == "correlation" else str(x) for x in labels[axis]]
            for axis in TRUTH
        },
        "bands": tops,
        "band": opening,
        "questions": [],
        "model_columns": COLUMNS,
    }
    if len(shown):
        part = cube.sel(labels).isel(n=sizes.astype(int))
        _add_questions(page, part, [each.cut_to(labels, shown) for each in by_band])
    return page


def _thinned(questions: pd.DataFrame, most: int) -> pd.DataFrame:
    """Drop every other label of the longest axis until few enough are left."""
    while len(questions) > max(most, 1):
        axis = questions.nunique().idxmax()
        questions = questions[questions[axis].isin(questions[axis].unique()[::2])]
    return questions


def _add_questions(page: Page, cube: xr.Dataset, by_band: list[View]) -> None:
    positions = {axis: {x: k for k, x in enumerate(cube[axis].values.tolist())} for axis in TRUTH}

    def key(labels: Labels) -> tuple[Any, ...]:
        return tuple(positions[axis].get(labels.get(axis)) for axis in TRUTH)

    questions: dict[tuple[Any, ...], dict[str, Any]] = {}
    page.data["settling"] = []
    for k, view in enumerate(by_band):
        rows = defaultdict(list)
        details = sampler_table(view.summary).reset_index()
        columns = list(details.columns[details.columns.get_loc("sampler") :])
        for row in details.to_dict("records"):
            rows[key(row)].append([row[column] for column in columns])
        for row in view.table.to_dict("records"):
            model = question({axis: row[axis] for axis in ("function", "marginal", "correlation")})
            new = {"at": key(row), "title": question(row), "model": model, "answers": []}
            questions.setdefault(key(row), new)["answers"].append(_answer(row, rows[key(row)]))
        page.data["settling"] += [
            {"at": key(labels), "band": k, "chart": page.chart(chart)}
            for labels, chart in settling_charts(view.summary)
            if len(chart.x.ticks) > 1
        ]

    error = relative_error(cube)
    errors = xr.Dataset({"one": error.isel(replicate=0, drop=True), "rms": rms(error, "replicate")})
    errors = errors.compute()
    for labels, chart in trajectory_charts(errors["one"], BAND):
        if entry := questions.get(key(labels), {}):
            entry["trajectory"] = page.chart(chart)
            for answer in entry["answers"]:
                answer["scale"] = trajectory_scale(list(chart.series), answer["band"])
    for labels, chart in rms_charts(errors["rms"]):
        questions.get(key(labels), {})["rms"] = page.chart(chart)
    page.data |= {"questions": list(questions.values()), "columns": columns}


def _answer(row: dict[Any, Any], details: list[list[str]]) -> dict[str, Any]:
    has_advice = not math.isnan(row["n_safe"])
    return {
        "band": row["band"],
        "within": percent(row["band"]),
        "basis": row["basis"],
        "take": row["take"] if has_advice else None,
        "n": row["n_safe"] if has_advice else 0,
        "tied": len(row["take_tied"]),
        "advice": row["advice"],
        "settling": settling_in_words(row),
        "rows": details,
    }


def _facts(cube: xr.Dataset) -> list[str]:
    things = ("sampler", "function", "dimension", "statistic", "replicate")
    counts = [counted(cube.sizes[axis], axis) for axis in things]
    return [*counts, f"{counted(cube.sizes['n'], 'size')} up to {cube['n'].values[-1]:,}"]


def _notices(cube: xr.Dataset) -> Iterator[str]:
    counts = np.bincount(cube.status.values.ravel(), minlength=len(Status))
    words = {Status.PENDING: "unfinished", Status.FAILED: "failed"}
    if parts := [f"{counts[each]:,} {word}" for each, word in words.items() if counts[each]]:
        total = counted(int(counts.sum() - counts[Status.NOT_APPLICABLE]), "cell")
        yield (
            f"This cube is incomplete, with {listed(parts)} of {total}. The answers rest on what "
            "is stored, and may change when the run is completed."
        )
    if "failures" in cube and (
        cells := int(((cube.failures > 0) & (cube.status == Status.DONE)).sum())
    ):
        yield (
            f"The model failed at some points of {counted(cells, 'cell')}. Those points were "
            "left out, which may bias the estimates."
        )


def _failures(cube: xr.Dataset) -> list[tuple[str, str]]:
    """The first cell to fail for each reason."""
    status, reason = (cube[name].transpose(*CELL).values for name in ("status", "reason"))
    first: dict[str, str] = {}
    for index in np.argwhere(status == Status.FAILED):
        text = str(reason[tuple(index)])[:500]
        if text not in first and len(first) < _MOST_FAILURES:
            labels = {axis: cube[axis].values[at] for axis, at in zip(CELL, index, strict=True)}
            first[text] = f"{labels['sampler']} on {question(labels)}"
    return [(cell, text) for text, cell in first.items()]
