"""The paper's figures, and how ours stand to them.

Its Latin hypercube rows are left out: each is one random draw with an unknown seed.
"""

import numpy as np

from cases.figures import REFERENCE_RUNS, STANDARD_ERRORS, Mark, last_digit
from samplers.base import Array

#: By response and method: the initial design's mean and sd, then the robust design's. The
#: reference is the paper's Monte Carlo run. They are text, to keep the digits as printed.
MOMENTS: dict[str, dict[str, str]] = {
    "cstr": {
        "reference": "60.434 40.320 50.894 15.242",
        "quadrature": "60.208 38.149 50.735 15.169",
        "cubature": "60.114 38.76 50.621 15.453",
        "qfm": "58.366 33.227 34.915 9.725",
        "hss": "57.988 39.315 51.142 11.702",
        "hss_10x": "59.903 40.217 50.985 15.532",
    },
    "lifesat_longitude": {
        "reference": "nan 0.056 nan 0.0077",
        "quadrature": "nan 0.056 nan 0.0078",
        "qfm": "nan 0.0536 nan 0.0053",
        "hss": "nan 0.0545 nan 0.0071",
        "hss_10x": "nan 0.0556 nan 0.0077",
    },
    "lifesat_latitude": {
        "reference": "33.5895 0.8260 33.6992 0.2007",
        "quadrature": "33.5840 0.8122 33.6979 0.2018",
        "cubature": "33.6101 0.6651 33.6982 0.2225",
        "qfm": "33.5815 0.5190 33.6978 0.1854",
        "hss": "33.5231 0.8231 33.7288 0.1698",
        "hss_10x": "33.5753 0.8262 33.7015 0.1893",
    },
    "ibeam": {
        "reference": "-19825 17902 -19818 5535.7",
        "quadrature": "-19805 17722 -19825 5537.4",
        "cubature": "-19819 17915 -19825 5541",
        "qfm": "-19850 16831 -19824 5470",
        "hss": "-17698 16407 -18969 4948.1",
        "hss_10x": "-19271 17601 -19623 5418.2",
    },
    "truss": {
        "reference": "16.3225 1.6334 16.333 1.5102",
        "quadrature": "16.3145 1.5913 16.3225 1.4670",
        "cubature": "16.3138 1.5662 16.3256 1.4784",
        "qfm": "16.3329 1.7685 16.3468 1.6697",
        "hss": "16.5797 1.7042 16.6898 1.5784",
        "hss_10x": "16.3947 1.6570 16.4137 1.5281",
    },
    "opamp": {
        "reference": "-2.994 32.674 1.727 19.988",  # 1.727 seems to have lost its minus sign
        "quadrature_2m1": "-2.790 32.738 -1.611 20.014",
        "cubature": "-2.763 30.048 -1.610 18.672",
        "l36": "-2.862 33.282 -1.653 20.259",
        "hss": "-16.041 22.265 -8.378 12.963",
        "hss_10x": "-4.433 33.187 -2.396 20.14",
    },
}

#: The share of the hierarchical model's systems that quadrature gets within 5%. The paper says
#: "over 95%" of the sd; its abstract's 90% names no statistic, and fits the variance.
HIERARCHY_SHARE = {"sd": "0.95", "variance": "0.90"}
HIERARCHY_SYSTEMS = 15_000
#: The mean error that the paper quotes from Theorem 2, for nine inputs and its suggested r = 0.2.
THEOREM_MEAN = "-0.005"


def moments(method: str) -> Array:
    """A method's `MOMENTS` by response, design and statistic; NaN where there are none."""
    rows = [methods.get(method, "nan " * 4).split() for methods in MOMENTS.values()]
    return np.array(rows, dtype=float).reshape(-1, 2, 2)


def tolerance(response: str, design: str, method: str, statistic: str) -> float:
    """For one of `MOMENTS`: its last digit and, for the Monte Carlo run, its sampling error."""
    row = MOMENTS[response][method].split()
    mean, sd = row[:2] if design == "initial" else row[2:]
    printed, count = (mean, REFERENCE_RUNS) if statistic == "mean" else (sd, 2 * REFERENCE_RUNS)
    error = float(sd) / count**0.5 if method == "reference" else 0
    return last_digit(printed) + STANDARD_ERRORS * error


def claim(response: str, design: str, method: str, statistic: str) -> Mark:
    """What we claim for one of `MOMENTS`, which `Figure` then checks."""
    if method == "qfm":
        # Our reading of the method gives the means, except the reactor's, and one sd.
        if response == "cstr":
            agrees = (design, statistic) == ("initial", "sd")
        else:
            agrees = statistic == "mean"
        return Mark.RECONSTRUCTED if agrees else Mark.NOT_REPRODUCIBLE
    if response.startswith("lifesat"):
        agrees = method in ("reference", "quadrature")
        return Mark.RECONSTRUCTED if agrees else Mark.NOT_REPRODUCIBLE
    if response == "opamp":
        return Mark.RECONSTRUCTED
    if (response, design) == ("truss", "robust") and method.startswith("hss"):
        return Mark.NOT_REPRODUCIBLE
    return Mark.REPRODUCED
