"""Where an answer goes that is a file: a table or a report."""

import io
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from pipeline.config.request import Request
from pipeline.config.settings import Settings
from pipeline.progress import notice
from samplers.errors import BadInput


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


def print_report(request: Request, write: Callable[[Path, Settings], list[Path]]) -> None:
    """The answer stands without its page, so nothing that happens here fails the command."""
    if not request.settings.report:
        return
    try:
        print(f"Report:  {write(request.store, request.settings)[0]}")
    except BadInput as error:
        notice(f"Warning: {error}")
    except Exception as error:
        notice(f"Warning: the report could not be made ({error!r}). The results are kept.")
