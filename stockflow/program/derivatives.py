"""Exact derivatives, as a rewriting of terms (forward mode).

A term's *tangent* is how fast it changes while what it reads changes at given speeds. The tangent is a term too, so
every back end runs it and it can be differentiated again. A jump, as of a comparison or `floor`, adds nothing.
On the kink of `min`, `max` or `abs`, the slope is that of the side toward which the tangents point.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce

from stockflow.program.arithmetic import exp, is_nan, log
from stockflow.program.iteration import Outcome, Solved, replaced
from stockflow.program.operations import FOLD_STARTS, TESTS
from stockflow.program.terms import (
    Buffer,
    Const,
    Fold,
    IfReady,
    Index,
    Invoke,
    Op,
    Read,
    Term,
    Value,
    equal,
    floor,
    maximum,
    op,
    select,
    term,
)
from stockflow.structure.traversal import children_first

ZERO = term(0)

_STEPWISE = frozenset({*TESTS, "number", "floor", "hash"})
_RELATIVE_STEP = 6e-6  # the cube root of a double's precision, which suits central differences
_USABLE = 1e300  # a Python function that raises gives a number beyond this


def derivative(root: Term, of: Callable[[Term], Term | None]) -> Term:
    """The tangent of `root`. It is `ZERO` itself if nothing that moves can reach it.

    `of` gives the tangent of any node that it chooses, and None for the rest. A read for which it gives None is fixed.
    """
    tangents: dict[Term, Term] = {}

    def moving_operands(node: Term) -> Sequence[Term]:
        if (given := of(node)) is not None:
            tangents[node] = ZERO if _is(given, 0) else given
            return ()
        if type(node) is Op:
            return () if node.name in _STEPWISE else node.operands
        return () if type(node) is Read or type(node) is Outcome else node.operands

    for node in children_first(root, moving_operands):
        if node not in tangents:
            moves = (
                []
                if type(node) is Read or type(node) is Outcome
                else [tangents.get(operand, ZERO) for operand in node.operands]
            )
            tangents[node] = _tangent(node, moves) if any(move is not ZERO for move in moves) else ZERO
    return tangents[root]


def smooth_reads(root: Term) -> set[Buffer]:
    """The buffers whose tangents the tangent of `root` would read."""
    found = set[Buffer]()
    derivative(root, lambda node: found.add(node.buffer) if type(node) is Read else None)
    return found


def implicit_derivative(residual: Term, solution: Read, of: Callable[[Term], Term | None]) -> Term:
    """The tangent of a solution that moves so as to keep `residual` at 0. Any read of its buffer stands for it."""

    def is_solution(node: Term) -> bool:
        return type(node) is Read and node.buffer is solution.buffer

    pushed = derivative(residual, lambda node: ZERO if is_solution(node) else of(node))
    if pushed is ZERO:
        return ZERO
    return _scaled(-1 / derivative(residual, lambda node: term(1) if is_solution(node) else None), pushed)


def _tangent(node: Term, moves: list[Term]) -> Term:
    if isinstance(node, Fold):
        return _of_fold(node, moves[0])
    if isinstance(node, Solved):
        found, residual = node.operands
        slope = derivative(residual, lambda part: term(1) if part is found else None)
        return replaced(_scaled(-1 / slope, moves[1]), found, node)
    if isinstance(node, IfReady):
        return moves[0]
    if isinstance(node, Invoke):
        return moves[-1] if node.is_check else _chained(node, moves, [None] * len(moves))
    assert isinstance(node, Op)
    if node.name in _STEPWISE:
        return ZERO
    if node.name in _RULES:
        return _RULES[node.name](node, *node.operands, *moves)
    return _chained(node, moves, _PARTIALS[node.name](node, *node.operands))


def _chained(node: Term, moves: Sequence[Term], partials: Sequence[Value | None]) -> Term:
    parts = (
        _scaled(_differenced(node, place) if partial is None else term(partial), move)
        for place, (partial, move) in enumerate(zip(partials, moves, strict=True))
        if move is not ZERO
    )
    return reduce(_sum, parts, ZERO)


def _is(value: Term, number: float) -> bool:
    return type(value) is Const and value.value == number


def _sum(a: Term, b: Term) -> Term:
    return b if a is ZERO else a if b is ZERO else a + b


def _difference(a: Term, b: Term) -> Term:
    return a if b is ZERO else -b if a is ZERO else a - b


def _product(a: Term, b: Term) -> Term:
    return ZERO if _is(a, 0) or _is(b, 0) else b * a if type(a) is Const else a * b


def _scaled(a: Term, b: Term) -> Term:
    """A product in which 0 wins over infinity: what does not move has no effect, however steep the slope."""
    is_plain = any(type(factor) is Const and math.isfinite(factor.value) for factor in (a, b))
    return _product(a, b) if is_plain else op("scale", a, b)


def _of_extreme(node: Op, a: Term, b: Term, da: Term, db: Term) -> Term:
    return select(equal(a, b), op(node.name, da, db), select(a < b if node.name == "min" else a > b, da, db))


def _of_fold(fold: Fold, move: Term) -> Term:
    index, (body,) = fold.index, fold.operands
    if fold.name == "+":
        return Fold("+", index, move)
    if fold.name == "*":  # dividing the product by each factor would fail at a factor of 0
        is_chosen = equal(index, chosen := Index(index.size))
        others = Fold("*", index, select(is_chosen, 1, body))
        return Fold("+", chosen, _scaled(others, Fold("+", index, select(is_chosen, move, 0))))
    among_ties = Fold(fold.name, index, select(equal(body, fold), move, FOLD_STARTS[fold.name]))
    return select(is_nan(fold), fold, among_ties)  # naming the fold first also keeps it out of the second loop


def _differenced(node: Term, place: int) -> Term:
    """A partial derivative that has no closed form. At the edge of a function's domain it is taken from inside."""
    x = node.operands[place]

    def rise_and_run(step: Term) -> tuple[Term, Term]:
        ends = []
        for moved in (x + step, x - step):
            value = node.rebuilt((*node.operands[:place], moved, *node.operands[place + 1 :]))
            is_usable = abs(value) < _USABLE
            ends.append((select(is_usable, value, node), select(is_usable, moved, x)))
        return ends[0][0] - ends[1][0], ends[0][1] - ends[1][1]

    rise, run = rise_and_run(_RELATIVE_STEP * abs(x))
    wide_rise, wide_run = rise_and_run(_RELATIVE_STEP * maximum(abs(x), 1e-2))
    # Near 0, a step in proportion to x is lost to rounding.
    return select(abs(rise) > 1e-8 * abs(node), rise / run, wide_rise / wide_run)


def _gamma_density(shape: Term, x: Term) -> Term:
    return exp(_scaled(shape - 1, log(x)) - x - op("gammaln", shape))


def _beta_density(a: Term, b: Term, x: Term) -> Term:
    log_beta = op("gammaln", a) + op("gammaln", b) - op("gammaln", a + b)
    return exp(_scaled(a - 1, log(x)) + _scaled(b - 1, op("log1p", -x)) - log_beta)


def _normal_density(x: Term) -> Term:
    return exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def _psi(x: Term) -> Term:
    return op("psi", x)


# Each takes the result, the operands and their tangents, and gives the result's tangent.
_RULES: dict[str, Callable[..., Term]] = {
    "+": lambda y, a, b, da, db: _sum(da, db),
    "-": lambda y, a, b, da, db: _difference(da, db),
    "negate": lambda y, x, dx: -dx,
    "*": lambda y, a, b, da, db: _sum(_product(da, b), _product(a, db)),
    "scale": lambda y, a, b, da, db: _sum(_scaled(da, b), _scaled(a, db)),
    "/": lambda y, a, b, da, db: _scaled(1 / b, _difference(da, _product(y, db))),
    "abs": lambda y, x, dx: select(equal(x, 0), abs(dx), select(x < 0, -dx, dx)),
    "min": _of_extreme,
    "max": _of_extreme,
    "select": lambda y, test, a, b, _, da, db: ZERO if da is db is ZERO else select(test, da, db),
}

# Each takes the result and the operands, and gives the slope along each operand, or None if it has no closed form.
_PARTIALS: dict[str, Callable[..., Sequence[Value | None]]] = {
    "sqrt": lambda y, x: [0.5 / y],
    "pow": lambda y, x, power: [_scaled(power, x ** (power - 1)), _scaled(y, log(x))],
    "fmod": lambda y, a, b: [1, -floor((a - y) / b + 0.5)],
    "exp": lambda y, x: [y],
    "expm1": lambda y, x: [exp(x)],
    "log": lambda y, x: [1 / x],
    "log10": lambda y, x: [1 / (x * math.log(10))],
    "log1p": lambda y, x: [1 / (1 + x)],
    "sin": lambda y, x: [op("cos", x)],
    "cos": lambda y, x: [-op("sin", x)],
    "tan": lambda y, x: [1 + y * y],
    "sinh": lambda y, x: [op("cosh", x)],
    "cosh": lambda y, x: [op("sinh", x)],
    "tanh": lambda y, x: [1 / op("cosh", x) ** 2],
    "asin": lambda y, x: [1 / op("sqrt", (1 - x) * (1 + x))],
    "acos": lambda y, x: [-1 / op("sqrt", (1 - x) * (1 + x))],
    "atan": lambda y, x: [1 / (1 + x * x)],
    "atan2": lambda y, a, b: [b / (a * a + b * b), -a / (a * a + b * b)],
    "gamma": lambda y, x: [y * _psi(x)],
    "gammaln": lambda y, x: [_psi(x)],
    "psi": lambda y, x: [None],
    "ndtr": lambda y, x: [_normal_density(x)],
    "ndtri": lambda y, p: [1 / _normal_density(y)],
    "gammainc": lambda y, shape, x: [None, _gamma_density(shape, x)],
    "gammaincinv": lambda y, shape, p: [None, 1 / _gamma_density(shape, y)],
    "betainc": lambda y, a, b, x: [None, None, _beta_density(a, b, x)],
    "betaincinv": lambda y, a, b, p: [None, None, 1 / _beta_density(a, b, y)],
    "pdtr": lambda y, count, mean: [0, -_gamma_density(floor(count) + 1, mean)],
    "pdtrik": lambda y, p, mean: [None, None],
    "bdtrik": lambda y, p, trials, chance: [None, None, None],
    "nbdtrik": lambda y, p, successes, chance: [None, None, None],
    "binom": lambda y, n, k: [y * (_psi(n + 1) - _psi(n - k + 1)), y * (_psi(n - k + 1) - _psi(k + 1))],
    "poch": lambda y, x, count: [y * (_psi(x + count) - _psi(x)), y * _psi(x + count)],
}
