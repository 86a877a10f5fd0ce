"""A network scheduled and compiled, with the growing of its extents (buffers whose length depends on the data)."""

from __future__ import annotations

import math
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property

from stockflow import limits
from stockflow.backends.kernel import Kernel
from stockflow.backends.selection import make_kernel
from stockflow.network.equations import Network
from stockflow.network.python_calls import reporting_failures
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.program.terms import Buffer, Extent
from stockflow.schedule.lowering import lower
from stockflow.schedule.tangents import with_tangents
from stockflow.structure import internal

CELLS_PER_CALL = 4_000_000  # native code returns this often, so that Ctrl-C is noticed


class Executable:
    """A program and its kernel. Nothing here changes during a run."""

    def __init__(
        self, network: Network, method: str, label: str, backend: str, varied: Collection[Buffer] | None = None
    ) -> None:
        self.network, self.label, self.backend = network, label, backend
        self.program = lower(network, method, label, varied)
        self.layout = self.program.layout
        self.halt = self.layout.offsets[clock.HALT.buffer]
        self._blank = self.layout.allocate()
        self._tangent_kernels: dict[int, Kernel] = {}

    @cached_property
    def kernel(self) -> Kernel:
        return make_kernel(self.program, self.backend)

    def tangent_kernel(self, length: int) -> Kernel:
        """For a state of this length that is followed by the tangents of its cells."""
        if length not in self._tangent_kernels:
            program = with_tangents(self.program, self.network, length)
            self._tangent_kernels[length] = make_kernel(program, self.backend)
        return self._tangent_kernels[length]

    def calling(self) -> AbstractContextManager[None]:
        """Wrap a call of the kernel in this, so that an exception in a user's Python function is raised."""
        return reporting_failures() if self.network.calls_python else nullcontext()

    def call(self, procedure: str, state: State) -> None:
        run = self.kernel.procedure(procedure, state)
        if self.network.calls_python:
            with self.calling():
                run()
        else:
            run()

    def started(self, blank: State) -> State:
        """The state at the start time, with every extent long enough."""
        if not self.network.extents:
            self.call("start", blank)
            return blank
        while True:
            self.call("start", state := blank.copy())
            if state[self.halt] != clock.OUTGROWN:
                return state
            blank = self.layout.lengthened(blank, self.lengths_needed(state))

    def refreshed(self, state: State) -> State:
        """Evaluate a state that was changed from outside, or that has outgrown an extent."""
        while True:
            self.call("refresh", state)
            if "react" in self.program.procedures and state[self.halt] != clock.OUTGROWN:
                self.call("react", state)
            if state[self.halt] != clock.OUTGROWN:
                return state
            state = self.layout.lengthened(state, self.lengths_needed(state, spare=1.5))

    def lengths_needed(self, state: State, spare: float = 1) -> dict[Extent, int]:
        lengths, offsets = {}, self.layout.offsets
        for extent in self.network.extents:
            length, need = state.item(offsets[extent.length]), state.item(offsets[extent.need])
            if need > length:
                owner = extent.need.owner
                limits.STATE_CELLS.enforce(
                    need, f"{self.label}: {'the model' if owner is None else internal.title(owner)}"
                )
                length = math.ceil(max(need, length * spare))
            lengths[extent] = int(length)
        return lengths
