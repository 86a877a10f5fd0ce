"""The builtins that read the time since material was stamped. A flow is measured before it stamps anew."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.marks.material import Material, NamedMaterial
from stockflow.network.site import Site
from stockflow.program.arithmetic import safe_divide
from stockflow.program.clock import DT, STEP, TOLERANCE
from stockflow.program.terms import Const, Fold, Index, Term, Value, maximum, op, select, term
from stockflow.stocks.conveyors import ConveyorState
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Stock


class _Sample(NamedTuple):
    """Cycle times, in steps."""

    size: Term
    mean: Term
    variance: Term


@builtin("ctflow")
def stamped_flow(site: Site, flow: NamedMaterial) -> Term:
    material = _material(site, flow)
    return material.defer(lambda: _stamped(material))


@builtin("throughput")
def throughput(site: Site, flow: NamedMaterial) -> Term:
    """The mean of CTFLOW over the steps so far."""
    total, steps = site.memory(0), site.memory(0)
    site.update(total, with_this := total + stamped_flow(site, flow))
    site.update(steps, steps + 1)
    return with_this / (steps + 1)


@builtin("cycletime")
def cycle_time(site: Site, flow: NamedMaterial, weighted: Value = 0) -> Term:
    material = _material(site, flow)
    return material.defer(lambda: _passing(material, term(weighted)).mean * DT)


@builtin("ctmean")
def mean(site: Site, flow: NamedMaterial, weighted: Value = 0, initial: Value = 0) -> Term:
    return _so_far(_material(site, flow), term(weighted), initial, lambda sample: sample.mean)


@builtin("ctstddev")
def deviation(site: Site, flow: NamedMaterial, weighted: Value = 0, initial: Value = 0) -> Term:
    return _so_far(_material(site, flow), term(weighted), initial, lambda sample: op("sqrt", sample.variance))


@builtin("ctmin")
def shortest(site: Site, flow: NamedMaterial, instantaneous: Value = 0, initial: Value = 0) -> Term:
    return _extreme(_material(site, flow), "min", instantaneous, initial)


@builtin("ctmax")
def longest(site: Site, flow: NamedMaterial, instantaneous: Value = 0, initial: Value = 0) -> Term:
    return _extreme(_material(site, flow), "max", instantaneous, initial)


@builtin("agecount")
def age_count(site: Site, stock: NamedMaterial, youngest: Term, oldest: Value = math.inf) -> Term:
    """Material at least as old as `youngest` and younger than `oldest`; if they are equal, of exactly that age."""

    def counted(index: Index, age: Term, amount: Term) -> Term:
        is_young = (age < oldest / DT - TOLERANCE) | (age <= oldest / DT + TOLERANCE) & (oldest <= youngest)
        return Fold("+", index, select((age >= youngest / DT - TOLERANCE) & is_young, amount, 0))

    def by_stamps() -> Term:
        share, (steps,) = material.cohorts()
        return counted(steps, steps - 1, material.amount * share)  # as on a conveyor, what has just entered is 0 old

    if not isinstance(stock.variable, Stock):
        raise EquationError(f"expected a stock, not {internal.title(stock.variable)}")
    material = Material(site, stock, stock.tracing.stamps)
    belt = stock.tracing.plumbing.containers.get(stock.variable)
    if material.origins or not isinstance(belt, ConveyorState):
        return material.defer(by_stamps)
    slat = Index(belt.extent)
    age = maximum(0, belt.of_element(belt.steps, stock.positions) - 1 - slat)
    return site.hold(counted(slat, age, belt.of_element(belt.amount(slat), stock.positions)))


def _material(site: Site, flow: NamedMaterial) -> Material:
    if not isinstance(flow.variable, Flow):
        raise EquationError(f"expected a flow, not {internal.title(flow.variable)}")
    return Material(site, flow, flow.tracing.stamps, before_marking=True)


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

    return material.defer(value)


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

    return material.defer(value)
