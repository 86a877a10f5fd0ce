"""Finding the next step at which a condition holds.

A scout repeats the run with the condition compiled in, so the condition may use any builtin, PREVIOUS
and SMTH1 included, and the run itself is left as it is.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable
from typing import NamedTuple

from stockflow.simulation.overrides import fingerprint
from stockflow.simulation.stepping import Quiet, Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import StopCondition
from stockflow.structure.expressions import Expression
from stockflow.structure.functions import TIME

_REASON = "breakpoint"


class Break(NamedTuple):
    condition: Expression
    course: tuple[object, ...]  # the interventions that it was found under
    searched_from: int
    step: int | None  # None if the run ends first

    def answers(self, condition: Expression, course: tuple[object, ...], now: int) -> bool:
        is_same = _identity(self.condition, self.course) == _identity(condition, course)
        return is_same and self.searched_from <= now and (self.step is None or now < self.step)


def next_break(simulation: Simulation, condition: Expression, known: Break | None) -> Break:
    now, course = simulation._step, tuple(simulation._interventions)
    if known is not None and known.answers(condition, course, now):
        return known
    specs, model = simulation._specs, copy.copy(simulation._model)
    is_later = TIME - simulation.time > specs.dt / 2
    internal.settings(model).stop_conditions = [
        StopCondition(is_later & condition & (condition == condition), _REASON),
        *internal.settings(model).stop_conditions,
    ]
    record, scout = simulation._record(), object.__new__(Quiet)
    record.options["save_interval"] = specs.dt * (specs.steps + 1)
    scout._repeat(record._replace(model=model))
    scout._go(specs.steps)
    return Break(condition, course, now, scout._step if scout._cells[scout._compiled.halt] == 1 else None)


def _identity(condition: Expression, course: tuple[object, ...]) -> Hashable:
    return fingerprint(condition), tuple(map(id, course))
