"""The statements that take a note of a failed search."""

from __future__ import annotations

import math
from collections.abc import Collection

from stockflow.network.equations import EVENT, Equation, Network, Note
from stockflow.program.clock import ON_GRID
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import Term, equal, term


def note_taking(network: Network, staged: Collection[Equation] | None, is_fixed_step: bool) -> list[Statement]:
    """For the end of an evaluation. An adaptive solver may reject a trial, so a note of one can be overwritten."""
    between = {equation.target.buffer for equation in staged or ()} if network.notes else set()
    is_final = term(1) if is_fixed_step else ON_GRID
    statements: list[Statement] = []
    for note in network.notes:
        is_fresh = term(1) if note.solution in between else ON_GRID
        is_worth_it = is_final | equal(note.time, -math.inf) | ~note.is_blank
        statements.append(If(~note.is_taken & is_fresh & note.test, [If(is_worth_it, _writing(note, is_final))]))
    return statements


def notes_of_events(network: Network) -> list[Statement]:
    """For just before an event fires, which may be between grid points."""
    own = (note for note in network.notes if note.solution.name.startswith(EVENT))
    return [If(~note.is_taken & note.test, _writing(note, term(1))) for note in own]


def _writing(note: Note, is_final: Term) -> list[Statement]:
    return [*(Store(cell, value) for cell, value in note.stores), Store(note.is_taken, is_final)]
