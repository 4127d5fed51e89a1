"""Where the LifeSat capsule lands, in degrees: a reconstruction.

A point mass with drag and no lift falls through an exponential atmosphere on to a sphere that
does not rotate. The paper gives no reference area: ours is calibrated to the initial design's mean
latitude. The robust design's four angular spreads are read as three standard deviations.
"""

import math

import numpy as np

from cases.problem import Problem
from cases.systems._blocks import blockwise
from functions.model import Model
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import Marginal, normal, uniform

RADIUS = 6_370_000.0  # m
GRAVITY = 9.81  # m/s2
SCALE_HEIGHT = 8563.0  # m
AREA = 3.43  # m2
OUTPUTS = ("longitude", "latitude")

_STEP = 4.0  # s; lands within 1e-5 degrees of the exact flight
_LONGEST_FLIGHT = 2000.0  # s; the usual one takes 300


@blockwise
def landing_from_state(x: Array) -> Array:
    """From Earth-centred position and velocity, with z towards the north pole."""
    return _landing(x[:3], x[6:], *x[3:6])


@blockwise
def landing_from_angles(x: Array) -> Array:
    """From longitude, latitude and altitude, and speed, path angle and azimuth."""
    angles = np.radians(x[[0, 1, 7, 8]])
    sin_lon, sin_lat, sin_path, sin_azimuth = np.sin(angles)
    cos_lon, cos_lat, cos_path, cos_azimuth = np.cos(angles)
    up = np.array([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    east = np.array([-sin_lon, cos_lon, np.zeros_like(sin_lon)])
    north = np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat])
    heading = sin_path * up + cos_path * (cos_azimuth * north + sin_azimuth * east)
    return _landing((RADIUS + x[2]) * up, x[6] * heading, *x[3:6])


def _landing(r: Array, v: Array, mass: Array, density: Array, c_d: Array) -> Array:
    """Longitude and latitude by Runge-Kutta steps; NaN for a capsule that does not come down."""
    drag = density * c_d * AREA / (2 * mass)
    site = np.full_like(r, np.nan)
    flying = np.flatnonzero(_norm(r) > RADIUS)
    r, v, drag = r[:, flying], v[:, flying], drag[flying]
    for _ in range(round(_LONGEST_FLIGHT / _STEP)):
        if not flying.size:
            break
        before = r
        r, v = _advance(r, v, drag)
        if (down := _norm(r) <= RADIUS).any():
            above, below = before[:, down], r[:, down]
            share = (_norm(above) - RADIUS) / (_norm(above) - _norm(below))
            site[:, flying[down]] = above + share * (below - above)
            flying, r, v, drag = flying[~down], r[:, ~down], v[:, ~down], drag[~down]
    x, y, z = site
    return np.column_stack(
        [np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))]
    )


def _advance(r: Array, v: Array, drag: Array) -> tuple[Array, Array]:
    h = _STEP
    a1 = _acceleration(r, v, drag)
    v2 = v + h / 2 * a1
    a2 = _acceleration(r + h / 2 * v, v2, drag)
    v3 = v + h / 2 * a2
    a3 = _acceleration(r + h / 2 * v2, v3, drag)
    a4 = _acceleration(r + h * v3, v + h * a3, drag)
    return r + h * (v + h / 6 * (a1 + a2 + a3)), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)


def _acceleration(r: Array, v: Array, drag: Array) -> Array:
    distance = _norm(r)
    braking = drag * np.exp((RADIUS - distance) / SCALE_HEIGHT) * _norm(v)
    return -GRAVITY * RADIUS**2 / (distance * distance**2) * r - braking * v


def _norm(vector: Array) -> Array:
    length: Array = np.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)
    return length


def _vehicle(mass: float) -> dict[str, Marginal]:
    half_width = math.sqrt(3) * 0.01667 * mass
    return {
        "mass": uniform(mass - half_width, mass + half_width),
        "rho_0": normal(1.2, 0.12),
        "c_d": normal(0.668, 0.01667 * 0.668),
    }


def _speed(mean: float) -> Marginal:
    return normal(mean, 0.00667 * abs(mean))


INITIAL = Problem(
    Model(landing_from_state, OUTPUTS),
    Inputs.independent(
        {
            "x": normal(-1_360_400, 5000),
            "y": normal(-4_548_800, 5000),
            "z": normal(4_427_500, 5000),
            **_vehicle(1560.4),
            "v_x": _speed(-1559.1),
            "v_y": _speed(-5213.2),
            "v_z": _speed(-7168.8),
        }
    ),
)
ROBUST = Problem(
    Model(landing_from_angles, OUTPUTS),
    Inputs.independent(
        {
            "entry_longitude": normal(-106.65, 0.01 / 3),
            "entry_latitude": normal(43.783, 0.1 / 3),
            "altitude": normal(121_920, 250),
            **_vehicle(1460),
            "speed": _speed(9846.5),
            "path_angle": normal(-5.98, 0.1 / 3),
            "azimuth": normal(180, 0.1 / 3),
        }
    ),
)
