"""The parts that the pages of an estimate and of an optimisation share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.chart import Chart
from pipeline.intervals.requirements import Outcome, Requirement
from pipeline.report.page import Page
from pipeline.runs.preview import described
from pipeline.terminal import in_words
from samplers.inputs import Inputs

MOST_LINES = 100
OUTCOMES = {
    Outcome.MET: "The whole interval keeps to the requirement. An equality allows the band.",
    Outcome.NOT_MET: "The whole interval breaks the requirement.",
    Outcome.UNDECIDED: (
        "The interval has values on both sides of the limit, or cannot be relied on. The "
        "requirement may hold or not."
    ),
}


@dataclass(frozen=True)
class Section:
    """`lead` says what it shows, and `caption` how to read it.

    `shares` are rows of sensitivity indices, and `counts` are texts with how often each came up.
    """

    title: str
    lead: str = ""
    charts: Sequence[Chart] = ()
    caption: str = ""
    shares: Sequence[dict[str, Any]] = ()
    counts: Sequence[tuple[str, int]] = ()


def placed(page: Page, section: Section) -> dict[str, Any]:
    """The section for the template, once its charts are in the page's data."""
    drawn = page.data["charts"]
    figures = [(len(drawn) + k, chart.title) for k, chart in enumerate(section.charts)]
    drawn += map(page.chart, section.charts)
    return vars(section) | {"figures": figures}


def spelt_out(requirement: Requirement) -> dict[str, str]:
    measure, relation = requirement.measure, {"<=": "≤", ">=": "≥", "=": "="}[requirement.relation]
    return {
        "statistic": f"{measure.statistic.words} of {measure.output}",
        "limit": f"{relation}\N{NO-BREAK SPACE}{requirement.written_limit}",
    }


def typeset(number: str) -> str:
    """
    >>> typeset("1.23e+04"), typeset("-inf"), typeset("2.1e+11"), typeset("0.50")
    ('12,300', '-∞', '2.1e+11', '0.50')
    """
    if 1e3 <= abs(value := float(number)) < 1e9:
        return f"{value:,}".removesuffix(".0")
    return number.replace("inf", "∞")


def assumed(inputs: Inputs) -> dict[str, Any]:
    rows = []
    for name, marginal in zip(inputs.names[:MOST_LINES], inputs.marginals, strict=False):
        kind, *numbers = described(marginal)
        rows.append(
            (name, f"{kind}: {in_words(c, 6)}" if (c := marginal.categories) else kind, numbers)
        )
    said = []
    if len(inputs) > MOST_LINES:
        said.append(f"These are the first {MOST_LINES} of {len(inputs):,} inputs.")
    if inputs.correlation is None:
        said.append("The inputs are independent.")
    else:
        upper = np.triu(inputs.correlation, 1)
        pairs = np.argwhere(upper)[np.argsort(-abs(upper[upper != 0]), kind="stable")]
        texts = [f"{inputs.names[i]} with {inputs.names[j]} ({upper[i, j]:g})" for i, j in pairs]
        said.append(f"Rank correlations: {in_words(texts, 6)}.")
    return {"inputs": rows, "about_inputs": " ".join(said)}
