import itertools

import numpy as np
import pytest

from cases.figures import Mark
from cases.frey2021 import engineering, hierarchy, published, theorem
from cases.frey2021.study import STUDY, Settings
from cases.study import map_here
from cases.systems.reference import Reference
from samplers.errors import BadInput
from samplers.options import build
from samplers.rules.quadrature import gauss_hermite

SMALL = Settings(2, Reference(4096, 2), systems=40, inputs=(6, 20), polynomials=4000)
# How closely the paper's deterministic rows are met. Some of the beam's figures seem misprinted.
AGREEMENT = {"cstr": 1e-4, "ibeam": 1e-3, "truss": 5e-5}


@pytest.fixture(scope="module")
def dataset():
    return STUDY.run(SMALL, map_here)


def figure(dataset, *key):
    row = dataset.sel(figure=" ".join(key))
    return row.published.item(), row.obtained.item()


def rows(mark):
    return [
        (response, design, method, statistic)
        for response, methods in published.MOMENTS.items()
        for method, design, statistic in itertools.product(
            methods, engineering.DESIGNS, engineering.STATISTICS
        )
        if published.claim(response, design, method, statistic) == mark
    ]


@pytest.mark.parametrize("key", rows(Mark.REPRODUCED), ids=" ".join)
def test_the_papers_own_formulations_come_as_close_as_the_docs_say(dataset, key):
    theirs, ours = figure(dataset, *key)
    # A reference has sampling error on both sides.
    assert ours == pytest.approx(theirs, rel=0.006 if "reference" in key else AGREEMENT[key[0]])


def test_the_reconstructions_come_as_close_as_the_docs_say(dataset):
    for design in engineering.DESIGNS:
        for response in ("lifesat_longitude", "lifesat_latitude"):
            theirs, ours = figure(dataset, response, design, "quadrature", "sd")
            assert ours == pytest.approx(theirs, rel=0.005)
        for response in ("lifesat_latitude", "ibeam", "truss"):
            theirs, ours = figure(dataset, response, design, "qfm", "mean")
            assert ours == pytest.approx(theirs, rel=1e-4)
        theirs, ours = figure(dataset, "opamp", design, "reference", "sd")
        assert 0.92 < ours / theirs < 0.95


@pytest.mark.parametrize(
    ("response", "method", "expected", "tolerance"),
    [
        ("cstr", "qfm", [59.399, 33.224, 50.452, 8.011], 1e-3),
        ("ibeam", "qfm", [-19_850.2, 17_842.9, -19_825.8, 5526.5], 0.1),
        ("truss", "qfm", [16.3329, 1.6152, 16.3467, 1.5201], 1e-4),
        ("truss", "hss", [16.5797, 1.7042, 16.6560, 1.6050], 1e-4),
        ("lifesat_latitude", "hss", [33.5017, 0.8161, 33.7143, 0.1832], 1e-4),
        ("lifesat_latitude", "cubature", [33.5838, 0.8234, 33.6977, 0.2023], 1e-4),
        ("lifesat_latitude", "qfm", [33.5824, 0.8385, 33.6977, 0.2027], 1e-4),
        ("opamp", "quadrature_2m1", [-3.261, 30.223, -1.904, 18.710], 1e-3),
        ("opamp", "hss", [-15.109, 20.067, -7.786, 10.534], 1e-3),
        ("opamp", "l36", [-3.253, 30.601, -1.899, 18.988], 1e-3),
    ],
)
def test_other_rows_agree_with_a_separate_implementation(
    dataset, response, method, expected, tolerance
):
    found = dataset.estimate.sel(response=response, estimator=method, replicate=0)
    assert found.values.ravel() == pytest.approx(expected, abs=tolerance)


def test_the_runs_are_the_papers_and_a_refusal_keeps_its_reason(dataset):
    runs = dataset.runs.to_pandas()
    assert runs["cubature"].tolist() == [57, 111, 111, 91, 133, 507]
    assert runs["hss_10x"].tolist() == [250, 370, 370, 330, 410, 430]
    assert ((dataset.not_applicable != "") == (dataset.runs == 0)).all()
    assert "not 21" in dataset.not_applicable.loc["opamp", "qfm"].item()
    assert dataset.sd_within.sel(estimator="qfm", band=0.5) == 1


def test_only_latin_hypercubes_differ_between_replicates(dataset):
    varies = (dataset.estimate.std("replicate") > 0).any(["response", "design", "statistic"])
    assert dataset.estimator[varies].values.tolist() == ["lhs", "lhs_10x"]


def test_a_cubic_and_its_variance_agree_with_plain_sums():
    cubic = hierarchy.Cubic.draw(4, 10, np.random.default_rng(0))
    nodes, weights = gauss_hermite(4)
    x = 0.7 * np.array(list(itertools.product(nodes, repeat=4)))
    y = sum(
        tensor[term] * x[:, term].prod(axis=1)
        for tensor in (cubic.linear, cubic.quadratic, cubic.cubic)
        for term in itertools.combinations_with_replacement(range(4), tensor.ndim)
    )
    grid_weights = np.prod(list(itertools.product(weights, repeat=4)), axis=1)
    assert cubic(x) == pytest.approx(y)
    assert cubic.variance(0.7) == pytest.approx(np.cov(y, aweights=grid_weights, ddof=0))


def test_interactions_are_active_as_often_as_their_parents_imply():
    rng = np.random.default_rng(0)
    cubics = [hierarchy.Cubic.draw(12, 1e9, rng) for _ in range(500)]
    parents = np.array([abs(cubic.linear) > 10 for cubic in cubics]).astype(int)
    assert parents.mean() == pytest.approx(0.39, abs=0.02)
    for name, chances in (
        ("quadratic", [0.0048, 0.045, 0.33]),
        ("cubic", [0.012, 0.035, 0.067, 0.15]),
    ):
        terms = np.array(np.nonzero(getattr(cubics[0], name)))
        active = np.array([abs(getattr(cubic, name)[tuple(terms)]) > 10 for cubic in cubics])
        count = parents[:, terms].sum(axis=1)
        for k, chance in enumerate(chances):
            error = (chance / (count == k).sum()) ** 0.5
            assert active[count == k].mean() == pytest.approx(chance, abs=4 * error)


def test_a_system_does_not_depend_on_its_batch():
    whole = hierarchy.variance_errors(hierarchy.RandomSystems(6, range(5), 10, 0))["error"]
    part = hierarchy.variance_errors(hierarchy.RandomSystems(6, range(3, 5), 10, 0))["error"]
    assert np.array_equal(whole[3:], part)


def test_quadrature_beats_sampling_with_as_many_runs(dataset):
    share = dataset.hierarchy_within.sel(hierarchy_statistic="sd", band=0.05).mean("inputs")
    assert share.loc["quadrature"] > 0.9 > 0.7 > share.loc[["hss", "lhs"]].max()


@pytest.mark.system
def test_the_hierarchical_model_gives_the_published_shares():
    batches = [hierarchy.RandomSystems(m, range(1000), 10, 0) for m in range(6, 21)]
    error = np.array([hierarchy.variance_errors(batch)["error"][:, 0] for batch in batches])
    assert (abs(np.sqrt(1 + error) - 1) <= 0.05).mean(axis=1).min() > 0.95
    assert (abs(error) <= 0.05).mean() == pytest.approx(0.9, abs=0.02)


def test_theorem_2_agrees_with_the_rule_itself(dataset):
    gap = abs(dataset.theorem_simulated - dataset.theorem_formula)
    sd = dataset.theorem_formula.sel(statistic="sd")
    assert len(gap) == len(theorem.FAMILIES)
    assert (gap.sel(statistic="mean") < 4 * sd / SMALL.polynomials**0.5).all()
    assert (gap.sel(statistic="sd") < 0.15 * sd).all()


def test_the_tables_come_from_the_stored_dataset(dataset, check_study):
    tables = check_study("frey2021", dataset)
    truss = tables["Ten-bar truss: deflection, inches"]
    assert truss.loc[("initial", "quadrature"), ["published sd", "sd"]].tolist() == ["1.5913"] * 2
    assert truss.loc[("robust", "hss"), "mark"] == "not reproducible"
    assert truss.loc[("initial", "quadrature"), "mark"] == "reproduced"
    assert truss.loc[("robust", "quadrature"), "mark"] == "mean not reproduced, sd reproduced"


@pytest.mark.parametrize(
    "options",
    [
        {"systems": 0},
        {"inputs": []},
        {"inputs": [6, 6]},
        {"inputs": 500},
        {"reference": {"n": 1e12}},
    ],
)
def test_settings_out_of_range_are_refused(options):
    with pytest.raises(BadInput, match=rf"case\.{next(iter(options))}"):
        build(Settings, options, "case")
