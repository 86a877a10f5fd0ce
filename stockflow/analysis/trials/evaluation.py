"""Evaluating outputs at many parameter values at once, as ensembles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from stockflow.analysis.trials.copying import independent_copy, packed
from stockflow.errors import ModelError, StockflowError, warn
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key
from stockflow.simulation.compiled import compile_for
from stockflow.simulation.ensembles.design import Members, full_name
from stockflow.simulation.ensembles.job import Job, kept_steps, steps_from_start
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.ensembles.running import Progress, execute, reporter, require_some_ran
from stockflow.simulation.internal import data_of
from stockflow.simulation.options import RunOptions, settings_for
from stockflow.simulation.output_selection import output_names
from stockflow.simulation.overrides import Overrides, locate, read_overrides, resolved
from stockflow.simulation.serialization import unpack
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import element_label, positions_of
from stockflow.structure.modules import Variable

Measure: TypeAlias = Key | Callable[[Ensemble], ArrayLike]
Parameters: TypeAlias = Key | Iterable[Key] | Mapping[Any, Any]
Stop: TypeAlias = tuple[str, float] | None  # the reason and time of the stop condition that ended a run early

_BATCH_BYTES = 128_000_000


class TrialOptions(RunOptions, total=False):
    overrides: Overrides | None  # hold in every run
    outputs: Iterable[Key] | None  # these two say what to keep for an output that is a function
    times: ArrayLike | None
    executor: Any
    threads: int | None
    progress: Progress | None


class Grid(NamedTuple):
    """Evenly spaced values, at which alone a parameter acts."""

    origin: float
    spacing: float

    def nearest(self, values: ArrayLike) -> State:
        exact = self.origin + self.spacing * np.round((np.asarray(values) - self.origin) / self.spacing)
        return np.reshape([float(f"{value:.15g}") for value in exact.flat], exact.shape)

    def within(self, low: float, high: float) -> State:
        """The first and the last between these bounds."""
        return self.nearest([low + 0.499999 * self.spacing, high - 0.499999 * self.spacing])


class Trials:
    """Every trial has the same random draws, so that differences between them come from the parameters alone."""

    def __init__(self, model: Blueprint, options: TrialOptions, measures: Iterable[Measure] = ()) -> None:
        self.model, self.label = model, internal.label(model)
        rest: Any = dict(options)
        for name in ("outputs", "times"):
            if rest.get(name) is not None and all(map(is_key, measures)):
                raise StockflowError(f'{self.label}: the option "{name}" is only for an output that is a function')
        self.overrides = resolved(model, rest.pop("overrides", None))
        self.outputs, self.times = rest.pop("outputs", None), rest.pop("times", None)
        self.placement = {name: rest.pop(name, None) for name in ("executor", "threads")}
        self.progress = reporter(rest.pop("progress", None))
        self.settings = settings_for(model, rest)
        self.options: RunOptions = rest | {"seed": self.settings.seed, "clock_time": self.settings.clock_time}
        self.grids: Mapping[str, Grid] = {}  # the parameters that are rounded in every trial
        self.search_seed = 0 if rest.get("seed") is None else self.settings.seed  # a search repeats, even unseeded

    @property
    def precision(self) -> float:
        """The relative error to expect in an output."""
        specs = self.settings.specs
        return max(1e-13, specs.rtol * specs.is_adaptive)

    def reads_between_steps(self) -> bool:
        """Whether the runs can be read at any time, and not only at their steps."""
        if self.settings.specs.method != "auto":
            return False
        given = read_overrides(self.model, self.overrides)
        return compile_for(self.model, "auto", self.settings.backend, given).reads_between_steps

    def detached(self) -> Trials:
        """The same trials of a copy of the model, for a result to keep."""
        twin = object.__new__(Trials)
        vars(twin).update(vars(self), progress=reporter(None))
        overrides = {override.name: override.value for override in read_overrides(self.model, self.overrides)}
        twin.model, twin.overrides = independent_copy((self.model, overrides))
        return twin

    def overridden(self, overrides: Mapping[str, Any]) -> Trials:
        """The same trials, with more overrides."""
        twin = object.__new__(Trials)
        vars(twin).update(vars(self), overrides=self.overrides | dict(overrides))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """The executor and the progress callback belong to this process, so they are left out."""
        content = packed((self.model, self.overrides), self.label)
        placement = self.placement | {"executor": None}
        return vars(self) | {"model": content, "overrides": None, "progress": None, "placement": placement}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, progress=reporter(None))
        self.model, self.overrides = unpack(state["model"])

    def stop_at(self, values: Mapping[str, float]) -> tuple[str, str] | None:
        """The reason and time of the stop condition that ends the run with these values early, if one does."""
        if not internal.settings(self.model).stop_conditions:
            return None
        stops: list[Stop] = []
        self.function(list(values), [], [], lambda runs: runs.stop_time, stops=stops)(np.array([[*values.values()]]))
        return None if (stop := stops[0]) is None else (stop[0], internal.clock(self.model).named(stop[1]))

    def rounded(self, names: Sequence[Any], points: State) -> State:
        """The points as they are tried: each parameter that has a grid is rounded to it."""
        points = np.array(points, float)
        for place, name in enumerate(names if self.grids else ()):
            if name in self.grids:
                points[..., place] = self.grids[name].nearest(points[..., place])
        return points

    def simulation(self, values: Mapping[str, float] | None = None) -> Simulation:
        return Simulation(self.model, self.overrides | dict(values or {}), self.options)

    def function(
        self,
        names: Sequence[str],
        outputs: Sequence[str],
        steps: ArrayLike,
        read: Callable[[Ensemble], State],
        replicates: int = 1,
        stops: list[Stop] | None = None,
        averaged: bool = True,
    ) -> Callable[..., State]:
        """A function from points, one to a row, to what `read` takes from their runs. It may be given `progress`.

        It appends an entry to `stops` for each run. Unless they are `averaged`, the replicates are the second axis.
        """
        job = Job(self.model, self.settings, [self.overrides], outputs, np.asarray(steps, dtype=float))
        variables = [locate(self.model, name)[0] for name in outputs] or self.model.variables
        cells = sum(np.prod([dim.size for dim in variable.dims]) for variable in variables)
        batch = max(1, int(_BATCH_BYTES // (8 * (len(job.steps) + 1) * cells * replicates)))
        has_run, end = False, self.settings.specs.time_at(self.settings.specs.steps - 0.5)
        undefined: State | None = None  # a row of results, once their shape is known

        def evaluate(points: State, progress: Progress = lambda _: None) -> State:
            nonlocal has_run, undefined
            parts = []
            for start in range(0, len(points), batch):
                some = self.rounded(names, points[start : start + batch])
                columns = dict(zip(names, some.repeat(replicates, axis=0).T, strict=True))
                streams = self.settings.member + np.tile(np.arange(replicates), len(some))
                members = Members(columns, streams, np.zeros_like(streams))

                def report(fraction: float, start: int = start, count: int = len(some)) -> None:
                    progress((start + fraction * count) / len(points))

                try:
                    runs = execute(job, members, progress=report, **self.placement)
                except ModelError:  # a structural parameter, such as a delay's order, may have an invalid value
                    if undefined is None:
                        raise
                    parts += [undefined] if len(some) == 1 else [evaluate(point[None]) for point in some]
                    continue
                if len(members) > 1 and not has_run:  # later in a search, a whole batch may fail harmlessly
                    require_some_ran(runs)
                has_run = has_run or not data_of(runs).kept.errors
                if stops is not None:
                    endings = zip(runs.stop_reason, runs.stop_time.tolist(), strict=True)
                    stops.extend((reason, time) if reason and time < end else None for reason, time in endings)
                values = read(runs)
                values = values.reshape(len(some), replicates, *values.shape[1:])
                parts.append(values.mean(axis=1) if averaged else values)
                undefined = np.full_like(parts[-1][:1], np.nan)
            return np.concatenate(parts)

        return evaluate

    def measure_function(
        self,
        names: Sequence[str],
        measures: Sequence[Measure],
        time: float | None,
        replicates: int = 1,
        stops: list[Stop] | None = None,
        averaged: bool = True,
    ) -> Callable[..., State]:
        """A function from points to their measures, with a column for each."""
        specs, clock = self.settings.specs, internal.clock(self.model)
        keys = [self.scalar(measure) if is_key(measure) else None for measure in measures]
        named_outputs = [key for key in keys if key is not None]
        steps = at = np.array([] if time is None else [self.step_at(time)])
        if None in keys:
            if time is not None and not named_outputs:
                raise StockflowError(f'{self.label}: an output function picks its own times; give "times", not "time"')
            steps = np.union1d(kept_steps(self.label, specs, self.times, clock, self.reads_between_steps), at)
            extra = output_names(self.model, self.outputs)
            named_outputs = extra and extra + named_outputs

        def read(runs: Ensemble) -> State:
            def column(measure: Any, key: str | None) -> State:
                if key is None:
                    return self._checked(measure, runs)
                return runs.final(key) if time is None else runs[key][:, np.searchsorted(steps, at[0])]

            return np.stack([column(measure, key) for measure, key in zip(measures, keys, strict=True)], axis=1)

        return self.function(names, list(dict.fromkeys(named_outputs)), steps, read, replicates, stops, averaged)

    def title(self, measure: Any, time: float | None) -> str:
        if not is_key(measure):
            name = getattr(measure, "__name__", "")
            return name.replace("_", " ") if name.isidentifier() else "the output"
        name = full_name(self.model, measure)
        clock = internal.clock(self.model)
        return f"final {name}" if time is None else f"{name} at {clock.moment(clock.time_of(time))}"

    def step_at(self, time: float, *, quiet: bool = False) -> float:
        """Where a time is read. The nearest step may lie across an event, and under auto DT need not be small."""
        specs, clock = self.settings.specs, internal.clock(self.model)
        step = float(kept_steps(self.label, specs, [time], clock, self.reads_between_steps)[0])
        matters = not quiet and (specs.method == "auto" or self.model.events)
        if matters and steps_from_start(self.label, specs, [time], clock) != step:
            asked, read = clock.named(clock.time_of(time)), clock.named(specs.time_at(step))
            warn(f"{self.label}: {asked} lies between two steps, so the output is read at {read}. Use a smaller DT")
        return step

    def scalar(self, key: Any) -> str:
        if not isinstance(key, str | Variable):
            raise StockflowError(f"{self.label}: an output must be one variable or a function, not {key!r:.80}")
        if len(elements := elements_of(self.model, key)) > 1:
            advice = f'Name an element, such as "{elements[0]}", or add a converter for the total'
            raise StockflowError(f'{self.label}: "{full_name(self.model, key)}" is an array. {advice}')
        return elements[0]

    def _checked(self, measure: Callable[[Ensemble], ArrayLike], runs: Ensemble) -> State:
        values = np.asarray(measure(runs))
        if values.shape != (len(runs),):
            raise StockflowError(
                f"{self.label}: an output function must give one number for each of the {len(runs)} members, "
                f"not shape {values.shape}"
            )
        return values.astype(float)


def along(outputs: Callable[[State], State], point: State, place: int, values: State) -> State:
    """The outputs as one parameter takes each of these values, and the rest stay at `point`."""
    points = np.tile(point, (len(values), 1))
    points[:, place] = values
    return outputs(points)


def elements_of(model: Blueprint, key: Key) -> list[str]:
    """The display name of each number that a key stands for."""
    variable, position = locate(model, key)
    positions = positions_of(variable.dims) if position is None else [position]
    return [variable.full_name + element_label(variable.dims, at) for at in positions]


def by_element(model: Blueprint, parameters: Parameters) -> dict[str, Any]:
    """Each parameter's elements, with the range or distribution given for it, or else its own bounds or None."""
    given: Any = [parameters] if isinstance(parameters, str | Variable) else parameters
    if np.iterable(given) and not hasattr(given, "items"):
        given = list(given)
    if not np.iterable(given) or not all(isinstance(key, str | Variable) for key in given):
        raise StockflowError(f"parameters must be a list of names or a dict, not {parameters!r:.80}")
    found: dict[str, Any] = {}
    for key, detail in given.items() if hasattr(given, "items") else dict.fromkeys(given).items():
        variable = locate(model, key)[0]
        found |= dict.fromkeys(
            elements_of(model, key), internal.in_own_units(variable, variable.bounds if detail is None else detail)
        )
    if not found:
        raise StockflowError(f"{internal.label(model)}: there are no parameters to vary")
    return found


def limits_of(label: str, name: str, bounds: Any) -> tuple[float, float]:
    """None, for both bounds or for either, means that there is none."""
    try:
        low, high = (None, None) if bounds is None else bounds
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if low == high:
        raise StockflowError(f'{label}: the bounds of "{name}" fix it at {low:g}. Give it a range')
    if not low < high:
        raise StockflowError(f'{label}: the bounds of "{name}" must be (low, high), not {bounds!r:.80}')
    return low, high


def is_key(measure: Measure) -> TypeGuard[Key]:
    return isinstance(measure, Variable) or not callable(measure)


def early_stops_note(stops: list[Stop]) -> str:
    """The end of a heading, if stop conditions ended any runs early."""
    reasons = [stop[0] for stop in stops if stop is not None]
    named = " or ".join(f'"{reason}"' for reason in dict.fromkeys(reasons))
    return f"; the stop condition {named} ended {len(reasons):,} of {len(stops):,} runs early" if reasons else ""
