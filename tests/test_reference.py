"""The public names have whole docstrings, and the site's reference lists them."""

import ast
import doctest
import inspect
import json
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import pipeline
import samplers

ROOT = Path(__file__).parents[1]
EXPORTED = [f"{each.__name__}.{name}" for each in (pipeline, samplers) for name in each.__all__]
IMPORT = re.compile(r"^(?:>>> )?(from (?:pipeline|samplers|functions|cases)\b.* import .*)", re.M)


def sections(name):
    """The text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(resolve_name(name)), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def imports_shown():
    """The full names that the pages and the notebooks import from the project."""
    texts = [path.read_text(encoding="utf-8") for path in ROOT.glob("docs/*.md")]
    for path in ROOT.glob("notebooks/*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]]
    found = [ast.parse(line).body[0] for text in texts for line in IMPORT.findall(text)]
    return {f"{each.module}.{alias.name}" for each in found for alias in each.names}


@pytest.mark.parametrize("name", EXPORTED)
def test_a_public_function_says_what_it_returns_and_has_an_example(name):
    found = sections(name)
    assert {"Parameters", "Returns", "Examples"} <= found.keys()
    assert re.match(r"\S.*\n {4}\S", found["Returns"]), "give the type, and its meaning below"
    examples = doctest.DocTestParser().get_examples(found["Examples"])
    call = f"{name}(".replace("optimize", "optimise")  # It is one function with two spellings.
    assert any(call in example.source for example in examples)
    assert any(example.want for example in examples)


@pytest.mark.parametrize("name", EXPORTED)
def test_a_public_function_describes_exactly_its_parameters(name):
    entries = re.findall(r"^\S[^:\n]*", sections(name)["Parameters"], re.M)
    described = re.findall(r"\w+", " ".join(entries))
    assert sorted(described) == sorted(inspect.signature(resolve_name(name)).parameters)


def test_every_option_of_an_estimate_is_described():
    options = inspect.signature(resolve_name("pipeline.estimation.settings:EstimateSettings"))
    text = sections("pipeline.estimate")["Parameters"]
    terms = " ".join(re.findall(r"^ {4}`.*`$", text, re.M))
    assert set(re.findall(r"\w+", terms)) == set(options.parameters)


def test_the_reference_lists_what_is_exported_or_shown_being_imported():
    pages = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/api*.md"))
    listed = set(re.findall(r"^\.\. auto\w+:: (\S+)", pages, re.M))
    names = imports_shown() | set(EXPORTED) - {"pipeline.optimize"}  # Only a spelling.
    assert "cases.robust.optimise" in names
    assert {name for name in names if not {name, name.rpartition(".")[0]} & listed} == set()
