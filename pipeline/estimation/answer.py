"""The result of an estimate: its table for people, and its dataset with the rounds and the runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.estimation.sequential import Round
from pipeline.runs.runs import Block

_COLUMNS = {
    "estimate": "the statistic, from all evaluations together",
    "low": "lower end of its confidence interval",
    "high": "upper end of its confidence interval",
    "verdict": "how the interval stands to the band",
    "note": "what the numbers cannot say",
    "evaluations": "model evaluations behind it",
    "failures": "failed evaluations, which were left out",
}
_AXES = ("output", "statistic")


@dataclass(frozen=True)
class Answer:
    """
    Attributes
    ----------
    blocks
        The runs behind it, in the order in which they were used.
    remarks
        Sentences on what was recognised or assumed.
    is_given
        Whether all the runs were made elsewhere.
    """

    inputs: Sequence[str]
    outputs: Sequence[str]
    rounds: Sequence[Round]
    blocks: Sequence[Block]
    remarks: list[str] = field(default_factory=list)
    is_given: bool = False

    def table(self, which: int = -1) -> pd.DataFrame:
        """A row for each output and statistic, after the last round or another."""
        found = self.rounds[which]
        counts = found.evaluations, found.failures
        rows = [
            (
                self.outputs[e.output],
                e.statistic,
                e.value,
                e.low,
                e.high,
                str(e.verdict),
                e.note,
                *counts,
            )
            for e in found.estimates
        ]
        return pd.DataFrame(rows, columns=[*_AXES, *_COLUMNS]).set_index(list(_AXES))

    def dataset(self) -> xr.Dataset:
        tables = [self.table(k) for k in range(len(self.rounds))]
        axes: dict[str, Any] = {a: tables[0].index.unique(a).to_numpy(object) for a in _AXES}
        shape = [len(labels) for labels in axes.values()]
        variables: dict[str, tuple[Any, Any, str]] = {}
        for name, meaning in _COLUMNS.items():
            values = np.array([table[name].to_numpy().reshape(shape) for table in tables])
            variables[name] = _AXES, values[-1], meaning
            if name in ("estimate", "low", "high"):
                variables[f"round_{name}"] = ("round", *_AXES), values, f"{name} after each round"
        x, y, seconds = (
            np.concatenate([getattr(block, part) for block in self.blocks])
            for part in ("x", "y", "seconds")
        )
        reasons, start = np.full(len(x), "", object), 0
        for block in self.blocks:
            reasons[[start + k for k in block.reasons]] = list(block.reasons.values())
            start += len(block.x)
        counts = [each.evaluations for each in self.rounds]
        variables |= {
            "round_evaluations": ("round", counts, "evaluations up to the end of each round"),
            "run_inputs": (("run", "input"), x, "the point of each run"),
            "run_outputs": (("run", "output"), y, "its results, NaN where it failed"),
            "run_failed": ("run", np.isnan(y).any(axis=1), "whether it lacks an output"),
            "run_reason": ("run", reasons, "why it failed"),
            "run_seconds": ("run", seconds, "how long it took"),
        }
        axes |= {"input": np.array(self.inputs, object), "round": np.arange(1, len(counts) + 1)}
        described = {k: (on, v, {"long_name": text}) for k, (on, v, text) in variables.items()}
        return xr.Dataset(described, axes, {"remarks": " ".join(self.remarks)})
