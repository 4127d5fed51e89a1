import math
import random
from contextlib import suppress

import numpy as np
import pytest

from pipeline.models.call.program_output import parse
from pipeline.models.call.reading import reading
from pipeline.models.errors import EvaluationError

BOTH = {"outputs": ("area", "peak")}
BANNER = """\
Doing analysis at TEMP = 27.000000 and TNOM = 27.000000
No. of Data Rows : 601
Total analysis time (seconds) = 0.001
DRAM currently available = 22217.832 MB.
Stack = 0 bytes.
   nodes:          113
Total CalculiX Time: 0.005578
CPU time: 3 s
"""


def read(text, **keys):
    """The outputs that have numbers, by name or in order."""
    found = reading(parse(text, **keys), None, keys.get("outputs", ()))
    values = found.values[0].tolist()
    named = {k: v for k, v in zip(found.names, values, strict=False) if not math.isnan(v)}
    return named if found.names else values


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("1.5\n", {}, [1.5]),
        ("Solver 2.1 starting\r\n  -1.5D-02\r\nDone\r\n", {}, [-0.015]),
        ("Result\n1.5", {}, [1.5]),
        ("1 2.5;3, 4", {}, [1, 2.5, 3, 4]),
        ('{"a": 1, "b": 2}', {}, {"a": 1, "b": 2}),
        ("peak stress = 3e8 Pa\nsag: .5", {}, {"peak stress": 3e8, "sag": 0.5}),
        ("a=1 b=2\nc = 3 mm, d = 4", {}, {"a": 1, "b": 2, "c": 3, "d": 4}),
        ("r = 1\nr = 0.5\nr = 0.25", {}, {"r": 0.25}),
        ("r = 1\ns = 2\nr = *****", {}, {"s": 2}),
        ("1\n2\n", {"outputs": ("a", "b")}, [1, 2]),
        ("steps = 7\n2.5", {"outputs": ("sag",)}, [2.5]),
        ("steps = 7\n2.5", {"outputs": ("steps",)}, {"steps": 7}),
        ("at 1: 5\nat 2: 6", {"pattern": r"at \d: (\S+)"}, [6]),
        ("S 1\nnoise\nD 2", {"pattern": r"^S (?P<s>\S+)|^D (?P<d>\S+)"}, {"s": 1, "d": 2}),
        ("S 1\nD ***", {"pattern": r"^S (?P<s>\S+)|^D (?P<d>\S+)"}, {"s": 1}),
        # Headers.
        ("peak,area\n2,1", {}, {"peak": 2, "area": 1}),
        ("peak,area\n2,1", BOTH, {"peak": 2, "area": 1}),
        ('"Peak [m]";"Area (m2)"\n2;1', BOTH, {"peak": 2, "area": 1}),
        ("Solving.\n# peak [m]  area\n------\n 2  1\nDone", BOTH, {"peak": 2, "area": 1}),
        ("peak_m,area_m2\n2,1", BOTH, {"peak_m": 2, "area_m2": 1}),
        ("peak,state,area\n2,fine,", BOTH, {"peak": 2}),
        ("area = 1\npeak\n2", BOTH, {"peak": 2, "area": 1}),
        ("ü,é\n2,1", {"outputs": ("e", "u")}, {"u": 2, "e": 1}),
        ("m²,m2\n2,1", {"outputs": ("m2", "m²")}, {"m²": 2, "m2": 1}),
        ("u,v\n2,1", BOTH, [2, 1]),
        ("peak,area\n2,1", {"named": False}, [2, 1]),
        # Banners.
        (f"{BANNER}top = 0.9 at= 1e2\n{BANNER}", {}, {"top": 0.9}),
        (f"{BANNER}2.5", {}, [2.5]),
        (f"{BANNER}top = 0.9", {"outputs": ("CPU time",)}, {"CPU time": 3, "top": 0.9}),
        ("rise time = 1\nheat release = 2", {}, {"rise time": 1, "heat release": 2}),
        ("area = 1\nt v\n0 1\n1 2", BOTH, {"area": 1, "v[t=0]": 1, "v[t=1]": 2}),
    ],
)
def test_output_is_read(text, keys, expected):
    assert read(text, **keys) == expected


@pytest.mark.parametrize(
    "text",
    ["", "1,5", "1\n2", "steps = 7\n2.5", "x = 1,5", "a;b\n1,5;2,5", BANNER],
)
def test_output_that_could_be_misread_is_refused(text):
    with pytest.raises(EvaluationError):
        parse(text)


def test_runs_that_were_saved_with_swapped_columns_are_not_added_to():
    with pytest.raises(EvaluationError, match=r"another model\.name"):
        parse("peak,area\n2,1", named=False, **BOTH)


@pytest.mark.slow
def test_any_text_gives_numbers_or_one_message():
    words = [*'=:,;\t"#[]{}()-+.\0', " ", " ", "\n", "\n", "\r\n", "\x85", "area", "peak", "at"]
    words += ["1", "2.5", "1e999", "1D3", "nan", "\u0131nf", "\u0663", "MB", "null", "[" * 2000]
    words += ["9" * 5000, "area = 1\n", "peak,area\n", "1,2\n", '{"area": ', "[1, "]
    rng, results = random.Random(0), 0
    for _ in range(4000):
        text = "".join(rng.choices(words, k=rng.randrange(12)))
        keys = {
            "outputs": rng.choice([(), ("area",), ("area", "peak")]),
            "named": rng.choice([None, True, False]),
            "pattern": rng.choice([None, None, None, r"area(.*)", r"=(?P<area>.)|(?P<peak>1)"]),
        }
        with suppress(EvaluationError):
            results += bool(read(text, **keys))
    assert 200 < results < 3800


def test_results_come_back_under_their_names_in_any_layout():
    rng = random.Random(1)
    for _ in range(500):
        names = rng.sample(["sag", "mass", "T_max", "v(out)", "stress", "é"], rng.randint(2, 5))
        style = rng.choice(["{!r}", "{:.6e}", "{:.0f}", "{:+.3E}"])
        texts = [style.format(rng.gauss(0, 1) * 10 ** rng.randint(-9, 9)) for _ in names]
        if mark := rng.choice(["", ",", ", ", ";", "\t", "   "]):
            lines = [mark.join(names), mark.join(texts)]
        else:
            lines = [
                f"{k}{rng.choice([' = ', ': ', '='])}{v}" for k, v in zip(names, texts, strict=True)
            ]
        lines = [*rng.sample(BANNER.splitlines(), rng.randrange(3)), *lines, "Job finished"]
        outputs = tuple(rng.sample(names, rng.randrange(len(names) + 1)))
        found = read(rng.choice(["\n", "\r\n\r\n"]).join(lines), outputs=outputs)
        assert found == dict(zip(names, np.array(texts, float), strict=True))
