"""One look for each sampler, in the report, the notebooks and the README."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """A colour, with a dash and a marker under Plotly's names."""

    colour: str
    dash: str
    marker: str


# Colours from Okabe and Ito's and from Tol's schemes for colour-blind readers. No such scheme has
# twenty, so each serves two samplers that seldom meet, of which the second is dashed.
_BUILT_IN = {
    "#777777": ("mcs", "stratified"),
    "#E69F00": ("lhs", "latin_supercube"),
    "#CC79A7": ("hss", "sle"),
    "#56B4E9": ("sobol", "best_of_5_lhs"),
    "#009E73": ("lhs_hss", "optimised_lhs"),
    "#332288": ("lhs_sobol", "tpsle"),
    "#0072B2": ("median_lhs", "scrambled_halton"),
    "#D55E00": ("scrambled_sobol", "leaped_hss"),
    "#000000": ("ortho_sobol", "sobol_2008"),
    "#882255": ("orthogonal_lhs", "lattice"),
}
_MARKERS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star")
_OTHER_COLOURS = ("#999933", "#AA4499", "#117733", "#CC6677", "#44AA99")
_OTHER_DASHES = ("dot", "dashdot", "longdash")

BUILT_IN = {
    name: Style(colour, dash, _MARKERS[(k + 3 * row) % len(_MARKERS)])
    for k, (colour, names) in enumerate(_BUILT_IN.items())
    for row, (name, dash) in enumerate(zip(names, ("solid", "dash"), strict=True))
}
#: What the charts of an estimate or an optimisation show, in place of samplers.
_ROLES = {
    "real runs": Style("#24508F", "solid", "circle"),
    "runs that worked": Style("#24508F", "solid", "circle"),
    "failed runs": Style("#D55E00", "solid", "diamond"),
    "the surrogate": Style("#E69F00", "solid", "circle"),
    "local average": Style("#E69F00", "solid", "circle"),
    "the estimate": Style("#009E73", "solid", "circle"),
    "exact agreement": Style("#777777", "dash", "circle"),
    "the chosen design": Style("#009E73", "solid", "star"),
    "the starting design": Style("#777777", "dash", "circle"),
    "the objective": Style("#24508F", "solid", "circle"),
    "not feasible": Style("#D55E00", "solid", "circle"),
}
# 5, 3 and 7 share no factor, so all 105 combinations come up.
_OTHERS = [
    Style(_OTHER_COLOURS[k % 5], _OTHER_DASHES[k % 3], _MARKERS[k % 7]) for k in range(5 * 3 * 7)
]


def styles(labels: Iterable[str]) -> dict[str, Style]:
    """A built-in sampler's look is fixed. Any other label's follows from its spelling.

    Only where two labels of one chart would share a colour does the later one move on to the next.

    >>> styles(["lhs", "mine"])["lhs"]
    Style(colour='#E69F00', dash='solid', marker='square')
    """
    labels = list(dict.fromkeys(labels))
    chosen: dict[str, Style] = {}
    for label in sorted(set(labels) - BUILT_IN.keys() - _ROLES.keys()):
        start = zlib.crc32(label.encode()) % len(_OTHERS)
        colours, taken = {style.colour for style in chosen.values()}, set(chosen.values())
        chosen[label] = min(
            _OTHERS[start:] + _OTHERS[:start],
            key=lambda style: (style in taken, style.colour in colours),
        )
    return {label: BUILT_IN.get(label) or _ROLES.get(label) or chosen[label] for label in labels}
