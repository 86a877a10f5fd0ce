"""A run's warnings as functions of its state, each with the words that a page puts round the numbers that it gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from string import Formatter
from typing import Any

from stockflow.backends.javascript import JavaScriptEmitter
from stockflow.network.equations import Check
from stockflow.program.arithmetic import over
from stockflow.program.clock import TIME
from stockflow.program.terms import Term, free_indices, term
from stockflow.simulation.accuracy import LONG_CHATTER, ROUGH
from stockflow.simulation.compiled import Compiled
from stockflow.structure import internal
from stockflow.structure.core import Dimension

Word = str | Term | tuple[Dimension, Term]  # text, a number, or a position along a dimension
_CHATTER = "a test changes too often to follow, as one does that holds a stock at a threshold, so the results are rough"


class Numbering(dict[Dimension, int]):
    """The dimensions that a page needs, each listed once."""

    def number(self, dimension: Dimension) -> int:
        return self.setdefault(dimension, len(self))


def alarms_of(compiled: Compiled, emitter: JavaScriptEmitter, dimensions: Numbering) -> dict[str, list[Any]]:
    """Those that a change of the constants can set off, and those to test at every row."""
    alarms: dict[str, list[Any]] = {"constant": [], "varying": []}
    for number, (group, kind, test, words) in enumerate(_warnings(compiled)):
        values: list[Term] = []
        spelled: list[Any] = []
        for word in words:
            if isinstance(word, str):
                spelled.append(word)
                continue
            spelled.append([len(values), dimensions.number(word[0])] if isinstance(word, tuple) else [len(values)])
            values.append(word[1] if isinstance(word, tuple) else word)
        indices = dict.fromkeys(index for value in (test, *values) for index in free_indices(value))
        emitter.alarm(name := f"alarm{number}", list(indices), test, values)
        alarms[group].append({"name": name, "kind": kind, "words": spelled})
    return alarms


def _warnings(compiled: Compiled) -> Iterator[tuple[str, str, Term, Sequence[Word]]]:
    checks = compiled.checks
    for group, members in (("constant", checks.constant), ("varying", checks.varying)):
        for check in members:
            subject = check.subject if check.owner is None else internal.title(check.owner)
            fails = (
                over("min", free_indices(check.fails), term(1) * check.fails) if check.if_throughout else check.fails
            )
            numbers = {"time": TIME, **check.numbers}
            when: list[Word] = ["at time ", numbers["time"], ", "] if group == "varying" else []
            words = [subject, *_element(check), ": ", *when]
            for text, field, _, _ in Formatter().parse(check.message):
                words += [text] if field is None else [text, numbers[field]]
            yield group, subject + check.message, fails & checks.is_used(check), words
    if (solver := compiled.program.solver) is not None:
        rough_at = solver.steps.rough_at
        yield "varying", "rough", rough_at < math.inf, ["at time ", rough_at, f", {ROUGH}"]
        if (chatter := solver.chatter) is not None:
            yield "varying", "chatter", chatter.steps > LONG_CHATTER, ["from time ", chatter.began, f", {_CHATTER}"]


def _element(check: Check) -> list[Word]:
    dims = () if check.owner is None else check.owner.dims
    is_by_element = [index.size for index in check.indices] == [dim.size for dim in dims]
    places = check.noted_element or (tuple(zip(dims, check.indices, strict=True)) if is_by_element else ())
    words: list[Word] = [word for place in places for word in (",", place)]
    return [" at [", *words[1:], "]"] if words else []
