import numpy as np
import pytest

from pipeline.analysis.finding import Errors, finding, late_errors

pytestmark = pytest.mark.filterwarnings("error")

MCS = [0.02, 0.02, 0.02]


def found(band=0.01, second=None, **errors):
    """For errors of the mean by sampler and dimension, in one function or two."""
    cases = [list(errors.values()), *([second] if second else [])]
    final = np.array(cases).transpose(0, 2, 1)[:, :, None]
    labels = [{"function": f, "marginal": "uniform", "correlation": 0} for f in "fg"[: len(cases)]]
    baseline = list(errors).index("mcs") if "mcs" in errors else None
    axes = labels, [2, 20, 200], ["mean"], list(errors)
    return finding(Errors(final, final, *axes, baseline, np.array([100.0, 200.0]), 5), band)


def test_who_holds_and_where_the_others_break_down():
    result = found(bad=[0.001, 0.07, 5], mcs=MCS, odd=[0.1, 0.01, 0.03], good=[0, 0.001, 0.002])
    assert result.headline == [
        "At 200 dimensions, trust good, mcs and odd: with 100 to 200 samples "
        "the error is at most 3%.",
        "Avoid bad, where the error reaches 500%.",
        "The best sampler cuts Monte Carlo's error 10 times for mean (good).",
    ]
    assert result.rows == [
        ["good", "holds", "0.2% (0.1)"],
        ["mcs", "holds", "2%"],
        ["odd", "holds, but not at d = 2", "3% (1.5)"],
        ["bad", "breaks down from d = 20", "500% (250)"],
    ]


def test_an_error_inside_the_band_is_no_breakdown():
    assert not found(0.1, mcs=MCS, other=[0.09] * 3).is_broken.any()


def test_without_monte_carlo_only_the_band_counts():
    assert found(a=[0.001, 0.02, 4]).headline[0] == "At 200 dimensions, no sampler can be trusted."


def test_a_missing_result_is_not_trusted():
    result = found(mcs=MCS, other=[0.001] * 3, second=[MCS, [0.001, 0.001, np.nan]])
    assert result.rows[1] == ["other", "results are missing", "n/a"]
    assert "trust mcs:" in result.headline[0]


def test_a_function_that_defeats_every_sampler_is_left_out_and_named():
    result = found(mcs=MCS, other=[0.001] * 3, second=[[0.1, 1, 1], [0.1, 1, 50]])
    assert not result.is_broken.any()
    assert "leaves out g," in result.notes[1]
    assert found(mcs=[0.1, 1, 1]) is None


def test_one_dimension_is_no_finding():
    assert found(mcs=[0.02, np.nan, np.nan]) is None


def test_a_lucky_end_does_not_lower_the_typical_error():
    sizes = np.arange(10.0, 1001, 10)
    final, typical = late_errors(sizes, np.where(sizes < 500, 1 / sizes, 0), np.ones(100))
    assert final == 0
    assert typical == pytest.approx(750**-0.5, rel=0.1)
