"""Tables as engineers write them: each is read as meant, or refused by name."""

import json
import re
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal, uniform
from samplers.tables.read import read_inputs


@pytest.fixture
def read(tmp_path):
    """A slash between spaces ends a line."""

    def read(text, name="in.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return read_inputs(tmp_path / name)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "mean", "sd"),
    [
        ("input,dist,Mean [geometric],SD [geometric] / k,lognormal,100,1.5", 108.57, 45.89),
        ("name,dist,mean,sd / ,,geometric,geometric / k,lognormal,100,1.5", 108.57, 45.89),
        ("name,dist,mean (ln),sd (ln) / k,lognormal,0,1", 1.6487, 2.1612),
        ("variable,lower,upper,Prior / k,1e-3,10,log-uniform", 1.0856, None),
        ("variable,lower,upper,sampling / k,1e-3,10,LogUniform", 1.0856, None),
        ("prior,variable,lower,upper / loguniform,k,1e-3,10", 1.0856, None),
        ("k,1e-3,10,loguniform", 1.0856, None),
        ("name,type,minimum,most likely,maximum / t,Pert,10,20,50", 23.333, 7.127),
        ("name,dist,p10,p90 / v,Lognormal,50,200", 115.75, None),
        ("name,dist,10th percentile,90th percentile / v,Lognormal,50,200", 115.75, None),
        ("name,dist,mean,COV / f,lognormal,100,20%", 100, 20),
        ("name,dist,mean (MPa),CoV (%) / f,lognormal,100,20", 100, 20),
        ("name,dist,mean,std / wind,Gumbel,100,20", 100, 20),
        ("name,dist,scale,shape / wind,Weibull,8,2", 7.090, None),
        ("name,dist,min,max,a,b / r,Beta,10,30,2,5", 15.714, 3.194),
        ("name,dist,max,a,scale / r,gamma,10,4,2", 6.090, None),
        ('name,dist,values,probability / n,discrete,"5, 1, 2","0.3, 0.3, 0.4"', 2.6, None),
        ("name;dist;values;weights / n;discrete;0,5 1,5;1 3", 1.25, None),
        ("name,dist,values,probabilities (%) / n,discrete,1;2;5,30;40;30", 2.6, None),
        ("name,dist,mean [kg/m³],sd [kg/m^3],location / rho,normal,7850,20,shed 4", 7850, 20),
        ("name,dist,p1,p2 / x,normal,10,20", 10, 20),
        ("name,dist,parameters / x,normal,10 20", 10, 20),
        ("# name,mean,sd,dist / x,10,20,normal", 10, 20),
    ],
)
def test_a_stated_distribution_has_the_moments_that_were_meant(read, table, mean, sd):
    found = read(table).marginals[0].moments()
    assert found == pytest.approx((mean, sd or found[1]), rel=3e-4)


@pytest.mark.parametrize(
    "headings",
    [
        "name,dist,min (P10),mode,max (P90)",
        "name,dist,low [10%],mode,high [90%]",
        "name,dist,low (10th percentile) [m],mode [m],high (90th percentile) [m]",
        "name,dist,low,mode,high / ,,P10,,P90",
        "name,dist,low,mode,high / #,,P10,,P90",
        ",,P10,,P90 / name,dist,low,mode,high",
    ],
)
def test_percentiles_at_the_headings_are_no_ends(read, headings):
    (found,) = read(f"{headings} / cost,triangular,80,100,150").marginals
    np.testing.assert_allclose(found.ppf(np.array([0.1, 0.9])), [80, 150])
    assert found.describe()["mode"] == 100


def test_tolerances_categories_and_rows_in_order(read):
    resistor = read("name,dist,nominal,tolerance / R1,uniform,16k,±5% / R2,uniform,1,0.5")
    assert resistor.marginals == (uniform(15_200, 16_800), uniform(0.5, 1.5))
    in_order = read("-- priors / phi UNIFORM 0.1 0.3 -- core / top  NORMAL 2000 15", "in.txt")
    assert in_order == Inputs(("phi", "top"), (uniform(0.1, 0.3), normal(2000, 15)))
    soil = read("soil: {distribution: categorical, values: [clay, sand, rock]}", "in.yaml")
    assert soil.categories == ((0, ("clay", "sand", "rock")),)
    np.testing.assert_allclose(soil.marginals[0].cdf(np.arange(3)), [1 / 3, 2 / 3, 1])
    assert read('name,dist,values / soil,categorical,"clay, sand, rock"') == soil


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "name,dist,mean [GPa],sd [MPa] / E,normal,210,8000",
            "row 2: mean is in GPa, but sd is in MPa",
        ),
        (
            "name,dist,mean,sd / ,,GPa,MPa / E,normal,210,8000",
            "row 3: mean is in GPa, but sd is in MPa",
        ),
        ("name,dist,mean,unit,sd,unit / E,normal,210,GPa,8000,MPa", "in GPa, but sd is in MPa"),
        ("name,dist,mean,sd,unit,sd unit / E,normal,210,8000,GPa,MPa", "in GPa, but sd is in MPa"),
        ("name,dist,mean,sd / ,,MPa,% / E,normal,210,5", "'%' at the heading 'sd'"),
        ("name,dist,mean,sd (3 sigma) / E,normal,210,5", "'3 sigma' at the heading"),
        ("name,dist,mean (normal),sd (normal) / E,lognormal,2,1", "'normal' at the heading"),
        ("name,low (95% CI),high (95% CI) / E,1,2", "'95% CI' at the heading"),
        ("name,low (x1000),high (x1000) / E,1,2", "'x1000' at the heading"),
        ("name,low,high / ,log10,log10 / E,1,2", "'log10' at the heading"),
        ("name,low (P10),high (P90) / E,1,2", "no column 'distribution'"),
        ("name,dist,low (P90),high (P10) / E,uniform,1,2", "'P90' at the heading"),
        ("name,dist,low,mode (P50),high / E,pert,1,2,3", "'P50' at the heading"),
        ("name,low,high,spacing / a,1,2,linear / b,1,9,log", "row 3: 'log' under 'spacing'"),
        ("name,low,high,log scale / a,1,2,no / b,1,9,yes", "row 3: 'yes' under 'log scale'"),
        ("name,low,high,vary / a,1,2,false", "'false' under 'vary'"),
        ("name,low,high,kind / a,1,2,real / b,1,9,int", "row 3: 'int' under 'kind'"),
        ("name,low,high,notes / a,1,2,guess / b,1,9,loguniform", "'loguniform' under 'notes'"),
        ("name,low,high / a,1,9,log", "'log' under no heading"),
        ("name,dist,low,high,prior / a,uniform,1,9,normal", "'normal' under 'prior'"),
        ("name,dist,mean,sd,cutoff / a,normal,1,9,5 mm", "cutoff: got '5 mm'"),
        ("name,dist,values / a,categorical,wet,dry", "'dry' stands in column 4"),
        ("a,1,9,log", "'log' stands where SALib has a group"),
        ("a,1,9,Gaussian", "'Gaussian' stands where SALib has a group"),
        ("a,1,9,logunifrom", "'logunifrom' stands where SALib has a group"),
        ("a,1,9,uniform / b,1,9,steep", "row 2: 'steep' stands where SALib has a group"),
        ("a,1,9,rayleigh", "'rayleigh' stands where SALib has a group"),
        ("# name,mean,sd / a,1,9", "no column 'distribution'"),
        ("a LOGNORMAL 1 2", "programs differ"),
        ("a normal 1 2 / b uniform 1 2 3", "row 2 (b): uniform takes low, high, in that order"),
    ],
)
def test_text_that_could_change_the_meaning_is_refused_by_name(read, table, message):
    with pytest.raises(BadInput, match=rf"in\.csv.*{re.escape(message)}"):
        read(table)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "table",
    [
        "name,low (mm),high (mm),symbol,nominal / x,0,1,beta,0.4",
        "name,low [W/(m²·K)],high,file,log / x,0,1,deck.inp,no",
        "name,dist,low (uniform),high (uniform),mean (kN),priority / x,uniform,0,1,,normal",
        "Geometric tolerances / name,low,high,active / ,in mm,in mm, / x,0,1,yes",
        "x,0,1,geometry",
        "# name,min,max,group / x,0,1,alpha",
    ],
)
def test_harmless_text_is_still_passed_over(read, table):
    assert read(table) == Inputs(("x",), (UNIT,))


@pytest.mark.parametrize(
    "table",
    [
        "Low and high are P10 and P90 / name,low,high / x,0,1",
        "name,low,high / x,0,1 /  / All on a log scale",
        "name,low,high,notes / x,0,1,a 95% confidence interval",
        "# sampled log-uniformly / x 0 1",
    ],
)
def test_prose_on_how_to_read_the_numbers_is_pointed_out(read, table):
    with pytest.warns(UserWarning, match=r"in\.csv, row \d: the remark .* is ignored"):
        assert read(table).marginals == (UNIT,)


def test_a_workbooks_per_cent_format_counts_as_a_per_cent_sign(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "distribution", "nominal", "tolerance"])
    book.active.append(["R", "uniform", 200, 0.05])
    book.active["D2"].number_format = "0.0%"
    book.save(tmp_path / "in.xlsx")
    assert read_inputs(tmp_path / "in.xlsx").marginals == (uniform(190, 210),)


def test_measurements_come_from_a_column_and_are_stored_without_their_file(read, tmp_path):
    data = tmp_path / "coupons.csv"
    data.write_text("Batch 7\nid;E (GPa);Rm\n1;208,5;400\n2;;410\n3;211;405\n4;208,5;420\n")
    inputs = read("name,dist,file,column / E,measured,coupons.csv, / s,empirical,coupons.csv,rm")
    x = inputs.ppf((np.arange(12.0)[:, None] + [0.5, 0.5]) / 12)
    assert x[:, 0].tolist() == [208.5] * 8 + [211] * 4
    assert x[:, 1].tolist() == np.repeat([400, 405, 410, 420], 3).tolist()
    for content, message in [
        ("id,E\n1,2\n2,broken\n", "row 3: E: got 'broken'"),
        ("id,E\n1,2\n2,4\nAverage,3\n", "row 4: 'Average' looks like a summary"),
        ("id,E\n1,2,5\n2,4,5\n", "row 2: the row has more cells"),
        ("id,G\n1,2\n2,4\n", "no column called 'E'"),
    ]:
        data.write_text(content)
        with pytest.raises(BadInput, match=rf"in\.csv, row 2 \(E\): .*coupons\.csv.*{message}"):
            read("name,dist,file / E,measured,coupons.csv")
    data.unlink()
    assert Inputs.restore(json.loads(json.dumps(inputs.describe()))) == inputs


KEYS = """low high mode mean sd cov P10 P90 median nominal tolerance sigmas shape scale a b rate
    values weights file column parameters p1 p2 unit prior gsd truncate_low low(P5) sd[%] name"""
NAMES = """uniform normal lognormal loguniform triangular pert beta gamma weibull gumbel exponential
    integer discrete categorical measured constant poisson logistic tabulated"""
ODD = st.sampled_from(
    [
        "0",
        "-1",
        "1e308",
        "-1e308",
        "1e-320",
        "5%",
        "4k7",
        "1m",
        "±2",
        "1,5",
        "1;2",
        "a;b",
        "1/3",
        "inf",
        "nan",
        "-",
        "#",
        "log",
        "mm",
        "[]",
        "{}",
        "~x",
    ]
)
NUMBERS = st.floats(0.1, 50).map("{:.3g}".format)
CELLS = st.one_of(NUMBERS, NUMBERS.map(str), ODD, st.text(max_size=4))
ROWS = st.dictionaries(st.sampled_from(KEYS.split()), CELLS, min_size=1, max_size=4)
SEEDED = {
    "derandomize": True,
    "database": None,
    "deadline": None,
    "suppress_health_check": list(HealthCheck),
}


def gives_inputs_or_one_message(path, text, as_correlation=False):
    path.write_bytes(text.encode(errors="replace"))
    source = (Inputs.identical(UNIT, 3), path) if as_correlation else (path,)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            inputs = read_inputs(*source)
    except BadInput as error:
        message = str(error)
    else:
        assert Inputs.restore(json.loads(json.dumps(inputs.describe(), allow_nan=False))) == inputs
        return
    assert message.startswith(str(path))


@settings(max_examples=80, **SEEDED)
@given(st.sampled_from(NAMES.split()), ROWS, st.sampled_from([",", ";", "\t", " ", "yaml", "bare"]))
def test_any_row_gives_inputs_or_one_message(tmp_path, name, row, form):
    row = {"name": "x", "distribution": name} | row
    lines = [] if form == "bare" else [form.join(row)]
    text = "\n".join([*lines, (" " if form == "bare" else form).join(row.values())])
    if form == "yaml":
        gives_inputs_or_one_message(tmp_path / "in.yaml", json.dumps([row]))
    else:
        gives_inputs_or_one_message(tmp_path / "in.csv", text)


PIECES = st.sampled_from([*KEYS.split(), *NAMES.split(), "distribution", "x1", "x2", "- ", ": "])
MARKS = st.sampled_from([",", ",", "\n", "\n", ";", " ", '"', ": ", ""])
TEXTS = st.lists(st.tuples(PIECES | CELLS, MARKS).map("".join), max_size=14).map("".join)


@settings(max_examples=80, **SEEDED)
@given(st.sampled_from(["", "name,distribution,", "name,low,high\n", "x1,x2,"]), TEXTS | st.text())
def test_any_text_gives_inputs_or_one_message(tmp_path, start, text):
    for name in ("in.csv", "in.yaml"):
        gives_inputs_or_one_message(tmp_path / name, start + text)
        gives_inputs_or_one_message(tmp_path / name, start + text, as_correlation=True)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("a 0 1 / b 2 3 / Total 2 4", "row 3: 'Total' .* 2 inputs above"),
        ("a normal 5 1 / b normal 7 2 / SUM normal 12 3", "'SUM' .* 2 inputs above"),
        (
            "name,low,high / Total cost,3,7 / a,1,2 / b,1,2 / c,1,3",
            "row 2: 'Total cost' .* 3 inputs below",
        ),
        (
            "name,dist,low,mode,high / rate,pert,1,2,3 / steel,pert,1004,1200,1603 / "
            "work,uniform,500,,900 / Subtotal,triangular,1500,1900,2500",
            "row 5: 'Subtotal' .* 2 inputs above",
        ),
    ],
)
def test_a_row_of_totals_is_refused(read, table, said):
    with pytest.raises(BadInput, match=said):
        read(table)


@pytest.mark.parametrize(
    "table",
    [
        "a 0 1 / b 2 3 / total_mass 2 5",
        "a 0 1 / b 2 3 / consumption 2 4",
        "a 0 1 / b 2 3 / summer 2 4",
        "a normal 0 1 / b normal 0 2 / total_error normal 0 3",
    ],
)
def test_an_input_that_only_resembles_a_total_is_read(read, table):
    assert len(read(table)) == 3
