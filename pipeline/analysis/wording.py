"""Numbers and questions in words, the same in the terminal, the report and the notebooks."""

import math
from collections.abc import Iterable


def percent(fraction: float) -> str:
    """
    >>> percent(0.001), percent(0.07)
    ('0.1%', '7%')
    """
    return f"{100 * fraction:g}%"


def times(ratio: float) -> str:
    """Two significant digits.

    >>> times(1.26), times(37.4), times(1234)
    ('1.3', '37', '1,200')
    """
    return f"{float(f'{ratio:.2g}'):,g}"


def samples(n: float, n_max: float) -> str:
    """
    >>> samples(1200, 5000), samples(math.inf, 5000)
    ('1,200', 'over 5,000')
    """
    return f"{n:,.0f}" if math.isfinite(n) else f"over {n_max:,.0f}"


def listed(names: Iterable[str], last: str = "and") -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"], "or")
    ('a', 'a, b or c')
    """
    *rest, final = names
    return f"{', '.join(rest)} {last} {final}" if rest else final


def counted(count: int, thing: str) -> str:
    """
    >>> counted(1, "run"), counted(1200, "cell")
    ('1 run', '1,200 cells')
    """
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
