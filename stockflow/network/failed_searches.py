"""Noting the first time that a search finds nothing and an equation goes on to use its result.

The program takes the note itself, since the step may not be saved, and a run gives the warning afterwards.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import reduce

from stockflow.network.equations import Check, Element, Equation, Network, Note, Sought
from stockflow.network.ordering import reachable
from stockflow.network.site import Site
from stockflow.program.arithmetic import is_nan
from stockflow.program.clock import HALT, STEP, TIME
from stockflow.program.iteration import Carried
from stockflow.program.terms import (
    Buffer,
    Fold,
    Index,
    Op,
    Read,
    Role,
    Term,
    equal,
    floor,
    free_indices,
    maximum,
    minimum,
    op,
    postorder,
    select,
    substitute,
    term,
)

_SOUND = term(0)
_GIVES_NAN = " gives NaN: "
_VALUES = "its function is {at_low:g} at {low:g} and {at_high:g} at {high:g}"


def note_failures(network: Network) -> None:
    uses = {sought: _Uses(network, sought.solution).failed() for sought in network.sought}
    notes = {sought: _note(network, sought, failed) for sought, failed in uses.items() if failed is not _SOUND}
    network.notes = [note for note, _, _ in notes.values()]
    # One failure spreads its NaN to other searches, which then need no warning of their own.
    causes = (select(note.is_taken & ~_is_blank(numbers), note.time, math.inf) for note, numbers, _ in notes.values())
    first_cause = reduce(minimum, causes, term(math.inf))
    for sought, (note, numbers, element) in notes.items():
        is_news = note.is_taken & ~(_is_blank(numbers) & (note.time >= first_cause))
        for holds, cause in _causes(sought.goal, **numbers):
            message = f"sf.{sought.goal}{_GIVES_NAN}{cause}"
            network.checks.append(check := Check(note.solution.owner, (), is_news & holds, message, numbers))
            check.noted_element, check.subject = element, sought.subject


def is_of_search(message: str) -> bool:
    """Whether it is the message of one of these checks."""
    return _GIVES_NAN in message


def notes_behind(network: Network, buffers: Iterable[Buffer]) -> list[Note]:
    """Those of the searches that act on these buffers, or on a stop condition."""
    if not network.notes:
        return []
    causes: dict[Buffer, list[Buffer]] = defaultdict(list)
    for equation in network.equations:
        causes[equation.target.buffer] += [read.buffer for read, _ in equation.reads]
    behind = set(reachable(causes, [*buffers, HALT.buffer]))
    return [note for note in network.notes if note.solution in behind]


def _note(network: Network, sought: Sought, failed: Term) -> tuple[Note, dict[str, Term], Element]:
    """With the cells in which it keeps the search's numbers and its element."""
    solution = sought.solution
    site = Site(network, solution.buffer.name, solution.buffer.owner)
    places, rest = {}, failed - 1
    for index, size in reversed(_axes(solution)):
        places[index], rest = op("fmod", rest, size), floor(rest / size)
    stores: list[tuple[Read, Term]] = []

    def noted(value: Term) -> Read:
        stores.append((cell := site.cell(Role.CLOCK, "note"), substitute(value, places)))
        return cell

    time = noted(TIME)
    time.buffer.data = -math.inf
    numbers: dict[str, Term] = {"time": time} | {name: noted(value) for name, value in sought.numbers.items()}
    element = tuple((dim, noted(place)) for dim, place in sought.element)
    is_blank, is_taken = substitute(_is_blank(sought.numbers), places), site.cell(Role.CLOCK, "failed")
    return Note(solution.buffer, failed, is_blank, stores, time, is_taken), numbers, element


def _is_blank(numbers: dict[str, Term]) -> Term:
    return is_nan(numbers["at_low"]) & is_nan(numbers["at_high"])


def _causes(goal: str, time: Term, low: Term, high: Term, at_low: Term, at_high: Term) -> list[tuple[Term, str]]:
    is_bounded = (abs(low) < math.inf) & (abs(high) < math.inf)
    unbounded = ~is_bounded, "its bounds must be finite, but are {low:g} and {high:g}"
    if goal != "root":
        return [unbounded, (is_bounded, f"{_VALUES}, and is finite nowhere that it was tried between them")]
    is_defined = is_bounded & ~is_nan(at_low) & ~is_nan(at_high)
    is_alike = equal(at_low > 0, at_high > 0)
    return [
        unbounded,
        (
            is_defined & is_alike,
            f"{_VALUES}, so there is no sign change. Choose bounds that have one root between them",
        ),
        (is_defined & ~is_alike, f"{_VALUES}, but changes sign only at a pole or where it is NaN. Narrow the bounds"),
        (is_bounded & ~is_defined, f"{_VALUES}, and no sign change was found where it is a number. Check its inputs"),
    ]


def _axes(solution: Read) -> list[tuple[Index, int]]:
    return [(at, at.size) for at in solution.operands if isinstance(at, Index) and isinstance(at.size, int)]


class _Uses:
    """Follows a result through the hidden formulas of its variable. Both branches of an IF are computed, so only
    the one that is kept counts. A test for NaN, as in `x != x`, deals with the failure."""

    def __init__(self, network: Network, solution: Read) -> None:
        self._network, self._solution = network, solution
        own = [each for each in network.equations if each.target.buffer.owner is solution.buffer.owner]
        self._equations = list(dict.fromkeys([*own, *network.jumps]))
        writers: dict[Buffer, list[Equation]] = defaultdict(list)
        for equation in own:
            writers[equation.target.buffer].append(equation)
        read = {read.buffer for equation in self._equations for read, _ in equation.reads}
        hidden = read.difference(network.values.values(), (event.due.buffer for event in network.events))
        self._passing = {
            buffer: formulas[0]
            for buffer, formulas in writers.items()
            if buffer in hidden and buffer.role is Role.COMPUTED and len(formulas) == 1
        }
        self._known: dict[Buffer, Term] = {}

    def failed(self) -> Term:
        """The number, from 1, of an element that failed and is used, or else 0."""
        starts, uses = set(self._network.starts), []
        for equation in self._equations:
            if equation.target.buffer not in self._passing:
                uses.append((equation.value, equal(STEP, 0) if equation in starts else term(1)))
            if equation.initial is not None:
                uses.append((equation.initial, equal(STEP, 0)))
        found = []
        for value, is_due in uses:
            if (failed := self._of(value)) is not _SOUND:
                found.append(
                    select(is_due, reduce(lambda inner, at: Fold("max", at, inner), free_indices(failed), failed), 0)
                )
        return reduce(maximum, found) if found else _SOUND

    def _of(self, value: Term) -> Term:
        failed: dict[Term, Term] = {}
        in_loop: set[Term] = set()
        for node in postorder(value):
            if isinstance(node, Carried) or not in_loop.isdisjoint(node.operands):
                in_loop.add(node)
            parts = [failed[operand] for operand in node.operands]
            if isinstance(node, Read) and node not in in_loop:
                parts.append(self._of_read(node))
            elif isinstance(node, Op) and node.name in ("==", "!=") and node.operands[0] is node.operands[1]:
                parts = []
            elif isinstance(node, Op) and node.name == "select" and node.operands[0] not in in_loop:
                parts[1:] = [] if parts[1] is parts[2] is _SOUND else [select(node.operands[0], *parts[1:])]
            elif isinstance(node, Fold) and parts[0] is not _SOUND:
                parts = [Fold("max", node.index, parts[0])]
            parts = [part for part in dict.fromkeys(parts) if part is not _SOUND]
            failed[node] = reduce(maximum, parts) if parts else _SOUND
        return failed[value]

    def _of_read(self, read: Read) -> Term:
        if read.buffer is self._solution.buffer:
            number = term(0)
            for (_, size), place in zip(_axes(self._solution), read.operands, strict=False):
                number = number * size + place
            return select(is_nan(read), number + 1, 0)
        if (formula := self._passing.get(read.buffer)) is None:
            return _SOUND
        if read.buffer not in self._known:
            self._known[read.buffer] = _SOUND  # for a formula that reads its own earlier elements
            self._known[read.buffer] = self._of(formula.value)
        pairs = zip(formula.target.operands, read.operands, strict=True)
        return substitute(self._known[read.buffer], {own: at for own, at in pairs if isinstance(own, Index)})
