"""Give Sphinx each notebook with its outputs, and say on its page which results they show."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.manager import KernelManager
from sphinx.application import Sphinx

from docs.site.kernel import ROOT, execute, open_kernel

#: The arguments that make each store. Only the main job is whole, to keep the build short.
COMMANDS = {
    "dige2016": "+grid=dige2016",
    "kd1997": "+grid=kd1997 grid.dimensions=[2,4,6,10] grid.replicates=5",
    "frey2021": "+case=frey2021 case.replicates=30 case.systems=200 case.polynomials=20000",
    "cstr": "+case=cstr case.replicates=20 case.starts=1",
    "pan2014": "+case=pan2014 case.seeds=4",
}
#: A notebook makes these itself.
OWN_STORES = ("beam", "beam_estimate", "beam_design")
_SMALLER = " That is not the whole study, so its figures can differ from the manual's."


def setup(app: Sphinx) -> None:
    pages = _Pages(Path(app.outdir).with_name("stores"))
    app.connect("source-read", pages.fill)
    app.connect("build-finished", lambda *_: pages.close())


class _Pages(ExitStack):
    """The stores in `folder` outlast a build, so the next one has nothing to compute."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._made: set[str] = set()

    def fill(self, app: Sphinx, name: str, source: list[str]) -> None:
        if not name.startswith("notebooks/"):
            return
        book = nbformat.reads(source[0], 4)
        stores = [each for each in COMMANDS if f'"{each.upper()}_STORE"' in book.cells[1].source]
        for store in stores:
            self._make(store)
        execute(book, self._kernel)
        book.cells.insert(1, nbformat.v4.new_markdown_cell(self._note(name, stores)))
        source[0] = nbformat.writes(book)

    @cached_property
    def _kernel(self) -> KernelManager:
        scratch = Path(self.enter_context(TemporaryDirectory()))
        stores = {name: self._folder / f"{name}.zarr" for name in COMMANDS}
        stores |= {name: scratch / f"{name}.zarr" for name in OWN_STORES}
        return self.enter_context(open_kernel(stores))

    def _make(self, store: str) -> None:
        if store not in self._made:
            arguments = [*COMMANDS[store].split(), f"store={self._folder / store}.zarr"]
            command = [sys.executable, "-m", "pipeline", *arguments, "cluster=inline"]
            subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=True)
            self._made.add(store)

    def _note(self, name: str, stores: list[str]) -> str:
        lines = [f"This page shows a run of {{download}}`the notebook </{name}.ipynb>`."]
        for store in stores:
            words = [f"'{word}'" if "[" in word else word for word in COMMANDS[store].split()]
            caveat = _SMALLER if len(words) > 1 else ""
            report = Path(os.path.relpath(self._folder / f"{store}.html", ROOT)).as_posix()
            lines.append(
                f"The results of `{store}` come from `{' '.join(words)}`.{caveat} "
                f"The command also wrote {{download}}`this report </{report}>`."
            )
        return "````{note}\n" + "\n\n".join(lines) + "\n````"
