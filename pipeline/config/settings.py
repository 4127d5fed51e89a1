"""The whole configuration, checked."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pipeline.cluster.settings import ClusterSettings
from pipeline.config.grid import GridSettings
from pipeline.models.settings import DesignSettings, EstimateSettings, ModelSettings
from samplers.errors import BadInput
from samplers.options import require

if TYPE_CHECKING:
    from pipeline.models.user_model import UserModel

#: The grid that ends in a recommendation.
COMPARE = "compare"


@dataclass(frozen=True)
class Settings:
    """The keys of conf/config.yaml. Those under `case` are checked by the study that they name."""

    command: Literal["run", "plan", "status", "report", "estimate", "design"] = "run"
    store: str | None = None
    report: bool = True
    band: float = 0.01
    time_limit: float | None = None
    grid: GridSettings = field(default_factory=GridSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    estimate: EstimateSettings = field(default_factory=EstimateSettings)
    design: DesignSettings = field(default_factory=DesignSettings)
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
        is_single = self.command in ("estimate", "design")
        if self.case is not None and (self.model.is_given or is_single):
            raise BadInput("a study brings its own models and commands; leave out +case.")
        if self.model.inputs is not None and not self.model.is_given and not is_single:
            raise BadInput("model.inputs needs a model: give model.target or model.command.")
        if self.command == "estimate" and self.model.is_given and self.grid.functions:
            raise BadInput("command=estimate takes your model or one in grid.functions, not both.")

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

    @cached_property
    def model(self) -> "UserModel | None":
        """The user's model, if there is one. Loading it runs its file, but not the model."""
        if not self.settings.model.is_given:
            return None
        from pipeline.models.user_model import load_model

        return load_model(self._model_settings, scores=self.settings.grid.scores)

    @cached_property
    def one_model(self) -> "UserModel":
        """The user's model, or else the one built-in function."""
        if not self.settings.model.is_given and not self.settings.grid.functions:
            raise BadInput(
                f"command={self.settings.command} needs a model: model.target=file.py:name "
                "model.inputs=inputs.csv, model.command=..., or a built-in grid.functions=[cstr]."
            )
        from pipeline.config.built_in import built_in_model

        return self.model or built_in_model(self.settings.grid, self._model_settings)

    @property
    def is_comparison(self) -> bool:
        return self.settings.model.is_given or self.name.partition("-")[0] == COMPARE

    @property
    def store(self) -> Path:
        try:
            return Path(self.settings.store or f"results/{self._stem}.zarr").expanduser()
        except RuntimeError:
            raise BadInput(f"store: {self.settings.store} names an unknown user's home.") from None

    @property
    def _stem(self) -> str:
        if self.settings.command == "estimate":
            return "-".join(["estimate", self.one_model.file_name, *self.name.split("-")[1:]])
        if self.model:
            return f"{self.name}-{self.model.file_name}"
        functions = self.settings.grid.functions if self.name == COMPARE else ()
        return "-".join([self.name, *functions])[:200]

    @property
    def _model_settings(self) -> ModelSettings:
        """No evaluation may take longer than a whole cell."""
        model = self.settings.model
        return replace(model, time_limit=model.time_limit or self.settings.time_limit)
