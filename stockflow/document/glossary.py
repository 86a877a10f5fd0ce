"""The meaning of each notation and builtin that a document uses, for a reader who has no manual at hand."""

from __future__ import annotations

from stockflow.document import maths
from stockflow.document.blocks import Table, Text, table
from stockflow.document.indices import STAR
from stockflow.document.maths import Fenced, Fraction, Scripts, Word, applied, upright
from stockflow.document.symbols import Symbols
from stockflow.expand.library import BUILTINS

_SELF_EVIDENT = {"exp", "ln", "logn", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan"}
_SELF_EVIDENT |= {"min", "max", "abs"}
_DRAW = "A new random draw at every step"
_DRAINING = "which the input fills. Each drains at its size over an equal share of the duration"
_FOLLOWING = "each moving toward the one before, or the input, at their difference over an equal share of the duration"
_STEADY = "It starts steady, at the initial value or else the first input"
_MEANINGS = {
    "step": "0, and then the height from the start time on",
    "pulse": "The volume divided by the time step, for one step: at the first time and then at the interval. An "
    "interval of 0 gives one pulse, and no interval a pulse at every step",
    "ramp": "A line that rises from 0 at the start time, and is level after the end",
    "counter": "It rises with time from the first value, and starts again on reaching the last",
    "sinwave": "A sine wave in time",
    "coswave": "A cosine wave in time",
    "init": "The value at the start of the run",
    "previous": "The value one step ago. At the start it is the second argument, or else 0",
    "history": "The value at an earlier time, and 0 for a time that the run has not seen",
    "delay": "The input, later by the duration. Until then it is the initial value, or else the first input",
    "delay1": f"The outflow of a stock that the input fills, and that drains at its size over the duration. {_STEADY}",
    "delay3": f"The outflow of three stocks in a row, {_DRAINING}. {_STEADY}",
    "delayn": f"The outflow of so many stocks in a row, {_DRAINING}. {_STEADY}",
    "smth1": f"A level that moves toward the input, at their difference over the duration. {_STEADY}",
    "smth3": f"The last of three levels, {_FOLLOWING}. {_STEADY}",
    "smthn": f"The last of so many levels, {_FOLLOWING}. {_STEADY}",
    "trend": "The fractional growth per unit of time, against a moving average",
    "forcst": "The input, extrapolated along its trend",
    "derivn": "A backward difference over the time step",
    "runcum": "The integral over the run so far, this step included",
    "runmean": "The mean over the run so far",
    "runmin": "The least value in the run so far",
    "runmax": "The greatest value in the run so far",
    "random": f"{_DRAW}, from a uniform distribution",
    "uniform": f"{_DRAW}, from a uniform distribution",
    "normal": f"{_DRAW}, from a normal distribution",
    "lognormal": f"{_DRAW}, from a log-normal distribution. The mean and deviation are those of the draws",
    "exprnd": f"{_DRAW}, from an exponential distribution",
    "binomial": f"{_DRAW}, from a binomial distribution",
    "poisson": f"{_DRAW}, from a Poisson distribution whose mean is the argument times the time step",
    "montecarlo": "1 with a chance of the percentage times the time step in 100, and else 0",
    "sum": "The sum of all the elements",
    "prod": "The product of all the elements",
    "mean": "The mean of all the elements",
    "stddev": "The standard deviation of all the elements, dividing by their number",
    "size": "The number of elements",
    "rank": "The subscript of the element with that rank, from the smallest",
    "allocate": "What one element gets of a supply, when demands of higher priority are served first",
    "percent": "100 times the fraction",
    "rootn": "The n-th root",
    "isnan": "1 if the argument is not a number, and else 0",
    "expm1": "The exponential, less 1",
    "log1p": "The natural logarithm of 1 plus the argument",
    "day of year": "The day of the year, from 1 on 1 January",
    "calendar month": "The month, from 1 to 12",
    "calendar year": "The calendar year",
    "date": "The time at that date",
    "time in": "The time, in units of so many seconds",
}


def glossary(symbols: Symbols) -> list[Table]:
    a, b, x, k = map(Word, "abxk")
    notations: dict[str, tuple[maths.Maths, str]] = {
        "safediv": (Scripts(Fenced(Fraction(a, b), "[]"), k), "a divided by b, or k where b is 0"),
        "int": (Fenced(x, "⌊⌋"), "The whole number at or below x"),
        "round": (applied("round", x), "The nearest whole number. Halves go away from 0"),
        "mod": (applied("mod", a, b), "The remainder of a divided by b, with the sign of a"),
        "floormod": (applied("floormod", a, b), "The remainder of a divided by b, with the sign of b"),
        "sd": (upright("sd"), "The standard deviation over the elements, dividing by their number"),
        "root": (upright("root"), "The value of the unknown, between its bounds, at which the expression is 0"),
        "numbers": (Scripts(Word(symbols.numbers), k), "Numbers that a table of the same section lists"),
        "shared draw": (Scripts(Word(symbols.draw), k), "One random draw, which is the same wherever it appears"),
        "star": (Scripts(x, STAR), "All the elements along an axis, as arguments of the function around it"),
        "range": (Scripts(x, maths.Row((a, maths.Sign(":"), b))), "The elements from a to b, both included"),
        "inner": (applied("inner", a, b), "The sum of products along the last axis of a and the first of b"),
        "class": (applied("class", x), "The element whose class holds x. Each label is the lower edge of a class"),
        "position": (applied("position", a), "The place of an element in its dimension, counted from 1"),
        "element": (applied("element", k), "The element in place k of its dimension, counted from 1"),
        "value": (
            maths.large("value", [], x, maths.compared(a, "=", k)),
            "The element of the array x that is at k along the dimension a",
        ),
        "wrap": (applied("wrap", k), "A subscript that continues from the last element when it passes the first"),
        "time of": (applied("time of", upright("date")), "The time at that date"),
        "event": (maths.Row((x, maths.Sign("←"), a)), "An event sets x to a. It works out all its values first"),
        "option initial": (applied("initial value", x), "What stands in for x while initial values are worked out"),
        "option multiplier": (applied("multiplier", x), "A factor on what the flow x brings to the stock it fills"),
        "option arrest": (applied("arrest", x), "While it is not 0, the conveyor or oven x stands still"),
        "option sample": (applied("sample", x), "The transit time of x is read only while this is not 0"),
        "option inflow_limit": (applied("inflow limit", x), "The most that x takes in one unit of time"),
    }
    rows: list[tuple[Text, str]] = [
        ((sign,), meaning) for key, (sign, meaning) in notations.items() if key in symbols.used
    ]
    for key in sorted(symbols.used & BUILTINS.keys() - notations.keys() - _SELF_EVIDENT):
        builtin = BUILTINS[key]
        fallback = _DRAW if "seed" in builtin.parameters else "See the list of builtins in the manual of stockflow"
        usage = builtin.usage(key) if builtin.parameters else key.upper()
        rows.append(((usage,), _MEANINGS.get(key, fallback)))
    return table("Notation", ["Written", "Means"], rows)
