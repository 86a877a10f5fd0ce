"""The statements that take a note of a failed search."""

from __future__ import annotations

import math
from collections.abc import Collection

from stockflow.network.equations import Equation, Network
from stockflow.program.clock import ON_GRID
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import equal, term


def note_taking(network: Network, staged: Collection[Equation] | None, is_fixed_step: bool) -> list[Statement]:
    """For the end of an evaluation. An adaptive solver may reject a trial, so a note of one can be overwritten."""
    between = {equation.target.buffer for equation in staged or ()} if network.notes else set()
    is_final = term(1) if is_fixed_step else ON_GRID
    statements: list[Statement] = []
    for note in network.notes:
        is_fresh = term(1) if note.solution in between else ON_GRID
        writing = [*(Store(cell, value) for cell, value in note.stores), Store(note.is_taken, is_final)]
        is_worth_it = is_final | equal(note.time, -math.inf) | ~note.is_blank
        statements.append(If(~note.is_taken & is_fresh & note.test, [If(is_worth_it, writing)]))
    return statements
