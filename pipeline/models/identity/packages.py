"""The installed packages that a model uses."""

import importlib.util
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from pipeline.cluster.environment import PACKAGES
from pipeline.models.identity.places import is_installed


def survey(modules: Iterable[str]) -> tuple[dict[str, str], set[str]]:
    """The versions of the packages behind these top-level modules and of all that they require.

    Also gives the files of those that come from no package index. Such a package is the user's own
    code, which may well change and keep its version.
    """
    versions: dict[str, str] = {}
    files: set[str] = set()
    waiting = []
    for module in set(modules) - sys.stdlib_module_names - set(PACKAGES):
        if places := [place for place in _places(module) if is_installed(str(place))]:
            found = _distributions([module]) or _distributions(_owners().get(module, []))
            waiting += found
            if not found or any(each.read_text("direct_url.json") for each in found):
                files |= {str(file) for place in places for file in files_in(place)}
    while waiting:
        package = waiting.pop()
        if (name := package.name) not in versions:
            versions[name] = package.version
            needs = (line for line in package.requires or () if "extra" not in line)
            waiting += _distributions(re.split(r"[^\w.-]", line)[0] for line in needs)
    return versions, files


def files_in(path: Path) -> list[Path]:
    """A file itself, or those in a folder and below it."""
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file for file in found if file.is_file() and "__pycache__" not in file.parts]


def _places(module: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return []
    found = spec and (spec.submodule_search_locations or [spec.origin or ""])
    return [Path(place) for place in found or () if place]


def _distributions(names: Iterable[str]) -> list[metadata.Distribution]:
    return [each for name in names for each in list(metadata.distributions(name=name))[:1]]


_owners = cache(metadata.packages_distributions)  # It reads every package's list of files.
