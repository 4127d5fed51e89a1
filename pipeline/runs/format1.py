"""The runs in a store of format 1, which kept a key for each point but not the point."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.models.call.program import Program, template_text
from pipeline.models.call.template import FIELD, placeholders
from pipeline.models.convention import Convention
from pipeline.models.user_model import UserModel, points_recur
from pipeline.runs.log import Records
from pipeline.runs.run_set import Origin, RunSet, salted
from pipeline.terminal import in_words
from samplers.base import Stream, open_interval

FOLDER = ".evaluations"


def cautions(model: UserModel, convention: Convention) -> Iterator[str]:
    """How a program's runs of format 1 may be wrong, though the program has not changed."""
    if not isinstance(program := model.candidates[0], Program):
        return
    texts = [*program.command, *map(template_text, program.templates)]
    names = dict.fromkeys(model.inputs.names)
    plain = {name for text in texts for name, style in placeholders(text, names) if not style}
    x = model.inputs.pointwise(open_interval(Stream().rng("trial").random((16, len(names)))))
    long = [
        name
        for name, values in zip(names, x.T.tolist(), strict=True)
        if name in plain and max(len(str(value)) for value in values) > FIELD
    ]
    if long:
        yield (
            f"wrote {in_words(long)} with more than {FIELD} characters, which CalculiX and other "
            "programs with fixed fields misread"
        )
    if not convention.named and len(model.settings.outputs) > 1 and model.settings.pattern is None:
        yield "took the outputs in the order of model.outputs, whatever a header said"


class Journal:
    """The runs that succeeded, for one revision of a model and the outputs that were asked for."""

    def __init__(self, store: Path, path: Path) -> None:
        self.store, self.revision, self._records = store, path.stem, Records(path)
        notes: Iterator[Any] = (json.loads(head)[1] for head, table in self._records if not table)
        self._form = next((each["form"] for each in notes if "form" in each), None)

    @classmethod
    def all_in(cls, store: Path) -> list["Journal"]:
        found = (cls(store, path) for path in sorted((store / FOLDER).glob("*.log")))
        return [journal for journal in found if journal._form]

    @property
    def convention(self) -> Convention:
        return Convention.restore(self._form or {})

    @property
    def is_damaged(self) -> bool:
        return self._records.is_damaged

    def convention_for(self, model: UserModel) -> Convention | None:
        """None if these runs are another model's."""
        convention = self.convention
        if self.revision not in (whole := model.revision(()), model.revision(convention.outputs)):
            return None
        noisy = points_recur(model.inputs) and self.is_noisy
        return replace(convention, complete=self.revision == whole, noisy=noisy)

    def designs(self) -> dict[str, Any]:
        """By a design's label, the `row`, the `key` and the outputs `y` of each run."""
        tables = defaultdict(list)
        for head, table in self._records:
            if table:
                tables[json.loads(head)[0]].append(table)
        width = len(self.convention.outputs) or 1
        layout = np.dtype([("row", "<u4"), ("key", "<u8"), ("y", "<f8", (width,))])
        return {label: np.frombuffer(b"".join(each), layout) for label, each in tables.items()}

    def runs(self, noisy: bool = False) -> Iterator[RunSet]:
        columns = list(self.convention.columns().values())
        for label, runs in self.designs().items():
            keys = salted(runs["key"], label, runs["row"]) if noisy else runs["key"]
            origin = Origin.PLACED if label.startswith("rule=") else Origin.DESIGN
            points = RunSet.at(np.full((len(runs), 1), np.nan), origin, keys=keys)
            yield points.with_results(columns, runs["y"])

    @cached_property
    def is_noisy(self) -> bool:
        """Whether one point has given different results."""
        if not (designs := list(self.designs().values())):
            return False
        runs = np.concatenate(designs)
        _, first, inverse = np.unique(runs["key"], return_index=True, return_inverse=True)
        return not np.allclose(runs["y"], runs["y"][first][inverse], rtol=1e-9, atol=0)
