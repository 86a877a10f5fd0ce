"""From the units that data come in to those of their variable."""

from __future__ import annotations

import math
import re
import unicodedata
from fractions import Fraction
from typing import Any, NamedTuple

from stockflow.data.scope import Scope
from stockflow.data.units.physical import (
    SECOND_MEANINGS,
    WORDS,
    forms,
    meaning_of,
    readings,
    split_substance,
    strict_meaning_of,
)
from stockflow.errors import StockflowError, warn
from stockflow.names import canonical

_UNSTATED = ("", "-", "unit", "units", "value", "number", "numbers", "count", "counts", "n", "no.", "#")
_ANY_THING = {"count", "number", "individual", "ind", "ind.", "head", "n", "no."}  # stands for whatever is counted
_AMBIGUOUS = {"mt": ("tonnes", "megatonnes"), "ton": ("tonnes", "short tons of 2000 lb")}
_ABSOLUTE = (Fraction(1), Fraction(0))
_SCALES = {"kelvin": (Fraction(1), Fraction("273.15")), "rankine": (Fraction(5, 9), Fraction("459.67") * 5 / 9)}
_INCH = re.compile(r"^in\b")
_THOUSANDS = re.compile(r"(?<![\w.,])['\u2019]?1?000(?:'?s\b)?(?![\d,.])")  # '000 t, 000s
_TIMES_A_SCALE = re.compile(r"^[xX\u00d7]\s*(?=10)")  # x1000
_KELVIN_LOWEST = 100  # nothing that an ecologist measures is colder, so a smaller number is a difference


class QuantityUnits(str):
    """The units of a pint quantity. pint knows more names than we do, so it also spells them in its root units."""

    in_root_units: str

    @classmethod
    def of(cls, units: Any) -> QuantityUnits:
        text = cls(f"{units:D}")
        zero, one = (units._REGISTRY.Quantity(size, units).to_root_units() for size in (0.0, 1.0))
        text.in_root_units = f"{one.magnitude - zero.magnitude!r} * ({f'{one.units:D}' or 1})"
        return text

    @classmethod
    def of_seconds(cls) -> QuantityUnits:
        """Those of a timedelta."""
        text = cls("second")
        text.in_root_units = "second"
        return text


class Conversion(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0  # between scales of temperature

    def __call__(self, values: Any) -> Any:
        """A factor is applied as the fraction that it is meant to be, so that 12 months are exactly 1 year."""
        if self.factor != 1:
            ratio = Fraction(max(self.factor, 1 / self.factor)).limit_denominator(1_000_000)
            top, bottom = (ratio.numerator, ratio.denominator)[:: 1 if self.factor > 1 else -1]
            is_meant = math.isclose(top / bottom, self.factor, rel_tol=2e-14)
            values = values * float(top) / float(bottom) if is_meant else values * self.factor
        return values + self.offset if self.offset else values


def converted(
    values: Any, given: str, wanted: str | None, scope: Scope, subject: str, *, as_spread: bool = False
) -> Any:
    """A spread, such as a standard error, is a difference: it does not shift between scales of temperature."""
    if not scope.converts or (canonical(given) in _UNSTATED and not isinstance(given, QuantityUnits)):
        return values
    if wanted and is_same(given, wanted):
        return values
    if (temperatures := _between_temperatures(given, wanted or "")) is None:
        return _conversion(given, wanted, scope, subject)(values)
    if as_spread or not temperatures.offset:
        return Conversion(temperatures.factor)(values)
    if _scale_of(given) == _ABSOLUTE and (values < _KELVIN_LOWEST).any():
        cause = f'is in {given}, and too cold to be a temperature. For a difference, give it in "{wanted}"'
        raise StockflowError(f"{subject} {cause}")
    return temperatures(values)


def _conversion(given: str, wanted: str | None, scope: Scope, subject: str) -> Conversion:
    from stockflow.data.units.notation import UnitError  # these import pint, which is slow
    from stockflow.data.units.vocabulary import Vocabulary

    vocabulary, is_quantity = Vocabulary(scope.unit_definitions), isinstance(given, QuantityUnits)
    _require_unambiguous(given, wanted or "", subject)
    as_they_are = (
        f'{subject} is in "{given}", which cannot be compared with "{wanted}", so its numbers are taken as they are'
    )
    try:
        have = vocabulary.measure(getattr(given, "in_root_units", None) or _spelled_out(given))
        want = vocabulary.measure(_spelled_out(wanted or "1"))
        if have.dimensions != want.dimensions and wanted and not is_quantity:
            again = [vocabulary.measure(_spelled_out(_in_second_meanings(units))) for units in (given, wanted)]
            have, want = again if again[0].dimensions == again[1].dimensions else (have, want)
    except UnitError:
        if wanted:
            warn(as_they_are)
        return Conversion()
    things = {name for name in have.things if _ANY_THING.isdisjoint(forms(canonical(name)))}
    if not wanted:
        if is_quantity and not (have.dimensions or things):
            return Conversion(have.size)
        if is_quantity and wanted is None:
            cause = "and an expression has no units to convert it to. Make it a converter with units= of its own"
            raise StockflowError(f'{subject} is in "{given}", {cause}')
        if is_quantity or not (have.dimensions or math.isclose(have.size, 1)):
            warn(f'{subject} is in "{given}", but its variable has no units, so its numbers are taken as they are')
        return Conversion()
    if have.dimensions != want.dimensions:
        if have.dimensions or is_quantity or not math.isclose(have.size, 1):
            raise StockflowError(f'{subject} is in "{given}", which does not convert to "{wanted}"')
        warn(as_they_are)
        return Conversion()
    if any(have.things[name] != want.things.get(name) for name in things):
        warn(f'{subject} is in "{given}", which is taken to count the same things as "{wanted}"')
    return Conversion(have.size / want.size)


def is_same(given: str, wanted: str) -> bool:
    """Case does not matter, except where it tells one symbol from another, as mega from milli."""
    pairs = zip(_words(given), _words(wanted), strict=False)
    differ = any(len({strict_meaning_of(word) for word in pair} - {None}) > 1 for pair in pairs)
    return canonical(given) == canonical(wanted) and not differ


def _in_second_meanings(units: str) -> str:
    return re.sub(r"\w+", lambda word: SECOND_MEANINGS.get(word[0], word[0]), units)


def _spelled_out(units: str) -> str:
    return _THOUSANDS.sub("1000 ", _TIMES_A_SCALE.sub("", _INCH.sub("inch", units)))


def _words(units: str) -> list[str]:
    plain = re.sub(r"(?i)metric.ton", "tonne", unicodedata.normalize("NFKC", units))
    parts = (part for word in re.findall(r"[^\W_]+", plain) for part in split_substance(word))
    return re.findall(r"[^\W\d_]+", " ".join(parts))


def _require_unambiguous(given: str, wanted: str, subject: str) -> None:
    """A symbol that is read in two ways does no harm if both sides have it."""
    if not wanted:
        return
    sides = [set(_words(units)) for units in (given, wanted)]
    for word in sorted(sides[0] ^ sides[1]):
        stem = word.lower().removesuffix("s")
        alike = [[other for other in side if other.lower().removesuffix("s") == stem] for side in sides]
        if {meaning_of(other) for other in alike[0]} & {meaning_of(other) for other in alike[1]} - {None}:
            continue
        meanings = _AMBIGUOUS[stem] if stem in _AMBIGUOUS and word != "Mt" else readings(word)
        if not meanings:  # too rare to be listed, as is Yg beside yg
            meanings = sorted({meaning for other in alike[0] + alike[1] if (meaning := strict_meaning_of(other))})
        if len(meanings) > 1:
            either = " or ".join(meanings) + (", or millions, as in million m^3" if word == "Mm" else "")
            raise StockflowError(
                f'{subject} is in "{given}", for "{wanted}", and "{word}" may be {either}. Spell it out'
            )


def _between_temperatures(given: str, wanted: str) -> Conversion | None:
    have, want = _scale_of(given), _scale_of(wanted)
    if have is None or want is None:
        return None
    is_difference = "delta" in canonical(f"{given} {wanted}")
    return Conversion(float(have[0] / want[0]), 0 if is_difference else float((have[1] - want[1]) / want[0]))


def _scale_of(units: str) -> tuple[Fraction, Fraction] | None:
    """The size of a degree and the zero of its scale, both in kelvin."""
    name = canonical(units).removeprefix("delta ").replace("º", "°").replace("° ", "°")
    if name in ("k", "kelvin", "degk", "deg k", "°k", "degree k", "degrees k"):
        return _ABSOLUTE
    meaning = {"c": "kelvin", "f": "rankine"}.get(name) or WORDS.get(name)
    return _SCALES.get(meaning or "")
