"""Exact slopes, from a run that carries tangents. Each vector lane follows one parameter."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.gradients.curve_points import Parameter, constants_at, curves_among
from stockflow.analysis.trials.evaluation import Trials
from stockflow.backends.lanes import lane_kernel
from stockflow.errors import StockflowError
from stockflow.network.python_calls import reporting_failures
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.program.terms import Extent
from stockflow.simulation.catalog import flat_position
from stockflow.simulation.compiled import compile_for
from stockflow.simulation.overrides import locate, read_overrides

END = np.inf  # in place of a step: the end of the run, even if a stop condition brings it early
UNFINISHED = "the run with its derivative could not be finished"

_NUDGE = 1e-9  # of a parameter: enough to part switches that coincide
_PLAIN_CALLS, _PLAIN_SECONDS = 300, 0.5  # after so much use, it pays to optimise the code
_BATCH_CELLS = 1 << 22  # the states of one native call


class Tangents(NamedTuple):
    values: State  # by output and step
    slopes: State  # by output, step and direction
    doubts: dict[int, str]  # for each direction whose slopes cannot be trusted at this point, why


class TangentRuns:
    """The `directions` are places among the parameters. Those that are structural must keep their values in `point`."""

    def __init__(
        self,
        trials: Trials,
        parameters: Sequence[Parameter],
        point: State,
        directions: NDArray[np.intp],
        outputs: Sequence[str],
        steps: State,
    ) -> None:
        model, settings, self._precision = trials.model, trials.settings, trials.precision
        given = read_overrides(model, trials.overrides | constants_at(parameters, point))
        places = {at: locate(model, name) for at, name in enumerate(parameters) if isinstance(name, str)}
        plain = compile_for(model, settings.specs.method, settings.backend, given)
        curves = {at: curve for at, (_, curve) in curves_among(trials, parameters, plain.edits.replaced).items()}
        varied = frozenset(places[at][0] for at in directions if at in places)
        self._compiled = compiled = plain.differentiated(model, varied, frozenset(map(id, curves.values())))
        network, offsets = compiled.network, compiled.layout.offsets

        # A cell holds the mean of two parameters. They differ only where a short curve is padded with a point.
        inputs = [
            (offsets[network.inputs[variable]] + (flat_position(variable.dims, position) if position else 0), at, at)
            for at, (variable, position) in places.items()
            if variable not in network.structural
        ]
        for at, curve in curves.items():
            inputs += [
                (offsets[table] + cell, at + a, at + b) for table, cell, (a, b) in network.points.get(id(curve), ())
            ]
        self._inputs, self._first, self._second = np.array(inputs, np.intp).reshape(-1, 3).T
        self._directions, lanes = directions, directions[:, None]
        self._seeds = 0.5 * (self._first == lanes) + 0.5 * (self._second == lanes)
        self._has_means = bool((self._first != self._second).any())

        shown = np.array([compiled.catalog.find(name).offset for name in outputs])
        self._cells, self._outputs = np.append(shown, shown + compiled.layout.size // 2), len(shown)
        self._steps, self._reads_end = steps[steps < END], END in steps
        self._last = settings.specs.steps if self._reads_end else int(np.ceil(steps.max()))
        solver = compiled.program.solver
        self._watched = [compiled.halt]
        if solver is not None and solver.saltation is not None and solver.chatter is not None:
            self._watched += [offsets[solver.saltation.is_tied.buffer], offsets[solver.chatter.steps.buffer]]
        self._blank = compiled.blank_state(settings, given)
        self._use = 0.0  # of the plain code, which is replaced at 1
        self._allocate(dict.fromkeys(network.extents, 1))

    def __call__(self, point: State) -> Tangents:
        sizes = self._sizes(point)
        if self._is_plain_code and self._use >= 1:
            self._allocate(self._lengths)
        began, (rows, signs) = perf_counter(), self._run(point, sizes)
        self._use += 1 / _PLAIN_CALLS + (perf_counter() - began) / _PLAIN_SECONDS
        values, doubts = rows[0, :, : self._outputs].T, dict[int, str]()
        if np.count_nonzero(signs):
            rows, doubts = self._settled(point, sizes, rows, signs)
        slopes = rows[:, :, self._outputs :].T / sizes
        if np.count_nonzero(np.isfinite(rows)) < rows.size:
            slopes[~np.isfinite(values)] = np.nan
            for direction in np.flatnonzero(~np.isfinite(slopes[np.isfinite(values)]).all(axis=0)).tolist():
                doubts.setdefault(direction, "its derivative is not finite here")
        return Tangents(values, slopes, doubts)

    def at_kinks(self, point: State, found: Tangents) -> dict[int, tuple[State, bool]]:
        """A run that starts at rest on a corner of a curve, say, has tangents that mix its two sides.

        For each direction in which the slopes just beside the point differ from those `found`, it gives the mean of the
        two sides, and whether they disagree. A side is left out if the outputs jump there, or if it lies below 0.
        """
        sizes, nudge, kinks = self._sizes(point), self._precision ** (2 / 3), {}
        values, is_known = found.values, np.isfinite(found.values)
        sides = [self._run(point, sizes, np.full(len(sizes), side * nudge)) for side in (1, -1)]
        for lane, size in enumerate(sizes):
            centre, slopes = found.slopes[..., lane] * size, []
            for rows, signs in sides[: 2 if point[self._directions[lane]] else 1]:
                beside, tangents = np.split(rows[lane].T, 2)
                reach = 10 * nudge * (abs(tangents) + abs(centre)) + 100 * self._precision * abs(values)
                if signs[lane, 0] >= 0 and (abs(beside - values) <= reach)[is_known].all():
                    slopes.append(tangents)
            scale = np.max(np.abs([centre, *slopes]), axis=0)
            allowed = self._precision**0.3 * scale + 100 * self._precision * abs(values)
            if any((abs(side - centre) > allowed).any() for side in slopes):
                kinks[lane] = np.mean(slopes, axis=0) / size, bool((abs(slopes[0] - slopes[-1]) > allowed).any())
        return kinks

    def _sizes(self, point: State) -> State:
        """A seed is as large as its parameter, which puts a level and its tangent on one scale for the solver."""
        return np.array([abs(value) if 0 < abs(value) < np.inf else 1.0 for value in point[self._directions].tolist()])

    def _settled(self, point: State, sizes: State, rows: State, signs: State) -> tuple[State, dict[int, str]]:
        """Where switches coincide, the slope is that from just beside the point: nearer to 0, or else above it."""
        if signs[:, 1:2].any() and not signs[:, 2].any():
            is_tied = signs[:, 1] > 0
            beside, again = self._run(point, sizes, np.where(point[self._directions] > 0, -_NUDGE, _NUDGE))
            rows, signs = np.where(is_tied[:, None, None], beside, rows), np.where(is_tied[:, None], again, signs)
        doubts = {}
        for direction, (halt, *others) in enumerate(signs.tolist()):
            if halt < 0 and halt != clock.PAUSED:
                doubts[direction] = UNFINISHED
            elif halt == clock.PAUSED or (others and others[1] > 0):
                doubts[direction] = "a test in the model changes too often to follow"
            elif others and others[0]:
                doubts[direction] = "it moves a test that is exactly on its edge"
        return rows, doubts

    def _run(self, point: State, sizes: State, nudges: State | None = None) -> tuple[State, State]:
        """For each direction: the outputs and their tangents at each step, and how the watched cells ended."""
        inputs, seeds = point[self._first], self._seeds * sizes[:, None]
        inputs = (inputs + point[self._second]) / 2 if self._has_means else inputs
        if len(self._states) == len(seeds) and nudges is None and (found := self._batch(inputs, seeds)):
            return found
        each = inputs + seeds * (0 if nudges is None else nudges[:, None])
        parts, done = [], 0
        while done < len(seeds):
            first = min(done, len(seeds) - (count := len(self._states)))  # the last batch may overlap the one before
            if found := self._batch(each[first : first + count], seeds[first : first + count]):
                parts.append([part[done - first :] for part in found])
                done = first + count
        rows, signs = map(np.concatenate, zip(*parts, strict=True))
        return rows, signs

    def _batch(self, inputs: State, seeds: State) -> tuple[State, State] | None:
        """None if the states outgrew an extent, and have been lengthened for another try."""
        states, rows = self._states, self._rows
        states[:], self._flat[self._all_inputs], self._flat[self._all_twins] = self._blank, inputs, seeds
        rows.fill(np.nan)
        self._call()
        signs = self._flat[self._all_watched]
        if self._compiled.network.extents and clock.OUTGROWN in signs[:, 0] and self._lengthen():
            return None
        return np.hstack([rows, states[:, None, self._cells]]) if self._reads_end else rows.copy(), signs

    def _lengthen(self) -> bool:
        """False if the state would be too large."""
        try:
            self._allocate(self._compiled.lengths_needed(np.fmax.reduce(self._states), spare=2))
        except StockflowError:
            return False
        return True

    def _allocate(self, lengths: dict[Extent, int]) -> None:
        compiled, directions, self._lengths = self._compiled, len(self._directions), lengths
        kernel = lane_kernel(compiled.program, directions, may_be_plain=self._use < 1)
        blank = compiled.layout.lengthened(self._blank, lengths)
        lanes, self._is_plain_code = (1, False) if kernel is None else (kernel.lanes, kernel.is_plain)
        count = min(directions, lanes * max(1, _BATCH_CELLS // (len(blank) * lanes)))
        self._blank, self._states = blank, (states := np.empty((count, len(blank))))
        self._flat, self._rows = states.reshape(-1), np.empty((count, len(self._steps), len(self._cells)))
        starts = len(blank) * np.arange(count)[:, None]
        self._all_inputs, self._all_watched = starts + self._inputs, starts + self._watched
        self._all_twins = self._all_inputs + compiled.layout.size // 2
        call: Callable[[], object] = partial(states[:, compiled.halt].fill, clock.FAILED)
        if kernel is not None:
            call = kernel.bound(states, self._rows, self._cells, self._steps, self._last, ctypes.c_bool())
        self._call = partial(_reporting, call) if compiled.network.calls_python else call


def _reporting(call: Callable[[], object]) -> None:
    with reporting_failures():
        call()
