"""The answer of an optimisation, as its store has it."""

import json
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from pipeline.intervals.requirements import Measure, Outcome, Requirement
from samplers.marginals import Marginal

_COLUMNS = ["estimate", "low", "high", "verdict", "note", "evaluations", "failures", "requirement"]
#: Of two requirements on one statistic, the first of these counts.
_WORST_FIRST = [Outcome.NOT_MET, Outcome.UNDECIDED, Outcome.MET, ""]


class Feasibility(StrEnum):
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """What `pipeline.optimise` found. `next_points` are those still to be run elsewhere."""

    _dataset: xr.Dataset
    next_points: pd.DataFrame

    @property
    def design(self) -> dict[str, Any]:
        """The chosen value of each design variable."""
        return dict(json.loads(self._dataset.attrs["named_design"]))

    @property
    def feasibility(self) -> str:
        """`feasible` if every requirement is met, `infeasible` if one is not, or `undecided`."""
        return str(self._dataset.attrs["feasibility"])

    @property
    def estimates(self) -> pd.DataFrame:
        """As `pipeline.estimate` gives them, for the objective and each requirement."""
        rows = figures_in(self._dataset).set_index(["output", "statistic"])[_COLUMNS]
        worst = rows.iloc[rows.requirement.map(_WORST_FIRST.index).argsort(kind="stable")]
        return worst[~worst.index.duplicated()].reindex(rows.index.unique())

    @property
    def evaluations(self) -> int:
        """The runs that this question has taken, checks and confirmation included."""
        return int(self._dataset.attrs["runs_spent"])

    @property
    def tradeoffs(self) -> pd.DataFrame:
        """`what` holds the design back, and the objective's `gain` from a `change` to that."""
        return tradeoffs_in(self._dataset)

    @property
    def remarks(self) -> list[str]:
        """The answer in words, and what must be said beside it."""
        return str(self._dataset.attrs["remarks"]).splitlines()

    def __repr__(self) -> str:
        return f"Optimum({self.design}, {self.feasibility}, {self.evaluations} evaluations)"


class Asked(NamedTuple):
    """The question that a store answers. `ranges` say what each design variable may be."""

    ranges: dict[str, Marginal]
    objective: Measure
    requirements: list[Requirement]

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Asked":
        settings = json.loads(dataset.attrs["settings"])
        ranges = {
            name: Marginal.restore({k: v for k, v in each.items() if k != "relative"})
            for name, each in settings["vary"].items()
        }
        objective = Measure.parse(settings.get("minimise") or settings["maximise"], "store")
        return cls(ranges, objective, [Requirement.parse(r, "store") for r in settings["require"]])


def figures_in(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for the objective, and then one for each requirement."""
    names = ["asked", "figure_output", "figure_statistic", "limit", *_COLUMNS]
    return pd.DataFrame({name.removeprefix("figure_"): dataset[name].values for name in names})


def tradeoffs_in(dataset: xr.Dataset) -> pd.DataFrame:
    columns = {name: dataset.get(f"tradeoff_{name}") for name in ("what", "change", "gain")}
    return pd.DataFrame({k: [] if v is None else v.values for k, v in columns.items()})
