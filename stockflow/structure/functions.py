"""The Python spellings of the builtins."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, overload

from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.structure.expressions import Call, Expression, Operand, PythonCall, as_expression, joint_dims

TIME: Expression = Call("time")
DT: Expression = Call("dt")
STARTTIME: Expression = Call("starttime")
STOPTIME: Expression = Call("stoptime")


def builtin(name: str, *arguments: Operand | None) -> Expression:
    """Any builtin by its STELLA name, as in `builtin("NPV", income, 0.05)`. Trailing Nones are left out."""
    if not isinstance(name, str):
        raise StockflowError(f"a builtin's name must be text, not {name!r:.80}")
    given = list(arguments)
    while given and given[-1] is None:
        given.pop()
    dims = joint_dims(argument for argument in given if isinstance(argument, Expression))
    operands, key = tuple(as_expression(argument, dims) for argument in given), canonical(name)
    if dims and len(operands) == 1 and key.removeprefix("array") in ("sum", "prod", "mean", "stddev", "min", "max"):
        return operands[0]._reduce(key.removeprefix("array"), ())
    return Call(key, operands)


@overload
def function(body: Callable[..., Any], /, *, units: str = "") -> Callable[..., Expression]: ...
@overload
def function(*, units: str = "") -> Callable[[Callable[..., Any]], Callable[..., Expression]]: ...
def function(body: Callable[..., Any] | None = None, /, *, units: str = "") -> Any:
    """Wrap a Python function of numbers for use in equations. It must depend on its arguments alone."""
    if body is None:
        return functools.partial(function, units=units)
    if not callable(body):
        raise StockflowError(f"sf.function wraps a function, not {body!r}")

    @functools.wraps(body)
    def call(*arguments: Operand, **named: Operand) -> Expression:
        if named:
            raise StockflowError(f'give a wrapped function its arguments by position, not as "{next(iter(named))}="')
        return PythonCall(body, tuple(map(as_expression, arguments)), units)

    return call


def _of_one(name: str, doc: str) -> Callable[[Operand], Expression]:
    def call(x: Operand) -> Expression:
        return builtin(name, x)

    call.__doc__ = doc
    return call


exp = _of_one("exp", "e to the power x.")
log = _of_one("ln", "The natural logarithm.")
log10 = _of_one("log10", "The logarithm to base 10.")
sqrt = _of_one("sqrt", "The square root.")
sin = _of_one("sin", "The sine of an angle in radians.")
cos = _of_one("cos", "The cosine of an angle in radians.")
tan = _of_one("tan", "The tangent of an angle in radians.")
floor = _of_one("int", "The greatest whole number at or below x: STELLA's INT.")
initial = _of_one("init", "The value that x had at the start: STELLA's INIT.")


def ceil(x: Operand) -> Expression:
    """The least whole number at or above x."""
    return -floor(-as_expression(x))


def sign(x: Operand) -> Expression:
    """-1, 0 or 1."""
    value = as_expression(x)
    return (value > 0) - (value < 0)


def where(condition: Operand, then: Operand, otherwise: Operand) -> Expression:
    """IF condition THEN then ELSE otherwise."""
    choice = builtin("if", condition, then, otherwise)
    choice.dims = joint_dims(reversed(choice._children()))  # the values set the order of the axes, not the test
    return choice


def minimum(first: Operand, second: Operand, *more: Operand) -> Expression:
    """The least of the arguments, element by element."""
    return functools.reduce(lambda least, x: builtin("min", least, x), more, builtin("min", first, second))


def maximum(first: Operand, second: Operand, *more: Operand) -> Expression:
    """The greatest of the arguments, element by element."""
    return functools.reduce(lambda most, x: builtin("max", most, x), more, builtin("max", first, second))


def clip(x: Operand, low: Operand | None, high: Operand | None) -> Expression:
    """x held between low and high. None leaves that side open."""
    raised = as_expression(x) if low is None else maximum(x, low)
    return raised if high is None else minimum(raised, high)


def safe_divide(numerator: Operand, denominator: Operand, otherwise: Operand | None = None) -> Expression:
    """The quotient, or `otherwise` (0 unless given) where the denominator is 0."""
    return builtin("safediv", numerator, denominator, otherwise)


def step(height: Operand, start: Operand) -> Expression:
    """0, then `height` from the first step at or after `start`."""
    return builtin("step", height, start)


def pulse(volume: Operand, first: Operand = STARTTIME, interval: Operand = 0) -> Expression:
    """volume / DT for one step at `first`, and again at every `interval` if one is given."""
    return builtin("pulse", volume, first, interval)


def ramp(slope: Operand, start: Operand = STARTTIME, end: Operand | None = None) -> Expression:
    """A line that rises from 0 at `start` and holds its level after `end`."""
    return builtin("ramp", slope, start, end)


def previous(x: Operand, initial: Operand = 0) -> Expression:
    """x one DT ago, and `initial` at the start."""
    return builtin("previous", x, initial)


def delay(x: Operand, duration: Operand, initial: Operand | None = None, *, order: int | None = None) -> Expression:
    """x, later by `duration`: exactly (DELAY), or spread through `order` stages (DELAY1, DELAY3, DELAYN)."""
    return builtin("delay", x, duration, initial) if order is None else _staged("delay", x, duration, order, initial)


def smooth(x: Operand, duration: Operand, initial: Operand | None = None, *, order: int = 1) -> Expression:
    """An exponential moving average of x through `order` stages (SMTH1, SMTH3, SMTHN)."""
    return _staged("smth", x, duration, order, initial)


def _staged(family: str, x: Operand, duration: Operand, order: int, initial: Operand | None) -> Expression:
    if isinstance(order, int) and order in (1, 3):
        return builtin(f"{family}{order}", x, duration, initial)
    return builtin(f"{family}n", x, duration, order, initial)


def trend(x: Operand, duration: Operand, initial: Operand | None = None) -> Expression:
    """The fractional growth of x per time unit, averaged over `duration`."""
    return builtin("trend", x, duration, initial)


def history(x: Operand, time: Operand) -> Expression:
    """x at an earlier time, or 0 for a time that the run has not seen."""
    return builtin("history", x, time)


def uniform(low: Operand = 0, high: Operand = 1, *, seed: int | None = None) -> Expression:
    """A new uniform draw at every step. `seed` fixes this call's draws whatever the run's seed."""
    return builtin("random", low, high, seed)


def normal(mean: Operand = 0, deviation: Operand = 1, *, seed: int | None = None) -> Expression:
    """A new normal draw at every step."""
    return builtin("normal", mean, deviation, seed)


def lognormal(mean: Operand, deviation: Operand, *, seed: int | None = None) -> Expression:
    """A new log-normal draw at every step. The mean and deviation are those of the draws."""
    return builtin("lognormal", mean, deviation, seed)


def exponential(mean: Operand, *, seed: int | None = None) -> Expression:
    """A new exponential draw at every step."""
    return builtin("exprnd", mean, seed)


def poisson(mean: Operand, *, seed: int | None = None) -> Expression:
    """The count of events in this step, at `mean` events per time unit. For a flow, divide by DT."""
    return builtin("poisson", mean, seed)


def binomial(trials: Operand, probability: Operand, *, seed: int | None = None) -> Expression:
    """A new binomial draw at every step."""
    return builtin("binomial", trials, probability, seed)
