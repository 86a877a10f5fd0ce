"""Trying one step of length `h`. An attempt leaves its result in the levels, and the rates there in the rates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from stockflow.program.arithmetic import polynomial, weighted
from stockflow.program.clock import RTOL, TIME
from stockflow.program.statements import Run, Statement, Store
from stockflow.program.terms import Fold, Term, maximum, op, term
from stockflow.schedule.continuous.methods import ExplicitPair, Rosenbrock
from stockflow.schedule.continuous.workspace import Workspace
from stockflow.schedule.jacobian import Linearized


class Attempt(NamedTuple):
    statements: list[Statement]  # they set `error`, which is 1 at the tolerance, and change nothing that is kept
    powers: Sequence[Term]  # of the interpolant


def explicit(work: Workspace, method: ExplicitPair) -> Attempt:
    h, start, slopes = work.h, work.latest, _explicit_slopes(work, method)
    statements: list[Statement] = []
    for stage, (weights, time) in enumerate(zip(method.stages, method.times, strict=True)):
        kept = [(work.slopes[stage], work.rate)] if stage else []
        # The newest slope is added last, so that the rest of the sum need not wait for it.
        point = (start + h * weighted(weights[:-1], slopes[:stage]) if stage else start) + h * weights[-1] * slopes[
            stage
        ]
        statements += [work.each(*kept, (work.level, point)), *_derive(work, time)]
    statements += _judge(work, h * weighted(method.error, slopes))
    # Each row but the first sums to 0. Differences keep that exact, so a steady flow gives a straight line.
    changes = [slope - slopes[0] for slope in slopes[1:]]
    return Attempt(statements, [h * slopes[0], *(h * weighted(row[1:], changes) for row in method.interpolant[1:])])


def stiffness(work: Workspace, method: ExplicitPair) -> Term:
    """After an attempt: about `h` times the fastest rate constant, from its last two stages, which share a time."""
    slopes, (before, last) = _explicit_slopes(work, method), method.stages[-2:]
    apart = weighted([a - b for a, b in zip(last, (*before, 0), strict=True)], slopes[:-1])
    rise, run = (Fold("+", work.index, (part / _tolerance(work)) ** 2) for part in (slopes[-1] - slopes[-2], apart))
    return op("sqrt", rise / run)


def implicit(work: Workspace, method: Rosenbrock, system: Linearized) -> Attempt:
    h, start, ks, vector = work.h, work.latest, work.slopes, system.vector[work.index,]
    statements = [work.each((work.level, start)), *_derive(work, 0), Run("jacobian")]
    statements += [Store(system.shift, 1 / (h * method.gamma)), Run("factor")]
    for stage, (weights, couplings, time, drift) in enumerate(zip(*method[1:5], strict=True)):
        right: Term = work.rate
        if stage:
            point = start + weighted(weights, ks[:stage])
            statements += [work.each((ks[stage - 1], vector), (work.level, point)), *_derive(work, time)]
            right += weighted(couplings, ks[:stage]) * (1 / h)
        if drift and system.by_time is not None:
            right += h * drift * system.by_time[work.index,]
        statements += [work.each((vector, right)), Run("solve")]

    result, powers = work.array("result"), [work.array(f"trial power {power}") for power in range(1, 5)]
    first, second, third = (weighted(row, ks) for row in method.bulges)
    coefficients = zip(powers, (result - start + first, second - first, third - second, -third), strict=True)
    middle = (work.level, polynomial([start, *powers], term(0.5)))
    statements += [work.each((ks[-1], vector), (result, work.level + vector), *coefficients, middle)]

    # A stiff level can end a long step rightly and yet stray within it, so the interpolant's defect is judged too.
    slope = weighted((1, 1, 0.75, 0.5), powers) * (1 / h)
    statements += [*_derive(work, 0.5), work.each((vector, work.rate - slope), (work.level, result)), Run("solve")]
    return Attempt(
        [*statements, *_derive(work, 1), *_judge(work, maximum(abs(ks[-1]), abs(vector)) + 0 * work.rate)], powers
    )


def _explicit_slopes(work: Workspace, method: ExplicitPair) -> list[Term]:
    return [work.latest_rate, *work.slopes[1 : len(method.stages)], work.rate]


def _derive(work: Workspace, fraction: float) -> list[Statement]:
    return [Store(TIME, work.end + work.h * fraction), Run("derive")]


def _tolerance(work: Workspace) -> Term:
    return work.atol + RTOL * maximum(abs(work.latest), abs(work.level))


def _judge(work: Workspace, error: Term) -> list[Statement]:
    """The worst level decides, so that one among thousands is followed as closely as one alone."""
    share = work.array("share of the tolerance")
    return [work.each((share, abs(error) / _tolerance(work))), Store(work.error, work.greatest(share))]
