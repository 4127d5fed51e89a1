"""The tables of names: functions that a grid can use, and studies."""

from pkgutil import resolve_name

from cases.problem import Problem
from functions.model import Model
from samplers.errors import unknown

# Named, not imported: a run loads only what it uses. Each is a `Model` or a `Problem`.
PROBLEMS = {
    "linear": "functions.linear:LINEAR",
    "multiplicative": "functions.multiplicative:MULTIPLICATIVE",
    "quadratic": "functions.quadratic:QUADRATIC",
    "exponential": "functions.exponential:EXPONENTIAL",
    "logarithmic": "functions.logarithmic:LOGARITHMIC",
}

# Each is a `Study`, with a file of the same name in conf/case.
STUDIES: dict[str, str] = {}


def problem(name: str, where: str = "") -> Problem:
    """The problem called `name`."""
    if name not in PROBLEMS:
        raise unknown("function", name, PROBLEMS, where)
    found: Model | Problem = resolve_name(PROBLEMS[name])
    return found if isinstance(found, Problem) else Problem(found)
