"""A user's Python function as a model, and what its signature says about how to call it."""

import inspect
import numbers
import pickle
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

from functions.statistics import Array
from pipeline.models.call.adapter import SEED, Adapter, seed_of
from pipeline.models.call.generators import Generators
from pipeline.models.call.imports import own_imports
from pipeline.models.call.names import folded
from pipeline.models.call.source import Source, SourceError
from pipeline.models.call.threads import using
from pipeline.models.identity.watch import Accesses, watching

#: f(x), f(load=..., span=...), f({"load": ..., "span": ...}) and f(..., ...).
Arguments: TypeAlias = Literal["array", "named", "mapping", "positional"]


@dataclass(frozen=True, kw_only=True)
class PythonFunction(Adapter):
    """`keywords` holds each input's parameter, and `loading` is new for each command."""

    source: Source
    loading: str
    arguments: Arguments
    keywords: tuple[str, ...] = ()

    def call(self, x: Array, key: int = 0) -> Any:
        function = self.source.object
        if self.noisy:
            self._generators.seed(key)
        if self.seeded:
            function = partial(function, seed=seed_of(key))
        # Copies, because a function may change its argument, and a call may be repeated.
        if self.arguments == "array":
            return function(self.array(x))
        values = self.columns(x) if self.vectorised else self.scalars(x)
        if self.arguments == "named":
            return function(**dict(zip(self.keywords, values, strict=False)))
        if self.arguments == "mapping":
            return function(dict(zip(self.inputs, values, strict=False)))
        return function(*values)

    @contextmanager
    def watched(self, seen: Accesses) -> Iterator[None]:
        seen.update(vars(self).get("_on_arrival", Accesses()))
        with own_imports(self.loading), using(self.threads), ExitStack() as restore:
            if self.noisy:  # In this process, the generators may be those of a notebook.
                vars(self).pop("_generators", None)  # An earlier call may have made another.
                restore.callback(self._generators.restore, self._generators.states())
            with watching(seen):
                yield

    def random_state(self) -> bytes:
        return b"".join(map(pickle.dumps, Generators(self.source.object).states()))

    @cached_property
    def _generators(self) -> Generators:
        return Generators(self.source.object)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_generators"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _on_arrival=(seen := Accesses()))
        # On arrival, so that the file's imports do not count against the time limit.
        with own_imports(self.loading), watching(seen, is_run=False):
            self.source.object  # noqa: B018


def call_styles(
    source: Source, inputs: Sequence[str], wanted: Arguments | None = None
) -> dict[Arguments, tuple[str, ...]]:
    """The calls that the signature allows, best first, each with its keywords.

    Inputs go by position only to `*args` or on request: a table's order is too easily changed.
    """
    if not callable(source.object):
        raise SourceError(f"{source.name} is not a function.")
    try:
        signature = inspect.signature(source.object)
    except ValueError:  # Compiled functions may not tell; a trial will.
        return {wanted or "array": tuple(inputs)}
    keywords, given = _keywords(signature, inputs), ", ".join(signature.parameters)
    if takes_seed(source, inputs):
        signature = inspect.signature(partial(source.object, seed=1))
    parameters = signature.parameters.values()
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    styles: dict[Arguments, tuple[str, ...]] = {}
    if _accepts(signature, **dict.fromkeys(keywords)):
        _refuse_near_misses(source, signature, () if wanted else keywords)
        styles["named"] = keywords
    if _accepts(signature, *inputs) and (wanted or not positional):
        styles["positional"] = ()
    # In f(load, spna=2), the first parameter is one input of two, and no array.
    is_partly_named = len(inputs) > 1 and set(keywords) & set(signature.parameters)
    is_one_name = len(parameters) == 1
    # Nor is it in f(growth=0.1) or f(growth: float), which ask for one number.
    is_number = any(map(_is_number, positional[:1])) and not (is_one_name and len(inputs) == 1)
    may_be_array = not is_number and (is_one_name or not is_partly_named)
    if _accepts(signature, None) and (wanted or may_be_array):
        styles |= {"array": (), "mapping": ()}
    if wanted:
        styles = {wanted: styles[wanted]} if wanted in styles else {}
    if not styles:
        raise SourceError(
            f"{source.name} takes ({given}), and the inputs are "
            f"({', '.join(inputs)}). Name a parameter like each input (**others takes the rest), "
            "or take one array. model.arguments=positional passes them in the table's order."
        )
    return styles


def takes_seed(source: Source, inputs: Sequence[str], even_optional: bool = True) -> bool:
    """Whether a parameter `seed` is left to us: it is no input, and no `partial` has fixed it."""
    try:
        signature = inspect.signature(source.object)
    except ValueError:
        return False
    seed = signature.parameters.get(SEED)
    return (
        seed is not None
        and seed.kind in (seed.POSITIONAL_OR_KEYWORD, seed.KEYWORD_ONLY)
        and (even_optional or seed.default is seed.empty)
        and SEED not in _keywords(signature, inputs)
        and not (isinstance(source.object, partial) and SEED in source.object.keywords)
    )


def _is_number(parameter: inspect.Parameter) -> bool:
    is_annotated = any(parameter.annotation is kind for kind in (float, int))
    is_annotated |= isinstance(text := parameter.annotation, str) and text in ("float", "int")
    return is_annotated or isinstance(parameter.default, numbers.Real)


def _refuse_near_misses(
    source: Source, signature: inspect.Signature, keywords: Sequence[str]
) -> None:
    """In f(load, spna=2, **others), the input span would vanish among the others."""
    idle = [name for name, p in signature.parameters.items() if _is_number(p)]
    idle = [name for name in idle if name not in (*keywords, SEED)]
    for name in (name for name in keywords if name not in signature.parameters):
        for near in get_close_matches(name, idle, 1, cutoff=0.75):
            raise SourceError(
                f"{source.name} has no parameter {name!r}, so that input would be passed among "
                f"its **keywords while {near!r} kept its default. Give the input and the "
                "parameter the same name or, if this is meant, add model.arguments=named."
            )


def _keywords(signature: inspect.Signature, inputs: Sequence[str]) -> tuple[str, ...]:
    """Each input's parameter: `Flow rate` finds `flow_rate`, unless that could mean another."""
    free = [name for name in signature.parameters if name not in inputs]
    keywords = []
    for name in inputs:
        alike = [parameter for parameter in free if folded(parameter) == folded(name)]
        is_sure = name not in signature.parameters and len(alike) == 1
        keywords.append(alike[0] if is_sure else name)
    return tuple(keywords if len(set(keywords)) == len(keywords) else inputs)


def _accepts(signature: inspect.Signature, /, *arguments: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True
