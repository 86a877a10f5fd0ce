"""A SciPy distribution as a prior, on the unbounded scale that a sampler moves along."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import is_distribution, quantiles

_CELLS_PER_UNIT = (4, 64, 1024, 16384)  # each finer size is for cells that the one before could not fit
_NODES = np.linspace(0, 1, 17)
_POWERS = np.vander(_NODES, 6)
_LEAST_SQUARES = np.linalg.pinv(_POWERS)
_TOLERANCE = 1e-7  # of the log density
_LARGEST_EXPONENT = 700.0


class Prior:
    """A continuous distribution, cut to the values that its parameter can have.

    A *position* is a value's logarithm or logit, as its bounds require, shifted and scaled so that the middle half of
    the prior lies about where that of a standard normal does.

    SciPy's `logpdf` is slower than a run of a small model, and has no slope. So the log density of a position is read
    from polynomials, each fitted and checked when a sampler first enters its cell. Where none fits, SciPy is asked.
    """

    def __init__(self, label: str, name: str, distribution: Any, bounds: tuple[float, float]) -> None:
        self.name, self.distribution = name, distribution
        least, greatest = support_of(label, name, distribution)
        self.low, self.high = max(least, bounds[0]), min(greatest, bounds[1])
        self._chances = distribution.cdf([self.low, self.high]) if self.low < self.high else np.zeros(2)
        if np.ptp(self._chances) < 1e-9:
            cause = (
                f'the prior of "{name}" excludes every start, as it must lie between {bounds[0]:g} and {bounds[1]:g}'
            )
            raise StockflowError(f"{label}: {cause}. Give a prior that covers such values")
        lower, self._centre, upper = self._unbounded(self.quantiles(np.array([0.25, 0.5, 0.75]))).tolist()
        self._spread = (upper - lower) / 1.349
        if not 0 < self._spread < np.inf:
            raise StockflowError(f'{label}: the prior of "{name}" is too narrow or too wide to compute with')
        self._cells: dict[tuple[int, int], list[float]] = {}

    def quantiles(self, chances: State) -> State:
        values = quantiles(self.name, self.distribution, self._chances[0] + chances * np.ptp(self._chances))
        return values.clip(np.nextafter(self.low, np.inf), np.nextafter(self.high, -np.inf))

    def density(self, values: State) -> State:
        inside = (self.low < values) & (values < self.high)
        return np.where(inside, self.distribution.pdf(values) / np.ptp(self._chances), 0)

    def positions(self, values: ArrayLike) -> State:
        return np.asarray((self._unbounded(np.asarray(values, float)) - self._centre) / self._spread)

    def value_at(self, position: float) -> tuple[float, float]:
        """The parameter's value, and its slope along the position."""
        low, high, unbounded = self.low, self.high, self._centre + self._spread * position
        if low == -math.inf and high == math.inf:
            return unbounded, self._spread
        if low == -math.inf or high == math.inf:
            distance = math.exp(min(unbounded, _LARGEST_EXPONENT))
            if high == math.inf:
                return low + distance, self._spread * distance
            distance = math.exp(min(-unbounded, _LARGEST_EXPONENT))
            return high - distance, self._spread * distance
        odds = math.exp(-abs(unbounded))
        distance = (high - low) * odds / (1 + odds)  # from the nearer bound, which keeps its digits
        return high - distance if unbounded > 0 else low + distance, self._spread * distance / (1 + odds)

    def log_density_at(self, position: float) -> tuple[float, float]:
        """The log density of a position, but for a constant, and its slope."""
        for count in _CELLS_PER_UNIT:
            cell = math.floor(position * count)
            if (coefficients := self._cells.get((count, cell))) is None:
                coefficients = self._cells[count, cell] = self._fitted(count, cell)
            if coefficients:
                a, b, c, d, e, f = coefficients
                t = position * count - cell
                slope = (((5 * a * t + 4 * b) * t + 3 * c) * t + 2 * d) * t + e
                return ((((a * t + b) * t + c) * t + d) * t + e) * t + f, slope * count
        before, here, after = self._exact(position + np.array([-1e-6, 0, 1e-6])).tolist()
        return here, (after - before) / 2e-6 if math.isfinite(after - before) else 0.0

    def _fitted(self, count: int, cell: int) -> list[float]:
        """The polynomial of a cell, or nothing if it has a corner, a jump or no density."""
        exact = self._exact((cell + _NODES) / count)
        if not np.isfinite(exact).all():
            return []
        with np.errstate(all="ignore"):
            coefficients = _LEAST_SQUARES @ exact
            fits = abs(_POWERS @ coefficients - exact).max() < _TOLERANCE + 1e-11 * abs(exact).max()
        return list(coefficients.tolist()) if fits else []

    def _exact(self, positions: State) -> State:
        values, slopes = np.transpose([self.value_at(position) for position in positions.tolist()])
        with np.errstate(all="ignore"):
            logs = self.distribution.logpdf(values) + np.log(slopes)
        return np.where((self.low < values) & (values < self.high) & np.isfinite(logs), logs, -np.inf)

    def _unbounded(self, values: State) -> State:
        with np.errstate(all="ignore"):
            above = np.log(values - self.low) if self.low > -np.inf else 0
            below = np.log(self.high - values) if self.high < np.inf else 0
        return np.asarray(above - below) if np.isfinite([self.low, self.high]).any() else values


def support_of(label: str, name: str, distribution: Any) -> tuple[float, float]:
    """The least and greatest values of a distribution. What cannot be a prior is refused."""
    subject = f'{label}: the prior of "{name}"'
    if not (is_distribution(distribution) and hasattr(distribution, "support")):
        example = "such as scipy.stats.lognorm(0.5, scale=2), or a range (low, high)"
        raise StockflowError(f"{subject} must be a SciPy distribution, {example}, not {distribution!r:.80}")
    chances = np.array([0.1234, 0.4567, 0.789])
    try:
        least, greatest = map(float, distribution.support())
        middle = quantiles(name, distribution, chances)
    except (TypeError, StockflowError):
        advice = "Give it one valid number for each. An element of an array can have a prior of its own"
        raise StockflowError(f"{subject} has missing or invalid parameters. {advice}") from None
    if not hasattr(distribution, "logpdf") or not np.allclose(distribution.cdf(middle), chances, atol=1e-4):
        advice = "Give a continuous one, and round the parameter in the model if it must be whole"
        raise StockflowError(f"{subject} is not a continuous distribution. {advice}")
    return least, greatest
