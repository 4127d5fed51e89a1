"""CPU seconds for a 10,000 x 800 design: each sampler beside the libraries that offer it.

Needs the extra `benchmarks`. Imports and compilation are left out; tables that depend on the
design's size are rebuilt for every call. Each time is the best of a few.
"""

import time
import warnings

import chaospy
import numpy as np
import openturns as ot
import qmcpy
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from samplers import lattice, paired, sample

N, D = 10_000, 800
REPEATS, PATIENCE = 5, 2.0

rng = np.random.default_rng(0)


def cube(d):
    return ot.JointDistribution([ot.Uniform(0, 1)] * d)


def scipy_hammersley(n, d):
    halton = qmc.Halton(d - 1, scramble=False).random(n + 1)[1:]
    return np.column_stack([np.arange(1, n + 1) / (n + 1), halton])


def qmcpy_lattice(n, d):
    return 1 - np.abs(2 * qmcpy.Lattice(d, order="GRAY")(n) - 1)


# Other direction numbers cost the same, so every unscrambled Sobol sequence is a rival to both.
SOBOL = {
    "SciPy": lambda n, d: qmc.Sobol(d, scramble=False).random(n),
    "QMCPy": lambda n, d: qmcpy.DigitalNetB2(d, randomize="FALSE", order="GRAY")(n),
    "OpenTURNS": lambda n, d: ot.SobolSequence(d).generate(n),
    "chaospy": chaospy.create_sobol_samples,
}
RIVALS = {
    "mcs": {
        "SciPy (NumPy)": lambda n, d: rng.random((n, d)),
        "QMCPy": lambda n, d: qmcpy.IIDStdUniform(d)(n),
        "OpenTURNS": lambda n, d: cube(d).getSample(n),
    },
    "lhs": {
        "SciPy": lambda n, d: qmc.LatinHypercube(d).random(n),
        "OpenTURNS": lambda n, d: ot.LHSExperiment(cube(d), n).generate(),
        "chaospy": chaospy.create_latin_hypercube_samples,
    },
    "median_lhs": {
        "SciPy": lambda n, d: qmc.LatinHypercube(d, scramble=False).random(n),
        "OpenTURNS": lambda n, d: ot.LHSExperiment(cube(d), n, False, False).generate(),
    },
    "hss": {
        "SciPy": scipy_hammersley,
        "OpenTURNS (Halton)": lambda n, d: ot.HaltonSequence(d).generate(n),
        "chaospy": chaospy.create_hammersley_samples,
    },
    "sobol": SOBOL,
    "sobol_2008": SOBOL,
    "scrambled_sobol": {
        "SciPy": lambda n, d: qmc.Sobol(d).random(n),
        "QMCPy": lambda n, d: qmcpy.DigitalNetB2(d, order="GRAY")(n),
    },
    "scrambled_halton": {
        "SciPy": lambda n, d: qmc.Halton(d).random(n),
        "QMCPy": lambda n, d: qmcpy.Halton(d, randomize="DS")(n),
    },
    "lattice": {"QMCPy": qmcpy_lattice},
    "leaped_hss": {},
    "lhs_hss": {},
    "lhs_sobol": {},
    "latin_supercube": {},
    "orthogonal_lhs": {},
    "ortho_sobol": {},
}


def seconds(draw):
    draw(16, 3)
    times = []
    while len(times) < REPEATS and sum(times) < PATIENCE:
        lattice.generating_vector.cache_clear()
        paired._last_sorted.clear()
        start = time.process_time()
        draw(N, D)
        times.append(time.process_time() - start)
    return min(times)


def main():
    print("| Sampler | Ours | Fastest library | Its time over ours | The others |")
    print("|---|---|---|---|---|")
    timed = {}
    for name, rivals in RIVALS.items():
        ours = seconds(lambda n, d, name=name: sample(name, n, d))
        timed |= {draw: seconds(draw) for draw in rivals.values() if draw not in timed}
        theirs = sorted((timed[draw], library) for library, draw in rivals.items())
        best, *others = [f"{library} {spent:.3f}" for spent, library in theirs] or ["none"]
        ratio = f"{theirs[0][0] / ours:.1f}" if theirs else ""
        print(f"| `{name}` | {ours:.3f} | {best} | {ratio} | {', '.join(others)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ot.TBB.Disable()
    with threadpool_limits(1):
        main()
