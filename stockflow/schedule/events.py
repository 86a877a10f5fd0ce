"""Firing events. Those due at one time fire in the order of their definition, each seeing what the last one did."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from stockflow import limits
from stockflow.network.equations import Equation, Network
from stockflow.network.events import INSTANT, any_element
from stockflow.program.clock import HALT, OUTGROWN, TIME
from stockflow.program.layout import Layout
from stockflow.program.statements import If, Statement, Store, While, looped
from stockflow.program.terms import Buffer, Role, Term, equal, select, term
from stockflow.schedule.notes import notes_of_events


def reaction(
    network: Network, layout: Layout, value_of: Callable[[Equation], Term], evaluate: Sequence[Statement]
) -> list[Statement]:
    """Statements for a state that has just been evaluated. They stop early, to go on later, if the log is full."""
    assert network.event_log is not None
    (length, times, numbers), most = network.event_log, limits.EVENTS_AT_ONCE.most
    layout.place([chosen := Buffer(":next event", Role.CLOCK)])
    choose: list[Statement] = []
    fire: list[Statement] = []
    first = term(0)
    for number, event in reversed(list(enumerate(network.events, 1))):
        first = select(any_element(event.due), number, first)
        choose += [looped(rearm.loops, Store(rearm.target, value_of(rearm))) for rearm in event.rearms]
        is_endless = event.is_runaway | ((length >= most) & (TIME - times[length - most,] <= INSTANT))
        log = [Store(times[length,], event.time), Store(numbers[length,], term(number - 1)), Store(length, length + 1)]
        verdict = Store(network.fault, select(is_endless, number, 0))
        fire.append(If(equal(chosen.scalar, number), [verdict, *log, *_all_at_once(event.sets, layout, value_of)]))
    choose.append(Store(chosen.scalar, first))
    has_room = network.event_log.has_room & ~equal(HALT, OUTGROWN)
    fire[:0] = notes_of_events(network)
    return [*choose, While(chosen.scalar & has_room & ~network.fault, [*fire, *evaluate, *choose])]


def _all_at_once(sets: list[Equation], layout: Layout, value_of: Callable[[Equation], Term]) -> list[Statement]:
    work_out, assign = [], []
    for equation in sets:
        shape = tuple(index.size for index in equation.loops)
        layout.place([new := Buffer(f"{equation.target.buffer.name}:new", Role.CLOCK, shape)])
        work_out.append(looped(equation.loops, Store(new[tuple(equation.loops)], value_of(equation))))
        assign.append(looped(equation.loops, Store(equation.target, new[tuple(equation.loops)])))
    return work_out + assign
