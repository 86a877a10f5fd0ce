"""Smooth limits and transitions."""

from __future__ import annotations

from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.program.arithmetic import exp
from stockflow.program.terms import Term, Value, clamp, equal, maximum, op, select


@builtin("maxsoft")
def soft_maximum(x: Term, floor: Term, softness: Term) -> Term:
    """x while it is at least `softness` above the floor; below that, a logistic tail that never reaches it."""
    tail = floor + 2 * softness / (1 + exp(2 * (1 - (x - floor) / softness)))
    return select(softness <= 0, maximum(x, floor), select(x >= floor + softness, x, tail))


@builtin("minsoft")
def soft_minimum(x: Term, ceiling: Term, softness: Term) -> Term:
    return 0 - soft_maximum(-x, -ceiling, softness)


@builtin("expbound")
def exponential_bound(
    y_from: Term, y_to: Term, x: Term, exponent: Term, x_start: Value = 0, x_finish: Value = 1
) -> Term:
    progress = clamp((x - x_start) / op("-", x_finish, x_start), 0, 1)
    curved = op("expm1", exponent * progress) / op("expm1", exponent)
    return y_from + (y_to - y_from) * select(equal(exponent, 0), progress, curved)


@builtin("logisticbound")
def logistic_bound(
    y_from: Term,
    y_to: Term,
    x: Term,
    x_middle: Term,
    speed: Term,
    x_start: Term | None = None,
    x_finish: Term | None = None,
) -> Term:
    """With ends, each half is tilted by a straight line so that it meets its end exactly."""

    def logistic(at: Term) -> Term:
        return 1 / (1 + exp(speed * (x_middle - at)))

    progress = logistic(x)
    if x_start is not None:
        if x_finish is None:
            raise EquationError("give both the start and the finish, or neither")
        end, goal = select(x > x_middle, x_finish, x_start), x > x_middle
        tilted = progress + (goal - logistic(end)) * (x - x_middle) / (end - x_middle)
        progress = select(x <= x_start, 0, select(x >= x_finish, 1, tilted))
    return y_from + (y_to - y_from) * progress
