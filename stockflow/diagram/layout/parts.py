"""Dividing a page into parts that can be laid out separately."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

import networkx as nx

from stockflow.diagram.graph import Graph, Link, Node
from stockflow.diagram.layout.fans import set_hubs_apart
from stockflow.diagram.layout.stress import Body

_LARGEST_PART = 110  # nodes
_WIDELY_USED, _SMALLEST_SECTOR = 4, 6
_USES_PER_GHOST = 6


def groups_of(nodes: list[Node], pairs: Iterable[tuple[Node, Node]]) -> list[Body]:
    """The connected groups, and their members, in the order of `nodes`."""
    joined = nx.utils.UnionFind(nodes)
    for pair in pairs:
        joined.union(*pair)
    groups: dict[Node, Body] = {}
    for node in nodes:
        groups.setdefault(joined[node], []).append(node)
    return list(groups.values())


def parts_of(graph: Graph) -> Iterator[Graph]:
    """The parts that can be laid out separately. All that is pinned stays together, as its places are fixed."""
    pinned = [node for node in graph.nodes if node.pin is not None]
    pairs = [
        *graph.pipes(),
        *((link.source, link.target) for link in graph.links),
        *pairwise(pinned),
    ]
    groups = groups_of(graph.nodes, pairs)
    parts = [Graph(nodes, []) for nodes in groups]
    part_of = {node: part for part in parts for node in part.nodes}
    for link in graph.links:
        part_of[link.source].links.append(link)
    yield from parts


def add_sure_ghosts(graph: Graph) -> None:
    """Add the ghosts that are sure to be needed."""
    set_hubs_apart(graph)
    _separate_sectors(graph)
    _share_out_uses(graph)
    _cut_large_parts(graph)


def _share_out_uses(graph: Graph) -> None:
    """A variable with more uses than fit around it gets a ghost for every few of them."""
    uses: dict[Node, list[Link]] = {}
    for link in graph.links:
        if link.source not in (link.target.source, link.target.target):
            uses.setdefault(link.source, []).append(link)
    for source, links in uses.items():
        for first in range(_USES_PER_GHOST, len(links), _USES_PER_GHOST) if len(links) > 2 * _USES_PER_GHOST else ():
            graph.nodes.append(source.copy_as_ghost())
            for link in links[first : first + _USES_PER_GHOST]:
                link.source = graph.nodes[-1]


def _separate_sectors(graph: Graph) -> None:
    """Sectors that share nothing but widely used constants get their own ghosts of them, and so come apart."""
    driven, uses = {link.target for link in graph.links}, Counter(link.source for link in graph.links)
    common = {
        node for node, count in uses.items() if count >= _WIDELY_USED and node not in driven and not node.is_fixed
    }
    rest = Graph(graph.nodes, [link for link in graph.links if link.source not in common])
    sector_of = {node: part for part in parts_of(rest) if len(part.nodes) >= _SMALLEST_SECTOR for node in part.nodes}
    twins: dict[Node, dict[Graph, Node]] = {node: {} for node in common}
    for link in graph.links:
        if link.source in common and (sector := sector_of.get(link.target)) is not None:
            made = twins[link.source]
            if sector not in made:
                made[sector] = link.source.copy_as_ghost() if made else link.source
                graph.nodes += [made[sector]] * (len(made) > 1)
            link.source = made[sector]


def _cut_large_parts(graph: Graph) -> None:
    """A large part is split into communities, and the links between them come from ghosts."""
    for part in list(parts_of(graph)):
        if len(part.nodes) > _LARGEST_PART:
            bodies = groups_of(part.nodes, part.pipes())
            body_of = {node: index for index, body in enumerate(bodies) for node in body}
            ties: nx.Graph[int] = nx.Graph((body_of[link.source], body_of[link.target]) for link in part.links)
            communities = nx.community.louvain_communities(ties, resolution=0.6, seed=0)
            community_of = {body: index for index, members in enumerate(communities) for body in members}
            ghosts: dict[tuple[Node, int], Node] = {}
            for link in part.links:
                here, there = (community_of[body_of[end]] for end in (link.target, link.source))
                if here != there:
                    link.source = ghosts.setdefault((link.source, here), link.source.copy_as_ghost())
            graph.nodes += ghosts.values()
