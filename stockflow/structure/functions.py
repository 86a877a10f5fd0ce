"""The builtins as Python functions. Each returns an expression, which is worked out when the model runs."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, overload

from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.structure.core import Call, Expression, Operand, as_expression, joint_dims
from stockflow.structure.expressions import PythonCall

TIME: Expression = Call("time")
"""The current time of the run, in the model's time unit."""
DT: Expression = Call("dt")
"""The length of one time step."""
STARTTIME: Expression = Call("starttime")
"""The time at which the run starts."""
STOPTIME: Expression = Call("stoptime")
"""The time at which the run is set to stop."""


def builtin(name: str, *arguments: Operand | None) -> Expression:
    """Call any builtin by its STELLA name.

    Use it for the builtins that have no Python function of their own.

    Args:
        name: The name of the builtin, or of one of the model's macros, in any letter case.
        *arguments: Its arguments, in STELLA's order. Any `None` at the end is left out.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> season = model.converter("season", sf.builtin("COUNTER", 1, 3))
        >>> model.run()[season].tolist()
        [1.0, 2.0, 1.0, 2.0]
    """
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
    """Wrap a Python function of numbers so that equations can call it.

    The function must depend on its arguments alone, and is given them by position. It works as a decorator, with or
    without `units`.

    Args:
        body: A function that takes numbers and returns one.
        units: The units of its result, for `model.check()`.

    Examples:
        >>> import math
        >>> gamma = sf.function(math.gamma)
        >>> model = sf.Model(stop=3, dt=1)
        >>> orderings = model.converter("orderings", gamma(sf.TIME + 1))
        >>> model.run()[orderings].tolist()
        [1.0, 1.0, 2.0, 6.0]
    """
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


def exp(x: Operand) -> Expression:
    """The exponential function: e to the power x.

    Args:
        x: A number or an expression.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> survival = model.converter("survival", sf.exp(-0.5 * sf.TIME))
        >>> model.run()[survival].round(3).tolist()
        [1.0, 0.607, 0.368, 0.223]
    """
    return builtin("exp", x)


def log(x: Operand) -> Expression:
    """The natural logarithm, which is STELLA's LN.

    Args:
        x: A positive number or expression.

    Examples:
        >>> model = sf.Model(stop=1, dt=1)
        >>> doubling_time = model.converter("doubling time", sf.log(2) / 0.1)
        >>> model.run()[doubling_time].round(2).tolist()
        [6.93, 6.93]
    """
    return builtin("ln", x)


def log10(x: Operand) -> Expression:
    """The logarithm to base 10.

    Args:
        x: A positive number or expression.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> magnitude = model.converter("magnitude", sf.log10(100**sf.TIME))
        >>> model.run()[magnitude].round(3).tolist()
        [0.0, 2.0, 4.0, 6.0]
    """
    return builtin("log10", x)


def sqrt(x: Operand) -> Expression:
    """The square root.

    Args:
        x: A number or an expression that is not negative.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> spread = model.converter("spread", sf.sqrt(4 * sf.TIME))
        >>> model.run()[spread].round(2).tolist()
        [0.0, 2.0, 2.83, 3.46]
    """
    return builtin("sqrt", x)


def sin(x: Operand) -> Expression:
    """The sine of an angle.

    Args:
        x: The angle in radians.

    Examples:
        >>> model = sf.Model(stop=1, dt=0.25)
        >>> temperature = model.converter("temperature", 10 + 8 * sf.sin(2 * np.pi * sf.TIME))
        >>> model.run()[temperature].round(1).tolist()
        [10.0, 18.0, 10.0, 2.0, 10.0]
    """
    return builtin("sin", x)


def cos(x: Operand) -> Expression:
    """The cosine of an angle.

    Args:
        x: The angle in radians.

    Examples:
        >>> model = sf.Model(stop=1, dt=0.25)
        >>> daylight = model.converter("daylight", 12 - 4 * sf.cos(2 * np.pi * sf.TIME))
        >>> model.run()[daylight].round(1).tolist()
        [8.0, 12.0, 16.0, 12.0, 8.0]
    """
    return builtin("cos", x)


def tan(x: Operand) -> Expression:
    """The tangent of an angle.

    Args:
        x: The angle in radians.

    Examples:
        >>> model = sf.Model(stop=1, dt=1)
        >>> slope = model.converter("slope", sf.tan(np.pi / 4))
        >>> model.run()[slope].round(3).tolist()
        [1.0, 1.0]
    """
    return builtin("tan", x)


def floor(x: Operand) -> Expression:
    """The greatest whole number at or below x, which is STELLA's INT.

    Args:
        x: A number or an expression.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> pairs = model.converter("pairs", sf.floor(sf.TIME / 2))
        >>> model.run()[pairs].tolist()
        [0.0, 0.0, 1.0, 1.0]
    """
    return builtin("int", x)


def initial(x: Operand) -> Expression:
    """The value that x had at the start of the run, which is STELLA's INIT.

    Args:
        x: A variable or an expression.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> size = model.converter("size", 20 + 10 * sf.TIME)
        >>> relative_size = model.converter("relative size", size / sf.initial(size))
        >>> model.run()[relative_size].tolist()
        [1.0, 1.5, 2.0, 2.5]
    """
    return builtin("init", x)


def ceil(x: Operand) -> Expression:
    """The least whole number at or above x.

    Args:
        x: A number or an expression.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> boats = model.converter("boats", sf.ceil(0.5 + sf.TIME / 2))
        >>> model.run()[boats].tolist()
        [1.0, 1.0, 2.0, 2.0]
    """
    return -floor(-as_expression(x))


def sign(x: Operand) -> Expression:
    """The sign of x: -1, 0 or 1.

    Args:
        x: A number or an expression.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> direction = model.converter("direction", sf.sign(sf.TIME - 1))
        >>> model.run()[direction].tolist()
        [-1.0, 0.0, 1.0, 1.0]
    """
    value = as_expression(x)
    return (value > 0) - (value < 0)


def where(condition: Operand, then: Operand, otherwise: Operand) -> Expression:
    """Choose between two values, as IF THEN ELSE does in STELLA.

    Python's own `if` cannot do this, because it would choose once, while the model is being built.

    Args:
        condition: The test, which holds wherever it is not 0. Join tests with `&`, `|` and `~`.
        then: The value where the condition holds.
        otherwise: The value elsewhere.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> quota = model.converter("quota", sf.where(sf.TIME < 2, 50, 10))
        >>> model.run()[quota].tolist()
        [50.0, 50.0, 10.0, 10.0]
    """
    choice = builtin("if", condition, then, otherwise)
    choice.dims = joint_dims(reversed(choice._children()))  # the values set the order of the axes, not the test
    return choice


def minimum(first: Operand, second: Operand, *more: Operand) -> Expression:
    """The least of the arguments, element by element. For the least element of one array, use `x.min()`.

    Args:
        first: A number or an expression.
        second: Another.
        *more: Any further ones.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> catch = model.converter("catch", sf.minimum(10 * sf.TIME, 15))
        >>> model.run()[catch].tolist()
        [0.0, 10.0, 15.0, 15.0]
    """
    return functools.reduce(lambda least, x: builtin("min", least, x), more, builtin("min", first, second))


def maximum(first: Operand, second: Operand, *more: Operand) -> Expression:
    """The greatest of the arguments, element by element. For the greatest element of one array, use `x.max()`.

    Args:
        first: A number or an expression.
        second: Another.
        *more: Any further ones.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> surplus = model.converter("surplus", sf.maximum(10 * sf.TIME - 15, 0))
        >>> model.run()[surplus].tolist()
        [0.0, 0.0, 5.0, 15.0]
    """
    return functools.reduce(lambda most, x: builtin("max", most, x), more, builtin("max", first, second))


def clip(x: Operand, low: Operand | None, high: Operand | None) -> Expression:
    """Hold x between two limits.

    Args:
        x: A number or an expression.
        low: The lower limit, or `None` for no limit.
        high: The upper limit, or `None` for no limit.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> effort = model.converter("effort", sf.clip(sf.TIME, 0.5, 2))
        >>> model.run()[effort].tolist()
        [0.5, 1.0, 2.0, 2.0]
    """
    raised = as_expression(x) if low is None else maximum(x, low)
    return raised if high is None else minimum(raised, high)


def safe_divide(numerator: Operand, denominator: Operand, otherwise: Operand | None = None) -> Expression:
    """Divide, with a value of your choice where the denominator is 0. It is STELLA's SAFEDIV.

    Args:
        numerator: What is divided.
        denominator: What it is divided by.
        otherwise: The result where the denominator is 0. It is 0 unless given.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> share = model.converter("share", sf.safe_divide(6, sf.TIME))
        >>> model.run()[share].tolist()
        [0.0, 6.0, 3.0, 2.0]
    """
    return builtin("safediv", numerator, denominator, otherwise)


def step(height: Operand, start: Operand) -> Expression:
    """A value that is 0 at first and then jumps to `height`.

    Args:
        height: The value after the jump.
        start: The time of the jump. It comes at the first step at or after this time.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> harvest = model.converter("harvest", sf.step(5, 2))
        >>> model.run()[harvest].tolist()
        [0.0, 0.0, 5.0, 5.0]
    """
    return builtin("step", height, start)


def pulse(volume: Operand, first: Operand = STARTTIME, interval: Operand = 0) -> Expression:
    """A rate of `volume / DT` for one step, so that a flow moves `volume` at once.

    Args:
        volume: The amount that each pulse moves.
        first: The time of the first pulse.
        interval: The time between pulses. With 0 there is only one.

    Examples:
        >>> model = sf.Model(stop=2, dt=0.5)
        >>> stocking = model.converter("stocking", sf.pulse(100, first=1))
        >>> model.run()[stocking].tolist()
        [0.0, 0.0, 200.0, 0.0, 0.0]
    """
    return builtin("pulse", volume, first, interval)


def ramp(slope: Operand, start: Operand = STARTTIME, end: Operand | None = None) -> Expression:
    """A value that is 0 at first and then changes at a steady rate.

    Args:
        slope: The change per time unit.
        start: When the change begins.
        end: When it stops, after which the value holds its level. Without it the change goes on.

    Examples:
        >>> model = sf.Model(stop=4, dt=1)
        >>> warming = model.converter("warming", sf.ramp(0.5, start=1, end=3))
        >>> model.run()[warming].tolist()
        [0.0, 0.0, 0.5, 1.0, 1.0]
    """
    return builtin("ramp", slope, start, end)


def previous(x: Operand, initial: Operand = 0) -> Expression:
    """The value that x had one DT ago.

    Args:
        x: A variable or an expression.
        initial: The result at the start of the run.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> last_count = model.converter("last count", sf.previous(10 * sf.TIME, initial=5))
        >>> model.run()[last_count].tolist()
        [5.0, 0.0, 10.0, 20.0]
    """
    return builtin("previous", x, initial)


def delay(x: Operand, duration: Operand, initial: Operand | None = None, *, order: int | None = None) -> Expression:
    """The value of x, arriving later by `duration`.

    Args:
        x: What is delayed.
        duration: The length of the delay, or its mean if `order` is given.
        initial: The result at the start. It is the initial value of x unless given.
        order: The number of stages through which x passes, which spreads out its arrival (STELLA's DELAY1, DELAY3 and
            DELAYN). Without it the delay is exact (DELAY).

    Examples:
        >>> model = sf.Model(stop=4, dt=1)
        >>> births = model.converter("births", sf.step(10, 1))
        >>> recruits = model.converter("recruits", sf.delay(births, 2))
        >>> model.run()[recruits].tolist()
        [0.0, 0.0, 0.0, 10.0, 10.0]
    """
    return builtin("delay", x, duration, initial) if order is None else _staged("delay", x, duration, order, initial)


def smooth(x: Operand, duration: Operand, initial: Operand | None = None, *, order: int = 1) -> Expression:
    """An exponential moving average of x (STELLA's SMTH1, SMTH3 and SMTHN).

    Args:
        x: What is averaged.
        duration: The averaging time.
        initial: The result at the start. It is the initial value of x unless given.
        order: The number of averages in series, which share the duration.

    Examples:
        >>> model = sf.Model(stop=4, dt=1)
        >>> perceived = model.converter("perceived", sf.smooth(sf.step(8, 1), 2))
        >>> model.run()[perceived].tolist()
        [0.0, 0.0, 4.0, 6.0, 7.0]
    """
    return _staged("smth", x, duration, order, initial)


def _staged(family: str, x: Operand, duration: Operand, order: int, initial: Operand | None) -> Expression:
    if isinstance(order, int) and order in (1, 3):
        return builtin(f"{family}{order}", x, duration, initial)
    return builtin(f"{family}n", x, duration, order, initial)


def trend(x: Operand, duration: Operand, initial: Operand | None = None) -> Expression:
    """The fractional growth of x per time unit, measured against its moving average.

    Args:
        x: What is growing.
        duration: The averaging time.
        initial: The growth at the start. It is 0 unless given.

    Examples:
        >>> model = sf.Model(stop=3, dt=1)
        >>> growth = model.converter("growth", sf.trend(100 * 1.1**sf.TIME, 1))
        >>> model.run()[growth].round(3).tolist()
        [0.0, 0.1, 0.1, 0.1]
    """
    return builtin("trend", x, duration, initial)


def history(x: Operand, time: Operand) -> Expression:
    """The value of x at an earlier time, or 0 for a time that the run has not reached or that is before its start.

    Args:
        x: A variable or an expression.
        time: The time to look back to.

    Examples:
        >>> model = sf.Model(stop=4, dt=1)
        >>> baseline = model.converter("baseline", sf.history(10 * sf.TIME, 2))
        >>> model.run()[baseline].tolist()
        [0.0, 0.0, 20.0, 20.0, 20.0]
    """
    return builtin("history", x, time)


def uniform(low: Operand = 0, high: Operand = 1, *, seed: int | None = None) -> Expression:
    """A new draw from a uniform distribution at every step, which is STELLA's RANDOM.

    Args:
        low: The lower limit.
        high: The upper limit.
        seed: Fixes the draws of this call, whatever the seed of the run.

    Examples:
        >>> model = sf.Model(stop=10_000, dt=1)
        >>> rain = model.converter("rain", sf.uniform(0, 10))
        >>> round(float(model.run(seed=1)[rain].mean()))
        5
    """
    return builtin("random", low, high, seed)


def normal(mean: Operand = 0, deviation: Operand = 1, *, seed: int | None = None) -> Expression:
    """A new draw from a normal distribution at every step.

    Args:
        mean: The mean of the draws.
        deviation: Their standard deviation.
        seed: Fixes the draws of this call, whatever the seed of the run.

    Examples:
        >>> model = sf.Model(stop=10_000, dt=1)
        >>> temperature = model.converter("temperature", sf.normal(12, 2))
        >>> round(float(model.run(seed=1)[temperature].mean()))
        12
    """
    return builtin("normal", mean, deviation, seed)


def lognormal(mean: Operand, deviation: Operand, *, seed: int | None = None) -> Expression:
    """A new draw from a log-normal distribution at every step.

    Args:
        mean: The mean of the draws themselves, not of their logarithms.
        deviation: The standard deviation of the draws themselves.
        seed: Fixes the draws of this call, whatever the seed of the run.

    Examples:
        >>> model = sf.Model(stop=10_000, dt=1)
        >>> recruits = model.converter("recruits", sf.lognormal(20, 5))
        >>> round(float(model.run(seed=1)[recruits].mean()))
        20
    """
    return builtin("lognormal", mean, deviation, seed)


def exponential(mean: Operand, *, seed: int | None = None) -> Expression:
    """A new draw from an exponential distribution at every step, which is STELLA's EXPRND.

    Args:
        mean: The mean of the draws.
        seed: Fixes the draws of this call, whatever the seed of the run.

    Examples:
        >>> model = sf.Model(stop=10_000, dt=1)
        >>> wait = model.converter("wait", sf.exponential(3))
        >>> round(float(model.run(seed=1)[wait].mean()))
        3
    """
    return builtin("exprnd", mean, seed)


def poisson(mean: Operand, *, seed: int | None = None) -> Expression:
    """The number of random events in this step, drawn from a Poisson distribution.

    The result is a count, so divide it by `sf.DT` to use it as a flow.

    Args:
        mean: The mean number of events per time unit. The mean count in a step is this times DT.
        seed: Fixes the draws of this call, whatever the seed of the run.

    Examples:
        >>> model = sf.Model(stop=10_000, dt=0.5)
        >>> arrivals = model.converter("arrivals", sf.poisson(4))
        >>> round(float(model.run(seed=1)[arrivals].mean()))
        2
    """
    return builtin("poisson", mean, seed)


def binomial(trials: Operand, probability: Operand, *, seed: int | None = None) -> Expression:
    """A new draw from a binomial distribution at every step: the number of trials that succeed.

    Args:
        trials: The number of trials.
        probability: The chance that each succeeds.
        seed: Fixes the draws of this call, whatever the seed of the run.

    Examples:
        >>> model = sf.Model(stop=10_000, dt=1)
        >>> survivors = model.converter("survivors", sf.binomial(50, 0.8))
        >>> round(float(model.run(seed=1)[survivors].mean()))
        40
    """
    return builtin("binomial", trials, probability, seed)
