"""Changes made during a run: which program the run goes on with, and from what state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from stockflow.errors import StockflowError
from stockflow.program.clock import TIME
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.history import Segment, recall
from stockflow.simulation.options import Settings
from stockflow.simulation.overrides import Override
from stockflow.structure import internal
from stockflow.structure.modules import Stock


class Intervention(NamedTuple):
    step: int
    override: Override
    compiled: Compiled  # the program that the run went on with


def needs_compiling(compiled: Compiled, override: Override) -> bool:
    """Whether a change needs a new program, or only new numbers in the state. Refuses one that a run cannot take."""
    network, variable = compiled.network, override.variable
    if not _sets_stock(override):
        return override.numbers is None or variable not in network.inputs or variable in network.structural
    if override.numbers is None or type(variable) is not Stock:
        raise StockflowError(f"{compiled.label}: during a run, only a plain stock can be set, and only to numbers")
    return False


def state_after(
    intervention: Intervention, before: Compiled, state: State, settings: Settings, past: Sequence[Segment]
) -> State:
    """A copy of `state`, laid out for the new program, with the change made. `past` has every earlier step or none."""
    _, override, compiled = intervention
    now = float(before.layout.view(state, TIME.buffer))
    if override.numbers is None:
        state = compiled.migrated_state(before, state, settings, only=compiled.edits.carried)
        state = compiled.started(_timetables_from(now, compiled, state))
        if past and recall(compiled.program, state, past):
            state = compiled.started(state)
    else:
        state = state.copy() if compiled is before else compiled.migrated_state(before, state, settings)
        state = _timetables_from(now, compiled, state)
    if not _sets_stock(override):
        compiled.write(state, override)
    elif (level := compiled.network.values.get(override.variable)) is not None:  # or else it is skipped
        compiled.layout.view(state, level)[... if override.position is None else override.position] = override.numbers
    if (solver := compiled.program.solver) is not None:
        compiled.layout.view(state, solver.is_stale.buffer)[...] = 1
    return state


def current_name(compiled: Compiled, key: Key) -> str | None:
    """What an edited model calls a variable or element that the run knows by its old name. None if it was removed."""
    wanted = compiled.catalog.find(key).name
    for variable in compiled.network.outputs:
        name = compiled.catalog.find(variable).name
        is_meant = wanted == name or (variable.dims and wanted.startswith(f"{name}["))
        if is_meant and not internal.contents(internal.contents(variable.module).root).is_removed:
            return variable.full_name + wanted.removeprefix(name)
    return None


def _timetables_from(now: float, compiled: Compiled, state: State) -> State:
    """Events keep to their timetables as those now stand, and do not catch up on times that have passed."""
    for count in compiled.network.firing_counts:
        compiled.layout.view(state, count)[...] = 0
        compiled.layout.view(state, compiled.network.changed_at.buffer)[...] = now
    return state


def _sets_stock(override: Override) -> bool:
    return isinstance(override.variable, Stock) and override.variable.connected_to is None
