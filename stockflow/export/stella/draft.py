"""The copy of a model that becomes the file. It gains the helper converters and inputs that STELLA needs."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Container, Hashable, Sequence
from functools import cache
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.expand.calls import may_be_random
from stockflow.expand.library import BUILTINS
from stockflow.export.inspection import equations_of, modules_of
from stockflow.macros.signatures import Macros
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Dimension, Expression, walk
from stockflow.structure.dimensions import same_dims
from stockflow.structure.modules import Converter, Flow, Module, Stock, Variable
from stockflow.structure.numbering import labels_of


class Threshold(NamedTuple):
    """STELLA's way to stop a run: when a variable crosses a level."""

    level: float
    rises: bool
    reason: str
    at_start: bool = True  # it also stops a run that starts beyond the level, which STELLA does not


class Draft:
    """Every module, variable and dimension of `source` has a copy, its twin, in `model`, at first with no equations."""

    def __init__(self, source: Blueprint, notes: list[str], from_file: Container[Expression] = ()) -> None:
        self.source, self.notes = source, notes
        self.from_file = from_file  # equations that came from a STELLA file, and so need no translating
        self.model = internal.empty_copy(source)
        self.modules: dict[Module, Module] = {}
        self.variables: dict[Variable, Variable] = {}
        self.thresholds: dict[Variable, list[Threshold]] = {}
        self.helpers: dict[Hashable, Variable] = {}  # by what they compute, so that each is made once
        self.draw_uses = Counter(
            node for equation in equations_of(source) for node in walk(equation) if may_be_random(node, source)
        )
        self.macros = Macros(source)
        self.labels = cache(labels_of)  # one node to each dimension, so that it makes one helper
        self._dimensions: dict[Dimension, Dimension] = {}
        self._inputs: dict[tuple[Module, Variable], Variable] = {}
        self._taken = {key for module in modules_of(source) for key in internal.contents(module).variables}
        self._reserved = {*BUILTINS, *internal.settings(source).macros, *internal.contents(source).dimensions}
        for dim in source.dimensions:
            self.dimension(dim)
        self._copy(source, self.model)
        for macro in internal.settings(source).macros.values():
            twin = self.model.macro(macro.name, (), 0)
            self._copy(macro, twin)
            twin.parameters = [self.variables[parameter] for parameter in macro.parameters]
        self._connect()

    def dimension(self, dim: Dimension) -> Dimension:
        """STELLA counts from 1, so other numberings become labels."""
        if (dim := internal.unaliased(dim)) not in self._dimensions:
            name = dim.name
            if canonical(name) in self._taken and not internal.elements(dim).is_from_stella:
                name = _first_free(f"{name} dimension", lambda key: key in self._taken or key in self._reserved)
                self.notes.append(f'dimension "{dim.name}" is written as "{name}", since a variable has its name')
            has_labels = dim.is_named or internal.elements(dim).start != 1
            elements = [str(element) for element in dim.elements] if has_labels else dim.size
            twin = Dimension(_first_free(name, internal.contents(self.model).dimensions.__contains__), elements)
            self._dimensions[dim] = internal.adopt_dimension(self.model, twin)
            self._reserved |= {canonical(twin.name), *(internal.elements(twin).positions if twin.is_named else ())}
        return self._dimensions[dim]

    def original(self, twin: Dimension) -> Dimension:
        return next(dim for dim, made in self._dimensions.items() if made is twin)

    def twin(self, variable: Variable) -> Variable:
        if variable not in self.variables:
            raise EquationError(f'"{variable.full_name}" belongs to another model or to a template')
        return self.variables[variable]

    def helper(self, module: Module, name: str, equation: Expression, dims: Sequence[Dimension] = ()) -> Variable:
        return module.converter(self._free_name(module, name), equation, dims=dims)

    def local(self, variable: Variable, module: Module) -> Variable:
        """The variable itself if it is in `module`, and otherwise an input there that is connected to it."""
        if variable.module is module or isinstance(module, Macro):
            return variable
        if (module, variable) not in self._inputs:
            self._inputs[module, variable] = self._add_input(Converter, variable, module)
        return self._inputs[module, variable]

    def _add_input(self, kind: type[Variable], source: Variable, module: Module) -> Variable:
        is_taken = canonical(source.name) in internal.contents(module).variables
        name = self._free_name(module, f"{source.name} from {source.module.name}" if is_taken else source.name)
        options = {"is_input": True, "connected_to": source}
        return internal.add_variable(module, kind, name, None, {"dims": source.dims, "units": source.units}, **options)

    def _free_name(self, module: Module, wanted: str) -> str:
        own = internal.contents(module)
        return _first_free(wanted, lambda key: key in own.variables or key in own.modules or key in self._reserved)

    def _copy(self, original: Module, module: Module) -> None:
        self.modules[original] = module
        module.doc, internal.contents(module).view = original.doc, internal.contents(original).view
        for variable in internal.contents(original).variables.values():
            dims = tuple(map(self.dimension, variable.dims))
            self.variables[variable] = internal.add_blank_copy(module, variable, dims)
        for child in original.modules:
            self._copy(child, module.module(child.name))

    def _connect(self) -> None:
        for variable, twin in self.variables.items():
            if (source := variable.connected_to) is not None:
                if source not in self.variables:
                    raise EquationError(f"{internal.title(variable)} is connected to a variable of another model")
                twin.connected_to = self.variables[source]
                if same_dims(source.dims, variable.dims):
                    self._inputs.setdefault((twin.module, twin.connected_to), twin)
        for stock in [twin for twin in self.variables.values() if isinstance(twin, Stock)]:
            stock.inflows = tuple(self._flow_beside(stock, flow) for flow in stock.inflows)
            stock.outflows = tuple(self._flow_beside(stock, flow) for flow in stock.outflows)

    def _flow_beside(self, stock: Stock, original: Flow) -> Flow:
        """A STELLA stock lists only flows of its own module."""
        flow, module = self.twin(original), stock.module
        if flow.module is not module:
            if not isinstance(self._inputs.get((module, flow)), Flow):
                self._inputs[module, flow] = self._add_input(Flow, flow, module)
            if stock.non_negative or type(stock) is not Stock:
                self.notes.append(
                    f"{internal.title(stock)} limits {internal.title(flow)} of another module, which STELLA may not do"
                )
            flow = self._inputs[module, flow]
        assert isinstance(flow, Flow)
        return flow


def _first_free(wanted: str, is_taken: Callable[[str], bool]) -> str:
    names = itertools.chain([wanted], (f"{wanted} {number}" for number in itertools.count(2)))
    return next(name for name in names if not is_taken(canonical(name)))
