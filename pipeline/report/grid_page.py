"""What the report of a grid shows, cut down where need be so that the page stays light."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cases.summaries import rms
from functions.settling import CONFIRMATION
from pipeline.analysis.errors import relative_error
from pipeline.analysis.recommend import advice, compare, overall, recommendations, standings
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
from pipeline.report.page import Page
from pipeline.store.layout import CELL, TRUTH, Status
from pipeline.terminal import counted

#: The most questions, trajectories and plotted values in a page, which keep it under 15 MB.
MOST_QUESTIONS, MOST_TRAJECTORIES, MOST_VALUES = 1000, 4000, 700_000
_MOST_FAILURES = 10


def grid_page(name: str, cube: xr.Dataset, found: xr.Dataset, band: float) -> Page:
    """The page for `cube` and its thresholds, opening at `band`."""
    summary = compare(cube, found)
    table = recommendations(summary)
    bands = found["band"].values.tolist()
    by_band = [table[table.band == each] for each in bands]
    asked = by_band[0][list(TRUTH)]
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
    page.text = {
        "facts": _facts(cube),
        "notices": notices,
        "failures": _failures(cube),
        "headline": overall(by_band[bands.index(band)]),
        "is_thin": cube.sizes["replicate"] < FEWEST_REPLICATES and bool(summary.randomised.any()),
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
        "bands": [_band(each, rows) for each, rows in zip(bands, by_band, strict=True)],
        "band": bands.index(band),
        "questions": [],
    }
    if len(shown):
        part = cube.sel(labels).isel(n=sizes.astype(int))
        _add_questions(page, part, summary.sel(labels), table.merge(shown))
    return page


def _thinned(questions: pd.DataFrame, most: int) -> pd.DataFrame:
    """Drop every other label of the longest axis until few enough are left."""
    while len(questions) > max(most, 1):
        axis = questions.nunique().idxmax()
        questions = questions[questions[axis].isin(questions[axis].unique()[::2])]
    return questions


def _band(band: float, rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "value": band,
        "label": percent(band),
        "headline": overall(rows),
        "answered": int(rows.sampler.notna().sum()),
        "standings": list(standings(rows).items()),
    }


def _add_questions(page: Page, cube: xr.Dataset, summary: xr.Dataset, table: pd.DataFrame) -> None:
    bands = summary["band"].values.tolist()
    positions = {axis: {x: k for k, x in enumerate(cube[axis].values.tolist())} for axis in TRUTH}

    def key(labels: Labels) -> tuple[Any, ...]:
        return tuple(positions[axis].get(labels.get(axis)) for axis in TRUTH)

    rows = defaultdict(list)
    details = sampler_table(summary).reset_index()
    columns = list(details.columns[details.columns.get_loc("sampler") :])
    for row in details.to_dict("records"):
        rows[key(row), row["band"]].append([row[column] for column in columns])

    questions: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in table.to_dict("records"):
        model = question({axis: row[axis] for axis in ("function", "marginal", "correlation")})
        entry: dict[str, Any] = {
            "at": key(row),
            "title": question(row),
            "model": model,
            "answers": [],
        }
        questions.setdefault(key(row), entry)["answers"].append(
            {
                "verdict": row["verdict"],
                "sampler": None if math.isnan(row["n"]) else row["sampler"],
                "n": 0 if math.isnan(row["n"]) else row["n"],
                "tied": len(row["tied"]),
                "advice": advice(row),
                "rows": rows[key(row), row["band"]],
            }
        )

    error = relative_error(cube)
    errors = xr.Dataset({"one": error.isel(replicate=0, drop=True), "rms": rms(error, "replicate")})
    errors = errors.compute()
    for labels, chart in trajectory_charts(errors["one"], bands[0]):
        if entry := questions.get(key(labels), {}):
            entry["trajectory"] = page.chart(chart)
            for answer, band in zip(entry["answers"], bands, strict=True):
                answer["scale"] = trajectory_scale(list(chart.series), band)
    for labels, chart in rms_charts(errors["rms"]):
        questions.get(key(labels), {})["rms"] = page.chart(chart)
    page.data["settling"] = [
        {"at": key(labels), "band": bands.index(labels["band"]), "chart": page.chart(chart)}
        for labels, chart in settling_charts(summary)
    ]
    page.data |= {"questions": list(questions.values()), "columns": columns}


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
