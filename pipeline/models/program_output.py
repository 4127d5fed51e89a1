"""Find the results in what a program printed. Text that could be read in two ways is refused."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pipeline.models.adapter import EvaluationError

_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
_NAMED = re.compile(rf"([^\W\d][^=:]*)[=:]\s*({_NUMBER})(?:\s+[^\s\d=:][^\s=:]*)?", re.IGNORECASE)
#: Between the pairs of `a=1 b=2` or `a = 1, b = 2`.
_BETWEEN = re.compile(r"(?<=[^\s=:,;])[\s,;]+(?=[^\W\d]\w*\s*[=:])")
_ADVICE = "Say where the results are with model.outputs or model.pattern"


def parse(text: str, pattern: str | None = None, outputs: Sequence[str] = ()) -> Any:
    r"""Numbers, or a mapping from names to them.

    >>> parse("Solving...\nstress = 1.5D+02 MPa\nsag: 0.25\n")
    {'stress': 150.0, 'sag': 0.25}
    >>> parse("3 4\n"), parse("peak 7.5 at node 3", pattern=r"peak (\S+)")
    ([3.0, 4.0], [7.5])
    """
    if pattern is not None:
        return _matched(text, pattern)
    with suppress(ValueError):
        if isinstance(document := json.loads(text), dict | list):
            return document
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    # A name that comes again is a solver's progress, whose last word counts.
    named = {name: value for line in lines for name, value in _pairs(line)}
    bare = [numbers for line in lines if (numbers := _numbers(line))]
    if named and (not bare or (outputs and named.keys() >= set(outputs))):
        return named
    if len(bare) == 1 and (outputs or not named):
        return bare[0]
    if len(bare) == len(lines) == len(outputs) > 0 and all(len(each) == 1 for each in bare):
        return [each[0] for each in bare]
    if not lines:
        raise EvaluationError("the program printed nothing; for a file, set model.output_file")
    problem = "more than one reading" if bare else "no result"
    raise EvaluationError(f"its output, ending {lines[-1][-80:]!r}, has {problem}. {_ADVICE}")


def _matched(text: str, pattern: str) -> Any:
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    if not matches:
        raise EvaluationError(f"model.pattern matches nothing in its output {text[-80:]!r}")
    if names := matches[0].re.groupindex:
        found = {name: m[name] for m in matches for name in names if m[name] is not None}
        return {name: _number(found[name]) for name in names if name in found}
    return [_number(group) for group in matches[-1].groups("") or [matches[-1][0]]]


def _pairs(line: str) -> list[tuple[str, float]]:
    for parts in ([line], _BETWEEN.split(line)):
        matches = [match for part in parts if (match := _NAMED.fullmatch(part))]
        if len(matches) == len(parts):
            return [(match[1].strip(), _number(match[2])) for match in matches]
    return []


def _numbers(line: str) -> list[float]:
    """Those of a line that holds nothing else. `1,5` could be one or two, and so is neither."""
    words = re.split(r"\s*;\s*|,\s+|\s+" + ("|," if "." in line else ""), line)
    is_numbers = all(re.fullmatch(_NUMBER, word, re.IGNORECASE) for word in words)
    return [_number(word) for word in words] if is_numbers else []


def _number(word: str) -> float:
    if not re.fullmatch(_NUMBER, word.strip(), re.IGNORECASE):
        raise EvaluationError(f"{word[:80]!r} in its output is no number")
    return float(word.lower().replace("d", "e"))
