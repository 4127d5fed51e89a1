"""How a model wants to be called and what it gives, as a trial finds it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from pipeline.models.curves import expanded

#: An output in the table of runs: its name or, if the model gives it none, its position.
Column: TypeAlias = str | int


@dataclass(frozen=True)
class Convention:
    """
    Attributes
    ----------
    candidate
        Which of the model's candidate adapters works.
    outputs
        The labels of all its outputs; empty for a lone one without a name.
    named
        Whether the labels are the model's own.
    complete
        Whether these are its outputs when `model.outputs` is not given.
    noisy
        Whether a point gave two results, or the model drew random numbers or takes a seed.
    seeded
        Whether it is given a seed. One whose first runs had none must go on without.
    checks
        The calls that the trial made beyond one for each point.
    """

    candidate: int = 0
    vectorised: bool = False
    outputs: tuple[str, ...] = ()
    named: bool = False
    complete: bool = True
    noisy: bool = False
    checks: int = 0
    seeded: bool = False

    @classmethod
    def restore(cls, data: Mapping[str, Any]) -> "Convention":
        """The inverse of `asdict`. Format 1 called the candidate a way."""
        fields = {"candidate" if key == "way" else key: value for key, value in data.items()}
        return replace(cls(**fields), outputs=tuple(data["outputs"]))

    def serving(self, wanted: tuple[str, ...], is_program: bool) -> "Convention | None":
        """This convention for `model.outputs=wanted`; None if only a new trial can tell."""
        width, known = len(self.outputs) or 1, set(self.labels(wanted)) <= set(self.outputs)
        if self.named or len(wanted) not in (0, width):
            return self if (known if wanted else self.complete) else None
        if wanted == self.outputs and wanted:
            return self
        if is_program and (wanted or not self.complete):
            return None  # The names decide how a program's text is read.
        return replace(self, outputs=wanted or numbered(width), complete=not wanted)

    def labels(self, wanted: tuple[str, ...] = ()) -> tuple[str, ...]:
        """Those of the wanted outputs, with one for each value of a curve."""
        return expanded(wanted, self.outputs) if wanted else self.outputs

    def columns(self, wanted: tuple[str, ...] = ()) -> dict[str, Column]:
        """Where each wanted output is in the table. A lone one has the empty label."""
        places = {label: k for k, label in enumerate(self.outputs)}
        return {n: n if self.named else places[n] for n in self.labels(wanted)} or {"": 0}


def numbered(width: int) -> tuple[str, ...]:
    """The labels of outputs that have no names."""
    return tuple(f"y{k + 1}" for k in range(width) if width > 1)
