"""The table of rules' names."""

from samplers.errors import unknown
from samplers.rules.base import Rule
from samplers.rules.cubature import Cubature
from samplers.rules.factorial import QuadratureFactorial
from samplers.rules.orthogonal_array import L36
from samplers.rules.quadrature import AxialQuadrature
from samplers.usage import note

RULES: dict[str, Rule] = {
    "quadrature": AxialQuadrature(per_axis=4),
    "quadrature_2m1": AxialQuadrature(per_axis=2),
    "cubature": Cubature(),
    "qfm": QuadratureFactorial(),
    "l36": L36(),
}


def rule(name: str, where: str = "") -> Rule:
    """The rule called `name`.

    >>> z = rule("quadrature").nodes(2)
    >>> mean, variance = rule("quadrature").moments(z[:, 0] ** 2 + 3 * z[:, 1], 2)
    >>> print(len(z), f"{mean:.6g} {variance:.6g}")
    9 1 11
    """
    if name not in RULES:
        raise unknown("rule", name, RULES, where)
    note("rule", name, RULES[name].revision)
    return RULES[name]
