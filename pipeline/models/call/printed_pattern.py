"""The results that `model.pattern` finds in what a program printed."""

import math
import re
from collections import defaultdict, deque
from typing import Any

from pipeline.models.call.printed_numbers import NO_VALUE, NON_NUMBER, number
from pipeline.models.call.template import FIELD
from pipeline.models.errors import EvaluationError

#: What a pattern such as `[\d.]+` passes over: no number at all, or one with a sign or exponent.
_AWKWARD = re.compile(
    rf"(?<!\*)\*{{2,{FIELD}}}(?!\*)|(?<![\w.])(?:(?![*#]){NON_NUMBER}|{NO_VALUE}"
    r"|-?\d*\.?\d+(?:[eEdD][-+]?\d+|[-+][1-3]\d\d)|-\d*\.?\d+)(?![\w.])"
)
#: The start of a number, within which a match has begun.
_START = re.compile(r"(\d\.?[eEdD][-+]?|\.#[A-Z]+|(?<![\w-])-)\Z")
_LONG_MANTISSA = re.compile(r"\.\d{3,}$")


def matched(text: str, pattern: str) -> Any:
    r"""The last match counts. A later line that lacks only a readable number fails that group.

    >>> matched("sag 2\nsag ****", r"sag (\d+)")
    [nan]
    """
    compiled = re.compile(pattern, re.MULTILINE)
    groups = list(compiled.groupindex.values()) or list(range(1, compiled.groups + 1)) or [0]
    if not (last := _last_matches(compiled, text, 0, groups)):
        raise EvaluationError(f"model.pattern matches nothing in its output {text[-80:]!r}")
    words = {group: match[group] or "" for group, match in last.items()}
    if all(number(word) is None for word in words.values()):
        raise EvaluationError(f"{next(iter(words.values()))[:80]!r} in its output is no number")
    values = {group: _value(match, group) for group, match in last.items()}
    by_match = defaultdict(list)
    for group, match in last.items():
        by_match[match].append(group)
    for match, own in by_match.items():
        values |= _superseded(match, own)
    row = [values.get(group, math.nan) for group in groups]
    return dict(zip(compiled.groupindex, row, strict=True)) if compiled.groupindex else row


def _last_matches(
    pattern: re.Pattern[str], text: str, start: int, groups: list[int]
) -> dict[int, re.Match[str]]:
    """A named group has the last match in which it takes part."""
    matches = pattern.finditer(text, start)
    if not pattern.groupindex:
        return {group: match for match in deque(matches, maxlen=1) for group in groups}
    return {group: match for match in matches for group in groups if match[group] is not None}


def _value(match: re.Match[str], group: int) -> float:
    value = number(word := match[group] or "")
    end, rest = match.end(group), match.string[match.end(group) : match.end(group) + FIELD]
    is_next_group = any(match.start(k) == end for k in range(group + 1, match.re.groups + 1))
    is_cut = not is_next_group and word[-1:] in set("0123456789.") and _goes_on(word, rest)
    start = match.start(group)
    has_lost_start = start == match.start() and _START.search(
        match.string[max(0, start - 9) : start]
    )
    return math.nan if value is None or is_cut or has_lost_start else value


def _goes_on(word: str, rest: str) -> bool:
    """Whether a group has caught only the start of a number."""
    if _LONG_MANTISSA.search(word) and re.match(r"[-+][1-3]\d\d(?![\d.])", rest):
        return True
    return bool(re.match(r"[eEdD][-+]?\d|\.?#[A-Z]", rest))


def _superseded(match: re.Match[str], groups: list[int]) -> dict[int, float]:
    """Put a number that the pattern takes in place of each that it may not, and match again."""
    head, tail = match.string[: match.end()], match.string[match.end() :]
    if not _AWKWARD.search(tail):
        return {}
    words = (match[group] or "" for group in groups)
    shapes = {re.sub(r"\d", "0", word): word for word in words if number(word) is not None}
    # A field that overflows takes up the space before it too.
    for word in (gap + word for gap in ("", " ") for word in reversed(shapes.values())):
        later = _last_matches(match.re, head + _AWKWARD.sub(word, tail), len(head), groups)
        lost = {group for group, m in later.items() if (m[group] or "").strip() == word.strip()}
        if lost:
            return {k: math.nan if k in lost else _value(m, k) for k, m in later.items()}
    return {}
