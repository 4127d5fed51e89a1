"""An input table: a row of headings, then a row for each input."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from samplers.distributions.listed import LISTED
from samplers.distributions.spellings import keyword, kind_of, level
from samplers.distributions.stated import positions
from samplers.errors import BadInput
from samplers.tables import asides
from samplers.tables.asides import LABELS, REMARKS
from samplers.tables.entries import LISTS, PLACES, Entry, uses_nominal
from samplers.tables.headings import PARAMETERS, Heading
from samplers.tables.numbers import is_blank, is_number
from samplers.tables.sheets import MAX_PREAMBLE, Row, Sheet
from samplers.tables.units import is_unit, same_unit
from samplers.tables.values import is_quantity

_FOR_DISTRIBUTION = re.compile(r"type|(prior|pdf|law|family|dist|distr|distribution)(_\w+)?")
_LIKE_A_PARAMETER = re.compile(
    r"(^|_)(min|max|low|high|upper|lower|mean|sd|std|dev|cov|cv|var|tol|sigma|shape|rate|bound"
    r"|limit|range|trunc|cut|error|uncert|spread|param|values|prob|weights|p\d)"
)
_STARTS_AS_A_NUMBER = re.compile(r"[\s±+/<>=≤≥~(\[-]*\.?\d")
_QUALIFIES = re.compile(r"%|(log|ln)\w*|geometric|relative", re.IGNORECASE)


def is_heading(row: Row) -> bool:
    words = {Heading.of(cell).word for cell in row.filled}
    return (
        bool(words & PARAMETERS or {"name", "distribution"} <= words or _is_stated(words))
        and bool(words & {"name", "distribution"})
        and not any(map(is_number, row.filled))
    )


def says_more_than_ends(head: Row) -> bool:
    """Whether these headings make two numbers anything but a plain low and high."""
    found = [Heading.of(cell) for cell in head.filled]
    words = {heading.word for heading in found}
    notes = [note for each in found if each.word in ("low", "high") for note in each.notes]
    is_qualified = not all(map(is_unit, notes))
    return bool(words & PARAMETERS - {"low", "high"}) or _is_stated(words) or is_qualified


def _is_stated(words: set[str]) -> bool:
    return sum(bool(level(word)) for word in words) > 1 or {"nominal", "tolerance"} <= words


def heading(sheet: Sheet) -> Row | None:
    """The row of headings, below any title."""
    rows = [row for row in sheet.rows[:MAX_PREAMBLE] if is_heading(row)]
    # A comment may well mention the columns, but NumPy writes its headings as one.
    return min(rows, key=lambda row: row.commented, default=None)


def entries(sheet: Sheet, head: Row) -> list[Entry]:
    """The inputs below the row `head`."""
    rows, qualifiers = _body(sheet, head)
    width = max(len(row.cells) for row in (head, *rows))
    headings = [Heading.of(head[j], *(row[j] for row in qualifiers)) for j in range(width)]
    table = _Table(sheet, head, rows, headings)
    has_kinds = table.roles[1] is not None
    used = {row.number for row in (head, *rows, *qualifiers)}
    for row in sheet.rows:
        if row.number not in used and row.cells != head.cells:
            asides.point_out(" ".join(map(str, row.filled)), sheet.place(row), has_kinds)
    return [table.entry(row) for row in rows]


def _body(sheet: Sheet, head: Row) -> tuple[list[Row], list[Row]]:
    """The inputs' rows, and those beside `head` that give its units or otherwise qualify it."""
    rows = []
    for row in sheet.rows:
        if row.number <= head.number or row.cells == head.cells:
            continue
        if not row.commented:
            rows.append(row)
        elif any(map(is_number, row.filled[1:])):
            raise BadInput(
                f"{sheet.place(row)}: {row.filled[0]!r} could be a comment or an input. "
                "Remove the row, or the #."
            )
    name = next((j for j, cell in enumerate(head.cells) if Heading.of(cell).word == "name"), 0)
    qualifiers = [
        row
        for row in sheet.rows
        if row.number == head.number - 1 or (row.number == head.number + 1 and row.commented)
        if (row[name] is None or row.commented) and any(map(_qualifies, row.cells[1:]))
    ]
    if rows and rows[0][name] is None and not any(map(is_number, rows[0].filled)):
        qualifiers.append(rows.pop(0))
    end = len(rows)
    while end > 1 and len(rows[end - 1].filled) == 1:
        end -= 1
    # Without an empty row above it, a lone cell may be an input whose definition was forgotten.
    set_apart = end < len(rows) and rows[end].number > rows[end - 1].number + 1
    return rows[:end] if set_apart else rows, qualifiers


def _qualifies(cell: Any) -> bool:
    text = str(cell).strip("[]()")
    return cell is not None and bool(
        is_unit(text) or level(keyword(text)) or _QUALIFIES.fullmatch(text)
    )


@dataclass(frozen=True)
class _Table:
    sheet: Sheet
    head: Row
    rows: list[Row]
    headings: list[Heading]

    def entry(self, row: Row) -> Entry:
        (name, named_kind), where = self.roles, self.sheet.place(row)
        distribution = "uniform" if named_kind is None else row[named_kind]
        kind = kind_of(distribution)
        filled = [
            j for j, cell in enumerate(row.cells) if not is_blank(cell) and j not in self.roles
        ]
        used = [j for j in filled if self._is_parameter(j, row[j], kind)]
        if not uses_nominal(self.words[j] for j in used):
            used = [j for j in used if self.words[j] != "nominal"]
        for j in filled:
            if j > name and self.head[j] is None and (is_quantity(row[j]) or kind in LISTED):
                raise BadInput(
                    f"{where}: {row[j]!r} stands in column {j + 1}, which has no heading. In a "
                    "file that is separated by commas, a list or a number with a decimal comma "
                    "needs quotation marks."
                )
            if j not in used:
                is_rival = named_kind is None or j in self._rivals
                asides.check(self.headings[j].base, row[j], kind, is_rival, where)
        given = self._parameters(row, used, kind)
        if named_kind is None and {keyword(key) for key in given} - {"low", "high", "unit"}:
            raise BadInput(f"{self.sheet.place(self.head)}: there is no column 'distribution'.")
        # An empty P2 still shows that P1 is the first parameter, and no percentile.
        blanks = dict.fromkeys(self._numbered)
        return Entry(where, row[name], {"distribution": distribution} | blanks | given)

    @cached_property
    def words(self) -> list[str]:
        return [heading.word for heading in self.headings]

    @cached_property
    def roles(self) -> tuple[int, int | None]:
        """The columns of the name and of the distribution."""
        head, words = self.head, list(enumerate(self.words))
        names = [j for j, word in words if word == "name"]
        names = [j for j in names if str(head[j]).lower() == "name"] or names
        kinds = [j for j, word in words if word == "distribution"]
        kinds = kinds or [j for j, word in words if word == "type"]
        kinds = kinds or [j for j in self._rivals if j not in (names or [0])]
        self._refuse_twins(names)
        self._refuse_twins(kinds)
        for j in kinds:
            if note := next(filter(asides.is_scale, self.headings[j].notes), None):
                raise BadInput(
                    f"{self.sheet.place(head)}: {note!r} at the heading {head[j]!r} would be "
                    "ignored. Name the distribution itself, as in log_uniform."
                )
        # pandas leaves the heading of its index empty.
        is_unnamed = all(row[0] is None or is_number(row[0]) for row in self.rows)
        if not names and (head[0] is not None or is_unnamed):
            raise BadInput(f"{self.sheet.place(head)}: there is no column 'name'.")
        return names[0] if names else 0, kinds[0] if kinds else None

    @cached_property
    def _rivals(self) -> list[int]:
        """The columns that name distributions, by their heading or by all their cells."""
        found = []
        for j, word in enumerate(self.words):
            cells = [row[j] for row in self.rows if not is_blank(row[j])]
            is_headed = _FOR_DISTRIBUTION.fullmatch(word) and not all(map(is_quantity, cells))
            is_free = cells and word not in LABELS and word not in PARAMETERS
            kinds = set(map(kind_of, cells))
            # A priority or a state may well be normal too.
            if is_free and (is_headed or (all(kinds) and kinds != {"normal"})):
                found.append(j)
        return found

    @cached_property
    def _numeric(self) -> list[bool]:
        return [
            all(is_blank(row[j]) or is_quantity(row[j]) for row in self.rows)
            for j in range(len(self.headings))
        ]

    @cached_property
    def _numbered(self) -> dict[str, int]:
        return positions([heading.base for heading in self.headings])

    def _is_parameter(self, j: int, cell: Any, kind: str | None) -> bool:
        """Other numbers may be a SciPy shape or a misspelt bound; neither may be dropped unseen."""
        word = self.words[j]
        if not word or word in REMARKS or word == "name":
            return False
        if word in PARAMETERS or word == "nominal" or self._numeric[j]:
            return True
        if kind in LISTED and word in (*LISTS, *(PLACES if kind == "measured" else ())):
            return True
        return bool(_STARTS_AS_A_NUMBER.match(str(cell))) and bool(
            _LIKE_A_PARAMETER.search(word)
            or len(word) == 1
            or get_close_matches(word, PARAMETERS, cutoff=0.65)
        )

    def _parameters(self, row: Row, used: list[int], kind: str | None) -> dict[str, Any]:
        """By their keys, and with their one `unit` if they have any."""
        given: dict[str, Any] = {}
        places: dict[str, int] = {}
        units: list[tuple[str, int]] = []
        for j in used:
            try:
                key, unit, is_percent = self._with_own_unit(j, row).meaning(kind)
            except BadInput as error:
                raise BadInput(f"{self.sheet.place(self.head)}: {error}") from None
            word = keyword(key)
            key = word if word in PARAMETERS else key
            self._refuse_twins(sorted({places.setdefault(key, j), j}))
            given[key] = _in_per_cent(row[j]) if is_percent else row[j]
            units += [(unit, j)] if unit else []
        for unit, j in units[1:]:
            if not same_unit(unit, units[0][0]):
                raise BadInput(
                    f"{self.sheet.place(row)}: {self.headings[units[0][1]].base} is in "
                    f"{units[0][0]}, but {self.headings[j].base} is in {unit}. Units are not "
                    "converted, so give both in the unit that the model takes."
                )
        stated = [row[j] for j, word in enumerate(self.words) if word in ("unit", "units")]
        known = [*(unit for unit, _ in units), *filter(None, stated)]
        return given | ({"unit": known[0]} if known else {})

    def _with_own_unit(self, j: int, row: Row) -> Heading:
        """A column may have one for its unit: `sd unit`, or one of several called `unit`."""
        heading = self.headings[j]
        notes = [str(row[k]) for k in self._unit_columns.get(j, ()) if not is_blank(row[k])]
        return Heading(heading.text, heading.base, (*heading.notes, *notes)) if notes else heading

    @cached_property
    def _unit_columns(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        # pandas numbers repeated headings.
        plain = [k for k, word in enumerate(self.words) if re.fullmatch(r"units?(_\d)?", word)]
        for k, word in enumerate(self.words):
            owner = keyword(re.sub(r"^units?_(of_)?|_units?$", "", word))
            if k in plain and len(plain) > 1:
                found.setdefault(k - 1, []).append(k)
            elif owner != word and owner in self.words:
                found.setdefault(self.words.index(owner), []).append(k)
        if found and len(plain) == 1:
            found = {j: found.get(j, plain) for j in range(len(self.words))}
        return found

    def _refuse_twins(self, columns: list[int]) -> None:
        if len(columns) > 1:
            first, second = (self.head[j] for j in columns[:2])
            raise BadInput(
                f"{self.sheet.place(self.head)}: the columns {first!r} and {second!r} "
                "mean the same; keep one."
            )


def _in_per_cent(cell: Any) -> Any:
    """A number, or each of a list, with a % sign."""
    return cell if "%" in str(cell) else re.sub(r"(?<=\d)(?=$|[\s;|\])]|, )", "%", str(cell))
