"""A user's sampler: a `scipy.stats.qmc.QMCEngine`, or a function of (n, d, rng)."""

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeline.cluster.guest import as_guest
from pipeline.models.call.source import Source, SourceError, explain, load
from samplers.base import Array, Sampler, Stream, open_interval
from samplers.errors import BadInput, unknown

# Some samplers serve only certain sizes: powers of two, squares of primes, one dimension.
_TRIAL_SIZES = ((16, 2), (25, 4), (64, 3), (121, 10), (10, 1))


@dataclass(frozen=True)
class ExternalSampler(Sampler):
    """Calls the user's code and checks what it returns. It promises a sweep no short cuts."""

    source: Source
    options: dict[str, Any] = field(hash=False)
    varies: bool = True

    @property
    def revision(self) -> str:
        return self.source.digest

    @property
    def randomised(self) -> bool:
        return self.varies

    def describe(self) -> dict[str, Any]:
        """The sampler as a grid names it."""
        return {"_target_": self.source.name, **self.options}

    def points(self, n: int, d: int, stream: Stream) -> Array:
        where = f"{self.source.name}, asked for {n} points in {d} dimensions,"
        try:
            result = self._call(n, d, stream.rng("external"))
        except (Exception, SystemExit) as error:
            raise BadInput(f"{where} raised {explain(error)}") from None
        return _checked(result, n, d, where)

    def _call(self, n: int, d: int, rng: np.random.Generator) -> Any:
        target = self.source.object
        if not inspect.isclass(self.source.object):
            return target(n, d, rng, **self.options)
        with warnings.catch_warnings():
            # Sizes between the powers of two are what a convergence study is about.
            warnings.filterwarnings("ignore", "The balance properties")
            return target(d, **_seeding(target, rng), **self.options).random(n)


def external_sampler(
    target: Any, options: Mapping[str, Any] | None = None, size: tuple[int, int] | None = None
) -> ExternalSampler:
    """The sampler that `target` names or is, after a trial on a small design.

    `size` is an (n, d) to try if the sampler serves none of the usual small ones.

    >>> external_sampler("scipy.stats.qmc.Halton", {"scramble": False}).randomised
    False
    """
    try:
        with as_guest():
            source = load(target)
    except SourceError as error:
        raise BadInput(f"_target_: {error}") from None
    sampler = ExternalSampler(source, dict(options or {}))
    _check_signature(source, sampler.options)
    errors = []
    for n, d in (*_TRIAL_SIZES, *filter(None, [size])):
        try:
            first, again, *others = (sampler.points(n, d, Stream(0, r)) for r in (0, 0, 1, 2, 3))
        except BadInput as error:
            errors.append(error)
            continue
        if not np.array_equal(first, again):
            raise BadInput(
                f"{source.name} gave different points for the same seed. "
                "It must take all its randomness from the generator rng that it is given."
            )
        return replace(sampler, varies=any(not np.array_equal(first, u) for u in others))
    raise errors[0]


def _check_signature(source: Source, options: Mapping[str, Any]) -> None:
    from scipy.stats.qmc import QMCEngine

    target = source.object
    is_class = inspect.isclass(target)
    if not (issubclass(target, QMCEngine) if is_class else callable(target)):
        raise BadInput(
            f"{source.name} is neither a function of (n, d, rng) nor a subclass of "
            "scipy.stats.qmc.QMCEngine. Give the class itself, not an instance."
        )
    try:
        signature = inspect.signature(target)
    except ValueError:  # Compiled functions may not tell; the trial will.
        return
    ours = ["d"] if is_class else ["n", "d", "rng"]
    rest = list(signature.parameters.values())[len(ours) :]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in rest)
    reserved = {*ours, "rng", "seed"} if is_class else set(ours)
    allowed = [p.name for p in rest if p.kind is not p.VAR_KEYWORD and p.name not in reserved]
    for key in options:
        if key in reserved:
            raise BadInput(f"{source.name}: {key} comes from the grid, so it cannot be an option.")
        if key not in allowed and not takes_any:
            raise unknown("option", key, allowed, source.name)
    try:
        signature.bind(*ours, **(_seeding(target, None) if is_class else {}), **options)
    except TypeError as error:
        call = ", ".join([*ours, *options])
        raise BadInput(f"{source.name} cannot be called with ({call}): {error}.") from None


def _seeding(engine: type, rng: np.random.Generator | None) -> dict[str, Any]:
    """The generator under the name that an engine takes; it was `seed` before SciPy 1.15."""
    parameters = inspect.signature(engine).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    names = [name for name in ("rng", "seed") if name in parameters] + ["rng"] * takes_any
    return dict.fromkeys(names[:1], rng)


def _checked(result: Any, n: int, d: int, where: str) -> Array:
    try:
        u = np.asarray(result)
    except ValueError:  # Rows of unequal length.
        u = np.array(None)
    if u.dtype.kind not in "fiub":
        raise BadInput(f"{where} returned {type(result).__name__}, not an array of real numbers.")
    if u.shape != (n, d):
        raise BadInput(f"{where} returned the shape {u.shape}; it must be ({n}, {d}).")
    for i, j in np.argwhere(~((u >= 0) & (u <= 1)))[:1]:
        raise BadInput(
            f"{where} returned {u[i, j]} at [{i}, {j}]; every value must be from 0 to 1. "
            "The inputs' distributions are applied afterwards."
        )
    return open_interval(u.astype(np.float64))
