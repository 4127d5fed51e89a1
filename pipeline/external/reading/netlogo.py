"""The tables of NetLogo's BehaviorSpace: a run's number, its settings, the step and the results."""

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pipeline.external.reading.rows import ResultsTable
from pipeline.external.reading.source import Source
from samplers.errors import BadInput

_RUN, _STEP = "[run number]", "[step]"


def is_table(source: Source) -> bool:
    """BehaviorSpace's other layouts have a column for each run, or statistics, and are refused."""
    if source.headings[:1] == [_RUN] and _STEP in source.headings:
        return True
    if source.above and str(source.above[0][0]).startswith("BehaviorSpace results"):
        raise BadInput(
            f"{source.where}: this is not the table output of BehaviorSpace, which has the columns "
            f"{_RUN} and {_STEP}. Run the experiment with table output."
        )
    return False


def final_steps(table: ResultsTable, used: Collection[int]) -> ResultsTable:
    """Each run's last row. Of the columns before the results, only those `used` keep a role."""
    source, at = table.source, table.source.headings.index(_STEP)
    run, step = table.columns[0].values, table.columns[at].values
    if (blank := np.isnan(run + step)).any():
        raise BadInput(f"{table.place(int(blank.argmax()))}: {_RUN} and {_STEP} must be numbers.")
    order = np.lexsort((step, run))
    # Runs of two experiments in one file share their numbers, but not their settings.
    is_same_run = run[order[1:]] == run[order[:-1]]
    is_clash = step[order[1:]] == step[order[:-1]]
    has_steps = bool((is_same_run & ~is_clash).any())
    for j, column in enumerate(table.columns[1:at], 1):
        cells = np.where(column.numeric, column.values, column.cells["text"])
        if has_steps:
            is_clash |= cells[order[1:]] != cells[order[:-1]]
        if j not in used and np.ptp(cells) and "seed" not in column.heading:
            warnings.warn(
                f"{source.head_place}: the experiment varies {column.heading!r}, which is not "
                "among the inputs. The results are those of all its values together.",
                stacklevel=1,
            )
    if has_steps:
        if (is_clash := is_clash & is_same_run).any():
            raise BadInput(
                f"{table.place(int(order[1:][is_clash][0]))}: another run has this run's number. "
                "Keep the rows of one experiment."
            )
        table = table.take(np.sort(last := order[np.append(~is_same_run, True)]))
        steps = " to ".join(dict.fromkeys(f"{f(step[last]):.0f}" for f in (np.min, np.max)))
        warnings.warn(
            f"{source.where}: each run has a row for several steps. Only its last is used, which "
            f"is step {steps}.",
            stacklevel=1,
        )
    headings = [text * (j > at or j in used) for j, text in enumerate(source.headings)]
    return replace(table, source=replace(source, headings=headings))
