"""The keys under `case` for `+case=pan2014`."""

import re
from dataclasses import dataclass

from cases.batches import check_list, check_samplers
from cases.pan2014.surfaces import SURFACES
from samplers.errors import BadInput, unknown
from samplers.options import require


@dataclass(frozen=True)
class Settings:
    samplers: tuple[str, ...] = ("tpsle", "sle", "best_of_5_lhs", "lhs", "optimised_lhs")
    sizes: tuple[str, ...] = ("16x2", "32x3", "64x4", "100x6", "100x10")
    functions: tuple[str, ...] = tuple(SURFACES)
    seeds: int = 20
    seed: int = 0
    points_per_dimension: int = 16
    shape: float = 0.2
    test_points: int = 2048
    tolerance: float = 1e-4
    max_iterations: int = 30

    def __post_init__(self) -> None:
        check_samplers(self.samplers)
        check_list("sizes", self.sizes)
        for size in self.sizes:
            n, d = points_and_dimensions(size)
            require(f"sizes: the points in {size}", n, 2, 5_000)
            require(f"sizes: the dimensions in {size}", d, 1, 100)
        check_list("functions", self.functions)
        for name in self.functions:
            if name not in SURFACES:
                raise unknown("function", name, SURFACES, "functions")
        require("seeds", self.seeds, 1, 1_000)
        require("seed", self.seed, 0)
        require("points_per_dimension", self.points_per_dimension, 2, 200)
        # Past 1 the basis functions are so alike that the fit is mostly rounding error.
        require("shape", self.shape, 0.001, 1)
        require("test_points", self.test_points, 16, 100_000)
        require("tolerance", self.tolerance, 1e-6, 0.1)
        require("max_iterations", self.max_iterations, 1, 200)


def points_and_dimensions(size: str) -> tuple[int, int]:
    """
    >>> points_and_dimensions("100x6")
    (100, 6)
    """
    if not (match := re.fullmatch(r"(\d{1,9})x(\d{1,9})", size)):
        raise BadInput(f"sizes: got {size!r}, but a size is points x dimensions, such as 32x3.")
    return int(match[1]), int(match[2])
