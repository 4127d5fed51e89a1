"""The whole configuration, checked."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from functions.settling import BAND, CONFIDENCE, CONFIDENCES
from pipeline.cluster.settings import ClusterSettings
from pipeline.config.grid import GridSettings
from pipeline.estimation.settings import EstimateSettings
from pipeline.models.settings import ModelSettings
from pipeline.runs.settings import DesignSettings, ExportSettings
from samplers.errors import BadInput
from samplers.options import require

_PACKAGE = Path(__file__).parents[1]
#: The folder of the built-in config files, in a wheel or in a checkout.
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@dataclass(frozen=True)
class Settings:
    """Every key. Those under `case` are checked by the study that they name."""

    command: Literal["run", "plan", "status", "report", "estimate", "design", "export"] = "run"
    store: str | None = None
    report: bool = True
    band: float = BAND
    confidence: float = CONFIDENCE
    time_limit: float | None = None
    grid: GridSettings = field(default_factory=GridSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    estimate: EstimateSettings = field(default_factory=EstimateSettings)
    design: DesignSettings = field(default_factory=DesignSettings)
    export: ExportSettings = field(default_factory=ExportSettings)
    case: dict[str, Any] | None = None
    cluster: ClusterSettings = field(default_factory=ClusterSettings)

    def __post_init__(self) -> None:
        if not 0 < self.band < 1:
            raise BadInput(
                f"band: got {self.band:g}, but it must be between 0 and 1, as in 0.01 or 1%."
            )
        require("confidence", self.confidence, *CONFIDENCES)
        if self.time_limit is not None:
            require("time_limit", self.time_limit, 0.001)
        if self.store is not None and (not self.store.strip() or "://" in self.store):
            raise BadInput(f"store: got {self.store!r}, but it must be a path on this machine.")
        if self.case is not None and self.has_grid:
            raise BadInput("give either +grid or +case, not both.")
        is_single = self.command in ("estimate", "design")
        if self.case is not None and (self.model.is_given or is_single):
            raise BadInput(
                "+case runs a published study on its own models, so it cannot be combined with a "
                "model of yours, command=estimate or command=design; leave out +case."
            )
        if self.model.pilot and self.command in ("estimate", "design"):
            raise BadInput(
                "model.pilot goes with +grid=compare. For an estimate, give estimate.budget."
            )
        has_results = self.model.results is not None
        if has_results and (self.command in ("run", "plan") or self.case is not None):
            raise BadInput("model.results goes with command=estimate or command=design.")
        if self.model.inputs is not None and not (self.model.is_given or is_single or has_results):
            raise BadInput("model.inputs needs a model: give model.target or model.command.")
        if self.command == "estimate" and self.model.is_given and self.grid.functions:
            raise BadInput("command=estimate takes your model or one in grid.functions, not both.")

    @property
    def has_grid(self) -> bool:
        grid = self.grid
        return bool(grid.samplers or grid.functions or grid.dimensions or grid.sizes)


def defaults() -> dict[str, Any]:
    """Every key with its default, as plain data. A cluster's and a study's are in their files."""
    keys: dict[str, Any] = json.loads(json.dumps(asdict(Settings())))
    return {key: value for key, value in keys.items() if key not in ("case", "cluster")}
