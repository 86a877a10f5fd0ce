"""Finding where a function of one number crosses zero, to the nearest double."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from stockflow.program.arithmetic import is_nan
from stockflow.program.iteration import iterate
from stockflow.program.terms import Term, clamp, equal, maximum, minimum, op, select, term

Function: TypeAlias = Callable[[Term], Term]

INTERVALS = 32  # into which a scan divides the range
MOST_POINTS = 3 * INTERVALS  # of a scan, with those that it adds near 0
TINY = 1e-300
_NEAREST_TO_ZERO = 3.0**-5  # of an interval
_LAST_PLACE = 1.2e-16  # of a number: adding this much gives the next double
_MOST_PASSES, _MOST_GUESSES = 200, 100  # halving alone needs fewer than 100 passes
_RISES_AT_A_POLE = 6


class Bracket(NamedTuple):
    """Two points, between which the function changes sign or stops being a number."""

    a: Term  # the latest
    fa: Term
    b: Term
    fb: Term
    c: Term  # the point that `a` replaced
    fc: Term
    shrink: Term  # the factor of the next step toward an end that is 0
    rises: Term  # for how many passes the function has grown while the bracket closed
    passes: Term

    @property
    def is_hit(self) -> Term:
        return equal(self.fa, 0) | equal(self.fb, 0)

    @property
    def is_open(self) -> Term:
        middle = self.a + (self.b - self.a) / 2
        has_room = op("!=", middle, self.a) & op("!=", middle, self.b) & (abs(self.b - self.a) > TINY)
        return has_room & op("!=", sign(self.fa), sign(self.fb)) & ~self.is_hit

    @property
    def best(self) -> Term:
        return select((abs(self.fa) <= abs(self.fb)) | is_nan(self.fb), self.a, self.b)


class _Attempt(NamedTuple):
    start: Term
    end: Term
    root: Term
    is_first: Term
    is_over: Term


def root(function: Function, low: Term, high: Term) -> Term:
    """NaN if there is none. If the whole range leads to a pole or to a NaN, its intervals are tried one by one."""
    following = scan(low, high)

    def attempt(now: _Attempt) -> _Attempt:
        at_start, at_end = function(now.start), function(now.end)
        last = narrowed(function, now.start, at_start, now.end, at_end)
        crosses = (sign(last.fa) * sign(last.fb) < 0) & (last.rises < _RISES_AT_A_POLE)
        is_found = last.is_hit | crosses
        is_last = select(now.is_first, sign(at_start) * sign(at_end) > 0, now.end >= high)
        start = select(now.is_first, low, now.end)
        return _Attempt(start, following(start), select(is_found, last.best, math.nan), term(0), is_found | is_last)

    whole = _Attempt(low, high, term(math.nan), term(1), ~are_finite(low, high))
    return iterate(whole, lambda now: ~now.is_over, attempt, MOST_POINTS).root


def narrowed(function: Function, a: Term, fa: Term, b: Term, fb: Term) -> Bracket:
    """Close a bracket until its ends are neighbouring doubles. A NaN counts as a third sign."""

    def step(now: Bracket) -> Bracket:
        guess, is_sound = _interpolated(now)
        is_sound &= now.passes < _MOST_GUESSES
        x = select(is_sound, guess, _middle(now))
        fx = function(x)
        replaces_a = equal(sign(fx), sign(now.fa)) | (is_nan(now.fa) & op("!=", sign(fx), sign(now.fb)))
        kept, lost = (
            [select(replaces_a, *pair) for pair in zip(first, second, strict=True)]
            for first, second in ((now[2:4], now[:2]), (now[:2], now[2:4]))
        )
        rises = select(abs(fx) >= 1.2 * abs(lost[1]), now.rises + (abs(lost[1]) < math.inf), 0)
        shrink = select(~is_sound & equal(minimum(abs(now.a), abs(now.b)), 0), now.shrink * now.shrink, now.shrink)
        return Bracket(x, fx, kept[0], kept[1], lost[0], lost[1], shrink, rises, now.passes + 1)

    start = Bracket(a, fa, b, fb, a, fa, term(0.5), term(0), term(0))
    return iterate(start, lambda now: now.is_open, step, _MOST_PASSES)


def _interpolated(now: Bracket) -> tuple[Term, Term]:
    """The root of the inverse parabola through the three points, and Chandrupatla's test that it is monotonic."""
    a, fa, b, fb, c, fc = now[:6]
    is_nearer_b = abs(a - b) < abs(a - c)  # shares are measured from the nearer end, where they keep their digits
    run = select(is_nearer_b, a - b, c - a) / (c - b)
    rise = select(is_nearer_b, fa - fb, fc - fa) / (fc - fb)
    is_a_best = abs(fa) < abs(fb)
    p, fp, q, fq = (select(is_a_best, *pair) for pair in ((a, b), (fa, fb), (b, a), (fb, fa)))
    guess = p + ((q - p) * (fp / (fq - fp)) * (fc / (fq - fc)) + (c - p) * (fp / (fc - fp)) * (fq / (fc - fq)))
    left, right = minimum(a, b), maximum(a, b)
    guess = clamp(guess, left + (abs(left) * _LAST_PLACE + TINY), right - (abs(right) * _LAST_PLACE + TINY))
    return guess, (rise * rise < run) & (run < rise * (2 - rise)) & (left < guess) & (guess < right)


def _middle(now: Bracket) -> Term:
    """Halves the orders of magnitude in a bracket before it halves the width, so that a small root costs no more."""
    small, large = minimum(abs(now.a), abs(now.b)), maximum(abs(now.a), abs(now.b))
    size = select(small > 0, op("sqrt", small) * op("sqrt", large), maximum(large * now.shrink, TINY))
    middle = select(large > 8 * small, size * sign(now.a + now.b), now.a + (now.b - now.a) / 2)
    return select(sign(now.a) * sign(now.b) < 0, 0, middle)


def scan(low: Term, high: Term) -> Function:
    """What gives the next point of a scan. The points are evenly spaced, but crowd toward 0, where scales are small."""
    gap = high / INTERVALS - low / INTERVALS
    nearest = select((low <= 0) & (high >= 0), gap * _NEAREST_TO_ZERO, minimum(abs(low), abs(high)))
    ratio = op("sqrt", gap) / op("sqrt", nearest)
    for _ in range(4):  # the 32nd root in all, so that a tiny bound adds at most 32 points
        ratio = op("sqrt", ratio)
    ratio = maximum(ratio, 3)

    def following(x: Term) -> Term:
        step = minimum(gap, select(x > 0, x * (ratio - 1), maximum(x / ratio - x, select(high < 0, 0, nearest))))
        end = select((x < 0) & (high > 0), 0, high)
        return select((end - x > 1.01 * step) & (x + step > x), x + step, end)

    return following


def sign(x: Term) -> Term:
    """0 for NaN."""
    return (x > 0) - (x < 0)


def are_finite(low: Term, high: Term) -> Term:
    return (abs(low) < math.inf) & (abs(high) < math.inf)
