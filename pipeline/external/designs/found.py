"""A design that was found among the rows of a file."""

from dataclasses import dataclass

from pipeline.external.designs.boxes import ABSENT, Indices
from pipeline.external.designs.strata import is_latin
from pipeline.terminal import counted
from samplers.base import Array, Sampler, Stream


@dataclass(frozen=True, eq=False)
class Design:
    """One design among the rows of a file.

    Attributes
    ----------
    name, sampler, stream
        What drew it. The sampler is None for a Latin hypercube that was seen only in its strata.
    u, rows
        Its points in the unit cube, correlation included, and the row of each or `ABSENT`.
    first_size
        Its size before it was extended, as far as that shows.
    """

    name: str
    sampler: Sampler | None
    stream: Stream
    u: Array
    rows: Indices
    first_size: int
    weights: Array | None = None

    @property
    def present(self) -> Indices:
        return self.rows.compress(self.rows != ABSENT)

    @property
    def absent(self) -> int:
        return len(self.rows) - len(self.present)

    @property
    def is_unbiased(self) -> bool:
        return self.sampler is not None and self.sampler.unbiased

    @property
    def can_multiply(self) -> bool:
        """Whether it is a Latin hypercube. One that was correlated point by point no longer is."""
        return (self.sampler is None or self.sampler.latin) and is_latin(self.u)


def families(designs: tuple[Design, ...]) -> list[list[Design]]:
    """The replicates of each sampler and seed, from the family with the most runs."""
    groups: dict[tuple[str, int], list[Design]] = {}
    for design in designs:
        groups.setdefault((design.name, design.stream.seed), []).append(design)
    return sorted(groups.values(), key=lambda group: -sum(len(d.present) for d in group))


def described(family: list[Design]) -> str:
    first = family[0]
    points = counted(sum(len(design.u) for design in family), "point")
    seed = f" with seed {first.stream.seed}" if first.sampler and first.sampler.randomised else ""
    if first.sampler is None:
        text = f"a Latin hypercube of {points}"
    elif len(family) > 1:
        text = f"{len(family):,} replicates of {first.name}{seed}, {points} in all"
    elif first.sampler.extends_with_n:
        text = f"the first {points} of {first.name}{seed}"
    else:
        text = f"the {first.name} design of {points}{seed}"
        if first.first_size < len(first.u):
            text += f", extended from {first.first_size:,}"
    absent = sum(design.absent for design in family)
    return text + (f" (the file lacks {absent:,} of them)" if absent else "")
