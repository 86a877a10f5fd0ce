"""The words that have a meaning before a model gives them one.

They are listed, not left to pint, which reads `point` as a length and finds prefixes in ordinary words.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pint.util import UnitsContainer

# pint's expression, then its other names. A name is read in any letter case, singular or plural.
_NAMES = {
    "1": "dimensionless, dmnl, unitless, fraction, proportion, radian, rad",
    "0.01": "percent, per cent, %, pct",
    "1e-6": "ppm", "1e-9": "ppb", "1e2": "hundred", "1e3": "thousand, kilo", "1e6": "million, mega",
    "1e9": "billion, giga", "1e12": "trillion, tera", "1e15": "quadrillion",
    "minute": "minute, min", "hour": "hour, hr, h", "day": "day, d", "week": "week, wk", "month": "month, mo",
    "3 month": "quarter, qtr", "year": "year, yr, y, annum", "10 year": "decade", "century": "century",
    "inch": "inch", "foot": "foot, ft", "yard": "yard, yd", "mile": "mile, mi", "nautical_mile": "nautical mile, nmi",
    "hectare": "hectare", "acre": "acre", "gallon": "gallon, gal", "oil_barrel": "barrel, bbl",
    "pound": "pound, lb", "ounce": "ounce, oz", "ton": "ton", "second": "sec", "Btu": "btu", "degree": "degree, deg, °",
    "metric_ton": "metric ton", "atmosphere": "atm", "bar": "bar", "millibar": "mbar",
    "meter ** 3 / second": "cumec", "foot ** 3 / second": "cusec, cfs",
    # A temperature is taken as a difference, so that it can be multiplied and divided.
    "kelvin": "kelvin, celsius, centigrade, degc, deg c, degree c, degrees c, degree celsius, degrees celsius, °c, ℃",
    "rankine": "fahrenheit, degf, deg f, degree f, degrees f, degree fahrenheit, degrees fahrenheit, °f",
}  # fmt: skip

# pint's name: the symbol, its prefixes, and the names that take spelled-out prefixes. Where two symbols
# differ only in case, text that matches neither exactly (`MG`) means the one whose prefix is first.
_METRIC = {
    "second": ("s", "mµ", "second"), "meter": ("m", "kcdmµunh", "meter metre"), "gram": ("g", "kmµunMGTP", "gram"),
    "metric_ton": ("t", "kMG", "tonne"), "liter": ("L", "mcdµukMG", "liter litre"), "hectare": ("ha", "kM", "hectare"),
    "joule": ("J", "kMGTPEZYm", "joule"), "calorie": ("cal", "kMG", "calorie"), "watt": ("W", "kMGTm", "watt"),
    "watt_hour": ("Wh", "kMGT", ""), "newton": ("N", "k", "newton"), "pascal": ("Pa", "hkM", "pascal"),
    "mole": ("mol", "kmµun", "mole"), "kelvin": ("K", "", ""), "hertz": ("Hz", "kM", "hertz"),
    "volt": ("V", "km", "volt"), "ampere": ("A", "m", "ampere"),
}  # fmt: skip
_PREFIXES = {
    "n": "nano", "µ": "micro", "u": "micro", "m": "milli", "c": "centi", "d": "deci", "h": "hecto", "k": "kilo",
    "M": "mega", "G": "giga", "T": "tera", "P": "peta", "E": "exa", "Z": "zetta", "Y": "yotta", "": "",
}  # fmt: skip

SYMBOLS = {
    prefix + symbol: _PREFIXES[prefix] + unit
    for unit, (symbol, prefixes, _) in _METRIC.items()
    for prefix in ("", *prefixes)
}
WORDS = {symbol.casefold(): unit for symbol, unit in reversed(SYMBOLS.items())}
WORDS |= {
    _PREFIXES[prefix] + name: _PREFIXES[prefix] + unit
    for unit, (_, prefixes, names) in _METRIC.items()
    for prefix in ("", *prefixes)
    for name in names.split()
}
SYMBOLS["Ml"] = SYMBOLS["ML"]
WORDS |= {name: unit for unit, names in _NAMES.items() for name in names.split(", ")}

# Names that STELLA takes as one unit, which converts to no other.
SYNONYMS = {
    name: names[0]
    for names in (("dollar", "$", "usd", "us dollar"), ("euro", "€", "eur"), ("pound sterling", "£", "gbp"))
    for name in names
}

_IRREGULAR = {
    "people": "person", "children": "child", "men": "man", "women": "woman", "feet": "foot", "teeth": "tooth",
    "mice": "mouse", "lice": "louse", "geese": "goose", "oxen": "ox", "bacteria": "bacterium", "taxa": "taxon",
}  # fmt: skip
_ENDINGS = {
    "s": "", "ies": "y", "ves": "f", "ives": "ife", "ae": "a", "i": "us",
    "ses": "s", "xes": "x", "zes": "z", "ches": "ch", "shes": "sh", "oes": "o",
}  # fmt: skip


def forms(name: str) -> list[str]:
    """A lower-case name, then each singular that it may be the plural of."""
    head, space, last = name.rpartition(" ")
    if last in _IRREGULAR:
        return [name, head + space + _IRREGULAR[last]]
    endings = _ENDINGS.items() if len(last) > 2 else ()
    return [name, *(name.removesuffix(plural) + singular for plural, singular in endings if name.endswith(plural))]


@cache
def in_base_units(expression: str) -> tuple[float, UnitsContainer]:
    """The size and the dimensions of one of the units above."""
    quantity = _registry().Quantity(expression).to_base_units()
    return float(quantity.magnitude), quantity.dimensionality


@cache
def _registry() -> Any:
    import pint  # slow, and the words alone are often enough

    return pint.UnitRegistry()
