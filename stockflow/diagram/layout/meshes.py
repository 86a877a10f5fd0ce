"""Moving the stocks of a chain with many cycles about their grid, by annealing, so that fewer pipes cross."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from random import Random

import numpy as np

from stockflow.diagram.graph import Node
from stockflow.diagram.layout.costs import Floats, Points

_CROSSING, _DETOUR, _IN_A_CORNER = 5.0, 4.0, 0.8  # the last two are for a stock in the way of a straight or bent pipe
_MOVES, _MOST_SWEEPS, _HEAT = 900, 40, 2.0
_STEPS = np.array([complex(across, down) for down in range(-2, 3) for across in range(-2, 3)])


def untangle(cells: Mapping[Node, complex], joins: Sequence[tuple[Node, Node]]) -> dict[Node, complex]:
    """Each cell is a column and a row. The result is never worse than the start."""
    number = {stock: place for place, stock in enumerate(cells)}
    ends = np.array(list({frozenset(join): [number[end] for end in join] for join in joins}.values()))
    at, random = np.array(list(cells.values()), dtype=complex), Random(0)
    best, least = at.copy(), _total(at, ends)
    sweeps = min(_MOST_SWEEPS, _MOVES // len(at) + 1)
    for sweep in range(sweeps):
        heat = _HEAT * max(0, 1 - 1.1 * sweep / sweeps)
        for stock in random.sample(range(len(at)), len(at)):
            _move(at, ends, stock, heat, random)
        if (cost := _total(at, ends)) < least - 1e-6:
            best, least = at.copy(), cost
    columns, rows = (np.unique(along, return_inverse=True)[1] for along in (best.real, best.imag))  # none left empty
    return dict(zip(cells, (columns + 1j * rows).tolist(), strict=True))


def _move(at: Points, ends: np.ndarray, stock: int, heat: float, random: Random) -> None:
    """To a free cell near where it is or near a neighbour. The cheaper the cell, the likelier it is."""
    is_own, others = (ends == stock).any(1), np.delete(at, stock)
    own, (starts, stops) = ends[is_own], at[ends[~is_own]].T
    spots = np.concatenate([at[stock] + _STEPS, at[random.choice(own.ravel().tolist())] + _STEPS])
    spots = spots[(spots[:, None] != others).all(1)]
    sources, targets = (np.where(end == stock, spots[:, None], at[end]) for end in own.T)
    costs = _length(sources, targets) + _in_the_way(sources, targets, others).sum(-1)
    costs += _CROSSING * _crossings(sources, targets, starts, stops)
    costs = costs.sum(1) + _in_the_way(starts, stops, spots).sum(0)
    weights = np.exp((costs.min() - costs).round(6) / (heat + 1e-3))
    at[stock] = random.choices(spots.tolist(), weights.tolist())[0]


def _total(at: Points, ends: np.ndarray) -> float:
    starts, stops = at[ends].T
    crossings = _CROSSING / 2 * _crossings(starts, stops, starts, stops)
    return float((_length(starts, stops) + _in_the_way(starts, stops, at).sum(-1) + crossings).sum())


def _length(starts: Points, stops: Points) -> Floats:
    across, down = (stops - starts).real, (stops - starts).imag
    return np.maximum(across, -2 * across) + 1.3 * abs(down) + 0.7 * (across * down != 0)  # type: ignore[no-any-return]


def _in_the_way(starts: Points, stops: Points, stocks: Points) -> Floats:
    """By pipe and by stock."""
    before, after, way = stocks - starts[..., None], stops[..., None] - stocks, (stops - starts)[..., None]
    between = (before.real * after.real >= 0) & (before.imag * after.imag >= 0) & (before != 0) & (after != 0)
    return between * np.where(way.real * way.imag, _IN_A_CORNER, _DETOUR)  # type: ignore[no-any-return]


def _crossings(starts: Points, stops: Points, other_starts: Points, other_stops: Points) -> Floats:
    """How many of the other lines each line crosses, and does not only touch."""
    a, b, c, d = starts[..., None], stops[..., None], other_starts, other_stops
    one, other = (b - a).conj(), (d - c).conj()
    straddles = ((c - a) * one).imag * ((d - a) * one).imag < 0
    return (straddles & (((a - c) * other).imag * ((b - c) * other).imag < 0)).sum(-1)  # type: ignore[no-any-return]
