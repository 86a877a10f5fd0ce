"""Tables of the numbers in arrays. Arrays along the same dimension share a table, as in a life table."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.document.blocks import CELL_PADDING, TABLE_WIDTH, Block, Paragraph, Table, Text, width_of
from stockflow.document.maths import numeral
from stockflow.document.symbols import spaced
from stockflow.errors import EquationError
from stockflow.formats.equations import parsed
from stockflow.structure import internal
from stockflow.structure.core import Dims, Expression, Number
from stockflow.structure.dimensions import positions_of, shape_of
from stockflow.structure.expressions import ByElement, Values

MOST_NUMBERS = 2000  # in one array or curve: more would fill pages that nobody reads
_SHORTEST_RUN = 5
_WIDEST_HEADING = 9.0  # ems, beyond which a column's heading wraps

Axis = tuple[str, tuple[str, ...]]  # a dimension's name and labels


class NumberArray(NamedTuple):
    heading: Text
    axes: tuple[Axis, ...]
    values: tuple[float, ...]

    @staticmethod
    def of(heading: Text, dims: Dims, values: NDArray[np.float64]) -> NumberArray:
        axes = ((spaced(internal.unaliased(dim).name), tuple(spaced(str(e)) for e in dim.elements)) for dim in dims)
        return NumberArray(heading, tuple(axes), tuple(values.ravel().tolist()))


def numbers_in(equation: Expression | None) -> NDArray[np.float64] | None:
    """The number or numbers of an equation that is nothing else."""
    if isinstance(equation, Values):
        return equation.array
    if isinstance(equation, ByElement):
        parts = [numbers_in(equation.equations.get(at)) for at in positions_of(equation.dims)]
        is_plain = all(part is not None and not part.ndim for part in parts)
        return np.array(parts, dtype=float).reshape(shape_of(equation.dims)) if is_plain else None
    with suppress(EquationError):
        if equation is not None and isinstance(number := parsed(equation), Number):
            return np.array(number.value)
    return None


def array_tables(arrays: Sequence[NumberArray]) -> Iterator[Block]:
    """The rows of a table are the elements of an array's longest axis, and each choice of the others is a column."""
    columns: dict[Axis, list[tuple[Text, list[str]]]] = defaultdict(list)
    for heading, axes, values in arrays:
        if len(values) > MOST_NUMBERS:
            extent = f"from {numeral(np.nanmin(values))} to {numeral(np.nanmax(values))}"
            yield Paragraph((*heading, f" has {len(values):,} values, {extent}, which are too many to list."))
            continue
        shape = [len(labels) for _, labels in axes]
        down = int(np.argmax(shape))
        across, grid = axes[:down] + axes[down + 1 :], np.moveaxis(np.reshape(values, shape), down, -1)
        for at in np.ndindex(grid.shape[:-1]):
            chosen = [_chosen(axis, place, axes) for axis, place in zip(across, at, strict=True)]
            columns[axes[down]].append(((*heading, *(f", {label}" for label in chosen)), list(map(numeral, grid[at]))))
    for (name, labels), own in columns.items():
        yield from _side_by_side(f"Values by {name}", ((name,), list(labels)), own)


def _chosen(axis: Axis, place: int, axes: Sequence[Axis]) -> str:
    name, labels = axis
    if axes.count(axis) > 1:
        return f"second index {labels[place]}"
    return f"{name} {labels[place]}" if labels[place][:1].isdigit() or labels[place][:1] == "-" else labels[place]


def _side_by_side(
    caption: str, first: tuple[Text, list[str]], columns: Sequence[tuple[Text, list[str]]]
) -> Iterator[Table]:
    """As many tables as the page's width calls for."""

    def width(column: tuple[Text, list[str]]) -> float:
        heading, cells = column
        return CELL_PADDING + max(min(width_of(heading), _WIDEST_HEADING), *(width_of((cell,)) for cell in cells))

    groups = [[first]]
    for column in columns:
        if len(groups[-1]) > 1 and sum(map(width, (*groups[-1], column))) > TABLE_WIDTH - 4:
            groups.append([first])
        groups[-1].append(column)
    for place, group in enumerate(groups):
        rows = _merged(list(zip(*(cells for _, cells in group), strict=True)))
        body = tuple(tuple((cell,) for cell in row) for row in rows)
        yield Table(caption + ", continued" * bool(place), tuple(heading for heading, _ in group), body)


def _merged(rows: Sequence[tuple[str, ...]]) -> Iterator[tuple[str, ...]]:
    """A run of elements with the same values is one row, such as "7 to 22"."""
    for values, alike in itertools.groupby(rows, lambda row: row[1:]):
        run = list(alike)
        yield from run if len(run) < _SHORTEST_RUN else [(f"{run[0][0]} to {run[-1][0]}", *values)]
