import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from pipeline.cluster.process_tree import OWN_GROUP
from pipeline.models.call.process import MARK, end_marked
from pipeline.models.call.program import File, Program, template_text
from pipeline.models.call.template import fill, fitted
from pipeline.models.convention import Convention
from pipeline.models.errors import EvaluationError
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.runs.format1 import cautions

POINT = np.array([0.1 + 0.2, 3.0])


def shell_script(text, **keys):
    files = (File("run.sh", text.encode()), *keys.pop("files", ()))
    command = ("sh", "run.sh", *keys.pop("arguments", ()))
    return Program(inputs=("a", "b"), integers=(1,), command=command, files=files, **keys)


def test_an_error_code_does_not_pass_for_the_answer():
    with pytest.raises(EvaluationError, match="unlike"):
        shell_script("echo error = 3", named=False).values(POINT)
    with pytest.raises(EvaluationError, match="unlike"):
        shell_script("echo 3", named=True, outputs=("sag",)).values(POINT)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_template_keeps_its_bytes(encoding):
    template = File("in", "° {x} $HOME\r\n{{é}} {{ é:5.1f }}\r\n".encode(encoding))
    filled = fill(template_text(template), {"é": 1 / 3}).encode(errors="surrogateescape")
    assert filled == "° {x} $HOME\r\n0.3333333333333333   0.3\r\n".encode(encoding)


def test_each_run_has_a_fresh_folder_and_exact_inputs(tmp_path):
    program = shell_script(
        f"test ! -e out && pwd >> {tmp_path}/folders && cp deck out",
        templates=(File("deck", b"a = {{a}}\nb = {{b:d}}\n"),),
        output_file="out",
    )
    assert [program.call(POINT), program.call(POINT)] == [{"a": POINT[0], "b": 3}] * 2
    folders = (tmp_path / "folders").read_text().split()
    assert len(set(folders)) == 2
    assert not any(Path(folder).exists() for folder in folders)


def test_arguments_meet_no_shell(tmp_path):
    words = ("{{b}}", "$HOME; *", "`x` y")
    shell_script(f'printf "%s|" "$@" > {tmp_path}/seen; echo 1', arguments=words).call(POINT)
    assert (tmp_path / "seen").read_text() == "3|$HOME; *|`x` y|"


@pytest.mark.parametrize(
    ("script", "keys", "reason"),
    [
        ("echo 1; echo no licence >&2; exit 3", {}, "exited with status 3: no licence"),
        ("echo 1; kill -SEGV $$", {}, "killed by signal 11"),
        ("echo 1", {"output_file": "out"}, "wrote no file out"),
        ("echo 1", {"pinned": ((sys.executable, "old"),)}, "no longer the file"),
    ],
)
def test_a_failed_run_says_why(script, keys, reason):
    with pytest.raises(EvaluationError, match=reason):
        shell_script(script, **keys).call(POINT)


@pytest.mark.parametrize("has_sessions", [True, False])
@pytest.mark.parametrize(
    "script",
    [
        "sleep 60 & echo $! > CHILD; wait",
        "env -i sleep 60 & echo $! > CHILD; wait",
        "(sleep 60 & echo $! > CHILD); echo 1",
    ],
    ids=["hangs", "hangs with no environment", "leaves an orphan"],
)
def test_no_process_outlives_its_run(script, has_sessions, tmp_path, monkeypatch):
    for name in () if has_sessions else ("setsid", "killpg", "setpgid", "fork"):
        monkeypatch.delitem(vars(os), name, raising=False)
    program = shell_script(script.replace("CHILD", f"{tmp_path}/child"), time_limit=1)
    if "wait" in script:
        with pytest.raises(EvaluationError, match="no result within 1 s"):
            program.call(POINT)
    else:
        assert program.call(POINT) == [1]
    assert_ends(int((tmp_path / "child").read_text()))


def assert_ends(child):
    deadline = time.monotonic() + 20
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(child).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)


@pytest.mark.skipif("start_new_session" not in OWN_GROUP, reason="needs process groups")
def test_an_orphan_is_ended_where_its_environment_cannot_be_read(tmp_path, monkeypatch):
    """As on macOS."""
    monkeypatch.setattr(psutil.Process, "environ", lambda process: {})
    assert shell_script(f"(sleep 60 & echo $! > {tmp_path}/child); echo 1").call(POINT) == [1]
    assert_ends(int((tmp_path / "child").read_text()))


def test_an_orphan_is_found_though_it_is_just_loading_its_program(monkeypatch):
    """Its environment then reads as empty."""
    orphan = subprocess.Popen(["sleep", "60"], env=os.environ | {MARK: f"run-{os.getpid()}-"})
    environ, seen = psutil.Process.environ, set()

    def empty_at_first(process):
        is_first = process.pid not in seen
        seen.add(process.pid)
        return {} if is_first else environ(process)

    monkeypatch.setattr(psutil.Process, "environ", empty_at_first)
    end_marked(f"run-{os.getpid()}-")
    assert orphan.wait(20) != 0


def test_a_number_fits_twenty_characters_with_all_the_digits_that_can():
    rng = np.random.default_rng(0)
    usual = rng.normal(size=2000) * 10.0 ** rng.integers(-25, 25, 2000)
    bits = rng.integers(0, 2**64, 2000, np.uint64).view(np.float64)
    for value in [*usual.tolist(), *bits[np.isfinite(bits)].tolist(), -sys.float_info.max, 10**30]:
        text = fitted(value)
        assert len(text) <= 20
        assert text == str(value) or len(str(value)) > 20
        # What is left for digits beside the sign, the point and the shortest exponent.
        exponent = int(f"{value:.16e}".partition("e")[2])
        digits = 20 - (value < 0) - len(f".e{exponent}")
        assert float(text) == pytest.approx(value, rel=10.0 ** (1 - digits), abs=0)


def test_runs_of_format_1_that_had_long_numbers_are_doubted():
    def doubts(placeholder):
        inputs = {"rho": {"distribution": "uniform", "low": 7e-9, "high": 8e-9}}
        model = load_model(ModelSettings(command=["echo", placeholder], inputs=inputs))
        return " ".join(cautions(model, Convention()))

    assert "wrote rho with more than 20 characters" in doubts("{{rho}}")
    assert not doubts("{{rho:.6e}}")


def test_a_command_gets_short_numbers_too(tmp_path):
    script = f'printf %s "$1" > {tmp_path}/seen; echo 1'
    shell_script(script, arguments=("{{a}}",)).call(np.array([7.8512345678901234e-9, 1]))
    assert (tmp_path / "seen").read_text() == "7.851234567890123e-9"
