"""All that a run needs before its first step."""

from __future__ import annotations

from typing import NamedTuple

from stockflow.program.layout import State
from stockflow.simulation.compiled import Compiled, compile_for
from stockflow.simulation.coverage import warn_of_missed_series
from stockflow.simulation.faults import first_fault
from stockflow.simulation.options import RunOptions, Settings, settings_for
from stockflow.simulation.overrides import Override, Overrides, read_overrides
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint


class Opening(NamedTuple):
    settings: Settings
    overrides: tuple[Override, ...]
    compiled: Compiled
    state: State  # at the start time; runs work on copies
    is_sound: bool  # whether that state is free of NaN and infinity


def opening_for(model: Blueprint, overrides: Overrides | None, options: RunOptions) -> Opening:
    """The opening of a model as written is kept: for a small model, making it costs more than the run."""
    if overrides is not None or options:
        return _prepare(model, overrides, options)
    version = (
        internal.contents(model).revision,
        internal.settings(model).specs,
        model.mean_flows,
        model.discrete,
        model.name,
        internal.settings(model).file,
    )
    kept: tuple[object, Opening] | None = internal.caches(model).opening
    if kept is not None and kept[0] == version:
        return kept[1]
    opening = _prepare(model, None, options)
    network = opening.compiled.network
    if not (network.is_random or network.calls_python or network.options):
        internal.caches(model).opening = version, opening
    return opening


def _prepare(model: Blueprint, overrides: Overrides | None, options: RunOptions) -> Opening:
    given = tuple(read_overrides(model, overrides))
    settings = settings_for(model, options, given)
    compiled = compile_for(model, settings.specs.method, settings.backend, given)
    compiled.caution()
    warn_of_missed_series(model, compiled, settings.specs)
    state = compiled.started(compiled.blank_state(settings, given))
    is_sound = first_fault(compiled, state) is None
    return Opening(settings, given, compiled, state, is_sound)
