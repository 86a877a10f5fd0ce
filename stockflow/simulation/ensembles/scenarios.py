"""Named scenarios, from a dict or a table."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from stockflow.data.cases import cases_of
from stockflow.data.inputs import gather
from stockflow.data.readings import Readings, read
from stockflow.errors import ModelError, StockflowError
from stockflow.expand.edits import Edits
from stockflow.expand.flatten import flatten
from stockflow.formats.equations import parsed
from stockflow.formats.tables.layouts import is_table, layouts_in
from stockflow.formats.tables.overrides import by_name, changes_in
from stockflow.simulation.overrides import resolved
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Expression, Number, Text
from stockflow.structure.expressions import Values
from stockflow.structure.modules import Variable


def read_scenarios(model: Blueprint, scenarios: Any, varied: Container[str]) -> dict[str, dict[str, Any]]:
    if scenarios is None:
        return {}
    if not isinstance(scenarios, dict) and is_table(scenarios):
        scenarios = _from_table(model, scenarios)
    if not isinstance(scenarios, Mapping) or not scenarios:
        example = '{"usual": {}, "lockdown": {"contact rate": 0.1}}'
        raise StockflowError(f"scenarios must be a table, or a dict such as {example}, not {scenarios!r:.80}")
    cases = {}
    for name, overrides in scenarios.items():
        try:
            cases[str(name)] = resolved(model, overrides)
        except StockflowError as error:
            raise StockflowError(f'scenario "{name}": {error}') from None
        for both in (key for key in cases[str(name)] if key in varied):
            raise StockflowError(f'{internal.label(model)}: "{both}" is both varied and set by scenario "{name}"')
    return cases


def _from_table(model: Blueprint, source: Any) -> dict[str, dict[str, Any]]:
    """A blank keeps the model's own value."""
    scenarios: dict[str, dict[str, Any]] = {}
    for layout in layouts_in(model, source, "cases"):
        names, of_row = cases_of(layout, are_named=True)
        readings = [read(layout, line, takes_equations=True) for line in layout.lines]
        _check_equations(model, readings)
        for number, name in enumerate(names):
            own = [part.where(np.flatnonzero(of_row[part.rows] == number)) for part in readings]
            overrides = by_name(changes_in(layout, gather(layout, own, {})))
            scenarios.setdefault(str(name), {}).update({key: _plain(value) for key, value in overrides.items()})
        layout.warn()
    return scenarios


def _check_equations(model: Blueprint, readings: list[Readings]) -> None:
    """Checked here, while an error can still be traced to its cell."""
    for part in readings:
        for text, row in {text: row for row, text in part.equations.items() if isinstance(text, str)}.items():
            if (fault := _fault_in(model, part.target.variable, text)) is not None:
                cause = f'"{text:.60}" is neither a number nor an equation of the model'
                raise StockflowError(f"{part.line.column.place_of(row)}: {cause}: {fault}")


def _fault_in(model: Blueprint, variable: Variable, text: str) -> str | None:
    """A circular definition does not count, since the scenario's other cells may break the circle."""
    try:
        flatten(model, "euler", Edits({variable: parsed(Text(text))}))
    except ModelError as error:
        return next((finding.message for finding in error.findings if finding.variable == variable.full_name), None)
    except StockflowError as error:
        return str(error)
    return None


def _plain(equation: Expression) -> Any:
    if isinstance(equation, Number | Values):
        return equation.value if isinstance(equation, Number) else equation.array
    return equation.source if isinstance(equation, Text) else equation
