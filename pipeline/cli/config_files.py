"""Find the built-in config files, and let Hydra read a user's however they were saved."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import yaml

from pipeline.config.settings import BUILT_IN
from samplers.errors import BadInput, unknown
from samplers.tables.text import read_text

GROUPS = ("grid", "case", "cluster")

_SPACES = "[\xa0\u2000-\u200b\u202f\u3000]"
#: Between two words it may be meant, as part of a label.
_ODD_SPACE = re.compile(rf"(?<!\w){_SPACES}|{_SPACES}(?![\w%])")
_QUOTED_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|(?<![^ \t])#.*""")


class ConfigFiles:
    """The files on offer. Hydra gets clean UTF-8 copies of the user's, in `scratch`."""

    def __init__(self, folder: Path | None, scratch: Path) -> None:
        self.copies = scratch / "conf"
        self._folder = folder
        self._own: dict[str, Path] = {}
        self._problems: dict[str, BadInput] = {}
        if folder is None:
            return
        if not folder.is_dir():
            raise BadInput(f"--config-dir: there is no folder {folder}.")
        self.copies.mkdir()
        nested = (f"{group}/**/*" for group in (*GROUPS, "hydra"))
        for file in sorted({f for pattern in ("*", "*/*", *nested) for f in folder.glob(pattern)}):
            if file.suffix.lower() in (".yaml", ".yml"):
                self._copy(file, file.relative_to(folder).with_suffix("").as_posix())

    def names(self, group: str) -> list[str]:
        own = (key.partition("/")[2] for key in self._own if key.startswith(f"{group}/"))
        return sorted({*(file.stem for file in (BUILT_IN / group).glob("*.yaml")), *own})

    def check(self, group: str, name: str) -> None:
        """Refuse a choice that is unknown, unreadable or ambiguous."""
        key = f"{group}/{name}"
        if name not in self.names(group):
            error = unknown(group, name, self.names(group))
            raise BadInput(f"{error} Your own goes in DIR/{group}/, with --config-dir DIR.")
        if key in self._own and (BUILT_IN / f"{key}.yaml").exists():
            raise BadInput(
                f"{self._own[key]} is hidden by the built-in {group} {name!r}. "
                "Give your file another name."
            )
        if key in self._problems:
            raise self._problems[key]

    def explain(self, message: str) -> str:
        """A message of Hydra's, in terms of the user's files and not their copies."""
        for key, problem in self._problems.items():
            if f"'{key}'" in message:
                return str(problem)
        return message.replace(str(self.copies), str(self._folder))

    def _copy(self, file: Path, key: str) -> None:
        try:
            if key in self._own:
                raise BadInput(f"{self._own[key]} and {file} have the same name; keep one.")
            self._own[key] = file
            checked_yaml(text := read_text(file), file, "samplers: [lhs]")
        except BadInput as error:
            # It matters only if this file is chosen.
            self._problems[key] = error
            return
        copy = self.copies / f"{key}.yaml"
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, encoding="utf-8")


def checked_yaml(text: str, file: Path, example: str, advice: str = "") -> yaml.MappingNode:
    """`example` is a line that the file might hold, and `advice` is for invalid YAML."""
    for number, line in enumerate(text.split("\n"), 1):
        # YAML takes such a space for a letter, and would go wrong on some later line.
        if space := _ODD_SPACE.search(_QUOTED_OR_COMMENT.sub("x", line)):
            kind = unicodedata.name(space[0]).lower()
            raise BadInput(
                f"{file}, line {number}: there is an odd space ({kind}), "
                "as in text that was copied from a page. Type a plain space in its place."
            )
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"{file}, line {mark.line + 1}" if mark else file
        advice = " Indent with spaces, not tabs." if r"'\t'" in str(problem) else advice
        raise BadInput(f"{place}: this is not valid YAML: {problem}.{advice}") from None
    except RecursionError:
        raise BadInput(f"{file}: its brackets or indents are nested too deeply.") from None
    if not isinstance(root, yaml.MappingNode):
        raise BadInput(f"{file}: it must hold keys with values, such as `{example}`.")
    for token in _plain_scalars(text):
        if re.fullmatch(r"[-+]?0\d+", token.value):
            raise BadInput(
                f"{file}, line {token.start_mark.line + 1}: YAML would misread {token.value}. "
                "Write numbers without leading zeros or thousands separators, and text in quotes."
            )
    return root


def _plain_scalars(text: str) -> Iterator[yaml.ScalarToken]:
    for token in yaml.scan(text, yaml.SafeLoader):
        if isinstance(token, yaml.ScalarToken) and token.plain:
            yield token
