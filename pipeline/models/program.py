"""An external program as a model: each run has a folder of its own, and no shell."""

import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from functions.statistics import Array
from pipeline.models.adapter import Adapter, EvaluationError
from pipeline.models.program_output import parse
from pipeline.store.digest import file_digest

#: `{{name}}`, or `{{name:10.4f}}` with a format.
PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]+)\}\}")
MAX_OUTPUT_BYTES = 20_000_000
_LAST_WORDS = 300


class File(NamedTuple):
    """A file for a run's folder."""

    name: str
    data: bytes
    mode: int = 0o644


@dataclass(frozen=True, kw_only=True)
class Program(Adapter):
    """Fills in the command and the template, runs the one, and reads the numbers that it gives.

    Attributes
    ----------
    pinned
        Files that are used where they are, each with the digest that it must still have.
    output_file
        Where the program writes its results; None for standard output.
    """

    command: tuple[str, ...]
    template: File | None = None
    files: tuple[File, ...] = ()
    pinned: tuple[tuple[str, str], ...] = ()
    output_file: str | None = None
    pattern: str | None = None

    @property
    def stops_itself(self) -> bool:
        return True

    def call(self, x: Array) -> Any:
        values = dict(zip(self.inputs, self.scalars(x), strict=True))
        with (
            tempfile.TemporaryDirectory(prefix="model-", ignore_cleanup_errors=True) as name,
            # Not pipes, which a child that outlives the program would hold open.
            tempfile.TemporaryFile() as printed,
            tempfile.TemporaryFile() as errors,
        ):
            folder = Path(name)
            self._furnish(folder, values)
            status = self._run([fill(word, values) for word in self.command], name, printed, errors)
            self._check_pinned()
            if status:
                ending = f"exited with status {status}"
                if status < 0:
                    ending = f"was killed by signal {-status} ({signal.strsignal(-status)})"
                said = _last_words(errors) or _last_words(printed)
                raise EvaluationError(f"the program {ending}: {said}".removesuffix(": "))
            if self.output_file is None:
                return parse(_text(printed), self.pattern, self.outputs)
            if not (folder / self.output_file).is_file():
                raise EvaluationError(f"the program wrote no file {self.output_file}")
            with (folder / self.output_file).open("rb") as written:
                return parse(_text(written), self.pattern, self.outputs)

    def _furnish(self, folder: Path, values: Mapping[str, float]) -> None:
        files = list(self.files)
        if self.template:
            text = fill(template_text(self.template), values)
            files.append(self.template._replace(data=text.encode(errors="surrogateescape")))
        for file in files:
            path = folder / file.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file.data)
            path.chmod(file.mode)

    def _run(self, command: list[str], folder: str, printed: IO[bytes], errors: IO[bytes]) -> int:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=errors,
                start_new_session=True,
            )
        except OSError as error:
            raise EvaluationError(f"cannot start {command[0]}: {error.strerror}") from None
        try:
            return process.wait(self.time_limit)
        except subprocess.TimeoutExpired:
            raise EvaluationError(f"no result within {self.time_limit:g} s") from None
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _check_pinned(self) -> None:
        for path, digest in self.pinned:
            if file_digest(Path(path)) != digest:
                raise EvaluationError(f"{path} is no longer the file that this run started with")


def template_text(template: File) -> str:
    """Text that encodes back to the same bytes, whatever their encoding and line ends."""
    return template.data.decode(errors="surrogateescape")


def placeholders(text: str, names: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """The name and the format of each placeholder."""
    return (_split(match[1], names) for match in PLACEHOLDER.finditer(text))


def fill(text: str, values: Mapping[str, float]) -> str:
    """Without a format, a value is written with all its digits.

    >>> fill("a={{a}} b={{ b:6.2f }} {other}", {"a": 0.1 + 0.2, "b": 3})
    'a=0.30000000000000004 b=  3.00 {other}'
    """

    def value(match: re.Match[str]) -> str:
        name, style = _split(match[1], values)
        return format(values[name], style)

    return PLACEHOLDER.sub(value, text)


def _split(inside: str, names: Mapping[str, float]) -> tuple[str, str]:
    if not inside.isascii():
        with suppress(UnicodeError):  # Bytes that are no UTF-8 are most likely from Windows.
            if re.search("[\udc80-\udcff]", inside):
                inside = inside.encode(errors="surrogateescape").decode("cp1252")
    inside = inside.strip()
    if inside in names or ":" not in inside:
        return inside, ""
    name, _, style = inside.rpartition(":")
    return name.strip(), style


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    if len(data := file.read(MAX_OUTPUT_BYTES + 1)) > MAX_OUTPUT_BYTES:
        raise EvaluationError(f"the program's output is over {MAX_OUTPUT_BYTES / 1e6:g} MB")
    return data.decode("utf-8-sig", errors="replace")


def _last_words(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LAST_WORDS))
    lines = file.read().decode(errors="replace").strip().splitlines()
    return " ".join(" ".join(lines[-2:]).split())
