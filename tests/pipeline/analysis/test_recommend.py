import json

import pandas as pd
import pytest

from pipeline.analysis.recommend import compare, recommend, settling_in_words
from pipeline.analysis.tables import sampler_table, settling_table
from pipeline.analysis.thresholds import thresholds

pytestmark = pytest.mark.filterwarnings("error")


def only(cube, **options):
    (row,) = recommend(cube, [0.01], **options).to_dict("records")
    return row


def test_a_clear_winner(settling_at):
    cube = settling_at(mcs=[160, 170, 180, 190, 200], lhs=[20, 30, 30, 30, 40])
    row = only(cube)
    assert [row[k] for k in ("verdict", "sampler", "tied", "n", "n_high", "saving")] == [
        *("best", "lhs", (), 30, 40, 6)
    ]
    assert row["saving_low"] < 6 < row["saving_high"]
    assert settling_in_words(row).startswith(
        "lhs settles first, at 30 samples. "
        "Median of 5 replicates, 5 of which settled by "
        "40; 6 times fewer than Monte Carlo (90% interval: "
    )


@pytest.mark.parametrize(
    ("replicates", "tied"),
    [
        ({"sobol": [100], "hss": [120]}, ("hss",)),
        ({"sobol": [100], "hss": [130]}, ()),
        ({"sobol": [100], "lhs": [190]}, ("lhs",)),
        ({"sobol": [100], "lhs": [200]}, ()),
        ({"sobol": [100] * 5, "lhs": [140, 150, 150, 160, 170]}, ()),
        ({"sobol": [100] * 5, "lhs": [50, 90, 150, 160, 170]}, ("lhs",)),
        ({"sobol": [200], "hss": [210]}, ()),
    ],
    ids=["near", "apart", "one replicate", "twice", "steady", "overlapping", "rival unconfirmed"],
)
def test_ties(settling_at, replicates, tied):
    row = only(settling_at(**replicates))
    assert (row["verdict"], row["sampler"], row["tied"]) == (
        "tie" if tied else "best",
        "sobol",
        tied,
    )
    assert row["evidence"] == "Deterministic."


def test_between_equals_the_smaller_error_comes_first(settling_at):
    cube = settling_at(mcs=[10], lhs=[10])
    cube.estimate.loc["lhs"] = 1.0
    row = only(cube)
    assert (row["sampler"], row["tied"]) == ("lhs", ("mcs",))
    assert "fewer samples were not tried" in row["evidence"]


@pytest.mark.parametrize(
    ("replicates", "verdict", "words"),
    [
        ({"lhs": [210], "mcs": [None]}, "unconfirmed", "sizes up to 1,050"),
        ({"lhs": [10, None, None], "mcs": [None] * 3}, "nothing settled", "at 1,000 samples"),
    ],
)
def test_nothing_is_recommended_without_confirmed_settling(settling_at, replicates, verdict, words):
    row = only(settling_at(**replicates))
    assert row["verdict"] == verdict
    assert words in row["evidence"]
    assert pd.isna([row["sampler"], row["n"], row["saving"]]).all()


def test_a_confirmed_sampler_beats_an_earlier_one_whose_run_is_short(settling_at):
    cube = settling_at(hss=[20], sobol=[100]).assign(status=("sampler", [0, 1]))
    cube["estimate"] = cube.estimate.where((cube.sampler == "sobol") | (cube.n <= 50))
    assert (only(cube)["sampler"], only(cube)["tied"]) == ("sobol", ())


def test_says_why_it_cannot_judge(settling_at):
    cube = settling_at(lhs=[20])
    centred = cube.assign(estimate=cube.estimate - 1, reference=0.0)
    assert "must be absolute" in only(centred)["evidence"]
    assert only(centred, absolute=True)["n"] == 20
    assert "standard errors" in only(cube.assign(reference_error=0.01))["evidence"]
    assert only(cube.assign(status=2))["verdict"] == "cannot be judged"
    assert recommend(cube.assign(status=3)).empty


def test_the_manifest_says_what_a_label_is(settling_at):
    cube = settling_at(plain=[200] * 5, lhs=[50] * 5)
    samplers = {"plain": {"name": "mcs", "randomised": True}, "lhs": {"randomised": False}}
    row = only(cube.assign_attrs(manifest=json.dumps({"definitions": {"sampler": samplers}})))
    assert row["evidence"].startswith("Deterministic; 4 times fewer")


def test_tables(settling_at):
    cube = settling_at(mcs=[None] * 5, lhs=[200, 300, 400, 500, None], sobol=[100] * 5)
    cube = cube.expand_dims(dimension=[7])
    summary = compare(cube, thresholds(cube, [0.01]))
    assert settling_table(summary)[7].to_dict() == {"mcs": "-", "lhs": "400*", "sobol": "100"}
    assert sampler_table(summary).reset_index().iloc[:, 2:7].values.tolist() == [
        ["sobol", "100", "deterministic", "1 of 1", "over 10 (10 or more)"],
        ["lhs", "400*", "200 to over 1,000", "4 of 5", "over 2.5 (unbounded)"],
        ["mcs", "over 1,000", "over 1,000", "0 of 5", ""],
    ]
