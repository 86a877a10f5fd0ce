"""Finding where a function of one number is greatest: a scan finds the hills, and each is climbed on its slope.

Comparing heights alone would place a smooth maximum to only half the digits of a double.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

from stockflow.builtins.roots import MOST_POINTS, TINY, Function, are_finite, narrowed, scan
from stockflow.program.arithmetic import is_nan
from stockflow.program.iteration import iterate, only_if
from stockflow.program.terms import Term, equal, maximum, minimum, select, term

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


def argmax(function: Function, slope: Function, low: Term, high: Term) -> Term:
    """Of equal maxima it gives the lowest. It is NaN if the scan meets only NaN and minus infinity."""
    following, height = scan(low, high), partial(_height, function)

    def moved(now: _Window) -> _Window:
        after = following(now.after)
        at_after = select(now.after < high, height(after), _NOTHING)
        return _Window(maximum(now.x, low), now.at_x, now.after, now.at_after, after, at_after)

    def next_hill(now: _Progress) -> _Progress:
        passed = _Window(now.x, term(math.inf), *now[:4])
        window = iterate(passed, lambda now: ~now.is_peak & (now.x < high), moved, MOST_POINTS)
        top = only_if(window.is_peak, _climbed(height, slope, window), math.nan)
        at_top = only_if(window.is_peak, height(top), _NOTHING)
        is_better = at_top > now.at_best + _rounding(now.at_best)
        return _Progress(*window[2:], select(is_better, top, now.best), select(is_better, at_top, now.at_best))

    start = _Progress(_NOTHING, _NOTHING, low, height(low), term(math.nan), _NOTHING)
    return iterate(start, lambda now: (now.x < high) & are_finite(low, high), next_hill, MOST_POINTS).best


def advantage(function: Function, low: Term, high: Term) -> Term:
    """Positive if `argmax` prefers the upper bound to the lower."""
    at_low = _height(function, low)
    return _height(function, high) - (at_low + _rounding(at_low))


def _height(function: Function, x: Term) -> Term:
    return select(is_nan(value := function(x)), _NOTHING, value)


def _climbed(height: Function, slope: Function, peak: _Window) -> Term:
    """The top of the hill between a peak of the scan and the neighbour that it slopes up toward."""
    rise = slope(peak.x)
    is_lower_bound = equal(peak.before, peak.x)
    goes_right = (rise > 0) | (is_lower_bound & ~(rise < 0))
    end, at_end = select(goes_right, peak.after, peak.before), select(goes_right, peak.at_after, peak.at_before)
    # Close to the peak, terms that cancel can make a height seem lower than it is.
    doubt = select(at_end > _NOTHING, _CLOSE * (peak.at_x - at_end), 0)

    def uphill(x: Term) -> Term:
        """The slope, except that it points back to the peak from lower ground, and leftward on a plateau."""
        slack = _rounding(peak.at_x) + select(abs(x - peak.x) < _CLOSE * abs(peak.x), doubt, 0)
        own, back = slope(x), select(goes_right, -math.inf, math.inf)
        from_below = select(own * back > 0, own, back)
        return select(height(x) < peak.at_x - slack, from_below, select(abs(own) > 0, own, -TINY))

    at_peak = select(abs(rise) > 0, rise, select(goes_right, math.inf, -TINY))
    last = narrowed(uphill, peak.x, at_peak, end, uphill(end))
    other = select(equal(last.best, last.a), last.b, last.a)
    at_best, at_other = height(last.best), height(other)  # they differ at a kink or a jump
    is_level = minimum(abs(last.fa), abs(last.fb)) <= TINY
    top = select(at_other > at_best + select(is_level, _rounding(at_best), 0), other, last.best)
    is_flat = ~(abs(rise) > 0) & equal(other, peak.x) & (at_other >= at_best)
    return select(is_flat, peak.x, top)


def _rounding(height: Term) -> Term:
    return select(abs(height) < math.inf, _ROUNDING * abs(height), 0)
