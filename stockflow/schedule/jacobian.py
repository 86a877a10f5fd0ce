"""What a stiff method needs: the exact Jacobian of the rates, and the means to solve with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable

import numpy as np

from stockflow.network.equations import Equation, Network
from stockflow.network.ordering import Step, Sweep
from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Run, Span, Statement, Store, looped
from stockflow.program.tables import Table
from stockflow.program.terms import Buffer, Fold, Index, Role, Term, maximum, select, term
from stockflow.schedule.elimination import Elimination
from stockflow.schedule.long_sums import LongSums
from stockflow.schedule.sparse_lu import SparseLU
from stockflow.schedule.sparsity import Pattern, Sparsity, Wholes, colouring
from stockflow.schedule.tangents import Tangents, twin_of

MOST_ENTRIES = 2_000_000  # of the factors. The state holds twice as many numbers
_SOLVES, _REFRESHES = 1.5, 0.15  # in one step


class Linearized:
    """Making one raises `TooDense`, and places nothing, if the matrix is too large. There must be a level.

    Attributes:
        procedures: "jacobian" works out J at the point where `derive` last ran. "factor" factors
            `shift * I - J`, and keeps J. "solve" then overwrites `vector` with the solution. Rows and columns are in
            the order of the levels. A slope that is not finite, as that of a square root at 0, is taken as 0.
        fastest: The fastest rate at which a level, or a long sum of levels, acts on itself.
        cost: About how many calls of `derive` take as long as a step's solves, and its share of the factoring.
    """

    def __init__(
        self,
        network: Network,
        layout: Layout,
        steps: list[Step],
        rates: list[Equation],
        value_of: Callable[[Equation], Term],
    ) -> None:
        """`steps` are the formulas that `derive` works out between grid points. Time and all else are constant."""
        self._layout, self._size = layout, (size := layout.levels.stop - layout.levels.start)
        levels = sorted((b for b in network.buffers if b.role is Role.LEVEL), key=layout.offsets.__getitem__)
        rate_of = {level: Buffer(f"{level.name}:rate", Role.CLOCK, level.shape) for level in levels}
        twins = {buffer: twin_of(buffer) for buffer in (*levels, *rate_of.values())}
        stores = [looped(r.loops, Store(rate_of[r.target.buffer][r.target.operands], value_of(r))) for r in rates]
        sums = LongSums(size)
        tangents = Tangents(network, twins, sums).after([*_statements(steps, value_of), *stores])
        tangents += [each.statement for each in sums.found]

        # A pass of the tangents takes the seeds and gives the results.
        seeds = [*(twins[level] for level in levels), *(each.total for each in sums.found)]
        results = [*(twins[rate] for rate in rate_of.values()), *(each.parts for each in sums.found)]
        sparsity = Sparsity(tangents, {*twins.values(), *seeds, *results}, _fixed_tables(network))
        slopes = sparsity.pattern(seeds, results, MOST_ENTRIES)
        row_of = np.concatenate([np.arange(size), size + sums.totals_of_parts()])  # for each result
        self._unknowns = unknowns = int(row_of[-1]) + 1
        entries = Pattern(row_of[slopes.rows], slopes.columns)
        self._lu = lu = SparseLU(Elimination(entries, unknowns, MOST_ENTRIES), layout, size)

        self._seeds, self._results = self._joined("seeds", seeds), self._joined("results", results)
        layout.place(twins.values())
        self.matrix, self.shift, self.vector = lu.matrix, lu.shift, lu.vector
        self.fastest: Term = Fold("max", row := Index(size), abs(lu.matrix[row,]))
        colours = colouring(slopes, unknowns)
        jacobian = self._by_colour(slopes, colours, lu.places(entries)) if len(slopes.rows) else []
        jacobian += self._through_totals(entries)
        self.procedures = {"tangents": tangents, "jacobian": jacobian, "factor": lu.factor, "solve": lu.solve}

        passes = int(colours.max()) + 1
        solving = 4 * (_REFRESHES * lu.factor_operations + _SOLVES * lu.solve_operations)  # with loads and stores
        self.cost = 2 * (_REFRESHES * passes + solving / max(sparsity.operations, size))  # a pass is two of `derive`

    def _by_colour(self, slopes: Pattern, colours: Wholes, places: Wholes) -> list[Statement]:
        """For each colour: seed its columns, run the tangents, and add each result to its place in the matrix."""
        colour, matrix = Index(count := int(colours.max()) + 1), self._lu.matrix

        def over(members: Wholes, body: Callable[[Wholes, Index], Statement]) -> Span:
            """A loop over those of some things that have the colour. `body` gets their order and the counter."""
            starts, counter = Table([0, *np.bincount(members, minlength=count).cumsum()]), Index(len(members))
            return Span(counter, starts[colour], starts[colour + 1], [body(members.argsort(kind="stable"), counter)])

        def seed(value: float) -> Span:
            return over(colours, lambda order, at: Store(self._seeds[Table(order)[at],], term(value)))

        def add(order: Wholes, at: Index) -> Store:
            entry = matrix[Table(places[order])[at],]
            return Store(entry, entry + _finite(self._results[Table(slopes.rows[order])[at],]))

        each_colour = seed(1), Run("tangents"), over(colours[slopes.columns], add), seed(0)
        return [_cleared(matrix), Loop(colour, each_colour)]

    def _through_totals(self, entries: Pattern) -> list[Statement]:
        """A total's effect on itself is not on the diagonal, so it joins `fastest` here."""
        size, lu = self._size, self._lu
        is_part = (entries.rows >= size) & (entries.columns < size)
        if not is_part.any():
            return []
        totals, levels = np.divmod(np.unique(entries.rows[is_part] * size + entries.columns[is_part]), size)
        self._layout.place([gains := Buffer(":gains", Role.CLOCK, (self._unknowns - size,))])
        link = Index(len(totals))
        there, back = (
            lu.matrix[Table(lu.places(Pattern(*ends)))[link],] for ends in ((totals, levels), (levels, totals))
        )
        self.fastest = maximum(self.fastest, Fold("max", total := Index(self._unknowns - size), abs(gains[total,])))
        gain = gains[Table(totals - size)[link],]
        return [_cleared(gains), Loop(link, [Store(gain, gain + there * back)])]

    def _joined(self, name: str, buffers: Iterable[Buffer]) -> Buffer:
        """Place buffers side by side, and give one name to all their cells."""
        span = self._layout.place(buffers)
        return self._layout.overlay(Buffer(f":{name}", Role.CLOCK, (span.stop - span.start,)), span.start)


def _cleared(buffer: Buffer) -> Statement:
    return Loop(index := Index(buffer.shape[0]), [Store(buffer[index,], term(0))])


def _finite(slope: Term) -> Term:
    """An infinite slope would hold its level still, and with no error to show for it."""
    return select(abs(slope) < math.inf, slope, 0)


def _statements(
    steps: list[Step], value_of: Callable[[Equation], Term], swept: Collection[Index] = ()
) -> list[Statement]:
    return [
        Loop(step.index, _statements(step.body, value_of, [*swept, step.index]), step.descending)
        if isinstance(step, Sweep)
        else looped([index for index in step.loops if index not in swept], Store(step.target, value_of(step)))
        for step in steps
    ]


def _fixed_tables(network: Network) -> set[Buffer]:
    """The arrays of data that no override can reach, such as the places that a subscript picks."""
    arrays = {buffer for buffer in network.buffers if buffer.role is Role.INPUT and np.ndim(buffer.data)}
    return arrays.difference(network.inputs.values(), network.pins.values())
