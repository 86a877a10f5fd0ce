"""Copying variables within a model."""

from __future__ import annotations

import itertools
import re
from collections.abc import Container, Iterable, Sequence

from stockflow.editing.references import locate, title_of
from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.expressions import Name, rewrite
from stockflow.structure.modules import Module, Stock, Variable


def free_name(wanted: str, taken: Container[str]) -> str:
    """The name itself, or else with the first number that makes it none of the canonical names in `taken`."""
    stem = re.sub(r" \d+$", "", wanted)
    names = itertools.chain([wanted], (f"{stem} {number}" for number in itertools.count(2)))
    return next(name for name in names if canonical(name) not in taken)


def duplicate(module: Module, given: Iterable[object]) -> list[Variable]:
    originals = list(dict.fromkeys(_variable(module, each) for each in given))
    if len({original.module for original in originals}) > 1:
        raise StockflowError("cannot duplicate variables of several modules at once. Take one module at a time")
    return copy_variables(module, originals)


def copy_variables(module: Module, originals: Sequence[Variable]) -> list[Variable]:
    """The copies are renamed in a module of their own, so that only their own equations follow."""
    apart = Module(module.name)
    twins: dict[Expression, Variable] = {v: internal.add_blank_copy(apart, v, v.dims) for v in originals}
    for original in originals:
        _fill(twins[original], original, twins)
    held = internal.contents(module).variables
    for twin in twins.values():
        if canonical(twin.name) in held:
            apart.rename(twin, free_name(twin.name, {*held, *internal.contents(apart).variables}))
    for twin in twins.values():
        internal.move_variable(twin, module)
    return list(twins.values())


def _variable(module: Module, given: object) -> Variable:
    if not isinstance(found := locate(module, given), Variable):
        advice = " To copy a module, write model.module(name, template)" if isinstance(found, Module) else ""
        raise StockflowError(f"cannot duplicate {title_of(found)}: it is not a variable.{advice}")
    return found


def _fill(twin: Variable, original: Variable, twins: dict[Expression, Variable]) -> None:
    def redirect(node: Expression) -> Expression:
        if isinstance(node, Name) and isinstance(node.scope, Module):
            meant = internal.resolve(node.scope, node.path)
            return node if meant is None else twins.get(meant, node)
        return twins.get(node, node)

    for field, equation in internal.equations(original):
        setattr(twin, field, rewrite(equation, redirect))
    twin.position = None
    if twin.connected_to is not None:
        twin.connected_to = twins.get(twin.connected_to, twin.connected_to)
    if isinstance(twin, Stock):
        for side in ("inflows", "outflows"):
            setattr(twin, side, tuple(twins[flow] for flow in getattr(twin, side) if flow in twins))
