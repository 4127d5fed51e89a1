"""The contract of a published study."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Settings = TypeVar("Settings")
Item = TypeVar("Item")

#: What one piece of work returns: named arrays of numbers, which can be saved without pickle.
Result: TypeAlias = dict[str, NDArray[Any]]


class MapWork(Protocol):
    """Applies a module-level function to items, somewhere, and returns results in their order.

    The function must be pure, and an item's `repr` must hold all that decides its result: results
    are saved under it, and a rerun reuses them.
    """

    def __call__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]: ...


def map_here(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The plain `MapWork`: in this process, one item after another."""
    return [work(item) for item in items]


class Mark(StrEnum):
    """How an obtained figure stands to its source."""

    REPRODUCED = "reproduced"
    RECONSTRUCTED = "reconstructed"
    NOT_REPRODUCIBLE = "not reproducible"
    THEORY = "theory"


@dataclass(frozen=True)
class Figure:
    """One obtained number beside the published one, which is NaN if there is none."""

    label: str
    published: float
    obtained: float
    mark: Mark


def comparison(figures: Iterable[Figure]) -> "xr.Dataset":
    """The variables `published`, `obtained` and `mark` along `figure`, which every study holds."""
    import numpy as np
    import xarray as xr

    rows = list(figures)
    return xr.Dataset(
        {
            "published": ("figure", [float(row.published) for row in rows]),
            "obtained": ("figure", [float(row.obtained) for row in rows]),
            "mark": ("figure", np.array([str(row.mark) for row in rows], dtype=object)),
        },
        {"figure": np.array([row.label for row in rows], dtype=object)},
    )


@dataclass(frozen=True)
class Study(Generic[Settings]):
    """What `+case=<name>` runs.

    Attributes
    ----------
    title
        One line on what is studied, with its source.
    settings
        A frozen dataclass, whose fields are the keys under `case`.
    run
        Computes a labelled dataset that includes a `comparison`.
    tables
        The dataset as readable tables by title, the answer first. It needs nothing else.
    revision
        Changes whenever the results do, so that saved work is never reused wrongly.
    """

    title: str
    settings: type[Settings]
    run: Callable[[Settings, MapWork], "xr.Dataset"]
    tables: Callable[["xr.Dataset"], dict[str, "pd.DataFrame"]]
    revision: int = 1
