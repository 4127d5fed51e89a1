"""The cube's format: its axes, variables and statuses."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

#: The format that is written. Every earlier one is read too.
FORMAT_VERSION = 3
#: Two kinds of store. Any other kind is the name of a study.
GRID, STUDY, ESTIMATE_KIND, OPTIMISATION_KIND = "grid", "study", "estimate", "optimisation"
#: The kinds that go by the attribute `kind`, in words. A study goes by its name, in `case`.
KINDS = {GRID: "a grid", ESTIMATE_KIND: "an estimate", OPTIMISATION_KIND: "an optimisation"}
#: The folder of default stores.
RESULTS = "results"

CELL = ("sampler", "function", "dimension", "marginal", "correlation", "replicate")
AXES = (*CELL, "statistic", "n")
TRUTH = ("function", "dimension", "marginal", "correlation", "statistic")

#: The axes of what an estimate's store holds beside its table.
BEHIND_THE_TABLE = ("round", "run", "input", "byte")

MAX_CELLS = 1_000_000
MAX_ESTIMATES = 10_000_000_000

LOST = "its chunk was damaged or missing"
SOME_SIZES = "not applicable at some sizes"


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    FAILED = 2
    NOT_APPLICABLE = 3


@dataclass(frozen=True)
class Variable:
    axes: tuple[str, ...]
    dtype: str
    fill: float | str
    long_name: str
    attributes: dict[str, Any] = field(default_factory=dict)


NAN = float("nan")

ESTIMATE = Variable(AXES, "float64", NAN, "the statistic of a sample of n points")

COORDINATES = {
    "sampler": Variable(("sampler",), "str", "", "sampling technique"),
    "function": Variable(("function",), "str", "", "model output"),
    "dimension": Variable(("dimension",), "int64", 0, "number of inputs"),
    "marginal": Variable(("marginal",), "str", "", "distribution of each input"),
    "correlation": Variable(("correlation",), "float64", NAN, "imposed rank correlation"),
    "replicate": Variable(("replicate",), "int64", 0, "independent repetition"),
    "statistic": Variable(("statistic",), "str", "", "estimated quantity"),
    "n": Variable(("n",), "int64", 0, "sample size"),
}

_FLAGS = {
    "flag_values": [int(status) for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}

CELL_TABLES = {
    "failures": Variable(CELL, "int64", 0, "failed evaluations of a user's model"),
    "reason": Variable(CELL, "str", "", "why a cell, or part of it, has no result"),
    "status": Variable(CELL, "int8", int(Status.PENDING), "state of the cell", _FLAGS),
}

# In the order of writing: an entry counts once its method is there.
TRUTH_TABLES = {
    "log10_scale": Variable(TRUTH, "int64", 0, "true value = stored value x 10^this"),
    "reference": Variable(TRUTH, "float64", NAN, "the true value"),
    "reference_error": Variable(TRUTH, "float64", NAN, "standard error of the reference"),
    "reference_method": Variable(TRUTH, "str", "", "how the reference was found"),
}

TABLES = CELL_TABLES | TRUTH_TABLES
VARIABLES = {"estimate": ESTIMATE} | COORDINATES | TABLES


def chunk_shapes(sizes: dict[str, int]) -> dict[str, list[int]]:
    """The chunks of a new cube. They are fixed for its life, so each leaves room to grow."""
    shapes = {name: [4096] for name in COORDINATES}
    for name, variable in TABLES.items():
        shapes[name] = _with_room({axis: sizes[axis] for axis in variable.axes})
    shapes["estimate"] = [1] * len(CELL) + [max(sizes["statistic"], 4), max(sizes["n"], 128)]
    return shapes


def _with_room(sizes: dict[str, int]) -> list[int]:
    """One chunk for a whole table, widened on the axes that tend to grow if it stays small."""
    for axis, room in {"replicate": 16, "sampler": 8, "function": 8, "dimension": 8}.items():
        wider = sizes | {axis: max(sizes[axis], room)} if axis in sizes else sizes
        if math.prod(wider.values()) <= 8192:
            sizes = wider
    return list(sizes.values())


def pilot_store(cube: Path) -> Path:
    """Where the real runs are, if a cube was made on a surrogate."""
    return cube.parent / f"{cube.name.removesuffix('.zarr')}.pilot.zarr"
