"""The project installed elsewhere, as users get it. It needs a package index."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.system


def run(*command, cwd):
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=clean, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_smoke_grid_runs_outside_the_checkout(programs, tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(programs / "pip", "uninstall", "--yes", "sampling-pipeline", cwd=tmp_path)
    run(
        programs / "pip",
        "install",
        "--constraint",
        ROOT / "requirements.lock",
        package,
        cwd=tmp_path,
    )

    module, script = [programs / "python", "-m", "pipeline"], [programs / "sampling-pipeline"]
    trials = [(module, []), (module, ["functions"]), (script, ["functions", "pipeline"])]
    for k, (command, own_files) in enumerate(trials):
        folder = tmp_path / str(k)
        folder.mkdir()
        for name in own_files:
            (folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")
        assert "At 20 dimensions, trust" in run(*command, "+grid=smoke", cwd=folder)
        assert (folder / "results/smoke.html").exists()
