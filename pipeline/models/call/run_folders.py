"""The folder in which a program runs, and what is kept of it afterwards."""

import errno
import os
import re
import shutil
import socket
import tempfile
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Literal
from uuid import uuid4

from pipeline.models.call.printed_text import last_part
from pipeline.models.call.process import end_marked

#: A log holds this much of the end of each stream.
LOG_BYTES = 1_000_000
#: Starts the part of a failed run's reason that is its own even where the cause is common.
LOG_IS = " Its log is "
_QUOTED = 400
#: The bytes in a block of a disk, and as many as show that it has not just been full.
_BLOCK, _PLENTY = 4096, 10**9
_ERROR = re.compile(
    r"\b(error|fatal|abort(ed|ing)?|failed|exception|severe)\b|\wError\b|\bsegmentation fault", re.I
)
_HARMLESS = re.compile(r"\b(no|0|without) (error|fail)|^[\w .]*error *[=:] *[-+\d.e]+$", re.I)


@dataclass(frozen=True)
class RunFolders:
    """Those of one command.

    Attributes
    ----------
    keep
        Whether the files of all runs are kept, or of the failed ones. Their logs always are.
    place, label
        The folder for what is kept, and its name in messages. Without one, nothing is.
    """

    keep: bool | Literal["failed"] = False
    place: str | None = None
    label: str = ""
    prefix: str = field(default_factory=lambda: f"model-{uuid4().hex[:12]}-")
    host: str = field(default_factory=socket.gethostname)

    def new(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix=self.prefix, ignore_cleanup_errors=True)

    def save(
        self, key: int, folder: Path, heading: str, streams: Sequence[IO[bytes]], failed: bool
    ) -> str:
        """Keep what is wanted of a run, in place of any earlier try. Says where its log is."""
        if self.place is None:
            return ""
        target = Path(self.place, name := f"{key:016x}")
        keeps_files = self.keep is True or (self.keep and failed)
        shutil.rmtree(target, ignore_errors=True)
        try:
            if failed or keeps_files:
                target.parent.mkdir(parents=True, exist_ok=True)
                parts = [heading.encode(errors="replace"), *map(_end, streams)]
                target.with_suffix(".log").write_bytes(b"\n".join(parts))
            else:
                target.with_suffix(".log").unlink(missing_ok=True)
            if keeps_files:
                shutil.move(folder, target)
        except OSError as error:  # The run's result is worth more than its files.
            return f"{LOG_IS}not kept: {error.strerror}."
        if (host := socket.gethostname()) != self.host:
            return f"{LOG_IS}{target}.log on {host}"
        return f"{LOG_IS}{os.path.join(self.label, name)}.log"

    def clear(self) -> None:
        """Remove what killed workers have left on this machine."""
        for folder in Path(tempfile.gettempdir()).glob(f"{self.prefix}*"):
            end_marked(folder.name)
            shutil.rmtree(folder, ignore_errors=True)


def lack_of_room(folder: Path, results: IO[bytes]) -> str:
    """Says so if the disk is full. Few programs notice that their output was cut short."""
    size = results.seek(0, os.SEEK_END)
    results.seek(max(0, size - 1))
    # Another run may have made room since, but a cut leaves a line that ends with the block.
    is_cut = size > 0 and size % _BLOCK == 0 and results.read(1) not in b"\n\0"
    is_full = is_cut and shutil.disk_usage(folder).free < _PLENTY
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"." * _BLOCK)
    except OSError as error:
        is_full |= error.errno in (errno.ENOSPC, errno.EDQUOT)
    return is_full * (
        f"the disk of {folder.parent} is full, so the program's output may be cut short. Make "
        "room there, or set TMPDIR to another folder"
    )


def complaint(streams: Sequence[IO[bytes]], or_last_words: bool) -> str:
    """A program's first errors, each with the indented lines that continue it, in one line."""
    texts = [last_part(stream, LOG_BYTES).splitlines() for stream in reversed(streams)]
    found: list[str] = []
    for lines in texts:
        depth = None
        for line in lines:
            indent = len(line) - len(line.lstrip())
            if _ERROR.search(line) and not _HARMLESS.search(line[:200].strip()):
                depth = indent
            elif depth is None or indent <= depth or not line.strip():
                depth = None
                continue
            found.append(line)
    if not found and or_last_words:
        ends = (deque(filter(str.strip, lines), maxlen=2) for lines in texts)
        found = list(next(filter(None, ends), ()))
    said = " ".join(" ".join(dict.fromkeys(found)).split())
    said = "".join(filter(str.isprintable, said[: 2 * _QUOTED]))
    return said if len(said) <= _QUOTED else f"{said[: _QUOTED - 3]}..."


def _end(stream: IO[bytes]) -> bytes:
    stream.seek(max(0, stream.seek(0, os.SEEK_END) - LOG_BYTES))
    return stream.read()
