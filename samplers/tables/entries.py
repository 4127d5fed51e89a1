"""One input as a source gives it, and the step from a list of them to named marginals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from samplers.base import MAX_D
from samplers.errors import BadInput
from samplers.marginals import Marginal, keyword, marginal, scipy_marginal
from samplers.options import convert
from samplers.tables.numbers import Notation, is_number
from samplers.tables.sheets import tidy

#: Keys and columns that describe an input to its readers, and decide nothing.
REMARKS = {
    *("unit", "units", "description", "title", "label", "symbol", "group", "source", "reference"),
    *("note", "notes", "comment", "comments", "remark", "remarks", "nominal", "baseline"),
    *("default", "id", "no", "nr", "number", "index", "row", "unnamed_0"),
}


@dataclass(frozen=True)
class Entry:
    """`definition` is a mapping of parameters, a `Marginal` or a frozen SciPy distribution."""

    where: str
    name: Any
    definition: Any


def marginals(entries: Sequence[Entry], where: str, usual_decimal: str) -> dict[str, Marginal]:
    """Each entry's marginal, by its name."""
    if not 0 < len(entries) <= MAX_D:
        raise BadInput(f"{where}: there are {len(entries):,} inputs; 1 to {MAX_D:,} are allowed.")
    definitions = [entry.definition for entry in entries if isinstance(entry.definition, Mapping)]
    cells = (v for given in definitions for k, v in given.items() if keyword(str(k)) not in REMARKS)
    notation = Notation.of(cells, usual_decimal)
    found: dict[str, Marginal] = {}
    places: dict[str, str] = {}
    for entry in entries:
        if entry.name is None or not (name := tidy(entry.name)):
            raise BadInput(f"{entry.where}: the input has no name.")
        if name in found:
            first = places[name].removeprefix(f"{where}, ")
            raise BadInput(f"{entry.where}: duplicate name {name!r}; it is also in {first}.")
        places[name] = entry.where
        found[name] = _marginal(entry.definition, f"{entry.where} ({name})", notation)
    return found


def is_list(value: Any) -> bool:
    """Whether `value` is a list, a tuple or an array."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _marginal(definition: Any, where: str, notation: Notation) -> Marginal:
    if isinstance(definition, Marginal):
        return definition
    if hasattr(definition, "dist") and hasattr(definition, "kwds"):
        return _frozen(definition, where)
    if not isinstance(definition, Mapping):
        raise BadInput(
            f"{where}: an input needs keys with values, such as "
            "{distribution: uniform, low: 0, high: 1}, or a frozen scipy.stats distribution."
        )
    given = {}
    for key, value in definition.items():
        if is_number(key):
            raise BadInput(f"{where}: {key} stands alone. Within braces, write decimal points.")
        if keyword(str(key)) in REMARKS:
            continue
        if is_list(value) or isinstance(value, Mapping):
            raise BadInput(f"{where}: {key} must be a single value.")
        given[key] = notation.read(value, f"{where}: {key}")
    return marginal(given, where)


def _frozen(frozen: Any, where: str) -> Marginal:
    from scipy import stats

    family = frozen.dist
    if type(frozen.dist) is not type(vars(stats).get(family.name)):
        raise BadInput(f"{where}: only the distributions that scipy.stats names can be stored.")
    keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if family.name == "truncnorm":
        # Its open end is infinite, which JSON cannot hold; no probability lies this far out.
        given |= {key: max(-1e100, min(given[key], 1e100)) for key in "ab"}
    try:
        numbers = {key: convert(value, float, key) for key, value in given.items()}
        return scipy_marginal(family.name, **numbers)
    except BadInput as error:
        raise BadInput(f"{where}: {error}") from None
