"""Faults in a picture, measured on its drawn geometry."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from stockflow.diagram.geometry import Box
from stockflow.diagram.scene import Item, Scene, Shape, Text, polylines

_SOLIDS = frozenset({"stock", "valve", "converter", "module", "cloud", "loop"})
_ROUND = frozenset({"valve", "converter", "loop"})
_WORDS = frozenset({"label", "path", "polarity", "value", "caption"})
_Stretch = tuple[complex, complex]


@dataclass
class Faults:
    """Each entry names the things at fault."""

    overlaps: list[str] = field(default_factory=list)  # of symbols and labels
    clipped: list[str] = field(default_factory=list)  # text that leaves the page, or the box that it is in
    obstructed: list[str] = field(default_factory=list)  # a pipe or connector through another's symbol or label
    crossings: list[str] = field(default_factory=list)  # of two connectors
    pipe_crossings: list[str] = field(default_factory=list)  # of a pipe by a connector or another pipe


def find_faults(scene: Scene) -> Faults:
    faults, frame = Faults(), scene.frame
    solids = [(item, part, part.box) for item in scene.items for part in item.parts if part.role in _SOLIDS | _WORDS]
    boxes = [box for _, _, box in solids]
    for (first, one, a), (second, other, b) in ((solids[i], solids[j]) for i, j in _near(boxes, boxes) if i < j):
        if a.gap(b) >= 0:
            continue
        if first is second and isinstance(one, Shape) and isinstance(other, Text) and a.holds(b.center):
            faults.clipped += [] if a.holds(b.low) and a.holds(b.high) else [_name(second, other)]
        elif _touch(one, other):
            faults.overlaps.append(f"{_name(first, one)} and {_name(second, other)}")
    faults.clipped += [
        _name(item, part) for item, part, box in solids if not (frame.holds(box.low) and frame.holds(box.high))
    ]

    lines = [(item, part, part.box, _stretches(part)) for item, part in _lines(scene)]
    reaches = [reach.padded(line.width) for _, line, reach, _ in lines]
    for (item, line, _, stretches), (owner, part, _) in ((lines[i], solids[j]) for i, j in _near(reaches, boxes)):
        is_own = owner is item or (owner in item.ends and part.role not in ("label", "path", "cloud"))
        if not is_own and any(_enters(stretch, part, line.width / 2) for stretch in stretches):
            faults.obstructed.append(f"{_name(item, line)} through {_name(owner, part)}")
    pairs = ((lines[i], lines[j]) for i, j in _near(reaches, reaches) if i < j)
    for (first, one, a, these), (second, other, b, those) in pairs:
        if a.gap(b) <= 0 and any(_cross(this, that) for this in these for that in those):
            found = faults.crossings if one.role == other.role == "connector" else faults.pipe_crossings
            found.append(f"{_name(first, one)} and {_name(second, other)}")
    return faults


def _near(these: list[Box], those: list[Box]) -> list[list[int]]:
    """The numbers of each pair of boxes that touch."""
    one, other = (np.array(boxes, dtype=complex).reshape(-1, 2) for boxes in (these, those))
    offset, reach = one[:, :1] - other[:, 0], one[:, 1:] + other[:, 1]
    return np.argwhere((abs(offset.real) <= reach.real) & (abs(offset.imag) <= reach.imag)).tolist()


def _lines(scene: Scene) -> Iterator[tuple[Item, Shape]]:
    parts = ((item, part) for item in scene.items for part in item.parts)
    return ((item, part) for item, part in parts if isinstance(part, Shape) and part.role in ("pipe", "connector"))


def _name(item: Item, part: Shape | Text) -> str:
    return f'{part.role} "{item.name}"' + (f' to "{item.target}"' if item.target else "")


def _stretches(shape: Shape) -> list[_Stretch]:
    return [stretch for line in polylines(shape.path, 6) for stretch in pairwise(line)]


def _touch(one: Shape | Text, other: Shape | Text) -> bool:
    """For two parts whose boxes overlap."""
    if one.role in _ROUND and other.role in _ROUND:
        return abs(one.box.center - other.box.center) < one.box.half.real + other.box.half.real
    disc, box = (one.box, other.box) if one.role in _ROUND else (other.box, one.box)
    offset = disc.center - box.center
    nearest = complex(max(0, abs(offset.real) - box.half.real), max(0, abs(offset.imag) - box.half.imag))
    return abs(nearest) < disc.half.real or not _ROUND & {one.role, other.role}


def _enters(stretch: _Stretch, part: Shape | Text, margin: float) -> bool:
    box = part.box.padded(margin)
    start, way = stretch[0] - box.center, stretch[1] - stretch[0]
    if part.role in _ROUND:
        along = min(1, max(0, -(start / way).real)) if way else 0
        return abs(start + along * way) < box.half.real
    aside = abs((start.conjugate() * way).imag)
    return Box.around(stretch).gap(box) < 0 and aside <= box.half.real * abs(way.imag) + box.half.imag * abs(way.real)


def _cross(this: _Stretch, that: _Stretch) -> bool:
    def straddles(base: _Stretch, ends: _Stretch) -> bool:
        first, second = (((end - base[0]) * (base[1] - base[0]).conjugate()).imag > 0 for end in ends)
        return first != second

    return straddles(this, that) and straddles(that, this)
