"""Fitting an equation to the page. Lines break at the loosest operators, and a part that still does not fit is named.

The named parts follow their equation, each on a line that starts with "where".
"""

from __future__ import annotations

import itertools
import textwrap
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from stockflow.document.maths import (
    COMMA,
    EQUALS,
    TIMES,
    Cases,
    Fenced,
    Fraction,
    Large,
    Lines,
    Maths,
    Root,
    Row,
    Scripts,
    Sign,
    Word,
    applied,
    is_test,
    number,
)

WIDTH, INDENT = 46.0, 2.0  # ems: an A4 page in 10-point type, less the equation's number
_NARROWEST, _WIDEST_SCRIPT, _SHORT_HEAD = 12.0, 16.0, 11.0
_TALLEST, _TALLEST_CELL, _MOST_BRANCHES, _MOST_INNER_LINES = 16, 4, 10, 4

Parts = list[Maths]


class Line(NamedTuple):
    formula: Maths
    indent: float = 0


class Layout:
    """The lines of one equation, none wider than `width`. Its named parts are called `letter`, with a number."""

    def __init__(self, letter: str, width: float) -> None:
        self._letter, self._width, self._count = letter, width, 0
        self._waiting: deque[tuple[Maths, Callable[[], Maths]]] = deque()
        self._named: dict[int, tuple[Maths, Maths]] = {}  # by identity, since two draws may look alike

    def lines(self, head: Sequence[Maths], formula: Maths) -> tuple[Line, ...]:
        is_value = isinstance(head[-1], Sign) and not head[-1].is_word
        lines = list(self._statement(head, Fenced(formula) if is_value and is_test(formula) else formula, 0))
        while self._waiting:
            symbol, make = self._waiting.popleft()
            part = make()
            head = [Sign("where", prefix=True), symbol, Sign("is") if is_test(part) else EQUALS]
            lines += self._statement(head, part, INDENT / 2)
        return tuple(lines)

    def define(self, symbol: Maths, make: Callable[[], Maths]) -> None:
        self._waiting.append((symbol, make))

    def deferred(self, make: Callable[[], Maths], dummies: Sequence[Word]) -> Maths:
        """A symbol for a part that is typeset later. It is a function of the dummies."""
        self._count += 1
        symbol = applied(Scripts(Word(self._letter), number(self._count)), *dummies)
        self.define(symbol, make)
        return symbol

    def named(self, part: Maths) -> Maths:
        if id(part) not in self._named:
            self._named[id(part)] = part, self.deferred(lambda: part, part.dummies)
        return self._named[id(part)][1]

    def _statement(self, head: Sequence[Maths], formula: Maths, indent: float) -> Iterator[Line]:
        width = self._width - INDENT - indent
        fitted = [self._fitted(part, width - 5) for part in head]
        lines: list[Parts] = []
        for parts, following in itertools.pairwise([*self._flowed(fitted, formula, width), []]):
            starts_a_product = parts[0] != TIMES and following[:1] == [TIMES]
            if lines and not starts_a_product and _fits(Row((*lines[-1], *parts)), width):  # a name has made room
                lines[-1] += parts
            else:
                lines.append(parts)
        for place, parts in enumerate(lines):
            yield Line(Row(tuple(parts)), indent + INDENT * bool(place))

    def _flowed(self, head: Parts, formula: Maths, width: float) -> list[Parts]:
        """Lines that hold `head` and then the formula."""
        room = width - sum(part.width for part in head)
        is_head_long = width - room > _SHORT_HEAD
        if _fits(formula, room):
            return [[*head, formula]]
        if is_head_long and (_fits(formula, width) or not _can_break(formula)):
            return [head, *self._flowed([], formula, width)]
        if not _can_break(formula):
            return [[*head, self._fitted(formula, room)]]
        lines, line, signs = list[Parts](), list(head), list[Maths]()
        for place, part in enumerate(formula.children):
            if part == COMMA:
                (line or lines[-1]).append(part)
            elif isinstance(part, Sign):
                signs.append(part)
            else:
                if place > 1 and line and not _fits(Row((*line, *signs, part)), width - COMMA.width):
                    lines.append(line)
                    line = []
                more = self._flowed([*line, *signs], part, width - COMMA.width)
                lines, line, signs = (lines, more[0], []) if len(more) == 1 else (lines + more, [], [])
        return [*lines, line] if line else lines

    def _stacked(self, formula: Maths, width: float) -> Maths:
        """For a place whose extent is plain to see, such as between brackets."""
        if _fits(formula, width):
            return formula
        if not _can_break(formula):
            return self._fitted(formula, width)
        is_few = COMMA in formula.children and len(formula.children) <= 2 * _MOST_INNER_LINES
        if is_few and not all(part.height < 2 and part.width <= width - 3 for part in formula.children):
            return self._arguments(formula, width)
        most_lines = _TALLEST if COMMA in formula.children else _MOST_INNER_LINES
        if width < _NARROWEST or formula.width > most_lines * width:
            return self.named(formula)
        if COMMA in formula.children:
            parts = (part if _fits(part, width - 3) else self.named(part) for part in formula.children)
            formula = Row(tuple(parts))
        elif not all(_fits(part, width - 3) for part in formula.children):  # lines within lines are hard to read
            return self.named(formula)
        return Lines(tuple(Row(tuple(line)) for line in self._flowed([], formula, width - 0.3)))

    def _arguments(self, arguments: Maths, width: float) -> Maths:
        """The widest are named, until the rest fit on one line."""
        parts = list(arguments.children)
        for place in sorted(range(0, len(parts), 2), key=lambda place: -parts[place].width):
            if not _fits(Row(tuple(parts)), width) and (parts[place].width > 4 or parts[place].height > 2):
                parts[place] = self.named(parts[place])
        return Row(tuple(parts))

    def _fitted(self, formula: Maths, width: float) -> Maths:
        """The formula as one piece that is no wider than `width`."""
        if _fits(formula, width) or (formula.width < 5 and formula.height < 2):
            return formula
        if width < _NARROWEST:
            return self.named(formula)
        match formula:
            case Row() if _can_break(formula):
                return self.named(formula)
            case Row(parts):
                *head, last = (self._fitted(part, width / 2) if part is not parts[-1] else part for part in parts)
                return replace(formula, parts=(*head, self._fitted(last, width - sum(part.width for part in head))))
            case Word(text):
                letters = int(0.8 * len(text) * width / formula.width)
                return Fenced(
                    Lines(tuple(Row((replace(formula, text=piece),)) for piece in textwrap.wrap(text, letters)))
                )
            case Fenced(body) | Root(body):
                return replace(formula, body=self._stacked(body, width - 2))
            case Fraction(top, bottom):
                return Fraction(self._cell(top, width - 0.5), self._cell(bottom, width - 0.5))
            case Scripts(base, below, above):
                below, above = (script and self._script(script, width) for script in (below, above))
                scripts = Scripts(Word(""), below, above)
                room = width - scripts.width
                if isinstance(base, Fenced) and not isinstance(base.body, Fraction):
                    return Scripts(base if _fits(base, room) else self.named(base.body), below, above)
                return Scripts(self._fitted(base, room), below, above)
            case Large():
                shell = replace(formula, under=self._range(formula.under, width), body=Word(""))
                return replace(shell, body=self._fitted(formula.body, width - shell.width))
            case Cases():
                return self._cases(formula, width - 4.5)
        return formula

    def _cell(self, formula: Maths, width: float) -> Maths:
        return formula if formula.width <= width and formula.height <= _TALLEST_CELL else self.named(formula)

    def _script(self, script: Maths, width: float) -> Maths:
        return script if script.width <= min(_WIDEST_SCRIPT, width * 0.7) and script.height < 3 else self.named(script)

    def _range(self, under: Maths, width: float) -> Maths:
        """The dummies stay in sight, and only their bounds are named."""
        if not isinstance(under, Row):
            return under
        parts = (part if isinstance(part, Word | Sign) else self._script(part, width / 3) for part in under.parts)
        return replace(under, parts=tuple(parts))

    def _cases(self, cases: Cases, width: float) -> Maths:
        branches, otherwise = cases.branches[:_MOST_BRANCHES], cases.otherwise
        if rest := cases.branches[_MOST_BRANCHES:]:
            otherwise = self.named(Cases(rest, otherwise))
        widest_value = max(value.width for value in (otherwise, *(value for value, _ in branches)))
        for_tests = min(max(7, *(test.width for _, test in branches)), max(width / 2, width - widest_value))

        fitted = tuple((self._cell(value, width - for_tests), self._cell(test, for_tests)) for value, test in branches)
        return Cases(fitted, self._cell(otherwise, width - for_tests))


def _fits(formula: Maths, width: float) -> bool:
    return formula.width <= width and formula.height <= _TALLEST


def _can_break(formula: Maths) -> bool:
    return isinstance(formula, Row) and any(isinstance(part, Sign) and not part.prefix for part in formula.parts)
