"""What an estimate is asked, and which method answers it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from pipeline.estimation.settings import SMALL_BUDGET, EstimateSettings, Goal
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs.results import Results
from pipeline.runs.settings import DesignSettings
from samplers.errors import BadInput
from samplers.inputs import Inputs


@dataclass(frozen=True)
class Question:
    """What to estimate, from a model, from its `results` elsewhere, or from both.

    `design` is the first guess at how the points of the results were made.
    """

    inputs: Inputs
    settings: EstimateSettings
    band: float
    model: UserModel | None
    results: Results | None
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
            f"This store was begun with estimate.method={earlier}, and goes on with it to use its "
            f"saved runs. Give estimate.method={usual} to change that."
        )
        return str(earlier)

    def goal(self, outputs: Sequence[str], is_partial: bool = False) -> Goal:
        """If `is_partial`, statistics may have been asked of further outputs."""
        asked = self.settings.statistics
        further = [k for k in asked if k not in outputs] if isinstance(asked, Mapping) else []
        return self.settings.goal(self.band, [*outputs, *(further if is_partial else ())])

    def describe(self) -> str:
        """For the store."""
        described = {"inputs": self.inputs.describe(), "band": self.band}
        return json.dumps(described | asdict(self.settings), default=str)
