"""Equations as text for people to read. It is STELLA's syntax wherever STELLA has one, and it never fails."""

from __future__ import annotations

from stockflow.export.notation import STELLA
from stockflow.formats.references import path_of
from stockflow.structure import internal
from stockflow.structure.core import Expression, written
from stockflow.structure.modules import Module, Variable


def equation_text(variable: Variable) -> str:
    """A variable's equation: for a stock its initial value, for a connected input its source, or else nothing.

    Text is given as it was written. An array with an equation to each element has a line to each, and a long
    part that is used twice is named on a line of its own.
    """
    equation = internal.definition(variable)
    return "" if equation is None else expression_text(equation, variable.module)


def expression_text(expression: Expression, module: Module) -> str:
    """Any expression, such as a transit time or a stop condition, with names as seen from `module`."""
    return written(expression, STELLA._replace(path_of=lambda variable: path_of(variable, module)))
