"""Running a simulation again, to keep whole states at chosen steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stockflow.analysis.feedback.perturbation import Table
from stockflow.program.layout import State
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.run import Run


class Recording(NamedTuple):
    """Steps that one program took. Each is a column of `before` and of `after`."""

    compiled: Compiled
    steps: list[int]  # the number of each, from 1
    before: Table
    after: Table


class _Replay:
    def __init__(self, run: Run) -> None:
        self.changes = deque(run.interventions)
        self.run = run.restarted()

    def reach(self, step: int) -> bool:
        """Go to a step, making the changes that were made before it. False if the run stops short."""
        while self.changes and self.changes[0].step < step:
            self.run.advance_to(self.changes[0].step)
            self.run.apply(self.changes.popleft())
        self.run.advance_to(step)
        return self.run.step == step

    def make_changes(self) -> None:
        while self.changes and self.changes[0].step == self.run.step:
            self.run.apply(self.changes.popleft())

    def state(self) -> State:
        return self.run.state[: self.run.compiled.layout.size].copy()


def record(run: Run, last: int, most: int, progress: Callable[[float], object]) -> list[Recording]:
    """At most `most` steps, evenly spread up to step `last` or a stop condition. A change falls between steps."""
    replay, taken = _Replay(run), list[tuple[Compiled, int, State, State]]()
    for step in np.unique(np.linspace(last, 1, min(most, last)).round().astype(int)).tolist():
        replay.reach(step - 1)
        replay.make_changes()
        before = replay.state()
        if not replay.reach(step):
            if len(taken) < replay.run.step:  # the samples were spread for a longer run
                return record(run, replay.run.step, most, progress)
            break
        taken.append((replay.run.compiled, step, before, replay.state()))
        progress(step / last)
    recordings = []
    for compiled in dict.fromkeys(compiled for compiled, *_ in taken):
        _, steps, befores, afters = zip(*(row for row in taken if row[0] is compiled), strict=True)
        recordings.append(Recording(compiled, list(steps), np.stack(befores, axis=1), np.stack(afters, axis=1)))
    return recordings
