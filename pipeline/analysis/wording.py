"""Numbers and questions in words, the same in the terminal, the report and the notebooks."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from pipeline.analysis.rates import HUGE, ROUNDING
from pipeline.sweep.grid import OWN


def percent(fraction: float) -> str:
    """
    >>> percent(0.001), percent(0.07)
    ('0.1%', '7%')
    """
    return f"{100 * fraction:g}%"


def short_percent(fraction: float) -> str:
    """
    >>> short_percent(0.01234), short_percent(45.6)
    ('1.2%', '4,600%')
    """
    return f"{times(100 * fraction)}%"


def error_in_words(error: float) -> str:
    """
    >>> [error_in_words(each) for each in (0.0123, 2e-7, 0, 1e30, math.nan)]
    ['1.2%', '0.00002%', 'exact', '1e+32%', '']
    """
    if math.isnan(error) or not ROUNDING < error < HUGE / 1e10:
        return "" if math.isnan(error) else "exact" if error <= ROUNDING else "not finite"
    return short_percent(error)


def times(ratio: float) -> str:
    """Two significant digits.

    >>> times(1.26), times(37.4), times(1234)
    ('1.3', '37', '1,200')
    """
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:.8f}".rstrip("0") if 1e-7 <= rounded < 1e-4 else f"{rounded:,g}"


def samples(n: float, n_max: float) -> str:
    """
    >>> samples(1200, 5000), samples(math.inf, 5000)
    ('1,200', 'over 5,000')
    """
    return f"{n:,.0f}" if math.isfinite(n) else f"over {n_max:,.0f}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """
    >>> listed("a"), listed("abc"), listed("abcde", most=3)
    ('a', 'a, b and c', 'a, b and 3 others')
    """
    names = list(names)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def significant(value: float) -> str:
    """Five digits, and no exponent for an everyday number.

    >>> significant(123456.7), significant(0.0123456), significant(2e-9)
    ('123,457', '0.012346', '2e-09')
    """
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:,.5g}"


def question(labels: Mapping[str, Any]) -> str:
    """What is estimated, from a place in the cube. Default inputs go without saying.

    >>> question({"function": "linear", "statistic": "mean", "dimension": 20, "correlation": 0})
    'mean of linear, d = 20'
    """
    subject = " of ".join(str(labels[axis]) for axis in ("statistic", "function") if axis in labels)
    forms = {"dimension": "d = {}", "marginal": "{} inputs", "correlation": "correlation {:g}"}
    setting = [
        form.format(labels[axis])
        for axis, form in forms.items()
        if labels.get(axis, 0) not in (0, "uniform", OWN)
    ]
    return ", ".join(filter(None, [subject, *setting]))
