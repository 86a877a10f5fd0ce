"""The words that have a meaning before a model gives them one.

They are listed, not left to pint, which reads `point` as a length and finds prefixes in ordinary words.
"""

from __future__ import annotations

import re
from functools import cache
from typing import TYPE_CHECKING, Any

from stockflow.names import canonical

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

# pint's name: the symbols, their prefixes, and the names that take spelled-out prefixes. Where two symbols
# differ only in case, text that matches neither exactly (`MG`) means the one whose prefix is first.
_METRIC = {
    "second": ("s", "mµun", "second"), "meter": ("m", "kcdmµunhpf", "meter metre"),
    "gram": ("g", "kmµunMGTPEpf", "gram"), "metric_ton": ("t", "kMGT", "tonne"),
    "liter": ("L l", "mcdhµunpfkMGT", "liter litre"), "hectare": ("ha", "kMG", "hectare"),
    "joule": ("J", "kMGTPEZYmµun", "joule"), "calorie": ("cal", "kMG", "calorie"), "watt": ("W", "kMGTPmµun", "watt"),
    "watt_hour": ("Wh", "kMGTP", ""), "newton": ("N", "k", "newton"), "pascal": ("Pa", "hkMGµu", "pascal"),
    "mole": ("mol", "kcmµunpfGTP", "mole"), "equivalent": ("eq Eq", "kcmµun", "equivalent"),
    "kelvin": ("K", "", ""), "hertz": ("Hz", "kM", "hertz"), "volt": ("V", "kmµu", "volt"),
    "ampere": ("A", "m", "ampere"), "becquerel": ("Bq", "mµukMGTP", "becquerel"), "curie": ("Ci", "pnµumk", "curie"),
    "molar": ("M", "mµunpf", "molar"), "siemens": ("S", "dmµu", "siemens"),
}  # fmt: skip
_PREFIXES = {
    "y": "yocto", "z": "zepto", "a": "atto", "f": "femto", "p": "pico", "n": "nano", "µ": "micro", "u": "micro",
    "m": "milli", "c": "centi", "d": "deci", "h": "hecto", "k": "kilo",
    "M": "mega", "G": "giga", "T": "tera", "P": "peta", "E": "exa", "Z": "zetta", "Y": "yotta", "": "",
}  # fmt: skip
SECOND_MEANINGS = {"M": "molar", "S": "siemens"}  # alone, these are first read as a metre and a second
_ALSO_WORDS = {"us", "ns", "pm", "fm", "fl", "pl", "tl", "tt", "eg", "uv", "ci", "pci"}  # US gallons, PM, fl oz
_OF_A_SUBSTANCE = re.compile(r"(.?(?:g|t|mol))(C|N|P|Si|O2|CO2|CO2e|CO2eq|CH4|N2O|DW|DM)")

# The symbols as SI writes them, and all that it could write, most of which nobody does.
SYMBOLS = {
    prefix + symbol: _PREFIXES[prefix] + unit
    for unit, (symbols, prefixes, _) in _METRIC.items()
    for prefix in ("", *prefixes)
    for symbol in symbols.split()
    if prefix + symbol not in SECOND_MEANINGS
}
_POSSIBLE = {
    prefix + symbol: spelled + unit
    for unit, (symbols, _, _) in _METRIC.items()
    for prefix, spelled in _PREFIXES.items()
    for symbol in symbols.split()
    if symbol not in SECOND_MEANINGS
} | SYMBOLS
_IN_ANY_CASE = {
    symbol: unit
    for symbol, unit in SYMBOLS.items()
    if symbol[-1] not in SECOND_MEANINGS and symbol.casefold() not in _ALSO_WORDS
}
WORDS = {symbol.casefold(): unit for symbol, unit in reversed(_IN_ANY_CASE.items())}
WORDS |= {
    spelled + name: spelled + unit
    for unit, (_, _, names) in _METRIC.items()
    for spelled in _PREFIXES.values()
    for name in names.split()
}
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


def meaning_of(name: str) -> str | None:
    """pint's expression for a name. Letter case is ignored unless that would change a prefix, as in `mPa`."""
    if (symbol := _as_symbol(name)) in SYMBOLS:
        return SYMBOLS[symbol]
    if symbol in _POSSIBLE and len(readings(name)) > 1:
        return None
    return next((WORDS[form] for form in forms(canonical(name)) if form in WORDS), None)


def strict_meaning_of(name: str) -> str | None:
    """What a symbol means if every letter is in the right case."""
    return _POSSIBLE.get(_as_symbol(name))


def readings(name: str) -> list[str]:
    """All that a symbol may mean, where its letter case is in doubt."""
    if (symbol := _as_symbol(name)) in SYMBOLS:
        return [SYMBOLS[symbol]]
    alike = {unit for other, unit in _IN_ANY_CASE.items() if other.casefold() == symbol.casefold()}
    return sorted(alike | {_POSSIBLE[symbol]} if alike and symbol in _POSSIBLE else alike)


def split_substance(word: str) -> list[str]:
    """`PgC` as `Pg` and `C`. Any other word stays whole."""
    found = _OF_A_SUBSTANCE.fullmatch(word)
    return list(found.groups()) if found and _as_symbol(found[1]) in _POSSIBLE else [word]


def _as_symbol(name: str) -> str:
    singular = name.removesuffix("s") if len(name) > 2 else name
    return singular.replace("\N{GREEK SMALL LETTER MU}", "µ")


@cache
def in_base_units(expression: str) -> tuple[float, UnitsContainer]:
    """The size and the dimensions of one of the units above."""
    quantity = _registry().Quantity(expression).to_base_units()
    return float(quantity.magnitude), quantity.dimensionality


@cache
def _registry() -> Any:
    import pint  # slow, and the words alone are often enough

    registry: Any = pint.UnitRegistry()
    registry.define("equivalent = [equivalent]")  # how many make a mole depends on the ion
    return registry
