"""The statements that build a whole model, each variable after those that it reads."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Mapping
from typing import Any

from stockflow.errors import EquationError, Finding, ModelError
from stockflow.export.inspection import has_nested_modules, modules_of, variables_of
from stockflow.export.python.code import Code, Joined, call, literal, mapping, sequence
from stockflow.export.python.events import event_statement
from stockflow.export.python.expressions import Expressions
from stockflow.export.python.layout import kept_positions
from stockflow.export.python.script import Script
from stockflow.export.python.seal import sealed
from stockflow.formats.references import mentioned
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Expression, Number, Text, walk
from stockflow.structure.dimensions import same_dims
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Converter, Flow, Module, Stock, Variable
from stockflow.structure.options import Details

_NOT_OPTIONS = frozenset({"name", "module", "dims", "equation", "connected_to", "inflows", "outflows", "leak"})
_SPECS = ("start", "stop", "dt", "time_unit", "dayfirst", "method", "save_interval", "mean_flows", "discrete", "doc")


def python_text(model: Blueprint, notes: list[str]) -> str:
    """Whatever the source cannot keep is added to `notes`."""
    title = f'"""{model.name}."""\n\n' if re.fullmatch(r"[\w ,()-]{1,100}", model.name) else ""
    return sealed(title + _Statements(model, notes).script().text())


class _Statements:
    def __init__(self, model: Blueprint, notes: list[str]) -> None:
        self.model, self.notes, self.lines = model, notes, Script()
        self.expressions = Expressions(model, self.lines)
        self.stocks = [variable for variable in variables_of(model) if isinstance(variable, Stock)]
        self.ends: dict[Variable, dict[str, Stock]] = {}  # of each flow
        self.after: dict[Variable, list[Variable]] = {}  # the flows just ahead of this one in priority
        for stock in self.stocks:
            for end, flows in (("source", stock.outflows), ("target", stock.inflows)):
                for place, flow in enumerate(flows):
                    self.ends.setdefault(flow, {}).setdefault(end, stock)
                    self.after.setdefault(flow, []).extend(flows[:place][-1:])
        self.attached: dict[tuple[Stock, str], list[Variable]] = {}
        self.connected: set[Variable] = set()
        self.positions = kept_positions(model, notes)
        self.faults: list[Finding] = []

    def script(self) -> Script:
        model, lines = self.model, self.lines
        self._model()
        for variable in model.variables:
            if internal.former_names(variable).draws_as is not None:
                self.notes.append(
                    f"{internal.title(variable)} has been renamed, so a seed gives it other draws in the saved model"
                )
        for macro in internal.settings(model).macros.values():
            self._macro(macro)
        for module in internal.module_tree(model):
            self._module(module)
        self._connections()
        self._flow_lists()
        for event in model.events.values():
            try:
                lines.add(event_statement(event, self.expressions))
            except EquationError as error:
                self.faults.append(Finding(f"{internal.label(model)}: {internal.title(event)}: {error}"))
        lines.paragraph()
        for stop in internal.settings(model).stop_conditions:
            condition = self._equation(stop.condition, model, f'stop condition "{stop.reason}"', "stop")
            lines.add(call("model.stop_when", condition, literal(stop.reason)))
        lines.paragraph()
        for chart in internal.settings(model).charts:
            shown = {name: lines[model[name]] if name in model else literal(name) for name in chart.mentions}
            options = {"right": literal(list(chart.right))} if chart.right else {}
            options |= {} if chart.x is None else {"x": shown[chart.x]}
            options |= {} if chart.kind == "line" else {"kind": literal(chart.kind)}
            lines.add(call("model.chart", literal(chart.title), *(shown[name] for name in chart.left), **options))
        if self.faults:
            raise ModelError(self.faults)
        return lines

    def _model(self) -> None:
        model, lines, defaults = self.model, self.lines, inspect.signature(Blueprint).parameters
        given = {key: getattr(model, key) for key in _SPECS}
        if (clock := internal.clock(model)).calendar is not None:
            is_exact = clock.time_of(stop := clock.spelled(model.stop)) == model.stop
            given |= {"start": clock.spelled(0), "stop": stop if is_exact else model.stop}
        options = {key: literal(v) for key, v in given.items() if key in _SPECS[:3] or v != defaults[key].default}
        if internal.contents(model).short_names and has_nested_modules(model):
            options["short_names"] = literal(True)
        lines.define(model, call("sf.Model", literal(model.name), **options), "model")
        if clock.calendar is not None and model.start:
            lines.add(Joined("model.start = ", literal(model.start)))
        if math.isnan(internal.settings(model).invalid_index_value):
            self.notes.append("a subscript out of range gave NaN in the source, but gives 0 in Python")
        lines.paragraph()
        for unit in internal.settings(model).units:
            aliases = {"aliases": literal(list(unit.aliases))} if unit.aliases else {}
            lines.add(call("model.unit", *map(literal, filter(None, (unit.name, unit.equation))), **aliases))
        lines.paragraph()
        for dim in model.dimensions:
            self.expressions.dimension(dim)
        lines.paragraph()

    def _macro(self, macro: Macro) -> None:
        """Text can name variables that are defined later, so it goes in the first statement. An expression cannot."""

        def early(equation: Expression | None) -> Code:
            is_plain = isinstance(equation, Text | Number)
            return literal(getattr(equation, "source", getattr(equation, "value", None)) if is_plain else None)

        defaults = [(literal(parameter.name), early(parameter.equation)) for parameter in macro.parameters]
        has_defaults = any(parameter.equation is not None for parameter in macro.parameters)
        parameters = mapping(defaults) if has_defaults else literal([parameter.name for parameter in macro.parameters])
        result = literal(macro.equation.source if isinstance(macro.equation, Text) else "")
        doc = {"doc": literal(macro.doc)} if macro.doc else {}
        made = call("model.macro", literal(macro.name), parameters, result, **doc)
        name = self.lines.define(macro, made, macro.name, f"{macro.name} macro").flat
        for parameter in macro.parameters:
            self.lines.define(
                parameter,
                Joined(f"{name}[", literal(parameter.name), "]"),
                parameter.name,
                parameter.full_name,
                optional=True,
            )
            options = self._options(parameter)
            if not isinstance(parameter.equation, Text | Number | None):
                options["equation"] = self._own(parameter, parameter.equation)
            self._assign(parameter, {key: value for key, value in options.items() if key != "is_input"})
        if internal.own_run(macro).timing:
            timing = {key: early(time) for key, time in internal.own_run(macro).timing.items()}
            self.lines.add(call(f"{name}.own_run", **timing, method=literal(internal.own_run(macro).method)))
        for module in internal.module_tree(macro):
            self._module(module)
        if not isinstance(macro.equation, Text):
            self.lines.add(
                Joined(f"{name}.equation = ", self._equation(macro.equation, macro, internal.title(macro), macro.name))
            )
        self.lines.paragraph()

    def _module(self, module: Module) -> None:
        self.expressions.module(module)
        own = internal.contents(module).variables.values()
        groups: list[list[Variable]] = [[variable for variable in own if variable.is_input]]
        groups += [[variable for variable in own if isinstance(variable, kind)] for kind in (Stock, Converter, Flow)]
        for group in groups:
            for seed in group:
                for variable in walk(seed, self._prerequisites):
                    if isinstance(variable, Variable) and variable not in self.lines:
                        self._variable(variable)
            self.lines.paragraph()

    def _prerequisites(self, variable: Expression) -> list[Variable]:
        assert isinstance(variable, Variable)
        if variable in self.lines:
            return []
        read = [cause for _, equation in internal.equations(variable) for cause in mentioned(equation, variable.module)]
        needed = [*self.ends.get(variable, {}).values(), *self.after.get(variable, ()), *read]
        top = internal.ancestry(variable.module)[0]
        return [other for other in needed if internal.ancestry(other.module)[0] is top]

    def _variable(self, variable: Variable) -> None:
        holder = self.expressions.module(variable.module).flat
        maker, equation, options = self._maker(variable)
        first = [] if equation is None and maker in ("stock", "flow", "converter", "graphical", "input") else [equation]
        arguments = [self._own(variable, part) for part in first]
        dims = () if equation is None or isinstance(equation, Text) else equation.dims
        ends = {end: stock for end, stock in self.ends.get(variable, {}).items() if stock in self.lines}
        for end in sorted(ends):
            options[end] = self.lines[ends[end]]
            self.attached.setdefault((ends[end], end), []).append(variable)
        is_implied = bool(ends) and same_dims(ends[min(ends)].dims, variable.dims)
        if not is_implied and (variable.dims or dims or ends):
            options["dims"] = self.expressions.dimensions(variable.dims)
        options |= self._options(variable)
        accepted = inspect.signature(getattr(Module, maker)).parameters
        for key, parameter in accepted.items():
            if parameter.kind is parameter.KEYWORD_ONLY and parameter.default is parameter.empty:
                options.setdefault(key, literal(None))
        later = {key: options.pop(key) for key in list(options) if key not in {*accepted, *Details.__annotations__}}
        if maker == "input":
            later.pop("is_input", None)
        if maker == "leak" and later.pop("non_negative", None) is None:
            later["non_negative"] = literal(False)
        made = call(f"{holder}.{maker}", literal(variable.name), *arguments, **options)
        self.lines.define(variable, made, variable.name, f"{variable.module.name} {variable.name}")
        self._assign(variable, later)

    def _maker(self, variable: Variable) -> tuple[str, Expression | None, dict[str, Code]]:
        """The method that makes a variable, its equation, and the options that only this method takes."""
        equation, source = variable.equation, variable.connected_to
        if isinstance(variable, Flow) and (leak := variable.leak) is not None:
            given = {
                "zone": (leak.start, leak.end) != (0, 1) and (leak.start, leak.end),
                "whole_units": leak.whole_units,
            }
            return "leak", equation, {key: literal(value) for key, value in given.items() if value}
        if isinstance(variable, Converter) and variable.is_input and not isinstance(equation, Variable):
            if equation is None and source is not None and source in self.lines and variable.units == source.units:
                self.connected.add(variable)
                return "input", source, {}
            # A bare name would connect it.
            if not (isinstance(equation, Text) and mentioned(equation, variable.module)):
                return "input", equation, {}
        if isinstance(variable, Converter) and isinstance(equation, Lookup):
            graph = equation.graph
            points = {"x": literal(list(graph.x)), "y": literal(list(graph.y))}
            return (
                "graphical",
                equation.input,
                points | ({} if graph.kind == "continuous" else {"kind": literal(graph.kind)}),
            )
        return variable.kind, equation, {}

    def _options(self, variable: Variable) -> dict[str, Code]:
        """Every attribute that differs from its default."""
        given: dict[str, Any] = {"position": self.positions.get(variable)}
        given |= {
            key: value
            for key, value in vars(variable).items()
            if key not in _NOT_OPTIONS and not key.startswith("_") and value is not None
        }
        order = ["units", "bounds", "doc", "position"]
        options = {}
        for key in sorted(given, key=lambda key: order.index(key) if key in order else -1):
            if isinstance(value := given[key], Expression):
                options[key] = (
                    literal(value.source)
                    if key == "distribution" and isinstance(value, Text)
                    else self._own(variable, value)
                )
            elif value != getattr(type(variable), key):
                options[key] = _option(key, value)
        return options

    def _own(self, variable: Variable, equation: Expression | None) -> Code:
        return self._equation(equation, variable.module, internal.title(variable), variable.name, variable)

    def _equation(
        self, equation: Expression | None, module: Module, subject: str, name: str, owner: Variable | None = None
    ) -> Code:
        try:
            return self.expressions.equation(equation, module, () if owner is None else owner.dims, name)
        except EquationError as error:
            self.faults.append(Finding(f"{internal.label(self.model)}: {subject}: {error}"))
            return literal(None)

    def _assign(self, variable: Variable, attributes: dict[str, Code]) -> None:
        for key, value in attributes.items():
            self.lines.add(Joined(f"{self.lines[variable].flat}.{key} = ", value))

    def _connections(self) -> None:
        for module in modules_of(self.model):
            pairs = []
            for variable in internal.contents(module).variables.values():
                if (source := variable.connected_to) is None or variable in self.connected:
                    continue
                if source not in self.lines:
                    raise EquationError(f"{internal.title(variable)} is connected to a variable of another model")
                if variable.is_input:
                    pairs.append((literal(variable.name), self.lines[source]))
                else:
                    self._assign(variable, {"connected_to": self.lines[source]})
            if pairs:
                self.lines.add(call(f"{self.lines[module].flat}.connect", mapping(pairs)))
        self.lines.paragraph()

    def _flow_lists(self) -> None:
        """Set the flows of any stock whose flows could not be created in their order of priority."""
        for stock in self.stocks:
            for end, side in (("target", "inflows"), ("source", "outflows")):
                flows = getattr(stock, side)
                if list(map(id, flows)) != list(map(id, self.attached.get((stock, end), ()))):
                    self._assign(stock, {side: sequence([self.lines[flow] for flow in flows])})
        self.lines.paragraph()


def _option(key: str, value: Any) -> Code:
    if isinstance(value, Mapping):
        return mapping([(literal(element), _option(key, own)) for element, own in value.items()])
    return literal(list(value) if key == "contents" else value)
