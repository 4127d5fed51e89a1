"""Plain text for people: tables, lists, durations and sizes."""

import shlex
import sys
from collections.abc import Sequence
from subprocess import list2cmdline


def table(rows: Sequence[Sequence[str]], left: int = 1, gap: int = 2) -> str:
    """Aligned columns, of which the first `left` are text and the others numbers.

    >>> print(table([["sampler", "n"], ["lhs", "1,000"]]))
    sampler      n
    lhs      1,000
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        (" " * gap).join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def first_few(title: str, items: Sequence[str], most: int = 5) -> str:
    """A titled list, cut short where it is long."""
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return "\n  ".join([title, *items[:most], *rest])


def command_line(words: Sequence[str]) -> str:
    """As it is typed on this system. cmd.exe knows no single quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    # With a space in front, a word is always put in quotes.
    quoted = (w if shlex.quote(w) == w else '"' + list2cmdline([f" {w}"])[2:] for w in words)
    return " ".join(quoted)


def counted(count: int, thing: str) -> str:
    """
    >>> counted(1, "run"), counted(1200, "cell")
    ('1 run', '1,200 cells')
    """
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def in_words(items: Sequence[str], most: int = 3) -> str:
    """
    >>> in_words(["a"]), in_words(["a", "b", "c"]), in_words(list("abcde"))
    ('a', 'a, b and c', 'a, b, c and 2 more')
    """
    shown = [*items[:most], *[f"{len(items) - most:,} more"] * (len(items) > most)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def duration(seconds: float) -> str:
    """
    >>> duration(42), duration(600), duration(90_000), duration(4e5), duration(0.034)
    ('42 s', '10 min', '25.0 h', '5 days', '0.034 s')
    """
    if seconds >= 259_200:
        return f"{seconds / 86_400:,.0f} days"
    if 0.001 < seconds < 10:
        return f"{seconds:.2g} s"
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def size(count: float) -> str:
    """
    >>> size(1_728_000)
    '1.7 MB'
    """
    units = {"GB": 1e9, "MB": 1e6, "kB": 1e3}
    unit = next((unit for unit, factor in units.items() if count >= factor), "kB")
    return f"{count / units[unit]:,.1f} {unit}"
