"""The steps of a layout in order, and how the effort is shared among the parts of a page."""

from __future__ import annotations

import math
from collections import Counter
from random import Random

import networkx as nx
import numpy as np

from stockflow.diagram.graph import Graph, Link, Node
from stockflow.diagram.layout.chains import lay_chain, separate
from stockflow.diagram.layout.fans import is_fan, lay_fan
from stockflow.diagram.layout.loops import separate_opposites
from stockflow.diagram.layout.packing import pack
from stockflow.diagram.layout.parts import add_sure_ghosts, groups_of, parts_of
from stockflow.diagram.layout.search import Search
from stockflow.diagram.layout.stress import Body, majorise_stress
from stockflow.structure.garbage_collection import collector_paused

_MOST_EFFORT, _LEAST_EFFORT, _PLACEMENTS_PER_PAGE = 48, 6, 1400  # effort is placements for each node
_THOROUGH = 20  # the effort at which a part is first tried without extra room
_SMALL_PART = 11  # nodes; a part this small that has stocks gets every attempt, even after a clean one
_LONG_LINK = 330.0
_HEIGHT_PER_COST = 120.0  # a page is wider than it is tall
_CONSTANT_GHOST_COST, _OTHER_GHOST_COST = 4.5, 7.5  # a ghost of anything but a constant may hide a feedback loop


@collector_paused()
def arrange(graph: Graph, *, ghosts: bool = True, quick: bool = False, is_dense: bool = False) -> Graph:
    """The graph with a place for every node and a bend for every link, and perhaps with ghosts added.

    One that `is_dense` seldom comes out without a crossing, so a long search for that would be wasted.
    """
    inputs = Counter(link.target for link in graph.links)
    for chain in groups_of(graph.nodes, graph.pipes()):
        if flows := [node for node in chain if node.form == "flow"]:
            lay_chain(chain, sum(inputs[flow] for flow in flows) / len(flows))
        elif chain[0].pin is not None:
            chain[0].at = chain[0].pin
    if ghosts:
        add_sure_ghosts(graph)
    effort = max(
        _LEAST_EFFORT, min(_THOROUGH if is_dense else _MOST_EFFORT, _PLACEMENTS_PER_PAGE / max(1, len(graph.nodes)))
    )
    parts = [_solve(part, _LEAST_EFFORT if quick else effort, ghosts) for part in parts_of(graph)]
    pack(parts)
    return Graph([node for part in parts for node in part.nodes], [link for part in parts for link in part.links])


def _solve(part: Graph, effort: float, ghosts: bool) -> Graph:
    if len(part.nodes) == 1:
        return part
    if is_fan(part):
        lay_fan(part)
        return part
    if ghosts:
        price_ghosts(part)
    separate_opposites(part.links)
    is_hurried = effort < _THOROUGH
    search = _best_search(part, effort, _spread(part) if is_hurried else 0)
    if ghosts and not is_hurried and search.count_faults():
        search = min(search, _best_search(part, effort / 2, spread=1), key=Search.count_faults)
    return Graph(search.nodes, search.links)


def _best_search(part: Graph, effort: float, spread: float) -> Search:
    """Try several skeletons and complete the best, since a fresh start gains more than a longer search."""
    budget, attempts = effort * len(part.nodes), max(1, round(effort / 7))
    may_stop_early = len(part.nodes) > _SMALL_PART or not any(node.in_chain for node in part.nodes)
    searches: list[tuple[float, int, Search]] = []
    for attempt in range(attempts):
        trial, random = part.copy(), Random(attempt)
        search = Search(_initial_layout(trial, random, effort), trial.links, random, spread)
        cost = search.shape_skeleton(math.ceil(0.68 * budget / attempts))
        height = np.ptp([node.at.imag for node in trial.nodes if search.placement.holds(node)])
        searches.append((round(cost + height / _HEIGHT_PER_COST, 6), attempt, search))
        if may_stop_early and attempt and min(searches)[2].is_untangled():
            break
    finished = []
    for _, attempt, search in sorted(searches)[: 1 + attempts // 3]:
        finished.append((round(search.add_leaves(math.ceil(0.32 * budget)), 6), attempt, search))
        if may_stop_early and search.is_untangled():
            break
    return min(finished)[2]


def _spread(part: Graph) -> float:
    """A short search cannot untangle a part with many cycles unless it has more room."""
    cycles = len(part.links) + len(list(part.pipes())) - len(part.nodes) + 1
    return min(1, max(0, cycles / len(part.nodes) * 8 - 1))


def _undirected(part: Graph) -> nx.MultiGraph[Node]:
    return nx.MultiGraph([*part.pipes(), *((link.source, link.target) for link in part.links)])


def price_ghosts(part: Graph) -> None:
    """Set what a ghost would cost for each link: most for a bridge of the graph, and more for a variable's only use."""
    bridges = {frozenset(ends) for ends in nx.bridges(_undirected(part))}  # type: ignore[call-overload]
    driven, uses = {link.target for link in part.links}, Counter(link.source for link in part.links)
    for link in part.links:
        source = link.source
        link.price = (
            _OTHER_GHOST_COST if (source in driven or source.in_chain) and not link.initial else _CONSTANT_GHOST_COST
        )
        link.price += (
            4 * (source.form == "module") + 2 * (uses[source] == 1) + 20 * (frozenset((source, link.target)) in bridges)
        )
        link.price += 20 * (source in (link.target.source, link.target.target))


def _initial_layout(part: Graph, random: Random, effort: float) -> list[Body]:
    """Minimise stress, and again without the most stretched links, since ghosts will probably replace those."""
    bodies, tries = (
        groups_of(part.nodes, part.pipes()),
        max(1, min(8, round(effort / 2), 24_000 // len(part.nodes) ** 2)),
    )
    links, network = part.links, _undirected(part)
    for rounds_left in (2, 1, 0):
        majorise_stress(bodies, links, random, tries)
        strained = _strained(links, network) if rounds_left and len(part.nodes) > 12 else set()
        if not strained:
            break
        links = [link for link in links if link not in strained]
    separate([body for body in bodies if len(body) > 1])
    return bodies


def _strained(links: list[Link], network: nx.MultiGraph[Node]) -> set[Link]:
    """Remove from the network the longest links that leave it connected, and return them."""
    uses, found = Counter(link.source for link in links), set()

    def strain(link: Link) -> float:
        readiness = (1 + 0.05 * min(uses[link.source], 10)) * math.pow(5 / link.price, 0.3)
        return abs(link.target.at - link.source.at) * readiness

    for link in sorted(links, key=strain, reverse=True):
        if strain(link) > _LONG_LINK:
            network.remove_edge(link.source, link.target)
            if nx.has_path(network, link.source, link.target):
                found.add(link)
            else:
                network.add_edge(link.source, link.target)
    return found
