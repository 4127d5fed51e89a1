"""Load again the user's model that a cube records."""

import json
from collections.abc import Mapping
from contextlib import chdir, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from functions.model import Model
from pipeline.models.settings import ModelSettings, model_keys
from pipeline.models.user_model import Form, UserModel, load_model
from pipeline.runs.model_run import evaluate_here
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.options import build


def recorded_model(
    attributes: Mapping[Any, Any], name: str, inputs: Inputs, given: Any = None
) -> Model:
    """From the folder in which the cube was made or, failing that, from the working one.

    `given` stands in for the recorded function or keys. The caller checks the revision.
    """
    if (record := json.loads(attributes.get("models", "{}")).get(name)) is None:
        raise BadInput(f"replay: the cube holds no numbers of {name} yet.")
    keys = record["settings"] | ({} if given is None else model_keys(given))
    settings = build(ModelSettings, keys, "model")
    if record["is_object"] and given is None:
        try:
            settings = replace(settings, target=resolve_name(settings.target))
        except (ImportError, AttributeError, ValueError):
            raise BadInput(
                f"replay cannot find the function {settings.target}; pass it as model=."
            ) from None
    model: UserModel | None = None
    if Path(record["folder"]).is_dir():
        with suppress(BadInput), chdir(record["folder"]):
            model = load_model(settings, inputs)
    if model is None or model.revision != record["revision"]:
        try:
            model = load_model(settings, inputs)
        except BadInput:
            if model is None:
                raise
    form = Form.restore(record["form"])
    return Model(partial(evaluate_here, model, form), form.outputs, revision=model.revision)
