"""One invocation: its settings, the model that they name, and where its results go."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pipeline.config.grid import GridSettings
from pipeline.config.settings import Settings
from pipeline.models.errors import StaleRuns
from pipeline.models.settings import ModelSettings
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.cluster.context import ExecutionContext
    from pipeline.cluster.runner import Runner
    from pipeline.models.user_model import UserModel
    from pipeline.runs.run_set import RunSet

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    """
    Attributes
    ----------
    sections
        The checked keys of every question.
    default_store
        How the question that is asked names its store.
    name
        That of the chosen grid or study, with what sets this job of a sweep apart.
    config
        The resolved configuration, for the record.
    usage
        What to say when it names nothing to work on.
    client
        A Dask client to use in place of the cluster in the settings.
    folder
        Where the folder of default stores lies.
    all_inputs
        What the model is given, where a question adds to the inputs in the settings.
    """

    settings: Settings
    sections: tuple[Any, ...]
    default_store: Callable[["Request"], Path]
    name: str
    config: dict[str, Any]
    usage: str
    client: "Client | None" = None
    folder: Path = Path()
    all_inputs: Inputs | None = None

    def section(self, kind: type[T]) -> T:
        return next(each for each in self.sections if type(each) is kind)

    @property
    def grid(self) -> GridSettings:
        """For a question that cannot do without one."""
        if not self.settings.has_grid:
            advice = (
                "model: say what to do with it. Add command=estimate to estimate its statistics, "
                "or +grid=compare to compare samplers on it."
            )
            raise BadInput(advice if self.settings.model.is_given else self.usage)
        return self.settings.grid

    @cached_property
    def model(self) -> "UserModel | None":
        """The user's model, if there is one. Loading it runs its file, but not the model."""
        if not self.settings.model.is_given:
            return None
        from pipeline.models.user_model import load_model

        return load_model(self._model_settings, self.all_inputs, self.settings.grid.scores)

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

        model = built_in_model(settings.grid, self._model_settings)
        inputs = self.all_inputs or model.inputs
        if inputs.names != model.inputs.names:
            raise unknown("input", inputs.names[len(model.inputs)], model.inputs.names, model.name)
        return replace(model, inputs=inputs)

    @cached_property
    def inputs(self) -> Inputs:
        """Those of the one model. A user's is not loaded for this."""
        from pipeline.models.input_table import load_inputs

        settings = self.settings
        if self.all_inputs:
            return self.all_inputs
        if settings.grid.functions and not settings.model.is_given and self.one_model:
            return self.one_model.inputs
        return load_inputs(settings.model, settings.grid.scores)

    @cached_property
    def results(self) -> "RunSet | None":
        if (source := self.settings.model.results) is None:
            return None
        from pipeline.external.results_file import read_noisy_results, read_results

        model = self.settings.model
        read = read_noisy_results if model.noisy else read_results
        return read(source, self.inputs, model.outputs, model.failure_codes)

    @cached_property
    def store(self) -> Path:
        if not (given := self.settings.store):
            return self.default_store(self)
        try:
            return Path(given).expanduser()
        except RuntimeError:
            raise BadInput(f"store: {given} names an unknown user's home.") from None

    def answered(self, answer: Callable[[], T]) -> T:
        """Call `answer`, and once more if saved runs that it had begun to use prove stale."""
        try:
            return answer()
        except StaleRuns:
            del vars(self)["store"]  # A cube goes on in the next default store.
            return answer()

    def context(self, preload: tuple[str, ...] = ()) -> "ExecutionContext":
        """Where the work is done and kept. Local workers import `preload` once for all."""
        from pipeline.cluster.context import ExecutionContext
        from pipeline.cluster.start import open_runner

        cluster = self.settings.cluster

        @contextmanager
        def start() -> Iterator["Runner"]:
            try:
                with open_runner(cluster, preload=preload, client=self.client) as runner:
                    yield runner
            finally:
                if self.model:
                    self.model.tidy()

        return ExecutionContext(self.store, start, self.config, self.settings.time_limit)

    @property
    def _model_settings(self) -> ModelSettings:
        """No evaluation may take longer than a whole cell."""
        model = self.settings.model
        return replace(model, time_limit=model.time_limit or self.settings.time_limit)
