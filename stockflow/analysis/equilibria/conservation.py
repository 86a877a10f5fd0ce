"""The totals that a model conserves: weighted sums of its stocks that none of its moves change.

They are found by elimination, in which a number is zero only if it is what rounding leaves of larger ones that
cancelled. No stock is compared with another, so their units do not matter.
"""

from __future__ import annotations

import numpy as np

from stockflow.analysis.equilibria.state_space import Vector

_CANCELLED = 1e-12  # of the terms that made a number


def conserved_totals(moves: Vector, terms: Vector) -> Vector:
    """A row of weights for each total.

    Each column of `moves` is a way that the stocks can change, and the first are a Jacobian. `terms` has the size of
    the terms that were added to make each entry.
    """
    size, count = moves.shape
    is_finite = np.isfinite(moves).all(axis=0)
    table = np.hstack([np.where(is_finite, moves, 0), np.eye(size)])
    terms = np.maximum(np.abs(table), np.pad(np.nan_to_num(terms, posinf=0) * is_finite, [(0, 0), (0, size)]))
    is_left = np.ones(size, bool)
    while (pivot := _pivot(table[:, :count], terms[:, :count])) is not None:
        _eliminate(table, terms, *pivot)
        table[pivot[0]], is_left[pivot[0]] = 0, False
    return _significant(table[is_left, count:], terms[is_left, count:])


def directions_that_keep(totals: Vector, typical: Vector) -> Vector:
    """A column for each free stock, which moves it by its typical size. The largest stock in each total makes way."""
    table, bound = totals * typical, list[int]()
    terms = np.abs(table)
    for row, weights in enumerate(table):
        weights[:] = _significant(weights, terms[row])
        bound.append(int(np.abs(weights).argmax()))
        _eliminate(table, terms, row, bound[-1])
    directions = np.eye(len(typical))
    directions[bound] = -_significant(table, terms) / table[range(len(bound)), bound][:, None]
    return np.asarray(typical[:, None] * np.delete(directions, bound, axis=1))


def _significant(values: Vector, terms: Vector) -> Vector:
    return np.where(np.abs(values) > _CANCELLED * terms, values, 0)


def _pivot(table: Vector, terms: Vector) -> tuple[int, int] | None:
    """The fastest turnover of a stock, or else the entry that has lost the fewest digits."""
    turnovers = np.abs(_significant(table.diagonal(), terms.diagonal()))
    if turnovers[row := int(turnovers.argmax())]:
        loops = np.abs(_significant(table[row], terms[row])[: len(table)] * _significant(table[:, row], terms[:, row]))
        return row, int(loops.argmax()) if loops.max() > 100 * turnovers[row] ** 2 else row
    if not len(rows := np.flatnonzero((np.abs(table) > _CANCELLED * terms).any(axis=1))):
        return None
    kept = np.abs(table[rows]) / np.where(terms[rows], terms[rows], 1)
    place, column = divmod(int(kept.argmax()), kept.shape[1])
    return int(rows[place]), column


def _eliminate(table: Vector, terms: Vector, row: int, column: int) -> None:
    """Clear a column from all other rows, by subtracting multiples of one."""
    others = np.setdiff1d(np.flatnonzero(table[:, column]), row)
    factors = table[others, column, None] / table[row, column]
    factor_terms = np.maximum(terms[others, column, None], np.abs(factors) * terms[row, column]) / table[row, column]
    sizes = np.maximum(terms[others], np.maximum(np.abs(factors) * terms[row], np.abs(factor_terms * table[row])))
    table[others], terms[others] = table[others] - factors * table[row], sizes
    table[others, column] = 0
