"""Link scores by Loops That Matter (Schoenberg, Davidsen and Eberlein 2020; Schoenberg, Hayward and Eberlein 2023).

Over one step, the score of x on z is the change that x alone would have made in z, over the size of the whole
change in z, signed by whether the two move together. For a stock, z is its net flow: that is the 2023 correction.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator

import networkx as nx
import numpy as np

from stockflow import limits
from stockflow.analysis.feedback.graphs import bypass, connect, partitions
from stockflow.analysis.feedback.perturbation import Evaluator, Table
from stockflow.analysis.feedback.recording import Recording
from stockflow.analysis.feedback.relations import Relation, relations_of
from stockflow.errors import StockflowError
from stockflow.program.terms import Buffer, Role
from stockflow.structure.modules import Variable

_ROUNDING = 1e-13  # a relative change this small is taken as none
_SCORES_KEPT = limits.Limit("link scores", 200_000_000)


def link_scores(recording: Recording, progress: Callable[[float], object]) -> nx.DiGraph[int]:
    """The links that may lie on loops, between cells of the state. Each has a `value`: its score at every step.

    Each node has its `variable`, and its `place` among that variable's elements.
    """
    compiled = recording.compiled
    graph: nx.DiGraph[int] = nx.DiGraph()
    relations, count = list(_on_loops(relations_of(compiled.program, compiled.label))), 0
    buffers: dict[int, Buffer] = {}
    with np.errstate(all="ignore"):
        for done, (relation, sources) in enumerate(relations, 1):
            evaluator = Evaluator(relation, compiled.layout, recording.before)
            buffers |= dict.fromkeys(evaluator.targets.tolist(), relation.target.buffer)
            whole = np.abs(_change(evaluator.result, evaluator.at(recording.after)))
            for input in evaluator.inputs(sources, reachable_only=True):
                _require_room(count := count + len(input.rows) * len(recording.steps), compiled.label)
                before, after = recording.before[input.cells], recording.after[input.cells]
                alone = _change(evaluator.result[input.rows], evaluator.with_changed(input, after))
                scores = alone / whole[input.rows] * np.sign(_change(before, after))
                scores[~np.isfinite(scores)] = 0
                for source, target, score in zip(
                    input.cells.tolist(), evaluator.targets[input.rows].tolist(), scores, strict=True
                ):
                    connect(graph, source, target, score, relation.lags, operator.add)
            progress(done / len(relations))
        graph.remove_nodes_from([cell for cell in graph if cell not in buffers])
        shown = {buffer: v for v, buffer in compiled.network.values.items() if v.connected_to is None}
        _bypass_hidden(graph, buffers, shown)
    for cell, node in graph.nodes(data=True):
        node.update(variable=shown[buffers[cell]], place=cell - compiled.layout.offsets[buffers[cell]])
    return graph


def _on_loops(relations: list[Relation]) -> Iterator[tuple[Relation, set[Buffer]]]:
    """Each relation that lies on a loop, with the buffers that it shares loops with."""
    graph: nx.DiGraph[Buffer] = nx.DiGraph()
    graph.add_edges_from((source, relation.target.buffer) for relation in relations for source in relation.sources)
    group_of = {buffer: group for group in partitions(graph) for buffer in group}
    return ((r, group_of[r.target.buffer]) for r in relations if r.target.buffer in group_of)


def _bypass_hidden(graph: nx.DiGraph[int], buffers: dict[int, Buffer], shown: dict[Buffer, Variable]) -> None:
    """Paths through parts of one equation add up. Of those through a smooth or a delay, the strongest counts."""
    hidden = [cell for cell in graph if buffers[cell] not in shown]
    bypass(graph, [cell for cell in hidden if buffers[cell].role is Role.COMPUTED], operator.mul, operator.add)
    bypass(graph, [cell for cell in hidden if cell in graph], operator.mul, _stronger)


def _stronger(first: Table, second: Table) -> Table:
    return np.where(np.abs(first) >= np.abs(second), first, second)


def _change(before: Table, after: Table) -> Table:
    change = after - before
    return np.where(np.abs(change) > _ROUNDING * np.abs(before), change, 0)


def _require_room(count: int, label: str) -> None:
    try:
        _SCORES_KEPT.enforce(count, f"{label}: the loop analysis")
    except StockflowError as error:
        raise StockflowError(f"{error}. Score fewer steps with samples=") from None
