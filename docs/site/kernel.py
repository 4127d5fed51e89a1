"""Run the notebooks. The site does so on real results, and the tests on small ones."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


@contextmanager
def open_kernel(stores: Mapping[str, Path]) -> Iterator[KernelManager]:
    """A kernel in an empty folder, in which the notebooks find these stores and this checkout."""
    with TemporaryDirectory() as folder:
        variables = {f"{name.upper()}_STORE": str(path) for name, path in stores.items()}
        paths = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
        variables |= {"PYTHONPATH": os.pathsep.join(paths), "IPYTHONDIR": folder}
        if os.name == "nt":
            kernel = KernelManager(ip="127.0.0.1")
        else:
            kernel = KernelManager(transport="ipc", ip=f"{folder}/kernel")
        kernel.start_kernel(cwd=folder, env=os.environ | variables)
        try:
            yield kernel
        finally:
            kernel.shutdown_kernel(now=True)


def execute(book: nbformat.NotebookNode, kernel: KernelManager) -> None:
    """Fill in a notebook's outputs. Raises if a cell fails or warns."""
    # Notebooks share a kernel to share its imports, but must not share their names.
    book.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(book, km=kernel)
    try:
        client.execute()
    finally:
        del book.cells[0]
        if client.kc:
            client.kc.stop_channels()
    texts = [each.get("text", "") for cell in book.cells for each in cell.get("outputs", [])]
    if warnings := [text for text in texts if "Warning" in text]:
        raise RuntimeError("The notebook gave warnings:\n" + "\n".join(warnings))
