"""What is on the page so far, and what it would cost to add a box or a line. `formulas.py` has the arithmetic.

Every cost is between two things, so the cost of adding something is also the saving from taking it away.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.diagram.geometry import Box, xy
from stockflow.diagram.layout import formulas
from stockflow.diagram.layout.formulas import NOWHERE, THROUGH
from stockflow.diagram.layout.machine import Machine, Table

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
Rows = Sequence[Sequence[float]]
Luck = tuple[float, float, float]  # a seed, and the noise in the costs of spots and of sides

GRID = 30.0
NOBODY = -2  # the number of no node


class Part(NamedTuple):
    """A box to be judged, relative to a spot, with the weight of each of its costs."""

    x: float
    y: float
    across: float
    down: float
    padding: float = 0
    crowding: float = 1
    penalty: float = THROUGH  # for each link that it stands on
    alignment: float = 0
    room: float = 0  # the radius that it would keep clear


class Label(NamedTuple):
    half: complex = 0
    sides: Rows = ((0, 0, 0),)  # where its centre may be, and what that costs


class Choice(NamedTuple):
    spot: int
    side: int
    cost: float  # of the boxes and the label, without the links


class _Shelf:
    """Rows of a table that come and go by key."""

    def __init__(self, machine: Machine, table: Table) -> None:
        self.machine, self.table, self.size = machine, table, 1
        self.free: list[int] = []
        self.held: dict[Hashable, list[int]] = {}
        machine.fill(table, [(NOWHERE, *[0.0] * (len(table.names) - 1))])

    def put(self, key: Hashable, rows: Rows) -> None:
        free, count = self.free, len(rows)
        if count > len(free):
            free += range(self.size, size := self.size + count - len(free))
            self.size = size
            self.machine.resize(self.table, size)
        self.held[key] = places = free[:count]
        del free[:count]
        self.machine.write_rows(self.table, places, rows)

    def lift(self, key: Hashable) -> None:
        self.free += (places := self.held.pop(key))
        self.machine.write_first_cells(self.table, places, NOWHERE)


class CostMap:
    def __init__(self, rightward: float = 0) -> None:
        """`rightward` is the preference for links that point to the right."""
        self.machine, self.rightward = Machine(formulas.code()), rightward
        self.boxes, self.lines, self.tips, self.rooms = (
            _Shelf(self.machine, table) for table in (formulas.BOXES, formulas.LINES, formulas.TIPS, formulas.ROOMS)
        )

    def put_box(self, key: Hashable, box: Box) -> None:
        self.boxes.put(key, [(*xy(box.center), *xy(box.half), THROUGH, -1, -1)])

    def put_link(self, key: Hashable, points: Points) -> None:
        self.put_path(key, list(zip(points.real.tolist(), points.imag.tolist(), strict=True)))

    def put_path(self, key: Hashable, points: Rows) -> None:
        self.lines.put(
            key, [((x + u) / 2, (y + v) / 2, (u - x) / 2, (v - y) / 2) for (x, y), (u, v) in pairwise(points)]
        )
        self.tips.put(key, (points[0], points[-1]))

    def lift_link(self, key: Hashable) -> None:
        self.lines.lift(key)
        self.tips.lift(key)

    def crowding(self, centers: Points, half: complex) -> Floats:
        """The cost of each box from the boxes around it."""
        return self._costs(centers, Part(0, 0, *xy(half), penalty=0))

    def blocking(self, centers: Points, half: complex, penalty: float = THROUGH) -> Floats:
        """The cost of each box from the links that it would stand on."""
        return self._costs(centers, Part(0, 0, *xy(half), crowding=0, penalty=penalty))

    def survey(self, spots: Points, handicaps: Floats, symbol: Part, anchors: Rows, luck: Luck) -> tuple[Floats, int]:
        """A rough cost for each spot, by crowding and the way to each anchor, and the number of spots that are free."""
        machine = self.machine
        self._ask(spots, handicaps, [symbol], Label(), luck, NOBODY)
        machine.fill(formulas.ANCHORS, anchors)
        machine.run["survey"]()
        return machine.column(formulas.SPOTS, "cost"), int(machine.read(formulas.CHOICE)[0])

    def choose(
        self,
        spots: complex | Points,
        parts: Sequence[Part],
        label: Label,
        ties: Rows = (),
        *,
        handicaps: float | Floats = 0,
        luck: Luck | None = None,
        but: int = NOBODY,
    ) -> Choice:
        """The best spot for some boxes and their links, passing over the boxes of the node numbered `but`."""
        machine = self.machine
        self._ask(spots, handicaps, parts, label, luck or (0, 0, 0), but)
        machine.fill(formulas.SIDES, label.sides)
        machine.fill(formulas.TIES, ties)
        machine.run["judge"]()
        spot, side, cost, _ = machine.read(formulas.CHOICE)
        return Choice(int(spot), int(side), cost)

    def _costs(self, centers: Points, part: Part) -> Floats:
        self.choose(centers.ravel(), [part], Label())
        return self.machine.column(formulas.SPOTS, "cost").reshape(centers.shape).copy()

    def _ask(
        self, spots: complex | Points, handicaps: float | Floats, parts: Rows, label: Label, luck: Luck, but: int
    ) -> None:
        machine = self.machine
        if isinstance(spots, np.ndarray):
            machine.resize(formulas.SPOTS, len(spots))
            for name, values in (("x", spots.real), ("y", spots.imag), ("cost", handicaps)):
                machine.column(formulas.SPOTS, name)[:] = values
        else:
            machine.fill(formulas.SPOTS, [(spots.real, spots.imag, 0)])
        machine.fill(formulas.PARTS, parts)
        machine.write(formulas.TRIAL, but, label.half.real, label.half.imag, *luck, self.rightward)


def snap(point: complex) -> complex:
    return complex(round(point.real / GRID), round(point.imag / GRID)) * GRID


@cache
def lattice(reach: int) -> Points:
    """The grid points about zero."""
    steps = np.arange(-reach, reach + 1) * GRID
    return (steps + 1j * steps[:, None]).ravel()  # type: ignore[no-any-return]
