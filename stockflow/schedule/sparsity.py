"""Which entries of a Jacobian can be other than 0, and which of its columns can be worked out together.

The statements that give the tangents are run once on sets in place of numbers: each cell holds the seeds that can
reach it, as the bits of a Python integer. Numbers are data, so a test or an index that rests on one may go any way.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stockflow.program.operations import OPERATIONS
from stockflow.program.statements import If, Loop, Statement, Store, nested
from stockflow.program.terms import Buffer, Const, Fold, Index, Op, Position, Read, Term, postorder
from stockflow.structure.traversal import children_first

Wholes: TypeAlias = NDArray[np.intp]
_Each: TypeAlias = Any  # one value, or an array of them with an axis for each open loop, the innermost first

_SEEDS_AT_ONCE = 16_384  # bounds the memory that the sets take


class TooDense(Exception):
    """The matrix would take more memory than a stiff method is worth."""


class Pattern(NamedTuple):
    """The places of a matrix's entries."""

    rows: Wholes
    columns: Wholes


class _Loops(NamedTuple):
    counters: Mapping[Index, _Each]
    shape: tuple[int, ...]

    def opened(self, index: Index) -> _Loops:
        """With one more loop, all of whose passes are taken at once. An extent's length is not known."""
        if not isinstance(index.size, int):
            return _Loops({**self.counters, index: None}, (1, *self.shape))
        counter = np.arange(index.size).reshape(-1, *[1] * len(self.shape))
        return _Loops({**self.counters, index: counter}, (index.size, *self.shape))


class Sparsity:
    def __init__(self, statements: Sequence[Statement], twins: Collection[Buffer], tables: Collection[Buffer]) -> None:
        """The statements write only `twins`. The data in `tables` never changes."""
        self._statements, self._twins, self._tables = statements, twins, tables
        self._sets: dict[Buffer, NDArray[np.object_]] = {}
        self.operations = 0  # about how many the statements take

    def pattern(self, seeds: Sequence[Buffer], results: Sequence[Buffer], most: int) -> Pattern:
        """There is a column for each cell of `seeds`, and a row for each cell of `results`."""
        rows, columns = [], []
        for first in range(0, sum(math.prod(_shape(seed)) for seed in seeds), _SEEDS_AT_ONCE):
            self._sets = {buffer: np.zeros(_shape(buffer), object) for buffer in (*self._twins, *results)}
            self.operations, bit = 0, -first
            for seed in seeds:
                cells = self._sets[seed].reshape(-1)
                cells[:] = [1 << at if 0 <= at < _SEEDS_AT_ONCE else 0 for at in range(bit, bit + len(cells))]
                bit += len(cells)
            self._run(self._statements, _Loops({}, ()))
            sets = [cell for result in results for cell in self._sets[result].ravel().tolist()]
            if (most := most - sum(cell.bit_count() for cell in sets)) < 0:
                raise TooDense
            found = _members(sets)
            rows.append(found.rows)
            columns.append(found.columns + first)
        return Pattern(np.concatenate(rows), np.concatenate(columns))

    def _run(self, statements: Iterable[Statement], loops: _Loops) -> None:
        for statement in statements:
            match statement:
                case Store(target, value):
                    self._store(target, self._reach(value, loops), loops)
                case If(_, body):
                    self._run(body, loops)
                case Loop(Index(size=int(size)) as index, body, descending) if _is_recurrence(statement):
                    for position in sorted(range(size), reverse=descending):
                        self._run(body, _Loops({**loops.counters, index: position}, loops.shape))
                case Loop(index, body):
                    self._run(body, loops.opened(index))

    def _store(self, target: Read, reach: _Each, loops: _Loops) -> None:
        sets, places = self._sets[target.buffer], self._places(target, loops)
        if not loops.shape:
            sets[places] |= reach
            return
        cells, reach = np.broadcast_arrays(np.ravel_multi_index(places, sets.shape), np.asarray(reach, object))
        np.bitwise_or.at(sets.reshape(-1), cells, reach)

    def _reach(self, root: Term, loops: _Loops) -> _Each:
        """The seeds that can reach a term."""
        found: dict[Term, _Each] = {}  # without the terms that no seed reaches
        count = 0
        for node in children_first(root, lambda node: () if type(node) in (Read, Fold) else node.operands):
            count += 1
            if type(node) is Read:
                if node.buffer in self._sets:
                    found[node] = self._read(node, loops)
            elif type(node) is Fold:
                inner = self._reach(node.operands[0], loops.opened(node.index))
                found[node] = np.bitwise_or.reduce(inner) if np.ndim(inner) > len(loops.shape) else inner
            elif parts := [found[operand] for operand in node.operands if operand in found]:
                is_choice = type(node) is Op and node.name == "select" and loops.counters
                if is_choice and (test := self._known(node.operands[0], loops)) is not None:
                    branches = (np.asarray(found.get(branch, 0), object) for branch in node.operands[1:])
                    parts = [np.where(test, *branches)[()]]
                found[node] = parts[0]
                for part in parts[1:]:
                    found[node] = found[node] | part
        self.operations += count * math.prod(loops.shape)
        return found.get(root, 0)

    def _read(self, read: Read, loops: _Loops) -> _Each:
        sets, places = self._sets[read.buffer], self._places(read, loops)
        if unknown := tuple(axis for axis, place in enumerate(places) if place is None):
            sets = np.bitwise_or.reduce(sets, unknown, keepdims=True, initial=0)
        return sets[tuple([0 if place is None else place for place in places])]

    def _places(self, read: Read, loops: _Loops) -> tuple[_Each, ...]:
        """Its indices, clamped as the back ends do it. None stands for one that is not known."""
        if not read.operands:
            return ()
        return tuple(
            None if (at := self._known(index, loops)) is None else np.fmin(np.fmax(at, 0), size - 1).astype(np.intp)
            for index, size in zip(read.operands, _shape(read.buffer), strict=True)
        )

    def _known(self, root: Term, loops: _Loops) -> _Each:
        """The value of a term that rests only on loop counters and fixed tables, or else None."""
        values: dict[Term, _Each] = {}
        for node in postorder(root):
            if isinstance(node, Const):
                values[node] = node.value
            elif isinstance(node, Position) and (counter := loops.counters.get(node.index)) is not None:
                values[node] = counter + float(node.offset)
            elif isinstance(node, Op):
                values[node] = np.vectorize(OPERATIONS[node.name])(*(values[operand] for operand in node.operands))
            elif isinstance(node, Read) and node.buffer in self._tables:
                values[node] = np.asarray(node.buffer.data)[self._places(node, loops)]
            else:
                return None
        return values[root]


def _shape(buffer: Buffer) -> tuple[int, ...]:
    if buffer.extents:
        raise TooDense
    return buffer.shape  # type: ignore[return-value]


def _is_recurrence(loop: Loop) -> bool:
    """Whether a pass may read what another pass writes."""
    stores = [statement for statement in nested(loop.body) if isinstance(statement, Store)]
    written = {store.target.buffer: store.target for store in stores}
    reads = (node for store in stores for node in postorder(store.value) if type(node) is Read)
    return any(
        own is loop.index and at is not own
        for read in reads
        if read.buffer in written
        for own, at in zip(written[read.buffer].operands, read.operands, strict=True)
    )


def _members(sets: list[int]) -> Pattern:
    """A row for each set, with an entry for each bit."""
    lowest = [max((cell & -cell).bit_length() - 1, 0) for cell in sets]
    packed = [
        (cell >> low).to_bytes((cell.bit_length() - low + 7) // 8, "little")
        for cell, low in zip(sets, lowest, strict=True)
    ]
    starts = 8 * np.cumsum([0, *map(len, packed)])
    octets = np.frombuffer(b"".join(packed), np.uint8)
    used = np.flatnonzero(octets)
    bits = np.flatnonzero(np.unpackbits(octets[used], bitorder="little"))
    rows = np.repeat(np.arange(len(sets)), [cell.bit_count() for cell in sets])
    return Pattern(rows, 8 * used[bits >> 3] + (bits & 7) + (np.array(lowest, np.intp) - starts[:-1])[rows])


def colouring(pattern: Pattern, count: int) -> Wholes:
    """A colour for each of `count` columns. Those of one colour share no row, so one pass gives them all."""
    if np.bincount(pattern.rows).max(initial=0) > count / 2 > 50:
        return np.arange(count)  # there is little to gain
    rows = pattern.rows[np.argsort(pattern.columns, kind="stable")].tolist()
    starts = [0, *np.bincount(pattern.columns, minlength=count).cumsum().tolist()]
    in_row, colours = [0] * (max(rows, default=0) + 1), []  # the colours in each row so far, as bits
    for start, stop in itertools.pairwise(starts):
        taken = 0
        for row in rows[start:stop]:
            taken |= in_row[row]
        first_free = ~taken & (taken + 1)
        for row in rows[start:stop]:
            in_row[row] |= first_free
        colours.append(first_free.bit_length() - 1)
    return np.array(colours, np.intp)
