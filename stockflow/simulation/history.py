"""The values that a run has passed through."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow import limits
from stockflow.backends.numpy_terms import tabulated
from stockflow.data.scope import UnitDefinition
from stockflow.errors import StockflowError
from stockflow.program.clock import DT, START, TIME
from stockflow.program.layout import State
from stockflow.program.terms import Buffer, Index
from stockflow.schedule.lowering import ScheduledProgram
from stockflow.simulation.catalog import Catalog, Entry, Key, Keys, flattened
from stockflow.simulation.options import RunOptions, Settings
from stockflow.simulation.overrides import Override
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

_TILE = 256  # a block of this side is transposed within the processor's cache


class Segment(NamedTuple):
    """Consecutive rows during which the constants kept their values. Never written to once made."""

    catalog: Catalog
    constants: State
    rows: State  # the first column is time


class Firings(NamedTuple):
    """The events of a run, in the order in which they fired."""

    names: tuple[str, ...] = ()  # of all the model's events
    times: State = np.zeros(0)
    numbers: NDArray[np.intp] = np.zeros(0, np.intp)  # places in `names`


def firings_in(program: ScheduledProgram, state: State) -> Firings:
    if (log := program.network.event_log) is None:
        return Firings()
    count = int(program.layout.view(state, log.length.buffer))
    times, numbers = (program.layout.view(state, buffer)[:count] for buffer in (log.times, log.numbers))
    return Firings(tuple(event.name for event in program.network.events), times.copy(), numbers.astype(np.intp))


class Setup(NamedTuple):
    """What a run was made from."""

    model: Blueprint
    revision: int
    overrides: Sequence[Override]
    settings: Settings
    was_changed: bool  # by an assignment on the way


class History:
    """The saved rows of a run, and what it takes to label them. `Results` wraps it."""

    firings = Firings()  # for results that an earlier release pickled
    setup: Setup | None = None
    unit_definitions: Sequence[UnitDefinition] = ()

    def __init__(self, model: Blueprint, segments: Sequence[Segment], firings: Firings, setup: Setup) -> None:
        self.firings, self.setup = firings, setup
        self.title, self.time_unit, self.clock = model.name, model.time_unit, internal.clock(model)
        self.segments, self.catalog = segments, segments[-1].catalog
        self.unit_definitions = tuple(internal.settings(model).units)
        drawn = (chart for chart in internal.settings(model).charts if chart.kind != "table")
        self.charts = () if self.catalog.is_partial else tuple(drawn)

    def __getstate__(self) -> dict[str, Any]:
        """Pickled results are plain data, without their model."""
        return {name: value for name, value in vars(self).items() if name != "setup"}

    def repeatable(self) -> tuple[Blueprint, dict[str, Any], RunOptions]:
        """The model, overrides and options that give this run again."""
        if self.setup is None:
            cause = "these results are a copy, which does not hold their model. Run the model again"
        elif internal.contents(self.setup.model).revision != self.setup.revision:
            cause = "the model has been edited since this run. Run it again"
        elif self.setup.was_changed:
            cause = "this run was changed on its way. Give the new values as overrides of another run"
        else:
            model, _, overrides, settings, _ = self.setup
            options = settings.as_options() | {"backend": settings.backend}
            return model, {override.name: override.value for override in overrides}, options
        raise StockflowError(f"{self.title}: {cause}")

    @property
    def time(self) -> State:
        return np.concatenate([segment.rows[:, 0] for segment in self.segments])

    def entries(self, variables: Keys = ()) -> list[Entry]:
        """Those named, or else all."""
        return [self.catalog.find(key) for key in flattened(variables)] or list(self.catalog.entries.values())

    def table(self, variables: Keys) -> tuple[list[str], State]:
        entries = self.entries(variables)
        columns = [column for entry in entries for column in entry.columns]
        return columns, tabulate(self.segments, [entry.name for entry in entries])

    def sheet(self, variables: Keys = ()) -> tuple[list[str], Iterator[list[Any]]]:
        """The header and rows of a spreadsheet, with the time or date first."""
        (columns, table), times = self.table(variables), self.clock.labels(self.time).tolist()
        return ["time", *columns], ([time, *row.tolist()] for time, row in zip(times, table, strict=True))


def series(segments: Sequence[Segment], key: Key) -> State:
    """One variable through all segments: time first, then its dimensions."""
    latest = segments[-1].catalog
    entry = latest.find(key)
    size, blocks = entry.size, []
    for catalog, constants, rows in segments:
        offset = (entry if catalog is latest else catalog.find(key)).offset
        column = offset - catalog.row_start
        if column >= 0:
            blocks.append(rows[:, column : column + size])
        else:
            blocks.append(constants[None, offset : offset + size].repeat(len(rows), axis=0))
    return np.concatenate(blocks).reshape(-1, *entry.shape)


def tabulate(segments: Sequence[Segment], keys: Sequence[Key]) -> State:
    """The cells of several variables side by side. Each column lies in one piece of memory, as pandas would have it."""

    @cache
    def offsets(catalog: Catalog) -> NDArray[np.intp]:
        spans = (range(entry.offset, entry.offset + entry.size) for entry in map(catalog.find, keys))
        return np.fromiter(itertools.chain.from_iterable(spans), np.intp)

    whole = np.empty((sum(len(segment.rows) for segment in segments), len(offsets(segments[-1].catalog))), order="F")
    stop = 0
    for catalog, constants, rows in segments:
        start, stop = stop, stop + len(rows)
        cells = offsets(catalog)
        for top, left in itertools.product(range(0, len(rows), _TILE), range(0, len(cells), _TILE)):
            down, across = slice(top, top + _TILE), slice(left, left + _TILE)
            whole[start:stop][down, across] = rows[down].take(cells[across] - catalog.row_start, axis=1, mode="clip")
        fixed = np.flatnonzero(cells < catalog.row_start)
        whole[start:stop, fixed] = constants[cells[fixed]]
    return whole


def recall(program: ScheduledProgram, state: State, segments: Sequence[Segment]) -> bool:
    """Fill the delay buffers of a new equation from the saved row of each earlier step. Says whether any were."""
    network, layout, is_filled = program.network, program.layout, False
    shown = {buffer: variable for variable, buffer in network.values.items() if network.outputs.get(variable) is buffer}

    def source(buffer: Buffer) -> State | None:
        if buffer is TIME.buffer:
            return np.concatenate([segment.rows[:, 0] for segment in segments])
        if buffer is DT.buffer or buffer is START.buffer:
            return layout.view(state, buffer)[None]
        return series(segments, shown[buffer]) if buffer in shown else None

    steps = sum(len(segment.rows) for segment in segments)
    for past in network.pasts:
        indices = tuple(index for index in past.tape.operands[:-1] if isinstance(index, Index))
        is_known = layout.view(state, past.is_known.buffer)
        if not is_known.all() and (table := tabulated([past.value], indices, source)) is not None:
            layout.view(state, past.tape.buffer)[..., :steps] = np.moveaxis(table[0], 0, -1)
            is_known[...] = is_filled = True
    return is_filled


def allocate_rows(count: int, width: int, label: str) -> State:
    try:
        limits.RESULT_BYTES.enforce(8 * count * width, "values")
        return np.empty((count, width))
    except (StockflowError, MemoryError) as error:
        cause = "values does not fit in memory" if isinstance(error, MemoryError) else error
        size = f"a result of {count:,} rows by {width:,}"
        advice = "Keep fewer rows with save_interval, or fewer variables with outputs"
        raise StockflowError(f"{label}: {size} {cause}. {advice}") from None
