"""Pieces of Python source, which break into lines the way a formatter would break them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

WIDTH = 120
_INDENT = "    "
COMPARISON, UNARY, POWER, ATOM = 1, 6, 7, 8
_PRECEDENCE = {"|": 2, "&": 3, "+": 4, "-": 4, "*": 5, "/": 5, "%": 5, "@": 5, "**": POWER}


class Code:
    """Source that stays on one line."""

    is_packed = False  # whether breaking it puts many items on a line, which a formatter would undo

    def __init__(self, flat: str, precedence: int = ATOM) -> None:
        self.flat, self.precedence = flat, precedence

    def lines(self, indent: str = "", before: str = "", after: str = "") -> list[str]:
        line = f"{indent}{before}{self.flat}{after}"
        return [line] if len(line) <= WIDTH else self._broken(indent, before, after) or [line]

    def above(self, precedence: int) -> Code:
        return self if self.precedence > precedence else Brackets("(", [self], ")")

    def _broken(self, indent: str, before: str, after: str) -> list[str]:
        is_value = bool(self.flat) and before.endswith(": ")
        return [f"{indent}{before}(", indent + _INDENT + self.flat, f"{indent}){after}"] if is_value else []


class String(Code):
    """The only way that a user's text gets into the source."""

    def __init__(self, text: str) -> None:
        super().__init__(_quoted(text))
        self.text = text

    def _broken(self, indent: str, before: str, after: str) -> list[str]:
        room, pieces = WIDTH - len(indent) - 10, [""]
        for word in re.findall(r"\S{1,40}[ \t]?\n?|\s", self.text):
            if pieces[-1].endswith("\n") or len(_quoted(pieces[-1] + word)) > room:
                pieces.append("")
            pieces[-1] += word
        return [f"{indent}{before}(", *(f"{indent}{_INDENT}{_quoted(p)}" for p in pieces if p), f"{indent}){after}"]


class Joined(Code):
    """`before`, a piece, then `after`."""

    def __init__(self, before: str, body: Code, after: str = "", precedence: int = ATOM) -> None:
        super().__init__(before + body.flat + after, precedence)
        self.before, self.body, self.after, self.is_packed = before, body, after, body.is_packed

    def _broken(self, indent: str, before: str, after: str) -> list[str]:
        return self.body.lines(indent, before + self.before, self.after + after)


class Brackets(Code):
    """Items between brackets, which follow `subject` if there is one."""

    def __init__(self, opening: str, items: Sequence[Code], closing: str, subject: Code | None = None) -> None:
        self.opening, self.items, self.closing, self.subject = opening, items, closing, subject or Code("")
        self.inside = ", ".join(item.flat for item in items)
        super().__init__(self.subject.flat + opening + self.inside + closing)
        self.is_packed = any(part.is_packed for part in (*items, self.subject))

    def _broken(self, indent: str, before: str, after: str) -> list[str]:
        is_cramped = len(indent + before + self.subject.flat + self.opening) > WIDTH and len(self.inside) < WIDTH // 3
        if is_cramped or not self.items:
            return self.subject.lines(indent, before, self.opening + self.inside + self.closing + after)
        return [
            *self.subject.lines(indent, before, self.opening),
            *self._inner(indent + _INDENT),
            indent + self.closing + after,
        ]

    def _inner(self, indent: str) -> list[str]:
        if self.opening == "(" and len(self.items) == 1:
            return self.items[0].lines(indent)
        if self.closing == ")" and len(indent + self.inside) <= WIDTH:
            return [indent + self.inside]
        return [line for item in self.items for line in item.lines(indent, after=",")]


class Row(Brackets):
    """A list of numbers or labels, many to a line."""

    def __init__(self, items: Sequence[Code]) -> None:
        super().__init__("[", items, "]")
        self.is_packed = len(self.flat) > WIDTH - 20

    def _inner(self, indent: str) -> list[str]:
        lines = [indent[:-1]]
        for item in self.items:
            if len(lines[-1]) + len(item.flat) + 2 > WIDTH:
                lines.append(indent[:-1])
            lines[-1] += f" {item.flat},"
        return lines


class Infix(Code):
    def __init__(self, left: Code, operator: str, right: Code) -> None:
        own = _PRECEDENCE.get(operator, COMPARISON)
        is_chain = left.precedence == own and own not in (COMPARISON, POWER)
        tightest = _PRECEDENCE["&"] if operator == "|" else own
        self.terms: list[tuple[str, Code]] = [
            *(left.terms if is_chain and isinstance(left, Infix) else [("", left.above(tightest))]),
            (f"{operator} ", right.above(UNARY - 1 if operator == "**" and right.precedence == UNARY else tightest)),
        ]
        flat = " ".join(sign + term.flat for sign, term in self.terms)
        super().__init__(flat.replace(" ** ", "**") if re.fullmatch(r"[\w.]+ \*\* -?[\w.]+", flat) else flat, own)
        self.is_packed = left.is_packed or right.is_packed

    def _broken(self, indent: str, before: str, after: str) -> list[str]:
        if not indent or (before.endswith(("=", ": ")) and len(indent + _INDENT + self.flat) <= WIDTH):
            return Brackets("(", [self], ")")._broken(indent, before, after)
        lines, last = [], len(self.terms) - 1
        for place, (sign, term) in enumerate(self.terms):
            lines += term.lines(indent, sign or before, after if place == last else "")
        return lines


def call(function: str, *arguments: Code, **options: Code) -> Code:
    return Brackets(f"{function}(", [*arguments, *keywords(options)], ")")


def method(subject: Code, name: str, *arguments: Code) -> Code:
    return Brackets(f".{name}(" if name else "(", arguments, ")", subject.above(ATOM - 1))


def keywords(options: Mapping[str, Code]) -> list[Code]:
    return [Joined(f"{key}=", value) for key, value in options.items()]


def mapping(pairs: Iterable[tuple[Code, Code]]) -> Code:
    return Brackets("{", [Joined(f"{key.flat}: ", value) for key, value in pairs], "}")


def sequence(items: Sequence[Code]) -> Code:
    """A tuple."""
    return Joined("(", items[0], ",)") if len(items) == 1 else Brackets("(", items, ")")


def literal(value: Any) -> Code:
    """Source for plain data."""
    if isinstance(value, str):
        return String(value)
    if isinstance(value, tuple):
        return sequence([literal(item) for item in value])
    if isinstance(value, list):
        items = [literal(item) for item in value]
        return Brackets("[", items, "]") if value and isinstance(value[0], list) else Row(items)
    if value is None or isinstance(value, bool):
        return Code(repr(value))
    return _number(float(value))


def _number(value: float) -> Code:
    if not math.isfinite(value):
        text = str(value).replace("inf", "math.inf").replace("nan", "math.nan")
    elif value.is_integer() and 0 < abs(value) < 1e12:
        text = f"{int(value):_}" if abs(value) >= 10_000 else str(int(value))
    else:
        text = "0" if repr(value) == "0.0" else repr(value).replace("e+", "e")
    return Code(text, UNARY if text.startswith("-") else ATOM)


def _quoted(text: str) -> str:
    quote = "'" if text.count('"') > text.count("'") else '"'
    escaped = ("\\" + c if c in (quote, "\\") else c if c.isprintable() else repr(c)[1:-1] for c in text)
    return quote + "".join(escaped) + quote
