"""Keeping only some of a model's variables, and dropping all that they do not need.

A variable stays or goes whole, with its builtins' hidden state and its warnings. No name changes, so neither does any
random draw. Stop conditions and events stay, with all that they read and set.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import NamedTuple

from stockflow.network.equations import TRACED, Equation, Network
from stockflow.network.ordering import reachable
from stockflow.network.site import Site
from stockflow.program.terms import Buffer, Read, Role, Term, postorder, term
from stockflow.structure.modules import Variable

Position = tuple[int, ...]
_Part = Variable | Buffer  # a variable with all its buffers, or a buffer that belongs to none


class Selection(NamedTuple):
    """The variables, or elements of them, that a run keeps."""

    wanted: tuple[tuple[Variable, Position | None], ...]
    skips: bool = True  # whether to skip what they do not need

    @property
    def key(self) -> Hashable:
        """For a cache. Variables cannot be compared, as `==` makes an equation of them."""
        return tuple([(id(variable), position) for variable, position in self.wanted]), self.skips


def prune(network: Network, selection: Selection, stopping: Term) -> None:
    """Data stays, so that a skipped variable can still be given numbers."""
    if not selection.skips:
        return
    roots: list[_Part] = [variable for variable, _ in selection.wanted]
    roots += [b for b in network.buffers if b.owner is None and not b.name.startswith(TRACED)]
    roots += _parts_read([stopping, *_always_wanted(network)])
    needed = set(reachable(_needs(network), roots))
    dropped = {b for b in network.buffers if b.role is not Role.INPUT and _part(b) not in needed}
    names = {variable.full_name for variable, buffer in network.values.items() if buffer in dropped}
    network.skipped = {buffer.name for buffer in dropped}

    for buffer in dropped.intersection(network.inputs.values()):  # a stock's initial value lies in its level
        buffer.role = Role.INPUT
    network.buffers = [buffer for buffer in network.buffers if buffer not in dropped or buffer.role is Role.INPUT]
    for equations in (network.formulas, network.starts, network.rates, network.updates, network.recordings):
        equations[:] = [equation for equation in equations if equation.target.buffer not in dropped]
    network.extents = [extent for extent in network.extents if extent.need not in dropped]
    network.non_negative = {buffer: mask for buffer, mask in network.non_negative.items() if buffer not in dropped}
    network.implicit = [each for each in network.implicit if each.solution.buffer not in dropped]
    network.sought = [each for each in network.sought if each.solution.buffer not in dropped]
    network.pasts = [each for each in network.pasts if each.tape.buffer not in dropped]
    network.checks = [check for check in network.checks if check.owner is None or check.owner in needed]
    network.cautions = {finding: None for finding in network.cautions if finding.variable not in names}
    network.values = {variable: buffer for variable, buffer in network.values.items() if buffer not in dropped}
    network.outputs = dict(network.values)
    if (past := network.past) is not None:
        past.tracks = [track for track in past.tracks if track.target.buffer not in dropped]
        past.durations = [cell for cell in past.durations if cell.buffer not in dropped]
        past.waits = [cell for cell in past.waits if cell.buffer not in dropped]
        network.past = past if past.tracks else None


def show_only(network: Network, selection: Selection) -> None:
    """What is computed but not shown is still watched for NaN, and still saved if a warning depends on it."""
    computed = network.outputs
    network.outputs = {variable: computed[variable] for variable, at in selection.wanted if at is None}
    for variable, at in selection.wanted:
        if at is not None:
            cell = computed[variable][tuple(map(term, at))]
            network.elements[variable, at] = Site(network, ":element", None).formula(cell).buffer
    network.unshown = {variable: buffer for variable, buffer in computed.items() if variable not in network.outputs}
    network.logged = _read_by_checks(network, set(computed.values()))


def _read_by_checks(network: Network, named: Collection[Buffer]) -> list[Buffer]:
    """Checks read saved rows, and work out hidden formulas from them."""
    sources: dict[Buffer, list[Buffer]] = defaultdict(list)
    for formula in network.formulas if network.checks else ():
        if formula.target.buffer not in named:
            sources[formula.target.buffer] += [read.buffer for read, _ in formula.reads]
    read = _buffers_read(value for check in network.checks for value in (check.fails, *check.numbers.values()))
    return [buffer for buffer in reachable(sources, dict.fromkeys(read)) if buffer in named]


def _needs(network: Network) -> dict[_Part, list[_Part]]:
    needs: dict[_Part, list[_Part]] = defaultdict(list)
    for equation in network.equations:
        needs[_part(equation.target.buffer)] += _parts_used(equation)
    for buffer in network.buffers:
        needs[_part(buffer)] += [_part(extent.need) for extent in buffer.extents]
    for check in network.checks:
        if check.owner is not None:
            needs[check.owner] += _parts_read([check.fails, *check.numbers.values()])
    return needs


def _always_wanted(network: Network) -> Iterator[Term]:
    for event in network.events:
        yield from (event.due, event.time, event.is_runaway)
        yield from (jump.target for jump in event.sets + event.rearms)
    for check in network.checks:
        if check.owner is None:
            yield from (check.fails, *check.numbers.values())


def _parts_used(equation: Equation) -> list[_Part]:
    read = [read.buffer for read, _ in equation.reads]
    read += _buffers_read([*equation.target.operands, *([] if equation.initial is None else [equation.initial])])
    return [_user(buffer) for buffer in read]


def _parts_read(values: Iterable[Term]) -> list[_Part]:
    return [_user(buffer) for buffer in _buffers_read(values)]


def _buffers_read(values: Iterable[Term]) -> list[Buffer]:
    return [node.buffer for value in values for node in postorder(value) if isinstance(node, Read)]


def _user(buffer: Buffer) -> _Part:
    """Data needs nothing, and a table may be shared with a variable that has no other bearing."""
    return buffer if buffer.role is Role.INPUT else _part(buffer)


def _part(buffer: Buffer) -> _Part:
    return buffer if buffer.owner is None else buffer.owner
