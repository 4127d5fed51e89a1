"""A user's model as the settings name it: loaded and fingerprinted, but not yet run."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from typing import Any

from cases.registry import PROBLEMS
from pipeline.models.adapter import Adapter
from pipeline.models.programs import program_from
from pipeline.models.python_function import PythonFunction, conventions
from pipeline.models.settings import ModelSettings
from pipeline.models.source import SourceError, load
from samplers._quantiles import CLOSED_FORMS
from samplers.correlation import Scores
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import Marginal
from samplers.tables.read import read_inputs


@dataclass(frozen=True)
class Form:
    """What a trial finds: which of a model's `ways` works, on how many points, and its outputs."""

    way: int
    vectorised: bool
    outputs: tuple[str, ...]
    named: bool = False

    @classmethod
    def restore(cls, data: dict[str, Any]) -> "Form":
        return replace(cls(**data), outputs=tuple(data["outputs"]))


@dataclass(frozen=True)
class UserModel:
    """
    Attributes
    ----------
    ways
        How it might want to be called, best first.
    revision
        Changes with all that decides its values at a given point.
    form
        Known from the start only for a built-in model, whose code is trusted.
    """

    name: str
    inputs: Inputs
    ways: tuple[Adapter, ...]
    revision: str
    settings: ModelSettings
    form: Form | None = None

    @property
    def file_name(self) -> str:
        """For a default store. An edit to the model or its inputs starts a new one."""
        name = re.sub(r"[^\w-]+", "_", self.name)[:60]
        return f"{name}-{digest(self.revision, self.inputs.describe())[:8]}"

    @property
    def target(self) -> str | None:
        """A function's full name."""
        way = self.ways[0]
        return way.source.name if isinstance(way, PythonFunction) else None

    @property
    def is_built_in(self) -> bool:
        return self.form is not None

    def introduction(self, form: Form) -> str:
        """What a trial found, so that the user can tell if it is wrong."""
        way, how = self.ways[form.way], "is run once for each point"
        if isinstance(way, PythonFunction):
            points = "many points" if form.vectorised else "one point"
            how = f"takes {points} at a time ({way.arguments})"
        return f"{self.name} {how}, and gives {', '.join(form.outputs) or 'one output'}."

    def adapter(self, form: Form) -> Adapter:
        way = self.ways[form.way]
        return replace(way, vectorised=form.vectorised, outputs=form.outputs, named=form.named)


def load_model(
    settings: ModelSettings, inputs: Inputs | None = None, scores: Scores = "normal"
) -> UserModel:
    """The model that `settings` name, on their inputs unless others are given."""
    if isinstance(settings.target, str) and settings.target in PROBLEMS:
        raise BadInput(
            f"model.target: {settings.target} is built in; "
            f"choose it with grid.functions=[{settings.target}]."
        )
    inputs = inputs or load_inputs(settings, scores)
    shared: dict[str, Any] = {
        "inputs": inputs.names,
        "integers": integer_columns(inputs),
        "outputs": settings.outputs,
        "time_limit": settings.time_limit,
    }
    ways: tuple[Adapter, ...]
    if settings.command is not None:
        program, name, code = program_from(settings, shared)
        ways = (program,)
    else:
        try:
            source = load(settings.target)
            found = conventions(source, inputs.names, settings.arguments)
        except SourceError as error:
            raise BadInput(f"model.target: {error}") from None
        ways = tuple(
            PythonFunction(source=source, arguments=arguments, keywords=keywords, **shared)
            for arguments, keywords in found.items()
        )
        name, code = re.split(r"[:.]", source.name)[-1].strip("<> "), source.digest
    calling = settings.arguments, settings.vectorised, settings.outputs
    revision = digest(code, calling, inputs.names, shared["integers"])
    return UserModel(settings.name or name, inputs, ways, revision, settings)


def load_inputs(settings: ModelSettings, scores: Scores) -> Inputs:
    if settings.inputs is None:
        raise BadInput(
            "model.inputs is required: a table of the uncertain inputs, as in "
            "model.inputs=inputs.csv, with columns such as name, distribution, low, high, mean, sd."
        )
    return read_inputs(
        settings.inputs, settings.correlation, None if scores == "normal" else scores
    )


def integer_columns(inputs: Inputs) -> tuple[int, ...]:
    """Those whose distribution gives whole numbers only."""

    def is_whole(marginal: Marginal) -> bool:
        if marginal.distribution in CLOSED_FORMS:
            return marginal.distribution == "integer"
        import scipy.stats

        is_discrete = hasattr(getattr(scipy.stats, marginal.distribution), "pmf")
        return is_discrete and dict(marginal.parameters).get("loc", 0) % 1 == 0

    return tuple(j for j, marginal in enumerate(inputs.marginals) if is_whole(marginal))


def digest(*parts: Any) -> str:
    return hashlib.blake2b(json.dumps(parts).encode(), digest_size=16).hexdigest()
