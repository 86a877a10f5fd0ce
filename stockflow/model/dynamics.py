"""Equilibria, eigenvalues and feedback loops."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from stockflow.errors import StockflowError
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from collections.abc import Callable

    from stockflow.analysis.equilibria.equilibrium import Equilibrium
    from stockflow.analysis.equilibria.linearization import Linearization
    from stockflow.analysis.equilibria.projection import Projection
    from stockflow.analysis.equilibria.state_space import Stocks
    from stockflow.analysis.feedback.loops import Loops
    from stockflow.simulation.options import RunOptions
    from stockflow.simulation.overrides import Overrides
    from stockflow.simulation.stepping import Simulation


class Dynamics(Blueprint):
    def equilibrium(
        self,
        overrides: Overrides | None = None,
        *,
        guess: Overrides | None = None,
        stocks: Stocks = None,
        time: float | None = None,
        discrete: bool | None = None,
        period: float | None = None,
        **options: Unpack[RunOptions],
    ) -> Equilibrium:
        """The steady state that the model tends to, or the one near `guess`, which may be unstable.

        Inputs, and any stocks not among `stocks`, are held as they are at `time` (by default the start).
        Stability is that of the step-to-step map if `discrete`: by default, for a discrete model or Euler's
        method with a DT of 1.
        With `period`, the state is one that recurs after that long, as under a seasonal cycle.
        """
        from stockflow.analysis.equilibria.state_space import Snapshot
        from stockflow.analysis.equilibria.steady_states import find_equilibrium

        return find_equilibrium(Snapshot(self, overrides, time, options), guess, stocks, discrete, period)

    def equilibria(
        self,
        overrides: Overrides | None = None,
        *,
        starts: int = 64,
        stocks: Stocks = None,
        time: float | None = None,
        discrete: bool | None = None,
        period: float | None = None,
        **options: Unpack[RunOptions],
    ) -> list[Equilibrium]:
        """The steady states found from `starts` scattered guesses, smallest first. There may be others."""
        from stockflow.analysis.equilibria.state_space import Snapshot
        from stockflow.analysis.equilibria.steady_states import find_equilibria

        return find_equilibria(Snapshot(self, overrides, time, options), stocks, discrete, period, starts)

    def linearize(
        self,
        overrides: Overrides | None = None,
        *,
        stocks: Stocks = None,
        time: float | None = None,
        discrete: bool | None = None,
        period: float | None = None,
        **options: Unpack[RunOptions],
    ) -> Linearization:
        """The Jacobian and its eigenvalues at the state that a run has at `time`, steady or not."""
        from stockflow.analysis.equilibria.linearization import linearize
        from stockflow.analysis.equilibria.state_space import Snapshot

        return linearize(Snapshot(self, overrides, time, options), stocks, discrete, period)

    def projection(
        self,
        overrides: Overrides | None = None,
        *,
        stocks: Stocks = None,
        time: float | None = None,
        interval: float | None = None,
        phases: int = 1,
        **options: Unpack[RunOptions],
    ) -> Projection:
        """The matrix that carries `stocks` through `interval` (by default one DT) from `time`, for a linear model.

        In a periodic environment, `phases` is the number of intervals in one cycle.
        """
        from stockflow.analysis.equilibria.projection import project
        from stockflow.analysis.equilibria.state_space import Snapshot

        return project(Snapshot(self, overrides, time, options), stocks, interval, phases)

    def loops(
        self,
        overrides: Overrides | Simulation | None = None,
        *,
        max_loops: int = 200,
        samples: int | None = None,
        progress: Callable[[float], object] | None = None,
        **options: Unpack[RunOptions],
    ) -> Loops:
        """The feedback loops, scored over a run by the Loops That Matter method.

        Given a simulation in place of overrides, it scores that run so far, with the changes made to it.
        Each partition keeps its `max_loops` strongest. At most `samples` steps are scored, evenly spread.
        """
        from stockflow.analysis.feedback.discovery import analyse_loops
        from stockflow.simulation.internal import run_of
        from stockflow.simulation.stepping import Simulation

        if not isinstance(overrides, Simulation):
            run = run_of(Simulation(self, overrides, options))
        elif (run := run_of(overrides)).model is not self or options:
            cause = "has its own settings" if options else f'is of another model, "{run.model.name}"'
            raise StockflowError(f"{internal.label(self)}: the simulation to score {cause}")
        so_far = isinstance(overrides, Simulation)
        return analyse_loops(run, so_far=so_far, most=max_loops, samples=samples, progress=progress)
