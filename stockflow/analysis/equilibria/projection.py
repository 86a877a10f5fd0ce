"""The projection matrix of a linear model, found by stepping the model from each stock in turn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.display import as_html
from stockflow.analysis.equilibria.spectrum import Spectrum, eigenvector
from stockflow.analysis.equilibria.state_space import Snapshot, StateSpace, Stocks, Vector
from stockflow.errors import StockflowError
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.structure import internal

if TYPE_CHECKING:
    import pandas as pd

_LINEARITY = 1e-9
_ROUNDING = 1e-14  # what is left in a class that a step has emptied


class _Stocks(NamedTuple):
    """What the rows of a matrix stand for. Plain data, so that a projection outlives its model."""

    model: str  # as errors name it
    labels: list[str]
    masks: dict[str, NDArray[np.bool_]]  # the chosen cells of each stock, in its own shape

    @classmethod
    def of(cls, space: StateSpace) -> _Stocks:
        shape = space.compiled.layout.shape
        masks = {s.owner.full_name: space.selection[s].reshape(shape(s)) for s in space.stocks if s.owner is not None}
        return cls(space.snapshot.label, space.labels, masks)


class Projection:
    """The matrix that carries the stocks of a linear model to their later values. `model.projection` makes it.

    In a periodic environment it describes the whole cycle, and `phases` describes each interval.

    Examples:
        >>> model = sf.Model("Voles", dt=1)
        >>> voles = model.stock("voles", 10)
        >>> growth = model.flow("growth", 0.25 * voles, target=voles)
        >>> model.projection().eigenvalue, model.projection(interval=2).eigenvalue
        (1.25, 1.5625)
    """

    def __init__(self, stocks: _Stocks, matrices: Sequence[Vector], interval: float, rest: Vector | None) -> None:
        self._stocks, self._matrices, self._interval = stocks, matrices, interval
        self._own = _product(matrices)
        self._rest = np.eye(len(self._own)) if rest is None else rest  # the remainder of the cycle, for one phase
        self._cycle = self._rest @ self._own
        self._whole: Projection = self

    @cached_property
    def labels(self) -> list[str]:
        """The names of the rows: the stocks, and then any hidden state."""
        return list(self._stocks.labels)

    @cached_property
    def phases(self) -> list[Projection]:
        """Each interval of the cycle, with its own matrix, and its own part in the growth of the whole cycle."""
        if len(matrices := self._matrices) == 1:
            return [self]
        phases = [
            Projection(self._stocks, [matrix], self._interval, _product([*matrices[at + 1 :], *matrices[:at]]))
            for at, matrix in enumerate(matrices)
        ]
        for phase in phases:
            phase._whole = self
        return phases

    @property
    def period(self) -> float:
        """The length of the whole cycle, in the model's time unit."""
        return self._interval * len(self._whole._matrices)

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """The eigenvalues of the whole cycle, with the dominant one first."""
        return self._spectrum.values.copy()

    @property
    def eigenvalue(self) -> float:
        """The factor by which the stocks grow over the whole cycle, in the long run: lambda."""
        leading = self.eigenvalues[0]
        if abs(leading.imag) > 1e-7 * abs(leading) or leading.real < 0:
            raise StockflowError(
                f"{self._stocks.model}: the dominant eigenvalue is {leading:.6g}, so the stocks oscillate "
                "and have no stable distribution. See `eigenvalues`"
            )
        return float(leading.real)

    @property
    def growth_rate(self) -> float:
        """The logarithm of `eigenvalue`, per unit of time."""
        return math.log(self.eigenvalue) / self.period if self.eigenvalue else -math.inf

    @property
    def damping_ratio(self) -> float:
        """The dominant eigenvalue over the size of the next. The greater it is, the sooner transients fade."""
        second = float(np.abs(self.eigenvalues[1:]).max(initial=0))
        return self.eigenvalue / second if second else math.inf

    @property
    def matrix(self) -> pd.DataFrame:
        """The matrix as a table. It carries the stocks (columns) to their later values (rows)."""
        return self._table(self._own)

    @property
    def stable_distribution(self) -> pd.Series[float]:
        """The shares that the stocks tend to, as counted at the start of the matrix. They sum to 1."""
        return self._series(self._vectors[0], "stable distribution")

    @property
    def reproductive_value(self) -> pd.Series[float]:
        """What one unit in each stock adds to the distant future, relative to the first stock that adds anything."""
        values = self._vectors[1]
        return self._series(values / values[np.flatnonzero(values)[0]], "reproductive value")

    @property
    def sensitivities(self) -> pd.DataFrame:
        """The derivative of `eigenvalue` by each entry of `matrix`."""
        right, left = self._vectors
        return self._table(np.outer(self._rest.T @ left, right) / (left @ right))

    @property
    def elasticities(self) -> pd.DataFrame:
        """The proportional change in `eigenvalue` for a proportional change in each entry. They sum to 1."""
        return self.sensitivities * self._own / self.eigenvalue

    def stable_stocks(self, total: float = 1.0) -> dict[str, Any]:
        """Share a total among the stocks by the stable distribution.

        Args:
            total: The sum of all the stocks.

        Returns:
            Each stock's values by name, in its own shape. As overrides, they start a run at that distribution.

        Examples:
            >>> projection = sf.load("age_chain").projection({"capacity": np.inf})
            >>> animals = projection.stable_stocks(1000)["animals"]
            >>> animals.shape, round(float(animals.sum()))
            ((6,), 1000)
        """
        stocks, shares = {}, total * self._vectors[0]
        for name, mask in self._stocks.masks.items():
            values = np.zeros(mask.shape)
            values[mask], shares = np.split(shares, [mask.sum()])
            stocks[name] = values[()]
        return stocks

    def __repr__(self) -> str:
        leading = self.eigenvalues[0]
        size = f"{len(self._own)} by {len(self._own)}"
        return f"<projection, {size}: eigenvalue {leading if leading.imag else leading.real:.6g} over {self.period:g}>"

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], self.matrix)

    @cached_property
    def _spectrum(self) -> Spectrum:
        spectrum = Spectrum.of(self._cycle)
        spectrum = spectrum.take(_by_dominance(spectrum.values))
        spectrum.warn_if_doubtful(np.abs(spectrum.values), self.labels, self._stocks.model)
        return spectrum

    @cached_property
    def _vectors(self) -> tuple[Vector, Vector]:
        """The right and left eigenvectors of the cycle."""
        if not self.eigenvalue or (np.abs(self.eigenvalues[1:] - self.eigenvalue) < 1e-7 * self.eigenvalue).any():
            raise StockflowError(
                f"{self._stocks.model}: there is no one stable distribution, because the stocks die out "
                "at once or form separate groups that grow alike. Choose one group with stocks="
            )
        chief = self._spectrum.chiefs[0]
        right, left = (eigenvector(matrix, self.eigenvalue, chief) for matrix in (self._cycle, self._cycle.T))
        if not np.isfinite([right, left]).all():
            cause = "the stable distribution or the reproductive values span more orders of magnitude than a number can"
            raise StockflowError(f"{self._stocks.model}: {cause}. Choose a shorter chain with stocks=")
        visible = sum(mask.sum() for mask in self._stocks.masks.values())  # any hidden state follows the stocks
        return right / right[:visible].sum() + 0.0, left

    def _table(self, values: Vector) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(
            values + 0.0, index=pd.Index(self.labels, name="to"), columns=pd.Index(self.labels, name="from")
        )

    def _series(self, values: Vector, name: str) -> pd.Series[float]:
        import pandas as pd

        return pd.Series(values + 0.0, index=self.labels, name=name)


def _product(matrices: Sequence[Vector]) -> Vector:
    return reduce(lambda earlier, later: later @ earlier, matrices)


def _by_dominance(values: np.ndarray) -> np.ndarray:
    """Among eigenvalues of one size, as when animals breed at one age only, the positive one leads."""
    sizes = np.abs(values)
    return np.lexsort((-values.real, -np.where(sizes > sizes.max() * (1 - 1e-9), sizes.max(), sizes)))


def project(snapshot: Snapshot, stocks: Stocks, interval: float | None, phases: int) -> Projection:
    phases = positive_whole("phases", phases)
    steps = snapshot.steps_in(snapshot.specs.dt if interval is None else interval, "interval")
    space = StateSpace(snapshot, snapshot.select(stocks, accumulators=False), feedback_only=True)
    if interval is None and phases == 1:
        space.warn_of_events("interval")
    matrices = []
    with snapshot.compiled.calling(), np.errstate(all="ignore"):
        for _ in range(phases):
            matrix = np.transpose([_descendants(space, unit, steps) for unit in np.eye(space.size)])
            _require_linear(space, matrix, steps)
            matrices.append(matrix)
            space.advance(space.base[space.cells], steps)
            _require_closed(space, matrix, steps, following := space.state.copy())
            space.base = following
    return Projection(_Stocks.of(space), matrices, steps * snapshot.specs.dt, None)


def _descendants(space: StateSpace, unit: Vector, steps: int) -> Vector:
    """What one unit becomes. A small number is rounding, and so zero, unless it keeps in proportion to the start."""
    column = space.advance(unit, steps)
    if (is_small := (column != 0) & (np.abs(column) < _ROUNDING)).any():
        again = space.advance(unit * math.e, steps) / math.e
        column[is_small & ~np.isclose(again, column, rtol=1e-6, atol=0)] = 0
    return column


def _require_linear(space: StateSpace, matrix: Vector, steps: int) -> None:
    own, mix = space.base[space.cells], np.random.default_rng(0).uniform(0.1, 1, space.size)
    advice = "Override what makes it so, leave that stock out with stocks=, or use linearize() near one state"
    if (gained := np.nan_to_num(space.advance(np.zeros(space.size), steps))).any():
        place = int(np.abs(gained).argmax())
        cause = f'"{space.labels[place]}" changes by {gained[place]:.6g} even when the stocks are empty'
        raise StockflowError(f"{space.snapshot.label}: the model is not linear: {cause}. {advice}")
    for vector in (own, mix, mix * space.typical(own) * 1e3, mix * 1e-3):
        if departure := _departure(space, matrix, vector, steps):
            raise StockflowError(f"{space.snapshot.label}: the model is not linear: {departure}. {advice}")


def _require_closed(space: StateSpace, matrix: Vector, steps: int, following: Vector) -> None:
    """Refuse if the chosen stocks fill another that feeds them in turn, since the matrix would miss that path."""
    base, layout = space.base, space.compiled.layout
    vector = space.typical(base[space.cells]) * np.random.default_rng(1).uniform(2, 3, space.size)
    space.advance(vector, steps)
    moved = np.nan_to_num(space.state - following)
    moved[space.cells] = 0
    for stock in space.snapshot.dependencies.stocks:
        if moved[span := layout.span(stock)].any() and stock.owner is not None:
            space.base = base.copy()
            space.base[span] += moved[span]
            if _departure(space, matrix, vector, steps):
                cause = f"{internal.title(stock.owner)} is fed by the chosen stocks and acts on them in turn"
                raise StockflowError(f"{space.snapshot.label}: {cause}. Include all of it in stocks=")
    space.base = base


def _departure(space: StateSpace, matrix: Vector, vector: Vector, steps: int) -> str | None:
    actual, expected = space.advance(vector, steps), matrix @ vector
    agrees = np.abs(actual - expected) <= _LINEARITY * (np.abs(matrix) @ np.abs(vector) + 1e-3 * np.abs(vector).max())
    if agrees.all():
        return None
    place = int(agrees.argmin())
    return (
        f'from stocks that total {vector.sum():.6g}, "{space.labels[place]}" reaches {actual[place]:.9g}, '
        f"where a matrix would give {expected[place]:.9g}"
    )
