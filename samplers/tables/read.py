"""Read a model's inputs from any source that describes them."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from samplers.correlation import Scores, repaired
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.options import convert
from samplers.tables import columns, documents, pairs, positional, salib, sheets, workbooks
from samplers.tables.entries import Entry, marginals
from samplers.tables.sheets import Sheet
from samplers.tables.text import decode, read_bytes

_DOCUMENTS = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class _Contents:
    """What a source holds. A correlation may be among its `other` sheets."""

    where: str
    entries: list[Entry]
    correlation: Any = None
    usual_decimal: str = "."
    other: tuple[Sheet, ...] = ()


def read_inputs(source: Any, correlation: Any = None, scores: Scores | None = None) -> Inputs:
    """The inputs that a file or a Python object describes.

    Parameters
    ----------
    source
        The path of a CSV, xlsx, YAML, JSON or SALib parameter file; a mapping from names to
        definitions or SciPy distributions; a list of rows; a DataFrame; a SALib problem.
    correlation
        Rank correlations, which replace any in `source`: a path, a matrix, a DataFrame, or pairs
        such as `[("load", "length", 0.6)]`.
    scores
        `normal` (the default), or `raw` for the variant of Kalagnanam and Diwekar.

    Raises
    ------
    ValueError
        For an ambiguous or impossible table, with its file, row and cause.

    Examples
    --------
    >>> row = {"distribution": "normal", "mean": 10, "sd": 2}
    >>> read_inputs({"a": row, "b": row}, correlation=[("b", "a", 0.6)]).correlation
    ((1.0, 0.6), (0.6, 1.0))
    """
    if isinstance(source, Inputs):
        inputs, contents = source, _Contents("inputs", [])
    else:
        contents = _file(source) if _is_path(source) else _object(source)
        folder = Path(os.path.expanduser(source)).parent if _is_path(source) else Path()  # noqa: PTH111
        found = marginals(contents.entries, contents.where, contents.usual_decimal, folder)
        inputs = Inputs.independent(found)
    scores = convert(scores or inputs.scores, Scores, "scores")
    names, where = pairs.Names(inputs.names), "correlation"
    if correlation is None:
        where, correlation = contents.where, contents.correlation
        if isinstance(correlation, str) and _is_path(source):
            correlation = None if correlation == "null" else Path(source).parent / correlation
        elif held := [s for s in contents.other if pairs.holds_correlation(s, names)]:
            correlation = _only(held, "correlation", str(source))
    if correlation is None:
        return replace(inputs, scores=scores)
    where, given = _pairs(correlation, where, names)
    asked = pairs.matrix(given, names)
    matrix: Any = repaired(asked, scores)
    try:
        inputs = replace(inputs, correlation=matrix, scores=scores)
    except BadInput as error:
        raise BadInput(f"{where}: {error}") from None
    i, j = divmod(int(abs(matrix - asked).argmax()), len(inputs))
    if change := abs(matrix - asked)[i, j]:
        warnings.warn(
            f"{where}: these rank correlations cannot quite hold together in a Gaussian copula, "
            f"the method by which they are imposed, so they were moved by at most {change:.2g}. "
            f"The largest change is that of {inputs.names[i]!r} with {inputs.names[j]!r} from "
            f"{asked[i, j]:g} to {matrix[i, j]:.4g}.",
            stacklevel=1,
        )
    return inputs


def _file(path: Any) -> _Contents:
    where, data = str(path), read_bytes(path)
    if workbooks.is_workbook(data):
        book = workbooks.from_workbook(data, where)
        sheet = _only([sheet for sheet in book if columns.heading(sheet)], "inputs", where)
        return replace(_table(sheet), other=tuple(s for s in book if s is not sheet))
    text = decode(data, where)
    if not text.strip():
        raise BadInput(f"{where}: the file is empty.")
    if where.lower().endswith(_DOCUMENTS):
        return _Contents(where, *documents.contents(documents.parse(text, where), where))
    if table := sheets.split(
        text, where, lambda row: columns.is_heading(row) and not row.commented
    ):
        return _table(table)
    if (table := sheets.split(text, where, salib.is_parameter)) and not _is_headed(table):
        try:
            return _Contents(where, salib.file_entries(table))
        except BadInput:
            if not columns.heading(table):
                raise
    if (table := sheets.split(text, where, positional.is_input)) and not _is_headed(table):
        return _Contents(where, positional.entries(table), None, table.usual_decimal)
    return _table(sheets.split(text, where, columns.is_heading) or Sheet(where, []))


def _is_headed(table: Sheet) -> bool:
    """Whether a comment holds headings that its rows' own layout would contradict."""
    if (head := columns.heading(table)) is None:
        return False
    rows = [row for row in table.rows if not row.commented]
    if any(map(positional.is_input, rows)):
        return True
    return columns.says_more_than_ends(head) and any(row[4] is None for row in rows)


def _object(source: Any) -> _Contents:
    if _is_frame(source):
        return _table(sheets.from_frame(source, "inputs"))
    return _Contents("inputs", *documents.contents(source, "inputs"))


def _table(sheet: Sheet) -> _Contents:
    if (head := columns.heading(sheet)) is None:
        raise BadInput(
            f"{sheet.where}: found no row of headings such as name, distribution, low, high, "
            "mean, sd."
        )
    return _Contents(sheet.where, columns.entries(sheet, head), None, sheet.usual_decimal)


def _pairs(source: Any, where: str, names: pairs.Names) -> tuple[str, list[pairs.Pair]]:
    if _is_path(source):
        where, source = str(source), _correlation_file(source, names)
    if _is_frame(source):
        source = _frame_sheet(source, where, names)
    if isinstance(source, Sheet):
        return source.where, pairs.from_sheet(source, names)
    return where, pairs.from_data(source, where, names)


def _frame_sheet(frame: Any, where: str, names: pairs.Names) -> Any:
    if frame.index.inferred_type != "integer":
        return sheets.from_frame(frame, where)
    # Row numbers name nothing: the names are in the first column, or follow the columns' order.
    if frame.shape[0] == frame.shape[1] and all(names.find(c) is not None for c in frame.columns):
        return {"names": list(frame.columns), "matrix": frame.to_numpy()}
    if frame.columns.inferred_type == "integer":
        return frame.to_numpy()
    return sheets.from_frame(frame.set_index(frame.columns[0]), where)


def _correlation_file(path: Any, names: pairs.Names) -> Any:
    where, data = str(path), read_bytes(path)
    if workbooks.is_workbook(data):
        book = workbooks.from_workbook(data, where)
        held = [sheet for sheet in book if pairs.holds_correlation(sheet, names)]
        return _only(held or book, "correlation", where)
    text = decode(data, where)
    if where.lower().endswith(_DOCUMENTS):
        document = documents.parse(text, where)
        if isinstance(document, Mapping):
            return documents.take_correlation(document, where)[0] or document
        return document
    for least in (2, 1):
        if sheet := sheets.split(text, where, lambda row: names.count(row) >= least):  # noqa: B023
            return sheet
    return Sheet(where, [])


def _only(candidates: list[Sheet], title: str, where: str) -> Sheet:
    """The one sheet that holds something, or the one that is titled so."""
    titled = [sheet for sheet in candidates if sheet.title.strip().lower() == title]
    if len(titled or candidates) == 1:
        return (titled or candidates)[0].in_use()
    if not candidates:
        raise BadInput(f"{where}: no sheet holds the {title}, under a row of headings.")
    listed = ", ".join(repr(sheet.title) for sheet in candidates)
    raise BadInput(f"{where}: the sheets {listed} could each hold the {title}. Call one {title!r}.")


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "index")
