"""The statements that take a note of a failed search."""

from __future__ import annotations

from collections.abc import Collection

from stockflow.network.equations import Equation, Network
from stockflow.program.clock import ON_GRID
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import term


def note_taking(network: Network, staged: Collection[Equation] | None, is_fixed_step: bool) -> list[Statement]:
    """For the end of an evaluation. An adaptive solver's trials do not count, since it may reject them."""
    between = {equation.target.buffer for equation in staged or ()} if network.notes and is_fixed_step else set()
    return [
        If(
            ~note.is_taken & (term(1) if note.solution in between else ON_GRID) & note.test,
            [*(Store(cell, value) for cell, value in note.stores), Store(note.is_taken, term(1))],
        )
        for note in network.notes
    ]
