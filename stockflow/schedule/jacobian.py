"""What a stiff method needs: the exact Jacobian of the rates, and the means to solve with it."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable

import numpy as np

from stockflow.network.equations import Equation, Network
from stockflow.network.ordering import Step, Sweep
from stockflow.program.clock import TIME
from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Run, Span, Statement, Store, looped
from stockflow.program.tables import Table
from stockflow.program.terms import Buffer, Fold, Index, Role, Term, select, term
from stockflow.schedule.elimination import Elimination
from stockflow.schedule.sparse_lu import SparseLU
from stockflow.schedule.sparsity import Pattern, Sparsity, Wholes, colouring
from stockflow.schedule.tangents import Tangents, twin_of

MOST_ENTRIES = 2_000_000  # of the factors. The state holds twice as many numbers
_SOLVES, _REFRESHES = 1.5, 0.15  # in one step


class Linearized:
    """Making one raises `TooDense`, and places nothing, if the matrix is too large. There must be a level.

    Attributes:
        procedures: "jacobian" works out J and `by_time` at the point where `derive` last ran. "factor" factors
            `shift * I - J`, and keeps J. "solve" then overwrites `vector` with the solution. Rows and columns are in
            the order of the levels. A slope that is not finite, as that of a square root at 0, is taken as 0.
        by_time: The slope of each rate along TIME, or None if no rate has one.
        fastest: The largest size of an entry on the diagonal of J.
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
        """`steps` are the formulas that `derive` works out between grid points. All else is constant."""
        size = layout.levels.stop - layout.levels.start
        levels = sorted(
            (buffer for buffer in network.buffers if buffer.role is Role.LEVEL), key=layout.offsets.__getitem__
        )
        rate_of = {level: Buffer(f"{level.name}:rate", Role.CLOCK, level.shape) for level in levels}
        seeds = {cause: twin_of(cause) for cause in (*levels, TIME.buffer)}  # so time is one more column
        results = {rate: twin_of(rate) for rate in rate_of.values()}
        tangents = Tangents(network, seeds | results)
        stores = [looped(r.loops, Store(rate_of[r.target.buffer][r.target.operands], value_of(r))) for r in rates]
        statements = tangents.after([*_statements(steps, value_of), *stores])

        sparsity = Sparsity(statements, tangents.twins.values(), _fixed_tables(network))
        pattern = sparsity.pattern(list(seeds.values()), list(results.values()), MOST_ENTRIES)
        is_level = pattern.columns < size
        square = Pattern(pattern.rows[is_level], pattern.columns[is_level])
        lu = SparseLU(Elimination(square, size, MOST_ENTRIES), layout)
        self.shift, self.vector, self.by_time = lu.shift, lu.vector, None

        self._layout = layout
        self._seeds, self._results = self._joined("seeds", seeds.values()), self._joined("slopes", results.values())
        layout.place(tangents.twins.values())
        colours = colouring(square, size)
        jacobian = self._by_colour(square, colours, lu.matrix, lu.places(square)) if is_level.any() else []
        if not is_level.all():
            layout.place([by_time := Buffer(":by time", Role.CLOCK, (size,))])
            self.by_time, seed, row = by_time, self._seeds[term(size),], Index(size)
            keep = Loop(row, [Store(by_time[row,], _finite(self._results[row,]))])
            jacobian += [Store(seed, term(1)), Run("tangents"), keep, Store(seed, term(0))]
        self.procedures = {"tangents": statements, "jacobian": jacobian, "factor": lu.factor, "solve": lu.solve}
        self.fastest: Term = Fold("max", row := Index(size), abs(lu.matrix[row,]))

        passes = int(colours.max()) + 1 + (self.by_time is not None)
        solving = 4 * (_REFRESHES * lu.factor_operations + _SOLVES * lu.solve_operations)  # with loads and stores
        self.cost = 2 * (_REFRESHES * passes + solving / max(sparsity.operations, size))  # a pass is two of `derive`

    def _joined(self, name: str, buffers: Iterable[Buffer]) -> Buffer:
        """Place buffers side by side, and give one name to all their cells."""
        cells = self._layout.place(buffers)
        return self._layout.overlay(Buffer(f":{name}", Role.CLOCK, (cells.stop - cells.start,)), cells.start)

    def _by_colour(self, pattern: Pattern, colours: Wholes, matrix: Buffer, places: Wholes) -> list[Statement]:
        """For each colour: seed its columns, run the tangents, and file the entries."""
        colour = Index(int(colours.max()) + 1)

        def over(members: Wholes, body: Callable[[Wholes, Index], Statement]) -> Span:
            """A loop over those of some things that have the colour. `body` gets their order and the counter."""
            order = np.argsort(members, kind="stable")
            starts, counter = (
                Table([0, *np.bincount(members, minlength=int(colours.max()) + 1).cumsum()]),
                Index(len(order)),
            )
            return Span(counter, starts[colour], starts[colour + 1], [body(order, counter)])

        def seed(value: float) -> Span:
            return over(colours, lambda order, at: Store(self._seeds[Table(order)[at],], term(value)))

        def file(order: Wholes, at: Index) -> Store:
            slope = self._results[Table(pattern.rows[order])[at],]
            return Store(matrix[Table(places[order])[at],], _finite(slope))

        return [Loop(colour, [seed(1), Run("tangents"), over(colours[pattern.columns], file), seed(0)])]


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
