import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from pipeline.models.errors import EvaluationError
from pipeline.models.program import File, Program, template_text
from pipeline.models.program_output import parse
from pipeline.models.template import fill

POINT = np.array([0.1 + 0.2, 3.0])


def shell_script(text, **keys):
    files = (File("run.sh", text.encode()), *keys.pop("files", ()))
    command = ("sh", "run.sh", *keys.pop("arguments", ()))
    return Program(inputs=("a", "b"), integers=(1,), command=command, files=files, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("1.5\n", {}, [1.5]),
        ("Solver 2.1 starting\r\n  -1.5D-02\r\nDone\r\n", {}, [-0.015]),
        ("1 2.5;3, 4", {}, [1, 2.5, 3, 4]),
        ("a,b\n1.5,2", {}, {"a": 1.5, "b": 2}),
        ('{"a": 1, "b": 2}', {}, {"a": 1, "b": 2}),
        ("peak stress = 3e8 Pa\nsag: .5", {}, {"peak stress": 3e8, "sag": 0.5}),
        ("a=1 b=2\nc = 3 mm, d = 4", {}, {"a": 1, "b": 2, "c": 3, "d": 4}),
        ("r = 1\nr = 0.5\nr = 0.25", {}, {"r": 0.25}),
        ("1\n2\n", {"outputs": ("a", "b")}, [1, 2]),
        ("steps = 7\n2.5", {"outputs": ("sag",)}, [2.5]),
        ("steps = 7\n2.5", {"outputs": ("steps",)}, {"steps": 7}),
        ("at 1: 5\nat 2: 6", {"pattern": r"at \d: (\S+)"}, [6]),
        ("S 1\nnoise\nD 2", {"pattern": r"^S (?P<s>\S+)|^D (?P<d>\S+)"}, {"s": 1, "d": 2}),
    ],
)
def test_output_is_read(text, keys, expected):
    assert parse(text, **keys) == expected


@pytest.mark.parametrize("text", ["", "1,5", "1\n2", "steps = 7\n2.5", "x = 1,5", "x = *****"])
def test_output_that_could_be_misread_is_refused(text):
    with pytest.raises(EvaluationError):
        parse(text)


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


def test_the_time_limit_ends_the_whole_process_tree(tmp_path):
    program = shell_script(f"sleep 60 & echo $! > {tmp_path}/child; wait", time_limit=1)
    with pytest.raises(EvaluationError, match="no result within 1 s"):
        program.call(POINT)
    child, deadline = int((tmp_path / "child").read_text()), time.monotonic() + 20
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(child).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
