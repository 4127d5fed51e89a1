"""Rows without headings: a name, a distribution, and its parameters in order."""

from samplers.distributions.spellings import kind_of
from samplers.errors import BadInput
from samplers.tables import asides
from samplers.tables.entries import Entry
from samplers.tables.sheets import Row, Sheet
from samplers.tables.values import is_quantity


def is_input(row: Row) -> bool:
    return not row.commented and bool(kind_of(row[1])) and is_quantity(row[2])


def entries(sheet: Sheet) -> list[Entry]:
    found: list[Entry] = []
    for row in sheet.rows:
        where, cells = sheet.place(row), row.cells
        # ERT starts a comment with two hyphens.
        end = next((j for j, c in enumerate(cells) if str(c).startswith(("#", "--"))), len(cells))
        asides.point_out(" ".join(map(str, filter(None, cells[end:]))), where, True)
        filled = Row(row.number, cells[:end]).filled
        if not filled or (len(filled) == 1 and not found):
            asides.point_out(" ".join(filled), where, True)
        elif len(filled) < 3 or not all(map(is_quantity, filled[2:])):
            raise BadInput(
                f"{where}: expected headings such as name, distribution, low, high; or a name, a "
                "distribution and its parameters in order, as in: load normal 100 15."
            )
        else:
            found.append(Entry(where, row[0], {"distribution": row[1], "parameters": filled[2:]}))
    return found
