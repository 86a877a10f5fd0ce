"""Names and phrases as a STELLA file needs them, where the name of every builtin is reserved."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.expand.library import BUILTINS
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.notation import Notation, Phrase

STELLA = Notation(BUILTINS)
identifier = STELLA.identifier


def phrase(node: Expression, operands: Sequence[Phrase]) -> Phrase:
    """One node of equation text, given the phrases for its children."""
    return internal.phrase(node, STELLA, dict(zip(internal.children(node), operands, strict=True)))
