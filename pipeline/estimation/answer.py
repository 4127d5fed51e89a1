"""The result of an estimate: its table for people, and its dataset with the rounds and the runs."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.estimation.decisions import Decision, decisions_of, to_json
from pipeline.estimation.rounds import Round
from pipeline.estimation.wording import assurances
from pipeline.intervals.requirements import Requirement, together
from pipeline.models.curves import shown_as_curves
from pipeline.runs.run_set import Origin, RunSet, distribution_key
from pipeline.surrogates.archive import Data, Unreadable
from pipeline.surrogates.whole import ModelSurrogate, assembled
from samplers.inputs import Inputs

#: Each one's meaning, and what stands in it for a statistic that an output was not asked for.
_COLUMNS = {
    "estimate": ("the statistic, from all evaluations together", np.nan),
    "low": ("lower end of its confidence interval", np.nan),
    "high": ("upper end of its confidence interval", np.nan),
    "verdict": ("how the interval stands to the band", ""),
    "note": ("what the numbers cannot say", ""),
    "evaluations": ("model evaluations behind it", 0),
    "failures": ("those that lack this output, and were left out", 0),
    "requirement": ("how the interval stands to the requirements on it", ""),
}
_AXES = ("output", "statistic")
_ORIGINS: dict[str, Any] = {
    "flag_values": [int(origin) for origin in Origin],
    "flag_meanings": " ".join(origin.word for origin in Origin),
}


@dataclass(frozen=True)
class Answer:
    """
    Attributes
    ----------
    runs
        Those behind it, in the order of their use.
    remarks
        Sentences on what was recognised or assumed.
    is_imported
        Whether all the runs were made elsewhere.
    parts
        The surrogates of the last round, as plain data.
    """

    method: str
    inputs: Inputs
    runs: RunSet
    rounds: list[Round]
    requirements: list[Requirement] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    is_imported: bool = False
    is_complete: bool = False
    parts: list[Data] = field(default_factory=list)

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.runs.labels

    @property
    def sentences(self) -> list[str]:
        """All that must be said beside the table."""
        return [*self.remarks, *assurances(self.rounds[-1], self.outputs)]

    @cached_property
    def decisions(self) -> list[Decision]:
        return decisions_of(self.rounds[-1].estimates, self.requirements, self.outputs)

    @cached_property
    def surrogate(self) -> ModelSurrogate | None:
        """None if the method fitted none, or one past the limits: that must not cost the answer."""
        if self.parts:
            with suppress(Unreadable):
                return ModelSurrogate(assembled(self.inputs, self.outputs, self.runs.x, self.parts))
        return None

    def table(self, which: int = -1) -> pd.DataFrame:
        """A row for each output and statistic, after the last round or another."""
        found, y = self.rounds[which], self.runs.y
        missing = np.isnan(y if self.is_imported else y[: found.evaluations]).sum(axis=0)
        failures = np.minimum(missing, found.failures)  # A repeated row counts once.
        outputs = self.outputs
        rows = [
            (
                *(outputs[e.output], e.statistic, e.value, e.low, e.high),
                *(str(e.verdict), e.note, found.evaluations, failures[e.output]),
                str(together(e.outcomes.values())) if e.by_interval else "",
            )
            for e in found.estimates
        ]
        table = pd.DataFrame(rows, columns=[*_AXES, *_COLUMNS]).set_index(list(_AXES))
        return table if self.requirements else table.drop(columns="requirement")

    def dataset(self) -> xr.Dataset:
        tables = [self.table(k) for k in range(len(self.rounds))]
        labels = self.outputs, tables[0].index.unique("statistic")
        axes: dict[str, Any] = {a: np.array(v, object) for a, v in zip(_AXES, labels, strict=True)}
        pairs, shape = pd.MultiIndex.from_product(labels), [len(each) for each in labels]
        variables: dict[str, tuple[Any, Any, str]] = {}
        for name in tables[0].columns:
            meaning, blank = _COLUMNS[name]
            filled = [table[name].reindex(pairs, fill_value=blank) for table in tables]
            values = np.array([each.to_numpy().reshape(shape) for each in filled])
            variables[name] = _AXES, values[-1], meaning
            if name in ("estimate", "low", "high"):
                variables[f"round_{name}"] = ("round", *_AXES), values, f"{name} after each round"
        runs, y = self.runs, self.runs.y
        reasons = np.full(len(runs), "", object)
        reasons[list(runs.reasons)] = list(runs.reasons.values())
        is_draw = runs.is_draw(distribution_key(self.inputs))
        counts = [each.evaluations for each in self.rounds]
        variables |= {
            "round_evaluations": ("round", counts, "evaluations up to the end of each round"),
            "run_inputs": (("run", "input"), runs.x, "the point of each run"),
            "run_outputs": (("run", "output"), y, "its results, NaN where it failed"),
            "run_failed": ("run", np.isnan(y).any(axis=1), "whether it lacks an output"),
            "run_reason": ("run", reasons, "why it failed"),
            "run_seconds": ("run", runs.seconds, "how long it took"),
            "run_follows": ("run", is_draw, "whether it is a draw from the inputs"),
            "run_origin": ("run", runs.origin.astype(np.int8), "why it was made"),
        }
        if self.surrogate:
            file = np.frombuffer(self.surrogate.file, np.uint8)
            variables["surrogate"] = "byte", file, "the file of the fitted surrogate"
        axes |= self._along_curves()
        axes["input"] = np.array(self.inputs.names, object)
        axes["round"] = np.arange(1, len(counts) + 1)
        described = {k: (on, v, {"long_name": text}) for k, (on, v, text) in variables.items()}
        described["run_origin"][2].update(_ORIGINS)
        about = {"method": self.method, "complete": self.is_complete}
        about["requirements"] = to_json(self.decisions)
        return xr.Dataset(described, axes, about | {"remarks": "\n".join(self.sentences)})

    def _along_curves(self) -> dict[str, Any]:
        """For each output, its curve and its place on that curve's axis."""
        names, positions = (
            np.full(len(self.outputs), "", object),
            np.full(len(self.outputs), np.nan),
        )
        for curve in (curves := shown_as_curves(self.outputs)):
            names[list(curve.columns)], positions[list(curve.columns)] = curve.name, curve.positions
        return {"curve": ("output", names), "position": ("output", positions)} if curves else {}
