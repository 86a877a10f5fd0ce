"""The reference back end: the program as plain Python. It is the oracle in tests, and the fallback without LLVM."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from stockflow.backends.emitter import Emitter
from stockflow.backends.kernel import Advance
from stockflow.program.clock import HALT
from stockflow.program.layout import Layout, State
from stockflow.program.operations import FOLD_STARTS, OPERATIONS, TESTS
from stockflow.program.procedures import Program
from stockflow.program.terms import Fold, Op, Term

_INFIX = {"+", "-", "*", *TESTS} - {"not"}
_NAMES = {name: f"operation{number}" for number, name in enumerate(OPERATIONS)}


class ReferenceKernel:
    def __init__(self, program: Program) -> None:
        emitter = _PythonEmitter(program.layout)
        for name, statements in program.procedures.items():
            emitter.block(f"def {name}(s):", partial(emitter.statements, statements))
        self._layout = program.layout
        self._code = emitter.executed()

    def expect_run(self) -> None:
        """There is no better code to make."""

    def procedure(self, name: str, state: State) -> Callable[[], object]:
        return partial(self._code[name], state.data)

    def stepper(self, state: State, rows: State, first_row: int) -> Advance:
        take_step, row, halt = self.procedure("step", state), state[self._layout.row], self._layout.offsets[HALT.buffer]

        def advance(step: int, last: int, every: int, watch: bool) -> int:
            for reached in range(step + 1, last + 1):
                take_step()
                if is_saved := reached % every == 0:
                    rows[reached // every - first_row] = row
                if state[halt] or (is_saved and watch and not np.isfinite(state[self._layout.watched]).all()):
                    return ~reached
            return last

        return advance


def as_function(value: Term, layout: Layout) -> Callable[[memoryview], float]:
    """One term, as a function of a state's cells."""
    emitter = _PythonEmitter(layout)
    emitter.block("def value(s):", partial(emitter.result, value))
    return cast(Callable[[memoryview], float], emitter.executed()["value"])


class _PythonEmitter(Emitter):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.indent = ""

    def block(self, heading: str, body: Callable[[], object]) -> None:
        self._line(heading)
        self.indent += " "
        self._line("pass")
        body()
        self.indent = self.indent[:-1]

    def result(self, value: Term) -> None:
        self._line(f"return {self._value(value, {})}")

    def executed(self) -> dict[str, Any]:
        """The functions that were written, by name."""
        code: dict[str, Any] = {_NAMES[name]: operation for name, operation in OPERATIONS.items()}
        code |= {"inf": math.inf, "nan": math.nan, "functions": [function for function, _ in self.functions]}
        code |= {f"table{number}": table.numbers.data for table, number in self.tables.items()}
        exec(compile("\n".join(self.lines), "<stockflow program>", "exec"), code)
        return code

    def _line(self, text: str) -> None:
        self.lines.append(self.indent + text)

    def _assign(self, text: str) -> str:
        self._line(f"{(name := f'v{self.fresh()}')} = {text}")
        return name

    def constant(self, value: float) -> str:
        return f"({value!r})"

    def operation(self, node: Op, operands: list[str]) -> str:
        if node.name in _INFIX:
            return self._assign(f" {node.name} ".join(operands))
        return self._assign(f"{_NAMES[node.name]}({', '.join(operands)})")

    def invoke(self, function: int, operands: list[str]) -> str:
        return self._assign(f"functions[{function}]({', '.join(operands)})")

    def load(self, offset: str) -> str:
        return self._assign(f"s[{offset}]")

    def store(self, offset: str, value: str) -> None:
        self._line(f"s[{offset}] = {value}")

    def load_whole(self, offset: int) -> str:
        return self._assign(f"int(s[{offset}])")

    def entry(self, table: int, place: str) -> str:
        return self._assign(f"table{table}[{place}]")

    def arithmetic(self, operator: str, a: str, b: str) -> str:
        return f"({a} {operator} {b})"

    def to_number(self, whole: str) -> str:
        return self._assign(f"float({whole})")

    def clamp(self, whole: str, length: str) -> str:
        return self._assign(f"max(0, min({whole}, {length} - 1))")

    def to_position(self, value: str, length: str) -> str:
        return self._assign(f"int(min({value}, {length} - 1)) if {value} > 0 else 0")

    def loop(self, length: str, descending: bool, body: Callable[[str], None]) -> None:
        counter, counts = f"i{self.fresh()}", f"range({length})"
        self.block(f"for {counter} in {f'reversed({counts})' if descending else counts}:", partial(body, counter))

    def span(self, start: str, stop: str, body: Callable[[str], None]) -> None:
        counter = f"i{self.fresh()}"
        self.block(f"for {counter} in range({start}, {stop}):", partial(body, counter))

    def fold(self, node: Fold, length: str, element: Callable[[str], str]) -> str:
        total = self._assign(self.constant(FOLD_STARTS[node.name]))
        self.loop(length, False, lambda i: self._line(f"{total} = {_NAMES[node.name]}({total}, {element(i)})"))
        return total

    def iterate(self, starts: list[str], test: Callable[[list[str]], str], step: Callable[[], list[str]]) -> list[str]:
        names = [self._assign(start) for start in starts]
        self.branch(lambda: test(names), lambda: self._line(f"{', '.join(names)} = {', '.join(step())}"), repeats=True)
        return names

    def when(self, flag: int, body: Callable[[], None]) -> None:
        self.block(f"if s[{flag}]:", body)

    def branch(self, test: Callable[[], str], body: Callable[[], None], *, repeats: bool) -> None:
        def each_pass() -> None:
            self._line(f"if not {test()}: break")
            body()

        self.block("while True:" if repeats else f"if {test()}:", each_pass if repeats else body)

    def run(self, procedure: str) -> None:
        self._line(f"{procedure}(s)")
