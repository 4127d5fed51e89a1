"""A million reactor evaluations, against solving each point's energy balance with SciPy."""

import sys
import time

import numpy as np
from scipy.optimize import brentq

from cases.fixed_points import inputs_of
from cases.registry import problem
from cases.systems import cstr

POINTS = 1_000_000
TARGET = 2.0  # CPU seconds


def one_point(c_ai, c_bi, t_i, q, volume, flow):
    def balance(t):
        c_a, c_b, _, _ = cstr._outlet(t, volume / flow, c_ai, c_bi)
        reaction = cstr.H_A * (c_a - c_ai) + cstr.H_B * (c_b - c_bi)
        return flow * (cstr.RHO_CP * (t - t_i) + reaction) - q

    return flow * (cstr._outlet(brentq(balance, 50, 1000), volume / flow, c_ai, c_bi)[1] - c_bi)


def timed(function, name, n):
    """The values at n random points of a system, and the CPU seconds that a million would take."""
    inputs = inputs_of(problem(name))
    x = inputs.from_normal(np.random.default_rng(0).standard_normal((n, len(inputs))))
    start = time.process_time()
    y = function(x)
    return y, (time.process_time() - start) * POINTS / n


def main():
    y, seconds = timed(cstr.production_rate, "cstr", POINTS)
    plain, plain_seconds = timed(lambda x: [one_point(*row) for row in x.tolist()], "cstr", 10_000)
    np.testing.assert_allclose(y[: len(plain)], plain, atol=1e-8)
    print("CPU seconds per million evaluations")
    print(f"cstr     {seconds:6.2f}  (target {TARGET:g})")
    print(f"brentq   {plain_seconds:6.2f}  ({plain_seconds / seconds:.0f} times as long)")
    for name in ("ibeam", "truss", "opamp", "lifesat"):
        print(f"{name:8} {timed(problem(name).model.evaluate, name, 100_000)[1]:6.2f}")
    return seconds > TARGET


if __name__ == "__main__":
    sys.exit(main())
