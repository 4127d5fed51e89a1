from dataclasses import dataclass, field
from typing import Literal

import pytest

from samplers.errors import BadInput
from samplers.options import build, require


@dataclass(frozen=True)
class Inner:
    count: int = 1

    def __post_init__(self):
        require("count", self.count, 1, 9)


@dataclass(frozen=True)
class Outer:
    name: str
    band: float | None = None
    sizes: tuple[int, ...] = ()
    ddof: Literal[0, 1] = 0
    inner: Inner = field(default_factory=Inner)


def test_values_are_read_as_people_write_them():
    options = {"name": 7, "band": "2 %", "sizes": [1e4, "1e3"], "inner": {"count": 3.0}}
    assert build(Outer, options, "top") == Outer("7", 0.02, (10_000, 1000), 0, Inner(3))
    assert build(Outer, {"name": "a", "sizes": 5}, "").sizes == (5,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": False}, "top.name: got False, but it must be text"),
        ({"band": float("nan")}, "top.band: got nan"),
        ({"sizes": [1.5]}, "top.sizes: got 1.5, but it must be a whole number"),
        ({"sizes": None}, "top.sizes: got None"),
        ({"ddof": 2}, "Allowed: 0, 1"),
        ({"ddof": True}, "Allowed: 0, 1"),
        ({"inner": 3}, "top.inner: got 3"),
        ({"inner": {"count": 10}}, "top.inner.count: got 10, but it must be from 1 to 9"),
        ({"inner": {"cuont": 1}}, "top.inner: unknown key 'cuont'. Did you mean 'count'"),
    ],
)
def test_mistakes_say_what_where_and_what_is_allowed(options, message):
    with pytest.raises(BadInput, match=message):
        build(Outer, {"name": "a"} | options, "top")


def test_a_missing_key_is_named():
    with pytest.raises(BadInput, match=r"top\.name is required"):
        build(Outer, {}, "top")
