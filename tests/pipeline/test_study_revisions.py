"""A study's saved work follows the revisions of what it used."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from cases import released
from cases.registry import PROBLEMS, STUDIES
from cases.systems import cstr
from pipeline import open_cube
from pipeline.store.dataset import DatasetStore
from pipeline.study import Case
from samplers.base import Sampler, Stream
from samplers.latin import LatinHypercube
from samplers.registry import SAMPLERS
from samplers.rules.base import Rule
from samplers.rules.cubature import Cubature
from samplers.rules.registry import RULES
from samplers.usage import recording

RELEASED = ("cstr", "frey2021", "pan2014", "lhs_theory", "supply_chain")
REFERENCE = "reference: {n: 64, scrambles: 2}"
SMALL = {
    "cstr": f"largest: 20, replicates: 2, starts: 1, budget: 0, {REFERENCE}",
    "frey2021": f"replicates: 1, systems: 2, inputs: [6], polynomials: 10, {REFERENCE}",
    "pan2014": "samplers: [sle, lhs], sizes: [8x2], functions: [peaks], seeds: 1, "
    "max_iterations: 1, points_per_dimension: 4",
    "lhs_theory": "replicates: 4, sizes: [16]",
    "supply_chain": "samplers: [lhs, mcs], sizes: [20], replicates: 1",
}


def settings(name):
    return yaml.safe_load(f"{{{SMALL[name]}}}")


@pytest.fixture
def study(command):
    """Run a small study, and give what it said and how many pieces it wrote."""

    def run(name, *more):
        def pieces():
            return {(file, file.stat().st_mtime_ns) for file in Path().glob("*/*/.pieces/*")}

        flat = pd.json_normalize(settings(name)).to_dict("records")[0]
        keys = [f"case.{key}={value}" for key, value in flat.items()]
        before = pieces()
        said = command(f"+case={name}", "cluster=inline", "report=false", *keys, *more)
        assert said.status == 0, said.err
        return said.out + said.err, len(pieces() - before)

    return run


def as_released(store):
    """Take from a store what format 1 did not record, and give it that format's fixed marks."""
    for file in store.glob(".pieces/*.npz"):
        with np.load(file) as saved:
            arrays = {name: saved[name] for name in saved if name != ".revisions"}
        np.savez(file, **arrays)
    dataset = open_cube(store).drop_vars("tolerance").drop_encoding()
    dataset["mark"].values[:] = "reproduced"
    target = DatasetStore(store, dataset.attrs["case"])
    del dataset.attrs["revisions"], target.attributes["revisions"]
    target.save(dataset, dataset.attrs["settings"])


@pytest.mark.parametrize("name", STUDIES)
def test_a_piece_records_all_that_it_runs(name):
    """The truth comes from the interpreter, which sees every call however it was reached."""
    samplers = {resolve_name(path): f"sampler {each}" for each, path in SAMPLERS.items()}
    functions = {}
    for each, path in PROBLEMS.items():
        evaluate = getattr(found := resolve_name(path), "model", found).evaluate
        code = getattr(getattr(evaluate, "__wrapped__", evaluate), "__code__", None)
        functions.setdefault(code, set()).add(f"function {each}")

    def watched(work, item):
        ran = []

        def see(frame, event, _):
            if frame.f_code in functions:
                ran.append(functions[frame.f_code])
            elif frame.f_code is Sampler.draw.__code__:
                ran.append({samplers[type(frame.f_locals["self"])]})
            elif frame.f_code is Rule.nodes.__code__:
                ran.append({f"rule {k}" for k, v in RULES.items() if v == frame.f_locals["self"]})

        tracer = sys.gettrace()
        sys.settrace(see)
        try:
            with recording() as used:
                result = work(item)
        finally:
            sys.settrace(tracer)
        assert ran
        assert all(names & used.keys() for names in ran), item
        if name in RELEASED:
            assert released.revisions(work.__name__, item).keys() >= used.keys()
        return result

    case = Case.from_config({"name": name, **settings(name)})
    case.study.run(case.settings, lambda work, items: [watched(work, item) for item in items])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "concerned"),
    [("cstr", 2), ("frey2021", 3), ("pan2014", 3), ("lhs_theory", 1), ("supply_chain", 1)],
)
def test_a_revised_sampler_costs_only_its_own_pieces(study, monkeypatch, name, concerned):
    study(name)
    store, points = Path(f"results/{name}.zarr"), LatinHypercube.points
    before = open_cube(store)
    monkeypatch.setattr(LatinHypercube, "revision", 2)
    monkeypatch.setattr(LatinHypercube, "points", lambda s, n, d, _: points(s, n, d, Stream(9)))
    assert "'lhs' has changed from revision 1 to 2" in study(name, "command=status")[0]

    said, written = study(name)
    assert written == concerned
    assert said.count("The sampler 'lhs' has changed from revision 1 to 2.") == 1
    assert "Nothing to compute" not in said
    after = open_cube(store).drop_vars("seconds", errors="ignore")
    assert not after.equals(before.drop_vars("seconds", errors="ignore"))
    assert json.loads(after.attrs["revisions"])["sampler lhs"] == 2
    said, written = study(name)
    assert (written, "Nothing to compute" in said) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("is_released", [False, True])
def test_a_revised_rule_or_system_costs_only_its_own_pieces(study, monkeypatch, is_released):
    def rerun():
        if is_released:
            as_released(Path("results/cstr.zarr"))
        return study("cstr")

    study("cstr")
    monkeypatch.setattr(type(RULES["l36"]), "revision", 2)
    said, written = rerun()
    assert (written, "Nothing to compute" in said) == (0, True)

    with monkeypatch.context() as patch:
        patch.setattr(Cubature, "revision", 2)
        said, written = rerun()
    assert (written, "The rule 'cubature' has changed" in said) == (1, True)

    study("cstr")
    model = replace(cstr.ROBUST.model, revision="b")
    monkeypatch.setattr(cstr, "ROBUST", replace(cstr.ROBUST, model=model))
    said, written = rerun()
    # Two scrambles and eight trajectories, but none of the searches.
    assert (written, "The function 'cstr_robust' has changed" in said) == (10, True)


@pytest.mark.slow
def test_fixed_marks_are_checked_in_a_report_and_replaced_by_a_rerun(study):
    store = Path("results/cstr.zarr")
    study("cstr")
    checked = open_cube(store)
    assert "not reproduced" in checked["mark"]
    as_released(store)
    study("cstr", "command=report")
    assert pd.read_csv("results/cstr.csv")["mark"].tolist() == checked["mark"].values.tolist()
    assert "<td>not reproduced</td>" in Path("results/cstr.html").read_text()
    assert study("cstr")[1] == 0
    xr.testing.assert_equal(open_cube(store), checked)
