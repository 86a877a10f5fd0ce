"""Finding a root with no branch and no early exit: a recurrence of a fixed length."""

from __future__ import annotations

from collections.abc import Callable

from stockflow.network.equations import Implicit
from stockflow.network.site import Site
from stockflow.program.terms import Index, Role, Term, Value, free_indices, op, select, term

_HALVINGS = 60


def bisect(
    site: Site,
    start: Value,
    end: Value,
    is_short: Callable[[Term], Term],
    *,
    residual: Callable[[Term], Term],
    is_close: Callable[[Term], Term] = lambda _: term(0),
    held: bool = False,
) -> Term:
    """The point between `start` and `end` up to which `is_short` holds, or the first one tried that `is_close`.

    The search is repeated only along the indices that `is_short` depends on. `residual` is a smooth function that
    is 0 at that point, and gives the point its derivative.
    """
    halving, width = Index(_HALVINGS), op("-", end, start)
    trials = site.over((*free_indices(is_short(width)), halving))
    reached = trials.cell(Role.COMPUTED, "bisection")
    before = select(halving > 0, reached.at(halving - 1), start)
    trial = before + width * 0.5 ** (halving + 1)
    moves = ~is_close(before) & (is_short(trial) | is_close(trial))
    trials.define(reached, select(moves, trial, before), held=held)
    found = reached.at(_HALVINGS - 1)
    site.network.opaque.add(found.buffer)
    site.network.implicit.append(Implicit(found, residual(found)))
    return found
