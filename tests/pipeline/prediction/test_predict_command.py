"""`command=predict`."""

from pathlib import Path

import pandas as pd
import pytest

import pipeline

SAVED = Path(__file__).with_name("version1.surrogate")
HEAD = "a,b,wood,n,e\n"


@pytest.fixture
def predict(command):
    Path("my.surrogate").write_bytes(SAVED.read_bytes())

    def run(text, *keys):
        Path("in.csv").write_text(text, encoding="utf-8")
        return command("command=predict", "store=my.surrogate", "predict.points=in.csv", *keys)

    return run


def test_it_writes_the_points_with_their_predictions(predict):
    text = "My cases\n\ncase;E (m);Wood;N;b;a\nlow;1,5;Ash;2;1,1;2\nmax;9;oak;3;1;2\n"
    said = predict(text, "predict.out=out.csv", "predict.confidence=90%")
    assert (said.status, said.out) == (0, "out.csv: 2 points\n")
    assert "extrapolates at 1 of 2 points" in " ".join(said.err.split())
    assert Path("out.csv").read_text().splitlines()[1].startswith("2.0,1.1,ash,2,1.5,")
    found = pd.read_csv("out.csv", float_precision="round_trip")
    assert found.square[0] == pytest.approx(1.5**2 + 2 - 1.5)
    with pytest.warns(UserWarning, match="surrogate"):
        assert found.iloc[:, 5:].equals(pipeline.surrogate(SAVED).predict(found, 0.9))
    assert predict(text, "predict.confidence=0.9").out == Path("out.csv").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,wood,n\n2,1,oak,2\n", "no column for the input 'e'"),
        (HEAD + "2,1,oak,2,1\n2,,oak,2,1\n", "row 3: the input 'b' is blank"),
        (HEAD + "2,nan,oak,2,1\n", "row 2: the input 'b'"),
        (HEAD + "2,1,elm,2,1\n", "row 2: the input 'wood' is 'elm'"),
        (HEAD + "2,1,oak,2.5,1\n", "row 2: the input 'n' is 2.5, but it must be a whole number"),
    ],
)
def test_a_bad_point_is_refused_with_its_row(predict, text, message):
    said = predict(text, "predict.out=out.csv")
    assert said.status == 2
    assert message in " ".join(said.err.split())
    assert not Path("out.csv").exists()


def test_it_saves_the_surrogate_and_replaces_no_other_file_unasked(predict, command):
    keys = "command=predict", "store=my.surrogate"
    assert "predict.points is required" in command(*keys).err
    for _ in range(2):
        assert command(*keys, "predict.save=copy").status == 0
    assert Path("copy").read_bytes() == SAVED.read_bytes()
    for key in ("save", "out"):
        assert predict(HEAD + "2,1,oak,2,1\n", f"predict.{key}=in.csv").status == 2
        assert Path("in.csv").read_text() == HEAD + "2,1,oak,2,1\n"
    assert command(*keys, "predict.save=in.csv", "predict.overwrite=true").status == 0
    assert Path("in.csv").read_bytes() == SAVED.read_bytes()
