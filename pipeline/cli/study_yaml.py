"""Read YAML values as they are written, and refuse those that YAML would quietly change."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from pipeline.cli.config_files import checked_yaml
from samplers.errors import BadInput
from samplers.tables.text import read_text

MAX_CHARACTERS = 200_000
_AS_WRITTEN = (
    " Text with quotes, braces or backslashes is safe on a line of its own, indented under "
    "`key: >-`."
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Document:
    """A file's nodes. PyYAML's own values follow YAML 1.1, where `no` is false and `1:30` is 90."""

    def __init__(self, file: Path) -> None:
        self.file, self._text = file, read_text(file)
        if len(self._text) > MAX_CHARACTERS:
            raise BadInput(
                f"{file}: a study file is limited to {MAX_CHARACTERS:,} characters. Put a long "
                "table of inputs in a file of its own."
            )
        self.root = checked_yaml(self._text, file, "command: estimate", _AS_WRITTEN)
        for token in yaml.scan(self._text, yaml.SafeLoader):
            if isinstance(token, yaml.AnchorToken | yaml.TagToken):
                problem = f"YAML takes {self._source(token)} for an anchor or a tag, and a study "
                raise self.error(token, f"{problem}file has neither.{_AS_WRITTEN}")

    def error(self, node: Any, problem: object) -> BadInput:
        return BadInput(f"{self.file}, line {line_of(node)}: {problem}")

    def items(self, mapping: yaml.MappingNode) -> Iterator[tuple[yaml.Node, yaml.Node]]:
        lines: dict[str, int] = {}
        for key, value in mapping.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.error(key, f"YAML takes these brackets for a key.{_AS_WRITTEN}")
            if key.value in lines:
                raise self.error(key, f"{key.value} is also given in line {lines[key.value]}.")
            if mapping.flow_style and not self._source(value):
                raise self.error(
                    key,
                    f"{key.value} has no value. Put a space after each colon, write decimals "
                    "with a point, and put text that holds a comma in quotes.",
                )
            lines[key.value] = line_of(key)
            yield key, value

    def value(self, node: yaml.Node, is_text: bool) -> Any:
        """With `is_text`, nothing in it is a number or a truth value."""
        if isinstance(node, yaml.MappingNode):
            return {key.value: self.value(each, is_text) for key, each in self.items(node)}
        if isinstance(node, yaml.SequenceNode):
            return [self.value(each, is_text) for each in node.value]
        assert isinstance(node, yaml.ScalarNode)
        self._check(node)
        text: str = node.value
        if node.style:
            return text.strip("\n") if node.style in "|>" else text
        if text in ("", "~", "null", "Null", "NULL"):
            return None
        if is_text:
            return text
        if text.lower() in ("yes", "no", "on", "off"):
            raise self.error(node, f"got {text}. Write true or false, or put text in quotes.")
        if _NUMBER.fullmatch(text):
            return int(text) if re.fullmatch(r"[-+]?\d{1,100}", text) else float(text)
        return {"true": True, "false": False}.get(text.lower(), text)

    def _check(self, node: yaml.ScalarNode) -> None:
        source = self._source(node)
        if node.value == "???":
            raise self.error(node, "??? stands for a value that is still to be filled in.")
        # Programs that write YAML use the other escapes, which no path is taken for.
        escapes = set(re.findall(r"\\(.)", source)) - set('\\"ux ') if node.style == '"' else ()
        if escapes:
            problem = f"in double quotes, YAML takes \\{min(escapes)} for another character."
            raise self.error(node, problem + _AS_WRITTEN)
        if node.style != '"' and re.search(r"\s\\\n", source):
            raise self.error(node, "a value goes on in the next line without a \\; leave it out.")
        rest = self._text[node.end_mark.index :].partition("\n")[0]
        if not node.style and source and (cut := re.match(r"\s+(#[^\s#]+)", rest)):
            problem = f"YAML would drop {cut[1]} as a comment. If it is one, put a space after #."
            raise self.error(node, problem + _AS_WRITTEN)

    def _source(self, node: Any) -> str:
        return self._text[node.start_mark.index : node.end_mark.index]


def line_of(node: Any) -> int:
    return int(node.start_mark.line) + 1
