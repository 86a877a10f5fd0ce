"""Time series: graphical functions of TIME."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from stockflow.structure.core import Call, Expression
from stockflow.structure.graphical import GraphicalFunction, GraphKind


def time_series(times: Iterable[Any], values: Iterable[Any], kind: GraphKind = "continuous") -> Expression:
    """An input that follows data through time, for an equation or an override.

    Args:
        times: Numbers or dates, in any order. Two values at one time make a jump.
        values: The value at each time. A gap, such as NaN, is passed over.
        kind: "continuous", "extrapolate" or "discrete", as for `GraphicalFunction`.

    Examples:
        >>> model = sf.Model(stop=3)
        >>> rain = model.converter("rain", sf.time_series([0, 2, 3], [80, 40, 50]))
        >>> model.run()["rain"].tolist()
        [80.0, 60.0, 40.0, 50.0]
    """
    if _are_plain(times) and _are_plain(values) and list(times) == sorted(times):
        return GraphicalFunction(times, values, kind)(Call("time"))
    from stockflow.structure.data import series_of

    return series_of(times, values, kind)


def _are_plain(numbers: Iterable[Any]) -> bool:
    """Whether they are Python numbers without gaps, which can be used without loading NumPy."""
    return isinstance(numbers, list | tuple | range) and all(isinstance(n, int | float) and n == n for n in numbers)
