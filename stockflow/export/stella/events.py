"""Flows in place of events, which STELLA lacks.

A row at the time of an event shows the values after it, so the flow acts in the step before. Converters look one step
ahead by Euler's method, apply the events to what they find, and the flow makes up the difference. That is exact under
Euler's method unless an event reads something with a memory of its own. Both models are run to tell how close it is.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable

import numpy as np

from stockflow.data.calendar import MONTH, Calendar, seconds_in
from stockflow.errors import StockflowError, StockflowWarning
from stockflow.expand.constants import constant_value
from stockflow.formats.equations import parsed
from stockflow.formats.references import mentioned, nodes_of, variable_of
from stockflow.formats.xmile.schema import STELLA_METHODS
from stockflow.names import canonical
from stockflow.simulation.serialization import copy_sharing_functions
from stockflow.simulation.stepping import Simulation
from stockflow.stocks.junctions import meeting_axes
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.core import Call, Dims, Expression, Number, Text, walk
from stockflow.structure.expressions import ByElement, Name, rewrite
from stockflow.structure.functions import DT, STARTTIME, TIME, floor, maximum, minimum, previous, pulse, where
from stockflow.structure.graphical import GraphicalFunction
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable
from stockflow.structure.numbering import ordinal

_SLACK = DT * 1e-7  # as in a run, times this close count as equal
_MOST_LISTED = 8  # more times than this go in a graphical function
_SAME = 1e-9  # of a stock's greatest size


def with_flows_for_events(source: Blueprint, notes: list[str]) -> Blueprint:
    """A copy without events. If its numbers differ, `notes` is told by how much."""
    subject = ", ".join(map(internal.title, source.events.values()))
    with warnings.catch_warnings(action="ignore", category=StockflowWarning):
        try:
            wanted = Simulation(source, None, {"seed": 0}).run()
        except StockflowError as error:
            raise StockflowError(f"cannot write {subject} as flows, since the model does not run:\n{error}") from None
        model = copy_sharing_functions(source)
        at_start = set(wanted.events["event"][wanted.events["time"] == internal.clock(source).labels(wanted.time)[0]])
        try:
            _replace_events(model, at_start)
            method = model.method if model.method in STELLA_METHODS else "rk4"
            found = Simulation(model, None, {"seed": 0, "method": method}).run()
        except StockflowError as error:
            raise StockflowError(f"{internal.label(source)}: cannot write {subject} as flows:\n{error}") from None
    rows = min(len(wanted.time), len(found.time))
    gaps = {
        name: _gap(wanted[name][:rows], found[name][:rows]) for name in (s.full_name for s in internal.stocks(source))
    }
    if gaps[worst := max(gaps, key=gaps.__getitem__)] > _SAME:
        percent = float(f"{100 * gaps[worst]:.2g}")
        notes.append(
            f'STELLA has no events, so flows that last one step stand for {subject}. "{worst}" then differs by up to '
            f"{percent:g}% of its greatest size. Euler's method with a smaller DT usually brings them closer"
        )
    return model


def _gap(wanted: np.ndarray, found: np.ndarray) -> float:
    wanted, found = np.nan_to_num(wanted), np.nan_to_num(found)
    sizes = abs(wanted).max(axis=0)  # of each element, as a small one matters as much as a large one
    return float((abs(found - wanted).max(axis=0) / np.where(sizes > 0, sizes, sizes.max() or 1)).max())


def _replace_events(model: Blueprint, at_start: set[str]) -> None:
    """The events that fire at the start go into initial values."""
    events = list(model.events.values())
    internal.contents(model).events = ()
    start = _Moment(model, "at start", TIME, _initial_value)
    for event in (event for event in events if event.full_name in at_start):
        start.apply(event, _due_between(event, start, STARTTIME - _SLACK))
    ahead = _Moment(model, "next", TIME + DT, _one_step_on)
    changes = []
    for event in events:
        when = internal.trigger(event).when
        due = _due_between(event, ahead, TIME + _SLACK) if when is None else _turning_true(event, when, ahead)
        changes += [(event, *change) for change in ahead.apply(event, due)]
    for event, stock, change in changes:
        rate = change / DT if model.method == "euler" else pulse(change, STARTTIME, DT)  # a pulse holds through a step
        stock.module.flow(_free_name(stock.module, f"{event.name} of {stock.name}"), rate, target=stock, doc=event.doc)
    for variable, value in start.set.items():
        variable.equation = value


class _Moment:
    """The model at another time, as converters: first its stocks before any event, and then after each in turn."""

    def __init__(self, model: Blueprint, word: str, time: Expression, before: Callable[[Stock], Expression]) -> None:
        self.model, self.word, self.time, self.before = model, word, time, before
        self.set: dict[Variable, Variable] = {}  # the converter for each stock that events have set so far
        self._stocks: dict[Variable, Variable] = {}
        self._others: dict[Variable, Variable] = {}  # until the next event

    def apply(self, event: Event, due: Expression) -> list[tuple[Stock, Expression]]:
        """Each stock that it sets, with how much that changes."""
        new: dict[Variable, Expression] = {}
        for each in internal.assignments(event):
            stock, is_chosen = internal.origin(each.stock), due
            for dim, pick in zip(stock.dims, each.picks, strict=True):
                if pick is not None:
                    is_chosen = is_chosen & (ordinal(dim) == internal.elements(dim).start + pick)
            value = self.of(each.value, event.module, stock)
            if isinstance(value, ByElement) or event.module is not stock.module:
                dims = each.dims if isinstance(value, ByElement) else stock.dims
                value = _helper(event.module, f"new {stock.name} in {event.name}", value, dims)
            value = maximum(0, value) if getattr(stock, "non_negative", False) is True else value
            new[stock] = where(is_chosen, value, new.get(stock, self._variable(stock)))
        changes = []
        for stock, value in new.items():
            assert isinstance(stock, Stock)
            after = _helper(stock.module, f"{stock.name} {self.word} after {event.name}", value, stock.dims)
            changes.append((stock, after - self._variable(stock)))
            self.set[stock] = self._stocks[stock] = after
        self._others = {}
        return changes

    def of(self, equation: Expression, module: Module, owner: Variable | None = None) -> Expression:
        """An equation that reads this moment. It is the equation itself if nothing in it differs."""
        read, differs = set(nodes_of(equation, module)), False

        def change(node: Expression) -> Expression:
            nonlocal differs
            if isinstance(node, Text):
                return rewrite(parsed(node), change)
            new = self._node(node, module, owner) if node in read or isinstance(node, Call) else node
            differs |= new is not node
            return new

        rewritten = rewrite(equation, change)
        return rewritten if differs else equation

    def _node(self, node: Expression, module: Module, owner: Variable | None) -> Expression:
        word = node.function if isinstance(node, Call) else canonical(str(node)) if isinstance(node, Name) else ""
        variable = None if isinstance(node, Call) else variable_of(node, module)
        if (variable := owner if variable is None and word == "self" else variable) is not None:
            if (twin := self._variable(variable)) is variable:
                return node
            return twin if node is variable else Name((twin.name,), scope=twin.module, dims=node.dims)
        if self.time is TIME or word == "date" or word not in ("time", *ARITHMETIC):
            return node
        numbers = (part.value if isinstance(part, Number) else part for part in internal.children(node))
        return self.time if word == "time" else ARITHMETIC[word](internal.clock(self.model), self.time, *numbers)

    def _variable(self, variable: Variable) -> Variable:
        real = internal.origin(variable)
        known = self._stocks if isinstance(real, Stock) else self._others
        if real not in known:
            known[real], equation = real, real.equation  # an equation may lead back to itself, through a delay
            if isinstance(real, Stock):
                equation = self.before(real)
            elif equation is not None and not (isinstance(real, Flow) and (real.leak or internal.driver(real))):
                equation = self.of(equation, real.module)
            if equation is not None and (isinstance(real, Stock) or equation is not real.equation):
                is_one_way = isinstance(real, Flow) and real.non_negative and not isinstance(equation, ByElement)
                equation = maximum(0, equation) if is_one_way else equation
                known[real] = _helper(real.module, f"{real.name} {self.word}", equation, real.dims)
        return variable if known[real] is real else known[real]


def _initial_value(stock: Stock) -> Expression:
    assert stock.equation is not None
    return stock.equation


def _one_step_on(stock: Stock) -> Expression:
    def total(flow: Flow, *, is_inflow: bool) -> Expression:
        rate: Expression = flow
        if is_inflow and flow.multiplier is not None:
            rate = flow * _helper(flow.module, f"{flow.name} multiplier", flow.multiplier, flow.dims)
        others = set(range(len(flow.dims))) - set(meeting_axes(stock.dims, flow.dims, is_inflow=is_inflow))
        return rate.sum(axis=tuple(sorted(others))) if others else rate

    rates = [total(flow, is_inflow=True) for flow in stock.inflows]
    net = sum(rates[1:], rates[0]) if rates else Number(0)
    for flow in stock.outflows:
        net = (
            net - total(flow, is_inflow=False)
            if rates or flow is not stock.outflows[0]
            else -total(flow, is_inflow=False)
        )
    return stock + DT * net if stock.inflows or stock.outflows else stock


def _turning_true(event: Event, condition: Expression, moment: _Moment) -> Expression:
    """Under RK4 the look ahead may not foresee that the condition turns true. The event then comes a step late."""
    dims = _axes(event)
    foreseen = _helper(event.module, f"{event.name} condition next", moment.of(condition, event.module), dims)
    now = _helper(event.module, f"{event.name} condition", condition, dims)
    return _helper(event.module, f"{event.name} due", foreseen & ~(now & previous(foreseen, 1)), dims)


def _due_between(event: Event, moment: _Moment, after: Expression) -> Expression:
    """Whether one of its times is later than `after`, and no later than the moment."""
    count, name = _counter(event, moment.model), f"{event.name} due" + " at start" * (moment.time is TIME)
    return _helper(event.module, name, count(moment.time + _SLACK) > count(after), _axes(event))


def _counter(event: Event, model: Blueprint) -> Callable[[Expression], Expression]:
    """A function that gives the number of firings up to a time."""

    def number(time: Expression) -> float:
        def resolved(node: Expression) -> Expression:
            return node if (variable := variable_of(node, event.module)) is None else variable

        return constant_value(model, rewrite(parsed(time), resolved))[0]

    trigger, clock = internal.trigger(event), internal.clock(model)
    first, every, last, times = trigger.first, trigger.every, trigger.last, list(trigger.at or ())
    first = STARTTIME if first is None else first
    if trigger.in_months and isinstance(every, Number) and clock.calendar is not None:
        start = model.start if first is STARTTIME else number(first)
        end = model.stop if last is None else min(model.stop, number(last))
        dates = Calendar(clock.calendar.instant_at(start), every.value * MONTH)
        later = (clock.calendar.time_at(dates.instant_at(count)) for count in itertools.count())
        times = [Number(float(time)) for time in itertools.takewhile(lambda time: time <= end, later)]
    elif every is not None:
        gap = every * (MONTH / (seconds_in(clock.unit) or 1)) if trigger.in_months else every
        return lambda time: maximum(
            0, floor(((time if last is None else minimum(time, last + _SLACK)) - first) / gap) + 1
        )
    if len(times) > _MOST_LISTED and not any(mentioned(time, event.module) for time in times):
        numbers = sorted(set(map(number, times)))
        return GraphicalFunction([numbers[0] - 1, *numbers], range(len(numbers) + 1), "discrete")
    axes = set(_axes(event))

    def reached(time: Expression, now: Expression) -> Expression:
        named = variable_of(parsed(time), event.module)
        test = where((time if named is None else named) <= now, 1, 0)
        return test.sum(*listed) if (listed := [dim for dim in test.dims if dim not in axes]) else test

    return lambda now: sum((reached(time, now) for time in times[1:]), reached(times[0], now)) if times else Number(0)


def _axes(event: Event) -> Dims:
    """The dimensions along which it may fire element by element."""
    equations = [equation for _, equation in internal.trigger(event).equations()]
    is_text = any(isinstance(node, Text | Name) for equation in equations for node in walk(equation))
    arrays = [*equations, *(read for each in equations if is_text for read in mentioned(each, event.module))]
    used, (one, *others) = {dim for array in arrays for dim in array.dims}, internal.assignments(event)
    return tuple(dim for dim in one.dims if dim in used and all(dim in set(other.dims) for other in others))


def _helper(module: Module, name: str, equation: Expression, dims: Dims) -> Variable:
    return module.converter(_free_name(module, name), equation, dims=dims)


def _free_name(module: Module, wanted: str) -> str:
    names = itertools.chain([wanted], (f"{wanted} {number}" for number in itertools.count(2)))
    return next(name for name in names if name not in module)
