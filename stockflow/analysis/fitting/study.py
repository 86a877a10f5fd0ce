"""One or more experiments on a model, and the modelled value of each of their observations."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.fitting.experiments import Experiment, experiments_in
from stockflow.analysis.fitting.likelihoods import Choices
from stockflow.analysis.fitting.observations import Observations
from stockflow.analysis.fitting.parameter_names import ParameterNames
from stockflow.analysis.fitting.series import Series
from stockflow.analysis.gradients.slopes import END, Slopes
from stockflow.analysis.searches.search_space import SearchSpace, listed
from stockflow.analysis.trials.evaluation import TrialOptions, Trials, by_element, elements_of
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.overrides import layered, resolved
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    import pandas as pd


class Part:
    """One experiment, ready to run. `places` says which of the study's parameters its `names` take."""

    def __init__(self, name: str, trials: Trials, observations: Observations, fixed: set[str]) -> None:
        self.name, self.trials, self.observations, self.fixed = name, trials, observations, fixed
        self.names: list[str] = []
        self.places: NDArray[np.intp] = np.zeros(0, np.intp)
        self.start: State | None = None

    @cached_property
    def modelled(self) -> Callable[[State], State]:
        outputs, steps = self.observations.outputs, self.observations.steps
        return self.trials.function(self.names, outputs, steps[steps < END], self.observations.modelled)

    @cached_property
    def slopes(self) -> Slopes:
        return Slopes(self.trials, self.names, self.observations.outputs, self.observations.steps, self.start)

    def named(self, point: State) -> dict[str, float]:
        """The overrides that a point of the study makes in this experiment."""
        return dict(zip(self.names, self.trials.rounded(self.names, point[self.places]).tolist(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("modelled", "slopes")}


class Study:
    """The observations of all the experiments lie end to end, and so do the parameters, shared and separate."""

    def __init__(
        self,
        model: Blueprint,
        names: ParameterNames,
        observed: Any,
        options: TrialOptions,
        sigma: Any = None,
        choices: Choices | None = None,
        iterations: int | None = None,
        log: bool = False,
    ) -> None:
        shared = Trials(model, options)
        self.label = shared.label
        self.parts = [_part(shared, experiment, sigma, choices, log) for experiment in experiments_in(observed)]
        self.series = [series for part in self.parts for series in part.observations.series]
        self.values: State = np.concatenate([series.values for series in self.series])
        self.sigma: State = np.nan_to_num(np.concatenate([series.sigma for series in self.series]), nan=1)
        self.sides: State = np.concatenate([series.sides for series in self.series])
        ends = np.cumsum([len(series.values) for series in self.series]).tolist()
        self.spans = [slice(end - len(series.values), end) for series, end in zip(self.series, ends, strict=True)]
        if choices is not None:
            choices.require_used({series.name for series in self.series})
        self.search = self._search_space(names, iterations)

    def each_series(self) -> Iterator[tuple[Part, Series, slice]]:
        owners = [part for part in self.parts for _ in part.observations.series]
        return zip(owners, self.series, self.spans, strict=True)

    def part_named(self, experiment: str | int | None) -> Part:
        chosen = [part for part in self.parts if experiment is None or part.name == str(experiment)]
        if len(chosen) != 1:
            names = [part.name for part in self.parts]
            cause = f"name the experiment to run, one of {listed(names)}" if names[0] else "the fit has no experiments"
            raise StockflowError(f"{self.label}: {cause}")
        return chosen[0]

    def modelled(self, points: State) -> State:
        """A row for each point, and a column for each observation."""
        return np.hstack([part.modelled(points[:, part.places]) for part in self.parts])

    def sloped(self, point: State, *, is_exact: bool = False) -> tuple[State, State]:
        """The modelled values at one point, and their slopes, by observation and parameter."""
        values, slopes, first = np.empty(len(self.values)), np.zeros((len(self.values), len(point))), 0
        for part in self.parts:
            cells, changes = (part.slopes.exact if is_exact else part.slopes)(point[part.places])
            both = part.observations.picked(np.vstack([cells.ravel(), changes.reshape(cells.size, -1).T]))
            rows = slice(first, first := first + both.shape[1])
            values[rows], slopes[rows, part.places] = both[0], both[1:].T
        return values, slopes

    def table(self) -> pd.DataFrame:
        """A row for each observation: its variable, time and value, and its experiment and censoring if any has one."""
        import pandas as pd

        rows = []
        for part, series, _ in self.each_series():
            times = [part.trials.settings.specs.stop] * len(series.values) if series.times is None else series.times
            rows += [(part.name, series.name, time) for time in times]
        table = pd.DataFrame(rows, columns=["experiment", "variable", "time"])
        table["time"] = internal.clock(self.parts[0].trials.model).labels(table["time"].to_numpy())
        table["observed"] = self.values
        if self.sides.any():
            table["censored"] = np.array(["", "above", "below"])[self.sides.astype(int)]
        return table if self.parts[0].name else table.drop(columns="experiment")

    def detached(self) -> Study:
        """The same study of a copy of the model, for a result to keep."""
        twin = copy.copy(self)
        twin.parts = [copy.copy(part) for part in self.parts]
        for part in twin.parts:
            part.trials = part.trials.detached()
        twin.search = self.search.on(twin.parts[0].trials)
        if isinstance(self.search.trials, _JointTrials):
            twin.search.trials = _JointTrials(twin.parts, twin.search.names)
        return twin

    def _search_space(self, names: ParameterNames, iterations: int | None) -> SearchSpace:
        """Each experiment's own space says how the parameters act in it, and these are then laid together."""
        model = self.parts[0].trials.model
        bounds, spaces = by_element(model, names.of_model), []
        owned: list[dict[str, str]] = [{} for _ in self.parts]  # each experiment's parameters, and their joint names
        for name in bounds:
            if all(name in part.fixed for part in self.parts):
                raise StockflowError(f'{self.label}: every experiment sets "{name}", so it cannot be fitted')
            for part, own in zip(self.parts, owned, strict=True):
                own |= {} if name in part.fixed else {name: names.add_of_model(name, part.name)}
        for part, own in zip(self.parts, owned, strict=True):
            if not own:
                raise StockflowError(f"{part.trials.label}: it sets every parameter, so it has nothing to fit")
            limits = {name: names.bounds(joint) or bounds[name] for name, joint in own.items()}
            spaces.append(SearchSpace(part.trials, limits, names.guess_for(own, part.fixed), iterations))
            part.start = spaces[-1].start
            part.names, part.places = list(own), np.array([names.all.index(joint) for joint in own.values()])
        if not self.parts[0].name:
            return spaces[0]
        joint = spaces[0].on(_JointTrials(self.parts, list(names.all)))
        joint.names, joint.caveat = list(names.all), max(space.caveat for space in spaces)
        for field in ("low", "high", "start", "is_bounded", "is_timing", "may_step", "is_structural"):
            merged = np.zeros(len(names.all), getattr(joint, field).dtype)
            for part, space in zip(self.parts[::-1], spaces[::-1], strict=True):
                merged[part.places] = (
                    getattr(space, field) | merged[part.places] if merged.dtype == bool else getattr(space, field)
                )
            setattr(joint, field, merged)
        return joint


class _JointTrials(Trials):
    """What a search asks of its trials, answered for all the experiments. Its parameters have the study's names."""

    def __init__(self, parts: list[Part], names: list[str]) -> None:
        vars(self).update(vars(min((part.trials for part in parts), key=lambda trials: -trials.precision)))
        self._parts, self._names, self.label = parts, names, self.label.partition(", experiment ")[0]
        self.grids = {
            names[part.places[part.names.index(name)]]: grid
            for part in parts
            for name, grid in part.trials.grids.items()
        }

    def stop_at(self, values: Mapping[str, float]) -> tuple[str, str] | None:
        point = np.array([values[name] for name in self._names])
        return next(filter(None, (part.trials.stop_at(part.named(point)) for part in self._parts)), None)


def _part(shared: Trials, experiment: Experiment, sigma: Any, choices: Choices | None, log: bool) -> Part:
    trials, own = shared, resolved(shared.model, experiment.overrides)
    if experiment.name:
        options: Any = shared.options | shared.placement | experiment.options
        trials = Trials(shared.model, options | {"overrides": layered(shared.overrides, own)})
        trials.label, trials.progress = f'{shared.label}, experiment "{experiment.name}"', shared.progress
        trials.search_seed = shared.search_seed
    if choices is not None and choices.has_totals:
        trials = trials.detached()
        trials.progress = shared.progress
    observations = Observations(
        trials, experiment.observed, sigma if experiment.sigma is None else experiment.sigma, choices, log
    )
    fixed = {element for name in own for element in elements_of(shared.model, name)}
    return Part(experiment.name or "", trials, observations, fixed)
