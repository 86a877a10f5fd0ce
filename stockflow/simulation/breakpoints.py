"""Finding the next step at which a condition holds.

A copy of the run is replayed with the condition compiled in as a stop condition. So the condition may use any
builtin, PREVIOUS and SMTH1 included, and the run itself is left as it is.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable
from typing import NamedTuple

from stockflow.simulation.overrides import fingerprint
from stockflow.simulation.run import Run
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, StopCondition
from stockflow.structure.core import Expression
from stockflow.structure.functions import TIME

_REASON = "breakpoint"


class Break(NamedTuple):
    condition: Expression
    interventions: tuple[object, ...]  # those in force when it was found
    searched_from: int
    step: int | None  # None if the run ends first

    def answers(self, condition: Expression, interventions: tuple[object, ...], now: int) -> bool:
        is_same = _identity(self.condition, self.interventions) == _identity(condition, interventions)
        return is_same and self.searched_from <= now and (self.step is None or now < self.step)


def next_break(run: Run, condition: Expression, known: Break | None) -> Break:
    now, interventions = run.step, tuple(run.interventions)
    if known is not None and known.answers(condition, interventions, now):
        return known
    specs = run.specs
    is_later = TIME - run.time > specs.dt / 2
    model = stopping_when(run.model, is_later & condition & (condition == condition), _REASON)  # NaN does not hold
    recipe = run.recipe()._replace(model=model)
    recipe.options["save_interval"] = specs.dt * (specs.steps + 1)
    trial = recipe.replayed(quiet=True)
    trial.advance_to(specs.steps)
    return Break(condition, interventions, now, trial.step if trial.halt == 1 else None)


def stopping_when(model: Blueprint, condition: Expression, reason: str) -> Blueprint:
    """A shallow copy of the model, with this as its first stop condition."""
    settings = internal.settings(model := copy.copy(model))
    settings.stop_conditions = [StopCondition(condition, reason), *settings.stop_conditions]
    return model


def _identity(condition: Expression, interventions: tuple[object, ...]) -> Hashable:
    return fingerprint(condition), tuple(map(id, interventions))
