"""Terms: the expressions of the program language. Every term is one number; arrays are read through indices.

Python's operators build terms and fold constants. `==` keeps its usual meaning; compare with `equal`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from operator import attrgetter
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from stockflow.program.operations import FOLD_STARTS, OPERATIONS, TESTS
from stockflow.structure.traversal import children_first

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from stockflow.structure.modules import Variable

Value: TypeAlias = "Term | float"


def _operator(name: str, *, reflected: bool = False) -> Callable[[Term, Value], Term]:
    return (lambda self, other: op(name, other, self)) if reflected else (lambda self, other: op(name, self, other))


class Term:
    __slots__ = ()
    operands: tuple[Term, ...] = ()

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", reflected=True)
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("<="), _operator(">"), _operator(">=")
    __and__, __or__ = _operator("and"), _operator("or")

    def __floordiv__(self, other: Value) -> Term:
        return floor(self / other)

    def __neg__(self) -> Term:
        return op("negate", self)

    def __invert__(self) -> Term:
        return op("not", self)

    def __abs__(self) -> Term:
        return op("abs", self)

    def __bool__(self) -> NoReturn:
        raise TypeError("a term has no truth value while compiling; use select()")

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return self


class Const(Term):
    __slots__ = ("value",)

    def __init__(self, value: float) -> None:
        self.value = value


class Op(Term):
    __slots__ = ("name", "operands", "wider")

    def __init__(self, name: str, operands: tuple[Term, ...], wider: Term | None = None) -> None:
        self.name, self.operands, self.wider = name, operands, wider  # see `widened`

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return op(self.name, *operands)


class Position(Term):
    """A loop counter plus a whole number."""

    __slots__ = ("index", "offset")

    def __init__(self, index: Index, offset: int) -> None:
        self.index, self.offset = index, offset

    def fits(self, size: int | Extent) -> bool:
        """Whether it is sure to lie within an axis of this size."""
        count = self.index.size
        if isinstance(size, int) and isinstance(count, int):
            return 0 <= self.offset <= size - count
        return count is size and not self.offset


class Index(Position):
    """A loop counter, from 0 up to but not including `size`."""

    __slots__ = ("size",)

    def __init__(self, size: int | Extent) -> None:
        super().__init__(self, 0)
        self.size = size


class Read(Term):
    """One cell of a buffer. The back ends clamp each index into range, so no read can stray."""

    __slots__ = ("buffer", "operands")

    def __init__(self, buffer: Buffer, indices: tuple[Term, ...]) -> None:
        self.buffer, self.operands = buffer, indices

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return Read(self.buffer, operands)

    def at(self, *last: Value) -> Read:
        """The same buffer with other values for its last indices."""
        return Read(self.buffer, self.operands[: -len(last)] + tuple(map(term, last)))


class Fold(Term):
    """The sum, product, least or greatest of `body` over an index."""

    __slots__ = ("index", "name", "operands")

    def __init__(self, name: str, index: Index, body: Term) -> None:
        self.name, self.index, self.operands = name, index, (body,)

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return Fold(self.name, self.index, operands[0])

    def unrolled(self, count: int) -> Term:
        total = term(FOLD_STARTS[self.name])
        for position in range(count):
            total = op(self.name, total, substitute(self.operands[0], {self.index: term(position)}))
        return total


class IfReady(Term):
    """`value`, unless waiting for it would close a loop; then `fallback`. One left after ordering is its value."""

    __slots__ = ("operands",)

    def __init__(self, value: Value, fallback: Value) -> None:
        self.operands = (term(value), term(fallback))

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return IfReady(*operands)


class Invoke(Term):
    """A call back into Python. The function must not raise. One that `is_check` just gives its last operand."""

    __slots__ = ("function", "is_check", "operands")

    def __init__(self, function: Callable[..., float], operands: tuple[Term, ...], *, is_check: bool = False) -> None:
        self.function, self.operands, self.is_check = function, operands, is_check

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return Invoke(self.function, operands, is_check=self.is_check)


class Role(Enum):
    INPUT = auto()  # data that only the user changes
    CLOCK = auto()  # written by the solver
    COMPUTED = auto()  # a function of the other buffers now
    LEVEL = auto()  # integrated
    MEMORY = auto()  # replaced once a step


class Buffer:
    """A named array in the state. Any axes that are an `Extent` come last."""

    __slots__ = ("data", "extents", "name", "owner", "role", "scalar", "shape")

    def __init__(
        self, name: str, role: Role, shape: tuple[int | Extent, ...] = (), owner: Variable | None = None
    ) -> None:
        self.name, self.role, self.shape, self.owner = name, role, shape, owner
        self.extents = tuple([size for size in shape if isinstance(size, Extent)]) if shape else ()
        self.data: NDArray[np.float64] | float = 0.0  # what it holds before anything runs
        self.scalar = Read(self, ())

    def __getitem__(self, indices: tuple[Term, ...]) -> Read:
        return Read(self, indices) if indices else self.scalar


class Extent:
    """An axis whose length is set at run time, such as a delay's buffer or a conveyor's belt.

    When `need` exceeds `length`, the run pauses and the axis is padded with zeros. It may be longer than
    needed, and that must not change any result.
    """

    def __init__(self, name: str, owner: Variable | None) -> None:
        self.length = Buffer(f"{name}:length", Role.INPUT, (), owner)
        self.need = Buffer(f"{name}:need", Role.COMPUTED, (), owner)


def term(value: Value) -> Term:
    return value if isinstance(value, Term) else Const(float(value))


def op(name: str, *values: Value) -> Term:
    """Apply an operation of `OPERATIONS`. Tests give 1 or 0, and any number but 0 counts as true."""
    if name in _ARITHMETIC and type(values[0]) in _UNKNOWN and type(values[1]) in _UNKNOWN:
        return Op(name, values)  # type: ignore[arg-type]
    operands: tuple[Term, ...] = values  # type: ignore[assignment]
    for value in values:
        if not isinstance(value, Term):
            operands = tuple(map(term, values))
            break
    if name in _TAKE_TESTS:
        return _logical(name, operands)
    if type(operands[-1]) is Const and (simpler := _with_constant(name, operands, operands[-1].value)) is not None:
        return simpler
    if name == "+" and type(operands[0]) is Const and isinstance(operands[1], Position):
        return operands[1] + operands[0]
    return Op("number", (Op(name, operands),)) if name in TESTS else Op(name, operands)


_ARITHMETIC, _UNKNOWN = frozenset("+-*/"), frozenset({Op, Read})  # the commonest case, with nothing to fold
_TAKE_TESTS = frozenset({"select", "number", "and", "or", "not"})


def _logical(name: str, operands: tuple[Term, ...]) -> Term:
    test = as_test(operands[0])
    if name == "select":
        return operands[1 if test.value else 2] if isinstance(test, Const) else Op(name, (test, *operands[1:]))
    if name in ("and", "or"):
        other = as_test(operands[1])
        for known, rest in ((test, other), (other, test)):
            if isinstance(known, Const):
                return _logical("number", (known if bool(known.value) == (name == "or") else rest,))
        return Op("number", (Op(name, (test, other)),))
    if isinstance(test, Const):
        return Const(float(bool(test.value) == (name == "number")))
    return Op("number", (test if name == "number" else Op(name, (test,)),))


def as_test(value: Term) -> Term:
    if isinstance(value, Op) and value.name == "number":
        return value.operands[0]
    if isinstance(value, Const) or (isinstance(value, Op) and value.name in TESTS):
        return value
    return Op("!=", (value, Const(0.0)))


def _with_constant(name: str, operands: tuple[Term, ...], constant: float) -> Term | None:
    """A simpler term for an operation whose last operand is a constant. It never changes a result."""
    first = operands[0]
    if type(first) is Const:
        values = [operand.value for operand in operands if isinstance(operand, Const)]
        return Const(float(OPERATIONS[name](*values))) if len(values) == len(operands) else None
    if isinstance(first, Position):
        if name in ("+", "-") and constant.is_integer() and abs(constant) < 2**31:
            offset = first.offset + int(constant if name == "+" else -constant)
            return Position(first.index, offset) if offset else first.index
        if name in ("<", "<=", ">", ">=") and isinstance(first.index.size, int):
            at_ends = {TESTS[name](first.offset + end, constant) for end in (0, first.index.size - 1)}
            return Const(float(at_ends.pop())) if len(at_ends) == 1 else None
    if constant == 1 and name in ("*", "/", "pow"):
        return first
    return first * first if name == "pow" and constant == 2 else None


def select(test: Value, then: Value, otherwise: Value) -> Term:
    """Both branches are computed, and one is kept."""
    return op("select", test, then, otherwise)


def equal(a: Value, b: Value) -> Term:
    return op("==", a, b)


def minimum(a: Value, b: Value) -> Term:
    return op("min", a, b)


def maximum(a: Value, b: Value) -> Term:
    return op("max", a, b)


def clamp(x: Value, low: Value, high: Value) -> Term:
    return minimum(high, maximum(low, x))


def floor(x: Value) -> Term:
    return x if isinstance(x, Position) else op("floor", x)


def widened(plain: Term, wider: Term) -> Term:
    """A formula, with another of the same inputs that agrees with it but also holds where it breaks down.

    The program computes the wider one. The network shows the plain one, as ensemble stores have it in their digest.
    """
    return Op(plain.name, plain.operands, wider) if isinstance(plain, Op) else plain


def widest(root: Term) -> Term:
    return transform(root, lambda _, copy: copy.wider if isinstance(copy, Op) and copy.wider is not None else copy)


def postorder(root: Term) -> Iterator[Term]:
    return children_first(root, attrgetter("operands"))


def transform(root: Term, change: Callable[[Term, Term], Term]) -> Term:
    """Rebuild from the leaves up. `change` gets each original term and its copy on the new operands."""
    return _transform(root, change, {})


def _transform(root: Term, change: Callable[[Term, Term], Term], copies: dict[Term, Term]) -> Term:
    for node in postorder(root):
        if node not in copies:
            operands = tuple([copies[operand] for operand in node.operands])
            copy = node if operands == node.operands else node.rebuilt(operands)
            if type(node) is Op and node.wider is not None:
                copy = widened(copy, _transform(node.wider, change, copies))
            copies[node] = change(node, copy)
    return copies[root]


def substitute(root: Term, values: Mapping[Index, Term]) -> Term:
    def replace(node: Term, copy: Term) -> Term:
        if isinstance(node, Position) and node.index in values:
            return values[node.index] + node.offset if node.offset else values[node.index]
        return copy

    return transform(root, replace)


def free_indices(root: Term) -> list[Index]:
    """The indices that a term depends on, with any `Extent` last."""
    free: dict[Term, dict[Index, None]] = {}
    for node in postorder(root):
        found = {node.index: None} if isinstance(node, Position) else {}
        for operand in node.operands:
            found |= free[operand]
        if isinstance(node, Fold):
            found.pop(node.index, None)
        free[node] = found
    return sorted(free[root], key=lambda index: isinstance(index.size, Extent))
