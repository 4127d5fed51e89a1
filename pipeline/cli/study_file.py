"""`python -m pipeline study.yaml`: all keys from one file, which overrides may still change."""

import os
import re
from collections.abc import Iterable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore

from pipeline.cli.config_files import GROUPS, ConfigFiles
from pipeline.cli.study_yaml import Document, line_of
from pipeline.config.grid import SPACINGS
from pipeline.questions.table import key_types, path_keys, respelt, text_keys
from samplers.errors import BadInput, unknown

#: A key with the sections that it is in. A label may hold a dot, so this is not a dotted name.
Key = tuple[str, ...]

_PRESET = "preset"
#: The key by which each preset of these groups names itself. Its other keys are its own too.
_NAMED_BY = {"cluster": "kind", "case": "name"}
#: Their keys are not in the table of types: they are a study's own, or the user's labels.
_OPEN = ("case", "grid.distributions")
_TEXT_TYPES = (str, str | None, tuple[str, ...])


class StudyFile:
    """The keys of a study file that `arguments` leave in force.

    Attributes
    ----------
    values
        By key, as they are written.
    overrides
        What makes Hydra take them, after any preset and before the user's overrides.
    """

    def __init__(self, file: str, arguments: list[str], files: ConfigFiles) -> None:
        path = Path(os.path.expanduser(file))  # noqa: PTH111  # Leaves an unknown ~user as it is.
        self._document, self.folder = Document(path), path.parent.resolve()
        self._types, self._paths = key_types(), path_keys()
        self._text = {*text_keys(), "model.command"}
        self._lines: dict[Key, int] = {}
        self.values: dict[Key, Any] = {}
        self._read(self._document.root, ())
        typed = {key.lstrip("+"): value for key, _, value in (a.partition("=") for a in arguments)}
        self.overrides = [each for g in GROUPS for each in self._preset(g, typed.get(g), files)]
        # Hydra merges a mapping into the one before it, so that is first taken away.
        layers = {"cleared": _nested(dict.fromkeys(self.values))}
        self._forget(key for key in self.values if ".".join(key) in typed)
        layers["given"] = _nested({key: _escaped(value) for key, value in self.values.items()})
        for name, node in layers.items():
            ConfigStore.instance().store(name, node, "hydra/study", "_global_")
        self.overrides.append(f"+hydra/study=[{','.join(layers)}]")

    def located(self, message: str) -> str:
        """With the file and the line, if the message begins with a key or a file that it names."""
        lead = message.partition(": ")[0]
        own = {key: value for key, value in self.values.items() if key[0] == "model"}
        keys = [k for k, v in own.items() if lead in (v if isinstance(v, list) else [v])]
        if found := re.match(r"([\w.]+)(?:: unknown key '(\w+)'|:|,| \(| is | goes )", message):
            key = tuple(".".join(filter(None, found.groups())).split("."))
            # The reader of tables says `inputs` for `model.inputs`.
            keys = [key, ("model", *key), *keys]
        for key in keys:
            if key in self._lines:
                return f"{self._document.file}, line {self._lines[key]}: {message}"
        return message

    def _read(self, mapping: yaml.MappingNode, section: Key) -> None:
        document = self._document
        for label, node in document.items(mapping):
            key = self._key(label, section)
            name = ".".join(key)
            is_section = is_dataclass(self._types.get(name)) or name in _OPEN or key[0] == "case"
            if is_section and isinstance(node, yaml.MappingNode):
                self._read(node, key)
                continue
            is_text = name in self._text or self._types.get(name) in _TEXT_TYPES
            value = document.value(node, is_text)
            if is_section and name in self._types and value is None:
                continue  # All its keys may be commented out.
            if name in GROUPS:
                key = (*key, _PRESET)
            elif is_section and name in self._types:
                raise document.error(label, f"{name}: got {value!r}, but it must hold keys.")
            for other, line in self._lines.items():
                if other[: len(key)] == key[: len(other)]:
                    raise document.error(label, f"{name} is also given in line {line}.")
            try:
                self.values[key] = self._resolved(name, value)
            except BadInput as error:
                raise document.error(label, error) from None
            self._lines[key] = line_of(label)

    def _key(self, label: yaml.Node, section: Key) -> Key:
        """A key may be dotted, as on the command line."""
        if ".".join(section) == "grid.distributions":
            return (*section, label.value)
        for part in label.value.removeprefix("+").split("."):
            where = ".".join(section)
            part = respelt(".".join([*section, part])).rpartition(".")[2]
            allowed = [k.rpartition(".")[2] for k in self._types if k.rpartition(".")[0] == where]
            allowed += [_PRESET] * (where in GROUPS)
            if part not in allowed and where not in _OPEN and section[:1] != ("case",):
                homes = [key for key in self._types if key.endswith(f".{part}")]
                advice = f" There is {' and '.join(homes)}; check the indent." * bool(homes)
                raise self._document.error(label, f"{unknown('key', part, allowed, where)}{advice}")
            section = (*section, part)
        return section

    def _resolved(self, name: str, value: Any) -> Any:
        """The spacings of sizes are the only interpolations."""
        if not isinstance(value, str) or "${" not in value:
            return value
        if name == "grid.sizes":
            found = re.fullmatch(r"\$\{\s*(\w+)\s*:(.*)\}", value)
            try:
                return SPACINGS[found[1] if found else ""](*found[2].split(",") if found else ())
            except (KeyError, TypeError):
                raise BadInput(
                    f"grid.sizes: got {value}, but it must be a list, "
                    "${linear_sizes:largest,count} or ${log_sizes:smallest,largest,count}."
                ) from None
        if name in self._paths:
            raise BadInput(f"{name}: a study file does not fill in {value}. Write the path out.")
        return value

    def _preset(self, group: str, typed: str | None, files: ConfigFiles) -> list[str]:
        key = (group, _PRESET)
        if key not in self.values:
            key = (group, _NAMED_BY.get(group, _PRESET))
        if (name := self.values.pop(key, None)) is None:
            return []
        if typed is not None:
            if typed != name and group in _NAMED_BY:  # One preset's keys do not fit another.
                self._forget(key for key in self.values if key[0] == group)
            return []
        try:
            files.check(group, str(name))
        except BadInput as error:
            raise BadInput(f"{self._document.file}, line {self._lines[key]}: {error}") from None
        return [f"{group}={name}"]

    def _forget(self, keys: Iterable[Key]) -> None:
        for key in list(keys):
            del self.values[key], self._lines[key]


def _nested(values: dict[Key, Any]) -> dict[str, Any]:
    root: dict[str, Any] = {}
    for (*sections, last), value in values.items():
        node = root
        for section in sections:
            node = node.setdefault(section, {})
        node[last] = value
    return root


def _escaped(value: Any) -> Any:
    """So that OmegaConf finds no interpolation. It halves the backslashes before a `${` only."""
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
