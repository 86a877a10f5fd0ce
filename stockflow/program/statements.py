"""The statements of the program language."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

from stockflow.program.terms import Const, Index, Read, Term, substitute, term


@dataclass(slots=True)
class Store:
    target: Read
    value: Term


@dataclass(slots=True)
class Loop:
    index: Index
    body: Sequence[Statement]
    descending: bool = False


@dataclass(slots=True)
class Span:
    """A loop over the part of an index's range from `start` up to `stop`, which are entries of tables."""

    index: Index
    start: Term
    stop: Term
    body: Sequence[Statement]


@dataclass(slots=True)
class When:
    """Runs if a clock cell is not 0. All members of an ensemble agree on it."""

    flag: Read
    body: Sequence[Statement]


@dataclass(slots=True)
class If:
    """Runs if the test holds. Members of an ensemble may differ, and the stores in its body skip those that fail it."""

    test: Term
    body: Sequence[Statement]


@dataclass(slots=True)
class While:
    """An `If` that repeats."""

    test: Term
    body: Sequence[Statement]


@dataclass(slots=True)
class Run:
    """Inside an `If` or a `While` it runs for every member of an ensemble, so it must do the others no harm."""

    procedure: str


Statement: TypeAlias = Store | Loop | Span | When | If | While | Run


def looped(indices: Sequence[Index], statement: Statement) -> Statement:
    for index in reversed(indices):
        statement = Loop(index, [statement])
    return statement


def nested(statements: Iterable[Statement]) -> Iterator[Statement]:
    """Each statement, and all those inside it."""
    for statement in statements:
        yield statement
        if not isinstance(statement, Store | Run):
            yield from nested(statement.body)


def unrolled(statements: Iterable[Statement], counters: Mapping[Index, Term] = {}) -> list[Statement]:
    """Stores and loops of known lengths, as stores alone."""
    stores: list[Statement] = []
    for each in statements:
        if isinstance(each, Store):
            stores.append(Store(cast(Read, substitute(each.target, counters)), substitute(each.value, counters)))
            continue
        if isinstance(each, Span):
            passes = list(
                range(*(int(cast(Const, substitute(end, counters)).value) for end in (each.start, each.stop)))
            )
        else:
            assert isinstance(each, Loop)
            passes = sorted(range(cast(int, each.index.size)), reverse=each.descending)
        for position in passes:
            stores += unrolled(each.body, {**counters, each.index: term(position)})
    return stores


def count_stores(statements: Iterable[Statement]) -> float:
    """How many `unrolled` would give, or infinity if it cannot be used."""

    def count(each: Statement) -> float:
        if isinstance(each, Loop) and isinstance(each.index.size, int):
            return each.index.size * count_stores(each.body)
        return 1 if isinstance(each, Store) else math.inf

    return sum(map(count, statements))
