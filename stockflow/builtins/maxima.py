"""Finding where a function of one number is greatest: a scan finds the hills, and each is climbed on its slope.

Comparing heights alone would place a smooth maximum to only half the digits of a double.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from stockflow.builtins.roots import MOST_POINTS, TINY, are_finite, narrowed, scan
from stockflow.program.arithmetic import is_nan
from stockflow.program.iteration import iterate
from stockflow.program.terms import Term, equal, maximum, minimum, select, term

Profile: TypeAlias = Callable[[Term], Sequence[Term]]  # gives the function's value and its slope

_NOTHING = term(-math.inf)
_ROUNDING = 1e-14  # of a height: a smaller difference counts as a tie
_CLOSE = 1e-6


class _Window(NamedTuple):
    """Three neighbouring points of the scan, with their heights."""

    before: Term
    at_before: Term
    x: Term
    at_x: Term
    after: Term
    at_after: Term

    @property
    def is_peak(self) -> Term:
        return (self.at_x > self.at_before) & (self.at_x >= self.at_after)


class _Progress(NamedTuple):
    x: Term
    at_x: Term
    after: Term
    at_after: Term
    best: Term
    at_best: Term


class _Top(NamedTuple):
    x: Term
    height: Term


def argmax(profile: Profile, low: Term, high: Term) -> Term:
    """Of equal maxima it gives the lowest. It is NaN if the scan meets only NaN and minus infinity."""
    following = scan(low, high)

    def moved(now: _Window) -> _Window:
        after = following(now.after)
        at_after = select(now.after < high, _height(profile, after), _NOTHING)
        return _Window(maximum(now.x, low), now.at_x, now.after, now.at_after, after, at_after)

    def next_hill(now: _Progress) -> _Progress:
        passed = _Window(now.x, term(math.inf), *now[:4])
        window = iterate(passed, lambda now: ~now.is_peak & (now.x < high), moved, MOST_POINTS)
        best = _Top(now.best, now.at_best)
        top = iterate(best, lambda _: window.is_peak, lambda _: _climbed(profile, window), 1)
        is_better = top.height > best.height + _rounding(best.height)
        return _Progress(*window[2:], select(is_better, top.x, best.x), select(is_better, top.height, best.height))

    start = _Progress(_NOTHING, _NOTHING, low, _height(profile, low), term(math.nan), _NOTHING)
    return iterate(start, lambda now: (now.x < high) & are_finite(low, high), next_hill, MOST_POINTS).best


def advantage(profile: Profile, low: Term, high: Term) -> Term:
    """Positive if `argmax` prefers the upper bound to the lower."""
    at_low = _height(profile, low)
    return _height(profile, high) - (at_low + _rounding(at_low))


def _height(profile: Profile, x: Term) -> Term:
    return select(is_nan(value := profile(x)[0]), _NOTHING, value)


def _climbed(profile: Profile, peak: _Window) -> _Top:
    """The top of the hill between a peak of the scan and the neighbour that it slopes up toward."""
    _, rise = profile(peak.x)
    is_lower_bound = equal(peak.before, peak.x)
    goes_right = (rise > 0) | (is_lower_bound & ~(rise < 0))
    end, at_end = select(goes_right, peak.after, peak.before), select(goes_right, peak.at_after, peak.at_before)
    # Close to the peak, terms that cancel can make a height seem lower than it is.
    doubt = select(at_end > _NOTHING, _CLOSE * (peak.at_x - at_end), 0)

    def uphill(x: Term) -> Term:
        """The slope, except that it points back to the peak from lower ground, and leftward on a plateau."""
        slack = _rounding(peak.at_x) + select(abs(x - peak.x) < _CLOSE * abs(peak.x), doubt, 0)
        (height, slope), back = profile(x), select(goes_right, -math.inf, math.inf)
        from_below = select(slope * back > 0, slope, back)
        return select(height >= peak.at_x - slack, select(abs(slope) > 0, slope, -TINY), from_below)

    at_peak = select(abs(rise) > 0, rise, select(goes_right, math.inf, -TINY))
    last = narrowed(uphill, peak.x, at_peak, end, uphill(end))
    other = select(equal(last.best, last.a), last.b, last.a)
    at_best, at_other = _height(profile, last.best), _height(profile, other)  # they differ at a kink or a jump
    is_level = minimum(abs(last.fa), abs(last.fb)) <= TINY
    is_higher = at_other > at_best + select(is_level, _rounding(at_best), 0)
    is_flat = ~(abs(rise) > 0) & equal(other, peak.x) & (at_other >= at_best)
    return _Top(select(is_higher | is_flat, other, last.best), maximum(at_best, at_other))


def _rounding(height: Term) -> Term:
    return select(abs(height) < math.inf, _ROUNDING * abs(height), 0)
