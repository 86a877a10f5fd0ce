"""Looking inside conveyors, queues and ovens."""

from __future__ import annotations

import math
from typing import TypeVar

from stockflow.builtins.marks import Material
from stockflow.builtins.registry import Named, builtin
from stockflow.errors import EquationError
from stockflow.network.site import Site
from stockflow.program.clock import DT, TOLERANCE
from stockflow.program.terms import Fold, IfReady, Index, Term, Value, floor, maximum, select
from stockflow.stocks.base import Container, Ordered, Processor
from stockflow.stocks.conveyors import Belt
from stockflow.stocks.ovens import Chamber
from stockflow.structure import internal
from stockflow.structure.variables import Stock

C = TypeVar("C", bound=Container)


def _container(stock: Named, kind: type[C], description: str) -> C:
    container = stock.instance.plumbing.containers.get(stock.variable)
    if not isinstance(container, kind):
        raise EquationError(f"expected {description}, not {internal.title(stock.variable)}")
    return container


@builtin("agecount")
def age_count(site: Site, stock: Named, youngest: Term, oldest: Value = math.inf) -> Term:
    """Material at least as old as `youngest` and younger than `oldest`; if they are equal, of exactly that age."""

    def counted(index: Index, age: Term, amount: Term) -> Term:
        is_young = (age < oldest / DT - TOLERANCE) | (age <= oldest / DT + TOLERANCE) & (oldest <= youngest)
        return Fold("+", index, select((age >= youngest / DT - TOLERANCE) & is_young, amount, 0))

    def by_stamps() -> Term:
        share, (steps,) = material.cohorts()
        return counted(steps, steps - 1, material.amount * share)  # as on a conveyor, what has just entered is 0 old

    if not isinstance(stock.variable, Stock):
        raise EquationError(f"expected a stock, not {internal.title(stock.variable)}")
    material = Material(site, stock, stock.instance.plumbing.tracing.stamps)
    belt = stock.instance.plumbing.containers.get(stock.variable)
    if material.origins or not isinstance(belt, Belt):
        return material.later(by_stamps)
    slat = Index(belt.extent)
    age = maximum(0, belt.of_element(belt.steps, stock.positions) - 1 - slat)
    return site.hold(counted(slat, age, belt.of_element(belt.amount(slat), stock.positions)))


@builtin("capacity", "cap")
def capacity(stock: Named) -> Term:
    processor = _container(stock, Processor, "a conveyor or an oven")  # type: ignore[type-abstract]
    return processor.of_element(processor.capacity, stock.positions)


@builtin("proctime", "transtime")
def processing_time(site: Site, stock: Named) -> Term:
    """That of the material entering now, or else of the last to enter."""
    processor = _container(stock, Processor, "a conveyor or an oven")  # type: ignore[type-abstract]
    now, entering = (processor.of_element(part, stock.positions) for part in (processor.steps * DT, processor.intake))
    last = site.memory(now)
    site.update(last, time := select(IfReady(entering > 0, 1), now, last))
    return site.hold(time)


@builtin("ostate")
def oven_state(oven: Named) -> Term:
    chamber = _container(oven, Chamber, "an oven")
    return chamber.of_element(chamber.state, oven.positions)


@builtin("cooktime")
def cook_time(oven: Named) -> Term:
    chamber = _container(oven, Chamber, "an oven")
    return chamber.of_element(select(chamber.cooking > 1, chamber.batch_steps * DT, 0), oven.positions)


@builtin("qlen")
def length(site: Site, stock: Named) -> Term:
    line = _container(stock, Ordered, "a queue or a conveyor")  # type: ignore[type-abstract]
    return site.hold(line.of_element(line.count, stock.positions))


@builtin("qelem")
def element(site: Site, stock: Named, number: Term) -> Term:
    """The batch or slat with this number from the front, or 0 if there is none."""
    line = _container(stock, Ordered, "a queue or a conveyor")  # type: ignore[type-abstract]
    return site.hold(line.read(stock.positions, floor(number) - 1, 0))
