"""Checking every variable of a model, or of one call of a macro, against its units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from stockflow.data.units.notation import DIMENSIONLESS, UnitError, show
from stockflow.data.units.physical import WORDS
from stockflow.data.units.vocabulary import Vocabulary
from stockflow.errors import EquationError, Finding
from stockflow.formats.references import causes
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Call, Expression, walk
from stockflow.structure.dimensions import element_label
from stockflow.structure.expressions import ByElement
from stockflow.structure.modules import Conveyor, Event, Flow, Module, Stock, Variable
from stockflow.units.comparison import mismatch
from stockflow.units.inference import Inference
from stockflow.units.measures import UNITLESS, UNKNOWN, Measure

_DEEPEST_MACRO = 30
_MOST_MACRO_CALLS = 20_000

Faults = dict[tuple[Variable | None, str], EquationError]  # one to each variable and cause
Calls = dict[tuple[Macro, tuple[Measure, ...]], tuple[Measure, Faults]]  # the macro calls already checked


def check_model(model: Blueprint) -> list[Finding]:
    scope = Scope(model, Vocabulary(internal.settings(model).units), model)
    scope.time = scope.time_unit()
    scope.check()
    for stop in internal.settings(model).stop_conditions:
        scope.subject = f'stop condition "{stop.reason}": '
        Inference(scope, model, None).measure(stop.condition)
    for event in model.events.values():
        scope.subject = f"{internal.title(event)}: "
        scope.check_event(event)
    places = {variable: place for place, variable in enumerate([None, *model.variables])}
    return [
        Finding(f"{internal.label(model)}: {fault}", None, "warning")
        if variable is None
        else Finding(f"{internal.label(model)}: {internal.title(variable)}: {fault}", variable.full_name, "warning")
        for (variable, _), fault in sorted(scope.faults.items(), key=lambda item: places[item[0][0]])
    ]


class Scope:
    """The units of the variables of the model, or of one call of a macro, and the faults found among them."""

    def __init__(self, model: Blueprint, vocabulary: Vocabulary, module: Module, caller: Scope | None = None) -> None:
        self.model, self.vocabulary, self.module, self.caller = model, vocabulary, module, caller
        self.calls: Calls = {} if caller is None else caller.calls
        has_own_clock = isinstance(module, Macro) and internal.own_run(module).timing
        self.time: Measure = UNKNOWN if caller is None or has_own_clock else caller.time
        self.depth: int = 0 if caller is None else caller.depth + 1
        self.faults: Faults = {}
        self.subject = ""
        self.variables = module.variables
        self.measures = {variable: self._own_units(variable) for variable in self.variables}
        self.pipes = [
            (stock, flow, is_inflow)
            for stock in self.variables
            if isinstance(stock, Stock) and stock.connected_to is None
            for is_inflow, flows in ((True, stock.inflows), (False, stock.outflows))
            for flow in flows
            if flow in self.measures
        ]
        self.sources = {flow: stock for stock, flow, is_inflow in self.pipes if not is_inflow}

    def declared(self, text: str, owner: Variable | None, what: str = "units") -> Measure:
        if not text or str(text).isspace():
            return UNKNOWN
        try:
            return Measure(self.vocabulary.read(str(text)))
        except UnitError as error:
            self.report(owner, EquationError(f"cannot read the {what} {str(text)[:80]!r}: {error}"))
            return UNKNOWN

    def time_unit(self) -> Measure:
        """The model's own, or else the one that most of its flows are per. STELLA's "Time" names none."""
        if str(self.model.time_unit or "").strip().lower() not in ("", "time"):
            return self.declared(self.model.time_unit, None, "time unit")
        placeholder = self.declared("time", None).unit or DIMENSIONLESS
        self.vocabulary.equate_with_sole_time_unit(placeholder)
        ratios = [
            (self.measures[stock] / self.measures[flow]).unit
            for stock, flow, _ in self.pipes
            if flow.multiplier is None
        ]
        votes = Counter(ratio for ratio in ratios if ratio is not None and list(ratio.values()) == [1])
        if votes:
            return Measure(votes.most_common(1)[0][0])
        return Measure(placeholder) if any(ratio is not None for ratio in ratios) else UNKNOWN

    def measure_of(self, variable: Variable) -> Measure:
        if variable in self.measures:
            return self.measures[variable]
        return UNKNOWN if self.caller is None else self.caller.measure_of(variable)

    def report(self, variable: Variable | None, fault: EquationError) -> None:
        fault.cause = self.subject + fault.cause
        self.faults.setdefault((variable, fault.cause), fault)

    def check(self, arguments: Mapping[Variable, Measure] | None = None) -> None:
        arguments = arguments or {}
        self._spread_along_pipes()
        for variable in self._causes_first():
            if variable in arguments:
                self._compare_or_infer(variable, [("of its argument", arguments[variable])])
            elif variable.connected_to is not None:
                source = variable.connected_to
                self._compare_or_infer(variable, [(f'of its source "{source.full_name}"', self.measure_of(source))])
            else:
                self._check_equation(variable)
        for variable in self.variables:
            if variable.connected_to is None and variable not in arguments:
                self._check_settings(variable)
        for stock, flow, is_inflow in self.pipes:
            self._check_pipe(stock, flow, is_inflow)

    def check_event(self, event: Event) -> None:
        trigger, reading = internal.trigger(event), Inference(self, event.module, None)
        for field, equation in trigger.equations():
            self._compare(None, reading.measure(equation), UNKNOWN if field == "when" else self.time, f"of {field}=")
        for each in internal.assignments(event):
            for part in internal.children(each.value) if isinstance(each.value, ByElement) else [each.value]:
                where = f'of the new value of "{each.stock.full_name}"'
                self._compare(None, reading.measure(part), self.measure_of(each.stock), where)

    def call(self, macro: Macro, arguments: list[Measure], owner: Variable | None) -> Measure:
        """Check a macro for these arguments. A fault inside it is reported against the variable that calls it."""
        calls, key = self.calls, (macro, tuple(arguments))
        if key not in calls:
            if self.depth >= _DEEPEST_MACRO or len(calls) >= _MOST_MACRO_CALLS or self._is_within(macro):
                return UNKNOWN
            inner = Scope(self.model, self.vocabulary, macro, self)
            inner.check(dict(zip(macro.parameters, arguments, strict=False)))
            calls[key] = Inference(inner, macro, None).measure(macro.equation), inner.faults
        result, faults = calls[key]
        for (variable, _), fault in faults.items():
            place = f"in {internal.title(macro)}" + ("" if variable is None else f', "{variable.name}"')
            cause = fault.cause if fault.cause.startswith("in macro") else f"{place}: {fault.cause}"
            self.report(owner, EquationError(cause, fault.span, fault.hint, fault.text))
        return result

    def _own_units(self, variable: Variable) -> Measure:
        """Units in a macro may name a parameter, meaning whatever that argument is in. They are then inferred."""
        own = self.declared(variable.units, variable)
        parameters = self.module.parameters if isinstance(self.module, Macro) else ()
        names = {canonical(parameter.name) for parameter in parameters} - WORDS.keys()
        return UNKNOWN if any(canonical(name) in names for name in own.unit or ()) else own

    def _is_within(self, macro: Macro) -> bool:
        return self.module is macro or (self.caller is not None and self.caller._is_within(macro))

    def _causes_first(self) -> Iterator[Variable]:
        def needs(node: Expression) -> list[Variable]:
            return [v for v in causes(node) if v in self.measures] if isinstance(node, Variable) else self.variables

        return (node for node in walk(Call("all"), needs) if isinstance(node, Variable))

    def _spread_along_pipes(self) -> None:
        """A flow without units takes them from its stock, and a stock from its flows."""
        time = self.time
        neighbours: dict[Variable, list[Variable]] = {variable: [] for variable in self.variables}
        for stock, flow, is_inflow in self.pipes:
            if not is_inflow or flow.multiplier is None:
                neighbours[stock].append(flow)
                neighbours[flow].append(stock)
        reached = [variable for variable in self.variables if not self.measures[variable].is_unknown]
        for variable in reached if not time.is_unknown else ():
            for other in neighbours[variable]:
                if self.measures[other].is_unknown and not other.units:
                    self.measures[other] = self.measures[variable] * time ** (1 if isinstance(other, Stock) else -1)
                    reached.append(other)

    def _check_equation(self, variable: Variable) -> None:
        source = self.sources.get(variable) if isinstance(variable, Flow) else None
        if isinstance(variable, Flow) and variable.leak is not None:
            is_rate = isinstance(source, Conveyor) and source.exponential_leak
            self._expect(variable, variable.equation, self.time**-1 if is_rate else UNITLESS, "leak fraction")
        elif source is None or type(source) is Stock:  # a conveyor, queue or oven sets its own outflows
            what = "initial value" if isinstance(variable, Stock) else "equation"
            self._compare_or_infer(variable, self._parts(variable, variable.equation, what))

    def _compare_or_infer(self, variable: Variable, parts: list[tuple[str, Measure]]) -> None:
        """Compare what a variable is given with its units. Without units, it takes those that it is given."""
        own = self.measures[variable]
        for where, found in _distinct(parts):
            # In a flow without units, the 0.1 of `stock * 0.1` may well be a rate.
            is_bare_rate = found.coefficient != 1 and found.unit == (own * self.time).unit
            if variable.units or not is_bare_rate:
                self._compare(variable, found, own, where)
        if own.is_unknown and len({found.unit for _, found in parts if not found.is_bare}) == 1:
            own = next(found for _, found in parts if not found.is_bare)
        is_constant = len(parts) == 1 and not isinstance(variable, Stock)
        self.measures[variable] = replace(own, value=parts[0][1].value if is_constant else None)

    def _check_settings(self, variable: Variable) -> None:
        own, time = Measure(self.measures[variable].unit), self.time
        expected = {"initial": own, "capacity": own, "inflow_limit": own / time}
        for name, equation in internal.equations(variable):
            if name not in ("equation", "multiplier"):
                wanted = time if name.endswith("_time") else expected.get(name, UNKNOWN)
                self._expect(
                    variable, equation, wanted, "initial value" if name == "initial" else name.replace("_", " ")
                )

    def _check_pipe(self, stock: Stock, flow: Flow, is_inflow: bool) -> None:
        if not flow.units and self.measures[flow].coefficient != 1:
            return  # inferred from an equation whose bare numbers may have units
        found, time = self.measures[flow], self.time
        if is_inflow and flow.multiplier is not None:
            multiplier = Inference(self, flow.module, flow).measure(flow.multiplier)
            found = UNKNOWN if multiplier.is_bare else found * multiplier
        if time.unit is not None:
            where = f'as a flow {"into" if is_inflow else "out of"} "{stock.full_name}" with time in {show(time.unit)}'
            self._compare(flow, found, self.measures[stock] / time, where)

    def _expect(self, variable: Variable, equation: Expression | None, expected: Measure, what: str) -> None:
        for where, found in _distinct(self._parts(variable, equation, what)):
            self._compare(variable, found, expected, where)

    def _parts(self, variable: Variable, equation: Expression | None, what: str) -> list[tuple[str, Measure]]:
        reading = Inference(self, variable.module, variable)
        if isinstance(equation, ByElement):
            return [
                (f"of its {what} for {element_label(equation.dims, position)}", reading.measure(part))
                for position, part in equation.equations.items()
            ]
        return [] if equation is None else [(f"of its {what}", reading.measure(equation))]

    def _compare(self, variable: Variable | None, found: Measure, expected: Measure, where: str) -> None:
        if (fault := mismatch(self.vocabulary, found, expected, where)) is not None:
            self.report(variable, fault)


def _distinct(parts: list[tuple[str, Measure]]) -> list[tuple[str, Measure]]:
    """The first of each kind, so that a mistake repeated through an array is reported once."""
    firsts: dict[Measure, tuple[str, Measure]] = {}
    for where, found in parts:
        firsts.setdefault(replace(found, value=None), (where, found))
    return list(firsts.values())
