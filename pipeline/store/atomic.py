"""Write a file so that a reader, or a kill, finds the old content or the new and no other."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(file: Path, is_shared: bool = True) -> Iterator[Path]:
    """A draft to write, which takes the place of `file` unless an error is raised.

    In a folder with one writer, such as a store's, `is_shared=False` reuses one name, so that
    kills leave no heap of drafts.
    """
    draft = file.with_name(f".partial-{os.urandom(8).hex()}" if is_shared else ".partial")
    try:
        yield draft
        rename(draft, file)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def rename(source: Path, target: Path) -> None:
    """Windows refuses while a reader or a virus scanner has either open, so give them time."""
    for pause in (0.01, 0.03, 0.1, 0.3, 1, 3, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None or not getattr(error, "winerror", None):
                raise
            time.sleep(pause)


def replace(file: Path, data: bytes) -> None:
    """For a file inside a store, whose lock the caller holds."""
    with replacing(file, is_shared=False) as draft:
        draft.write_bytes(data)


def sync(descriptor: int) -> None:
    """Make a file outlast a power cut. On macOS, `fsync` leaves it in the drive's own cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Network disks may not know this request.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
