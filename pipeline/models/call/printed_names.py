"""Results that a program prints beside their names, as in `sag = 0.25`."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pipeline.models.call.printed_numbers import NON_NUMBER, NUMBER, is_unreadable, number
from pipeline.models.call.reading import Aside
from pipeline.models.errors import EvaluationError

_PAIR = re.compile(r"([^\W\d][^=:]*)[=:]\s*(.*)")
_VALUE = re.compile(rf"({NUMBER}|{NON_NUMBER})(?:\s+([^\s\d=:][^\s=:]*))?")
_LABELLED = re.compile(rf"({NUMBER}|{NON_NUMBER})\s+([^\W\d][\w.]*)")
#: Between the pairs of `a=1 b=2` or `a = 1, b = 2`.
_BETWEEN = re.compile(r"(?<=[^\s=:,;])[\s,;]+(?=[^\W\d]\w*\s*[=:])")
#: What a program says of itself and of the machine, rather than of the problem.
_BANNER = re.compile(
    r"(\belapsed( time| seconds)?|\btime elapsed|\bmemory (used|usage|available)|\bdata rows"
    r"|\b(cpu|wall|wall ?clock|run|execution|analysis|solver?|calculix) ?(time|seconds)"
    r"|\bversion|^(pid|date|build|cpus?|(real|user|system) time)"
    r"|^((number|no\.?) of )?(nodes|elements|equations|unknowns|threads|processors|processes))"
    r"( ?[(\[]\w+[)\]])?$",
    re.IGNORECASE,
)
_BYTES = re.compile(r"([kKMGT]i?B|[kKMGT]?[bB]ytes)\.?")
#: SPICE follows a measurement with where it was taken.
_WHERE = {"at", "from", "to", "targ", "trig"}

_TITLE = r"([^\W\d][\w .-]{0,40}?)"
_SECTION = re.compile(rf"\[ ?{_TITLE} ?\]|&(\w+)|{_TITLE} ?:|[-=*#]{{2,}} ?{_TITLE} ?[-=*#]{{2,}}")
#: Titles of the stages of one calculation, of which the last counts.
_STAGE = re.compile(
    r"(?<![a-z])(iter|step|time|cycle|increment|pass|attempt|epoch|sweep|initial|start|final|last"
    r"|result|summary|output|solv|solution|converge|end$)",
    re.IGNORECASE,
)

#: Not `failed` or `ok`, which may be a verdict on the part and not on the run.
_FLAG = re.compile(
    r"(?i)(?:.+\.)?(?:(?:is|has)[ _]?)?(converged|diverged|success(?:ful)?|succeeded)"
)
_TRUTH = dict.fromkeys(("true", "t", "yes", "y"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n"), False)


def named_values(
    lines: Sequence[str], outputs: Collection[str], settled: Collection[str], doubts: list[str]
) -> dict[str, Any]:
    """A name that comes again is a solver's progress, whose last word counts, readable or not.

    One that stands in several sections takes their names too. `settled` are the outputs of the
    saved runs, which keep their meaning.
    """
    found: dict[str, Any] = {}
    places: dict[str, dict[str, Any]] = defaultdict(dict)
    section = ""
    for line in lines:
        if group := re.match(r"&(\w+)\s+(?=\w)", line):  # A namelist on one line.
            section, line = _section(group[1], section), line[group.end() :]
        if (title := _SECTION.fullmatch(line)) and line.rstrip(" :") not in found:
            section = _section(title[title.lastindex or 0], section)
            continue
        for name, value in _values(line, found, outputs):
            found[name] = places[name][section] = value
    for name, values in places.items():
        is_last_plain = values.get("") is found[name]
        parts = {f"{section}.{name}": value for section, value in values.items() if section}
        if len(parts) < 2 or isinstance(found[name], Aside):
            found |= {label: value for label, value in parts.items() if label in outputs}
            continue
        found |= parts
        if is_last_plain:
            continue
        which = f"{name} in several sections, as {', '.join(parts)[:200]}"
        if name in settled:
            doubts.append(
                f"the program gave {which}. The last counts, as it does in the saved runs. To "
                "choose another, name it in model.outputs."
            )
        elif name in outputs:
            raise EvaluationError(f"it gave {which}. Name one of those in model.outputs")
        else:
            del found[name]
    return found


def labelled_values(lines: Sequence[str], outputs: Collection[str]) -> dict[str, float]:
    """Those of lines such as `0.25 sag`. One alone in other text is likelier a count of steps."""
    matches = [match for line in lines if (match := _LABELLED.fullmatch(line))]
    found = {match[2]: _or_nan(match[1]) for match in matches}
    is_sure = len(found) > 1 or len(lines) == 1 or found.keys() & outputs
    return found if is_sure and len(found) == len(matches) else {}


def flattened(document: Mapping[str, Any]) -> dict[str, Any]:
    """
    >>> flattened({"beam": {"sag": 1, "tip": {"x": 2}}})
    {'beam.sag': 1, 'beam.tip.x': 2}
    """
    found: dict[str, Any] = {}
    for name, value in _leaves(document, ""):
        if name in found:
            raise EvaluationError(f"two entries of its JSON would both be called {name[:80]!r}")
        is_pair = isinstance(value, list) and [type(each) for each in value] == [list, list]
        found[name] = tuple(value) if is_pair else value
    return found


def without_flags(
    found: Mapping[str, Any], outputs: Collection[str], asked: Collection[str]
) -> dict[str, Any]:
    """Fail a run that says that it did not converge, unless the user `asked` for that flag."""
    result = dict(found)
    for name, value in found.items():
        if (flag := _FLAG.fullmatch(name)) and (truth := _truth(flag[1], value)) is not None:
            if truth == (flag[1].lower() == "diverged") and name not in asked:
                raise EvaluationError(
                    f"the program says that {name} is {str(truth).lower()}. If that is a result "
                    "and no failure, name it in model.outputs"
                )
            result[name] = float(truth) if name in outputs else Aside(truth)
    return result


def is_flag(name: str) -> bool:
    return bool(_FLAG.fullmatch(name))


def _truth(flag: str, value: Any) -> bool | None:
    if isinstance(value, str):
        return _TRUTH.get(value.strip("\"'.!").lower())
    if isinstance(value, bool):
        return value
    # A number called success may be a rate, which is 0 or 1 in some runs.
    is_switch = isinstance(value, int | float) and value in (0, 1) and "verged" in flag.lower()
    return bool(value) if is_switch else None


def _leaves(document: Mapping[str, Any], path: str) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{path}{key}.")
        else:
            yield path + key, value


def _section(title: str, present: str) -> str:
    """Numbered steps may lie within a section, and the likes of `Final:` end it."""
    if not _STAGE.search(title):
        return title
    return present if re.search(r"\d", title) else ""


def _values(
    line: str, before: Mapping[str, Any], outputs: Collection[str]
) -> Iterator[tuple[str, Any]]:
    """In a line that is not all numbers, only the names that came `before` are heeded."""
    if "=" not in line and ":" not in line:
        return
    line = line.removesuffix(" /").rstrip(" \t,;")  # As in a namelist.
    pairs = _pairs([line])
    if not pairs or not _VALUE.fullmatch(pairs[0][1]):
        pairs = _pairs(_BETWEEN.split(line)) or pairs
    is_plain = all(_is_value(name, text, "=" in line or name in outputs) for name, text in pairs)
    for k, (name, text) in enumerate(pairs):
        match = _VALUE.fullmatch(text)
        if is_flag(name) and _truth(name, text) is not None:
            yield name, text
        elif is_plain or type(before.get(name)) is float:
            value, unit = (_or_nan(match[1]), match[2] or "") if match else (math.nan, "")
            is_banner = _BANNER.search(name.replace("_", " ")) or _BYTES.fullmatch(unit)
            is_aside = name not in outputs and (is_banner or (k and name in _WHERE))
            yield name, Aside(value) if is_aside else value


def _is_value(name: str, text: str, may_overflow: bool) -> bool:
    """After a colon, asterisks may as well hide a licence key."""
    if (match := _VALUE.fullmatch(text)) and number(match[1]) is not None:
        return True
    is_switch = is_flag(name) and _truth(name, text) is not None
    return is_switch or (may_overflow and is_unreadable(match[1] if match else text))


def _pairs(parts: Sequence[str]) -> list[tuple[str, str]]:
    matches = [match for part in parts if (match := _PAIR.fullmatch(part))]
    return [(match[1].strip(), match[2]) for match in matches] * (len(matches) == len(parts))


def _or_nan(word: str) -> float:
    return math.nan if (value := number(word)) is None else value
