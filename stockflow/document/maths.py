"""Mathematics as it looks on a page, in no particular format. Brackets are explicit, so a writer adds none.

Sizes are generous estimates, since the font is the reader's: a width is in ems and a height in lines.
"""

from __future__ import annotations

import fractions
import math
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal

DIGITS = 12  # enough for any measurement, and too few to show the rounding in 0.1 + 0.2
_SCRIPT_SCALE = 0.8
_GREATEST_DENOMINATOR = 400  # of a number such as 1/3 or 1/365, which is shown as a fraction


class Binding(IntEnum):
    """How tightly a formula holds together beside an operator."""

    LOOSE = 0
    OR = 1
    AND = 2
    TEST = 3
    SUM = 4
    NEGATIVE = 5  # a product that starts with a minus sign
    OPEN_ENDED = 6  # it ends in a large operator, which would take in a further factor
    PRODUCT = 7
    ATOM = 8


class Maths(ABC):
    binding: Binding = Binding.ATOM

    @property
    def children(self) -> Sequence[Maths]:
        return ()

    @abstractmethod
    def measure(self) -> tuple[float, float]: ...

    @cached_property
    def size(self) -> tuple[float, float]:
        return self.measure()

    @property
    def width(self) -> float:
        return self.size[0]

    @property
    def height(self) -> float:
        return self.size[1]

    @cached_property
    def dummies(self) -> tuple[Word, ...]:
        """The indices and unknowns in it that belong to a sum or a search around it."""
        own = self.binds if isinstance(self, Large) else ()
        found = [self] if isinstance(self, Word) else [word for child in self.children for word in child.dummies]
        return tuple(dict.fromkeys(word for word in found if word.style == "dummy" and word not in own))


@dataclass(frozen=True)
class Word(Maths):
    """Names and dummies are italic. Functions, labels and other words are upright."""

    text: str
    style: Literal["name", "dummy", "upright", "number"] = "name"

    def measure(self) -> tuple[float, float]:
        return text_width(self.text), 1


@dataclass(frozen=True)
class Sign(Maths):
    """An operator between two operands, or else a `prefix`. A line may break at the first kind."""

    text: str
    prefix: bool = False

    @property
    def is_word(self) -> bool:
        return self.text[0].isalpha()

    def measure(self) -> tuple[float, float]:
        return text_width(self.text) + 1 if self.is_word else 0.8 if self.text in ",·" else 1.4, 1


@dataclass(frozen=True)
class Row(Maths):
    parts: tuple[Maths, ...]
    binding: Binding = Binding.ATOM

    @property
    def children(self) -> Sequence[Maths]:
        return self.parts

    def measure(self) -> tuple[float, float]:
        return sum(part.width for part in self.parts), max(part.height for part in self.parts)


@dataclass(frozen=True)
class Fenced(Maths):
    body: Maths
    fences: str = "()"

    @property
    def children(self) -> Sequence[Maths]:
        return (self.body,)

    def measure(self) -> tuple[float, float]:
        return self.body.width + (1.1 if self.body.height < 1.5 else 2), self.body.height


@dataclass(frozen=True)
class Fraction(Maths):
    top: Maths
    bottom: Maths

    @property
    def children(self) -> Sequence[Maths]:
        return self.top, self.bottom

    def measure(self) -> tuple[float, float]:
        return max(self.top.width, self.bottom.width) + 0.5, self.top.height + self.bottom.height


@dataclass(frozen=True)
class Scripts(Maths):
    base: Maths
    below: Maths | None = None
    above: Maths | None = None

    @property
    def children(self) -> Sequence[Maths]:
        return [part for part in (self.base, self.below, self.above) if part is not None]

    def measure(self) -> tuple[float, float]:
        scripts = self.children[1:]
        width = self.base.width + _SCRIPT_SCALE * max(script.width for script in scripts)
        return width, self.base.height + sum(script.height - 0.9 for script in scripts)


@dataclass(frozen=True)
class Root(Maths):
    body: Maths

    @property
    def children(self) -> Sequence[Maths]:
        return (self.body,)

    def measure(self) -> tuple[float, float]:
        return self.body.width + 1.2, self.body.height + 0.2


@dataclass(frozen=True)
class Large(Maths):
    """A sum, a product or a word such as "max", with its range under it."""

    operator: str
    under: Maths
    body: Maths
    binds: tuple[Word, ...]

    @property
    def binding(self) -> Binding:  # type: ignore[override]
        return Binding.OPEN_ENDED if self.operator in "∑∏" else Binding.PRODUCT

    @property
    def children(self) -> Sequence[Maths]:
        return self.under, self.body

    def measure(self) -> tuple[float, float]:
        head = max(1.5, text_width(self.operator), _SCRIPT_SCALE * self.under.width)
        return head + 0.4 + self.body.width, max(1 + self.under.height, self.body.height)


@dataclass(frozen=True)
class Cases(Maths):
    """Values, each with its test. The first test that holds decides."""

    branches: tuple[tuple[Maths, Maths], ...]
    otherwise: Maths
    binding = Binding.LOOSE

    @property
    def rows(self) -> list[tuple[Maths, Maths]]:
        tested = [(value, Row((Sign("if", prefix=True), test))) for value, test in self.branches]
        return [*tested, (self.otherwise, upright("otherwise"))]

    @property
    def children(self) -> Sequence[Maths]:
        return [cell for row in self.rows for cell in row]

    def measure(self) -> tuple[float, float]:
        width = sum(max(cell.width for cell in column) for column in zip(*self.rows, strict=True))
        return width + 2.5, sum(max(value.height, test.height) for value, test in self.rows)


@dataclass(frozen=True)
class Lines(Maths):
    """One formula that is broken over several lines."""

    lines: tuple[Maths, ...]

    @property
    def children(self) -> Sequence[Maths]:
        return self.lines

    def measure(self) -> tuple[float, float]:
        return max(line.width for line in self.lines) + 0.3, sum(line.height for line in self.lines)


COMMA, EQUALS, MINUS, TIMES = Sign(","), Sign("="), Sign("\N{MINUS SIGN}"), Sign("·")
NEGATION = Sign(MINUS.text, prefix=True)
PRIME = "\N{PRIME}"


def text_width(text: str) -> float:
    def width(letter: str) -> float:
        if not letter.isascii():
            return 0.4 if letter == PRIME else 1.05 if unicodedata.east_asian_width(letter) in "WF" else 0.75
        if letter in "mwMW%@&#":
            return 1.0 if letter.isupper() else 0.82
        return 0.35 if letter in " .,:;'ijlft" else 0.76 if letter.isupper() else 0.52

    return sum(map(width, text))


def upright(text: str) -> Word:
    return Word(text, "upright")


def numeral(value: float) -> str:
    return f"{value + 0.0:.{DIGITS}g}"


def number(value: float) -> Maths:
    if value < 0:
        return Row((NEGATION, number(-value)), Binding.NEGATIVE)
    if not math.isfinite(value):
        return Word("∞", "number") if value > 0 else upright("NaN")
    if value in (math.pi, math.tau):
        return Word("π") if value == math.pi else multiplied(number(2), Word("π"))
    digits, _, exponent = numeral(value).partition("e")
    ratio = fractions.Fraction(value).limit_denominator(_GREATEST_DENOMINATOR) if len(digits) > DIGITS else None
    if ratio is not None and ratio.denominator > 1 and ratio.numerator < 1000 and float(ratio) == value:
        return Fraction(number(ratio.numerator), number(ratio.denominator))
    if not exponent:
        return Word(digits, "number")
    power = Scripts(Word("10", "number"), above=number(int(exponent)))
    return Row((Word(digits, "number"), Sign("\N{MULTIPLICATION SIGN}"), power), Binding.PRODUCT)


def bracketed(formula: Maths, least: Binding) -> Maths:
    """The formula, in brackets unless it binds at least so tightly."""
    return formula if formula.binding >= least else Fenced(formula)


def listed(items: Iterable[Maths]) -> Maths:
    parts = list(items)
    if len(parts) == 1:
        return parts[0]
    separated = (part for item in parts for part in (COMMA, Fenced(item) if isinstance(item, Cases) else item))
    return Row(tuple(separated)[1:], Binding.LOOSE)


def applied(function: Maths | str, *arguments: Maths) -> Maths:
    head = upright(function) if isinstance(function, str) else function
    return Row((head, Fenced(listed(arguments)))) if arguments else head


def subscripted(base: Maths, subscripts: Sequence[Maths]) -> Maths:
    return Scripts(base, listed(subscripts)) if subscripts else base


def summed(terms: Sequence[tuple[str, Maths]]) -> Maths:
    """Terms, each after "+" or "-"."""
    (sign, first), *rest = terms
    first = negated(first) if sign == "-" else first
    parts = [bracketed(first, Binding.SUM)]
    for sign, term in rest:
        parts += MINUS if sign == "-" else Sign("+"), bracketed(term, Binding.OPEN_ENDED)
    return Row(tuple(parts), Binding.SUM) if rest else first


def negated(formula: Maths) -> Maths:
    return Row((NEGATION, bracketed(formula, Binding.PRODUCT)), Binding.NEGATIVE)


def multiplied(first: Maths, *rest: Maths) -> Maths:
    is_negative = first.binding == Binding.NEGATIVE
    parts = [first if is_negative else bracketed(first, Binding.PRODUCT)]
    for place, factor in enumerate(rest, 1):
        may_be_open = place == len(rest) and not is_negative
        parts += TIMES, bracketed(factor, Binding.OPEN_ENDED if may_be_open else Binding.PRODUCT)
    return Row(tuple(parts), Binding.NEGATIVE if is_negative else min(Binding.PRODUCT, parts[-1].binding))


def raised(base: Maths, exponent: Maths) -> Maths:
    if isinstance(base, Scripts) and base.above is None and isinstance(base.base, Word):
        return Scripts(base.base, base.below, exponent)
    return Scripts(base if isinstance(base, Word | Fenced) else Fenced(base), above=exponent)


def compared(left: Maths, sign: str, right: Maths) -> Maths:
    return Row((bracketed(left, Binding.SUM), Sign(sign), bracketed(right, Binding.SUM)), Binding.TEST)


def is_test(formula: Maths) -> bool:
    return Binding.OR <= formula.binding <= Binding.TEST


def as_test(formula: Maths) -> Maths:
    """Any number but 0 is true."""
    return formula if is_test(formula) else compared(formula, "≠", number(0))


def large(operator: str, dummies: Sequence[Word], body: Maths, under: Maths | None = None) -> Maths:
    inside = bracketed(body, Binding.OPEN_ENDED) if operator in "∑∏" else Fenced(body)
    return Large(operator, under or listed(dummies), inside, tuple(dummies))
