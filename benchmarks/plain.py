"""The plain script: `dige2016` as one would first write it, with NumPy and SciPy.

It runs every hundredth size and prints the CPU seconds that all 600 would take.
"""

import time
import warnings

import numpy as np
from scipy.stats import qmc

SIZES = [round(k * 10_000 / 600) for k in range(1, 601)]
TIMED = SIZES[49::100]
DIMENSIONS = [20, 40, 100, 250, 800]

rng = np.random.default_rng(0)


def mcs(n, d):
    return rng.random((n, d))


def lhs(n, d):
    return qmc.LatinHypercube(d, rng=rng).random(n)


def hss(n, d):
    halton = qmc.Halton(d - 1, scramble=False).random(n + 1)[1:]
    return 1 - np.column_stack([np.arange(1, n + 1) / (n + 1), halton])


def sobol(n, d):
    return qmc.Sobol(d, scramble=False).random(n + 1)[1:]


def latin(guide):
    ranks = guide.argsort(axis=0).argsort(axis=0)
    return (ranks + rng.random(guide.shape)) / len(guide)


SAMPLERS = [mcs, lhs, hss, sobol, lambda n, d: latin(hss(n, d)), lambda n, d: latin(sobol(n, d))]


def statistics(x):
    ys = [
        x.sum(axis=1),
        x.prod(axis=1),
        (x**2).sum(axis=1),
        (x * np.exp(np.roll(x, -1, axis=1))).sum(axis=1),
    ]
    return [(y.mean(), y.var(), np.quantile(y, 0.95)) for y in ys]


def run(sizes):
    for sampler in SAMPLERS:
        for d in DIMENSIONS:
            for n in sizes:
                statistics(sampler(n, d))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The balance properties")
    run([2])  # What SciPy loads on first use must not be scaled up.
    start = time.process_time()
    run(TIMED)
    print((time.process_time() - start) * sum(SIZES) / sum(TIMED))
