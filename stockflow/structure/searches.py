"""`sf.root`, `sf.argmax` and `sf.argmin`: values that are found by a search within each step."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence

from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.structure.core import Expression, Number, Operand, Phrases, as_expression, joint_dims, walk
from stockflow.structure.notation import Notation, Phrase, listed


class Unknown(Expression):
    """The number that a search varies. It has no dimensions, since each element has a search of its own."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(self.name)


class Search(Expression):
    """The "root", "argmax" or "argmin" of `body`, as a function of `unknown` between two bounds."""

    def __init__(self, goal: str, unknown: Expression, body: Expression, low: Expression, high: Expression) -> None:
        self.goal, self.unknown, self.body, self.low, self.high = goal, unknown, body, low, high
        self._broadcast((body, low, high))

    def _children(self) -> Sequence[Expression]:
        return (self.unknown, self.body, self.low, self.high)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Search(self.goal, *children)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        unknown, *rest = (phrases[child] for child in self._children())
        return Phrase(f"{self.goal.upper()}({unknown.text} -> {listed(rest)})")


def root(function: Callable[[Expression], Operand], low: Operand, high: Operand) -> Expression:
    """The number between two bounds at which a function is 0. It is found anew at each step, for each element.

    The function must have opposite signs at the bounds. Otherwise the result is NaN, and the run gives a warning.

    Args:
        function: Takes the unknown, and returns an expression of it. It is called once, as the model is built.
        low: One bound, as a number or an expression.
        high: The other bound.

    Examples:
        >>> model = sf.Model(stop=2, dt=1)
        >>> r0 = model.converter("R0", 1.5 + sf.TIME)
        >>> final_size = model.converter("final size", sf.root(lambda z: 1 - sf.exp(-r0 * z) - z, 1e-6, 1))
        >>> model.run()[final_size].round(3).tolist()
        [0.583, 0.893, 0.966]
    """
    return _search("root", function, low, high)


def argmax(function: Callable[[Expression], Operand], low: Operand, high: Operand) -> Expression:
    """The number between two bounds at which a function is greatest. It is found anew at each step, for each element.

    Of several maxima it gives the highest, but it can miss a peak that is narrower than 1/16 of the range.
    For the greatest element of an array, use `x.argmax()`.

    Args:
        function: Takes the unknown, and returns an expression of it. It is called once, as the model is built.
        low: One bound, as a number or an expression.
        high: The other bound.

    Examples:
        >>> model = sf.Model(stop=2, dt=1)
        >>> prey = model.converter("prey", 2 + 2 * sf.TIME)
        >>> speed = model.converter("speed", sf.argmax(lambda v: prey * v - v**2, 0, 2.5))
        >>> model.run()[speed].round(6).tolist()
        [1.0, 2.0, 2.5]
    """
    return _search("argmax", function, low, high)


def argmin(function: Callable[[Expression], Operand], low: Operand, high: Operand) -> Expression:
    """The number between two bounds at which a function is least. In all else it is like `argmax`.

    Args:
        function: Takes the unknown, and returns an expression of it. It is called once, as the model is built.
        low: One bound, as a number or an expression.
        high: The other bound.

    Examples:
        >>> model = sf.Model(stop=1, dt=1)
        >>> upkeep = model.converter("upkeep", 4 + 5 * sf.TIME)
        >>> cheapest_speed = model.converter("cheapest speed", sf.argmin(lambda v: (upkeep + v**2) / v, 0.1, 10))
        >>> model.run()[cheapest_speed].round(6).tolist()
        [2.0, 3.0]
    """
    return _search("argmin", function, low, high)


def _search(goal: str, function: Callable[[Expression], Operand], low: Operand, high: Operand) -> Expression:
    unknown = Unknown(_parameter(goal, function))
    if (result := function(unknown)) is None:
        raise StockflowError(f"the function of sf.{goal} returns nothing. It must return an expression of its argument")
    nodes = dict.fromkeys(walk(body := as_expression(result)))
    if unknown not in nodes:
        cause = f"the function of sf.{goal} does not use its argument, {unknown.name}"
        raise StockflowError(cause + (". Text cannot name it, so write Python" if isinstance(result, str) else ""))
    if goal == "root" and getattr(body, "function", None) == "=":
        raise StockflowError("the function of sf.root must return a difference: write left - right for left == right")
    taken = {canonical(vars(node).get("name", "")) for node in nodes if node is not unknown}
    while canonical(unknown.name) in taken:  # so that its printed form is not ambiguous
        unknown.name += "'"
    dims = joint_dims(part for part in (body, low, high) if isinstance(part, Expression))
    if not dims and any(isinstance(bound, list | tuple) or getattr(bound, "ndim", 0) for bound in (low, high)):
        raise StockflowError(f"a bound of sf.{goal} is an array with no dimension. Make it a converter with dims=")
    bounds = [as_expression(bound, dims) for bound in (low, high)]
    for bound in bounds:
        if isinstance(bound, Number) and not math.isfinite(bound.value):
            raise StockflowError(f"the bounds of sf.{goal} must be finite, and one is {bound.value}")
    return Search(goal, unknown, body, *bounds)


def _parameter(goal: str, function: object) -> str:
    """The name that the function gives its one argument."""
    usage = f"sf.{goal} takes a function of one unknown and two bounds, as in sf.{goal}(lambda x: ..., 0, 1)"
    if isinstance(function, Expression) or not callable(function):
        raise StockflowError(f"{usage}, not {function!r:.80}")
    try:
        return next(iter(inspect.signature(function, follow_wrapped=False).bind("").arguments)).replace(
            "arguments", "x"
        )
    except TypeError:
        raise StockflowError(f"{usage}. This function does not take just one argument") from None
    except ValueError:  # one written in C may have no signature
        return "x"
