"""Reading and writing unit text: `widgets per month`, `kg/(person-year)`, `W m^-2`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TypeAlias, cast

from pint.util import UnitsContainer

from stockflow.errors import StockflowError

Unit: TypeAlias = UnitsContainer
DIMENSIONLESS = UnitsContainer()
LARGEST_POWER = 1000
_LONGEST_TEXT = 500

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_WORD = r"""[^\s0-9.*/^()+\-,;:=<>\[\]{}\\"!@|~`\x00-\x1f][^\s*/^()+\-,;:=<>\[\]{}\\"!@|~`\x00-\x1f]*"""
_TOKEN = re.compile(
    rf"""\s*(?:(?:\^|\*\*|(?<=\S)(?=-[0-9]))\s*
              (?P<power>[-+]?{_NUMBER}|\(\s*[-+]?{_NUMBER}\s*(?:/\s*{_NUMBER}\s*)?\))
          |(?P<number>{_NUMBER}(?:[eE][-+]?[0-9]+)?)
          |(?P<words>{_WORD}(?:(?:\s+|-){_WORD})*)
          |(?P<symbol>\S))""",
    re.VERBOSE,
)
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = str.maketrans('⁻⁰¹²³⁴⁵⁶⁷⁸⁹·⋅\N{MULTIPLICATION SIGN}_"', "-0123456789***  ")
_POWER_AFTER = {"squared": 2.0, "cubed": 3.0}
_POWER_BEFORE = {"square": 2.0, "sq": 2.0, "cubic": 3.0, "cu": 3.0}
GRAMMAR = frozenset({"per", *_POWER_AFTER, *_POWER_BEFORE})


class UnitError(StockflowError):
    """Unit text that cannot be read."""


def exponents(unit: Unit) -> dict[str, float]:
    return cast("dict[str, float]", dict(unit))


def power(unit: Unit, exponent: float) -> Unit:
    if not all(abs(own * exponent) <= LARGEST_POWER for own in exponents(unit).values()):
        raise UnitError(f"a power is above {LARGEST_POWER}")
    return unit**exponent if exponent else DIMENSIONLESS


def show(unit: Unit) -> str:
    above, below = _factors(unit, 1), _factors(unit, -1)
    if not below:
        return "*".join(above) or "dimensionless"
    return f"{'*'.join(above) or 1}/{below[0] if len(below) == 1 else '(' + '*'.join(below) + ')'}"


def _factors(unit: Unit, sign: int) -> list[str]:
    powers = {name: f"{own * sign:.4g}" for name, own in exponents(unit).items() if own * sign > 1e-9}
    return [name if own == "1" else f"{name}^{own}" for name, own in powers.items()]


def read(text: str, names_in: Callable[[list[str]], Iterator[Unit | str]], scale: Callable[[float], Unit]) -> Unit:
    """`names_in` turns a run of words into units and words of `GRAMMAR`; `scale` does so for a number."""
    if len(text) > _LONGEST_TEXT:
        raise UnitError(f"it is longer than {_LONGEST_TEXT} characters")
    groups = [_Product()]
    for token in _TOKEN.finditer(_SUPERSCRIPTS.sub(r"^\g<0>", text).replace("\\n", " ").translate(_PLAIN).strip()):
        product = groups[-1]
        if token["power"]:
            top, _, bottom = token["power"].strip("()").partition("/")
            if not float(bottom or 1):
                raise UnitError("a power divides by zero")
            product.raise_last(float(top) / float(bottom or 1))
        elif token["number"]:
            product.take(scale(float(token["number"])))
        elif token["words"]:
            for item in names_in(token["words"].replace("-", " ").split()):
                product.take(item)
        elif token["symbol"] == "(":
            groups.append(_Product())
        elif token["symbol"] == ")" and len(groups) > 1:
            groups[-2].take(product.finish())
            groups.pop()
        else:
            product.take(token["symbol"])
    if len(groups) > 1:
        raise UnitError("a bracket is never closed")
    return groups[0].finish()


class _Product:
    """The factors inside one pair of brackets. Those side by side stay together: `kg/person year` divides by both."""

    def __init__(self) -> None:
        self.factors: list[Unit] = []
        self.sign = 1.0
        self.next_power = 1.0
        self.wants_unit = True

    def take(self, item: Unit | str) -> None:
        if not isinstance(item, str):
            self.factors.append(power(item, self.sign * self.next_power))
            self.next_power, self.wants_unit = 1, False
        elif item in _POWER_AFTER:
            self.raise_last(_POWER_AFTER[item])
        elif item in _POWER_BEFORE:
            self.next_power, self.wants_unit = _POWER_BEFORE[item], True
        elif item == "per" and self.wants_unit:
            self.sign = -self.sign
        elif item in ("/", "per") and (not self.wants_unit or (not self.factors and self.sign > 0)):
            self.sign, self.wants_unit = -1, True
        elif item in ("*", "-") and not self.wants_unit:
            self.sign, self.wants_unit = 1 if item == "*" else self.sign, True
        else:
            raise UnitError("a power must be a number" if item == "^" else f"unexpected {item!r}")

    def raise_last(self, exponent: float) -> None:
        if self.wants_unit:
            raise UnitError("a power has no unit before it")
        self.factors[-1] = power(self.factors[-1], exponent)

    def finish(self) -> Unit:
        if self.wants_unit:
            raise UnitError("a unit is missing")
        result = DIMENSIONLESS
        for factor in self.factors:
            result = result * factor
        return result
