"""Parameters that are compared for equality with the time, as in `IF TIME = cull_time`.

Such a parameter acts only at separate values, which no search or sample would hit. Trials round it to the nearest of
them, so that it acts in whole steps as the time of a pulse does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from stockflow.analysis.dependencies import direct_causes, reachable
from stockflow.analysis.trials.discontinuities import Line
from stockflow.analysis.trials.evaluation import Grid, Trials, along
from stockflow.analysis.trials.parameters import network_under
from stockflow.errors import warn
from stockflow.network.equations import Network
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.program.terms import Buffer, Const, Op, Read, Term, postorder
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.overrides import locate
from stockflow.structure.specs import Specs

_OFFSETS = 1e-4 * np.array([0, -1, 1, 2])  # in grid spacings: a grid point, and three values that just miss it


class _Test(NamedTuple):
    """An equality that has the time in it."""

    variable: str  # whose equation holds it
    causes: set[Buffer]
    factors: set[float]  # the numbers written in it, which may convert a parameter's unit
    is_equals: bool  # a test of the time itself, not a guard on a division or the "not equal" inside MOD
    is_rounded: bool  # as in INT(TIME) = year


def round_event_times(trials: Trials, values: Mapping[str, float], bounds: State | None = None) -> list[str]:
    """Give the trials a grid for each such parameter. Returns the names for which none was found within `bounds`."""
    network, names, specs = network_under(trials, values), list(values), trials.settings.specs
    tests, missed = list(_tests(network)), list[str]()
    for place, name in enumerate(names if tests else ()):
        variable = locate(trials.model, name)[0]
        own = [test for test in tests if network.inputs.get(variable) in test.causes]
        if not own or variable in network.structural:
            continue
        low, high = (-np.inf, np.inf) if bounds is None else bounds[:, place]
        point = np.array([value or 1.0 for value in values.values()])  # an event of size 0 would not show
        line = partial(along, _checksum(trials, names, sorted({test.variable for test in own})), point, place)
        places = np.clip([values[name], (specs.start + specs.stop) / 2, (specs.stop - specs.start) / 3, 0], low, high)
        is_equals = any(test.is_equals for test in own)
        factors = set[float]().union(*(test.factors for test in own if test.is_equals))
        if any(test.is_equals and test.is_rounded for test in own):
            factors.add(specs.dt)  # for a spacing of 1
        with np.errstate(all="ignore"):
            options = _candidate_grids(specs, values[name], factors)
            grid = next((option for option in options if _acts_only_on(option, line, places)), None)
            if grid is not None and np.less(*grid.within(low, high)):
                trials.grids = {**trials.grids, name: grid}
            elif grid is not None or (is_equals and _is_idle_between(line, places, specs)):
                missed.append(name)
    return missed


def round_present_times(trials: Trials, values: Mapping[str, float], subject: str) -> None:
    """A value that is off its grid stays there, since rounding it would be to study another model."""
    trials.grids = {}
    missed = round_event_times(trials, values) if values else []
    for name, grid in trials.grids.items():
        missed += [name] * bool(abs(grid.nearest(values[name]) - values[name]) > 1e-7 * grid.spacing)
    trials.grids = {name: grid for name, grid in trials.grids.items() if name not in missed}
    for name in missed:
        warn(f"{trials.label}: {subject} misses an effect, as {event_time_note(name)}")


def event_time_note(name: str) -> str:
    return (
        f'"{name}" is compared for equality with the time, and acts only at values that make the two meet on a step. '
        "Use PULSE, or compare with >="
    )


def _tests(network: Network) -> Iterator[_Test]:
    equalities = [
        (owner, node)
        for equation in network.formulas
        if (owner := equation.target.buffer.owner) is not None and owner in network.values
        if equation.target.buffer not in network.opaque
        for node in postorder(equation.value)
        if isinstance(node, Op) and node.name in ("==", "!=")
    ]
    if not equalities:
        return
    effects = direct_causes(network).reverse(copy=False)
    rounded = {equation.target.buffer for equation in network.formulas if _rounds(equation.value)}
    for owner, node in equalities:
        parts = list(postorder(node))
        causes = reachable(effects, {part.buffer for part in parts if isinstance(part, Read)})
        if clock.TIME.buffer in causes:
            factors = {abs(part.value) for part in parts if isinstance(part, Const) and 1e-4 < abs(part.value) < 1e6}
            # A quantity that merely changes with time is compared with a number to guard a division, or as a switch.
            names_time = any(isinstance(part, Read) and part.buffer is clock.TIME.buffer for part in parts)
            is_equals = node.name == "==" and (names_time or not any(isinstance(side, Const) for side in node.operands))
            is_rounded = not causes.isdisjoint(rounded) or _rounds(node)
            yield _Test(owner.full_name, causes, factors, is_equals, is_rounded)


def _rounds(term: Term) -> bool:
    return any(isinstance(part, Op) and part.name == "floor" for part in postorder(term))


def _checksum(trials: Trials, names: list[str], outputs: list[str]) -> Line:
    """One number for each run, which changes with the size or the time of anything in the outputs."""

    def read(runs: Ensemble) -> State:
        series = np.hstack([runs[output].reshape(len(runs), -1) for output in outputs])
        weights = np.random.default_rng(0).uniform(1, 2, series.shape[1])
        return np.asarray((np.where(np.isfinite(series), series, 0) * weights).sum(axis=1))

    return trials.function(names, outputs, np.arange(trials.settings.specs.steps + 1), read)


def _candidate_grids(specs: Specs, value: float, factors: set[float]) -> list[Grid]:
    """Candidate grids of step times and of durations, in each unit that the factors suggest, finest first."""
    others = {spacing for factor in factors for spacing in (specs.dt * factor, specs.dt / factor)}
    pairs = itertools.product(sorted({specs.dt} | others), [specs.start, 0.0, value])
    return [Grid(origin, spacing) for spacing, origin in dict.fromkeys(pairs)]


def _acts_only_on(grid: Grid, line: Line, places: State) -> bool:
    """Whether, near any of the places, three grid points in a row have an effect that values just beside them lack."""
    values = grid.nearest(places[:, None] + grid.spacing * np.arange(-2, 4))
    tried = values[..., None] + grid.spacing * _OFFSETS
    on, below, above, further = np.moveaxis(line(tried.ravel()).reshape(tried.shape), -1, 0)
    stands_out = abs(on - above) > 10 * (abs(above - below) + abs(further - above)) + 1e-9 * abs(on)
    return bool((stands_out[:, :-2] & stands_out[:, 1:-1] & stands_out[:, 2:]).any())


def _is_idle_between(line: Line, places: State, specs: Specs) -> bool:
    """Whether the parameter has no effect off the steps. It has one if the equality only guards or is rounded."""
    between = np.concatenate([places + specs.dt / np.pi, places * math.e / 2 + specs.dt / math.e])
    return not np.ptp(line(between))
