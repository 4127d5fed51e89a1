"""A study runs in its file's folder, so that its model is the same from wherever it is given.

Paths must then be restated: those of overrides start in the user's folder, and those that are
printed must be usable there.
"""

import os
from pathlib import Path
from typing import Any

from pipeline.cli.study_file import Key, StudyFile
from pipeline.questions.table import path_keys

_TARGETS = ("target", "_target_")


def restated(keys: dict[str, Any], study: StudyFile) -> dict[str, Any]:
    """`keys`, with paths that name the same files once the study's folder is the working one."""
    paths = path_keys()

    def walk(key: Key, value: Any) -> Any:
        name, is_own = ".".join(key), key in study.values and study.values[key] == value
        if name in paths:
            folder = study.folder if is_own else Path.cwd()
            return _each(value, lambda path: _absolute(path, folder))
        if is_own:
            return value
        if isinstance(value, dict):
            return {label: walk((*key, str(label)), each) for label, each in value.items()}
        if key[-1] in _TARGETS and isinstance(value, str):
            return _target(value, study.folder)
        if name == "model.command" and value is not None:
            return _command(keys["model"], study.folder)
        if name in ("model.template", "model.files"):
            return _each(value, lambda path: _from(study.folder, path))
        if name == "model.ignore":  # A bare pattern fits a file's name in any folder.
            return _each(value, lambda each: _from(study.folder, each) if _is_path(each) else each)
        return [walk((*key, ""), each) for each in value] if isinstance(value, list) else value

    return dict(walk((), keys))


def _each(value: Any, change: Any) -> Any:
    if isinstance(value, list):
        return [_each(each, change) if isinstance(each, str) else each for each in value]
    # What is no path is left to be refused as it was given.
    is_path = isinstance(value, str) and value.strip() and "://" not in value
    return change(value) if is_path else value


def _absolute(path: str, folder: Path) -> str:
    return path if path.startswith("~") else str(folder / path)


def _from(folder: Path, path: str) -> str:
    """As the study file would name it: a model's files are known by their relative paths."""
    if path.startswith("~") or Path(path).anchor:
        return path
    whole = Path(path).parent.resolve() / Path(path).name
    return str(whole.relative_to(folder) if whole.is_relative_to(folder) else whole)


def _is_path(pattern: str) -> bool:
    return Path(pattern).name != pattern or os.path.isdir(pattern)  # noqa: PTH112


def _target(target: str, folder: Path) -> str:
    place, _, name = target.strip().rpartition(":" if ":" in target else ".")
    if Path(module := f"{place.replace('.', '/')}.py").is_file():
        place = module
    return f"{_from(folder, place)}:{name}" if place.endswith(".py") else target


def _command(model: dict[str, Any], folder: Path) -> list[str]:
    from pipeline.models.call.programs import names_file, run_name, words_of

    first, *words = words_of(model["command"])
    if "/" in first or os.sep in first:
        first = os.path.join(os.curdir, _from(folder, first)) if first[0] != "~" else first  # noqa: PTH118  # Path would drop "./".
    # These name files in a run's own folder, whatever lies in the user's.
    given = model["template"] or []
    paths = [given] if isinstance(given, str) else given
    written = {Path(run_name(str(path), isinstance(given, list))) for path in paths}
    written |= {Path(str(model["output_file"]))}
    is_here = [names_file(word) and Path(word) not in written for word in words]
    return [first, *(_from(folder, w) if h else w for w, h in zip(words, is_here, strict=True))]
