"""Whatever changes a model's behaviour through its files also changes its answer."""

import functools
import os
import sqlite3
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import pipeline

INPUTS = {"a": {"distribution": "uniform", "low": 0, "high": 2}}
USE = "def f(a): return K * a\n"
AT = "import os, sys\nHERE = os.path.dirname(__file__)\n"
LIB = AT + "sys.path.insert(0, os.path.join(HERE, '..', 'li' + 'b'))\n"

# The text of model/m.py, and the other files. The first of those holds the factor, @.
FUNCTIONS = {
    "a helper beside it": ("from helper import K\n" + USE, {"model/helper.py": "K = @"}),
    "a helper on a changed path": (LIB + "from far import K\n" + USE, {"lib/far.py": "K = @"}),
    "a helper of a helper": (
        LIB + "from far import K\n" + USE,
        {"lib/deep/k.py": "K = @", "lib/far.py": "from deep.k import K"},
    ),
    "an import inside the function": (
        LIB + "def f(a):\n    import late\n    return late.K * a",
        {"lib/late.py": "K = @"},
    ),
    "import_module": (
        LIB + "import importlib\nK = importlib.import_module('dy' + 'n').K\n" + USE,
        {"lib/dyn.py": "K = @"},
    ),
    "a module loaded by its path": (
        AT + "import importlib.util as u\ns = u.spec_from_file_location('k', 'far/k' + '.py')\n"
        "m = u.module_from_spec(s); s.loader.exec_module(m); K = m.K\n" + USE,
        {"far/k.py": "K = @"},
    ),
    "exec": ("exec(open('k.' + 'cfg').read())\n" + USE, {"k.cfg": "K = @"}),
    "runpy": ("import runpy\nK = runpy.run_path('k' + '.py')['K']\n" + USE, {"k.py": "K = @"}),
    "data read on import": ("K = float(open('k.txt').read())\n" + USE, {"k.txt": "@"}),
    "data read in each run": (
        AT + "import numpy\ndef f(a): return numpy.loadtxt(f'{HERE}/k{1}.dat') * a",
        {"model/k1.dat": "@"},
    ),
    "data read in a few runs": (
        "def f(a): return float(open('k' + '.txt').read()) * 16 * a * (1 <= a < 1.125) / 1.0625",
        {"k.txt": "@"},
    ),
    "a table read by pandas": (
        "import pandas\nK = pandas.read_csv('da' + 'ta/k.csv').k[0]\n" + USE,
        {"data/k.csv": "k\n@"},
    ),
    "files found by a pattern": (
        "import glob\nK = sum(float(open(n).read()) for n in glob.glob('data/*.k'))\n" + USE,
        {"data/one.k": "@"},
    ),
    "a script that it runs": (
        "import subprocess as s\ndef f(a): return a * float(s.check_output(['sh', 'k' + '.sh']))",
        {"k.sh": "echo @"},
    ),
    "a script with a space in its name, in a line for a shell": (
        "import os\ndef f(a): return a * float(os.popen('sh \"my k' + '.sh\"').read())",
        {"my k.sh": "echo @"},
    ),
    "the data of a script that it runs": (
        AT + "def f(a): return a * float(os.popen('sh k.sh').read())",
        {"k.dat": "@", "k.sh": "cat {folder}/k.dat"},
    ),
}
# The command, further keys, and the files.
PROGRAMS = {
    "its script": ("sh run.sh {{a}}", {}, {"run.sh": 'awk "BEGIN { print @ * $1 }"'}),
    "a script that its script sources": (
        "sh {folder}/bin/run.sh {{a}}",
        {},
        {
            "bin/k.sh": "K=@",
            "bin/run.sh": '. "$(dirname "$0")/k.sh"\nawk "BEGIN { print $K * $1 }"',
        },
    ),
    "a script behind a wrapper": (
        "./run {{a}}",
        {},
        {"k.awk": "BEGIN { print @ * ARGV[1] }", "run": "#!/bin/sh\nawk -f {folder}/k.awk $1"},
    ),
    "a module of its Python script": (
        sys.executable + " -S {folder}/src/run.py {{a}}",
        {},
        {"src/k.py": "K = @", "src/run.py": "import sys, k\nprint(k.K * float(sys.argv[1]))"},
    ),
    "a file that its template includes": (
        "sh deck",
        {"template": "deck"},
        {"k.inc": "K=@", "deck": '. {folder}/k.inc\nawk "BEGIN { print $K * {{a}} }"'},
    ),
    "a listed file": (
        "sh run.sh {{a}}",
        {"files": ["data"]},
        {"data/k": "@", "run.sh": 'awk "BEGIN { print $(cat d*/*) * $1 }"'},
    ),
    "a tool on the path": (
        "sh run.sh {{a}}",
        {},
        {"bin/factor-k": "#!/bin/sh\necho @", "run.sh": 'awk "BEGIN { print $(factor-k) * $1 }"'},
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "path", list(sys.path))


def write(files, k):
    """An edit keeps the file's size and time, as a quick one may."""
    for name, text in files.items():
        (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("@", str(k)).replace("{folder}", str(Path.cwd())) + "\n")
        path.chmod(0o755)
        os.utime(path, (1e9, 1e9))


def mean(model="model/m.py:f", **keys):
    """Of 16 points, one in each sixteenth of the range."""
    keys = {"statistics": ["mean"], "budget": 256, "band": 0.5, "cluster": "inline"} | keys
    keys["method"] = "replicates"
    return pipeline.estimate(model, INPUTS, **keys).estimate.item()


def check(model, edit, changed, capsys, **keys):
    """The second version gives its own answer, and the first one's runs serve it again."""
    edit(2)
    first = mean(model, **keys)
    capsys.readouterr()
    edit(7)
    assert mean(model, **keys) == pytest.approx(first * 3.5, rel=1e-4)
    said = capsys.readouterr().err
    assert "set aside" in said
    assert changed in said
    edit(2)
    assert mean(model, **keys) == first
    assert "evaluations in" not in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("store", [None, "s.zarr"])
@pytest.mark.parametrize("case", FUNCTIONS)
def test_a_function_depends_on(case, store, capsys):
    text, files = FUNCTIONS[case]
    write({"model/m.py": text}, 0)
    keys = {"store": store, "budget": 256 if "few" in case else 16}
    check(
        "model/m.py:f",
        functools.partial(write, files),
        Path(next(iter(files))).name,
        capsys,
        **keys,
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", PROGRAMS)
def test_a_program_depends_on(case, capsys):
    line, keys, files = PROGRAMS[case]
    model = {"command": line.replace("{folder}", str(Path.cwd())), **keys}
    check(model, functools.partial(write, files), Path(next(iter(files))).name, capsys, budget=4)


def test_a_function_depends_on_its_database(capsys):
    def edit(k):
        Path("k.db").unlink(missing_ok=True)
        with closing(sqlite3.connect("k.db")) as db, db:
            db.execute(f"create table t as select {k} as k")

    text = "import sqlite3\nK, = next(sqlite3.connect('k' + '.db').execute('select k from t'))\n"
    write({"model/m.py": text + USE}, 0)
    check("model/m.py:f", edit, "k.db", capsys, budget=16)


def test_a_function_depends_on_a_zipped_module(capsys):
    def edit(k):
        with zipfile.ZipFile("lib.zip", "w") as archive:
            archive.writestr(zipfile.ZipInfo("zipped.py"), f"K = {k}")

    write({"model/m.py": AT + "sys.path.append('lib' + '.zip')\nfrom zipped import K\n" + USE}, 0)
    check("model/m.py:f", edit, "lib.zip", capsys, budget=16)


def test_a_listed_file_counts_though_python_never_sees_it_opened(capsys):
    write({"model/m.py": AT + "def f(a): return a * float(os.popen('cat ta*').read())"}, 0)
    model = {"target": "model/m.py:f", "files": ["table"]}
    check(model, functools.partial(write, {"table": "@"}), "table", capsys, budget=4)


@pytest.mark.parametrize(
    "text",
    [
        "try: K = float(open('data/new.' + 'k').read())\nexcept OSError: K = 1\n",
        "import os\nK = float(open('data/new.k').read()) if os.path.exists('data/new.k') else 1\n",
        "import glob\nK = max(float(open(n).read()) for n in glob.glob('data/*.k'))\n",
    ],
)
def test_a_file_that_appears_counts(text):
    write({"model/m.py": text + USE, "data/old.k": "1"}, 0)
    first = mean(budget=16)
    write({"data/new.k": "3"}, 0)
    assert mean(budget=16) == pytest.approx(3 * first)


def shifted(a, offset=0):
    return a + offset


class Shifted:
    def __init__(self, offset):
        self.offset = offset
        functools.update_wrapper(self, shifted)

    def __call__(self, a):
        return a + self.offset


def decorated(offset):
    @functools.wraps(shifted)
    def wrapper(a):
        return shifted(a) + offset

    return wrapper


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrap",
    [
        lambda k: functools.update_wrapper(functools.partial(shifted, offset=k), shifted),
        lambda k: functools.partial(shifted, offset=k),
        lambda k: functools.cache(decorated(k)),
        lambda k: np.vectorize(decorated(k)),
        lambda k: Shifted(k).__call__,
        Shifted,
        decorated,
    ],
)
def test_the_state_of_a_wrapper_counts(wrap):
    first = mean(wrap(0), budget=32)
    assert mean(wrap(1000), budget=32) == pytest.approx(first + 1000)


def test_a_comparison_names_the_file_that_changed():
    text, files = FUNCTIONS["a helper on a changed path"]
    write({"model/m.py": text, **files}, 2)
    keys = {"samplers": ["lhs"], "sizes": [4], "replicates": 1, "cluster": "inline"}
    keys |= {"reference": {"points": 2, "replicates": 2}}
    first = pipeline.compare("model/m.py:f", INPUTS, **keys).load()
    pipeline.compare("model/m.py:f", INPUTS, store="s.zarr", **keys)
    write(files, 30)
    second = pipeline.compare("model/m.py:f", INPUTS, **keys).sel(statistic="mean")
    np.testing.assert_allclose(second.estimate, 15 * first.estimate.sel(statistic="mean"))
    with pytest.raises(ValueError, match=r"far\.py has changed"):
        pipeline.compare("model/m.py:f", INPUTS, store="s.zarr", **keys)


def test_what_a_model_writes_is_no_part_of_it(capsys):
    text = "def f(a):\n    with open('in.txt', 'w') as file: file.write(str(a))\n"
    write({"model/m.py": text + "    return float(open('in.txt').read())", "in.txt": "0"}, 0)
    first = mean(budget=16)
    capsys.readouterr()
    write({"in.txt": "5"}, 0)
    assert mean(budget=16) == first
    assert "evaluations in" not in capsys.readouterr().err


def test_an_ignored_file_costs_no_run(capsys):
    write({"model/m.py": "NOTE = open('note.txt').read()\nK = 1\n" + USE, "note.txt": "@"}, 1)
    mean(budget=16)
    capsys.readouterr()
    write({"note.txt": "@"}, 2)
    mean({"target": "model/m.py:f", "ignore": ["note.txt"]}, budget=16)
    assert "evaluations in" not in capsys.readouterr().err


def test_an_edit_during_the_runs_stops_them(monkeypatch):
    from pipeline.runs import cached_model as runs
    from pipeline.runs import jobs

    write({"model/m.py": "def f(a): return a * float(open('k.txt').read())", "k.txt": "2"}, 0)
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    add = runs.Archive.add

    def add_and_edit(self, batch, count=iter(range(1000))):  # noqa: B008
        add(self, batch)
        if next(count) == 5:
            write({"k.txt": "7"}, 0)

    monkeypatch.setattr(runs.Archive, "add", add_and_edit)
    with pytest.raises(ValueError, match=r"k\.txt has changed while f was running"):
        mean(budget=16, store="s.zarr")
    saved = pipeline.open_runs("s.zarr")
    assert len(saved) >= 5
    assert (saved.f == 2 * saved.a).all()


def test_a_new_version_of_a_package_is_reported(capsys):
    sys.path.append(str(Path.cwd() / "site-packages"))
    record = {"site-packages/steam-1.dist-info/METADATA": "Name: steam\nVersion: @.0"}
    write({"model/m.py": "from steam import K\n" + USE, "site-packages/steam.py": "K = 1"}, 0)
    for version in (1, 2):
        write(record, version)
        mean(budget=16, store="s.zarr")
    assert "steam has gone from 1.0 to 2.0" in capsys.readouterr().err


def test_a_model_that_changes_folder_or_prints_on_import_disturbs_nothing(command):
    write({"model/m.py": AT + "print('hello')\nos.chdir(HERE)\nK = 1\n" + USE}, 0)
    Path("inputs.csv").write_text("name,distribution,low,high\na,uniform,0,1\n")
    keys = ("model.target=model/m.py:f", "model.inputs=inputs.csv", "cluster=inline")
    here = Path.cwd()
    said = command("command=estimate", *keys, "estimate.budget=16")
    assert "hello" not in said.out
    assert list(here.rglob("results")) == [here / "results"]
