"""Placing nodes where they cost least, and removing them again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random

from stockflow.diagram.graph import Link, Node
from stockflow.diagram.layout.costs import GRID, Choice, CostMap, Label, Part, Points, lattice, snap
from stockflow.diagram.layout.footprints import Footprints
from stockflow.diagram.layout.formulas import OVERLAP, THROUGH
from stockflow.diagram.layout.routing import Router

_SHORTLIST = 32


class Placement:
    """The nodes placed so far.

    `put` and `drop` add and remove something as it is. `lift` removes it and returns its cost, and `place` chooses
    its position, adds it and returns its cost.
    """

    def __init__(self, links: Iterable[Link], random: Random, *, rightward: float) -> None:
        self.cost_map, self.random, self.footprints = CostMap(rightward), random, Footprints()
        self.router, self._held = Router(self.cost_map, self.footprints), self.cost_map.boxes.held
        self.rooms: dict[Node, float] = {}  # the radius that each node would keep clear, for leaves yet to come
        self._links: dict[Node, list[Link]] = {}
        for link in links:
            self._attach(link)

    def links(self, node: Node) -> list[Link]:
        return self._links.setdefault(node, [])

    def live_links(self, node: Node) -> list[Link]:
        """The links whose other end is on the page."""
        held = self._held
        return [link for link in self.links(node) if (link.target if link.source is node else link.source) in held]

    def holds(self, node: Node) -> bool:
        return node in self._held

    def change_source(self, link: Link, source: Node) -> None:
        for end in (link.source, link.target):
            self.links(end).remove(link)
        link.source = source
        self._attach(link)

    def reserve(self, node: Node, radius: float) -> None:
        self.rooms[node] = radius
        if self.holds(node):
            self._drop_room(node)
            self._put_room(node)

    def put(self, node: Node) -> None:
        """Add a node and its label where they say they are, without links."""
        shape, x, y = self.footprints[node], node.at.real, node.at.imag
        rows = [
            (x + part.x, y + part.y, part.across, part.down, part.penalty, -1 if place else shape.number, shape.number)
            for place, part in enumerate(shape.parts)
        ]
        self.cost_map.boxes.put(node, rows)
        self._put_room(node)
        self.put_label(node)

    def put_label(self, node: Node) -> None:
        if node.label_angle is not None:
            shape = self.footprints[node]
            (x, y, _), half = shape.label.sides[shape.angles.index(node.label_angle)], shape.label.half
            row = node.at.real + x, node.at.imag + y, half.real, half.imag, THROUGH, -1, -1
            self.cost_map.boxes.put((node, "label"), [row])

    def drop(self, node: Node) -> None:
        """Remove a node with its label and links, without counting the cost."""
        for link in self.live_links(node):
            self.router.drop(link)
        self._drop_boxes(node)

    def drop_label(self, node: Node) -> None:
        if (node, "label") in self._held:
            self.cost_map.boxes.lift((node, "label"))

    def lift(self, node: Node) -> float:
        cost = sum(self.router.lift(link) for link in self.live_links(node))
        self._drop_boxes(node)
        return (
            cost
            + self.cost_map.choose(node.at, self._parts(node), self.footprints[node].label_at(node.label_angle)).cost
        )

    def overlaps(self, node: Node) -> bool:
        """Whether the symbol or label of a node on the page lies on another's."""
        shape = self.footprints[node]
        label = shape.label_at(node.label_angle)
        parts = [] if node.in_chain else [shape.parts[0]._replace(penalty=0, alignment=0)]  # a stock touches its pipes
        if shape.angles:
            self.drop_label(node)
            parts.append(Part(label.sides[0][0], label.sides[0][1], label.half.real, label.half.imag, penalty=0))
        cost = self.cost_map.choose(node.at, parts, Label(), but=shape.number).cost
        self.put_label(node)
        return cost >= OVERLAP

    def lift_label(self, node: Node) -> float:
        self.drop_label(node)
        return self._choose_side(node, self.footprints[node].label_at(node.label_angle)).cost

    def place_label(self, node: Node) -> float:
        choice = self._choose_side(node, self.footprints[node].label)
        node.label_angle = self.footprints[node].angles[choice.side]
        self.put_label(node)
        return choice.cost

    def place(self, node: Node, *, movable: bool, noise: float, near: complex | None = None) -> float:
        """Add a node and its links: at the best spot on the grid if it may move, and with its label at its best."""
        shape, links = self.footprints[node], self.live_links(node)
        spots = self._spots(node, links, noise, near) if movable else None
        choice = self.cost_map.choose(
            node.at if spots is None else spots,
            self._parts(node),
            shape.label,
            [self.router.tie(link, node) for link in links if movable or not link.other(node).in_chain],
            handicaps=0 if near is None or spots is None else abs(spots - near) / 40,
            luck=(self.random.random(), noise, noise * (0.25 if movable else 2)),
        )
        node.at = node.at if spots is None else complex(spots[choice.spot])
        node.label_angle = shape.angles[choice.side] if shape.angles else None
        self.put(node)
        return choice.cost + self._route(links)

    def lift_chain(self, chain: Sequence[Node]) -> float:
        cost = sum(self.router.lift(link) for link in self._links_of(chain))
        for node in chain:
            self._drop_boxes(node)
        return cost + self.cost_map.choose(chain[0].at, self._chain_parts(chain), Label()).cost

    def place_chain(self, chain: Sequence[Node], noise: float) -> float:
        """Add a stock chain and its links, moved as one to its best place."""
        start = chain[0].at
        ties = [self.router.tie(link, node, node.at - start) for node in chain for link in self.live_links(node)]
        offsets = lattice(3) * self.random.randint(1, 3)
        luck = self.random.random(), noise, 0
        choice = self.cost_map.choose(start + offsets, self._chain_parts(chain), Label(), ties, luck=luck)
        for node in chain:
            node.at += complex(offsets[choice.spot])
            self.put(node)
        return choice.cost + self._route(self._links_of(chain))

    def _attach(self, link: Link) -> None:
        for end in (link.source, link.target):
            self.links(end).append(link)

    def _links_of(self, chain: Sequence[Node]) -> list[Link]:
        links = dict.fromkeys(link for node in chain for link in self.links(node))
        return [link for link in links if all(self.holds(end) or end in chain for end in (link.source, link.target))]

    def _route(self, links: list[Link]) -> float:
        return sum(map(self.router.route, sorted(links, key=lambda link: abs(link.target.at - link.source.at))))

    def _put_room(self, node: Node) -> None:
        if self.rooms:
            self.cost_map.rooms.put(node, [(node.at.real, node.at.imag, self.rooms[node])])

    def _drop_room(self, node: Node) -> None:
        if node in self.cost_map.rooms.held:
            self.cost_map.rooms.lift(node)

    def _drop_boxes(self, node: Node) -> None:
        self.cost_map.boxes.lift(node)
        self._drop_room(node)
        self.drop_label(node)

    def _choose_side(self, node: Node, label: Label) -> Choice:
        """For the label of a node that is on the page."""
        return self.cost_map.choose(node.at, [], label, but=self.footprints[node].number)

    def _spots(self, node: Node, links: list[Link], noise: float, near: complex | None) -> Points:
        """A shortlist of free grid points, by the length of the links alone."""
        kept = [link for link in links if not link.cut or self.random.random() < 0.5] or links
        others = [link.other(node) for link in kept]
        center = near if near is not None else sum(other.at for other in others) / len(others) if links else node.at
        anchors = [
            (other.at.real, other.at.imag, 0.8 * (abs(other.half) + abs(node.half)), link.slack)
            for other, link in zip(others, kept, strict=True)
        ]
        reach = 5 + int(max((size for _, _, size, _ in anchors), default=0) // GRID)
        symbol = Part(*self.footprints[node].parts[0][:4], padding=6)
        while True:
            spots = snap(center) + lattice(reach)
            handicaps = abs(spots - center) / (400 if near is None and links else 40)
            costs, free = self.cost_map.survey(
                spots, handicaps, symbol, anchors, (self.random.random(), noise + 0.4, 0)
            )
            if free >= _SHORTLIST:
                return spots[costs.argsort()[:_SHORTLIST]]
            reach *= 2

    def _parts(self, node: Node) -> list[Part]:
        """A chain's pipes move only with the whole chain."""
        symbol, *pipe = self.footprints[node].parts
        symbol = Part(*symbol[:-1], self.rooms[node]) if self.rooms else symbol
        return [symbol] if node.in_chain else [symbol, *pipe]

    def _chain_parts(self, chain: Sequence[Node]) -> list[Part]:
        """Relative to its first node."""
        parts = []
        for node in chain:
            shape, at = self.footprints[node], node.at - chain[0].at
            symbol = shape.parts[0]._replace(alignment=3 * (node.form == "stock"), room=self.rooms.get(node, 0))
            own = [symbol, *shape.parts[1:]]
            if shape.angles:
                half, ((x, y, _),) = shape.label_at(node.label_angle)
                own.append(Part(x, y, half.real, half.imag))
            parts += [Part(at.real + part.x, at.imag + part.y, part.across, part.down, 4, 3, *part[6:]) for part in own]
        return parts
