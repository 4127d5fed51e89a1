"""One recommendation for a model: a single run that serves all its outputs and statistics."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.analysis.advice import Evidence, scope_of
from pipeline.analysis.cube import spread, trajectories
from pipeline.analysis.design_line import design_step
from pipeline.analysis.phrases import advice_in_words
from pipeline.analysis.pilot import caveat
from pipeline.analysis.sample_size import Basis, Choice, choose
from pipeline.analysis.wording import listed, percent, question, significant
from pipeline.store.layout import TRUTH
from pipeline.sweep.grid import OWN, USERS

#: With more models than this, the advice is added up instead.
MOST_MODELS = 4
COLUMNS = ("statistic", "value", "standard error", "for it alone, take", "settles first")
_SETTING = ("dimension", "marginal", "correlation")


class Joint(NamedTuple):
    """`command` writes the advised points, and `lead` introduces it. `rows` are under `COLUMNS`."""

    title: str
    advice: str
    notes: list[str]
    lead: str
    command: str
    rows: list[list[str]]


def joint_choice(cube: xr.Dataset, band: float, confidence: float) -> Choice:
    """The smallest run whose chances of a miss, added over all that can be judged, are allowed.

    That sum bounds the chance of any miss, however the errors depend on each other.
    """
    evidence = Evidence.of(cube, band)
    axes = [axis for axis in evidence.squares.dims if axis not in ("sampler", "n")]
    shape = {axis: evidence.squares.sizes[axis] for axis in axes}
    core = {axis: evidence.squares.sizes[axis] for axis in ("sampler", "n")}
    squares, counts = (
        spread(each, shape | core).reshape(-1, *core.values()) for each in evidence[:2]
    )
    bands = spread(evidence.band.squeeze("band", drop=True), shape).ravel()
    found, miss = evidence.chances(squares, counts, bands)
    is_judged = ~np.isnan(miss).all(axis=(1, 2))
    kept = is_judged if is_judged.any() else ~is_judged
    found = found._replace(freedom=found.freedom[kept].min(axis=0))
    return choose(found, miss[kept].sum(axis=0), evidence.is_random, confidence)


def joint_advice(
    cube: xr.Dataset,
    table: pd.DataFrame,
    confidence: float,
    config: Mapping[str, Any] | None = None,
) -> list[Joint]:
    """For each model in the rows of `recommend` for one band; or none, if they are many.

    `config` is that of the command that the design is for: by default, the cube's last.
    """
    cube = trajectories(cube)
    if not set(TRUTH) <= set(cube.estimate.dims):
        return []
    known = json.loads(cube.attrs.get("manifest", "{}")).get("definitions", {})
    recipes = known.get("function", {})
    names = {label: _model_name(label, each) for label, each in recipes.items()}
    groups = table.groupby([table.function.replace(names), *_SETTING], sort=False)
    if len(groups) > MOST_MODELS:
        return []
    config = config or json.loads(cube.attrs.get("config", "{}"))
    return [_joint(str(key[0]), cube, rows, confidence, known, config) for key, rows in groups]


def _model_name(label: str, recipe: Mapping[str, Any]) -> str:
    return str(recipe.get(USERS) or recipe.get("name") or label.partition(".")[0])


def _joint(
    name: str,
    cube: xr.Dataset,
    table: pd.DataFrame,
    confidence: float,
    known: Mapping[str, Any],
    config: Mapping[str, Any],
) -> Joint:
    rows: list[Any] = table.to_dict("records")
    setting, band = {axis: rows[0][axis] for axis in _SETTING}, rows[0]["band"]
    functions = list(table.function.unique())
    cube, scope = cube.sel(function=functions, **setting), scope_of(cube, confidence)
    for row in rows:
        row["label"] = question({k: row[k] for k in ("statistic", "function")[: len(functions)]})
    judged = [row["label"] for row in rows if row["basis"] != Basis.CANNOT_BE_JUDGED.label]
    what = (
        f"all {len(judged):,} statistics"
        if len(judged) > 4
        else f"the {listed(judged or ['result'])}"
    )
    what += " together" * (len(judged) > 1)
    choice = joint_choice(cube, band, confidence)
    basis, take, n = Basis(choice.basis.item()), scope.samplers[choice.sampler], float(choice.n)
    tied = [each for each, size in zip(scope.samplers, choice.each, strict=True) if size == n]
    advice = advice_in_words(basis, take, n, [each for each in tied if each != take], scope, what)
    caveats = [caveat(cube.attrs, function) for function in functions]
    notes = [*_unjudged(rows), *filter(None, dict.fromkeys(caveats))]
    lead = command = ""
    if basis == Basis.OUT_OF_REACH and len(judged) > 1:
        advice = f"No single choice of sampler and size brings {what} inside the band. {advice}"
    if not math.isnan(n) and config and known:
        recipe = known["function"][functions[0]] | setting
        lead, command = design_step(config, known, recipe, take, int(n))
    shown = {} if setting["marginal"] == OWN else setting
    title = f"{question({'function': name, **shown})}, within {percent(band)} of the true values"
    return Joint(title, advice, notes, lead, command, [_row(cube, row) for row in rows])


def _unjudged(rows: list[dict[str, Any]]) -> list[str]:
    labels: dict[str, list[str]] = {}
    for row in rows:
        if row["basis"] == Basis.CANNOT_BE_JUDGED.label:
            labels.setdefault(row["advice"], []).append(row["label"])
    return [f"The advice leaves out {listed(each)}. {why}" for why, each in labels.items()]


def _row(cube: xr.Dataset, row: dict[str, Any]) -> list[str]:
    at = (
        cube.function.values.tolist().index(row["function"]),
        cube.indexes["statistic"].get_loc(row["statistic"]),
    )
    shape = {axis: cube.sizes[axis] for axis in ("function", "statistic")}
    value, error, scale = (
        spread(cube[name], shape)[at].item()
        for name in ("reference", "reference_error", "log10_scale")
    )
    if caveat(cube.attrs, row["function"]):
        error = math.nan  # It would leave out the surrogate's own error.
    power = f" x 1e{scale}" if scale else ""
    about = "about " * (row["basis"] == Basis.EXTRAPOLATED.label)
    alone = f"{row['take']}, {about}{row['n_safe']:,.0f}"
    return [
        row["label"],
        "-" if math.isnan(value) else significant(value) + power,
        "-" if math.isnan(error) else f"{error:.2g}{power}" if error else "exact",
        row["basis"] if math.isnan(row["n_safe"]) else alone,
        row["verdict"] if math.isnan(row["n"]) else f"{row['sampler']}, {row['n']:,.0f}",
    ]
