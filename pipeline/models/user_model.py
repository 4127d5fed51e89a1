"""A user's model as the settings name it: loaded and identified, but not yet run."""

import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from cases.registry import PROBLEMS
from pipeline.models.call.adapter import Adapter
from pipeline.models.call.metamodel import Metamodel
from pipeline.models.call.program import Program
from pipeline.models.call.programs import listed, program_from
from pipeline.models.call.python_function import PythonFunction, call_styles, takes_seed
from pipeline.models.call.source import SourceError
from pipeline.models.call.threads import threads_for
from pipeline.models.convention import Convention
from pipeline.models.curves import shown_as_curves
from pipeline.models.identity.contents import Contents
from pipeline.models.identity.packages import files_in, survey
from pipeline.models.identity.places import is_litter
from pipeline.models.identity.version import Identity, is_ignored, meaning_of, state
from pipeline.models.identity.watch import Accesses
from pipeline.models.input_table import integer_columns, load_inputs
from pipeline.models.inspection import inspected
from pipeline.models.settings import ModelSettings
from pipeline.store.digest import digest
from pipeline.store.folder import KEPT, beside
from pipeline.terminal import in_words
from samplers.correlation import Scores
from samplers.errors import BadInput
from samplers.inputs import Inputs

_HANDED = {
    "named": "a parameter for each input",
    "array": "all the inputs in one array",
    "mapping": "all the inputs in one dict",
    "positional": "the inputs in the order of their table",
}


@dataclass(frozen=True)
class UserModel:
    """
    Attributes
    ----------
    candidates
        How it might want to be called, best first.
    outline
        The digest of its code by which format 1 knew it, and default stores are still named.
    certain, held
        The files that it is sure to read where they lie, and those that are held in memory.
    accesses
        What it used while it loaded.
    has_hidden_state
        Whether `outline` misses the state of a wrapper.
    convention
        Known from the start only for a built-in model, whose code is trusted.
    rechecks
        By the identity's code, what this command's checks have found.
    """

    inputs: Inputs
    candidates: tuple[Adapter, ...]
    identity: Identity
    outline: str
    settings: ModelSettings
    certain: Collection[str] = ()
    held: Collection[str] = ()
    accesses: Accesses = field(default_factory=Accesses)
    has_hidden_state: bool = False
    convention: Convention | None = None
    rechecks: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.identity.name

    @property
    def is_built_in(self) -> bool:
        return self.convention is not None

    @property
    def target(self) -> str | None:
        """A function's full name."""
        adapter = self.candidates[0]
        return adapter.source.name if isinstance(adapter, PythonFunction) else None

    def revision(self, outputs: Collection[str] | None = None) -> str:
        """What format 1 called this model, with these or the present `model.outputs`."""
        if self.is_built_in:
            return self.outline
        settings = self.settings
        picked = settings.outputs if outputs is None else outputs
        calling = settings.arguments, settings.vectorised, picked
        columns = self.inputs.names, integer_columns(self.inputs), *self.inputs.categories
        return digest(self.outline, calling, *columns)

    def introduction(self, convention: Convention) -> str:
        """What a trial found, so that the user can tell if it is wrong."""
        adapter, how = self.candidates[convention.candidate], "is run once for each point"
        if isinstance(adapter, PythonFunction):
            points = "many points" if convention.vectorised else "one point"
            how = f"takes {points} at a time, with {_HANDED[adapter.arguments]}"
        labels = self.adapter(convention).outputs
        curves = shown_as_curves(labels)
        inside = {k for curve in curves for k in curve.columns}
        outputs = [label for k, label in enumerate(labels) if k not in inside]
        outputs += [f"the curve {each.name} of {len(each.at):,} values" for each in curves]
        return f"{self.name} {how}, and gives {in_words(outputs, 20) or 'one output'}."

    def adapter(self, convention: Convention) -> Adapter:
        return replace(
            self.candidates[convention.candidate],
            outputs=convention.labels(self.settings.outputs)
            if convention.named
            else convention.outputs,
            known=convention.outputs if convention.named else (),
            vectorised=convention.vectorised,
            named=convention.named,
            seeded=convention.seeded,
            noisy=self.is_noisy(convention),
        )

    def is_noisy(self, convention: Convention | None) -> bool:
        noisy = self.settings.noisy
        return bool(convention and convention.noisy) if noisy is None else noisy

    def with_adapters(self, **changes: Any) -> "UserModel":
        return replace(self, candidates=tuple(replace(a, **changes) for a in self.candidates))

    def keeping_beside(self, store: Path) -> "UserModel":
        """This model, with a folder beside `store` for the logs and files that are kept."""
        if not isinstance(program := self.candidates[0], Program):
            return self
        place = beside(store) / f"{store.name.removesuffix('.zarr')}{KEPT}"
        folders = replace(program.folders, place=str(place.absolute()), label=str(place))
        return self.with_adapters(folders=folders)

    def tidy(self) -> None:
        """Once the workers have ended, remove the folders of the runs that were cut short."""
        if isinstance(program := self.candidates[0], Program):
            program.folders.clear()


def load_model(
    settings: ModelSettings, inputs: Inputs | None = None, scores: Scores = "normal"
) -> UserModel:
    """The model that `settings` name, on their inputs unless others are given."""
    if isinstance(settings.target, str) and settings.target in PROBLEMS:
        raise BadInput(
            f"model.target: {settings.target} is built in; "
            f"choose it with grid.functions=[{settings.target}]."
        )
    inputs = inputs or load_inputs(settings, scores)
    shared: dict[str, Any] = {
        "inputs": inputs.names,
        "integers": integer_columns(inputs),
        "categories": inputs.categories,
        "outputs": settings.outputs,
        "time_limit": settings.time_limit,
        "threads": threads_for(settings.threads),
    }
    candidates: tuple[Adapter, ...]
    if settings.command is not None:
        program, contents = program_from(settings, inputs, shared)
        candidates = (program,)
    else:
        try:
            source, contents = inspected(settings.target, loading := uuid4().hex)
            styles = call_styles(source, inputs.names, settings.arguments)
        except SourceError as error:
            raise BadInput(f"model.target: {error}") from None
        if isinstance(source.object, Metamodel):
            source.object.check(inputs)
            settings = replace(settings, vectorised=True, noisy=False)
        shared["seeded"] = takes_seed(source, inputs.names, settings.noisy is not False)
        candidates = tuple(
            PythonFunction(
                source=source, loading=loading, arguments=arguments, keywords=keywords, **shared
            )
            for arguments, keywords in styles.items()
        )
        for path in map(listed, settings.files):
            contents.certain |= {os.path.abspath(file) for file in files_in(path)}
            contents.certain |= {os.path.abspath(path / "**")} if path.is_dir() else set()
    identity = _identify(contents, settings, inputs)
    known = contents.certain, contents.held, contents.accesses, contents.code != contents.outline
    return UserModel(inputs, candidates, identity, contents.outline, settings, *known)


def _identify(contents: Contents, settings: ModelSettings, inputs: Inputs) -> Identity:
    """Neither the outputs that are asked for nor the inputs' distributions are part of it.

    Their categories are, since a run is saved under a category's position and not its text.
    """
    mentions = contents.mentions
    versions, own_packages = survey(mentions.imports)
    contents.certain |= own_packages
    tables = (settings.inputs, settings.correlation, settings.results)
    ours = {os.path.abspath(each) for each in tables if isinstance(each, str | os.PathLike)}
    paths = (mentions.files - ours - contents.held) | contents.certain
    surroundings = {f"package: {name}": version for name, version in versions.items()}
    for name in mentions.variables:  # A digest, since the value may be a password.
        surroundings[f"environment variable: {name}"] = digest(os.environ[name])
    calling = settings.arguments, settings.vectorised, settings.noisy
    sources = contents.sources | {
        "the list of inputs": digest(inputs.names, *inputs.categories),
        "model.arguments, model.vectorised or model.noisy": digest(calling),
    }
    identity = Identity(
        name=settings.name or contents.name,
        inputs=list(inputs.names),
        code=digest(contents.code, calling, inputs.names, *inputs.categories),
        sources=sources,
        folders=[str(contents.folder), str(Path.cwd())],
        surroundings=surroundings,
        meaning=digest(_meaning(contents, settings), calling, inputs.names, *inputs.categories),
    )
    for path in sorted(paths):
        if not is_ignored(path, settings.ignore):
            identity.track(path)
    return identity


def _meaning(contents: Contents, settings: ModelSettings) -> Any:
    """For a program: its parts without litter, and those in Python without their comments."""
    if contents.meaning:
        return contents.meaning
    # In a template, brackets that Python would drop may hold a negative number.
    parts, given = {}, settings.template or ()
    templates = [given] if isinstance(given, str) else given
    for name, found in contents.sources.items():
        if is_litter(shutil.which(name) or ""):
            parts[name] = "part of Windows"
        elif not is_litter(name):
            is_code = name.endswith(".py") and name not in templates and state(name) == found
            parts[name] = meaning_of(name) if is_code else found
    return sorted(parts.items())


def points_recur(inputs: Inputs) -> bool:
    """Whether no input is continuous, so that a design may well hold a point many times."""
    return all(marginal.is_discrete for marginal in inputs.marginals)
