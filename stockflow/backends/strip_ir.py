"""Loops over arrays in vector instructions. Each cell gets the same arithmetic, so no result changes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce

from stockflow.backends.elementary import ElementaryEmitter
from stockflow.backends.strips import Strip, as_strip
from stockflow.backends.vector_ir import VectorEmitter
from stockflow.program.layout import Layout
from stockflow.program.operations import TESTS
from stockflow.program.statements import Statement
from stockflow.program.terms import Fold, Index, Op, Position, Read, Term

_SHORTEST = 16  # below this, passing values between scalar and vector code costs more than it saves
_SHORTEST_PLAIN = 256  # LLVM takes ten times as long to translate a vector loop, which a first run seldom repays


class StripEmitter(ElementaryEmitter):
    """Scalar code, but for the loops that are strips. Lanes past the end of an array are masked off."""

    def __init__(self, layout: Layout, lanes: int, *, is_optimised: bool = True) -> None:
        super().__init__(layout)
        self._shortest = _SHORTEST if is_optimised else _SHORTEST_PLAIN
        self._vector = vector = VectorEmitter(layout, lanes)
        vector.lines, vector.declarations = self.lines, self.declarations
        vector.special_functions = self.special_functions

    def _loop(self, index: Index, body: Sequence[Statement], descending: bool) -> None:
        strip = as_strip(index, body)
        if strip is None or (isinstance(strip.length, int) and strip.length < self._shortest):
            super()._loop(index, body, descending)
        else:
            self._strip(strip)

    def _strip(self, strip: Strip) -> None:
        vector, length = self._vector, self._length(strip.length)
        self._counters |= dict.fromkeys(strip.indices, "0")  # so an address is that of the start of its row
        scalars: dict[Term, str] = {}
        common = {node: vector.broadcast(_kind(node), self._value(node, scalars)) for node in strip.common}

        def each(counter: str, _: str, *, is_whole: bool = False) -> str:
            first = self._combine("*", counter, str(vector.lanes))
            inside = vector.all_lanes if is_whole else vector.below(vector.counting_from(first), length)
            for store in strip.stores:
                own = {leaf: self._leaf(leaf, first, inside, scalars) for leaf in strip.leaves[store.target]}
                vector._block = self._block  # a search has a loop of its own
                value = vector._value(store.value, common | own)
                self._block = vector._block
                target = self._combine("+", self._address(store.target, scalars), first)
                vector.store_where(inside, self._pointer(target), value)
            return ""

        if length.isdecimal() and self._shortest == _SHORTEST:  # masked stores are slow on some processors
            whole, rest = divmod(int(length), vector.lanes)
            self._repeat(str(whole), "", partial(each, is_whole=True))
            if rest:
                each(str(whole), "")
        else:
            self._repeat(self._passes(length), "", each)
        self._loaded = {}

    def _fold(self, fold: Fold, known: dict[Term, str]) -> str:
        """The largest size in an array is the same in any order, so it is found in each lane and then among them."""
        (body,), size, vector = fold.operands, fold.index.size, self._vector
        cell = body.operands[0] if isinstance(body, Op) and body.name == "abs" and fold.name == "max" else None
        is_row = isinstance(cell, Read) and cell.operands == (fold.index,) and fold.index.fits(cell.buffer.shape[0])
        if not (isinstance(cell, Read) and is_row and isinstance(size, int) and size >= self._shortest):
            return super()._fold(fold, known)

        def larger(first: str, so_far: str) -> str:
            pointer = self._pointer(self._combine("+", first, str(self.layout.offsets[cell.buffer])))
            return vector._extreme(
                "max", vector._intrinsic("fabs", vector.load_where(vector.all_lanes, pointer, "undef")), so_far
            )

        def each(counter: str, so_far: str) -> str:
            return larger(self._combine("*", counter, str(vector.lanes)), so_far)

        last = larger(str(size - vector.lanes), vector.constant(0))
        largest = self._repeat(str(size // vector.lanes), last, each, kind=vector.real)
        lanes = (self._assign(f"extractelement {vector.real} {largest}, i32 {lane}") for lane in range(vector.lanes))
        return reduce(partial(self._extreme, "max"), lanes)

    def _passes(self, length: str) -> str:
        lanes = self._vector.lanes
        rounded_up = self._combine("+", length, str(lanes - 1))
        return str(int(rounded_up) // lanes) if length.isdecimal() else self._assign(f"udiv i64 {rounded_up}, {lanes}")

    def _leaf(self, leaf: Read | Position, first: str, inside: str, scalars: dict[Term, str]) -> str:
        """Its values in the passes from `first` on."""
        vector = self._vector
        position = leaf.operands[-1] if isinstance(leaf, Read) else leaf
        assert isinstance(position, Position)
        start = self._combine("+", first, str(position.offset))
        if isinstance(leaf, Position):
            return vector._assign(f"sitofp {vector.bits} {vector.counting_from(start)} to {vector.real}")
        row, size = self._address(leaf.at(position.index), scalars), leaf.buffer.shape[-1]
        pointer = self._assign(f"getelementptr double, double* %s, i64 {self._combine('+', row, start)}")
        if position.fits(size):
            return vector.load_where(inside, pointer, vector.constant(1))  # 1 keeps log and pow on their quick path
        # As in scalar code, the cells at the ends of a row stand in for those beyond.
        places, length = vector.counting_from(start), self._length(size)
        ends = row, self._combine("+", row, self._combine("+", length, "-1"))
        before, after = (vector.broadcast("double", self.load(end)) for end in ends)
        outside = vector._apply("select", vector._on_bits("icmp slt", places, 0), before, after)
        return vector.load_where(vector.below(places, length), pointer, outside)


def _kind(node: Term) -> str:
    return "i1" if isinstance(node, Op) and node.name in TESTS else "double"
