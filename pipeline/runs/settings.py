"""The keys under `design` and `export`. Importing this loads nothing that is heavy."""

from dataclasses import dataclass
from typing import Any

from samplers.base import MAX_N
from samplers.options import require


@dataclass(frozen=True)
class DesignSettings:
    sampler: Any = "lhs"
    n: int | None = None
    seed: int = 0
    out: str | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        if self.n is not None:
            require("n", self.n, 1, MAX_N)
        require("seed", self.seed, 0)


@dataclass(frozen=True)
class ExportSettings:
    out: str | None = None
    overwrite: bool = False
    set_aside: bool = False
