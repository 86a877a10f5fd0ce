"""The walk over a program that both back ends share. A subclass spells each step in its own language."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from stockflow.program.iteration import Carried, Iterate, Outcome, Solved
from stockflow.program.layout import Layout
from stockflow.program.statements import If, Loop, Run, Span, Statement, Store, When, While
from stockflow.program.tables import Entry, Table
from stockflow.program.terms import Const, Extent, Fold, IfReady, Index, Invoke, Op, Position, Read, Term, as_test


class Emitter(ABC):
    """Values and whole numbers are named by strings. No text from a model ever enters the code."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.lines: list[str] = []
        self.functions: list[tuple[Callable[..., float], int]] = []  # Python functions called, with their arity
        self.tables: dict[Table, int] = {}  # those that are read, each with its number
        self._counters: dict[Index, str] = {}
        self._loaded: dict[object, str] = {}  # values at hand: of cells by address, and of operations by operands
        self._names = 0

    def statements(self, statements: Iterable[Statement]) -> None:
        """The body of a procedure, a loop or a branch."""
        self._loaded = {}
        self._in_line(statements)
        self._loaded = {}

    def fresh(self) -> int:
        self._names += 1
        return self._names

    def _in_line(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            match statement:
                case Store(target, value):
                    self._store(target, value)
                case Loop(index, body, descending):
                    self._loop(index, body, descending)
                case Span():
                    self._span(statement)
                case When(flag, body):
                    self.when(self.layout.offsets[flag.buffer], partial(self.statements, body))
                case If(test, body) | While(test, body):
                    self._branch(as_test(test), body, repeats=isinstance(statement, While))
                case Run(procedure):
                    self._run(procedure)

    def _store(self, target: Read, value: Term) -> None:
        known: dict[Term, str] = {}
        result = self._value(value, known)
        self.store(address := self._address(target, known), result)
        if address.isdecimal():
            self._loaded[address] = result
        else:
            self._loaded = {}  # it may be any cell

    def _branch(self, test: Term, body: Sequence[Statement], *, repeats: bool) -> None:
        if isinstance(test, Const):
            assert not (repeats and test.value)
            self._in_line(body if test.value else ())
            return
        if repeats:
            self._loaded = {}
        self.branch(lambda: self._value(test, {}), partial(self.statements, body), repeats=repeats)

    def _run(self, procedure: str) -> None:
        self.run(procedure)
        self._loaded = {}

    def _loop(self, index: Index, body: Sequence[Statement], descending: bool) -> None:
        def each(counter: str) -> None:
            self._counters[index] = counter
            self.statements(body)

        self.loop(self._length(index.size), descending, each)

    def _span(self, span: Span) -> None:
        def each(counter: str) -> None:
            self._counters[span.index] = counter
            self.statements(span.body)

        assert isinstance(span.stop, Entry) and isinstance(span.index.size, int) and span.stop.fits(span.index.size + 1)
        self.span(self._whole(span.start), self._whole(span.stop), each)

    def _value(self, root: Term, known: dict[Term, str]) -> str:
        stack = [root]
        while stack:
            node = stack[-1]
            if node in known:
                stack.pop()
            elif missing := [operand for operand in _needed_first(node) if operand not in known]:
                stack += reversed(missing)
            else:
                known[stack.pop()] = self._compute(node, known)
        return known[root]

    def _compute(self, node: Term, known: dict[Term, str]) -> str:
        if isinstance(node, Op):
            operands = [known[operand] for operand in node.operands]
            if (key := (node.name, *operands)) not in self._loaded:
                self._loaded[key] = self.operation(node, operands)
            return self._loaded[key]
        if isinstance(node, Read):
            if not (address := self._address(node, known)).isdecimal():
                return self.load(address)
            if address not in self._loaded:
                self._loaded[address] = self.load(address)
            return self._loaded[address]
        match node:
            case Const():
                return self.constant(node.value)
            case Position() | Entry():
                return self.to_number(self._whole(node))
            case Fold():
                return self._fold(node, known)
            case Iterate():
                return " ".join(self._iterate(node, known))
            case Outcome():
                return known[node.operands[0]].split()[node.place]
            case IfReady() | Solved():
                return known[node.operands[0]]
            case Invoke():
                if (entry := (node.function, len(node.operands))) not in self.functions:
                    self.functions.append(entry)
                return self.invoke(self.functions.index(entry), [known[operand] for operand in node.operands])
        raise TypeError(f"not a term: {node!r}")

    def _fold(self, fold: Fold, known: dict[Term, str]) -> str:
        counters, at_hand = dict(self._counters), dict(self._loaded)

        def element(counter: str) -> str:
            is_rebound = fold.index in counters
            self._counters[fold.index] = counter
            kept = {node: name for node, name in known.items() if not is_rebound or type(node) is Carried}
            return self._value(fold.operands[0], kept)

        result = self.fold(fold, self._length(fold.index.size), element)
        self._counters, self._loaded = counters, at_hand
        return result

    def _iterate(self, loop: Iterate, known: dict[Term, str]) -> list[str]:
        stale = loop.changing() if loop.carried[0] in known else set()  # as it is inside a copy of itself
        inside, at_hand = {node: name for node, name in known.items() if node not in stale}, dict(self._loaded)

        def test(carried: list[str]) -> str:
            inside.update(zip(loop.carried, carried, strict=True))
            return self._value(loop.test, inside)

        starts = [known[start] for start in loop.starts]
        names = self.iterate(starts, test, lambda: [self._value(value, inside) for value in loop.following])
        self._loaded = at_hand
        return names

    def _address(self, read: Read, known: dict[Term, str]) -> str:
        """The offset of a cell. Each index is clamped unless it is sure to be in range."""
        buffer = read.buffer
        if not read.operands:
            return str(self.layout.offsets[buffer])
        offset = "0"
        for index, size in zip(read.operands, buffer.shape, strict=True):
            length = self._length(size)
            if isinstance(index, Const) and isinstance(size, int):
                position = str(int(min(index.value, size - 1)) if index.value > 0 else 0)
            elif isinstance(index, Position | Entry):
                position = self._whole(index) if index.fits(size) else self.clamp(self._whole(index), length)
            else:
                position = self.to_position(self._value(index, known), length)
            offset = self._combine("+", self._combine("*", offset, length), position)
        base = self.layout.offsets[buffer]
        return self._combine("+", offset, self.load_whole(base) if buffer.extents else str(base))

    def _whole(self, position: Term) -> str:
        if isinstance(position, Entry):
            return self.entry(
                self.tables.setdefault(position.table, len(self.tables)), self._whole(position.operands[0])
            )
        assert isinstance(position, Position)
        return self._combine("+", self._counters[position.index], str(position.offset))

    def _length(self, size: int | Extent) -> str:
        return str(size) if isinstance(size, int) else self.load_whole(self.layout.offsets[size.length])

    def _combine(self, operator: str, a: str, b: str) -> str:
        if a.isdecimal() and b.isdecimal():
            return str(int(a) + int(b) if operator == "+" else int(a) * int(b))
        if "0" in (a, b):
            return "0" if operator == "*" else a if b == "0" else b
        return self.arithmetic(operator, a, b)

    @abstractmethod
    def constant(self, value: float) -> str: ...

    @abstractmethod
    def operation(self, node: Op, operands: list[str]) -> str: ...

    @abstractmethod
    def invoke(self, function: int, operands: list[str]) -> str: ...

    @abstractmethod
    def load(self, offset: str) -> str: ...

    @abstractmethod
    def store(self, offset: str, value: str) -> None: ...

    @abstractmethod
    def load_whole(self, offset: int) -> str:
        """The whole number in a cell that describes an extent."""

    @abstractmethod
    def entry(self, table: int, place: str) -> str: ...

    @abstractmethod
    def arithmetic(self, operator: str, a: str, b: str) -> str:
        """The sum or product of two whole numbers."""

    @abstractmethod
    def to_number(self, whole: str) -> str: ...

    @abstractmethod
    def clamp(self, whole: str, length: str) -> str:
        """The nearest whole number from 0 to length - 1."""

    @abstractmethod
    def to_position(self, value: str, length: str) -> str:
        """A value cut to a whole number from 0 to length - 1. NaN gives 0."""

    @abstractmethod
    def loop(self, length: str, descending: bool, body: Callable[[str], None]) -> None:
        """Every length is at least 1."""

    @abstractmethod
    def span(self, start: str, stop: str, body: Callable[[str], None]) -> None:
        """It may be empty."""

    @abstractmethod
    def fold(self, node: Fold, length: str, element: Callable[[str], str]) -> str: ...

    @abstractmethod
    def iterate(self, starts: list[str], test: Callable[[list[str]], str], step: Callable[[], list[str]]) -> list[str]:
        """Gives the names of the carried values, as it also does to `test`."""

    @abstractmethod
    def when(self, flag: int, body: Callable[[], None]) -> None: ...

    @abstractmethod
    def branch(self, test: Callable[[], str], body: Callable[[], None], *, repeats: bool) -> None: ...

    @abstractmethod
    def run(self, procedure: str) -> None: ...


def _needed_first(node: Term) -> Sequence[Term]:
    if type(node) is Op or type(node) is Invoke:
        return node.operands
    if type(node) is Read:
        return (
            [index for index in node.operands if not isinstance(index, Const | Position | Entry)]
            if node.operands
            else ()
        )
    if type(node) is Iterate:
        return node.starts
    return node.operands[:1] if type(node) in (IfReady, Outcome, Solved) else ()
