"""The statements of the program language."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from stockflow.program.terms import Index, Read, Term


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
class When:
    """Runs if a clock cell is not 0. All members of an ensemble agree on it."""

    flag: Read
    body: Sequence[Statement]


@dataclass(slots=True)
class Run:
    """Stands only at the top level of a procedure."""

    procedure: str


Statement: TypeAlias = Store | Loop | When | Run


def looped(indices: Sequence[Index], statement: Statement) -> Statement:
    for index in reversed(indices):
        statement = Loop(index, [statement])
    return statement
