"""Numbers as programs print them, and what they print where a number cannot be."""

import math
import re
from collections.abc import Sequence

from pipeline.models.call.template import FIELD

#: Fortran writes 1.5D+03, and drops the letter before an exponent of three digits.
NUMBER = (
    r"(?ai:[-+]?(?:\d?\.\d{3,}[-+][1-3]\d\d|(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?"
    r"|nan|inf(?:inity)?))"
)
#: A field that overflowed, and the names that C libraries have for NaN and infinity.
NON_NUMBER = (
    r"(?ai:\*{2,}|#{3,}|[-+]?(?:[qs]?nan[qs%]?(?:\(\w*\))?|1\.#[a-z]+\d*(?:e[-+]\d+)?"
    r"|inf(?:inity)?|∞))"
)
#: Words for a missing value. Unlike the above, they also occur in sentences.
NO_VALUE = r"(?ai:n/?a|null|none|nil|undef(?:ined)?|missing|err(?:or)?|failed|overflow|diverged)"
#: Fields that ran into each other, and an exponent that was cut off.
_MANGLED = re.compile(
    r"(?=.*\*\*)[-+\d.eEdD*]+|[-+]?\d*\.\d[\deEdD]*[-+]\d*\.\d[-+\d.eEdD]*|[-+]?\d*\.\d+[eEdD][-+]?"
)
_NUMBER, _NON_NUMBER = re.compile(NUMBER), re.compile(NON_NUMBER)
_IN_ITS_PLACE = re.compile(rf"{NO_VALUE}|[-+]?\.?\d.*|[-?*]+|#[A-Z/0]+[!?]?")


def number(word: str) -> float | None:
    """
    >>> number("1.5D+02"), number("7.7000-131"), number("-nan(ind)"), number("1.5 m")
    (150.0, 7.7e-131, nan, None)
    """
    if _NUMBER.fullmatch(word := word.strip()):
        try:
            return float(word)
        except ValueError:
            return float(re.sub(r"[dD]|(?<=\d)(?=[-+])", "e", word))
    return math.nan if _NON_NUMBER.fullmatch(word) and word[0] not in "*#" else None


def numbers(line: str) -> list[float]:
    """Those of a line that holds nothing else. `1,5` could be one or two, and so is neither."""
    found = [number(word) for word in _words(line)]
    return [] if None in found else [value for value in found if value is not None]


def is_unreadable(word: str) -> bool:
    """Whether it can only be a number that went wrong."""
    return len(word) < 400 and bool(_NON_NUMBER.fullmatch(word) or _MANGLED.fullmatch(word))


def spoilt(line: str, width: int) -> list[float]:
    """A line that is a row of `width` numbers but for those that cannot be read, which are NaN.

    >>> spoilt("1.5 ****", 2), spoilt("1.5****", 2), spoilt("5 iterations", 2)
    ([1.5, nan], [nan, nan], [])
    """
    words = _words(line)
    found = [number(word) for word in words]
    odd = [word for word, value in zip(words, found, strict=True) if value is None]
    if all(map(is_unreadable, odd)):
        if odd and len(words) < width:
            return [math.nan] * width  # Nothing says which fields have merged.
    elif len(odd) == len(words) or not all(
        is_unreadable(word) or _IN_ITS_PLACE.fullmatch(word) for word in odd
    ):
        return []
    if not odd or len(words) != width:
        return []
    return [math.nan if value is None else value for value in found]


def _is_rule(line: str) -> bool:
    return not line.strip("*# \t")


def without_rules(lines: Sequence[str]) -> list[str]:
    """The lines, trimmed. One of asterisks stays if it could be a row whose fields all overflowed.

    It cannot be if it is wider than the row before it, or frames a title above the first number.
    """
    kept, frames, room = [], set(), 0
    for line in lines:
        if not _is_rule(text := line.strip()):
            kept.append(text)
            room = max(FIELD, len(line)) if numbers(text) else room
        elif not room:
            frames.add(text)
        elif "*" in text and text not in frames and len(text) <= room:
            kept.append(text)
    return kept


def _words(line: str) -> list[str]:
    return re.split(r"\s*;\s*|,\s+|\s+" + ("|," if "." in line else ""), line)
