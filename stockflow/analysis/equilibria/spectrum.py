"""Eigenvalues that do not depend on the units of the stocks, even for a long chain such as a river.

A solver's rounding links every stock to every other. Along a chain that amplifies what passes down it, the faintest
link from its end to its start swamps the answer. So each group of stocks that act on one another is solved alone, in
the units that make its links most even.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.equilibria.state_space import Vector
from stockflow.errors import warn

_BALANCING_STEPS = 100
_ILL_CONDITIONED = 1e4  # the factor by which an eigenvalue magnifies rounding, above which its error is measured
_NUDGE = 1e-15  # of a group's rates: the solver's rounding
_TRUSTED = 1e-5  # of a group's rates: the most that rounding may move the leading eigenvalue without a warning


class Spectrum(NamedTuple):
    """Each field has one entry for each eigenvalue."""

    values: NDArray[np.complex128]
    chiefs: NDArray[np.intp]  # the row that takes the greatest part in the mode
    rates: Vector  # the size of the rates that add or cancel in it
    fastest: Vector  # the size of the rates in its group
    doubts: Vector  # how far rounding was seen to move it, if it is ill-conditioned

    @classmethod
    def of(cls, matrix: Vector) -> Spectrum:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        if (links := (matrix != 0) | np.eye(len(matrix), dtype=bool)).all():
            return _of_group(matrix, np.arange(len(matrix)))
        count, groups = connected_components(csr_array(links, dtype=float), connection="strong")
        parts = [_of_group(matrix, np.flatnonzero(groups == group)) for group in range(count)]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, places: NDArray[np.intp]) -> Spectrum:
        return Spectrum._make(field[places] for field in self)

    def without(self, value: float, count: int) -> Spectrum:
        """Leave out `count` eigenvalues that equal `value` but for rounding."""
        gaps = np.abs(self.values - value) / np.where(self.fastest, self.fastest, 1)
        rest = self.take(np.sort(np.argsort(gaps, kind="stable")[count:]))
        is_half_a_pair = ~np.isin(rest.values.conj(), rest.values)  # as rounding splits a repeated value
        return rest._replace(values=np.where(is_half_a_pair, rest.values.real, rest.values))

    def warn_if_doubtful(self, growth: Vector, labels: list[str], model: str) -> None:
        """`growth` is the measure by which the leading eigenvalue is the greatest."""
        may_lead = growth + self.doubts >= growth.max(initial=-np.inf)
        for place in np.flatnonzero(may_lead & (self.doubts > _TRUSTED * self.fastest))[:1]:
            value = self.values[place]
            warn(
                f"{model}: the leading eigenvalue cannot be trusted, nor what follows from it: rounding alone moves "
                f'{value if value.imag else value.real:.4g}, of "{labels[self.chiefs[place]]}", by '
                f"{self.doubts[place]:.1g} or more. Analyse a shorter chain of stocks, or run the model from a "
                "nearby state to see what grows"
            )


def _of_group(matrix: Vector, rows: NDArray[np.intp]) -> Spectrum:
    if len(rows) == 1:
        own = matrix[rows, rows]
        return Spectrum(own.astype(complex), rows, np.abs(own), np.abs(own), np.zeros(1))
    block = _balanced(matrix[np.ix_(rows, rows)])
    spectrum = _of_block(block, rows)
    has_positive_links = (block >= 0)[~np.eye(len(rows), dtype=bool)].all()
    if has_positive_links and spectrum.doubts.max() > _TRUSTED * spectrum.fastest[0]:
        return _of_block(_balanced_for_the_leading_mode(block), rows)
    return spectrum


def _of_block(block: Vector, rows: NDArray[np.intp]) -> Spectrum:
    import scipy.linalg

    values, left, right = scipy.linalg.eig(block, left=True)
    fastest, doubts = np.abs(block).max(), np.zeros(len(rows))
    overlaps = np.maximum(np.abs((left.conj() * right).sum(axis=0)), 1e-100)
    # The error of a slow mode depends on fast rates only where they cancel in it, or through their rounding.
    rates = np.minimum((np.abs(left) * (np.abs(block) @ np.abs(right))).sum(axis=0) / overlaps, np.abs(values).max())
    if (is_touchy := overlaps < 1 / _ILL_CONDITIONED).any():
        # The condition number alone would condemn a double root, as of critical damping, which keeps eight digits.
        for nudge in np.random.default_rng(0).normal(0, _NUDGE * fastest, (2, *block.shape)):
            moves = np.abs(values[:, None] - scipy.linalg.eigvals(block + nudge)).min(axis=1)
            doubts = np.maximum(doubts, moves * is_touchy)
    return Spectrum(values, rows[np.abs(left * right).argmax(axis=0)], rates, np.full(len(rows), fastest), doubts)


def _balanced(block: Vector) -> Vector:
    """The block in the units that give the least sum of squares, found by Newton's method.

    LAPACK balances one row at a time, and so sees nothing to gain in a uniform river. The units themselves may be
    too far apart for a float, so only the logarithms of the links are kept.
    """
    from scipy.special import logsumexp

    size = len(block)
    targets, sources = np.nonzero(block * (1 - np.eye(size)))

    def change(weights: Vector, excess: Vector) -> Vector:
        """The change of units that takes most of its excess off each link, by weighted least squares."""
        links = np.zeros((size, size))
        links[targets, sources] = weights
        totals = links.sum(axis=0) + links.sum(axis=1)
        surplus = np.bincount(targets, weights * excess, size) - np.bincount(sources, weights * excess, size)
        shifts = np.linalg.solve(np.diag(totals * (1 + 1e-12)) - links - links.T, surplus)
        return np.asarray(shifts[sources] - shifts[targets])

    logs = np.log(np.abs(block[targets, sources]))
    logs += change(np.ones(len(logs)), logs)  # a start that is the same in any units
    for _ in range(_BALANCING_STEPS):
        step = change(np.exp(2 * np.maximum(logs - logs.max(), -300)), np.full(len(logs), 0.5))
        if np.abs(step).max() < 1e-3:
            break
        trials = logs + np.outer(4.0 ** np.arange(-4, 3), step)
        squares = logsumexp(2 * trials, axis=1)
        if squares.min() >= logsumexp(2 * logs):
            break
        logs = trials[squares.argmin()]
    balanced = block.copy()
    balanced[targets, sources] = np.copysign(np.exp(logs), block[targets, sources])
    return balanced


def _balanced_for_the_leading_mode(block: Vector) -> Vector:
    """A block with no negative links, in units that make its leading left and right eigenvectors the same.

    No units suit every mode of two species that drift at different speeds, but these keep the leading one exact.
    """
    return np.asarray(np.sign(block) * np.sqrt(np.abs(_with_equal_rows(block) * _with_equal_rows(block.T).T)))


def _with_equal_rows(block: Vector) -> Vector:
    """In units of its leading eigenvector, by Noda's inverse iteration."""
    size, fastest = len(block), np.abs(block).max()
    for _ in range(_BALANCING_STEPS):
        if np.ptp(totals := block.sum(axis=1)) < 1e-9 * fastest:
            break
        units = _solve((totals.max() + 1e-12 * fastest) * np.eye(size) - block, np.ones(size), on_diagonal=True)
        block = block * units / units[:, None]
    return block


def eigenvector(matrix: Vector, value: float, chief: int) -> Vector:
    """That of a simple, dominant eigenvalue, with 1 in the row `chief`. Its least entries keep their digits too."""
    system, unit = value * np.eye(len(matrix)) - matrix, np.eye(1, len(matrix), chief)[0]
    system[chief] = unit
    return _solve(system, unit, on_diagonal=bool((matrix >= 0).all()))


def _solve(system: Vector, right: Vector, *, on_diagonal: bool) -> Vector:
    """Where no link is negative, pivots on the diagonal are safe, and they are the same in any units."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    return np.asarray(splu(csc_array(system), diag_pivot_thresh=float(not on_diagonal)).solve(right))
