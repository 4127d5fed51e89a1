"""Points and runs as CSV, in the inputs' own names and units, with every digit."""

import csv
import filecmp
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pipeline.models.input_table import integer_columns
from pipeline.store.atomic import replacing
from pipeline.store.csv_text import as_text
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs


def heading(first: Sequence[str], *extra: str) -> list[str]:
    """The `first` names and then the others, which give way to those before them."""
    names = dict.fromkeys(first)
    for name in extra:
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def rows_of(inputs: Inputs, x: Array) -> Iterator[list[float | str]]:
    integers, categories = integer_columns(inputs), inputs.categories
    for point in x:
        row = point.tolist()
        for column in integers:
            row[column] = int(row[column])
        for column, names in categories:
            row[column] = names[row[column]]
        yield row


def csv_lines(rows: Iterable[Sequence[float | str]]) -> Iterator[str]:
    r"""NaN is a blank.

    >>> list(csv_lines([["=1+1", "a,b"], [-0.1, 3, float("nan")]]))
    ['\'=1+1,"a,b"\n', '-0.1,3,\n']
    """
    line = io.StringIO()
    writer = csv.writer(line)  # Its own line ending makes it quote both \r and \n.
    for row in rows:
        writer.writerow([as_text(c) if isinstance(c, str) else c if c == c else "" for c in row])
        yield line.getvalue().removesuffix("\r\n") + "\n"
        line.seek(0)
        line.truncate()


def write_csv(lines: Iterable[str], out: str, overwrite: bool, section: str) -> None:
    """The file appears whole or not at all. One that differs is replaced only on request."""
    try:
        path = Path(out).expanduser().resolve()
        is_odd = "://" in out or path.suffix.lower() in (".xlsx", ".xls")
        if is_odd or (path.exists() and not path.is_file()):
            raise BadInput(
                f"{section}.out: got {out!r}, but it must name a CSV file on this machine."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            with draft.open("x", encoding="utf-8", errors="replace", newline="") as file:
                file.writelines(lines)
            if path.exists() and not overwrite and not filecmp.cmp(draft, path, shallow=False):
                raise BadInput(
                    f"{section}.out: {out} exists, and holds something else. "
                    f"Give another name, or add {section}.overwrite=true."
                )
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"{section}.out: cannot write {out}: {cause}.") from None
