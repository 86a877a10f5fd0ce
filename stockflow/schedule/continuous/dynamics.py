"""The part of a model that is computed between grid points."""

from __future__ import annotations

from collections.abc import Iterable

from stockflow.network.equations import Equation, Network
from stockflow.network.ordering import Step, Sweep, dependency_graph, equations_of, reachable
from stockflow.program.clock import HALT, ON_GRID, STEP
from stockflow.program.layout import Layout
from stockflow.program.statements import Statement, Store
from stockflow.program.terms import Buffer, Term, term
from stockflow.schedule.continuous.switches import Switches
from stockflow.schedule.jacobian import Linearized
from stockflow.schedule.sparsity import TooDense


class Dynamics:
    def __init__(
        self, network: Network, layout: Layout, evaluation: list[Step], rates: list[Equation], *, keeps_gaps: bool
    ) -> None:
        """`rates` are those of the network, with the cells of the rates as their targets."""
        self._network, self._layout, self._rates = network, layout, rates
        self.calls_python = network.calls_python
        past, formulas = network.past, list(equations_of(evaluation))
        of_rates = _reading([*(rate.value for rate in rates), *([*past.durations, *past.waits] if past else [])])
        of_triggers = _reading(event.due for event in network.events)
        of_sets, of_tracks = (_reading(each.value for each in part) for part in (network.jumps, network.tracks))
        unheld = [formula for formula in formulas if not formula.held]
        causes = dependency_graph(unheld + of_rates + of_triggers + of_sets + of_tracks).pred

        def needed_by(roots: list[Equation]) -> set[Equation]:
            return set(reachable(causes, roots))

        watched = needed_by(of_rates + of_triggers + of_sets + of_tracks)
        self._for_rates, self._watched = _only(evaluation, needed_by(of_rates)), _only(evaluation, watched)
        self.switches = Switches(network, layout, [*self._watched, *rates], keeps_gaps=keeps_gaps)
        self.has_switches = bool(self.switches.margins)
        self.of_events = {equation.target.buffer for equation in needed_by(of_triggers)}

        stepwise = {STEP.buffer, *(each.target.buffer for each in network.updates + network.recordings)}
        stepwise.update(formula.target.buffer for formula in formulas if formula.held)
        felt = needed_by(of_rates + of_triggers + of_tracks)
        read = {read.buffer for equation in felt for read, _ in equation.reads}
        self.grid_inputs: list[Buffer] = [buffer for buffer in layout.offsets if buffer in read and buffer in stepwise]

    def derive(self) -> list[Statement]:
        """The rates, with each switch as it was last latched."""
        return [Store(ON_GRID, term(0)), *self.switches.statements([*self._for_rates, *self._rates], watch=False)]

    def probe(self) -> list[Statement]:
        """The margins of the switches, and all that events and delays read."""
        steps = [*self._watched, *filter(self.switches.has_any, self._rates)]
        return [Store(ON_GRID, term(0)), *self.switches.statements(steps, watch=True)]

    def linearized(self) -> Linearized | None:
        """None if its matrix would be too large."""
        rates = dict(zip(self._network.rates, self._rates, strict=True))
        try:
            frozen = self.switches.frozen
            return Linearized(
                self._network, self._layout, self._for_rates, list(rates), lambda e: frozen(rates.get(e, e))
            )
        except TooDense:
            return None


def _reading(values: Iterable[Term]) -> list[Equation]:
    return [Equation(HALT, value) for value in values]


def _only(steps: list[Step], wanted: set[Equation]) -> list[Step]:
    kept: list[Step] = []
    for step in steps:
        if isinstance(step, Sweep) and (body := _only(step.body, wanted)):
            kept.append(Sweep(step.index, step.descending, body))
        elif isinstance(step, Equation) and step in wanted:
            kept.append(step)
    return kept
