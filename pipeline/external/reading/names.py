"""Find columns by name: exactly, then more and more loosely, but never ambiguously."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from pipeline.external.reading.words import plain
from samplers.errors import BadInput
from samplers.tables.sheets import caseless, tidy

_UNIT = re.compile(r"(?<=.)(\([^()]*\)|\[[^\[\]]*\])$")


def folded(name: str) -> str:
    """A name without case, spaces and accents.

    >>> folded("Densité_1 (kg)"), folded("'-a")
    ('densite1(kg)', '-a')
    """
    letters = unicodedata.normalize("NFKD", caseless(plain(tidy(name))))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\s_]|(?<=\w)-(?=\w)", "", bare)


def stem(name: str) -> str:
    """`folded`, and without a unit in brackets."""
    return folded(name.strip().removesuffix(_unit(name)))


def candidates(names: Iterable[str], headings: Mapping[int, str]) -> dict[str, list[int]]:
    """For each name that is found, the columns that fit it best."""
    found: dict[str, list[int]] = {}
    left, free = list(names), dict(headings)
    keys: list[Callable[[str], str]] = [tidy, lambda name: plain(tidy(name)), folded, stem]
    for key in keys:
        if not left:
            break
        columns = defaultdict(list)
        for j, heading in free.items():
            columns[key(heading)].append(j)
        for name in left:
            if fitting := [j for j in columns.get(key(name), ()) if _same_unit(name, free[j])]:
                found[name] = fitting
        left = [name for name in left if name not in found]
        taken = {j for fitting in found.values() for j in fitting}
        free = {j: heading for j, heading in free.items() if j not in taken}
    return found


def match(names: Iterable[str], headings: Mapping[int, str], where: str) -> dict[str, int]:
    """The column of each name that has one."""
    owners: dict[int, str] = {}
    for name, (j, *others) in candidates(names, headings).items():
        if others:
            raise BadInput(
                f"{where}: the columns {headings[j]!r} and {headings[others[0]]!r} could both be "
                f"{name!r}. Rename or remove one."
            )
        if owners.setdefault(j, name) != name:
            raise BadInput(
                f"{where}: the column {headings[j]!r} could be {owners[j]!r} or {name!r}. "
                "Give it one of these names exactly."
            )
    return {name: j for j, name in owners.items()}


def _unit(name: str) -> str:
    """The brackets that end a name, unless they say that it holds a logarithm."""
    unit = _UNIT.search(name.strip())
    return unit[0] if unit and not re.search(r"(?i)\b(log|ln\b)", unit[0]) else ""


def _same_unit(name: str, heading: str) -> bool:
    """Case counts here: mPa is not MPa."""
    ours, theirs = (
        unicodedata.normalize("NFKC", _unit(text)[1:-1]).replace(" ", "")
        for text in (name, heading)
    )
    return not ours or not theirs or ours == theirs
