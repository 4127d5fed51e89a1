"""Tables that show one thing and hold another, and bounds that lie far in a tail."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import stats

from samplers.errors import BadInput
from samplers.marginals import Marginal
from samplers.tables.measured import measurements
from samplers.tables.read import read_inputs

U = np.array([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])


def workbook(path, high, edit=lambda sheet: None, replaced=()):
    book = openpyxl.Workbook()
    for row in (["name", "low", "high"], ["a", -1, high], ["b", 0, 1]):
        book.active.append(row)
    edit(book.active)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path := path / "in.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            for pair in replaced:
                text = text.replace(*pair)
            new.writestr(name, text)
    return path


def test_a_formula_that_was_saved_as_zero_is_told_from_one_that_is_zero(tmp_path):
    zero, calculated = ("<v></v>", "<v>0</v>"), (' fullCalcOnLoad="1"', "")
    with pytest.raises(BadInput, match="no saved result"):
        read_inputs(workbook(tmp_path, "=1+2", replaced=[zero]))
    for edits, high in [([zero, calculated], 0), ([("<v></v>", "<v>3</v>")], 3)]:
        found = read_inputs(workbook(tmp_path, "=1+2", replaced=edits))
        assert found.marginals[0].support() == (-1, high)


@pytest.mark.parametrize(
    ("style", "is_percent"),
    [("0.0_%", False), ("0*%", False), ('0"%"', False), ("0.0;0.0%", False), ("0.0%_)", True)],
)
def test_only_a_real_per_cent_sign_counts(style, is_percent, tmp_path):
    def edit(sheet):
        sheet["C1"], sheet["D1"], sheet["B1"] = "sd", "distribution", "mean"
        sheet["D2"] = sheet["D3"] = "normal"
        sheet["C2"].number_format = style

    if is_percent:
        with pytest.raises(BadInput, match="50%"):
            read_inputs(workbook(tmp_path, 0.5, edit))
    else:
        assert read_inputs(workbook(tmp_path, 0.5, edit)).marginals[0].moments()[
            1
        ] == pytest.approx(0.5)


def test_hidden_rows_are_pointed_out(tmp_path):
    def edit(sheet):
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[9].hidden = True

    path = workbook(tmp_path, 2, edit)
    with pytest.warns(match=r"hidden rows are read like any others: 3\."):
        assert read_inputs(path).names == ("a", "b")
    with pytest.warns(match="hidden rows"):
        assert measurements(path, "high") == [2, 1]


def test_a_stress_is_no_sum(tmp_path):
    small, capital = "\N{GREEK SMALL LETTER SIGMA}", "\N{GREEK CAPITAL LETTER SIGMA}"
    (path := tmp_path / "in.csv").write_text(f"name,low,high\na,0,1\nb,1,2\n{small},1,3\n", "utf-8")
    assert read_inputs(path).names == ("a", "b", small)
    path.write_text(path.read_text("utf-8").replace(small, capital), "utf-8")
    with pytest.raises(BadInput, match="looks like the sum"):
        read_inputs(path)
    path.write_text(f"{capital},{small} (MPa)\n7,1\n8,2\n", "utf-8")
    assert measurements(path, small) == [1, 2]


@pytest.mark.parametrize("head", ["name,0,1", "Parameter,5,95", ",0,1", "0,1,2"])
def test_numbered_headings_are_no_input(head, tmp_path):
    (path := tmp_path / "in.csv").write_text(f"{head}\nload,3,4\nspan,5,6\n")
    with pytest.raises(BadInput, match="row 1: this row could be an input, or headings"):
        read_inputs(path)


@pytest.mark.parametrize(
    ("kind", "given", "exact"),
    [
        ("normal", {"mean": 0, "sd": 1, "low": 50}, stats.truncnorm(50, np.inf).ppf(U)),
        ("normal", {"mean": 0, "sd": 1, "low": 40, "high": 40.1}, stats.truncnorm(40, 40.1).ppf(U)),
        ("normal", {"mean": 90, "sd": 2, "high": 0}, stats.truncnorm(-np.inf, -45, 90, 2).ppf(U)),
        (
            "lognormal",
            {"log_mean": 0, "log_sd": 0.1, "truncate_low": np.exp(5)},
            np.exp(stats.truncnorm(50, np.inf, 0, 0.1).ppf(U)),
        ),
        ("exponential", {"mean": 1, "low": 800}, 800 - np.log1p(-U)),
        ("weibull", {"shape": 2, "scale": 1, "low": 30}, np.sqrt(900 - np.log1p(-U))),
        ("uniform", {"low": 0, "high": 1e12, "truncate_high": 1}, U),
        (
            "triangular",
            {"low": 0, "mode": 1, "high": 2, "truncate_low": 2 - 1e-5},
            2 - 1e-5 * np.sqrt(1 - U),
        ),
    ],
)
def test_a_truncation_far_in_a_tail_has_its_exact_quantiles(kind, given, exact):
    with pytest.warns(match=r"\(a\): the bounds keep less than a billionth"):
        (law,) = read_inputs({"a": {"distribution": kind, **given}}).marginals
    np.testing.assert_allclose(law.ppf(U), exact, rtol=0, atol=1e-7 * np.ptp(exact))
    np.testing.assert_allclose(law.cdf(exact), U, rtol=0, atol=1e-7)
    assert exact[1] < law.moments()[0] < exact[-2]
    assert Marginal.restore(law.describe()) == law


def test_counts_far_in_a_tail_keep_their_odds():
    with warnings.catch_warnings(action="ignore"):
        (law,) = read_inputs({"a": {"distribution": "poisson", "mu": 2, "low": 400}}).marginals
    first, second = np.diff(law.cdf(np.array([399.0, 400, 401])))
    assert second / first == pytest.approx(2 / 401)
