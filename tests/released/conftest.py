"""The stores of format1.tar.gz, which make_format1.py describes."""

import json
import os
import shutil
import tarfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest


@dataclass(frozen=True)
class Released:
    """A store in the working folder, and what the release recorded of it."""

    path: Path
    commands: list[list[str]]
    stored: dict
    resumed: dict
    grown: dict[str, dict]
    calls: list[str]
    log: Path

    @property
    def arguments(self):
        """Those of the last command that wrote to it."""
        return self.commands[-1]

    def new_calls(self):
        """A line, `model a b k`, for each call since the last look."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        self.log.unlink(missing_ok=True)
        return lines

    def assert_values(self, dataset, values=None, rtol=0):
        """`dataset` has every variable of `values`, by default the stored ones. It may add more."""
        for name, recorded in (self.stored if values is None else values).items():
            found, expected = dataset[name], np.array(recorded["data"])
            assert list(found.dims) == recorded["dims"], name
            if expected.dtype.kind == "f":
                assert found.shape == expected.shape, name
                np.testing.assert_allclose(found.values, expected, rtol=rtol, err_msg=name)
            else:
                assert found.values.tolist() == recorded["data"], name


@pytest.fixture(scope="session")
def format1(tmp_path_factory):
    """The whole archive, unpacked once. Tests only read it."""
    folder = tmp_path_factory.mktemp("format1")
    with tarfile.open(Path(__file__).with_name("format1.tar.gz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def released(format1, tmp_path, monkeypatch):
    """Copy the store of this name into `tmp_path`, the working folder, beside the models."""
    others = shutil.ignore_patterns("*.zarr", "record")
    shutil.copytree(format1, tmp_path, ignore=others, dirs_exist_ok=True)
    log = tmp_path / "calls.log"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", str(log))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.delenv("PAUSE", raising=False)

    def unpack(name):
        record = json.loads((format1 / "record" / f"{name}.json").read_text())
        calls = (format1 / "record" / f"{name}.calls").read_text().splitlines()
        path = Path(record.pop("path"))
        shutil.copytree(format1 / path, tmp_path / path)
        return Released(path, **record, calls=calls, log=log)

    return unpack
