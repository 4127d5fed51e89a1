"""Categories on their way through the pipeline, and what is said before a run is paid for."""

import re
import warnings
from pathlib import Path

import pandas as pd
import pytest

import pipeline
from pipeline.runs.preview import understood
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal

pytestmark = pytest.mark.usefixtures("shop")

STIFFNESS = {"clay": 1, "soft sand": 10, "=rock": 100}
SHOWN = "as they were understood"


def soils(*names):
    return {"soil": {"distribution": "categorical", "values": names or list(STIFFNESS)}, "b": UNIT}


def runs_of(model, inputs, store="e.zarr", **keys):
    pipeline.estimate(
        model, inputs, method="replicates", budget=48, store=store, cluster="inline", **keys
    )
    return pipeline.open_runs(store)


def write(source):
    Path("m.py").write_text(f"import numpy as np\nK = {STIFFNESS}\n{source}\n")


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("def f(soil, b): return K[soil] + b", {}),
        ("def f(x): return K[x[0]] + x[1]", {}),
        ("def f(x): return K[x['soil']] + x['b']", {}),
        ("def f(x): return [K[soil] for soil in x[:, 0]] + x[:, 1]", {}),
        (
            "def f(soil, b): return sum(k * (soil == s) for s, k in K.items()) + b",
            {"vectorised": True},
        ),
    ],
)
def test_a_function_is_given_a_categorys_text(source, options):
    write(source)
    runs = runs_of({"target": "m.py:f", **options}, soils())
    assert set(runs.soil) == set(STIFFNESS)
    assert runs.f.tolist() == (runs.soil.map(STIFFNESS) + runs.b).tolist()


def test_a_program_is_given_a_categorys_text():
    command = ["sh", "-c", 'printf %s "$0" | wc -c', "{{soil}}", "{{b}}"]
    runs = runs_of({"command": command, "name": "letters"}, soils())
    assert runs.letters.tolist() == runs.soil.str.len().tolist()


@pytest.mark.filterwarnings("ignore:.*earlier version")
def test_other_categories_are_never_served_the_saved_runs():
    write("def f(soil, b): return K.get(soil, -5) + b")
    counted = {"soil": {"distribution": "integer", "low": 0, "high": 2}, "b": UNIT}
    for inputs in (counted, soils(), soils("=rock", "clay", "soft sand"), soils("a", "clay", "c")):
        runs = runs_of("m.py:f", inputs)
        assert runs.f.tolist() == (runs.soil.map(STIFFNESS).fillna(-5) + runs.b).tolist()


def test_a_table_that_used_to_be_misread_does_not_resume_its_store(shop):
    shop.write("return a + b")
    table = "name,distribution,low{},high{}\na,uniform,0,1\nb,uniform,1,3\n"
    Path("inputs.csv").write_text(table.format("", ""))
    shop.compare(store="c.zarr")
    Path("inputs.csv").write_text(table.format(" (P10)", " (P90)"))
    with pytest.raises(BadInput, match="inputs"):
        shop.compare(store="c.zarr")


def test_categories_go_out_as_text_and_come_back(command):
    Path("in.csv").write_text(
        "name,dist,values,low,high\nsoil,categorical,clay;soft sand;=rock,,\n"
    )
    Path("in.csv").write_text(Path("in.csv").read_text() + "b,uniform,,0,1\n")
    said = command("command=design", "model.inputs=in.csv", "design.n=30", "design.out=d.csv")
    assert "soil: 'clay' 33.3%, 'soft sand' 33.3% and '=rock' 33.3%" in said.err
    runs = pd.read_csv("d.csv")
    assert runs.soil.value_counts().to_dict() == {"clay": 10, "soft sand": 10, "'=rock": 10}
    assert pipeline.design("in.csv", 30).soil.tolist() == runs.soil.str.lstrip("'").tolist()
    runs["y"] = runs.soil.str.lstrip("'").map(STIFFNESS)
    runs.to_csv("r.csv", index=False)
    given = ("model.inputs=in.csv", "model.results=r.csv", "store=e.zarr")
    said = command("command=estimate", *given, "estimate.method=replicates")
    assert SHOWN in said.err
    assert re.search(r"y +mean .* 37 ", said.out)
    assert "lhs" in said.out
    back = pipeline.open_runs("e.zarr")
    assert back.soil.map(STIFFNESS).tolist() == back.y.tolist()
    for wrong in ("silt", "1", ""):
        runs.loc[0, "soil"] = wrong
        runs.to_csv("r.csv", index=False)
        with pytest.raises(BadInput, match=r"row 2: the input 'soil' is .* one of clay, soft sand"):
            pipeline.estimate(inputs="in.csv", results="r.csv")


def test_failures_name_the_category():
    write("def f(soil, b): return b / (soil != 'clay')")
    with pytest.warns(UserWarning, match="left out"):
        runs_of({"target": "m.py:f", "on_failure": "skip"}, soils())
    assert set(pd.read_csv("e.failures.csv").soil) == {"clay"}


@pytest.mark.system
def test_the_inputs_are_shown_once_and_only_before_new_runs(shop, command):
    shop.write("import sys; print('RUN', file=sys.stderr); return a + b")
    estimate = ("command=estimate", *shop.KEYS, "band=1e-9")
    assert SHOWN in command("command=plan", *shop.KEYS, *shop.GRID).err
    for arguments in [(*estimate, "estimate.budget=32"), (*estimate, "estimate.budget=128")]:
        err = command(*arguments).err
        assert err.count(SHOWN) == 1
        assert re.search(r"(?s)b +uniform +2 +0\.57735 +1\.1 +2\.9\n.*RUN", err)
        assert SHOWN not in command(*arguments).err
    assert command(*shop.KEYS, *shop.GRID).err.count(SHOWN) == 1
    assert SHOWN not in command(*shop.KEYS, *shop.GRID).err
    built_in = ("grid.functions=[cstr]", "estimate.budget=32", "cluster=inline")
    assert SHOWN not in command("command=estimate", *built_in).err


def test_hundreds_of_inputs_are_shown_in_a_few_lines():
    assert "x1, x2 and 298 more" in understood(Inputs.identical(UNIT, 300)).splitlines()[-1]
    lines = understood(Inputs.independent({f"x{j}": normal(j, 1) for j in range(300)})).splitlines()
    assert (len(lines), lines[-1]) == (33, "and 270 more inputs, which command=plan lists.")
    assert "999999.99835" in understood(Inputs.independent({"x": normal(1e6, 1e-3)}))


def test_flawed_designs_are_warned_of_once_for_each_sampler(shop):
    many = {f"x{j}": UNIT for j in range(40)}
    with pytest.warns(UserWarning, match="in this design of 100 points, 105 pairs"):
        pipeline.design(many, 100, "hss")
    write("def f(x): return x.sum(axis=-1)")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shop.compare("m.py:f", many, samplers=["lhs", "hss"], sizes=[50, 100])
    (message,) = [str(each.message) for each in caught if "collinear" in str(each.message)]
    assert message.startswith("in the hss design of 100 points, 105 pairs")
    switch = {"a": UNIT, "b": {"distribution": "bernoulli", "p": 0.5}}
    with pytest.warns(UserWarning, match=r"'a' with 'b' is 0\.59, where 0\.7"):
        runs_of("m.py:f", switch, correlation=[("a", "b", 0.7)])
