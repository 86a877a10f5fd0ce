"""Ensembles, sensitivity and fitting."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from stockflow.analysis.fitting.fit import Fit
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
        parameters: Overrides | None = None,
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
        """Run many times. `parameters` maps names to a value for each member, or to a SciPy distribution.

        `members` is how many to draw, or to repeat a random model; `grid` takes every combination of the lists.
        All members run in each of the `scenarios`: named overrides, or a table. `overrides` hold for all.
        Only `outputs` at `times` are kept: in memory, or at `path` in a Zarr store that a later call resumes.
        `executor` is one of concurrent.futures, or a Dask client. The other options are those of `run`.
        """
        from stockflow.simulation.ensembles.running import ensemble

        return ensemble(
            self, parameters, options, members=members, grid=grid, sampling=sampling, scenarios=scenarios,
            overrides=overrides, outputs=outputs, times=times, path=path, executor=executor, threads=threads,
            chunk_size=chunk_size, progress=progress,
        )  # fmt: skip

    def sensitivity(
        self,
        output: Measure,
        parameters: Iterable[Key] | None = None,
        *,
        change: float = 0.01,
        time: float | None = None,
        **options: Unpack[TrialOptions],
    ) -> Elasticities:
        """Move each parameter down and up by the fraction `change`, one at a time: by default, every constant.

        `output` is a variable, read at `time` or else when the run ends, or a function that takes an ensemble
        and gives a number for each member.
        """
        from stockflow.analysis.sensitivity.elasticities import elasticities

        return elasticities(self, output, parameters, change, time, options)

    def sobol(
        self,
        output: Measure,
        parameters: Parameters | None = None,
        *,
        samples: int = 1024,
        time: float | None = None,
        confidence: float = 0.95,
        **options: Unpack[TrialOptions],
    ) -> SobolIndices:
        """Share the variance of `output` among parameters, each given a range or a SciPy distribution.

        By default these are the constants that have bounds. It takes `samples * (parameters + 2)` runs.
        """
        from stockflow.analysis.sensitivity.sobol import sobol_indices

        return sobol_indices(self, output, parameters, samples, time, confidence, options)

    def fit(
        self,
        parameters: Parameters,
        observed: Any,
        *,
        search: Literal["local", "global"] = "local",
        guess: Overrides | None = None,
        sigma: Overrides | None = None,
        log: bool = False,
        iterations: int | None = None,
        columns: Mapping[str, Any] | None = None,
        **options: Unpack[TrialOptions],
    ) -> Fit:
        """Find the parameters that bring variables closest to observations, by least squares.

        `parameters` is a list of names, or a dict of `(low, high)`. `observed` is a table indexed by time, or a
        dict of series, of `{time: value}`, or of single values for the end of the run. NaN marks a gap.
        Residuals are divided by each series' `sigma`; with `log` they are differences of logarithms.
        `columns` gives the variable for each heading of the table that is not its name.
        """
        from stockflow.analysis.fitting.fit import fit
        from stockflow.analysis.fitting.records import Renamed

        observed = observed if columns is None else Renamed(observed, columns)
        return fit(self, parameters, observed, search, guess, sigma, log, iterations, options)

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
        """Find parameters that bring each output to its target, at `time` or else when the run ends."""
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
        """Find the policy with the best payoff. For a random model, the payoff is the mean of `replicates` runs."""
        from stockflow.analysis.searches.optimization import optimize

        return optimize(self, parameters, maximize, minimize, time, search, guess, replicates, iterations, options)
