"""What the report of a published study shows."""

from typing import Any

import pandas as pd
import xarray as xr

from cases.chart import Chart
from cases.registry import study
from cases.study import Study
from pipeline.analysis.wording import significant
from pipeline.report.page import Page

COMPARISON = ["published", "obtained", "mark"]


def study_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    """A stored study's tables by title, the answer first."""
    return _study(dataset).tables(marked(dataset))


def study_charts(dataset: xr.Dataset) -> list[Chart]:
    return list(_study(dataset).charts(dataset))


def marked(dataset: xr.Dataset) -> xr.Dataset:
    """A stored study with checked marks, whichever version stored it."""
    return _study(dataset).marked(dataset)


def comparison_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Each published figure beside the obtained one."""
    frame = dataset[COMPARISON].to_dataframe()
    difference = (frame.obtained - frame.published) / frame.published.abs()
    frame.insert(2, "difference, %", (100 * difference.where(frame.published != 0)).round(2) + 0)
    frame.insert(3, "tolerance", dataset["tolerance"].values)
    return frame


def study_page(name: str, dataset: xr.Dataset) -> Page:
    """The study's own answer and charts, its other tables, and published beside obtained."""
    page, dataset = Page("study.html", name), marked(dataset)
    marks = dataset["mark"].to_series().value_counts()
    # A study's own copy of the comparison would repeat the one that ends the page.
    tables = {
        title: _html(frame)
        for title, frame in study_tables(dataset).items()
        if list(frame.columns) != COMPARISON
    }
    page.text = {
        "title": _study(dataset).title,
        "facts": [f"{count:,} {mark}" for mark, count in marks.items()],
        "tables": tables.items(),
        "comparison": _html(comparison_table(dataset)),
    }
    page.data = {"charts": [page.chart(chart) for chart in study_charts(dataset)]}
    return page


def _study(dataset: xr.Dataset) -> Study[Any]:
    return study(str(dataset.attrs.get("case")), "store")


def _html(frame: pd.DataFrame) -> str:
    """With every label and value escaped."""
    return str(frame.to_html(border=0, na_rep="-", float_format=significant, escape=True))
