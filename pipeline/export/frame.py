"""A store's runs as a DataFrame."""

import os
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.estimation.stored import with_origins
from pipeline.export.format1 import Recovery
from pipeline.external.reading.roles import SET_ASIDE
from pipeline.models.convention import Convention
from pipeline.runs.csv_file import heading
from pipeline.runs.format1 import Journal
from pipeline.runs.log import Log
from pipeline.runs.run_set import Origin, RunSet
from pipeline.runs.table import RunTable
from pipeline.store.layout import GRID, pilot_store
from pipeline.store.manifest import kind_of, read_root
from pipeline.terminal import counted, in_words
from samplers.errors import BadInput


@dataclass
class _Version:
    """One version of one model, and where its runs are."""

    name: str
    inputs: list[str]
    integers: list[int]
    convention: Convention
    is_current: bool
    log: Log | None = None
    journals: list[Journal] = field(default_factory=list)
    categories: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def is_imported(self) -> bool:
        return bool(self.log and self.log.notes.get("is_imported"))


def open_runs(store: str | os.PathLike[str], *, set_aside: bool = False) -> pd.DataFrame:
    """The runs that a store holds of its model. No code is run, and nothing is written.

    It can be opened while a command is under way, and can be given back as `results`.

    Parameters
    ----------
    store : path
        The path of a comparison or an estimate.
    set_aside : bool
        Whether to add the runs of earlier versions of the model, and of other distributions.

    Returns
    -------
    pandas.DataFrame
        A row for each run: the inputs and all outputs by name, then `status` (`done` or `failed`),
        `reason` and `seconds`. Where there are several models or versions, `model` tells them
        apart. `origin` says why the run was made: `design`, `placed`, `check`, `imported` or
        `unknown`.

    Raises
    ------
    ValueError
        If `store` holds no runs of a model.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> inputs = {"side": {"distribution": "uniform", "low": 1, "high": 2}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     store, model = f"{folder}/area.zarr", lambda side: {"area": side**2}
    ...     _ = pipeline.estimate(model, inputs, budget=32, store=store, cluster="inline")
    ...     runs = pipeline.open_runs(store)
    >>> list(runs.columns)
    ['side', 'area', 'status', 'reason', 'seconds', 'origin']
    """
    path = Path(store).expanduser()
    attributes = read_root(path)["attributes"]
    recovery = Recovery(path, attributes)
    versions = _versions(path, is_grid := kind_of(attributes) == GRID, recovery)
    if not versions and pilot_store(path).is_dir():
        return open_runs(pilot_store(path), set_aside=set_aside)
    if not versions:
        raise BadInput(
            f"store: {path} holds no runs. They are saved for your own model and for an estimate, "
            "but not for a grid of built-in functions or a study."
        )
    chosen = _chosen(path, versions, set_aside, recovery, is_grid)
    parts = [_parts(version, runs) for _, version, runs in chosen]
    inputs, outputs, about = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )
    names, _, sets = zip(*chosen, strict=True)
    if len(chosen) > 1:
        about["model"] = np.repeat(names, list(map(len, sets))).astype(object)
    words = np.array([origin.word for origin in Origin], object)
    about["origin"] = words[np.concatenate([runs.origin for runs in sets])]
    if unknown := int(inputs.isna().all(axis=1).sum()):
        warnings.warn(
            f"{path} is of format 1, which did not save the inputs of a run, and those of "
            f"{counted(unknown, 'run')} could not be found again. They are filled in when a "
            "command next uses these runs, such as one that asks for another statistic.",
            stacklevel=2,
        )
    frame = pd.concat([inputs, outputs, about], axis=1, ignore_index=True)
    return frame.set_axis(heading(inputs.columns, *outputs.columns, *about.columns), axis=1)


def _chosen(
    store: Path, versions: list[_Version], set_aside: bool, recovery: Recovery, is_grid: bool
) -> list[tuple[str, _Version, RunSet]]:
    """The runs to give, each set with its name in the column `model`."""
    chosen, left_out = [], []
    if earlier := sum(not version.is_current for version in versions):
        left_out.append(f"the runs of {counted(earlier, 'earlier version')} of the model")
    lone = None
    for k, version in enumerate(versions, 1):
        name, notes = version.name, version.log.notes if version.log else {}
        if not version.is_current:
            if set_aside:
                runs = _runs_of(version, recovery, store, is_grid)
                chosen.append((f"{name} {SET_ASIDE}, {k})", version, runs))
            continue
        runs = _runs_of(version, recovery, store, is_grid)
        if not version.convention.outputs:
            lone = runs.outputs
        present = np.array([0, notes.get("distribution", 0)], np.uint64)
        is_present = np.isin(runs.distribution, present) | (not present.any())
        chosen.append((name, version, runs if is_present.all() else runs[is_present]))
        if others := runs[~is_present]:
            left_out.append(f"{counted(len(others), 'run')} from other distributions of the inputs")
            chosen += [(f"{name} {SET_ASIDE}, other inputs)", version, others)] * set_aside
    if left_out and not set_aside:
        warnings.warn(
            f"{store} also holds {in_words(left_out)}. export.set_aside=true, or set_aside=True "
            "in Python, adds them.",
            stacklevel=3,
        )
    # A file's only output stood for the model's, which has no name of its own.
    return [
        (name, v, replace(runs, outputs=lone))
        if lone and v.is_current and v.is_imported and len(runs.outputs) == 1
        else (name, v, runs)
        for name, v, runs in chosen
    ]


def _versions(store: Path, is_grid: bool, recovery: Recovery) -> list[_Version]:
    logs, journals = Log.all_in(store), Journal.all_in(store)
    versions, adopted = [], set[str]()
    for log in logs:
        identity, notes = log.identity, log.notes
        convention = Convention.restore(notes["convention"])
        # A cube may hold several models, and the last version of each.
        last = [each for each in logs if not is_grid or each.identity.name == identity.name][-1]
        is_current = notes["turn"] == last.notes["turn"] and not notes.get("is_mixed")
        version = _Version(
            identity.name, identity.inputs, notes["integers"], convention, is_current
        )
        version.log = log
        version.journals = [each for each in journals if each.revision in notes.get("journals", ())]
        version.categories = notes.get("categories", [])
        versions.append(version)
        adopted.update(notes.get("journals", ()))
    earlier = [
        _Version(
            *recovery.describe(each),
            each.convention,
            is_grid or (not logs and recovery.is_last(each)),
            journals=[each],
        )
        for each in journals
        if each.revision not in adopted
    ]
    return earlier + versions


def _runs_of(version: _Version, recovery: Recovery, store: Path, is_grid: bool) -> RunSet:
    table, log = RunTable(len(version.inputs)), version.log
    for journal in version.journals:
        for runs in recovery.runs(journal, version.convention.noisy or journal.is_noisy):
            table.put(runs, is_own=True)
    for runs in log.runs() if log else ():
        table.put(runs, is_own=True)
    sources: list[Log | Journal] = [*filter(None, [log]), *version.journals]
    if any(each.is_damaged for each in sources):
        warnings.warn(f"{store}: some saved runs are damaged, and are left out.", stacklevel=3)
    labels = {column: label for label, column in version.convention.columns().items()}
    y = table.values(np.arange(len(table)), columns := list({**labels, **table.columns}))
    names = [
        labels.get(c, c if isinstance(c, str) else f"y{c + 1}") or version.name for c in columns
    ]
    runs = replace(table.runs(), outputs=names, y=y)
    if not is_grid:
        return with_origins(runs, store)
    # Format 2 recorded no origins, but a grid makes nothing else.
    return replace(runs, origin=np.where(runs.origin, runs.origin, np.uint8(Origin.DESIGN)))


def _parts(version: _Version, runs: RunSet) -> list[pd.DataFrame]:
    """The inputs, the outputs, and what else is known of each run."""
    inputs = pd.DataFrame(runs.x, columns=version.inputs)
    whole = [version.inputs[j] for j in version.integers if (runs.x[:, j] % 1 == 0).all()]
    inputs = inputs.astype(dict.fromkeys(whole, "int64"))
    for j, texts in version.categories:
        inputs[version.inputs[j]] = inputs[version.inputs[j]].map(dict(enumerate(texts)))
    failed = [row for row in runs.reasons if not np.isfinite(runs.y[row]).all()]
    status, reasons = np.full(len(runs), "done", object), np.full(len(runs), "", object)
    status[failed], reasons[failed] = "failed", [runs.reasons[row] for row in failed]
    return [
        inputs,
        pd.DataFrame(np.where(np.isnan(runs.y), np.nan, runs.y), columns=heading((), *runs.labels)),
        pd.DataFrame({"status": status, "reason": reasons, "seconds": runs.seconds}),
    ]
