"""Runs that were made elsewhere, as a user's table gives them."""

from dataclasses import dataclass

from samplers.base import Array


@dataclass(frozen=True, eq=False)
class Results:
    """A row for each run, in the order of the file.

    Attributes
    ----------
    where
        The file, as messages name it.
    x, rounding
        The inputs, in the order of the inputs' table, and how far rounding to the written digits
        may have moved each value.
    y
        A column for each of `outputs`, with NaN where a run gave no number.
    reasons
        By row, why a run lacks an output.
    seconds
        NaN where the file does not say.
    weights
        Those of a weighted design, if the file has them.
    """

    where: str
    x: Array
    rounding: Array
    outputs: tuple[str, ...]
    y: Array
    reasons: dict[int, str]
    seconds: Array
    weights: Array | None = None
