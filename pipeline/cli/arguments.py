"""Make the arguments that people type into ones that Hydra's override grammar takes."""

import re

#: Keys whose value is text whatever it looks like: `~/a b/é[1].zarr`, `010`, `x=y`.
_TEXT_KEY = re.compile(
    r"\+{0,2}(store|(design|export)\.out|cluster\.tls_\w+"
    r"|model\.(target|inputs|results|correlation|template|output_file|pattern|name))"
)
_BY_OUTPUT = "estimate.statistics"
_PLAIN = re.compile(r"[\w.+/:%$@|?*-]*", re.ASCII)
_OVERRIDE = re.compile(r"(\+{0,2}[\w./@]+)=(.*)", re.DOTALL)


def prepared(arguments: list[str]) -> list[str]:
    """
    >>> prepared(["grid=smoke", "store=~/é b.zarr", "grid.sizes=[10,20]"])
    ['+grid=smoke', "store='~/é b.zarr'", 'grid.sizes=[10,20]']
    """
    is_sweep = bool({"-m", "--multirun"} & set(arguments))
    # argparse takes the overrides only in one unbroken run.
    overrides = [argument for argument in arguments if _OVERRIDE.fullmatch(argument)]
    others = [argument for argument in arguments if not _OVERRIDE.fullmatch(argument)]
    # Hydra puts a mapping in the place of a list only once that is gone.
    cleared = [f"{_BY_OUTPUT}=null" for each in overrides if each.startswith(f"{_BY_OUTPUT}={{")]
    return [*cleared, *(_override(argument, is_sweep) for argument in overrides), *others]


def _override(argument: str, is_sweep: bool) -> str:
    key, value = argument.split("=", 1)
    if key in ("grid", "case"):
        return f"+{argument}"
    if value == "null" or value[:1] in ("'", '"') or (is_sweep and "," in value):
        return argument
    is_structured = value[:1] in ("[", "{") or "," in value or re.match(r"\w+\(", value)
    is_list = key.endswith("model.template") and value[:1] + value[-1:] == "[]"
    if (_TEXT_KEY.fullmatch(key) and not is_list) or not (is_structured or _PLAIN.fullmatch(value)):
        # In quotes, backslashes are doubled only where they come before a quote.
        escaped = re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), value)
        return f"{key}='{escaped}'"
    return argument
