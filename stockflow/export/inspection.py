"""What both writers ask of a model: all its parts, and whether an expression is a `shift`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from stockflow.structure import internal
from stockflow.structure.arrays import Select
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Dimension, Expression, Number
from stockflow.structure.modules import Module, Variable


class Shift(NamedTuple):
    moved: Select
    offset: int
    fill: Expression


def as_shift(node: Expression) -> Shift | None:
    """The parts of `x.shift(...)`: a selection, with `fill` where its subscript is out of range."""
    match node:
        case Call(
            function="if",
            arguments=(
                Call(function=">=" | "<" as test, arguments=(Dimension() as dim, Number(value=edge))),
                Select(index=Call(function="-" | "+" as sign, arguments=(along, Number(value=size)))) as moved,
                fill,
            ),
        ) if dim is along is moved.dim and size.is_integer():
            start = internal.elements(dim).start
            if (test, sign, edge) == (">=", "-", start + size) and size >= 0:
                return Shift(moved, int(size), fill)
            if (test, sign, edge) == ("<", "+", start + dim.size - size) and size > 0:
                return Shift(moved, -int(size), fill)
    return None


def modules_of(model: Blueprint) -> Iterator[Module]:
    """The root, every module below it, and every macro."""
    for top in (model, *internal.settings(model).macros.values()):
        yield from internal.module_tree(top)


def variables_of(model: Blueprint) -> Iterator[Variable]:
    return (variable for module in modules_of(model) for variable in internal.contents(module).variables.values())


def has_nested_modules(model: Blueprint) -> bool:
    return any(module.modules for module in model.modules)


def equations_of(model: Blueprint) -> Iterator[Expression]:
    yield from (equation for variable in variables_of(model) for _, equation in internal.equations(variable))
    yield from (equation for event in model.events.values() for _, equation in internal.equations(event))
    yield from (macro.equation for macro in internal.settings(model).macros.values())
    yield from (stop.condition for stop in internal.settings(model).stop_conditions)
