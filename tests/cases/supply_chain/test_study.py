import numpy as np
import pytest

from cases.study import map_here
from cases.supply_chain.study import STUDY, Settings
from samplers.errors import BadInput


@pytest.fixture(scope="module")
def dataset():
    samplers = ("mcs", "lhs", "hss", "tpsle", "stratified")
    return STUDY.run(Settings(samplers, sizes=(400, 20), replicates=2), map_here)


def test_service_levels_follow_the_theory_of_order_statistics(dataset):
    service, n = dataset["service"].mean("replicate"), dataset["n"]
    position = 0.95 * (n - 1)
    np.testing.assert_allclose(service.sel(sampler="lhs"), (position + 0.5) / n, atol=3e-3)
    np.testing.assert_allclose(service.sel(sampler="mcs"), (position + 1) / (n + 1), atol=6e-3)


def test_plans_approach_the_optimum(dataset):
    gap = abs(dataset["cost"].sel(sampler="lhs") / dataset["optimum"] - 1)
    assert gap.sel(n=400).max() < 0.005 < gap.sel(n=20).min()
    assert dataset["regret"].min() > -1e-9 * dataset["optimum"]


def test_tables_say_what_settles_and_what_gave_no_plan(dataset, check_study):
    tables = check_study("supply_chain", dataset)
    title, settled = next(iter(tables.items()))
    assert title.startswith("Synthetic")
    service = settled.loc[["mcs", "lhs", "tpsle"], "service within 0.005"]
    assert service.tolist() == ["not by 400", "400", "not applicable"]
    gaps = tables["Without a plan"]
    assert gaps.loc[("hss", 20), "infeasible"] == 1
    assert "past its limit" in gaps.loc[("tpsle", 20), "reason"]


@pytest.mark.parametrize("options", [{"sizes": (10**6,)}, {"service_level": 1}, {"cost_band": 0}])
def test_bad_settings(options):
    with pytest.raises(BadInput, match=next(iter(options))):
        Settings(**options)
