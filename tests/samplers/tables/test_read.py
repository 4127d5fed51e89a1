import datetime
import json
import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from scipy import stats

from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import lognormal, marginal, normal, uniform
from samplers.tables import text
from samplers.tables.read import read_inputs

TABLE = """\
name,distribution,low,high,mean,sd
gap width,uniform,0.125,1.250,,
densité,normal,,,7850.5,120
load,lognormal,,,12,0.75
"""
MARGINALS = {"gap width": uniform(0.125, 1.25), "densité": normal(7850.5, 120)}
MARGINALS["load"] = lognormal(12, 0.75)
PLAIN = Inputs.independent(MARGINALS)
CORRELATED = Inputs(PLAIN.names, PLAIN.marginals, ((1, 0, -0.25), (0, 1, 0.5), (-0.25, 0.5, 1)))
ROWS = [line.split(",") for line in TABLE.splitlines()]
DEFINITIONS = {name: m.describe() for name, m in MARGINALS.items()}
GERMAN = TABLE.replace(",", ";").replace(".", ",")


def joined(rows, separator=","):
    return "\n".join(separator.join(row) for row in rows)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="in.csv", encoding="utf-8"):
        path = tmp_path / name
        if isinstance(content, str):
            content = content.encode(encoding)
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "in.xlsx")
        return tmp_path / "in.xlsx"

    return save


FORMS = {
    "semicolons": GERMAN,
    "excel's hint": "sep=;\n" + GERMAN,
    "thousands": GERMAN.replace("7850,5", "7.850,5"),
    "spaced thousands": GERMAN.replace("7850,5", "7\N{NO-BREAK SPACE}850,5"),
    "english thousands": TABLE.replace("7850.5", '"7,850.5"'),
    "quoted commas": joined([[f'"{c.replace(".", ",")}"' for c in row] for row in ROWS]),
    "tabs": joined(ROWS, "\t"),
    "bars": joined(ROWS, " | "),
    "windows": TABLE.replace("\n", "\r\n"),
    "old mac": TABLE.replace("\n", "\r"),
    "title": "Rig 4; second try,,\n\n" + TABLE.replace("\nload", "\n,,,\nload") + ",,,,,\n",
    "comments": '# name, distribution and "bounds\n' + TABLE + "# checked\n",
    "numpy's headings": "# " + TABLE,
    "footnote": TABLE + "\nAll in SI units\n",
    "units": TABLE.replace("sd\n", "sd\n,,SI,SI,SI,SI\n"),
    "synonyms": joined([["Variable", "Type", "Min", "MAX", "Mean [SI]", "Std. Dev."], *ROWS[1:]]),
    "reordered": joined([row[::-1] for row in ROWS]),
    "margin": joined([["", *row] for row in ROWS]),
    "pandas": joined([[str(i or ""), *row] for i, row in enumerate(ROWS)]),
    "remarks": joined([[*r, x] for r, x in zip(ROWS, ["who", "R&D", "", "QA"], strict=True)]),
    "dashes": joined([[cell or "-" for cell in row] for row in ROWS]),
    "loose accent": TABLE.replace("é", "e\N{COMBINING ACUTE ACCENT}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_inputs(saved, form):
    assert read_inputs(saved(FORMS[form])) == PLAIN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_inputs(saved, encoding):
    assert read_inputs(saved(TABLE, encoding=encoding)) == PLAIN


def test_text_in_two_encodings_is_mended_and_a_foreign_code_page_refused(saved):
    assert text.read_text(saved("é".encode() + " é".encode("cp1252"))) == "é é"
    with pytest.raises(BadInput, match="Save it as UTF-8"):
        text.read_text(saved("нагрузка", encoding="cp1251"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE + "load,uniform,0,1,,\n", "row 5: duplicate name 'load'; it is also in row 4"),
        ("Title\n\n" + TABLE.replace("120", "-3"), "row 5 (densité): sd is -3"),
        (TABLE.replace("0.75", "0,75"), "row 4: '75' stands in column 7"),
        (TABLE.replace("0.75", '"0,75"'), "row 2 (gap width): high is '1.250', which could mean"),
        ("name;low;high\nx;1;2.500\n", "row 2 (x): high is '2.500', which could mean"),
        ('name,low,high\nx,1,"2,500"\n', "row 2 (x): high is '2,500', which could mean"),
        ("name,distribution,mean,sd,lwo\nx,normal,1,2,0\n", "row 2 (x): normal has no use for lwo"),
        ("name,distribution,mean,sd (%)\nx,normal,9,2\n", "row 1: '%' at the heading 'sd (%)'"),
        ("name,low,min,high\nx,0,0,1\n", "row 1: the columns 'low' and 'min' mean the same"),
        ("name,mean,sd\nx,0,1\n", "row 1: there is no column 'distribution'"),
        (TABLE + "speed\n", "row 5 (speed): name one distribution"),
        (TABLE + "# of bolts,integer,0,4\n", "row 5: '# of bolts' could be a comment"),
        (TABLE.replace("densité", '"densité'), "is never closed"),
        (TABLE.replace("load", ""), "row 4: the input has no name"),
        ("x,0,1,norm\n", "row 1: 'norm' stands where SALib has a group"),
        ("x,0,1,g,cauchy\n", "row 1: unknown SALib distribution"),
        ("x,about,0,1\n", "no row of headings"),
        (ROWS[0][0] + ",low,high", "there are 0 inputs"),
        (" \n", "the file is empty"),
        (b"PK\x03\x04torn", "not a readable xlsx"),
    ],
)
def test_a_faulty_table_names_its_file_row_and_cause(saved, content, message):
    with pytest.raises(BadInput, match=rf"in\.csv.*{re.escape(message)}"):
        read_inputs(saved(content))


def test_missing_and_oversized_files_are_refused(saved, tmp_path):
    for path, cause in [(tmp_path / "no.csv", "no such file"), (tmp_path, "cannot be read")]:
        with pytest.raises(BadInput, match=cause):
            read_inputs(path)
    with pytest.raises(BadInput, match="limit of 20 MB"):
        read_inputs(saved(b"0" * (text.MAX_BYTES + 1)))


def test_scipys_parameters_have_columns_of_their_own(saved):
    inputs = read_inputs(saved("name,distribution,a,scale,mu\nx,gamma,2,3,\ny,poisson,,,4\n"))
    medians = [stats.gamma(2, scale=3).median(), stats.poisson(4).median()]
    np.testing.assert_allclose(inputs.transform(np.full((1, 2), 0.5)), [medians])


@pytest.mark.parametrize(
    "content",
    [
        ",gap width,densité,load\ngap width,1,0,-0.25\ndensité,0,1,0.5\nload,-0.25,0.5,1\n",
        "Ranks\n\nrho;LOAD;Gap Width;densité\ndensité;0,5;;1\ngap width;-0,250;1;\n",
        "densité,gap width,,remarks\n0.5,-0.25,load,measured\n",
        "load,gap width,densité\nload,1,-0.25,0.5\n",
        "first,second,rho,why\nload,densité,0.5,measured\ngap width,load,\N{MINUS SIGN}0.25\n",
        "load\tdensité\t50%\nload\tgap width\t-0.25\n",
    ],
)
def test_a_correlation_file_is_matched_by_name(saved, content):
    assert read_inputs(saved(TABLE), saved(content, "ranks.csv")) == CORRELATED


PAIRS = [("load", "densité", 0.5), ("gap width", "load", -0.25)]
FRAME = pd.DataFrame(CORRELATED.correlation, PLAIN.names, PLAIN.names)
DATA = [
    [list(pair) for pair in PAIRS],
    [{"between": [a, b], "rho": rho} for a, b, rho in PAIRS],
    {"load": {"densité": 0.5, "gap width": -0.25}},
    {"names": ["load", "densité", "gap width"], "matrix": [[1], [0.5, 1], [-0.25, 0, 1]]},
    [list(row) for row in CORRELATED.correlation],
]


@pytest.mark.parametrize(
    "correlation",
    [
        *DATA,
        {(a, b): rho for a, b, rho in PAIRS},
        FRAME.to_numpy(),
        FRAME.iloc[::-1],
        FRAME.reset_index(),
        FRAME.reset_index(drop=True),
        pd.DataFrame(PAIRS),
    ],
)
def test_a_correlation_from_python(correlation):
    assert read_inputs(PLAIN, correlation) == CORRELATED


@pytest.mark.parametrize("correlation", DATA)
def test_yaml_and_json_hold_their_own_correlation(saved, correlation):
    document = {"inputs": DEFINITIONS, "correlation": correlation}
    assert read_inputs(saved(yaml.safe_dump(document, sort_keys=False), "in.yml")) == CORRELATED
    assert read_inputs(saved(json.dumps(document, indent="\t"), "in.json")) == CORRELATED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("load,densite,0.5\n", "row 1: unknown input 'densite'. Did you mean 'densité'?"),
        ("load,densité,1.5\n", "row 1: the correlation of 'load' with 'densité': got 1.5"),
        ("load,densité,0,5\n", "row 1: got load, densité, 0, 5, but a pair"),
        ("load,densité,0.5\ndensité,load,0.4\n", "row 2: the correlation of 'densité' with 'load'"),
        (",load,densité\nload,4,0.5\n", "row 2: the correlation of 'load' with 'load': got 4"),
        (",load,densité\nload,0.5,0.5\n", "is 0.5, but it must be 1"),
        ("load,densité,0.9\nload,gap width,0.9\n", "among 'gap width', 'densité', 'load' cannot"),
        ("load,densité,?\nload,gap width,0.1\n", "row 1: got load, densité, ?, but a pair"),
        ("a,b\n", "no row names the inputs"),
    ],
)
def test_a_faulty_correlation_names_its_file_and_inputs(saved, content, message):
    with pytest.raises(BadInput, match=rf"ranks\.csv.*{re.escape(message)}"):
        read_inputs(PLAIN, saved(content, "ranks.csv"))


def test_yaml_keeps_names_and_numbers_as_they_were_meant(saved):
    saved("no,on,0.5", "ranks.csv")
    content = """\
        no: &usual {distribution: uniform, low: 010, high: 1e2, unit: mm}
        on:
          <<: *usual
          low: 0,5
        correlation: ranks.csv
    """
    marginals = uniform(10, 100), uniform(0.5, 100)
    expected = Inputs(("no", "on"), marginals, ((1, 0.5), (0.5, 1)))
    assert read_inputs(saved(content, "in.yaml")) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x: {distribution: constant, value: 1}\nx: {}", "line 2: duplicate name 'x'"),
        ("x: {distribution: uniform, low: 0, high: 1,5}", "line 1 (x): the number 5 stands alone"),
        ("inputs:\n- {name: x, distribution: normal, mean: 1, sd: 0}", "line 2 (x): sd is 0"),
        ("inputs: {}\ncorelation: []", "line 2: unknown key 'corelation'"),
        ("x: [0, 1]", "line 1 (x): an input needs keys"),
        ("x: !!python/name:os.getcwd", "line 1: could not determine a constructor"),
        ("just words", "expected inputs by name"),
    ],
)
def test_faulty_yaml_names_its_line(saved, content, message):
    with pytest.raises(BadInput, match=rf"in\.yaml.*{re.escape(message)}"):
        read_inputs(saved(content, "in.yaml"))


def test_a_workbook_finds_its_sheets(workbook):
    typed = [[float(c) if c[:1].isdigit() else c or None for c in row] for row in ROWS]
    assert read_inputs(workbook(cover=[["Rig 4"]], table=[["Title"], [], *typed])) == PLAIN
    assert read_inputs(workbook(table=ROWS, second=PAIRS)) == CORRELATED
    assert read_inputs(workbook(old=typed[:2], Inputs=typed)) == PLAIN
    with pytest.raises(BadInput, match="'old', 'new' could each hold the inputs"):
        read_inputs(workbook(old=typed, new=typed))


@pytest.mark.parametrize("cell", ["=1+1", datetime.date(2024, 5, 1), True])
def test_a_cell_that_is_no_number_does_not_pass_for_an_empty_one(workbook, cell):
    with pytest.raises(BadInput, match=r"sheet 'table', row 2 \(x\): low: got"):
        read_inputs(workbook(table=[ROWS[0], ["x", "normal", cell, None, 0, 1]]))


def test_salibs_files_and_problems(saved):
    ishigami = read_inputs(saved("# name, low, high\nx1 -3.142 3.142\nx2  0 1\n", "params.txt"))
    assert ishigami == Inputs(("x1", "x2"), (uniform(-3.142, 3.142), uniform(0, 1)))
    problem = {
        "num_vars": 5,
        "names": np.array(list("abcde")),
        "bounds": [[1, 0.5], [4, 0.25], [1, 5, 0.25], [0, 3, 1, 2], [2, 3]],
        "dists": ["lognorm", "triang", "triang", "truncnorm", "weibull"],
    }
    twins = [stats.lognorm(0.5, scale=math.e), stats.triang(0.25, 0, 4), stats.triang(0.25, 1, 4)]
    twins += [stats.truncnorm(-0.5, 1, 1, 2), stats.weibull_min(2, scale=3)]
    u, expected = np.full((1, 5), 0.3), [[twin.ppf(0.3) for twin in twins]]
    np.testing.assert_allclose(read_inputs(problem).transform(u), expected)
    np.testing.assert_allclose(read_inputs(twins).transform(u), expected)
    from_file = read_inputs(saved("Rig 4\na,1,0.5,g,lognorm\nb,4,0.25,NA,triang\n"))
    assert from_file.marginals == read_inputs(problem).marginals[:2]


def test_python_objects(saved):
    frame = pd.read_csv(saved(TABLE))
    for source in (
        MARGINALS,
        DEFINITIONS,
        frame,
        frame.set_index("name"),
        frame.to_dict("records"),
    ):
        assert read_inputs(source) == PLAIN
    frozen = read_inputs({"correlation": stats.norm(1, scale=2), "b": stats.truncnorm(0, np.inf)})
    assert frozen.marginals[0] == marginal({"distribution": "normal", "mean": 1, "sd": 2}, "")
    assert frozen.marginals[1].ppf(0.5) == pytest.approx(stats.halfnorm.median())
    with pytest.raises(BadInput, match=r"only the distributions that scipy\.stats names"):
        read_inputs({"x": stats.rv_histogram(np.histogram([1, 2]))()})
