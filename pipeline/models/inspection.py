"""Load a Python model in the driver, to learn what it is made of."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from pipeline.models.contents import Contents
from pipeline.models.fingerprint import Fingerprint, is_users_module
from pipeline.models.places import shown
from pipeline.models.source import Source, load
from pipeline.models.watch import Accesses, watching
from pipeline.store.digest import sha256

#: What the last model added to `sys.path` and to `sys.modules`.
_folders: list[str] = []
_modules: dict[str, Any] = {}


def inspected(target: Any) -> tuple[Source, Contents]:
    """Raises `SourceError` if the target cannot be loaded."""
    accesses = Accesses()
    with _afresh(), watching(accesses, is_run=False):
        source = load(target)
    name = re.split(r"[:.]", source.name)[-1].strip("<> ")
    contents = Contents(name, source.digest, source.digest, {}, accesses=accesses)
    if code := source.bundle:
        contents.folder = Path(code.files[code.main].path).parent
        for file in code.files.values():
            contents.sources[shown(file.path)] = sha256(b"\n".join(file.text.splitlines()))
            contents.held.add(file.path)
        contents.sources[f"the function {name}"] = ""
        contents.mentions.add_code(code, target.rpartition(":" if ":" in target else ".")[2])
    elif isinstance(target, str):
        contents.mentions.imports.add(re.split(r"[:.]", target)[0])
    else:
        found = Fingerprint(source.object)
        contents.code = found.digest if found.has_wrappers else source.digest
        contents.sources[f"the function {name}, or a value that it uses,"] = contents.code
        contents.mentions.imports |= found.libraries
        contents.mentions.add_names(found.texts, {Path.cwd(), *found.folders})
    # What it imported in other ways, after changing sys.path say, may name files too.
    for path in accesses.read - contents.held:
        if path.endswith(".py") and os.path.isfile(path):
            contents.mentions.add_file(path)
    return source, contents


@contextmanager
def _afresh() -> Iterator[None]:
    """Keep one model's helpers from serving the next, and its habits from reaching the driver."""
    sys.path[:] = [entry for entry in sys.path if entry not in _folders]
    for name, module in _modules.items():
        if sys.modules.get(name) is module:
            del sys.modules[name]
    folders, modules = set(sys.path), set(sys.modules)
    try:
        with chdir(Path.cwd()), redirect_stdout(sys.stderr):
            yield
    finally:
        _folders[:] = [entry for entry in sys.path if entry not in folders]
        _modules.clear()
        new = {name: sys.modules[name] for name in set(sys.modules) - modules}
        _modules.update((name, module) for name, module in new.items() if is_users_module(module))
