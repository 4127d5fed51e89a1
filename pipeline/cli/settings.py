"""The whole configuration, checked."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pipeline.cluster.settings import ClusterSettings
from pipeline.grid_settings import GridSettings
from samplers.errors import BadInput
from samplers.options import require


@dataclass(frozen=True)
class Settings:
    """The keys of conf/config.yaml. Those under `case` are checked by the study that they name."""

    command: Literal["run", "plan", "status", "report"] = "run"
    store: str | None = None
    report: bool = True
    band: float = 0.01
    time_limit: float | None = None
    grid: GridSettings = field(default_factory=GridSettings)
    case: dict[str, Any] | None = None
    cluster: ClusterSettings = field(default_factory=ClusterSettings)

    def __post_init__(self) -> None:
        if not 0 < self.band < 1:
            raise BadInput(
                f"band: got {self.band:g}, but it must be between 0 and 1, as in 0.01 or 1%."
            )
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


@dataclass(frozen=True)
class Request:
    """One invocation.

    Attributes
    ----------
    name
        What its results are called when no store is given.
    config
        The resolved configuration, for the record.
    usage
        What to say when it names nothing to work on.
    """

    settings: Settings
    name: str
    config: dict[str, Any]
    usage: str

    @property
    def store(self) -> Path:
        try:
            return Path(self.settings.store or f"results/{self.name}.zarr").expanduser()
        except RuntimeError:
            raise BadInput(f"store: {self.settings.store} names an unknown user's home.") from None
