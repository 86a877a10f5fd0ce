"""Statements as instructions for `interpreter.py`, so that a first result need not wait for LLVM to translate them."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from stockflow.backends.interpreter import CONSTANTS, END, OPCODES, SCRATCH, SCRATCH_CELLS, SKIP, STATE, WORDS
from stockflow.program.procedures import Program
from stockflow.program.statements import Loop, Run, Statement, Store, When
from stockflow.program.terms import Const, Index, Op, Position, Read, Term

_SHORTEST_RUN = 4  # instructions; fewer are as quick to translate as the call of the interpreter
_LONGEST_LOOP = 256  # instructions, once it is written out; a longer loop repays its translation in a first run


class _UnsuitedError(Exception):
    """The interpreter has no instructions for this."""


class Bytecode:
    """The bytecode of one program. It must outlive the machine code that is given its addresses."""

    def __init__(self, program: Program) -> None:
        self._program, self._offsets = program, program.layout.offsets
        self._constants = array("d")
        self._runs: list[array[int]] = []
        self._procedures: dict[str, list[array[int] | None]] = {}
        self._counters: dict[Index, int] = {}
        self.instructions = 0  # in the program's own statements

    @property
    def constants(self) -> int:
        """Their address, which holds only once nothing more is to be encoded."""
        return self._constants.buffer_info()[0]

    def takes_all(self) -> bool:
        return all(None not in self._procedure(name) for name in self._program.procedures)

    def whole(self, name: str) -> int:
        """The address of a procedure's code, if it `takes_all`."""
        return self._kept([words for words in self._procedure(name) if words is not None])

    def packed(self, name: str) -> list[Statement]:
        """A procedure, with a call `bytecode.ADDRESS` in place of each run of statements that the interpreter takes."""
        return list(self._packed(self._program.procedures[name], self._procedure(name)))

    def calls(self) -> str:
        """The IR of those calls."""
        return "\ndeclare void @sf.interpreter(i64, i64, double*)" * bool(self._runs) + "".join(
            f"\ndefine void @sf.bytecode.{address}(double* %s) nounwind {{\n"
            f"call void @sf.interpreter(i64 {address}, i64 {self.constants}, double* %s)\nret void\n}}"
            for address, _ in (run.buffer_info() for run in self._runs)
        )

    def _packed(self, statements: Sequence[Statement], codes: Sequence[array[int] | None]) -> Iterator[Statement]:
        for is_encoded, group in groupby(zip(statements, codes, strict=True), lambda pair: pair[1] is not None):
            run = list(group)
            parts = [words for _, words in run if words is not None]
            if is_encoded and sum(map(len, parts)) >= _SHORTEST_RUN * WORDS:
                yield Run(f"bytecode.{self._kept(parts)}")
                continue
            for statement, _ in run:
                if type(statement) is When:
                    body = self._packed(statement.body, list(map(self._encoded, statement.body)))
                    statement = replace(statement, body=list(body))
                yield statement

    def _kept(self, parts: Sequence[array[int]]) -> int:
        self._runs.append(run := array("q", b"".join([*parts, array("q", [END] * WORDS)])))
        return run.buffer_info()[0]

    def _procedure(self, name: str) -> list[array[int] | None]:
        if name not in self._procedures:
            statements = self._program.procedures[name]
            codes = self._procedures[name] = list(map(self._encoded, statements))
            own = [len(words) for each, words in zip(statements, codes, strict=True) if words and type(each) is not Run]
            self.instructions += sum(own) // WORDS
        return self._procedures[name]

    def _encoded(self, statement: Statement) -> array[int] | None:
        if type(statement) is Run:
            codes = self._procedure(statement.procedure)
            parts = [words for words in codes if words is not None]
            return array("q", b"".join(parts)) if len(parts) == len(codes) else None
        try:
            return array("q", self._words(statement))
        except (_UnsuitedError, RecursionError):
            return None

    def _words(self, statement: Statement) -> list[int]:
        words: list[int] = []
        if type(statement) is Store:
            target, value = self._operand(statement.target, words, {}), self._operand(statement.value, words, {})
            if len(words) > SCRATCH_CELLS * WORDS:
                raise _UnsuitedError
            return [*words[:-1], target] if words else [OPCODES["copy"], value, 0, 0, target]
        if type(statement) is When:
            words = [word for inner in statement.body for word in self._words(inner)]
            return [SKIP, self._operand(statement.flag, [], {}), 0, 0, len(words), *words]
        if type(statement) is not Loop or not isinstance(size := statement.index.size, int):
            raise _UnsuitedError
        for position in reversed(range(size)) if statement.descending else range(size):
            self._counters[statement.index] = position
            words += [word for inner in statement.body for word in self._words(inner)]
            if len(words) * size > _LONGEST_LOOP * WORDS * (size - position if statement.descending else position + 1):
                raise _UnsuitedError
        return words

    def _operand(self, node: Term, words: list[int], known: dict[Term, int]) -> int:
        """The word for a term's value, once the instructions that this adds to `words` have run."""
        if type(node) is Read:
            return (self._offsets[node.buffer] + (self._place(node) if node.operands else 0)) * 4 + STATE
        if type(node) is not Op:
            self._constants.append(self._known_number(node))
            return (len(self._constants) - 1) * 4 + CONSTANTS
        if node.name not in OPCODES:
            raise _UnsuitedError
        if node not in known:
            operands = node.operands
            a = self._operand(operands[0], words, known)
            b = self._operand(operands[1], words, known) if len(operands) > 1 else 0
            c = self._operand(operands[2], words, known) if len(operands) > 2 else 0
            known[node] = result = len(words) // WORDS * 4 + SCRATCH
            words += OPCODES[node.name], a, b, c, result
        return known[node]

    def _place(self, read: Read) -> int:
        """Of a cell within its buffer. Indices are clamped, as in all other code."""
        place = 0
        for index, size in zip(read.operands, read.buffer.shape, strict=True):
            if not isinstance(size, int):
                raise _UnsuitedError
            position = self._known_number(index)
            place = place * size + (int(min(position, size - 1)) if position > 0 else 0)
        return place

    def _known_number(self, node: Term) -> float:
        if isinstance(node, Const):
            return node.value
        if isinstance(node, Position):
            return self._counters[node.index] + node.offset
        raise _UnsuitedError
