"""Looking inside conveyors, queues and ovens."""

from __future__ import annotations

from typing import NamedTuple, TypeVar

from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.network.site import Site
from stockflow.program.clock import DT
from stockflow.program.terms import IfReady, Term, floor, select
from stockflow.stocks.containers import Container, Ordered, Processor
from stockflow.stocks.ovens import OvenState
from stockflow.structure import internal
from stockflow.structure.modules import Variable

C = TypeVar("C", bound=Container)


class NamedStock(NamedTuple):
    """A builtin's argument that names a conveyor, a queue or an oven. Any other variable has no `container`."""

    variable: Variable
    container: Container | None
    positions: tuple[Term, ...]  # of the element meant


def _container(stock: NamedStock, kind: type[C], description: str) -> C:
    if not isinstance(stock.container, kind):
        raise EquationError(f"expected {description}, not {internal.title(stock.variable)}")
    return stock.container


@builtin("capacity", "cap")
def capacity(stock: NamedStock) -> Term:
    processor = _container(stock, Processor, "a conveyor or an oven")  # type: ignore[type-abstract]
    return processor.of_element(processor.capacity, stock.positions)


@builtin("proctime", "transtime")
def processing_time(site: Site, stock: NamedStock) -> Term:
    """That of the material entering now, or else of the last to enter."""
    processor = _container(stock, Processor, "a conveyor or an oven")  # type: ignore[type-abstract]
    now, entering = (processor.of_element(part, stock.positions) for part in (processor.steps * DT, processor.intake))
    last = site.memory(now)
    site.update(last, time := select(IfReady(entering > 0, 1), now, last))
    return site.hold(time)


@builtin("ostate")
def oven_state(oven: NamedStock) -> Term:
    state = _container(oven, OvenState, "an oven")
    return state.of_element(state.phase, oven.positions)


@builtin("cooktime")
def cook_time(oven: NamedStock) -> Term:
    state = _container(oven, OvenState, "an oven")
    return state.of_element(select(state.cooking > 1, state.batch_steps * DT, 0), oven.positions)


@builtin("qlen")
def length(site: Site, stock: NamedStock) -> Term:
    line = _container(stock, Ordered, "a queue or a conveyor")  # type: ignore[type-abstract]
    return site.hold(line.of_element(line.count, stock.positions))


@builtin("qelem")
def element(site: Site, stock: NamedStock, number: Term) -> Term:
    """The batch or slat with this number from the front, or 0 if there is none."""
    line = _container(stock, Ordered, "a queue or a conveyor")  # type: ignore[type-abstract]
    return site.hold(line.read(stock.positions, floor(number) - 1, 0))
