"""One input as a source gives it, and the step from a list of them to named marginals."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from samplers.base import MAX_D
from samplers.distributions.listed import LISTED
from samplers.distributions.objects import from_object, is_distribution
from samplers.distributions.spellings import keyword, kind_of
from samplers.distributions.truncation import is_far_out
from samplers.errors import BadInput
from samplers.marginals import Marginal, marginal
from samplers.tables import asides, values
from samplers.tables.asides import REMARKS
from samplers.tables.measured import measurements
from samplers.tables.numbers import Notation, is_blank, is_number
from samplers.tables.sheets import tidy
from samplers.tables.totals import refuse_totals

#: Keys that hold several items.
LISTS = ("values", "probabilities", "weights", "scores", "parameters")
#: Keys that say where measurements are.
PLACES = ("file", "column")


@dataclass(frozen=True)
class Entry:
    """`definition` is a mapping of parameters, a `Marginal` or a SciPy distribution."""

    where: str
    name: Any
    definition: Any


def marginals(
    entries: Sequence[Entry], where: str, usual_decimal: str, folder: Path
) -> dict[str, Marginal]:
    """Each entry's marginal, by its name. Files of measurements are looked for in `folder`."""
    if not 0 < len(entries) <= MAX_D:
        raise BadInput(f"{where}: there are {len(entries):,} inputs; 1 to {MAX_D:,} are allowed.")
    definitions = [entry.definition for entry in entries if isinstance(entry.definition, Mapping)]
    notation = Notation.of((c for given in definitions for c in _numbers(given)), usual_decimal)
    found: dict[str, Marginal] = {}
    places: dict[str, str] = {}
    for entry in entries:
        if entry.name is None or not (name := tidy(entry.name)):
            raise BadInput(f"{entry.where}: the input has no name.")
        if name in found:
            first = places[name].removeprefix(f"{where}, ")
            raise BadInput(f"{entry.where}: duplicate name {name!r}; it is also in {first}.")
        places[name] = entry.where
        at, given = f"{entry.where} ({name})", entry.definition
        if isinstance(given, Mapping):
            found[name] = marginal(_with_data(_read(given, at, notation), name, folder, at), at)
        else:
            found[name] = _object(given, at)
        if is_far_out(found[name].describe()):
            warnings.warn(
                f"{at}: the bounds keep less than a billionth of the distribution, far out in one "
                "tail. Check that they are in the same unit as its other parameters.",
                stacklevel=1,
            )
    refuse_totals(found, places)
    return found


def is_list(value: Any) -> bool:
    """Whether `value` is a list, a tuple or an array."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def uses_nominal(words: Iterable[str]) -> bool:
    """Beside other parameters that fix the distribution, a nominal value is only a remark."""
    others = set(words) - {"distribution", "nominal", "low", "high", *REMARKS}
    return "tolerance" in others or others in ({"sd"}, {"cov"}, {"variance"})


def _numbers(given: Mapping[Any, Any]) -> Iterable[Any]:
    """The cells that show the table's decimal mark."""
    for key, value in given.items():
        if (word := keyword(str(key))) == "parameters" and isinstance(value, list):
            yield from value
        elif word not in REMARKS and word not in ("nominal", *LISTS, *PLACES):
            yield value


def _object(given: Any, where: str) -> Marginal:
    if isinstance(given, Marginal):
        return given
    if not is_distribution(given):
        raise BadInput(
            f"{where}: an input needs keys with values, such as "
            "{distribution: uniform, low: 0, high: 1}, or a scipy.stats distribution."
        )
    try:
        return Marginal.of(from_object(given))
    except BadInput as error:
        raise BadInput(f"{where}: {error}") from None


def _read(definition: Mapping[Any, Any], where: str, notation: Notation) -> dict[Any, Any]:
    """Its parameters, with numbers spelled as `float` reads them and lists as lists."""
    filled = {keyword(str(k)): v for k, v in definition.items() if not is_blank(v)}
    kind, unit = kind_of(filled.get("distribution")), str(filled.get("unit", ""))
    given: dict[Any, Any] = {}
    for key, value in definition.items():
        if is_number(key):
            raise BadInput(
                f"{where}: the number {key} stands alone, without a key. Within braces a comma "
                "separates entries, so write decimals with a point, as in 0.5."
            )
        word, at = keyword(str(key)), f"{where}: {key}"
        if word == "value" and kind in LISTED and "values" not in filled:
            key = word = "values"
        if word in REMARKS:
            asides.check(str(key), value, kind, False, where)
        elif word == "nominal" and not uses_nominal(filled):
            continue
        elif word in LISTS and not is_blank(value):
            items = _items(value, word == "values" and kind == "categorical", notation, unit, at)
            numbered = {f"parameter {k}": item for k, item in enumerate(items, 1)}
            given |= numbered if word == "parameters" else {key: items}
        elif is_list(value) or isinstance(value, Mapping):
            raise BadInput(f"{at} must be a single value.")
        elif word in PLACES:
            given[word] = None if is_blank(value) else str(value)
        else:
            value = values.without_plus_minus(value) if word == "tolerance" else value
            given[key] = values.quantity(value, notation, unit, at)
    return given


def _items(value: Any, are_words: bool, notation: Notation, unit: str, where: str) -> list[Any]:
    if isinstance(value, Mapping):
        raise BadInput(f"{where} must be a list.")
    if isinstance(value, str):
        value = values.words_in(value) if are_words else values.numbers_in(value, notation, where)
    items = list(value) if is_list(value) and getattr(value, "shape", None) != () else [value]
    if are_words:
        return [tidy(item) if isinstance(item, str) else item for item in items]
    if text := next((i for i in items if isinstance(i, str) and re.match(r"[^\W\d]", i)), None):
        raise BadInput(f"{where} holds {text!r}. Only the distribution categorical takes text.")
    return [values.quantity(values.share(item), notation, unit, where) for item in items]


def _with_data(given: dict[Any, Any], name: str, folder: Path, where: str) -> dict[Any, Any]:
    """With the measurements in the place of their file. Its column is called as the input is."""
    kinds = [kind_of(value) for key, value in given.items() if keyword(str(key)) == "distribution"]
    if kinds != ["measured"] or not given.get("file") or given.get("values"):
        return given
    file, column = given.pop("file"), given.pop("column", None) or name
    try:
        return given | {"values": measurements(folder / os.path.expanduser(file), column)}  # noqa: PTH111  # Leaves an unknown ~user as it is.
    except BadInput as error:
        raise BadInput(f"{where}: {error}") from None
