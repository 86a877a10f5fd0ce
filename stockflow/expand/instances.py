"""The symbol table of one copy of a set of variables. The model is one instance, and each macro call is another."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property

from stockflow.expand.edits import Edits
from stockflow.macros.signatures import Macros
from stockflow.marks.tracing import Tracing
from stockflow.network.arrays import Array
from stockflow.network.compilation import Compilation
from stockflow.network.scope import Scope
from stockflow.network.site import Site
from stockflow.program.terms import Term
from stockflow.stocks.plumbing import Plumbing
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.expressions import ByElement
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Module, Variable


class Instance(Scope):
    """What translating an equation looks up. `definitions.Builder` adds the methods that do the translating."""

    def __init__(
        self,
        compilation: Compilation,
        module: Module,
        edits: Edits,
        macros: Macros,
        call: Site | None = None,
        caller: Instance | None = None,
    ) -> None:
        super().__init__(compilation, call)
        self.module, self.edits, self.macros, self.caller = module, edits, macros, caller
        self.plumbing = Plumbing(self)
        self.tracing = Tracing(self.plumbing)
        self.inlined: dict[tuple[Variable, tuple[int, ...]], Term] = {}  # elements worked out as constants
        # The rest are for the call of a macro.
        self.arguments: dict[Variable, Callable[[], Term]] = {}  # each parameter's value as a constant
        self.stand_ins: dict[Variable, Variable] = {}  # for a parameter that is given an array: one with its dimensions
        self.arrays: dict[Variable, Array] = {}  # the array that each stand-in reads
        self.conditions: tuple[Term, ...] = ()  # those of the IFs around the call

    @abstractmethod
    def build(self, arguments: Mapping[Variable, Term] | None = None) -> None:
        """Add the buffers and equations of all its variables to the network."""

    def child(self, macro: Module, call: Site) -> Instance:
        """An empty instance for a macro that is called from this one."""
        return type(self)(self.compilation, macro, self.edits, self.macros, call, self)

    @cached_property
    def variables(self) -> list[Variable]:
        return [variable for variable in self.module.variables if self.has_value(variable)]

    def is_overridden(self, variable: Variable) -> bool:
        return variable in self.edits.replaced

    def equation_of(self, variable: Variable) -> Expression | None:
        return self.edits.replaced[variable] if variable in self.edits.replaced else internal.definition(variable)

    def has_value(self, variable: Variable) -> bool:
        """Every variable has one, except a graphical function without an input."""
        equation = self.equation_of(variable if variable.connected_to is None else internal.origin(variable))
        first = next(iter(internal.children(equation)), None) if isinstance(equation, ByElement) else equation
        return not (isinstance(first, Lookup) and first.input is None)
