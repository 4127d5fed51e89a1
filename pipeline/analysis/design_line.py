"""The command that writes the points of an advised run."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pipeline.sweep.grid import OWN
from pipeline.terminal import command_line
from samplers.registry import SAMPLERS, make

_LEAD = "This command writes those points:"


def design_step(
    config: Mapping[str, Any],
    known: Mapping[str, Any],
    model: Mapping[str, Any],
    sampler: str,
    n: int,
) -> tuple[str, str]:
    """A sentence that introduces the command, and the command.

    `known` are a cube's definitions, and `model` is a function's with its place in the cube. The
    seed is not the grid's, so the run is none of those by which the sampler was chosen.
    """
    entry, seed = _entry(known["sampler"][sampler]), known["grid"]["seed"] + 1
    given = {key: config["model"].get(key) for key in ("inputs", "correlation")}
    is_users = "name" not in model
    if is_users and given["inputs"] is None:  # A call from Python records no table.
        call = f"pipeline.design(inputs, {n}, {entry!r}, seed={seed})"
        return "This call gives those points. Add correlation= if the comparison had it.", call
    keys = [f"design.sampler={_value(entry)}", f"design.n={n}", f"design.seed={seed}"]
    keys = ["command=design", *keys, "design.out=points.csv"]
    if is_users:
        # The config names one table of inputs, which need not be that of every model in a store.
        models = (each for each in known["function"].values() if "name" not in each)
        is_whole = all(each["inputs"] == model["inputs"] for each in models)
        is_whole &= all(isinstance(each, str | None) for each in given.values())
        source = [f"model.{key}={path}" for key, path in given.items() if path and is_whole]
        if is_whole and known["grid"]["scores"] != "normal":
            source.append(f"grid.scores={known['grid']['scores']}")
    else:
        # Shared inputs depend on more keys of the grid than a line can hold.
        is_whole, source = model["marginal"] == OWN, [f"grid.functions=[{model['name']}]"]
        if not is_whole and given["inputs"] is not None:  # The design would take the user's.
            return "", ""
        if not is_whole:
            source += [f"grid.{k}s=[{model[k]}]" for k in ("dimension", "marginal", "correlation")]
    line = command_line([keys[0], *source, *keys[1:]])
    if is_whole:
        return _LEAD, f"python -m pipeline {line}"
    return "To write those points, add these keys to the end of this comparison's command:", line


def _entry(definition: Mapping[str, Any]) -> str | dict[str, Any]:
    """The sampler as `design.sampler` takes it, without the options that it has anyway."""
    name = definition.get("name")
    usual = asdict(make(name)) if name in SAMPLERS else {}
    usual = json.loads(json.dumps(usual)) | {k: definition[k] for k in ("revision", "randomised")}
    entry = {k: v for k, v in definition.items() if k not in usual or usual[k] != v}
    return str(name) if list(entry) == ["name"] else entry


def _value(value: Any) -> str:
    """In Hydra's grammar.

    >>> print(_value({"_target_": "my file.py:f", "scramble": False, "bases": [2, 3]}))
    {_target_:"my file.py:f",scramble:false,bases:[2,3]}
    """
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_value, value)) + "]"
    is_word = isinstance(value, str) and re.fullmatch(
        r"(?!(true|false|null|inf|nan)$)[a-z]\w*", value, re.ASCII
    )
    return value if is_word else json.dumps(value, ensure_ascii=False)
