"""Write a store's report and table beside it."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from functions.settling import CONFIDENCE
from pipeline.analysis.cube import trajectories
from pipeline.analysis.thresholds import Settling, thresholds
from pipeline.report.grid_page import grid_page
from pipeline.report.grid_views import all_bands
from pipeline.report.page import SIGNATURE, Page
from pipeline.report.study_page import COMPARISON, marked, study_page
from pipeline.store.atomic import replacing
from pipeline.store.csv_text import as_text
from pipeline.store.folder import beside
from pipeline.store.layout import CELL
from pipeline.store.reader import open_cube
from samplers.errors import BadInput

GRID_COLUMNS = (*CELL, "statistic", "band", "n_settle", "confirmed", "outcome", "n_max")
STUDY_COLUMNS = ("figure", *COMPARISON)

#: Estimates up to this size are read once and kept. Larger ones are read for each pass.
_KEEP_BYTES = 400_000_000


def write_report(store: Path, band: float, confidence: float = CONFIDENCE) -> list[Path]:
    """Write `x.html` and `x.csv` for the grid or study in `x.zarr`, and return their paths.

    A grid's files hold `band` beside the usual ones. A file that is no report is never replaced.
    """
    name, page_path = _page_of(store)
    csv_path = page_path.with_name(f"{name}.csv")
    cube = open_cube(store)
    _require_ours(csv_path, [_header(GRID_COLUMNS), _header(STUDY_COLUMNS)], store)
    if "case" in cube.attrs:
        page = study_page(name, cube)
        text = _csv(STUDY_COLUMNS, [marked(cube)[COMPARISON].to_dataframe()])
    else:
        cube = trajectories(cube)
        if cube.estimate.nbytes <= _KEEP_BYTES:
            cube = cube.persist()
        found = thresholds(cube, all_bands(cube, band))
        page = grid_page(name, cube, found, band, confidence)
        text = _csv(GRID_COLUMNS, _threshold_rows(found))
    _replace(page_path, [page.html()], store)
    _replace(csv_path, text, store)
    return [page_path, csv_path]


def write_page(store: Path, page: Callable[[str, Path], Page]) -> Path:
    """Write `x.html` alone, from what `page` makes of the name `x` and the store."""
    name, path = _page_of(store)
    _replace(path, [page(name, store).html()], store)
    return path


def _page_of(store: Path) -> tuple[str, Path]:
    folder = store.resolve() if store.name in ("", "..") else store
    name = folder.name.removesuffix(".zarr") or folder.name
    path = beside(folder) / f"{name}.html"
    _require_ours(path, [SIGNATURE], store)
    return name, path


def _threshold_rows(found: xr.Dataset) -> Iterator[pd.DataFrame]:
    for k in range(found.sizes["sampler"]):
        rows = found.isel(sampler=[k]).to_dataframe([*CELL, "statistic", "band"])
        rows = rows[rows.outcome != Settling.NOT_APPLICABLE]
        yield rows.astype({"n_settle": "Int64", "n_max": "Int64"})


def _header(columns: Iterable[str]) -> str:
    return ",".join(columns) + "\r\n"


def _csv(columns: tuple[str, ...], frames: Iterable[pd.DataFrame]) -> Iterator[str]:
    yield _header(columns)
    for frame in frames:
        frame = frame.reset_index()[list(columns)]
        for name in frame.select_dtypes(exclude=["number", "bool"]):
            frame[name] = frame[name].map({text: as_text(text) for text in frame[name].unique()})
        yield frame.to_csv(header=False, index=False, lineterminator="\r\n")


def _require_ours(path: Path, starts: list[str], store: Path) -> None:
    if not os.path.lexists(path):
        return
    try:
        if path.is_file():
            with path.open("rb") as file:
                if file.read(1000).startswith(tuple(start.encode() for start in starts)):
                    return
    except OSError as error:
        raise _cannot_write(path, error, store) from None
    raise BadInput(
        f"report: {path} is not a report, so it is left as it is. The results in {store} are "
        "kept. Move that file, or rename the store, and run command=report."
    )


def _replace(path: Path, parts: Iterable[str], store: Path) -> None:
    try:
        with (
            replacing(path) as draft,
            draft.open("x", encoding="utf-8", errors="replace", newline="") as file,
        ):
            file.writelines(parts)
    except OSError as error:
        raise _cannot_write(path, error, store) from None


def _cannot_write(path: Path, error: OSError, store: Path) -> BadInput:
    return BadInput(
        f"report: cannot write {path}: {error.strerror or error}. The results in {store} are "
        "kept. Mend that and run command=report."
    )
