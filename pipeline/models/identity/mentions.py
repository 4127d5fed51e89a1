"""The files that a model's code, scripts and templates name.

Programs and compiled libraries open files unseen by Python, so their names are sought in the text.
"""

import ast
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.models.identity import bundle
from pipeline.models.identity.places import is_installed, is_systems, is_virtual

#: The most names that are looked up for one text, and the largest script or template that is read.
MAX_NAMES, MAX_BYTES = 5_000, 20_000_000

_QUOTED = re.compile(r"\"([^\"\n]{1,300})\"|'([^'\n]{1,300})'")
_WORD = re.compile(r"[^\s\"'`=,;:()<>|&{}\[\]!#*]+")
_NUMBER = re.compile(r"[-+\d.eEdD]+")
_VARIABLE = re.compile(r"\$\{?(\w+)\}?")
_REDIRECTED = re.compile(r"(?:>>?|\btee(?: -a)? )[ \t]*(?:\"[^\"\n]*\"|'[^'\n]*'|\S+)")
_COMMENT = re.compile(r"^[ \t]*#(?!!|include).*", re.MULTILINE)
_FILE_NAME = re.compile(r"\S*[^\W\d]\S*\.[^\W\d]\w{0,7}")
_OWN_FOLDER = re.compile(
    r"\$\{?0|BASH_SOURCE|__file__|__dir|FindBin|%~dp0|argv\[0\]|path\[0\]|mfilename|info script",
    re.IGNORECASE,
)
#: Environment variables that differ between logins and batch jobs, and change no result.
#: The number of a task in an array of jobs usually does.
_INCIDENTAL = re.compile(
    r"_|(OLD)?PWD|HOME|USER|LOGNAME|SHELL|SHLVL|TERM|DISPLAY|HOSTNAME|PATH|TE?MP(DIR)?|JOB_ID"
    r"|(SLURM|PBS|LSB|SGE|SSH|XDG)_(?!\w*(TASK_ID|INDEX|ARRAYID|PROCID))\w+"
    r"|\w+_THREADS|\w*LICEN[CS]E\w*"
)


@dataclass
class Mentions:
    """
    Attributes
    ----------
    files
        Absolute paths, with those at which a named file is not yet.
    variables
        The environment variables that are named and set.
    imports
        The top-level names of the modules that the Python code imports.
    """

    files: set[str] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    _scanned: set[str] = field(default_factory=set)

    def add_names(self, names: Iterable[str], folders: Collection[Path]) -> None:
        """Look `names` up in `folders`, in the folders that they name, and on the PATH."""
        given = {name for name in names if 0 < len(name) < 1000 and not set(name) & set("\0\n")}
        given |= {word for name in given if " " in name for word in words(name)}
        variables = {name for name in given if name in os.environ}
        self.variables |= {name for name in variables if not _INCIDENTAL.fullmatch(name)}
        likely = sorted(given, key=lambda name: (not _FILE_NAME.fullmatch(name), name))[:MAX_NAMES]
        likely = [os.path.expanduser(name) for name in likely if name.strip("./ ")]
        near = {*folders, *(folder.parent for folder in folders)}
        named = {Path(path) for name in likely for path in _at(name, near) if os.path.isdir(path)}
        places = {*folders, *(folder for folder in named if not is_systems(str(folder)))}
        for name in likely:
            for path in _at(name, places):
                if os.path.isfile(path):
                    self.add_file(path)
            if _FILE_NAME.fullmatch(name):
                self.files.update(p for p in _at(name, folders) if _counts(p, is_there=False))
            if (program := shutil.which(name)) and not is_systems(program):
                self.add_file(os.path.abspath(program))

    def add_file(self, path: str) -> None:
        """A file that is used where it lies, and all that it names."""
        if path in self._scanned or not _counts(path, is_there=True):
            return
        self._scanned.add(path)
        self.files.add(path)
        with suppress(OSError), open(path, "rb") as file:
            if b"\0" not in (start := file.read(1024)) and os.path.getsize(path) <= MAX_BYTES:
                self.add_text(start + file.read(), path, in_place=True)

    def add_text(self, data: bytes, name: str, in_place: bool = False) -> None:
        """A script or an input file. One that is copied to a run's folder leaves its own behind."""
        if b"\0" in data[:1024] or name.lower().endswith((".csv", ".tsv", ".html", ".md")):
            return
        text, folder = data.decode(errors="surrogateescape"), Path(os.path.realpath(name)).parent
        folders = [folder] if in_place and _OWN_FOLDER.search(text) else []
        if name.endswith(".py") or re.match(r"#!.*python", text):
            with suppress(SyntaxError, ValueError):
                self._add_script(ast.parse(data), folders, [folder] if in_place else [])
                return
        text = _REDIRECTED.sub(" ", _COMMENT.sub("", re.sub(r"(?i)%~dp0[\\/]?", "", text)))
        found = {*words(text), *quoted(text), *_VARIABLE.findall(text)}
        found |= {os.path.expandvars(word) for word in found if "$" in word}
        # In $HERE/lib/common.sh, the part after the variable may well start from the own folder.
        found |= {word.partition("/")[2] for word in found if word.startswith(("$", "/"))}
        self.add_names(found, folders)
        if "python" in text:  # As in python -m solver.
            for module in re.findall(r"-m\s+([\w.]+)", text):
                self.add_module(module, [*folders, *map(Path, filter(os.path.isabs, found))])

    def add_code(self, code: bundle.Bundle, target: str) -> None:
        """The files of a Python model, without the parts that only its own script would run."""
        trees = {name: ast.parse(file.text) for name, file in code.files.items()}
        statements = [node for tree in trees.values() for node in tree.body if not _is_main(node)]
        used = {target.partition(".")[0], *(word for s in statements for word in _identifiers(s))}
        unused = [
            node
            for node in trees[code.main].body
            if isinstance(node, ast.FunctionDef) and node.name not in used
            if not node.decorator_list and not used & {"globals", "getattr", "eval"}
        ]
        self._scanned |= {file.path for file in code.files.values()}
        self.imports |= {name for tree in trees.values() for name in _imported(tree)}
        folders = {Path.cwd(), *(Path(file.path).parent for file in code.files.values())}
        self.add_names([text for s in statements if s not in unused for text in _texts(s)], folders)

    def add_module(self, name: str, roots: Iterable[Path]) -> None:
        """A module that another Python process imports, from `roots` or the PYTHONPATH."""
        searched = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        parts = name.split(".")
        for root in [*roots, *map(Path, searched)]:
            for k in range(len(parts)):
                stem = os.path.abspath(root.joinpath(*parts[: k + 1]))
                for path in (f"{stem}.py", f"{stem}/__init__.py", f"{stem}/__main__.py"):
                    if os.path.isfile(path):
                        self.add_file(path)

    def _add_script(self, tree: ast.Module, folders: list[Path], roots: list[Path]) -> None:
        self.add_names(_texts(tree), folders)
        self.imports.update(_imported(tree))
        near = [up for folder in roots for up in (folder, *folder.parents[:2])]
        packages = [folder.parent for folder in near if (folder / "__init__.py").is_file()]
        for module in {name.lstrip(".") for name in bundle.imports(tree)} - {""}:
            self.add_module(module, {*roots, *packages})


def words(text: str) -> set[str]:
    """
    >>> sorted(words("solve --deck=a/b.inp 1.5e3; exit"))
    ['--deck', 'a/b.inp', 'exit', 'solve']
    """
    return {word for word in set(_WORD.findall(text)) if not _NUMBER.fullmatch(word)}


def quoted(text: str) -> set[str]:
    return {one or other for one, other in _QUOTED.findall(text)}


def _at(name: str, folders: Iterable[Path]) -> set[str]:
    starts = [""] if os.path.isabs(name) else folders
    return set() if "\0" in name else {os.path.abspath(os.path.join(f, name)) for f in starts}


def _counts(path: str, is_there: bool) -> bool:
    if path.endswith(".log") or is_virtual(path) or (not is_there and os.path.lexists(path)):
        return False
    return not is_installed(path) and not (is_systems(path) and not path.startswith("/etc/"))


def _is_main(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"


def _identifiers(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name | ast.Attribute):
            yield node.id if isinstance(node, ast.Name) else node.attr


def _imported(tree: ast.AST) -> set[str]:
    return {name.partition(".")[0] for name in bundle.imports(tree)} - {""}


def _texts(tree: ast.AST) -> Iterator[str]:
    """Every string but the docstrings."""
    prose = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in prose:
            yield node.value
