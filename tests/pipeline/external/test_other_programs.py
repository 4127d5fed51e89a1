"""Results from R, NetLogo and spreadsheets, flags of failure, and points that come twice."""

import warnings

import numpy as np
import openpyxl
import pytest

from pipeline.external.imported import ImportedRuns
from pipeline.external.results_file import read_noisy_results, read_results
from pipeline.runs.settings import DesignSettings
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import marginal, uniform

AB = Inputs.independent({"a": uniform(0, 1), "b": uniform(0, 1)})
X = np.random.default_rng(0).random((200, 2)).round(5)
FEW = [(a, b, round(a + b, 5)) for a, b in X[:6].tolist()]
PREAMBLE = """\
"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"herd.nlogo"
"grazing"
"03/02/2031 10:11:12:131 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""


@pytest.fixture
def saved(tmp_path):
    def save(head, rows, mark=",", cell="{}"):
        lines = [head, *(mark.join(map(cell.format, row)) for row in rows)]
        (path := tmp_path / "runs.csv").write_text("\n".join(lines) + "\n")
        return path

    return save


@pytest.mark.parametrize(
    ("heading", "bad", "good"),
    [
        *(("failed_flag", 1, 0), ("Error Flag", 1, 0), ("solver_failed", "TRUE", "FALSE")),
        *(("timed out", 1, 0), ("not_converged", 1, 0), ("converged_flag", 0, 1), ("run_ok", 0, 1)),
    ],
)
def test_a_flag_fails_its_runs(heading, bad, good, saved):
    rows = [(a, b, *((0, bad) if k == 2 else (y, good))) for k, (a, b, y) in enumerate(FEW)]
    runs = read_results(saved(f"a,b,y,{heading}", rows), AB)
    assert runs.outputs == ("y",)
    assert runs.reasons == {2: f"{heading} is {bad}"}
    assert np.isnan(runs.y[:, 0]).tolist() == [k == 2 for k in range(6)]


def test_a_flag_that_may_be_a_result_is_pointed_out(saved):
    path = saved("a,b,y,failure", [(*row, k % 2) for k, row in enumerate(FEW)])
    with pytest.warns(match="whatever the column 'failure' says"):
        assert not read_results(path, AB).reasons
    with warnings.catch_warnings(action="error"):
        assert read_results(path, AB, ["failure"]).y.sum() == 3


def two_cases(x, shift=10):
    cases = enumerate(["dry", "wet"])
    rows = [(a, b, round(a + b + k * shift, 5), case) for k, case in cases for a, b in x.tolist()]
    return "run,a,b,y,season", [(k, *row) for k, row in enumerate(rows)]


def test_one_point_with_two_results_is_refused(saved):
    with pytest.raises(BadInput, match=r"row 8: .* of row 2, .* 'season' differs too: 'wet' and"):
        read_results(saved(*two_cases(X[:6])), AB)


def test_round_off_and_chance_are_no_disagreement(saved):
    assert len(read_results(saved(*two_cases(X[:6], shift=2e-5)), AB)) == 12
    coarse = np.column_stack([X.round(1), X.sum(axis=1)])
    assert len(read_results(saved("a,b,y", coarse), AB)) == 200


def test_of_noisy_repeats_any_may_count_whatever_the_order(saved):
    head, rows = two_cases(X)
    counted = []
    for each in (rows, rows[::-1]):
        runs = read_noisy_results(saved(head, each), AB, (), None)
        repeats = ImportedRuns(runs, AB, DesignSettings()).recognised.repeats
        counted.append(sorted(np.delete(runs.y[:, 0], repeats)))
    assert counted[0] == counted[1]
    assert len(counted[0]) == 200
    assert 70 < (np.array(counted[0]) > 5).sum() < 130


def test_the_command_line_says_that_results_are_noisy(saved, command, tmp_path):
    (tmp_path / "in.csv").write_text("name,low,high\na,0,1\nb,0,1\n")
    keys = "command=estimate", "model.inputs=in.csv", f"model.results={saved(*two_cases(X[:20]))}"
    keys += "report=false", "cluster=inline", "estimate.statistics=[mean]"
    assert "model.noisy=true" in command(*keys).err
    assert command(*keys, "model.noisy=true").status == 0


@pytest.mark.parametrize("mark", [" ", "\t", ","])
@pytest.mark.parametrize(("quote", "label"), [('"', '"{}"'), ('"', '"case {}"'), ("", "{}")])
def test_the_row_names_of_r_are_passed_over(mark, quote, label, saved):
    head = mark.join(f"{quote}{name}{quote}" for name in "aby")
    rows = [(label.format(k + 1), *row) for k, row in enumerate(FEW)]
    runs = read_results(saved(head, [*rows[:-1], (*rows[-1][:-1], "NA")], mark), AB)
    assert (runs.outputs, runs.x.tolist()) == (("y",), X[:6].tolist())
    np.testing.assert_equal(runs.y[:, 0], [*(y for _, _, y in FEW[:-1]), np.nan])


def test_so_they_are_if_lines_end_in_spaces(saved):
    rows = [(f'"{k + 1}"', *row, " ") for k, row in enumerate(FEW)]
    assert read_results(saved('"a" "b" "y"  ', rows, " "), AB).x.tolist() == X[:6].tolist()


@pytest.mark.parametrize("cell", ["{}", '"{}"'])
def test_a_last_column_without_a_heading_is_not_taken_for_that(cell, saved):
    with pytest.raises(BadInput, match="4 cells under 3 headings"):
        read_results(saved("id,a,b", [(k + 1, *row) for k, row in enumerate(FEW)], ",", cell), AB)


def experiment(saved, steps, soil=lambda k: "clay"):
    head = PREAMBLE + '"[run number]","a","b","soil","fence","[step]","count sheep"'
    rows = [
        (k + 1, a, b, f'""{soil(k)}""', 3, step, 100 * k + step)
        for step in steps
        for k, (a, b, _) in enumerate(FEW)
    ]
    return saved(head, rows, cell='"{}"')


def test_netlogo_gives_the_last_step_of_each_run(saved):
    with warnings.catch_warnings(action="error"):
        final = read_results(experiment(saved, [50]), AB)
    with pytest.warns(match="Only its last is used, which is step 50"):
        every = read_results(experiment(saved, [0, 25, 50]), AB)
    for runs in (final, every):
        assert (runs.outputs, runs.x.tolist()) == (("count sheep",), X[:6].tolist())
        assert runs.y[:, 0].tolist() == [50, 150, 250, 350, 450, 550]
    assert read_results(experiment(saved, [50]), AB, ["[step]"]).y.tolist() == [[50]] * 6


def test_what_netlogo_varies_should_be_an_input(saved):
    path = experiment(saved, [50], lambda k: ["clay", "sand"][k % 2])
    with pytest.warns(match="varies 'soil'"):
        read_results(path, AB)
    soil = marginal({"distribution": "categorical", "values": ["clay", "sand"]}, "soil")
    inputs = Inputs.independent({"a": uniform(0, 1), "b": uniform(0, 1), "soil": soil})
    assert read_results(path, inputs).x[:, 2].tolist() == [0, 1] * 3


def test_other_files_of_netlogo_are_refused(saved):
    with pytest.raises(BadInput, match="another run has this run's number"):
        read_results(experiment(saved, [0, 1, 0, 1]), AB)
    with pytest.raises(BadInput, match="not the table output"):
        read_results(saved(PREAMBLE + "[run number],1,2", [("a", 0.1, 0.2), ("b", 0.3, 0.4)]), AB)


def test_only_the_sheet_that_is_read_is_warned_of(tmp_path):
    book = openpyxl.Workbook()
    for sheet, head in ((book.active, "aby"), (book.create_sheet("other"), "uvw")):
        for row in (list(head), *FEW):
            sheet.append(row)
        sheet.row_dimensions[4].hidden = True
    book.save(tmp_path / "runs.xlsx")
    with pytest.warns(match="'Sheet': hidden rows .*: 4") as caught:
        assert len(read_results(tmp_path / "runs.xlsx", AB)) == 6
    assert len(caught) == 1
