"""How well a surrogate predicts, in the terms that users are told."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fit:
    """The surrogate of one output.

    `error` is its rms error on runs that it has not seen, as a share of the output's sd. An event
    with a probability below `unseen` may have been missed.
    """

    name: str
    error: float
    unseen: float
