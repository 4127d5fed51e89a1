"""The package admits only the versions that it is known to work with."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_pythons_admitted_are_those_of_the_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    first, last = map(int, re.search(r"Python 3\.(\d+) to 3\.(\d+)", readme).groups())
    admitted = [k for k in range(30) if f"3.{k}" in SpecifierSet(PROJECT["requires-python"])]
    assert admitted == list(range(first, last + 1))


def test_libraries_whose_internals_are_used_have_an_upper_bound():
    bounds = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}
    assert "9999" not in bounds["distributed"]
    assert "9999" not in bounds["chaospy"]
