"""What each column that is not an input is for."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.external.reading import names, words
from pipeline.external.reading.cells import Column, Mask
from pipeline.external.reading.rows import ResultsTable
from pipeline.external.reading.source import Source
from pipeline.runs.run_set import Origin
from samplers.errors import BadInput, unknown

_ORIGINS = {origin.word: origin for origin in Origin}
#: Follows a model's name in an export, for runs that are not of the model as it is now.
SET_ASIDE = "(set aside"
_OURS = ("status", "reason", "seconds")
_REMARK = re.compile(
    r"(note|comment|remark|label|tag|name|description|message|file|folder|path)s?|(run|case|file)"
    r"name|(run|start|end)?date(time)?|timestamp|started|finished|created|version|host|user"
    r"|unnamed:?\d+(level\d)?|bemerkung(en)?|kommentar|datum"
)
_COUNTER = re.compile(
    r"(run|case|sample|point|design|job|row|trial|sim|simulation|experiment|exp|test|eval|batch"
    r"|replicate|task)?(id|no|nr|num|number|index|idx|#|n°)?\.?|(random)?seed|level\d|\.{3}\d"
)
ERROR_TEXT = re.compile(r"(error|exception|failure)s?(message|msg|text|reason)?|traceback")
#: Headings of columns that say how a run ended. Under the last two kinds, 0 means well.
STATUS = re.compile(r"(run|job|solver|sim|simulation|case|convergence)?status")
_OF_A_RUN = r"(run|job|solver|sim|simulation)?(is|has)?({})(flag)?\??"
WENT_WELL = re.compile(
    _OF_A_RUN.format("converged|convergenceflag|success|successful|succeeded|ok|valid|completed")
)
WENT_BADLY = re.compile(
    _OF_A_RUN.format("failed|diverged|crashed|aborted|timedout|(not|non|un)converged")
    + r"|(exit|return|error)(code|status)|(fail|error|err|crash)flag"
)


@dataclass(frozen=True)
class Roles:
    """Columns by position. `exported` holds every output of a file that `command=export` wrote."""

    outputs: dict[str, int]
    statuses: list[int]
    remarks: list[int]
    reason: int | None
    seconds: int | None
    weight: int | None
    origin: int | None
    exported: list[int]


def asked_for(source: Source, inputs: Mapping[str, int], outputs: Sequence[str]) -> dict[str, int]:
    """The columns of the outputs that the user names."""
    free = {j: heading for j, heading in source.named.items() if j not in inputs.values()}
    wanted = list(dict.fromkeys(outputs))
    found = names.match(wanted, free, source.head_place)
    for name in wanted:
        if name not in found:
            raise unknown("output", name, map(words.plain, free.values()), source.head_place)
    return {name: found[name] for name in wanted}


def assign(table: ResultsTable, inputs: Mapping[str, int], asked: dict[str, int]) -> Roles:
    """Without `asked`, the outputs are the columns of numbers that serve nothing else."""
    taken = {*inputs.values(), *asked.values()}
    free = {j: heading for j, heading in table.source.named.items() if j not in taken}
    stems = {j: names.stem(heading) for j, heading in free.items()}
    # Ours give way to the user's names, and stand behind them.
    last = {stem: j for j, stem in stems.items()}
    status, reason, seconds = (last.get(name) for name in _OURS)
    exported = []
    if status is not None and (reason, seconds) == (status + 1, status + 2):
        between = [j for j in table.source.named if max(inputs.values()) < j < status]
        exported = [j for j in between if not table.columns[j].says(_is_prose).any()]
    origin = last.get("origin")
    if origin is not None and not _holds_origins(table, origin, exported, seconds):
        origin = None
    known = {*exported, reason, seconds, origin}
    others = {j: stem for j, stem in stems.items() if j not in known}
    flags = (STATUS, WENT_WELL, WENT_BADLY)
    statuses = [j for j, stem in others.items() if any(flag.fullmatch(stem) for flag in flags)]
    weights = [j for j, stem in others.items() if stem == "weight"]
    weight = next((j for j in weights if "(" not in free[j] and _weighs(table, j)), None)
    rest = [j for j in others if j not in statuses and j != weight]
    found = {j for j in rest if _is_output(table, j, j < min(inputs.values()))}
    every = sorted({*exported, *found, *asked.values()})
    outputs = asked or _named(table.source, every)
    remarks = [j for j in rest if j not in found]
    _point_out_flags(table, rest)
    if reason is not None:
        remarks.append(reason)
    if (ours := None not in (status, reason, seconds)) and "model" in last:
        _refuse_several_models(table, last["model"], origin)
    return Roles(outputs, statuses, remarks, reason, seconds, weight, origin, every if ours else [])


def origins(table: ResultsTable, j: int) -> NDArray[np.uint8]:
    """Each run's origin. A blank stands for a run that was added from elsewhere."""
    column = table.columns[j]
    if (odd := ~_says_origin(column)).any():
        row = int(odd.argmax())
        raise BadInput(
            f"{table.place(row)}: the origin is "
            f"{words.quoted(column.text(row))}, but it must be one of {', '.join(_ORIGINS)}, or "
            "blank."
        )
    codes = [_ORIGINS.get(text.lower(), Origin.IMPORTED) for text in column.texts]
    return np.asarray(np.array(codes, np.uint8)[column.cells["text"]])


def _says_origin(column: Column) -> Mask:
    return column.says(lambda text: not text or text.lower() in _ORIGINS)


def _holds_origins(table: ResultsTable, j: int, exported: list[int], seconds: int | None) -> bool:
    """A column of this name is ours if it ends an export, or holds only our words."""
    column = table.columns[j]
    is_in_place = bool(exported) and j > (seconds or 0) and not column.numeric.any()
    return is_in_place or bool(_says_origin(column).all())


def _point_out_flags(table: ResultsTable, columns: list[int]) -> None:
    """A column such as `failure` may be a verdict on the part, and so a result, or on the run."""
    for column in (table.columns[j] for j in columns):
        if words.mentions_failure(column.heading) or "flag" in column.heading.lower():
            values = set(column.values[column.numeric].tolist())
            is_switch = column.says(lambda text: text.lower() in words.YES).any()
            if is_switch or (len(values) > 1 and values <= {-2, -1, 0, 1, 2}):
                warnings.warn(
                    f"{table.source.head_place}: every run counts, whatever the column "
                    f"{column.heading!r} says. If it marks the runs that failed with 1, call it "
                    "'failed'. If it is a result, name it in model.outputs.",
                    stacklevel=1,
                )


def _is_prose(text: str) -> bool:
    return bool(text) and not words.is_error_value(text)


def _named(source: Source, columns: list[int]) -> dict[str, int]:
    if not columns:
        raise BadInput(
            f"{source.head_place}: there is no column of outputs; the columns are "
            f"{source.listed()}. Add a column of numbers for each output, or name the outputs in "
            "model.outputs."
        )
    outputs: dict[str, int] = {}
    for j in columns:
        name = words.plain(source.headings[j])
        if outputs.setdefault(name, j) != j:
            raise BadInput(f"{source.head_place}: two columns are called {name!r}. Rename one.")
    return outputs


def _is_output(table: ResultsTable, j: int, leading: bool) -> bool:
    column = table.columns[j]
    stem, values = names.stem(column.heading), column.values[column.numeric]
    if _REMARK.fullmatch(stem) or (_COUNTER.fullmatch(stem) and (values % 1 == 0).all()):
        return False
    if not values.size:
        return _has_lost_its_numbers(column)
    counts = len(values) > 2 and values.min() in (0, 1) and (np.diff(np.sort(values)) == 1).all()
    return not (leading and counts)


def _has_lost_its_numbers(column: Column) -> bool:
    """Whether every run failed, or every number is written oddly, as in 1.5 mm."""
    odd = column.says(lambda text: words.starts_as_number(text) and not words.is_date(text))
    if odd.any():
        return bool((odd | column.says(words.stands_for_failure)).all())
    return bool(column.says(words.is_error_value).all())


def _weighs(table: ResultsTable, j: int) -> bool:
    """Whether a column called weight holds weights, which sum to 1 in each design, or masses."""
    column = table.columns[j]
    runs = column.numeric & ~np.any([c.says(words.is_summary) for c in table.columns], axis=0)
    weights, places = column.values[runs], column.cells["place"][runs]
    if not weights.any() or weights.min() < 0 or weights.max() > 1:
        return False
    total = float(weights.sum())
    slack = float((10.0 ** np.minimum(places, 0)).sum()) / 2 + 1e-9
    # Masses can come near some whole number by chance, so several designs must match closely.
    if abs(total - 1) > min(slack, 0.02) and abs(total - max(round(total), 1)) > min(slack, 1e-4):
        raise BadInput(
            f"{table.source.head_place}: the column {column.heading!r} sums to {total:.6g}, but "
            "the weights of a design sum to 1. Give all the runs of a design, with failed ones "
            "left blank. If it is an output, rename it or name it in model.outputs."
        )
    return True


def _refuse_several_models(table: ResultsTable, j: int, origin: int | None) -> None:
    """An export with `set_aside`, or of a grid, holds runs that must not be averaged together."""
    column, is_own = table.columns[j], np.ones(len(table), bool)
    if origin is not None and not column.says(lambda text: SET_ASIDE in text).any():
        # Imported runs go by their file's name, though they were used as the model's.
        is_own = np.isin(origins(table, origin), (Origin.DESIGN, Origin.UNKNOWN))
    texts, first = column.cells["text"], int(is_own.argmax())
    if (other := is_own & (texts != texts[first])).any():
        row = int(other.argmax())
        raise BadInput(
            f"{table.place(row)}: this is a run of the model {words.quoted(column.text(row))}, but "
            f"those above are of {words.quoted(column.text(first))}. Keep the rows of one model."
        )
