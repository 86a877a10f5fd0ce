"""Equilibria, eigenvalues and feedback loops."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from stockflow.errors import StockflowError
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from stockflow.analysis.equilibria.bifurcation import Bifurcation
    from stockflow.analysis.equilibria.equilibrium import Equilibrium
    from stockflow.analysis.equilibria.linearization import Linearization
    from stockflow.analysis.equilibria.projection import Projection
    from stockflow.analysis.equilibria.state_space import Stocks
    from stockflow.analysis.feedback.loops import Loops
    from stockflow.simulation.catalog import Key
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
        """Find a steady state and its stability.

        Without a guess, it is the state that the model tends to. If the model cycles or grows without end, the
        result is a state that it circles or leaves, so always read `stability`.

        Args:
            overrides: Values by name for this analysis only, as in `run`.
            guess: Values of stocks to search from. The steady state near them may be unstable.
            stocks: The stocks to solve for: a name or a list, with parts such as `"bears[female, *]"`. The others
                are held. By default all are solved for, except any that only accumulate and never come to rest.
            time: The time of the run whose inputs and held stocks are used, by default the start.
            discrete: Whether to judge the map from step to step, instead of the rates. By default that is done for a
                discrete model, for Euler's method with a DT of 1, and for a model that remembers its last step.
            period: Find a state that recurs after this long, as under a seasonal cycle.
            **options: The options of `run`.

        Examples:
            >>> steady = sf.load("predator_prey").equilibrium(guess={"hares": 450, "lynx": 25})
            >>> round(steady["hares"]), round(steady["lynx"]), steady.stability
            (500, 30, 'neutral')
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
        """Find the steady states that can be reached from many scattered guesses. There may be others.

        Args:
            overrides: Values by name for this analysis only, as in `run`.
            starts: The number of guesses. Half as many again are tried with some stocks far below their usual size.
            stocks: The stocks to solve for, as in `equilibrium`.
            time: The time of the run whose inputs and held stocks are used, by default the start.
            discrete: Whether to judge the map from step to step, as in `equilibrium`.
            period: Find states that recur after this long.
            **options: The options of `run`.

        Returns:
            The steady states, with the smallest total of stocks first.

        Examples:
            >>> model = sf.Model("Logistic growth", dt=0.25)
            >>> fish = model.stock("fish", 10)
            >>> growth = model.flow("growth", 0.5 * fish * (1 - fish / 1000), target=fish)
            >>> [(round(state["fish"]), state.stability) for state in model.equilibria()]
            [(0, 'unstable'), (1000, 'stable')]
        """
        from stockflow.analysis.equilibria.state_space import Snapshot
        from stockflow.analysis.equilibria.steady_states import find_equilibria

        return find_equilibria(Snapshot(self, overrides, time, options), stocks, discrete, period, starts)

    def bifurcation(
        self,
        parameter: Key,
        values: Iterable[float],
        output: Key,
        *,
        overrides: Overrides | None = None,
        cycles: bool = True,
        stocks: Stocks = None,
        time: float | None = None,
        discrete: bool | None = None,
        period: float | None = None,
        **options: Unpack[RunOptions],
    ) -> Bifurcation:
        """Follow the stable and unstable equilibria as one parameter changes, and measure the cycles.

        Args:
            parameter: The variable to change, or one element of it.
            values: The values at which to report. Branches are followed between them too, round any folds.
            output: The variable to report, or one element of it.
            overrides: Values by name for this analysis only, as in `run`.
            cycles: Whether to look for a cycle at each value, which takes most of the time.
            stocks: The stocks to solve for, as in `equilibrium`.
            time: The time of the run whose inputs and held stocks are used, by default the start.
            discrete: Whether to judge the map from step to step, as in `equilibrium`.
            period: Follow states that recur after this long, as under a seasonal cycle.
            **options: The options of `run`.

        Examples:
            >>> model = sf.Model("Logistic map", discrete=True)
            >>> x = model.stock("x", 0.3)
            >>> change = model.flow("change", model.converter("r", 2) * x * (1 - x) - x, target=x)
            >>> model.bifurcation("r", [2, 3.2], "x").points[["kind", "r"]].round(6).values.tolist()
            [['period doubling', 3.0]]
        """
        from stockflow.analysis.equilibria.survey import find_bifurcation

        return find_bifurcation(
            self, parameter, values, output, overrides, cycles, stocks, time, discrete, period, options
        )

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
        """Find the Jacobian and its eigenvalues at one point of a run, whether or not the model is steady there.

        Args:
            overrides: Values by name for this analysis only, as in `run`.
            stocks: The stocks to vary, as in `equilibrium`. By default they are all of them.
            time: The time of the run whose state is used, by default the start.
            discrete: Whether to take the map from step to step instead of the rates, as in `equilibrium`.
            period: Take the map over this length of time.
            **options: The options of `run`.

        Examples:
            >>> sf.load("epidemic").linearize(time=0).stability
            'unstable'
        """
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
        """Find the projection matrix of a linear model, with its growth rate and stable distribution.

        A model that is not linear in the stocks is refused. `linearize(discrete=True)` gives its matrix near a state.

        Args:
            overrides: Values by name for this analysis only, as in `run`.
            stocks: The stocks of the matrix, as in `equilibrium`. The others follow the run. By default only those
                that merely accumulate are left out.
            time: The time of the run at which the matrix starts, by default the start.
            interval: The time that the matrix spans. It must be a whole number of steps, and is one by default.
            phases: The number of intervals in one cycle of a periodic environment.
            **options: The options of `run`.

        Examples:
            >>> projection = sf.load("age_chain").projection({"capacity": np.inf})
            >>> projection.matrix.shape, projection.eigenvalue > 1
            ((6, 6), True)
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
        """List the feedback loops, and score how much each drives a run, by the Loops That Matter method.

        Args:
            overrides: Values by name for this run only, as in `run`. Or a simulation of this model, which is scored
                as far as it has run, with the changes made to it, and is not disturbed.
            max_loops: How many of the strongest loops to keep in each partition.
            samples: The most steps to score, evenly spread. The default is 2,000, or fewer for a large model.
            progress: A function that is called with the fraction done.
            **options: The options of `run`. A simulation has its own, and takes none.

        Examples:
            >>> loops = sf.load("epidemic").loops()
            >>> loops.dominant(5)
            [<loop R2: infected -> prevalence -> infection -> infected>]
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
