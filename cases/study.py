"""The contract of a published study."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from cases.chart import Chart
    from cases.figures import Figure
    from cases.problem import Problem

Settings = TypeVar("Settings")
Item = TypeVar("Item")

#: What one piece of work returns: named arrays of numbers, which can be saved without pickle.
Result: TypeAlias = dict[str, NDArray[Any]]


class MapWork(Protocol):
    """Applies a module-level function to items, somewhere, and returns results in their order.

    The function must be pure, and an item's `repr` must hold all the settings that decide its
    result: results are saved under it, and a rerun reuses them. It gets its samplers, rules and
    functions by name, from `make`, `rule` and `problem`, which records their revisions.
    """

    def __call__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]: ...


class Optimiser(Protocol):
    """`pipeline.optimise` on a problem with one output. The pipeline lends it to a study.

    It gives `design`, `is_feasible` and `evaluations`; and `estimate`, `low` and `high` of the
    objective and then of each requirement. It may be part of an item of work.
    """

    def __call__(self, problem: "Problem", **keys: Any) -> Result: ...


def map_here(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The plain `MapWork`: in this process, one item after another."""
    return [work(item) for item in items]


@dataclass(frozen=True)
class Study(Generic[Settings]):
    """What `+case=<name>` runs.

    Attributes
    ----------
    title
        One line on what is studied, with its source.
    settings
        A frozen dataclass, whose fields are the keys under `case`.
    compute
        Makes a labelled dataset.
    figures, tables, charts
        From that dataset alone: what is set beside its source, readable tables by title with the
        answer first, and the charts of its report.
    revision
        Changes whenever the study's own code gives other results, so that no saved work is reused.
    with_optimiser
        Makes the further variables that need an `Optimiser`.
    """

    title: str
    settings: type[Settings]
    compute: Callable[[Settings, MapWork], "xr.Dataset"]
    figures: Callable[["xr.Dataset"], Iterable["Figure"]]
    tables: Callable[["xr.Dataset"], dict[str, "pd.DataFrame"]]
    charts: Callable[["xr.Dataset"], Iterable["Chart"]] = lambda _: ()
    revision: int = 1
    with_optimiser: Callable[[Settings, MapWork, Optimiser], "xr.Dataset"] | None = None

    def run(
        self, settings: Settings, map_work: MapWork, optimiser: Optimiser | None = None
    ) -> "xr.Dataset":
        """The study's dataset, with its figures."""
        dataset = self.compute(settings, map_work)
        if optimiser and self.with_optimiser:
            dataset = dataset.assign(self.with_optimiser(settings, map_work, optimiser))
        return self.marked(dataset)

    def marked(self, dataset: "xr.Dataset") -> "xr.Dataset":
        """`dataset` with its figures checked, unless they are. Format 1 stored fixed marks."""
        from cases.figures import compared

        return dataset if "tolerance" in dataset else compared(dataset, self.figures(dataset))
