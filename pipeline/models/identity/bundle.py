"""A user's file and the modules of theirs that it imports, held as text and run from memory.

Python's own import would serve a stale module after an edit, need the files on every worker, and
confuse a user's `functions.py` with this package.
"""

import ast
import builtins
import hashlib
import importlib.util
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from pipeline.models.identity.places import is_users

_LOCK = threading.RLock()


@dataclass(frozen=True)
class File:
    """A module's source. A folder without `__init__.py` has an empty one."""

    path: str
    text: bytes

    @property
    def is_package(self) -> bool:
        return self.path.endswith("__init__.py")


@dataclass(frozen=True)
class Bundle:
    """`files` by module name. `token` makes each loading run them anew, once per process."""

    main: str
    files: dict[str, File] = field(compare=False)
    roots: tuple[str, ...]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def digest(self) -> str:
        texts = sorted((name, file.text.splitlines()) for name, file in self.files.items())
        return hashlib.blake2b(repr((self.main, texts)).encode()).hexdigest()

    def run(self) -> ModuleType:
        with _LOCK:
            return _importer(self).module(self.main)


def of_file(path: Path) -> Bundle:
    path = path.resolve()
    file, root, name = File(str(path), path.read_bytes()), path.parent, path.stem.replace(".", "_")
    if any(each.startswith(".") for each in imports(ast.parse(file.text, file.path))):
        name = f"{root.name}.{name}".removesuffix(".__init__")
        while ((root := root.parent) / "__init__.py").is_file():
            name = f"{root.name}.{name}"
    return _collect(name, file, [path.parent, root, Path.cwd()])


def of_module(name: str) -> Bundle | None:
    """The bundle of a module of the user's, in the working folder or on the path; else None."""
    for root in map(Path, [".", *sys.path]):
        if file := _find(name, [root]):
            return _collect(name, file, [root.resolve()])
    return None


def _collect(main: str, file: File, roots: list[Path]) -> Bundle:
    files, waiting = {}, [(main, file)]
    while waiting:
        name, file = waiting.pop()
        if name in files:
            continue
        files[name] = file
        if parent := name.rpartition(".")[0]:
            folder = Path(file.path).parents[file.is_package]
            empty = File(str(folder / "__init__.py"), b"")
            waiting.append((parent, _find(parent, [folder.parents[parent.count(".")]]) or empty))
        waiting += [(n, found) for n in _imports(name, file) if (found := _find(n, roots))]
    return Bundle(main, files, tuple(dict.fromkeys(map(str, roots))))


def _find(name: str, roots: Sequence[Path]) -> File | None:
    for root in roots:
        stem = root.joinpath(*name.split("."))
        for path in (stem / "__init__.py", Path(f"{stem}.py")):
            if path.is_file() and is_users(str(path.absolute())):
                return File(str(path.absolute()), path.read_bytes())
    return None


def imports(tree: ast.AST) -> Iterator[str]:
    """Every name that may be a module which the code imports, with a dot for each level up."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (node.module or "")
            joint = "." if node.module else ""
            yield from (base, *(base + joint + alias.name for alias in node.names))


def _imports(name: str, file: File) -> Iterator[str]:
    for each in imports(ast.parse(file.text, file.path)):
        yield _absolute(rest := each.lstrip("."), len(each) - len(rest), name, file)


def _absolute(name: str, level: int, importer: str, file: File) -> str:
    parts = importer.split(".") + ["__init__"] * file.is_package
    return ".".join(filter(None, [*parts[:-level], name])) if level else name


class _Importer:
    """Runs a bundle's modules, and serves their `import` statements from the bundle first."""

    def __init__(self, bundle: Bundle) -> None:
        self.files = bundle.files
        self.modules: dict[str, ModuleType] = {}
        # Last on the path, for what cannot be bundled: compiled modules, imports by computed name.
        sys.path += [root for root in bundle.roots if root not in sys.path]

    def module(self, name: str) -> ModuleType:
        parent, _, child = name.rpartition(".")
        package = self.module(parent) if parent else None
        if name in self.modules:
            return self.modules[name]
        if name not in self.files:
            return importlib.import_module(f"{package.__name__}.{child}" if package else name)
        file = self.files[name]
        alias = f"{package.__name__}.{child}" if package else _alias(name, file)
        spec = importlib.util.spec_from_file_location(alias, file.path)
        module = importlib.util.module_from_spec(spec) if spec else ModuleType(alias)

        serve = partial(self._import, name)
        vars(module).update(__builtins__=vars(builtins) | {"__import__": serve}, __bundled__=True)
        self.modules[name] = module
        if alias not in sys.modules or hasattr(sys.modules[alias], "__bundled__"):
            sys.modules[alias] = module
        try:
            exec(compile(file.text, file.path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del self.modules[name]
            if sys.modules.get(alias) is module:
                del sys.modules[alias]
            raise
        if package:
            setattr(package, child, module)
        return module

    def _import(
        self,
        importer: str,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> Any:
        absolute = _absolute(name, level, importer, self.files[importer])
        top = absolute.partition(".")[0]
        # A model in statistics.py that imports statistics means the library's.
        if top not in self.files or (top == importer and not self.files[top].is_package):
            return builtins.__import__(name, globals, locals, fromlist, level)
        with _LOCK:
            module = self.module(absolute)
            for item in fromlist or ():
                if f"{absolute}.{item}" in self.files and not hasattr(module, item):
                    setattr(module, item, self.module(f"{absolute}.{item}"))
            return module if fromlist else self.module(top)


_importer = lru_cache(maxsize=16)(_Importer)


def _alias(name: str, file: File) -> str:
    """A top-level module's own name, unless a library goes by it."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None) or ""
    else:
        spec = importlib.util.find_spec(name)
        origin = (spec and spec.origin) or file.path
    return name if is_users(origin) else f"_users_{name}"
