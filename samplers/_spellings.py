"""The ways in which people spell distributions and their parameters."""

import re


def plain_word(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.casefold().replace("%", " percent")).strip("_")


def _aliases(**spellings: str) -> dict[str, str]:
    return {alias: name for name, aliases in spellings.items() for alias in aliases.split()}


KIND_ALIASES = _aliases(
    uniform="unif rectangular",
    normal="norm gaussian gauss",
    lognormal="lognormal lognorm",
    log_uniform="loguniform logunif",
    triangular="triang triangle",
    truncated_normal="truncatednormal truncnormal truncnorm",
    integer="int discreteuniform",
    constant="fixed",
)
KEY_ALIASES = _aliases(
    name="input inputname parameter parametername variable variablename factor",
    distribution="dist distributiontype",
    low="min minimum lower lowerbound lowerlimit",
    high="max maximum upper upperbound upperlimit",
    mode="peak mostlikely",
    mean="average",
    sd="std stdev stddev standarddeviation",
    log_mean="logmean meanlog",
    log_sd="logsd sdlog logstd",
)
