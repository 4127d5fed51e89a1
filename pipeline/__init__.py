"""Which sampling technique, and how many samples, until my estimate settles?"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.analysis.recommend import recommend
    from pipeline.analysis.sensitivity import sensitivity
    from pipeline.analysis.thresholds import thresholds
    from pipeline.api import compare, design, estimate, optimise, optimize
    from pipeline.export.frame import open_runs
    from pipeline.prediction.opening import surrogate
    from pipeline.store.reader import open_cube
    from pipeline.sweep.replay import replay

#: The release, as text. The package's metadata takes it from here.
__version__ = "0.3.0"

__all__ = [
    "compare",
    "design",
    "estimate",
    "open_cube",
    "open_runs",
    "optimise",
    "optimize",
    "recommend",
    "replay",
    "sensitivity",
    "surrogate",
    "thresholds",
]

# Imported on first use, so that workers and `--help` never load xarray.
_HOMES = {
    "compare": "pipeline.api",
    "design": "pipeline.api",
    "estimate": "pipeline.api",
    "open_cube": "pipeline.store.reader",
    "open_runs": "pipeline.export.frame",
    "optimise": "pipeline.api",
    "optimize": "pipeline.api",
    "recommend": "pipeline.analysis.recommend",
    "replay": "pipeline.sweep.replay",
    "sensitivity": "pipeline.analysis.sensitivity",
    "surrogate": "pipeline.prediction.opening",
    "thresholds": "pipeline.analysis.thresholds",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    resolve_name("pipeline.cluster.environment:import_our_packages")()
    return resolve_name(f"{_HOMES[name]}:{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
