"""SALib's parameter files and problem dictionaries."""

from collections.abc import Mapping, Sequence
from typing import Any

from samplers.errors import BadInput, unknown
from samplers.options import convert
from samplers.tables.entries import Entry, is_list
from samplers.tables.numbers import Notation, is_number
from samplers.tables.sheets import Row, Sheet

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


def is_parameter(row: Row) -> bool:
    """Whether a row reads: name, two numbers, and perhaps a group and a distribution."""
    return not row.commented and len(row.filled) <= 5 and is_number(row[1]) and is_number(row[2])


def file_entries(sheet: Sheet) -> list[Entry]:
    rows = [row for row in sheet.rows if not row.commented]
    while len(rows[0].filled) == 1:
        del rows[0]  # A title.
    notation = Notation.of((row[j] for row in rows for j in (1, 2)), sheet.usual_decimal)
    found = []
    for row in rows:
        where = sheet.place(row)
        # A fourth column is a group; a number or a distribution there means another layout.
        grouped = not (str(row[3]).lower() in _BOUNDS or is_number(row[3])) or row[4] is not None
        if not (is_parameter(row) and grouped):
            raise BadInput(
                f"{where}: expected headings such as name, distribution, low, high; or, as in "
                "SALib, a name, two numbers, and perhaps a group's name and then a distribution."
            )
        bounds = [notation.read(row[j], f"{where}: column {j + 1}") for j in (1, 2)]
        found.append(_entry(where, row[0], row[4] or "unif", bounds))
    return found


def is_problem(data: Mapping[Any, Any]) -> bool:
    return is_list(data.get("bounds"))


def problem_entries(problem: Mapping[str, Any], where: str) -> list[Entry]:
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
        raise unknown("SALib distribution", kind, _BOUNDS, where)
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
