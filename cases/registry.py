"""The tables of names: functions that a grid can use, and studies."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from cases.problem import Problem
from cases.standard import STANDARD
from functions.model import Model
from samplers.errors import unknown
from samplers.usage import note

if TYPE_CHECKING:
    from cases.study import Study

# Named, not imported: a run loads only what it uses. Each is a `Model` or a `Problem`.
PROBLEMS = {
    "linear": "functions.additive:LINEAR",
    "multiplicative": "functions.multiplicative:MULTIPLICATIVE",
    "quadratic": "functions.additive:QUADRATIC",
    "exponential": "functions.cyclic:EXPONENTIAL",
    "open_exponential": "functions.cyclic:OPEN_EXPONENTIAL",
    "logarithmic": "functions.cyclic:LOGARITHMIC",
    "cstr": "cases.systems.cstr:INITIAL",
    "cstr_robust": "cases.systems.cstr:ROBUST",
    "lifesat": "cases.systems.lifesat:INITIAL",
    "lifesat_robust": "cases.systems.lifesat:ROBUST",
    "ibeam": "cases.systems.ibeam:INITIAL",
    "ibeam_robust": "cases.systems.ibeam:ROBUST",
    "truss": "cases.systems.truss:INITIAL",
    "truss_robust": "cases.systems.truss:ROBUST",
    "opamp": "cases.systems.opamp:INITIAL",
    "opamp_robust": "cases.systems.opamp:ROBUST",
    "branin": "cases.pan2014.surfaces:BRANIN",
    "alpine1": "cases.pan2014.surfaces:ALPINE1",
    "alpine2": "cases.pan2014.surfaces:ALPINE2",
    "peaks": "cases.pan2014.surfaces:PEAKS",
    "hartman3": "cases.pan2014.surfaces:HARTMAN3",
    "hartman6": "cases.pan2014.surfaces:HARTMAN6",
    "sine_sum": "cases.pan2014.surfaces:SINE_SUM",
    **STANDARD,
}

# Each is a `Study`, with a file of the same name in conf/case.
STUDIES = {
    "frey2021": "cases.frey2021.study:STUDY",
    "cstr": "cases.cstr.study:STUDY",
    "pan2014": "cases.pan2014.study:STUDY",
    "lhs_theory": "cases.lhs_theory.study:STUDY",
    "supply_chain": "cases.supply_chain.study:STUDY",
}


def problem(name: str, where: str = "") -> Problem:
    """The problem called `name`."""
    if name not in PROBLEMS:
        raise unknown("function", name, PROBLEMS, where)
    found: Model | Problem = resolve_name(PROBLEMS[name])
    found = found if isinstance(found, Problem) else Problem(found)
    note("function", name, found.model.revision)
    return found


def study(name: str, where: str = "") -> "Study[Any]":
    """The study called `name`."""
    if name not in STUDIES:
        raise unknown("study", name, STUDIES, where)
    found: Study[Any] = resolve_name(STUDIES[name])
    return found
