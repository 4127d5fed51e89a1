"""Hydra's errors as one message that says what to type."""

import re
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from pipeline.cli.arguments import is_sweep
from pipeline.cli.config_files import GROUPS
from pipeline.config.settings import BUILT_IN
from pipeline.questions.table import defaults, key_types
from samplers.errors import BadInput, unknown

_SOLVER_KEYS = ("model.command", "model.pattern")
_USE_A_FILE = """A study file takes a solver's command as it is written. Save this as study.yaml:

  model:
    command: >-
      "my folder/solver" --x={{a}},{{b}}

Then run `python -m pipeline study.yaml` with your other keys, which may go in the file too."""


def check_solver(arguments: list[str]) -> None:
    """Refuse a command that Hydra cannot read, before argparse takes its pieces for flags."""
    for argument in arguments:
        key, _, value = argument.lstrip("+").partition("=")
        if key in _SOLVER_KEYS:
            try:
                parsed = OverridesParser.create().parse_override(argument)
                is_read = is_sweep(arguments) or not parsed.is_sweep_override()
            except HydraException:
                is_read = False
            if not is_read:
                raise BadInput(f"{key}: cannot read the argument {value!r}. {_USE_A_FILE}")


def stray_words(arguments: list[str]) -> str:
    """Advice for arguments that are no keys, since they may be the rest of a solver's command."""
    if not any(each.lstrip("'+").startswith("model.command=") for each in arguments):
        return ""
    return f"If that is part of model.command, the shell has split it. {_USE_A_FILE}"


def one_message(error: BaseException, arguments: list[str]) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, BadInput):
            return str(cause)
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, OmegaConfBaseException) and str(error.full_key).startswith(_SOLVER_KEYS):
        return f"{error.full_key}: Hydra takes ${{...}} for an interpolation. {_USE_A_FILE}"
    if isinstance(error, InterpolationResolutionError):
        return f"{error.full_key}: {str(error).splitlines()[0]}."
    if isinstance(error, OverrideParseException):
        problem = f"cannot read the argument {error.override!r}."
        is_key = error.override.lstrip("+").partition("=")[0] in key_types()
        if not is_key and (advice := stray_words(arguments)):
            return f"{problem} {advice}"
        if re.fullmatch(r"[^=]*\.ya?ml", error.override):
            return f"{problem} A study file must be the first argument, and there can be only one."
        return (
            f"{problem} Write key=value or key=[a,b], and put "
            "text with spaces, accents or brackets in quotes, as in \"key=['a b']\"."
        )
    text = str(error).strip()
    if solver := re.match(r"Error merging override \+*(model\.(command|pattern))=", text):
        return f"{solver[1]}: Hydra takes ${{...}} for an interpolation. {_USE_A_FILE}"
    if missing := re.match(r"Could not override '([^']+)'", text):
        return _unknown_key(missing[1], arguments)
    if extra := re.match(r"Could not append to config. An item is already at '([^']+)'", text):
        return f"{extra[1]} has a value already; set it without the +."
    if ambiguous := re.match(r"Ambiguous value for argument '([^=]+)=(.*)'", text):
        key, value = ambiguous.groups()
        return f"{key}: got {value}. Write a list as {key}=[{value}], or sweep it with --multirun."
    details = re.split(r"\n\s*\n|\n\s*full_key|\nSee https", text)[0]
    return " ".join(details.split())


def _unknown_key(key: str, arguments: list[str]) -> str:
    """Compose without the keys that Hydra refused, to learn which ones it would have taken."""
    groups = [each for each in arguments if each.lstrip("+").partition("=")[0] in GROUPS]
    node: Any = OmegaConf.create(defaults())
    for group, _, name in (each.lstrip("+").partition("=") for each in ["cluster=local", *groups]):
        if group != "grid" and (file := BUILT_IN / group / f"{name}.yaml").exists():
            node[group] = OmegaConf.load(file)
    path: list[str] = []
    for part in key.split("."):
        if not isinstance(node, DictConfig) or part not in node:
            known = [str(k) for k in node] if isinstance(node, DictConfig) else []
            allowed = [k for k in known if k != "defaults"] + ([] if path else ["case"])
            if not path and part == "case":
                return f"{key} needs a study; choose one with +case=NAME."
            return f"{unknown('key', part, allowed, '.'.join(path))} A key that is new needs a +."
        node, path = node[part], [*path, part]
    return f"cannot set {key}."
