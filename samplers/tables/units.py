"""Tell a unit from other text, which might change what a number means."""

import re
import unicodedata

_PREFIXED = "m|g|s|A|K|mol|cd|Hz|N|Pa|J|W|Wh|C|V|VA|var|F|Ω|[Oo]hms?|S|Wb|T|H|lm|lx|Bq|Gy|Sv|l|L|t"
_PREFIXED += "|M|bar|rad|sr|eV|cal|Da|D|P|St|B|b|bits?|Ah|a|yr|[$€£¥]|EUR|USD|GBP|CHF|Y"
_PLAIN = """
    sec min h hr hrs d day week wk month mo y year second minute hour deg degree radian rev rpm
    degc degf degk °c °f °k ° celsius fahrenheit kelvin in inch inches ft foot feet yd mi mile mil
    thou å angstrom micron metre meter millimetre millimeter kilometre kilometer litre liter gram
    kilogram tonne ton newton pascal joule watt volt amp ampere henry farad hertz lb lbf lbm oz kip
    slug kgf psi psia psig ksi psf pcf barg bara atm torr mmhg gal gpm cfm bbl stb scf mscf mmscf
    acre ha mph kph kn knot hp btu db dbm ppm ppb pu cc dollar euro cycle count piece pc item person
    people mpa gpa kpa kw mw khz mhz ghz kg mm cm km sq cu per
"""
_FACTOR = rf"(?:[TGMkhdcmμunpf]?(?:{_PREFIXED})|(?i:(?:{'|'.join(_PLAIN.split())})s?))"
# Nm, kVAh and the like are written without a sign between their factors.
_TERM = re.compile(rf"(?:{_FACTOR}|[kMm]?(?:Nmm|Nm|Ns|Pas|kgm|Vs|As))(?:\^?-?\d(?:\.\d)?)?\.?")


def is_unit(text: str) -> bool:
    """
    >>> [is_unit(text) for text in ("GPa", "kg/m³", "W/(m K)", "1/s", "P10", "log10 m", "x1000")]
    [True, True, True, True, False, False, False]
    """
    text = re.sub(r"^1\s*/", "", _spelled(text))
    terms = [term for term in re.split(r"[\s/*·⋅()]+|(?<=\w)[.-](?=[^\W\d])", text) if term]
    # P5 is a percentile, not a power of the poise.
    return bool(terms) and all(_TERM.fullmatch(t) and not re.match(r"P\d", t) for t in terms)


def same_unit(first: str, second: str) -> bool:
    return len({re.sub(r"[\s^*·⋅]", "", _spelled(text)) for text in (first, second)}) == 1


def _spelled(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return plain.replace("\N{MINUS SIGN}", "-").replace("**", "^")
