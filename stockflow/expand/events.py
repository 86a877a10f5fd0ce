"""Translating a model's events. `network/events.py` says how they fire."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from stockflow.data.calendar import MONTH, seconds_in
from stockflow.data.scope import describe, occurrences
from stockflow.errors import EquationError, Finding
from stockflow.expand.amounts import row_amounts
from stockflow.expand.definitions import Builder
from stockflow.expand.translate import Translator
from stockflow.network import events, timetables
from stockflow.network.arrays import Array
from stockflow.network.equations import EVENT, Equation, Network
from stockflow.network.site import Site
from stockflow.program.arithmetic import is_nan
from stockflow.program.clock import HALT, LAST_STEP, START, STEP, TIME
from stockflow.program.terms import (
    Buffer,
    Const,
    Op,
    Read,
    Role,
    Term,
    equal,
    minimum,
    postorder,
    select,
    term,
    transform,
)
from stockflow.stocks.non_negative import guarded_elements
from stockflow.structure import internal
from stockflow.structure.assignments import Assignment
from stockflow.structure.calendar_functions import model_times
from stockflow.structure.core import Dims, Expression, walk
from stockflow.structure.dimensions import same_dims
from stockflow.structure.expressions import ByElement
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Event, Stock, Variable
from stockflow.structure.traversal import children_first

_ROUNDING = 1e-9  # of a stock: an event may take this much more than there is without a warning
_NEVER_FIRED = (
    "it has still not fired. Its condition was true from the start, and it fires only as that turns from false to "
    "true. To have it fire at once, add a test that TIME > STARTTIME to the condition"
)
_NEVER_EQUAL = (
    "it never fired. Its condition tests a changing value for equality, which that value can pass without meeting. "
    "Use >= or <=, or at= for a time"
)
_LOGIC = ("and", "or", "number")


def add_events(root: Builder) -> None:
    compilation = root.compilation
    for event in compilation.model.events.values():
        checks, sought = compilation.network.checks, compilation.network.sought
        earlier = len(checks), len(sought)
        with compilation.reporting(internal.title(event)):
            _Translation(root, event).add()
        for check in checks[earlier[0] :]:
            check.subject = internal.title(event)
        for search in sought[earlier[1] :]:
            search.subject = internal.title(event)


class _Translation:
    def __init__(self, root: Builder, event: Event) -> None:
        self.root, self.event, self.trigger = root, event, internal.trigger(event)
        self.assignments = list(_on_real_stocks(event))
        self.firings: list[float] | None = None  # the listed times in order, if they are plain numbers
        self.number = term(0)  # the place among them of the one that is due
        self.site = Site(root.compilation.network, EVENT + event.full_name, None)  # later, along the trigger's axes

    def add(self) -> None:
        given = [(field, self._array(equation)) for field, equation in self.trigger.equations()]
        own = self._axes(given)
        site = self.site = self.site.over(self.root.compilation.indices_of(own))
        terms: dict[str, list[Term]] = defaultdict(list)
        for field, array in given:
            terms[field] += self._along(own, array)
        if self.trigger.when is None:
            _require_constant(site.network, terms)
            fired, self.number, time = events.next_firing(site, self._timetable(terms))
            known = [time.value for time in terms["at"] if isinstance(time, Const) and not math.isnan(time.value)]
            self.firings = sorted(known) if self.trigger.at is not None and len(known) == len(terms["at"]) else None
            events.on_schedule(site, self.event.full_name, fired, time, list(self._sets(time)))
            return
        [condition] = terms["when"]
        is_waiting = site.memory((condition < 0) | (condition > 0))
        has_ended, notes = (STEP >= LAST_STEP) | (HALT > 0), [Equation(is_waiting, term(0))]
        site.warn_if(is_waiting & has_ended, _NEVER_FIRED, {})
        if _awaits_equality(site.network, condition):
            is_unmet = site.memory(equal(condition, 0))
            site.warn_if(is_unmet & has_ended, _NEVER_EQUAL, {})
            notes.append(Equation(is_unmet, term(0)))
        events.on_condition(site, self.event.full_name, condition, [*self._sets(TIME), *notes])

    def _array(self, equation: Expression) -> Array:
        array = Translator(self.root, self.event.module, self.site, ()).array_argument(equation)
        if not array.is_whole:
            raise EquationError(f"{equation} spans only a part of an array. Use the whole array, or one element")
        return array

    def _axes(self, given: list[tuple[str, Array]]) -> Dims:
        """Those along which it fires element by element. Along any other, an array in `at` is a list of times."""
        own = {}
        for field, array in given:
            for axis in occurrences(array.dims):
                lacking = [each for each in self.assignments if axis not in set(occurrences(each.dims))]
                if not lacking:
                    own[axis] = axis[0]
                elif field != "at":
                    name, dim = lacking[0].stock.full_name + lacking[0].subscript, axis[0].name
                    raise EquationError(
                        f"mismatched dimensions: {field}= has {describe(array.dims)}, so it fires element by element, "
                        f'but "{name}" has {describe(lacking[0].dims)}',
                        hint=f'Give that stock the dimension "{dim}", or in {field}= pick one element or take the max.',
                    )
        return tuple(own.values())

    def _along(self, own: Dims, array: Array) -> Iterator[Term]:
        """The array at the event's current element, for each element along its other axes."""
        indices = dict(zip(occurrences(own), self.site.indices, strict=True))
        places = ([indices[axis]] if axis in indices else range(axis[0].size) for axis in occurrences(array.dims))
        return itertools.starmap(array.at, itertools.product(*places))

    def _timetable(self, terms: dict[str, list[Term]]) -> timetables.Timetable:
        site, clock = self.site, self.site.network.clock
        for field in ("at", "first", "last"):
            for time in (time for time in terms[field] if not isinstance(time, Const) or math.isnan(time.value)):
                site.warn_if(is_nan(time), f"a time in {field}= is NaN, so it is never reached", {})
        if self.trigger.at is not None:
            return timetables.listed(site, terms["at"])
        [every], [first], last = terms["every"], terms["first"] or [START], next(iter(terms["last"]), None)
        if self.trigger.in_months:
            assert isinstance(every, Const)
            if clock.calendar is not None:
                return timetables.monthly(clock.calendar, first, every.value, last)
            if (unit := seconds_in(clock.unit)) is None:
                raise EquationError('every= is a duration, so the model needs a time_unit such as "day"')
            every = term(every.value * MONTH / unit)
        if not isinstance(every, Const):
            site.warn_if(~(every > 0), "every= is {every:g}, so it never fires. It must be above 0", {"every": every})
        elif not every.value > 0:
            raise EquationError(f"every= must be a length of time above 0, not {every.value:g}")
        return timetables.regular(first, every, last)

    def _sets(self, due: Term) -> Iterator[Equation]:
        compilation = self.root.compilation
        for number, assignment in enumerate(self.assignments):
            stock, indices = assignment.stock, compilation.indices_of(assignment.dims)
            site = Site(compilation.network, f"{self.site.name}:{number}", None, indices)
            value = self._new_value(site, assignment, due)
            target = self.root.cells[stock].buffer[_positions(assignment, indices)]
            assert isinstance(stock, Stock)
            yield from _not_below_zero(site, stock, target, value) if stock.non_negative else [Equation(target, value)]
            compilation.deferred.append((stock, partial(self._require_unmarked, stock)))

    def _new_value(self, site: Site, assignment: Assignment[Variable], due: Term) -> Term:
        if not isinstance(assignment.value, ByElement):
            return self._translated(site, assignment, site.indices, assignment.value, due)
        new = site.cell(Role.COMPUTED, "new")
        for position, part in assignment.value.equations.items():
            own, time = Site(site.network, f"{site.name}{list(position)}", None), Array(due, site.indices).at(*position)
            site.define(new.at(*position), self._translated(own, assignment, map(term, position), part, time))
        return new

    def _caution(self, cause: str) -> None:
        message = f"{internal.label(self.root.compilation.model)}: {internal.title(self.event)}: {cause}"
        self.site.network.cautions[Finding(message, None, "warning")] = None

    def _require_unmarked(self, stock: Stock) -> None:
        if self.root.tracing.follows(stock):
            raise EquationError(
                f"{internal.title(self.event)} sets it, but time stamps and attributes are followed only through "
                "flows. Use a flow with PULSE instead"
            )

    def _translated(
        self, site: Site, assignment: Assignment[Variable], free: Iterable[Term], equation: Expression, due: Term
    ) -> Term:
        """A time series is read at the time that the event was due, so a table of doses needs no particular DT."""
        stock = assignment.stock
        translator = Translator(self.root, self.event.module, site, _positions(assignment, free), stock)
        for node in walk(equation) if due is not TIME else ():
            if isinstance(node, Lookup) and model_times(node, site.network.clock) is not None:
                read = transform(translator.term(node), lambda part, copy: due if part is TIME else copy)
                if amounts := row_amounts(node, site.network.clock, self.firings, self._caution):
                    own = site.table(amounts)[self.number,]
                    read = select(is_nan(own), read, own) if any(map(math.isnan, amounts)) else own
                translator.done[node] = read
        try:
            return translator.term(equation)
        except EquationError as error:
            error.cause = f'in the new value of "{stock.full_name}": {error.cause}'
            raise


def _positions(assignment: Assignment[Variable], free: Iterable[Term]) -> tuple[Term, ...]:
    """Along each axis of the stock, given those along the axes on which no element is picked."""
    rest = iter(free)
    return tuple(next(rest) if pick is None else term(pick) for pick in assignment.picks)


def _on_real_stocks(event: Event) -> Iterator[Assignment[Variable]]:
    """An input stands for the stock that it is connected to."""
    found: list[Assignment[Variable]] = []
    for given in internal.assignments(event):
        internal.require_settable(stock := internal.origin(given.stock))
        if internal.contents(stock.module).root is not internal.contents(event.module).root:
            raise EquationError(f"{internal.title(stock)} belongs to another model or to a template")
        if not same_dims(stock.dims, given.stock.dims):
            theirs = f"{internal.title(stock)}, which it stands for, has {describe(stock.dims)}"
            raise EquationError(
                f'mismatched dimensions: "{given.stock.full_name}" has {describe(given.stock.dims)}, but {theirs}'
            )
        real = Assignment(stock, given.picks, given.value)
        if any(map(real.overlaps, found)):
            raise EquationError(f'it sets "{stock.full_name}{real.subscript}" twice')
        found.append(real)
        yield real


def _not_below_zero(site: Site, stock: Stock, target: Read, value: Term) -> list[Equation]:
    """The warning matters where the event also adds to another stock what it could not take from this one."""
    is_short = value < 0
    if isinstance(guarded := guarded_elements(stock), np.ndarray):
        is_short &= site.table(guarded)[target.operands]
    first = site.memory(math.inf)
    name = stock.full_name.replace("{", "{{").replace("}", "}}")
    message = f'it would take "{name}" below 0, and sets it to 0. To take only what there is, use sf.minimum'
    site.warn_if(first < math.inf, message, {"time": first})
    is_marked = is_short & (value < -_ROUNDING * abs(target))
    return [
        Equation(target, select(is_short, 0, value)),
        Equation(first, select(is_marked, minimum(first, TIME), first)),
    ]


def _formulas_by_buffer(network: Network) -> dict[Buffer, list[Equation]]:
    formulas: dict[Buffer, list[Equation]] = defaultdict(list)
    for formula in network.formulas:
        formulas[formula.target.buffer].append(formula)
    return formulas


def _upstream(formulas: dict[Buffer, list[Equation]], terms: Iterable[Term]) -> Iterator[Buffer]:
    def causes(buffer: Buffer) -> list[Buffer]:
        return [read.buffer for formula in formulas[buffer] for read, _ in formula.reads]

    read = {node.buffer for each in terms for node in postorder(each) if isinstance(node, Read)}
    return (cause for buffer in read for cause in children_first(buffer, causes))


def _awaits_equality(network: Network, condition: Term) -> bool:
    """Whether it, or a converter that it names, tests for equality something that moves with the time or a flow."""
    formulas = _formulas_by_buffer(network)
    rates = (rate for rate in network.rates if not isinstance(rate.value, Const) or rate.value.value)
    moving = {TIME.buffer, *(rate.target.buffer for rate in rates)}

    def parts(test: Term) -> Sequence[Term]:
        if isinstance(test, Read):
            return [formula.value for formula in formulas[test.buffer]]
        return test.operands if isinstance(test, Op) and test.name in _LOGIC else ()

    equalities = (test for test in children_first(condition, parts) if isinstance(test, Op) and test.name == "==")
    return not moving.isdisjoint(_upstream(formulas, equalities))


def _require_constant(network: Network, terms: dict[str, list[Term]]) -> None:
    """A timetable that moved during the run would skip some firings and repeat others."""
    formulas = _formulas_by_buffer(network)
    changing = {equation.target.buffer for equation in network.updates + network.records}
    for field, times in terms.items():
        if any(cause in changing or cause.role in (Role.LEVEL, Role.CLOCK) for cause in _upstream(formulas, times)):
            raise EquationError(
                f"{field}= must stay the same through a run, but it depends on a stock, the time or a random draw",
                hint="Use when= with a condition on TIME, or sf.initial(...) for its value at the start.",
            )
