"""An external program as a model: each run has a folder of its own, and no shell."""

import math
import shlex
import signal
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from functions.statistics import Array
from pipeline.cluster.environment import thread_variables
from pipeline.models.call import process
from pipeline.models.call.adapter import SEED, Adapter, seed_of
from pipeline.models.call.printed_names import is_flag
from pipeline.models.call.printed_text import whole_text
from pipeline.models.call.program_output import parse
from pipeline.models.call.reading import Aside
from pipeline.models.call.run_folders import RunFolders, complaint, lack_of_room
from pipeline.models.call.success import judgement, trouble
from pipeline.models.call.template import fill
from pipeline.models.curves import names_in
from pipeline.models.errors import EvaluationError
from pipeline.models.identity.watch import Accesses
from pipeline.store.digest import file_digest

_STREAMS = ("its standard output", "its standard error")
#: Where the present job collects what the user should be warned of.
_doubts: ContextVar[set[str]] = ContextVar("doubts")


class File(NamedTuple):
    """A file for a run's folder."""

    name: str
    data: bytes
    mode: int = 0o644


@dataclass(frozen=True, kw_only=True)
class Program(Adapter):
    """Fills in the command and the templates, runs the one, and reads the numbers that it gives.

    Attributes
    ----------
    pinned
        Files that are used where they are, each with the digest that it must still have.
    output_file
        Where the program writes its results; None for standard output.
    asked
        The outputs that the user named.
    """

    command: tuple[str, ...]
    templates: tuple[File, ...] = ()
    files: tuple[File, ...] = ()
    pinned: tuple[tuple[str, str], ...] = ()
    output_file: str | None = None
    pattern: str | None = None
    fails_if: str | None = None
    succeeds_if: str | None = None
    asked: tuple[str, ...] = ()
    folders: RunFolders = field(default_factory=RunFolders)

    @property
    def stops_itself(self) -> bool:
        return True

    @contextmanager
    def watched(self, seen: Accesses) -> Iterator[None]:
        token = _doubts.set(seen.doubts)
        try:
            yield
        finally:
            _doubts.reset(token)

    def call(self, x: Array, key: int = 0) -> Any:
        values = dict(zip(self.inputs, self.scalars(x), strict=True))
        values |= {SEED: seed_of(key)} if self.seeded else {}
        command = [fill(word, values) for word in self.command]
        heading = "".join(f"{name} = {value}\n" for name, value in values.items())
        heading += f"$ {shlex.join(command)}\n"
        with (
            self.folders.new() as name,
            # Not pipes, which a child that outlives the program would hold open.
            tempfile.TemporaryFile() as printed,
            tempfile.TemporaryFile() as errors,
        ):
            folder, streams = Path(name), (printed, errors)

            def explained(problem: str, has_ended_badly: bool = False) -> EvaluationError:
                said = complaint(streams, or_last_words=has_ended_badly)
                text = f"{problem}{':' if has_ended_badly else '. It said:'} {said}"
                log = self.folders.save(key, folder, heading, streams, failed=True)
                text = text if said else problem
                return EvaluationError(f"{text.removesuffix('.')}.{log}" if log else text)

            given = self._furnish(folder, values)
            if ending := self._run(command, name, streams):
                raise explained(ending, has_ended_badly=True)
            try:
                self._judge(folder, streams, given)
                result = self._result(folder, streams)
            except EvaluationError as error:
                raise explained(str(error)) from None
            if not (lacking := self._lacking(result)):
                self.folders.save(key, folder, heading, streams, failed=False)
                return result
            names = [label for label in lacking if isinstance(label, str)]
            offered = [label for label in result if label not in lacking] if names else []
            offered = [label for label in offered if not isinstance(result[label], Aside)]
            names = names or [f"its output {int(k) + 1}" for k in lacking]
            problem = f"the program gave no number for {', '.join(names)[:200]}"
            failure = explained(problem + f", only for {', '.join(offered)[:200]}" * bool(offered))
            # Each of those outputs fails alone, with this as its reason.
            if isinstance(result, dict):
                return result | dict.fromkeys(lacking, failure)
            return [failure if k in lacking else value for k, value in enumerate(result)]

    def _furnish(self, folder: Path, values: Mapping[str, Any]) -> dict[str, bytes]:
        """Gives what each file holds."""
        given = {}
        filled = (
            each._replace(data=fill(template_text(each), values).encode(errors="surrogateescape"))
            for each in self.templates
        )
        for file in (*self.files, *filled):
            path = folder / file.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file.data)
            path.chmod(file.mode)
            given[file.name] = file.data
        return given

    def _run(self, command: list[str], folder: str, streams: Sequence[IO[bytes]]) -> str:
        """How the program ended, unless that was well."""
        environment = thread_variables(self.threads)
        try:
            status = process.run(command, folder, environment, streams, self.time_limit)
        except OSError as error:
            raise EvaluationError(f"cannot start {command[0]}: {error.strerror}") from None
        if status is None:
            return f"no result within {self.time_limit:g} s"
        for path, digest in self.pinned:
            if file_digest(Path(path)) != digest:
                raise EvaluationError(f"{path} is no longer the file that this run started with")
        if status < 0:
            return f"the program was killed by signal {-status} ({signal.strsignal(-status)})"
        return f"the program exited with status {status}" if status else ""

    def _judge(self, folder: Path, streams: Sequence[IO[bytes]], given: dict[str, bytes]) -> None:
        """The user's patterns are sought in all that the run printed or wrote."""
        if self.fails_if is None and self.succeeds_if is None:
            return
        files = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
        written = {
            name: path
            for name, path in files.items()
            if path.is_file() and (name == self.output_file or not _holds(path, given.get(name)))
        }
        named = dict(zip(_STREAMS, streams, strict=True))
        if reason := judgement(self.fails_if, self.succeeds_if, named, written):
            raise EvaluationError(reason)

    def _result(self, folder: Path, streams: Sequence[IO[bytes]]) -> Any:
        with ExitStack() as stack:
            if self.output_file is not None:
                if not (path := folder / self.output_file).is_file():
                    raise EvaluationError(f"the program wrote no file {self.output_file}")
                streams = [stack.enter_context(path.open("rb")), *streams]
            if problem := lack_of_room(folder, streams[0]):
                raise EvaluationError(problem)
            has_unknown_letters = any("\ufffd" in name for name in names_in(self.outputs))
            text = whole_text(streams[0], r"\r" in (self.pattern or ""), has_unknown_letters)
            outputs, known, doubts = names_in(self.outputs), self.known or (), list[str]()
            result = parse(text, self.pattern, outputs, self.named, known, self.asked, doubts)
            if self.succeeds_if is None and not any(map(is_flag, self.asked)):
                doubts.append(trouble(streams))
        _doubts.get(set()).update(filter(None, doubts))
        return result

    def _lacking(self, result: Any) -> list[str | int]:
        """The names or places of the wanted outputs that have no number."""
        if not isinstance(result, dict):
            return [k for k, value in enumerate(result) if _is_blank(value)]
        wanted = () if self.named is False else self.outputs or result
        return [name for name in wanted if _is_blank(result.get(name))]


def template_text(template: File) -> str:
    """Text that encodes back to the same bytes, whatever their encoding and line ends."""
    return template.data.decode(errors="surrogateescape")


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _holds(path: Path, data: bytes | None) -> bool:
    return data is not None and path.stat().st_size == len(data) and path.read_bytes() == data
