"""Giving each variable its buffer and equations. A model is one instance, and each call of a macro is another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from stockflow import limits
from stockflow.errors import EquationError, Finding, StockflowError
from stockflow.expand.broadcasts import check_axes
from stockflow.expand.edits import Edits, literal
from stockflow.expand.translate import Translator
from stockflow.formats.equations import is_blank
from stockflow.macros.signatures import Given, Macros
from stockflow.network.arrays import Array
from stockflow.network.equations import Network, Routine
from stockflow.network.site import Site
from stockflow.program.terms import Buffer, Index, Read, Role, Term, maximum, select, substitute, term
from stockflow.stocks.connections import Plumbing
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.dimensions import Dimension, element_label, occurrences, positions_of
from stockflow.structure.expressions import ByElement, Dims, Expression, Lookup, Text, part_at
from stockflow.structure.graphical import GraphicalFunction
from stockflow.structure.modules import Module
from stockflow.structure.variables import Converter, Flow, Stock, Variable


@dataclass(eq=False)
class Compilation:
    """What all instances share."""

    model: Blueprint
    network: Network
    edits: Edits
    macros: Macros
    findings: list[Finding] = field(default_factory=list)
    indices: dict[tuple[Dimension, int], Index] = field(default_factory=dict)
    curves: dict[tuple[GraphicalFunction, ...], tuple[Buffer, Buffer]] = field(default_factory=dict)
    call_names: dict[Expression, str] = field(default_factory=dict)
    afterwards: list[tuple[Variable | None, Callable[[], object]]] = field(default_factory=list)  # need every formula
    routines: dict[tuple[Macro, tuple[Dims, ...]], Routine] = field(default_factory=dict)
    unconditional_calls: list[tuple[Routine, Routine]] = field(default_factory=list)
    routine: Routine | None = None  # the one that the network is for, unless it is the model's
    counts: Counter[limits.Limit] = field(default_factory=Counter)

    def for_routine(self, routine: Routine) -> Compilation:
        return replace(self, network=routine.network, routine=routine, curves={}, call_names={}, afterwards=[])

    def count(self, limit: limits.Limit, amount: int = 1, subject: str = "the model") -> None:
        self.counts[limit] += amount
        limit.enforce(self.counts[limit], subject)

    def later(self, site: Site, purpose: str, value: Callable[[], Term]) -> Read:
        """A cell whose formula can be written only once the whole network stands."""
        cell = site.cell(Role.COMPUTED, purpose)
        self.afterwards.append((site.owner, lambda: site.define(cell, value(), held=True)))
        return cell

    def finish(self, subject: str) -> None:
        """Do what had to wait for every formula. A fault that belongs to no variable is laid to `subject`."""
        for owner, work in [] if self.findings else self.afterwards:
            with self.blaming(subject if owner is None else internal.title(owner), owner):
                work()

    def indices_of(self, dims: tuple[Dimension, ...]) -> tuple[Index, ...]:
        """A dimension always gets the same index, so terms of different variables line up by name."""
        return tuple([self.indices.setdefault(key, Index(key[0].size)) for key in occurrences(dims)])

    @contextmanager
    def blaming(self, subject: str, variable: Variable | None) -> Iterator[None]:
        """Turn a fault into a finding and carry on, so that all of them are reported at once."""
        try:
            yield
        except (StockflowError, RecursionError) as error:
            cause = "past the limit on expression nesting" if isinstance(error, RecursionError) else error
            name = None if variable is None else variable.full_name
            self.findings.append(Finding(f"{internal.label(self.model)}: {subject}: {cause}", name))


class Instance:
    def __init__(
        self, compilation: Compilation, module: Module, call: Site | None = None, caller: Instance | None = None
    ) -> None:
        self.compilation, self.module, self.call, self.caller = compilation, module, call, caller
        self.outer: tuple[Index, ...] = () if call is None else call.indices
        self.cells: dict[Variable, Read] = {}
        self.arguments: dict[Variable, Callable[[], Term]] = {}  # a macro's, for when one must be a constant
        self.inlined: dict[tuple[Variable, tuple[int, ...]], Term] = {}  # elements worked out as constants
        self.stand_ins: dict[Variable, Variable] = {}  # for each parameter that is given an array, with its dimensions
        self.arrays: dict[Variable, Array] = {}  # what each of those reads
        self.conditions: tuple[Term, ...] = ()  # those of the call
        self.plumbing = Plumbing(self)

    @cached_property
    def variables(self) -> list[Variable]:
        return [variable for variable in self.module.variables if self.has_value(variable)]

    def build(self, arguments: Mapping[Variable, Term] | None = None) -> None:
        arguments = arguments or {}
        self.compilation.count(
            limits.VARIABLES, len(self.variables), f"{internal.label(self.compilation.model)}: the model"
        )
        for variable in self.variables:
            self.cells[variable] = self.site(variable).cell(Role.COMPUTED)
            if self.is_plain_stock(variable) and variable not in arguments:
                self.cells[variable].buffer.role = Role.LEVEL
        self.plumbing.survey(skip=set(arguments))
        for variable, cell in self.cells.items():
            with self.compilation.blaming(internal.title(variable), variable):
                if variable in arguments:
                    self.site(variable).define(cell, arguments[variable])
                elif isinstance(variable, Flow) and variable in self.plumbing.pipes:
                    self.plumbing.pipes[variable].read_equation()
                elif variable not in self.plumbing.containers:
                    self.define(variable, cell)
        self.plumbing.connect()

    def copy_of(self, macro: Macro, call: Site, caller: Translator, given: Given) -> Instance:
        """The variables of one call of a macro."""
        self.compilation.count(limits.MACRO_CALLS)
        inner = Instance(self.compilation, macro, call, self)
        inner.conditions, numbers = caller.conditions, {}
        for parameter, (node, array) in given.items():
            if array is not None:
                inner.stand_ins[parameter] = stand_in = Converter(macro, parameter.name, array.dims)
                inner.arrays[stand_in] = array
            if array is None or (caller.axes.open is None and all(map(caller.axes.has, array.dims))):
                inner.arguments[parameter], numbers[parameter] = partial(caller.constant, node), caller.term(node)
        inner.variables = [v for v in inner.variables if v in numbers or v not in given]
        inner.build(numbers)
        return inner

    def site(self, variable: Variable) -> Site:
        indices = self.outer + self.compilation.indices_of(variable.dims) if variable.dims else self.outer
        if self.call is None:
            return Site(self.compilation.network, variable.full_name, variable, indices)
        if variable.dims and len(set(indices)) < len(indices):
            raise EquationError(f"{internal.title(variable)} has a dimension of the equation that calls its macro")
        owner = self.call.owner if self.compilation.routine is None else variable  # a routine has many callers
        return Site(self.compilation.network, f"{self.call.name}/{variable.name}", owner, indices)

    def is_plain_stock(self, variable: Variable) -> bool:
        return type(variable) is Stock and variable.connected_to is None

    def equation_of(self, variable: Variable) -> Expression | None:
        if variable in self.compilation.edits.replaced:
            return self.compilation.edits.replaced[variable]
        return internal.definition(variable)

    def define(self, variable: Variable, cell: Read, *, at_least: float | None = None) -> None:
        """Make `cell` hold the variable's equation. Plain numbers become data, which a run can change."""
        network, site, equation = self.compilation.network, self.site(variable), self.equation_of(variable)
        initial = variable.initial if isinstance(variable, Converter | Flow) else None
        if variable in self.compilation.edits.replaced or variable.connected_to is not None:
            initial = None
        numbers, pin = literal(equation, variable), None
        is_data = numbers is not None and initial is None
        if is_data or variable in self.compilation.edits.pinned:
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
        by_element = isinstance(equation, ByElement) or isinstance(initial, ByElement)
        kept = self._not_overridden(variable, equation)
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
        """The term for one of a variable's other equations, such as a conveyor's transit time."""
        if not isinstance(equation, ByElement):
            return self._translate(variable, equation, None)
        site = self.site(variable)
        cell = site.cell(Role.COMPUTED, "setting")
        for position in positions_of(variable.dims):
            site.define(cell.at(*position), self._translate(variable, equation, position))
        return cell

    def translator(self, variable: Variable) -> Translator:
        """For an equation that all of a variable's elements share."""
        site = self.site(variable)
        return Translator(self, variable.module, site, site.indices[len(self.outer) :], variable)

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
        if position is None:
            label, positions = "", tuple[Term, ...](site.indices[len(self.outer) :])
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

    def has_value(self, variable: Variable) -> bool:
        """All do but graphical functions without an input."""
        equation = self.equation_of(internal.origin(variable))
        first = next(iter(internal.children(equation)), None) if isinstance(equation, ByElement) else equation
        return not (isinstance(first, Lookup) and first.input is None)
