"""The keyword arguments of a run."""

from __future__ import annotations

import dataclasses
import numbers
import os
import random
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypedDict, cast

from stockflow.data.clock import Moment
from stockflow.errors import StockflowError
from stockflow.names import suggestion
from stockflow.simulation.overrides import Override
from stockflow.simulation.variable_specs import timing_under
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.specs import Specs

_SEEDS = random.Random()  # for runs that are given none; asking the system each time would slow a short run
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SEEDS.seed)


class RunOptions(TypedDict, total=False):
    """Anything left out, or None, is as the model says."""

    method: str | None
    start: Moment | None
    stop: Moment | None
    dt: float | None
    save_interval: float | None
    rtol: float | None
    atol: float | None
    seed: int | None  # without one, each run draws its own and reports it
    member: int | None  # which of an ensemble's random streams to use
    ensemble_size: int | None  # for SENSIRUNCOUNT and SENSIRUNTOTAL
    clock_time: float | None  # what CLOCKTIME gives; without it, the moment at which the run is made
    backend: str | None  # "native" or "reference"


class Settings(NamedTuple):
    specs: Specs
    seed: int
    member: int
    backend: str
    ensemble_size: int  # 0 for a run that is not part of an ensemble
    clock_time: float

    def as_options(self) -> RunOptions:
        """Options that give these settings, whatever the model's own."""
        options = {field.name: getattr(self.specs, field.name) for field in dataclasses.fields(self.specs)}
        options |= {"seed": self.seed, "member": self.member}
        options |= {"ensemble_size": self.ensemble_size, "clock_time": self.clock_time}
        options["save_interval"] = self.specs.save_interval or self.specs.dt
        return cast(RunOptions, options)


def settings_for(model: Blueprint, options: RunOptions, overrides: Iterable[Override] | None = None) -> Settings:
    own = internal.settings(model)
    if not (options or model.discrete or own.timing):
        return Settings(own.specs, _SEEDS.getrandbits(32), 0, "native", 0, time.time())
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - RunOptions.__annotations__.keys():
        known = RunOptions.__annotations__
        hint = suggestion(name, known) or f"Its options are {', '.join(known)}."
        if name in model:
            hint = f'To set a variable, pass a dict: {{"{name}": ...}}.'
        raise StockflowError(f'a run has no option "{name}". {hint}')
    seed = _whole("seed", given.pop("seed")) if "seed" in given else _SEEDS.getrandbits(32)
    member, backend = _whole("member", given.pop("member", 0)), given.pop("backend", "native")
    size, clock_time = _whole("ensemble_size", given.pop("ensemble_size", 0)), given.pop("clock_time", time.time())
    if size != (options.get("ensemble_size") or 0):
        raise StockflowError(f"ensemble_size must be a number of members, not {options['ensemble_size']}")
    if not isinstance(clock_time, numbers.Real) or not clock_time < 2**53 or clock_time < 0:
        raise StockflowError(f"clock_time must be a number of seconds, not {clock_time!r:.80}")
    if not isinstance(backend, str):
        raise StockflowError(f"backend must be a name, not {backend!r:.80}")
    try:
        if own.timing and overrides is not None:
            given |= timing_under(model, overrides, own.timing.keys() - given.keys())
        is_numeric = all(type(value) in (float, int) for name, value in given.items() if name != "method")
        if own.origin is not None or not is_numeric:
            given = internal.clock(model).in_numbers(given)
        replace = _replaced if is_numeric and isinstance(given.get("method", ""), str) else _replaced.__wrapped__
        specs = replace(own.specs, **given) if given else own.specs
    except StockflowError as error:
        raise StockflowError(f"{internal.label(model)}: {error}") from None
    if model.discrete and (specs.method != "euler" or specs.dt != model.dt):
        asked = f"DT {specs.dt:g}" if specs.method == "euler" else specs.method
        need = f"it needs Euler's method with DT {model.dt:g}, not {asked}"
        raise StockflowError(f"{internal.label(model)} is a discrete model: {need}")
    return Settings(specs, seed, member, backend, size, float(clock_time))


@lru_cache(maxsize=64)
def _replaced(specs: Specs, **given: Any) -> Specs:
    """Checking them again would take a third as long as a small model's run."""
    return dataclasses.replace(specs, **given)


def _whole(name: str, value: Any) -> int:
    if not isinstance(value, int | numbers.Integral):
        raise StockflowError(f"{name} must be a whole number, not {value!r}")
    return int(value) % 2**53  # it is kept in the state, as a double
