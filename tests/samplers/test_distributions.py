"""Each way to state a distribution, against the textbook's formulas."""

import json
import math
from math import exp, gamma, log, pi, sqrt
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

from samplers.distributions.spellings import KINDS, kind_of, mistyped
from samplers.errors import BadInput
from samplers.marginals import Marginal, marginal, normal, uniform
from samplers.tables.read import read_inputs

EULER, Z90 = 0.5772156649015329, NormalDist().inv_cdf(0.9)
MIDPOINTS = (np.arange(20_000) + 0.5) / 20_000


def stated(text):
    """From `name key=value ...`, as a table would give it."""
    name, *pairs = text.split()
    return read_inputs(
        {"x": {"distribution": name, **dict(p.split("=") for p in pairs)}}
    ).marginals[0]


def survives_storage(found):
    return {Marginal.restore(json.loads(json.dumps(found.describe(), allow_nan=False)))} == {found}


def poisson_above_zero(mu):
    mean = mu / (1 - exp(-mu))
    return mean, sqrt(mean * (1 + mu - mean))


MOMENTS = {
    "pert min=2 mode=3 max=8": (22 / 6, sqrt((22 / 6 - 2) * (8 - 22 / 6) / 7)),
    "pert low=2 mean=4 high=8": (4, sqrt(2 * 4 / 7)),
    "pert nominal=10 tolerance=10%": (10, sqrt(1 / 7)),
    "triangular nominal=-10 tolerance=±30%": (-10, 3 / sqrt(6)),
    "triangular low=0 mode=1 high=2 truncate_high=1": (2 / 3, sqrt(1 / 18)),
    "uniform mean=5 sd=2": (5, 2),
    "uniform nominal=4k7 tol=100": (4700, 100 / sqrt(3)),
    "uniform low=0 high=10 truncate_low=4": (7, sqrt(3)),
    "log_uniform low=1 high=10": (9 / log(10), sqrt(99 / 2 / log(10) - (9 / log(10)) ** 2)),
    "normal mean=-50 cov=4%": (-50, 2),
    "normal mean=1 variance=9": (1, 3),
    "normal nominal=100 tolerance=6% sigmas=3": (100, 2),
    "normal nominal=100 sd=3": (100, 3),
    "normal mean=0 sd=1 truncate_low=0": (sqrt(2 / pi), sqrt(1 - 2 / pi)),
    "lognormal mean=7 cv=0.3": (7, 2.1),
    "lognormal median=7 cov=0.3": (7 * sqrt(1.09), 2.1 * sqrt(1.09)),
    "lognormal geomean=1 gsd=2": (exp(log(2) ** 2 / 2), sqrt(2 ** log(4) - 2 ** log(2))),
    "weibull shape=3 scale=2": (2 * gamma(4 / 3), 2 * sqrt(gamma(5 / 3) - gamma(4 / 3) ** 2)),
    "weibull k=1 scale=2 location=5": (7, 2),
    "weibull mean=300 cov=0.08": (300, 24),
    "gumbel location=3 scale=2": (3 + 2 * EULER, 2 * pi / sqrt(6)),
    "gumbel_min mode=3 scale=2": (3 - 2 * EULER, 2 * pi / sqrt(6)),
    "gumbel_min mean=3 sd=2": (3, 2),
    "logistic mean=3 sd=2": (3, 2),
    "exponential rate=4": (0.25, 0.25),
    "exponential mean=4": (4, 4),
    "exponential mean=2 low=100": (102, 2),
    "gamma shape=9 rate=2": (4.5, 1.5),
    "gamma mean=6 sd=1.5": (6, 1.5),
    "beta alpha=3 beta=1 min=2 max=6": (5, 4 * sqrt(3 / 80)),
    "beta mean=3 sd=0.5 low=2 high=6": (3, 0.5),
    "beta mean=0.2 cov=0.5": (0.2, 0.1),
    "cauchy loc=0 scale=1 low=-1 high=1": (0, sqrt(4 / pi - 1)),
    "integer low=1 high=9 truncate_high=6.5": (3.5, sqrt(35 / 12)),
    "poisson mean=2 low=1": poisson_above_zero(2),
    "binom n=2 p=0.5 high=1": (2 / 3, sqrt(2) / 3),
    "discrete values=4;0 weights=1;3": (1, sqrt(3)),
    "discrete values=1|2|3 probabilities=1/3|1/3|1/3": (2, sqrt(2 / 3)),
    "discrete values=0;1;7 probabilities=25%;25%;50% high=1": (0.5, 0.5),
    "measured values=1;4;1;2": (2, sqrt(1.5)),
    "constant value=2.2u": (2.2e-6, 0),
}


@pytest.mark.parametrize("text", MOMENTS)
def test_moments_are_the_textbooks_and_those_of_the_quantiles(text):
    found, (mean, sd) = stated(text), MOMENTS[text]
    assert found.moments() == pytest.approx((mean, sd), rel=1e-6, abs=1e-12)
    x = found.ppf(MIDPOINTS)
    assert (x.mean(), x.std()) == pytest.approx((mean, sd), abs=2e-3 * sd + 1e-12)
    if not found.is_discrete:
        np.testing.assert_allclose(found.cdf(x[::500]), MIDPOINTS[::500], atol=1e-9)
    low, high = found.support()
    ends = found.ppf(np.array([2.0**-53, 1 - 2.0**-53]))
    assert -math.inf < ends[0] <= ends[1] < math.inf
    assert low <= ends[0] <= ends[1] <= high
    assert survives_storage(found)


def triangular_cdf(x, low, mode, high):
    if x < mode:
        return (x - low) ** 2 / (high - low) / (mode - low)
    return 1 - (high - x) ** 2 / (high - low) / (high - mode)


#: The distribution functions, from what is stored.
CDFS = {
    "normal": lambda x, mean, sd: NormalDist(mean, sd).cdf(x),
    "lognormal": lambda x, log_mean, log_sd: NormalDist(log_mean, log_sd).cdf(log(x)),
    "uniform": lambda x, low, high: (x - low) / (high - low),
    "log_uniform": lambda x, low, high: log(x / low) / log(high / low),
    "weibull": lambda x, c, scale: 1 - exp(-((x / scale) ** c)),
    "gumbel": lambda x, loc, scale: exp(-exp((loc - x) / scale)),
    "gumbel_min": lambda x, loc, scale: 1 - exp(-exp((x - loc) / scale)),
    "exponential": lambda x, scale: 1 - exp(-x / scale),
    "gamma": lambda x, a, scale: stats.gamma.cdf(x / scale, a),
    "beta": lambda x, a, b, loc, scale: stats.beta.cdf((x - loc) / scale, a, b),
    "triangular": triangular_cdf,
    "pert": lambda x, low, mode, high: stats.beta.cdf(
        x,
        1 + 4 * (mode - low) / (high - low),
        1 + 4 * (high - mode) / (high - low),
        low,
        high - low,
    ),
}


@pytest.mark.parametrize("kind", CDFS)
def test_stated_percentiles_hold(kind):
    rng = np.random.default_rng(0)
    for _ in range(4):
        size = 10 ** rng.uniform(-9, 9)
        a, b = size * rng.uniform(1, 2), size * rng.uniform(3, 9)
        points = {rng.choice([2.5, 5, 10]): a, rng.choice([90, 95, 99]): b}
        others = {"low": 0, "high": 10 * size} if kind == "beta" else {}
        if kind in ("triangular", "pert"):
            others = {"mode": a + (b - a) * rng.uniform(0.1, 0.9)}
        points = dict(list(points.items())[kind == "exponential" :])
        row = {"distribution": kind, **others, **{f"P{p:g}": x for p, x in points.items()}}
        given = dict(marginal(row, "x").parameters)
        for percent, x in points.items():
            assert CDFS[kind](x, **given) == pytest.approx(percent / 100, abs=1e-9)
        assert given.get("mode") == others.get("mode")


def test_percentiles_mix_with_other_statements():
    assert stated(f"normal mean=10 p90={10 + 2 * Z90}") == normal(10, 2)
    assert stated("uniform low=1 median=3") == uniform(1, 5)
    right_angled = dict(stated("triangular low=0 mode=0 P75=1").parameters)
    assert right_angled == {"low": 0, "mode": 0, "high": 2}
    found = stated("pert P10=3 P50=5 P90=7.5")
    np.testing.assert_allclose(found.ppf(np.array([0.1, 0.5, 0.9])), [3, 5, 7.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("normal P10=9 P90=2", "counts from below"),
        ("normal mean=5 P90=2", "no distribution of this kind"),
        ("normal mean=5 median=5", "no distribution of this kind"),
        ("normal mean=5 sd=1 P90=7", "no use for p90"),
        ("normal mean=5 sd=1 cov=0.1", "no use for cov"),
        ("normal mean=5 cov=20", "20% or 2000%"),
        ("normal nominal=5 tolerance=1", "lacks sigmas"),
        ("normal P10=1 P90=2 low=0", "call the bounds truncate_low"),
        ("lognormal mean=10 P90=15", "more than one distribution"),
        ("lognormal geometric_mean=10 sd=1.5", "no use for geometric_mean"),
        ("lognormal geometric_mean=10 geometric_sd=0.4", "must be above 1"),
        ("lognormal median=10 log_mean=1", "not enough to define"),
        ("uniform nominal=50% tolerance=5%", "may or may not"),
        ("uniform nominal=50 tolerance=+5", "one side only"),
        ("uniform nominal=5 tolerance=1 low=0 high=9", "no use for low, high"),
        ("uniform low=1m high=2", "milli or metres"),
        ("uniform low=1 high=2M", "mega or"),
        ("uniform low=1 high=2k unit=kOhm", "its unit have the prefix"),
        ("pert mode=1 P90=2", "cannot fix a pert"),
        ("weibull shape=2", "lacks scale"),
        ("weibull alpha=2 beta=3", "no use for alpha, beta"),
        ("exponential mean=2 sd=3", "no use for"),
        ("rayleigh mean=2 sd=1", "no use for mean, sd"),
        ("arcsine low=0.2 high=5", "could be the ends"),
        ("beta mean=0.5 sd=0.6", "no distribution of this kind"),
        ("triangular P10=1 mode=20 P90=2", "no distribution of this kind"),
        ("gamma a=2 scale=1 high=-1", "none of the distribution"),
        ("zipf a=1.5 low=2", "limit of 100,000"),
        ("discrete values=1;2 probabilities=0.5;0.6", "add up to 1.1"),
        ("discrete values=1;2;3 weights=1;2", "3 values, but 2 weights"),
        ("discrete values=1,000,2,000", "where each number ends"),
        ("discrete values=wet;dry", "categorical takes text"),
        ("categorical values=1;2", "Use the distribution discrete"),
        ("categorical values=True;False", "Use the distribution discrete"),
        ("categorical values=a;b;a", "'a' twice"),
    ],
)
def test_what_does_not_fix_a_distribution_is_refused(text, cause):
    with pytest.raises(BadInput, match=rf"^inputs \(x\): .*{cause}"):
        stated(text)


def test_a_moment_that_does_not_exist_is_not_made_up():
    assert not np.isfinite([stated("cauchy loc=0 scale=1 low=0").moments()]).any()
    assert stated("pareto b=1.5").moments() == (3, math.inf)


def test_each_kind_says_whether_it_is_discrete_whole_or_categorical():
    for text, expected in {
        "pert low=0 mode=1 high=2": (False, False, ()),
        "gamma a=2 high=3": (False, False, ()),
        "discrete values=1;2": (True, True, ()),
        "discrete values=1;2.5": (True, False, ()),
        "poisson mu=2 high=4": (True, True, ()),
        "poisson mu=2 loc=0.5": (True, False, ()),
        "measured values=1;2": (True, False, ()),
        "constant value=1": (True, False, ()),
        "categorical values=wet;no;dry weights=1;0;2": (True, True, ("wet", "dry")),
    }.items():
        found = stated(text)
        assert (found.is_discrete, found.is_whole, found.categories) == expected, text
        assert survives_storage(found)


def test_a_hint_never_leads_to_another_distribution():
    assert [mistyped(word) for word in ("lognromal", "triangluar", "Weibul", "gumble")] == [
        *("lognormal", "triangular", "weibull", "gumbel")
    ]
    in_scipy = [k for k, v in vars(stats).items() if isinstance(v, stats.rv_continuous)]
    for name in [*in_scipy, *KINDS]:
        for slip in (name[:k] + name[k + 1 :] for k in range(1, len(name))):
            assert kind_of(slip) or mistyped(slip) in (None, kind_of(name)), slip
    for name in ("frechet", "logitnormal", "log10normal", "weibull3", "logtriangular", "lnormal"):
        with pytest.raises(BadInput, match=f"unknown distribution '{name}'. Allowed"):
            stated(name)
    with pytest.raises(BadInput, match=r"'logtriang'\. Allowed"):
        read_inputs({"bounds": [[1, 2]], "dists": ["logtriang"]})


def test_scipys_newer_objects_become_plain_data():
    def read(distribution):
        (found,) = read_inputs({"x": distribution}).marginals
        assert survives_storage(found)
        return found

    assert read(stats.Normal(mu=3, sigma=2)) == normal(3, 2)
    assert read(stats.Normal()) == normal(0, 1)
    assert read(stats.Uniform(a=1, b=4)) == uniform(1, 4)
    u = np.concatenate([[1e-7], MIDPOINTS[::7], [1 - 1e-7]])
    for distribution, twin in [
        (stats.exp(0.5 * stats.Normal() + 1), stats.lognorm(0.5, scale=math.e)),
        (stats.truncate(stats.Normal(), -1, 2), stats.truncnorm(-1, 2)),
    ]:
        np.testing.assert_allclose(read(distribution).ppf(u), twin.ppf(u), rtol=3e-6, atol=3e-6)
    parts = [stats.Uniform(a=0, b=1), stats.Uniform(a=3, b=4)]
    apart = read(stats.Mixture(parts, weights=[0.3, 0.7]))
    np.testing.assert_allclose(apart.cdf(np.array([0.5, 1.01, 2.99])), [0.15, 0.3, 0.3], atol=1e-5)
    if hasattr(stats, "Binomial"):  # From SciPy 1.16 on.
        counts = read(stats.Binomial(n=12, p=0.25))
        assert (counts.is_whole, counts.moments()) == (True, pytest.approx((3, 1.5)))
    with pytest.raises(BadInput, match="a single one"):
        read(stats.Normal(mu=[1, 2], sigma=1))
