"""Why a variable has the value that it has now."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stockflow.data.calendar import spelled
from stockflow.export.readable import equation_text, event_text, expression_text
from stockflow.formats.references import causes, event_links, mentioned
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import locate
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import INSTANT
from stockflow.structure.core import Expression
from stockflow.structure.dimensions import element_label, same_dims
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable

_MOST_NUMBERS = 8


@dataclass(frozen=True)
class Reading:
    name: str
    kind: str
    value: str  # empty where there is none: a bare table, or no run
    units: str


@dataclass(frozen=True)
class Explanation:
    """All plain text, so `dataclasses.asdict` gives JSON."""

    variable: Reading
    doc: str
    equation: str  # several lines for a stock, or for an array defined by element
    override: str  # what stands in for the equation in this run, if anything
    causes: list[Reading]
    uses: list[Reading]


def explain(model: Blueprint, simulation: Simulation | None, name: str) -> Explanation:
    variable, position = locate(model, name)

    def read(other: Variable) -> Reading:
        is_aligned = position is not None and same_dims(other.dims, variable.dims)
        key = other.full_name + (element_label(other.dims, position or ()) if is_aligned else "")
        value = number_text(simulation[key]) if simulation is not None and key in simulation else ""
        return Reading(key, other.kind, value, other.units)

    driver = internal.driver(variable) if isinstance(variable, Flow) else None
    override, overridden_causes = _override(simulation, variable)
    return Explanation(
        read(variable),
        variable.doc,
        _equation(variable) if driver is None else f"set by {internal.title(driver)}",
        override,
        [read(cause) for cause in dict.fromkeys([*overridden_causes, *_inputs(variable, driver)])],
        [read(other) for other in _uses(model, internal.contents(model).revision).get(variable, ())],
    )


def number_text(value: float | np.ndarray) -> str:
    """A value in a few digits; a long array by its ends and its sum."""
    numbers = [f"{number:.6g}" for number in np.ravel(value)[:_MOST_NUMBERS]]
    if np.ndim(value) == 0:
        return numbers[0]
    more = f", ...] ({np.size(value)} values, sum {np.sum(value):.6g})" if np.size(value) > _MOST_NUMBERS else "]"
    return f"[{', '.join(numbers)}{more}"


@lru_cache(maxsize=4)
def _uses(model: Blueprint, revision: int) -> dict[Variable, list[Variable]]:
    uses: dict[Variable, list[Variable]] = {}
    drivers: dict[Variable, Stock] = {
        flow: stock for stock in internal.stocks(model) for flow in internal.driven_flows(stock)
    }
    for variable in model.variables:
        direct = [] if variable.connected_to is not None else _inputs(variable, drivers.get(variable))
        for cause in dict.fromkeys([*direct, *map(internal.origin, direct)]):  # look through module inputs
            uses.setdefault(cause, []).append(variable)
    return uses


def _inputs(variable: Variable, driver: Stock | None) -> list[Variable]:
    if driver is not None:
        return [driver]
    if isinstance(variable, Stock) and variable.connected_to is None:
        links = (link for event in _events_that_set(variable) for link in event_links(event))
        by_events = (cause for cause, stock in links if internal.origin(stock) is variable and cause is not stock)
        return [*variable.inflows, *variable.outflows, *causes(variable), *by_events]
    return causes(variable)


def _events_that_set(stock: Stock) -> list[Event]:
    events = internal.contents(stock.module).root.events.values()
    return [event for event in events if stock in set(map(internal.origin, internal.stocks_set(event)))]


def _equation(variable: Variable) -> str:
    if variable.connected_to is not None:
        return equation_text(variable)
    lines = ["" if (definition := internal.definition(variable)) is None else _text(definition, variable.module)]
    if isinstance(variable, Stock):
        signed = [("+", flow) for flow in variable.inflows] + [("-", flow) for flow in variable.outflows]
        net = " ".join(f"{sign} {expression_text(flow, variable.module)}" for sign, flow in signed)
        lines = [f"rate of change: {net.removeprefix('+ ') or 0}", f"initial value: {lines[0]}"]
        lines += [f"{internal.title(event)}, {event_text(event)}" for event in _events_that_set(variable)]
    for field, equation in internal.equations(variable):
        if field != "equation":
            lines.append(f"{field.replace('_', ' ')}: {_text(equation, variable.module)}")
    if signs := getattr(variable, "non_negative", False):
        lines.append("(non-negative in some elements)" if isinstance(signs, dict) else "(non-negative)")
    if getattr(variable, "time_stamp", False):
        lines.append("(time-stamped)")
    return "\n".join(filter(None, lines))


def _text(equation: Expression, module: Module) -> str:
    """A dated series is read at a count of seconds, which would mean nothing to the reader."""
    if isinstance(equation, Lookup) and str(equation.input) == str(INSTANT):
        dates = equation.graph.x
        span = f"{len(dates):,} values,\nfrom {spelled(dates[0])} to" if len(dates) > 1 else "one value on"
        return f"a dated series of {span} {spelled(dates[-1])}"
    return expression_text(equation, module).replace(f"GRAPH({INSTANT})", "DATED_SERIES")


def _override(simulation: Simulation | None, variable: Variable) -> tuple[str, list[Variable]]:
    """The latest override of a variable in words, and the variables that it reads."""
    if simulation is None:
        return "", []
    run = run_of(simulation)
    made = [(None, override) for override in run.overrides] + [change[:2] for change in run.interventions]
    for step, override in reversed(made):
        if override.variable is variable:
            when = "for this run" if step is None else f"at {internal.clock(run.model).named(run.specs.time_at(step))}"
            text = f"{override.name} was set to {_text(override.equation, variable.module)} {when}"
            return text, mentioned(override.equation, variable.module)
    return "", []
