"""Whether a program that ended with status 0 says that it failed."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from pipeline.models.call.printed_numbers import NUMBER
from pipeline.models.call.printed_text import is_text, last_part, pieces
from pipeline.models.call.run_folders import LOG_BYTES

_QUOTED = 200
_MOST_WARNINGS = 3
#: Sought only to warn, since a solver may well recover from any of these.
_TROUBLE = re.compile(
    r"(?:\b(?:not?|non|un|never)|n't|(?:fail\w*|unable) to)[ _-]?converge(?:d|nce)?\b"
    r"(?!\W*[=:]\s*(?:0|false|no)\b)"
    r"|\bconverge(?:d|nce)\W{1,8}(?:fail|not\b|no\b|false\b|f\b)"
    r"|\bdiverg(?:ed|ing|ence detected)\b(?!\W*[=:]\W*(?:0|false|no|f)\b)"
    r"|\bsingular matrix|\bmatrix is singular|\btime ?step too small"
    r"|\b(?:max(?:imum|\.)? (?:number of )?iterations|iteration limit) (?:\w+ )?(?:reach|exceed)"
    r"|\bstatus\W{1,8}(?:fail|error|abort)|\b(?:failed|aborted)\W{1,8}(?:true|yes)\b"
    r"|\b(?:ok|success|valid)\W{1,8}false\b"
    r"|\b(?:solver?|run|analysis|simulation|job) (?:has )?(?:failed|aborted)"
    rf"|^[ *!#\[]{{0,8}}(?:fatal|error(?=[:\]]| in\b))(?!:\s*{NUMBER}(?!\w))",
    re.IGNORECASE | re.MULTILINE,
)


class Doubts:
    """Warns once of each kind of line in a command, whatever its numbers."""

    def __init__(self) -> None:
        self._kinds: set[str] = set()

    def warn(self, doubts: Iterable[str]) -> None:
        for doubt in sorted(doubts):
            kind = re.sub(NUMBER, "0", doubt)
            if kind not in self._kinds and len(self._kinds) < _MOST_WARNINGS:
                self._kinds.add(kind)
                warnings.warn(doubt, stacklevel=1)


def judgement(
    fails_if: str | None,
    succeeds_if: str | None,
    streams: Mapping[str, IO[bytes]],
    files: Mapping[str, Path],
) -> str:
    """Why the run failed by the user's patterns, if it did. Both mappings go by name."""
    has_succeeded = succeeds_if is None
    for name, piece in _texts(streams, files):
        if fails_if is not None and (match := re.search(fails_if, piece, re.MULTILINE)):
            return f"model.fails_if matches {_line(match)!r} in {name}"
        has_succeeded = has_succeeded or bool(re.search(succeeds_if or "", piece, re.MULTILINE))
    return "" if has_succeeded else "model.succeeds_if matches nothing that it printed or wrote"


def trouble(streams: Sequence[IO[bytes]]) -> str:
    """A warning about a run that counts, though it speaks of failure."""
    for stream in streams:
        if match := _TROUBLE.search(last_part(stream, LOG_BYTES)):
            return (
                f"a run said {_line(match)!r}, but ended with status 0, so its results count. If "
                "such runs have failed, give model.fails_if a pattern that matches this line."
            )
    return ""


def _texts(
    streams: Mapping[str, IO[bytes]], files: Mapping[str, Path]
) -> Iterator[tuple[str, str]]:
    for name, stream in streams.items():
        yield from ((name, piece) for piece in pieces(stream))
    for name, path in files.items():
        with suppress(FileNotFoundError), path.open("rb") as file:
            yield from ((name, piece) for piece in pieces(file)) if is_text(file) else ()


def _line(match: re.Match[str]) -> str:
    """The line in which it starts, or as much of a long one as lies around it."""
    before = match.string[max(0, match.start() - _QUOTED // 2) : match.start()]
    after = match.string[match.start() : match.start() + _QUOTED]
    return " ".join((before.rpartition("\n")[2] + after.lstrip("\n").partition("\n")[0]).split())
