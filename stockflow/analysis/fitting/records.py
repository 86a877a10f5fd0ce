"""Reading observations as the user gives them: a table, or a dict by variable."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stockflow.data.cells import as_text
from stockflow.data.detection_limits import split_limits
from stockflow.data.headings import split_units
from stockflow.data.layout import Layout, Line
from stockflow.data.objects.columns import is_pair, kind_of
from stockflow.data.objects.tables import table_for
from stockflow.data.readings import WHOLE, Readings, read
from stockflow.data.roles import read_layout
from stockflow.data.scope import Position, occurrences
from stockflow.data.table import Floats, Rows
from stockflow.data.values import numbers_in
from stockflow.errors import StockflowError, warn
from stockflow.formats.tables.layouts import is_table, layouts_in
from stockflow.names import canonical
from stockflow.simulation.catalog import flat_position
from stockflow.simulation.overrides import locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.data import scope_for
from stockflow.structure.dimensions import position_in
from stockflow.structure.modules import Variable
from stockflow.structure.targets import scope_of, target_of


class Record(NamedTuple):
    """Values of one variable, with their gaps, in the order given."""

    variable: Variable
    elements: Rows  # in storage order
    times: Floats | None  # None for the end of the run
    values: Floats
    rows: Rows  # of the table that they came from
    layout: Layout | None = None
    line: Line | None = None
    source: Any = None
    sides: Rows | None = None  # the `Side` of each value, if limits of detection were read

    def has_column(self, name: str) -> bool:
        columns = () if self.layout is None else self.layout.table.columns
        return any(canonical(name) == canonical(split_units(column.name)[0]) for column in columns)

    @property
    def is_converted(self) -> bool:
        """Whether its values were given in other units than the variable's."""
        if self.layout is None or self.line is None:
            return False
        ones = replace(self.line.column, cells=np.ones(len(self.line.column.cells)))
        return bool((read(self.layout, replace(self.line, column=ones), as_spread=True).values != 1).any())

    def as_written(self) -> Record:
        """For pure numbers that stand under the heading of a variable that has units."""
        return self._replace(values=self.line.column.numbers()[self.rows]) if self.line and self.is_converted else self

    @property
    def user_rows(self) -> tuple[Rows, int]:
        """The row of each value as the user sees them, and how many rows there are."""
        if self.layout is None:
            return self.rows, 1
        origins = self.layout.table.origins
        return (self.rows, len(self.layout.table)) if origins is None else (origins[self.rows], origins.max() + 1)

    @property
    def replicates(self) -> list[str] | None:
        column = None if self.layout is None else self.layout.replicates
        return None if column is None else [as_text(column.cells[row]) for row in self.rows]


class Renamed(NamedTuple):
    """A table, with the variable for each heading that is not its name."""

    table: Any
    columns: Mapping[str, Any]


def read_records(model: Blueprint, given: Any, *, as_spread: bool = False, takes_limits: bool = False) -> list[Record]:
    """The caller passes the records to `warn_of_layouts`, once it knows which other columns were used."""
    given, columns = given if isinstance(given, Renamed) else (given, None)
    if is_table(given) or columns is not None:
        layouts = layouts_in(model, given, "observations", columns=columns)
        return [
            record for layout in layouts for record in _in_layout(model, layout, None, given, as_spread, takes_limits)
        ]
    if not hasattr(given, "items"):
        example = '{"infected": {10: 45, 20: 160}}'
        raise StockflowError(f"observed must be a table, or a dict such as {example}, not {given!r:.80}")
    records = []
    for key, value in given.items():
        records += records_of(model, *locate(model, key), value, as_spread=as_spread, takes_limits=takes_limits)
    return records


def records_of(
    model: Blueprint,
    variable: Variable,
    position: Position | None,
    value: Any,
    *,
    as_spread: bool = False,
    takes_limits: bool = False,
) -> list[Record]:
    target = target_of(variable, position)
    scope, what = scope_for(target, scope_of(model)), "the sigma of" if as_spread else "observed"
    label = f'{internal.label(model)}: {what} "{target.name}"'
    if isinstance(value, Mapping) and target.dims:
        if _is_by_element(variable, value):
            parts = [(position_in(variable.dims, key), part) for key, part in value.items()]
            return [
                record
                for at, part in parts
                for record in records_of(model, variable, at, part, as_spread=as_spread, takes_limits=takes_limits)
            ]
        if any(isinstance(part, Mapping) or kind_of(part) == "Series" for part in value.values()):
            import pandas as pd

            value = pd.DataFrame(dict(value)).T.rename_axis("time")
    if kind_of(value) in ("Series", "DataFrame", "DataArray") or isinstance(value, Mapping) or is_pair(value):
        layout = read_layout(table_for(value, target, scope, label), scope, "observations", target)
        return list(_in_layout(model, layout, position, value, as_spread, takes_limits))
    values = numbers_in(math.nan if value is None else value, target, scope, label, as_spread=as_spread)
    if values is None or values.size != math.prod(target.shape):
        raise StockflowError(f"{label}: expected a series, {{time: value}}, (times, values) or a final value")
    elements = np.arange(values.size) + (0 if position is None else flat_position(variable.dims, position))
    return [Record(variable, elements, None, values.ravel(), np.zeros(values.size, np.intp))]


def warn_of_layouts(records: list[Record], used: Iterable[str] = ()) -> None:
    """Warn of the columns that were ignored. `used` names those that were read as sigmas."""
    for layout in {id(record.layout): record.layout for record in records if record.layout is not None}.values():
        layout.unknown = [
            (place, name) for place, name in layout.unknown if not {name, split_units(name)[0]} & set(used)
        ]
        layout.warn()


def _is_by_element(variable: Variable, given: Mapping[Any, Any]) -> bool:
    """Numbers as keys are times, unless they are the labels of elements and have no whole arrays as values."""
    try:
        for key in given:
            position_in(variable.dims, key)
    except StockflowError:
        return False
    if all(isinstance(key, str | tuple) for key in given):
        return True
    is_numbered = all(str(key) in map(str, variable.dims[0].elements) for key in given)
    return is_numbered and not any(isinstance(part, list | np.ndarray) for part in given.values())


def _in_layout(
    model: Blueprint, layout: Layout, position: Position | None, source: Any, as_spread: bool, takes_limits: bool
) -> Iterator[Record]:
    seen = set()
    for line in layout.lines:
        column, sides = split_limits(line.column) if takes_limits else (line.column, None)
        readings = _once_each(layout, read(layout, replace(line, column=column), as_spread=as_spread))
        variable, elements = readings.target.variable, readings.elements
        if WHOLE in elements[:1] and math.prod(readings.target.shape) > 1 and not as_spread:
            example = f"{variable.full_name}[{','.join(str(dim.elements[0]) for dim in variable.dims)}]"
            advice = f'Head it as "{example}", or add a column for "{variable.dims[0].name}"'
            raise StockflowError(f"{line.subject} is an array, so say which element each value is for. {advice}")
        if position is not None:
            elements = elements + flat_position(variable.dims, position)
        if (key := (variable.full_name, line.heading.subscript)) in seen and line.rows is None:
            warn(f"{line.subject} heads a second column, so its values are taken as replicates")
        seen.add(key)
        times = readings.times
        if layout.times is not None and times is not None:
            times = layout.times._replace(values=times).in_model_time(internal.clock(model))
        elements = elements if as_spread else np.maximum(elements, 0)
        sides = None if sides is None else sides[readings.rows]
        yield Record(variable, elements, times, readings.values, readings.rows, layout, line, source, sides)


def _once_each(layout: Layout, readings: Readings) -> Readings:
    """A long table repeats a total in the row of each element. That is one observation, not several."""
    own = set(occurrences(readings.target.dims))
    foreign = [column.distinct[1][readings.rows] for slot, column in layout.labels.items() if slot not in own]
    if not foreign or readings.times is None:
        return readings
    first_labels: dict[Any, Any] = {}
    keys = zip(readings.times.tolist(), readings.elements.tolist(), readings.values.tolist(), strict=True)
    is_first = [
        first_labels.setdefault(key, at) == at for key, at in zip(keys, zip(*foreign, strict=True), strict=True)
    ]
    return readings.where(np.array(is_first, dtype=bool))
