"""The value of an equation before any run, as for a start time that a variable gives."""

from __future__ import annotations

from collections.abc import Mapping

from stockflow.errors import StockflowError
from stockflow.expand.definitions import Builder
from stockflow.expand.edits import Edits
from stockflow.expand.translate import Translator
from stockflow.macros.signatures import Macros
from stockflow.network.compilation import Compilation
from stockflow.network.equations import Network
from stockflow.network.site import Site
from stockflow.program.terms import Const, Read, Role
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Expression
from stockflow.structure.modules import Variable


class _Unknowns(dict[Variable, Read]):
    """Gives one dummy cell for every variable. It is used on each run, so it must not take time to list them all."""

    def __init__(self, root: Builder, cell: Read) -> None:
        self._root, self._cell = root, cell

    def __contains__(self, variable: object) -> bool:
        assert isinstance(variable, Variable)
        return internal.ancestry(variable.module)[0] is self._root.module and self._root.has_value(variable)

    def __missing__(self, variable: Variable) -> Read:
        return self._cell


def constant_value(
    model: Blueprint, equation: Expression, replaced: Mapping[Variable, Expression] | None = None
) -> tuple[float, set[Variable]]:
    """The value, and the variables that it depends on. Nothing else is read, so the model may be unfinished."""
    network = Network(has_stages=False, clock=internal.clock(model))
    site = Site(network, ":constant", None)
    root = Builder(Compilation(model, network), model, Edits(replaced or {}), Macros(model))
    root.cells = _Unknowns(root, site.cell(Role.COMPUTED))
    try:
        value = Translator(root, model, site, ()).constant(equation)
    except RecursionError:
        raise StockflowError("its chain of references is too long") from None
    if not isinstance(value, Const):
        raise StockflowError("it rests on a stock, the clock, a graphical function, a macro, a reduction or itself")
    return value.value, network.structural
