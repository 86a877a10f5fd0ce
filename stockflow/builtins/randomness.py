"""Random draws. Each is a function of seed, member, call site, element and step, so it needs no state.

A draw is a distribution's quantile at a uniform number. Bounds narrow the range of that number, which
truncates the distribution just as drawing again would.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from stockflow.builtins.registry import BUILTINS, Builtin
from stockflow.network.draw_names import draw_key
from stockflow.network.site import Site
from stockflow.program.arithmetic import ceiling, is_nan
from stockflow.program.clock import DT, MEMBER, SEED, STEP, TOLERANCE
from stockflow.program.terms import Const, Term, Value, clamp, floor, maximum, op, select, term

F = TypeVar("F", bound=Callable[..., "Distribution"])
_OPTIONS = ("seed", "min", "max", "hold_time")


@dataclass(frozen=True)
class Distribution:
    """A probability distribution, given by its quantile function and its cumulative distribution function."""

    quantile: Callable[[Term], Term]
    cumulative: Callable[[Term], Term]  # it need only be right from `least` up
    is_valid: Value = 1  # whether the parameters make sense
    least: Value = -math.inf
    is_whole: bool = False
    warning: tuple[Term, str] | None = None  # when its parameters are probably not what was meant, and a warning

    def share_up_to(self, x: Term) -> Term:
        return select(x < self.least, 0, select(x < math.inf, self.cumulative(x), 1))


def uniform_draw(site: Site, seed: Term | None = None, hold_time: Term | None = None) -> Term:
    """A uniform draw between 0 and 1. A call with its own seed repeats, whatever the run's seed."""
    site.network.is_random = True
    name = draw_key(site.name, site.network.draw_names)
    key = op("hash", op("hash", SEED, MEMBER), zlib.crc32(name.encode(errors="replace")))
    if seed is not None:
        key = select(is_nan(seed), key, op("hash", seed, 0))
    for index in site.indices:
        key = op("hash", key, index)
    tick = STEP if hold_time is None else floor(STEP / steps_held(hold_time))
    return op("hash", key if isinstance(key, Const) else site.formula(key), tick)


def steps_held(hold_time: Term) -> Term:
    return select(hold_time > DT, floor(hold_time / DT + TOLERANCE), 1)


def held_between_draws(site: Site, value: Term, hold_time: Term | None) -> Term:
    """A draw keeps its value until the next, even if its parameters change."""
    if hold_time is None:
        return site.hold(value)
    last, is_held = site.memory(0), op("fmod", STEP, steps_held(hold_time))
    if site.age is not STEP:
        is_held &= site.age > 0
    site.update(last, kept := site.formula(select(is_held, last, value), held=True))
    return kept


def bounds(low: Term | None, high: Term | None) -> tuple[Term, Term]:
    """NAN is no bound."""
    return (
        term(-math.inf) if low is None else select(is_nan(low), -math.inf, low),
        term(math.inf) if high is None else select(is_nan(high), math.inf, high),
    )


def draw(
    site: Site,
    dist: Distribution,
    seed: Term | None = None,
    low: Term | None = None,
    high: Term | None = None,
    hold_time: Term | None = None,
) -> Term:
    p = uniform_draw(site, seed, hold_time)
    value = dist.quantile(p) if low is None else _truncated(dist, p, *bounds(low, high))
    result = held_between_draws(site, select(dist.is_valid, value, math.nan), hold_time)
    if dist.warning is not None:
        site.warn_if(*dist.warning, {}, result, if_throughout=True)
    return result


def _truncated(dist: Distribution, p: Term, low: Term, high: Term) -> Term:
    if dist.is_whole:
        low, high = ceiling(low), floor(high)
    below, within = dist.share_up_to(low - 1 if dist.is_whole else low), dist.share_up_to(high)
    p = below + p * (within - below)
    # Bounds that leave no probability, to the precision of a float, give the bound nearer to the distribution.
    value = select((p > 0) & (p < 1) & (within > below), dist.quantile(p), select(below > 0.5, low, high))
    return select(low <= high, clamp(value, low, high), math.nan)


def distribution(*names: str) -> Callable[[F], F]:
    """Register a random builtin. In a call, seed, min, max and hold time may follow the function's own parameters."""

    def register(dist: F) -> F:
        own = Builtin.of(dist)

        def expand(site: Site, *arguments: Any) -> Term:
            return draw(site, dist(*arguments[: len(own.kinds)]), *arguments[len(own.kinds) :])

        parameters, kinds = own.parameters + _OPTIONS, own.kinds + ("Term",) * len(_OPTIONS)
        definition = replace(own, expand=expand, takes_site=True, parameters=parameters, kinds=kinds)
        BUILTINS.update(dict.fromkeys(names, definition))
        return dist

    return register


def least_count(estimate: Term, is_enough: Callable[[Term], Term]) -> Term:
    """The least whole number that `is_enough`, given an estimate from the continuous inverse of its distribution."""
    above = maximum(0, ceiling(estimate))
    return select((above > 0) & is_enough(above - 1), above - 1, above)
