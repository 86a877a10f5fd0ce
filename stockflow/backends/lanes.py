"""The native back end for ensembles: as many members at a time as a vector register holds."""

from __future__ import annotations

import ctypes
import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from stockflow.backends.jit import MachineCode, host_lanes
from stockflow.backends.lane_driver import lane_driver
from stockflow.backends.lane_ir import LaneEmitter
from stockflow.backends.native import external_symbols
from stockflow.backends.pointers import to_doubles, to_wholes
from stockflow.program.clock import GOAL
from stockflow.program.layout import State
from stockflow.program.procedures import Program

Wholes = NDArray[np.integer[Any]]
Steps = NDArray[np.number[Any]]  # they may have fractions where the program has a GOAL
_CACHE_BYTES = 32_768  # of the smallest data cache


class LaneKernel:
    """It holds no state, so threads can share it."""

    def __init__(self, program: Program, lanes: int, *, is_plain: bool = False) -> None:
        self.lanes, self.is_plain, self._has_goal = lanes, is_plain, GOAL.buffer in program.layout.offsets
        emitter = LaneEmitter(program.layout, lanes)
        for name, statements in program.needed_by("start", "step").items():
            emitter.procedure(name, statements)
        symbols, self._callbacks = external_symbols(emitter)
        code = MachineCode(emitter.text() + lane_driver(program.layout, lanes), symbols, level=0 if is_plain else 1)
        pointer, whole = ctypes.c_void_p, ctypes.c_int64
        plan = (whole, pointer, whole, pointer, whole, ctypes.c_double, pointer)
        self._members = code.function("sf.members", None, pointer, pointer, pointer, whole, *plan)

    def run(self, states: State, rows: State, cells: Wholes, steps: Steps, last: int, cancel: ctypes.c_bool) -> None:
        """Start each of `states`, and step it until it halts or reaches step `last`. Their extents must be alike.

        Each is left as its run ended, but for the buffers with extents. At each of the `steps` that it reaches,
        its `cells` go to `rows[member, time]`. Setting `cancel` from another thread abandons the work.
        """
        self.bound(states, rows, cells, steps, last, cancel)()

    def bound(
        self, states: State, rows: State, cells: Wholes, steps: Steps, last: int, cancel: ctypes.c_bool
    ) -> Callable[[], object]:
        """`run`, ready to be called again and again on whatever these arrays then hold."""
        members, size = states.shape
        assert members and len(cells) and rows.shape == (members, len(steps), len(cells))
        scratch = np.empty((size + 1) * self.lanes)
        aligned = to_doubles(scratch, -scratch.ctypes.data % (8 * self.lanes))
        if not self._has_goal and (steps % 1).any():
            raise TypeError(f"this program takes whole steps, and cannot stop at fractions of {steps.dtype}")
        due = to_doubles(np.append(steps, np.inf))
        plan = (size, to_wholes(cells), len(cells), due, len(steps), float(last), ctypes.byref(cancel))
        return partial(self._members, aligned, to_doubles(states), to_doubles(rows), members, *plan)


_KERNELS: WeakKeyDictionary[Program, LaneKernel | None] = WeakKeyDictionary()
_LOCK = threading.Lock()


def lane_kernel(program: Program, members: float = math.inf, *, may_be_plain: bool = False) -> LaneKernel | None:
    """The program compiled for this processor's lanes, or None where native code cannot run.

    A few `members` are spared idle lanes. Plain code is quick to compile and gives the same numbers, but more slowly.
    """
    with _LOCK:
        kernel = _KERNELS.get(program)
        if program not in _KERNELS or (kernel is not None and kernel.is_plain and not may_be_plain):
            try:
                lanes = _width(program) if members > host_lanes() and not may_be_plain else host_lanes()
                _KERNELS[program] = LaneKernel(program, lanes, is_plain=may_be_plain)
            except (ImportError, OSError):
                _KERNELS[program] = None  # single runs take over, and give the warning
        return _KERNELS[program]


def _width(program: Program) -> int:
    """A small model mostly waits for its own last result, so a second register's worth of members is nearly free."""
    double = 2 * host_lanes()
    return double if 8 * double * program.layout.size <= _CACHE_BYTES and not program.layout.extents else double // 2
