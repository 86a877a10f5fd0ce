"""Giving each variable its buffer and its equations."""

from __future__ import annotations

from collections.abc import Mapping

from stockflow import limits
from stockflow.errors import EquationError
from stockflow.expand.broadcasts import check_axes
from stockflow.expand.edits import literal
from stockflow.expand.instances import Instance
from stockflow.expand.translate import Translator
from stockflow.formats.equations import is_blank
from stockflow.network.site import Site
from stockflow.program.terms import Read, Role, Term, maximum, select, substitute, term
from stockflow.structure import internal
from stockflow.structure.core import Expression, Text
from stockflow.structure.dimensions import element_label, positions_of
from stockflow.structure.expressions import ByElement, part_at
from stockflow.structure.modules import Converter, Flow, Stock, Variable


class Builder(Instance):
    """An instance that can translate its variables' equations."""

    def build(self, arguments: Mapping[Variable, Term] | None = None) -> None:
        """All cells are made before any equation is translated, so that equations may come in any order."""
        arguments = arguments or {}
        self.compilation.count(
            limits.VARIABLES, len(self.variables), f"{internal.label(self.compilation.model)}: the model"
        )
        for variable in self.variables:
            is_level = type(variable) is Stock and variable.connected_to is None and variable not in arguments
            self.cells[variable] = self.site(variable).cell(Role.LEVEL if is_level else Role.COMPUTED)
        self.plumbing.declare([variable for variable in self.variables if variable not in arguments])
        self.tracing.declare(self.variables)
        for variable, cell in self.cells.items():
            with self.compilation.reporting(variable):
                if variable in arguments:
                    self.site(variable).define(cell, arguments[variable])
                elif isinstance(variable, Flow) and variable in self.plumbing.pipes:
                    self.plumbing.pipes[variable].read_equation()
                elif variable not in self.plumbing.containers:
                    self.define(variable, cell)
        errors = len(self.compilation.findings)
        self.tracing.read_attributes()
        self.plumbing.connect()
        if len(self.compilation.findings) == errors:
            self.plumbing.limit_flows()

    def define(self, variable: Variable, cell: Read, *, at_least: float | None = None) -> None:
        """Plain numbers become data, which a run can change without compiling again."""
        network, site, equation = self.compilation.network, self.site(variable), self.equation_of(variable)
        initial = variable.initial if isinstance(variable, (Converter, Flow)) else None
        if variable in self.edits.replaced or variable.connected_to is not None:
            initial = None
        numbers, pin = literal(equation, variable), None
        is_data = numbers is not None and initial is None
        if is_data or variable in self.edits.pinned:
            direct = is_data and at_least is None
            given = cell if direct else site.cell(Role.INPUT, "given")
            given.buffer.data = 0.0 if numbers is None else numbers
            if self.call is None:
                network.inputs[variable] = given.buffer
            if direct:
                cell.buffer.role = Role.INPUT if cell.buffer.role is Role.COMPUTED else cell.buffer.role
                return
            if is_data:
                site.define(cell, maximum(at_least or 0, given))
                return
            pin = site.cell(Role.INPUT, "pinned")
            network.pins[variable] = pin.buffer
        by_element = type(equation) is ByElement or type(initial) is ByElement
        kept = self._not_overridden(variable, equation) if by_element else {}
        for position in positions_of(variable.dims) if by_element else [None]:
            target = cell if position is None else cell.at(*position)
            values = [kept[position] if position in kept else self._translate(variable, equation, position)]
            if initial is not None:
                values.append(self._translate(variable, initial, position))
            if pin is not None:
                values = [select(pin.buffer[target.operands], given.buffer[target.operands], value) for value in values]
            if at_least is not None:
                values = [maximum(at_least, value) for value in values]
            if cell.buffer.role is not Role.COMPUTED:
                site.start(target, values[0])
            else:
                site.define(target, values[0], initial=values[-1] if initial is not None else None)

    def setting(self, variable: Variable, equation: Expression) -> Term:
        if not isinstance(equation, ByElement):
            return self._translate(variable, equation, None)
        site = self.site(variable)
        cell = site.cell(Role.COMPUTED, "setting")
        for position in positions_of(variable.dims):
            site.define(cell.at(*position), self._translate(variable, equation, position))
        return cell

    def sampled(self, variable: Variable, curve: Expression, share: Term) -> Term:
        site = self.site(variable)
        return Translator(self, variable.module, site, site.indices[len(self.outer) :], variable).sampled(curve, share)

    def _not_overridden(self, variable: Variable, equation: Expression | None) -> dict[tuple[int, ...], Term]:
        """When some elements of an array get other equations, the rest keep the delays and draws that they had."""
        if not isinstance(equation, ByElement) or equation is variable.equation:
            return {}
        kept = [position for position, part in equation.equations.items() if part is variable.equation]
        if not kept:
            return {}
        whole, indices = self._translate(variable, variable.equation, None), self.site(variable).indices
        return {at: substitute(whole, dict(zip(indices, map(term, at), strict=True))) for at in kept}

    def _translate(self, variable: Variable, equation: Expression | None, position: tuple[int, ...] | None) -> Term:
        site = self.site(variable)
        positions: tuple[Term, ...]
        if position is None:
            label, positions = "", site.indices[len(self.outer) :]
        else:
            label, positions = element_label(variable.dims, position), tuple(map(term, position))
            equation = part_at(equation, position)
            site = Site(site.network, site.name + label, site.owner, self.outer)
        if equation is None or (isinstance(equation, Text) and is_blank(equation.source)):
            missing = "no initial value" if isinstance(variable, Stock) else "no equation"
            cause = f"{missing} for element {label}" if label else missing
            raise EquationError(cause, hint=internal.settings(self.compilation.model).absent_data)
        translator = Translator(self, variable.module, site, positions, variable)
        if equation.dims:
            check_axes(variable, equation, translator.warn)
        return translator.term(equation)
