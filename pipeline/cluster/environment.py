"""What every process that runs jobs must share: the same code, and one thread for numerics."""

import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path

PACKAGES = ("cases", "functions", "pipeline", "samplers")
ROOT = Path(__file__).resolve().parents[2]


def thread_variables(threads: int) -> dict[str, str]:
    names = [f"{library}_NUM_THREADS" for library in ("OMP", "MKL", "OPENBLAS", "BLIS")]
    return dict.fromkeys([*names, "VECLIB_MAXIMUM_THREADS"], str(threads))


#: A threaded sum depends on the number of threads in its last bits.
ONE_THREAD = thread_variables(1)


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Limit the libraries that are loaded, and through the environment all that start later."""
    from threadpoolctl import threadpool_limits

    with ExitStack() as restore, threadpool_limits(threads):
        for name, value in thread_variables(threads).items():
            if name in os.environ:
                restore.callback(os.environ.update, {name: os.environ[name]})
            else:
                restore.callback(os.environ.pop, name, None)
            os.environ[name] = value
        yield


def search_path() -> list[str]:
    """`sys.path` for a child process, with folders that would hide our packages moved last."""
    folders = [Path(entry).resolve() for entry in sys.path]
    return [str(folder) for folder in sorted(folders, key=_hides_a_package)]


def import_our_packages() -> None:
    """For a user's script or notebook, whose folder may hold a functions.py of their own."""
    for name in PACKAGES:
        spec = None if name in sys.modules else find_spec(name)
        file = spec.origin if spec else getattr(sys.modules.get(name), "__file__", None)
        if not file or Path(file).resolve().parent == ROOT / name:
            continue
        clash = f"{file} has the name of sampling-pipeline's own package {name!r}"
        cure = f"Rename it, say to my_{name}{'' if file.endswith('__init__.py') else '.py'}"
        if name in sys.modules:
            raise ImportError(f"{clash}, and is imported in its place. {cure}, and restart Python.")
        ours = spec_from_file_location(name, ROOT / name / "__init__.py")
        assert ours
        assert ours.loader
        sys.modules[name] = module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])
        warnings.warn(f"{clash}, which `import {name}` gives from now on. {cure}.", stacklevel=3)


def python_calling(function: Callable[..., None], *arguments: str) -> list[str]:
    """The command for a fresh interpreter that makes this call, with garbage collection off."""
    module, name, end = function.__module__, function.__name__, 1 + len(arguments)
    code = (
        f"import gc, sys; gc.disable(); sys.path[:] = sys.argv[{end}:]; "
        f"from {module} import {name}; {name}(*sys.argv[1:{end}])"
    )
    return [sys.executable, "-P", "-u", "-c", code, *arguments, *search_path()]


def source_digest() -> str:
    """A digest of the installed source, equal for a checkout and for a wheel built from it."""
    digest = hashlib.sha256()
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    for name in sorted(file.relative_to(ROOT).as_posix() for file in files):
        if "/." not in name:  # Editors keep their own copies in hidden files and folders.
            source = (ROOT / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(b"\0".join([name.encode(), source, b""]))
    return f"{digest.hexdigest()[:12]} on Python {sys.version_info[0]}.{sys.version_info[1]}"


def _hides_a_package(folder: Path) -> bool:
    rivals = (folder / f"{name}{end}" for name in PACKAGES for end in (".py", "/__init__.py"))
    try:
        return folder != ROOT and any(rival.exists() for rival in rivals)
    except OSError:
        return False
