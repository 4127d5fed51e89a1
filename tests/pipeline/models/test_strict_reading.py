"""What looks like a result but cannot be read fails that result, and no earlier one stands in."""

import io
import random

import numpy as np
import pytest

from pipeline.models.call import printed_text
from pipeline.models.call.printed_text import last_part, pieces, whole_text
from pipeline.models.call.program_output import parse
from pipeline.models.call.reading import reading
from pipeline.models.call.success import trouble
from pipeline.models.errors import EvaluationError

nan = np.nan
SPOILT = ["*******", "-nan(ind)", "NaNQ", "1.#INF00", "-1.#IND", "Infinity", "N/A", "undefined"]
TWO_PIPES = "[feed]\nflow = 1\nheat = 5\n[drain]\nflow = 2\n"


def read(text, **keys):
    """Every output, with NaN for one that failed."""
    found = reading(parse(text, **keys), None, keys.get("outputs", ()))
    values = np.where(np.isfinite(found.values[0]), found.values[0], nan).tolist()
    return dict(zip(found.names, values, strict=True)) if found.names else values


@pytest.mark.parametrize("word", [*SPOILT, "2.5E+", "3.1-4.2", "4,5"])
@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("Pass 1:\n1 2.5\nPass 2:\n1 ?\n", {}, [1, nan]),
        ("Pass 1:\n1 2.5\nPass 2:\n3 ?\n", {}, [nan, nan]),
        ("u = 1\nv = 2\nv = ?", {}, {"u": 1, "v": nan}),
        ("u = 1\nv = 2\nv = ? mm at node 7", {}, {"u": 1, "v": nan}),
        ("u=1 v=2\nu=3 v=?", {}, {"u": 3, "v": nan}),
        ("u = 1, v = 2,\nu = ?, v = 4,", {}, {"u": nan, "v": 4}),
        ("t v\n0 1\n1 2\n2 ?\nDone", {}, {"v[t=0]": 1, "v[t=1]": 2, "v[t=2]": nan}),
        ("Go.\nt;v\n0;1\n1;?\n2;3", {}, {"v[t=0]": 1, "v[t=1]": nan, "v[t=2]": 3}),
    ],
)
def test_no_earlier_line_stands_in(text, keys, expected, word):
    np.testing.assert_equal(read(text.replace("?", word), **keys), expected)


@pytest.mark.parametrize("word", [*SPOILT, "-4.5", "4.5D+03", "4.5000-120"])
@pytest.mark.parametrize(
    ("text", "pattern", "expected"),
    [
        ("tip 2.5\ntip ?\n", r"tip ([\d.]+)", [nan]),
        ("tip 2.5 mm\ntip ? mm\n", r"tip ([\d.]+) mm", [nan]),
        ("1 2.5\n3 ?\n", r"^(\d+) ([\d.]+)$", [3, nan]),
        ("U 1\nV 2\nV ?\nU 3", r"U (?P<u>\d+)|V (?P<v>[\d.]+)", {"u": 3, "v": nan}),
        ("tip 2.5\nroot ?\n", r"tip ([\d.]+)", [2.5]),
        ("tip ?\ntip 2.5\n", r"tip ([\d.]+)", [2.5]),
    ],
)
def test_no_earlier_match_stands_in(text, pattern, expected, word):
    np.testing.assert_equal(read(text.replace("?", word), pattern=pattern), expected)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("u = 4.2000-117\nv = -0.1234+105", {}, {"u": 4.2e-117, "v": -0.1234e105}),
        ("1.5 4.2000-117", {}, [1.5, 4.2e-117]),
        ("1.5 2.5\n1.5********", {}, [nan, nan]),
        ("Pass 1:\n 2.5\nPass 2:\n******", {}, [nan]),
        ("tip   2.5\ntip******", {"pattern": r"tip +([\d.]+)"}, [nan]),
        ("1.5E+032.5E+03", {"pattern": r"(.{7})(.{7})"}, [1500, 2500]),
        ("v = ****", {}, {"v": nan}),
        ("-2.5 1.5e-3", {"pattern": r"([\d.]+) ([\d.]+)"}, [nan, nan]),
        ("u = 1\nv = ****", {}, {"u": 1, "v": nan}),
        ("u = 1\nv = 2\nv =", {}, {"u": 1, "v": nan}),
        ("u=1\nu=2 solver=cg", {}, {"u": 2}),
        # What merely looks odd.
        ("******\n2.5\n******", {}, [2.5]),
        (f"2.5\n{'*' * 60}", {}, [2.5]),
        ("1 2.5\n7 iterations\n2031-01-05 12:00:01", {}, [1, 2.5]),
        ("Licence: ******\nu = 1", {}, {"u": 1}),
        ("\x1b[32mu = 1\x1b[0m", {}, {"u": 1}),
        # Namelists, nested JSON and Dakota's results files.
        ("&OUT\n U=  1.5000    ,\n V= 2 ,\n /", {}, {"U": 1.5, "V": 2}),
        ("&out u = 1, v = 2 /", {}, {"u": 1, "v": 2}),
        ('{"rod": {"u": 1, "tip": {"v": 2}}, "w": 3}', {}, {"rod.u": 1, "rod.tip.v": 2, "w": 3}),
        ("  1.5e+00 mass\n  -2 lift_1\n", {}, {"mass": 1.5, "lift_1": -2}),
        ("Go\n1.5 mass\n**** lift", {}, {"mass": 1.5, "lift": nan}),
        ("u = 1\n7 steps\n2 warnings", {}, {"u": 1}),
        # Sections.
        (TWO_PIPES, {}, {"heat": 5, "feed.flow": 1, "drain.flow": 2}),
        ("Node 1:\nu = 1\nNode 2:\nu = 2", {}, {"Node 1.u": 1, "Node 2.u": 2}),
        ("-- A --\nStep 1:\nu = 1\n-- B --\nStep 1:\nu = 2", {}, {"A.u": 1, "B.u": 2}),
        ("[a]\nu = 1\n[b]\nu = 2\n[a]\nu = 3", {}, {"a.u": 3, "b.u": 2}),
        ("[step 1]\nu = 1\n[step 2]\nu = 2", {}, {"u": 2}),
        ("Initial guess:\nu = 1\nFinal values:\nu = 2", {}, {"u": 2}),
        # The axis of a table.
        ("h,time\n5,0\n4,1\n6,2", {}, {"h[time=0]": 5, "h[time=1]": 4, "h[time=2]": 6}),
        ("h,time\n9,0\n4,1\n3,2", {}, {"h[time=0]": 9, "h[time=1]": 4, "h[time=2]": 3}),
        ("x,time\n0,1\n1,4\n2,9", {}, {"time[x=0]": 1, "time[x=1]": 4, "time[x=2]": 9}),
        ("h z\n5 0\n4 1", {"outputs": ("h",)}, {"h[z=0]": 5, "h[z=1]": 4}),
        ("h t\n5 0\n4 1", {"known": ("h[t=0]", "h[t=1]")}, {"h[t=0]": 5, "h[t=1]": 4}),
        ('{"h": [[0, 2, 4], [7, 8, 6]]}', {}, {"h[at=0]": 7, "h[at=2]": 8, "h[at=4]": 6}),
        # Flags.
        ('{"u": 1, "converged": true}', {}, {"u": 1}),
        ("converged = no\nu = 1\nconverged = yes", {}, {"u": 1}),
        ("u = 1\nconverged = F", {"outputs": ("u", "converged")}, {"u": 1, "converged": 0}),
        ("failed = 1\nsuccess = 0", {}, {"failed": 1, "success": 0}),
    ],
)
def test_output_is_read(text, keys, expected):
    np.testing.assert_equal(read(text, **keys), expected)


@pytest.mark.parametrize(
    ("text", "keys", "reason"),
    [
        ("Pass 1:\n1 2\nPass 2:\n1 4.2000-117", {}, "more than one reading"),
        ("t v\n0 1\n1 2\nRestart\n2 ****", {}, "more than one reading"),
        ("t v\n0 1\n0 2\n1 3", {}, "'t' neither rises nor falls"),
        ("1 mm\n2 mm", {}, "no result"),
        ("Stopped\n3 errors", {}, "no result"),
        ('{"a.b": 1, "a": {"b": 2}}', {}, "both be called 'a.b'"),
        (TWO_PIPES, {"outputs": ("flow",)}, "feed.flow, drain.flow"),
        ('{"u": 1, "converged": false}', {}, "converged is false"),
        ('{"u": 1, "solver": {"success": false}}', {"outputs": ("u",)}, "success is false"),
        ("&out u=1, CONVERGED=.FALSE. /", {}, "CONVERGED is false"),
        ("2.5\nis_converged: 0", {}, "is_converged is false"),
        ("u,diverged\n1,True", {}, "diverged is true"),
        ("u=1 converged=0", {"outputs": ("u", "converged"), "asked": ()}, "converged is false"),
    ],
)
def test_output_is_refused(text, keys, reason):
    with pytest.raises(EvaluationError, match=reason):
        parse(text, **keys)


def test_saved_runs_keep_the_meaning_of_a_name_in_two_sections():
    found = parse(TWO_PIPES, outputs=("flow",), known=("flow", "heat"), doubts=(doubts := []))
    assert found["flow"] == 2
    assert "feed.flow, drain.flow" in doubts[0]


@pytest.mark.parametrize("layout", ["u = {}\nv = {}", "u={} v={}", "&r u={}, v={}, /", "{} {}"])
@pytest.mark.parametrize("pattern", [None, r"([\d.]+)[ ,v=\n]+([\d.]+)"])
def test_a_number_is_always_that_of_the_last_iteration(layout, pattern):
    rng, read_ones = random.Random(0), 0
    for _ in range(200):
        rows = [[f"{rng.random():.4f}" for _ in "uv"] for _ in range(rng.randint(1, 3))]
        rows[-1][rng.randrange(2)] = rng.choice([*SPOILT, "0.5"])
        text = "".join(f"Iteration:\n{layout.format(*row)}\n" for row in rows)
        try:
            found = parse(text, pattern)
        except EvaluationError:
            continue
        values = [found.get(name, nan) for name in "uv"] if isinstance(found, dict) else found
        for value, word in zip(values, rows[-1], strict=True):
            assert not np.isfinite(value) or value == float(word), text
            read_ones += np.isfinite(value)
    assert read_ones > 50


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_encoding_gives_the_same_text(encoding, ending, monkeypatch):
    text = "Läuft…\n" * 20 + "T (°C) = 21.5\n"
    file = io.BytesIO(text.replace("\n", ending).encode(encoding))
    assert whole_text(file) == text
    assert last_part(file, 80).splitlines()[-1] == "T (°C) = 21.5"
    monkeypatch.setattr(printed_text, "MAX_OUTPUT_BYTES", 30)
    assert "".join(parts := list(pieces(file))) == text
    assert len(parts) > 3
    assert all(part.endswith("\n") for part in parts)


@pytest.mark.parametrize(
    "line",
    [
        *("Note: Newton didn't converge", "NO CONVERGENCE in step 4", "Failed to converge"),
        *("the solution is diverging", "Maximum number of iterations exceeded", "status: FAILED"),
        *("*ERROR in e_c3d: nonpositive jacobian", "Error: singular matrix", "converged = false"),
    ],
)
def test_a_line_of_trouble_is_quoted(line):
    assert f"said {line!r}" in trouble([io.BytesIO(f"Go\n  {line}\nu = 1".encode())])


def test_a_sound_run_is_not_doubted():
    text = "Converged after 4 steps\nerror: 1e-9\nerror = 2\nstep error\ndivergence = 0.1\n"
    text += "diverged = false\nnot converged: 0\n0 errors\nmax iterations = 50\nstatus: ok\n"
    assert not trouble([io.BytesIO(text.encode())])


T = np.array([0, 0.5, 2])


@pytest.mark.parametrize(
    ("result", "n", "outputs", "name"),
    [
        ((T, T + 1), None, (), "y"),
        ((list(T), list(T + 1)), None, ("h",), "h"),
        ({"h": (T, T[None] + 1)}, None, (), "h"),
        ((T, np.tile(T + 1, (3, 1))), 3, (), "y"),
    ],
)
def test_a_pair_of_times_and_values_is_a_curve(result, n, outputs, name):
    found = reading(result, n, outputs)
    assert found.names == tuple(f"{name}[at={t}]" for t in ("0", "0.5", "2"))
    assert found.values.tolist() == [[1, 1.5, 3]] * (n or 1)


def test_two_columns_are_no_curve():
    assert reading((T, T + 1), 3).values.tolist() == [[0, 1], [0.5, 1.5], [2, 3]]
    for pair, outputs in [((T, T), ("u", "v")), ((T[[1, 0, 2]], T), ()), ((T, T[:2]), ())]:
        with pytest.raises(EvaluationError, match="has the shape"):
            reading(pair, None, outputs)
