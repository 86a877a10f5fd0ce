"""Running a few procedures of the program language (`program/`) over records and tables that Python also fills.

The search asks tens of thousands of small questions, and NumPy spends longer on starting each than on answering it.
All the tables lie side by side after the records, so more rows need only more memory, and never new code.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from stockflow.backends.jit import MachineCode
from stockflow.backends.llvm_ir import IREmitter
from stockflow.backends.pointers import to_doubles
from stockflow.program.layout import Layout, State
from stockflow.program.procedures import Program
from stockflow.program.statements import If, Loop, Statement, Store
from stockflow.program.terms import Buffer, Extent, Fold, Index, Read, Role, Term, Value, term

Procedures = Mapping[str, list[Statement]]
_MOST_ROWS = 1 << 30


class _Counter(Index):
    """It runs over a table's rows in use, which always have memory, so it needs no clamping."""

    def fits(self, size: int | Extent) -> bool:
        return True


class Row:
    """Terms by name, such as the cells of one row of a table."""

    def __init__(self, **terms: Value) -> None:
        self.terms = {name: term(value) for name, value in terms.items()}

    def __getattr__(self, name: str) -> Term:
        return self.terms[name]


class Record(Row):
    """Single cells by name."""

    def __init__(self, names: str) -> None:
        self.buffers = {name: Buffer(name, Role.INPUT) for name in names.split()}
        self.format, self.start = struct.Struct(f"{len(self.buffers)}d"), 0
        super().__init__(**{name: buffer.scalar for name, buffer in self.buffers.items()})


class Table:
    """Rows of named cells. `count` is the cell that says how many are in use."""

    def __init__(self, names: str) -> None:
        self.names, self.extent, self.buffer = names.split(), Extent(names, None), Buffer(names, Role.INPUT)
        self.count, self.format = self.extent.length.scalar, struct.Struct(f"{len(self.names)}d")
        self.start = self.count_at = 0

    def row(self, number: Value) -> Row:
        cells = {name: self.buffer[term(number), term(column)] for column, name in enumerate(self.names)}
        return Row(number=term(number), **cells)

    def each(self, body: Callable[[Row], Sequence[Statement]]) -> Statement:
        counter = _Counter(self.extent)
        return If(self.count > 0, [Loop(counter, body(self.row(counter)))])

    def fold(self, value: Callable[[Row], Term], operation: str = "+") -> Term:
        """The sum, by default, over a table that has at least one row."""
        counter = _Counter(self.extent)
        return Fold(operation, counter, value(self.row(counter)))


def store(cell: Term, value: Value) -> Statement:
    assert isinstance(cell, Read)
    return Store(cell, term(value))


def assign(cells: Row, **values: Value) -> list[Statement]:
    """In the order given, so each value sees those before it."""
    return [store(cells.terms[name], value) for name, value in values.items()]


class Code:
    def __init__(self, parts: Sequence[Record | Table], procedures: Procedures) -> None:
        layout, tables = Layout([], [], [], set()), [part for part in parts if isinstance(part, Table)]
        for part in parts:
            if isinstance(part, Record):
                part.start = layout.place(part.buffers.values()).start
            else:
                part.count_at = layout.place([part.count.buffer]).start
        self.head, self.width = layout.size, sum(len(table.names) for table in tables)
        start = self.head
        for table in tables:
            table.start, table.buffer.shape = start, (_MOST_ROWS, self.width)
            layout.overlay(table.buffer, start)
            start += len(table.names)
        self.names, self.procedure = list(procedures), _compiled(Program(layout, dict(procedures)))


def _compiled(program: Program) -> Callable[[str, State], Callable[[], object]]:
    """Machine code, or where that cannot be made, Python that does the same arithmetic."""
    emitter = IREmitter(program.layout)
    for name, statements in program.procedures.items():
        emitter.procedure(name, statements)
    try:
        code = MachineCode(emitter.text(), {})
    except (ImportError, OSError):
        from stockflow.backends.reference import ReferenceKernel

        return ReferenceKernel(program).procedure
    functions = {name: code.function(f"sf.{name}", None) for name in program.procedures}
    return lambda name, state: partial(functions[name], to_doubles(state))


class Machine:
    """The memory for one user of some code. `run` has its procedures by name."""

    def __init__(self, code: Code) -> None:
        self._code, self._width, self._state, self._rows = code, code.width, np.zeros(0), 0
        self.reserve(128)

    def reserve(self, rows: int) -> None:
        if rows > self._rows:
            old, self._rows = self._state, 2 * rows
            self._state = np.zeros(self._code.head + self._rows * self._width)
            self._state[: len(old)] = old
            self._cells: Any = self._state.data
            self.run = {name: self._code.procedure(name, self._state) for name in self._code.names}

    def write(self, record: Record, *values: float) -> None:
        record.format.pack_into(self._cells, 8 * record.start, *values)

    def read(self, record: Record) -> tuple[float, ...]:
        return record.format.unpack_from(self._cells, 8 * record.start)

    def resize(self, table: Table, rows: int) -> None:
        self.reserve(rows)
        self._cells[table.count_at] = rows

    def write_rows(self, table: Table, numbers: Iterable[int], rows: Iterable[Sequence[float]]) -> None:
        write, cells, start, step = table.format.pack_into, self._cells, 8 * table.start, 8 * self._width
        for number, row in zip(numbers, rows):  # noqa: B905 (the check is slow)
            write(cells, start + number * step, *row)

    def write_first_cells(self, table: Table, numbers: Iterable[int], value: float) -> None:
        for number in numbers:
            self._cells[table.start + number * self._width] = value

    def fill(self, table: Table, rows: Sequence[Sequence[float]]) -> None:
        if len(rows) > self._rows:
            self.reserve(len(rows))
        write, cells, at, step = table.format.pack_into, self._cells, 8 * table.start, 8 * self._width
        cells[table.count_at] = len(rows)
        for row in rows:
            write(cells, at, *row)
            at += step

    def column(self, table: Table, name: str) -> State:
        """A view, for the rows in use."""
        start = table.start + table.names.index(name)
        return self._state[start : start + int(self._cells[table.count_at]) * self._width : self._width]

    def rows(self, table: Table) -> list[tuple[float, ...]]:
        read, cells, step = table.format.unpack_from, self._cells, 8 * self._width
        return [read(cells, 8 * table.start + number * step) for number in range(int(cells[table.count_at]))]
