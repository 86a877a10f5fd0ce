"""Spelling equations in STELLA's syntax, bracketed so that no reader's precedence rules can change them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple

from stockflow.names import canonical

# Tightest last. Unlike XMILE, STELLA puts MOD below multiplication.
PRECEDENCE = {
    "or": 1, "and": 2, "=": 3, "<>": 3, "<": 4, "<=": 4, ">": 4, ">=": 4,
    "+": 5, "-": 5, "mod": 5, "*": 6, "/": 6, "//": 6, "*.*": 6, "^": 8,
}  # fmt: skip
LOOSEST, UNARY_PRECEDENCE, TIGHTEST = 0, 7, 9
KEYWORDS = frozenset({"if", "then", "else", "and", "or", "not", "mod"})
CLOCK = frozenset({"time", "dt", "starttime", "stoptime"})
COMPARISONS = frozenset({"=", "<>", "<", "<=", ">", ">="})
_WORD = re.compile(r"[^\W\d_]\w*")


class Phrase(NamedTuple):
    """The text of an expression, with the precedence of its outermost operator."""

    text: str
    precedence: int = TIGHTEST

    def above(self, precedence: int) -> str:
        """The text, in brackets unless it binds more tightly than `precedence`."""
        return self.text if self.precedence > precedence else f"({self.text})"


def _full_path(variable: Any) -> list[str]:
    return [*filter(None, variable.module._contents.prefix.split(".")), variable.name]


class Notation(NamedTuple):
    """How names are spelled. Each kind of expression puts its own phrase together from them."""

    builtins: Container[str] | None = None  # without them, every function is taken for one
    path_of: Callable[[Any], Sequence[str]] = _full_path  # the names that lead to a variable

    def identifier(self, name: str) -> str:
        """A name as an equation spells it: in quotes if it is not a plain word, or if STELLA reserves it."""
        word, key = name.replace(" ", "_"), canonical(name)
        if _WORD.fullmatch(word) and key not in KEYWORDS and key not in (self.builtins or CLOCK) and key != "self":
            return word
        return '"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"'

    def dotted(self, path: Sequence[str]) -> Phrase:
        return Phrase(".".join(part and self.identifier(part) for part in path))

    def call(self, function: str, operands: Sequence[Phrase]) -> Phrase:
        if function in PRECEDENCE and len(operands) == 2:
            return _infix(function, *operands)
        if function == "negate" and len(operands) == 1:
            return Phrase(f"-{operands[0].above(TIGHTEST - 1)}", UNARY_PRECEDENCE)
        if function == "not" and len(operands) == 1:
            return Phrase(f"NOT({operands[0].text})", PRECEDENCE["and"] + 1)
        if function in ("if", "if then else") and len(operands) == 3:
            test, then, otherwise = operands
            return Phrase(f"IF {test.above(LOOSEST)} THEN {then.above(LOOSEST)} ELSE {otherwise.text}", LOOSEST)
        is_builtin = self.builtins is None or function in self.builtins
        name = function.upper().replace(" ", "_") if is_builtin else self.identifier(function)
        return Phrase(f"{name}({listed(operands)})" if operands else name)


def numeral(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if not math.isfinite(value):
        return str(value).upper()
    return repr(float(value)).removesuffix(".0")


def listed(phrases: Sequence[Phrase]) -> str:
    return ", ".join(part.text for part in phrases)


def _infix(operator: str, left: Phrase, right: Phrase) -> Phrase:
    own = PRECEDENCE[operator]
    if operator == "mod":  # STELLA and XMILE disagree on its place
        return Phrase(f"({left.above(TIGHTEST - 1)} MOD {right.above(TIGHTEST - 1)})")
    if operator == "^":
        return Phrase(f"{left.above(own)}^{right.above(own)}", own)
    if operator in COMPARISONS:
        return Phrase(f"{left.above(PRECEDENCE['<'])} {operator} {right.above(PRECEDENCE['<'])}", own)
    if operator in ("and", "or"):
        first = left.text if left.precedence == own else left.above(PRECEDENCE["<"])
        return Phrase(f"{first} {operator.upper()} {right.above(PRECEDENCE['<'])}", own)
    second = f"({right.text})" if right.precedence == UNARY_PRECEDENCE else right.above(own)
    return Phrase(f"{left.above(own - 1)} {operator} {second}", own)
