"""The offset voltage of Phadke's (1989) operational amplifier, in mV: a reconstruction.

The circuit is inferred from the parameters' names, and nothing is fitted. A PNP pair (PM, PP) with
an NPN current mirror (NM, NP) as its load drives an NPN output transistor (NO). Each follows the
forward-active Ebers-Moll model, with gain AF.. and saturation current SIE...

Parts on one chip track each other. An input such as `RFP/RFM` is the ratio of a part to the one
that it tracks, which makes the 21 inputs independent.
"""

import math

import numpy as np

from cases.problem import Problem
from cases.systems._blocks import blockwise
from functions.model import Model
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import Marginal, lognormal, normal

BOLTZMANN = 8.617333e-5  # V/K

# Each pass shrinks the error in the feedback current some forty times.
_PASSES = 10


@blockwise
def offset(x: Array) -> Array:
    """The output voltage with both inputs grounded."""
    rfm, rpem, rnem, cpcs, ocs = x[:5]
    afpm, afnm, afno, siepm, sienm = x[[10, 12, 14, 15, 17]]
    rfp, rim, rip = rfm * x[5:8]
    rpep, rnep, afpp, afnp = rpem * x[8], rnem * x[9], afpm * x[11], afnm * x[13]
    siepp, sienp, v_t = siepm * x[16], sienm * x[18], BOLTZMANN * x[20]

    def drop(current: Array, saturation: Array, resistance: Array) -> Array:
        """The voltage across an emitter junction and its resistor."""
        volts: Array = v_t * np.log(1 + current / saturation) + resistance * current
        return volts

    # Emitter currents: i_m and i_p of the pair, j_m and j_p of the mirror. i_f flows through RFM.
    i_m, i_f = cpcs / 2, np.zeros_like(cpcs)
    for _ in range(_PASSES):
        j_p = (afpp * (cpcs - i_m) - (1 - afno) * (ocs - i_f) / afno) / afnp
        j_m = afpm * i_m - (1 - afnp) * j_p
        # One Newton step towards equal voltages across the two sides of the mirror.
        slope_m = (v_t / (j_m + sienm) + rnem) * (afpm + (1 - afnp) * afpp / afnp)
        slope_p = (v_t / (j_p + sienp) + rnep) * afpp / afnp
        i_m = i_m - (drop(j_m, sienm, rnem) - drop(j_p, sienp, rnep)) / (slope_m + slope_p)
        i_p = cpcs - i_m
        v_plus = (1 - afpp) * i_p * rfp * rip / (rfp + rip)
        v_minus = v_plus + drop(i_p, siepp, rpep) - drop(i_m, siepm, rpem)
        i_f = v_minus / rim - (1 - afpm) * i_m
    millivolts: Array = 1000 * (v_minus + rfm * i_f)
    return millivolts


def _percent(centre: float, tolerance: float) -> Marginal:
    """Tolerances are read as three standard deviations."""
    return normal(centre, centre * tolerance / 300)


def _factor(centre: float, tolerance: float) -> Marginal:
    """`centre` is the median, and three standard deviations multiply it by `tolerance`."""
    log_variance = (math.log(tolerance) / 3) ** 2
    mean = centre * math.exp(log_variance / 2)
    return lognormal(mean, mean * math.sqrt(math.expm1(log_variance)))


def _design(rpem: float) -> Problem:
    marginals = {
        "RFM": _percent(71e3, 1),
        "RPEM": _percent(rpem, 21),
        "RNEM": _percent(2.5e3, 21),
        "CPCS": _percent(20e-6, 6),
        "OCS": _percent(20e-6, 6),
        "RFP/RFM": _percent(1, 2),
        "RIM/RFM": _percent(1 / 3.55, 2),
        "RIP/RFM": _percent(1 / 3.55, 2),
        "RPEP/RPEM": _percent(1, 2),
        "RNEP/RNEM": _percent(1, 2),
        "AFPM": _percent(0.9817, 2.5),
        "AFPP/AFPM": _percent(1, 0.5),
        "AFNM": _percent(0.971, 2.5),
        "AFNP/AFNM": _percent(1, 0.5),
        "AFNO": _percent(0.975, 1),
        "SIEPM": _factor(3e-13, 7),
        "SIEPP/SIEPM": _factor(1, 1.214),
        "SIENM": _factor(6e-13, 7),
        "SIENP/SIENM": _factor(1, 1.214),
        "SIENO": _factor(6e-13, 2.64),  # has no effect on the offset
        "TKLEV": _percent(298, 15),
    }
    return Problem(Model(offset), Inputs.independent(marginals))


INITIAL = _design(rpem=15e3)
# The paper does not list its robust design. This one gives its ratio of the two sds.
ROBUST = _design(rpem=7.5e3)
