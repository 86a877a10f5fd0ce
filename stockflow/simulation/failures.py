"""Saying why a run could not go on."""

from __future__ import annotations

import numpy as np

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.program.clock import TIME
from stockflow.program.layout import State
from stockflow.schedule.continuous.solver import Solver
from stockflow.schedule.continuous.workspace import OVERWORKED
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.non_finite import first_non_finite, level_title

_ENDLESS = (
    "fires endlessly at {time}. Check that it does not set itself off again, directly or through another event, "
    "and that its firings do not come ever closer together"
)
_RECENT = 1000  # firings


def failure(compiled: Compiled, state: State) -> StockflowError:
    """For a state whose HALT is FAILED."""
    network, layout, solver = compiled.network, compiled.layout, compiled.program.solver
    fault = int(layout.view(state, network.fault.buffer))
    if network.event_log is not None:
        count = int(layout.view(state, network.event_log.length.buffer))
        times, numbers = (layout.view(state, buffer)[:count] for buffer in network.event_log[1:])
        is_busy = fault == OVERWORKED and count > _RECENT and times[-_RECENT] > layout.view(state, TIME.buffer)
        if fault > 0 or is_busy:
            cause = _ENDLESS.format(time=network.clock.named(times[-1]))
            return StockflowError(f'{compiled.label}: event "{network.events[int(numbers[-1])].name}" {cause}')
    assert solver is not None
    time = network.clock.named(float(layout.view(state, solver.work.end.buffer)))
    cause = _overwork(compiled, solver, state) if fault == OVERWORKED else _stall(compiled, solver, state)
    return StockflowError(f"{compiled.label}: auto cannot go on past {time}: {cause}")


def _overwork(compiled: Compiled, solver: Solver, state: State) -> str:
    advice = "Use a smaller DT if the model really moves so fast, or else a larger rtol"
    if not solver.steps.has_stiff_method:
        advice += ". If it is stiff, try BDF: too many of its stocks act on one another for auto's stiff method"
    limit = f"it is past the limit on {limits.AUTO_STEPS.name}, {limits.AUTO_STEPS.most:,}"
    return f"{limit}, and {_fastest(compiled, solver, state)}. {advice}"


def _stall(compiled: Compiled, solver: Solver, state: State) -> str:
    layout, there = compiled.layout, state.copy()
    there[layout.levels] = layout.view(state, solver.work.latest.buffer)
    layout.view(there, TIME.buffer)[...] = layout.view(state, solver.work.end.buffer)
    compiled.call("evaluate", there)
    searches = [finding.message for finding in compiled.checks.of_searches(there).values()]
    if fault := next(iter(searches), None) or first_non_finite(compiled, there):
        return fault.removeprefix(f"{compiled.label}: ")
    return f"no step is short enough, and {_fastest(compiled, solver, state)}. Check for growth without bound"


def _fastest(compiled: Compiled, solver: Solver, state: State) -> str:
    work = solver.work
    levels, rates, least = (
        compiled.layout.view(state, cell.buffer) for cell in (work.latest, work.latest_rate, work.atol)
    )
    with np.errstate(all="ignore"):
        cell = int(np.argmax(abs(rates) / (abs(levels) + least)))
    return f"{level_title(compiled, cell)} is {levels[cell]:.3g} and changes at a rate of {rates[cell]:.3g}"
