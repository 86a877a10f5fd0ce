"""All that a run needs before its first step."""

from __future__ import annotations

from typing import NamedTuple

from stockflow.network.pruning import Selection
from stockflow.program.layout import State
from stockflow.simulation.compiled import Compiled, compile_for
from stockflow.simulation.non_finite import first_non_finite
from stockflow.simulation.options import RunOptions, Settings, settings_for
from stockflow.simulation.overrides import Override, Overrides, read_overrides
from stockflow.simulation.series_coverage import warn_of_missed_series
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint


class InitialState(NamedTuple):
    revision: int  # of the model
    settings: Settings
    overrides: tuple[Override, ...]
    compiled: Compiled
    state: State  # at the start time; runs work on copies
    is_finite: bool  # whether that state is free of NaN and infinity


def initial_state(
    model: Blueprint, overrides: Overrides | None, options: RunOptions, selection: Selection | None = None
) -> InitialState:
    """Cached for a model as written, because making it takes longer than a small model's run."""
    if overrides is not None or options:
        return _prepare(model, overrides, options, selection)
    settings, caches = internal.settings(model), internal.caches(model)
    revision = internal.contents(model).revision
    version: tuple[object, ...] = revision, settings.specs, model.mean_flows, model.discrete, model.name, settings.file
    if selection is not None:
        version += (selection.key,)
    cached: tuple[object, InitialState] | None = caches.initial_state
    if cached is not None and cached[0] == version:
        return cached[1]
    initial = _prepare(model, None, options, selection)
    network = initial.compiled.network
    if not (network.is_random or network.calls_python or network.options):
        caches.initial_state = version, initial
    return initial


def _prepare(
    model: Blueprint, overrides: Overrides | None, options: RunOptions, selection: Selection | None
) -> InitialState:
    given = tuple(read_overrides(model, overrides))
    settings = settings_for(model, options, given)
    compiled = compile_for(model, settings.specs.method, settings.backend, given, selection=selection)
    compiled.give_warnings()
    warn_of_missed_series(model, compiled, settings.specs)
    state = compiled.started(compiled.blank_state(settings, given))
    is_finite = first_non_finite(compiled, state) is None
    return InitialState(internal.contents(model).revision, settings, given, compiled, state, is_finite)
