"""Putting equations in an order in which each comes after those it reads.

Cycles are judged element by element. A recurrence such as `x[i] = x[i - 1] + 1` becomes a loop that runs
in the right direction; anything less regular is written out one element at a time.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import networkx as nx

from stockflow import limits
from stockflow.network.equations import Equation
from stockflow.program.terms import (
    Buffer,
    Const,
    Fold,
    IfReady,
    Index,
    Position,
    Read,
    Term,
    postorder,
    substitute,
    term,
    transform,
)
from stockflow.structure import internal


@dataclass
class Sweep:
    """Equations that share one loop over an index, because each element reads earlier ones."""

    index: Index
    descending: bool
    body: list[Step]


Step: TypeAlias = Equation | Sweep
Node = TypeVar("Node")


class CycleError(Exception):
    """Each path lists equations that form a cycle."""

    def __init__(self, paths: list[list[Equation]]) -> None:
        self.paths = paths


class Graph:
    """An edge runs from each equation to those that read what it writes. Most need no more than these two dicts."""

    def __init__(self, equations: Iterable[Equation]) -> None:
        self.succ: dict[Equation, dict[Equation, None]] = {equation: {} for equation in equations}
        self.pred: dict[Equation, dict[Equation, None]] = {equation: {} for equation in self.succ}

    def remove_nodes_from(self, equations: Iterable[Equation]) -> None:
        for equation in equations:
            for reader in self.succ.pop(equation, ()):
                del self.pred[reader][equation]
            for writer in self.pred.pop(equation, ()):
                del self.succ[writer][equation]

    def to_networkx(self) -> nx.DiGraph[Equation]:
        graph: nx.DiGraph[Equation] = nx.DiGraph()
        graph.add_nodes_from(self.succ)
        graph.add_edges_from((writer, reader) for writer, readers in self.succ.items() for reader in readers)
        return graph


def dependency_graph(equations: Sequence[Equation], swept: Collection[Index] = ()) -> Graph:
    graph = Graph(equations)
    for writer, reader, _, _ in _links(equations, swept):
        graph.succ[writer][reader] = graph.pred[reader][writer] = None
    return graph


def reachable(neighbours: Mapping[Node, Iterable[Node]], roots: Iterable[Node]) -> Iterator[Node]:
    """The roots and all that they lead to, each once."""
    found = set(stack := list(roots))
    while stack:
        yield (node := stack.pop())
        for neighbour in neighbours[node]:
            if neighbour not in found:
                found.add(neighbour)
                stack.append(neighbour)


def order(graph: Graph, swept: tuple[Index, ...] = ()) -> list[Step]:
    if len(acyclic := _depth_first(graph)) == len(graph.succ):
        return acyclic
    steps: list[Step] = []
    paths = []
    rank = {equation: number for number, equation in enumerate(graph.succ)}
    groups = nx.condensation(graph.to_networkx())
    for group in nx.topological_sort(groups):
        members = sorted(groups.nodes[group]["members"], key=rank.__getitem__)
        if len(members) == 1 and members[0] not in graph.succ[members[0]]:
            steps.append(members[0])
            continue
        try:
            steps += _order_cycle(members, swept)
        except CycleError as error:
            paths += error.paths
    if paths:
        raise CycleError(paths)
    return steps


def _depth_first(graph: Graph) -> list[Step]:
    """Each equation as soon as it can run, while what it reads is still in registers. It stops short at a cycle."""
    waiting = {equation: len(causes) for equation, causes in graph.pred.items()}
    ready = [equation for equation in reversed(waiting) if not waiting[equation]]
    steps: list[Step] = []
    while ready:
        steps.append(equation := ready.pop())
        for reader in graph.succ[equation]:
            waiting[reader] -= 1
            if not waiting[reader]:
                ready.append(reader)
    return steps


Link: TypeAlias = tuple[
    Equation, Equation, Read, IfReady | None
]  # writer, reader, the read, the `IfReady` around it, if any


def _links(equations: Sequence[Equation], swept: Collection[Index]) -> Iterator[Link]:
    writers: dict[Buffer, list[Equation]] = defaultdict(list)
    by_cell: dict[tuple[Buffer, tuple[float | None, ...]], Equation] = {}
    for equation in equations:
        writers[equation.target.buffer].append(equation)
        if equation.target.operands:
            by_cell[equation.target.buffer, _fixed(equation.target)] = equation
    for reader in equations:
        for read, optional in reader.reads:
            candidates = writers.get(read.buffer, ())
            if len(candidates) > 1 and (exact := by_cell.get((read.buffer, _fixed(read)))) is not None:
                candidates = [exact]
            for writer in candidates:
                if not read.operands or _may_meet(writer.target, read, swept):
                    yield writer, reader, read, optional


def _fixed(read: Read) -> tuple[float | None, ...]:
    return tuple([index.value if isinstance(index, Const) else None for index in read.operands])


def _may_meet(written: Read, read: Read, swept: Collection[Index]) -> bool:
    """Whether a read can land on a written cell within one pass of the enclosing sweeps."""
    for there, here in zip(written.operands, read.operands, strict=True):
        if isinstance(there, Const) and isinstance(here, Const) and there.value != here.value:
            return False
        if isinstance(here, Position) and here.offset and here.index is there and there in swept:
            return False
    return True


def _order_cycle(equations: list[Equation], swept: tuple[Index, ...]) -> list[Step]:
    """Order equations that form a cycle as whole arrays."""
    links = list(_links(equations, swept))
    for index in equations[0].loops:
        if index not in swept and (descending := _direction(index, equations, links)) is not None:
            try:
                inner = (*swept, index)
                return [Sweep(index, descending, order(dependency_graph(equations, inner), inner))]
            except CycleError:
                break  # an IF on the element may yet break the cycle
    size = sum(math.prod(_count(index) for index in _open_loops(equation, swept)) for equation in equations)
    spans_array = any(_spans(read, reader) for _, reader, read, _ in links)
    can_unroll = size <= limits.UNROLLED_EQUATIONS.most and (
        spans_array or any(_open_loops(e, swept) for e in equations)
    )
    if any(optional is not None for *_, optional in links) and (spans_array or not can_unroll):
        return order(dependency_graph(_without_cyclic_options(equations, links), swept), swept)
    if can_unroll and (unrolled := _unrolled(equations, swept)) is not None:
        return order(dependency_graph(unrolled, swept), swept)
    is_computed = any(not isinstance(at, Const | Position) for _, _, read, _ in links for at in read.operands)
    if is_computed and (owner := equations[0].target.buffer.owner) is not None:
        limits.UNROLLED_EQUATIONS.enforce(size, internal.title(owner))
    graph = dependency_graph(equations, swept).to_networkx()
    raise CycleError([[writer for writer, *_ in nx.find_cycle(graph)]])


def _direction(index: Index, equations: list[Equation], links: list[Link]) -> bool | None:
    """Whether a sweep along `index` must descend, or None if no sweep serves."""
    if not all(index in equation.target.operands for equation in equations):
        return None
    offsets = []
    for writer, _, read, _ in links:
        position = read.operands[writer.target.operands.index(index)]
        if not (isinstance(position, Position) and position.index is index):
            return None
        offsets.append(position.offset)
    return None if min(offsets) < 0 < max(offsets) else max(offsets) > 0


def _count(index: Index) -> int:
    """0 for an extent, whose length is not known yet, so that it stays a loop."""
    return index.size if isinstance(index.size, int) else 0


def _open_loops(equation: Equation, swept: Collection[Index]) -> list[Index]:
    return [index for index in equation.loops if index not in swept and _count(index)]


def _spans(read: Read, reader: Equation) -> bool:
    """Whether a read ranges over an array, as in a sum."""
    indices = (position.index for position in read.operands if isinstance(position, Position))
    return any(_count(index) and index not in reader.loops for index in indices)


def _unrolled(equations: list[Equation], swept: Collection[Index]) -> list[Equation] | None:
    """One equation to an element, with sums over the cycle's own arrays written out. None if nothing changes."""
    own = {equation.target.buffer for equation in equations}
    budget = limits.UNROLLED_EQUATIONS.most * 4

    def write_out(_: Term, node: Term) -> Term:
        nonlocal budget
        if not (isinstance(node, Fold) and _count(node.index)):
            return node
        if any(isinstance(part, Read) and part.buffer in own for part in postorder(node)):
            budget -= _count(node.index)
            return node.unrolled(_count(node.index)) if budget >= 0 else node
        return node

    pieces, changed = [], False
    for equation in equations:
        loops = _open_loops(equation, swept)
        for element in itertools.product(*(range(_count(index)) for index in loops)):
            values = dict(zip(loops, map(term, element), strict=True))
            target = equation.target.buffer[tuple(substitute(index, values) for index in equation.target.operands)]
            value = transform(substitute(equation.value, values), write_out)
            changed |= bool(loops) or value is not equation.value
            pieces.append(Equation(target, value, equation.held))
    return pieces if changed and budget >= 0 else None


def _without_cyclic_options(equations: list[Equation], links: list[Link]) -> list[Equation]:
    """Keep each read inside an `IfReady`, in order, unless it closes a cycle."""
    graph: nx.DiGraph[Equation] = nx.DiGraph()
    graph.add_nodes_from(equations)
    options: dict[tuple[Equation, IfReady], list[Equation]] = defaultdict(list)
    for writer, reader, _, optional in links:
        if optional is None:
            graph.add_edge(writer, reader)
        else:
            options[reader, optional].append(writer)
    decided: dict[Equation, dict[Term, bool]] = defaultdict(dict)
    for (reader, optional), writers in options.items():
        keep = decided[reader][optional] = not any(nx.has_path(graph, reader, writer) for writer in writers)
        if keep:
            graph.add_edges_from((writer, reader) for writer in writers)
    return [_deciding(equation, decided[equation]) for equation in equations]


def _deciding(equation: Equation, keep: dict[Term, bool]) -> Equation:
    def decide(original: Term, node: Term) -> Term:
        return node.operands[0 if keep[original] else 1] if original in keep else node

    return Equation(equation.target, transform(equation.value, decide), equation.held) if keep else equation


def equations_of(steps: Iterable[Step]) -> Iterator[Equation]:
    for step in steps:
        if isinstance(step, Sweep):
            yield from equations_of(step.body)
        else:
            yield step
