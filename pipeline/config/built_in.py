"""A built-in problem in the shape of a user's model, for the commands that take just one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pipeline.config.grid import GridSettings
from pipeline.models.call.adapter import Adapter
from pipeline.models.convention import Convention
from pipeline.models.identity.version import Identity
from pipeline.models.input_table import load_inputs
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import UserModel
from pipeline.store.digest import digest
from samplers.base import Array
from samplers.errors import BadInput


@dataclass(frozen=True, kw_only=True)
class _BuiltIn(Adapter):
    evaluate: Callable[[Array], Array]

    def call(self, x: Array, key: int = 0) -> Array:
        return self.evaluate(x)


def built_in_model(grid: GridSettings, settings: ModelSettings) -> UserModel:
    """The one function in `grid`: on `model.inputs`, on its own, or on those of the grid."""
    for key in ("functions", "dimensions", "marginals", "correlations"):
        if len(values := getattr(grid, key)) > 1:
            raise BadInput(f"grid.{key}: got {list(values)}, but this command takes only one.")
    given = None if settings.inputs is None else load_inputs(settings, grid.scores)
    dimensions = (len(given),) if given else grid.dimensions
    whole = replace(grid, samplers=("mcs",), sizes=(2,), dimensions=dimensions).to_grid()
    label, function = next(iter(whole.functions.items()))
    (name,), model, own = grid.functions, function.problem.model, function.problem.inputs
    if given and own and given.names != own.names:
        raise BadInput(f"model.inputs: {name} takes {', '.join(own.names)}, in that order.")
    if given and given.categories:
        raise BadInput(f"model.inputs: {name} takes numbers, and no categories.")
    (marginal,), (correlation,) = grid.marginals, grid.correlations
    inputs = given or own or whole.inputs(label, dimensions[0], marginal, correlation)
    assert inputs is not None
    adapter = _BuiltIn(inputs=inputs.names, evaluate=model.evaluate, time_limit=settings.time_limit)
    revision = digest(name, model.revision)
    identity = Identity(name, list(inputs.names), digest(revision, inputs.names))
    convention = Convention(0, True, model.outputs)
    return UserModel(inputs, (adapter,), identity, revision, settings, convention=convention)
