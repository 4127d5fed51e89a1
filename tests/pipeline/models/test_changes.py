"""A harmful change to a model never leaves a stale number, and a harmless one costs only checks.

Each model gives K * (a + b). `@` stands for K in the tables, and goes from 2 to 30.
"""

import os
import shutil
import sqlite3
import sys
from pathlib import Path

import pytest

import pipeline
from pipeline.models.identity import places
from pipeline.runs.check import MOST_RUNS, POINTS_AFTER_EDIT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ResourceWarning")]

INPUTS = {
    "a": {"distribution": "uniform", "low": 1, "high": 2},
    "b": {"distribution": "uniform", "low": 0, "high": 1},
}
RUNS = 16
HEAD = "import glob, os, random, sqlite3, subprocess\n"
COUNT = "with open('{top}/calls', 'a') as log: log.write('.')"
SHELL = 'printf . >> {top}/calls\nawk "BEGIN { printf \\"%.15g\\", $K * ($1 + $2) }"'


def function(k, *lines, top=""):
    """The files of a function in which K is the expression `k`."""
    body = "".join(f"    {line}\n" for line in (COUNT, *lines, f"return {k} * (a + b)"))
    return {"m.py": f"{HEAD}{top}\ndef f(a, b):\n{body}"}


def program(line):
    """The files of a program, in which `line` sets K."""
    return {"run.sh": f"{line}\n{SHELL}"}


def read(name):
    """Neither the name nor its parts stand in the model's text."""
    return f"float(open(os.path.expanduser({name[::-1]!r}[::-1])).readline())"


def unseen(name):
    """Python does not see the file opened either, as with h5py and netCDF4."""
    return f"float(subprocess.check_output('cat $(echo {name[::-1]} | rev)', shell=True))"


def database(k, held=[]):  # noqa: B006  # The writer stays open.
    held.append(db := sqlite3.connect("k.db"))
    db.executescript(
        f"pragma journal_mode = wal; drop table if exists t;create table t as select {k} as k"
    )


REWRITE = "text = open('k.txt').read(); open('k.txt', 'w').write(text)"
SCRIPT = f"import sys\n{COUNT}\nprint(K * (float(sys.argv[1]) + float(sys.argv[2])))\n"
PYTHON = {"command": f"{sys.executable} -S {{here}}/bin/run.py {{{{a}}}} {{{{b}}}}"}

# The files, and keys under `model`. A name that starts with $ is an environment variable.
HARMFUL = {
    "a constant": (function("@"), {}),
    "a default": (function("k()", top="def k(value=@): return value"), {}),
    "a helper": (function("helper.K", top="import helper") | {"helper.py": "K = @"}, {}),
    "a docstring that is read": (function("float(k.__doc__)", top="def k(): '@'"), {}),
    "a comment that is read": (
        function("float(open('m.py').read().split(chr(35))[1].split()[0])", top="# @"),
        {},
    ),
    "a data file": (function(read("k.txt")) | {"k.txt": "@"}, {}),
    "a variable": (function("float(os.environ['FACTOR'])") | {"$FACTOR": "@"}, {}),
    "a variable with a built name": (function("float(os.getenv('K' + 'X'))") | {"$KX": "@"}, {}),
    "the task of an array job": (
        function("float(os.environ['SLURM_ARRAY_TASK_ID'])") | {"$SLURM_ARRAY_TASK_ID": "@"},
        {},
    ),
    "a variable that seems idle": (
        function("float(os.environ['MY_THREADS'])") | {"$MY_THREADS": "@"},
        {},
    ),
    "a file under ~/.config": (function(read("~/.config/k")) | {"~/.config/k": "@"}, {}),
    "a file under ~/.cache": (function(read("~/.cache/k")) | {"~/.cache/k": "@"}, {}),
    "a file that is written again": (function(read("k.txt"), REWRITE) | {"k.txt": "@"}, {}),
    "a listed file that is written again": (
        function(read("k.txt"), REWRITE) | {"k.txt": "@"},
        {"files": ["k.txt"]},
    ),
    "a file that the first run touches": (
        function(read("k.txt"), "os.utime('k.txt')") | {"k.txt": "@"},
        {},
    ),
    "a file that is wrongly ignored": (
        function(read("k.txt")) | {"k.txt": "@"},
        {"ignore": ["k*"]},
    ),
    "a database whose writer is open": (
        function("next(sqlite3.connect('k.db').execute('select k from t'))[0]")
        | {"k.db": database},
        {},
    ),
    "a file that Python does not open": (function(unseen("k.h5")) | {"k.h5": "@"}, {}),
    "a file that a child process opens": (
        function(
            "float(os.read(pipe[0], 9))",
            "pipe = os.pipe()",
            f"if not (pid := os.fork()): os.write(pipe[1], b'%g' % {read('k.dat')}); os._exit(0)",
            "os.waitpid(pid, 0)",
        )
        | {"k.dat": "@"},
        {},
    ),
    "the newest of several folders": (
        function("float(open(max(glob.glob('v*/k'), key=len)).read())") | {"v@/k": "@"},
        {},
    ),
    "a file's name": (function("float(max(os.listdir('d'), key=len))") | {"d/@": "."}, {}),
    "one output of two": (function("1, " + unseen("k.h5")) | {"k.h5": "@"}, {}),
    "a seeded noisy model": (
        function("random.uniform(0.99, 1.01) * " + unseen("k.h5")) | {"k.h5": "@"},
        {},
    ),
    "a noisy model that cannot be seeded": (
        function("random.SystemRandom().uniform(0.99, 1.01) * " + unseen("k.h5")) | {"k.h5": "@"},
        {},
    ),
    "a program's script": (program("K=@"), {}),
    "a program's variable": (program("K=$(env | sed -n s/^KX=//p)") | {"$KX": "@"}, {}),
    "a program's library": (program("K=$(cat {here}/lib/*)") | {"lib/libk.so": "@"}, {}),
    "a program's settings": (program("K=$(cat ~/.config/k)") | {"~/.config/k": "@"}, {}),
    "a script's module with a built name": (
        {"bin/run.py": "K = __import__('k' + 'x').K\n" + SCRIPT, "bin/kx.py": "K = @"},
        PYTHON,
    ),
    "a script's module on a changed path": (
        {
            "bin/run.py": "import sys; sys.path.append('{here}/lib')\nfrom kx import K\n" + SCRIPT,
            "lib/kx.py": "K = @",
        },
        PYTHON,
    ),
}

PLAIN, HELPED = function("2"), function("helper.K", top="import helper") | {"helper.py": "K = 2"}
LATE = function("__import__('la' + 'te').K", "import sys; sys.path.append('{here}/lib')")
DATA = function(read("k.txt")) | {"k.txt": "2"}
SCRIPTED = {"bin/run.py": "from kx import K\n" + SCRIPT, "bin/kx.py": "K = 2"}
UNCHANGED = {"unchanged": True}


def edited(files, name, old, new):
    assert old in files[name]
    return {name: files[name].replace(old, new)}


def copy_project(_):
    shutil.copytree(Path.cwd(), "../copy")
    os.chdir("../copy")


def move_project(_):
    Path.cwd().rename("../moved")
    os.chdir("../moved")


def copy_and_edit_the_original(_):
    copy_project(_)
    Path("../project/k.txt").write_text("30")


# The files before, what is written then, keys for both commands, and keys for the second.
HARMLESS = {
    "nothing": (PLAIN, {}, {}, {}),
    "the same text again": (DATA, DATA, {}, {}),
    "a comment": (PLAIN, edited(PLAIN, "m.py", "(a + b)", "(a + b)  # Twice."), {}, {}),
    "a docstring": (PLAIN, edited(PLAIN, "m.py", "b):\n", "b):\n    'Twice.'\n"), {}, {}),
    "a module's docstring": (PLAIN, {"m.py": '"""A model."""\n' + PLAIN["m.py"]}, {}, {}),
    "blank lines": (PLAIN, edited(PLAIN, "m.py", "\n", "\n\n"), {}, {}),
    "brackets and breaks": (PLAIN, edited(PLAIN, "m.py", "(a + b)", "((a\n+b))"), {}, {}),
    "tabs": (PLAIN, edited(PLAIN, "m.py", "    ", "\t"), {}, {}),
    "other quotes": (PLAIN, edited(PLAIN, "m.py", "'", '"'), {}, {}),
    "Windows' line ends": (PLAIN, edited(PLAIN, "m.py", "\n", "\r\n"), {}, {}),
    "a helper's comment": (HELPED, {"helper.py": "K = 2  # Two."}, {}, {}),
    "a late import's comment": (LATE | {"lib/late.py": "K = 2"}, {"lib/late.py": "K=2 #"}, {}, {}),
    "a script's comment": (SCRIPTED, edited(SCRIPTED, "bin/run.py", "K\n", "K #\n"), PYTHON, {}),
    "the comment of a script's module": (SCRIPTED, {"bin/kx.py": "# Two.\nK = 2"}, PYTHON, {}),
    "an unrelated file": (DATA, {"notes.txt": "Call back."}, {}, {}),
    ".DS_Store in a listed folder": (
        PLAIN | {"data/k": "2"},
        {"data/.DS_Store": "."},
        {"files": ["data"]},
        {},
    ),
    ".DS_Store in a program's folder": (
        program("K=$(cat data/k)") | {"data/k": "2"},
        {"data/.DS_Store": "."},
        {"files": ["data"]},
        {},
    ),
    "a log that was empty": (
        function("2", "open('notes.txt', 'a').write('.')") | {"notes.txt": ""},
        {},
        {},
        {},
    ),
    "a counter": (
        function("2", "n = int(open('n.txt').read())", "open('n.txt', 'w').write(str(n + 1))")
        | {"n.txt": "0"},
        {},
        {},
        {},
    ),
    "a log in SQLite": (
        function("2", "with sqlite3.connect('k.db') as db: db.execute('insert into t values (1)')")
        | {"k.db": database},
        {},
        {},
        {},
    ),
    "another batch job": (
        function("2", "os.getenv('SLURM_JOB_ID')") | {"$SLURM_JOB_ID": "1"},
        {"$SLURM_JOB_ID": "2"},
        {},
        {},
    ),
    "a variable without effect": (function("2", "os.getenv('LOUD')"), {"$LOUD": "1"}, {}, {}),
    "round-off": (function(unseen("k.h5")) | {"k.h5": "2"}, {"k.h5": "2.000000000001"}, {}, {}),
    "noise": (function("random.SystemRandom().uniform(1.99, 2.01)"), {}, {}, {}),
    "a moved project": (DATA, {"": move_project}, {}, {}),
    "a copied project": (DATA, {"": copy_project}, {}, {}),
    "an edit to a copy's original": (DATA, {"": copy_and_edit_the_original}, {}, {}),
    "a refactoring": (PLAIN, function("k", "k = 1 + 1"), {}, UNCHANGED),
    "a new function": (PLAIN, function("2", top="def plot(): print()"), {}, UNCHANGED),
    "a helper that is split off": (PLAIN, HELPED, {}, UNCHANGED),
    "a note in a data file": (DATA, {"k.txt": "2\nMeasured twice."}, {}, UNCHANGED),
    "a shell script's comment": (program("K=2"), program("K=2  # Two."), {}, UNCHANGED),
}


class Project:
    def __init__(self, top, monkeypatch):
        self._top, self._monkeypatch = top, monkeypatch

    def write(self, files, k=2):
        for name, text in files.items():
            if callable(text):
                text(k)
            elif name.startswith("$"):
                self._monkeypatch.setenv(name[1:], self._filled(text, k))
            else:
                path = Path(self._filled(name, k)).expanduser()
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._filled(text, k).encode())

    def mean(self, keys, store):
        """The last output's mean, and the calls that it took."""
        model = (
            {"target": "m.py:f"} if Path("m.py").exists() else {"command": "sh run.sh {{a}} {{b}}"}
        )
        model |= {k: self._filled(v) if k == "command" else v for k, v in keys.items()}
        asked = {"statistics": ["mean"], "method": "replicates", "budget": RUNS + 2, "band": 1e-9}
        (log := self._top / "calls").write_text("")
        table = pipeline.estimate(model, INPUTS, store=store, cluster="inline", **asked)
        return table.estimate.iloc[-1], len(log.read_text())

    def _filled(self, text, k=2):
        text = text.replace("{top}", str(self._top)).replace("{here}", str(Path.cwd()))
        return text.replace("@", str(k))


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "path", list(sys.path))
    places._folders.cache_clear()
    yield Project(tmp_path, monkeypatch)
    places._folders.cache_clear()


@pytest.mark.parametrize("stores", [(None, None), ("1.zarr", "2.zarr")], ids=["same", "beside"])
@pytest.mark.parametrize("case", HARMFUL)
def test_a_harmful_change_is_caught(case, stores, project, capsys):
    files, keys = HARMFUL[case]
    if "os.fork()" in str(files) and not hasattr(os, "fork"):
        pytest.skip("This model needs fork.")
    project.write(files, 2)
    before, _ = project.mean(keys, stores[0])
    assert before == pytest.approx(4, rel=0.25)
    project.write(files, 30)
    after, calls = project.mean(keys, stores[1])
    assert after == pytest.approx(15 * before, rel=0.02 if "noisy" in case else 1e-9)
    assert calls <= RUNS + 2 + MOST_RUNS  # Two are the trial's.
    said = capsys.readouterr().err
    assert "set aside" in said or "are not used" in said


@pytest.mark.parametrize("case", HARMLESS)
def test_a_harmless_change_costs_only_checks(case, project, capsys):
    files, change, keys, also = HARMLESS[case]
    project.write(files)
    before, calls = project.mean(keys, None)
    assert calls >= RUNS
    project.write(change)
    after, calls = project.mean(keys | also, None)
    assert after == before
    assert 1 <= calls <= (POINTS_AFTER_EDIT if also else 1 + (case == "noise"))
    assert project.mean(keys, None) == (before, 1 + (case == "noise"))
    assert "set aside" not in capsys.readouterr().err
