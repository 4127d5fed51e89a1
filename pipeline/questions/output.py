"""Where an answer goes that is a CSV file."""

import io
import sys
from collections.abc import Iterable


def write_table(
    lines: Iterable[str], out: str | None, overwrite: bool, section: str, what: str
) -> None:
    """To the file that the key `out` of `section` names, or else to standard output."""
    from pipeline.runs.csv_file import write_csv

    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # It is a file's content, whatever the locale.
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        sys.stdout.writelines(lines)
    else:
        write_csv(lines, out, overwrite, section)
        print(f"{out}: {what}")
