"""Placing some nodes among others that are fixed."""

from __future__ import annotations

from random import Random

from stockflow.diagram.geometry import Box
from stockflow.diagram.graph import Graph, Node
from stockflow.diagram.layout.chains import clearance, lay_chain, shift
from stockflow.diagram.layout.costs import snap
from stockflow.diagram.layout.footprints import bounds, extents
from stockflow.diagram.layout.parts import groups_of
from stockflow.diagram.layout.pipes import lay_pipes
from stockflow.diagram.layout.placement import Placement

_SWEEPS = 3
_NEARBY = 450.0  # a pipe keeps clear of what lies this near its stocks
_ROOM = 16.0  # round a stock or a chain


def arrange_selection(graph: Graph, loose: set[Node], unplaced: set[Node]) -> None:
    """A loose flow with a pin keeps its valve there."""
    settled = lay_loose_chains(graph, loose, unplaced)
    if unplaced or any(node.form != "flow" for node in loose):  # and not only a pipe that follows a drag
        _place(graph, [node for node in graph.nodes if node in loose and node not in settled], settled, loose)


def lay_loose_chains(graph: Graph, loose: set[Node], unplaced: set[Node]) -> list[Node]:
    """Gives all that is then settled. What has no place yet starts near its links, or below the page."""
    placed = [node for node in graph.nodes if node not in unplaced]
    page = bounds(placed)
    for node in (node for node in graph.nodes if node in unplaced):
        others = [k.other(node) for k in graph.links if node in (k.source, k.target)]
        near = [other.at for other in others if other not in unplaced]
        node.at = sum(near) / len(near) if near else complex(page.low.real + 60, page.high.imag + 60)
    settled = [node for node in graph.nodes if node not in loose]
    for chain in groups_of(graph.nodes, graph.pipes()):
        if any(node.form == "flow" and node in loose for node in chain):
            _lay_chain(chain, loose, unplaced, settled)
            settled += [node for node in chain if node in loose]
    return settled


def _lay_chain(chain: list[Node], loose: set[Node], unplaced: set[Node], settled: list[Node]) -> None:
    stocks = [node for node in chain if node.form == "stock"]
    flows = [node for node in chain if node.form == "flow" and node in loose]
    taken = [box for node in settled for box in extents(node)]
    if all(node.pin is None for node in chain):
        middle, sizes = sum(node.at for node in chain) / len(chain), [node.half for node in chain]
        lay_chain(chain)
        shift(chain, snap(middle - sum(node.at for node in chain) / len(chain)))
        shift(chain, clearance(bounds(chain).padded(_ROOM), taken, []))
        for node, half in zip(chain, sizes, strict=True):
            node.half = half
    elif not loose.isdisjoint(stocks):
        for stock, (at, room) in _ideal_places(chain).items():
            if stock in loose:
                move, stay = (clearance(Box(room.center + by, room.half), taken, []) for by in (0, stock.at - at))
                stock.at = at + move if stock in unplaced or abs(move) <= abs(stay) else stock.at + stay
                taken.append(Box(stock.at, stock.half))
    if not stocks and flows[0].pin is None:
        return
    near = [n for n in settled if n not in stocks and any(abs(n.at - stock.at) < _NEARBY for stock in stocks)]
    lay_pipes(stocks, flows, through_pins=True, around=near)


def _ideal_places(chain: list[Node]) -> dict[Node, tuple[complex, Box]]:
    """Where each stock would lie if all the pipes were laid afresh, and the room it takes with its flows to clouds."""
    twins = dict(zip(chain, Graph(chain, []).copy().nodes, strict=True))
    for twin in twins.values():
        twin.pin = twin.pin if twin.form == "stock" else None
    lay_chain(list(twins.values()))
    return {
        node: (
            twin.at,
            bounds([twin, *(flow for flow in twins.values() if {flow.source, flow.target} == {twin, None})]),
        )
        for node, twin in twins.items()
        if node.form == "stock"
    }


def _place(graph: Graph, rest: list[Node], settled: list[Node], loose: set[Node]) -> None:
    placement = Placement(graph.links, Random(0), rightward=0)
    for node in settled:
        node.in_chain = node.form == "flow"
        if (angles := placement.footprints[node].angles) and node.label_angle not in angles:
            node.label_angle = angles[0]
        placement.put(node)
    for link in graph.links:
        if placement.holds(link.source) and placement.holds(link.target):
            (placement.router.put if loose.isdisjoint((link.source, link.target)) else placement.router.route)(link)
    waiting = list(rest)
    while waiting:
        node = max(waiting, key=lambda node: len(placement.live_links(node)))
        placement.place(node, movable=True, noise=0)
        waiting.remove(node)
    for node in rest * _SWEEPS:
        if placement.links(node):
            placement.drop(node)
            placement.place(node, movable=True, noise=0)
    for node in (node for node in settled if node in loose and node.label_angle is not None):
        placement.drop_label(node)
        placement.place_label(node)
