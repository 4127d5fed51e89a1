import contextlib
import datetime
import itertools
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.external.reading import rows, source
from pipeline.external.reading.cells import ColumnReader
from pipeline.external.results_file import read_results
from pipeline.runs.csv_file import csv_lines
from pipeline.runs.design import Points
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import marginal, normal, uniform

nan = np.nan
INPUTS = Inputs.independent({"gap width": uniform(0, 2), "densité": normal(7850, 120)})
AB = Inputs.independent({"a": uniform(0, 1), "b": uniform(0, 1)})
FREE = Inputs.independent({"a": normal(0, 1)})
TABLE = """\
gap width,densité,stress,sag
0.125,7850.5,1234.5,-0.002
1.375,7712.25,#DIV/0!,0.004
0.5,7901,98.75,1e-05
"""
X = [[0.125, 7850.5], [1.375, 7712.25], [0.5, 7901]]
Y = [[1234.5, -0.002], [nan, 0.004], [98.75, 1e-5]]
HEAD, *BODY = TABLE.splitlines()
GERMAN = TABLE.replace(",", ";").replace(".", ",")
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)


def lines(*parts):
    return "\n".join(parts) + "\n"


def same(found, expected):
    np.testing.assert_array_equal(found, np.array(expected, dtype=float), strict=True)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")

    def read(content, inputs=AB, outputs=()):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for title, table in content.items():
                sheet = book.create_sheet(title)
                for row in table:
                    sheet.append(row)
            book.save(path := folder / "runs.xlsx")
        else:
            path = folder / "runs.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_results(path, inputs, outputs)

    return read


FORMS = {
    "plain": TABLE,
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "german": ("sep=;\n" + GERMAN.replace("7901", "7.901").replace("7850", "7.850")).encode(
        "cp1252"
    ),
    "thousands": TABLE.replace("7901", '"7,901"').replace("7850.5", '"7,850.5"'),
    "fortran": TABLE.replace("98.75", "0.9875D+02").replace("1e-05", "1.0d-5"),
    "per cent": TABLE.replace("0.125", "12.5%").replace("0.004", "0.4 %"),
    "loose names": lines("Gap_Width [mm], DENSITE (kg/m3),stress,sag", *BODY),
    "title": lines("Runs of 3 May", "gap width,densité", "", '# a 5" pipe', HEAD, *BODY),
    "units": lines(HEAD, "mm,kg/m3,1/s,[-]", *BODY, HEAD, "mm,kg/m3,1/s,[-]"),
    "comments": lines(HEAD, BODY[0], '# a,"b, c, d, e, f', ",,,", "#0.1,7800,1,2", *BODY[1:]),
    "numpy": lines("# gap_width densite stress sag", *(r.replace(",", "   ") for r in BODY)),
    "repeated": lines(HEAD, BODY[0], HEAD, *BODY[1:]),
    "footers": lines(TABLE, "Mean,7821.25,666.6,0.0007", "Total,,1333.25,", "Made by the solver"),
    "trailing commas": lines(HEAD, *(row + "," for row in BODY)),
    "bookkeeping": lines(
        f",Run no.,{HEAD},notes,when,case",
        *(f"{k},{k + 7},{row},{k} tries,2024-05-0{k + 1},c{k}" for k, row in enumerate(BODY)),
        ",mean,0.667,7821.25,666.625,0.00067",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_runs(read, form):
    results = read(FORMS[form], INPUTS)
    same(results.x, X)
    same(results.y, Y)
    assert (results.outputs, results.reasons) == (("stress", "sag"), {1: "#DIV/0!"})
    assert results.weights is None
    assert np.isnan(results.seconds).all()


def test_workbooks_and_frames_give_the_same_runs(read):
    cells = [HEAD.split(","), *([*x, *y] for x, y in zip(X, Y, strict=True))]
    cells[2][2] = "#DIV/0!"
    frame = pd.DataFrame(cells[1:], columns=cells[0])
    book = {"about": [["gap width", "uniform"]], "data": [["Title"], [], *cells]}
    frames = [frame, frame.set_index("densité"), frame.set_index(["gap width", "densité"])]
    for results in [read(book, INPUTS), *(read_results(f, INPUTS) for f in frames)]:
        same(results.x, X)
        same(results.y, Y)
        assert results.reasons == {1: "#DIV/0!"}


@pytest.mark.parametrize(
    "text",
    [
        *("#N/A", "#WERT!", "#NAME?", "#ЗНАЧ!", "Err:502", "NaN", "-nan(ind)", "-inf", "1.#QNAN"),
        *("*****", "#####", "diverged", "error 3", "timeout after 600 s", "-", "n/a"),
    ],
)
def test_error_text_is_a_failed_run_even_at_the_start_of_a_row(read, text):
    results = read(lines("y,b,a", f"{text},0.2,0.1", "5,0.4,0.3"))
    same(results.x, [[0.1, 0.2], [0.3, 0.4]])
    same(results.y, [[nan], [5]])
    assert results.reasons == {0: text}


@pytest.mark.parametrize("separator", ",;\t| ")
def test_short_rows_failed_and_equal_rows_stay(read, separator):
    results = read(lines("a,b,y", "0.1,0.2", "0.1,0.2,3", "0.1,0.2,3").replace(",", separator))
    same(results.y, [[nan], [3], [3]])
    assert results.reasons == {0: "y is blank"}


@pytest.mark.parametrize(
    "text",
    [
        "1.5 mm",
        "01. Mai",
        "May-01",
        "2024-01-05",
        "$3",
        "(1.5)",
        "<0.01",
        "1/2",
        "1_0",
        "TRUE",
        "½",
    ],
)
def test_an_odd_number_is_never_a_failure(read, text):
    with pytest.raises(BadInput, match=re.escape(f"row 3: the output 'y' is {text!r}")):
        read(lines("a,b,y,z", "0.1,0.2,3,1", f"0.3,0.4,{text},2"))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "0,5", "2.345,5"], [1234, 0.5, 2345.5]),
        (["1.234", "987", "345"], [1234, 987, 345]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1,234", "2,345"], [1.234, 2.345]),
        (["0.1234-101", "1 234,5"], [0.1234e-101, 1234.5]),
        (["1.234", "2.345"], None),
        (["1.234", "0,5"], None),
        (["1.234", "0,5", "0.5"], None),
    ],
)
def test_three_digits_behind_a_mark_are_settled_or_refused(read, cells, values):
    text = lines("a;b;y", *(f"0,1;0,2;{cell}" for cell in cells))
    if values is None:
        with pytest.raises(BadInput, match=r"row 2: y is '1\.234', which could mean"):
            read(text)
    else:
        same(read(text).y[:, 0], values)


FIVE = ["0.11,0.92,3.5", "0.32,0.14,1.25", "0.53,0.76,9", "0.74,0.38,4", "0.95,0.55,2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("a,b,y\n", "row 1: there are no runs"),
        ("p,q\n1,2", "headings that name the inputs ('a', 'b')"),
        ("a,c,y\n0,0,1", "row 1: there is no column for the input 'b'"),
        ("a,b,id\n0,0,1", "row 1: there is no column of outputs"),
        ("a,b,a,y\n0,0,0,1", "could both be 'a'"),
        ("a,B (m),B (s),y\n0,0,0,1", "could both be 'b'"),
        ("a,b (log),y\n0,0,1", "no column for the input 'b'"),
        ("a,b,y,y\n0,0,1,2", "two columns are called 'y'"),
        ("a,b,y\n0,0,1\n0.5,,1", "row 3: the input 'b' is blank"),
        ("a,b,y\n0,0,1\n,,1", "row 3: the input 'a' is blank"),
        ("a,b,y\n#REF!,#REF!,#REF!\n0,0,1", "row 2: the input 'a' is '#REF!'"),
        ("a,b,y\n0.1 m,0.2 m,3 N\n0,0,1", "row 2: the input 'a' is '0.1 m'"),
        ("a,b,y\n0,0,1\nsolver crashed\n0,0,1", "row 3: the input 'a' is 'solver crashed'"),
        ("a,b,y,z\n0,0,1,2\na,b,z,y\n0,0,2,1", "row 3: the input 'a' is 'a'"),
        ("a,b,y\n0.123,0,1\n1.002,0,1", "row 3: the input 'a' is 1.002, but"),
        ("a,b,y\n0,1,0,5,3", "row 2: the row has 5 cells under 3 headings"),
        ("a,b,y,z\n0.1,0.2,3,4\n0.1,0.2,1,234.5,", "row 3: the row has 5 cells"),
        ("a b y z\n0.1 0.2 3", "row 2: the row has 3 cells under 4 headings"),
        ("a,b,y,z\n0.1,0.2,3 mm,4", "row 2: the output 'y' is '3 mm'"),
        ("0.1,0.2,3\na,b,y\n0.3,0.4,5", "row 1: this looks like a run"),
        ('a,b,y,note\n0,0,1,"x\n0,1,2,\n1,1,3,5"\n1,0,4,', "enclose what looks like another run"),
        ("run,a,b,y\n1,0,0,1\n#2,0,0,1", "row 3: '#2' could start a comment or a run"),
        (lines("a,b,y", *FIVE, "2.65,2.75,19.75"), "row 7: each number is the sum"),
        (lines("a,b,y", *FIVE, "0.53,0.55,3.95"), "row 7: each number is the mean"),
        (lines("a,b,y,case", *FIVE, "1.00,1.00,77.00,max"), "row 7: the row marked 'max'"),
        ("a,b,y,status\n0,0,1,0\n0,0,1,1", "row 2: status is '0', which does not say"),
        ("a,b,y,check\n0,0,1,PASS\n0,0,9,FAIL", "row 3: check is 'FAIL', yet the run has numbers"),
        ("a,b,y,status\n0,0,1,PASS\n0,0,9,FAIL", "row 2: status is 'PASS', which does not say"),
        ("a,b,y,note\n0,0,1,no errors\n0,0,,failed\n0,0,0,Error: mesh", "row 4: note is 'Error"),
        ("a,b,y,error\n0,0,1,none\n0,0,0,bad mesh", "row 3: error is 'bad mesh', yet"),
        ("a,b,y,reason\n0,0,1,\n0,0,0,diverged", "row 3: reason is 'diverged', yet"),
        ("a,b,y,status\n0,0,1,running", "row 2: status is 'running'"),
        ("a,b,y,weight\n0,0,1,0.250\n0,0,1,0.500", "sums to 0.75"),
        ("a,b,y,weight\n0,0,1,0.250\n0,0,1,0.750\n0,0,1,0.500", "sums to 1.5"),
        (lines("a,b,y,batch", *[*FIVE, "0.53,0.55,3.95,mean"] * 13), "the row marked 'mean'"),
        ({"s": [["a", "b", "y"], [0, 0, 1], [0, 0, datetime.date(2024, 5, 1)]]}, "made a date"),
        ({"s": [["a", "b", "y"], [0, 0, 1], [0, 0, "=A3+1"]]}, "sheet 's', row 3: the output"),
        ({"s": [["a", "b", "y"], [0, 0, "=RAND()"]]}, "sheet 's', row 2: the output"),
        ({t: [["a", "b", "y"], [0, 0, 1]] for t in "st"}, "could each hold the results"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_with_its_place(read, content, message):
    with pytest.raises(BadInput, match=re.escape(message)) as refusal:
        read(content)
    assert re.match(r".*runs\.(csv|xlsx)[,:]", str(refusal.value))


def test_names_match_exactly_first_and_never_across_units(read):
    inputs = Inputs.independent(dict.fromkeys(["T", "t", "=c", "d (m)"], uniform(0, 9)))
    same(read("t,T,'=c,D,y\n1,2,3,4,5", inputs).x, [[2, 1, 3, 4]])
    with pytest.raises(BadInput, match=r"no column for the input 'd \(m\)'"):
        read("t,T,=c,d (mm),y\n1,2,3,4,5", inputs)
    with pytest.raises(BadInput, match="unknown output"):
        read("a,b,P (MW)\n0,0,1", outputs=["P (mW)"])
    with pytest.raises(BadInput, match="could be 'T' or 't'"):
        read("T (K),=c,d,y\n1,2,3,4", inputs)


def test_outputs_are_those_asked_for(read):
    text = lines("a,b,Lift (N),id,odd", "0,0,1,7,1 mm", "0,0,2,8,2")
    results = read(text, outputs=["id", "lift"])
    assert results.outputs == ("id", "lift")
    same(results.y, [[7, 1], [8, 2]])
    with pytest.raises(BadInput, match=r"unknown output 'drag'\. Allowed: Lift \(N\), id, odd"):
        read(text, outputs=["drag"])


def test_integers_constants_and_ranges(read):
    definitions = {
        "n": {"distribution": "integer", "low": 1, "high": 5},
        "g": {"distribution": "constant", "value": 9.80665},
        "k": {"distribution": "gamma", "a": 2},
        "u": {"distribution": "uniform", "low": 0, "high": 2 / 3},
    }
    inputs = Inputs.independent({name: marginal(d, name) for name, d in definitions.items()})
    results = read("n,k,u,y\n5,2.5,0.667,1\n1.0,9,0.1,2", inputs)
    same(results.x, [[5, 9.80665, 2.5, 0.667], [1, 9.80665, 9, 0.1]])
    assert not results.rounding[:, :2].any()
    assert read("n,g,k,u,y\n5,9.81,2,0,1", inputs).outputs == ("y",)
    faults = {"2.5,9.81,1": "a whole number", "6,9.81,1": "from 1 to 5", "2,9.79,1": "9.80665"}
    for row, demand in (faults | {"2,9.81,-0.25": "from 0 to inf"}).items():
        with pytest.raises(BadInput, match=f"row 2: .* must be {demand}"):
            read(f"n,g,k,u,y\n{row},0,1", inputs)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "OK", "Failed: mesh"),
        ("converged", "TRUE", "FALSE"),
        ("success", "1", "0"),
        ("exit code", "0", "139"),
        ("failed", "no", "yes"),
    ],
)
def test_a_number_beside_a_failed_status_is_not_used(read, heading, good, bad):
    results = read(
        lines(f"a,b,y,z,{heading}", f"0,0,1,2,{good}", f"0,0,3,4,{bad}", f"0,0,5,,{bad}")
    )
    same(results.y, [[1, 2], [nan, nan], [nan, nan]])
    assert results.reasons == dict.fromkeys((1, 2), f"{heading} is {bad}")


def test_an_export_reads_back_whatever_its_names(read):
    inputs = Inputs.independent({"reason": uniform(0, 1), "-b": uniform(0, 1)})
    outputs = ("status", "seconds", "id", "weight", "=y")
    why = '=\x1b[31m"bad", see\n# line 2, "x'
    table = [
        [*inputs.names, *outputs, "status_", "reason_", "seconds_"],
        [0.1, 1 / 3, 1, 2, 3, 0.5, "", "failed", why, 1.234],
        [0.2, 0.4, 5, 6, 7, 0.5, "", "failed", "y is nan", ""],
        [0.3, 0.5, 1, 1, 1, 0.0, 1, "failed", "by hand", 2.0],
    ]
    results = read("".join(csv_lines(table)), inputs)
    assert results.outputs == outputs
    same(results.x, [row[:2] for row in table[1:]])
    same(results.y, [[1, 2, 3, 0.5, nan], [5, 6, 7, 0.5, nan], [nan] * 5])
    same(results.seconds, [1.234, nan, 2])
    assert (results.reasons, results.weights) == ({0: why, 1: "y is nan", 2: "by hand"}, None)
    assert read("".join(csv_lines(table)), inputs, ["id"]).reasons == {2: "by hand"}


def test_an_export_of_several_models_is_refused(read):
    head, run = "a,b,model,status,reason,seconds,model_", "0.1,0.2,3,done,,1.5,beam"
    assert read(lines(head, run, run)).outputs == ("model",)
    with pytest.raises(BadInput, match=r"row 3: this is a run of the model 'beam \(set aside\)'"):
        read(lines(head, run, f"{run} (set aside)"))


def test_a_designs_weights_are_told_from_an_output_called_weight(read):
    x, weights = np.random.default_rng(0).random((3, 2)), np.array([0.25, 0.5, 0.25])
    design = [line.rstrip() for line in Points(AB, x, weights).lines()]
    results = read(lines(design[0] + ",y", *(row + ",1" for row in design[1:])))
    same(results.x, x)
    same(results.weights, weights)
    assert results.outputs == ("y",)
    joined = read(lines(design[0] + ",y", *(row + ",1" for row in design[1:] * 2), "0,0,,1"))
    same(joined.weights, [*weights, *weights, nan])
    masses = read("a,b,weight\n0,0,12.5\n0,1,0.5")
    assert (masses.outputs, masses.weights) == (("weight",), None)


def general(value):
    """As a spreadsheet shows a number in eleven characters."""
    if not 1e-4 <= abs(value) < 1e11:
        return f"{value:.5E}"
    return f"{value:.{max(0, 10 - len(str(int(abs(value)))))}f}"


SPELLINGS = {
    "six digits": "{:.6g}".format,
    "three digits": "{:.3g}".format,
    "fixed": "{:.4f}".format,
    "fixed, zeros dropped": lambda value: repr(round(value, 4)),
    "exponent": "{:.5e}".format,
    "every digit": repr,
    "single precision": lambda value: f"{float(np.float32(value)):.12g}",
    "general": general,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("decades", [0.3, 3])
@pytest.mark.parametrize("n", [1, 5, 200])
def test_rounding_bounds_the_error_and_is_not_loose(read, spelling, decades, n):
    rng = np.random.default_rng(n)
    truth = 10 ** (decades * rng.standard_normal(n)) * rng.choice([-1, 1], n)
    cells = [SPELLINGS[spelling](value) for value in truth.tolist()]
    frame = pd.DataFrame({"a": map(float, cells), "y": 1.0})
    for results in (
        read(lines("a,y", *(f"{c},1" for c in cells)), FREE),
        read_results(frame, FREE),
    ):
        error, bound = abs(results.x[:, 0] - truth), results.rounding[:, 0]
        if results.label != "results" or spelling != "general":
            assert (error <= bound).all()
        if n == 200 and spelling not in ("every digit", "general"):
            assert np.median(error / bound) > 0.3


def test_a_round_number_has_its_columns_digits_and_a_batch_its_own(read):
    results = read("a,y\n0.5,1\n0.123457,1\n12.3457,1\n0,1\n1e-05,1", FREE)
    np.testing.assert_allclose(results.rounding[:, 0], [5e-7, 5e-7, 5e-5, 5e-7, 5e-7], rtol=1e-6)
    truth = np.random.default_rng(1).random(64).tolist()
    cells = [f"{value:.6g}" for value in truth[:32]] + list(map(repr, truth[32:]))
    results = read(lines("a,y", *(f"{cell},1" for cell in cells)), FREE)
    assert (abs(results.x[:, 0] - truth) <= results.rounding[:, 0]).all()
    assert results.rounding[32:].max() < 1e-13


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_BYTES", 20, "larger than the limit"),
        ("MAX_ROWS", 4, "limit of 4 rows"),
        ("MAX_COLUMNS", 2, "limit of 2 columns"),
        ("MAX_CELLS", 14, "limit of 14 cells"),
        ("MAX_WORKBOOK_CELLS", 14, "limit of 14 cells for a workbook"),
    ],
)
def test_a_table_past_a_limit_is_refused_before_its_rows_are_read(
    read, monkeypatch, limit, value, message
):
    table = ["a,b,y", "oops,0,1", *FIVE[1:]]
    monkeypatch.setattr(source, limit, value)
    with pytest.raises(BadInput, match=message):
        read({"s": [row.split(",") for row in table]} if "BOOK" in limit else lines(*table))


def test_blocks_leave_no_trace(read, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 1)
    cells = ["1.234"] * 150 + ["diverged"] + ["2.345,5"] * 150
    results = read(lines("a;b;y", *(f"0;1;{cell}" for cell in cells)))
    same(results.y[:, 0], [1234] * 150 + [nan] + [2345.5] * 150)
    assert results.reasons == {150: "diverged"}


DIGITS = ["", "0", "7", "05", "12", "000", "012", "234", "1000", "9876"]
PARTS = (["", "+", "-"], DIGITS, ["", ".", ","], DIGITS, ["", "", "e3", "E-07", "D+2", "e310"])
NUMBERS = st.sampled_from(list(map("".join, itertools.product(*PARTS))))


@SEEDED
@given(
    st.lists(NUMBERS | st.text("01.,e-_ \n%nai", max_size=6), min_size=1, max_size=6)
    | st.lists(st.floats() | st.integers() | st.none(), min_size=1, max_size=6)
)
def test_the_fast_path_equals_the_plain_one(cells):
    fast, plain = ColumnReader(), ColumnReader()
    assert fast.read(cells).tobytes() == plain.read_plainly(cells).tobytes()
    assert fast.texts == plain.texts


PIECES = st.sampled_from(
    [*',,,,;\t \n\n\n"#01.-%', "0.5", "1.234", "1e308", "a", "b", "mean", "nan", "failed", "weight"]
)
CELLS = NUMBERS | PIECES | st.text(max_size=3)
ROWS = st.lists(st.lists(CELLS, max_size=3).map(lambda c: ",".join(["0.5", "1", *c])), max_size=8)


@pytest.mark.slow
@SEEDED
@given(
    st.sampled_from(["", "a,b,y\n", "a b y\n", "y;a;b\n", "a,b,weight,status,y\n", "# a,b,y,z\n"]),
    st.text() | st.lists(PIECES, max_size=40).map("".join) | ROWS.map("\n".join),
)
@pytest.mark.filterwarnings("error")
def test_any_text_gives_runs_or_one_refusal(read, head, body):
    with contextlib.suppress(BadInput):
        results = read((head + body).encode(errors="replace"))
        assert np.isfinite(results.x).all()
        assert (results.rounding >= 0).all()
        assert not np.isinf(results.y).any()
        assert set(results.reasons) == set(np.flatnonzero(np.isnan(results.y).any(axis=1)))
