"""The methods that the study compares, in the paper's conventions."""

from cases.fixed_points import FixedPoints
from samplers.base import Stream
from samplers.rules.registry import RULES

#: A sampler, and how many times the quadrature's runs it is given.
SAMPLED = {"hss": ("hss", 1), "hss_10x": ("hss", 10), "lhs": ("lhs", 1), "lhs_10x": ("lhs", 10)}
RANDOMISED = ("lhs", "lhs_10x")
METHODS = (*RULES, *SAMPLED)


def points(method: str, m: int, stream: Stream, runs: int | None = None) -> FixedPoints:
    """`runs` is the quadrature's number of them, if that is not 4m + 1.

    The paper's Hammersley points are not flipped, and its variances have the divisor n - 1.
    """
    if method in RULES:
        return FixedPoints(method, m)
    sampler, multiple = SAMPLED[method]
    options = {"flip": False} if sampler == "hss" else {}
    return FixedPoints(sampler, m, multiple * (runs or 4 * m + 1), stream, options, ddof=1)
