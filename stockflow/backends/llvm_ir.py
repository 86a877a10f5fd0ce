"""The program as LLVM IR text. There is no fast-math, so results do not depend on how it is optimised."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from stockflow.backends.emitter import Emitter
from stockflow.program.layout import Layout
from stockflow.program.operations import C_LIBRARY, FOLD_STARTS, HASH_INCREMENT, HASH_ROUNDS
from stockflow.program.statements import Run, Statement
from stockflow.program.terms import Const, Fold, Op

STATEMENTS_PER_FUNCTION = 32  # one large function compiles in more than linear time

_INSTRUCTIONS = {
    "+": "fadd REAL {}, {}", "-": "fsub REAL {}, {}", "*": "fmul REAL {}, {}", "/": "fdiv REAL {}, {}",
    "<": "fcmp olt REAL {}, {}", "<=": "fcmp ole REAL {}, {}", "==": "fcmp oeq REAL {}, {}",
    ">": "fcmp ogt REAL {}, {}", ">=": "fcmp oge REAL {}, {}", "!=": "fcmp une REAL {}, {}",
    "and": "and TEST {}, {}", "or": "or TEST {}, {}", "not": "xor TEST {}, TRUE", "negate": "fneg REAL {}",
    "number": "select TEST {}, REAL ONE, REAL zeroinitializer", "select": "select TEST {}, REAL {}, REAL {}",
}  # fmt: skip
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "floor": "floor"}


def hexadecimal(value: float) -> str:
    return f"0x{struct.pack('>d', value).hex()}"


class IREmitter(Emitter):
    """Pointers are written as `double*`, which every LLVM from 14 on reads."""

    real, bits, test = "double", "i64", "i1"  # the types of a value, of its bit pattern and of a comparison
    suffix = "f64"  # of the intrinsics for values
    prefix = "%v"  # of the names of values

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.declarations: dict[str, str] = {}
        self.special_functions: dict[str, int] = {}  # those of scipy.special that are called, with their arity
        self._block = ""
        words = {"REAL": self.real, "TEST": self.test, "TRUE": self._spread("i1", "true"), "ONE": self.constant(1)}
        self._instructions = {
            name: re.sub("[A-Z]+", lambda word: words[word[0]], text) for name, text in _INSTRUCTIONS.items()
        }

    def text(self) -> str:
        return "\n".join([*self.declarations.values(), *self.lines])

    def procedure(self, name: str, statements: Sequence[Statement]) -> None:
        size = STATEMENTS_PER_FUNCTION
        parts = [statements[start : start + size] for start in range(0, len(statements), size)]
        if len(parts) <= 1:
            self._function(name, lambda: self.statements(statements))
            return
        for number, part in enumerate(parts):
            self._function(f"{name}.{number}", lambda part=part: self.statements(part))  # type: ignore[misc]
        self._function(name, lambda: self.statements(Run(f"{name}.{number}") for number in range(len(parts))))

    def _function(self, name: str, body: Callable[[], object]) -> None:
        self.lines.append(f"define void @sf.{name}({self.real}* noalias %s) nounwind noinline {{")
        self._label("entry")
        body()
        self.lines.append("ret void\n}")

    @contextmanager
    def _helper(self, name: str, arity: int) -> Iterator[list[str]]:
        """Break off to define a function of values. Yields its arguments."""
        outer, block = self.lines, self._block
        arguments = [f"%a{number}" for number in range(arity)]
        self.lines = [f"define internal {self.real} @{name}({self._typed(arguments)}) nounwind {{"]
        self._label("entry")
        yield arguments
        self.declarations[name] = "\n".join([*self.lines, "}"])
        self.lines, self._block = outer, block

    def _call_helper(self, name: str, operands: Sequence[str]) -> str:
        return self._assign(f"call {self.real} @{name}({self._typed(operands)})")

    def _typed(self, values: Sequence[str]) -> str:
        return ", ".join(f"{self.real} {value}" for value in values)

    def _apply(self, operation: str, *operands: str) -> str:
        return self._assign(self._instructions[operation].format(*operands))

    def _label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self._block = name

    def _assign(self, instruction: str) -> str:
        self._names += 1
        name = f"{self.prefix}{self._names}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _call(self, symbol: str, operands: Sequence[str], *, extra: str = "") -> str:
        types = ["double"] * len(operands) + ([extra] if extra else [])
        self.declarations[symbol] = f"declare double @{symbol}({', '.join(types)}) nounwind"
        arguments = [f"double {operand}" for operand in operands] + ([f"{extra} 0"] if extra else [])
        return self._assign(f"call double @{symbol}({', '.join(arguments)})")

    def _intrinsic(self, name: str, *operands: str) -> str:
        heading = f"{self.real} @llvm.{name}.{self.suffix}"
        self.declarations[heading] = f"declare {heading}({', '.join([self.real] * len(operands))})"
        return self._assign(f"call {heading}({self._typed(operands)})")

    def _spread(self, kind: str, literal: str) -> str:
        """A literal of a scalar type, in the shape of a value."""
        return literal

    def _bits_of(self, value: str) -> str:
        return self._assign(f"bitcast {self.real} {value} to {self.bits}")

    def _on_bits(self, instruction: str, bits: str, number: int) -> str:
        return self._assign(f"{instruction} {self.bits} {bits}, {self._spread('i64', str(number))}")

    def constant(self, value: float) -> str:
        return self._spread("double", hexadecimal(value))

    def operation(self, node: Op, operands: list[str]) -> str:
        name = node.name
        if (instruction := self._instructions.get(name)) is not None:
            return self._assign(instruction.format(*operands))
        if name in ("min", "max"):
            first = node.operands[0]
            return self._extreme(name, *operands, a_is_number=isinstance(first, Const) and first.value == first.value)
        if name == "scale":
            neither_is_zero = self._apply("and", *(self._apply("!=", x, "zeroinitializer") for x in operands))
            return self._apply("select", neither_is_zero, self._apply("*", *operands), "zeroinitializer")
        if name == "hash":
            return self._hash(operands)
        if name in _INTRINSICS:
            return self._intrinsic(_INTRINSICS[name], *operands)
        if name in C_LIBRARY:
            return self._call(name, operands)
        self.special_functions[name] = len(operands)
        return self._call(f"scipy.{name}", operands, extra="i32")

    def _extreme(self, name: str, a: str, b: str, *, a_is_number: bool = False) -> str:
        """NaN in either operand gives NaN."""
        wins = self._apply("<" if name == "min" else ">", a, b)
        result = self._apply("select", wins, a, b)
        if a_is_number:
            return result
        return self._apply("select", self._assign(f"fcmp uno {self.real} {a}, {a}"), a, result)

    def _hash(self, operands: list[str]) -> str:
        bits = "zeroinitializer"
        for operand in operands:
            bits = self._on_bits(
                "add", self._assign(f"add {self.bits} {bits}, {self._bits_of(operand)}"), HASH_INCREMENT
            )
            for shift, multiplier in HASH_ROUNDS:
                mixed = self._assign(f"xor {self.bits} {bits}, {self._on_bits('lshr', bits, shift)}")
                bits = self._on_bits("mul", mixed, multiplier)
        top = self._assign(f"sitofp {self.bits} {self._on_bits('lshr', bits, 12)} to {self.real}")
        middle = self._apply("+", top, self.constant(0.5))
        return self._apply("*", middle, self.constant(2.0**-52))

    def invoke(self, function: int, operands: list[str]) -> str:
        return self._call(f"python.{function}", operands)

    def _pointer(self, offset: str) -> str:
        return self._assign(f"getelementptr inbounds {self.real}, {self.real}* %s, i64 {offset}")

    def load(self, offset: str) -> str:
        return self._assign(f"load {self.real}, {self.real}* {self._pointer(offset)}")

    def store(self, offset: str, value: str) -> None:
        self.lines.append(f"store {self.real} {value}, {self.real}* {self._pointer(offset)}")

    def _load_common(self, offset: int) -> str:
        """A cell on which all members of an ensemble agree, as one double."""
        return self.load(str(offset))

    def load_whole(self, offset: int) -> str:
        return self._assign(f"fptosi double {self._load_common(offset)} to i64")

    def entry(self, table: int, place: str) -> str:
        self.declarations[f"table.{table}"] = f"@table.{table} = external constant i32"
        pointer = self._assign(f"getelementptr i32, i32* @table.{table}, i64 {place}")
        return self._assign(f"zext i32 {self._assign(f'load i32, i32* {pointer}')} to i64")

    def arithmetic(self, operator: str, a: str, b: str) -> str:
        return self._assign(f"{'add' if operator == '+' else 'mul'} nsw i64 {a}, {b}")

    def to_number(self, whole: str) -> str:
        return self._assign(f"sitofp i64 {whole} to double")

    def clamp(self, whole: str, length: str) -> str:
        for test, bound in (("sgt", "0"), ("slt", self.arithmetic("+", length, "-1"))):
            inside = self._assign(f"icmp {test} i64 {whole}, {bound}")
            whole = self._assign(f"select i1 {inside}, i64 {whole}, i64 {bound}")
        return whole

    def to_position(self, value: str, length: str) -> str:
        last = (
            self.constant(int(length) - 1) if length.isdecimal() else self.to_number(self.arithmetic("+", length, "-1"))
        )
        for test, bound in ((">", "zeroinitializer"), ("<", last)):
            value = self._apply("select", self._apply(test, value, bound), value, bound)
        return self._assign(f"fptosi {self.real} {value} to {self.bits}")

    def loop(self, length: str, descending: bool, body: Callable[[str], None]) -> None:
        def each(counter: str, _: str) -> str:
            body(self._assign(f"sub i64 {self.arithmetic('+', length, '-1')}, {counter}") if descending else counter)
            return ""

        self._repeat(length, "", each)

    def span(self, start: str, stop: str, body: Callable[[str], None]) -> None:
        def each(counter: str, _: str) -> str:
            body(counter)
            return ""

        def passes() -> None:
            self._repeat(stop, "", each, start)

        self._jumps(lambda: self._assign(f"icmp slt i64 {start}, {stop}"), passes, repeats=False)

    def fold(self, node: Fold, length: str, element: Callable[[str], str]) -> str:
        def each(counter: str, total: str) -> str:
            if node.name in ("min", "max"):
                return self._extreme(node.name, total, element(counter))
            return self._apply(node.name, total, element(counter))

        return self._repeat(length, self.constant(FOLD_STARTS[node.name]), each)

    def _repeat(
        self, length: str, first: str, body: Callable[[str, str], str], start: str = "0", kind: str = ""
    ) -> str:
        """A loop that carries a value from `first` through each pass, if `first` is given."""
        if length == "1":
            return body("0", first)
        label, before = f"loop{self.fresh()}", self._block
        self.lines.append(f"br label %{label}")
        self._label(label)
        heading = len(self.lines)
        self.lines.append("")
        carried = body(f"%{label}.i", f"%{label}.value")
        following = self.arithmetic("+", f"%{label}.i", "1")
        self.lines[heading] = f"%{label}.i = phi i64 [{start}, %{before}], [{following}, %{self._block}]"
        if first:
            sources = f"[{first}, %{before}], [{carried}, %{self._block}]"
            self.lines[heading] += f"\n%{label}.value = phi {kind or self.real} {sources}"
        more = self._assign(f"icmp slt i64 {following}, {length}")
        self.lines.append(f"br i1 {more}, label %{label}, label %{label}.end")
        self._label(f"{label}.end")
        return carried

    def iterate(self, starts: list[str], test: Callable[[list[str]], str], step: Callable[[], list[str]]) -> list[str]:
        label, before = f"{self.prefix[1:]}.iterate{self.fresh()}", self._block
        names = [f"%{label}.{place}" for place in range(len(starts))]
        self.lines.append(f"br label %{label}")
        self._label(label)
        heading = len(self.lines)
        self.lines.append("")
        goes_on = test(names)
        self.lines.append(f"br i1 {self._holds_anywhere(goes_on)}, label %{label}.step, label %{label}.end")
        self._label(f"{label}.step")
        following = [self._unless_done(goes_on, *pair) for pair in zip(step(), names, strict=True)]
        self.lines[heading] = "\n".join(
            f"{name} = phi {self.real} [{start}, %{before}], [{value}, %{self._block}]"
            for name, start, value in zip(names, starts, following, strict=True)
        )
        self.lines.append(f"br label %{label}")
        self._label(f"{label}.end")
        return names

    def _holds_anywhere(self, test: str) -> str:
        return test

    def _unless_done(self, goes_on: str, new: str, old: str) -> str:
        return new

    def when(self, flag: int, body: Callable[[], None]) -> None:
        self._jumps(lambda: self._assign(f"fcmp une double {self._load_common(flag)}, 0.0"), body, repeats=False)

    def branch(self, test: Callable[[], str], body: Callable[[], None], *, repeats: bool) -> None:
        self._jumps(test, body, repeats=repeats)

    def _jumps(self, test: Callable[[], str], body: Callable[[], None], *, repeats: bool) -> None:
        label = f"when{self.fresh()}"
        if repeats:
            self.lines.append(f"br label %{label}.test")
            self._label(f"{label}.test")
        self.lines.append(f"br i1 {test()}, label %{label}, label %{label}.end")
        self._label(label)
        body()
        self.lines.append(f"br label %{label}.{'test' if repeats else 'end'}")
        self._label(f"{label}.end")

    def run(self, procedure: str) -> None:
        self.lines.append(f"call void @sf.{procedure}({self.real}* %s)")
