"""The statement that adds an event."""

from __future__ import annotations

from stockflow.data.calendar import instant_of, spelled
from stockflow.export.python.code import Brackets, Code, Row, call, literal, mapping
from stockflow.export.python.expressions import Expressions
from stockflow.formats.references import path_of
from stockflow.structure import internal
from stockflow.structure.assignments import Assignment
from stockflow.structure.core import Call, Expression, Number
from stockflow.structure.modules import Event, Variable


def event_statement(event: Event, expressions: Expressions) -> Code:
    trigger, module = internal.trigger(event), event.module

    def timing(equation: Expression) -> Code:
        match equation:
            case Call(function="date", arguments=(Number(value=year), Number(value=month), Number(value=day))):
                return literal(spelled(instant_of(year, month, day)))
        return expressions.equation(equation, module, (), event.name)

    def key(assignment: Assignment[Variable]) -> Code:
        stock = assignment.stock
        if not assignment.subscript:
            return expressions.equation(stock, module, stock.dims, event.name)
        name = stock.name if stock.module is module else "." + ".".join(path_of(stock))
        return literal(name + assignment.subscript)

    sets = internal.assignments(event)
    options = {"sets": mapping((key(s), expressions.equation(s.value, module, s.dims, event.name)) for s in sets)}
    if trigger.at is not None:
        times = list(map(timing, trigger.at))
        are_numbers = all(isinstance(time, Number) for time in trigger.at)
        options["at"] = times[0] if len(times) == 1 else Row(times) if are_numbers else Brackets("[", times, "]")
    options |= {field: timing(equation) for field, equation in trigger.equations() if field != "at"}
    if trigger.in_months:
        count = float(str(trigger.every))
        count, unit = (count, "month") if count % 12 else (count / 12, "year")
        options["every"] = literal(f"{count:g} {unit}{'s' * (count != 1)}")
    if event.doc:
        options["doc"] = literal(event.doc)
    return call(f"{expressions.module(module).flat}.event", literal(event.name), **options)
