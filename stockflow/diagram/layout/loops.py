"""The links round a loop bow outward, so that it reads as a ring."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

from stockflow.diagram.graph import Link, Node

_ROOM_FOR_A_MARK = 14.0
_MOST_BEND = 0.95  # radians


def separate_opposites(links: Sequence[Link]) -> None:
    """Two links that run opposite ways between the same nodes curve apart."""
    pairs = {(link.source, link.target) for link in links}
    for link in links:
        if (link.target, link.source) in pairs:
            link.wanted_bend = -0.3
            link.slack += _ROOM_FOR_A_MARK * (link.source.form == "words")


def bow_outward(links: Sequence[Link]) -> None:
    """Give each link the bend that it would have on a circle through its shortest loop, where the nodes now are."""
    network: nx.DiGraph[Node] = nx.DiGraph((link.source, link.target) for link in links)
    for link in links:
        if nx.has_path(network, link.target, link.source):
            ring = [node.at for node in (link.source, *nx.shortest_path(network, link.target, link.source))]
            clockwise = len(ring) == 3 or sum((a.conjugate() * b).imag for a, b in pairwise(ring)) > 0
            link.wanted_bend = min(_MOST_BEND, max(0.3, 0.7 * math.pi / (len(ring) - 1))) * (-1 if clockwise else 1)
