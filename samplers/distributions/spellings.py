"""The ways in which people spell distributions and their parameters."""

import re
import unicodedata
from difflib import get_close_matches


def plain_word(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]+", "_", folded.replace("%", " percent")).strip("_")


def aliases(**spellings: str) -> dict[str, str]:
    """Each name under itself and its other spellings, without underscores."""
    return {
        alias: name
        for name, others in spellings.items()
        for alias in (name.replace("_", ""), *others.split())
    }


KINDS = aliases(
    uniform="unif rectangular",
    normal="norm gaussian gauss",
    lognormal="lognorm",
    log_uniform="logunif",
    triangular="triang triangle",
    truncated_normal="truncnormal truncnorm",
    pert="betapert",
    beta="",
    gamma="",
    weibull="weibullmin",
    gumbel="gumbelmax gumbelr",
    gumbel_min="gumbell",
    exponential="expon",
    integer="int discreteuniform",
    discrete="",
    categorical="category categories",
    measured="empirical",
    constant="fixed const",
)
_KEYS = aliases(
    name="input inputname parameter parametername variable variablename factor",
    distribution="dist distributiontype",
    low="min minimum lower lowerbound lowerlimit",
    high="max maximum upper upperbound upperlimit",
    truncate_low="truncatemin truncatebelow trunclow truncmin",
    truncate_high="truncatemax truncateabove trunchigh truncmax",
    mode="peak mostlikely",
    mean="average",
    sd="std stdev stddev standarddeviation",
    cov="cv coefficientofvariation",
    log_mean="meanlog lnmean meanln",
    log_sd="sdlog logstd lnsd sdln",
    geometric_mean="geomean meangeometric",
    geometric_sd="gsd sdgeometric geometricstd geometricstandarddeviation",
    p50="median",
    tolerance="tol",
    probabilities="probability probs",
    weights="weight",
)
_PERCENTILE = re.compile(
    r"(?:p|percentile)_?(?P<a>{0})|(?P<b>{0})_?(?:st|nd|rd|th|percent)?_?(?:percentile|ile)".format(
        r"(?:0?[1-9]|[1-9]\d)(?:_\d+)?"
    )
)


def keyword(text: str) -> str:
    """The usual name for a key or a column heading.

    >>> [keyword(text) for text in (" Std. Dev ", "Lower bound", "Log-Mean", "2.5th percentile")]
    ['sd', 'low', 'log_mean', 'p2.5']
    """
    word = plain_word(text)
    if found := _PERCENTILE.fullmatch(word):
        return f"p{float((found['a'] or found['b']).replace('_', '.')):.15g}"
    return _KEYS.get(word.replace("_", ""), word)


def level(key: str) -> float | None:
    """The probability below the percentile that a keyword names, if it names one."""
    found = re.fullmatch(r"p([1-9]\d?(\.\d+)?)", key)
    return float(found[1]) / 100 if found else None


def kind_of(text: object) -> str | None:
    """The everyday distribution that `text` names, if it names one."""
    return KINDS.get(plain_word(str(text)).replace("_", ""))


def mistyped(text: str) -> str | None:
    """The everyday distribution that `text` misses by a slip of the finger.

    A letter or a digit that is added at either end makes another distribution, not a slip.

    >>> [mistyped(text) for text in ("nromal", "weibul", "lnormal", "betap", "log10normal")]
    ['normal', 'weibull', None, None, None]
    """
    word = plain_word(text).replace("_", "")
    alike = [
        alias
        for alias in KINDS
        if not alias.endswith(("min", "max"))  # Their mirror images are as near.
        if alias[:1] == word[:1] and abs(len(alias) - len(word)) <= 1 and not word.startswith(alias)
    ]
    kinds = {KINDS[alias] for alias in get_close_matches(word, alike, cutoff=0.8)}
    return kinds.pop() if len(kinds) == 1 and word.isalpha() else None
