"""Find the results in what a program printed. Text that could be read in two ways is refused."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from typing import Any

from pipeline.models.call.printed_names import (
    flattened,
    labelled_values,
    named_values,
    without_flags,
)
from pipeline.models.call.printed_numbers import numbers, spoilt, without_rules
from pipeline.models.call.printed_pattern import matched
from pipeline.models.call.printed_tables import ADVICE, PrintedTable, curves, plain, tables
from pipeline.models.call.reading import Aside
from pipeline.models.curves import curves_in
from pipeline.models.errors import EvaluationError

_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")


def parse(
    text: str,
    pattern: str | None = None,
    outputs: Sequence[str] = (),
    named: bool | None = None,
    known: tuple[str, ...] = (),
    asked: Sequence[str] | None = None,
    doubts: list[str] | None = None,
) -> Any:
    r"""Numbers, or a mapping from names to them.

    `named` is which of these it gave before, and `known` are the labels that it gave. `asked` are
    those `outputs` that the user named. What the user should be warned of is added to `doubts`.

    >>> parse("Solving...\nstress = 1.5D+02 MPa\nsag: 0.25\n")
    {'stress': 150.0, 'sag': 0.25}
    >>> parse("3 4\n"), parse("peak 7.5 at node 3", pattern=r"peak (\S+)")
    ([3.0, 4.0], [7.5])
    """
    if pattern is not None:
        return matched(text, pattern)
    heeded = partial(without_flags, outputs=outputs, asked=outputs if asked is None else asked)
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(text), dict | list):
            return heeded(flattened(document)) if isinstance(document, dict) else document
    if not text.strip():
        raise EvaluationError("the program printed nothing; for a file, set model.output_file")
    lines = without_rules(_COLOUR.sub("", text).splitlines())
    everything = heeded(named_values(lines, outputs, known, [] if doubts is None else doubts))
    pairs = {name: value for name, value in everything.items() if not isinstance(value, Aside)}
    if outputs and pairs.keys() >= set(outputs):
        return everything
    bare, is_spoilt = _rows(lines)
    headed, is_asked = list(tables(lines)), named is not False and bool(pairs.keys() & outputs)
    is_one_table = len(headed) == 1 and len(headed[0].rows) >= len(bare)
    if is_one_table and len(headed[0].rows) == 1 and (outputs or not pairs):
        row = _from_table(headed[0], outputs, is_asked or named)
        return everything | heeded(row) if isinstance(row, dict) else row
    axes = {curve.axis for curve in curves_in(known)}
    if named is not False and (found := curves(headed, len(bare), outputs, axes)):
        return everything | found
    labelled = {} if bare else labelled_values(lines, outputs)
    if labelled and (not pairs or labelled.keys() & outputs):
        return everything | heeded(labelled)
    if pairs and (not bare or is_asked or named):
        return everything
    if len(bare) == len(lines) == len(outputs) > 0 and all(len(each) == 1 for each in bare):
        return [each[0] for each in bare]
    if (len(bare) == 1 or (is_spoilt and not headed)) and (outputs or not pairs):
        return _agreed(bare)
    if everything and not bare:
        names = ", ".join(map(repr, everything))[:200]
        raise EvaluationError(f"the program printed only figures about itself: {names}. {ADVICE}")
    problem = "more than one reading" if bare or headed else "no result"
    ending = text.strip().splitlines()[-1].strip()[-80:]
    raise EvaluationError(f"its output, ending {ending!r}, has {problem}. {ADVICE}")


def _rows(lines: Sequence[str]) -> tuple[list[list[float]], bool]:
    """The lines of numbers, spoilt ones included, and whether they are alike but end spoilt."""
    rows: list[list[float]] = []
    is_spoilt = False
    for line in lines:
        if found := numbers(line):
            rows.append(found)
            is_spoilt = not all(map(math.isfinite, found))
        elif rows and (found := spoilt(line, len(rows[-1]))):
            rows.append(found)
            is_spoilt = True
    return rows, is_spoilt and len(set(map(len, rows))) == 1


def _agreed(rows: list[list[float]]) -> list[float]:
    """A number counts if it is the same whichever of these lines is meant."""
    return [each[0] if len(set(each)) == 1 else math.nan for each in zip(*rows, strict=True)]


def _from_table(table: PrintedTable, outputs: Sequence[str], named: bool | None) -> Any:
    """Its columns go by their headings, unless the user gives them names that are quite new."""
    headings, (row,) = table
    bare = [plain(heading) for heading in headings]
    labels, is_out_of_order = list(headings), False
    for k, name in enumerate(outputs):
        if name not in headings and bare.count(plain(name)) == 1:
            labels[bare.index(plain(name))] = name
        alike = [j for j, each in enumerate(bare) if _resemble(plain(name), each)]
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


def _resemble(name: str, heading: str) -> bool:
    is_part = bool(name and heading) and (name in heading or name.startswith(heading))
    return is_part or bool(get_close_matches(name, [heading[:100]], cutoff=0.75))
