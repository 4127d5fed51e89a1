"""Make samplers from the plain data that configs and cubes hold."""

from collections.abc import Mapping
from typing import Any

from pipeline.sweep.grid import NamedSampler
from samplers.errors import BadInput, unknown
from samplers.registry import SAMPLERS, make


def sampler_from(recipe: Mapping[str, Any], where: str) -> NamedSampler:
    """From `name` or `_target_`, and the sampler's options."""
    options = dict(recipe)
    if ("name" in options) == ("_target_" in options):
        raise BadInput(f"{where}: got {options}, but a sampler needs either `name` or `_target_`.")
    if "_target_" in options:
        from pipeline.models.external_sampler import external_sampler

        options.pop("_partial_", None)  # Hydra's word for "call it later", which we always do.
        external = external_sampler(options.pop("_target_"), options)
        return NamedSampler(external, external.describe())
    name = str(options.pop("name"))
    if name not in SAMPLERS:
        raise unknown("sampler", name, SAMPLERS, where)
    return NamedSampler.built_in(name, make(name, **options))


def recipe_of(entry: Any) -> dict[str, Any]:
    """From a name, a mapping, or a user's own function or engine."""
    if isinstance(entry, Mapping):
        return dict(entry)
    return {"_target_" if callable(entry) else "name": entry}


def one_sampler(entry: Any, where: str) -> NamedSampler:
    """From an entry such as `grid.samplers` holds."""
    recipe = recipe_of(entry)
    recipe.pop("label", None)
    return sampler_from(recipe, where)
