"""Write a store's report beside it."""

from pathlib import Path

from pipeline.analysis.recommend import recommend
from pipeline.analysis.thresholds import thresholds
from pipeline.store.folder import plain_disk_errors
from pipeline.store.reader import open_cube
from samplers.errors import BadInput

MARK = "<!doctype html>\n<!-- sampling-pipeline report -->\n"


def write_report(store: Path, band: float) -> list[Path]:
    """Write the page and the table, and return their paths."""
    cube = open_cube(store)
    page, csv = store.with_suffix(".html"), store.with_suffix(".csv")
    if (page.exists() or csv.exists()) and not (
        page.is_file() and page.read_bytes().startswith(MARK.encode())
    ):
        raise BadInput(f"report: {page} or {csv} is not a report. Move it, or give another store.")
    if "case" in cube.attrs:
        answer = table = cube[["published", "obtained", "mark"]].to_dataframe()
    else:
        answer, table = recommend(cube, [band]), thresholds(cube).to_dataframe()
    with plain_disk_errors(page):
        page.write_text(MARK + answer.to_html(), encoding="utf-8")
        table.to_csv(csv)
    return [page, csv]
