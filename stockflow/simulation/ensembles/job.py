"""What all the members of an ensemble have in common, and what is kept of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.backends.lanes import Steps
from stockflow.data.clock import Clock
from stockflow.data.values import times_in
from stockflow.errors import StockflowError, warn
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.simulation.options import RunOptions, Settings
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.specs import Specs

ERROR = -1  # in place of a stop condition's number, for a member whose run raised an error


@dataclass(frozen=True)
class Job:
    model: Blueprint
    settings: Settings
    scenarios: Sequence[dict[str, Any]]  # the overrides of each; an ensemble without scenarios has one
    outputs: Sequence[str]
    steps: Steps  # at which the outputs are kept; with fractions only if every program `reads_between_steps`

    def options_of(self, stream: int) -> RunOptions:
        """Those of the single run that equals the member with this random stream."""
        return self.settings._replace(member=int(stream)).as_options() | {"backend": self.settings.backend}

    def entries(self, compiled: Compiled) -> list[Entry]:
        try:
            return [compiled.catalog.find(name) for name in self.outputs or compiled.catalog.entries]
        except StockflowError as error:
            raise type(error)(f"{internal.label(self.model)}: {error}") from None


class Outcome(NamedTuple):
    """What is kept of some members. The cells of all the outputs lie side by side in the last axis."""

    rows: State  # by member, time and cell; NaN once a member has stopped
    finals: State  # by member and cell
    stop_time: State
    halt: NDArray[np.int32]  # the number of the stop condition, or 0, or ERROR
    failed: NDArray[np.bool_]
    errors: list[str]  # the first message of each chunk that had one

    @classmethod
    def blank(cls, members: int, times: int, cells: int) -> Outcome:
        rows, finals = np.full((members, times, cells), np.nan), np.full((members, cells), np.nan)
        return cls(rows, finals, np.full(members, np.nan), np.zeros(members, np.int32), np.zeros(members, bool), [])

    def put(self, which: slice | NDArray[Any], part: Outcome) -> None:
        self.rows[which], self.finals[which], self.stop_time[which] = part.rows, part.finals, part.stop_time
        self.halt[which], self.failed[which] = part.halt, part.failed
        self.errors.extend(part.errors)


def steps_from_start(label: str, specs: Specs, times: Any, clock: Clock) -> State:
    """Where times or dates lie on the grid, as steps and fractions of a step."""
    try:
        wanted = times_in(times, clock)
    except StockflowError as error:
        raise StockflowError(f"{label}: {error}") from None
    places = (wanted - specs.start) / specs.dt
    end = max(specs.steps, (specs.stop - specs.start) / specs.dt)
    for time in wanted[~((places > -1e-6) & (places < end + 1e-6))][:1]:
        span = f"from {clock.spelled(specs.start)} to {clock.spelled(specs.stop)}"
        raise StockflowError(
            f"{label}: {clock.named(time)} is outside the run, {span}. Leave it out, or give start= or stop="
        )
    for time in wanted[places > specs.steps + 1e-6][:1] if specs.method == "auto" else ():
        last = clock.named(specs.time_at(specs.steps))
        warn(f"{label}: {clock.named(time)} is read at {last}, the last step. Use a DT that divides the run")
    snapped: State = np.where(abs(places - places.round()) < 1e-6, places.round(), places)
    return snapped.clip(0, specs.steps)


def kept_steps(label: str, specs: Specs, times: Any, clock: Clock, reads_between_steps: Callable[[], bool]) -> Steps:
    """Where each time lies, or else the step nearest to it. With no times, the steps that a single run saves."""
    if times is None:
        count = specs.steps // specs.steps_per_save + 1
        require_memory(64 * count, f"{label}: keeping {count:,} times", "Keep fewer with times or save_interval")
        return np.append(np.arange(0, specs.steps, specs.steps_per_save), specs.steps)
    places = steps_from_start(label, specs, times, clock)
    is_exact = specs.method == "auto" and (places % 1).any() and reads_between_steps()
    steps: Steps = places if is_exact else np.floor(places + 0.5).astype(np.int64)
    if (np.diff(steps) < 0).any():
        raise StockflowError(f"{label}: times must be in rising order")
    return steps
