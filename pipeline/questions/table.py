"""The one table of questions, and all that follows from it: keys, help and refusals."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from pipeline.config.request import Request
from pipeline.config.settings import PATH_KEYS, TEXT_KEYS, Settings
from pipeline.questions.question import Question, Section, StoreKind, Takes
from pipeline.store.layout import STUDY
from samplers.errors import BadInput, unknown
from samplers.options import build, convert

#: Each value of `command`, and the module that holds its `QUESTION`.
MODULES = {
    "run": "pipeline.questions.run",
    "plan": "pipeline.questions.plan",
    "status": "pipeline.questions.status",
    "report": "pipeline.questions.report",
    "estimate": "pipeline.questions.estimate",
    "optimise": "pipeline.questions.optimise",
    "design": "pipeline.questions.design",
    "export": "pipeline.questions.export",
    "predict": "pipeline.questions.predict",
}


def questions() -> dict[str, Question]:
    return {name: import_module(module).QUESTION for name, module in MODULES.items()}


def respelt(key: str) -> str:
    """
    >>> respelt("+optimize.maximize"), respelt("optimize.vary.minimize")
    ('+optimise.maximise', 'optimise.vary.minimize')
    """
    key = re.sub(r"^(\+*)optimize\b", r"\1optimise", key)
    return re.sub(r"^(\+*optimise\.m(?:in|ax)imi)ze$", r"\1se", key)


def sections() -> dict[str, Section]:
    return {name: each.section for name, each in questions().items() if each.section}


def defaults() -> dict[str, Any]:
    """Every key with its default, for Hydra. A cluster's and a study's are in their files."""
    keys = asdict(Settings())
    del keys["case"], keys["cluster"]
    for name, section in sections().items():
        followers = {key: f"${{{other}}}" for key, other in section.follows.items()}
        keys[name] = asdict(section.settings()) | followers
    return dict(json.loads(json.dumps(keys)))


def key_types() -> dict[str, Any]:
    """The type of each key and each section, by its dotted name. A study checks its own keys."""
    own = {name: section.settings for name, section in sections().items()}
    return dict(_typed(get_type_hints(Settings) | own))


def path_keys() -> set[str]:
    own = (f"{name}.{key}" for name, section in sections().items() for key in section.paths)
    return {*PATH_KEYS, *own}


def text_keys() -> set[str]:
    own = (f"{name}.{key}" for name, section in sections().items() for key in section.text)
    return {*TEXT_KEYS, *own, *path_keys()}


def help_text() -> str:
    return "\n\n".join(
        "\n  python -m pipeline ".join([f"{purpose}:", *examples])
        for purpose, *examples in (question.help for question in questions().values())
    )


def request_from(keys: Mapping[str, Any], **context: Any) -> Request:
    """Check `keys`, whichever door they came through. `context` is the rest of a `Request`."""
    own, shared = sections(), [field.name for field in fields(Settings)]
    for key in keys:
        if key not in own and key not in shared:
            raise unknown("key", key, [*shared, *own], "")
    if (command := respelt(str(keys.get("command", Settings.command)))) not in MODULES:
        raise unknown("value", command, MODULES, "command")
    keys = {**keys, "command": command}
    settings = build(Settings, {key: keys[key] for key in keys if key in shared}, "")
    built = tuple(convert(keys.get(name, {}), each.settings, name) for name, each in own.items())
    question = questions()[command]
    _check_subject(settings, question.takes)
    request = Request(settings, built, question.default_store, **context)
    if Takes.STORE in question.takes:
        writers = (each for each in questions().values() if each.is_implied(request))
        request = replace(request, default_store=next(writers, question).default_store)
    question.check(request)
    return request


def kind_of_store(store: Path) -> StoreKind:
    from pipeline.store.manifest import kind_of, read_root

    attributes = read_root(store)["attributes"]
    kinds = {kind.name: kind for question in questions().values() for kind in question.writes}
    if (name := kind_of(attributes)) in kinds:
        return kinds[name]
    if "case" in attributes:  # A study's store goes by that study's name.
        return kinds[STUDY]
    raise BadInput(f"store: {store} holds results of the kind {name!r}, which this release lacks.")


def _typed(hints: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, hint in hints.items():
        yield prefix + key, hint
        if is_dataclass(hint):
            yield from _typed(get_type_hints(hint), f"{prefix}{key}.")


def _check_subject(settings: Settings, takes: Takes) -> None:
    model, has_case = settings.model, settings.case is not None
    is_single, has_results = Takes.ONE_MODEL in takes, model.results is not None
    if has_case and (model.is_given or is_single):
        raise BadInput(
            "+case runs a published study on its own models, so it cannot be combined with a "
            f"model of yours, {_commands(Takes.ONE_MODEL)}; leave out +case."
        )
    if model.pilot and is_single:
        raise BadInput(
            "model.pilot goes with +grid=compare. For an estimate, give estimate.budget."
        )
    if has_results and (has_case or not takes & (Takes.RESULTS | Takes.STORE)):
        raise BadInput(f"model.results goes with {_commands(Takes.RESULTS)}.")
    if model.inputs is not None and not (model.is_given or is_single or has_results):
        raise BadInput("model.inputs needs a model: give model.target or model.command.")


def _commands(subject: Takes) -> str:
    return " or ".join(f"command={name}" for name, q in questions().items() if subject in q.takes)
