"""A store's folder: one writer at a time, and a creation that a kill cannot leave half done."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.store.atomic import rename
from pipeline.store.lock import LOCK, Locks
from samplers.errors import BadInput

DRAFT, RUNS = ".draft", ".runs"
FAILURES, KEPT = ".failures.csv", ".kept"

_claims: dict[Path, Locks] = {}


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and all(map(_precedes_results, path.iterdir())))


def _precedes_results(file: Path) -> bool:
    name = file.name
    return name.startswith(LOCK) or name in (DRAFT, RUNS) or name.endswith((FAILURES, KEPT))


def beside(store: Path) -> Path:
    """The folder for a store's report and failed runs: the one above, unless that is read-only."""
    is_walled_in = os.access(store, os.W_OK) and not os.access(store.parent, os.W_OK)
    return store if is_walled_in else store.parent


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Be the only writer of `path`. The claim ends when its holder dies."""
    real = path.resolve()
    with Locks(path) as locks:
        with plain_disk_errors(path):
            locks.take()
        _claims[real] = locks
        locks.callback(_claims.pop, real)
        yield


def take_turn(path: Path, name: str, wait: Callable[[], None]) -> None:
    """Until its claim ends, be the only store in that folder with a turn of this name."""
    if locks := _claims.get(path.resolve()):
        locks.take_turn(name, wait)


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
            rename(draft, real)
            if real in _claims:  # Not sooner: Windows cannot rename a folder with an open file.
                _claims[real].take_inner()
            return
        # An empty folder may be a mount point or someone's working folder, so it must stay. Once
        # it has its root it is a store, and a rerun makes good what a kill kept from following.
        for part in sorted(draft.iterdir(), key=Path.is_dir):
            rename(part, real / part.name)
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
