"""Points as CSV, in the inputs' own names and units, with every digit."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from pipeline.models.user_model import integer_columns
from pipeline.store.csv_text import as_text
from samplers.base import Array
from samplers.inputs import Inputs


def heading(inputs: Inputs, *extra: str) -> list[str]:
    """The inputs' names and then ours, which give way to theirs."""
    names = list(inputs.names)
    for name in extra:
        while name in names:
            name += "_"
        names.append(name)
    return names


def rows_of(inputs: Inputs, x: Array) -> Iterator[list[float]]:
    integers = integer_columns(inputs)
    for point in x:
        row = point.tolist()
        for column in integers:
            row[column] = int(row[column])
        yield row


def csv_lines(rows: Iterable[Sequence[float | str]]) -> Iterator[str]:
    r"""
    >>> list(csv_lines([["=1+1", "a,b"], [-0.1, 3]]))
    ['\'=1+1,"a,b"\n', '-0.1,3\n']
    """
    line = io.StringIO()
    writer = csv.writer(line)  # Its own line ending makes it quote both \r and \n.
    for row in rows:
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
        yield line.getvalue().removesuffix("\r\n") + "\n"
        line.seek(0)
        line.truncate()
