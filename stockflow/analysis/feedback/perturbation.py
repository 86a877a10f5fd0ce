"""Evaluating one relation for all its elements and many states at once, and again with one input changed.

Arrays here have a row for each element of the target (or each cell of the state) and a column for each state.
"""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.special
from numpy.typing import NDArray

from stockflow.analysis.feedback.iteration import Iteration, Values, inputs
from stockflow.analysis.feedback.relations import Relation
from stockflow.network.python_calls import Guarded
from stockflow.program.iteration import Iterate, Outcome, free_carried
from stockflow.program.layout import Layout
from stockflow.program.operations import C_LIBRARY, OPERATIONS, SCIPY_SPECIAL
from stockflow.program.terms import (
    Buffer,
    Const,
    Fold,
    Index,
    Invoke,
    Op,
    Position,
    Read,
    Term,
    op,
    substitute,
    term,
    transform,
)

Table = NDArray[np.float64]
Cells = NDArray[np.intp]

_UFUNCS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "negate": "negative", "pow": "power"}
_UFUNCS |= {"min": "minimum", "max": "maximum", "select": "where", "abs": "abs", "sqrt": "sqrt", "floor": "floor"}
_UFUNCS |= {"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal", "==": "equal", "!=": "not_equal"}
_UFUNCS |= {"and": "logical_and", "or": "logical_or", "not": "logical_not", "number": "float64"}
_ON_ARRAYS: dict[str, Callable[..., Any]] = (
    {name: np.vectorize(operation, otypes=[float]) for name, operation in OPERATIONS.items()}
    | {name: getattr(np, name) for name in C_LIBRARY if hasattr(np, name)}
    | {name: getattr(scipy.special, name) for name in SCIPY_SPECIAL}
    | {name: getattr(np, ufunc) for name, ufunc in _UFUNCS.items()}
    | {"scale": lambda a, b: np.where((a != 0) & (b != 0), a * b, 0)}
)


class Input(NamedTuple):
    """One cell of the state for each of some of the target's elements."""

    buffer: Buffer
    rows: Cells
    cells: Cells
    reads: set[Read]  # every read that may address those cells


class Evaluator:
    def __init__(self, relation: Relation, layout: Layout, states: Table) -> None:
        self.layout, self.states = layout, states
        self.root = transform(relation.value, _unrolled)
        loops = [index for index in relation.target.operands if isinstance(index, Index)]
        grid = np.indices([index.size for index in loops if isinstance(index.size, int)], dtype=float)
        self.positions = {index: axis.reshape(-1, 1) for index, axis in zip(loops, grid, strict=True)}
        self.shape = (math.prod(grid.shape[1:]), states.shape[1])
        self.free = free_carried(self.root)
        self.parts = {node: inputs(node, self.free) for node, free in self.free.items() if not free}
        self.rank = {node: rank for rank, node in enumerate(self.parts)}
        self.users: dict[Term, list[Term]] = defaultdict(list)
        for node in self.rank:
            for operand in self.parts[node]:
                self.users[operand].append(node)
        self.values = self._evaluate(states)
        self.result: Table = np.broadcast_to(self.values[self.root], self.shape)
        places = {index: self._compute(index, [], states) for index in relation.target.operands}
        self.targets: Cells = np.broadcast_to(self._cells(relation.target, places), (self.shape[0], 1))[:, 0]

    def at(self, states: Table) -> Table:
        return np.broadcast_to(self._evaluate(states)[self.root], self.shape)

    def inputs(self, buffers: Collection[Buffer], *, reachable_only: bool = False) -> Iterator[Input]:
        """Each cell of `buffers` that each element reads, once however often it is read.

        With `reachable_only`, not those in a branch that is never taken and whose test `buffers` do not affect.
        """
        reads = [node for node in self.rank if isinstance(node, Read) and node.buffer in buffers]
        reached = self._reached(reads) if reachable_only else {}
        readers: dict[tuple[int, int], list[Read]] = defaultdict(list)
        listed = []
        for read in reads:
            for rows, cells in self._cells_read(read, reached.get(read, True)):
                listed.append((read.buffer, pairs := list(zip(rows.tolist(), cells.tolist(), strict=True))))
                for pair in pairs:
                    readers[pair].append(read)
        for buffer, pairs in listed:
            if fresh := [pair for pair in pairs if pair in readers]:
                rows, cells = np.transpose(fresh)
                yield Input(buffer, rows, cells, {read for pair in fresh for read in readers.pop(pair)})

    def with_changed(self, input: Input, changed: Table) -> Table:
        """The result for the input's rows, if it alone took other values."""
        chosen, replacement = np.full((self.shape[0], 1), -1), np.zeros(self.shape)
        chosen[input.rows, 0], replacement[input.rows] = input.cells, changed
        values: Values = {}
        for node in sorted(self._dependants(input.reads), key=self.rank.__getitem__):
            operands = [values[part] if part in values else self.values[part] for part in self.parts[node]]
            values[node] = self._compute(node, operands, self.states)
            if isinstance(node, Read) and node.buffer is input.buffer:
                is_chosen = self._cells(node, dict(zip(node.operands, operands, strict=True))) == chosen
                values[node] = np.where(is_chosen, replacement, values[node])
        return np.asarray(np.broadcast_to(values[self.root], self.shape)[input.rows])

    def _evaluate(self, states: Table) -> Values:
        values: Values = {}
        for node in self.rank:
            values[node] = self._compute(node, [values[part] for part in self.parts[node]], states)
        return values

    def _compute(self, node: Term, operands: list[Any], states: Table) -> Any:
        if isinstance(node, Op):
            return _ON_ARRAYS[node.name](*operands)
        if isinstance(node, Const):
            return np.float64(node.value)
        if isinstance(node, Read):
            cells = self._cells(node, dict(zip(node.operands, operands, strict=True)))
            return states[cells[:, 0]] if cells.shape[1] == 1 else states[cells, np.arange(self.shape[1])]
        if isinstance(node, Position):
            return self.positions.get(node.index, np.float64(0)) + node.offset
        if isinstance(node, Invoke):
            return (
                np.vectorize(_nan_on_error(node.function), otypes=[float])(*operands) if operands else node.function()
            )
        if isinstance(node, Iterate):
            iteration = Iteration(self.free, partial(self._compute, states=states))
            return iteration.outcomes(node, dict(zip(self.parts[node], operands, strict=True)))
        return operands[0][node.place] if isinstance(node, Outcome) else operands[0]  # or an IfReady that was kept

    def _cells(self, read: Read, values: Values) -> Cells:
        place = np.zeros((1, 1), np.intp)
        for index, size in zip(read.operands, self.layout.shape(read.buffer), strict=True):
            place = place * size + np.fmin(np.fmax(values[index], 0), size - 1).astype(np.intp)
        return place + self.layout.offsets[read.buffer]

    def _cells_read(self, read: Read, reached: Any) -> Iterator[tuple[Cells, Cells]]:
        """The rows that make a read, and their cells. A subscript that moves gives several such pairs."""
        cells = self._cells(read, self.values)
        cells = np.sort(np.broadcast_to(cells, (self.shape[0], cells.shape[1])))
        is_new = (np.diff(cells, prepend=-1) != 0) & reached
        turn = np.where(is_new, is_new.cumsum(axis=1), 0)
        for number in range(1, turn.max() + 1):
            rows, columns = np.nonzero(turn == number)
            yield rows, cells[rows, columns]

    def _dependants(self, nodes: Collection[Term]) -> set[Term]:
        found = set(stack := list(nodes))
        while stack:
            for user in self.users[stack.pop()]:
                if user not in found:
                    found.add(user)
                    stack.append(user)
        return found

    def _reached(self, reads: Collection[Term]) -> Values:
        affected = self._dependants(reads)
        reached: Values = defaultdict(bool, {self.root: True})
        for node in sorted(affected, key=self.rank.__getitem__, reverse=True):
            taken: list[Any] = [True] * len(self.parts[node])
            if isinstance(node, Op) and node.name == "select" and node.operands[0] not in affected:
                test = np.atleast_2d(self.values[node.operands[0]])
                taken[1:] = test.any(axis=1, keepdims=True), ~test.all(axis=1, keepdims=True)
            for operand, is_taken in zip(self.parts[node], taken, strict=True):
                reached[operand] = reached[operand] | (reached[node] & is_taken)
        return reached


def _unrolled(_: Term, node: Term) -> Term:
    """A sum as a balanced tree, so that changing one of its n terms costs log n."""
    if not isinstance(node, Fold):
        return node
    assert isinstance(node.index.size, int)
    parts = [substitute(node.operands[0], {node.index: term(place)}) for place in range(node.index.size)]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [op(node.name, *pair) for pair in pairs] + parts[len(parts) // 2 * 2 :]
    return parts[0]


def _nan_on_error(function: Callable[..., float]) -> Callable[..., float]:
    """A user's function may reject a mix of arguments that the run never gave it. That link then has no score."""

    def call(*arguments: float) -> float:
        with contextlib.suppress(Exception):
            return float((function.function if isinstance(function, Guarded) else function)(*arguments))
        return math.nan

    return call
