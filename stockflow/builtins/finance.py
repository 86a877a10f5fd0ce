"""Interest and discounting. As in a spreadsheet, money paid out is negative."""

from __future__ import annotations

import math
from functools import cache

from stockflow.builtins.bisection import bisect
from stockflow.builtins.registry import builtin
from stockflow.network.site import Site
from stockflow.program.arithmetic import exp
from stockflow.program.clock import DT, LAST_STEP, STEP
from stockflow.program.terms import Fold, Index, Term, Value, equal, op, select

_FIRST_GUESS, _DOUBLINGS, _SQUARINGS = 0.01, 36, 12  # so IRR lies between -1 + 1e-9 and 3e8
_IRR_TOLERANCE = 1e-6  # on the net present value, as a share of all the payments


def _annuity(rate: Term, periods: Term) -> Term:
    """What a payment of 1 at the end of each period has grown to by the last."""
    return select(equal(rate, 0), periods, op("expm1", periods * op("log1p", rate)) / rate)


@builtin("fv")
def future_value(rate: Term, periods: Term, payment: Term, present_value: Value = 0) -> Term:
    return 0 - (present_value * (1 + rate) ** periods + payment * _annuity(rate, periods))


@builtin("pv")
def present_value(rate: Term, periods: Term, payment: Term, future_value: Value = 0) -> Term:
    return 0 - (future_value + payment * _annuity(rate, periods)) / (1 + rate) ** periods


@builtin("pmt")
def payment(rate: Term, periods: Term, present_value: Term, future_value: Value = 0) -> Term:
    return 0 - (future_value + present_value * (1 + rate) ** periods) / _annuity(rate, periods)


@builtin("npv")
def net_present_value(site: Site, input: Term, rate: Term, initial: Term | None = None) -> Term:
    """Each step's input counts at the end of that step."""
    discount, value = site.memory(1), site.memory(input if initial is None else initial)
    site.update(discount, following := discount / (1 + rate) ** DT)
    site.update(value, value + input * DT * following)
    return value


@builtin("irr")
def internal_rate_of_return(site: Site, input: Term, missing: Value = math.nan) -> Term:
    """The rate at which the inputs so far are worth nothing in all; a positive one if there is a choice.

    The search is STELLA's, so that it stops on the same digits. It doubles a rate of 1%, or else squares a
    growth factor of 0.99, until the worth changes sign, and then bisects between there and 0.
    """
    extent = site.extent(LAST_STEP + 1)
    step, past, now = Index(extent), site.tape(input, STEP, extent), site.formula(input, held=True)
    amount = select(step < STEP, past.at(step), select(equal(step, STEP), now, 0))
    first = site.formula(Fold("min", step, select(amount, step, STEP)), held=True)
    last = site.formula(Fold("max", step, select(amount, step, 0)), held=True)
    turnover, at_zero = (site.formula(Fold("+", step, part), held=True) for part in (abs(amount), amount))

    @cache
    def worth(rate: Term) -> Term:
        """The net value at the first payment, or for a negative rate at the last, so that no factor exceeds 1."""
        growth = DT * op("log1p", rate)
        return Fold("+", step, select(amount, amount * exp((select(rate < 0, last, first) - step) * growth), 0))

    def is_close(rate: Term) -> Term:
        scale = select(rate < 0, (1 + rate) ** ((last - first) * DT), 1)
        return abs(worth(rate)) < _IRR_TOLERANCE * turnover * scale

    up, down = Index(_DOUBLINGS), Index(_SQUARINGS)
    high, low = _FIRST_GUESS * 2**up, (1 - _FIRST_GUESS) ** 2**down - 1
    above = site.formula(Fold("min", up, select(worth(high) * at_zero <= 0, high, math.inf)), held=True)
    below = site.formula(Fold("max", down, select(worth(low) * at_zero <= 0, low, -math.inf)), held=True)
    end = site.formula(select(above < math.inf, above, below), held=True)
    rate = bisect(site, 0, end, lambda rate: worth(rate) * at_zero > 0, residual=worth, is_close=is_close, held=True)
    return site.hold(select((turnover > 0) & (end > -math.inf), rate, missing))


@builtin("cgrowth")
def compound_growth(site: Site, percentage: Term) -> Term:
    """The fractional rate that compounds to the percentage over one time unit of Euler steps."""
    site.network.uses_dt.add(site.owner)
    return op("expm1", DT * op("log1p", percentage / 100)) / DT


@builtin("rework")
def rework(percentage: Term) -> Term:
    """The leak fraction that sends this percentage of the original material round again, in all."""
    return percentage / (100 + percentage)
