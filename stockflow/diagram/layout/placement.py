"""Placing nodes where they cost least, and removing them again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from stockflow.diagram.geometry import Box
from stockflow.diagram.graph import Link, Node
from stockflow.diagram.layout.costs import GRID, OVERLAP, TIP_ROOM, CostMap, Floats, Points, lattice, snap, strikes
from stockflow.diagram.layout.footprints import Footprint
from stockflow.diagram.layout.routing import Router, length_cost

_SHORTLIST = 32


class Placement:
    """The nodes placed so far.

    `put` and `drop` add and remove something as it is. `lift` removes it and returns its cost, and `place` chooses
    its position, adds it and returns its cost.
    """

    def __init__(self, links: Iterable[Link], random: np.random.Generator, *, rightward: float) -> None:
        self.cost_map, self.random = CostMap(), random
        self.router = Router(self.cost_map, self.footprint, rightward)
        self.rooms: dict[Node, float] = {}  # the radius that each node would keep clear, for leaves yet to come
        self._links: dict[Node, list[Link]] = {}
        self._footprints: dict[Node, Footprint] = {}
        for link in links:
            self._attach(link)

    def footprint(self, node: Node) -> Footprint:
        if node not in self._footprints:
            self._footprints[node] = Footprint(node, len(self._footprints))
        return self._footprints[node]

    def links(self, node: Node) -> list[Link]:
        return self._links.setdefault(node, [])

    def live_links(self, node: Node) -> list[Link]:
        """The links whose other end is on the page."""
        return [link for link in self.links(node) if self.holds(link.other(node))]

    def holds(self, node: Node) -> bool:
        return node in self.cost_map.boxes.held

    def change_source(self, link: Link, source: Node) -> None:
        for end in (link.source, link.target):
            self.links(end).remove(link)
        link.source = source
        self._attach(link)

    def reserve(self, node: Node, radius: float) -> None:
        self.rooms[node] = radius
        if self.holds(node):
            self.cost_map.rooms.lift(node)
            self._put_room(node)

    def put(self, node: Node) -> None:
        """Add a node and its label where they say they are, without links."""
        shape = self.footprint(node)
        centers, owners = node.at + shape.centers, [shape.number] + [-1] * (len(shape.penalties) - 1)
        columns = [centers.real, centers.imag, shape.halves.real, shape.halves.imag, shape.penalties, owners]
        self.cost_map.boxes.put(node, np.array(columns).T)
        self._put_room(node)
        self.put_label(node)

    def put_label(self, node: Node) -> None:
        if node.label_angle is not None:
            shape = self.footprint(node)
            center = shape.label_centers[shape.angles.index(node.label_angle)]
            self.cost_map.put_box((node, "label"), Box(node.at + center, shape.label_half))

    def drop(self, node: Node) -> None:
        """Remove a node with its label and links, without counting the cost."""
        for link in self.live_links(node):
            self.router.drop(link)
        self._drop_boxes(node)

    def drop_label(self, node: Node) -> None:
        self.cost_map.boxes.lift((node, "label"))

    def lift(self, node: Node) -> float:
        cost = sum(self.router.lift(link) for link in self.live_links(node))
        self._drop_boxes(node)
        return cost + float(self._node_costs(node, np.array([node.at], dtype=complex))[0, self._side(node)])

    def lift_label(self, node: Node) -> float:
        self.drop_label(node)
        return float(self._label_costs(node, np.array([node.at], dtype=complex))[0, self._side(node)])

    def place_label(self, node: Node) -> float:
        costs = self._label_costs(node, np.array([node.at], dtype=complex))[0]
        node.label_angle = self.footprint(node).angles[int(np.argmin(costs.round(6)))]
        self.put_label(node)
        return float(costs.min())

    def place(self, node: Node, *, movable: bool, noise: float, near: complex | None = None) -> float:
        """Add a node and its links: at the best spot on the grid if it may move, and with its label at its best."""
        shape, links = self.footprint(node), self.live_links(node)
        spots = self._spots(node, links, noise, near) if movable else np.array([node.at], dtype=complex)
        node_costs = self._node_costs(node, spots)
        total = node_costs - self.random.gumbel(size=node_costs.shape) * noise * (0.25 if movable else 2)
        total -= self.random.gumbel(size=(len(spots), 1)) * noise
        if judged := [link for link in links if movable or not link.other(node).in_chain]:
            total += self._link_estimates(node, spots, judged)
        if near is not None:
            total += abs(spots - near)[:, None] / 40
        spot, side = np.unravel_index(np.argmin(total.round(6)), total.shape)
        node.at, node.label_angle = complex(spots[spot]), shape.angles[side] if shape.angles else None
        self.put(node)
        return float(node_costs[spot, side]) + self._route(links)

    def lift_chain(self, chain: Sequence[Node]) -> float:
        cost = sum(self.router.lift(link) for link in self._links_of(chain))
        for node in chain:
            self._drop_boxes(node)
        return cost + float(self._chain_costs(chain, np.zeros(1, dtype=complex))[0])

    def place_chain(self, chain: Sequence[Node], noise: float) -> float:
        """Add a stock chain and its links, moved as one to its best place."""
        ties = [link for link in self._links_of(chain) if self.holds(link.source) or self.holds(link.target)]
        offsets = lattice(0, 3) * self.random.integers(1, 4)
        node_costs = self._chain_costs(chain, offsets)
        total = node_costs - self.random.gumbel(size=len(offsets)) * noise
        if ties:
            ends = [[link.source for link in ties], [link.target for link in ties]]
            sources, targets = (
                np.array([node.at + offsets * (not self.holds(node)) for node in nodes]).T for nodes in ends
            )
            total += self.router.estimates(ties, sources, targets)[0].sum(1)
        best = int(np.argmin(total.round(6)))
        for node in chain:
            node.at += complex(offsets[best])
            self.put(node)
        return float(node_costs[best]) + self._route(self._links_of(chain))

    def _attach(self, link: Link) -> None:
        for end in (link.source, link.target):
            self.links(end).append(link)

    def _links_of(self, chain: Sequence[Node]) -> list[Link]:
        links = dict.fromkeys(link for node in chain for link in self.links(node))
        return [link for link in links if all(self.holds(end) or end in chain for end in (link.source, link.target))]

    def _route(self, links: list[Link]) -> float:
        return sum(map(self.router.route, sorted(links, key=lambda link: abs(link.target.at - link.source.at))))

    def _put_room(self, node: Node) -> None:
        radius = self.rooms.get(node, 0)
        self.cost_map.rooms.put(node, [(node.at.real, node.at.imag, radius, radius)])

    def _drop_boxes(self, node: Node) -> None:
        self.cost_map.boxes.lift(node)
        self.cost_map.rooms.lift(node)
        if node.label_angle is not None:
            self.drop_label(node)

    def _side(self, node: Node) -> int:
        return 0 if node.label_angle is None else self.footprint(node).angles.index(node.label_angle)

    def _spots(self, node: Node, links: list[Link], noise: float, near: complex | None) -> Points:
        """A shortlist of free grid points, by the length of the links alone."""
        kept = [link for link in links if not link.cut or self.random.random() < 0.5] or links
        others = [link.other(node) for link in kept]
        anchors = np.array([other.at for other in others], dtype=complex)
        center = near if near is not None else anchors.mean() if links else node.at
        sizes = np.array([abs(other.half) + abs(node.half) for other in others]) * 0.8
        reach = 5 + int(sizes.max(initial=0) // GRID)
        while True:
            spots = lattice(snap(center), reach)
            cost = self.cost_map.crowding(spots, self.footprint(node).halves[0] + 6 + 6j)
            if (cost < OVERLAP).sum() >= _SHORTLIST:
                break
            reach *= 2
        cost += length_cost(abs(spots[:, None] - anchors) - sizes, np.array([link.slack for link in kept])).sum(1)
        cost += abs(spots - center) / (400 if near is None and links else 40)
        cost -= self.random.gumbel(size=len(spots)) * (noise + 0.4)
        return spots[np.argsort(cost.round(6), kind="stable")[:_SHORTLIST]]

    def _node_costs(self, node: Node, spots: Points) -> Floats:
        """The cost of the symbol and its label, by spot and by side of the label."""
        shape = self.footprint(node)
        count = 1 if node.in_chain else len(shape.penalties)  # a chain's pipes move only with the whole chain
        centers = spots[:, None] + np.append(shape.centers[:count], shape.label_centers)
        halves = np.append(shape.halves[:count], [shape.label_half] * len(shape.angles))
        costs = self.cost_map.crowding(centers, halves) + self.cost_map.blocking(centers, halves)
        symbol = costs[:, :count].sum(1, keepdims=True) + self.cost_map.alignment(centers[:, :1])
        if self.rooms:
            symbol += self.cost_map.encroachment(spots[:, None], self.rooms[node])
        return symbol + costs[:, count:] + shape.label_costs if shape.angles else symbol  # type: ignore[no-any-return]

    def _label_costs(self, node: Node, spots: Points) -> Floats:
        """The cost of each side of the label, while the node itself is on the page."""
        shape = self.footprint(node)
        centers, half = spots[:, None] + shape.label_centers, shape.label_half
        crowding = self.cost_map.crowding(centers, half, but=node)
        return crowding + self.cost_map.blocking(centers, half) + shape.label_costs  # type: ignore[no-any-return]

    def _chain_costs(self, chain: Sequence[Node], offsets: Points) -> Floats:
        boxes: list[tuple[complex, complex, float]] = []
        for node in chain:
            shape = self.footprint(node)
            boxes += zip(node.at + shape.centers, shape.halves, shape.penalties, strict=True)
            if shape.angles:
                boxes.append((node.at + shape.label_centers[self._side(node)], shape.label_half, shape.penalties[0]))
        centers, halves, penalties = np.array(boxes, dtype=complex).T
        centers = offsets[:, None] + centers
        costs = 3 * self.cost_map.crowding(centers, halves + 4 + 4j) + self.cost_map.blocking(
            centers, halves, penalties.real
        )
        if self.rooms:
            rooms = np.array([self.rooms[node] for node in chain])
            costs[:, 0] += self.cost_map.encroachment(offsets[:, None] + [node.at for node in chain], rooms).sum(1)
        stocks = offsets[:, None] + [node.at for node in chain if node.form == "stock"]
        return costs.sum(1) + 3 * self.cost_map.alignment(stocks).sum(1)  # type: ignore[no-any-return]

    def _link_estimates(self, node: Node, spots: Points, links: list[Link]) -> Floats:
        """What the links would cost if they ran straight, by spot and by side of the label."""
        shape, outgoing = self.footprint(node), np.array([link.source is node for link in links])
        anchors, here = np.array([link.other(node).at for link in links], dtype=complex), spots[:, None]
        cost, start, stop = self.router.estimates(
            links, np.where(outgoing, here, anchors), np.where(outgoing, anchors, here)
        )
        drawn = cost < np.array([link.price for link in links])
        if len(links) > 1:
            tips = np.where(outgoing, start, stop)
            closeness = np.maximum(1 - abs(tips[:, :, None] - tips[:, None, :]) / TIP_ROOM, 0) * drawn[:, None, :]
            cost += 2 * ((closeness * closeness).sum(2) - 1) * drawn
        total = cost.sum(1, keepdims=True)
        if shape.angles:
            labels = (here + shape.label_centers)[..., None]
            struck = strikes(start[:, None], stop[:, None], labels, np.array(shape.label_half)) & drawn[:, None]
            total = total + 8 * struck.sum(2)
        return total  # type: ignore[no-any-return]
