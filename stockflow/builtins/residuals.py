"""The equation that holds at a root or a maximum, from which the derivative of its position follows.

That is the function or its slope, unless the position is held by a bound, or by a switch in the function.
"""

from __future__ import annotations

from collections.abc import Iterator

from stockflow.builtins.roots import Function, sign
from stockflow.program.arithmetic import added
from stockflow.program.derivatives import ZERO, derivative
from stockflow.program.iteration import Outcome, Solved, replaced
from stockflow.program.terms import Fold, Op, Term, equal, floor, free_indices, select, term
from stockflow.structure.traversal import children_first

_BESIDE = 1e-8  # of the position: far enough to be clear of rounding


def slope_along(value: Term, unknown: Term) -> Term:
    return derivative(value, lambda node: term(1) if node is unknown else None)


def of_root(value: Term, unknown: Term, x: Term) -> Term:
    """`value` is the function of `unknown`, and `x` its root."""

    def function(at: Term) -> Term:
        return replaced(value, unknown, at)

    is_at_switch, switch = _switch(value, unknown, x)
    return select(is_at_switch & _jumps(function, x), switch, function(x))


def of_maximum(value: Term, unknown: Term, x: Term, low: Term, high: Term) -> Term:
    rise = slope_along(value, unknown)

    def slope(at: Term) -> Term:
        return replaced(rise, unknown, at)

    is_at_switch, switch = _switch(value, unknown, x)
    is_smooth = (slope(x - _reach(x)) > 0) & (slope(x + _reach(x)) < 0) & ~_jumps(slope, x)
    inside = select(is_at_switch & ~is_smooth, switch, slope(x))
    return select(equal(x, low), x - low, select(equal(x, high), x - high, inside))


def _reach(x: Term) -> Term:
    return select(abs(x) > 1e-200, _BESIDE * abs(x), 1e-14)


def _jumps(function: Function, x: Term) -> Term:
    """Over a quarter of the distance, a continuous function changes by a quarter as much."""
    near, far = (abs(function(x + step) - function(x - step)) for step in (_reach(x), 4 * _reach(x)))
    return ~(near < 0.5 * far)


def _switch(value: Term, unknown: Term, x: Term) -> tuple[Term, Term]:
    """Whether some switch in the function is thrown at `x`, and a term that passes through 0 where it is."""
    own, counts, totals = set(free_indices(value)), [], []
    for gap in _gaps(value):
        if (rate := slope_along(gap, unknown)) is not ZERO:
            is_here = abs(gap) < _reach(unknown) * abs(rate)
            count, total = is_here, select(is_here, gap * sign(rate), 0)
            for index in (index for index in free_indices(gap) if index not in own):
                count, total = Fold("+", index, count), Fold("+", index, total)
            counts.append(count)
            totals.append(total)
    return replaced(added(counts) > 0, unknown, x), replaced(added(totals), unknown, x)


def _gaps(value: Term) -> Iterator[Term]:
    """For each kink or jump that a term can have, a term that is 0 there."""
    for node in children_first(value, lambda node: () if isinstance(node, Outcome | Solved) else node.operands):
        if isinstance(node, Fold) and node.name in ("min", "max"):
            is_chosen = equal(body := node.operands[0], node)
            yield body - Fold("+", node.index, select(is_chosen, body, 0)) / Fold("+", node.index, is_chosen)
        elif isinstance(node, Op) and node.name in ("<", "<=", ">", ">=", "min", "max"):
            yield node.operands[0] - node.operands[1]
        elif isinstance(node, Op) and node.name == "abs":
            yield node.operands[0]
        elif isinstance(node, Op) and node.name in ("floor", "fmod"):
            count = node.operands[0] / node.operands[1] if node.name == "fmod" else node.operands[0]
            yield count - floor(count + 0.5)
