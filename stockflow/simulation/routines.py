"""Running the macros that are compiled as subroutines. Python only passes the numbers from one kernel to the next."""

from __future__ import annotations

import math
import threading
from array import array
from collections.abc import Sequence

import numpy as np

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.network.equations import HANDED_OVER, Routine
from stockflow.network.python_calls import reporting_failures
from stockflow.program.layout import State
from stockflow.simulation.executable import CELLS_PER_CALL, Executable
from stockflow.structure.specs import Specs


def connect(routines: Sequence[Routine], label: str, backend: str) -> None:
    """Give each of a model's routines the code that runs it."""
    calls = _CallResults()
    for routine in routines:
        routine.run = (_NestedRun if routine.timing else _Recursion)(routine, calls, label, backend)


class _CallResults(threading.local):
    """The results of the recursive calls under one outermost call, and the first call that is still unknown."""

    known: dict[tuple[_Recursion, bytes], float] | None = None
    missing: tuple[_Recursion, bytes] | None = None


class _Runner(Executable):
    def __init__(self, routine: Routine, calls: _CallResults, label: str, backend: str) -> None:
        super().__init__(routine.network, routine.method, label, backend)
        self.routine, self.calls = routine, calls
        cells = np.arange(self.layout.size)
        given = [*(setting.buffer for setting in HANDED_OVER), *routine.arguments]
        self._inputs = np.concatenate([cells[self.layout.span(buffer)] for buffer in given])

    def _with_constants(self, numbers: Sequence[float]) -> State:
        state = self._blank.copy()
        state[self._inputs] = numbers
        self.call("constants", state)
        return state

    def _result(self, state: State) -> float:
        return state.item(self.layout.offsets[self.routine.result])


class _Recursion(_Runner):
    """Calls do not nest, since Python's stack is short. One that needs an unknown result is tried again after it."""

    def __call__(self, *numbers: float) -> float:
        call = self, array("d", numbers).tobytes()
        if self.calls.known is None:
            try:
                return self._evaluate(call)
            finally:
                self.calls.known = self.calls.missing = None
        if call not in self.calls.known:
            self.calls.missing = self.calls.missing or call  # later ones may rest on the NaN given for the first
        return self.calls.known.get(call, math.nan)

    def _evaluate(self, first: tuple[_Recursion, bytes]) -> float:
        known = self.calls.known = {}
        pending = [first]
        while pending:
            runner, numbers = pending[-1]
            limits.RECURSIVE_CALLS.enforce(len(known) + len(pending), f"recursive {runner.routine.title}")
            result = runner._attempt(array("d", numbers))
            if self.calls.missing is None:
                known[pending.pop()] = result
            else:
                pending.append(self.calls.missing)
        return known[first]

    def _attempt(self, numbers: Sequence[float]) -> float:
        self.calls.missing = None
        try:
            return self._result(self._with_constants(numbers))
        except StockflowError:
            if self.calls.missing is None:
                raise
            return math.nan


class _NestedRun(_Runner):
    """A macro with a start, stop and DT of its own. Each call is a whole run."""

    def __call__(self, *numbers: float) -> float:
        if self.calls.missing is not None:
            return math.nan  # the caller will be tried again
        known, self.calls.known = self.calls.known, None  # a run is too long to try again for each result that it needs
        try:
            return self._run(self._with_constants(numbers))
        finally:
            self.calls.known = known

    def _run(self, state: State) -> float:
        specs = self._specs(state)
        state[self._inputs[: len(HANDED_OVER)]] = specs.start, specs.stop, specs.dt, specs.steps
        state[self.layout.grid] = specs.grid
        state, step = self.started(state), 0
        rows = np.empty((1, self.layout.row.stop - self.layout.row.start))
        while step < specs.steps:
            last = min(specs.steps, step + 1 + CELLS_PER_CALL // len(state))
            with reporting_failures():
                step = self.kernel.stepper(state, rows, 0)(step, last, specs.steps + 1, False)
            if step < 0:
                state, step = self.refreshed(state), ~step
        return self._result(state)

    def _specs(self, state: State) -> Specs:
        start, stop, dt = (state.item(self.layout.offsets[self.routine.timing[key]]) for key in ("start", "stop", "dt"))
        try:
            return Specs(start, stop, dt)
        except StockflowError as error:
            raise StockflowError(f"{self.routine.title}: {error}") from None
