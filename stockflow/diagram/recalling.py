"""Laying out a page as it was last time, with places found only for what has changed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from stockflow.diagram import memory
from stockflow.diagram.geometry import xy
from stockflow.diagram.graph import Graph, Link, Node, is_array
from stockflow.diagram.memory import Record

_LEAST_SHARED = 2 / 3  # of the symbols on both pages; with fewer, the edit is not a small one


def arrange_as_before(graph: Graph, page: str, *, fresh: bool) -> Graph:
    """`page` is the name under which layouts are remembered. A `fresh` layout owes nothing to those before it."""
    records, outline = memory.recall(page), _outline(graph)
    same = [record for record in records if record["outline"] == outline]
    likeliest = max(same or records, key=lambda record: _shared(record["outline"], outline), default=None)
    arranged = None
    if not fresh and likeliest is not None and _shared(likeliest["outline"], outline) >= _LEAST_SHARED:
        arranged = _adapted(graph.copy(), outline, likeliest)
    if arranged is None:
        from stockflow.diagram.layout.arrange import arrange  # imports NumPy and LLVM, which are slow

        arranged = arrange(graph)
    if [record := _record(arranged, outline)] != records[:1]:
        memory.remember(page, [record, *(other for other in records if other not in same)])
    return arranged


def _key(node: Node) -> str:
    return f"{node.form} {node.name}"


def _outline(graph: Graph) -> Record:
    """All that a layout depends on."""
    return {
        "shapes": {_key(node): [node.label, *xy(node.half), is_array(node.subject)] for node in graph.nodes},
        "pipes": {
            _key(n): [end and _key(end) for end in (n.source, n.target)] for n in graph.nodes if n.form == "flow"
        },
        "pins": {_key(node): [*xy(node.pin)] for node in graph.nodes if node.pin is not None},
        "links": [[_key(link.source), _key(link.target)] for link in graph.links],
    }


def _shared(old: Record, new: Record) -> float:
    most = max(len(old["shapes"]), len(new["shapes"]), 1)
    return len(old["shapes"].keys() & new["shapes"].keys()) / most if old["pins"] == new["pins"] else 0


def _record(graph: Graph, outline: Record) -> Record:
    place = {node: number for number, node in enumerate(graph.nodes)}
    return {
        "outline": outline,
        "nodes": [
            [_key(n), n.is_copy, n.in_chain, n.label_angle, _pairs([n.at, n.half, *n.pipe])] for n in graph.nodes
        ],
        "links": [[place[link.source], place[link.target], link.bend] for link in graph.links],
    }


def _pairs(points: Iterable[complex]) -> list[list[float]]:
    return [[*xy(point)] for point in points]


def _adapted(graph: Graph, outline: Record, record: Record) -> Graph | None:
    """The graph in the remembered places, or None if what has changed cannot be fitted in cleanly."""
    old, own = record["outline"], {_key(node): node for node in graph.nodes}
    own |= _renamed(old, own)
    drawn: dict[int, Node] = {}
    changed = set(graph.nodes)
    for number, (key, is_copy, in_chain, label_angle, points) in enumerate(record["nodes"]):
        if (original := own.get(key)) is not None:
            node = drawn[number] = original.copy_as_ghost() if is_copy else original
            node.at, half, *node.pipe = (complex(*point) for point in points)
            node.in_chain, node.label_angle = in_chain, label_angle
            ends = [end and own.get(end, end) for end in old["pipes"].get(key, [None, None])]
            if old["shapes"][key] != outline["shapes"][_key(node)]:
                changed.add(node)
            elif is_copy or ends == [node.source, node.target]:
                node.half = half
                changed.discard(node)

    wanted = {(link.source.subject, link.target): link for link in graph.links}
    links: list[Link] = []
    for source, target, bend in record["links"]:
        if source in drawn and (link := wanted.pop((drawn[source].subject, drawn.get(target)), None)):  # type: ignore[arg-type]
            links.append(replace(link, source=drawn[source], bend=bend))
    in_use = {link.source for link in links}
    kept = [node for node in drawn.values() if node in in_use or not node.is_copy]
    placed = set(kept)
    new = [node for node in graph.nodes if node not in placed]
    adapted = Graph([*kept, *new], [*links, *wanted.values()])
    if not changed and not wanted:
        return adapted
    from stockflow.diagram.layout.mending import mend

    return mend(adapted, changed.intersection(adapted.nodes), set(new), set(wanted.values()))


def _renamed(old: Record, own: dict[str, Node]) -> dict[str, Node]:
    """If just one symbol has gone and one of the same form has come, the new one takes the place of the old."""
    gone, come = old["shapes"].keys() - own.keys(), [node for key, node in own.items() if key not in old["shapes"]]
    return {key: come[0] for key in gone if len(gone) == len(come) == 1 and key.startswith(come[0].form)}
