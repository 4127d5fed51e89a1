"""The keys that all questions share, checked."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from functions.settling import BAND, CONFIDENCE, CONFIDENCES
from pipeline.cluster.settings import ClusterSettings
from pipeline.config.grid import GridSettings
from pipeline.models.settings import ModelSettings
from samplers.errors import BadInput
from samplers.options import require

_PACKAGE = Path(__file__).parents[1]
#: The folder of the built-in config files, in a wheel or in a checkout.
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
#: Those of these keys that name files, and those whose value is text whatever it looks like.
PATH_KEYS = (
    *("store", "model.inputs", "model.results", "model.correlation"),
    *("cluster.tls_ca_file", "cluster.tls_cert", "cluster.tls_key", "cluster.log_directory"),
)
TEXT_KEYS = (
    *("model.target", "model.template", "model.output_file", "model.pattern", "model.name"),
    *("model.fails_if", "model.succeeds_if"),
)


@dataclass(frozen=True)
class Settings:
    """Each question adds its own section, and a study checks the keys under `case`."""

    command: str = "run"
    store: str | None = None
    report: bool = True
    strict: bool = False
    band: float = BAND
    confidence: float = CONFIDENCE
    time_limit: float | None = None
    grid: GridSettings = field(default_factory=GridSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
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

    @property
    def has_grid(self) -> bool:
        grid = self.grid
        return bool(grid.samplers or grid.functions or grid.dimensions or grid.sizes)
