"""Text in a table that defines nothing. What might be meant to is refused, or pointed out."""

import re
import warnings
from typing import Any

from samplers.distributions.spellings import keyword, kind_of, mistyped, plain_word
from samplers.errors import BadInput

#: Keys and columns that name an input or its origin. They may hold anything, such as `beta`.
LABELS = {
    *("unit", "units", "title", "label", "symbol", "source", "reference", "baseline", "default"),
    *("id", "no", "nr", "number", "index", "row", "unnamed_0"),
}
#: Keys and columns that describe an input to its readers, and decide nothing.
REMARKS = {
    *LABELS,
    *("description", "group", "note", "notes", "comment", "comments", "remark", "remarks"),
}

_SCALES = re.compile(
    r"(log|ln)_?(2|10|e)?(_?(scale|scaled|space|spaced|transform|transformed))?|logarithmic"
    r"|log_?(uni|nor|tri)\w*|logit|relative|(p[159][05]?_(to_)?)p9[059]"
)
_PROSE = re.compile(
    r"\bP(5|10|90|95)\b|percentile|quantile|geometric (mean|s)|log ?10|\blog[ -]?(scale|space)"
    r"|logarithm|confidence interval|\d ?% ?CI\b|\b[2-6][ -]?(σ|sigma)",  # noqa: RUF001
    re.IGNORECASE,
)
_LOG_KINDS = re.compile(r"\blog[ _-]?(uniform|normal)", re.IGNORECASE)
_YES = {"yes", "y", "true", "x", "on", "ja", "oui"}
_NO = {"no", "n", "false", "off", "nein", "non"}
#: Headings of switches, by the answers that the table's other cells do not reflect.
_SWITCHES = (
    (r"log\w*|ln|int|integer|discrete|whole|fixed|constant|relative|percent|exclude\w*", _YES),
    (r"active|vary|varied|variable|uncertain|enabled?|included?|used?|sampled?|linear", _NO),
)


def is_scale(text: Any) -> bool:
    return bool(_SCALES.fullmatch(plain_word(str(text))))


def names_distribution(text: Any) -> bool:
    word = plain_word(str(text))
    return bool(kind_of(word) or (len(word) > 5 and mistyped(word)))


def check(heading: str, cell: Any, kind: str | None, is_rival: bool, where: str) -> None:
    """A cell that the distribution `kind` does not use.

    `is_rival` says that any distribution which the cell names would be meant as the input's.
    """
    column, word = keyword(heading), plain_word(str(cell))
    if column in LABELS or (kind and kind_of(word) == kind):
        return
    is_log, is_whole = "log" in (kind or ""), kind in (None, "integer", "discrete")
    is_reflected = (is_log and "log" in column) or (is_whole and "int" in column)
    is_switched = any(
        word in answers and any(re.fullmatch(pattern, part) for part in column.split("_"))
        for pattern, answers in _SWITCHES
    )
    if (
        (is_scale(word) and not (is_log and word in ("log", "ln", "logarithmic", "log_scale")))
        or (kind_of(word) in ("integer", "discrete", "categorical") and not is_whole)
        or (is_rival and names_distribution(word))
        or (is_switched and not is_reflected and kind != "constant")
    ):
        under = f"under {heading!r}" if heading else "under no heading"
        raise BadInput(
            f"{where}: {str(cell)!r} {under} would be ignored, but may be meant to change the "
            "distribution. Say it under 'distribution', as in log_uniform, integer or constant, "
            "or remove it."
        )
    point_out(str(cell), where, may_name_kinds=is_log)


def point_out(text: str, where: str, may_name_kinds: bool) -> None:
    """Warn of a title, a comment or a note that speaks of how to read the numbers."""
    if _PROSE.search(text) or (not may_name_kinds and _LOG_KINDS.search(text)):
        warnings.warn(
            f"{where}: the remark {text[:80]!r} is ignored. Only the headings and the "
            "distribution say what the numbers mean.",
            stacklevel=2,
        )
