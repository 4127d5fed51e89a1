"""The stirred-tank reactor A -> B -> C of Kalagnanam and Diwekar (1997, Technometrics 39(3)).

The response is the production rate of B in mol/min, whose target is 60. The tank's temperature
is no input: it is solved from the energy balance at every point.
"""

import numpy as np

from cases.problem import Problem
from cases.systems._blocks import blockwise
from functions.model import Model
from samplers.base import Array
from samplers.errors import unknown
from samplers.inputs import Inputs
from samplers.marginals import normal

K0_A, K0_B = 8.4e5, 7.6e4  # 1/min
E_A, E_B = 3.64e4, 3.46e4  # J/mol
H_A, H_B = -2.12e4, -6.36e4  # J/mol
RHO_CP = 1180.0 * 3200.0  # J/(m3 K)
R = 8.314  # J/(mol K)

TARGET = 60.0
RELATIVE_SD = 0.1

# Feed concentrations (mol/m3), feed temperature (K), heat added (J/min), volume (m3) and flow
# (m3/min). The papers list F = 0.0781, but their results belong to 0.078.
INITIAL_MEANS = {"C_Ai": 3118, "C_Bi": 342, "T_i": 300, "Q": 1.71e6, "V": 0.0391, "F": 0.078}
ROBUST_MEANS = {"C_Ai": 3119.8, "C_Bi": 342.24, "T_i": 309.5, "Q": 5e6, "V": 0.05, "F": 0.043}

# Newton's method doubles its digits, so one step this short leaves only rounding error.
_LAST_STEP = 1e-6  # K
_MAX_STEPS = 100


@blockwise
def production_rate(x: Array) -> Array:
    """R_B at the steady state; NaN where an input other than Q is negative."""
    c_ai, c_bi, t_i, q, volume, flow = x
    physical = (c_ai >= 0) & (c_bi >= 0) & (t_i > 0) & (volume >= 0) & (flow > 0)
    flow = np.where(physical, flow, np.nan)
    tau = volume / flow
    temperature = _temperature(t_i + q / (flow * RHO_CP), tau, c_ai, c_bi)
    rate: Array = flow * (_outlet(temperature, tau, c_ai, c_bi)[1] - c_bi)
    return rate


def design(**means: float) -> Problem:
    """The reactor with some means changed from the initial design. Every sd is 10% of its mean."""
    for name in means:
        if name not in INITIAL_MEANS:
            raise unknown("input", name, INITIAL_MEANS, "cstr")
    means = INITIAL_MEANS | means
    marginals = {name: normal(mean, RELATIVE_SD * abs(mean)) for name, mean in means.items()}
    return Problem(Model(production_rate), Inputs.independent(marginals))


def _outlet(t: Array, tau: Array, c_ai: Array, c_bi: Array) -> tuple[Array, Array, Array, Array]:
    """C_A, C_B and the Damköhler numbers k_A tau and k_B tau at the tank temperature `t`."""
    da_a = K0_A * tau * np.exp(-E_A / R / t)
    da_b = K0_B * tau * np.exp(-E_B / R / t)
    c_a = c_ai / (1 + da_a)
    return c_a, (c_bi + da_a * c_a) / (1 + da_b), da_a, da_b


def _temperature(unreacted: Array, tau: Array, c_ai: Array, c_bi: Array) -> Array:
    """Solve the energy balance, given the temperature that the tank would have without reaction.

    Newton's method, which bisects instead when a step leaves the bracket or gains too little.
    """
    low = np.maximum(unreacted + (H_A * c_ai + H_B * c_bi) / RHO_CP - 1, 0)
    high = unreacted - H_B * c_ai / RHO_CP + 1
    t = np.where(unreacted > 0, unreacted, np.nan)
    step = np.full_like(t, np.inf)
    moving = np.isfinite(t)
    for _ in range(_MAX_STEPS):
        c_a, c_b, da_a, da_b = _outlet(t, tau, c_ai, c_bi)
        balance = t - unreacted + (H_A * (c_a - c_ai) + H_B * (c_b - c_bi)) / RHO_CP
        # Derivatives by T, times R T^2.
        d_a = -E_A * da_a * c_a / (1 + da_a)
        d_b = -(d_a + E_B * da_b * c_b) / (1 + da_b)
        newton = -balance / (1 + (H_A * d_a + H_B * d_b) / (RHO_CP * R * t * t))
        low, high = np.where(balance < 0, t, low), np.where(balance > 0, t, high)
        safe = (low <= t + newton) & (t + newton <= high) & (2 * abs(newton) <= abs(step))
        step = np.where(safe, newton, (low + high) / 2 - t)
        t = np.where(moving, t + step, t)
        moving &= abs(step) > _LAST_STEP
        if not moving.any():
            break
    return np.where(moving, np.nan, t)


#: The reactor at its initial design, as a `Problem`.
INITIAL = design()
ROBUST = design(**ROBUST_MEANS)
