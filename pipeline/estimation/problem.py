"""What an estimate is asked, and which method answers it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from pipeline.estimation.estimator import Estimator
from pipeline.estimation.replicates import Replicates
from pipeline.estimation.rule import Quadrature
from pipeline.estimation.settings import SMALL_BUDGET, EstimateSettings
from pipeline.intervals.goal import Goal
from pipeline.intervals.requirements import Requirement
from pipeline.models.call.reading import MAX_OUTPUTS
from pipeline.models.curves import curves_in, owners, shown_as_curves
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs.run_set import RunSet
from pipeline.runs.settings import DesignSettings
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs

#: The most values of long curves that an estimate holds, over all its runs.
MAX_HELD = 50_000_000


@dataclass(frozen=True)
class EstimationProblem:
    """What to estimate, from a model, from its `results` elsewhere, or from both.

    `design` is the first guess at how the points of the results were made.
    """

    inputs: Inputs
    settings: EstimateSettings
    band: float
    model: UserModel | None
    results: RunSet | None
    design: DesignSettings

    def method(self, stored: Mapping[str, Any]) -> str:
        """The name of the method, for a store with these attributes."""
        settings = self.settings
        if settings.rule is not None:
            if self.results:
                raise BadInput(
                    "estimate.rule: a rule chooses its own points; leave out model.results."
                )
            return "rule"
        if settings.method != "auto":
            return settings.method
        if settings.sampler is not None:
            return "replicates"
        usual = "surrogate" if self.results or settings.budget <= SMALL_BUDGET else "replicates"
        earlier = "replicates" if stored.get("format_version") == 1 else stored.get("method")
        if self.results or earlier in (None, "rule", usual):
            return usual
        notice(
            f"This store was begun with estimate.method={earlier}, and keeps that method so that "
            f"its saved runs can be used. Give estimate.method={usual} to change that."
        )
        return str(earlier)

    def strategy(self, method: str, outputs: Sequence[str] = ()) -> Estimator:
        """Until the `outputs` are known, it can only say where it would begin."""
        inputs, settings = self.inputs, self.settings
        goal = self.goal(outputs) if outputs else settings.goal(self.band)
        if settings.rule is not None:
            return Quadrature(inputs, goal, settings.rule)
        if method == Replicates.method:
            return Replicates(inputs, goal, settings.seed, settings.sampler)
        from pipeline.estimation.with_surrogate import WithSurrogate

        return WithSurrogate(inputs, goal, settings.seed)

    def goal(self, outputs: Sequence[str], is_partial: bool = False) -> Goal:
        """If `is_partial`, statistics may have been asked of further outputs."""
        goal, labels = self.settings.goal(self.band), tuple(outputs)
        curves = tuple(curve.columns for curve in curves_in(labels))
        if len(labels) > MAX_OUTPUTS:
            curves = tuple(curve.columns for curve in shown_as_curves(labels))
            if self.model and not is_partial and goal.budget * len(labels) > MAX_HELD:
                raise BadInput(
                    f"estimate.budget: got {goal.budget:,}, but with {len(labels):,} values in "
                    f"each run it can be at most {MAX_HELD // len(labels):,}. "
                    "Try estimate.budget=200."
                )
        if isinstance(asked := self.settings.statistics or (), Mapping):
            names = owners(labels)
            if not is_partial and (strangers := [k for k in asked if k not in names]):
                raise unknown("output", strangers[0], dict.fromkeys(names), "estimate.statistics")
            own = [asked.get(name, ()) for name in names]
        else:
            own = [asked] * len(labels)
        goal = replace(goal, curves=curves, required=self._required(labels, is_partial))
        added = [(k, label) for k, label in goal.requirements_on if label not in own[k]]
        for k, label in added:
            own[k] = (*own[k], label)
        return replace(goal, by_output=tuple(own), only_required=frozenset(added))

    def is_about(self, outputs: Sequence[str]) -> bool:
        """Whether nothing is asked of any other output."""
        asked, labels = self.settings.statistics, tuple(outputs)
        named = {each.measure.output for each in self.settings.requirements} - {""}
        is_whole = not isinstance(asked, Mapping) or set(asked) <= set(owners(labels))
        return is_whole and named <= set(_columns_by_name(labels))

    def _required(
        self, labels: tuple[str, ...], is_partial: bool
    ) -> tuple[tuple[Requirement, tuple[int, ...]], ...]:
        columns, found = _columns_by_name(labels), {}
        inside = {labels[k] for curve in shown_as_curves(labels) for k in curve.columns}
        for each in self.settings.requirements:
            if each.measure.output not in columns:
                if is_partial and each.measure.output:
                    continue
                each = each.among([n for n in columns if n not in inside], "estimate.require")
            found[each] = columns[each.measure.output]
        return tuple(found.items())

    def describe(self) -> str:
        """For the store."""
        described = {"inputs": self.inputs.describe(), "band": self.band}
        return json.dumps(described | asdict(self.settings), default=str)


def _columns_by_name(labels: tuple[str, ...]) -> dict[str, tuple[int, ...]]:
    """A curve's name stands for each of its values."""
    curves = {curve.name: curve.columns for curve in shown_as_curves(labels)}
    return curves | {label: (k,) for k, label in enumerate(labels)}
