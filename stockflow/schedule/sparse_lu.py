"""Solving `(shift * I - matrix) x = vector` for a sparse matrix, in the program language.

The pivots are the diagonal, in an order that is fixed in advance, so all members of an ensemble do the same work.
A pivot of 0 gives infinities or NaN. Tables drive the loops, so the code is no longer for a larger matrix.
"""

from __future__ import annotations

import numpy as np

from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Span, Statement, Store, unrolled
from stockflow.program.tables import Table
from stockflow.program.terms import Buffer, Index, Read, Role, Term, term
from stockflow.schedule.elimination import Elimination
from stockflow.schedule.sparsity import Pattern, Wholes

_FEW_ENTRIES = 25  # up to this many, the loops are written out


class SparseLU:
    """The matrix and its factors each hold the diagonal, then an entry below it for each link, then one above.

    Attributes:
        factor: Statements that factor the shifted matrix as L D U. They leave `matrix` as it is.
        solve: Statements that then overwrite `vector` with the solution.
        factor_operations, solve_operations: About how many multiplications each takes.
    """

    def __init__(self, elimination: Elimination, layout: Layout, shifted: int) -> None:
        """The rows past the first `shifted` are auxiliary: their shift is always 1, and their right side 0."""
        self._elimination, self._layout = elimination, layout
        self._size, self._links = size, links = len(elimination.order), len(elimination.later)
        self.matrix, factors = self._scratch("matrix", size + 2 * links), self._scratch("factors", size + 2 * links)
        self._unknowns, self.shift = self._scratch("unknowns", size), self._scratch("shift").scalar
        self.vector = layout.overlay(Buffer(":vector", Role.CLOCK, (shifted,)), layout.offsets[self._unknowns])
        self._diagonal, self._lower, self._upper = (
            layout.overlay(Buffer(f":{name}", Role.CLOCK, (length,)), layout.offsets[factors] + start)
            for name, start, length in (("pivots", 0, size), ("lower", size, links), ("upper", size + links, links))
        )
        # The two rows that each link joins, and the links in the order of their later ends.
        self._pivot, self._other = (Table(elimination.order[ends]) for ends in (elimination.earlier, elimination.later))
        self._by_later = np.argsort(elimination.later, kind="stable")

        entry, row = Index(size + 2 * links), Index(shifted)
        self.factor: list[Statement] = [
            Loop(entry, [Store(factors[entry,], -self.matrix[entry,])]),
            Loop(row, [Store(self._diagonal[row,], self._diagonal[row,] + self.shift)]),
        ]
        self.solve: list[Statement] = []
        if size > shifted:
            auxiliary = (row := Index(size - shifted)) + shifted
            self.factor.append(Loop(row, [Store(self._diagonal[auxiliary,], self._diagonal[auxiliary,] + 1)]))
            self.solve.append(Loop(row, [Store(self._unknowns[auxiliary,], term(0))]))
        self.factor += self._factoring()
        self.solve += self._solving()
        if size + 2 * links <= _FEW_ENTRIES:
            self.factor, self.solve = unrolled(self.factor), unrolled(self.solve)
        self.solve_operations = size + 2 * links
        self.factor_operations = int((np.bincount(elimination.earlier) ** 2).sum()) + 4 * self.solve_operations

    def places(self, pattern: Pattern) -> Wholes:
        """Where entries of the matrix lie in `matrix`. Its other cells must stay 0."""
        rank = self._elimination.rank
        below = self._size + self._elimination.links(pattern)
        off_diagonal = below + self._links * (rank[pattern.rows] < rank[pattern.columns])
        return np.where(pattern.rows == pattern.columns, pattern.rows, off_diagonal)

    def _factoring(self) -> list[Statement]:
        """Crout's method: each pivot's column and row are spread out, and take the effect of all earlier pivots."""
        turn, elimination = Index(self._size), self._elimination
        pivot = self._diagonal[Table(elimination.order)[turn],]
        invert = Store(pivot, 1 / pivot)
        if not self._links:
            return [Loop(turn, [invert])]
        lower, upper, link, arrival = self._lower, self._upper, Index(self._links), Index(self._links)
        column, row = (self._scratch(name, self._size)[self._other[link],] for name in ("column", "row"))
        starts = np.searchsorted(elimination.earlier, np.arange(self._size + 1))
        own = Table(starts)
        arrivals = Table(np.searchsorted(elimination.later[self._by_later], np.arange(self._size + 1)))
        joining = Table(self._by_later)[arrival]  # the link from an earlier pivot to this one
        rest = Table(self._by_later + 1)[arrival], Table(starts[elimination.earlier[self._by_later] + 1])[arrival]

        def over_own_links(*body: Statement) -> Span:
            return Span(link, own[turn], own[turn + 1], body)

        updates = [_less(column, lower[link,] * upper[joining,]), _less(row, lower[joining,] * upper[link,])]
        from_earlier = _less(pivot, lower[joining,] * upper[joining,]), Span(link, *rest, updates)
        each_pivot: list[Statement] = [
            over_own_links(Store(column, lower[link,]), Store(row, upper[link,])),
            Span(arrival, arrivals[turn], arrivals[turn + 1], from_earlier),
            invert,
            over_own_links(Store(lower[link,], column * pivot), Store(upper[link,], row)),
        ]
        to_unit_diagonal = Store(upper[link,], upper[link,] * self._diagonal[self._pivot[link],])
        return [Loop(turn, each_pivot), Loop(link, [to_unit_diagonal])]

    def _solving(self) -> list[Statement]:
        """Both sweeps go by columns, so that one pass of a loop seldom waits for the last."""
        x, row, link = self._unknowns, Index(self._size), Index(self._links)
        divide = Loop(row, [Store(x[row,], x[row,] * self._diagonal[row,])])
        if not self._links:
            return [divide]
        forward = _less(x[self._other[link],], self._lower[link,] * x[self._pivot[link],])
        backwards = self._by_later[::-1]
        target, source = (Table(ends.numbers[backwards])[link] for ends in (self._pivot, self._other))
        backward = _less(x[target,], self._upper[Table(backwards)[link],] * x[source,])
        return [Loop(link, [forward]), divide, Loop(link, [backward])]

    def _scratch(self, name: str, *shape: int) -> Buffer:
        self._layout.place([buffer := Buffer(f":{name}", Role.CLOCK, shape)])
        return buffer


def _less(cell: Read, amount: Term) -> Store:
    return Store(cell, cell - amount)
