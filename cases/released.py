"""How to find and judge the pieces of work that format 1 saved.

A piece is filed under the names of its function and of its item's classes. Whoever renames one
adds a line to `_FORMER_NAMES`. The rest of this file is history, which no new study adds to.
"""

import re

from samplers.usage import Revisions

_FORMER_NAMES = {
    r"DesignBatch\((sampler='\w+')": r"Batch(\1, revision=1",
    r"RandomSystems\(": "Batch(",
    r"RandomPolynomials\(": "Family(",
    r"MethodReplicates\(": "Run(",
}

_SYSTEMS = "cstr lifesat ibeam truss opamp"
_DESIGNS = " ".join(f"{system} {system}_robust" for system in _SYSTEMS.split())
#: What each kind of piece used, beside the samplers, rules and functions that its item names.
_ALWAYS_USED = {
    "variance_sources": "scrambled_sobol cstr cstr_robust",
    "trajectory": "cstr cstr_robust",
    "robust_design": "scrambled_sobol sobol_2008 cstr",
    "reference_moments": f"scrambled_sobol {_DESIGNS}",
    "engineering_cases": _DESIGNS,
    "variance_errors": "quadrature cubature hss lhs",
    "simulate_theorem": "quadrature",
    "fit_metamodels": "scrambled_sobol",
}
_RULES = ("quadrature", "quadrature_2m1", "cubature", "qfm", "l36")


def filed_as(key: str) -> str:
    """A piece's key, in the names under which such pieces were first saved."""
    for present, former in _FORMER_NAMES.items():
        key = re.sub(rf"\b{present}", former, key)
    return key


def revisions(work: str, item: object) -> Revisions:
    """What a piece used that kept no record of it. Every revision was then 1."""
    named = re.findall(r"(sampler|method|function)='(\w+?)(?:_10x)?'", repr(item))
    used: Revisions = {}
    for field, name in [*named, *(("", name) for name in _ALWAYS_USED.get(work, "").split())]:
        is_function = field == "function" or name in _DESIGNS.split()
        used[f"{'function' if is_function else 'rule' if name in _RULES else 'sampler'} {name}"] = 1
    return used
