"""Saying why a run could not go on."""

from __future__ import annotations

from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.compiled import Compiled

_ENDLESS = (
    "fires endlessly at {time}. Check that it does not set itself off again, directly or through another event, "
    "and that its firings do not come ever closer together"
)


def failure(compiled: Compiled, state: State) -> StockflowError:
    """For a state whose HALT is FAILED."""
    network, layout = compiled.network, compiled.layout
    event = network.events[int(layout.view(state, network.fault.buffer)) - 1]
    assert network.event_log is not None
    length, times, _ = network.event_log
    time = layout.view(state, times)[int(layout.view(state, length.buffer)) - 1]
    return StockflowError(f'{compiled.label}: event "{event.name}" {_ENDLESS.format(time=network.clock.named(time))}')
