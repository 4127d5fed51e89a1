"""Write a file so that a reader, or a kill, finds the old content or the new and no other."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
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
        draft.replace(file)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def replace(file: Path, data: bytes) -> None:
    """For a file inside a store, whose lock the caller holds."""
    with replacing(file, is_shared=False) as draft:
        draft.write_bytes(data)
