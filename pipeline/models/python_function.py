"""A user's Python function as a model, and what its signature says about how to call it."""

import inspect
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from functions.statistics import Array
from pipeline.models.adapter import Adapter
from pipeline.models.imports import own_imports
from pipeline.models.source import Source, SourceError
from pipeline.models.watch import Accesses, watching

#: f(x), f(load=..., span=...), f({"load": ..., "span": ...}) and f(..., ...).
Arguments: TypeAlias = Literal["array", "named", "mapping", "positional"]


@dataclass(frozen=True, kw_only=True)
class PythonFunction(Adapter):
    """`keywords` holds each input's parameter, and `loading` is new for each command."""

    source: Source
    loading: str
    arguments: Arguments
    keywords: tuple[str, ...] = ()

    def call(self, x: Array) -> Any:
        # Copies, because a function may change its argument, and a call may be repeated.
        function = self.source.object
        if self.arguments == "array":
            return function(x.copy())
        values = list(x.T.copy()) if self.vectorised else self.scalars(x)
        if self.arguments == "named":
            return function(**dict(zip(self.keywords, values, strict=False)))
        if self.arguments == "mapping":
            return function(dict(zip(self.inputs, values, strict=False)))
        return function(*values)

    @contextmanager
    def watched(self, seen: Accesses) -> Iterator[None]:
        seen.update(vars(self).get("_on_arrival", Accesses()))
        with own_imports(self.loading), watching(seen):
            yield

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
    keywords = _keywords(signature, inputs)
    parameters = signature.parameters.values()
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    styles: dict[Arguments, tuple[str, ...]] = {}
    if _accepts(signature, **dict.fromkeys(keywords)):
        styles["named"] = keywords
    if _accepts(signature, *inputs) and (wanted or not positional):
        styles["positional"] = ()
    # In f(load, spna=2), the first parameter is one input of two, and no array.
    is_partly_named = len(inputs) > 1 and set(keywords) & set(signature.parameters)
    is_one_name = len(signature.parameters) == 1
    if _accepts(signature, None) and (wanted or is_one_name or not is_partly_named):
        styles |= {"array": (), "mapping": ()}
    if wanted:
        styles = {wanted: styles[wanted]} if wanted in styles else {}
    if not styles:
        raise SourceError(
            f"{source.name} takes ({', '.join(signature.parameters)}), and the inputs are "
            f"({', '.join(inputs)}). Name a parameter like each input (**others takes the rest), "
            "or take one array. model.arguments=positional passes them in the table's order."
        )
    return styles


def _keywords(signature: inspect.Signature, inputs: Sequence[str]) -> tuple[str, ...]:
    """Each input's parameter: `Flow rate` finds `flow_rate`, unless that could mean another."""
    free = [name for name in signature.parameters if name not in inputs]
    keywords = []
    for name in inputs:
        alike = [parameter for parameter in free if _plain(parameter) == _plain(name)]
        is_sure = name not in signature.parameters and len(alike) == 1
        keywords.append(alike[0] if is_sure else name)
    return tuple(keywords if len(set(keywords)) == len(keywords) else inputs)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name)).casefold()


def _accepts(signature: inspect.Signature, /, *arguments: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True
