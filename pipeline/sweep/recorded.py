"""The user's model that a cube records: whether it is still the same, and how to load it again."""

import json
from collections.abc import Mapping
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pipeline.models.convention import Column, Convention
from pipeline.models.identity.version import Identity
from pipeline.models.settings import ModelSettings, model_keys
from pipeline.models.user_model import UserModel, load_model
from pipeline.runs.here import evaluate_here
from pipeline.runs.stores import changes_since
from pipeline.terminal import in_words
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.options import build


def records_in(attributes: Mapping[Any, Any]) -> dict[str, dict[str, Any]]:
    return dict(json.loads(attributes.get("models", "{}")))


def columns_of(record: Mapping[str, Any]) -> dict[str, Column]:
    """Which of the model's outputs each label in the cube stands for."""
    return dict(record.get("columns") or Convention.restore(record["form"]).columns())


def changes_to(record: Mapping[str, Any], model: UserModel, store: Path | None) -> str:
    """How the model differs from the recorded one; empty if it does not."""
    identity = Identity(**record["identity"]) if "identity" in record else None
    if not identity and record["revision"] != model.revision(record["settings"]["outputs"]):
        return "its code, or the list of its inputs, differs"
    return in_words(changes_since(store, model, identity))


def recorded_values(
    attributes: Mapping[Any, Any],
    name: str,
    output: str | None,
    inputs: Inputs,
    x: Array,
    given: Any,
) -> Array:
    """Run the model, from the folder in which the cube was made or else from the working one.

    `given` stands in for the recorded function or keys.
    """
    if (record := records_in(attributes).get(name)) is None:
        raise BadInput(f"replay: the cube holds no results for {name} yet.")
    keys = record["settings"] | ({} if given is None else model_keys(given))
    settings = build(ModelSettings, keys, "model")
    if record["is_object"] and given is None:
        try:
            settings = replace(settings, target=resolve_name(settings.target))
        except (ImportError, AttributeError, ValueError):
            raise BadInput(
                f"replay cannot find the function {settings.target}; pass it as model=."
            ) from None
    problem = None
    for folder in dict.fromkeys([Path(record["folder"]), Path.cwd()]):
        with suppress(FileNotFoundError), chdir(folder):
            try:
                model = load_model(settings, inputs)
            except BadInput as error:
                problem = problem if isinstance(problem, _Changed) else error
                continue
            if not (changes := changes_to(record, model, None)):
                return _values(model, record, output or "", x)
            problem = _Changed(
                f"{name!r} has changed since the cube was made ({changes}), so its numbers "
                "cannot be replayed."
            )
    assert problem
    raise problem


class _Changed(BadInput):
    """The model was found, but is not the same."""


def _values(model: UserModel, record: Mapping[str, Any], label: str, x: Array) -> Array:
    convention, column = Convention.restore(record["form"]), columns_of(record)[label]
    # Later commands may have asked for other outputs, or given them other names.
    wanted = (column,) if isinstance(column, str) else convention.outputs[column : column + 1]
    model = replace(model, settings=replace(model.settings, outputs=wanted))
    return evaluate_here(model, convention, x).reshape(len(x))
