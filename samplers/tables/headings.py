"""What a column's heading says, with its brackets and any row of units."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, NamedTuple

from samplers.distributions.spellings import keyword, kind_of, level
from samplers.errors import BadInput
from samplers.tables.numbers import is_blank
from samplers.tables.units import is_unit

#: A column of one of these holds parameters, whatever its cells look like.
PARAMETERS = {
    *("low", "high", "mode", "mean", "sd", "log_mean", "log_sd", "value", "loc", "scale"),
    *("geometric_mean", "geometric_sd", "truncate_low", "truncate_high"),
}

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}")
_IN_PER_CENT = ("cov", "tolerance", "probabilities", "weights")
#: Their numbers have no unit, or another one than the input's.
_UNITLESS = ("cov", "sigmas", "shape", "probabilities", "weights", "rate", "variance", "log_sd")
#: Notes that change nothing, under any heading and under some.
_IDLE = {
    *("", "1", "si", "si_units", "unit", "units", "dimensionless", "unitless", "arithmetic"),
    *("linear", "absolute", "abs", "inclusive", "included", "optional", "required", "if_any"),
    *("number", "numeric", "float", "value", "bound", "limit", "truncation", "if_truncated"),
}
_IDLE_UNDER = {
    "mean": ("mu", "μ", "expected", "expected_value", "nominal"),
    "sd": ("sigma", "1_sigma", "1sigma", "σ", "1σ", "1_σ"),  # noqa: RUF001
    "low": ("a", "from"),
    "high": ("b", "to"),
    "mode": ("c", "nominal"),
    "tolerance": ("plus_minus",),
}


class Meaning(NamedTuple):
    key: str
    unit: str = ""
    is_percent: bool = False


@dataclass(frozen=True)
class Heading:
    """`text` as it stands, its `base` without brackets, and the `notes` that qualify that."""

    text: str
    base: str
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, cell: Any, *notes: Any) -> "Heading":
        """
        >>> Heading.of("Low (P10) [mm]").meaning(None), Heading.of("sd", "geometric").meaning(None)
        (Meaning(key='p10', unit='mm', is_percent=False), Meaning(key='geometric_sd', unit='', is_percent=False))
        """  # noqa: E501
        text = "" if cell is None else str(cell)
        base, own = text, []
        if keyword(text) not in PARAMETERS:
            base = re.sub(r"[ _]%$", "(%)", unicodedata.normalize("NFKC", text))
            own = ["".join(found) for found in _BRACKETS.findall(base)]
            base = _BRACKETS.sub(" ", base).strip()
        others = [str(note) for note in notes if not is_blank(note)]
        bare = [
            whole[whole.lastindex or 0] if (whole := _BRACKETS.fullmatch(n)) else n for n in others
        ]
        return cls(text, base, tuple(note.strip() for note in (*own, *bare)))

    @property
    def word(self) -> str:
        return keyword(self.base)

    def meaning(self, kind: str | None) -> Meaning:
        """What a number in this column is, in a row of this kind of distribution."""
        key, unit, is_percent = self.base, "", False
        for note in self.notes:
            word, said = keyword(key), keyword(note)
            idle = {word, *_IDLE, *_IDLE_UNDER.get(word, ())}
            if is_blank(note) or said in idle or (kind and kind_of(note) == kind):
                continue
            percentile = keyword(f"p{note[:-1]}") if note.endswith("%") else said
            share = level(percentile)
            if share and word == ("low" if share < 0.5 else "high") and share != 0.5:
                key = percentile
            elif (joined := keyword(f"{word} {note}")) in PARAMETERS:
                key = joined
            elif said in ("percent", "in_percent") and word in _IN_PER_CENT:
                is_percent = True
            elif not unit and is_unit(bare := re.sub(r"^in (?=\S)", "", note)):
                unit = bare
            else:
                raise BadInput(
                    f"{note!r} at the heading {self.text!r} is not a known unit, and may change "
                    "what the numbers mean. Remove it, or name the parameter itself, as in P10, "
                    "cov or log_mean."
                )
        return Meaning(key, "" if keyword(key) in _UNITLESS else unit, is_percent)
