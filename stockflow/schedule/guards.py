"""Lowering the equations that apply only if a cell says so."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.network.equations import Equation
from stockflow.program.statements import If, Loop, Statement, Store, When
from stockflow.program.terms import Index, free_indices


def guarded(equation: Equation, store: Store, indices: Sequence[Index]) -> Statement:
    """One of an equation's stores, for every value of these indices."""
    statement: Statement = store if equation.only_if is None else If(equation.only_if, [store])
    for index in reversed(indices):
        statement = guarded_loop(index, [statement])
    return statement


def guarded_loop(index: Index, body: Sequence[Statement], descending: bool = False) -> Statement:
    """A guard that all passes share is tested once, so that skipping a loop costs nothing."""
    only = body[0] if len(body) == 1 else None
    if isinstance(only, If) and index not in free_indices(only.test):
        return If(only.test, [Loop(index, only.body, descending)])
    if isinstance(only, When) and len(only.body) == 1 and isinstance(only.body[0], If):
        return When(only.flag, [guarded_loop(index, only.body, descending)])
    return Loop(index, body, descending)
