"""Fixed-step solvers, written in the program language from their tables of coefficients."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stockflow.network.equations import Network
from stockflow.program.arithmetic import weighted
from stockflow.program.clock import DT, GRID, STEP, TIME
from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Run, Statement, Store
from stockflow.program.terms import Buffer, Index, Read, Role, Term, select


class Tableau(NamedTuple):
    """An explicit Runge-Kutta method. `stages` holds the weights on earlier slopes for each stage after the first."""

    stages: tuple[tuple[float, ...], ...]
    weights: tuple[float, ...]
    divisor: float = 1


TABLEAUS = {
    "euler": Tableau((), (1,)),
    "rk2": Tableau(((1,),), (1, 1), 2),  # Heun's method, as in STELLA
    "rk4": Tableau(((0.5,), (0, 0.5), (0, 0, 1)), (1, 2, 2, 1), 6),
}
_ROUNDING = 1e-12


def integration(tableau: Tableau, network: Network, layout: Layout, rates: Buffer) -> list[Statement]:
    """Statements that carry all levels through one step, starting from their rates on the grid."""
    count = layout.levels.stop - layout.levels.start
    if not count:
        return []
    index = Index(count)

    def scratch(name: str) -> Read:
        layout.place([buffer := Buffer(f":{name}", Role.CLOCK, (count,))])
        return buffer[index,]

    level = layout.overlay(Buffer(":levels", Role.CLOCK, (count,)), layout.levels.start)[index,]
    origin = scratch("origin") if tableau.stages else level
    statements: list[Statement] = [Loop(index, [Store(origin, level)])] if tableau.stages else []
    slopes: list[Term] = []
    for weights in tableau.stages:
        slopes.append(slope := scratch(f"slope {len(slopes)}"))
        statements += [
            Loop(index, [Store(slope, rates[index,]), Store(level, origin + DT * weighted(weights, slopes))]),
            Store(TIME, GRID.time_at(STEP + sum(weights))),
            Run("derive"),
        ]
    result = origin + DT * (weighted(tableau.weights, [*slopes, rates[index,]]) / tableau.divisor)
    if network.non_negative:
        guarded = scratch("non-negative")
        guarded.buffer.data = non_negative_mask(network, layout).astype(float)
        # Limited flows empty a stock exactly, but for rounding.
        result = select(guarded & (result < 0) & (result >= -_ROUNDING * (1 + origin)), 0, result)
    return [*statements, Loop(index, [Store(level, result)])]


def non_negative_mask(network: Network, layout: Layout) -> np.ndarray:
    """Which of the levels belong to non-negative stocks."""
    mask = np.zeros(layout.levels.stop, dtype=bool)
    for buffer, guarded in network.non_negative.items():
        mask[layout.span(buffer)] = np.broadcast_to(guarded, layout.shape(buffer)).ravel()
    return mask[layout.levels]
