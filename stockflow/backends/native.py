"""The native back end.

Optimising takes LLVM about eight times as long as plain translation, and for most models far longer than a run.
So a program is first translated plainly, with its scalar arithmetic left to an interpreter, and its steps are
optimised once it has been used enough to repay that.
Both codes do the same arithmetic on the same state, so a run can change over at any step.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from time import perf_counter
from typing import Any

from stockflow.backends.bytecode import Bytecode
from stockflow.backends.elementary import ElementaryEmitter
from stockflow.backends.interpreter import interpreter
from stockflow.backends.jit import MachineCode, host_lanes, special_function
from stockflow.backends.kernel import Advance
from stockflow.backends.llvm_driver import driver, recorder
from stockflow.backends.llvm_ir import IREmitter
from stockflow.backends.pointers import to_doubles
from stockflow.backends.straight_ir import StraightEmitter, is_small
from stockflow.backends.strip_ir import StripEmitter
from stockflow.program.clock import HALT
from stockflow.program.layout import State
from stockflow.program.procedures import Program
from stockflow.program.statements import Statement

_SECONDS_PER_LINE = 30e-6  # of IR: the use that repays optimising it, which saves about half the time of a step
_SECONDS_PER_RERUN = 0.4  # a model that is run again will probably be run often, so each rerun counts as this much use
_LINES_PER_INSTRUCTION = 3  # of bytecode, when it is written as IR
_FEW_LINES = 600  # optimising does little for straight code as short as this


class NativeKernel:
    def __init__(self, program: Program) -> None:
        self._program, self._is_small = program, is_small(program)
        self._plain = self._first_code()
        self._use_to_go = _SECONDS_PER_LINE * self._plain.lines + _SECONDS_PER_RERUN

    def expect_run(self) -> None:
        if not self._is_small or self._plain.lines > _FEW_LINES:
            self._use_to_go -= _SECONDS_PER_RERUN

    def procedure(self, name: str, state: State) -> Callable[[], object]:
        return partial(self._plain.procedures[name], to_doubles(state))

    def stepper(self, state: State, rows: State, first_row: int) -> Advance:
        addresses = to_doubles(state), to_doubles(rows, -first_row * rows.strides[0])
        if self._use_to_go <= 0:
            return partial(self._optimised.advance, *addresses)

        def advance(step: int, last: int, every: int, watch: bool) -> int:
            code, began = self._plain if self._use_to_go > 0 else self._optimised, perf_counter()
            reached: int = code.advance(*addresses, step, last, every, watch)
            self._use_to_go -= perf_counter() - began
            return reached

        return advance

    def _first_code(self) -> _Code | _Interpreted:
        program, emitter = self._program, self._emitter(is_optimised=False)
        if self._is_small:  # it would wait longer for the interpreter to be compiled
            return _Code(program, emitter, program.procedures, level=0)
        bytecode = Bytecode(program)
        if program.layout.watched == program.layout.row and bytecode.takes_all():
            return _Interpreted(program, bytecode)
        return _Code(program, emitter, {name: bytecode.packed(name) for name in program.procedures}, 0, bytecode)

    @cached_property
    def _optimised(self) -> _Code:
        return _Code(self._program, self._emitter(), self._program.needed_by("step"), level=1)

    def _emitter(self, *, is_optimised: bool = True) -> IREmitter:
        if self._is_small:
            return StraightEmitter(self._program)
        layout, lanes = self._program.layout, host_lanes()
        has_masks = lanes >= 4  # narrower processors load and store part of a vector one cell at a time
        return StripEmitter(layout, lanes, is_optimised=is_optimised) if has_masks else ElementaryEmitter(layout)


class _Code:
    """Some of a program's procedures, and the loop over its steps."""

    def __init__(
        self,
        program: Program,
        emitter: IREmitter,
        procedures: Mapping[str, list[Statement]],
        level: int,
        bytecode: Bytecode | None = None,
    ) -> None:
        for name, statements in procedures.items():
            emitter.procedure(name, statements)
        symbols, self._callbacks = external_symbols(emitter)
        text, self.lines = emitter.text() + driver(program.layout), len(emitter.lines)
        if bytecode is not None and (calls := bytecode.calls()):
            symbols["sf.interpreter"] = interpreter(program.layout).address("sf.interpreter")
            text, self.lines = text + calls, self.lines + _LINES_PER_INSTRUCTION * bytecode.instructions
        code = MachineCode(text, symbols | recorder(program.layout), level, keep=bytecode)
        self.procedures = {name: code.function(f"sf.{name}", None) for name in procedures}
        self.advance = code.function("sf.advance", ctypes.c_int64)


class _Interpreted:
    """The same for a program that is all bytecode, and so needs no machine code of its own."""

    def __init__(self, program: Program, bytecode: Bytecode) -> None:
        code, row, halt = interpreter(program.layout), program.layout.row, program.layout.offsets[HALT.buffer]
        whole = ctypes.c_int64
        run, advance = code.function("sf.interpreter", None), code.function("sf.advance", whole)
        run.bytecode = advance.bytecode = bytecode  # which must live as long as they do
        starts, constants = {name: bytecode.whole(name) for name in program.procedures}, bytecode.constants
        self.lines = _LINES_PER_INSTRUCTION * bytecode.instructions
        self.procedures = {name: partial(run, whole(start), whole(constants)) for name, start in starts.items()}
        self.advance = partial(advance, *map(whole, (starts["step"], constants, row.start, row.stop - row.start, halt)))


def external_symbols(emitter: IREmitter) -> tuple[dict[str, int], list[Any]]:
    """The addresses that emitted code calls or reads, and the callbacks and tables that must outlive it."""
    symbols = {f"scipy.{name}": special_function(name, arity) for name, arity in emitter.special_functions.items()}
    number = ctypes.c_double
    callbacks = [ctypes.CFUNCTYPE(number, *[number] * arity)(function) for function, arity in emitter.functions]
    for place, callback in enumerate(callbacks):
        symbols[f"python.{place}"] = ctypes.cast(callback, ctypes.c_void_p).value or 0
    symbols |= {f"table.{number}": table.numbers.ctypes.data for table, number in emitter.tables.items()}
    return symbols, [*callbacks, *emitter.tables]
