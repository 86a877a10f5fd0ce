"""Finding the loops whose passes can run side by side, a strip of neighbouring cells at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from stockflow.program.iteration import Carried
from stockflow.program.statements import Loop, Statement, Store
from stockflow.program.tables import Entry
from stockflow.program.terms import Const, Extent, Fold, Index, Invoke, Position, Read, Term, postorder


@dataclass
class Strip:
    """Nested loops taken as one. Each pass writes the next cell of an array, and depends on no other pass."""

    indices: tuple[Index, ...]
    stores: list[Store]
    common: list[Term]  # the terms that are the same in every pass
    leaves: dict[Term, list[Read | Position]]  # for each target: the cells and positions that its value differs by

    @property
    def length(self) -> int | Extent:
        sizes = [index.size for index in self.indices]
        return sizes[0] if len(sizes) == 1 else math.prod(cast(list[int], sizes))


def as_strip(index: Index, body: Sequence[Statement]) -> Strip | None:
    """A loop and all those inside it as one strip, if they can be."""
    indices: tuple[Index, ...] = (index,)
    while len(body) == 1 and isinstance(inner := body[0], Loop):
        indices, body = (*indices, inner.index), inner.body
    stores = [statement for statement in body if isinstance(statement, Store)]
    if len(stores) < len(body) or (len(indices) > 1 and any(isinstance(i.size, Extent) for i in indices)):
        return None
    strip = Strip(indices, stores, [], {})
    return strip if all(_admit(store, strip) for store in stores) else None


def _admit(store: Store, strip: Strip) -> bool:
    """Sort the terms of one store into the strip's lists, or say that they do not fit."""
    target, varying = store.target, set[Term]()
    for node in (*postorder(target), *postorder(store.value)):
        is_own = isinstance(node, Carried) or (isinstance(node, Position) and node.index in strip.indices)
        if is_own or not varying.isdisjoint(node.operands):
            varying.add(node)
        if isinstance(node, Invoke | Entry) or (isinstance(node, Read) and _crosses_passes(node, strip)):
            return False
    if not _is_consecutive(target, strip.indices, varying) or target.operands[-1] is not strip.indices[-1]:
        return False
    leaves = strip.leaves[target] = []
    pending, seen = [store.value], set[Term]()
    while pending:
        if (node := pending.pop()) in seen or isinstance(node, Const):
            continue
        seen.add(node)
        if node not in varying:
            strip.common.append(node)
        elif isinstance(node, Read | Position | Fold):
            if isinstance(node, Fold) or not _is_consecutive(node, strip.indices, varying):
                return False
            leaves.append(node)
        else:
            pending += node.operands
    return True


def _crosses_passes(read: Read, strip: Strip) -> bool:
    """Whether it may be a cell that another pass writes."""
    targets = (store.target for store in strip.stores)
    return any(read.buffer is target.buffer and read.operands != target.operands for target in targets)


def _is_consecutive(leaf: Read | Position, indices: tuple[Index, ...], varying: set[Term]) -> bool:
    """Whether each pass takes the cell or the number after that of the pass before."""
    count = len(indices)
    if isinstance(leaf, Position):
        return count == 1
    if len(leaf.operands) < count or not varying.isdisjoint(leaf.operands[:-count]):
        return False
    if count == 1:
        return isinstance(last := leaf.operands[-1], Position) and last.index is indices[0]
    return leaf.operands[-count:] == indices and leaf.buffer.shape[-count:] == tuple(i.size for i in indices)
