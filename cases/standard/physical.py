"""Small physical models that the literature on computer experiments uses as benchmarks."""

import math
from statistics import NormalDist

import numpy as np

from cases.problem import Problem
from cases.standard._parts import Exact
from functions.model import Model
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import lognormal, scipy_marginal, uniform

# Geometric mean and geometric standard deviation (Penner et al. 1994).
_SULFUR_FACTORS = {
    "source": (71.0, 1.15),
    "oxidised": (0.5, 1.5),
    "lifetime": (5.5, 1.5),
    "scattering": (5.0, 1.4),
    "upward": (0.3, 1.3),
    "humidity": (1.7, 1.2),
    "transmittance_squared": (0.58, 1.4),
    "clear_sky": (0.39, 1.1),
    "coalbedo_squared": (0.72, 1.2),
}
# Half the solar constant, sulfate per sulfur, and Tg a year as g per square metre and day.
_SULFUR_SCALE = -1361 / 2 * 3 * 1e12 / (5.1e14 * 365)


def piston(x: Array) -> Array:
    """The cycle time of a piston, in s (Ben-Ari and Steinberg 2007)."""
    mass, area, start_volume, spring, pressure, ambient, filling = x.T
    gas = pressure * start_volume * ambient / filling
    force = pressure * area + 19.62 * mass - spring * start_volume / area
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return np.asarray(2 * np.pi * np.sqrt(mass / (spring + gas * (area / volume) ** 2)))


def damped_oscillator(x: Array) -> Array:
    """The rms displacement of a light mass on a shaken one (Igusa and Der Kiureghian 1985)."""
    mass_p, mass_s, spring_p, spring_s, zeta_p, zeta_s, intensity = x.T
    omega_p, omega_s = np.sqrt(spring_p / mass_p), np.sqrt(spring_s / mass_s)
    omega, zeta = (omega_p + omega_s) / 2, (zeta_p + zeta_s) / 2
    detuning = (omega_p - omega_s) / omega
    alone = np.pi * intensity / (4 * zeta_s * omega_s**3)
    coupling = zeta_p * zeta_s * (4 * zeta**2 + detuning**2) + mass_s / mass_p * zeta**2
    forcing = (zeta_p * omega_p**3 + zeta_s * omega_s**3) * omega_p / (4 * omega**4)
    return np.asarray(np.sqrt(alone * zeta_s * forcing / coupling))


def borehole(x: Array) -> Array:
    """The flow between two aquifers, in m^3 a year (Harper and Gupta 1983)."""
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
    resistance = np.log(reach / radius) * (1 / upper + 1 / lower)
    resistance += 2 * length / (radius**2 * conductivity)
    return np.asarray(2 * np.pi * (upper_head - lower_head) / resistance)


def robot_arm(x: Array) -> Array:
    """How far an arm of four segments reaches from its shoulder (An and Owen 2001)."""
    heading, east, north = np.zeros((3, len(x)))
    for length, angle in zip(x.T[:4], x.T[4:], strict=True):
        heading += angle
        east += length * np.cos(heading)
        north += length * np.sin(heading)
    return np.asarray(np.sqrt(east**2 + north**2))


def sulfur(x: Array) -> Array:
    """The radiative forcing by sulfate aerosols, in W/m^2 (Charlson et al. 1992)."""
    return np.asarray(_SULFUR_SCALE * math.prod(x.T))


def wing_weight(x: Array) -> Array:
    """The weight of a light aircraft's wing, in lb (Forrester, Sobester and Keane 2008)."""
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x.T
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loading = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return np.asarray(0.036 * area**0.758 * shape * loading + area * paint)


def _exact_sulfur() -> Exact:
    """A product of lognormal factors is lognormal."""
    median = _SULFUR_SCALE * math.prod(centre for centre, _ in _SULFUR_FACTORS.values())
    sigma = math.hypot(*(math.log(spread) for _, spread in _SULFUR_FACTORS.values()))
    mean = median * math.exp(sigma**2 / 2)

    def partial_expectation(level: float, upper: bool) -> float:
        z = NormalDist().inv_cdf(level) + sigma  # The forcing is negative, so the tails swap.
        return mean * NormalDist().cdf(-z if upper else z)

    return Exact(
        mean,
        mean**2 * math.expm1(sigma**2),
        lambda p: median * math.exp(-sigma * NormalDist().inv_cdf(p)),
        partial_expectation,
    )


def _ranges(**ranges: tuple[float, float]) -> Inputs:
    return Inputs.independent({name: uniform(*ends) for name, ends in ranges.items()})


PISTON = Problem(
    Model(piston),
    _ranges(
        mass=(30, 60),
        area=(0.005, 0.02),
        start_volume=(0.002, 0.01),
        spring=(1000, 5000),
        pressure=(90_000, 110_000),
        ambient_temperature=(290, 296),
        filling_temperature=(340, 360),
    ),
)
DAMPED_OSCILLATOR = Problem(
    Model(damped_oscillator),
    Inputs.independent(
        {
            "primary_mass": lognormal(1.5, 0.15),
            "secondary_mass": lognormal(0.01, 0.001),
            "primary_spring": lognormal(1, 0.2),
            "secondary_spring": lognormal(0.01, 0.002),
            "primary_damping": lognormal(0.05, 0.02),
            "secondary_damping": lognormal(0.02, 0.01),
            "intensity": lognormal(100, 10),
        }
    ),
)
# Published ranges differ a little; these are the uniform ones of UQTestFuns.
BOREHOLE = Problem(
    Model(borehole),
    _ranges(
        radius=(0.05, 0.15),
        reach=(100, 50_000),
        upper_transmissivity=(63_070, 115_600),
        upper_head=(990, 1100),
        lower_transmissivity=(63.1, 116),
        lower_head=(700, 820),
        length=(1120, 1680),
        conductivity=(9985, 12_045),
    ),
)
ROBOT_ARM = Problem(
    Model(robot_arm),
    _ranges(
        **{f"length{j}": (0, 1) for j in range(1, 5)},
        **{f"angle{j}": (0, 2 * math.pi) for j in range(1, 5)},
    ),
)
SULFUR = Problem(
    Model(sulfur, exact=_exact_sulfur()),
    Inputs.independent(
        {
            name: scipy_marginal("lognorm", s=math.log(spread), scale=centre)
            for name, (centre, spread) in _SULFUR_FACTORS.items()
        }
    ),
)
WING_WEIGHT = Problem(
    Model(wing_weight),
    _ranges(
        area=(150, 200),
        fuel=(220, 300),
        aspect_ratio=(6, 10),
        sweep=(-10, 10),
        pressure=(16, 45),
        taper=(0.5, 1),
        thickness=(0.08, 0.18),
        load_factor=(2.5, 6),
        gross_weight=(1700, 2500),
        paint=(0.025, 0.08),
    ),
)
