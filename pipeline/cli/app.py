"""Run Hydra, and turn whatever goes wrong into one message and an exit status."""

import argparse
import os
import re
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, cast

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline import __version__
from pipeline.cli.arguments import is_study_file, prepared
from pipeline.cli.config_files import GROUPS, ConfigFiles
from pipeline.cli.messages import check_solver, one_message, stray_words
from pipeline.cluster import interrupts
from pipeline.config.grid import SPACINGS
from pipeline.config.settings import BUILT_IN
from pipeline.models.errors import ModelFailed
from pipeline.progress import notice
from pipeline.questions.table import defaults, help_text, questions, request_from, sections
from samplers.errors import BadInput

if TYPE_CHECKING:
    from pipeline.cli.study_file import StudyFile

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
    files, study = ConfigFiles(known.config_dir, scratch), None
    has_flags = known.config_dir or any(re.match(r"-|[+~]*hydra", each) for each in arguments)
    if arguments and is_study_file(arguments[0]):
        from pipeline.cli.study_file import StudyFile

        study = StudyFile(arguments[0], arguments[1:], files)
        arguments = [*arguments[1:], *study.overrides]
    check_solver(arguments := prepared(arguments))
    for argument in arguments:
        group, _, names = argument.lstrip("+").partition("=")
        for name in re.findall(r"[^,\[\]'\"]+", names) if group in GROUPS else ():
            if "(" not in names:
                files.check(group, name)
    for name, resolver in SPACINGS.items():
        OmegaConf.register_new_resolver(name, resolver, replace=True)
    # Hydra reads the help as a `string.Template`.
    OmegaConf.register_new_resolver("help", lambda: help_text().replace("$", "$$"), replace=True)
    ConfigStore.instance().store("settings", defaults())
    statuses = [0]

    def job(config: DictConfig) -> None:
        # Hydra would put a line of its own above an error that passed through it.
        try:
            statuses.append(_job(config, arguments, files, study))
        except (BadInput, OmegaConfBaseException) as error:
            message = one_message(error, arguments)
            notice(f"Error: {study.located(message) if study else message}")
            statuses.append(FAILED if isinstance(error, ModelFailed) else BAD_INPUT)
        except MemoryError:
            notice(
                "Error: there is not enough memory. Finished work is kept. Ask for fewer points, "
                "outputs or workers, or give the same command on a larger machine."
            )
            statuses.append(FAILED)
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
        if has_flags:
            from unittest.mock import patch

            # From Python 3.14 on, argparse refuses the lazy help of Hydra's --shell-completion.
            with patch.object(argparse.ArgumentParser, "_check_help", create=True):
                hydra.main(str(BUILT_IN), "config", version_base="1.3")(job)()
        else:
            job(_composed(arguments))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise BadInput(files.explain(one_message(error, arguments))) from None
    except SystemExit as stop:  # Hydra's argparse has said what it does not know.
        if stop.code == BAD_INPUT and (advice := stray_words(arguments)):
            notice(advice)
        raise
    return max(statuses)


def _composed(overrides: list[str]) -> DictConfig:
    """What `hydra.main` hands to a single job. That composes twice, first to look for a sweep."""
    with hydra.initialize_config_dir(str(BUILT_IN), version_base="1.3"):
        config = hydra.compose("config", overrides, return_hydra_config=True)
    HydraConfig.instance().set_config(config)
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def _job(
    config: DictConfig, arguments: list[str], files: ConfigFiles, study: "StudyFile | None"
) -> int:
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
    name, folder = re.sub(r"[^\w.=,-]+", "_", name), Path()
    with ExitStack() as stack:
        if study and study.folder != Path.cwd():
            from pipeline.cli.study_paths import restated
            from pipeline.models.identity.places import working_in

            plain, folder = restated(plain, study), study.folder
            stack.enter_context(working_in(folder))
        request = request_from(
            _given(plain, config), name=name, config=plain, usage=usage, folder=folder
        )
        return questions()[request.settings.command].answer(request)


def _given(plain: dict[str, Any], config: DictConfig) -> dict[str, Any]:
    """Without the keys that only follow another's default, so that a question can tell."""
    keys, usual = dict(plain), OmegaConf.create(defaults())
    for name, section in sections().items():
        for key in section.follows if isinstance(config.get(name), DictConfig) else ():
            is_following = OmegaConf.is_interpolation(config[name], key)
            if is_following and plain[name][key] == usual[name][key]:
                keys[name] = {k: v for k, v in keys[name].items() if k != key}
    return keys


def _is_swept(override: str, arguments: list[str]) -> bool:
    key = override.partition("=")[0]
    typed = [each for each in arguments if each.startswith(f"{key}=")]
    parsed = OverridesParser.create().parse_overrides(typed)
    return key.lstrip("+") not in ("grid", "case") and any(o.is_sweep_override() for o in parsed)
