import textwrap
from pathlib import Path

import numpy as np
import pytest

import pipeline

INPUTS = "name,distribution,low,high\na,uniform,0,1\nb,uniform,1,3\n"
HEAD = """\
import os, time
from math import inf, nan
def f(a, b):
    a, b = float(a), float(b)
    with open(LOG, "a") as log: log.write(f"{a} {b} {os.getpid()}\\n")
"""
SMALL = {
    "samplers": ["mcs", "lhs"],
    "sizes": [8, 16],
    "replicates": 2,
    "reference": {"points": 16, "replicates": 2},
}


class Workshop:
    """A folder with inputs.csv, and a model.py whose `f(a, b)` logs every call."""

    #: mcs 2 x 16, lhs 2 x (8 + 16), and the reference 2 x 16.
    EVALUATIONS = 112
    #: The trial repeats one point, to see if the model is noisy.
    CHECKS = 1
    #: A command that finds saved runs makes one of them again before it trusts them.
    RECHECK = 1
    KEYS = ("model.target=model.py:f", "model.inputs=inputs.csv", "cluster=inline", "report=false")
    GRID = (
        *("+grid=compare", "grid.samplers=[mcs,lhs]", "grid.sizes=[8,16]", "grid.replicates=2"),
        *("grid.reference.points=16", "grid.reference.replicates=2"),
    )

    def __init__(self, folder):
        self.log = folder / "calls"
        Path("inputs.csv").write_text(INPUTS)

    def write(self, body):
        text = HEAD.replace("LOG", repr(str(self.log)))
        Path("model.py").write_text(text + textwrap.indent(textwrap.dedent(body), "    "))

    def calls(self):
        """A row (a, b, process) for each since the last look."""
        words = self.log.read_text().split() if self.log.exists() else []
        self.log.unlink(missing_ok=True)
        return np.array(words, dtype=float).reshape(-1, 3)

    def compare(self, model="model.py:f", inputs="inputs.csv", **keys):
        return pipeline.compare(model, inputs, **{"cluster": "inline", **SMALL, **keys})


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Workshop(tmp_path)
