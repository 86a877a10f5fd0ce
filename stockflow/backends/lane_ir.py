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
            mask = self._apply("and", self._masks[-1], test()) if self._masks else test()
            self._masks.append(mask)
            return self._holds_anywhere(mask)

        super().branch(any_passes, body, repeats=repeats)
        self._masks.pop()

    def load(self, offset: str) -> str:
        return self._fetch(self._lane_pointers(offset)) if offset in self._by_lane else super().load(offset)

    def store(self, offset: str, value: str) -> None:
        if self._masks:
            value = self._apply("select", self._masks[-1], value, self.load(offset))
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
