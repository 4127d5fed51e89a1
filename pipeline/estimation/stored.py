"""An estimate as its store has it, whether its command has finished or not."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.estimation.decisions import Decision, asked_for_band, from_json
from pipeline.runs.run_set import Origin, RunSet, distribution_key, keys_of
from pipeline.store.dataset import latest
from pipeline.store.layout import BEHIND_THE_TABLE, ESTIMATE_KIND
from pipeline.surrogates.whole import ModelSurrogate
from samplers.errors import BadInput
from samplers.inputs import Inputs


@dataclass(frozen=True)
class StoredEstimate:
    """docs/cube-format.md describes `dataset`, and `settings` has the keys that made it."""

    dataset: xr.Dataset
    settings: dict[str, Any]

    @classmethod
    def open(cls, store: str | os.PathLike[str]) -> "StoredEstimate | None":
        """None if no round has been stored yet."""
        dataset = latest(Path(store).expanduser(), ESTIMATE_KIND)
        return None if dataset is None else cls(dataset, json.loads(dataset.attrs["settings"]))

    @property
    def inputs(self) -> Inputs:
        return Inputs.restore(self.settings["inputs"])

    @property
    def is_complete(self) -> bool:
        return bool(self.dataset.attrs.get("complete", True))

    @property
    def has_runs(self) -> bool:
        """A store of format 1 has none until its command is given again."""
        return "run_inputs" in self.dataset

    @cached_property
    def surrogate(self) -> ModelSurrogate | None:
        """The one behind the answer. Other methods have none, nor do formats 1 and 2."""
        if "surrogate" not in self.dataset:
            return None
        return ModelSurrogate(self.dataset.surrogate.to_numpy().tobytes(), "store")

    @property
    def sentences(self) -> list[str]:
        return str(self.dataset.attrs.get("remarks", "")).splitlines()

    @property
    def decisions(self) -> list[Decision]:
        return from_json(self.dataset.attrs.get("requirements", "[]"))

    @property
    def singles(self) -> list[str]:
        """The outputs that are no part of a curve."""
        names = self.dataset.output
        names = names[names.curve == ""] if "curve" in names.coords else names
        return [str(name) for name in names.values]

    def table(self) -> pd.DataFrame:
        """As `pipeline.estimate` returns it."""
        answer = self.dataset.drop_dims(BEHIND_THE_TABLE, errors="ignore")
        table: pd.DataFrame = answer.reset_coords(drop=True).to_dataframe(["output", "statistic"])
        return table[table.verdict != ""]

    def asked_for_band(self, table: pd.DataFrame) -> pd.DataFrame:
        outputs = self.dataset.output.values.tolist()
        return asked_for_band(table, self.settings.get("statistics"), outputs)


def with_origins(runs: RunSet, store: Path) -> RunSet:
    """A model's runs, with the origins that format 2 left to be told from the store's answer."""
    stored = None
    if (is_unknown := runs.origin == Origin.UNKNOWN).any():
        with suppress(BadInput):  # The runs outlive a damaged answer.
            stored = StoredEstimate.open(store)
    if not stored or not stored.has_runs or "run_origin" in stored.dataset:
        return runs
    keys, used = keys_of(runs.x), keys_of(stored.dataset.run_inputs.to_numpy())
    is_draw = stored.dataset.run_follows.to_numpy()
    origin, distribution = runs.origin.copy(), runs.distribution.copy()
    for kind, rows in ((Origin.PLACED, ~is_draw), (Origin.DESIGN, is_draw)):
        told = is_unknown & np.isin(keys, used[rows])
        origin[told], distribution[told] = kind, distribution_key(stored.inputs)
    return replace(runs, origin=origin, distribution=distribution)
