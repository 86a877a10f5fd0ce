"""What kind of variable each parameter of an analysis is: a constant, a series, or one that acts in steps."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.dependencies import dependencies_of
from stockflow.analysis.trials.discontinuities import rounded_buffers
from stockflow.analysis.trials.evaluation import Trials
from stockflow.errors import warn
from stockflow.expand.edits import literal
from stockflow.network.equations import Network
from stockflow.simulation.compiled import Compiled, compile_for
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import equations_under, is_data, locate, read_overrides
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.expressions import part_at
from stockflow.structure.modules import Stock, Variable


def constants(trials: Trials) -> list[Variable]:
    """The variables given as numbers, initial values included, except fixed and structural ones."""
    network, given = network_under(trials, {}), read_overrides(trials.model, trials.overrides)
    rewritten = {override.variable for override in given if override.numbers is None}
    left_out = rewritten | {v for v in network.inputs if v.bounds and v.bounds[0] == v.bounds[1]}
    return [v for v in network.inputs if is_data(v) and v not in network.structural and v not in left_out]


def given_values(simulation: Simulation, names: Iterable[str]) -> dict[str, float]:
    """The numbers that overrides would replace. A leak shows a rate instead, and an event may have set a stock."""
    run, values = run_of(simulation), {}
    network, blank = run.compiled.network, run.compiled.blank_state(run.settings, run.overrides)
    for name in names:
        variable, position = locate(run.model, name)
        if variable in network.inputs and variable not in network.pins:
            values[name] = float(run.compiled.layout.view(blank, network.inputs[variable])[position or ()])
        else:
            values[name] = float(simulation[name])
    return values


def changing(trials: Trials, names: Iterable[str]) -> list[str]:
    """Those that are neither constants nor initial values."""
    catalog = _compiled(trials, {}).catalog
    return [name for name in _computed(trials, names) if catalog.find(name).offset >= catalog.row_start]


def independent_groups(trials: Trials, names: Collection[str]) -> list[list[str]]:
    """A constant that is worked out from others is varied on its own, as fixing it would hide their effect."""
    derived = [name for name in names if not is_data(locate(trials.model, name)[0])]
    plain = [name for name in names if name not in derived]
    return [plain] * bool(plain) + [[name] for name in derived]


def warn_of_replaced_equations(trials: Trials, names: Sequence[str]) -> None:
    """Warn if a parameter has a time series or an equation, which one number will replace in each run."""
    if not (computed := _computed(trials, names)):
        return
    if series := changing(trials, computed):
        more = f" (so are {len(series) - 1} more parameters)" if series[1:] else ""
        warn(
            f'{trials.label}: "{series[0]}" is not a constant or an initial value{more}, so one number replaces its '
            "time series or equation for the whole run. To keep that, multiply it by a new constant and vary the "
            f'constant. If one number is meant, say so with overrides={{"{series[0]}": ...}}'
        )
        return
    network = network_under(trials, {})
    variables = {name: locate(trials.model, name)[0] for name in names}
    for name in computed:
        causes = dependencies_of(network).upstream([network.values[variables[name]]])
        for other, cause in variables.items():
            if cause is not variables[name] and network.values.get(cause) in causes:
                warn(
                    f'{trials.label}: "{name}" is worked out from "{other}". As both are varied, a number replaces '
                    f'that equation, and "{other}" does not act through it. Vary only one of them'
                )
                return


def may_act_in_steps(trials: Trials, values: Mapping[str, float]) -> NDArray[np.bool_]:
    """Three rows of flags, with a column for each parameter.

    They say whether the model may round it or compare it with the time, whether it may round it or compare it with
    anything, and whether it is structural, as the order of a delay is.
    """
    network = network_under(trials, values)
    variables = [locate(trials.model, name)[0] for name in values]
    is_structural = np.array([variable in network.structural for variable in variables])
    is_rounded = [[network.inputs.get(v) in rounded for v in variables] for rounded in rounded_buffers(network)]
    is_on_grid = np.array([name in trials.grids for name in values])
    return np.vstack([is_rounded | is_structural | is_on_grid, is_structural])


def _computed(trials: Trials, names: Iterable[str]) -> list[str]:
    """Those that are not stocks, and that neither the model nor the overrides give as numbers."""
    equations = equations_under(read_overrides(trials.model, trials.overrides))
    found = []
    for name in names:
        variable, position = locate(trials.model, name)
        equation = equations.get(variable, internal.definition(variable))
        part = equation if position is None else part_at(equation, position)
        if not isinstance(variable, Stock) and literal(part, variable) is None:
            found.append(name)
    return found


def network_under(trials: Trials, values: Mapping[str, float]) -> Network:
    return _compiled(trials, values).network


def _compiled(trials: Trials, values: Mapping[str, float]) -> Compiled:
    given = read_overrides(trials.model, trials.overrides | dict(values))
    return compile_for(trials.model, trials.settings.specs.method, trials.settings.backend, given)
