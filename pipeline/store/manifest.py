"""What a cube holds and what decided its numbers, as kept in the group's attributes."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from pipeline.store.digest import sha256
from pipeline.store.folder import RUNS, is_vacant
from pipeline.store.layout import (
    AXES,
    CELL,
    FORMAT_VERSION,
    GRID,
    KINDS,
    MAX_CELLS,
    MAX_ESTIMATES,
    chunk_shapes,
)
from samplers.errors import BadInput

ROOT = "zarr.json"


@dataclass(frozen=True)
class Manifest:
    """Axes only ever grow at their end, so that a stored chunk never has to move."""

    axes: dict[str, list[Any]]
    definitions: dict[str, dict[str, Any]]
    chunks: dict[str, list[int]]

    @classmethod
    def new(cls, axes: dict[str, list[Any]], definitions: dict[str, Any]) -> "Manifest":
        chunks = chunk_shapes({axis: len(labels) for axis, labels in axes.items()})
        return cls(axes, json.loads(json.dumps(definitions)), chunks)._within_limits()

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any], path: Path) -> "Manifest":
        text = attributes.get("manifest", "")
        if attributes.get("fingerprint") != sha256(text):
            raise BadInput(_damaged_root(path))
        return cls(**json.loads(text))

    def attributes(self) -> dict[str, str]:
        text = json.dumps(asdict(self))
        return {"manifest": text, "fingerprint": sha256(text)}

    def shape(self, axes: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.axes[axis]) for axis in axes)

    def merged(self, other: "Manifest", path: Path) -> "Manifest":
        """This manifest with all that `other` adds. Refuses to give one label two meanings."""
        definitions = {}
        for kind, stored in self.definitions.items():
            for label, asked in other.definitions[kind].items():
                for key, old, new in _differences(stored.get(label, asked), asked, ""):
                    raise BadInput(_conflict(path, kind, label, key, old, new))
            definitions[kind] = stored | other.definitions[kind]
        axes = {axis: list(dict.fromkeys(self.axes[axis] + other.axes[axis])) for axis in AXES}
        return replace(self, axes=axes, definitions=definitions)._within_limits()

    def _within_limits(self) -> "Manifest":
        for axes, limit, things in ((CELL, MAX_CELLS, "cells"), (AXES, MAX_ESTIMATES, "estimates")):
            if (count := math.prod(self.shape(axes))) > limit:
                raise BadInput(
                    f"grid: the cube would hold {count:,} {things}, and the limit is {limit:,}. "
                    "Split the grid over several stores."
                )
        return self


def read_root(path: Path, kind: str | None = None) -> dict[str, Any]:
    """The root metadata of a store that this project wrote, as plain JSON.

    With a `kind`, any other kind of store is refused.
    """
    try:
        root: dict[str, Any] = json.loads((path / ROOT).read_bytes())
        version = root["attributes"]["format_version"]
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
        is_cube = (path / "estimate").is_dir() and (path / "log10_scale").is_dir()
        if is_cube or ((path / RUNS).is_dir() and not is_vacant(path)):
            raise BadInput(_damaged_root(path)) from None
        what = "holds something other than results" if path.exists() else "does not exist"
        raise BadInput(f"store: {path} {what}. Give another path with store=<path>.") from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise BadInput(
            f"store: {path} has format version {version!r}, and this release reads versions "
            f"1 to {FORMAT_VERSION}. Upgrade sampling-pipeline, or give another path."
        )
    if not _is_sound(root, path):
        raise BadInput(_damaged_root(path))
    if kind not in (None, found := kind_of(root["attributes"])):
        raise BadInput(
            f"store: {path} holds {_in_words(found)}, and this command needs a store for "
            f"{_in_words(kind or GRID)}. Give another path with store=<path>."
        )
    return root


def attributes_of(path: Path, kind: str | None = None) -> dict[str, Any]:
    """A store's attributes; none if it does not exist yet."""
    return {} if is_vacant(path) else dict(read_root(path, kind)["attributes"])


def kind_of(attributes: Mapping[Any, Any]) -> str:
    """`grid`, `estimate`, or a study's name. In format 1 an estimate was listed as a case."""
    return str(attributes.get("case") or attributes.get("kind", GRID))


def arrays_in(root: Mapping[str, Any]) -> dict[str, Any]:
    """Each array's metadata, by name."""
    return dict((root.get("consolidated_metadata") or {}).get("metadata", {}))


def _is_sound(root: dict[str, Any], path: Path) -> bool:
    """Whether zarr can read the root, and this package its own part of that."""
    from zarr.core.group import GroupMetadata

    try:
        GroupMetadata.from_dict(json.loads(json.dumps(root)))
        attributes, arrays = root["attributes"], arrays_in(root)
        for key in attributes.keys() & {"settings", "models", "runs"}:
            json.loads(attributes[key] or "{}")
    except (AssertionError, AttributeError, KeyError, TypeError, ValueError):
        return False
    if arrays and attributes.get("kind", GRID) != GRID and "settings" not in attributes:
        return False
    return not arrays or "estimate" in arrays or not (path / "estimate").is_dir()


def _in_words(kind: str) -> str:
    return KINDS.get(kind, f"the study {kind}")


def _damaged_root(path: Path) -> str:
    return (
        f"store: {path / ROOT}, which says what the chunks mean, is missing or damaged. "
        "Restore it from a backup, or start again with store=<another path>."
        + " A store in the same folder will use its saved runs."
        * (path / RUNS).is_dir()
    )


def _differences(old: Any, new: Any, key: str) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for k, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, f"{key}[{k}]")
    elif old != new:
        yield key, old, new


def _conflict(path: Path, kind: str, label: str, key: str, old: Any, new: Any) -> str:
    if kind == "grid":
        what, way_on = f"grid.{label} is {old!r}", f"Set grid.{label}={old}"
    else:
        what = f"the {kind} {label!r} has {key} = {old!r}"
        way_on = f"Give the new {kind} a label of its own"
        if key == "revision":
            what = f"the {kind} {label!r} has changed: its revision is {old!r}"
    return (
        f"store: in {path} {what}, but now it is {new!r}, and their numbers cannot be mixed. "
        f"{way_on}, or start a new cube with store=<another path>."
    )
