"""Observations that are the total of a flow over a period. A stock that is added to a copy of the model keeps count."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from stockflow.analysis.fitting.likelihoods import Choices
from stockflow.analysis.trials.evaluation import elements_of
from stockflow.errors import StockflowError, warn
from stockflow.program.layout import State
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Stock, Variable


@contextmanager
def in_units_of_totals(model: Blueprint, choices: Choices | None) -> Iterator[None]:
    """While observations are read, a flow in people/day whose totals they are is in people."""
    rates = {}
    for variable in model.variables if choices and choices.has_totals and model.time_unit else ():
        likelihoods = map(choices.find, elements_of(model, variable)) if choices else ()
        if variable.units and not isinstance(variable, Stock) and any(each and each.total for each in likelihoods):
            rates[variable], variable.units = variable.units, f"({variable.units})*{model.time_unit}"
    yield
    for variable, units in rates.items():
        variable.units = units


def add_counter(model: Blueprint, rate: Variable) -> Stock:
    if isinstance(rate, Stock):
        advice = "Observe the flow that fills it, or leave out total"
        raise StockflowError(f'{internal.label(model)}: "{rate.full_name}" is a stock, so it has no total. {advice}')
    name = rate.full_name.replace(".", " ")
    while f"cumulative {name}" in model or f"counting {name}" in model:
        name += " again"
    counter = model.stock(f"cumulative {name}", 0, dims=rate.dims)
    model.flow(f"counting {name}", rate, target=counter, dims=rate.dims)
    return counter


def period_starts(subject: str, times: State, values: State, replicates: State, start: float) -> State:
    """The time of the previous row of the same replicate, even if that row is a gap, and at first the run's start."""
    since = np.empty(len(times))
    doubts = []
    for replicate in np.unique(replicates):
        own = replicates == replicate
        ends, which = np.unique(times[own], return_inverse=True)
        starts = np.append(start, np.maximum(ends[:-1], start))
        since[own] = starts[which]
        is_counted = np.bincount(which, ~np.isnan(values[own])) > 0
        doubts.append(_doubt(ends - starts, is_counted))
    if doubt := next(filter(None, doubts), ""):
        warn(f"{subject}: {doubt}, or give the length of the periods, as in total=7")
    return since


def _doubt(lengths: State, is_counted: Any) -> str:
    """Whether the periods may not be those that were meant."""
    follows_gap = np.append(False, ~is_counted[:-1] & (lengths[:-1] > 0))
    plain, cut = (lengths[is_counted & (follows_gap == flag)] for flag in (False, True))
    if len(cut) and cut.min() < 0.6 * (plain.min() if len(plain) else np.inf) and len(cut) + len(plain) > 1:
        return (
            f"an empty cell ends a period, as a lost count does, so one total covers a time of only {cut.min():g}. "
            "If nothing was collected at those times, remove the rows"
        )
    if is_counted[0] and len(lengths) > 2 and lengths[0] > 1.5 * lengths[1:].max():
        return (
            f"the first total covers all {lengths[0]:g} time units since the start of the run, far more than the "
            "others. Add an empty row at the time when counting began"
        )
    return ""
