"""What is known of an expression's units, and the arithmetic on that knowledge."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stockflow.data.units import notation
from stockflow.data.units.notation import DIMENSIONLESS, Unit, UnitError


@dataclass(frozen=True)
class Measure:
    """Units that are known, those of a bare number (which takes whatever its place needs), or unknown."""

    unit: Unit | None = None
    is_bare: bool = False
    value: float | None = None  # of a constant, which may be some other equation's exponent
    coefficient: float = 1.0  # the product of the bare numbers that scale it, which may be a conversion

    def __mul__(self, other: Measure) -> Measure:
        if self.is_unknown or other.is_unknown:
            return UNKNOWN
        coefficient = self.coefficient * other.coefficient
        if (self.is_bare or other.is_bare) and not self.unit and not other.unit:
            return Measure(is_bare=True, coefficient=coefficient)  # in 20 * EXP(x), the 20 carries the units
        return Measure((self.unit or DIMENSIONLESS) * (other.unit or DIMENSIONLESS), coefficient=coefficient)

    def __truediv__(self, other: Measure) -> Measure:
        return self * other**-1

    def __pow__(self, exponent: float | None) -> Measure:
        if exponent is None:
            return UNKNOWN if self.unit else Measure(self.unit, self.is_bare)
        try:
            unit = None if self.unit is None else notation.power(self.unit, exponent)
        except UnitError:
            return UNKNOWN
        try:
            return Measure(unit, self.is_bare, coefficient=math.pow(self.coefficient, exponent))
        except (OverflowError, ValueError):
            return Measure(unit, self.is_bare)

    @property
    def is_unknown(self) -> bool:
        return self.unit is None and not self.is_bare


UNKNOWN = Measure()
BARE = Measure(is_bare=True)
UNITLESS = Measure(DIMENSIONLESS)


def number(value: float) -> Measure:
    return Measure(is_bare=True, value=value, coefficient=abs(value))
