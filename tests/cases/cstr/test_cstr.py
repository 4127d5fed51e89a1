from dataclasses import replace

import numpy as np
import pytest

import samplers
from cases.cstr import variance
from cases.cstr.study import STUDY, Settings
from cases.study import map_here
from cases.systems import cstr
from cases.systems.reference import Reference
from pipeline.study import LentOptimiser
from samplers.errors import BadInput
from samplers.options import build

SMALL = Settings(largest=1000, replicates=2, reference=Reference(8192, 2), starts=1)


@pytest.fixture(scope="module")
def dataset():
    return STUDY.run(SMALL, map_here)


def test_the_variance_at_the_published_designs(dataset):
    found = dataset.reference.sel(statistic="variance").values
    assert found == pytest.approx([1625, 232], rel=0.01)
    # Frey, Lin and Heijnen's sds for the same designs bear us out against the published 1638.
    assert found == pytest.approx([40.320**2, 15.242**2], rel=0.003)
    marks = dataset["mark"].sel(figure=["initial variance", "robust variance"])
    assert marks.values.tolist() == ["not reproduced", "reproduced"]


def test_hammersley_settles_near_the_published_150_in_the_papers_convention_only(dataset):
    settled = dataset.n_settle.sel(design="initial", replicate=0).to_series()
    conventions = ["hss", "hss_ddof1", "hss_unflipped", "hss_2021"]
    assert settled[conventions].tolist() == [140, 180, 370, 380]
    by_rms = dataset.n_settle_rms.sel(design="initial").to_series()
    assert by_rms[conventions].equals(settled[conventions])
    confirmed = dataset.confirmed.sel(design="initial", replicate=0, sampler=conventions)
    assert confirmed.values.tolist() == [True, True, False, False]
    assert dataset.estimate.loc["hss", 0, "robust", 150] == pytest.approx(226.0, abs=0.05)


@pytest.mark.parametrize("sampler", ["mcs", "lhs"])
def test_a_trajectory_holds_the_variance_of_each_design(dataset, sampler):
    for n in (10, 570, 1000):
        x = cstr.ROBUST.inputs.transform(samplers.sample(sampler, n, 6))
        assert dataset.estimate.loc[sampler, 0, "robust", n] == cstr.production_rate(x).var()
    assert (dataset.estimate.sel(sampler=sampler).std("replicate") > 0).all()


def test_the_feed_temperature_is_the_main_source_of_variance_and_heat_is_not(dataset):
    percent = 100 * dataset.sensitivity
    assert percent.sel(held="T_i").values == pytest.approx([94, 52], abs=2.5)
    assert percent.sel(held="C_Ai").values == pytest.approx([6, 15], abs=1.5)
    assert (percent.sel(held="Q") < 1).all()


@pytest.mark.parametrize(
    ("search", "design", "true_mean", "true_variance"),
    [
        ("mean, sobol 4096", [329.1, 5e6, 0.03, 0.04936], 60.00, 298.4),
        ("mean, quadrature 25", [330, 5e6, 0.03, 0.04962], 60.27, 301.1),
        ("mean, cubature 57", [330, 5e6, 0.03036, 0.04964], 60.23, 301.4),
        ("mean, hss 150", [327.2, 5e6, 0.03, 0.0485], 59.00, 288.8),
        ("mean, hss_unflipped 250", [329.6, 5e6, 0.03, 0.04933], 59.92, 297.6),
        ("nominal, sobol 4096", [315.2, 5e6, 0.03, 0.04144], 50.4, 212.9),
        ("nominal, quadrature 25", [318.4, 5e6, 0.03, 0.04184], 50.8, 214.3),
    ],
)
def test_the_optimum_agrees_with_a_separate_implementation(
    dataset, search, design, true_mean, true_variance
):
    found = dataset.sel(search=search)
    assert found.converged
    assert found.optimum.values == pytest.approx(design, rel=1e-3)
    assert found.optimum_reference.values == pytest.approx([true_mean, true_variance], rel=2e-3)


@pytest.mark.slow
def test_the_search_on_a_surrogate_finds_the_same_optimum_in_far_fewer_runs(check_study):
    dataset = STUDY.run(replace(SMALL, largest=10), map_here, LentOptimiser())
    mean, variance = dataset.surrogate_reference.values
    assert mean == pytest.approx(60, rel=0.01)
    assert variance == pytest.approx(298.4, rel=0.02)
    # Few runs confirm it, so its figures are only as exact as their intervals say: 1% to 2%.
    widths = (dataset.surrogate_high - dataset.surrogate_low).values / [mean, variance]
    assert (abs(dataset.surrogate_estimate.values / [mean, variance] - 1) < widths).all()
    assert (widths < 0.06).all()
    assert (dataset.surrogate_low < dataset.surrogate_estimate).all()
    assert (dataset.surrogate_estimate < dataset.surrogate_high).all()
    runs = dataset.surrogate_evaluations.item()
    assert runs <= 200 < dataset.evaluations.sel(search="mean, hss 150") / 20
    *_, table = check_study("cstr", dataset).values()
    row = table.loc["mean, pipeline.optimise"]
    assert row[["true mean", "runs", "converged"]].tolist() == [round(mean, 2), runs, True]


def test_a_budget_of_zero_leaves_that_search_out():
    assert not STUDY.with_optimiser(replace(SMALL, budget=0), map_here, LentOptimiser())


def test_a_band_too_narrow_for_the_reference_is_not_judged():
    settings = replace(SMALL, band=1e-4, largest=10, replicates=1, reference=Reference(64, 4))
    dataset = STUDY.run(settings, map_here)
    settling = next(iter(STUDY.tables(dataset).values()))
    assert np.isnan(dataset.n_settle).all()
    assert set(settling["rms error"]) == {"reference too coarse"}
    assert set(settling["published"]) == {""}


def test_the_sizes_rise_by_ten_and_then_by_a_hundred():
    assert variance.sizes(10_000) == [*range(10, 1000, 10), *range(1000, 10_001, 100)]
    assert variance.sizes(25) == [10, 20, 25]


def test_the_tables_come_from_the_stored_dataset(dataset, check_study):
    settling = check_study("cstr", dataset)["Samples until the variance stays within 1%"]
    assert settling.loc[("initial", "hss"), ["published", "median replicate"]].tolist() == [
        "150",
        "140",
    ]


@pytest.mark.parametrize(
    "options", [{"band": 0}, {"largest": 1e9}, {"replicates": 0}, {"seed": -1}, {"budget": 39}]
)
def test_settings_out_of_range_are_refused(options):
    with pytest.raises(BadInput, match=rf"case\.{next(iter(options))}"):
        build(Settings, options, "case")
