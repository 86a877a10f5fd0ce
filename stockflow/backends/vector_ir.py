"""Arithmetic on vectors of doubles, for the members of an ensemble or the cells of an array."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.backends.elementary import ElementaryEmitter
from stockflow.program.layout import Layout


class VectorEmitter(ElementaryEmitter):
    prefix = "%w"  # its lines may be mixed with those of a scalar emitter

    def __init__(self, layout: Layout, lanes: int) -> None:
        self.lanes, self.suffix = lanes, f"v{lanes}f64"
        self.real, self.bits, self.test = (f"<{lanes} x {kind}>" for kind in ("double", "i64", "i1"))
        super().__init__(layout)
        self.all_lanes = self._spread("i1", "true")

    def counting_from(self, first: str) -> str:
        steps = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
        return self._assign(f"add {self.bits} {self.broadcast('i64', first)}, <{steps}>")

    def below(self, wholes: str, length: str) -> str:
        """Which lanes hold a number from 0 to length - 1."""
        return self._assign(f"icmp ult {self.bits} {wholes}, {self.broadcast('i64', length)}")

    def load_where(self, mask: str, pointer: str, otherwise: str) -> str:
        if mask == self.all_lanes:
            return self._assign(f"load {self.real}, {self._widened(pointer)}, align 8")
        heading = f"{self.real} @llvm.masked.load.{self.suffix}.p0{self.suffix}"
        self.declarations[heading] = f"declare {heading}({self.real}*, i32, {self.test}, {self.real})"
        return self._assign(
            f"call {heading}({self._widened(pointer)}, i32 8, {self.test} {mask}, {self.real} {otherwise})"
        )

    def store_where(self, mask: str, pointer: str, value: str) -> None:
        if mask == self.all_lanes:
            self.lines.append(f"store {self.real} {value}, {self._widened(pointer)}, align 8")
            return
        heading = f"void @llvm.masked.store.{self.suffix}.p0{self.suffix}"
        self.declarations[heading] = f"declare {heading}({self.real}, {self.real}*, i32, {self.test})"
        self.lines.append(f"call {heading}({self.real} {value}, {self._widened(pointer)}, i32 8, {self.test} {mask})")

    def _widened(self, pointer: str) -> str:
        return f"{self.real}* {self._assign(f'bitcast double* {pointer} to {self.real}*')}"

    def _spread(self, kind: str, literal: str) -> str:
        return f"<{', '.join([f'{kind} {literal}'] * self.lanes)}>"

    def broadcast(self, kind: str, scalar: str) -> str:
        if not scalar.startswith("%"):
            return self._spread(kind, scalar)
        vector = f"<{self.lanes} x {kind}>"
        first = self._assign(f"insertelement {vector} undef, {kind} {scalar}, i32 0")
        return self._assign(f"shufflevector {vector} {first}, {vector} undef, <{self.lanes} x i32> zeroinitializer")

    def _call(self, symbol: str, operands: Sequence[str], *, extra: str = "") -> str:
        name = f"lanes.{symbol}"
        if name not in self.declarations:
            with self._helper(name, len(operands)) as arguments:
                self._call_by_lane(symbol, arguments, extra)
        return self._call_helper(name, operands)

    def _call_by_lane(self, symbol: str, arguments: Sequence[str], extra: str) -> None:
        """Lanes often agree, as in the sine of the time, and then one call serves them all."""
        call = super()._call

        def in_lane(lane: str) -> list[str]:
            return [self._assign(f"extractelement {self.real} {argument}, i64 {lane}") for argument in arguments]

        def each(lane: str, results: str) -> str:
            result = call(symbol, in_lane(lane), extra=extra)
            return self._assign(f"insertelement {self.real} {results}, double {result}, i64 {lane}")

        firsts, agree = in_lane("0"), self._spread("i1", "true")
        for argument, first in zip(arguments, firsts, strict=True):
            own, common = self._bits_of(argument), self._bits_of(self.broadcast("double", first))
            agree = self._apply("and", agree, self._assign(f"icmp eq {self.bits} {own}, {common}"))
        self.lines.append(f"br i1 {self._holds_throughout(agree)}, label %once, label %each")
        self._label("once")
        self.lines.append(f"ret {self.real} {self.broadcast('double', call(symbol, firsts, extra=extra))}")
        self._label("each")
        self.lines.append(f"ret {self.real} {self._repeat(str(self.lanes), 'undef', each)}")

    def _holds_throughout(self, test: str) -> str:
        mask = self._assign(f"bitcast {self.test} {test} to i{self.lanes}")
        return self._assign(f"icmp eq i{self.lanes} {mask}, -1")

    def _holds_anywhere(self, test: str) -> str:
        return self._assign(f"icmp ne i{self.lanes} {self._assign(f'bitcast {self.test} {test} to i{self.lanes}')}, 0")

    def _unless_done(self, goes_on: str, new: str, old: str) -> str:
        """A lane that has left a loop keeps its values while the others go on."""
        return self._apply("select", goes_on, new, old)

    def _fetch(self, pointer: str) -> str:
        pointers, mask = f"<{self.lanes} x double*>", self._spread("i1", "true")
        heading = f"{self.real} @llvm.masked.gather.{self.suffix}.v{self.lanes}p0f64"
        self.declarations[heading] = f"declare {heading}({pointers}, i32, {self.test}, {self.real})"
        return self._assign(f"call {heading}({pointers} {pointer}, i32 8, {self.test} {mask}, {self.real} undef)")
