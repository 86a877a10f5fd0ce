"""The expression tree that numbers, Python expressions and equation text all become.

Nodes are never changed once built, and Python expressions share them, so a tree is really a graph.
`==` builds a comparison: test identity with `is`, and collect nodes in dicts or sets, not lists.
"""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from stockflow.data.dates import ISO_DATE
from stockflow.errors import StockflowError
from stockflow.structure.habits import Habits
from stockflow.structure.notation import LOOSEST, TIGHTEST, UNARY_PRECEDENCE, Notation, Phrase, listed, numeral
from stockflow.structure.traversal import children_first

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from stockflow.structure.dimensions import Dimension
    from stockflow.structure.graphical import GraphicalFunction
    from stockflow.structure.modules import Module

Span: TypeAlias = tuple[int, int]
Operand: TypeAlias = "Expression | float | str"
Dims: TypeAlias = "tuple[Dimension, ...]"
AxisLike: TypeAlias = "Dimension | str | int | None"  # a dimension, its name, or its place from 0
Offsets: TypeAlias = "Mapping[Any, int] | int | None"
Phrases: TypeAlias = "Mapping[Expression, Phrase]"

_LONGEST_REPEAT = 40  # characters
_MOST_NUMBERS = 60

# The places of the arguments that a builtin takes whole, so that their dimensions are not the call's.
ARRAY_ARGUMENTS = {"rank": (0, 2), "size": (0,), "percentile": (0, 3), "interpolate": (0,), "allocate": (2, 3)}


def _operator(symbol: str, *, reflected: bool = False) -> Callable[[Expression, Any], Expression]:
    def apply(self: Expression, other: Any) -> Expression:
        operand = self._operand(other)
        return Call(symbol, (operand, self) if reflected else (self, operand))

    return apply


def _reduction(function: str, result: str) -> Callable[..., Expression]:
    def apply(self: Expression, *dims: AxisLike, axis: Any = None, dim: Any = None, **others: Any) -> Expression:
        if others:
            raise StockflowError(
                f'a reduction takes no {next(iter(others))}=, only dimensions, as in x.sum("age") or x.sum(axis=0). '
                "The result lines up with other arrays by name, and a deviation divides by n"
            )
        return self._reduce(function, [*dims, *(given for given in (axis, dim) if given is not None)])

    apply.__doc__ = f"{result} over the given dimensions or `axis`, or over all of them."
    return apply


def _one_of(dim: AxisLike, axis: AxisLike) -> AxisLike:
    if dim is not None and axis is not None:
        raise StockflowError("give a dimension or axis=, not both")
    return axis if dim is None else dim


def _by_dimension(given: Any, named: Mapping[str, Any]) -> dict[Any, Any]:
    if not (given is None or isinstance(given, Mapping)):
        raise StockflowError(f"name the dimension, as in x.sel(age=1) or x.shift(age=1); got just {given!r:.80}")
    return {**(given or {}), **named}


def _offsets(given: Any, named: Mapping[str, int]) -> dict[Any, Any]:
    """They may be given as NumPy takes them: `x.roll(1, axis=0)`."""
    if isinstance(given, numbers.Real) and set(named) <= {"axis"}:
        return {named.get("axis"): given}
    return _by_dimension(given, named)


class Expression(Habits):
    """Anything that has a value in a model. Combine expressions with Python's operators and NumPy's ufuncs."""

    dims: Dims = ()
    _unplaced: Dimension | None = None  # one that an operand has twice and another once, so that they do not line up
    _padding: frozenset[tuple[Dimension, int]] = frozenset()  # the axes that only a subscript of None gave it
    _assumes_order = False  # of NumPy numbers laid along `dims` by position, until they meet the other operands

    def _operand(self, value: Any) -> Expression:
        return as_expression(value, self.dims, self)

    def _axis_sources(self) -> Sequence[Expression]:
        return self._children()

    def _moved_axes(self, source: Expression) -> Mapping[int, int]:
        """The places of a source's axes among its own, where names do not tell."""
        return {}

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
                from stockflow.structure.stretching import confirm_order

                confirm_order(arrays)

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
    __pandas_priority__ = 5000  # so that `series * variable` is left to us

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

    def __matmul__(self, other: Any) -> Expression:
        from stockflow.structure.matrices import product

        return product(self, other)

    def __rmatmul__(self, other: Any) -> Expression:
        from stockflow.structure.matrices import product

        return product(other, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Expression:
        from stockflow.structure.numpy_calls import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options, self)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Expression:
        from stockflow.structure.numpy_calls import apply_function

        return apply_function(function, arguments, options)

    def __getitem__(self, key: Any) -> Expression:
        """Pick elements in the order of the dimensions: `seals["female", 3]`, `seals[:, 4:10]`."""
        from stockflow.structure.arrays import subscript

        return subscript(self, key)

    def sel(self, choices: Mapping[Any, Any] | None = None, /, **named: Any) -> Expression:
        """Pick by dimension name: an element, a computed position, or a slice that includes both ends."""
        from stockflow.structure.arrays import select

        return select(self, _by_dimension(choices, named))

    def shift(self, offsets: Offsets = None, /, *, fill: Operand = 0, **named: int) -> Expression:
        """Move values up a dimension: `x.shift(age=1)` is x of one class younger, and `fill` in the first."""
        from stockflow.structure.arrays import shift

        return shift(self, (_offsets if named else _by_dimension)(offsets, named), fill)

    def roll(self, offsets: Offsets = None, /, **named: int) -> Expression:
        """Move values up a dimension that is a ring: `x.roll(month=1)` has the last month's value in the first."""
        from stockflow.structure.arrays import roll

        return roll(self, _offsets(offsets, named))

    sum = _reduction("sum", "The total")
    prod = _reduction("prod", "The product")
    mean = _reduction("mean", "The mean")
    std = _reduction("stddev", "The standard deviation (dividing by n)")
    min = _reduction("min", "The least value")
    max = _reduction("max", "The greatest value")

    def _reduce(self, function: str, dims: Sequence[AxisLike]) -> Expression:
        from stockflow.structure.arrays import reduce

        return reduce(function, self, dims)

    def cumsum(self, dim: AxisLike = None, *, axis: AxisLike = None) -> Expression:
        """The running total along a dimension, which need not be named if it is the only one."""
        from stockflow.structure.arrays import cumsum

        return cumsum(self, _one_of(dim, axis))

    def diff(self, dim: AxisLike = None, *, axis: AxisLike = None, prepend: Operand | None = None) -> Expression:
        """Each element less the one before it. The first is left out, unless `prepend` stands before it."""
        from stockflow.structure.arrays import diff

        if isinstance(dim, numbers.Integral):  # NumPy would read an order, and pandas a lag
            raise StockflowError(f'name the dimension, as in x.diff("age") or x.diff(axis=0); got just {dim!r}')
        return diff(self, _one_of(dim, axis), prepend)

    def argmax(self, dim: AxisLike = None, *, axis: AxisLike = None) -> Expression:
        """The number of the first greatest element along a dimension, as a subscript takes it."""
        from stockflow.structure.arrays import extreme

        return extreme("max", self, _one_of(dim, axis))

    def argmin(self, dim: AxisLike = None, *, axis: AxisLike = None) -> Expression:
        """The number of the first least element along a dimension, as a subscript takes it."""
        from stockflow.structure.arrays import extreme

        return extreme("min", self, _one_of(dim, axis))

    @property
    def T(self) -> Expression:
        """The array with its axes reversed."""
        from stockflow.structure.matrices import transpose

        return transpose(self)


class Number(Expression):
    def __init__(self, value: float) -> None:
        self.value = value

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        text = numeral(self.value)
        return Phrase(text, UNARY_PRECEDENCE if text.startswith("-") else TIGHTEST)


class Values(Expression):
    """An array of numbers, one axis to a dimension."""

    def __init__(self, array: NDArray[np.float64], dims: Dims) -> None:
        self.array, self.dims = array, dims

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        def rows(array: Any) -> str:
            return f"[{', '.join(map(rows, array))}]" if array.ndim else numeral(array)

        if self.array.size <= _MOST_NUMBERS:
            return Phrase(rows(self.array))
        return Phrase(f"[{', '.join(map(numeral, self.array.flat[:_MOST_NUMBERS]))}, ...]")


class Text(Expression):
    """An equation in STELLA's syntax. It is parsed when first needed, so a faulty model still loads."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.parsed: Expression | None = None

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(self.source.strip(), LOOSEST)


class Name(Expression):
    """A reference by name, looked up from `scope` or else from the module of the equation.

    `path` holds the parts between dots; an empty first part means the root.
    """

    def __init__(
        self, path: tuple[str, ...], span: Span | None = None, scope: Module | None = None, dims: Dims = ()
    ) -> None:
        self.path, self.span, self.scope, self.dims = path, span, scope, dims

    def __str__(self) -> str:
        return ".".join(self.path)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return notation.dotted(self.path)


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


class PythonCall(Expression):
    """A user's function of numbers, applied element by element."""

    def __init__(self, function: Callable[..., float], arguments: tuple[Expression, ...], units: str = "") -> None:
        self.function, self.arguments, self.units = function, arguments, units
        self._broadcast(arguments)

    def _children(self) -> Sequence[Expression]:
        return self.arguments

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return PythonCall(self.function, tuple(children), self.units)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        name = getattr(self.function, "__name__", "function")
        return Phrase(f"{name}({listed([phrases[argument] for argument in self.arguments])})")


class Lookup(Expression):
    """A graphical function applied to an input. With no input it is a bare table for other equations to call."""

    def __init__(self, graph: GraphicalFunction, input: Expression | None) -> None:
        self.graph, self.input = graph, input
        self._broadcast(self._children())

    def _children(self) -> Sequence[Expression]:
        return () if self.input is None else (self.input,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Lookup(self.graph, children[0] if children else None)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase("GRAPH" if self.input is None else f"GRAPH({phrases[self.input].text})")


class ByElement(Expression):
    """One equation to each element of an array, keyed by zero-based position. Only ever a whole equation."""

    def __init__(self, equations: Mapping[tuple[int, ...], Expression], dims: Dims) -> None:
        self.equations, self.dims = dict(equations), dims

    def _children(self) -> Sequence[Expression]:
        return tuple(self.equations.values())

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return ByElement(dict(zip(self.equations, children, strict=True)), self.dims)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        def line(position: tuple[int, ...]) -> str:
            labels = (str(dim.elements[place]) for dim, place in zip(self.dims, position, strict=True))
            return f"[{','.join(labels)}]: {phrases[self.equations[position]].text}"

        return Phrase("\n".join(map(line, self.equations)), LOOSEST)


def part_at(equation: Expression | None, position: tuple[int, ...]) -> Expression | None:
    """The equation of one element: its own, or else that of the whole array."""
    return equation.equations.get(position) if isinstance(equation, ByElement) else equation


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
    from stockflow.structure.data import from_data
    from stockflow.structure.stretching import stretched

    found = stretched(value, dims, beside) if len(dims) > 1 else None
    return from_data(value, dims) if found is None else found


def whole_dims(dims: Dims) -> list[Dimension]:
    """The dimension that each axis runs along, or is a slice of."""
    return [dim if dim.parent is None else dim.parent for dim in dims]


def repeated_dims(dims: Dims) -> dict[Dimension, Counter[Dimension]]:
    """Each dimension that several axes run along, with those axes."""
    wholes = whole_dims(dims)
    if len(set(wholes)) == len(wholes):
        return {}
    axes = {whole: Counter(d for d, own in zip(dims, wholes, strict=True) if own is whole) for whole in wholes}
    return {whole: along for whole, along in axes.items() if along.total() > 1}


def joint_dims(expressions: Iterable[Expression]) -> Dims:
    """Dimensions broadcast by name, in order of appearance. A slice narrows the dimension that it was cut from.

    A dimension keeps two axes if every operand that has it has two.
    """
    shapes = [expression.dims for expression in expressions if expression.dims]
    twice = _twice_throughout(shapes) if any(len(dims) > 1 for dims in shapes) else {}
    found: dict[tuple[Dimension, int], Dimension] = {}
    for dims in shapes:
        for axis, dim in enumerate(dims):
            found[dim, sum(earlier is dim for earlier in dims[:axis]) if dim in twice else 0] = dim
    narrowed = {dim.parent: dim for dim in found.values() if dim not in twice}
    for dim in found.values():
        if dim.parent is not None and dim not in twice and narrowed[dim.parent] is not dim:
            raise StockflowError(
                f'mismatched dimensions: "{dim.name}" and "{narrowed[dim.parent].name}" are different slices of '
                f'"{dim.parent.name}". Take the same slice of both, or line them up with shift()'
            )
    return tuple(dim for dim in found.values() if dim not in narrowed)


def _twice_throughout(shapes: Sequence[Dims]) -> dict[Dimension, int]:
    twice: dict[Dimension, int] = {}
    for whole, axes in (pair for dims in shapes for pair in repeated_dims(dims).items()):
        others = [repeated_dims(dims).get(whole) for dims in shapes if whole in set(whole_dims(dims))]
        if any(other is not None and other != axes for other in others):
            raise StockflowError(
                f'mismatched dimensions: these arrays have different axes along "{whole.name}". '
                "Give them as many, and take the same slices of both"
            )
        if all(others):
            twice.update(axes)
    return twice


def _unplaced(arrays: Sequence[Expression]) -> Dimension | None:
    for array in arrays:
        if array._unplaced is not None:
            return array._unplaced
        for whole in repeated_dims(array.dims):
            if any(Counter(whole_dims(other.dims))[whole] == 1 for other in arrays):
                return whole
    return None


def _common_padding(arrays: Sequence[Expression]) -> frozenset[tuple[Dimension, int]]:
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
            if uses[argument] == 1:  # or a long sum would hold every one of its beginnings
                del phrases[argument]
    return "\n".join([phrases[root].text, *reversed(definitions)])


def walk(
    root: Expression, children: Callable[[Expression], Sequence[Expression]] | None = None
) -> Iterator[Expression]:
    """Every node once, children first and from left to right."""
    return children_first(root, lambda node: reversed(children(node) if children else node._children()))


def rewrite(root: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """A copy in which `change` has been applied to every node, children first. Sharing is kept."""
    copies: dict[Expression, Expression] = {}
    for node in walk(root):
        copies[node] = change(node._with_children([copies[child] for child in node._children()]))
    return copies[root]
