"""The random builtins. Parameters that make no sense give NaN."""

from __future__ import annotations

import math

from stockflow.builtins.lookups import Piece
from stockflow.builtins.randomness import (
    Distribution,
    bounds,
    distribution,
    held_between_draws,
    least_count,
    uniform_draw,
)
from stockflow.builtins.registry import Curve, builtin
from stockflow.network.site import Site
from stockflow.program.arithmetic import ceiling, exp, log, safe_divide
from stockflow.program.clock import DT
from stockflow.program.terms import Fold, Index, Term, Value, clamp, equal, floor, maximum, op, select, widened

_LARGEST_POISSON = 1e10  # SciPy's search gives NaN soon after this mean
_MANY_TRIALS = 1e11
_COARSEST = 0.01  # the error in SciPy's search that is put up with, in standard deviations
_MOST_TRIALS = 2.0**53  # beyond this a float cannot count them one by one
_LEAST_CHANCE = 1e-12  # below this, 1 - chance has lost most of its digits
_OF_THE_LOGARITHM = (
    "LOGNORMAL takes the mean and deviation of the draws, so a mean of 0 gives only zeros, and one below 0 gives NaN. "
    "For those of the logarithm, as in NumPy and R, write EXP(NORMAL(mean, deviation))"
)


@distribution("random", "uniform")
def uniform(low: Term, high: Term) -> Distribution:
    return Distribution(lambda p: low + (high - low) * p, lambda x: clamp((x - low) / (high - low), 0, 1))


@distribution("normal")
def normal(mean: Term, deviation: Term) -> Distribution:
    return Distribution(
        lambda p: mean + deviation * op("ndtri", p),
        lambda x: select(deviation, op("ndtr", (x - mean) / deviation), x >= mean),
        deviation >= 0,
    )


@distribution("lognormal")
def lognormal(mean: Term, deviation: Term) -> Distribution:
    """The mean and deviation are those of the draws."""
    variance = op("log1p", safe_divide(deviation, mean) ** 2)
    factor = normal(-variance / 2, op("sqrt", variance))
    is_valid = (mean >= 0) & (deviation >= 0)
    warning = (mean <= 0) & (deviation > 0), _OF_THE_LOGARITHM
    return Distribution(
        lambda p: mean * exp(factor.quantile(p)),
        lambda x: factor.cumulative(log(x / mean)),
        is_valid,
        0,
        warning=warning,
    )


@distribution("exprnd")
def exponential(mean: Term) -> Distribution:
    return Distribution(lambda p: -mean * op("log1p", -p), lambda x: -op("expm1", -x / mean), mean >= 0, 0)


@distribution("beta")
def beta(alpha: Term, beta: Term) -> Distribution:
    return Distribution(
        lambda p: op("betaincinv", alpha, beta, p),
        lambda x: op("betainc", alpha, beta, clamp(x, 0, 1)),
        (alpha > 0) & (beta > 0),
    )


@distribution("gamma")
def gamma(shape: Term, scale: Value = 1) -> Distribution:
    is_valid = (shape > 0) & op(">", scale, 0)
    return Distribution(
        lambda p: scale * op("gammaincinv", shape, p), lambda x: op("gammainc", shape, x / scale), is_valid, 0
    )


@distribution("logistic")
def logistic(mean: Term, scale: Term) -> Distribution:
    return Distribution(
        lambda p: mean + scale * log(p / (1 - p)), lambda x: 1 / (1 + exp((mean - x) / scale)), scale >= 0
    )


@distribution("pareto")
def pareto(scale: Term, shape: Term) -> Distribution:
    """STELLA's draws start at the first argument, although its help calls that the shape."""
    is_valid = (shape > 0) & (scale > 0)
    return Distribution(lambda p: scale / (1 - p) ** (1 / shape), lambda x: 1 - (scale / x) ** shape, is_valid, scale)


@distribution("weibull")
def weibull(shape: Term, scale: Term) -> Distribution:
    return Distribution(
        lambda p: scale * (-op("log1p", -p)) ** (1 / shape),
        lambda x: -op("expm1", -((x / scale) ** shape)),
        (shape > 0) & (scale > 0),
        0,
    )


@distribution("triangular")
def triangular(low: Term, mode: Term, high: Term) -> Distribution:
    rising, falling = (high - low) * (mode - low), (high - low) * (high - mode)

    def quantile(p: Term) -> Term:
        return select(p * (high - low) < mode - low, low + op("sqrt", p * rising), high - op("sqrt", (1 - p) * falling))

    def cumulative(x: Term) -> Term:
        return select(x < mode, (x - low) ** 2 / rising, select(x < high, 1 - (high - x) ** 2 / falling, 1))

    return Distribution(quantile, cumulative, (low <= mode) & (mode <= high), low)


@distribution("poisson")
def poisson(mean: Term) -> Distribution:
    """The events in one step, when there are `mean` of them in a time unit."""
    expected = mean * DT

    def quantile(p: Term) -> Term:
        return widened(_searched_poisson(p, expected), _poisson_count(p, expected))

    return Distribution(quantile, lambda count: op("pdtr", count, expected), mean >= 0, 0, is_whole=True)


def _searched_poisson(p: Term, mean: Term) -> Term:
    return select(p <= exp(-mean), 0, least_count(op("pdtrik", p, mean), lambda k: op("pdtr", k, mean) >= p))


def _poisson_count(p: Term, mean: Term) -> Term:
    is_large = mean > _LARGEST_POISSON
    return select(is_large, _nearly_normal_count(p, mean, mean, 1), _searched_poisson(p, select(is_large, 0, mean)))


def _nearly_normal_count(p: Term, mean: Term, variance: Term, skew: Value) -> Term:
    """The Cornish-Fisher expansion, whose error falls as 1 / deviation. `skew` is the third moment over the second."""
    z = op("ndtri", p)
    return select(variance, maximum(0, floor(mean + (op("sqrt", variance) * z + skew * (z * z - 1) / 6 + 0.5))), mean)


def _count_in_trials(searched: Term, p: Term, trials: Term, chance: Term, moments: tuple[Term, Term, Term]) -> Term:
    """SciPy's count, or else a normal approximation for very many trials, or a Poisson one for very rare events."""
    is_rare, limit, variance = chance < _LEAST_CHANCE, _nearly_normal_count(p, *moments), moments[1]
    # How soon the search grows coarse depends on the version of SciPy.
    is_astray = (trials > _MANY_TRIALS) & (variance > 1e8) & ~((searched - limit) ** 2 < _COARSEST**2 * variance)
    common = select((trials > _MOST_TRIALS) | is_astray, limit, searched)
    return widened(searched, select(is_rare, _poisson_count(p, select(is_rare, moments[0], 0)), common))


@distribution("binomial")
def binomial(trials: Term, probability: Term) -> Distribution:
    n = floor(trials)

    def cumulative(count: Term) -> Term:
        return select(count < n, op("betainc", n - count, count + 1, 1 - probability), 1)

    def quantile(p: Term) -> Term:
        count = clamp(least_count(op("bdtrik", p, n, probability), lambda k: cumulative(k) >= p), 0, n)
        count = select(equal(probability, 1), n, select(p <= (1 - probability) ** n, 0, count))
        mean = n * probability
        return _count_in_trials(count, p, n, probability, (mean, mean * (1 - probability), 1 - 2 * probability))

    return Distribution(quantile, cumulative, (n >= 0) & (probability >= 0) & (probability <= 1), 0, is_whole=True)


@distribution("negbinomial")
def negative_binomial(successes: Term, probability: Term) -> Distribution:
    """The failures before so many successes."""

    def cumulative(count: Term) -> Term:
        return op("betainc", successes, count + 1, probability)

    def quantile(p: Term) -> Term:
        count = least_count(op("nbdtrik", p, successes, probability), lambda k: cumulative(k) >= p)
        count = select(p <= probability**successes, 0, count)
        mean = successes * (1 - probability) / probability
        return _count_in_trials(count, p, successes, 1 - probability, (mean, mean / probability, 2 / probability - 1))

    return Distribution(
        quantile, cumulative, (successes > 0) & (probability > 0) & (probability <= 1), 0, is_whole=True
    )


@distribution("geometric")
def geometric(probability: Term) -> Distribution:
    """The trials up to and including the last. In STELLA's draws, `probability` is that of going on."""
    return Distribution(
        lambda p: maximum(1, ceiling(op("log1p", -p) / log(probability))),
        lambda count: 1 - probability**count,
        (probability >= 0) & (probability < 1),
        1,
        is_whole=True,
    )


@distribution("montecarlo")
def event(percentage: Term) -> Distribution:
    """1 in a step where an event falls, given its chance in a time unit."""
    quiet = clamp(1 - percentage / 100 * DT, 0, 1)
    return Distribution(
        lambda p: p > quiet, lambda count: select(count < 1, quiet, 1), equal(quiet, quiet), 0, is_whole=True
    )


@distribution("lookuprandom")
def from_curve(curve: Curve) -> Distribution:
    """The curve is a density: a segment is chosen by its area, and a point evenly within it."""
    piece, earlier = (Piece(curve, curve.x.at(0), curve.x.at(curve.size - 1)) for _ in range(2))
    whole, width, point = piece.total(piece.area), piece.right - piece.left, Index(curve.size)
    before = earlier.total(select(earlier.segment < piece.segment, earlier.area, 0))

    def quantile(p: Term) -> Term:
        passed = select(piece.area > 0, clamp((p * whole - before) / piece.area, 0, 1), p * whole > before)
        return curve.x.at(0) + piece.total(width * passed)

    def cumulative(x: Term) -> Term:
        return piece.total(piece.area * clamp(safe_divide(x - piece.left, width), 0, 1)) / whole

    return Distribution(quantile, cumulative, (whole > 0) & (Fold("min", point, curve.y.at(point)) >= 0))


@builtin("normalpink")
def pink_noise(
    site: Site,
    mean: Term,
    deviation: Term,
    correlation_time: Term,
    seed: Term | None = None,
    min: Term | None = None,
    max: Term | None = None,
    hold_time: Term | None = None,
) -> Term:
    """White noise smoothed over the correlation time, from the mean, and scaled to keep its deviation."""
    kept, last = maximum(0, 1 - DT / correlation_time), site.memory(0)
    moved = kept * last + op("sqrt", 1 - kept * kept) * op("ndtri", uniform_draw(site, seed, hold_time))
    site.update(last, noise := held_between_draws(site, moved, hold_time))
    is_valid = (deviation >= 0) & (correlation_time > 0)
    return site.hold(select(is_valid, clamp(mean + deviation * noise, *bounds(min, max)), math.nan))
