"""`Expression`, and the few kinds of it that its own operators and attributes name. `expressions.py` has the rest.

Nodes are never changed once built, and Python expressions share them, so a tree is really a graph.
`==` builds a comparison: test identity with `is`, and collect nodes in dicts or sets, not lists.
"""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from stockflow.data.dates import ISO_DATE
from stockflow.errors import StockflowError
from stockflow.names import canonical, display
from stockflow.structure.array_methods import ArrayMethods
from stockflow.structure.broadcasting import broadcast, repeated_dims, whole_dims
from stockflow.structure.elements import Elements
from stockflow.structure.notation import LOOSEST, TIGHTEST, UNARY_PRECEDENCE, Notation, Phrase, numeral
from stockflow.structure.refusals import Refusals
from stockflow.structure.traversal import children_first

Span: TypeAlias = tuple[int, int]
Operand: TypeAlias = "Expression | float | str"
Dims: TypeAlias = "tuple[Dimension, ...]"
Phrases: TypeAlias = "Mapping[Expression, Phrase]"

_LONGEST_REPEAT = 40  # characters; a longer part that is used twice is printed once, under a name

# The places of the arguments that a builtin takes whole, so that their dimensions are not the call's.
ARRAY_ARGUMENTS = {"rank": (0, 2), "size": (0,), "percentile": (0, 3), "interpolate": (0,), "allocate": (2, 3)}


def _operator(symbol: str, *, reflected: bool = False) -> Callable[[Expression, Any], Expression]:
    def apply(self: Expression, other: Any) -> Expression:
        operand = self._operand(other)
        return Call(symbol, (operand, self) if reflected else (self, operand))

    return apply


class Expression(ArrayMethods["Expression", "Dimension"], Refusals):
    """Anything that has a value in a model: a variable, or a formula made of variables and numbers.

    Combine expressions with Python's operators, NumPy's functions and those of `sf`. The result is an equation, which
    has no number until the model runs. Arrays line up by the names of their dimensions, and `x["female", 3]` picks
    elements by their labels.

    Attributes:
        dims: Its dimensions. A single value has none.

    Examples:
        >>> fish = sf.Model().stock("fish", 10)
        >>> print(0.5 * fish * (1 - fish / 100))
        0.5 * fish * (1 - fish / 100)
    """

    dims: Dims = ()
    _unplaced: Dimension | None = None  # one that some operand has twice and another once, so they do not line up
    _padding: frozenset[tuple[Dimension, int]] = frozenset()  # the axes that only a subscript of None gave it
    _assumes_order = False  # true of a NumPy array laid along `dims` by position, until that order is checked

    def _operand(self, value: Any) -> Expression:
        """The other side of an operator as an expression. A bare array lies along this node's dimensions."""
        return as_expression(value, self.dims, self)

    def _axis_sources(self) -> Sequence[Expression]:
        """The nodes from which it takes the order of its axes."""
        return self._children()

    def _moved_axes(self, source: Expression) -> Mapping[int, int]:
        """Where each axis of a source lies among this node's axes, for those that cannot be matched by name."""
        return {}

    def _picked(self) -> tuple[Expression, Dimension, int] | None:
        """If it is one fixed element along an axis of an array: the array, the axis and the zero-based position."""
        return None

    def _children(self) -> Sequence[Expression]:
        return ()

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return self

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        """Its text, given that of the nodes below it. A variable is written as its name."""
        return notation.dotted(notation.path_of(self))

    def __str__(self) -> str:
        return written(self, Notation())

    __repr__ = __str__

    def _broadcast(self, operands: Sequence[Expression]) -> None:
        """Take the axes of operands that combine element by element."""
        self.dims = joint_dims(operands)
        arrays = [operand for operand in operands if operand.dims]
        if any(len(array.dims) > 1 or array._unplaced is not None for array in arrays):
            self._unplaced, self._padding = _unplaced(arrays), _common_padding(arrays)
            if any(array._assumes_order for array in arrays):
                self._operations().confirm_order(arrays)

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)
    __mod__, __rmod__ = _operator("floormod"), _operator("floormod", reflected=True)
    __and__, __rand__ = _operator("and"), _operator("and", reflected=True)
    __or__, __ror__ = _operator("or"), _operator("or", reflected=True)
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("<="), _operator(">"), _operator(">=")
    __hash__ = object.__hash__
    __pandas_priority__ = 5000  # makes pandas defer to `__rmul__` in `series * variable`

    def __eq__(self, other: object) -> Expression:  # type: ignore[override]
        return NotImplemented if other is None else Call("=", (self, self._operand(other)))

    def __ne__(self, other: object) -> Expression:  # type: ignore[override]
        return NotImplemented if other is None else Call("<>", (self, self._operand(other)))

    def __floordiv__(self, other: Operand) -> Expression:
        return Call("int", (self / other,))

    def __rfloordiv__(self, other: Operand) -> Expression:
        return Call("int", (other / self,))

    def __neg__(self) -> Expression:
        return Call("negate", (self,))

    def __pos__(self) -> Expression:
        return self

    def __invert__(self) -> Expression:
        return Call("not", (self,))

    def __abs__(self) -> Expression:
        return Call("abs", (self,))

    def __round__(self, digits: int = 0) -> Expression:
        return Call("round", (self * 10.0**digits,)) / 10.0**digits if digits else Call("round", (self,))

    def __floor__(self) -> Expression:
        return Call("int", (self,))

    def __ceil__(self) -> Expression:
        return -Call("int", (-self,))


class Dimension(Expression):
    """An axis of arrays, such as age or patch. In an equation it stands for the number of the current element.

    `model.dimension` is the usual way to make one. One that is made directly joins the first model that uses it.

    Args:
        name: The dimension's name.
        elements: A count or a list of names, which are numbered from 1. Or numbers that stand for themselves,
            such as `range(0, 41)` or `[0.5, 1.5, 4]`.

    Attributes:
        name: The dimension's name.
        size: How many elements it has.
        first: The number of its first element.
        parent: The dimension that it is a slice of, or None.

    Examples:
        >>> age = sf.Dimension("age", range(0, 3))
        >>> model = sf.Model()
        >>> mass = model.converter("mass", 10 + 5 * age)
        >>> model.run()["mass"][0].tolist()
        [10.0, 15.0, 20.0]
    """

    _alias_of: Dimension | None = None

    def __init__(self, name: str, elements: int | Iterable[str | float]) -> None:
        if not isinstance(name, str) or not canonical(name):
            raise StockflowError(f"a dimension needs a name, not {name!r}")
        self.name = display(name)
        self.parent: Dimension | None = None
        self.dims = (self,)
        self._parts: dict[tuple[int, int], Dimension] = {}
        self._elements = Elements(self.name, elements)
        self.size = self._elements.size
        self.first = self._elements.number(0)

    @property
    def is_named(self) -> bool:
        """Whether the elements have labels of their own, rather than whole numbers that count up by one."""
        return self._elements.is_named

    @property
    def elements(self) -> Sequence[Any]:
        """The names or numbers of the elements, in order."""
        return self._elements.elements

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f'<dimension "{self.name}" of {self.size}>'

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(notation.identifier(self.name))

    def _part(self, first: int, last: int) -> Dimension:
        """The dimension of the elements between two positions, both included."""
        if (first, last) == (0, self.size - 1):
            return self
        if self.parent is not None:
            offset = self.parent._elements.position(self.elements[0])
            return self.parent._part(first + offset, last + offset)
        if (first, last) not in self._parts:
            name = f"{self.name} {self.elements[first]} to {self.elements[last]}"
            part = self._parts[first, last] = Dimension(name, self.elements[first : last + 1])
            part.parent = self
            part._alias_of = None if self._alias_of is None else self._alias_of._part(first, last)
        return self._parts[first, last]

    def _alias(self, name: str) -> Dimension:
        """A separate dimension with the same elements, so that the two axes of a square matrix can have two names."""
        alias = Dimension(name, self.elements)
        alias._alias_of = self._original
        return alias

    @property
    def _original(self) -> Dimension:
        return self if self._alias_of is None else self._alias_of


class Number(Expression):
    def __init__(self, value: float) -> None:
        self.value = value

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        text = numeral(self.value)
        return Phrase(text, UNARY_PRECEDENCE if text.startswith("-") else TIGHTEST)


class Text(Expression):
    """An equation in STELLA's syntax. It is parsed when first needed, so a faulty model still loads."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.parsed: Expression | None = None

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(self.source.strip(), LOOSEST)


class Call(Expression):
    """An operator, builtin, macro or graphical function, by canonical name. IF THEN ELSE is "if"."""

    def __init__(self, function: str, arguments: tuple[Expression, ...] = (), span: Span | None = None) -> None:
        self.function, self.arguments, self.span = function, arguments, span
        for argument in arguments:
            if argument.dims:
                spanned = ARRAY_ARGUMENTS.get(function, ())
                self._broadcast([each for place, each in enumerate(arguments) if place not in spanned])
                break

    def _children(self) -> Sequence[Expression]:
        return self.arguments

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Call(self.function, tuple(children), self.span)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return notation.call(self.function, [phrases[argument] for argument in self.arguments])


def as_expression(value: Any, dims: Dims = (), beside: Expression | None = None) -> Expression:
    """The expression for an operand. A bare array of numbers takes its axes from `dims`, which `beside` has."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, str) and not ISO_DATE.fullmatch(value):
        return Text(value)
    if isinstance(value, float | int) or (isinstance(value, numbers.Real) and type(value).__name__ != "timedelta64"):
        try:
            return Number(float(value))
        except OverflowError:
            raise StockflowError("a number is too large for floating point") from None
    return Expression._operations().operand_from_data(value, dims, beside)


def joint_dims(expressions: Iterable[Expression]) -> Dims:
    """The dimensions of the result when the expressions combine element by element."""
    return broadcast([expression.dims for expression in expressions if expression.dims])


def _unplaced(arrays: Sequence[Expression]) -> Dimension | None:
    """A dimension that one operand has twice and another once, so that it is unclear which axes line up."""
    for array in arrays:
        if array._unplaced is not None:
            return array._unplaced
        for whole in repeated_dims(array.dims):
            if any(Counter(whole_dims(other.dims))[whole] == 1 for other in arrays):
                return whole
    return None


def _common_padding(arrays: Sequence[Expression]) -> frozenset[tuple[Dimension, int]]:
    """The axes that every operand has only through a subscript of None."""
    for dim, _ in (axis for array in arrays for axis in array._padding):
        if any(Counter(array.dims)[dim] < 2 for array in arrays):
            raise StockflowError(
                f'a subscript of None gives an array a second axis along "{dim.name}", so each array beside it needs '
                "two as well, as in x[:, None] - x[None, :]. Arrays over different dimensions line up by name: "
                "write a * b, without None"
            )
    return frozenset.intersection(*(array._padding for array in arrays))


def written(root: Expression, notation: Notation) -> str:
    """An expression as text. A long part that is used twice is named on a line of its own, so the text stays short."""
    nodes = list(walk(root))
    uses = Counter(child for node in nodes for child in node._children())
    phrases: dict[Expression, Phrase] = {}
    definitions: list[str] = []
    for node in nodes:
        phrases[node] = node._phrase(notation, phrases)
        if uses[node] > 1 and node._children() and len(phrases[node].text) > _LONGEST_REPEAT:
            name = f"#{len(definitions) + 1}"
            definitions.append(f"where {name} = {phrases[node].text}")
            phrases[node] = Phrase(name)
        for argument in node.arguments if isinstance(node, Call) else ():
            if uses[argument] == 1:  # free it, or a long sum would keep the text of every partial sum
                del phrases[argument]
    return "\n".join([phrases[root].text, *reversed(definitions)])


def walk(
    root: Expression, children: Callable[[Expression], Sequence[Expression]] | None = None
) -> Iterator[Expression]:
    """Every node once, children first and from left to right."""
    return children_first(root, lambda node: reversed(children(node) if children else node._children()))
