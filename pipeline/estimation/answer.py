"""The result of an estimate: its table for people, and its dataset with the rounds and the runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.estimation.sequential import Round
from pipeline.estimation.wording import assurances
from pipeline.models.curves import shown_as_curves
from pipeline.runs.cached_model import Block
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
}
_AXES = ("output", "statistic")


@dataclass(frozen=True)
class Answer:
    """
    Attributes
    ----------
    blocks
        The runs behind it, in the order of their use. A block's tag says which of its points
        follow the inputs' distribution.
    remarks
        Sentences on what was recognised or assumed.
    is_given
        Whether all the runs were made elsewhere.
    """

    method: str
    inputs: Inputs
    outputs: Sequence[str]
    rounds: list[Round] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    is_given: bool = False
    is_complete: bool = True

    @property
    def sentences(self) -> list[str]:
        """All that must be said beside the table."""
        return [*self.remarks, *assurances(self.rounds[-1], self.outputs)]

    def table(self, which: int = -1) -> pd.DataFrame:
        """A row for each output and statistic, after the last round or another."""
        found, y = self.rounds[which], self._joined("y")
        missing = np.isnan(y if self.is_given else y[: found.evaluations]).sum(axis=0)
        failures = np.minimum(missing, found.failures)  # A repeated row counts once.
        rows = [
            (
                *(self.outputs[e.output], e.statistic, e.value, e.low, e.high),
                *(str(e.verdict), e.note, found.evaluations, failures[e.output]),
            )
            for e in found.estimates
        ]
        return pd.DataFrame(rows, columns=[*_AXES, *_COLUMNS]).set_index(list(_AXES))

    def dataset(self) -> xr.Dataset:
        tables = [self.table(k) for k in range(len(self.rounds))]
        labels = self.outputs, tables[0].index.unique("statistic")
        axes: dict[str, Any] = {a: np.array(v, object) for a, v in zip(_AXES, labels, strict=True)}
        pairs, shape = pd.MultiIndex.from_product(labels), [len(each) for each in labels]
        variables: dict[str, tuple[Any, Any, str]] = {}
        for name, (meaning, blank) in _COLUMNS.items():
            filled = [table[name].reindex(pairs, fill_value=blank) for table in tables]
            values = np.array([each.to_numpy().reshape(shape) for each in filled])
            variables[name] = _AXES, values[-1], meaning
            if name in ("estimate", "low", "high"):
                variables[f"round_{name}"] = ("round", *_AXES), values, f"{name} after each round"
        y = self._joined("y")
        reasons, start = np.full(len(y), "", object), 0
        for block in self.blocks:
            reasons[[start + k for k in block.reasons]] = list(block.reasons.values())
            start += len(block.x)
        counts = [each.evaluations for each in self.rounds]
        variables |= {
            "round_evaluations": ("round", counts, "evaluations up to the end of each round"),
            "run_inputs": (("run", "input"), self._joined("x"), "the point of each run"),
            "run_outputs": (("run", "output"), y, "its results, NaN where it failed"),
            "run_failed": ("run", np.isnan(y).any(axis=1), "whether it lacks an output"),
            "run_reason": ("run", reasons, "why it failed"),
            "run_seconds": ("run", self._joined("seconds"), "how long it took"),
            "run_follows": ("run", self._joined("tag"), "whether it is a draw from the inputs"),
        }
        axes |= self._along_curves()
        axes["input"] = np.array(self.inputs.names, object)
        axes["round"] = np.arange(1, len(counts) + 1)
        described = {k: (on, v, {"long_name": text}) for k, (on, v, text) in variables.items()}
        about = {"method": self.method, "complete": self.is_complete}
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

    def _joined(self, part: str) -> Any:
        return np.concatenate([getattr(block, part) for block in self.blocks])
