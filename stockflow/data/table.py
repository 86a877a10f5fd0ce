"""The labelled table that every kind of data becomes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stockflow.data.cells import Cell, has_numbers, is_gap, not_a_number, number_in

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]
# A key is a pandas index or an xarray coordinate. A counter is one that the user never gave: 0, 1, 2...
Role: TypeAlias = Literal["column", "key", "counter", "values", "elements"]


@dataclass(eq=False)
class Column:
    """A name and the cells that go with it. In a sheet that runs across, it is a row."""

    name: str
    cells: Sequence[Cell] | NDArray[Any]  # an array holds floats or dates, with NaN or NaT for its gaps
    place: str  # of its name, for messages
    place_of: Callable[[int], str]  # of a cell
    units: str = ""  # from a row of units or from the value itself; others may be in the name
    role: Role = "column"

    @property
    def is_numeric(self) -> bool:
        """Whether it has nothing but numbers and gaps."""
        if isinstance(self.cells, np.ndarray):
            return self.cells.dtype.kind == "f"
        return all(isinstance(cell, float) or is_gap(cell) for cell in self.cells)

    @property
    def has_numbers(self) -> bool:
        if isinstance(self.cells, np.ndarray):
            return self.is_numeric and not np.isnan(self.cells).all()
        return has_numbers(self.cells)

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.cells).all()) if isinstance(self.cells, np.ndarray) else all(map(is_gap, self.cells))

    @cached_property
    def distinct(self) -> tuple[list[Cell], Rows]:
        """The different cells in order of appearance, with "" for NaN, and which of them each row has."""
        cells = self.cells.tolist() if isinstance(self.cells, np.ndarray) else self.cells
        seen: dict[Cell, int] = {}
        codes = [seen.setdefault("" if cell is None or cell != cell else cell, len(seen)) for cell in cells]
        return list(seen), np.array(codes, dtype=np.intp)

    def numbers(self) -> Floats:
        """NaN marks a gap."""
        if isinstance(self.cells, np.ndarray) and self.is_numeric:
            return self.cells
        numbers = [number_in(cell) for cell in self.cells]
        if None in numbers:
            raise not_a_number(self.place_of(row := numbers.index(None)), self.cells[row])
        return np.array(numbers, dtype=float)

    def counts_rows(self) -> bool:
        """Whether it reads 0, 1, 2... or 1, 2, 3..., as the row numbers that pandas and R write."""
        if not (self.is_numeric and len(self.cells)):
            return False
        numbers = self.numbers()
        return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


@dataclass(eq=False)
class Table:
    label: str  # the file, or what kind of value it was
    columns: list[Column]  # all of one length
    is_file: bool = False
    runs_across: bool = False  # whether the names lie down a column of the sheet
    has_named_axes: bool = False  # as in xarray, where an axis is what its name says
    origins: Rows | None = None  # for a table made long, the row that each of its own came from
    cautions: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0
