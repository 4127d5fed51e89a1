"""Find the results in what a program printed. Text that could be read in two ways is refused."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np

from pipeline.models.call.names import folded
from pipeline.models.call.printed_tables import NUMBER, PrintedTable, number, numbers, tables
from pipeline.models.call.reading import Aside
from pipeline.models.curves import Trace
from pipeline.models.errors import EvaluationError

_NAMED = re.compile(rf"([^\W\d][^=:]*)[=:]\s*({NUMBER})(?:\s+([^\s\d=:][^\s=:]*))?")
#: Between the pairs of `a=1 b=2` or `a = 1, b = 2`.
_BETWEEN = re.compile(r"(?<=[^\s=:,;])[\s,;]+(?=[^\W\d]\w*\s*[=:])")
#: What a program says of itself and of the machine, rather than of the problem.
_BANNER = re.compile(
    r"(\belapsed( time| seconds)?|\btime elapsed|\bmemory (used|usage|available)|\bdata rows"
    r"|\b(cpu|wall|wall ?clock|run|execution|analysis|solver?|calculix) ?(time|seconds)"
    r"|\bversion|^(pid|date|build|cpus?|(real|user|system) time)"
    r"|^((number|no\.?) of )?(nodes|elements|equations|unknowns|threads|processors|processes))"
    r"( ?[(\[]\w+[)\]])?$",
    re.IGNORECASE,
)
_BYTES = re.compile(r"([kKMGT]i?B|[kKMGT]?[bB]ytes)\.?")
#: SPICE follows a measurement with where it was taken.
_WHERE = {"at", "from", "to", "targ", "trig"}
_ADVICE = "Say where the results are with model.outputs or model.pattern"


def parse(
    text: str, pattern: str | None = None, outputs: Sequence[str] = (), named: bool | None = None
) -> Any:
    r"""Numbers, or a mapping from names to them. `named` is which of these it gave before.

    >>> parse("Solving...\nstress = 1.5D+02 MPa\nsag: 0.25\n")
    {'stress': 150.0, 'sag': 0.25}
    >>> parse("3 4\n"), parse("peak 7.5 at node 3", pattern=r"peak (\S+)")
    ([3.0, 4.0], [7.5])
    """
    if pattern is not None:
        return _matched(text, pattern)
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(text), dict | list):
            return document
    if not (lines := [line.strip() for line in text.splitlines() if line.strip()]):
        raise EvaluationError("the program printed nothing; for a file, set model.output_file")
    everything = _named(lines, outputs)
    pairs = {name: value for name, value in everything.items() if not isinstance(value, Aside)}
    if outputs and pairs.keys() >= set(outputs):
        return everything
    bare = [found for line in lines if (found := numbers(line))]
    headed, is_asked = list(tables(lines)), named is not False and bool(pairs.keys() & outputs)
    is_one_table = len(headed) == 1 and len(headed[0].rows) >= len(bare)
    if is_one_table and len(headed[0].rows) == 1 and (outputs or not pairs):
        row = _from_table(headed[0], outputs, is_asked or named)
        return everything | row if isinstance(row, dict) else row
    if named is not False and (curves := _curves(headed, len(bare), outputs)):
        return everything | curves
    if pairs and (not bare or is_asked or named):
        return everything
    if len(bare) == 1 and (outputs or not pairs):
        return bare[0]
    if len(bare) == len(lines) == len(outputs) > 0 and all(len(each) == 1 for each in bare):
        return [each[0] for each in bare]
    if everything and not bare:
        names = ", ".join(map(repr, everything))[:200]
        raise EvaluationError(f"the program printed only figures about itself: {names}. {_ADVICE}")
    problem = "more than one reading" if bare or headed else "no result"
    raise EvaluationError(f"its output, ending {lines[-1][-80:]!r}, has {problem}. {_ADVICE}")


def _curves(headed: list[PrintedTable], lines: int, outputs: Sequence[str]) -> dict[str, Trace]:
    """The columns of a table along its first one, if all `lines` of numbers are in that table."""
    rows = [row for table in headed for row in table.rows]  # A header may come on every page.
    if len({tuple(table.headings) for table in headed}) != 1 or len(rows) < max(lines, 2):
        return {}
    columns = dict(zip(headed[0].headings, np.array(rows).T, strict=True))
    axis = next(iter(columns))
    if len(columns) > 2 and _plain(axis) in ("", "index") and (np.diff(columns[axis]) == 1).all():
        del columns[axis]
        axis = next(iter(columns))
    if len(columns) == 1:
        return {axis: Trace(columns[axis])}
    steps = np.diff(at := columns.pop(axis))
    if not ((steps > 0).all() or (steps < 0).all()):
        raise EvaluationError(
            f"it printed a table whose first column, {axis!r}, neither rises nor falls, and so is "
            f"no axis for a curve. {_ADVICE}"
        )
    asked = {_plain(name): name for name in outputs}
    alike = [_plain(heading) for heading in columns]
    return {
        asked.get(plain, name) if alike.count(plain) == 1 else name: Trace(
            y, axis or "at", at.tolist()
        )
        for plain, (name, y) in zip(alike, columns.items(), strict=True)
    }


def _from_table(table: PrintedTable, outputs: Sequence[str], named: bool | None) -> Any:
    """Its columns go by their headings, unless the user gives them names that are quite new."""
    headings, (row,) = table
    plain = [_plain(heading) for heading in headings]
    labels, is_out_of_order = list(headings), False
    for k, name in enumerate(outputs):
        if name not in headings and plain.count(_plain(name)) == 1:
            labels[plain.index(_plain(name))] = name
        alike = [j for j, each in enumerate(plain) if _resemble(_plain(name), each)]
        places = [labels.index(name)] if name in labels else alike
        is_out_of_order |= bool(places) and k not in places
    if named is False and is_out_of_order:
        raise EvaluationError(
            f"its columns are {', '.join(headings)[:200]}, but the saved runs took them for "
            f"{', '.join(outputs)}, in this order. Give another model.name to start afresh"
        )
    if named is None:
        is_renamed = len(outputs) == len(row) and not set(outputs) <= set(labels)
        named = is_out_of_order or not (is_renamed or (len(row) == 1 and not outputs))
    return {label: y for label, y in zip(labels, row, strict=True) if label} if named else row


def _plain(name: str) -> str:
    """Folded, and without a unit that stands apart in brackets."""
    return folded(re.split(r" \(|\[", name)[0])


def _resemble(name: str, heading: str) -> bool:
    is_part = bool(name and heading) and (name in heading or name.startswith(heading))
    return is_part or bool(get_close_matches(name, [heading[:100]], cutoff=0.75))


def _matched(text: str, pattern: str) -> Any:
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    if not matches:
        raise EvaluationError(f"model.pattern matches nothing in its output {text[-80:]!r}")
    if names := matches[0].re.groupindex:
        found = {name: m[name] for m in matches for name in names if m[name] is not None}
        words = [found.get(name, "") for name in names]
    else:
        words = list(matches[-1].groups("")) or [matches[-1][0]]
    values = [number(word) for word in words]
    if set(values) == {None}:
        raise EvaluationError(f"{words[0][:80]!r} in its output is no number")
    row = [math.nan if value is None else value for value in values]
    return dict(zip(names, row, strict=True)) if names else row


def _named(lines: Sequence[str], outputs: Sequence[str]) -> dict[str, float]:
    """A name that comes again is a solver's progress, whose last word counts."""
    found: dict[str, float] = {}
    for line in lines:
        matches = _pairs(line)
        for k, match in enumerate(matches):
            name, value = match[1].strip(), float(match[2].lower().replace("d", "e"))
            is_banner = _BANNER.search(name.replace("_", " ")) or _BYTES.fullmatch(match[3] or "")
            is_aside = name not in outputs and (is_banner or (k and name in _WHERE))
            found[name] = Aside(value) if is_aside else value
        # It counts too if it is no number, as in "sag = ******".
        last = None if matches else re.fullmatch(r"([^=:]*)[=:]\s*\S+(?: \S+)?", line)
        if last and type(found.get(last[1].strip())) is float:
            found[last[1].strip()] = math.nan
    return found


def _pairs(line: str) -> list[re.Match[str]]:
    for parts in ([line], _BETWEEN.split(line)):
        matches = [match for part in parts if (match := _NAMED.fullmatch(part))]
        if len(matches) == len(parts):
            return matches
    return []
