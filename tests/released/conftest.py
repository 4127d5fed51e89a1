"""The stores of format1.tar.gz and format2.tar.gz, which make_archive.py describes."""

import json
import os
import shutil
import tarfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pytest

# These are scripts for a release, and searching them for doctests would run them on today's code.
collect_ignore_glob = ["make_*.py"]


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
    answers: dict[str, dict] = field(default_factory=dict)

    @property
    def arguments(self):
        """Those of the last command that wrote to it."""
        return self.commands[-1]

    def new_calls(self):
        """A line, `model a b k`, for each call since the last look."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        self.log.unlink(missing_ok=True)
        return lines

    def new_runs(self):
        """`new_calls`, without the check: a first call at a point that the release has saved."""
        calls = self.new_calls()
        return calls[bool(self.repeated(calls[:1])) :]

    def repeated(self, calls):
        """Those of `calls` for which the release had a value already."""
        failed = {c for c in self.calls if c.startswith("fragile") and float(c.split()[1]) > 0.875}
        return set(calls) & set(self.calls) - failed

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
def archive(tmp_path_factory):
    """The whole archive of a format, unpacked once. Tests only read it."""

    @cache
    def unpack(format):
        folder = tmp_path_factory.mktemp(f"format{format}")
        with tarfile.open(Path(__file__).with_name(f"format{format}.tar.gz")) as packed:
            packed.extractall(folder, filter="data")
        return folder

    return unpack


@pytest.fixture
def released(archive, tmp_path, monkeypatch):
    """Copy the store of this name into `tmp_path`, the working folder, beside its models."""
    log = tmp_path / "calls.log"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", str(log))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.delenv("PAUSE", raising=False)

    def unpack(name, format=1):
        folder, others = archive(format), shutil.ignore_patterns("*.zarr", "record")
        shutil.copytree(folder, tmp_path, ignore=others, dirs_exist_ok=True)
        record = json.loads((folder / "record" / f"{name}.json").read_text())
        calls = (folder / "record" / f"{name}.calls").read_text().splitlines()
        path = Path(record.pop("path"))
        for store in (path, path.with_suffix(".pilot.zarr")):
            if (folder / store).exists():
                shutil.copytree(folder / store, tmp_path / store)
        return Released(path, **record, calls=calls, log=log)

    return unpack
