"""Goal seek, and optimising a policy for a payoff."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from stockflow.analysis.display import Tabular
from stockflow.analysis.searches.local_search import Found, descend
from stockflow.analysis.searches.neighbourhood import Terrain
from stockflow.analysis.searches.objectives import Batch, Payoff, Squares
from stockflow.analysis.searches.search_space import Search, is_global, listed
from stockflow.analysis.trials.evaluation import Measure, Parameters, TrialOptions, Trials, is_key
from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import full_name, positive_whole
from stockflow.simulation.overrides import Overrides, locate
from stockflow.simulation.results import Results
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.variables import Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SCAN = 64  # points at which one parameter is tried, in search of a crossing


class Solution(Tabular):
    """Made by `model.goal_seek` and `model.optimize`. Its `parameters` can be passed to `model.run`."""

    def __init__(
        self,
        search: Search,
        point: State,
        measures: Sequence[Measure],
        time: float | None,
        values: State,
        converged: bool,
        message: str,
    ) -> None:
        self.parameters = search.named(point)
        self.values: tuple[float, ...] = tuple(values.tolist())  # of each target, or of the payoff
        self.converged, self.message = converged, message
        trials = search.trials
        self._titles = [trials.title(measure, time) for measure in measures]
        self._outputs = [full_name(trials.model, key) for key in filter(is_key, measures)]
        self._trials = trials.frozen()

    @property
    def value(self) -> float:
        """The payoff, or the value reached for the first target."""
        return self.values[0]

    def run(self) -> Results:
        """The run with these parameters, and the other settings of the search."""
        return self._trials.simulation(self.parameters).run()

    def to_pandas(self) -> pd.DataFrame:
        """Each parameter's value."""
        import pandas as pd

        return pd.DataFrame({"value": self.parameters}).rename_axis("parameter")

    def plot(self, *, path: PathLike | None = None) -> Figure:
        """Draw the targets or the payoff through the run with these parameters."""
        return self.run().plot(*self._outputs, path=path)

    @property
    def _heading(self) -> str:
        outcome = ", ".join(f"{title} is {value:.6g}" for title, value in zip(self._titles, self.values, strict=True))
        return f"{self.message}; {outcome}" if self.converged else self.message


def goal_seek(
    model: Blueprint,
    parameters: Parameters,
    targets: Mapping[Any, float],
    time: float | None,
    guess: Overrides | None,
    tolerance: float,
    options: TrialOptions,
) -> Solution:
    goals = _goals(model, targets)
    if not (isinstance(tolerance, numbers.Real) and tolerance > 0):
        raise StockflowError(f"tolerance must be a positive number, not {tolerance!r}")
    search = Search(trials := Trials(model, options, targets), parameters, guess)
    measure = trials.measuring(search.names, list(targets), time)
    with np.errstate(all="ignore"):
        seeker = _Seeker(search, measure, goals, tolerance)
        converged = seeker.seek()
    point, found, values = seeker.point, seeker.found, measure(seeker.point[None])[0]
    reached = (f"{trials.title(t, time)} = {x:.6g} for {g:.6g}" for t, x, g in zip(targets, values, goals, strict=True))
    notes = ["the targets are met" if converged else f"goal seek did not converge: at best, {', '.join(reached)}"]
    if found is not None:
        notes += found.step_notes()
        if not converged:
            notes += _hindrances(search, found, "the targets do")
    if not converged and search.blind_spot:
        notes.append(search.blind_spot)
    if not converged and (point == search.start).all():
        notes.append("it never left its start")
    notes += _stop_notes(search, point)
    return _concluded(search, Solution(search, point, list(targets), time, values, converged, "; ".join(notes)))


class _Seeker:
    """Keeps the point with the least miss, over several ways of looking for one."""

    def __init__(self, search: Search, measure: Batch, goals: State, tolerance: float) -> None:
        self.search, self.measure, self.goals, self.tolerance = search, measure, goals, tolerance
        self.found: Found | None = None
        self.point, self._floors = search.start, np.zeros(len(goals))
        self._floors = np.minimum(self._sizes(search.start), 1) * (goals == 0)
        self.sizes = self._sizes(search.start)

    @property
    def is_met(self) -> bool:
        return bool((abs(self.measure(self.point[None])[0] - self.goals) <= self.tolerance * self.sizes).all())

    def seek(self) -> bool:
        for start in (self._start, self._again, self._crossing, self._anywhere):
            if not self.is_met and (point := start(objective := self._misses(self.sizes))) is not None:
                found = descend(self.search, objective, point)
                before, after = (objective.at(point) for point in (self.point, found.point))
                sizes = self._sizes(found.point)
                is_met = (abs(after * self.sizes - self.goals) <= self.tolerance * sizes).all()
                if is_met or objective.gain(before, after) >= 0:
                    self.found, self.point, self.sizes = found, found.point, sizes
        return self.is_met

    def _misses(self, sizes: State) -> Squares:
        precision = self.search.trials.precision
        return Squares(lambda points: self.measure(points) / sizes, precision, self.goals / sizes, np.ones(len(sizes)))

    def _sizes(self, point: State) -> State:
        """What each miss is judged against. For a target of 0, that is the size of the parameters' effect here."""
        if self.goals.all():
            return abs(self.goals)
        moves = np.diag(1e-6 * point)
        points = np.clip(point + np.vstack([0 * point, moves, -moves]), self.search.low, self.search.high)
        values = self.measure(points)
        changes = abs(values[1:] - values[0]).reshape(2, len(point), -1)
        changes[(points[1:] == point).all(axis=1).reshape(2, -1)] = np.nan
        effects = np.nan_to_num(np.fmin(*changes), posinf=0).sum(axis=0) / 1e-6  # the lesser side has no jump in it
        sizes = np.maximum(effects, self._floors)
        miss = np.nan_to_num(abs(values[0]), posinf=0)
        return np.where(self.goals, abs(self.goals), np.where(sizes, sizes, np.where(miss, np.minimum(miss, 1), 1)))

    def _start(self, objective: Squares) -> State | None:
        return self.search.defined_start(objective)

    def _again(self, _: Squares) -> State | None:
        """Targets of 0 are weighed afresh where the first search ended."""
        return None if self.goals.all() or self.found is None else self.point

    def _crossing(self, objective: Squares) -> State | None:
        """For one parameter: the first target's crossing nearest the start, even if the way there is uphill."""
        search = self.search
        if len(search.names) > 1:
            return None
        terrain = Terrain(search, objective, search.start)
        reach = min(max(terrain.reach[0], 1e6), 1e15)
        factors = np.geomspace(1 / reach, reach, 4 * _SCAN)
        moves = terrain.scale * factors[factors > 1e-3]
        tried = np.concatenate([search.start + moves, search.start - moves, search.start * factors[factors < 1]])
        if search.is_bounded[0]:
            tried = np.append(tried, np.linspace(search.low[0], search.high[0], _SCAN))
        tried = np.unique(np.clip(tried, search.low, search.high))
        misses = objective.outputs(tried[:, None])[:, 0] - objective.goal[0]
        signs = np.sign(np.where(np.isfinite(misses), misses, np.nan))
        crossings = np.flatnonzero(signs[:-1] * signs[1:] <= 0)

        def miss(x: float) -> float:
            return float(np.nan_to_num(objective.at(np.array([x]))[0] - objective.goal[0], nan=1))

        # A change of sign may also be a pole or a jump.
        nearest = crossings[np.argsort(abs(tried[crossings] - search.start))[:4]]
        roots = [brentq(miss, tried[left], tried[left + 1], xtol=1e-300, disp=False) for left in nearest]
        roots = [root for root in roots if np.isfinite(objective.at(np.array([root]))).all()]
        return np.array([min(roots, key=lambda root: max(abs(miss(root)), self.tolerance))]) if roots else None

    def _anywhere(self, objective: Squares) -> State | None:
        if not self.search.is_bounded.all():
            return None
        point, _ = self.search.evolve(objective, tolerance=1e-2, floor=1e-8)
        return point if np.isfinite(objective.at(point)).all() else None


def optimize(
    model: Blueprint,
    parameters: Parameters,
    maximize: Measure | None,
    minimize: Measure | None,
    time: float | None,
    scope: str,
    guess: Overrides | None,
    replicates: int,
    iterations: int | None,
    options: TrialOptions,
) -> Solution:
    payoffs = [payoff for payoff in (maximize, minimize) if payoff is not None]
    if len(payoffs) != 1:
        raise StockflowError("give one payoff, as either maximize or minimize")
    search = Search(trials := Trials(model, options, payoffs), parameters, guess, iterations)
    measure = trials.measuring(search.names, payoffs, time, positive_whole("replicates", replicates))
    sign = 1 if maximize is None else -1
    objective = Payoff(lambda points: sign * measure(points), trials.precision)
    globally = is_global(scope)
    start, has_agreed = search.evolve(objective, tolerance=1e-6, floor=1e-12) if globally else (None, True)
    start = start if globally else search.defined_start(objective)
    if start is None or not np.isfinite(objective.at(start)).all():
        where = "anywhere that was tried" if globally else "at the starting values"
        raise StockflowError(f"{internal.label(model)}: {trials.title(payoffs[0], time)} is not finite {where}")
    found = descend(search, objective, start)
    converged, notes = False, _hindrances(search, found, "the payoff does")
    if found.ending == "runaway":
        verdict = "the search did not converge: the payoff improves without limit. Give the parameters bounds"
    elif search.blind_spot:
        verdict = f"the search did not converge: {search.blind_spot}"
    elif found.ending == "unfinished" or not has_agreed:
        verdict = "the search did not converge within its iterations"
    elif found.terrain.is_flat and found.values == objective.at(search.start):
        verdict, notes = "the search did not converge: the payoff was the same wherever it was tried", []
    else:
        converged, verdict = True, "the search converged"
    message = "; ".join([verdict, *found.step_notes(), *notes, *_stop_notes(search, found.point)])
    solution = Solution(search, found.point, payoffs, time, sign * found.values, converged, message)
    if converged and found.beyond is not None and trials.stop_at(search.named(found.beyond)):
        warn(f"{internal.label(model)}: {message}")
    return _concluded(search, solution)


def _hindrances(search: Search, found: Found, subject: str) -> list[str]:
    """What kept a search from going further."""
    notes = []
    if at_bounds := found.terrain.at_bounds():
        notes.append(f"it left {listed(at_bounds)} at a bound")
    if found.level:
        notes.append(f"over a wide range from here, {subject} not depend on {listed(found.level)}")
    if found.beyond is not None:
        notes.append(f"it is held back by {found.obstacle()}")
    return notes


def _stop_notes(search: Search, point: State) -> list[str]:
    stop = search.trials.stop_at(search.named(point))
    return [] if stop is None else [f'the stop condition "{stop[0]}" ends this run at {stop[1]}']


def _concluded(search: Search, solution: Solution) -> Solution:
    search.finish()
    if not solution.converged:
        warn(f"{search.trials.label}: {solution.message}")
    return solution


def _goals(model: Blueprint, targets: Mapping[Any, float]) -> State:
    try:
        goals = np.array(
            [
                float(internal.in_own_units(locate(model, key)[0], goal) if isinstance(key, str | Variable) else goal)
                for key, goal in targets.items()
            ]
        )
    except (AttributeError, TypeError, ValueError):
        goals = np.zeros(0)
    if not len(goals) or not np.isfinite(goals).all():
        raise StockflowError(f'targets must be a dict of numbers such as {{"recovered": 500}}, not {targets!r:.80}')
    return goals
