"""A model as a family of vector fields, one for each value of a parameter."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from stockflow.analysis.equilibria.linearization import VectorField
from stockflow.analysis.equilibria.root_finding import RootFinder
from stockflow.analysis.equilibria.state_space import Snapshot, Stocks, Vector
from stockflow.errors import StockflowError
from stockflow.simulation.options import RunOptions
from stockflow.simulation.overrides import Overrides, layered, resolved
from stockflow.structure.blueprint import Blueprint

_REMEMBERED = 20_000  # numbers, in the states of the members that are kept: each point of a branch is come back to


class Family:
    """Each member starts as a run with that value would, so initial values and conserved totals follow it."""

    def __init__(
        self,
        model: Blueprint,
        parameter: str,
        values: Vector,
        overrides: Overrides | None,
        stocks: Stocks,
        time: float | None,
        discrete: bool | None,
        period: float | None,
        options: RunOptions,
    ) -> None:
        self.parameter, self.low, self.high = parameter, float(values[0]), float(values[-1])
        self.spacing = 1 / np.clip(len(values), 40, 500)  # the longest step along a branch, as a share of the range
        middle = float(np.median(values))
        self._is_geometric = self.low > 0 and abs(middle - math.sqrt(self.low * self.high)) < abs(
            middle - (self.low + self.high) / 2
        )
        self._model, self._overrides, self._time, self._options = model, resolved(model, overrides), time, options
        self.stocks, self.discrete, self.period = stocks, discrete, period
        first = self.snapshot(self.value_at(0.5))
        self.label, self.compiled = first.label, first.compiled
        with self.compiled.calling():
            search = RootFinder(first, first.select(stocks, accumulators=False), discrete, period)
        if not first.is_seeded:  # an initial value may be random, and must be the same for all
            self._options = options | {"seed": 0}
        self._field, self.directions = search.field, search.directions
        typical = search.field.typical
        self.totals: Vector = scipy.linalg.null_space((self.directions / typical[:, None]).T).T / typical
        self.field = lru_cache(maxsize=max(8, _REMEMBERED // len(first.state)))(self._field_at)
        self.take_scale_from([search.origin])

    def snapshot(self, value: float) -> Snapshot:
        return Snapshot(self._model, layered(self._overrides, {self.parameter: value}), self._time, self._options)

    def _field_at(self, value: float) -> VectorField:
        snapshot = self.snapshot(value)
        if snapshot.compiled is not self.compiled or snapshot.specs != self._field.space.snapshot.specs:
            cause = "shapes the model or sets its times, so its equilibria cannot be followed from value to value"
            raise StockflowError(f'{self.label}: "{self.parameter}" {cause}. Call equilibria for each value')
        field = copy.copy(self._field)
        field.space = copy.copy(field.space)
        field.space.snapshot, field.space.base = snapshot, snapshot.state
        return field

    def origin(self, value: float) -> Vector:
        space = self.field(value).space
        return space.base[space.cells]

    def cells_that_pass_zero(self, values: Sequence[float]) -> NDArray[np.bool_]:
        """Those that can still fall when they are empty, as a velocity can and a population cannot."""
        space, generator = self._field.space, np.random.default_rng(0)
        passes = np.zeros(space.size, bool)
        for field in map(self.field, [*values, *values]):
            for cell in np.flatnonzero(~space.non_negative & ~passes):
                vector = self._field.typical * generator.uniform(np.where(passes, -2, 0), 2)
                vector[cell] = 0
                passes[cell] = field(vector)[cell] < 0
        return passes

    def place_of(self, value: float) -> float:
        """From 0 to 1, on a log scale if the values were spaced on one."""
        if self._is_geometric:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value_at(self, place: float) -> float:
        if not 0 < place < 1:  # the model may make no sense beyond the values that were asked for
            return self.low if place <= 0 else self.high
        low, high = self.low, self.high
        return float(low * (high / low) ** place if self._is_geometric else low + place * (high - low))

    def take_scale_from(self, states: Sequence[Vector]) -> None:
        sizes = np.abs(states)
        self.greatest = np.where(sizes.any(axis=0), sizes.max(axis=0), self._field.typical)
        least = np.where(sizes > 1e-14 * self.greatest, sizes, self.greatest).min(axis=0)
        spread = np.ptp(states, axis=0)
        self._centre, self._spread = np.mean(states, axis=0), np.where(spread > 1e-6 * self.greatest, spread, np.inf)
        self._least = np.minimum(least / 10, self._spread)

    def scale(self, vector: Vector) -> Vector:
        """What counts as a large change of each cell: its own size, or less if, like a temperature, it varies less."""
        size = np.minimum(np.abs(vector), self._spread + np.abs(vector - self._centre))
        return np.asarray(np.maximum(size, self._least))
