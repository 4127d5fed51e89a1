"""`command=predict`: a surrogate's predictions at the points of a file, or the surrogate itself."""

import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.config.request import Request
from pipeline.progress import notice
from pipeline.questions.output import write_table
from pipeline.questions.question import Question, Section, Takes
from pipeline.terminal import counted
from samplers.errors import BadInput
from samplers.options import require

if TYPE_CHECKING:
    from pipeline.prediction.surrogate import Surrogate


@dataclass(frozen=True)
class PredictSettings:
    points: str | None = None
    out: str | None = None
    confidence: float | None = None
    save: str | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        if self.confidence is not None:
            require("confidence", self.confidence, 0.5, 0.9999)


def _check(request: Request) -> None:
    keys = request.section(PredictSettings)
    if keys.points is None and (keys.save is None or keys.out or keys.confidence):
        raise BadInput(
            "predict.points is required: a table with a column for each input, as in "
            "predict.points=points.csv. To save the surrogate instead, give only predict.save."
        )


def _answer(request: Request) -> int:
    from pipeline.prediction.opening import surrogate

    keys, found = request.section(PredictSettings), surrogate(request.store)
    notice(f"{found}.")
    if keys.points is not None:
        _predict(found, keys.points, keys)
    if keys.save is not None:
        _save(found, keys.save, keys.overwrite)
    return 0


def _predict(surrogate: "Surrogate", source: str, keys: PredictSettings) -> None:
    from pipeline.prediction.points import read_points
    from pipeline.runs.csv_file import csv_lines, heading

    points = read_points(source, surrogate.inputs)
    found = surrogate.predict(points, keys.confidence)
    pairs = zip(points.itertuples(index=False, name=None), found.to_numpy(), strict=True)
    rows = ([*point, *values.tolist()] for point, values in pairs)
    lines = csv_lines(itertools.chain([heading(points.columns, *found.columns)], rows))
    write_table(lines, keys.out, keys.overwrite, "predict", counted(len(points), "point"))


def _save(surrogate: "Surrogate", name: str, overwrite: bool) -> None:
    path, file = Path(os.path.expanduser(name)), bytes(surrogate)  # noqa: PTH111
    is_other = path.is_file() and (path.stat().st_size != len(file) or path.read_bytes() != file)
    if is_other and not overwrite:
        raise BadInput(
            f"predict.save: {name} exists, and holds something else. "
            "Give another name, or add predict.overwrite=true."
        )
    surrogate.save(name)
    notice(f"The surrogate is saved as {name}.")


QUESTION = Question(
    _answer,
    Takes.STORE,
    help=(
        "Predict with an estimate's surrogate, or save it",
        "command=predict store=my.zarr predict.points=in.csv predict.out=out.csv",
        "command=predict store=my.zarr predict.save=my.surrogate",
    ),
    section=Section(PredictSettings, paths=("points", "out", "save")),
    check=_check,
)
