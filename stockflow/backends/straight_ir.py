"""A small model's step as one stretch of code.

Such a step mostly waits for its own last result. Without calls and loops, values stay in registers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from stockflow.backends.elementary import ElementaryEmitter
from stockflow.program.procedures import Program
from stockflow.program.statements import Loop, Run, Statement, Store
from stockflow.program.terms import Index

_MOST_STORES = 64


class StraightEmitter(ElementaryEmitter):
    """Only for a program that `is_small`."""

    def __init__(self, program: Program) -> None:
        super().__init__(program.layout)
        self._procedures, self._in_step = program.procedures, False

    def procedure(self, name: str, statements: Sequence[Statement]) -> None:
        self._in_step = name == "step"
        super().procedure(name, statements)

    def _run(self, procedure: str) -> None:
        if self._in_step:
            self._in_line(self._procedures[procedure])
        else:
            super()._run(procedure)

    def _loop(self, index: Index, body: Sequence[Statement], descending: bool) -> None:
        if not (self._in_step and isinstance(index.size, int)):
            super()._loop(index, body, descending)
            return
        for position in sorted(range(index.size), reverse=descending):
            self._counters[index] = str(position)
            self._in_line(body)


def is_small(program: Program) -> bool:
    def stores(statement: Statement) -> float:
        match statement:
            case Store():
                return 1
            case Run(procedure):
                return sum(map(stores, program.procedures[procedure]))
            case Loop(index, body):
                return index.size * sum(map(stores, body)) if isinstance(index.size, int) else math.inf
        return sum(map(stores, statement.body))

    return stores(Run("step")) <= _MOST_STORES
