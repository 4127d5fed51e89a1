"""What the notebooks call: open a store, and draw a slice of it."""

import html
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from pandas.io.formats.style import Styler

from cases.chart import Axis, Chart, against
from functions.settling import CONFIDENCE
from pipeline.analysis.errors import errors_by_dimension, relative_error, rms_error
from pipeline.analysis.finding import finding
from pipeline.analysis.joint import joint_advice
from pipeline.analysis.recommend import compare, recommend, settling_in_words
from pipeline.analysis.sensitivity import drivers_of
from pipeline.analysis.tables import settling_table
from pipeline.analysis.thresholds import Bands, thresholds
from pipeline.analysis.uniformity import design, uniformity
from pipeline.analysis.wording import percent, question, significant
from pipeline.estimation.stored import StoredEstimate
from pipeline.report import optimum_sections
from pipeline.report.cube_charts import Labels, rms_charts, settling_charts, trajectory_charts
from pipeline.report.estimate_sections import of_output
from pipeline.report.figures import Picture, draw, draw_designs, draw_pairs
from pipeline.report.study_page import study_charts, study_tables
from pipeline.store.dataset import latest
from pipeline.store.folder import is_vacant
from pipeline.store.layout import OPTIMISATION_KIND
from pipeline.store.reader import open_cube
from pipeline.terminal import command_line
from samplers.errors import BadInput, unknown
from samplers.registry import sample

MOST_PANELS = 24


def open_results(store: str | os.PathLike[str], made_by: str) -> xr.Dataset:
    """`open_cube`; or, if nothing is there, an error with the command that makes it."""
    path = Path(store).expanduser().resolve()
    if is_vacant(path):
        command = f"python -m pipeline {made_by} {command_line([f'store={path}'])}"
        raise BadInput(f"There are no results in {path} yet. Make them with:\n\n    {command}")
    return open_cube(path)


def choose(cube: xr.Dataset, **labels: Any) -> xr.Dataset:
    """`cube.sel`, with an error that lists what there is to choose from."""
    for axis, wanted in labels.items():
        stored = cube[axis].values.tolist()
        for label in wanted if isinstance(wanted, list) else [wanted]:
            if label not in stored:
                raise unknown(axis, label, map(str, stored))
    return cube.sel(labels)


def in_full(table: pd.DataFrame) -> Styler:
    """A table whose long texts are wrapped, where pandas would cut them short."""
    styled = table.style.format(escape="html", na_rep="").format_index(escape="html")
    return styled.set_table_styles([{"selector": "td, th", "props": "text-align: left"}])


def recommendations(cube: xr.Dataset, band: float, confidence: float = CONFIDENCE) -> Styler:
    """`recommend` in words. One model's advice for all its statistics together comes first."""
    table = recommend(cube, band, confidence)
    models = joint_advice(cube, table, confidence)
    texts = {
        each.title: (" ".join([each.advice, *each.notes, each.lead, each.command]), "")
        for each in models
        if len(models) == 1 and len(table) > 1
    }
    rows: list[Any] = table.to_dict("records")
    texts |= {question(row): (row["advice"], settling_in_words(row)) for row in rows}
    columns = ["advice", "settling, as the papers measure it"]
    return in_full(pd.DataFrame(list(texts.values()), list(texts), columns))


def trust(cube: xr.Dataset, band: float) -> Styler:
    """Which samplers hold at the cube's largest dimension, and their errors there."""
    if (found := finding(errors_by_dimension(cube), band)) is None:
        reason = "No function in this cube has usable results at two dimensions or more."
        return in_full(pd.DataFrame()).set_caption(reason)
    table = pd.DataFrame(found.rows, columns=found.columns).set_index("sampler")
    caption = " ".join([*found.headline, f"{found.title}:"])
    return in_full(table).set_caption(html.escape(caption))


def study_table(dataset: xr.Dataset, start: str) -> Styler:
    """The table of a study whose title begins with `start`."""
    tables = study_tables(dataset)
    for title, table in tables.items():
        if title.startswith(start):
            return table.style.format(_cell, escape="html").set_caption(title)
    raise unknown("table", start, tables)


def samples_needed(cube: xr.Dataset, bands: Bands, columns: str = "dimension") -> pd.DataFrame:
    """The median `n_settle` as a table. `*` is unconfirmed, and `-` not settled."""
    return settling_table(compare(cube, thresholds(cube, bands)), columns)


def plot_samples_needed(cube: xr.Dataset, bands: Bands, columns: int = 2) -> Picture:
    """The median `n_settle` and its spread against the dimension."""
    charts = []
    for labels, chart in settling_charts(compare(cube, thresholds(cube, bands))):
        within = f", within {percent(labels['band'])}" if "band" in labels else ""
        charts.append((labels, replace(chart, title=chart.title + within)))
    return _draw(charts, columns)


def plot_trajectories(cube: xr.Dataset, band: float, columns: int = 2) -> Picture:
    """The first replicate's relative error against n, with the band shaded."""
    return _draw(trajectory_charts(relative_error(cube.isel(replicate=0)), band), columns)


def plot_rms_errors(cube: xr.Dataset, columns: int = 2) -> Picture:
    """The relative error against n, as a root mean square over replicates."""
    return _draw(rms_charts(rms_error(cube)), columns)


def plot_uniformity(cube: xr.Dataset, sizes: Sequence[int]) -> Picture:
    """The discrepancy of the cube's designs in one dimension, against n."""
    title = f"Mean over {cube['dimension'].values.max()} columns"
    x, y = Axis("samples", log=True), Axis("discrepancy", log=True)
    return draw([against(title, uniformity(cube, sizes), "n", x, y)])


def plot_pairs(cube: xr.Dataset, pairs: Sequence[tuple[int, int]], n: int) -> Picture:
    """Those pairs of columns, counted from 1, that the cube's designs have."""
    designs = {name: design(cube, name, n) for name in cube["sampler"].values.tolist()}
    return draw_pairs(designs, [pair for pair in pairs if max(pair) <= cube["dimension"].max()])


def plot_designs(samplers: Iterable[str], n: int) -> Picture:
    """Each sampler's n points in the unit square."""
    return draw_designs({str(name): sample(str(name), n, 2) for name in samplers})


def plot_estimate(store: str | os.PathLike[str], output: str) -> Picture:
    """The charts that an estimate's report has for one output."""
    if not (stored := StoredEstimate.open(store)) or not stored.has_runs:
        raise BadInput(f"store: {store} holds no runs to draw yet. Give its estimate again.")
    table = stored.table()
    if output not in table.index:
        raise unknown("output", output, table.index.unique("output"))
    sections = of_output(
        stored, output, table.loc[[output]].droplevel(0), drivers_of(stored, output)
    )
    return draw([chart for section in sections for chart in section.charts], height=2.6)


def plot_optimum(store: str | os.PathLike[str], start: str) -> Picture:
    """The charts of an optimisation's report, from the section whose title begins with `start`."""
    dataset = latest(Path(store).expanduser(), OPTIMISATION_KIND)
    if dataset is None or not dataset.sizes["run"]:
        raise BadInput(f"store: {store} holds no runs to draw yet. Give its optimisation again.")
    sections = list(optimum_sections.of(dataset))
    for section in sections:
        if section.title.startswith(start):
            return draw(section.charts, height=3.8)
    raise unknown("section", start, [each.title for each in sections])


def plot_study(dataset: xr.Dataset) -> Picture:
    """The charts of a study's report."""
    return draw(study_charts(dataset), height=3.8)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else significant(value)
    return str(value)


def _draw(labelled: Iterable[tuple[Labels, Chart]], columns: int) -> Picture:
    charts = []
    for _, chart in labelled:
        charts.append(chart)
        if len(charts) > MOST_PANELS:
            raise BadInput(f"cube: that is over {MOST_PANELS} panels. Narrow it with cube.sel().")
    return draw(charts, columns)
