"""A first guess at the layout, by stress majorisation with each stock chain as one rigid body."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from stockflow.diagram.graph import Link, Node
from stockflow.diagram.layout.costs import Floats, Points

Body = list[Node]
Indices = NDArray[np.intp]
_SPACE = 62.0  # the length of a link between its symbols
_ROUNDS = 50


def majorise_stress(bodies: Sequence[Body], links: Sequence[Link], random: Random, tries: int) -> None:
    """Move the bodies, except those that are pinned, to the least tangled of several tries."""
    nodes = [node for body in bodies for node in body]
    place = {node: index for index, node in enumerate(nodes)}
    ends = np.array([(place[link.source], place[link.target]) for link in links], dtype=int).reshape(-1, 2)
    pipes = [(place[node], place[end]) for node in nodes for end in (node.source, node.target) if end is not None]
    lines = np.vstack([ends, np.array(pipes, dtype=int).reshape(-1, 2)])
    body_of = np.repeat(np.arange(len(bodies)), [len(body) for body in bodies])
    fixed = np.array([any(node.pin is not None for node in body) for body in bodies])
    free_to_turn = not fixed.any() and len(nodes) == len(bodies)
    fixed[np.argmax([len(body) for body in bodies])] |= not fixed.any()
    if fixed.all():
        return
    at = np.array([node.at for node in nodes], dtype=complex)
    layouts, stress = _majorise(at, body_of, fixed, _distances(nodes, at, lines, body_of), random, tries)
    tangles = np.array([_crossings(layout, lines) for layout in layouts])
    best = layouts[np.argmin(tangles + 4 * stress / (stress.min() + 1e-9))]
    for node, point in zip(nodes, (_rotated_to_page(best, ends) if free_to_turn else best).tolist(), strict=True):
        node.at = point


def _distances(nodes: list[Node], at: Points, lines: Indices, body_of: Indices) -> Floats:
    source, target = lines.T
    degree = np.bincount(lines.ravel(), minlength=len(nodes))
    radius = np.array([abs(node.half) * 0.8 for node in nodes]) + 4 * np.minimum(degree, 12)
    lengths = _SPACE + radius[source] + radius[target]
    lengths = np.where(body_of[source] == body_of[target], abs(at[source] - at[target]) + 1e-3, lengths)
    distances = np.where(np.eye(len(nodes)), 0, np.inf)
    distances[source, target] = distances[target, source] = lengths
    for via in np.flatnonzero(degree > 1):  # Floyd and Warshall's method
        np.minimum(distances, distances[via, :, None] + distances[via], out=distances)
    apart = np.isinf(distances)
    return np.where(apart, distances[~apart].max() + 2 * _SPACE, distances)


def _majorise(
    at: Points, body_of: Indices, fixed: NDArray[np.bool_], distances: Floats, random: Random, tries: int
) -> tuple[Points, Floats]:
    weights = np.where(body_of[:, None] == body_of, 0, 1 / np.maximum(distances, 1) ** 2)
    laplacian = np.diag(weights.sum(1)) - weights
    member = (body_of[:, None] == np.flatnonzero(~fixed)).astype(float)
    solve = member @ np.linalg.solve(member.T @ laplacian @ member, member.T)
    rest, wanted = at - solve @ laplacian @ at, (weights * distances).astype(np.float32)

    draws = [random.gauss(0, 0.25) for _ in range(2 * tries * member.shape[1])]
    scatter = np.reshape(draws, (2, tries, -1)) * distances.max()
    layouts = rest + (scatter[0] + 1j * scatter[1]) @ member.T
    for _ in range(_ROUNDS):
        pull = wanted / (_separations(layouts) + np.float32(1e-2))
        pairs = np.stack([layouts.real, layouts.imag], -1).astype(np.float32)
        push = solve @ (pull.sum(2)[..., None] * pairs - pull @ pairs)
        layouts = rest + push[..., 0] + 1j * push[..., 1]
    stress = (weights * (_separations(layouts) - distances) ** 2).sum((1, 2))
    return layouts.round(0), stress.round(3)  # rounding hides the last bits, which differ between processors


def _separations(layouts: Points) -> Floats:
    x, y = layouts.real.astype(np.float32), layouts.imag.astype(np.float32)
    across, down = x[:, :, None] - x[:, None, :], y[:, :, None] - y[:, None, :]
    return np.sqrt(across * across + down * down)  # type: ignore[no-any-return]


def _crossings(layout: Points, lines: Indices) -> int:
    start, way = layout[lines[:, 0]], layout[lines[:, 1]] - layout[lines[:, 0]]
    sides = [((point - start[:, None]) * way.conj()[:, None]).imag for point in (start, start + way)]
    straddles = sides[0] * sides[1] < 0
    return int((straddles & straddles.T).sum()) // 2


def _rotated_to_page(layout: Points, ends: Indices) -> Points:
    """Turn a layout so that it lies along the page, with causes to the left of their effects."""
    centered = layout - layout.mean()
    turned = centered * np.exp(-0.5j * np.angle((centered**2).sum()))
    drift = (turned[ends[:, 1]] - turned[ends[:, 0]]).sum()
    return (turned if drift.real >= 0 else -turned).round(0)  # type: ignore[no-any-return]
