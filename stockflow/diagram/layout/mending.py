"""Fitting a small edit into a finished layout, so that the rest stays where it is."""

from __future__ import annotations

from itertools import pairwise
from random import Random

from stockflow.diagram.geometry import Box
from stockflow.diagram.graph import Graph, Link, Node
from stockflow.diagram.layout.arrange import price_ghosts
from stockflow.diagram.layout.loops import separate_opposites
from stockflow.diagram.layout.pipes import clouds
from stockflow.diagram.layout.search import Search
from stockflow.diagram.layout.selection import lay_loose_chains

_ATTEMPTS = 3


def mend(graph: Graph, changed: set[Node], new: set[Node], new_links: set[Link]) -> Graph | None:
    """`changed` has the nodes that are `new`, and those with another size or other stocks. None means no clean fit.

    New pipes first go round everything. Failing that, they go round other chains only, and the rest makes way.
    """
    for attempt in range(_ATTEMPTS):
        trial = graph.copy()
        twin = dict(zip(graph.nodes, trial.nodes, strict=True))
        links = {copy for link, copy in zip(graph.links, trial.links, strict=True) if link in new_links}
        if (mended := _fitted(trial, {twin[n] for n in changed}, {twin[n] for n in new}, links, attempt)) is not None:
            return mended
    return None


def _fitted(graph: Graph, changed: set[Node], new: set[Node], new_links: set[Link], attempt: int) -> Graph | None:
    changed = changed | {flow for flow, stock in graph.pipes() if stock in changed}
    moving = new | {node for node in changed if node.form == "flow" and not node.is_copy}
    piped = {end for pair in graph.pipes() for end in pair}
    pins = {node: node.pin for node in graph.nodes}
    for node in graph.nodes:
        node.pin = node.pin if node in moving else node.at
    stubborn = [node for node in graph.nodes if not attempt or node in piped or node in new or node.pipe]
    lay_loose_chains(graph if new.issuperset(stubborn) else Graph(stubborn, graph.links), moving, new)
    if any(_is_blocked(flow, graph) for flow in moving if flow.pipe):
        return None
    for node in graph.nodes:
        is_old_stock = node.form == "stock" and not node.ghost and node not in new
        node.pin, node.in_chain = pins[node], node in piped or is_old_stock
    price_ghosts(graph)
    separate_opposites(graph.links)
    search = Search([[node] for node in graph.nodes], graph.links, Random(attempt))
    return Graph(search.nodes, search.links) if search.fit_in(changed, new, new_links) else None


def _is_blocked(flow: Node, graph: Graph) -> bool:
    """Whether a new pipe runs through a stock, a valve or a cloud, which will not move out of its way."""
    corners = [flow.at + corner for corner in flow.pipe]
    others = [node for node in graph.nodes if node is not flow and not node.is_copy]
    solids = [Box(node.at, node.half) for node in others if node.form in ("stock", "flow")]
    solids += [cloud for node in others if node.pipe for cloud in clouds(node, [node.at + end for end in node.pipe])]
    own = [*map(Box.around, pairwise(corners)), *clouds(flow, corners)]
    return any(box.gap(solid) < -0.5 for box in own for solid in solids)
