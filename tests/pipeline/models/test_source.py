import pickle
import shutil
import subprocess
import sys

import pytest

from pipeline.models.call.source import SourceError, load

FILES = {
    "beam.py": """
import dataclasses, statistics, threading
from functions import SCALE
LOCK = threading.Lock()

@dataclasses.dataclass
class Load:
    size: "float"

def deflection(x):
    from steel.grades import strength
    return statistics.mean([Load(x).size]) * SCALE + strength()
""",
    "functions.py": "SCALE = 2",
    "steel/grades.py": "from . import tables\ndef strength(): return tables.S355",
    "steel/tables.py": "S355 = 355",
    "unused.py": "",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    root = tmp_path / "the model"
    (root / "steel").mkdir(parents=True)
    for name, text in FILES.items():
        (root / name).write_text(text)
    monkeypatch.chdir(root)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    before = set(sys.modules)
    yield root
    for name in set(sys.modules) - before:
        if str(root) in str(getattr(sys.modules[name], "__file__", "")):
            del sys.modules[name]


def on_a_worker(sources, tmp_path):
    script = "import pickle, sys; print([f(10) for f in pickle.load(sys.stdin.buffer)])"
    done = subprocess.run(
        [sys.executable, "-c", script], input=sources, cwd=tmp_path, capture_output=True
    )
    return (done.stdout + done.stderr).decode().strip()


def notebook(code, cell="<cell 1>"):
    scope = {"__name__": "__main__"}
    exec(compile(code, cell, "exec"), scope)
    return load(scope["f"])


def test_a_worker_without_the_files_keeps_two_versions_apart(folder, tmp_path):
    old = load("beam.py:deflection")
    (folder / "steel/tables.py").write_text("S355 = 455")
    new = load("beam:deflection")
    assert (new(10), old(10)) == (475, 375)
    sent = pickle.dumps([old, new, old])
    shutil.rmtree(folder)
    assert on_a_worker(sent, tmp_path) == "[375, 475, 375]"
    assert hasattr(sys.modules["functions"], "statistics")


def test_a_notebooks_function_takes_the_users_modules_along(folder, tmp_path):
    sys.path.append(str(folder))
    (folder / "helper.py").write_text("def twice(x): return 2 * x")
    source = notebook("import helper\nk = 3\ndef f(x): return helper.twice(x) + k")
    sent = pickle.dumps([source])
    shutil.rmtree(folder)
    assert on_a_worker(sent, tmp_path) == "[23]"


def test_the_digest_follows_the_imported_files_alone(folder):
    first = load("beam.py:deflection").digest
    (folder / "unused.py").write_text("x = 1")
    moved = shutil.copytree(folder, folder.with_name("moved"))
    assert load(f"{moved}/beam.py:deflection").digest == load("beam.deflection").digest == first
    (folder / "functions.py").write_text("SCALE = 3")
    assert load("beam.py:deflection").digest != first


def test_a_file_inside_a_package_may_import_relatively(folder):
    assert load("steel/grades.py:strength")() == load("steel.grades:strength")() == 355


@pytest.mark.parametrize(
    "code",
    [
        "def f(x): return x + ?",
        "k = ?\ndef g(x): return k\ndef f(x): return [g(v) for v in x] or f(x)",
        "def make(k): return lambda x: k\nf = make(?)",
        "def f(x, *, k=?): return k",
        "import numpy as np\nA = np.zeros(5000); A[2500] = ?\ndef f(x): return np.sin(A)",
        "from functools import partial\nf = partial(max, ?)",
        "from functools import cache\n@cache\ndef g(): return ?\ndef f(x): return g()",
        "import numpy as np\nf = np.vectorize(lambda x: ?)",
        "class M:\n  def __init__(s, k): s.k = k\n  def run(s, x): return s.k\nf = M(?).run",
        "class M:\n  @property\n  def k(s): return ?\n  def __call__(s, x): return s.k\nf = M()",
        "from dataclasses import dataclass\n@dataclass\nclass f:\n  k: int = ?",
        "from scipy import stats\nlaw = stats.norm(?)\ndef f(x): return law.cdf(x)",
        "import threading\nL = threading.Lock()\ndef f(x): return L, x in {'a', 'b', ?}",
    ],
)
def test_a_notebooks_digest_follows_what_decides_the_values(code):
    one, two = code.replace("?", "1"), code.replace("?", "2")
    assert notebook(one).digest == notebook("\n\nother = 5\n" + one, "<cell 9>").digest
    assert notebook(one).digest != notebook(two).digest


@pytest.mark.parametrize(
    ("target", "text", "message"),
    [
        ("beam.py", "", "must read file.py:name"),
        ("nothing.py:f", "", "there is no file nothing.py"),
        ("nothing:f", "", "there is no module 'nothing'"),
        ("beam.py:deflexion", "", "no 'deflexion'. It has: Load, deflection"),
        ("bad.py:f", "\ndef f(:", r"SyntaxError: .* \(bad.py, line 2\)"),
        ("bad.py:f", "\n\nimport absent", r"No module named 'absent' \(bad.py, line 3\)"),
        ("bad.py:f", "raise SystemExit(2)", "SystemExit: 2"),
    ],
)
def test_a_target_that_cannot_load_says_why(folder, target, text, message):
    (folder / "bad.py").write_text(text)
    with pytest.raises(SourceError, match=message):
        load(target)
