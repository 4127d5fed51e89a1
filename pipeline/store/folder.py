"""A store's folder: one writer at a time, and a creation that a kill cannot leave half done."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from samplers.errors import BadInput

DRAFT = ".draft"


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and all(p.name == DRAFT for p in path.iterdir()))


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Be the only writer of `path`. The system frees the lock when its holder dies."""
    real = path.resolve()
    with plain_disk_errors(path):
        real.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(real.with_name(f".{real.name}.lock"), blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise BadInput(
                f"store: another run is writing to {path}. "
                "Wait for it, watch it with command=status, or give another store."
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def creating(path: Path) -> Iterator[Path]:
    """A folder to fill, which then becomes `path`. The caller holds the claim."""
    real = path.resolve()
    draft = real / DRAFT if real.exists() else real.with_name(f".{real.name}{DRAFT}")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    try:
        yield draft
        if not real.exists():
            draft.replace(real)
            return
        # An empty folder may be a mount point or someone's working folder, so it must stay. Once
        # it has its root it is a store, and a rerun makes good what a kill kept from following.
        for part in sorted(draft.iterdir(), key=Path.is_dir):
            part.replace(real / part.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def plain_disk_errors(path: Path) -> Iterator[None]:
    """Report a full disk or a read-only folder in one message."""
    try:
        yield
    except OSError as error:
        raise BadInput(
            f"store: cannot write to {path}: {error.strerror or error}. What was stored is kept. "
            "Mend that and run the same command again, or give another store."
        ) from None
