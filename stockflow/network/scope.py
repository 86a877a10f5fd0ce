"""What stocks, marks and builtins may ask of the model that is being expanded. `expand` supplies the answers."""

from __future__ import annotations

from abc import ABC, abstractmethod

from stockflow.errors import EquationError
from stockflow.network.compilation import Compilation
from stockflow.network.site import Site
from stockflow.program.terms import Index, Read, Term
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.modules import Variable


class Scope(ABC):
    """One copy of a set of variables: those of the model, or those of one call of a macro."""

    def __init__(self, compilation: Compilation, call: Site | None) -> None:
        self.compilation, self.call = compilation, call
        self.outer: tuple[Index, ...] = () if call is None else call.indices  # a macro has a copy for each of these
        self.cells: dict[Variable, Read] = {}  # where each variable's value is
        self._sites: dict[Variable, Site] = {}

    def site(self, variable: Variable) -> Site:
        if variable not in self._sites:
            self._sites[variable] = self._new_site(variable)
        return self._sites[variable]

    def _new_site(self, variable: Variable) -> Site:
        indices = self.outer + self.compilation.indices_of(variable.dims) if variable.dims else self.outer
        if self.call is None:
            return Site(self.compilation.network, variable.full_name, variable, indices)
        if variable.dims and len(set(indices)) < len(indices):
            raise EquationError(f"{internal.title(variable)} has a dimension of the equation that calls its macro")
        owner = self.call.owner if self.compilation.routine is None else variable  # a routine has many callers
        return Site(self.compilation.network, f"{self.call.name}/{variable.name}", owner, indices)

    @abstractmethod
    def define(self, variable: Variable, cell: Read, *, at_least: float | None = None) -> None:
        """Make `cell` hold the value of the variable's equation."""

    @abstractmethod
    def setting(self, variable: Variable, equation: Expression) -> Term:
        """The term for one of a variable's other equations, such as a conveyor's transit time."""

    @abstractmethod
    def sampled(self, variable: Variable, curve: Expression, share: Term) -> Term:
        """The graphical function or one-dimensional array that a setting names, read at a share of its length."""

    @abstractmethod
    def is_overridden(self, variable: Variable) -> bool:
        """Whether this compilation replaces the variable's equation."""
