from math import nan

import pytest

from cases.figures import Figure, Mark
from cases.frey2021 import published
from cases.lhs_theory.study import STUDY, Settings
from cases.study import map_here
from samplers.latin import LatinHypercube
from samplers.monte_carlo import MonteCarlo


@pytest.mark.parametrize(
    ("claim", "missed"),
    [
        (Mark.REPRODUCED, "not reproduced"),
        (Mark.RECONSTRUCTED, "reconstructed but differs"),
        (Mark.THEORY, "differs from theory"),
    ],
)
def test_a_claim_stands_only_within_its_tolerance(claim, missed):
    marks = [Figure("", 10, obtained, claim, 1).mark for obtained in (9, 11, 8.9, 11.1, nan)]
    assert marks == [claim, claim, missed, missed, missed]
    assert Figure("", 10, 10, claim).mark == missed


def test_a_figure_that_agrees_is_not_called_irreproducible():
    marks = [Figure("", 10, x, Mark.NOT_REPRODUCIBLE, 1).mark for x in (11, 11.1, nan)]
    assert marks == ["reconstructed", "not reproducible", "not reproducible"]


def test_a_lower_limit_is_met_by_any_larger_value():
    marks = [Figure("", 0.95, x, Mark.REPRODUCED, 0, at_least=True).mark for x in (0.94, 1)]
    assert marks == ["not reproduced", "reproduced"]


def test_without_a_published_value_nothing_is_reproduced():
    assert Figure("", nan, 1, Mark.REPRODUCED, 1).mark == "not reproduced"
    assert Figure("", nan, 1, Mark.RECONSTRUCTED).mark == "reconstructed"


def test_tolerances_follow_the_printed_digits_and_the_sampling_error():
    assert published.tolerance("truss", "robust", "quadrature", "sd") == pytest.approx(1e-4)
    assert published.tolerance("ibeam", "initial", "reference", "mean") == pytest.approx(54.706)


def test_a_broken_sampler_loses_its_marks(monkeypatch):
    monkeypatch.setattr(LatinHypercube, "columns", MonteCarlo.columns)
    dataset = STUDY.run(Settings(("mcs", "lhs"), (16,), replicates=400), map_here)
    marks = dataset["mark"].to_series()
    assert marks["mean of x + y: mcs, n = 16"] == "theory"
    assert marks["mean of x + y: lhs, n = 16"] == "differs from theory"
