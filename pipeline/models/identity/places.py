"""Whose a file is: the user's, or part of Python, an installed package or the system."""

import os
import site
import sysconfig
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import cache, lru_cache
from pathlib import Path

_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
#: Their files change by themselves.
_VIRTUAL = ("/proc", "/sys")
_SYSTEM = (
    *("/bin", "/etc", "/lib", "/lib64", "/run", "/sbin", "/System", "/Library"),
    *(f"/usr{part}/{name}" for part in ("", "/local") for name in ("include", "lib", "share")),
    *("/usr/bin", "/usr/lib64", "/usr/libexec", "/usr/sbin", "/var/cache", "/var/log"),
    *("~/.cache", "~/.config", "~/.ipython", "~/.matplotlib", "~/Library/Caches"),
)
#: The folder in which the user stands is the last.
_standing = [os.curdir]


@cache
def is_users(path: str) -> bool:
    """Whether a module belongs neither to Python, nor to an installed package, nor to this one."""
    return path.endswith(".py") and not is_installed(path)


@lru_cache(maxsize=4096)
def is_installed(path: str) -> bool:
    real = os.path.realpath(path) + os.sep
    return real.startswith(_libraries()) or bool(_PACKAGE_FOLDERS & set(real.split(os.sep)))


def is_systems(path: str) -> bool:
    """Whether a file is of the kind that libraries read for themselves: fonts, caches, settings."""
    return (path + os.sep).startswith(_folders(_SYSTEM)) or "__pycache__" in path


def is_litter(path: str) -> bool:
    """Whether a file manager left the file behind, or it is part of Windows, which updates it."""
    name, windows = os.path.basename(path).lower(), os.environ.get("SYSTEMROOT", "").lower()
    if name in (".ds_store", "thumbs.db", "desktop.ini") or name.startswith("._"):
        return True
    return bool(windows) and path.lower().startswith(windows + os.sep)


def is_virtual(path: str) -> bool:
    is_device = path.startswith("/dev/") and not path.startswith("/dev/shm/")
    return is_device or (path + os.sep).startswith(_folders(_VIRTUAL))


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Work there, and go on showing paths from where the user stands."""
    _standing.append(str(Path.cwd()))
    try:
        with chdir(folder):
            yield
    finally:
        _standing.pop()


def shown(path: str, start: str | None = None) -> str:
    """From `start` or the user's folder, if the file lies in it or near it."""
    try:
        return min(os.path.relpath(path, start or _standing[-1]), path, key=len)
    except ValueError:  # It is on another drive.
        return path


@cache
def _folders(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(os.path.expanduser(name) + os.sep for name in names)


@cache
def _libraries() -> tuple[str, ...]:
    project = Path(__file__).parents[3]
    own = [str(project / name) for name in ("cases", "functions", "pipeline", "samplers")]
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return tuple(os.path.realpath(folder) + os.sep for folder in [*own, *installed])
