"""The same program over vectors: each cell holds one value for each of several members of an ensemble."""

from __future__ import annotations

from collections.abc import Callable

from stockflow.backends.vector_ir import VectorEmitter
from stockflow.program.layout import Layout


class LaneEmitter(VectorEmitter):
    """Loop counters and lengths are common to all lanes. Only a position worked out from a value differs."""

    def __init__(self, layout: Layout, lanes: int) -> None:
        super().__init__(layout, lanes)
        self._by_lane: set[str] = set()  # the whole numbers that are vectors
        self._masks: list[str] = []  # the lanes that passed the test of each enclosing branch, and of those around it

    def branch(self, test: Callable[[], str], body: Callable[[], None], *, repeats: bool) -> None:
        def any_passes() -> str:
            mask = self._assign(f"sext {self.test} {test()} to {self.bits}")
            self._masks.append(self._assign(f"and {self.bits} {mask}, {self._masks[-1]}") if self._masks else mask)
            packed = self._assign(f"bitcast {self.test} {self._active()} to i{self.lanes}")
            return self._assign(f"icmp ne i{self.lanes} {packed}, 0")

        super().branch(any_passes, body, repeats=repeats)
        self._masks.pop()

    def _active(self) -> str:
        """A mask is kept as wide as a value, since LLVM would pack and unpack a narrow one in every block."""
        return self._on_bits("icmp slt", self._masks[-1], 0)

    def _kept(self, offset: str) -> str:
        """The load is volatile so that LLVM makes no masked store of this, which is slow on some processors."""
        if offset in self._by_lane:
            return self.load(offset)
        return self._assign(f"load volatile {self.real}, {self.real}* {self._pointer(offset)}")

    def load(self, offset: str) -> str:
        return self._fetch(self._lane_pointers(offset)) if offset in self._by_lane else super().load(offset)

    def store(self, offset: str, value: str) -> None:
        if self._masks:
            value = self._apply("select", self._active(), value, self._kept(offset))
        if offset not in self._by_lane:
            super().store(offset, value)
            return
        pointers = f"<{self.lanes} x double*>"
        heading = f"void @llvm.masked.scatter.{self.suffix}.v{self.lanes}p0f64"
        self.declarations[heading] = f"declare {heading}({self.real}, {pointers}, i32, {self.test})"
        targets, mask = self._lane_pointers(offset), self._spread("i1", "true")
        self.lines.append(f"call {heading}({self.real} {value}, {pointers} {targets}, i32 8, {self.test} {mask})")

    def _lane_pointers(self, offsets: str) -> str:
        own = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
        places = self._assign(f"add {self.bits} {self._on_bits('mul', offsets, self.lanes)}, <{own}>")
        base = self._assign(f"bitcast {self.real}* %s to double*")
        return self._assign(f"getelementptr double, double* {base}, {self.bits} {places}")

    def _load_common(self, offset: int) -> str:
        return self._assign(f"extractelement {self.real} {self.load(str(offset))}, i32 0")

    def arithmetic(self, operator: str, a: str, b: str) -> str:
        if a not in self._by_lane and b not in self._by_lane:
            return super().arithmetic(operator, a, b)
        a, b = (whole if whole in self._by_lane else self.broadcast("i64", whole) for whole in (a, b))
        self._by_lane.add(result := self._assign(f"{'add' if operator == '+' else 'mul'} nsw {self.bits} {a}, {b}"))
        return result

    def to_number(self, whole: str) -> str:
        return self.broadcast("double", super().to_number(whole))

    def to_position(self, value: str, length: str) -> str:
        self._by_lane.add(position := super().to_position(value, length))
        return position
