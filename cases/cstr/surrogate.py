"""The same robust design by a search on a surrogate, to set beside the paper's method."""

from dataclasses import dataclass, replace

from cases.cstr.optimum import BOUNDS, true_moments
from cases.registry import problem
from cases.study import Optimiser, Result
from cases.systems import cstr
from cases.systems.reference import Reference


@dataclass(frozen=True)
class Job:
    optimiser: Optimiser
    budget: int
    reference: Reference
    seed: int


def surrogate_search(item: Job) -> Result:
    """The design and its confirmed figures, with its true moments from other points."""
    reactor = problem("cstr")
    found = item.optimiser(
        reactor,
        vary={k: {"low": a, "high": b, "spread": "relative"} for k, (a, b) in BOUNDS.items()},
        minimise="variance",
        require=(f"mean = {cstr.TARGET}",),
        budget=item.budget,
        seed=item.seed,
    )
    means = dict(zip(BOUNDS, found["design"].tolist(), strict=True))
    chosen = replace(reactor, inputs=cstr.design(**means).inputs)
    return {
        "surrogate_optimum": found["design"],
        # The objective comes first, and the study has the mean first.
        **{f"surrogate_{key}": found[key][::-1] for key in ("estimate", "low", "high")},
        "surrogate_reference": true_moments(chosen, item.reference, item.seed),
        "surrogate_confirmed": found["is_feasible"],
        "surrogate_evaluations": found["evaluations"],
    }
