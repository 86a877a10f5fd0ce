"""A native interpreter of scalar arithmetic, which all programs share.

LLVM takes as long to translate a statement as this takes to run it some thousands of times. Its operations are written
by the emitter that writes all other native code, so its arithmetic is the same.
"""

from __future__ import annotations

from stockflow.backends.jit import MachineCode
from stockflow.backends.llvm_driver import recorder, stepping_loop
from stockflow.backends.llvm_ir import IREmitter
from stockflow.program.layout import Layout
from stockflow.program.operations import TESTS
from stockflow.program.terms import Op, Term

_ARITIES = {
    **dict.fromkeys(["copy", "negate", "abs", "sqrt", "floor", "number", "not"], 1),
    **dict.fromkeys(["+", "-", "*", "/", "scale", "min", "max", "<", "<=", ">", ">=", "==", "!=", "and", "or"], 2),
    "select": 3,
}
_TESTS_TAKEN = {"number": 1, "not": 1, "select": 1, "and": 2, "or": 2}  # how many of the first operands are tests
_FREQUENCIES = {"*": 100, "+": 50, "-": 40, "/": 40}  # rough, and only to order the tests for an opcode

WORDS = 5  # of an instruction: its opcode, three operands, and the cell for its result
END, SKIP = 0, 1  # SKIP passes over as many words as its last one says, if its first operand is 0
OPCODES = {name: number for number, name in enumerate(_ARITIES, 2)}
STATE, CONSTANTS, SCRATCH = range(3)  # a word for a cell is its place in one of these, times 4, plus which one
SCRATCH_CELLS = 256

_CODES: dict[int, MachineCode] = {}


def interpreter(layout: Layout) -> MachineCode:
    """It holds two functions, which take the addresses of some bytecode and of its constants.

    `sf.interpreter(code, constants, state)` runs the code once. `sf.advance` takes it as the step of the usual loop,
    and is given the two addresses, the start and width of a row, and the place of HALT, before the usual arguments.
    """
    symbols = recorder(layout)
    if (key := symbols["sf.record"]) not in _CODES:
        emitter = _InterpreterEmitter(layout)
        emitter.interpreter()
        loop = stepping_loop(
            "i64 %code, i64 %constants, i64 %row.start, i64 %width, i64 %halt.cell, ",
            "@sf.interpreter(i64 %code, i64 %constants, double* %s)",
            "%row.start", "%width", "%halt.cell",
        )  # fmt: skip
        _CODES.setdefault(key, MachineCode(emitter.text() + loop, symbols))  # of rival threads, the first wins
    return _CODES[key]


class _InterpreterEmitter(IREmitter):
    def interpreter(self) -> None:
        """Processors predict a few comparisons better than one jump through a table."""
        self.lines.append(f"""
define void @sf.interpreter(i64 %code, i64 %constants.at, double* %s) nounwind "no-jump-tables"="true" {{
entry:
%first = inttoptr i64 %code to i64*
%constants = inttoptr i64 %constants.at to double*
%scratch = alloca double, i64 {SCRATCH_CELLS}
%banks = alloca double*, i64 3""")
        for bank, cells in ((STATE, "%s"), (CONSTANTS, "%constants"), (SCRATCH, "%scratch")):
            self.lines.append(f"store double* {cells}, double** {self._bank(str(bank))}")
        self.lines.append(f"""br label %next
done:
ret void
next:
%at = phi i64* [%first, %entry], [%after, %keep], [%landing, %skip]
%after = getelementptr i64, i64* %at, i64 {WORDS}""")
        a, b = self._operand(1), self._operand(2)
        cases = " ".join(f"i64 {opcode}, label %case{opcode}" for opcode in OPCODES.values())
        self.lines.append(f"switch i64 {self._word(0)}, label %done [i64 {SKIP}, label %skip {cases}], !prof !0")

        self._label("skip")
        passed = self._assign(f"select i1 {self._apply('==', a, self.constant(0))}, i64 {self._word(4)}, i64 0")
        self.lines.append(f"%landing = getelementptr i64, i64* %after, i64 {passed}\nbr label %next")

        results = [f"[{self._case(name, a, b)}, %case{opcode}]" for name, opcode in OPCODES.items()]
        self.lines.append(f"keep:\n%result = phi double {', '.join(results)}")
        self.lines.append(f"store double %result, double* {self._cell(4)}\nbr label %next\n}}")
        weights = ", ".join(f"i32 {_FREQUENCIES.get(name, 1)}" for name in ("end", "skip", *OPCODES))
        self.lines.append(f'!0 = !{{!"branch_weights", {weights}}}')

    def _case(self, name: str, a: str, b: str) -> str:
        """A test is kept in its cell as 1 or 0."""
        self._label(f"case{OPCODES[name]}")
        operands = [a, b, self._operand(3)] if _ARITIES[name] == 3 else [a, b][: _ARITIES[name]]
        for place in range(_TESTS_TAKEN.get(name, 0)):
            operands[place] = self._apply("!=", operands[place], self.constant(0))
        result = a if name == "copy" else self.operation(Op(name, (Term(),) * len(operands)), operands)
        result = self._apply("number", result) if name in TESTS else result
        self.lines.append("br label %keep")
        return result

    def _word(self, number: int) -> str:
        return self._assign(f"load i64, i64* {self._assign(f'getelementptr i64, i64* %at, i64 {number}')}")

    def _cell(self, number: int) -> str:
        """The address that a word of the current instruction stands for."""
        word = self._word(number)
        cells = self._assign(f"load double*, double** {self._bank(self._on_bits('and', word, 3))}")
        return self._assign(f"getelementptr double, double* {cells}, i64 {self._on_bits('lshr', word, 2)}")

    def _operand(self, number: int) -> str:
        return self._assign(f"load double, double* {self._cell(number)}")

    def _bank(self, number: str) -> str:
        return self._assign(f"getelementptr double*, double** %banks, i64 {number}")
