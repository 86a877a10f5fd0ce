"""Keeping notes readable when Tidy, which knows only of symbols, has laid something over them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from stockflow.diagram.geometry import Box, xy
from stockflow.diagram.tidying import graph_of
from stockflow.structure.views import Note
from stockflow.workbench.editor.sheet import Sheet

_STEP = 15
_DIRECTIONS = (-1j, 1j, -1, 1, -1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j)


def covered_notes(sheet: Sheet) -> set[int]:
    taken = _taken(sheet)
    return {n for n, note in enumerate(sheet.view.notes) if not note.is_sector and not _is_clear(_box(note), taken)}


def move_aside(sheet: Sheet, notes: Iterable[int]) -> None:
    """Each goes to the nearest clear place."""
    symbols = _taken(sheet)
    for number in sorted(notes):
        others = (_box(each) for n, each in enumerate(sheet.view.notes) if n != number and not each.is_sector)
        box, taken = _box(sheet.view.notes[number]), [*symbols, *others]
        tries = (Box(box.center + way * far, box.half) for far in itertools.count(_STEP, _STEP) for way in _DIRECTIONS)
        sheet.change_note(number, corner=xy(next(each for each in tries if _is_clear(each, taken)).low))


def _box(note: Note) -> Box:
    half = complex(*note.size) / 2
    return Box(complex(*note.corner) + half, half)


def _is_clear(box: Box, taken: list[Box]) -> bool:
    return all(box.gap(other) >= 0 for other in taken)


def _taken(sheet: Sheet) -> list[Box]:
    """By the symbols, their names and their pipes."""
    boxes = []
    for node in graph_of(sheet.module, sheet.view).nodes:
        own = [Box(0, node.half), *(Box.around(pair).padded(4) for pair in itertools.pairwise(node.pipe))]
        own += [] if node.label_angle is None else [node.label_box(node.label_angle)]
        boxes += [Box(node.at + box.center, box.half) for box in own]
    return boxes
