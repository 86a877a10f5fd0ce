"""Simulated annealing: remove a few nodes, place them again where they cost least, and keep the change if it helps.

The skeleton, which is every node but the leaves, is laid out first, and any link may be cut at a price. Each cut link
then gets a ghost for its source, and the ghosts and other leaves fill the gaps.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence, Set
from random import Random

from stockflow.diagram.geometry import arc
from stockflow.diagram.graph import Link, Node
from stockflow.diagram.layout.formulas import CROSSING, THROUGH
from stockflow.diagram.layout.loops import bow_outward
from stockflow.diagram.layout.placement import Placement
from stockflow.diagram.layout.stress import Body

_COSTLY = 6.0  # the cost of a link that is worth another look
_MOST_REPAIRS = 12  # in one sweep
_GHOST_LINK_COST = 1.2  # about what the short link from a ghost costs
_ROOM_FOR_A_LEAF = 30.0
_PATIENCE = 6  # rounds that remove no crossing
_MENDING_ROUNDS = 12
_FINAL_PLACEMENTS = 250  # placements for repairing the faults that are left at the end


class Search:
    def __init__(self, bodies: Sequence[Body], links: Sequence[Link], random: Random, spread: float = 0) -> None:
        """`spread`, from 0 to 1, keeps the skeleton further apart."""
        self.nodes, self.links, self.random = [node for body in bodies for node in body], list(links), random
        self.chains = [body for body in bodies if len(body) > 1 and all(node.pin is None for node in body)]
        self.is_causal = self.nodes[0].form == "words"
        has_chain = any(node.in_chain for node in self.nodes)
        self.placement = Placement(links, random, rightward=0 if has_chain or self.is_causal else 1.5)
        self.prices = {link: link.price for link in links}
        self.ghosts: set[Node] = set()
        self.placements = 0
        self.spread, self.least_gain = spread, -1e-6

    def shape_skeleton(self, budget: int) -> float:
        """Lay out all but the leaves, in about `budget` placements of a node. Returns the cost."""
        placement = self.placement
        skeleton = [node for node in self.nodes if not self._is_leaf(node)] or self.nodes[:1]
        for link in self.links:
            link.price += _GHOST_LINK_COST
        self._reserve_room()
        self._round_loops()
        for node in skeleton:
            if node.is_fixed:
                placement.put(node)
        for link in sorted(self.links, key=lambda link: abs(link.source.at - link.target.at)):
            if placement.holds(link.source) and placement.holds(link.target):
                placement.router.route(link)
        for node in sorted(skeleton, key=lambda node: -len(placement.links(node))):
            if not node.is_fixed:
                placement.place(node, movable=True, noise=0, near=node.at)
        self._anneal(budget, 2.4, self._move_chains)
        return self._total()

    def is_untangled(self) -> bool:
        """Whether no link so far is cut or crossed."""
        for link in self.links:
            if self.placement.holds(link.source) and self.placement.holds(link.target):
                cost = self.placement.router.lift(link)
                self.placement.router.put(link)
                if link.cut or cost > CROSSING:
                    return False
        return True

    def count_faults(self) -> int:
        return len(self._faults(CROSSING, self.links))

    def add_leaves(self, budget: int) -> float:
        """Complete the layout and polish it. Returns the cost."""
        placement = self.placement
        placement.rooms.clear()
        budget -= self._place_leaves()
        self._anneal(max(budget, len(self.nodes)), 0.45, self._repair)
        self._relabel()
        self._untangle()
        self._curve(self.links)
        self._relabel()
        return self._total() + math.fsum(self.prices[placement.links(ghost)[0]] for ghost in self.ghosts)

    def fit_in(self, changed: Set[Node], new: Set[Node], new_links: Set[Link]) -> bool:
        """Add to a finished layout, and move only what is then in the way. Returns whether that left no new fault."""
        placement, router = self.placement, self.placement.router
        self.least_gain = CROSSING / 2  # nothing moves just to be a little neater
        for node in self.nodes:
            if node not in changed:
                placement.put(node)
        old = [link for link in self.links if link not in new_links and changed.isdisjoint((link.source, link.target))]
        for link in old:
            link.price = math.inf
            router.put(link)
        faults = set(self._faults(CROSSING, old))
        for link in self.links:
            if link in new_links and changed.isdisjoint((link.source, link.target)):
                router.route(link)
        loose = [node for node in self.nodes if node in changed]
        for node in sorted(loose, key=lambda node: (not node.is_fixed, node in new, -len(placement.links(node)))):
            placement.place(node, movable=node in new and not node.is_fixed, noise=0)
        self._place_leaves()
        for _ in range(_MENDING_ROUNDS):
            if not (found := [fault for fault in self._faults(CROSSING, self.links) if fault not in faults]):
                break
            for fault in found:
                self._mend(fault, 0)
        self._curve([k for k in self.links if k in new_links or not changed.isdisjoint((k.source, k.target))])
        return faults.issuperset(self._faults(THROUGH, self.links))

    def _untangle(self) -> None:
        """Spend what effort is left on the crossings, and then on anything worse."""
        for least, allowance in ((CROSSING, 3 * len(self.nodes)), (THROUGH, _FINAL_PLACEMENTS)):
            last, counts = self.placements + allowance, []
            while self.placements < last and (faults := self._faults(least, self.links)):
                counts.append(len(faults))
                if least == CROSSING and counts.index(min(counts)) < len(counts) - _PATIENCE:
                    break
                self.placements += len(self.links) // 16 + 1
                for fault in faults * 2:
                    self._mend(fault, 0.1)

    def _place_leaves(self) -> int:
        """Give each cut link a ghost, and place all that has no place. Returns how many that was."""
        placement = self.placement
        for link in self.links:
            link.price = math.inf
            if link.cut:
                if link.source.is_fixed or len(placement.links(link.source)) > 1:
                    placement.change_source(link, self._add_ghost(link.source.copy_as_ghost()))
                else:  # its other links have all gone to ghosts, so it is a leaf itself
                    placement.drop(link.source)
                link.cut = False
        waiting = [node for node in self.nodes if not placement.holds(node)]
        for node in waiting:
            placement.place(node, movable=True, noise=0.1)
        return len(waiting)

    def _curve(self, links: Sequence[Link]) -> None:
        for link in links:
            self.placement.router.drop(link)
            self.placement.router.route(link, final=True)

    def _faults(self, least: float, links: Sequence[Link]) -> list[Node | Link]:
        """The links whose obstacles cost at least this, and the nodes that overlap something."""
        return [
            *(link for link in links if self.placement.router.obstacles(link) >= least),
            *(node for node in self.nodes if self.placement.holds(node) and self.placement.overlaps(node)),
        ]

    def _mend(self, fault: Node | Link, temperature: float) -> None:
        router = self.placement.router
        if isinstance(fault, Node):
            if self.placement.holds(fault):  # a ghost may have gone since
                self._replace_cluster(self._cluster(fault), temperature)
            return
        router.drop(fault)
        router.route(fault)
        if router.obstacles(fault) >= CROSSING:
            self._replace_cluster(self._cluster(self._node_near(fault)), temperature)
        if router.obstacles(fault) >= CROSSING and self.prices[fault] < math.inf:
            self._choose_source(fault)

    def _reserve_room(self) -> None:
        for node in self.nodes:
            leaves = sum(
                self._is_leaf(k.other(node)) or (k.cut and k.target is node) for k in self.placement.links(node)
            )
            self.placement.reserve(
                node,
                0.6 * abs(node.half)
                + 22
                + _ROOM_FOR_A_LEAF * leaves**0.7 * (1 + self.spread / 2)
                + _ROOM_FOR_A_LEAF * self.spread,
            )

    def _anneal(self, budget: int, temperature: float, after_sweep: Callable[[float], object]) -> None:
        end = self.placements + budget
        while self.placements < end:
            present = [node for node in self.nodes if self.placement.holds(node)]
            self.random.shuffle(present)
            for node in present:
                if self.placements < end:
                    self._replace_cluster(self._cluster(node), temperature * ((end - self.placements) / budget) ** 2)
            self._round_loops()
            after_sweep(temperature * max(0, (end - self.placements) / budget) ** 2)

    def _total(self) -> float:
        present = [node for node in self.nodes if self.placement.holds(node)]
        cost = sum(self.placement.lift(node) for node in present)
        for node in present:
            self.placement.put(node)
            for link in self.placement.live_links(node):
                self.placement.router.put(link)
        return cost

    def _round_loops(self) -> None:
        if self.is_causal:
            bow_outward(self.links)

    def _is_leaf(self, node: Node) -> bool:
        return not node.is_fixed and len(self.placement.links(node)) == 1

    def _neighbours(self, nodes: Sequence[Node]) -> list[Node]:
        others = dict.fromkeys(link.other(node) for node in nodes for link in self.placement.live_links(node))
        return [other for other in others if other not in nodes]

    def _cluster(self, node: Node) -> list[Node]:
        """A node, at times another near it, and the leaves that hang from them."""
        core = [node]
        if self.random.random() < 0.45:
            present = [other for other in self.nodes if self.placement.holds(other) and other is not node]
            choices = sorted(present, key=lambda other: abs(other.at - node.at))[:3] + self._neighbours(core)
            core += [self.random.choice(choices)] if choices else []
        leaves = [other for other in self._neighbours(core) if self._is_leaf(other)]
        self.random.shuffle(leaves)
        return sorted(core + leaves[:8], key=lambda node: (self._is_leaf(node), not node.is_fixed))

    def _replace_cluster(self, cluster: list[Node], temperature: float) -> None:
        """Half the time the neighbours' labels come off too, so that links may take their side."""
        placement = self.placement
        labelled = [node for node in self._neighbours(cluster) if node.label_angle is not None]
        labelled = labelled[:4] if self.random.random() < 0.5 else []
        restore = self._snapshot(cluster, labelled)
        before = sum(map(placement.lift_label, labelled)) + sum(map(placement.lift, reversed(cluster)))
        left = before + temperature * self.random.expovariate(1) - self.least_gain
        self.placements += len(cluster)
        for node in cluster:
            if (left := left - placement.place(node, movable=not node.is_fixed, noise=temperature + 0.02)) < 0:
                restore()  # the rest could only cost more
                return
        if sum(map(placement.place_label, labelled)) > left:
            restore()

    def _move_chains(self, temperature: float) -> None:
        self._reserve_room()
        for chain in self.chains if len(self.chains) > 1 or any(n.pin is not None for n in self.nodes) else ():
            restore, before = self._snapshot(chain, []), self.placement.lift_chain(chain)
            self.placements += 2 + len(chain) // 2
            if (
                self.placement.place_chain(chain, temperature)
                > before + temperature * self.random.expovariate(1) + 1e-6
            ):
                restore()

    def _snapshot(self, nodes: list[Node], labelled: list[Node]) -> Callable[[], None]:
        """Gives a function that puts these nodes with their links, and these other nodes' labels, back as they are."""
        placement = self.placement
        spots = {node: (node.at, node.label_angle) for node in (*nodes, *labelled)}
        courses = {link: (link.bend, link.cut) for node in nodes for link in placement.live_links(node)}

        def restore() -> None:
            for node in filter(placement.holds, nodes):
                placement.drop(node)
            for node in labelled:
                placement.drop_label(node)
            for node, spot in spots.items():
                node.at, node.label_angle = spot
                (placement.put_label if node in labelled else placement.put)(node)
            for link, course in courses.items():
                link.bend, link.cut = course
                placement.router.put(link)

        return restore

    def _repair(self, temperature: float, threshold: float = _COSTLY) -> int:
        """Look for a better source for each link that is costly or comes from a ghost. Returns how many were costly."""
        costly = 0
        for link in self.links:
            self.placement.router.drop(link)
            cost = self.placement.router.route(link)
            costly += cost > threshold
            if cost > threshold and costly <= _MOST_REPAIRS:
                self._replace_cluster(self._cluster(self._node_near(link)), temperature)
            if self.prices[link] < math.inf and (cost > threshold or link.source in self.ghosts):
                self._choose_source(link)
        return costly

    def _node_near(self, link: Link) -> Node:
        """Either end of a link, or what lies near some point of it."""
        point = arc(link.source.at, link.target.at, link.bend)(min(1, max(0, self.random.uniform(-0.4, 1.4))))
        return min(self.nodes, key=lambda node: abs(node.at - point))

    def _relabel(self) -> None:
        for node in self.nodes:
            if node.label_angle is not None:
                self.placement.drop_label(node)
                self.placement.place_label(node)

    def _choose_source(self, link: Link) -> None:
        """Run a link from the variable itself, from one of its ghosts or from a new ghost: whichever costs least."""
        placement, old, price = self.placement, link.source, self.prices[link]
        if self._is_leaf(old) and old not in self.ghosts:
            return  # it can move to its target instead
        is_spare = self._is_leaf(old)
        now = placement.lift(old) + price if is_spare else placement.router.lift(link)
        options = {old: now}
        for twin in self.nodes:
            if twin.subject is old.subject and twin is not old and abs(twin.at - link.target.at) < 500:
                placement.change_source(link, twin)
                options[twin] = placement.router.route(link)
                placement.router.drop(link)
        ghost = old.copy_as_ghost()
        if not is_spare:
            placement.change_source(link, ghost)
            options[ghost] = placement.place(ghost, movable=True, noise=0) + price
            placement.drop(ghost)
            self.placements += 1
        best = min(options, key=options.__getitem__)
        placement.change_source(link, self._add_ghost(ghost) if best is ghost else best)
        if is_spare and best is not old:
            self.nodes.remove(old)
            self.ghosts.remove(old)
        if not placement.holds(best):
            placement.put(best)
        placement.router.route(link)

    def _add_ghost(self, ghost: Node) -> Node:
        self.nodes.append(ghost)
        self.ghosts.add(ghost)
        return ghost
