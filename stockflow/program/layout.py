"""Where each buffer lies in the one flat array that is a run's whole state.

| constants | time, other results | levels shown | levels hidden | everything else | grid | buffers with extents |
            |<--------- a row of results ------->|
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stockflow import limits
from stockflow.program import clock
from stockflow.program.terms import Buffer, Extent, Role
from stockflow.structure import internal

State = NDArray[np.float64]


def cells(buffer: Buffer) -> int:
    """The size of a buffer, not counting its extents."""
    return math.prod([size for size in buffer.shape if isinstance(size, int)]) if buffer.shape else 1


def copy_padded(values: State, target: State) -> None:
    """Copy a buffer's cells into a view of it whose extents may be longer."""
    target[tuple([slice(length) for length in values.shape])] = values


class Layout:
    def __init__(
        self,
        buffers: Sequence[Buffer],
        extents: Sequence[Extent],
        outputs: Iterable[Buffer],
        varying: set[Buffer],
        unshown: Iterable[Buffer] = (),
    ) -> None:
        """`outputs` are the buffers that results show, and `varying` those that change during a run.

        The `unshown` are only watched for NaN. They lie on either side of the row.
        """
        self.offsets: dict[Buffer, int] = {}  # for a buffer with an extent: the cell that holds its offset
        self.size = 0
        self.extents = extents
        shown = dict.fromkeys(outputs)
        levels = [buffer for buffer in buffers if buffer.role is Role.LEVEL]
        watched = [buffer for buffer in unshown if buffer not in shown]
        self.constants = self.place(b for b in (*shown, *watched) if b not in varying)
        before_row = self.place(b for b in watched if b.role is not Role.LEVEL)
        self.place([clock.TIME.buffer, *(b for b in shown if b in varying and b.role is not Role.LEVEL)])
        shown_levels = self.place(buffer for buffer in levels if buffer in shown)
        self.row = slice(before_row.stop, shown_levels.stop)
        self.watched = slice(before_row.start, self.place(watched).stop)
        self.levels = slice(shown_levels.start, self.place(levels).stop)
        self.settings = self.place(cell.buffer for cell in clock.SETTINGS)
        self.place(cell.buffer for cell in (clock.STEP, clock.ON_GRID, clock.HALT))
        self.place(buffers)

    def place(self, buffers: Iterable[Buffer]) -> slice:
        """Append those buffers that have no place yet."""
        start = self.size
        for buffer in buffers:
            if buffer not in self.offsets:
                self.offsets[buffer] = self.size
                self.size += 1 if buffer.extents else cells(buffer)
        limits.STATE_CELLS.enforce(self.size, "the model")
        return slice(start, self.size)

    def finish(self) -> None:
        """Place the cells of the time grid, after which nothing more is placed."""
        self.grid = self.place(cell.buffer for cell in clock.GRID)

    def double(self, twins: Mapping[Buffer, Buffer]) -> None:
        """Give a finished layout a second half, in which each twin lies as its buffer does in the first."""
        self.offsets |= {twin: self.size + self.offsets[buffer] for buffer, twin in twins.items()}
        self.size *= 2
        limits.STATE_CELLS.enforce(self.size, "the model")

    def without_grid(self, state: State) -> State:
        """The state as it would be if the grid, which follows from the start and DT, had no cells."""
        rest = np.delete(state, self.grid)
        rest[[self.offsets[buffer] for buffer, _ in self._resizable]] -= len(clock.GRID)
        return rest

    def overlay(self, buffer: Buffer, offset: int) -> Buffer:
        """Give a second name to cells that are already placed."""
        self.offsets[buffer] = offset
        return buffer

    def span(self, buffer: Buffer) -> slice:
        return slice(self.offsets[buffer], self.offsets[buffer] + cells(buffer))

    def allocate(self, lengths: Mapping[Extent, int] | None = None) -> State:
        """A new state that holds each buffer's data, with the given length (or 1) for each extent."""
        state = self._with_extents(lengths or {})
        for buffer, offset in self.offsets.items():
            if isinstance(buffer.data, float) and not buffer.shape:
                state[offset] += buffer.data  # an overlay, which has no data, leaves the cell alone
            elif not buffer.extents:
                self.view(state, buffer)[...] += buffer.data
        return state

    def lengthened(self, old: State, lengths: Mapping[Extent, int]) -> State:
        """A copy of a state with longer extents, padded with zeros."""
        state = self._with_extents(lengths, old[: self.size])
        for buffer, _ in self._resizable:
            if buffer.role in (Role.LEVEL, Role.MEMORY):
                copy_padded(self.view(old, buffer), self.view(state, buffer))
        return state

    @cached_property
    def _resizable(self) -> list[tuple[Buffer, int]]:
        """Each buffer that has extents, with its size apart from them. Not for use until all are placed."""
        return [(buffer, cells(buffer)) for buffer in self.offsets if buffer.extents]

    def _with_extents(self, lengths: Mapping[Extent, int], fixed: State | float = 0) -> State:
        header, size = {self.offsets[extent.length]: lengths.get(extent, 1) for extent in self.extents}, self.size
        for buffer, count in self._resizable:
            header[self.offsets[buffer]] = size
            size += count * math.prod([lengths.get(extent, 1) for extent in buffer.extents])
            limits.STATE_CELLS.enforce(size, "the model" if buffer.owner is None else internal.title(buffer.owner))
        state = np.zeros(size)
        state[: self.size] = fixed
        state[list(header)] = list(header.values())
        return state

    def shape(self, buffer: Buffer) -> tuple[int, ...]:
        return tuple(size for size in buffer.shape if isinstance(size, int))

    def view(self, state: State, buffer: Buffer) -> State:
        """A buffer's cells in its own shape. Writing to the view writes to the state."""
        if not buffer.extents:
            return state[self.span(buffer)].reshape(self.shape(buffer))
        start = int(state[self.offsets[buffer]])
        shape = (*self.shape(buffer), *(int(state[self.offsets[extent.length]]) for extent in buffer.extents))
        return state[start : start + math.prod(shape)].reshape(shape)
