"""Equations as text for people to read. It is STELLA's syntax wherever STELLA has one, and it never fails."""

from __future__ import annotations

from collections import defaultdict

from stockflow.export.notation import STELLA
from stockflow.formats.references import path_of
from stockflow.structure import internal
from stockflow.structure.core import Expression, written
from stockflow.structure.modules import Event, Module, Variable

_MOST_TIMES = 8


def equation_text(variable: Variable) -> str:
    """A variable's equation: for a stock its initial value, for a connected input its source, or else nothing.

    Text is given as it was written. An array with an equation to each element has a line to each, and a long
    part that is used twice is named on a line of its own.
    """
    equation = internal.definition(variable)
    return "" if equation is None else expression_text(equation, variable.module)


def event_text(event: Event) -> str:
    """Such as `every 8, first 2: drug = drug + dose`."""
    trigger, module, given = internal.trigger(event), event.module, defaultdict(list)
    for field, equation in trigger.equations():
        given[field].append(expression_text(equation, module) + " months" * (field == "every" and trigger.in_months))
    timing = (
        f"{field} {', '.join(parts[:_MOST_TIMES])}{', ...' * bool(parts[_MOST_TIMES:])}"
        for field, parts in given.items()
    )
    sets = (
        f"{expression_text(each.stock, module)}{each.subscript} = {expression_text(each.value, module)}"
        for each in internal.assignments(event)
    )
    return f"{', '.join(timing) or 'never'}: {'; '.join(sets)}"


def expression_text(expression: Expression, module: Module) -> str:
    """Any expression, such as a transit time or a stop condition, with names as seen from `module`."""
    return written(expression, STELLA._replace(path_of=lambda variable: path_of(variable, module)))
