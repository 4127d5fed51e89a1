"""How evenly a cube's designs fill one and two dimensions."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from functions.statistics import Array
from pipeline.analysis.cube import randomised
from pipeline.sweep.replay import replay
from samplers.errors import BadInput, NotApplicable

#: A pair of columns is judged on a grid of this many boxes a side, and at this significance.
BOXES, SIGNIFICANCE = 16, 0.001
#: A correlation is beyond chance at this many of Monte Carlo's standard errors, 1 / sqrt(n).
STANDARD_ERRORS = 3


def design(cube: xr.Dataset, sampler: str, n: int, replicate: int = 0) -> Array:
    """The points that a cube on U(0, 1) used in its largest dimension."""
    x, _ = replay(
        cube,
        sampler=sampler,
        function=str(cube["function"].values[0]),
        dimension=int(cube["dimension"].max()),
        marginal="uniform",
        correlation=0,
        n=n,
        replicate=replicate,
    )
    if not 0 <= x.min() <= x.max() <= 1:
        raise BadInput(
            "cube: uniformity can be measured only on a cube with inputs that are uniform from 0 "
            "to 1."
        )
    return x


def column_discrepancy(x: Array) -> Array:
    """Each column's largest gap between the share of points below t and t itself.

    >>> column_discrepancy(np.array([[0.25, 0.1], [0.75, 0.2]]))
    array([0.25, 0.8 ])
    """
    n = len(x)
    middles = (np.arange(n)[:, None] + 0.5) / n
    return np.asarray(0.5 / n + np.abs(np.sort(x, axis=0) - middles).max(axis=0))


def uniformity(cube: xr.Dataset, sizes: Sequence[int]) -> xr.DataArray:
    """`column_discrepancy` for each sampler and size: the mean over columns and replicates.

    It is NaN at a size that a sampler cannot serve.
    """

    def mean(sampler: str, n: int) -> float:
        try:
            return float(np.mean([column_discrepancy(x) for x in _designs(cube, sampler, n)]))
        except NotApplicable:
            return np.nan

    samplers = cube["sampler"].values.tolist()
    values = [[mean(sampler, n) for n in sizes] for sampler in samplers]
    return xr.DataArray(values, {"sampler": samplers, "n": list(sizes)}, name="discrepancy")


def pair_flaws(cube: xr.Dataset, pairs: Iterable[tuple[int, int]], n: int) -> xr.Dataset:
    """Whether pairs of columns, counted from 1, are further from independent than chance allows.

    A pair is `flawed` if its `correlation` is too large, or if its points fill a grid so unevenly
    that the chi-square test gives too small a `p_value`: stripes and chequers can be uncorrelated.
    `empty` is the share of boxes without a point. Each is the median over replicates. Pairs beyond
    the cube's largest dimension are left out.
    """
    pairs = [pair for pair in pairs if max(pair) <= cube["dimension"].max()]
    samplers = cube["sampler"].values.tolist()
    values = np.empty((len(samplers), len(pairs), 3))
    for row, sampler in zip(values, samplers, strict=True):
        found = [
            [_measures(x[:, [a - 1, b - 1]]) for a, b in pairs] for x in _designs(cube, sampler, n)
        ]
        row[:] = np.median(found, axis=0).reshape(-1, 3)
    names = ("correlation", "empty", "p_value")
    flaws = xr.Dataset(
        {name: (("sampler", "columns"), values[..., k]) for k, name in enumerate(names)},
        {"sampler": samplers, "columns": [f"{a}-{b}" for a, b in pairs]},
    )
    is_correlated = abs(flaws.correlation) > STANDARD_ERRORS / n**0.5
    return flaws.assign(flawed=is_correlated | (flaws.p_value < SIGNIFICANCE))


def _designs(cube: xr.Dataset, sampler: str, n: int) -> Iterable[Array]:
    replicates = cube["replicate"].values.tolist()
    for replicate in replicates if randomised(cube).sel(sampler=sampler) else replicates[:1]:
        yield design(cube, sampler, n, replicate)


def _measures(pair: Array) -> tuple[float, float, float]:
    counts = np.histogram2d(pair[:, 0], pair[:, 1], BOXES, [(0, 1), (0, 1)])[0]
    chi_square = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    return (
        np.asarray(np.corrcoef(pair.T))[0, 1],
        (counts == 0).mean(),
        chdtrc(counts.size - 1, chi_square),
    )
