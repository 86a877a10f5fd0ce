"""Ensembles, sensitivity and fitting."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.fitting.likelihoods import Likelihoods
    from stockflow.analysis.gradients.gradient import Gradient
    from stockflow.analysis.posteriors.posterior import Posterior
    from stockflow.analysis.searches.solution import Solution
    from stockflow.analysis.sensitivity.elasticities import Elasticities
    from stockflow.analysis.sensitivity.sobol import SobolIndices
    from stockflow.analysis.trials.evaluation import Measure, Parameters, TrialOptions
    from stockflow.files import PathLike
    from stockflow.simulation.catalog import Key
    from stockflow.simulation.ensembles.results import Ensemble
    from stockflow.simulation.options import RunOptions
    from stockflow.simulation.overrides import Overrides


class Experiments(Blueprint):
    def ensemble(
        self,
        parameters: Overrides | Posterior | None = None,
        *,
        members: int | None = None,
        grid: bool = False,
        sampling: Literal["random", "latin", "sobol"] = "random",
        scenarios: Mapping[str, Overrides] | Any = None,
        overrides: Overrides | None = None,
        outputs: Key | Iterable[Key] | None = None,
        times: ArrayLike | None = None,
        path: PathLike | None = None,
        executor: Any = None,
        threads: int | None = None,
        chunk_size: int | None = None,
        progress: Callable[[float], object] | None = None,
        **options: Unpack[RunOptions],
    ) -> Ensemble:
        """Run the model many times, with other parameters, scenarios or random draws. Each run is a member.

        Args:
            parameters: For each name, a list with a value for each member, or a SciPy distribution to draw from. It
                may also be a DataFrame with a row for each member, or the posterior from `sample`.
            members: How many sets of parameters to draw, or how often to repeat a random model. On a grid, it is the
                number at each point.
            grid: Whether to take every combination of the lists, instead of taking them side by side.
            sampling: How distributions are drawn from: "random", "latin" for a Latin hypercube, or "sobol".
            scenarios: Named sets of overrides, or a table with a row for each. All the members run in each scenario.
            overrides: Values by name that hold for all members, as in `run`.
            outputs: The variables to keep, by default all of them.
            times: The times to keep, by default those that a single run saves. `[]` keeps only the final values.
            path: A Zarr store to write the results to, instead of holding them in memory. After an interruption, the
                same call goes on from the finished members.
            executor: A `concurrent.futures` executor or a Dask client, to run the members on.
            threads: The number of threads, by default one for each core.
            chunk_size: The number of members in one piece of work.
            progress: A function that is called with the fraction done.
            **options: The options of `run`. Each member has its own random draws, unless `member` is given.

        Examples:
            >>> model = sf.load("epidemic")
            >>> runs = model.ensemble({"contact rate": [0.2, 0.3, 0.4]}, outputs=["infected"], times=[20, 50])
            >>> runs["infected"].shape
            (3, 2)
        """
        from stockflow.analysis import internal as analysis
        from stockflow.simulation.ensembles.running import ensemble

        given = analysis.with_draws_as_table(parameters, members)
        return ensemble(
            self, given, options, members=members, grid=grid, sampling=sampling, scenarios=scenarios,
            overrides=overrides, outputs=outputs, times=times, path=path, executor=executor, threads=threads,
            chunk_size=chunk_size, progress=progress,
        )  # fmt: skip

    def gradient(
        self,
        output: Key,
        parameters: Key | Iterable[Key] | None = None,
        *,
        at: Any = None,
        **options: Unpack[TrialOptions],
    ) -> Gradient:
        """Find the slope of an output with respect to each parameter, exactly wherever there is a derivative.

        Elsewhere, as for a lag in whole steps, a slope is a difference between runs, and the result says so.

        Args:
            output: A variable, or one element of an array.
            parameters: Constants, stocks for their initial values, arrays or their elements, and graphical functions
                for the y of each point, or one point, as "habitat point 2". By default they are the constants and
                initial values that are given as numbers, except those that have equal bounds or set the model's
                structure.
            at: The time or date at which the output is read, by default the end of the run.
            **options: The options of `run`, and `overrides`, the values at which the slopes are taken.

        Examples:
            >>> slopes = sf.load("epidemic").gradient("recovered", ["contact rate", "duration"])
            >>> round(slopes["contact rate"])
            1639
        """
        from stockflow.analysis.gradients.gradient import gradient

        return gradient(self, output, parameters, at, options)

    def sensitivity(
        self,
        output: Measure,
        parameters: Iterable[Key] | None = None,
        *,
        change: float = 0.01,
        time: float | None = None,
        replicates: int = 1,
        **options: Unpack[TrialOptions],
    ) -> Elasticities:
        """Find the elasticity of an output to each parameter, by lowering and raising them one at a time.

        A parameter that acts in whole steps, such as a lag, is moved by at least one step. In a random model every
        set of parameters has the same draws.

        Args:
            output: A variable or one element of an array, or a function that takes an ensemble and gives one number
                for each member.
            parameters: The names to vary. By default they are the constants and initial values that are given as
                numbers, except those that are 0 or infinite, have equal bounds or set the model's structure.
            change: The fraction by which each parameter is lowered and raised.
            time: When a variable is read, by default at the end of each run.
            replicates: For a random model, the number of runs whose mean is the output. The mean of an output that is
                0 or 1 is a probability. Each elasticity then has a standard error.
            **options: The options of `run`, and these:

                - `overrides`: Values by name that hold in every run.
                - `outputs`, `times`: The variables and times to keep for an output that is a function. By default it
                  sees all of them, which is slower.
                - `executor`, `threads`, `progress`: As in `ensemble`.

        Examples:
            >>> result = sf.load("epidemic").sensitivity("recovered", ["contact rate", "duration"])
            >>> round(result["contact rate"], 1)
            0.6
        """
        from stockflow.analysis.sensitivity.elasticities import elasticities

        return elasticities(self, output, parameters, change, time, replicates, options)

    def sobol(
        self,
        output: Measure,
        parameters: Parameters | None = None,
        *,
        samples: int = 1024,
        time: float | None = None,
        confidence: float = 0.95,
        replicates: int = 1,
        **options: Unpack[TrialOptions],
    ) -> SobolIndices:
        """Share the variance of an output among parameters that vary over whole ranges, by Sobol's method.

        Args:
            output: A variable, or a function of an ensemble, as in `sensitivity`.
            parameters: For each name, a range `(low, high)` to sample uniformly or a SciPy distribution. A list of
                names uses their bounds. The default is every constant that has bounds.
            samples: A power of 2, at least 8. The analysis takes `samples * (len(parameters) + 2)` runs.
            time: When a variable is read, by default at the end of each run.
            confidence: The probability that the bootstrap interval of each index covers.
            replicates: For a random model, the number of runs whose mean is the output. It multiplies the runs.
            **options: The options of `sensitivity`.

        Examples:
            >>> ranges = {"contact rate": (0.2, 0.5), "duration": (6.5, 7.5)}
            >>> indices = sf.load("epidemic").sobol("recovered", ranges, samples=256)
            >>> max(indices.total, key=indices.total.get)
            'contact rate'
        """
        from stockflow.analysis.sensitivity.sobol import sobol_indices

        return sobol_indices(self, output, parameters, samples, time, confidence, replicates, options)

    def fit(
        self,
        parameters: Parameters,
        observed: Any,
        *,
        likelihood: Likelihoods | None = None,
        separate: Iterable[Key] | None = None,
        search: Literal["local", "global"] = "local",
        guess: Overrides | None = None,
        sigma: Overrides | None = None,
        log: bool = False,
        iterations: int | None = None,
        columns: Mapping[str, Any] | None = None,
        **options: Unpack[TrialOptions],
    ) -> Fit:
        """Find the parameters that bring variables closest to observations, by least squares or by likelihood.

        A fit that does not converge gives a warning and its best point, with `converged` false.

        Args:
            parameters: A list of names, which keep their own bounds, or a dict of `(low, high)` in which None is no
                bound. An array stands for all its elements, and a stock for its initial value.
            observed: A table with times, as a file, a DataFrame or a Dataset. Or a dict that gives each variable a
                Series, `{time: value}`, `(times, values)` or one value for the end of the run. NaN marks a gap.
                Or a list of `sf.Experiment`, each with its own observations and settings.
            likelihood: How the observations scatter: "normal", "lognormal", "student", "poisson", "negative binomial",
                an `sf.Likelihood`, or a dict of these by series. Noise parameters, such as "sigma hares", are
                estimated with the rest. Without it, the fit is by least squares.
            separate: The parameters of which each experiment has its own value.
            search: "local" finds a minimum near the start. "global" first searches the whole of the bounds.
            guess: Starting values by name, in place of the model's own.
            sigma: The measurement error of each variable, which divides its residuals: one number, a list with one
                for each row, the heading of a column of the observations, or data like `observed`. Without it, the
                series with the largest numbers weighs most. With a likelihood, it is the known sigma.
            log: Whether to fit logarithms, for errors in proportion to the value.
            iterations: The most steps of the solver, or the most generations of a global search.
            columns: The variable for each heading of the table that is not its name.
            **options: The options of `run`, and `overrides`, `executor`, `threads` and `progress` as in `ensemble`.

        Examples:
            >>> model = sf.load("epidemic")
            >>> counts = model.run({"duration": 5}, save_interval=10).to_pandas("infected")
            >>> fit = model.fit(["duration"], counts)
            >>> fit.converged, round(fit.parameters["duration"], 4)
            (True, 5.0)
        """
        from stockflow.analysis.fitting.fit import fit
        from stockflow.analysis.fitting.records import Renamed

        observed = observed if columns is None else Renamed(observed, columns)
        return fit(
            self,
            parameters,
            observed,
            options,
            likelihood=likelihood,
            separate=separate,
            search=search,
            guess=guess,
            sigma=sigma,
            log=log,
            iterations=iterations,
        )

    def goal_seek(
        self,
        parameters: Parameters,
        targets: Mapping[Any, float],
        *,
        time: float | None = None,
        guess: Overrides | None = None,
        tolerance: float = 1e-8,
        **options: Unpack[TrialOptions],
    ) -> Solution:
        """Find parameters that bring each output to its target.

        If the targets cannot be met, it gives a warning and its best point, with `converged` false.

        Args:
            parameters: A name, a list of names or a dict of `(low, high)`, as in `fit`.
            targets: The value wanted for each output, which is a variable or a function, as in `sensitivity`.
            time: When a variable is read, by default at the end of the run.
            guess: Starting values by name. Where there are several solutions, this chooses one.
            tolerance: The relative distance from a target at which it counts as met.
            **options: The options of `sensitivity`.

        Examples:
            >>> solution = sf.load("epidemic").goal_seek("contact rate", {"recovered": 500})
            >>> round(float(solution.run()["recovered"][-1]), 3)
            500.0
        """
        from stockflow.analysis.searches.goal_seek import goal_seek

        return goal_seek(self, parameters, targets, time, guess, tolerance, options)

    def optimize(
        self,
        parameters: Parameters,
        *,
        maximize: Measure | None = None,
        minimize: Measure | None = None,
        time: float | None = None,
        search: Literal["local", "global"] = "global",
        guess: Overrides | None = None,
        replicates: int = 1,
        iterations: int | None = None,
        **options: Unpack[TrialOptions],
    ) -> Solution:
        """Find the parameters that give the best payoff.

        A search that does not converge gives a warning and its best point, with `converged` false.

        Args:
            parameters: A name, a list of names or a dict of `(low, high)`, as in `fit`.
            maximize: The payoff to make as high as possible: a variable or a function, as in `sensitivity`.
            minimize: The payoff to make as low as possible. Give either this or `maximize`.
            time: When a variable is read, by default at the end of the run.
            search: "global" searches the whole of the bounds, and so needs them. "local" goes from the start.
            guess: Starting values by name, in place of the model's own.
            replicates: For a random model, the number of runs whose mean is the payoff.
            iterations: The most steps of the solver, or the most generations of a global search.
            **options: The options of `sensitivity`.

        Examples:
            A logistic stock yields most when the effort is half its growth rate.

            >>> model = sf.Model("Fishery", stop=300)
            >>> fish, effort = model.stock("fish", 500), model.converter("effort", 0.05, bounds=(0, 1))
            >>> growth = model.flow("growth", 0.4 * fish * (1 - fish / 1000), target=fish)
            >>> catch = model.flow("catch", effort * fish, source=fish)
            >>> best = model.optimize("effort", maximize="catch")
            >>> round(best.parameters["effort"], 3), round(best.value)
            (0.2, 100)
        """
        from stockflow.analysis.searches.optimization import optimize

        return optimize(self, parameters, maximize, minimize, time, search, guess, replicates, iterations, options)
