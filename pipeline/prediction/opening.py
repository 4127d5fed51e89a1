"""Find the surrogate in a file or a store, or fit it to the store's runs."""

import os
import warnings
from pathlib import Path

import numpy as np

from pipeline.estimation.stored import StoredEstimate
from pipeline.export.frame import open_runs
from pipeline.models.call.reading import MAX_OUTPUTS
from pipeline.models.curves import curves_in, shown_as_curves
from pipeline.prediction.points import as_array
from pipeline.prediction.surrogate import Surrogate
from pipeline.store.layout import pilot_store
from pipeline.surrogates.archive import MAX_BYTES
from pipeline.surrogates.fit import Mask
from pipeline.surrogates.part import MOST_KEPT
from pipeline.surrogates.whole import assembled, fitted_parts
from samplers.base import Array, Stream
from samplers.errors import BadInput
from samplers.tables.text import read_bytes


def surrogate(store_or_file: str | os.PathLike[str]) -> Surrogate:
    """The surrogate of an estimate's model. No code is run, and nothing is written.

    An estimate that used a surrogate has stored it. For any other, one is fitted to its runs.

    Parameters
    ----------
    store_or_file : path
        An estimate's store, a comparison that was made with a pilot, or a saved surrogate.

    Returns
    -------
    Surrogate
        It has `predict`, `error` and `save`, and can be given to `estimate` and `compare` as their
        model.

    Raises
    ------
    ValueError
        For any other store or file, one that is damaged, or one from a later release.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> inputs = {name: {"distribution": "uniform", "low": 1, "high": 3} for name in "ab"}
    >>> runs = pipeline.design(inputs, 32).eval("area = a * b")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pipeline.estimate(None, inputs, results=runs, store=f"{folder}/a", cluster="inline")
    ...     area = pipeline.surrogate(f"{folder}/a")
    >>> area.predict({"a": [1.5, 2.5], "b": 2}, confidence=0.95).round(6)
       area  area_low  area_high
    0   3.0       3.0        3.0
    1   5.0       5.0        5.0
    """
    if not isinstance(store_or_file, str | os.PathLike):
        kind = type(store_or_file).__name__
        raise BadInput(f"store: got a {kind}, but it must be the path of a store or a file.")
    path = Path(os.path.expanduser(store_or_file))  # noqa: PTH111  # Path raises for ~nobody.
    if not path.is_dir():
        return Surrogate(read_bytes(store_or_file, MAX_BYTES), str(store_or_file))
    path = pilot_store(path) if pilot_store(path).is_dir() else path
    if not (stored := StoredEstimate.open(path)):
        raise BadInput(f"store: no round of {path} has finished yet. Try again when one has.")
    if not stored.is_complete:
        warnings.warn(f"{path} is unfinished, so this is its surrogate so far.", stacklevel=2)
    return Surrogate(_completed(stored, path), str(path))


def _completed(stored: StoredEstimate, path: Path) -> bytes:
    """What is stored, with a part for each output of which no statistic was asked, or for all."""
    kept, outputs = stored.surrogate, tuple(map(str, stored.dataset.output.values))
    if kept and not kept.lacking:
        return kept.file
    x, y, is_draw = _runs(stored, path, outputs)
    seed = stored.settings["seed"]
    if stored.dataset.attrs.get("method") != "surrogate":
        rows = np.sort(Stream(seed).rng("surrogate runs").permutation(len(x))[:MOST_KEPT])
        x, y, is_draw = x[rows], y[rows], is_draw[rows]
    if not np.isfinite(y).any():
        raise BadInput(f"store: {path} has no run that worked, so it has no surrogate.")
    wanted = kept.lacking if kept else range(len(outputs))
    curves = (shown_as_curves if len(outputs) > MAX_OUTPUTS else curves_in)(outputs)
    new = fitted_parts(stored.inputs, x, y, is_draw, seed, wanted, [c.columns for c in curves])
    return assembled(stored.inputs, outputs, x, [*(kept.described if kept else ()), *new])


def _runs(
    stored: StoredEstimate, path: Path, outputs: tuple[str, ...]
) -> tuple[Array, Array, Mask]:
    if stored.has_runs:
        data = stored.dataset
        return data.run_inputs.to_numpy(), data.run_outputs.to_numpy(), data.run_follows.to_numpy()
    # Format 1 kept its runs apart from the answer, and all followed the inputs.
    runs = open_runs(path).dropna(subset=list(stored.inputs.names))
    if not set(outputs) <= set(runs.columns) - set(stored.inputs.names):
        raise BadInput(
            f"store: {path} is of format 1, and its runs cannot be told apart. Give its "
            "command=estimate again, which adds them without repeating a run."
        )
    y = runs[list(outputs)].to_numpy(np.float64)
    return as_array(runs, stored.inputs), y, np.ones(len(y), bool)
