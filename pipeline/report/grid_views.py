"""The bands that a grid's report offers, and what the top of the page says for each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.analysis.finding import Errors, finding
from pipeline.analysis.joint import joint_advice
from pipeline.analysis.overall import overall, standings
from pipeline.analysis.recommend import recommendations
from pipeline.analysis.thresholds import BANDS
from pipeline.analysis.verdicts.dige2016 import THESIS_BANDS
from pipeline.analysis.wording import percent
from pipeline.report.cube_charts import breakdown_chart
from pipeline.report.page import Page

THESIS = "Dige’s bands"  # noqa: RUF001


class View(NamedTuple):
    """The summary and the rows of `recommend` for one choice of band."""

    label: str
    summary: xr.Dataset
    table: pd.DataFrame

    def cut_to(self, labels: Mapping[str, Any], questions: pd.DataFrame) -> "View":
        return View(self.label, self.summary.sel(labels), self.table.merge(questions))


def all_bands(cube: xr.Dataset, band: float) -> list[float]:
    """Every band that a view needs."""
    thesis = _thesis_bands(cube)
    return sorted({*BANDS, band, *([] if thesis is None else thesis.values.ravel().tolist())})


def views(summary: xr.Dataset, band: float) -> list[View]:
    choices: dict[str, Any] = {percent(each): each for each in sorted({*BANDS, band})}
    if (thesis := _thesis_bands(summary)) is not None:
        choices[THESIS] = thesis
    parts = {label: summary.sel(band=each) for label, each in choices.items()}
    return [View(label, part, recommendations(part)) for label, part in parts.items()]


def top_of_page(page: Page, cube: xr.Dataset, view: View, errors: Errors) -> dict[str, Any]:
    """The headline is the finding, or one model's advice, or else what the advice adds up to."""
    scope, band = view.summary.attrs["scope"], view.summary["band"]
    headline = total = overall(view.table, scope)
    answered = int(view.table["take"].notna().sum())
    found = finding(
        errors, band.transpose("dimension", "statistic").values if band.ndim else band.item()
    )
    models = [] if found or band.ndim else joint_advice(cube, view.table, scope.confidence)
    top: dict[str, Any] = {"label": view.label, "finding": None}
    if len(models) == 1:
        first, _, rest = models[0].advice.partition(". ")
        headline = [first.removesuffix(".") + ".", rest, *models[0].notes]
    elif found:
        headline = found.headline
        legend = [f"A hollow mark shows where a sampler has broken down: {found.rule}."]
        top["finding"] = {
            "title": found.title,
            "columns": found.columns,
            "rows": found.rows,
            "broken": found.is_broken[:, -1].tolist(),
            "notes": " ".join(legend * int(np.any(found.is_broken)) + found.notes),
            "chart": page.chart(breakdown_chart(found)),
        }
    return top | {
        "headline": headline,
        "overall": [] if headline is total or len(models) == 1 else total,
        "models": [each._asdict() for each in models],
        "answered": answered,
        "standings": list(standings(view.table).items()) * (len(models) != 1),
    }


def _thesis_bands(cube: xr.Dataset) -> xr.DataArray | None:
    """Those of Dige (2016), if it gives one for each statistic at each of several dimensions."""
    labels = {axis: cube[axis].values for axis in ("statistic", "dimension")}
    bands = THESIS_BANDS.reindex(labels)
    return bands if len(labels["dimension"]) > 1 and bands.notnull().all() else None
