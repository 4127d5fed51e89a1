"""What the text in a table of results means."""

import re

from pipeline.store.csv_text import as_text
from samplers.tables.numbers import is_blank

# Spreadsheets' errors in any language, overflowing fields, and C's and Fortran's non-numbers.
_ERROR_VALUE = re.compile(
    r"#[^\sa-z]+[!?]|#N/?[A-Z]|#[A-Z_]{4,}|#{3,}|\*{3,}|Err:\d+"
    r"|(?i:[+-]?(nanq?(\(\w*\))?|inf|infinity|∞|1[.,]#(inf|ind|qnan|snan)\w*))"
)
_FAILURE = re.compile(
    r"err(or|\b)|fail|diverg|(not?|non|un)[ _-]?converg|time[d _-]*out|crash|abort|exception|kill"
    r"|cancel|fault\b|fatal|singular|overflow|invalid|exit|signal|out of memory|\bnan\b|fehler",
    re.IGNORECASE,
)
_PLAIN_FAILURE = re.compile(
    r"(run |solver )?(error|fail(ed|ure)?|diverged|(did )?(not?|non|un)[ _-]?converge(d|nce)?"
    r"|time[d _-]*out|crash(ed)?|aborted|killed|cancell?ed)(?![\w-])",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"((grand|sub|column|overall|sample) ?)?(totals?|sum|mean|average|avg|median|min(imum)?"
    r"|max(imum)?|count|var(iance)?|sd|std?\.? ?(dev)?|standard deviation|summary|summe|gesamt"
    r"|mittelwert|moyenne|somme|media|promedio)( values?| of .*| ?\(.*\))?[.:= ]*"
    r"|\(?\d+ (rows|runs|records)\b.*",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d:\d\d|\d{8}[T_-]\d{4}"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b",
    re.IGNORECASE,
)
YES = frozenset({"true", "yes", "y", "wahr", "ja", "vrai", "oui"})
NO = frozenset({"false", "no", "n", "falsch", "nein", "faux", "non"})
#: Not pass, since its opposite may be a verdict on the part and not on the run.
SUCCESS = YES | {
    *("done", "ok", "okay", "success", "successful", "succeeded", "converged", "complete"),
    *("completed", "finished", "good", "valid", "solved", "normal"),
}


def plain(text: str) -> str:
    """`text` without the apostrophe that keeps a spreadsheet from running it.

    >>> plain("'=a"), plain("'a")
    ('=a', "'a")
    """
    return text[1:] if as_text(text[1:]) == text and text.startswith("'") else text


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...") if text else "blank"


def is_error_value(text: str) -> bool:
    """Whether a program wrote `text` in place of a number, as with #DIV/0! or NaN."""
    return bool(_ERROR_VALUE.fullmatch(text))


def is_comment(text: str) -> bool:
    return text.startswith(("#", "//")) and not is_error_value(text)


def is_summary(text: str) -> bool:
    """Whether `text` labels a row of means or totals."""
    return bool(_SUMMARY.fullmatch(text))


def is_date(text: str) -> bool:
    return bool(_DATE.search(text))


def starts_as_number(text: str) -> bool:
    """Whether `text` is a number with something added, or a formula for one."""
    return text.startswith("=") or bool(
        re.match(r"(\W{0,4}|[A-Z]{3} ?|np\.\w+\(|\w+\(\[?)\d", text)
    )


def mentions_failure(text: str) -> bool:
    return is_error_value(text) or bool(_FAILURE.search(text))


def says_failed(text: str) -> bool:
    """Whether `text` starts with a word for failure, which "no errors" does not."""
    return bool(_PLAIN_FAILURE.match(text))


def stands_for_failure(text: str) -> bool:
    """Whether `text` in an output means that there is no number, and is not an odd spelling of one.

    >>> [stands_for_failure(text) for text in ("diverged", "error 3", "1.5 mm", "May-01", "TRUE")]
    [True, True, False, False, False]
    """
    if is_blank(text) or is_error_value(text):
        return True
    if text.startswith("="):  # A formula that was never calculated.
        return False
    if any(letter.isnumeric() for letter in text):
        return mentions_failure(text) and not re.match(r"\W*\d", text)
    # An accountant's zero is a currency sign and a dash.
    return text.lower() not in YES | NO | {"zero"} and not re.search("[$€£¥]", text)
