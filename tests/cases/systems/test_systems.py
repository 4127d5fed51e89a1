"""Each system against a plain solution of its equations, one point at a time."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

from cases.fixed_points import nominal
from cases.registry import problem
from cases.systems import _blocks, cstr, lifesat, truss
from samplers.errors import BadInput

NOMINAL = {
    "cstr": ([60.024], 5e-4),
    "cstr_robust": ([59.846], 5e-4),
    "lifesat": ([-106.65023, 33.63148], 1e-5),
    "lifesat_robust": ([-106.65, 33.7079], 1e-5),
    "ibeam": ([-18_416.20], 5e-3),
    "ibeam_robust": ([-19_707.51], 5e-3),
    "truss": ([15.7583], 5e-5),
    "truss_robust": ([15.77185], 5e-5),
    "opamp": ([-3.283], 5e-4),
    "opamp_robust": ([-1.923], 5e-4),
}


def draw(name, n, spread=1.0):
    case = problem(name)
    z = spread * np.random.default_rng(0).standard_normal((n, len(case.inputs)))
    x = case.inputs.from_normal(z)
    return x, case.model.evaluate(x)


@pytest.mark.parametrize("name", NOMINAL)
def test_the_response_at_nominal_inputs(name):
    expected, tolerance = NOMINAL[name]
    assert nominal(problem(name)) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("name", NOMINAL)
def test_a_point_does_not_depend_on_its_batch(name, monkeypatch):
    x, y = draw(name, 67, spread=1.5)
    evaluate = pickle.loads(pickle.dumps(problem(name).model.evaluate))
    assert np.isfinite(y).all()
    for rows in (slice(0), slice(1), slice(66, None), slice(3, 20), slice(None, None, -2)):
        assert np.array_equal(evaluate(x[rows]), y[rows])
    monkeypatch.setattr(_blocks, "BLOCK", 30)
    assert np.array_equal(evaluate(np.asfortranarray(x)), y)


def plain_reactor(c_ai, c_bi, t_i, q, volume, flow):
    def rates(t):
        k_a, k_b = 8.4e5 * np.exp(-3.64e4 / (8.314 * t)), 7.6e4 * np.exp(-3.46e4 / (8.314 * t))
        tau = volume / flow
        c_a = c_ai / (1 + k_a * tau)
        c_b = (c_bi + k_a * tau * c_a) / (1 + k_b * tau)
        return -k_a * c_a, k_a * c_a - k_b * c_b

    def balance(t):
        r_a, r_b = rates(t)
        return flow * 1180 * 3200 * (t - t_i) - volume * (2.12e4 * r_a + 6.36e4 * r_b) - q

    return volume * rates(brentq(balance, 10, 2000))[1]


@pytest.mark.parametrize("name", ["cstr", "cstr_robust"])
def test_the_reactor_solves_its_energy_balance(name):
    x, y = draw(name, 300, spread=2)
    assert y == pytest.approx([plain_reactor(*row) for row in x], abs=1e-9)


def test_the_reactor_converges_far_from_its_designs():
    factors = np.random.default_rng(0).uniform(0.3, 3, (20_000, 6))
    assert np.isfinite(cstr.production_rate(factors * list(cstr.INITIAL_MEANS.values()))).all()


def test_the_reactor_has_no_value_for_impossible_inputs():
    x = list(cstr.INITIAL_MEANS.values()) * (1 - 2 * np.eye(6))
    assert np.isnan(cstr.production_rate(x)).tolist() == [True, True, True, False, True, True]
    with pytest.raises(BadInput, match="unknown input 'T_in'"):
        cstr.design(T_in=300)


def stiffness_method(areas):
    stiffness = np.zeros((12, 12))
    for (a, b), area in zip(truss.BARS, areas, strict=True):
        span = np.subtract(truss.NODES[b], truss.NODES[a])
        strain = np.zeros((6, 2))
        strain[a - 1], strain[b - 1] = -span, span
        stiffness += 1e7 * area / np.hypot(*span) ** 3 * np.outer(strain, strain)
    downwards = np.array([0, 1e5, 0, 1e5, 0, 0, 0, 0])
    return np.linalg.solve(stiffness[2:10, 2:10], downwards)[3]


def test_the_truss_agrees_with_the_stiffness_method_and_floors_its_areas():
    x, y = draw("truss", 50, spread=3)
    assert (x < 0).any()
    assert y == pytest.approx([stiffness_method(row) for row in np.maximum(x, 0.25)], rel=1e-11)


def plain_flight(row):
    mass, density, c_d = row[3:6]

    def height(_, state):
        return np.linalg.norm(state[:3]) - 6.37e6

    def motion(t, state):
        r, v = state[:3], state[3:]
        drag = density * np.exp(-height(t, state) / 8563) * c_d * 3.43 / (2 * mass)
        gravity = 9.81 * 6.37e6**2 / np.linalg.norm(r) ** 3
        return np.append(v, -gravity * r - drag * np.linalg.norm(v) * v)

    height.terminal = True
    start = np.append(row[:3], row[6:])
    x, y, z = solve_ivp(motion, (0, 2000), start, "DOP853", events=height, rtol=1e-10).y[:3, -1]
    return np.degrees([np.arctan2(y, x), np.arcsin(z / 6.37e6)])


def test_lifesat_lands_where_an_adaptive_solver_says():
    x, y = draw("lifesat", 8, spread=1.5)
    assert y == pytest.approx(np.array([plain_flight(row) for row in x]), abs=1e-5)


def test_lifesat_has_no_site_for_a_capsule_that_does_not_come_down():
    x, y = draw("lifesat", 3)
    x[0, 6:] *= -2
    x[1, :3] /= 2
    found = lifesat.landing_from_state(x)
    assert np.isnan(found[:2]).all()
    assert np.array_equal(found[2], y[2])


def plain_amplifier(row):
    p = {}
    for name, value in zip(problem("opamp").inputs.names, row, strict=True):
        part, _, tracked = name.partition("/")
        p[part] = value * p.get(tracked, 1)

    def emitter(transistor, current):
        junction = 8.617333e-5 * p["TKLEV"] * np.log1p(current / p[f"SIE{transistor}"])
        return junction + p[f"R{transistor[0]}E{transistor[1]}"] * current

    def kirchhoff(unknowns):
        i_m, i_p, j_m, j_p, j_o = 1e-5 * unknowns[:5]
        v_minus, v_out = unknowns[5:]
        i_f = (v_out - v_minus) / p["RFM"]
        v_plus = (1 - p["AFPP"]) * i_p / (1 / p["RFP"] + 1 / p["RIP"])
        currents = [
            i_m + i_p - p["CPCS"],
            p["AFNO"] * j_o + i_f - p["OCS"],
            p["AFPP"] * i_p - p["AFNP"] * j_p - (1 - p["AFNO"]) * j_o,
            p["AFPM"] * i_m - j_m - (1 - p["AFNP"]) * j_p,
            i_f + (1 - p["AFPM"]) * i_m - v_minus / p["RIM"],
        ]
        mirror = emitter("NM", j_m) - emitter("NP", j_p)
        pair = v_plus + emitter("PP", i_p) - v_minus - emitter("PM", i_m)
        return [*np.multiply(currents, 1e5), mirror, pair]

    return 1000 * fsolve(kirchhoff, [1, 1, 1, 1, 2, 0, 0], xtol=1e-11)[-1]


@pytest.mark.parametrize("name", ["opamp", "opamp_robust"])
def test_the_amplifier_obeys_kirchhoffs_laws(name):
    x, y = draw(name, 30, spread=2)
    assert y == pytest.approx([plain_amplifier(row) for row in x], abs=1e-7)
