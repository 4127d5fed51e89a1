"""`command=status`: how far a store has come. It writes nothing and starts no cluster."""

from contextlib import suppress
from pathlib import Path

from pipeline.config.request import Request
from pipeline.questions.question import NOT_MET, Question, Takes
from pipeline.questions.table import kind_of_store
from pipeline.terminal import counted
from samplers.errors import BadInput


def _answer(request: Request) -> int:
    (kind := kind_of_store(request.store)).status(request.store)
    return NOT_MET if request.settings.strict and not kind.is_met(request.store) else 0


def print_runs(store: Path) -> None:
    """The line for any kind of store that holds runs of a model."""
    from pipeline.export.frame import open_runs

    with suppress(BadInput):  # None is saved yet.
        runs = open_runs(store)
        status = next(name for name in runs.columns[::-1] if name.rstrip("_") == "status")
        print(
            f"Saved: {counted(len(runs), 'run')} of the model, of which "
            f"{(runs[status] == 'failed').sum():,} failed. command=export writes them to a file."
        )


QUESTION = Question(
    _answer, Takes.STORE, help=("See how far a store has come", "+grid=dige2016 command=status")
)
