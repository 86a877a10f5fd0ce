"""What a document says of one variable or event: its equations, a note under them, and the tables that they need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from stockflow.data.scope import occurrences
from stockflow.document import maths
from stockflow.document.blocks import Block, Equation, Paragraph, code, paragraphs
from stockflow.document.curves import Curve, curve_of
from stockflow.document.indices import Index, Scope
from stockflow.document.line_breaking import Layout
from stockflow.document.maths import EQUALS, Fraction, Maths, Row, Scripts, Sign, Word, applied, numeral, upright
from stockflow.document.symbols import Symbols, name, spaced, units
from stockflow.document.tables import NumberArray, numbers_in
from stockflow.document.typesetting import Insets, Typesetter
from stockflow.errors import EquationError
from stockflow.export.inspection import variables_of
from stockflow.formats.equations import is_blank
from stockflow.stocks.junctions import meeting_axes
from stockflow.structure import internal
from stockflow.structure.core import Dims, Expression, Text
from stockflow.structure.dimensions import positions_of
from stockflow.structure.expressions import ByElement, Values
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable

Shape = Callable[[Maths], Maths]
_FLAGS = {
    "force_leak_fraction": "A leak's fraction applies to all that entered.",
    "discrete": "It is discrete: a whole time unit's inflow may enter in one step.",
    "fifo": "A new transit time changes the speed of all that it holds.",
    "batch_integrity": "It never splits a batch.",
    "one_at_a_time": "It takes at most one batch in a step.",
    "overflow": "It acts only while an earlier outflow of its queue is held back.",
    "time_stamp": "It stamps what passes with the time.",
}
_KINDS = {
    "conveyor": "A conveyor: what enters leaves one transit time later, to the nearest step.",
    "queue": "A queue: batches leave in the order in which they came, as there is room for them.",
    "oven": "An oven: it fills, holds its batch for the cook time, and releases it whole.",
}
_LEAKS = {
    False: "A leak from a conveyor: each cohort loses this fraction over its whole trip, equally at every step.",
    True: "A leak from a conveyor: the fraction is a rate per unit of time, of what remains.",
}
_SPREADS = {
    "even": "evenly along",
    "destination": "in proportion to what lies along",
    "distribution": "by its distribution along",
    "source": "as far as it had already come along",
}


@dataclass
class Entry:
    """Two entries are equal if they say the same, as those of the copies of a module do."""

    blocks: list[Block] = field(default_factory=list)
    arrays: list[NumberArray] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)


class Pipes:
    """The flows of each stock, including those that other modules attach to an input that stands for it."""

    def __init__(self, symbols: Symbols) -> None:
        self.inflows: dict[Variable, dict[Flow, None]] = defaultdict(dict)
        self.outflows: dict[Variable, dict[Flow, None]] = defaultdict(dict)
        self.drivers: dict[Variable, Variable] = {}
        self.exponential_leaks: set[Variable] = set()
        for listing in variables_of(symbols.model):
            if isinstance(listing, Stock):
                stock = internal.origin(listing)
                self.inflows[stock] |= dict.fromkeys(map(internal.carrier, listing.inflows))
                self.outflows[stock] |= dict.fromkeys(map(internal.carrier, listing.outflows))
                if stock.kind in _KINDS:
                    self.drivers |= {flow: stock for flow in self.outflows[stock] if flow.leak is None}
                if getattr(stock, "exponential_leak", False):
                    self.exponential_leaks.update(self.outflows[stock])


class EntryWriter:
    """It collects the entry of one variable, event, macro or stop condition of `module`."""

    def __init__(self, symbols: Symbols, module: Module, title: str, owner: Variable | None = None) -> None:
        self.symbols, self.module, self.title, self.owner = symbols, module, spaced(title), owner
        self._insets, self._entry = Insets(symbols, title), Entry()

    def typesetter(self, dims: Dims) -> Typesetter:
        return Typesetter(self.symbols, self._insets, self.module, dims, self.owner)

    def add(self, *blocks: Block) -> None:
        self._entry.blocks += blocks

    def state(self, head: Sequence[Maths], make: Callable[[Typesetter], Maths], dims: Dims, *given: Expression) -> None:
        """One equation, which is made from the `given` expressions. If they are faulty, they are shown as written."""
        typesetter = self.typesetter(dims)
        try:
            self.add(Equation(typesetter.layout.lines(head, make(typesetter))))
        except EquationError:
            self.add(Equation(Layout("", self.symbols.width).lines(head, upright("(this text, which cannot be read)"))))
            self.add(*(code(str(expression)) for expression in given))

    def define(
        self, head: Callable[[Scope], Maths], expression: Expression | None, dims: Dims, shape: Shape = lambda x: x
    ) -> None:
        """`head = expression`, once for the whole array or else once for each element."""
        parts: list[tuple[Scope, Expression | None]] = [(Scope.of(dims), expression)]
        if isinstance(expression, ByElement) and (array := numbers_in(expression)) is not None:
            parts = [(Scope.of(dims), Values(array, dims))]
        elif isinstance(expression, ByElement):
            parts = [(Scope.of(dims, at), expression.equations.get(at)) for at in positions_of(dims)]
        for scope, part in parts:
            if part is None or (isinstance(part, Text) and is_blank(part.source)):
                self.add(
                    Equation(Layout("", self.symbols.width).lines([head(scope), EQUALS], upright("(not yet defined)")))
                )
            else:
                self.equate([head(scope), EQUALS], part, dims, scope, shape)

    def equate(
        self, head: Sequence[Maths], expression: Expression, dims: Dims, scope: Scope, shape: Shape = lambda x: x
    ) -> None:
        self.state(head, lambda typesetter: shape(typesetter.formula(expression, scope)), dims, expression)

    def note(self, doc: str, *sentences: str) -> None:
        first, *rest = [str(part.text[0]) for part in paragraphs(doc)] or [""]
        texts = [" ".join(filter(None, (*sentences, first))), *rest]
        self.add(*(Paragraph((text,), is_note=True) for text in texts if text))

    def entry(self) -> Entry:
        for node in self._insets.arrays:
            heading = (self._insets.array(node), f" in {self.title}")
            self._entry.arrays.append(NumberArray.of(heading, node.dims, node.array))
        for curve, symbol in self._insets.curves.items():
            self._entry.curves.append(curve_of(curve, symbol, self.module, self.owner, self.symbols.model))
        return self._entry


def variable_entry(variable: Variable, symbols: Symbols, pipes: Pipes) -> Entry:
    writer, dims = EntryWriter(symbols, variable.module, variable.name, variable), variable.dims
    notes = [f"Units: {units(variable.units)}." if variable.units.casefold() not in ("", "dimensionless") else ""]

    def own(scope: Scope) -> Maths:
        return writer.typesetter(dims).variable(variable, scope)

    def property_of(label: str) -> Callable[[Scope], Maths]:
        return lambda scope: applied(spaced(label), own(scope))

    if isinstance(variable, Stock):
        _state_balance(writer, variable, pipes)
        start = Scripts(symbols.time, upright("start"))
        if not getattr(variable, "contents", ()) or isinstance(getattr(variable, "contents", ()), dict):
            writer.define(lambda scope: applied(own(scope), start), variable.equation, dims)
        notes += _stock_notes(variable, pipes)
    elif variable in pipes.drivers:
        stock = pipes.drivers[variable]
        outflow = applied(f"outflow of the {stock.kind}", symbols.variable(stock, variable.module))
        writer.state([own(Scope.of(dims)), EQUALS], lambda _: outflow, dims)
    elif isinstance(variable, Flow) and variable.leak is not None:
        writer.define(property_of("leak fraction"), variable.equation, dims)
        notes.append(_LEAKS[variable in pipes.exponential_leaks])
    elif _is_bare_table(variable):
        for at, curve in _parts(variable):
            writer.typesetter(dims).formula(curve, Scope.of(dims, at))
        symbol = Scripts(Word(symbols.curve), name(variable.name))
        writer.add(Paragraph((symbol, " is a curve that other equations read.")))
    else:
        is_one_way = isinstance(variable, Flow) and variable.non_negative
        writer.define(own, variable.equation, dims, _at_least_zero if is_one_way else lambda formula: formula)
    for option, expression in internal.equations(variable):
        if option != "equation":
            writer.define(property_of("initial value" if option == "initial" else option), expression, dims)
            symbols.used.add(f"option {option}")
    if isinstance(variable, Flow):
        notes += _flow_notes(variable)
    notes += [sentence for flag, sentence in _FLAGS.items() if getattr(variable, flag, False)]
    if variable.bounds is not None:
        notes.append(f"Range: {range_of(variable)}.")
    writer.note(variable.doc, *notes)
    return writer.entry()


def event_entry(event: Event, symbols: Symbols) -> Entry:
    writer, trigger = EntryWriter(symbols, event.module, event.name), internal.trigger(event)
    symbols.used.add("event")
    writer.add(Paragraph((f"The event “{spaced(event.name)}” acts",)))
    if trigger.at == ():
        writer.add(Paragraph(("at no time, since its list of times is empty.",)))
    elif trigger.at is not None:
        times, dims = trigger.at, trigger.at[0].dims

        def all_times(typesetter: Typesetter) -> Maths:
            return maths.listed([typesetter.formula(time, Scope.of(dims)) for time in times])

        writer.state([Sign("at", prefix=True), symbols.time, EQUALS], all_times, dims, *times)
    for option, expression in trigger.equations():
        dims, scope = expression.dims, Scope.of(expression.dims)
        if option == "when":
            writer.equate([Sign("when", prefix=True)], expression, dims, scope, maths.as_test)
        elif option == "every":
            unit = "calendar month" if trigger.in_months else spaced(symbols.model.time_unit) or "unit of time"
            writer.equate([Sign("at intervals of", prefix=True)], expression, dims, scope, partial(_counted, unit))
        elif option != "at":
            words = "first at" if option == "first" else "and not after"
            writer.equate([Sign(words, prefix=True), symbols.time, EQUALS], expression, dims, scope)
    for each in internal.assignments(event):
        _state_assignment(writer, each.stock, each.picks, each.value)
    writer.note(event.doc)
    return writer.entry()


def range_of(variable: Variable) -> str:
    if variable.bounds is None:
        return ""
    low, high = variable.bounds
    return "fixed" if low == high else f"{numeral(low)} to {numeral(high)}"


def _state_assignment(writer: EntryWriter, stock: Variable, picks: tuple[int | None, ...], value: Expression) -> None:
    free = tuple(dim for dim, pick in zip(stock.dims, picks, strict=True) if pick is None)
    parts: list[tuple[tuple[int, ...] | None, Expression]] = [(None, value)]
    if isinstance(value, ByElement):
        parts = list(value.equations.items())
    for at, part in parts:
        scope = Scope.of(free, at)
        along = (scope.along(key) for key in occurrences(free))
        indices = [
            next(along) if pick is None else Index.at(dim, pick) for dim, pick in zip(stock.dims, picks, strict=True)
        ]
        target = maths.subscripted(
            writer.symbols.variable(stock, writer.module), [index.subscript for index in indices]
        )
        writer.equate([target, Sign("←")], part, free, scope)


def _state_balance(writer: EntryWriter, stock: Stock, pipes: Pipes) -> None:
    scope, symbols = Scope.of(stock.dims), writer.symbols

    def term(typesetter: Typesetter, flow: Flow, *, is_inflow: bool) -> Maths:
        """A flow is summed over the axes that its stock lacks."""
        keys, inner, indices, dummies = occurrences(flow.dims), scope, {}, []
        if set(occurrences(stock.dims)) <= set(keys):
            meeting = meeting_axes(stock.dims, flow.dims, is_inflow=is_inflow)
            indices = {keys[axis]: scope.along(own) for axis, own in zip(meeting, occurrences(stock.dims), strict=True)}
        for key in keys:
            if key not in indices:
                dummies.append(dummy := inner.fresh(key[0]))
                inner, indices[key] = inner.with_dummy(dummy), Index(dummy)
        rate = typesetter.variable(flow, inner.fixing(indices))
        if is_inflow and flow.multiplier is not None:
            rate = maths.multiplied(applied("multiplier", rate), rate)
        return maths.large("∑", dummies, rate) if dummies else rate

    def balance(typesetter: Typesetter) -> Maths:
        terms = [("+", term(typesetter, flow, is_inflow=True)) for flow in pipes.inflows[stock]]
        terms += [("-", term(typesetter, flow, is_inflow=False)) for flow in pipes.outflows[stock]]
        return maths.summed(terms) if terms else maths.number(0)

    change = "Δ" if symbols.model.discrete else "d"
    level = writer.typesetter(stock.dims).variable(stock, scope)
    derivative = Fraction(Row((upright(change + " "), level)), Row((upright(change), symbols.time)))
    writer.state([derivative, EQUALS], balance, stock.dims)


def _stock_notes(stock: Stock, pipes: Pipes) -> list[str]:
    notes = [_KINDS.get(stock.kind, "")]
    outflows = [spaced(flow.name) for flow in pipes.outflows[stock]]
    if stock.non_negative and stock.kind == "stock":
        where = "" if stock.non_negative is True else f" in {'; '.join(map(_label, stock.non_negative))}"
        notes.append(f"It cannot fall below 0{where}: flows out of it are cut to what it holds.")
    if len(outflows) > 1 and (stock.kind == "queue" or (stock.kind == "stock" and stock.non_negative)):
        notes.append(f"Its outflows are served in the order {', '.join(outflows)}.")
    contents = getattr(stock, "contents", ())
    if stock.kind == "conveyor" and (isinstance(contents, dict) or not contents):
        lumps = " in one lump for each unit of time," * getattr(stock, "discrete", False)
        notes.append(f"Its initial value lies{lumps} as a steady inflow would have left it.")
    for label, amounts in contents.items() if isinstance(contents, dict) else [(None, contents)] * bool(contents):
        subject = "it" if label is None else f"its element {_label(label)}, in place of an initial value,"
        notes.append(f"At the start {subject} holds, from the exit back: {', '.join(map(numeral, amounts))}.")
    return notes


def _flow_notes(flow: Flow) -> list[str]:
    notes = []
    if flow.leak is not None:
        if (flow.leak.start, flow.leak.end) != (0, 1):
            notes.append(f"It acts from {numeral(flow.leak.start)} to {numeral(flow.leak.end)} of the way along.")
        notes.append("It takes only whole units." * flow.leak.whole_units)
    if flow.spread in _SPREADS:
        notes.append(f"It lands {_SPREADS[flow.spread]} the conveyor.")
    return notes


def _counted(unit: str, count: Maths) -> Maths:
    return Row((maths.bracketed(count, maths.Binding.ATOM), upright(f" [{unit}]")))


def _label(label: object) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _at_least_zero(formula: Maths) -> Maths:
    is_number = isinstance(formula, Word) and formula.style == "number"
    return formula if is_number else applied("max", maths.number(0), formula)


def _parts(variable: Variable) -> list[tuple[tuple[int, ...] | None, Expression]]:
    equation = variable.equation
    if isinstance(equation, ByElement):
        return list(equation.equations.items())
    return [] if equation is None else [(None, equation)]


def _is_bare_table(variable: Variable) -> bool:
    parts = _parts(variable)
    return bool(parts) and all(isinstance(part, Lookup) and part.input is None for _, part in parts)
