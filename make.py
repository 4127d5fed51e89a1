"""python make.py run|test|check|docs|notebooks [ARGUMENT...]

Sets up what the task needs in .venv, or in $VENV, and then does it. Needs nothing but Python.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")

#: What an installation rests on. The last holds the version.
METADATA = ("pyproject.toml", "requirements.lock", "pipeline/__init__.py")
# Every page is read again, since Sphinx warns of a fault only when it reads it.
STRICT = "--fail-on-warning --fresh-env --doctree-dir build/doctrees"

#: For each task, the extras that it needs and its commands. Arguments go to the last.
TASKS = {
    "run": (["base"], ["python -m pipeline +grid=dige2016"]),
    "test": (["test"], ["python -m pytest -n auto --maxprocesses 4 --dist worksteal"]),
    "check": (
        ["test", "dev", "docs"],
        ["ruff check", "ruff format --check", "mypy", "lint-imports"],
    ),
    "docs": (["docs"], [f"sphinx-build {STRICT} --conf-dir docs/site . build/site"]),
    "notebooks": (["notebooks"], ["jupyter lab notebooks"]),
}


def main(task: str = "", *arguments: str) -> None:
    if task not in TASKS:
        sys.exit(__doc__)
    extras, commands = TASKS[task]
    for extra in extras:
        install(extra)
    if task == "test":  # Tests run side by side, where BLAS threads would get in each other's way.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for command in commands:
        program, *words = command.split()
        call(PROGRAMS / program, *words, *(arguments if command == commands[-1] else ()))


def install(extra: str) -> None:
    if not any(PROGRAMS.glob("pip*")):
        if not (3, 11) <= sys.version_info[:2] <= (3, 14):
            sys.exit(f"Python 3.11 to 3.14 is needed, and this is {sys.version.split()[0]}.")
        call(sys.executable, "-m", "venv", VENV)
    stamp = VENV / f".has-{extra}"
    changed = max((ROOT / name).stat().st_mtime for name in METADATA)
    if not stamp.exists() or stamp.stat().st_mtime < changed:
        pip = (PROGRAMS / "python", "-m", "pip", "install", "--quiet")
        package = "." if extra == "base" else f".[{extra}]"
        call(*pip, "--constraint", "requirements.lock", "--editable", package)
        stamp.touch()


def call(*command: object) -> None:
    print(*command, file=sys.stderr, flush=True)
    process = subprocess.Popen([str(word) for word in command], cwd=ROOT)
    while process.returncode is None:
        try:
            process.wait()
        except KeyboardInterrupt:
            continue  # The command has had Ctrl-C too, and needs time to save its work.
    if process.returncode:
        sys.exit(process.returncode)


if __name__ == "__main__":
    main(*sys.argv[1:])
