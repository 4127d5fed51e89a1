"""Make samplers from the plain data that configs and cubes hold."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from samplers.base import Sampler
from samplers.errors import BadInput, unknown
from samplers.registry import SAMPLERS, make


@dataclass(frozen=True)
class NamedSampler:
    """A sampler, and what a cube records of it: enough to make it again, and to tell it apart."""

    sampler: Sampler
    recipe: Mapping[str, Any]

    def describe(self) -> dict[str, Any]:
        sampler = self.sampler
        return {**self.recipe, "revision": sampler.revision, "randomised": sampler.randomised}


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
    sampler = make(name, **options)
    return NamedSampler(sampler, {"name": name, **asdict(sampler)})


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
