"""Runs that pass data through a file never take each other's results."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline.models.identity.watch import Accesses
from pipeline.runs.log import Log
from pipeline.runs.run_set import RunSet
from pipeline.runs.scratch import ScratchFiles

HEAD = """\
import os, sqlite3, subprocess, tempfile, time, uuid
def through(name, value):
    with open(name, "w") as deck: deck.write(repr(value))
    time.sleep(0.06)
    with open(name) as deck: return float(deck.read())
def f(a, b):
"""
SHARED = {
    "a fixed name": "return through('deck.tmp', a + b)",
    "an absolute path": "return through(os.path.join(os.path.dirname(__file__), 'd' * 2), a + b)",
    "a solver's output": "os.system(f'echo {a + b!r} > o' + 'ut; sleep 0.06')\n"
    "return float(open('o' + 'ut').read())",
    "a file that most runs do without": "time.sleep(0.06)\n"
    "return through('deck.tmp', a + b) if a > 0.5 and os.path.exists('ra' + 'n') "
    "else open('ra' + 'n', 'a').close() or a + b",
    "a counter": "with open('count', 'r+') as file:\n"
    "    n = int(file.read()); file.seek(0); file.write(str(n + 1))\n"
    "time.sleep(0.06); return a + b",
}
APART = {
    "a temporary folder": "with tempfile.TemporaryDirectory() as folder:\n"
    "    return through(folder + '/deck', a + b)",
    "a new name": "return through(uuid.uuid4().hex, a + b)",
    "the process's name": "return through(f'deck{os.getpid()}', a + b)",
    "a log and a relative path": "open('notes', 'a').write('run')\n"
    "time.sleep(0.06); return a + b + float(open('count').read())",
    "a log of the shell's": "os.system('echo run >> notes; sleep 0.06'); return a + b",
    "a database of runs": "db = sqlite3.connect('runs.db', timeout=60)\n"
    "with db: db.execute('insert into t values (?)', [a])\n"
    "db.close(); time.sleep(0.06); return a + b",
}


def on_two_workers(model):
    keys = {"method": "replicates", "budget": 17, "statistics": ["mean"], "store": "s.zarr"}
    pipeline.estimate(model, "inputs.csv", cluster={"workers": 2}, **keys)
    runs = pipeline.open_runs("s.zarr")
    assert len(runs) == 16
    np.testing.assert_allclose(runs.iloc[:, 2], runs.a + runs.b, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("case", SHARED | APART)
def test_each_run_holds_its_own_value(case, shop, capsys):
    body = (SHARED | APART)[case].replace("\n", "\n    ")
    Path("model.py").write_text(f"{HEAD}    {body}\n")
    Path("count").write_text("0")
    with closing(sqlite3.connect("runs.db")) as db:
        db.execute("create table t (a)")
    on_two_workers("model.py:f")
    assert ("one at a time" in capsys.readouterr().err) == (case in SHARED)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_so_does_that_of_a_program_with_a_fixed_absolute_path(shop, capsys):
    deck = Path("deck.txt").absolute()
    Path("run.sh").write_text(
        f'echo $1 $2 > {deck}\nsleep 0.1\nawk "{{ print \\$1 + \\$2 }}" {deck}\n'
    )
    on_two_workers({"command": "sh run.sh {{a}} {{b}}"})
    assert "deck.txt, so they are made one at a time" in capsys.readouterr().err


def job(files, value, *names, since=None):
    """The first inputs of the runs to make again."""
    again = files.spoilt(Accesses(scratch=set(names)), [RunSet.at(np.array([[value]]))], since)
    return [runs.x.item() for runs in again]


@pytest.mark.slow
def test_runs_that_an_earlier_release_made_side_by_side_are_doubted(shop, command, monkeypatch):
    shop.write("with open('deck', 'w'): return a + b")
    keys = "command=estimate", "estimate.budget=17", *shop.KEYS
    with monkeypatch.context() as earlier:
        earlier.setattr(Log, "note", without_guard)
        command(*keys)
    assert "may hold other points' values" in command(*keys).err
    for _ in range(2):
        assert "may hold" not in command(*keys, "model.name=anew").err


def without_guard(log, identity, note=Log.note, **notes):
    note(log, identity, **notes | {"is_guarded": False})


def test_a_second_lone_job_shows_whether_a_name_is_fixed():
    for second, is_fixed in [("deck", True), ("other", False)]:
        files = ScratchFiles()
        assert (job(files, 1.0, "deck"), files.needs_solitude) == ([], True)
        assert (job(files, 2.0, second), files.needs_solitude) == ([], is_fixed)


def test_a_file_that_first_shows_in_company_spoils_its_run():
    files = ScratchFiles()
    assert job(files, 1.0, since=0) == []
    assert job(files, 2.0, "deck", since=0) == [2.0]
    assert files.needs_solitude


def test_names_that_meet_only_by_chance_spoil_both_runs():
    files = ScratchFiles()
    assert job(files, 1.0, "12:00") == job(files, 2.0, "12:01") == []
    assert job(files, 3.0, "12:02", since=2) == []
    assert job(files, 4.0, "12:02", since=2) == [3.0, 4.0]
    assert files.shared == "12:02"


def test_a_file_that_is_ignored_or_named_after_its_point_holds_nothing_up():
    files = ScratchFiles(ignored=("progress",))
    for value, name in [(1.0, "run1"), (1.0, "run1"), (2.0, "run2")]:
        job(files, value, name, "progress")
    assert not files.needs_solitude


@pytest.mark.parametrize(
    "line",
    [
        "db = sqlite3.connect('runs' + '.db'); db.execute('insert into t values (1)'); db.commit()",
        "db = sqlite3.connect('runs.db'); db.execute('insert into t values (1)'); db.commit()",
        "with open('count', 'r+') as file: file.write(file.read(1))",
    ],
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_model_may_keep_a_record_of_its_runs(line, shop):
    shop.write(f"import sqlite3\n{line}\nreturn a + b")
    Path("count").write_text("0")
    with closing(sqlite3.connect("runs.db")) as db:
        db.execute("create table t (a)")
    first = shop.compare().load()
    shop.calls()
    assert shop.compare().estimate.equals(first.estimate)
    assert len(shop.calls()) <= 1
