"""Freezing the tests in a model's equations, so that its rates are smooth through a step.

A comparison, MIN, MAX, ABS, INT or MOD of values that change continuously is a *switch*. Its outcome is kept in a
*mode*, which changes only when the solver restarts. Its *margin* is the distance from changing, and is negative once
the mode is out of date.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from enum import Flag, auto
from functools import reduce
from operator import or_

from stockflow.network.equations import Equation, Network
from stockflow.network.ordering import Step, Sweep, equations_of
from stockflow.program.arithmetic import is_nan
from stockflow.program.clock import TIME
from stockflow.program.iteration import Carried, Solved
from stockflow.program.layout import Layout
from stockflow.program.operations import SCIPY_SPECIAL
from stockflow.program.statements import Loop, Statement, Store, looped
from stockflow.program.terms import (
    Buffer,
    Const,
    Index,
    Invoke,
    Op,
    Read,
    Role,
    Term,
    equal,
    floor,
    free_indices,
    op,
    select,
    term,
    transform,
)

_TIE = 1e-300  # keeps the margin negative where a mode is out of date by no distance, as `x < 1` is at 1
_HAVE_FLAT_TAILS = frozenset({"exp", "expm1", "pow", "tanh", "cosh", "sinh", *SCIPY_SPECIAL})


class _Moves(Flag):
    """What a value changes with between restarts."""

    NOTHING = 0
    TIME = auto()
    LEVELS = auto()
    TRIALS = auto()  # of a search, whose own tests must stay free


class Switches:
    def __init__(self, network: Network, layout: Layout, steps: list[Step], *, keeps_gaps: bool) -> None:
        """`steps` are all that is computed between grid points, causes first."""
        self._layout, self._opaque, self._keeps_gaps = layout, network.opaque, keeps_gaps
        layout.place([latching := Buffer(":latching", Role.CLOCK)])
        self.is_latching = latching.scalar  # while it is set, each mode follows its test
        self.margins: list[Read] = []  # not yet placed
        self.gaps: list[Buffer] = []  # if kept: each margin as a plain difference, which is smooth through 0
        self.sources: dict[Buffer, Equation] = {}  # the equation that each margin comes from
        self.may_hide_pulses = False  # whether a smooth value may lie flat and then rise, unseen by a long step
        self._moves: dict[Buffer, _Moves] = defaultdict(lambda: _Moves.NOTHING, {TIME.buffer: _Moves.TIME})
        self._moves |= {buffer: _Moves.LEVELS for buffer in network.buffers if buffer.role is Role.LEVEL}
        self._frozen: dict[Equation, Term] = {}
        self._watches: dict[Equation, list[Store]] = defaultdict(list)
        for step in steps:
            equations = list(equations_of([step]))
            if isinstance(step, Sweep):  # its equations read one another
                moves = _Moves.NOTHING
                for read, _ in (pair for equation in equations for pair in equation.reads):
                    moves |= self._moves[read.buffer]
                for equation in equations:
                    self._moves[equation.target.buffer] |= moves
            for equation in equations:
                self._freeze(equation)

    def frozen(self, equation: Equation) -> Term:
        return self._frozen[equation]

    def has_any(self, equation: Equation) -> bool:
        return bool(self._watches[equation])

    def statements(self, steps: Sequence[Step], *, watch: bool, swept: Collection[Index] = ()) -> list[Statement]:
        """With `watch`, they also give the margins, and latch the modes."""
        statements: list[Statement] = []
        for step in steps:
            if isinstance(step, Sweep):
                body = self.statements(step.body, watch=watch, swept=[*swept, step.index])
                statements.append(Loop(step.index, body, step.descending))
                continue
            stores = self._watches[step] if watch else []
            for store in [*stores, Store(step.target, self._frozen[step])]:
                loops = [at for at in store.target.operands if isinstance(at, Index) and at not in swept]
                statements.append(looped(loops, store))
        return statements

    def _freeze(self, equation: Equation) -> None:
        self._equation, known = equation, dict[Term, _Moves]()
        is_search = equation.target.buffer in self._opaque

        def moves(node: Term) -> _Moves:
            if node not in known:  # its operands mostly are, so this does not go deep
                own = self._moves[node.buffer] if isinstance(node, Read) else _Moves.NOTHING
                own |= _Moves.TRIALS if isinstance(node, Carried) else _Moves.NOTHING
                known[node] = reduce(or_, map(moves, node.operands), own)
                known[node] &= ~_Moves.TRIALS if isinstance(node, Solved) else known[node]
            return known[node]

        def rewrite(node: Term, copy: Term) -> Term:
            if not (isinstance(node, Op | Invoke) and moves(copy)):
                return copy
            self.may_hide_pulses |= is_search or _has_flat_tail(node)
            if isinstance(node, Invoke) or not isinstance(copy, Op) or is_search or _Moves.TRIALS in moves(copy):
                return copy
            if copy.name == "number" and node.name != "number":  # a rebuilt test comes wrapped
                copy = copy.operands[0]
            switch = self._switch(node.name, copy.operands, moves(copy))
            return copy if switch is None else switch

        self._frozen[equation] = transform(equation.value, rewrite)
        self._moves[equation.target.buffer] |= moves(self._frozen[equation]) & ~_Moves.TRIALS

    def _switch(self, name: str, operands: tuple[Term, ...], moves: _Moves) -> Term | None:
        a, b = operands[0], operands[-1]
        match name:
            case "<" | "<=" | ">" | ">=":
                return self._test(name, a, b)
            case "==" | "!=" if moves is _Moves.TIME and a is not b:  # only the time is sure to land on a value
                is_equal = self._test(">=", a, b) & self._test("<=", a, b)
                return is_equal if name == "==" else ~is_equal
            case "min" | "max":
                return select(self._test("<" if name == "min" else ">", a, b) | is_nan(a), a, b)
            case "abs":
                return select(self._test("<", a, term(0)), -a, a)
            case "floor":
                return self._floor(a)
            case "fmod":
                period = select(self._test("<", a, term(0)), -abs(b), abs(b))
                return a - period * self._floor(a / period)
        return None

    def _test(self, name: str, a: Term, b: Term) -> Term:
        mode = self._mode(outcome := op(name, a, b))
        self._margin(mode, equal(outcome, mode), a - b)
        return mode

    def _floor(self, x: Term) -> Term:
        mode = self._mode(floor(x))
        self._margin(mode, ~(x < mode), x - mode)
        self._margin(mode, ~(floor(x) > mode), mode + 1 - x)
        return mode

    def _mode(self, outcome: Term) -> Term:
        indices = tuple(free_indices(outcome))
        if not all(isinstance(index.size, int) for index in indices):
            return outcome  # a search through a conveyor's slats is left to the error control
        self._layout.place([buffer := Buffer(":mode", Role.CLOCK, tuple(index.size for index in indices))])
        mode = buffer[indices]
        self._watches[self._equation].append(Store(mode, select(self.is_latching, outcome, mode)))
        return mode

    def _margin(self, mode: Term, is_current: Term, gap: Term) -> None:
        if isinstance(mode, Read):
            margin = Buffer(":margin", Role.CLOCK, mode.buffer.shape)[mode.operands]
            self.margins.append(margin)
            self.sources[margin.buffer] = self._equation
            overshoot = select(abs(gap) > 0, abs(gap), select(is_nan(gap), 1, _TIE))
            self._watches[self._equation].append(Store(margin, select(is_current, abs(gap), -overshoot)))
            if self._keeps_gaps:
                self.gaps.append(Buffer(":gap", Role.CLOCK, mode.buffer.shape))
                self._watches[self._equation].append(Store(self.gaps[-1][mode.operands], gap))


def _has_flat_tail(node: Op | Invoke) -> bool:
    if isinstance(node, Invoke):
        return True
    is_low_power = node.name == "pow" and isinstance(power := node.operands[1], Const) and abs(power.value) <= 4
    return node.name in _HAVE_FLAT_TAILS and not is_low_power
