import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline
import samplers

TABLE = "name,distribution,low,high\n=1+1,uniform,-3,-1\nweight,integer,0,10\n"
KEYS = ("command=design", "model.inputs=inputs.csv")


@pytest.fixture(autouse=True)
def _inputs(command):
    Path("inputs.csv").write_text(TABLE)


def read(source):
    return pd.read_csv(source, converters={"'=1+1": float, "weight_": float})


def test_the_file_holds_every_digit_and_text_as_text(command):
    assert command(*KEYS, "design.n=110", "design.seed=3", "design.out=new/é.csv").status == 0
    points = read("new/é.csv")
    assert list(points) == ["'=1+1", "weight"]
    u = samplers.sample("lhs", 110, 2, seed=3)
    np.testing.assert_allclose(points.iloc[:, 0], 2 * u[:, 0] - 3, rtol=1e-15)
    assert points.weight.dtype == np.int64
    assert np.bincount(points.weight).tolist() == [10] * 11
    frame = pipeline.design("inputs.csv", 110, seed=3)
    assert frame.equals(points.rename(columns={"'=1+1": "=1+1"}))


def test_weights_come_with_the_points_and_give_way_to_an_input(command):
    points = read(io.StringIO(command(*KEYS, "design.n=11", "design.sampler=stratified").out))
    assert points.weight_.sum() == pytest.approx(1)
    assert (
        points.weight_.tolist() == pipeline.design("inputs.csv", 11, "stratified").weight_.tolist()
    )


def test_a_different_file_is_replaced_only_on_request(command):
    keys = (*KEYS, "design.out=points.csv")
    assert [command(*keys, "design.n=5").status for _ in range(2)] == [0, 0]
    said = command(*keys, "design.n=6")
    assert (said.status, len(read("points.csv"))) == (2, 5)
    assert "design.overwrite=true" in said.err
    assert command(*keys, "design.n=6", "design.overwrite=true").status == 0
    assert len(read("points.csv")) == 6
    assert sorted(path.name for path in Path().iterdir()) == ["inputs.csv", "points.csv"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("design.n=null", "design.n is required"),
        ("design.n=0", "design.n: got 0"),
        ("design.sampler=lhss", "Did you mean 'lhs'"),
        ("design.out=.", "must name a CSV file"),
        ("design.out=inputs.csv/x.csv", "cannot write"),
    ],
)
def test_bad_input(key, message, command):
    said = command(*KEYS, "design.n=5", key)
    assert said.status == 2
    assert message in said.err


def test_a_design_on_standard_output_is_utf_8_in_any_locale(spawn, tmp_path):
    (tmp_path / "x.csv").write_text("name,distribution,low,high\né,uniform,0,1", encoding="utf-8")
    arguments = "command=design", "model.inputs=x.csv", "design.n=1"
    process = spawn(*arguments, env=os.environ | {"PYTHONIOENCODING": "ascii"}, encoding="utf-8")
    assert process.communicate()[0].splitlines()[0] == "é"
