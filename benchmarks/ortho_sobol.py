"""The evidence on `ortho_sobol`, as Markdown tables.

    python benchmarks/ortho_sobol.py table results/modern.zarr   errors in a stored grid
    python benchmarks/ortho_sobol.py cause      why whitening Sobol points linearly fails
    python benchmarks/ortho_sobol.py weights    unequal weights, from n < d to n >> d
    python benchmarks/ortho_sobol.py bias       its bias, on the models with exact answers

The seeds here are none of those that the sampler was developed on.
"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr

from cases.registry import problem
from cases.standard import STANDARD
from cases.summaries import rms
from functions.statistics import Statistic, summarise
from pipeline import open_cube
from pipeline.analysis.errors import relative_error
from samplers import sample

SEED = 20_000
SUMS = ["quadratic", "exponential"]


def show(title, frame, form="{:.2f}"):
    frame = frame.map(form.format).reset_index()
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, row)) + " |" for row in rows), sep="\n")


def geometric_mean(ratios, keep):
    return np.exp(np.log(ratios).mean([axis for axis in ratios.dims if axis not in keep]))


def table(store):
    errors = relative_error(open_cube(store)).compute()
    harder = [name for name in errors.function.values if name not in SUMS]
    sums_table(rms(errors.sel(function=SUMS, statistic="variance"), "replicate"))
    harder_table(errors.sel(function=harder))


def sums_table(errors):
    errors = errors.where(errors.n > errors.dimension).dropna("dimension", how="all")
    ratios = errors / errors.sel(sampler="lhs_sobol", drop=True)
    frame = geometric_mean(ratios, ["sampler", "function"]).to_pandas()
    frame["both"] = geometric_mean(ratios, ["sampler"]).to_pandas()
    against_lhs = errors / errors.sel(sampler="lhs", drop=True)
    frame["worst over lhs"] = against_lhs.max(set(errors.dims) - {"sampler"}).to_pandas()
    show("Variance of the sums for n > d, over lhs_sobol", frame)
    ours = ratios.sel(sampler="ortho_sobol")
    show("ortho_sobol by size", geometric_mean(ours, ["dimension", "n"]).to_pandas())


def over_scrambled_sobol(errors):
    """Within a factor of 100, so that one exact answer cannot decide a geometric mean."""
    return (errors / errors.sel(sampler="scrambled_sobol", drop=True)).clip(0.01, 100)


def harder_table(errors):
    # A model has one dimension and one marginal, so these sums only drop the empty places.
    errors = errors.sum(["dimension", "marginal", "correlation"], min_count=1)

    def ratios(chosen):
        return over_scrambled_sobol(rms(chosen, "replicate"))

    # An rms over replicates leaves a deterministic sampler's lucky sizes as they are, and their
    # geometric mean flatters it. That of single errors treats all samplers alike.
    for name, each in {"rms": ratios(errors), "single": over_scrambled_sobol(abs(errors))}.items():
        means = geometric_mean(each, ["sampler", "statistic"])
        show(f"The harder models: {name} errors over scrambled_sobol's", means.to_pandas())
    best = ratios(errors).sel(sampler=["ortho_sobol", "lattice"])
    for axis in ("function", "n"):
        means = geometric_mean(best, [axis, "sampler", "statistic"])
        frame = means.stack(column=["sampler", "statistic"]).transpose(axis, "column").to_pandas()
        frame.columns = frame.columns.map(" ".join)
        show(f"The two best by {axis}", frame)
    pair, count = errors.sel(sampler=["scrambled_sobol", "ortho_sobol"]), errors.sizes["replicate"]
    resampled = [
        geometric_mean(ratios(pair.isel(replicate=draw)).sel(sampler="ortho_sobol"), ["statistic"])
        for draw in np.random.default_rng(0).integers(count, size=(200, count))
    ]
    frame = xr.concat(resampled, "draw").quantile([0.025, 0.975], "draw").to_pandas()
    frame.loc["estimate"] = geometric_mean(best.sel(sampler="ortho_sobol"), ["statistic"]).values
    show("ortho_sobol on all of them, with a bootstrap over replicates", frame)


def whitened(x):
    """Three rounds of symmetric linear whitening and ranking."""
    for _ in range(3):
        centred = x - x.mean(axis=0)
        spreads, axes = np.linalg.eigh(centred.T @ centred)
        z = centred @ ((axes / np.sqrt(spreads)) @ axes.T)
        x = (z.argsort(axis=0).argsort(axis=0) + 0.5) / len(x)
    return x


def diagnosis(x):
    n, d = x.shape
    squares = (x - 0.5) ** 2
    r = np.corrcoef(squares.T)[np.triu_indices(d, 1)]
    orthonormal = np.linalg.qr(x - x.mean(axis=0))[0]
    return {
        "error of the variance, %": 100 * ((x**2).sum(axis=1).var() / (4 * d / 45) - 1),
        # A centred square carries 1/16 of the variance of x^2.
        "of which squares with squares, %": 100 * (d - 1) * r.mean() / 16,
        "their pairs with abs(r) > 0.5": (np.abs(r) > 0.5).sum(),
        "their mean r, %": 100 * r.mean(),
        "spread of leverage, %": 100 * (orthonormal**2).sum(axis=1).std() * n / d,
    }


def cause(d=800):
    rows = {}
    for name, n in [("scrambled_sobol", 3000), ("scrambled_sobol", 4096), ("lhs", 3000)]:
        x = sample(name, n, d, SEED)
        rows[f"{name}, {n}"] = diagnosis(x)
        rows[f"{name}, {n}, whitened"] = diagnosis(whitened(x))
    rows["ortho_sobol, 3000"] = diagnosis(sample("ortho_sobol", 3000, d, SEED))
    show(f"quadratic, d = {d}", pd.DataFrame(rows).T)


def weights(d=100, replicates=40):
    """Sums that treat no two columns alike, since equal weights let errors cancel."""
    from scipy.special import ndtri

    # Each term has unit variance.
    terms = {
        "x^2": lambda x: x**2 / np.sqrt(4 / 45),
        "(x - 1/2)^2": lambda x: (x - 0.5) ** 2 * np.sqrt(180),
        "normal": ndtri,
    }
    w = np.random.default_rng(SEED).standard_normal((d, 50))
    w /= np.linalg.norm(w, axis=0)

    def error(name, n):
        designs = [sample(name, n, d, SEED + k) for k in range(replicates)]
        errors = np.array([[(f(x) @ w).var(axis=0) - 1 for f in terms.values()] for x in designs])
        return np.sqrt((errors**2).mean(axis=(0, 2)))

    sizes = [25, 50, 100, 150, 300, 1000, 2000]
    ratios = {n: error("ortho_sobol", n) / error("scrambled_sobol", n) for n in sizes}
    frame = pd.DataFrame(ratios, index=list(terms))
    show(f"Variance of randomly weighted sums, d = {d}, over scrambled_sobol", frame)


def bias(replicates=200):
    statistics, rows = [Statistic("mean"), Statistic("variance")], {}
    for name in STANDARD:
        model, inputs = problem(name).model, problem(name).inputs
        if model.exact is None:
            continue
        truth, rows[name] = [model.exact(s, len(inputs)) for s in statistics], {}
        for n in (64, 500):
            designs = (sample("ortho_sobol", n, len(inputs), SEED + k) for k in range(replicates))
            runs = [summarise(model.evaluate(inputs.transform(u)), statistics) for u in designs]
            for s, errors in zip(statistics, 100 * (np.array(runs) / truth - 1).T, strict=True):
                cell = f"{errors.mean():+.2g} ({np.sqrt((errors**2).mean()):.2g})"
                rows[name][f"{s.label}, n = {n}"] = cell
    show(f"Bias (rms error) in %, of {replicates} replicates", pd.DataFrame(rows).T, "{}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["table", "cause", "weights", "bias"])
    parser.add_argument("store", nargs="?", default="results/modern.zarr")
    arguments = parser.parse_args()
    if arguments.part == "table":
        table(arguments.store)
    else:
        {"cause": cause, "weights": weights, "bias": bias}[arguments.part]()
