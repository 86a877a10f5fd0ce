"""Comparisons with TIME that allow for rounding, so that they come out as they do in exact arithmetic.

TIME is the float nearest to the true time, but `TIME MOD 1`, `TIME - 1990` and `0.1 + 0.2` are each rounded again.
Where such a value is compared or cut to a whole number, a last digit would decide between two steps. So sums,
multiples and remainders of TIME are followed through the equations, each with the *size* of the largest numbers that
went into it, and a difference that is only rounding at that size counts as a tie.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import islice

from stockflow.network.equations import Equation, Network
from stockflow.program.clock import DT, TIME, TOLERANCE
from stockflow.program.terms import (
    Buffer,
    Const,
    Fold,
    Index,
    Invoke,
    Op,
    Read,
    Role,
    Term,
    floor,
    free_indices,
    maximum,
    minimum,
    op,
    postorder,
    select,
    substitute,
    transform,
)

_ROUNDING = 1e-14  # of a size: some dozens of roundings, or a number cut to a spreadsheet's 15 digits
_NUDGE = 1e-6  # an equation that adds less than this to a time has a tolerance of its own
_MOST_SLACK = 1e-3  # where rounding is coarser than this, nothing can be recovered
_MOST_TERMS = 40  # in a size; a longer calculation is a quantity of the model and not a time
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class TimeComparisons:
    def __init__(self, network: Network, varying: set[Buffer], ordered: Iterable[Equation], weight: Term) -> None:
        """`ordered` has causes before effects. Where `weight` is 0, tests are taken to the last digit."""
        self._curves, self._varying, self._weight = network.curves, varying, weight
        self._opaque = network.opaque
        self._stored: dict[Buffer, tuple[tuple[Term, ...], Term]] = {TIME.buffer: ((), abs(TIME))}
        self._sizes: dict[Term, Term] = {}
        self._moving: set[Term] = set()
        self._rewritten: dict[Equation, Term] = {}
        parts = Counter(formula.target.buffer for formula in network.formulas)
        elements: dict[Buffer, list[Term]] = {}
        for equation in ordered:
            self.tolerant(equation)
            if equation.value not in self._sizes:
                continue
            buffer, size = equation.target.buffer, self._sizes[equation.value]
            if parts[buffer] == 1:
                self._stored[buffer] = equation.target.operands, size
            elif not free_indices(size):
                elements.setdefault(buffer, []).append(size)
                if len(elements[buffer]) == parts[buffer]:
                    self._stored[buffer] = (), _largest(elements[buffer][:_MOST_TERMS])

    def tolerant(self, equation: Equation) -> Term:
        """The equation's value, with its tests on the time made to allow for rounding."""
        if equation not in self._rewritten:
            if self._stored.keys().isdisjoint(equation.sources) or equation.target.buffer in self._opaque:
                return equation.value
            self._rewritten[equation] = transform(equation.value, self._rewrite)
        return self._rewritten[equation]

    def _rewrite(self, node: Term, copy: Term) -> Term:
        is_moving = isinstance(node, Read) and (node.buffer in self._varying or node.buffer.role is Role.CLOCK)
        if is_moving or isinstance(node, Fold | Invoke) or not self._moving.isdisjoint(node.operands):
            self._moving.add(node)
        if (size := self._size(node)) is not None and not any(True for _ in islice(postorder(size), _MOST_TERMS, None)):
            self._sizes[node] = size
        if not (isinstance(node, Op) and isinstance(copy, Op)):
            return copy
        sizes = [self._sizes[operand] for operand in node.operands if operand in self._sizes]
        if not sizes:
            return copy
        if node.name in _COMPARISONS:
            test = copy.operands[0] if copy.name == "number" else copy  # a rebuilt test comes wrapped
            return self._compared(node, test, _largest(sizes))
        if node.name == "floor":
            return floor(copy.operands[0] + self._slack(sizes[0]))
        if node.name == "fmod" and node.operands[0] in self._sizes:
            return select(minimum(abs(copy), abs(copy.operands[1]) - abs(copy)) < self._slack(sizes[0]), 0, copy)
        return copy

    def _compared(self, node: Op, copy: Term, size: Term) -> Term:
        if any(map(_is_tolerant, node.operands)):
            return copy
        is_first = node.operands[0] in self._sizes
        time, other = copy.operands if is_first else copy.operands[::-1]
        if isinstance(other, Read) and other.buffer in self._curves:
            if not self._curves[other.buffer]:
                return copy  # a curve without a jump has one value on both sides of a point
            # A series may have been added up step by step, or written to a file with fewer digits.
            moved = time + (self._slack(size) + TOLERANCE * DT * self._weight if time is TIME else self._slack(size))
            return op(node.name, *((moved, other) if is_first else (other, moved)))
        slack = self._slack(size)
        if time is not TIME and not all(operand in self._sizes for operand in node.operands):
            slack = select(other, minimum(slack, abs(other) / 2), slack)  # as in ABS(TIME - 1990.3) < 1e-12
        is_tie, exact = abs(time - other) < slack, op(node.name, *copy.operands)
        return exact | is_tie if node.name in ("<=", ">=", "==") else exact & ~is_tie

    def _slack(self, size: Term) -> Term:
        slack = size * _ROUNDING * self._weight
        return select(slack < _MOST_SLACK, slack, 0)

    def _size(self, node: Term) -> Term | None:
        """None for all that is not a time. A size reads only TIME and constants, so it changes no order of work."""
        if isinstance(node, Read) and node.buffer in self._stored:
            indices, size = self._stored[node.buffer]
            places = {i: at for i, at in zip(indices, node.operands, strict=False) if isinstance(i, Index)}
            is_steady = self._moving.isdisjoint(places[index] for index in free_indices(size))
            return substitute(size, places) if is_steady else None
        if not isinstance(node, Op):
            return None
        operands = node.operands[1:] if node.name == "select" else node.operands
        sizes = [self._sizes[operand] for operand in operands if operand in self._sizes]
        others = [operand for operand in operands if operand not in self._sizes]
        if not sizes:
            return None
        if node.name in ("negate", "abs", "floor") or (node.name == "fmod" and operands[0] in self._sizes):
            return sizes[0]
        if node.name in ("+", "-", "min", "max", "select"):
            return self._joined(node, sizes, others)
        if node.name in ("*", "/") and others and others[0] not in self._moving:
            is_multiple = node.name == "*" or others[0] is operands[1]
            return op(node.name, sizes[0], abs(others[0])) if is_multiple else None
        return None

    def _joined(self, node: Op, sizes: list[Term], others: list[Term]) -> Term | None:
        if not others:
            return _largest(sizes)
        (other,), (size,) = others, sizes
        if _is_nudge(other) or (isinstance(other, Read) and other.buffer in self._curves):
            return None
        if other in self._moving:  # only as the time since an event, whose own time the model has kept
            return size if node.name == "-" and TIME in node.operands else None
        return size + abs(other) if node.name in ("+", "-") else size


def _largest(sizes: list[Term]) -> Term:
    largest, *rest = dict.fromkeys(sizes)
    for size in rest:
        largest = maximum(largest, size)
    return largest


def _is_nudge(amount: Term) -> bool:
    if isinstance(amount, Const):
        return 0 < abs(amount.value) < _NUDGE
    return isinstance(amount, Op) and amount.name == "*" and _is_nudge(amount.operands[0])


def _is_tolerant(side: Term) -> bool:
    return isinstance(side, Op) and side.name in ("+", "-") and any(map(_is_nudge, side.operands))
