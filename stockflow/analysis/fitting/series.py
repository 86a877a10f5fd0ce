"""The observations of each variable or element, checked against its likelihood."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stockflow.analysis.fitting.likelihoods import Choices, Likelihood, distribution_of
from stockflow.analysis.fitting.measurement_errors import numbers_beside, sigmas_for
from stockflow.analysis.fitting.records import Record, read_records, warn_of_layouts
from stockflow.analysis.fitting.totals import add_counter, in_units_of_totals, period_starts
from stockflow.analysis.trials.evaluation import Trials, elements_of
from stockflow.data.detection_limits import Side
from stockflow.data.units.conversion import converted
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.modules import Variable
from stockflow.structure.targets import scope_of


class Series(NamedTuple):
    """The observations of one variable or array element, without its gaps. Replicates repeat a time."""

    name: str
    output: str  # what is read from a run: the variable, or the stock that keeps its total
    times: State | None  # None for values at the end of the run
    values: State
    sigma: State  # NaN where none was given
    sides: State  # -1 where the truth is at most the value, 1 where it is at least the value, and otherwise 0
    trials: State  # of a binomial
    since: State | None = None  # the start of the period of each total
    likelihood: Likelihood | None = None

    def where(self, chosen: Any) -> Series:
        return Series(*(part[chosen] if isinstance(part, np.ndarray) else part for part in self))  # type: ignore[arg-type]


def read_series(trials: Trials, observed: Any, sigma: Any, choices: Choices | None, log: bool) -> list[Series]:
    def is_of_logarithm(record: Record) -> bool:
        names = elements_of(model, record.variable)
        found = (choices and choices.find(names[element]) for element in np.unique(record.elements))
        return log or any(each and each.distribution == "lognormal" for each in found)

    model = trials.model
    with in_units_of_totals(model, choices):
        records = read_records(model, observed, takes_limits=choices is not None)
        records = _without_trials(trials, records, choices)
        sigmas, used = sigmas_for(model, records, sigma, is_of_logarithm)
    parts: dict[tuple[str, bool], list[tuple[Series, list[str]]]] = {}
    variables: dict[str, tuple[Variable, int]] = {}
    for record, spread in zip(records, sigmas, strict=True):
        names, is_known = elements_of(model, record.variable), ~np.isnan(record.values)
        subject = f'{trials.label}: observed "{record.variable.full_name}"'
        if np.isinf(record.values).any():
            raise StockflowError(f"{subject}: a value is infinite. Mark a gap with NaN")
        replicates = np.array(record.replicates or [""] * len(is_known))
        sides = np.zeros(len(is_known)) if record.sides is None else record.sides.astype(float)
        for element in np.unique(record.elements[is_known]).tolist():
            name, own = names[element], record.elements == element
            likelihood = None if choices is None else _in_own_units(trials, record, choices.of(name))
            counts = np.full(len(own), np.nan)
            if likelihood is not None and likelihood.distribution == "binomial":
                counts = _trials_of(trials, record, own & is_known, likelihood.trials)
                used |= {likelihood.trials} if isinstance(likelihood.trials, str) else set()
            series = Series(name, name, record.times, record.values, spread, sides, counts, None, likelihood)
            parts.setdefault((name, record.times is None), []).append((series.where(own), replicates[own].tolist()))
            variables[name] = record.variable, element
    warn_of_layouts(records, used)
    counters: dict[Variable, Variable] = {}
    found = []
    for (name, _), own_parts in parts.items():
        series = _joined([part for part, _ in own_parts])
        if series.likelihood is not None and series.likelihood.total:
            variable, element = variables[name]
            counters[variable] = counters[variable] if variable in counters else add_counter(model, variable)
            series = series._replace(output=elements_of(model, counters[variable])[element])
            series = _with_periods(trials, series, np.concatenate([labels for _, labels in own_parts]))
        is_unsampled = (series.trials == 0) & (series.values == 0)
        found.append(_checked(trials, series.where(~np.isnan(series.values) & ~is_unsampled)))
    if not (found := [series for series in found if len(series.values)]):
        raise StockflowError(f"{trials.label}: there are no observations to fit")
    return found


def _in_own_units(trials: Trials, record: Record, likelihood: Likelihood) -> Likelihood:
    """Beside observations in other units than the variable's, a bare limit could be in either."""
    limit, wanted = likelihood.detection_limit, record.variable.units
    subject = f'{trials.label}: the detection limit of "{record.variable.full_name}"'
    if isinstance(limit, str):
        if likelihood.total:
            raise StockflowError(f'{subject}: for totals, give a number, or write each value below it as "<0.05"')
        number, units = limit.split(maxsplit=1)
        return replace(
            likelihood, detection_limit=converted(float(number), units, wanted, scope_of(trials.model), subject)
        )
    if limit is not None and record.is_converted:
        advice = f'Give its units, as in detection_limit="{limit:g} {wanted}"'
        raise StockflowError(f"{subject} could be in {wanted}, or in the other units of the observations. {advice}")
    return likelihood


def _joined(parts: list[Series]) -> Series:
    fields = zip(*parts, strict=True)
    return Series(*(np.concatenate(own) if isinstance(own[0], np.ndarray) else own[0] for own in fields))  # type: ignore[arg-type]


def _without_trials(trials: Trials, records: list[Record], choices: Choices | None) -> list[Record]:
    """A column of trials is not a series to fit, even if the model has a variable of that name."""
    names = (name for record in records for name in elements_of(trials.model, record.variable)) if choices else ()
    keys = [each.trials for name in names if choices and (each := choices.find(name))]
    sizes = {_variable_named(trials, key) for key in keys}
    return [record for record in records if record.variable not in sizes]


def _variable_named(trials: Trials, key: Any) -> Variable | None:
    return internal.find(trials.model, key) if isinstance(key, str) else None


def _trials_of(trials: Trials, record: Record, wanted: Any, given: Any) -> State:
    subject = f'{trials.label}: the number of trials of "{record.variable.full_name}"'
    if given is None:
        example = 'sf.Likelihood("binomial", trials=20), or the heading of a column in place of 20'
        raise StockflowError(f"{subject} is needed for a binomial likelihood. Give {example}")
    variable = _variable_named(trials, given)
    if variable is None or record.has_column(given):
        return numbers_beside(trials.model, record, given, wanted, subject)
    if variable.dims not in ((), record.variable.dims):
        raise StockflowError(f'{subject}: "{variable.full_name}" must be one number, or have the same dimensions')
    run = Simulation(trials.model, trials.overrides, trials.options | {"save_interval": trials.settings.specs.dt}).run()
    times = np.full(len(wanted), run.time[-1]) if record.times is None else record.times
    table = run[variable.full_name].reshape(len(run.time), -1)
    columns = record.elements if variable.dims else np.zeros_like(record.elements)
    return np.array([np.interp(time, run.time, table[:, column]) for time, column in zip(times, columns, strict=True)])


def _with_periods(trials: Trials, series: Series, replicates: State) -> Series:
    assert series.likelihood is not None
    specs, length = trials.settings.specs, series.likelihood.total
    times = np.full(len(series.values), specs.time_at(specs.steps)) if series.times is None else series.times
    subject = f'{trials.label}: observed "{series.name}"'
    since = period_starts(subject, times, series.values, replicates, specs.start) if length is True else times - length
    is_empty = (abs(times - since) < 1e-6 * specs.dt) & ~np.isnan(series.values)
    if (series.values[is_empty] != 0).any():
        advice = "Start the run one period earlier, or leave that value out"
        raise StockflowError(f"{subject}: the total at the start of the run covers no time. {advice}")
    return series._replace(since=since).where(~is_empty)


def _checked(trials: Trials, series: Series) -> Series:
    """Refuse what the likelihood cannot have made, and turn each limit into one that the truth may equal."""
    if (likelihood := series.likelihood) is None:
        return series
    values, sides, limit = series.values, series.sides, likelihood.detection_limit
    assert not isinstance(limit, str)

    def refuse(is_wrong: Any, cause: str) -> None:
        for row in np.flatnonzero(is_wrong)[:1]:
            when = "" if series.times is None else f" at {internal.clock(trials.model).named(series.times[row])}"
            shown = "not detected" if series.sides[row] == Side.UNDETECTED else f"{series.values[row]:.10g}"
            cause = cause.format(trials=series.trials[row])
            raise StockflowError(f'{trials.label}: observed "{series.name}" is {shown}{when}, but {cause}')

    distribution = distribution_of(likelihood)
    example = f'sf.Likelihood("{likelihood.distribution}", detection_limit=0.05)'
    refuse((sides == Side.UNDETECTED) & (limit is None), f'no limit is stated. Write it as "<0.05", or give {example}')
    if distribution.is_count:
        refuse(values < 0, "a count cannot be negative. Mark a gap with NaN or an empty cell")
        advice = 'Fit the raw counts, and scale the variable by the effort, or use "lognormal"'
        if likelihood.distribution == "binomial":
            advice = "Give the number of successes, not their share"
        refuse((sides == 0) & ~_is_whole(values), f"a count must be a whole number. {advice}")
    if limit is not None:
        is_below = (sides == Side.UNDETECTED) | ((sides == 0) & (values < limit))
        values, sides = np.where(is_below, limit, values), np.where(is_below, Side.BELOW, sides)
    if likelihood.distribution == "lognormal":
        advice = f'If it is below a limit of detection, write it as "<0.05" or give {example}'
        refuse(values <= 0, f"a lognormal value must be positive. {advice}")
    if distribution.is_count:
        ends = [np.ceil(values) - 1, np.floor(values), np.ceil(values), np.floor(values) + 1]
        beyond = [sides == side for side in (Side.BELOW, Side.AT_MOST, Side.AT_LEAST, Side.ABOVE)]
        values = np.select(beyond, ends, values.round())
        refuse(values < 0, "no count lies below that limit")
    if likelihood.distribution == "binomial":
        refuse(~(_is_whole(series.trials) & (series.trials >= 0)), "its trials, {trials:g}, are not a count")
        refuse(values > series.trials.round(), "that is more than its {trials:g} trials")
    if "sigma" not in distribution.noise:
        refuse(~np.isnan(series.sigma), f"it has a sigma, which a {likelihood.distribution} likelihood cannot use")
    checked = series._replace(values=values, sides=np.sign(sides), trials=series.trials.round())
    return checked.where(~((sides > 0) & (values == 0) & distribution.is_count))  # "at least 0" says nothing


def _is_whole(values: State) -> Any:
    """To within the rounding of a conversion of units."""
    return abs(values - values.round()) <= 1e-12 * abs(values)
