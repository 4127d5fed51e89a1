"""Keep the modules that one model imported from serving the next, in a process that lives on."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pipeline.models.identity.fingerprint import is_users_module

#: The working folder in which each loading's code was last left.
_loadings: dict[str, str] = {}
#: What models have added to `sys.path` and to `sys.modules` since the last new loading.
_folders: set[str] = set()
_modules: dict[str, Any] = {}


@contextmanager
def own_imports(loading: str) -> Iterator[None]:
    """Run a model's code inside. `loading` is new for each command."""
    if loading not in _loadings:
        _loadings[loading] = os.curdir
        sys.path[:] = [entry for entry in sys.path if entry not in _folders]
        _folders.clear()
        while _modules:
            name, module = _modules.popitem()
            if sys.modules.get(name) is module:
                del sys.modules[name]
    folders, modules = set(sys.path), set(sys.modules)
    with suppress(OSError):  # The driver goes back to its own folder after a model's code.
        os.chdir(_loadings[loading])
    try:
        yield
    finally:
        with suppress(OSError):
            _loadings[loading] = os.getcwd()
        _folders.update(set(sys.path) - folders)
        new = {name: sys.modules[name] for name in sys.modules.keys() - modules}
        _modules.update((name, module) for name, module in new.items() if is_users_module(module))
