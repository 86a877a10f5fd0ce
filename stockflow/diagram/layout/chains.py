"""Stocks on a grid: the longest run of flows goes straight from left to right, and branches take rows beside it."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from stockflow.diagram import text
from stockflow.diagram.geometry import Box
from stockflow.diagram.graph import Node
from stockflow.diagram.layout.costs import GRID, lattice, snap
from stockflow.diagram.layout.footprints import bounds
from stockflow.diagram.layout.meshes import untangle
from stockflow.diagram.layout.pipes import lay_pipes

Cell = tuple[int, int]  # column, row
_LANE = 70.0  # beside a label, between the pipes of a mesh whose valves have two inputs or more
_LONGEST_ROW, _FOLDED_ROW = 10, 7  # stocks
_CHAIN_GAP = 50.0
_GROWTH = 7  # a stock grows by this much for each pipe past the sixth


def lay_chain(members: Sequence[Node], inputs: float = 0) -> None:
    """Place the stocks and flows that pipes join into one network. Its valves have `inputs` links each, on average."""
    stocks = [node for node in members if node.form == "stock"]
    flows = [node for node in members if node.form == "flow"]
    joins = [(f.source, f.target) for f in flows if f.source and f.target and f.source is not f.target]
    for stock, pipes in Counter(end for flow in flows for end in (flow.source, flow.target) if end).items():
        stock.in_chain = True
        stock.half += max(0, pipes - 6) * _GROWTH * (1 + 0.5j)
    for flow in flows:
        flow.in_chain = bool(stocks)
    tallest = max(text.extent(flow.label).imag for flow in flows)
    lane = tallest + _LANE * min(1, (1 + inputs) / 3) if len(joins) > len(stocks) else 0
    if stocks:
        cells = {stock: complex(*cell) for stock, cell in _cells(stocks, joins).items()}
        if len(set(map(frozenset, joins))) > len(stocks) + 1:
            cells = untangle(cells, joins)
        _spread(cells if any(node.pin is not None for node in members) else _folded(cells, joins), flows, lane)
    pinned = [stock for stock in stocks if stock.pin is not None]
    if pinned:
        moves = {stock.at: (stock.pin or 0) - stock.at for stock in pinned}
        for stock in stocks:  # each goes with the nearest pinned one
            stock.at += moves[min(moves, key=lambda at: abs(at - stock.at))]
        _honour_pins(stocks)
    lay_pipes(stocks, flows, through_pins=bool(pinned), lane=lane)
    if not pinned and (valves := [flow for flow in flows if flow.pin is not None]):
        shift(members, (valves[0].pin or 0) - valves[0].at)
        if valves[1:]:
            lay_pipes(stocks, flows, through_pins=True)


def shift(nodes: Iterable[Node], offset: complex) -> None:
    for node in nodes:
        node.at += offset


def separate(chains: Sequence[Sequence[Node]]) -> None:
    """Bring each chain onto the grid, clear of the others, and in line with one of them if that is near."""
    taken: list[Box] = []
    stocks: list[complex] = []
    for chain in sorted(chains, key=lambda chain: (all(node.pin is None for node in chain), -len(chain))):
        if all(node.pin is None for node in chain):
            first = next(node.at for node in chain if node.form == "stock")
            shift(chain, snap(first) - first)
            shift(chain, clearance(bounds(chain).padded(_CHAIN_GAP), taken, [at - snap(first) for at in stocks]))
        taken.append(bounds(chain))
        stocks += [node.at for node in chain if node.form == "stock"]


def clearance(box: Box, taken: list[Box], in_line: list[complex]) -> complex:
    """The least move that clears what is taken, with a preference for the rows and columns of `in_line`."""
    centers, halves = np.array(taken, dtype=complex).reshape(-1, 2).T
    reach = 4
    while True:
        moves = lattice(reach)
        apart, room = (box.center + moves)[:, None] - centers, box.half + halves
        moves = moves[((abs(apart.real) > room.real) | (abs(apart.imag) > room.imag)).all(1)]
        if len(moves):
            liking = 100 * np.isin(moves.real, np.real(in_line)) + 70 * np.isin(moves.imag, np.imag(in_line))
            return complex(moves[np.argmin(abs(moves) - liking)])
        reach *= 2


def _honour_pins(stocks: Sequence[Node]) -> None:
    """A stock whose place a pinned one takes moves down."""
    settled: list[Node] = []
    for stock in sorted(stocks, key=lambda stock: stock.pin is None):
        if stock.pin is not None:
            stock.at = stock.pin
        while stock.pin is None and any(abs(stock.at - other.at) < 2 * abs(stock.half) + 60 for other in settled):
            stock.at += GRID * 1j
        settled.append(stock)


def _cells(stocks: Sequence[Node], joins: list[tuple[Node, Node]]) -> dict[Node, Cell]:
    forward = _without_cycles(stocks, joins)
    cells: dict[Node, Cell] = {}
    while len(cells) < len(stocks):
        touching = {a for pair in joins for a, b in (pair, pair[::-1]) if b in cells and a not in cells}
        run = _longest_run(forward, [stock for stock in nx.topological_sort(forward) if stock not in cells], touching)
        cells |= _best_row(run, cells, joins)
    return cells


def _without_cycles(stocks: Sequence[Node], joins: list[tuple[Node, Node]]) -> nx.DiGraph[Node]:
    """Of the flows round a cycle, the one that leads furthest back in the order of definition is left out."""
    order = {stock: place for place, stock in enumerate(stocks)}
    forward: nx.DiGraph[Node] = nx.DiGraph()
    forward.add_nodes_from(stocks)
    for source, target in sorted(joins, key=lambda join: max(0, order[join[0]] - order[join[1]])):
        if not nx.has_path(forward, target, source):
            forward.add_edge(source, target)
    return forward


def _longest_run(forward: nx.DiGraph[Node], free: list[Node], touching: set[Node]) -> list[Node]:
    runs: dict[Node, list[Node]] = {}
    for stock in free:
        before = (runs[earlier] for earlier in forward.predecessors(stock) if earlier in runs)
        runs[stock] = [*max(before, key=len, default=[]), stock]
    return max(runs.values(), key=lambda run: (not touching.isdisjoint(run), len(run)))


def _best_row(run: list[Node], cells: dict[Node, Cell], joins: list[tuple[Node, Node]]) -> dict[Node, Cell]:
    ties = [(a, b) for a, b in joins if (a in run and b in cells) or (b in run and a in cells)]
    taken = set(cells.values())
    anchors = [cells[end] for tie in ties for end in tie if end in cells] or [(0, 0)]
    columns, rows = zip(*anchors, strict=True)
    reach = 2 + len({row for _, row in taken})
    options = (
        {stock: (first + place, row) for place, stock in enumerate(run)}
        for row in range(max(rows) + reach, min(rows) - reach - 1, -1)
        for first in range(min(columns) - len(run), max(columns) + 2)
    )

    def cost(option: dict[Node, Cell]) -> float:
        return sum(_edge_cost(option.get(a) or cells[a], option.get(b) or cells[b], taken) for a, b in ties)

    return min((option for option in options if taken.isdisjoint(option.values())), key=cost)


def _edge_cost(source: Cell, target: Cell, taken: set[Cell]) -> float:
    across, down = target[0] - source[0], target[1] - source[1]
    columns, rows = (range(min(ends), max(ends) + 1) for ends in zip(source, target, strict=True))
    in_the_way = sum(cell in taken for cell in itertools.product(columns, rows) if cell not in (source, target))
    detour = 3 * in_the_way if not (across and down) else 0.3 + 0.3 * in_the_way
    return abs(across) * (1 if across > 0 else 2.5) + abs(down) * (1.5 if down > 0 else 1.7) + detour


def _folded(cells: dict[Node, complex], joins: list[tuple[Node, Node]]) -> dict[Node, complex]:
    """A chain too long for a page snakes back and forth. It turns only where just one pipe joins its two sides."""
    left, right = (pick(cell.real for cell in cells.values()) for pick in (min, max))
    if right - left < _LONGEST_ROW:
        return cells
    spans = [sorted((cells[a].real, cells[b].real)) for a, b in joins]
    width = math.ceil((right - left + 1) / math.ceil((right - left + 1) / _FOLDED_ROW))
    folded: dict[Node, complex] = {}
    start, way, first = 0j, 1, left
    while first <= right:
        turns = (first + step for step in range(width - 1, int(right - first) - 1))
        last = next((turn for turn in turns if sum(a <= turn < b for a, b in spans) == 1), right)
        band = {stock: cell for stock, cell in cells.items() if first <= cell.real <= last}
        top, bottom = (pick(cell.imag for cell in band.values()) for pick in (min, max))
        folded |= {stock: start + complex(way * (cell.real - first), cell.imag - top) for stock, cell in band.items()}
        start, way, first = start + complex(way * (last - first), bottom - top + 1), -way, last + 1
    return folded


def _spread(cells: dict[Node, complex], flows: Sequence[Node], lane: float) -> None:
    """Columns are evenly spaced, wide enough for the longest label, and stocks and valves fall on the grid."""
    widest = max((text.extent(flow.label).real for flow in flows), default=0)
    half = complex(max(stock.half.real for stock in cells), max(stock.half.imag for stock in cells))
    across, down = 2 * half.real + max(110, widest + 50), 2 * half.imag + 150
    pitch = [2 * GRID * math.ceil((length + lane / 2) / (2 * GRID) - 0.15) for length in (across, down)]
    for stock, cell in cells.items():
        stock.at = complex(cell.real * pitch[0], cell.imag * pitch[1])
