"""The sheets of an xlsx workbook, with each cell as its user sees it."""

import io
import math
import re
import warnings
import zipfile
from typing import Any
from xml.etree.ElementTree import iterparse

from samplers.errors import BadInput
from samplers.tables.sheets import Sheet, filled_rows

MAX_UNPACKED_BYTES = 50_000_000
#: Set by programs that write formulas without calculating them. A spreadsheet drops it on saving.
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")
#: In a number format: text, an escaped sign, a space as wide as a sign, a filler, and a condition.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Percent(float):
    """A number that a workbook shows in per cent. As text it is what the user sees."""

    def __str__(self) -> str:
        return f"{100 * self:.12g}%"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def from_workbook(data: bytes, where: str, max_cells: float = math.inf) -> list[Sheet]:
    """The visible sheets of an xlsx file that hold something."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise BadInput(
                    f"{where}: it unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB."
                )
            # openpyxl reports this setting as on wherever it is absent.
            parts = (name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
            is_stale = any(_TO_CALCULATE.search(archive.read(name)) for name in parts)
            (results, paths), (formulas, _) = (
                _cells(data, saved, where, max_cells) for saved in (True, False)
            )
            hidden = {title: _hidden_rows(archive.read(path)) for title, path in paths.items()}
    except BadInput:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise.
        raise BadInput(
            f"{where}: this is not a readable xlsx workbook. Save it as xlsx without a password, "
            "or as CSV."
        ) from None
    sheets = []
    for title, rows in results.items():
        # A formula that was never calculated must not pass for an empty cell.
        merged = (
            [_result(*pair, is_stale) for pair in zip(row, typed, strict=True)]
            for row, typed in zip(rows, formulas[title], strict=True)
        )
        filled = list(filled_rows(enumerate(merged, 1)))
        unseen = tuple(row.number for row in filled if row.number in hidden[title])
        sheets.append(Sheet(f"{where}, sheet {title!r}", filled, ".", title, unseen))
    return [sheet for sheet in sheets if sheet.rows]


def _cells(
    data: bytes, results: bool, where: str, max_cells: float
) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """By the title of each visible sheet: its rows, and its path in the archive."""
    import openpyxl

    with warnings.catch_warnings():
        # They concern styles and extensions, not values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        rows: dict[str, list[Any]] = {sheet.title: [] for sheet in visible}
        count = 0
        for sheet in visible:
            sheet.reset_dimensions()  # Some programs declare a wrong extent.
            for row in sheet.iter_rows():
                rows[sheet.title].append(row)
                if (count := count + max(len(row), 1)) > max_cells:
                    raise BadInput(
                        f"{where}: it has more than the limit of {max_cells:,} cells for a "
                        "workbook. Save it as CSV."
                    )
        return rows, {sheet.title: sheet._worksheet_path for sheet in visible}


def _hidden_rows(xml: bytes) -> set[int]:
    """openpyxl tells of these only if it loads a whole workbook at once."""
    found, number = set(), 0
    for _, element in iterparse(io.BytesIO(xml)) if b"hidden" in xml else ():
        if element.tag.endswith("}row"):
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in ("1", "true"):
                found.add(number)
            element.clear()
    return found


def _result(cell: Any, typed: Any, is_stale: bool) -> Any:
    is_number = type(cell.value) in (int, float)
    is_empty = cell.value is None and cell.data_type != "str"
    # XlsxWriter saves 0 for the result of every formula.
    if typed.data_type == "f" and (is_empty or (is_stale and is_number and cell.value == 0)):
        return f"{getattr(typed.value, 'text', typed.value)} (a formula with no saved result)"
    return Percent(cell.value) if is_number and _is_percent(cell) else cell.value


def _is_percent(cell: Any) -> bool:
    """A format may have parts for positive numbers, negative ones and zero."""
    parts = _LITERAL.sub("", cell.number_format).split(";")
    return "%" in parts[cell.value < 0 and len(parts) > 1]
