"""The nodes of the tree that numbers, Python expressions and equation text all become.

Other packages import them from here, together with those of `core.py`. The nodes of array operations are in
`arrays.py` and `axes.py`, and those of subscripts in equation text are in `subscripts.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from stockflow.structure.contents import Holder
from stockflow.structure.core import (
    Dims,
    Expression,
    Phrases,
    Span,
    walk,
)
from stockflow.structure.notation import LOOSEST, Notation, Phrase, listed, numeral

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


_MOST_NUMBERS = 60  # that an array prints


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


class Name(Expression):
    """A reference by name, looked up from the module `scope` or else from the module of the equation.

    `path` holds the parts between dots; an empty first part means the root.
    """

    def __init__(
        self, path: tuple[str, ...], span: Span | None = None, scope: Holder | None = None, dims: Dims = ()
    ) -> None:
        self.path, self.span, self.scope, self.dims = path, span, scope, dims

    def __str__(self) -> str:
        return ".".join(self.path)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return notation.dotted(self.path)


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


def rewrite(
    root: Expression, change: Callable[[Expression], Expression], copies: dict[Expression, Expression] | None = None
) -> Expression:
    """A copy in which `change` has been applied to every node, children first.

    Sharing is kept, also among the equations that are given the same `copies`.
    """
    copies = {} if copies is None else copies
    for node in walk(root):
        if node not in copies:
            copies[node] = change(node._with_children([copies[child] for child in node._children()]))
    return copies[root]
