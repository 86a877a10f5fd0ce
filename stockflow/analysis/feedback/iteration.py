"""Running the loop of a search with NumPy, for many elements and states at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stockflow.program.iteration import Iterate, Solved
from stockflow.program.terms import Term
from stockflow.structure.traversal import children_first

Values = dict[Term, Any]


@dataclass
class Iteration:
    free: Mapping[Term, frozenset[Term]]  # as `free_carried` gives it
    compute: Callable[[Term, list[Any]], Any]  # one node, from the values of its operands

    def outcomes(self, loop: Iterate, outside: Values) -> list[Any]:
        """`outside` holds at least the `inputs` of the loop."""
        outside = {node: value for node, value in outside.items() if self.free[node].isdisjoint(loop.carried)}
        carried = [self._value(start, outside) for start in loop.starts]
        while True:
            known = outside | dict(zip(loop.carried, carried, strict=True))
            if not np.any(goes_on := self._value(loop.test, known)):
                return carried
            following = (self._value(value, known) for value in loop.following)
            carried = [np.where(goes_on, *pair) for pair in zip(following, carried, strict=True)]

    def _value(self, root: Term, known: Values) -> Any:
        def needed(node: Term) -> Sequence[Term]:
            if node in known or isinstance(node, Iterate):
                return ()
            return node.operands[:1] if isinstance(node, Solved) else node.operands

        for node in children_first(root, needed):
            if node not in known:
                operands = [known[operand] for operand in needed(node)]
                known[node] = self.outcomes(node, known) if isinstance(node, Iterate) else self.compute(node, operands)
        return known[root]


def inputs(node: Term, free: Mapping[Term, frozenset[Term]]) -> Sequence[Term]:
    """A term's operands, or for a loop all the parts that have a value outside it."""
    if not isinstance(node, Iterate):
        return node.operands
    inside: Iterator[Term] = children_first(node, lambda part: part.operands if part is node or free[part] else ())
    return [part for part in inside if part is not node and not free[part]]
