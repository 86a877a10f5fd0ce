"""The distributions of an observation `y` about a modelled value `m`.

A log density is written as its peak, where m fits y exactly, less a shortfall, which is half the deviance. That keeps
its digits for counts of billions, and as a negative binomial nears a Poisson. All arguments broadcast, and the caller
silences NumPy's warnings.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, TypeAlias

import numpy as np
from scipy import special

Array: TypeAlias = Any

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_ROUNDING = 1e-6  # how far a solver may leave a mean below 0, or a probability above 1
LIMITLESS = 1e11  # a dispersion or df that is as good as infinite


class Distribution(ABC):
    """The methods take the noise parameters after `y` and `m`. A binomial takes its trials there."""

    noise: ClassVar[tuple[str, ...]] = ()
    is_count: ClassVar[bool] = False

    def possible(self, m: Array) -> Array:
        """NaN for a value that the variable cannot have."""
        return m

    def mean(self, m: Array, *shape: Array) -> Array:
        """What is shown beside an observation."""
        return m

    @abstractmethod
    def peak(self, y: Array, *shape: Array) -> Array: ...

    @abstractmethod
    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array: ...

    @abstractmethod
    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        """For one point: the sum of the log densities, and the slopes of each by `m` and by each noise parameter."""

    def log_density(self, y: Array, m: Array, *shape: Array) -> Array:
        return self.peak(y, *shape) - self.shortfall(y, m, *shape)

    @abstractmethod
    def spread(self, m: Array, *shape: Array) -> Array:
        """The standard error of `m` from one observation."""

    @abstractmethod
    def log_tail(self, y: Array, is_upper: Array, m: Array, *shape: Array) -> Array:
        """The log probability of at most `y`, or of at least `y`."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array: ...


class Normal(Distribution):
    noise: ClassVar[tuple[str, ...]] = ("sigma",)

    def peak(self, y: Array, *shape: Array) -> Array:
        return -np.log(shape[0]) - _LOG_ROOT_TWO_PI

    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array:
        return 0.5 * ((y - m) / shape[0]) ** 2

    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        z = (y - m) / (sigma := shape[0])
        total = -0.5 * z.dot(z) - np.log(sigma).sum() - len(z) * _LOG_ROOT_TWO_PI
        return total, z / sigma, (z * z - 1) / sigma

    def spread(self, m: Array, *shape: Array) -> Array:
        return shape[0]

    def log_tail(self, y: Array, is_upper: Array, m: Array, *shape: Array) -> Array:
        return special.log_ndtr(np.where(is_upper, m - y, y - m) / shape[0])

    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array:
        return m + shape[0] * generator.standard_normal(m.shape)


class Lognormal(Normal):
    def possible(self, m: Array) -> Array:
        return _not_negative(m)

    def peak(self, y: Array, *shape: Array) -> Array:
        return super().peak(y, *shape) - np.log(y)

    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array:
        return super().shortfall(np.log(y / m), 0, *shape)

    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        total, by_log, by_sigma = super().sloped(logs := np.log(y), np.log(m), *shape)
        return total - logs.sum(), by_log / m, by_sigma

    def spread(self, m: Array, *shape: Array) -> Array:
        return m * shape[0]

    def log_tail(self, y: Array, is_upper: Array, m: Array, *shape: Array) -> Array:
        return super().log_tail(np.log(y / m), is_upper, 0, *shape)

    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array:
        return m * np.exp(shape[0] * generator.standard_normal(m.shape))


class Student(Distribution):
    noise = ("sigma", "df")

    def peak(self, y: Array, *shape: Array) -> Array:
        half = shape[1] / 2
        ratio = half * np.log1p(0.5 / half) - 0.5 + _stirling(half + 0.5) - _stirling(half)
        return ratio - np.log(shape[0]) - _LOG_ROOT_TWO_PI

    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array:
        sigma, df = shape
        return (df + 1) / 2 * np.log1p(((y - m) / sigma) ** 2 / df)

    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        sigma, df = shape
        z, half = (y - m) / sigma, df / 2
        weight = (df + 1) / (df + z * z)
        by_peak = np.log1p(1 / df) - 1 / (df + 1) + (_stirling_slope(half + 0.5) - _stirling_slope(half))
        by_df = (by_peak - np.log1p(z * z / df) + weight * z * z / df) / 2
        return self.log_density(y, m, *shape).sum(), weight * z / sigma, (weight * z * z - 1) / sigma, by_df

    def spread(self, m: Array, *shape: Array) -> Array:
        sigma, df = shape
        return sigma * np.sqrt((df + 3) / (df + 1))

    def log_tail(self, y: Array, is_upper: Array, m: Array, *shape: Array) -> Array:
        sigma, df = shape
        return np.log(special.stdtr(df, np.where(is_upper, m - y, y - m) / sigma))

    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array:
        return m + shape[0] * generator.standard_t(shape[1], m.shape)


class Count(Distribution):
    is_count = True

    def possible(self, m: Array) -> Array:
        return _not_negative(m)

    def log_tail(self, y: Array, is_upper: Array, m: Array, *shape: Array) -> Array:
        """Where a tail is too small for a float, its first term is nearly all of it."""
        tail = np.where(is_upper, self.above(y - 1, m, *shape), self.at_most(y, m, *shape))
        return np.maximum(np.log(tail), self.log_density(y, m, *shape))

    @abstractmethod
    def at_most(self, y: Array, m: Array, *shape: Array) -> Array: ...

    @abstractmethod
    def above(self, y: Array, m: Array, *shape: Array) -> Array: ...


class Poisson(Count):
    def peak(self, y: Array, *shape: Array) -> Array:
        return _poisson_peak(y)

    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array:
        return _divergence(y, m, m - y)

    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        return self.log_density(y, m, *shape).sum(), _ratio(y, m) - 1

    def spread(self, m: Array, *shape: Array) -> Array:
        return np.sqrt(m)

    def at_most(self, y: Array, m: Array, *shape: Array) -> Array:
        return special.gammaincc(y + 1, m)

    def above(self, y: Array, m: Array, *shape: Array) -> Array:
        return special.gammainc(y + 1, m)

    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array:
        return _poisson_draw(generator, m)


class NegativeBinomial(Count):
    noise = ("dispersion",)

    def peak(self, y: Array, *shape: Array) -> Array:
        k = shape[0]
        return _poisson_peak(y) - 0.5 * np.log1p(y / k) + _stirling(y + k) - _stirling(k)

    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array:
        k = shape[0]
        return _divergence(y, m, m - y) - _divergence(y + k, m + k, m - y)

    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        k = shape[0]
        by_peak = 0.5 * y / (k * (k + y)) + (_stirling_slope(y + k) - _stirling_slope(k))
        by_k = by_peak - _divergence(m + k, y + k, y - m) / (m + k)
        return self.log_density(y, m, *shape).sum(), (_ratio(y, m) - 1) * k / (k + m), by_k

    def spread(self, m: Array, *shape: Array) -> Array:
        return np.sqrt(m + m * m / shape[0])

    def at_most(self, y: Array, m: Array, *shape: Array) -> Array:
        return special.betaincc(y + 1, shape[0], m / (m + shape[0]))

    def above(self, y: Array, m: Array, *shape: Array) -> Array:
        return special.betainc(y + 1, shape[0], m / (m + shape[0]))

    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array:
        return _poisson_draw(generator, m * generator.gamma(shape[0], 1 / shape[0], m.shape))


class Binomial(Count):
    def possible(self, m: Array) -> Array:
        return np.where(m < 1 + _ROUNDING, np.minimum(_not_negative(m), 1), np.nan)

    def mean(self, m: Array, *shape: Array) -> Array:
        return m * shape[0]

    def peak(self, y: Array, *shape: Array) -> Array:
        return _poisson_peak(y) + _poisson_peak(shape[0] - y) - _poisson_peak(shape[0])

    def shortfall(self, y: Array, m: Array, *shape: Array) -> Array:
        n = shape[0]
        return _divergence(y, n * m, n * m - y) + _divergence(n - y, n * (1 - m), y - n * m)

    def sloped(self, y: Array, m: Array, *shape: Array) -> tuple[Array, ...]:
        return self.log_density(y, m, *shape).sum(), _ratio(y, m) - _ratio(shape[0] - y, 1 - m)

    def spread(self, m: Array, *shape: Array) -> Array:
        return np.sqrt(m * (1 - m) / shape[0])

    def at_most(self, y: Array, m: Array, *shape: Array) -> Array:
        return np.where(y < shape[0], special.betaincc(y + 1, shape[0] - y, m), 1)

    def above(self, y: Array, m: Array, *shape: Array) -> Array:
        return special.betainc(y + 1, shape[0] - y, m)

    def draw(self, generator: np.random.Generator, m: Array, *shape: Array) -> Array:
        return np.where(np.isnan(m), np.nan, generator.binomial(shape[0].astype(np.int64), np.nan_to_num(m)))


DISTRIBUTIONS: dict[str, Distribution] = {
    "normal": Normal(),
    "lognormal": Lognormal(),
    "student": Student(),
    "poisson": Poisson(),
    "negative binomial": NegativeBinomial(),
    "binomial": Binomial(),
}


def _not_negative(m: Array) -> Array:
    return m if m.min() >= 0 else np.where(m > -_ROUNDING, np.maximum(m, 0), np.nan)


def _ratio(count: Array, mean: Array) -> Array:
    return np.where(count == 0, 0, count / mean)


def _divergence(a: Array, b: Array, excess: Array) -> Array:
    """a log(a / b) + b - a. The caller knows `excess`, which is b - a, to more digits than a subtraction gives."""
    x = excess / a
    near = np.where(abs(x) < 1e-4, excess * x * (1 / 2 - x / 3 + x * x / 4), excess - a * np.log1p(x))
    return np.where(abs(x) < 0.5, near, excess - special.xlogy(a, np.where(a == 0, 1, b / a)))


def _stirling(x: Array) -> Array:
    """What Stirling's formula leaves out of log gamma."""
    exact = special.gammaln(x) - (x - 0.5) * np.log(x) + x - _LOG_ROOT_TWO_PI
    return np.where(x < 100, exact, (1 / 12 - 1 / (360 * x * x)) / x)


def _stirling_slope(x: Array) -> Array:
    return np.where(x < 100, special.digamma(x) - np.log(x) + 0.5 / x, (1 / (120 * x * x) - 1 / 12) / (x * x))


def _poisson_peak(y: Array) -> Array:
    if y.max() < 1e4:
        return special.xlogy(y, y) - y - special.gammaln(y + 1)
    return np.where(y == 0, 0, -0.5 * np.log(y) - _LOG_ROOT_TWO_PI - _stirling(y))


def _poisson_draw(generator: np.random.Generator, m: Array) -> Array:
    is_drawable = m < 1e18  # NumPy's limit, beyond which the scatter is negligible
    return np.where(is_drawable, generator.poisson(np.where(is_drawable, m, 0)), m)
