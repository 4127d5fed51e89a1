import numpy as np
import pytest

from cases.pan2014.study import STUDY
from cases.study import map_here
from samplers import sample
from samplers.criteria import CRITERIA
from samplers.errors import BadInput
from samplers.options import build

pytestmark = pytest.mark.filterwarnings("error")


def run(**options):
    return STUDY.run(build(STUDY.settings, options, "case"), map_here)


@pytest.fixture(scope="module")
def dataset():
    return run(
        samplers=["tpsle", "best_of_5_lhs", "sobol_2008"],
        sizes=["16x2", "100x10", "10x21"],
        functions=["branin", "hartman3"],
        seeds=6,
    )


def test_tables_mark_identical_replicates_and_missing_designs(dataset, check_study):
    winners, designs, _, vessels, _, missing = check_study("pan2014", dataset).values()
    assert designs.loc[("100x10", "tpsle"), "note"] == "identical replicates"
    assert designs.loc["100x10", "distinct"].tolist() == [1, 6, 1]
    assert designs.loc[("10x21", "tpsle"), "note"] == "not applicable"
    assert "past its limit" in missing["reason"].item()
    assert np.isnan(designs.loc[("10x21", "tpsle"), "d_min"])
    assert vessels["converged"].tolist() == ["6 of 6", "6 of 6", "1 of 1"]
    for measure, best in [("d_min", "idxmax"), ("CD", "idxmin")]:
        wins = getattr(designs[measure].unstack(), best)(axis=1).value_counts()
        assert wins.index[0] in winners.loc[measure, "most often best"]
        assert winners.loc[measure, "at"] == f"{wins.iloc[0]} of 3 sizes"


def test_stored_criteria_are_those_of_the_samplers_designs(dataset):
    stored = dataset["criteria"].sel(sampler="best_of_5_lhs", size="16x2", replicate=0)
    u = sample("best_of_5_lhs", 16, 2)
    assert stored.values.tolist() == [criterion(u) for criterion in CRITERIA.values()]


def test_tpsle_gives_the_better_metamodel_of_branin(dataset):
    error = dataset["error"].sel(function="branin", measure="nrmse").mean("replicate")
    assert 0 < error.sel(sampler="tpsle") < error.sel(sampler="best_of_5_lhs") < 0.3


def test_figures_marked_reproduced_are(dataset):
    rows = dataset[["published", "obtained", "mark"]].to_dataframe().query("mark == 'reproduced'")
    assert rows["obtained"].tolist() == rows["published"].tolist() == [16, 1, 14]


def test_the_smallest_study(check_study):
    least = run(samplers="sle", sizes="2x1", functions="peaks", seeds=1, points_per_dimension=2)
    _, designs, *_ = check_study("pan2014", least).values()
    assert designs["d_min"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [16]}, "case.sizes: got '16'.*32x3"),
        ({"sizes": ["9000x2"]}, "the points in 9000x2: got 9,000"),
        ({"functions": ["brannin"]}, "Did you mean 'branin'"),
        ({"seeds": 0}, "case.seeds"),
        ({"shape": 0}, "case.shape"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(BadInput, match=message):
        run(**options)
