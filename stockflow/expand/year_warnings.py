"""A warning for a year, such as 2050, that is written where TIME counts the years since a start date."""

from __future__ import annotations

from collections.abc import Iterator

from stockflow.errors import Finding
from stockflow.formats.references import nodes_of, variable_of
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Expression, Number
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Event, Variable
from stockflow.structure.notation import COMPARISONS


def years_for_times(model: Blueprint) -> Iterator[Finding]:
    if not (clock := internal.clock(model)).counts_calendar_years:
        return
    owners: list[Variable | Event] = [*model.variables, *model.events.values()]
    for owner in owners:
        for time in _times_of(owner):
            named = variable_of(time, owner.module)
            value = time if named is None else named.equation
            if isinstance(value, Number) and value.value > model.stop and clock.looks_like_a_year(value.value):
                year = f"{value.value:.0f}"
                cause = f"TIME counts years from {clock.spelled(0)}, so it does not reach {year}"
                advice = f'For that year, write sf.date("{year}-01-01"), or DATE({year}, 1, 1) in a string'
                message = f"{internal.label(model)}: {internal.title(owner)}: {cause}. {advice}"
                yield Finding(message, None if isinstance(owner, Event) else owner.full_name, "warning")


def _times_of(owner: Variable | Event) -> Iterator[Expression]:
    for field, equation in internal.equations(owner):
        if field in ("at", "first", "last"):
            nodes = list(nodes_of(equation, owner.module))
            dates = (node for node in nodes if isinstance(node, Call) and node.function.lower() == "date")
            years = {id(year) for date in dates for year in date.arguments[:1]}
            yield from (node for node in nodes if id(node) not in years)
        elif field in ("equation", "when", "sets"):
            calls = (node for node in nodes_of(equation, owner.module) if isinstance(node, Call))
            yield from (time for call in calls for time in _times_in(call))


def _times_in(call: Call) -> tuple[Expression, ...]:
    """The arguments that stand for a TIME."""
    if call.function.lower() in ("step", "pulse", "ramp"):
        return call.arguments[1:]
    return call.arguments if call.function in COMPARISONS and any(map(_is_time, call.arguments)) else ()


def _is_time(node: Expression) -> bool:
    word = node.function if isinstance(node, Call) else ".".join(node.path) if isinstance(node, Name) else ""
    return word.lower() == "time"
