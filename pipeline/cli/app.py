"""Run Hydra, and turn whatever goes wrong into one message and an exit status."""

import argparse
import os
import re
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError, OmegaConfBaseException

from pipeline import __version__
from pipeline.cli.arguments import prepared
from pipeline.cli.config_files import GROUPS, ConfigFiles
from pipeline.cluster import interrupts
from pipeline.config.grid import linear_sizes, log_sizes
from pipeline.config.settings import BUILT_IN
from pipeline.models.errors import ModelFailed
from pipeline.progress import notice
from pipeline.questions.table import defaults, help_text, questions, request_from
from samplers.errors import BadInput, unknown

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
#: The reader of the output has had enough, as in `| head`.
UNREAD = 141


def run() -> int:
    """Carry out `sys.argv`, and return the exit status."""
    warnings.showwarning = lambda message, *_, **__: notice(f"Warning: {message}")
    try:
        with interrupts.deferred(), TemporaryDirectory() as scratch:
            return _run_hydra(sys.argv[1:], Path(scratch))
    except BadInput as error:
        notice(f"Error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        notice("\nStopped. Finished work is kept: run the same command again to resume.")
        return INTERRUPTED


def _run_hydra(typed: list[str], scratch: Path) -> int:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", type=lambda text: Path(text).expanduser())
    parser.add_argument("--version", action="version", version=f"sampling-pipeline {__version__}")
    known, arguments = parser.parse_known_args(typed)
    files, arguments = ConfigFiles(known.config_dir, scratch), prepared(arguments)
    for argument in arguments:
        group, _, names = argument.lstrip("+").partition("=")
        for name in re.findall(r"[^,\[\]'\"]+", names) if group in GROUPS else ():
            if "(" not in names:
                files.check(group, name)
    for resolver in (linear_sizes, log_sizes):
        OmegaConf.register_new_resolver(resolver.__name__, resolver, replace=True)
    # Hydra reads the help as a `string.Template`.
    OmegaConf.register_new_resolver("help", lambda: help_text().replace("$", "$$"), replace=True)
    ConfigStore.instance().store("settings", defaults())
    statuses = [0]

    def job(config: DictConfig) -> None:
        # Hydra would put a line of its own above an error that passed through it.
        try:
            statuses.append(_job(config, arguments, files))
        except (BadInput, OmegaConfBaseException) as error:
            notice(f"Error: {_one_message(error, arguments)}")
            statuses.append(FAILED if isinstance(error, ModelFailed) else BAD_INPUT)
        except BrokenPipeError:
            statuses.append(UNREAD)
        except OSError as error:
            if error.filename is None:
                raise
            notice(f"Error: cannot use {error.filename}: {error.strerror}.")
            statuses.append(BAD_INPUT)

    # A sweep must leave its multirun.yaml somewhere.
    sys.argv[1:] = [f"hydra.sweep.dir='{scratch.as_posix()}'", *arguments]
    sys.argv += [f"--config-dir={files.copies}"] if known.config_dir else []
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        if known.config_dir or any(re.match(r"-|[+~]*hydra", each) for each in arguments):
            hydra.main(str(BUILT_IN), "config", version_base="1.3")(job)()
        else:
            job(_composed(arguments))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise BadInput(files.explain(_one_message(error, arguments))) from None
    return max(statuses)


def _composed(overrides: list[str]) -> DictConfig:
    """What `hydra.main` hands to a single job. That composes twice, first to look for a sweep."""
    with hydra.initialize_config_dir(str(BUILT_IN), version_base="1.3"):
        config = hydra.compose("config", overrides, return_hydra_config=True)
    HydraConfig.instance().set_config(config)
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def _job(config: DictConfig, arguments: list[str], files: ConfigFiles) -> int:
    plain = cast(
        dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    )
    this_job = HydraConfig.get()
    chosen = this_job.runtime.choices
    # Each job of a sweep gets a store of its own, named after what sets it apart.
    overrides = this_job.overrides.task if this_job.mode == RunMode.MULTIRUN else []
    swept = [each for each in overrides if _is_swept(each, arguments)]
    name = "-".join([chosen.get("grid") or chosen.get("case") or "grid", *swept])
    usage = (
        f"choose what to run, as in +grid=smoke. Grids: {', '.join(files.names('grid'))}. "
        f"Cases, for +case=: {', '.join(files.names('case'))}. --help says more."
    )
    request = request_from(plain, name=re.sub(r"[^\w.=,-]+", "_", name), config=plain, usage=usage)
    return questions()[request.settings.command].answer(request)


def _is_swept(override: str, arguments: list[str]) -> bool:
    key = override.partition("=")[0]
    typed = [each for each in arguments if each.startswith(f"{key}=")]
    parsed = OverridesParser.create().parse_overrides(typed)
    return key.lstrip("+") not in ("grid", "case") and any(o.is_sweep_override() for o in parsed)


def _one_message(error: BaseException, arguments: list[str]) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, BadInput):
            return str(cause)
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, InterpolationResolutionError):
        return f"{error.full_key}: {str(error).splitlines()[0]}."
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read the argument {error.override!r}. Write key=value or key=[a,b], and put "
            "text with spaces, accents or brackets in quotes, as in \"key=['a b']\"."
        )
    text = str(error).strip()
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
