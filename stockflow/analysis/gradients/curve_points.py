"""The points of a graphical function, as parameters."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stockflow.analysis.trials.evaluation import Trials, elements_of
from stockflow.analysis.trials.parameters import given_values
from stockflow.errors import StockflowError, UnknownNameError
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key
from stockflow.simulation.overrides import equations_under, locate, read_overrides
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.expressions import ByElement, part_at
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Stock, Variable


class CurvePoint(NamedTuple):
    """The y of one point. A list of parameters that has one has all of that curve's, in order."""

    curve: str  # the name of the variable or element
    place: int

    def __str__(self) -> str:
        return f"{self.curve} point {self.place + 1}"


Parameter: TypeAlias = str | CurvePoint
Equations: TypeAlias = Mapping[Variable, Expression]

_POINT = re.compile(r"(.+?)[\s_]+point[\s_]+(\d+)\s*", re.IGNORECASE)


def parameters_in(trials: Trials, key: Key) -> list[Parameter]:
    """Each number that a key stands for: its elements, the points of its curves, or one point."""
    try:
        variable, position = locate(trials.model, key)
    except StockflowError:
        if not (isinstance(key, str) and (match := _POINT.fullmatch(key))):
            raise
        return _numbered_points(trials, match[1], int(match[2]))
    equation = _equation(trials, variable.full_name)
    is_one_curve = isinstance(equation, Lookup) and not isinstance(variable, Stock)
    found: list[Parameter] = []
    for name in [variable.full_name] if is_one_curve and position is None else elements_of(trials.model, key):
        if isinstance(curve := _equation(trials, name), Lookup) and not isinstance(variable, Stock):
            found += [CurvePoint(name, place) for place in range(len(curve.graph.y))]
        else:
            found.append(name)
    return found


def curves_among(
    trials: Trials, parameters: Sequence[Parameter], replaced: Equations | None = None
) -> dict[int, tuple[str, Lookup]]:
    """Each curve with its name, by the place of its first point. `replaced` stands in for the trials' overrides."""
    firsts = {at: each.curve for at, each in enumerate(parameters) if isinstance(each, CurvePoint) and not each.place}
    found = ((at, name, _equation(trials, name, replaced)) for at, name in firsts.items())
    return {at: (name, curve) for at, name, curve in found if isinstance(curve, Lookup)}


def constants_at(parameters: Sequence[Parameter], point: State) -> dict[str, float]:
    """As overrides, without the points of curves."""
    return {name: value for name, value in zip(parameters, point.tolist(), strict=True) if isinstance(name, str)}


def curves_at(trials: Trials, parameters: Sequence[Parameter], point: State) -> dict[str, Any]:
    """As overrides."""
    return {
        name: Lookup(GraphicalFunction(old.graph.x, point[at : at + len(old.graph.x)], old.graph.kind), old.input)
        for at, (name, old) in curves_among(trials, parameters).items()
    }


def present_values(trials: Trials, parameters: Sequence[Parameter]) -> State:
    given = given_values(trials.simulation(), [name for name in parameters if isinstance(name, str)])
    point = np.array([given[name] if isinstance(name, str) else np.nan for name in parameters], float)
    for at, (_, curve) in curves_among(trials, parameters).items():
        point[at : at + len(curve.graph.y)] = curve.graph.y
    return point


def _numbered_points(trials: Trials, curve: str, number: int) -> list[Parameter]:
    """There is one for each element of an array of curves."""
    points = [each for each in parameters_in(trials, curve) if isinstance(each, CurvePoint)]
    if found := list[Parameter](each for each in points if each.place == number - 1):
        return found
    count = max((each.place + 1 for each in points), default=0)
    cause = f"its points are numbered from 1 to {count}" if count else "it is not a graphical function"
    raise UnknownNameError(f'{trials.label}: "{curve}" has no point {number}, as {cause}')


def _equation(trials: Trials, name: str, replaced: Equations | None = None) -> Expression | None:
    variable, position = locate(trials.model, name)
    given = equations_under(read_overrides(trials.model, trials.overrides)) if replaced is None else replaced
    whole = given.get(variable, internal.definition(variable))
    return part_at(whole, position) if position is not None and isinstance(whole, ByElement) else whole
