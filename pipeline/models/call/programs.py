"""Turn the settings of an external program into an adapter, with all the files that it needs."""

import os
import re
import shlex
import shutil
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pipeline.models.call.adapter import SEED
from pipeline.models.call.earlier_readings import STRICT
from pipeline.models.call.formats import format_faults
from pipeline.models.call.program import File, Program, template_text
from pipeline.models.call.run_folders import RunFolders
from pipeline.models.call.template import PLACEHOLDER, placeholders
from pipeline.models.identity.contents import Contents
from pipeline.models.identity.packages import files_in
from pipeline.models.settings import ModelSettings
from pipeline.store.digest import digest, file_digest, sha256
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs
from samplers.options import convert
from samplers.tables.text import read_bytes

#: The files for a run's folder travel with every job.
MAX_BYTES = 20_000_000
_VERDICTS = ("fails_if", "succeeds_if")
_SHELL_WORDS = {"<", ">", ">>", "2>", "2>&1", "|", "&&", "||", "&"}


def program_from(
    settings: ModelSettings, inputs: Inputs, shared: dict[str, Any]
) -> tuple[Program, Contents]:
    """The program, and all that it is made of."""
    first, *words = words_of(settings.command)
    executable = _executable(first)
    templates = _templates(settings.template)
    texts = [("model.command", word) for word in words]
    texts += [(path, template_text(template)) for path, template in templates.items()]
    seeded = _check_placeholders(texts, shared)
    _check_reading(settings)
    for fault in format_faults(texts, inputs):
        warnings.warn(fault, stacklevel=1)

    # What a run writes may well lie here too, from a try by hand, and is no part of the model.
    written = {Path(file.name) for file in templates.values()}
    written |= {Path(settings.output_file)} if settings.output_file else set()
    named = [word for word in words if names_file(word) and Path(word) not in written]
    in_place = {word: Path(word).absolute() for word in named if not _is_inside(word)}
    copied = [*(word for word in named if word not in in_place), *settings.files]
    files = _files(copied, written)
    # A bare name is looked up on each worker's own path, where the program may be another build.
    # Windows finds one in the working folder too, which a worker need not share.
    is_here = os.name == "nt" and executable.parent == Path.cwd()
    in_place |= {first: executable} if os.path.dirname(first) or is_here else {}
    program = Program(
        command=tuple(str(in_place.get(word, word)) for word in (first, *words)),
        templates=tuple(templates.values()),
        files=files,
        pinned=tuple((str(path), file_digest(path)) for path in in_place.values()),
        output_file=settings.output_file,
        pattern=settings.pattern,
        fails_if=settings.fails_if,
        succeeds_if=settings.succeeds_if,
        asked=settings.outputs,
        seeded=seeded,
        folders=RunFolders(settings.keep or False),
        **shared,
    )
    held = [*files, *sorted(templates.values())]
    # Saved runs do not keep their text, so those that these patterns never saw cannot serve.
    verdicts = {f"model.{key}": text for key in _VERDICTS if (text := getattr(settings, key))}
    parts = (
        [file_digest(in_place[word]) if word in in_place else word for word in words],
        file_digest(executable),
        [(file.name, file.data) for file in held],
        settings.output_file,
        settings.pattern,
        *verdicts.items(),
    )
    code = sha256(repr(parts))
    sources = {file.name: sha256(file.data) for file in files}
    sources |= {word: file_digest(path) for word, path in (in_place | {first: executable}).items()}
    sources |= {path: sha256(template.data) for path, template in templates.items()}
    sources["model.command"] = digest(words)
    sources["model.output_file or model.pattern"] = digest(settings.output_file, settings.pattern)
    sources |= {key: digest(text) for key, text in verdicts.items()}
    sources[STRICT] = ""
    contents = Contents(Path([*named, first][0]).stem, code, code, sources)
    mentions = contents.mentions
    for file in held:
        mentions.add_text(file.data, file.name)
    mentions.add_text(shlex.join([first, *words]).encode(errors="surrogateescape"), "command")
    for path in (executable, *in_place.values()):
        mentions.add_file(os.path.abspath(path))
        contents.held.add(os.path.abspath(path))
    contents.folder = next(iter(in_place.values()), Path.cwd() / first).parent
    contents.held |= {os.path.abspath(contents.folder / name) for name in written}
    return program, contents


def listed(given: str) -> Path:
    """An entry of `model.files`."""
    path = Path(os.path.expanduser(given))  # Leaves an unknown ~user as it is.
    if not path.exists():
        raise BadInput(f"model.files: there is no file or folder {given}.")
    return path


def run_name(template: str, is_listed: bool) -> str:
    """Its name in a run's folder. Those of a list keep their folders, which a solver may expect."""
    place = Path(template if is_listed and _is_inside(template) else Path(template).name)
    return re.sub(r"(?<=[^/])\.(template|tmpl|tpl)$", "", place.as_posix())


def _templates(given: str | tuple[str, ...] | None) -> dict[str, File]:
    """By their paths."""
    templates: dict[str, File] = {}
    for path in [given] if isinstance(given, str) else given or ():
        name = run_name(path, is_listed=not isinstance(given, str))
        for other in (other for other, file in templates.items() if file.name == name):
            raise BadInput(f"model.template: {other} and {path} would both be saved as {name}.")
        templates[path] = File(name, read_bytes(path))
    return templates


def _split(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "" if os.name == "nt" else "\\"  # On Windows, it is part of a path.
    return list(lexer)


def words_of(command: Any) -> Sequence[str]:
    try:
        given = _split(command) if isinstance(command, str) else command
    except ValueError as error:
        raise BadInput(f"model.command: got {command!r}: {str(error).lower()}.") from None
    words: tuple[str, ...] = convert(given, tuple[str, ...], "model.command")
    if not words:
        raise BadInput("model.command is empty; give a program and its arguments.")
    if found := _SHELL_WORDS.intersection(words):
        raise BadInput(
            f"model.command: {found.pop()!r} needs a shell, and the command runs without one. "
            "Put the line in a script, and name that."
        )
    return words


def _executable(word: str) -> Path:
    if found := shutil.which(os.path.expanduser(word)):  # Path would drop "./".
        return Path(found).absolute()
    advice = "It is neither on the PATH nor a file."
    if names_file(word):
        advice = f"Write ./{Path(word)} and make it executable, or name its interpreter first."
    raise BadInput(f"model.command: cannot run {word!r}. {advice}")


def _files(paths: Sequence[str], written: set[Path]) -> tuple[File, ...]:
    files: dict[Path, File] = {}
    room = MAX_BYTES
    for name, path in (pair for given in paths for pair in _contents(given)):
        if name in written and name not in map(Path, paths) and name.parent != Path():
            continue  # A folder that is copied in may well hold a template.
        if name in written:
            raise BadInput(
                f"model.files: {name} cannot be copied in, because each run writes its input or "
                "output file under that name. Leave it out of model.files."
            )
        if name not in files:
            if (room := room - path.stat().st_size) < 0:
                raise BadInput(
                    f"model: with {path}, the files to copy for each run exceed the limit of "
                    f"{MAX_BYTES / 1e6:g} MB. Give the program the absolute path of a large file "
                    "instead."
                )
            files[name] = File(
                name.as_posix(), read_bytes(path), path.stat().st_mode & 0o777 | 0o600
            )
    return tuple(files[name] for name in sorted(files))


def _contents(given: str) -> Iterator[tuple[Path, Path]]:
    """Each file's place in a run's folder, and here."""
    path = listed(given)
    root = Path() if _is_inside(str(path)) else path.parent
    return ((file.relative_to(root), file) for file in files_in(path))


def _check_placeholders(texts: Sequence[tuple[str, str]], shared: dict[str, Any]) -> bool:
    """Also tells whether one of them asks for a seed."""
    values: dict[str, Any] = {
        name: 1 if j in shared["integers"] else 1.0 for j, name in enumerate(shared["inputs"])
    }
    values |= {shared["inputs"][j]: names[0] for j, names in shared["categories"]}
    unused, seeded = dict(values), False
    for where, text in texts:
        for name, style in placeholders(text, values):
            if name == SEED and name not in values:
                values[SEED], seeded = 1, True
            if name not in values:
                raise unknown("input", name, values, where)
            unused.pop(name, None)
            try:
                format(values[name], style)
            except ValueError:
                usual = "10s" if isinstance(values[name], str) else "12.5e"
                raise BadInput(
                    f"{where}: {style!r} is not a valid format for {name!r}; try one such as "
                    f"{usual}."
                ) from None
    if unused:
        name = next(iter(unused))
        raise BadInput(
            f"model: the input {name!r} never reaches the program. "
            f"Write {{{{{name}}}}} in the file model.template, or in model.command."
        )
    return seeded


def _check_reading(settings: ModelSettings) -> None:
    if settings.output_file is not None and not _is_inside(settings.output_file):
        raise BadInput(
            f"model.output_file: got {settings.output_file}, but it must be a relative path "
            "inside the run's own folder, so that runs which are made at the same time do not "
            "overwrite each other's results."
        )
    for key in ("pattern", *_VERDICTS):
        if (text := getattr(settings, key)) is None:
            continue
        try:
            pattern = re.compile(text)
        except (re.error, OverflowError, RecursionError) as error:
            raise BadInput(
                f"model.{key}: this is not a valid regular expression: {error}."
            ) from None
        if key in _VERDICTS and pattern.search("") and pattern.search("\0"):
            raise BadInput(f"model.{key}: got {text!r}, which matches whatever the program prints.")


def names_file(word: str) -> bool:
    # Unlike Path.is_file, this takes a word that is too long for a file's name.
    return not PLACEHOLDER.search(word) and os.path.isfile(word)


def _is_inside(path: str) -> bool:
    return not Path(path).anchor and ".." not in Path(path).parts
