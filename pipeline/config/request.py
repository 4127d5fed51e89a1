"""One invocation: its settings, the model that they name, and where its results go."""

import itertools
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.config.settings import Settings
from pipeline.models.settings import ModelSettings
from pipeline.store.digest import digest
from pipeline.store.layout import RESULTS, pilot_store
from samplers.errors import BadInput
from samplers.inputs import Inputs

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.models.user_model import UserModel
    from pipeline.runs.results import Results


@dataclass(frozen=True)
class Request:
    """
    Attributes
    ----------
    name
        What its results are called when no store is given.
    config
        The resolved configuration, for the record.
    usage
        What to say when it names nothing to work on.
    client
        A Dask client to use in place of the cluster in the settings.
    """

    settings: Settings
    name: str
    config: dict[str, Any]
    usage: str
    client: "Client | None" = None

    @cached_property
    def model(self) -> "UserModel | None":
        """The user's model, if there is one. Loading it runs its file, but not the model."""
        if not self.settings.model.is_given:
            return None
        from pipeline.models.user_model import load_model

        return load_model(self._model_settings, scores=self.settings.grid.scores)

    @cached_property
    def one_model(self) -> "UserModel | None":
        """The user's model, or else the one built-in function; None where results stand in."""
        settings = self.settings
        if settings.model.is_given or not settings.grid.functions:
            if not settings.model.is_given and settings.model.results is None:
                raise BadInput(
                    f"command={settings.command} needs a model: model.target=file.py:name "
                    "model.inputs=inputs.csv, model.command=..., a built-in grid.functions=[cstr], "
                    "or runs that were made elsewhere, as in model.results=runs.csv."
                )
            return self.model
        from pipeline.config.built_in import built_in_model

        return built_in_model(settings.grid, self._model_settings)

    @cached_property
    def inputs(self) -> Inputs:
        """Those of the one model. A user's is not loaded for this."""
        from pipeline.models.input_table import load_inputs

        settings = self.settings
        if settings.grid.functions and not settings.model.is_given and self.one_model:
            return self.one_model.inputs
        return load_inputs(settings.model, settings.grid.scores)

    @cached_property
    def results(self) -> "Results | None":
        if (source := self.settings.model.results) is None:
            return None
        from pipeline.external.results_file import read_results

        model = self.settings.model
        return read_results(source, self.inputs, model.outputs, model.failure_codes)

    @cached_property
    def store(self) -> Path:
        try:
            return (
                Path(self.settings.store).expanduser() if self.settings.store else self._default()
            )
        except RuntimeError:
            raise BadInput(f"store: {self.settings.store} names an unknown user's home.") from None

    @property
    def named_store(self) -> Path:
        """The store of a command that needs nothing else."""
        settings = self.settings
        has_model = settings.model.is_given or settings.model.results is not None
        if (
            settings.store is None
            and settings.case is None
            and not settings.has_grid
            and not has_model
        ):
            raise BadInput(f"command={settings.command} needs store=<path>; or {self.usage}")
        return self.store

    def _default(self) -> Path:
        settings = self.settings
        has_model = settings.model.is_given or settings.model.results is not None
        if settings.command == "estimate" or (has_model and not settings.has_grid):
            return self._for_model(self.one_model, ["estimate"], self.name.split("-")[1:])
        if self.model:
            pilot = [f"pilot{settings.model.pilot}"] * bool(settings.model.pilot)
            codes = sorted(set(settings.model.failure_codes or ()))
            coded = [f"codes{digest(codes)[:4]}"] * bool(codes)
            return self._for_model(self.model, [self.name], pilot + coded)
        plain = Path(RESULTS, f"{self.name[:200]}.zarr")
        if settings.grid.recommend and not plain.exists():
            return plain.with_stem("-".join([self.name, *settings.grid.functions])[:200])
        return plain

    def _for_model(self, model: "UserModel | None", before: list[str], after: list[str]) -> Path:
        """An edit to the model or its inputs starts a new store."""
        from pipeline.runs.archive import changes_since

        if model is None:
            source = self.settings.model.results
            name = Path(source).stem if isinstance(source, str | os.PathLike) else "results"
            name, mark = self.settings.model.name or name, digest(self.inputs.describe())
        else:
            name, mark = model.name, digest(model.revision(), model.inputs.describe())
        stem = "-".join([*before, re.sub(r"[^\w-]+", "_", name)[:60], mark[:8], *after])
        # The digest cannot cover the files that only a run shows, so their versions are numbered.
        paths = (Path(RESULTS, f"{stem}{f'-{k}' * (k > 1)}.zarr") for k in itertools.count(1))
        runs_of = pilot_store if self.settings.model.pilot else Path
        return next(path for path in paths if not (model and changes_since(runs_of(path), model)))

    @property
    def _model_settings(self) -> ModelSettings:
        """No evaluation may take longer than a whole cell."""
        model = self.settings.model
        return replace(model, time_limit=model.time_limit or self.settings.time_limit)
