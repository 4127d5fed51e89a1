"""Which inputs matter: a surrogate's indices, with intervals that hold the real model's.

An index is the squared sine of the angle between the output and a space of functions. A surrogate
whose rms error is a share e of the output's sd lies within an angle asin(e) of the output, so the
two angles differ by no more than that, whatever the inputs' dependence.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pipeline.analysis.sobol_indices import sobol_indices
from pipeline.estimation.stored import StoredEstimate
from pipeline.intervals.levels import levels_of, unmet
from pipeline.intervals.population import SCRAMBLES
from pipeline.intervals.sample import INFLATION
from pipeline.surrogates.fit import FEWEST_RUNS, Mask, Surrogate, fit, one_thread
from pipeline.surrogates.learner import rms
from pipeline.terminal import counted
from samplers.base import Array, Stream
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs

COLUMNS = ("first", "first_low", "first_high", "total", "total_low", "total_high")
SOBOL, KUCHERENKO = "Sobol", "Kucherenko"
#: A surrogate with a larger error explains less than half of the variance, and gives no indices.
LARGEST_ERROR = 0.7
#: The most runs that a surrogate is fitted to: if the estimate used one, and if it did not.
MOST_RUNS, MOST_RUNS_OTHERWISE = 4096, 1024

#: Of further runs, so many drawn at random judge it, and so many that are furthest from the mean.
_JUDGES, _EXTREMES = 8192, 256


@dataclass(frozen=True)
class Drivers:
    """What drives one output.

    Attributes
    ----------
    table
        `COLUMNS` for each input. Without an answer the indices are NaN, and `note` says why.
    surrogate
        None if none was fitted.
    """

    table: pd.DataFrame
    measure: str
    note: str
    surrogate: Surrogate | None


def sensitivity(
    store: str | os.PathLike[str], outputs: Sequence[str] | None = None
) -> pd.DataFrame:
    """Which inputs drive each output of an estimate. The model is not run, and nothing is written.

    Parameters
    ----------
    store : path
        The path of an estimate, which may still be under way.
    outputs : list of str, optional
        The outputs to analyse. By default these are all but the values of curves.

    Returns
    -------
    pandas.DataFrame
        A row for each `output` and `input`. `first` is the share of the output's variance that
        knowing this input would remove, and `total` the share that would remain if all others were
        known. `first_low` to `first_high` and `total_low` to `total_high` are intervals at the
        estimate's confidence, which allow for the surrogate's error. `measure` is `Sobol`, or
        `Kucherenko` for correlated inputs. Where the runs give no answer the indices are NaN, and
        `note` says why.

    Raises
    ------
    ValueError
        If `store` is no estimate, or holds no runs yet.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> inputs = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "ab"}
    >>> runs = pipeline.design(inputs, 64).eval("y = a + 2 * b")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pipeline.estimate(None, inputs, results=runs, store=f"{folder}/y", cluster="inline")
    ...     pipeline.sensitivity(f"{folder}/y")[["input", "total"]].round(2)
      input  total
    0     a    0.2
    1     b    0.8
    """
    if not (stored := StoredEstimate.open(store)):
        raise BadInput(f"store: no round of {store} has finished yet. Try again when one has.")
    if not stored.has_runs:
        raise BadInput(
            f"store: {store} is of format 1, which did not keep the runs' inputs. Give its "
            "command=estimate again, which adds them without repeating a run."
        )
    names = stored.dataset.output.values.tolist()
    chosen = [outputs] if isinstance(outputs, str) else list(outputs or stored.singles)
    if not chosen:
        example = f"outputs=[{names[-1]!r}]"
        raise BadInput(f"outputs: {store} holds only curves. Name some values, as in {example}.")
    if strangers := [name for name in chosen if name not in names]:
        raise unknown("output", strangers[0], names, "outputs")
    found = {name: drivers_of(stored, name) for name in chosen}
    tables = {k: v.table.assign(measure=v.measure, note=v.note) for k, v in found.items()}
    return pd.concat(tables, names=["output", "input"]).reset_index()


def drivers_of(stored: StoredEstimate, output: str) -> Drivers:
    dataset, settings = stored.dataset, stored.settings
    runs = dataset.run_inputs, dataset.run_outputs.sel(output=output), dataset.run_follows
    x, y, is_draw = (each.to_numpy() for each in runs)
    most = MOST_RUNS if dataset.attrs.get("method") == "surrogate" else MOST_RUNS_OTHERWISE
    confidence, seed, rarest = settings["confidence"], settings["seed"], settings["rarest"]
    kept = stored.surrogate.single(output) if stored.surrogate else None
    return drivers(stored.inputs, x, y, is_draw, confidence, seed, most, rarest, kept)


def drivers(
    inputs: Inputs,
    x: Array,
    y: Array,
    is_draw: Mask,
    confidence: float = 0.95,
    seed: int = 0,
    most: int = MOST_RUNS,
    rarest: float | None = None,
    kept: Surrogate | None = None,
) -> Drivers:
    """From runs as `fit` takes them, of which at `most` so many train the surrogate.

    `kept` is what `fit` gave for all of them, if that is known.
    """
    measure = SOBOL if inputs.correlation is None else KUCHERENKO

    def answer(values: Array, note: str, surrogate: Surrogate | None = None) -> Drivers:
        return Drivers(pd.DataFrame(values, inputs.names, COLUMNS), measure, note, surrogate)

    nothing, worked = np.tile([math.nan, 0, 1], (len(inputs), 2)), np.isfinite(y)
    order = Stream(seed).rng("sensitivity").permutation(len(y))
    rows = np.sort(order[:most])
    if (count := int((worked & is_draw)[rows].sum())) < 2 * FEWEST_RUNS:
        needs = f"it takes {2 * FEWEST_RUNS} runs that worked and are draws from the inputs"
        return answer(nothing, f"{needs} to check a surrogate, and there are {count}")
    if not (scale := float(np.ptp(y[worked]))):
        return answer(nothing, "every run gave the same value")
    kept = kept if len(y) <= most else None
    surrogate = kept or fit(inputs, x[rows], y[rows], is_draw[rows], seed)
    if missing := unmet(levels_of(inputs, rarest), x):
        return answer(nothing, missing[-1].note, surrogate)
    if inputs.correlation is not None and inputs.scores != "normal":
        return answer(
            nothing,
            "the shares of correlated inputs can be found only with normal scores, not raw ones",
            surrogate,
        )
    centre = float(np.median(y[worked]))
    z = (y - centre) / scale
    sd = float(z[worked & is_draw].std())
    # Nothing shows what a failed run would have given, so all that is predicted of it is doubted.
    z[~worked] = z[worked & is_draw].mean()

    def predict(points: Array) -> Array:
        return (surrogate.predict(points) - centre) / scale

    misses = (z[rows] - (surrogate.held_out - centre) / scale)[surrogate.is_draw]
    rest, extremes = order[most:][is_draw[order[most:]]], 0.0
    if len(rest):
        misses = np.append(misses, z[rest[:_JUDGES]] - predict(x[rest[:_JUDGES]]))
    if len(rest := rest[_JUDGES:]):
        rest = rest[np.argsort(-abs(z[rest]))[:_EXTREMES]]
        extremes = float(((z[rest] - predict(x[rest])) ** 2).sum() / is_draw.sum())
    error = math.sqrt(rms(misses) ** 2 + extremes) / sd if sd else math.inf
    if not error <= LARGEST_ERROR:
        lack = "no surrogate explains half of the output's variance on runs that it has not seen"
        return answer(nothing, lack + ", or too many runs failed" * (not worked.all()), surrogate)
    with one_thread():
        found = sobol_indices(predict, inputs, seed)
    beyond = min(3 * error, 1) * rms(found.sample - np.clip(found.sample, z.min(), z.max()))
    bound = math.sqrt(_largest_mean(misses**2, confidence) + extremes + beyond**2) / sd
    margins = INFLATION * stdtrit(SCRAMBLES - 1, (1 + confidence) / 2) * found.errors
    ends = found.values, _turned(found.values - margins, -bound)
    first, total = np.stack([*ends, _turned(found.values + margins, bound)], axis=2).clip(0, 1)
    # The total of an independent input includes its first-order index.
    first[found.is_alone] = np.minimum(first, total)[found.is_alone]
    notes = _notes(inputs, found.is_alone, int((~worked).sum()))
    return answer(np.hstack([first, total]), notes, surrogate)


def _largest_mean(squares: Array, confidence: float) -> float:
    """An upper confidence limit, which allows for a square as large again that no run has met."""
    n = len(squares)
    margin = stdtrit(n - 1, confidence) * squares.std(ddof=1) / math.sqrt(n)
    return float(squares.mean() + margin - math.log(1 - confidence) / n * squares.max())


def _turned(indices: Array, error: float) -> Array:
    angles = np.arcsin(np.sqrt(indices.clip(0, 1))) + math.asin(min(max(error, -1), 1))
    return np.asarray(np.sin(angles.clip(0, math.pi / 2)) ** 2)


def _notes(inputs: Inputs, is_alone: Array, failures: int) -> str:
    notes = []
    if failures:
        notes.append(
            "the shares also cover the inputs at which the model fails, so the intervals were "
            f"widened to allow for the {counted(failures, 'run')} that failed"
        )
    if any(
        m.is_discrete and not alone for m, alone in zip(inputs.marginals, is_alone, strict=True)
    ):
        notes.append(
            "the share of a correlated discrete input is that of the continuous variable (its "
            "normal score) from which its values are drawn"
        )
    return "; ".join(notes)
