"""Make the arguments that people type into ones that Hydra's override grammar takes."""

import os
import re
from typing import get_args, get_origin

from pipeline.questions.table import key_types, respelt, sections, text_keys

_PLAIN = re.compile(r"[\w.+/:%$@|?*-]*", re.ASCII)
_OVERRIDE = re.compile(r"(\+{0,2}[\w./@]+)=(.*)", re.DOTALL)


def prepared(arguments: list[str]) -> list[str]:
    """
    >>> prepared(["grid=smoke", "store=~/é b.zarr", "grid.sizes=[10,20]"])
    ['+grid=smoke', "store='~/é b.zarr'", 'grid.sizes=[10,20]']
    """
    # argparse takes the overrides only in one unbroken run.
    overrides = [argument for argument in arguments if _OVERRIDE.fullmatch(argument)]
    others = [argument for argument in arguments if not _OVERRIDE.fullmatch(argument)]
    # Hydra puts a mapping in the place of a list that a key follows only once that is gone.
    followers = [f"{name}.{key}" for name, each in sections().items() for key in each.follows]
    cleared = [f"{k}=null" for k in followers if any(o.startswith(f"{k}={{") for o in overrides)]
    return [*cleared, *(_override(each, is_sweep(arguments)) for each in overrides), *others]


def is_study_file(argument: str) -> bool:
    is_yaml = argument.lower().endswith((".yaml", ".yml")) and not re.search("^-|=", argument)
    return is_yaml or os.path.isfile(argument)  # noqa: PTH113  # It may be too long for a name.


def is_sweep(arguments: list[str]) -> bool:
    return bool({"-m", "--multirun"} & set(arguments))


def _override(argument: str, is_sweep: bool) -> str:
    key, value = argument.split("=", 1)
    argument = f"{(key := respelt(key))}={value}"
    if key in ("grid", "case"):
        return f"+{argument}"
    if value == "null" or value[:1] in ("'", '"') or (is_sweep and "," in value):
        return argument
    is_structured = value[:1] in ("[", "{") or "," in value or re.match(r"\w+\(", value)
    # Text is quoted whatever it looks like: `~/a b/é[1].zarr`, `010`, `x=y`.
    name = key.lstrip("+")
    is_list = value[:1] + value[-1:] == "[]"
    is_text = name in text_keys() and not (is_list and _takes_list(name))
    if is_text or not (is_structured or _PLAIN.fullmatch(value)):
        return f"{key}={_quoted(value)}"
    if name in text_keys() and not re.search("['\"]", value) and is_list:
        items = filter(None, map(str.strip, value[1:-1].split(",")))
        return f"{key}=[{','.join(map(_quoted, items))}]"
    return argument


def _quoted(text: str) -> str:
    # In quotes, backslashes are doubled only where they come before a quote.
    escaped = re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), text)
    return f"'{escaped}'"


def _takes_list(key: str) -> bool:
    hint = key_types().get(key)
    return tuple in map(get_origin, (hint, *get_args(hint)))
