"""Inputs as nested mappings and lists, from YAML, JSON or Python."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import yaml

from samplers.distributions.spellings import keyword
from samplers.errors import BadInput, unknown
from samplers.tables import salib
from samplers.tables.asides import REMARKS
from samplers.tables.entries import Entry, is_list

MAX_CHARACTERS = 2_000_000

_CORRELATION = ("correlation", "correlations", "rank_correlation")


class _Located(dict[Any, Any]):
    """A mapping that remembers its own line, and those of its keys."""

    line: int
    lines: dict[Any, int]


class _Loader(yaml.SafeLoader):
    """Leaves values as text, since YAML would take `no` for false and `010` for 8."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: yaml.SafeLoader.yaml_implicit_resolvers[first] for first in ("<", "~", "")
    }

    def located(self, node: yaml.MappingNode) -> Iterator[_Located]:
        mapping = _Located()
        mapping.line, mapping.lines = node.start_mark.line + 1, {}
        yield mapping
        for key, _ in node.value:
            if isinstance(key.value, str):
                if key.value in mapping.lines:
                    problem = f"duplicate name {key.value!r}; it is also in line "
                    problem += str(mapping.lines[key.value])
                    raise yaml.MarkedYAMLError(None, None, problem, key.start_mark)
                mapping.lines[key.value] = key.start_mark.line + 1
        mapping.update(self.construct_mapping(node))


_Loader.add_constructor("tag:yaml.org,2002:map", _Loader.located)


def parse(text: str, where: str) -> Any:
    """YAML or JSON as mappings, lists and text."""
    if len(text) > MAX_CHARACTERS:
        raise BadInput(f"{where}: YAML is limited to {MAX_CHARACTERS:,} characters. Use CSV.")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    try:
        # Tabs cannot indent YAML, but editors put them there.
        return yaml.load(
            text if "\n " in text and text[0] not in "{[" else text.expandtabs(2), _Loader
        )
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces." if "\\t" in str(error.problem) else ""
        raise BadInput(f"{where}{line}: {error.problem}.{hint}") from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise BadInput(f"{where}: this cannot be read as YAML.") from None


def contents(data: Any, where: str) -> tuple[list[Entry], Any]:
    """A document's inputs, and its correlation if it has one."""
    if not isinstance(data, Mapping):
        return _entries(data, where), None
    correlation, rest = take_correlation(data, where)
    if salib.is_problem(data):
        # JSON's null arrives as text.
        problem = {key: value for key, value in rest.items() if str(value) != "null"}
        return salib.problem_entries(problem, where), correlation
    sections = [key for key in rest if _is_section(key, data[key], ("inputs", "parameters"))]
    if not sections:
        return [Entry(place(data, key, where), key, rest[key]) for key in rest], correlation
    for key in rest:
        if key != sections[0] and keyword(str(key)) not in {"name", "nominal", *REMARKS}:
            raise unknown("key", key, ["inputs", "correlation"], place(data, key, where))
    return _entries(data[sections[0]], where), correlation


def take_correlation(data: Mapping[Any, Any], where: str) -> tuple[Any, dict[Any, Any]]:
    """What stands under the key `correlation`, and the rest."""
    keys = [key for key in data if _is_section(key, data[key], _CORRELATION)]
    if len(keys) > 1:
        raise BadInput(f"{place(data, keys[1], where)}: the correlation is given twice.")
    rest = {key: value for key, value in data.items() if key not in keys}
    return data[keys[0]] if keys else None, rest


def place(mapping: Any, key: Any, where: str) -> str:
    """`where`, with the line of a key if that is known."""
    known = isinstance(mapping, _Located) and key in mapping.lines
    return f"{where}, line {mapping.lines[key]}" if known else where


def _is_section(key: Any, value: Any, titles: tuple[str, ...]) -> bool:
    """Whether a key is one of `titles`, and not an input that happens to be called so."""
    is_input = (
        hasattr(value, "ppf")
        or hasattr(value, "icdf")
        or (
            isinstance(value, Mapping)
            and any(
                keyword(str(k)) == "distribution" and isinstance(v, str) for k, v in value.items()
            )
        )
    )
    return keyword(str(key)) in titles and not is_input


def _entries(data: Any, where: str) -> list[Entry]:
    if isinstance(data, Mapping):
        return [Entry(place(data, key, where), key, value) for key, value in data.items()]
    if not is_list(data):
        raise BadInput(f"{where}: expected inputs by name, or a list of them.")
    entries = []
    for j, item in enumerate(data, 1):
        at = f"{where}, line {item.line}" if isinstance(item, _Located) else f"{where}, item {j}"
        name: Any = f"x{j}"
        if isinstance(item, Mapping):
            keys = [key for key in item if keyword(str(key)) == "name"]
            if keys:
                name, item = item[keys[0]], {k: v for k, v in item.items() if k != keys[0]}
            elif len(item) == 1:
                [(name, item)] = item.items()
            else:
                name = None
        entries.append(Entry(at, name, item))
    return entries
