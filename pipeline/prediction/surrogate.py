"""The object that `pipeline.surrogate` gives."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.estimation.wording import USELESS
from pipeline.models.call.metamodel import Metamodel
from pipeline.models.call.reading import MAX_OUTPUTS
from pipeline.models.convention import numbered
from pipeline.models.curves import Trace, curves_in, names_in, owners
from pipeline.prediction.points import as_array
from pipeline.progress import notice
from pipeline.runs.csv_file import heading
from pipeline.store.atomic import replacing
from pipeline.surrogates.archive import MAX_BYTES
from pipeline.surrogates.whole import ModelSurrogate
from pipeline.terminal import counted, in_words
from samplers.base import Array, Stream
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make

#: The most numbers in one table of predictions, which then takes 4 GB.
MAX_VALUES = 500_000_000

#: As a model it predicts exactly so many points at a time, since the last bits of a matrix
#: product depend on its size, and a run's value must not depend on the runs beside it.
_BATCH = 64
#: So many draws show whether other inputs leave the runs.
_PROBES = 1_024


class Surrogate(Metamodel):
    """A fitted stand-in for a model. `pipeline.surrogate` gives one, and has an example.

    Attributes
    ----------
    inputs : samplers.inputs.Inputs
        The inputs of its estimate. `pipeline.estimate` and `pipeline.design` take them as a table.
    """

    def __init__(self, file: bytes, where: str = "the surrogate") -> None:
        self._fitted = ModelSurrogate(file, where)
        self.inputs = self._fitted.inputs

    @property
    def error(self) -> pd.Series:
        """Each output's rms error on runs that the fit has not seen, as a share of its sd."""
        outputs = pd.Index(self._fitted.outputs, name="output")
        return pd.Series(self._fitted.errors, outputs, name="error")

    def predict(self, points: Any, confidence: float | None = None) -> pd.DataFrame:
        """Predict the model's outputs. It warns of points outside its runs, and of failed runs.

        Parameters
        ----------
        points : DataFrame or mapping
            A column or a single value for each input, in its own units, with categories by name.
            Constants may be left out, and other columns are ignored.
        confidence : float, optional
            Adds bounds that hold the model's value at about this share of the points that are
            drawn from the inputs. It is from 0.5 to 0.9999.

        Returns
        -------
        pandas.DataFrame
            A row for each point, and a column for each output, followed by any `<output>_low` and
            `<output>_high`. They are NaN where the model probably fails.

        Raises
        ------
        ValueError
            For a missing input, a value that is no finite number, a fraction in a whole number,
            an unknown category, or a constant with another value.
        """
        is_valid = isinstance(confidence, Real) and 0.5 <= confidence <= 0.9999
        if confidence is not None and not is_valid:
            raise BadInput(f"confidence: got {confidence!r}, but it must be from 0.5 to 0.9999.")
        fitted, x = self._fitted, as_array(points, self.inputs)
        columns = _headings(fitted.outputs, confidence is not None)
        if len(x) * len(columns) > MAX_VALUES:
            raise BadInput(
                f"points: {counted(len(x), 'point')} would give {len(x) * len(columns):,} numbers, "
                f"and the limit is {MAX_VALUES:,}. Predict them in several parts."
            )
        with np.errstate(over="ignore"):
            found = fitted.predict(x, confidence)
            for doubt in (*self._outside(x), *self._failures(found), *self._limits(confidence)):
                warnings.warn(doubt, stacklevel=2)
        index = points.index if isinstance(points, pd.DataFrame) else None
        return pd.DataFrame(found.reshape(len(x), len(columns)), index, columns, copy=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, which `pipeline.surrogate` opens in this release and every later one.

        Parameters
        ----------
        path : path
            Any name, such as `beam.surrogate`. A file that is there is replaced.
        """
        if len(self._fitted.file) > MAX_BYTES:
            raise BadInput(f"{path}: the surrogate is past the limit of {MAX_BYTES / 1e6:g} MB.")
        try:
            target = Path(path).expanduser().resolve()
            if target.exists() and not target.is_file():
                raise OSError("it is not a file")
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as draft:
                draft.write_bytes(self._fitted.file)
        except (OSError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BadInput(f"cannot write {path}: {cause}.") from None

    def __call__(self, /, **columns: Any) -> Any:
        """As a vectorised model, which returns what the real one did."""
        x, labels = as_array(columns, self.inputs), self._fitted.outputs
        padded = np.resize(x, (-(-len(x) // _BATCH), _BATCH, x.shape[1]))
        y = np.concatenate([self._fitted.predict(batch) for batch in padded])[: len(x), :, 0]
        if len(labels) > MAX_OUTPUTS and labels == numbered(len(labels)):
            return y
        found: dict[str, Any] = {name: y[:, k] for k, name in enumerate(owners(labels))}
        for curve in curves_in(labels):
            found[curve.name] = Trace(y[:, curve.columns], curve.axis, curve.at)
        return found

    def check(self, inputs: Inputs) -> None:
        u = make("scrambled_sobol").draw(_PROBES, len(inputs), Stream())
        columns: dict[str, Any] = dict(zip(inputs.names, inputs.pointwise(u).T, strict=True))
        for j, names in inputs.categories:
            columns[inputs.names[j]] = np.resize(names, _PROBES)
        x = as_array(columns, self.inputs, "draws from model.inputs")
        if ignored := [name for name in inputs.names if name not in self.inputs.names]:
            raise BadInput(
                f"model.inputs: the surrogate knows nothing of {in_words(ignored)}. "
                f"Its inputs are {in_words(self.inputs.names, 20)}."
            )
        # The estimate that it came from has already said how far its own inputs were covered.
        for doubt in self._outside(x, "draw") if inputs != self.inputs else ():
            warnings.warn(doubt, stacklevel=2)
        notice(f"{self}. It stands in for the model, and no interval allows for that error.")

    def __bytes__(self) -> bytes:
        return self._fitted.file

    def __reduce__(self) -> tuple[Any, ...]:
        """A model's identity is taken from this, so it depends on the file alone."""
        return Surrogate, (self._fitted.file,)

    def __repr__(self) -> str:
        outputs, worst = in_words(names_in(self._fitted.outputs)), self.error.max()
        error = f"{100 * worst:.3g}%" if worst >= 1e-6 else "0.0001%"
        return (
            f"A surrogate of {outputs}, from {counted(self._fitted.runs, 'run')}, with an rms "
            f"error of at most {error} of an output's sd on runs that it has not seen"
        )

    def _outside(self, x: Array, thing: str = "point") -> Iterator[str]:
        is_outside, ways = self._fitted.region.outside(x)
        if ways:
            more = f"; and {len(ways) - 3:,} more" * (len(ways) > 3)
            yield (
                f"the surrogate extrapolates at {is_outside.sum():,} of {counted(len(x), thing)}, "
                f"outside its runs, where neither its error nor its bounds hold: "
                f"{'; '.join(ways[:3])}{more}."
            )

    def _failures(self, found: Array) -> Iterator[str]:
        fitted, alike = self._fitted, defaultdict[tuple[int, int], list[int]](list)
        if lacking := fitted.lacking:
            yield f"no run gave {self._names(lacking)}, so the predictions are NaN."
        for part in fitted.parts:
            if part.failures:
                blank = int(np.isnan(found[:, part.outputs[0], 0]).sum())
                alike[part.failures, blank] += part.outputs.tolist()
        for (failures, blank), outputs in sorted(alike.items(), reverse=True)[:5]:
            where = (
                f"It probably fails at {blank:,} of {counted(len(found), 'point')}, where the "
                "prediction is NaN, and may fail at others."
                if blank
                else "It may fail at these points too."
            )
            yield (
                f"the model failed to give {self._names(outputs)} in {failures:,} of the "
                f"surrogate's {counted(fitted.runs, 'run')}. {where}"
            )

    def _limits(self, confidence: float | None) -> Iterator[str]:
        if useless := np.flatnonzero(self._fitted.errors >= USELESS).tolist():
            yield (
                f"the surrogate predicts {self._names(useless)} hardly better than the average of "
                f"its {counted(self._fitted.runs, 'run')} does. More runs may help."
            )
        checked = min((part.checked for part in self._fitted.parts), default=1)
        if confidence and confidence > checked:
            yield (
                f"the surrogate has too few runs to check bounds at a confidence of "
                f"{confidence:g}. Beyond {checked:.4g}, they take its errors to be normal."
            )

    def _names(self, outputs: list[int]) -> str:
        names = owners(self._fitted.outputs)
        return in_words(list(dict.fromkeys(names[k] for k in outputs)))


def _headings(outputs: tuple[str, ...], has_bounds: bool) -> list[str]:
    """A bound gives way to an output of the same name."""
    ends = ("low", "high") * has_bounds
    names = heading(outputs, *(f"{output}_{end}" for output in outputs for end in ends))
    bounds = iter(names[len(outputs) :])
    return [name for output in outputs for name in (output, *(next(bounds) for _ in ends))]
