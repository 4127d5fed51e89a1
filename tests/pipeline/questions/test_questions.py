"""A new question is one module and one line of the table."""

import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from pipeline.config.stores import model_store
from pipeline.questions import table
from pipeline.questions.question import Question, Section, StoreKind, Takes
from samplers.errors import BadInput

MODEL = ["command=toy", "grid.functions=[cstr]"]


@dataclass(frozen=True)
class ToySettings:
    times: int = 2
    seed: int = 0
    word: str = "hello"
    sources: tuple[str, ...] = ()


def answer(request):
    request.store.mkdir(parents=True)
    root = {"attributes": {"format_version": 2, "kind": "toys"}}
    (request.store / "zarr.json").write_text(json.dumps(root))
    print(request.section(ToySettings))
    return 1


def check(request):
    if request.section(ToySettings).times > 9:
        raise BadInput("toy.times: too many.")


QUESTION = Question(
    answer,
    Takes.ONE_MODEL,
    help=("Play for $5", "command=toy toy.times=3"),
    section=Section(ToySettings, ("word",), ("sources",), follows={"seed": "grid.seed"}),
    check=check,
    default_store=lambda request: model_store(request, "toy"),
    writes=(StoreKind("toys", lambda store: print("Played."), lambda store, _: [store / "page"]),),
)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(sys.modules, "toy", sys.modules[__name__])
    monkeypatch.setitem(table.MODULES, "toy", "toy")


def test_it_is_answered_with_its_own_keys(command):
    said = command(*MODEL, "toy.times=3", "toy.word=010", "toy.sources=[a,b]", "grid.seed=7")
    assert (said.status, said.out) == (1, f"{ToySettings(3, 7, '010', ('a', 'b'))}\n")


def test_it_is_in_the_help(command):
    helped = command("--help").out
    assert "Play for $5:\n  python -m pipeline command=toy toy.times=3\n" in helped
    assert "toy:\n  times: 2\n  seed: ${grid.seed}\n" in helped


def test_status_and_report_show_its_store(command, monkeypatch):
    command(*MODEL)
    (store,) = Path("results").glob("toy-cstr-*.zarr")
    assert command("command=status", f"store={store}").out == "Played.\n"
    assert command("command=report", f"store={store}").out == f"Report:  {store / 'page'}\n"
    monkeypatch.setattr(sys.modules["toy"], "QUESTION", replace(QUESTION, writes=()))
    assert "of the kind 'toys'" in command("command=status", f"store={store}").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["command=tyo"], "toy"),
        ([*MODEL, "toy.tims=3"], "Did you mean 'times'?"),
        (["+grid=smoke", "toy.times=often"], "toy.times: got 'often'"),
        ([*MODEL, "toy.times=10"], "too many"),
        (["command=toy", "+case=cstr"], "or command=toy"),
        ([*MODEL, "model.results=runs.csv"], "model.results goes with command=estimate"),
    ],
)
def test_its_refusals(command, arguments, message):
    said = command(*arguments)
    assert said.status == 2
    assert message in said.err
