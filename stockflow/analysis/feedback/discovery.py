"""From a run to its loops and their scores."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from stockflow.analysis.feedback.graphs import all_cycles, links_of, part_of, partitions, rotated
from stockflow.analysis.feedback.link_scores import link_scores
from stockflow.analysis.feedback.loops import Loop, Loops, Partition
from stockflow.analysis.feedback.perturbation import Table
from stockflow.analysis.feedback.polarity import STATES_PROBED, Sign, loop_names, measured_links, sign_of
from stockflow.analysis.feedback.recording import Recording, record
from stockflow.analysis.feedback.strong_loops import strong_cycles
from stockflow.errors import warn
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.ensembles.running import Progress, reporter
from stockflow.simulation.run import Run
from stockflow.structure import internal
from stockflow.structure.modules import Stock, Variable

_MOST_SAMPLES, _LEAST_SAMPLES, _CELLS_RECORDED = 2_000, 50, 4_000_000
_LEAST_ENUMERATED = 2_000
_ONE_SIDED = 0.99  # the share of its score that a loop must have on one side to be named for it


class _Element(NamedTuple):
    variable: Variable
    label: str


class _Scored(NamedTuple):
    cycle: list[int]
    sign: Sign
    raw: Table
    relative: Table
    partition: int


def analyse_loops(run: Run, *, so_far: bool, most: int, samples: int | None, progress: Progress | None) -> Loops:
    """With `so_far`, up to the run's present step, and otherwise to its end. The run is left as it is."""
    most, report = positive_whole("max_loops", most), reporter(progress)
    samples = None if samples is None else positive_whole("samples", samples)
    run.require_unedited()
    if events := run.compiled.network.events:
        named = f'event "{events[0].name}"' + " or another" * (len(events) > 1)
        warn(f"{run.compiled.label}: loops that pass through {named} are not scored. Only flows and links are")
    samples = samples or int(np.clip(_CELLS_RECORDED // run.compiled.layout.size, _LEAST_SAMPLES, _MOST_SAMPLES))
    last = run.step if so_far else run.last_step
    recordings = record(run, last, samples, lambda done: report(0.1 * done))
    if not recordings:
        state = run.state[: run.compiled.layout.size].reshape(-1, 1)
        recordings = [Recording(run.compiled, [0], state, state)]
    steps = sorted(step for recording in recordings for step in recording.steps)
    links = _LinkGraph(run, recordings, steps, lambda done: report(0.1 + 0.5 * done))
    groups = sorted(partitions(links.graph), key=lambda group: (-len(group), min(group)))
    scored, described = list[_Scored](), list[Partition]()
    for done, group in enumerate(groups, 1):
        cycles, is_complete = links.cycles(group, max(most, _LEAST_ENUMERATED))
        if cycles:
            kept, coverage = links.score(cycles, most, len(described))
            scored += kept
            stocks = links.labels(filter(links.is_stock, sorted(group)))
            described.append(Partition(stocks, is_complete, len(cycles), coverage))
        report(0.6 + 0.4 * done / len(groups))
    scored.sort(key=lambda loop: (len(loop.cycle), loop.cycle))
    loops = [
        Loop(name, links.labels(loop.cycle), loop.sign, loop.partition, loop.raw, loop.relative)
        for name, loop in zip(loop_names(loop.sign for loop in scored), scored, strict=True)
    ]
    times = run.specs.time_at(np.array(steps))
    return Loops(run.model, run.specs.start, times, loops, described, links.labelled_scores())


class _LinkGraph:
    """The scored links between the elements of variables, numbered in the order of their definition."""

    def __init__(self, run: Run, recordings: list[Recording], steps: list[int], progress: Progress) -> None:
        self.graph: nx.DiGraph[int] = nx.DiGraph()
        self.elements: dict[int, _Element] = {}
        catalog, first = run.compiled.catalog, recordings[0]
        variables = list(run.compiled.network.values)
        starts = dict(zip(variables, np.cumsum([0] + [catalog.find(v).size for v in variables]).tolist(), strict=False))
        labels: dict[Variable, list[str]] = {}
        for recording in recordings:
            cells, columns = link_scores(recording, progress), np.searchsorted(steps, recording.steps)
            nodes = {}
            for cell, node in cells.nodes(data=True):
                if (variable := node["variable"]) not in labels:
                    labels[variable] = catalog.find(variable).columns
                nodes[cell] = starts[variable] + node["place"]
                self.elements[nodes[cell]] = _Element(variable, labels[variable][node["place"]])
            for source, target, link in cells.edges(data=True):
                if not self.graph.has_edge(*(pair := (nodes[source], nodes[target]))):
                    self.graph.add_edge(*pair, scores=np.zeros(len(steps)), lags=link["lags"])
                self.graph.edges[pair]["scores"][columns] = link["value"]
        probed = first.before[:, :: 1 + len(first.steps) // STATES_PROBED]
        self._settle_idle_links(run, first, probed)

    def is_stock(self, node: int) -> bool:
        return isinstance(self.elements[node].variable, Stock)

    def labels(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.elements[node].label for node in nodes)

    def cycles(self, group: set[int], most: int) -> tuple[list[list[int]], bool]:
        """The loops of one partition, and whether they include all that ever act."""
        whole = part_of(self.graph, group)
        if (found := all_cycles(whole, most)) is not None:
            return self._as_loops(found), True
        whole.remove_edges_from([(a, b) for a, b, link in whole.edges(data=True) if not link["scores"].any()])
        found, is_complete = [], True
        for active in partitions(whole):
            part = part_of(whole, active)
            listed = all_cycles(part, most)
            found += self._search(part) if listed is None else listed
            is_complete &= listed is not None
        return self._as_loops(found), is_complete

    def score(self, cycles: list[list[int]], most: int, partition: int) -> tuple[list[_Scored], float]:
        """The `most` strongest, and the part of all the cycles' activity that they account for."""
        links = self.graph.succ
        with np.errstate(all="ignore"):
            raw = np.array([np.prod([links[a][b]["scores"] for a, b in links_of(c)], axis=0) for c in cycles]) + 0.0
            raw = np.nan_to_num(raw, posinf=1e300, neginf=-1e300)
            relative = np.nan_to_num(raw / np.abs(raw).sum(axis=0))
        shares = np.abs(relative)
        # By peak as well as mean, so that a loop that dominates for a moment is kept.
        kept = np.argsort(-(shares.max(axis=1) + shares.mean(axis=1)), kind="stable")[:most]
        loops = [
            _Scored(cycles[at], self._sign(cycles[at], relative[at]), raw[at].copy(), relative[at].copy(), partition)
            for at in kept
        ]
        return loops, float(shares[kept].sum() / shares.sum()) if shares.any() and len(kept) < len(cycles) else 1.0

    def labelled_scores(self) -> dict[tuple[str, str], Table]:
        links = self.graph.edges(data=True)
        return {(self.elements[a].label, self.elements[b].label): link["scores"] for a, b, link in links}

    def _settle_idle_links(self, run: Run, recording: Recording, states: Table) -> None:
        """A link that never scores has the sign of its equation. One that only limits a flow is removed."""
        idle = [(a, b, link) for a, b, link in self.graph.edges(data=True) if not link["scores"].any()]
        links = measured_links(run.model, recording.compiled, states) if idle else {}
        signs = {(internal.origin(cause), effect): link.sign for (cause, effect), link in links.items()}
        for source, target, link in idle:
            link["sign"] = signs.get((self.elements[source].variable, self.elements[target].variable))
            if link["sign"] is None:
                self.graph.remove_edge(source, target)

    def _search(self, part: nx.DiGraph[int]) -> Iterator[list[int]]:
        nodes, links = np.array(sorted(part)), list(part.edges(data=True))
        sources, targets = np.searchsorted(nodes, [(a, b) for a, b, _ in links]).T
        roots = targets[[link["lags"] for *_, link in links]]
        for cycle in sorted(strong_cycles(sources, targets, np.array([link["scores"] for *_, link in links]), roots)):
            yield nodes[list(cycle)].tolist()

    def _as_loops(self, cycles: list[list[int]]) -> list[list[int]]:
        """The cycles that are feedback loops. One with no stock or delay, as between surrogates, is not."""
        links = self.graph.succ
        loops = [rotated(c, self.is_stock) for c in cycles if any(links[a][b]["lags"] for a, b in links_of(c))]
        return sorted(loops, key=lambda cycle: (len(cycle), cycle))

    def _sign(self, cycle: list[int], relative: Table) -> Sign:
        if relative.any():
            return _prevailing_sign(relative)
        links = [self.graph.edges[pair] for pair in links_of(cycle)]
        return sign_of(link.get("sign") or _prevailing_sign(link["scores"]) for link in links)


def _prevailing_sign(scores: Table) -> Sign:
    positive = scores[scores > 0].sum() / np.abs(scores).sum()
    return "+" if positive >= _ONE_SIDED else "-" if positive <= 1 - _ONE_SIDED else "?"
