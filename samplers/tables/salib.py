"""SALib's parameter files and problem dictionaries."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from samplers.distributions.checked import find_family
from samplers.distributions.spellings import keyword, kind_of, plain_word
from samplers.errors import BadInput, unknown
from samplers.options import convert
from samplers.tables import asides
from samplers.tables.entries import Entry, is_list
from samplers.tables.numbers import Notation, is_number
from samplers.tables.sheets import Row, Sheet
from samplers.tables.values import is_quantity

# What the "bounds" mean for each distribution, by how many there are.
_BOUNDS = {
    "unif": ("uniform", ["low high"]),
    "logunif": ("log_uniform", ["low high"]),
    "norm": ("normal", ["mean sd"]),
    "lognorm": ("lognormal", ["log_mean log_sd"]),
    "truncnorm": ("normal", ["low high mean sd"]),
    "triang": ("triangular", ["high share", "low high share"]),
    "weibull": ("weibull_min", ["c scale", "c scale loc"]),
}
_BY_ENDS = ("uniform", "log_uniform", "integer")


def is_parameter(row: Row) -> bool:
    """Whether a row reads: name, two numbers, and perhaps a group and a distribution."""
    return not row.commented and len(row.filled) <= 5 and is_number(row[1]) and is_number(row[2])


def file_entries(sheet: Sheet) -> list[Entry]:
    rows = [row for row in sheet.rows if not row.commented]
    while len(rows[0].filled) == 1:
        del rows[0]  # A title.
    for row in sheet.rows:
        if row.commented or row.number < rows[0].number:
            asides.point_out(" ".join(map(str, row.filled)), sheet.place(row), False)
    _refuse_headings(sheet, rows)
    notation = Notation.of((row[j] for row in rows for j in (1, 2)), sheet.usual_decimal)
    names_kinds = any(kind_of(row[3]) in _BY_ENDS and row[4] is None for row in rows)
    found = []
    for row in rows:
        where = sheet.place(row)
        if not is_parameter(row) or (is_quantity(row[3]) and row[4] is None):
            raise BadInput(
                f"{where}: expected headings such as name, distribution, low, high; or, as in "
                "SALib, a name, two numbers, and perhaps a group's name and then a distribution."
            )
        bounds = [notation.read(row[j], f"{where}: column {j + 1}") for j in (1, 2)]
        if row[4] is None and (kind := _in_place_of_group(row[3], names_kinds, where)):
            ends = dict(zip(("low", "high"), bounds, strict=True))
            numbers = {key: convert(end, float, f"{where}: {key}") for key, end in ends.items()}
            found.append(Entry(where, row[0], {"distribution": kind, **numbers}))
        else:
            found.append(_entry(where, row[0], row[4] or "unif", bounds))
    return found


def _refuse_headings(sheet: Sheet, rows: list[Row]) -> None:
    """pandas numbers the columns that have no names, as in `name,0,1` and `0,1,2`."""
    first = rows[0]
    is_numbered = is_number(first[0]) and not any(is_number(row[0]) for row in rows[1:2])
    if first[0] is None or keyword(str(first[0])) == "name" or (is_numbered and len(rows) > 1):
        raise BadInput(
            f"{sheet.place(first)}: this row could be an input, or headings that do not say what "
            "the numbers mean. Give the table headings such as name, low, high."
        )


def _in_place_of_group(cell: Any, names_kinds: bool, where: str) -> str | None:
    """The distribution in a fourth and last column, where two numbers can only be its ends."""
    if cell is None or (kind := kind_of(cell)) in _BY_ENDS:
        return cell and kind
    word = plain_word(str(cell))
    is_in_scipy = len(word) > 3 and word != "alpha" and find_family(word)
    is_like = asides.names_distribution(word) or re.search("unif|logn|log_n", word)
    if names_kinds or is_like or asides.is_scale(word) or is_in_scipy:
        raise BadInput(
            f"{where}: {cell!r} stands where SALib has a group's name, but may be a "
            "distribution or a scale. Add headings that say what each column holds, such as name, "
            "mean, sd, distribution."
        )
    return None


def is_problem(data: Mapping[Any, Any]) -> bool:
    return is_list(data.get("bounds"))


def problem_entries(problem: Mapping[str, Any], where: str) -> list[Entry]:
    for key in problem:
        if key != "dists" and re.match("dist|prior|pdf|log|scale$", plain_word(str(key))):
            raise BadInput(f"{where}: {key!r} would be ignored. SALib's key for it is 'dists'.")
    bounds = list(problem["bounds"])
    columns = []
    for key, usual in (("names", "x{}"), ("dists", "unif")):
        given = problem.get(key)
        if given is None:
            given = [usual.format(j + 1) for j in range(len(bounds))]
        if not is_list(given) or len(given) != len(bounds):
            raise BadInput(f"{where}: {key} must list one item for each of {len(bounds)} bounds.")
        columns.append(given)
    return [
        _entry(f"{where}, item {j}", name, kind, list(numbers) if is_list(numbers) else [numbers])
        for j, (name, kind, numbers) in enumerate(zip(*columns, bounds, strict=True), 1)
    ]


def _entry(where: str, name: Any, kind: Any, bounds: Sequence[Any]) -> Entry:
    if str(kind).lower() not in _BOUNDS:
        raise unknown("SALib distribution", kind, _BOUNDS, where, guess=False)
    distribution, forms = _BOUNDS[str(kind).lower()]
    keys = next((form.split() for form in forms if len(form.split()) == len(bounds)), None)
    if keys is None:
        wanted = forms[-1].replace(" ", ", ")
        raise BadInput(f"{where}: {kind} needs the numbers {wanted}, but has {len(bounds)}.")
    given = {k: convert(v, float, f"{where}: {k}") for k, v in zip(keys, bounds, strict=True)}
    if "share" in given:
        low, share = given.setdefault("low", 0.0), given.pop("share")
        given["mode"] = low * (1 - share) + given["high"] * share
    return Entry(where, name, {"distribution": distribution, **given})
