"""The time that material has taken since it was stamped. A flow is measured before it stamps anew."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from stockflow.builtins.marks import Material
from stockflow.builtins.registry import Named, builtin
from stockflow.errors import EquationError
from stockflow.network.site import Site
from stockflow.program.arithmetic import safe_divide
from stockflow.program.clock import DT, STEP
from stockflow.program.terms import Const, Fold, Term, Value, op, select, term
from stockflow.structure import internal
from stockflow.structure.variables import Flow


class _Sample(NamedTuple):
    """Cycle times, in steps."""

    size: Term
    mean: Term
    variance: Term


@builtin("ctflow")
def stamped_flow(site: Site, flow: Named) -> Term:
    material = _material(site, flow)
    return material.later(lambda: _stamped(material))


@builtin("throughput")
def throughput(site: Site, flow: Named) -> Term:
    """The mean of CTFLOW over the steps so far."""
    total, steps = site.memory(0), site.memory(0)
    site.update(total, with_this := total + stamped_flow(site, flow))
    site.update(steps, steps + 1)
    return with_this / (steps + 1)


@builtin("cycletime")
def cycle_time(site: Site, flow: Named, weighted: Value = 0) -> Term:
    material = _material(site, flow)
    return material.later(lambda: _passing(material, term(weighted)).mean * DT)


@builtin("ctmean")
def mean(site: Site, flow: Named, weighted: Value = 0, initial: Value = 0) -> Term:
    return _so_far(_material(site, flow), term(weighted), initial, lambda sample: sample.mean)


@builtin("ctstddev")
def deviation(site: Site, flow: Named, weighted: Value = 0, initial: Value = 0) -> Term:
    return _so_far(_material(site, flow), term(weighted), initial, lambda sample: op("sqrt", sample.variance))


@builtin("ctmin")
def shortest(site: Site, flow: Named, instantaneous: Value = 0, initial: Value = 0) -> Term:
    return _extreme(_material(site, flow), "min", instantaneous, initial)


@builtin("ctmax")
def longest(site: Site, flow: Named, instantaneous: Value = 0, initial: Value = 0) -> Term:
    return _extreme(_material(site, flow), "max", instantaneous, initial)


def _material(site: Site, flow: Named) -> Material:
    if not isinstance(flow.variable, Flow):
        raise EquationError(f"expected a flow, not {internal.title(flow.variable)}")
    return Material(site, flow, flow.instance.plumbing.tracing.stamps, before_marking=True)


def _stamped(material: Material) -> Term:
    return material.amount * material.summary().share


def _passing(material: Material, weighted: Term) -> _Sample:
    """This step's cycle times: one for each unit of material if `weighted`, and else one for each batch."""
    if isinstance(weighted, Const):
        return _by_amount(material) if weighted.value else _by_batch(material)
    pairs = zip(_by_amount(material), _by_batch(material), strict=True)
    return _Sample(*(select(weighted, by_amount, by_batch) for by_amount, by_batch in pairs))


def _by_amount(material: Material) -> _Sample:
    size, stamps = _stamped(material), material.summary()
    return _Sample(size, select(size > 0, STEP - stamps.mean, 0), stamps.variance)


def _by_batch(material: Material) -> _Sample:
    """A batch is all that was stamped in one step."""
    share, (age,) = material.cohorts()

    def total(value: Value) -> Term:
        return material.site.formula(Fold("+", age, select(material.amount * share > 0, value, 0)), held=True)

    size = total(1)
    mean = safe_divide(total(age), size)
    return _Sample(size, mean, safe_divide(total((age - mean) ** 2), size))


def _so_far(material: Material, weighted: Term, initial: Value, pick: Callable[[_Sample], Term]) -> Term:
    site = material.site
    memories = [site.memory(0) for _ in _Sample._fields]

    def value() -> Term:
        before, now = _Sample(*memories), _passing(material, weighted)
        size, gap = before.size + now.size, now.mean - before.mean
        new = safe_divide(now.size, size)
        variance = (1 - new) * before.variance + new * now.variance + new * (1 - new) * gap**2
        both = _Sample(size, before.mean + new * gap, variance)
        for memory, following in zip(memories, both, strict=True):
            site.update(memory, following)
        return select(size > 0, pick(both) * DT, initial)

    return material.later(value)


def _extreme(material: Material, name: str, instantaneous: Value, initial: Value) -> Term:
    site = material.site
    record, has_record = site.memory(0), site.memory(0)

    def value() -> Term:
        stamps = material.summary()
        is_passing, now = _stamped(material) > 0, (STEP - (stamps.greatest if name == "min" else stamps.least)) * DT
        best = select(is_passing, select(has_record, op(name, record, now), now), record)
        site.update(record, best)
        site.update(has_record, has_record | is_passing)
        return select(instantaneous, select(is_passing, now, 0), select(has_record | is_passing, best, initial))

    return material.later(value)
