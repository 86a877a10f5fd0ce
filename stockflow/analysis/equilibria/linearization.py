"""The model near one state: its Jacobian, eigenvalues and stability."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.display import as_html
from stockflow.analysis.equilibria.conservation import conserved_totals, directions_that_keep
from stockflow.analysis.equilibria.kinks import jacobian_across_kinks
from stockflow.analysis.equilibria.spectrum import Spectrum
from stockflow.analysis.equilibria.state_space import Snapshot, StateSpace, Stocks, Vector
from stockflow.errors import StockflowError
from stockflow.program import clock
from stockflow.structure import internal

if TYPE_CHECKING:
    import pandas as pd


class VectorField:
    """How a vector changes: its rates in continuous time, or else what `steps` steps add to it."""

    def __init__(self, space: StateSpace, discrete: bool | None, period: float | None) -> None:
        snapshot, specs = space.snapshot, space.snapshot.specs
        needs_steps = bool(space.memories) or period is not None
        if discrete is None:
            discrete = needs_steps or snapshot.model.discrete or (specs.method == "euler" and specs.dt == 1)
        elif needs_steps and not discrete:
            owners = dict.fromkeys(
                internal.title(memory.owner) for memory in space.memories if memory.owner is not None
            )
            cause = f"{', '.join(owners)} remembers the last step" if owners else "a period is a number of steps"
            raise StockflowError(f"{snapshot.label}: {cause}, so there is no continuous form. Leave out discrete=False")
        if period is None:
            space.warn_of_events("period")
        self.space = space
        self.steps = snapshot.steps_in(specs.dt if period is None else period, "period") if discrete else 0
        self.horizon = max(specs.stop - specs.start, specs.dt)
        self.typical = space.typical(space.base[space.cells])
        # Subtracting one state from the next would lose digits that the rates have.
        self._is_rate = not self.steps or (self.steps == 1 and specs.method == "euler" and not space.memories)
        self._span = specs.dt if self.steps else 1

    def __call__(self, vector: Vector) -> Vector:
        if self._is_rate:
            return self.space.rates(vector) * self._span
        return self.space.advance(vector, self.steps) - vector

    @property
    def held_inputs(self) -> str:
        """The end of a sentence, if the rates depend on time."""
        snapshot = self.space.snapshot
        is_forced = clock.TIME.buffer in snapshot.dependencies.upstream(self.space.selection) and self.steps <= 1
        return f", with inputs held at {internal.clock(snapshot.model).named(snapshot.time)}" if is_forced else ""

    def sizes(self, vector: Vector) -> Vector:
        return np.maximum(np.abs(vector), self.typical / 100)

    def jacobian(self, vector: Vector) -> Vector:
        """The slopes of the branches that the equations take here."""
        return np.transpose([self._slope(vector, place, 1)[1] for place in range(len(vector))])

    def jacobian_across_kinks(self, vector: Vector) -> Vector:
        return jacobian_across_kinks(self._slope, vector, self.sizes(vector))

    def flows(self, vector: Vector) -> Vector:
        """The size of what flows through each cell, with every stock at least a hundredth of its typical size."""
        raised = np.copysign(self.sizes(vector), vector)
        points = [vector] if np.array_equal(raised, vector) else [vector, raised]
        parts = (np.abs(self.jacobian(point) * point) for point in points)
        return np.asarray(np.max([part.sum(axis=1, where=np.isfinite(part)) for part in parts], axis=0))

    def _slope(self, vector: Vector, place: int, speed: float) -> tuple[Vector, Vector]:
        value, slope = self.space.slope(vector, place, speed, 0 if self._is_rate else self.steps)
        if self._is_rate:
            return value * self._span, slope * self._span
        slope[place] -= speed
        return value - vector, slope

    def directions(self, vector: Vector) -> Vector:
        """Columns that span every way the model can move. They are fewer than its cells if totals are conserved."""
        size, generator = len(vector), np.random.default_rng(0)
        spread = 10 ** generator.uniform(-3, 1, (2 * size + 20, 1))
        near = vector + self.sizes(vector) * generator.uniform(0, 1, (len(spread), size)) * spread
        far = self.typical * generator.uniform(0, 1, near.shape) * spread
        points = np.vstack([near, far]).T
        # Slopes show each stock's effect alone, however small. Rates far and wide show the other branches.
        slopes = self.jacobian(vector + self.sizes(vector) * generator.uniform(0.1, 1, size))
        here = self.jacobian(np.where(vector, vector, 1e-30 * self.typical))  # just above empty, where no limit acts
        moves = np.hstack([slopes, here, np.transpose([self(point) for point in points.T])])
        turnover = np.abs(np.nan_to_num(slopes, posinf=0, neginf=0)) + np.eye(size) * (not self._is_rate)
        terms = np.hstack([np.eye(size) * (not self._is_rate)] * 2 + [turnover @ np.abs(points)])
        return directions_that_keep(conserved_totals(moves, terms), self.typical)


class Linearization:
    """The model's response to small changes of its state. `model.linearize` makes it.

    Attributes:
        labels: The names of the rows of the Jacobian: the stocks, and then any hidden state, such as a smooth's.
        discrete: Whether the Jacobian is that of the map from step to step, instead of that of the rates.
        conserved: How many totals the model never changes, such as the size of a closed population.

    Examples:
        >>> near = sf.load("epidemic").linearize()
        >>> near.labels, near.conserved
        (['susceptible', 'infected', 'recovered'], 1)
        >>> round(1 / float(near.jacobian.loc["recovered", "infected"]), 3)
        7.0
    """

    def __init__(self, field: VectorField, vector: Vector, directions: Vector) -> None:
        space, slopes = field.space, field.jacobian_across_kinks(vector)
        self.labels = space.labels
        if not np.isfinite(slopes).all():
            label = self.labels[np.argwhere(~np.isfinite(slopes))[0, 0]]
            raise StockflowError(f'{space.snapshot.label}: the rate of "{label}" is not finite near this state')
        self.discrete = bool(field.steps)
        self.conserved = len(vector) - directions.shape[1]
        self._interval, self._horizon = field.steps * space.snapshot.specs.dt, field.horizon
        self._matrix = slopes + np.eye(len(vector)) * self.discrete
        self._model = space.snapshot.label

    @property
    def jacobian(self) -> pd.DataFrame:
        """The derivative of each row's rate (or, if `discrete`, of its next value) with respect to each column."""
        import pandas as pd

        return pd.DataFrame(self._matrix, index=self.labels, columns=self.labels, copy=True)

    @property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The eigenvalues, with the leading one first. Those that only express a conserved total are left out."""
        return self._spectrum.values.copy()

    @property
    def stability(self) -> Literal["stable", "unstable", "neutral"]:
        """One of "stable", "unstable" and "neutral", which means that the leading eigenvalue is on the boundary."""
        if self._growing:
            return "unstable"
        return "stable" if len(self._growth) and (self._growth < -self._margins).all() else "neutral"

    @property
    def modes(self) -> pd.DataFrame:
        """A table of each real eigenvalue or conjugate pair: its growth rate, time constant, period and chief stock."""
        import pandas as pd

        values = self._spectrum.values
        with np.errstate(all="ignore"):
            growth = np.log(np.abs(values)) / self._interval if self.discrete else values.real
            turning = np.abs(np.angle(values) / self._interval if self.discrete else values.imag)
            columns = {
                "eigenvalue": values,
                "growth rate": growth,
                "time constant": 1 / np.abs(growth),
                "period": np.where(turning > 0, 2 * np.pi / turning, np.nan),
                "chief stock": [self.labels[place] for place in self._spectrum.chiefs],
            }
        return pd.DataFrame(columns)[values.imag >= 0].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<linearization: {self._summary()}>"

    def _repr_html_(self) -> str:
        return as_html(f"A state that is {self._summary()}", self.modes)

    def _summary(self) -> str:
        values = self.eigenvalues
        values.real[np.abs(values.real) < 1e-9 * self._error_scales] = 0  # rounding
        leading = [f", leading eigenvalue {value if value.imag else value.real:.6g}" for value in values[:1]]
        return f"{self.stability} in {'discrete' if self.discrete else 'continuous'} time{''.join(leading)}"

    def _warn_if_doubtful(self) -> None:
        self._spectrum.warn_if_doubtful(self._growth, self.labels, self._model)

    @property
    def _growth(self) -> Vector:
        """How far each eigenvalue is beyond the boundary of stability."""
        return np.abs(self.eigenvalues) - 1 if self.discrete else self.eigenvalues.real

    @property
    def _margins(self) -> Vector:
        """How near to that boundary each eigenvalue counts as on it."""
        doubts: Vector = 2 * np.minimum(self._spectrum.doubts, 1e-5 * self._spectrum.fastest)
        if self.discrete:
            return doubts + 1e-8
        return doubts + 1e-7 * np.abs(self.eigenvalues) + 1e-10 * self._error_scales + 1e-7 / self._horizon

    @cached_property
    def _growing(self) -> int:
        """How many modes grow."""
        return int((self._growth > self._margins).sum())

    @property
    def _is_isolated(self) -> bool:
        """Whether every small change of the state changes the rates, which is not so along a line of equilibria."""
        return bool((np.abs(self.eigenvalues - self.discrete) > 1e-10 * self._error_scales).all())

    @property
    def _error_scales(self) -> Vector:
        return self._spectrum.rates + 1e-5 * self._spectrum.fastest

    @cached_property
    def _spectrum(self) -> Spectrum:
        spectrum = Spectrum.of(self._matrix).without(float(self.discrete), self.conserved)
        values = spectrum.values
        return spectrum.take(np.lexsort((-values.imag, -values.real, -np.abs(values).round(12) * self.discrete)))


def linearize(snapshot: Snapshot, stocks: Stocks, discrete: bool | None, period: float | None) -> Linearization:
    space = StateSpace(snapshot, snapshot.select(stocks))
    field, vector = VectorField(space, discrete, period), space.base[space.cells]
    with snapshot.compiled.calling(), np.errstate(all="ignore"):
        found = Linearization(field, vector, field.directions(vector))
    found._warn_if_doubtful()
    return found
