"""`python -m pipeline study.yaml [overrides]`."""

import os
import random
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from pipeline.cluster.environment import ROOT
from pipeline.config.grid import log_sizes
from pipeline.estimation.settings import EstimateSettings
from pipeline.questions import run

INPUTS = "{a: {distribution: uniform, low: 0, high: 1}}"
MODEL = """import os
def f(a):
    os.system("echo >> {count}")
    with open("factor.txt") as file:
        return float(file.read()) * a
"""


@pytest.fixture
def study(tmp_path):
    """Write a study in a folder of its own, and give its path from the working folder."""
    (tmp_path / "my study").mkdir()

    def write(text, **files):
        for name, content in {"s.yaml": text, **files}.items():
            (tmp_path / "my study" / name).write_text(content, encoding="utf-8")
        return str(Path("my study/s.yaml"))

    return write


@pytest.fixture
def asked(command, study, monkeypatch):
    """The request that a study makes."""
    requests = []
    question = replace(run.QUESTION, answer=lambda each: requests.append(each) or 0)
    monkeypatch.setattr(run, "QUESTION", question)

    def ask(text, *arguments):
        said = command(study(text), *arguments)
        assert said.status == 0, said.err
        return requests[-1]

    return ask


def printed(said, label):
    assert said.status == 0, said.err
    return Path(re.search(rf"^{label}: +(.*)$", said.out, re.MULTILINE)[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        pytest.param("command: estimate\nestimate: {budget: 32, statistics: mean}", id="estimate"),
        pytest.param(
            "grid: {preset: compare, samplers: [lhs], sizes: [8], replicates: 2}\n"
            "grid.reference: {points: 8, replicates: 2}",
            id="comparison",
        ),
    ],
)
def test_from_any_folder_it_finds_one_store_and_repeats_no_run(
    command, study, tmp_path, monkeypatch, keys
):
    # The model counts its runs through a variable, since a file that it names is part of it.
    monkeypatch.setenv("RUNS", str(tmp_path / "count"))
    model = MODEL.format(count="%RUNS%" if os.name == "nt" else "$RUNS")
    text = f"{keys}\ncluster: inline\nmodel: {{target: m.py:f, inputs: in.yaml}}"
    file = study(text, **{"m.py": model, "factor.txt": "3", "in.yaml": INPUTS})
    (tmp_path / "factor.txt").write_text("not this one")
    store = printed(command(file, "report=false"), "Results")
    assert store.parent == tmp_path / "my study/results"
    assert Path.cwd() == tmp_path
    count = (tmp_path / "count").read_text()
    (tmp_path / "other").mkdir()
    for folder, name in (("my study", "s.yaml"), ("other", f"../{file}")):
        monkeypatch.chdir(tmp_path / folder)
        assert printed(command(name, "report=false"), "Results").samefile(store)
    assert (tmp_path / "count").read_text() == count + "\n" * 2  # Each made one check.
    assert "Saved:" in command(f"../{file}", "command=status").out
    assert not (tmp_path / "results").exists()
    # What has changed is named from where the user stands.
    (tmp_path / "my study/factor.txt").write_text("4")
    said = command(f"../{file}", "report=false")
    assert f"{Path('../my study/factor.txt')} has changed" in said.err


@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
def test_the_example_is_the_same_model_as_its_command_line(command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("results"))
    quick = ["cluster=inline", "estimate.budget=32"]
    said = command("examples/study.yaml", *quick)
    assert printed(said, "Report").is_file()
    monkeypatch.chdir("examples")
    model = ["model.command=awk -f beam.awk beam.in", "model.template=beam.in"]
    keys = ["model.inputs=inputs.csv", "band=2%", "estimate.statistics=[mean,q95]", "report=false"]
    typed = command("command=estimate", *model, *keys, *quick)
    assert printed(typed, "Results").samefile(printed(said, "Results"))
    assert typed.out.partition("Results")[0] == said.out.partition("Results")[0]


@pytest.mark.skipif(os.name == "nt", reason="needs a shell script")
def test_a_solver_beside_the_file_gets_its_arguments_as_written(command, study, tmp_path):
    line = r"""./solver --x={{a}},{{a}} '${HOME}' "a b" 'C:\new' \${x}"""
    script = f'#!/bin/sh\nprintf "%s\\n" "$@" > "{tmp_path}/$#"\necho 1\n'
    text = f"command: estimate\nmodel:\n  inputs: {INPUTS}\n  command: {line}\n  ignore: ['5']"
    file = study(text, solver=script)
    (tmp_path / "my study/solver").chmod(0o755)
    said = command(file, "cluster=inline", "estimate.budget=32", "report=false")
    assert said.status == 0, said.err
    first, *rest = (tmp_path / "5").read_text().splitlines()
    assert re.fullmatch(r"--x=([\d.e-]+),\1", first)
    assert rest == ["${HOME}", "a b", r"C:\new", "${x}"]


def test_any_text_survives(asked):
    rng, pieces = random.Random(0), ["\\", "$", "${", "{", "}", "'", '"', " #", ": ", ",", "é", "?"]
    words = ["".join(["x", *rng.choices(pieces, k=6), "x"]) for _ in range(200)]
    words += ["${grid.seed}", "\\${a}", "a\\", "${{a}}", "1.10", "no", "1:30:00", "null"]
    text = "model:\n  command:\n" + "".join(f"  - >-\n    {word}\n" for word in words)
    assert asked(text).settings.model.command == words


def test_values_that_yaml_would_change(asked):
    inputs = "{no: {distribution: categorical, values: [on, off, 1.10, x]}}"
    settings = asked(
        f"model: {{command: [a, 1.10, true], name: 2024-01-01, inputs: {inputs}}}\n"
        "cluster: {kind: slurm, walltime: 1:30:00, account: 1e5}"
    ).settings
    assert (settings.model.command, settings.model.name) == (["a", "1.10", "true"], "2024-01-01")
    assert settings.model.inputs["no"]["values"] == ["on", "off", "1.10", "x"]
    cluster = settings.cluster
    assert (cluster.walltime, cluster.account, cluster.workers) == ("1:30:00", "1e5", 8)


def test_overrides_come_before_the_file_and_that_before_its_presets(asked):
    text = "grid:\n  preset: smoke\n  seed: 3\n  dimensions: [4]\n  sizes: ${log_sizes:10,1e3,5}\n"
    text += "estimate.statistics: {y: [sd]}\ncluster: {preset: address, address: 127.0.0.1:1}"
    request = asked(text, "grid.dimensions=[5]")
    grid, estimate = request.settings.grid, request.section(EstimateSettings)
    assert (grid.seed, grid.dimensions, grid.samplers[0]) == (3, (5,), "mcs")
    assert list(grid.sizes) == log_sizes(10, 1000, 5)
    assert (estimate.seed, estimate.statistics) == (3, {"y": ("sd",)})
    assert request.store.name == "smoke.zarr"
    other = asked(text, "+grid=kd1997", "cluster=inline", "estimate.statistics=[q5]")
    assert (other.settings.grid.seed, other.settings.grid.replicates) == (3, 10)
    assert (other.settings.cluster.kind, other.store.name) == ("inline", "kd1997.zarr")
    assert other.section(EstimateSettings).statistics == ("q5",)
    case = asked("case: cstr\ncase.reference.n: 64").settings.case
    assert (case["name"], case["reference"]) == ("cstr", {"n": 64, "scrambles": 8})
    swept = asked(text, "--multirun", "grid.seed=1,2")
    assert swept.store.name == "smoke-grid.seed=2.zarr"


def test_a_distribution_does_not_inherit_the_bounds_of_the_default(asked):
    grid = asked("grid.distributions:\n  normal: {distribution: normal, mean: 0, sd: 1}")
    found = grid.settings.grid.distributions
    assert found["normal"] == {"distribution": "normal", "mean": 0, "sd": 1}
    assert "lognormal" in found


def test_outputs_are_beside_the_file_unless_an_override_names_them(command, study):
    file = study(f"command: design\nmodel.inputs: {INPUTS}\ndesign: {{n: 4, out: p.csv}}")
    said = command(file)
    assert Path(said.out.rpartition(": ")[0]).samefile("my study/p.csv")
    Path("b.yaml").write_text(INPUTS.replace("a:", "b:"))
    assert command(file, "design.out=p.csv", "model.inputs=b.yaml").status == 0
    assert Path("p.csv").read_text(encoding="utf-8-sig").split()[0] == "b"


def test_a_models_files_in_overrides_start_in_the_working_folder(asked, tmp_path):
    for name in ("run.py", "deck.in", "my study/data.txt"):
        (tmp_path / name).touch()
    model = asked(
        "model.template: deck.in.tpl",
        "model.command=[./solver,run.py,deck.in,'my study/data.txt',-v]",
        "model.files=['my study/mesh/a']",
        "model.ignore=[*.log,logs/a]",
    ).settings.model
    here = [str(tmp_path / name) for name in ("solver", "run.py", "logs/a")]
    assert model.command == [*here[:2], "deck.in", "data.txt", "-v"]
    assert (model.files, model.ignore) == ((str(Path("mesh/a")),), ("*.log", here[2]))
    sampler = "grid.samplers=[{_target_:run.py:g},{_target_:scipy.stats.qmc.Halton}]"
    for target in ("run.py:f", "run:f"):
        settings = asked("band: 1%", f"model.target={target}", sampler).settings
        assert settings.model.target == f"{here[1]}:f"
    targets = [each["_target_"] for each in settings.grid.samplers]
    assert targets == [f"{here[1]}:g", "scipy.stats.qmc.Halton"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(command, tmp_path, encoding):
    (tmp_path / "s.yml").write_text("store: é.zarr\n", encoding=encoding, newline="\r\n")
    assert "store: é.zarr" in command("s.yml", "--cfg", "job").out


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("band: 1%\nestimate:\n  budgte: 3", 3, "Did you mean 'budget'?"),
        ("estimate:\nbudget: 3", 2, "There is estimate.budget"),
        ("hydra: {}", 1, "unknown key 'hydra'"),
        ("case:\n  preset: cstr\n  strats: 2", 3, "Did you mean 'starts'?"),
        ("grid: smok", 1, "Did you mean 'smoke'?"),
        ("band: 1%\nband: 2%", 2, "also given in line 1"),
        ("grid: {seed: 1}\ngrid.seed: 2", 2, "also given in line 1"),
        ("model:\n  inputs:\n    a: 1\n    a: 2", 4, "also given in line 3"),
        ("band: 1%\nestimate.budget: many", 2, "must be a whole number"),
        ("band: 1%\ncommand: estimat", 2, "Did you mean 'estimate'?"),
        ("command: design\nmodel.inputs:\n  a: {distribution: x}", 2, "unknown distribution"),
        (
            f"command: estimate\nmodel:\n  inputs: {INPUTS}\n  template: a/b.in\n"
            f"  command: ['{sys.executable}']",
            4,
            "a/b.in: there is no such file",
        ),
        ("estimate: 3", 1, "must hold keys"),
        ("grid:\n\tseed: 1", 2, "not tabs"),
        ("grid.sizes: [1,000]", 1, "leading zeros"),
        ("grid.sizes: ${log_sizes:10,20}", 1, "smallest,largest,count"),
        ("store: ${oc.env:HOME}/a", 1, "does not fill in"),
        ("store: ???", 1, "still to be filled in"),
        ("report: no", 1, "true or false"),
        ("model.inputs:\n  a: {mean: 1,5}", 2, "decimals with a point"),
        ('model.command: "my solver" in.txt', 1, ">-"),
        ('model.command: "bin\\new"', 1, "takes \\n for another"),
        ("model.command:\n- a\n- {{b}}", 3, ">-"),
        ("model.command: a --colour #fff", 1, "would drop #fff"),
        ("model.command: a \\\n  b", 1, "without a \\"),
        ("model.pattern: !x (.*)", 1, "anchor or a tag"),
        ("band: 1%\n---\nband: 2%", 2, "not valid YAML"),
    ],
)
def test_mistakes_are_refused_with_their_line(command, study, text, line, message):
    said = command(file := study(text))
    assert said.status == 2
    assert said.err.startswith(f"Error: {file}, line {line}: ")
    assert message in said.err
    assert said.err.count("\n") == 1


def test_a_file_that_is_missing_empty_huge_or_not_first(command, study):
    assert "absent.yaml" in command("absent.yaml").err
    assert "must hold keys" in command(study("# nothing")).err
    assert "limited to" in command(study("#" * 200_001)).err
    assert "nested too deeply" in command(study("a: " + "[" * sys.getrecursionlimit())).err
    assert "must be the first" in command("band=0.1", "s.yaml").err


@pytest.mark.parametrize(
    "arguments",
    [
        ['model.command="my dir/solver" in.txt'],
        ["model.command=solver --x={{a}},{{b}}"],
        ["model.command=solver 1,2"],
        ["model.command=solver ${HOME}"],
        ["model.command=solver ${{a}}"],
        ["model.command='ngspice", "-b", "filter.cir'"],  # cmd.exe knows no single quotes.
        ["'model.command=solver", "in.txt'"],
        ["model.command=solver", "in.txt"],
        ["model.command=solver", "-b"],
        ["model.pattern='(.*)' m"],
    ],
    ids=" ".join,
)
def test_commands_that_hydra_refuses_point_to_the_study_file(command, arguments):
    said = command("command=estimate", *arguments)
    assert said.status == 2
    assert "python -m pipeline study.yaml" in said.err
