"""Finding the first variable whose value is NaN or infinite."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from stockflow.program.layout import State
from stockflow.program.terms import Role
from stockflow.simulation.compiled import Compiled


def first_non_finite(compiled: Compiled, state: State, explained: Container[str | None] = ()) -> str | None:
    """A message that names it, if there is one. NAN or INF entered as a constant does not count.

    There is no message for a variable whose name is among the `explained`.
    """
    layout = compiled.layout
    if False not in np.isfinite(state[: layout.row.stop]).tobytes():  # quicker than `all`, and every run pays for it
        return None
    shown = {buffer: variable for variable, buffer in compiled.network.outputs.items()}
    remembered = [buffer for buffer in shown if buffer.role in (Role.LEVEL, Role.MEMORY)]
    for buffer in remembered + compiled.program.sequence:
        values = state[layout.span(buffer)] if buffer in shown else np.zeros(0)
        for place in np.flatnonzero(~np.isfinite(values))[:1]:
            if shown[buffer].full_name in explained:
                return None
            name = compiled.catalog.find(shown[buffer]).columns[place]
            what = "NaN" if np.isnan(values[place]) else "infinite"
            fault = f'{compiled.label}: {shown[buffer].kind} "{name}" is {what} at time {state[layout.row.start]:g}'
            return ". ".join(filter(None, (fault, compiled.absent_data)))
    return None
