"""The interface of formats 1 and 2. Later releases may add to it, and take nothing away.

The lists are frozen: they say what users were told, whatever the docs say today.
"""

import inspect
import runpy
import socket
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

import pipeline
import samplers
from pipeline.estimation.settings import USUAL_SAMPLER
from pipeline.intervals.goal import Goal

QUIET = ("cluster=inline", "report=false")

# Interpolations are resolved.
DEFAULTS = {
    "command": "run",
    "store": None,
    "report": True,
    "band": 0.01,
    "time_limit": None,
    "grid.samplers": [],
    "grid.functions": [],
    "grid.dimensions": [],
    "grid.sizes": [],
    "grid.statistics": ["mean", "variance", "q95"],
    "grid.marginals": ["uniform"],
    "grid.correlations": [0],
    "grid.replicates": 1,
    "grid.seed": 0,
    "grid.ddof": 0,
    "grid.scores": "normal",
    "grid.distributions.uniform.distribution": "uniform",
    "grid.distributions.uniform.low": 0,
    "grid.distributions.uniform.high": 1,
    "grid.distributions.normal.distribution": "normal",
    "grid.distributions.normal.mean": 0.55,
    "grid.distributions.normal.sd": 0.1456201202,
    "grid.distributions.normal.low": 0.1,
    "grid.distributions.normal.high": 1,
    "grid.distributions.lognormal.distribution": "lognormal",
    "grid.distributions.lognormal.log_mean": -1.1512925465,
    "grid.distributions.lognormal.log_sd": 0.3725585757,
    "grid.distributions.lognormal.low": 0.1,
    "grid.distributions.lognormal.high": 1,
    "grid.reference.method": "exact",
    "grid.reference.points": 65536,
    "grid.reference.replicates": 16,
    "model.inputs": None,
    "model.correlation": None,
    "model.name": None,
    "model.outputs": [],
    "model.time_limit": None,
    "model.on_failure": "fail",
    "model.target": None,
    "model.arguments": None,
    "model.vectorised": None,
    "model.batch": None,
    "model.command": None,
    "model.template": None,
    "model.files": [],
    "model.output_file": None,
    "model.pattern": None,
    "estimate.statistics": ["mean", "variance", "q95"],
    "estimate.budget": 100000,
    "estimate.confidence": 0.95,
    "estimate.absolute_band": 0,
    "estimate.rarest": 0.001,
    "estimate.sampler": "scrambled_sobol",
    "estimate.seed": 0,
    "estimate.rule": None,
    "design.sampler": "lhs",
    "design.n": None,
    "design.seed": 0,
    "design.out": None,
    "design.overwrite": False,
}
# Format 2 added these.
DEFAULTS |= {
    "confidence": 0.9,
    "grid.recommend": False,
    "model.results": None,
    "model.failure_codes": None,
    "model.ignore": [],
    "model.noisy": None,
    "model.pilot": None,
    "model.threads": None,
    "model.keep": None,
    "estimate.method": "auto",
    "export.out": None,
    "export.overwrite": False,
    "export.set_aside": False,
}
BATCH = {
    "workers": 8,
    "cores": 1,
    "memory": "4GB",
    "walltime": "01:00:00",
    "queue": None,
    "account": None,
    "host": None,
    "interface": None,
    "python": None,
    "prologue": [],
    "directives": [],
    "log_directory": None,
    "options": {},
    "dashboard": False,
    "wait": 86400,
}
CLUSTERS = {
    "address": {
        "kind": "address",
        "address": None,
        "workers": None,
        "tls_ca_file": None,
        "tls_cert": None,
        "tls_key": None,
        "timeout": 30,
        "wait": 120,
    },
    "inline": {"kind": "inline", "workers": None},
    "local": {"kind": "local", "workers": None, "dashboard": False, "wait": 120, "address": None},
    **{kind: {"kind": kind, **BATCH} for kind in ("slurm", "pbs", "sge", "lsf")},
}
CASES = {
    "cstr": {
        "name": "cstr",
        "band": 0.01,
        "largest": 10000,
        "replicates": 100,
        "reference.n": 65536,
        "reference.scrambles": 8,
        "starts": 4,
        "seed": 0,
    },
    "frey2021": {
        "name": "frey2021",
        "replicates": 100,
        "reference.n": 65536,
        "reference.scrambles": 8,
        "systems": 1000,
        "inputs": list(range(6, 21)),
        "active_sd": 10,
        "polynomials": 200000,
        "seed": 0,
    },
    "lhs_theory": {
        "name": "lhs_theory",
        "samplers": ["mcs", "stratified", "lhs"],
        "sizes": [16, 64, 256],
        "replicates": 20000,
        "seed": 0,
    },
    "pan2014": {
        "name": "pan2014",
        "samplers": ["tpsle", "sle", "best_of_5_lhs", "lhs", "optimised_lhs"],
        "sizes": ["16x2", "32x3", "64x4", "100x6", "100x10"],
        "functions": ["branin", "alpine1", "alpine2", "peaks", "hartman3", "hartman6", "sine_sum"],
        "seeds": 20,
        "seed": 0,
        "points_per_dimension": 16,
        "shape": 0.2,
        "test_points": 2048,
        "tolerance": 0.0001,
        "max_iterations": 30,
    },
    "supply_chain": {
        "name": "supply_chain",
        "samplers": ["mcs", "lhs", "hss", "sobol", "lhs_sobol", "scrambled_sobol"],
        "sizes": [20, 50, 100, 200, 500, 1000, 2000, 5000],
        "replicates": 20,
        "seed": 0,
        "network_seed": 0,
        "service_level": 0.95,
        "cost_band": 0.005,
        "service_band": 0.005,
        "risk_band": 0.02,
    },
}
# The number of estimates in one replicate of each grid; all would take seconds to plan.
GRIDS = {
    "compare": 144,
    "dige2016": 216_000,
    "dige2016_directions": 54_000,
    "dige2016_pairings": 360,
    "dige2016_reference": 45,
    "kd1997": 324_000,
    "kd1997_raw": 12_000,
    "large": 630,
    "modern": 144_900,
    "smoke": 5_760,
}
SAMPLERS = [
    *("mcs", "lhs", "median_lhs", "hss", "leaped_hss", "sobol", "sobol_2008", "scrambled_sobol"),
    *("lhs_hss", "lhs_sobol", "stratified", "best_of_5_lhs", "sle", "tpsle", "scrambled_halton"),
    *("lattice", "latin_supercube", "optimised_lhs", "orthogonal_lhs", "ortho_sobol"),
]
# The runs that each rule takes for three inputs.
RULES = {"quadrature": 13, "quadrature_2m1": 7, "cubature": 21, "qfm": 9, "l36": 36}
EXPORTS = {
    "pipeline": [
        *("compare", "design", "estimate", "open_cube", "recommend", "replay", "thresholds"),
        *("open_runs", "sensitivity"),  # Format 2 added these.
    ],
    "samplers": ["sample"],
}
# All that is exported, or that the docs and notebooks import or call, with its parameters.
SIGNATURES = {
    "pipeline:compare": (
        "model, inputs=None, *, correlation=None, store=None, cluster=None, client=None, **grid"
    ),
    "pipeline:design": "inputs, n, sampler='lhs', *, seed=0, correlation=None",
    "pipeline:estimate": (
        "model, inputs=None, *, band=0.01, correlation=None, store=None, cluster=None, "
        "client=None, **options"
    ),
    "pipeline:open_cube": "path",
    "pipeline:recommend": "cube, bands=(0.01, 0.02, 0.05), *, absolute=False",
    "pipeline:replay": (
        "cube, *, sampler=None, function=None, dimension=None, n, replicate=0, marginal=None, "
        "correlation=None, model=None"
    ),
    "pipeline:thresholds": "cube, bands=(0.01, 0.02, 0.05), *, absolute=False",
    "samplers:sample": "name, n, d, seed=0, **options",
    "samplers.criteria:minimum_distance": "design",
    "samplers.criteria:centred_discrepancy": "design",
    "samplers.criteria:phi_p": "design, p=50",
    "samplers.criteria:potential_energy": "design",
    "samplers.criteria:largest_correlation": "design",
    "samplers.tables.read:read_inputs": "source, correlation=None, scores=None",
    "samplers.inputs:Inputs.independent": "marginals",
    "samplers.inputs:Inputs.transform": "self, u",
    "samplers.inputs:Inputs.pointwise": "self, u",
    "samplers.inputs:Inputs.from_normal": "self, z",
    "samplers.marginals:lognormal": "mean, sd, low=None, high=None",
    "samplers.marginals:normal": "mean, sd, low=None, high=None",
    "samplers.rules.registry:rule": "name",
    "samplers.rules.error_moments:error_moments": "m, degree, r",
    "cases.problem:Problem": "model, inputs=None",
    "cases.robust:chance": "probability, *, at_least=None, at_most=None, output=None",
    "cases.robust:optimise": (
        "problem, bounds, *, minimise='variance', output=None, constraints=(), "
        "method='scrambled_sobol', n=None, options=None, seed=0, starts=1, step=1e-06"
    ),
    "cases.robust:Constraint": (
        "statistic, *, at_least=None, at_most=None, equals=None, output=None"
    ),
    "functions.model:Model": "evaluate, outputs=()",
    "pipeline.analysis.errors:rms_error": "cube",
    "pipeline.analysis.recommend:compare": "cube, found",
    "pipeline.analysis.uniformity:pair_flaws": "cube, pairs, n",
    "pipeline.analysis.verdicts.claim:verdict_table": "parts",
    "pipeline.analysis.verdicts.kd1997:claims": "cube",
    "pipeline.analysis.verdicts.kd1997:hss_lead": "cube",
    "pipeline.report.cube_charts:rms_charts": "errors",
    "pipeline.report.cube_charts:settling_charts": "summary",
    "pipeline.report.figures:draw": "charts, columns=2, height=3.2",
    "pipeline.report.notebook:open_results": "store, made_by",
    "pipeline.report.notebook:choose": "cube, **labels",
    "pipeline.report.notebook:in_full": "table",
    "pipeline.report.notebook:recommendations": "cube, band",
    "pipeline.report.notebook:study_table": "dataset, start",
    "pipeline.report.notebook:samples_needed": "cube, bands, columns='dimension'",
    "pipeline.report.notebook:plot_samples_needed": "cube, bands, columns=2",
    "pipeline.report.notebook:plot_trajectories": "cube, band, columns=2",
    "pipeline.report.notebook:plot_rms_errors": "cube, columns=2",
    "pipeline.report.notebook:plot_uniformity": "cube, sizes",
    "pipeline.report.notebook:plot_pairs": "cube, pairs, n",
    "pipeline.report.notebook:plot_designs": "samplers, n",
    "pipeline.report.notebook:plot_study": "dataset",
}
# Those that format 2 added or widened.
SIGNATURES_2 = {
    "pipeline:design": "inputs, n=None, sampler='lhs', *, seed=0, correlation=None, results=None",
    "pipeline:estimate": (
        "model=None, inputs=None, *, band=0.01, results=None, correlation=None, store=None, "
        "cluster=None, client=None, **options"
    ),
    "pipeline:open_runs": "store, *, set_aside=False",
    "pipeline:recommend": "cube, bands=(0.01, 0.02, 0.05), confidence=0.9, *, absolute=False",
    "pipeline:sensitivity": "store, outputs=None",
    "samplers.rules.registry:rule": "name, where=''",
    "samplers.rules.base:Rule.size": "self, m",
    "samplers.rules.base:Rule.obstacle": "self, m",
    "samplers.rules.base:Rule.nodes": "self, m",
    "samplers.rules.base:Rule.moments": "self, y, m",
    "cases.robust:Optimum": "design, objective, constraints, converged, message, evaluations",
    "pipeline.report.notebook:recommendations": "cube, band, confidence=0.9",
    "pipeline.report.notebook:trust": "cube, band",
    "pipeline.report.notebook:plot_estimate": "store, output",
}


def succeeds(command, *arguments):
    said = command(*arguments)
    assert said.status == 0, said.err
    return said


def composed(command, keys, *arguments):
    """The values that Hydra gives these keys."""
    config = OmegaConf.create(succeeds(command, *arguments, "--cfg", "job").out)
    values = {key: OmegaConf.select(config, key, default="no such key") for key in keys}
    return OmegaConf.to_container(OmegaConf.create(values), resolve=True)


def under(group, keys):
    return {f"{group}.{key}": value for key, value in keys.items()}


@pytest.mark.parametrize(
    ("choice", "defaults"),
    [
        pytest.param([], DEFAULTS | under("cluster", CLUSTERS["local"]), id="config"),
        *(pytest.param([f"cluster={k}"], under("cluster", v), id=k) for k, v in CLUSTERS.items()),
        *(pytest.param([f"+case={k}"], under("case", v), id=k) for k, v in CASES.items()),
    ],
)
def test_every_key_has_its_default_and_is_set_without_a_plus(command, choice, defaults):
    # These are now left unset, which stands for the released value, since naming one says more.
    unset = {"estimate.rarest": Goal().rarest, "estimate.sampler": USUAL_SAMPLER}
    found = composed(command, defaults, *choice)
    assert {k: unset.get(k) if v is None else v for k, v in found.items()} == defaults
    changed = {key: f"value{k}" for k, key in enumerate(defaults)}
    overrides = [f"{key}={value}" for key, value in changed.items()]
    assert composed(command, changed, *choice, *overrides) == changed


def test_estimate_and_design_follow_the_keys_of_the_grid(command):
    expected = {"estimate.seed": 5, "design.seed": 5, "estimate.statistics": ["sd"]}
    assert composed(command, expected, "grid.seed=5", "grid.statistics=[sd]") == expected


@pytest.mark.parametrize("name", CLUSTERS)
def test_every_cluster_is_accepted(command, name):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = f"cluster.address=tcp://127.0.0.1:{own.getsockname()[1]}"
        needed = {"address": [address], "inline": [], "local": []}
        keys = needed.get(name, ["cluster.host=127.0.0.1"])
        said = succeeds(command, "+grid=smoke", "command=plan", f"cluster={name}", *keys)
    assert "results/smoke.zarr" in said.out


@pytest.mark.parametrize("name", GRIDS)
def test_every_grid_is_planned_at_its_size(command, name):
    function = ["grid.functions=[cstr]"] if name == "compare" else []
    said = succeeds(command, f"+grid={name}", "command=plan", "grid.replicates=1", *function)
    assert f"Estimates {GRIDS[name]:,} " in " ".join(said.out.split())


def test_run_status_and_report(command):
    grid = ["+grid=smoke", "grid.samplers=[lhs]", "grid.functions=[linear]", "grid.dimensions=[2]"]
    succeeds(command, *grid, "grid.sizes=${log_sizes:10,1000,3}", "command=run", *QUIET)
    assert pipeline.open_cube("results/smoke.zarr").n.values.tolist() == [10, 100, 1000]
    assert "done 1" in " ".join(succeeds(command, *grid, "command=status").out.split())
    assert not Path("results/smoke.html").exists()
    succeeds(command, *grid, "command=report")
    assert "linear" in Path("results/smoke.html").read_text(encoding="utf-8")
    assert "linear" in Path("results/smoke.csv").read_text(encoding="utf-8")


def test_design_gives_the_points_that_the_release_ran(released, command):
    ran = {tuple(map(float, call.split()[1:])) for call in released("compare").calls}
    succeeds(command, "command=design", "model.inputs=inputs.csv", "design.n=8", "design.out=x.csv")
    written = pd.read_csv("x.csv", float_precision="round_trip")
    for points in (written, pipeline.design("inputs.csv", 8, "lhs")):
        assert list(points) == ["a", "b", "k"]
        assert len(set(map(tuple, points.to_numpy().tolist())) & ran) == 8


def test_python_takes_up_the_stores_of_the_command_line(released):
    store = released("compare")
    grid = {"sizes": [8, 16], "replicates": 2, "reference": {"points": 16, "replicates": 2}}
    cube = pipeline.compare(
        "pair.py:pair", "inputs.csv", samplers=["lhs"], cluster="inline", **grid
    )
    store.assert_values(cube)
    assert len(pipeline.recommend(cube, bands=[0.01])) == 2 * 3
    found = pipeline.thresholds(cube, bands=[0.01, 0.02, 0.05])
    assert found.n_settle.sizes["band"] == found.outcome.sizes["band"] == 3

    store = released("estimate")
    table = pipeline.estimate(
        "smooth.py:smooth", "inputs.csv", band=0.0001, budget=600, cluster="inline"
    )
    assert {"estimate", "low", "high", "verdict", "note", "evaluations", "failures"} <= set(table)
    assert table.estimate.tolist() == pytest.approx(store.stored["estimate"]["data"][0])
    assert not store.new_calls()


def test_python_takes_up_imported_runs(released, command):
    store = released("imported", 2)
    table = pipeline.estimate(inputs="inputs.csv", results="imported.csv", band=0.0001)
    assert table.estimate.tolist() == pytest.approx(store.stored["estimate"]["data"][0])

    keys = ["model.inputs=inputs.csv", "model.results=imported.csv", "design.out=next.csv"]
    succeeds(command, "command=design", *keys)
    for points in (pd.read_csv("next.csv"), pipeline.design("inputs.csv", results="imported.csv")):
        # With the 48 points of the file, they make a Latin hypercube of 96.
        a = pd.concat([pd.read_csv("imported.csv").a, points.a])
        assert sorted((96 * a).astype(int)) == list(range(96))


def test_the_module_is_a_command(released):
    store = released("rule")
    line = [sys.executable, "-m", "pipeline", "command=status", f"store={store.path}"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "is complete" in done.stdout


@pytest.mark.parametrize("package", EXPORTS)
def test_every_name_is_exported(package):
    assert set(EXPORTS[package]) <= set(import_module(package).__all__)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [pytest.param(*each, id=each[0]) for each in (*SIGNATURES.items(), *SIGNATURES_2.items())],
)
def test_only_optional_parameters_are_added(name, parameters):
    def by_position(parameters):
        return [p.name for p in parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD]

    then = inspect.signature(eval(f"lambda {parameters}: None")).parameters
    now = inspect.signature(resolve_name(name)).parameters
    assert by_position(now)[: len(by_position(then))] == by_position(then)
    for old in then.values():
        if old.kind == old.VAR_KEYWORD:
            assert old.kind in [new.kind for new in now.values()]
        else:
            assert now[old.name].kind in (old.kind, old.POSITIONAL_OR_KEYWORD)
            assert old.default is old.empty or now[old.name].default == old.default
    for new in now.values():
        if new.name not in then and new.kind not in (new.VAR_POSITIONAL, new.VAR_KEYWORD):
            assert new.default is not new.empty, f"{new.name} is new, and required"


@pytest.mark.parametrize("name", SAMPLERS)
def test_every_sampler_is_known(name):
    u = samplers.sample(name, n=9, d=2)
    assert u.shape == (9, 2)
    assert ((u > 0) & (u < 1)).all()


def test_the_examples_of_designs_and_inputs(released):
    from samplers.criteria import minimum_distance
    from samplers.tables.read import read_inputs

    released("grid")  # Its inputs.csv comes with it.
    assert round(minimum_distance(samplers.sample("tpsle", n=32, d=3)), 4) == 0.2165
    inputs = read_inputs("inputs.csv", correlation=[("a", "b", 0.4)])
    x = inputs.transform(samplers.sample("lhs", 100, len(inputs)))
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(0.4, abs=0.1)


def test_the_examples_of_rules():
    from cases.systems.cstr import INITIAL
    from samplers.rules.error_moments import error_moments
    from samplers.rules.registry import rule

    quadrature, m = rule("quadrature"), len(INITIAL.inputs)
    x = INITIAL.inputs.from_normal(quadrature.nodes(m))
    moments = quadrature.moments(INITIAL.model.evaluate(x), m)
    assert f"{len(x)} {moments.mean:.2f} {moments.sd:.2f}" == "25 60.21 38.15"
    mean, sd = error_moments(m=9, degree=5, r=0.2)
    assert f"{mean:.2%} {sd:.2%}" == "-4.56% 1.82%"
    assert {name: rule(name).size(3) for name in RULES} == RULES
    assert rule("l36").obstacle(24)


def test_the_example_of_robust_design():
    from cases.problem import Problem
    from cases.robust import chance, optimise
    from functions.model import Model
    from samplers.inputs import Inputs
    from samplers.marginals import lognormal, normal

    def respond(x):
        diameter, load, strength = x.T
        area = np.pi * diameter**2 / 4
        return np.column_stack([area, strength - load / area])

    def rod(diameter):
        inputs = {"d": normal(diameter, 0.1), "load": lognormal(5e4, 1e4), "s": normal(350, 20)}
        return Problem(Model(respond, outputs=("area", "margin")), Inputs.independent(inputs))

    holds = chance(0.99, at_least=0, output="margin")
    best = optimise(
        rod, {"diameter": (10, 30)}, minimise="mean", output="area", constraints=[holds], n=4096
    )
    assert (best.converged, round(best.design["diameter"], 1)) == (True, 17.0)
    assert {"objective", "constraints", "message", "evaluations"} <= set(dir(best))


def test_the_calls_of_the_picture_in_the_readme(released):
    from pipeline.analysis.errors import rms_error
    from pipeline.analysis.recommend import compare
    from pipeline.report.cube_charts import rms_charts, settling_charts
    from pipeline.report.figures import draw

    cube = pipeline.open_cube(released("grid").path).sel(function="linear", statistic="mean")
    ((_, errors),) = rms_charts(rms_error(cube.sel(dimension=2)).squeeze())
    ((_, needed),) = settling_charts(compare(cube, pipeline.thresholds(cube, 0.05)))
    y = replace(errors.y, limits=(1e-5, 0.1))
    charts = [replace(errors, title="A", y=y, shade=(1e-5, 0.05)), replace(needed, title="B")]
    draw(charts, height=3.3).savefig("settling.png", dpi=30)
    assert Path("settling.png").read_bytes().startswith(b"\x89PNG")


def test_the_calls_of_the_notebooks_on_a_grid(released):
    from pipeline.analysis.uniformity import pair_flaws
    from pipeline.analysis.verdicts.dige2016 import THESIS_BANDS
    from pipeline.report import notebook

    cube = notebook.open_results(released("grid").path, made_by="+grid=smoke")
    cube = notebook.choose(cube, sampler=["lhs", "sobol"])
    chosen = notebook.choose(cube, function="linear", statistic="variance")
    assert "sobol" in notebook.samples_needed(chosen, [0.01, 0.05], columns="band").to_html()
    assert "linear" in notebook.recommendations(chosen, 0.05).to_html()
    assert "sobol" in notebook.trust(cube, 0.05).to_html()
    assert {"correlation", "empty"} <= set(pair_flaws(cube, [(1, 2)], 100))
    assert THESIS_BANDS.dimension.values.tolist() == [20, 40, 100, 250, 800]
    for picture in (
        notebook.plot_trajectories(chosen, band=0.05),
        notebook.plot_samples_needed(chosen, [0.05], columns=3),
        notebook.plot_rms_errors(chosen.isel(dimension=-1)),
        notebook.plot_uniformity(cube, sizes=[30, 100]),
        notebook.plot_pairs(cube, [(1, 2)], 100),
        notebook.plot_designs(cube.sampler.values, 32),
    ):
        assert picture.axes[0].has_data()


def test_the_call_of_the_notebook_on_an_estimate(released):
    from pipeline.report import notebook

    assert notebook.plot_estimate(released("skipped", 2).path, "fragile").axes[0].has_data()


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("frey2021", ["Error in the sd", "Hierarchical model"]),
        ("cstr", ["Samples until", "Least variance"]),
        ("pan2014", ["The best sampler", "The pressure vessel"]),
    ],
)
def test_the_calls_of_the_notebooks_on_a_study(released, name, titles):
    from pipeline.report import notebook

    study = notebook.open_results(released(name).path, made_by=f"+case={name}")
    assert notebook.plot_study(study).axes[0].has_data()
    for title in titles:
        assert title in notebook.study_table(study, title).to_html()


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_verdicts(command, monkeypatch, capsys):
    from pipeline.analysis.verdicts.claim import verdict_table
    from pipeline.analysis.verdicts.kd1997 import claims, hss_lead
    from pipeline.report import notebook

    small = ["grid.functions=[linear]", "grid.dimensions=[2]", "grid.marginals=[uniform]"]
    small += ["grid.sizes=[100,200]", "grid.replicates=1", "grid.reference.points=256"]
    succeeds(command, "+grid=kd1997", *small, *QUIET)
    cube = pipeline.open_cube("results/kd1997.zarr").load()
    assert "verdict" in notebook.in_full(verdict_table(claims(cube))).to_html()
    assert {"correlation", "dimension"} <= set(hss_lead(cube).lead.dims)

    # This is `python -m`, without the seconds that a new process takes.
    monkeypatch.setattr(sys, "argv", ["verdicts", "results"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_module("pipeline.analysis.verdicts", run_name="__main__")
    assert "Kalagnanam and Diwekar (1997)" in capsys.readouterr().out
