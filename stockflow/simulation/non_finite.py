"""Finding the first variable whose value is NaN or infinite, and naming the level that is at fault."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from stockflow.program.layout import State
from stockflow.program.terms import Buffer, Role
from stockflow.simulation.compiled import Compiled
from stockflow.structure.dimensions import element_label
from stockflow.structure.modules import Variable


def first_non_finite(compiled: Compiled, state: State, explained: Container[str | None] = ()) -> str | None:
    """A message that names it, if there is one. NAN or INF entered as a constant does not count.

    There is no message for a variable whose name is among the `explained`.
    """
    layout = compiled.layout
    if False not in np.isfinite(state[: layout.watched.stop]).tobytes():  # quicker than `all`, and every run pays
        return None
    for buffer, variable in suspects(compiled).items():
        values = state[layout.span(buffer)]
        for place in np.flatnonzero(~np.isfinite(values))[:1]:
            if variable.full_name in explained:
                return None
            name = compiled.catalog.columns(variable)[place]
            what = "NaN" if np.isnan(values[place]) else "infinite"
            fault = f'{compiled.label}: {variable.kind} "{name}" is {what} at time {state[layout.row.start]:g}'
            return ". ".join(filter(None, (fault, compiled.absent_data)))
    return None


def suspects(compiled: Compiled) -> dict[Buffer, Variable]:
    """The variables that are not plain numbers, causes before effects."""
    shown = {buffer: variable for variable, buffer in (compiled.network.unshown | compiled.network.outputs).items()}
    remembered = [buffer for buffer in shown if buffer.role in (Role.LEVEL, Role.MEMORY)]
    return {buffer: shown[buffer] for buffer in remembered + compiled.program.sequence if buffer in shown}


def level_title(compiled: Compiled, cell: int) -> str:
    """How a message names one of the levels, counted from the first."""
    layout, place = compiled.layout, compiled.layout.levels.start + cell
    buffer = next(
        b
        for b in compiled.network.buffers
        if b.role is Role.LEVEL and place < layout.span(b).stop and layout.span(b).start <= place
    )
    if (owner := buffer.owner) is None or compiled.network.values.get(owner) is not buffer:
        return "a delay or smooth" + ("" if owner is None else f' in "{owner.full_name}"')
    position = np.unravel_index(place - layout.offsets[buffer], layout.shape(buffer))
    return f'"{owner.full_name}{element_label(owner.dims, tuple(map(int, position))) if owner.dims else ""}"'
