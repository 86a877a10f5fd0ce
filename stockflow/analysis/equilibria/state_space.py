"""A compiled model as a function of a vector: its stocks, and the hidden levels and memories behind them."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stockflow import limits
from stockflow.analysis.dependencies import dependencies_of
from stockflow.errors import StockflowError, warn
from stockflow.program import clock
from stockflow.program.layout import State, cells
from stockflow.program.terms import Buffer, Role
from stockflow.schedule.solvers import non_negative_mask
from stockflow.simulation.catalog import Key
from stockflow.simulation.compiled import compile_for
from stockflow.simulation.internal import run_of
from stockflow.simulation.options import RunOptions
from stockflow.simulation.overrides import Overrides, layered, locate, read_override, resolved
from stockflow.simulation.run import Run
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import position_in, split_subscript
from stockflow.structure.modules import Stock, Variable

Vector = NDArray[np.float64]
Stocks = Key | Iterable[Key] | None
Selection = dict[Buffer, NDArray[np.bool_]]  # which cells of each buffer

_MATRIX_SIDE = limits.Limit("values in a state to analyse", 5_000)


class Snapshot:
    """A run paused at the time of an analysis."""

    def __init__(self, model: Blueprint, overrides: Overrides | None, time: float | None, options: RunOptions) -> None:
        run = run_of(simulation := Simulation(model, overrides, options))
        self.model, self.label, self.specs = model, internal.label(model), run.specs
        if time is not None:
            simulation.run_to(max(time := internal.clock(model).time_of(time, "a time"), self.specs.start))
            if not self.specs.start <= time <= simulation.time + clock.TOLERANCE * self.specs.dt:
                span = f"{self.specs.start:g} to {simulation.run().time[-1]:g}"
                raise StockflowError(f"{self.label}: time {time:g} is outside the run, which covers {span}")
        self.time, self.compiled, self.state = simulation.time, run.compiled, run.state
        if self.specs.method == "auto":  # its rates keep each switch as it last stood, wherever the stocks are put
            self.compiled = compile_for(model, "RK45", run.compiled.backend, run.overrides)
            self.state = self.compiled.refreshed(self.compiled.migrated_state(run.compiled, run.state, run.settings))
        self._recipe = run.recipe()
        self.is_seeded = options.get("seed") is not None
        self.dependencies = dependencies_of(self.compiled.network)

    def restarted_with(self, stocks: Mapping[str, Any]) -> State:
        """What these stocks hold in the first row of a run that starts with them at this time."""
        model, overrides, options, _, _ = self._recipe
        run = Run(
            model,
            layered(resolved(model, overrides), resolved(model, stocks)),
            options | {"start": self.time},
            quiet=True,
            saves_rows=False,
        )
        return np.concatenate([np.ravel(run.value(name)) for name in stocks])

    def steps_in(self, duration: float, what: str) -> int:
        """The number of steps in a duration, for an analysis that steps the model."""
        if self.specs.is_adaptive:
            raise StockflowError(f"{self.label}: {self.specs.method} takes no fixed steps. Use euler, rk2 or rk4")
        steps = duration / self.specs.dt if isinstance(duration, float | numbers.Real) else math.nan
        if not (0.5 < steps <= limits.STEPS.most and abs(steps - round(steps)) < 1e-6):
            cause = f"the {what} must be a whole number of steps of DT {self.specs.dt:g}, not {duration!r}"
            raise StockflowError(f"{self.label}: {cause}")
        return round(steps)

    def select(self, stocks: Stocks, *, accumulators: bool = True) -> Selection:
        """The cells of the named stocks, or of all. Unless `accumulators`, those are left out if others exist."""
        if stocks is None:
            skipped = () if accumulators else self.dependencies.accumulators
            chosen = [stock for stock in self.dependencies.stocks if stock not in skipped] or self.dependencies.stocks
            return {stock: np.ones(cells(stock), bool) for stock in chosen}
        selection: Selection = {}
        for key in [stocks] if isinstance(stocks, str | Variable) or not np.iterable(stocks) else stocks:
            buffer, part = self.part(key)
            selection.setdefault(buffer, np.zeros(self.compiled.layout.shape(buffer), bool))[part] = True
        return selection

    def part(self, key: Key) -> tuple[Buffer, tuple[int | slice, ...]]:
        """A stock, or a part of one such as `bears[female, *]`."""
        is_whole = isinstance(key, Variable) or internal.find(self.model, str(key)) is not None
        name, subscript = (key, None) if is_whole else split_subscript(str(key))
        variable = internal.origin(locate(self.model, name)[0])
        buffer = self.compiled.network.values.get(variable)
        if buffer is None or buffer.role is not Role.LEVEL:
            cause = "cannot be set to a state" if isinstance(variable, Stock) else "is not a stock"
            raise StockflowError(f"{self.label}: {internal.title(variable)} {cause}")
        if subscript is None:
            return buffer, ()
        elements = [element.strip() for element in subscript.split(",")]
        try:
            if len(elements) != len(variable.dims):
                raise StockflowError(f"it has {len(variable.dims)} dimensions, but is given {len(elements)} subscripts")
            pairs = zip(variable.dims, elements, strict=True)
            return buffer, tuple(slice(None) if at == "*" else position_in((dim,), at)[0] for dim, at in pairs)
        except StockflowError as error:
            raise StockflowError(f"{self.label}: {internal.title(variable)}: {error}") from None

    def with_stocks(self, values: Mapping[Any, Any]) -> State:
        """A copy of the state with other contents in some stocks."""
        if not hasattr(values, "items"):
            raise StockflowError(f'stock values must be a dict such as {{"hares": 500}}, not {values!r:.80}')
        state = self.state.copy()
        for key, value in values.items():
            buffer, part = self.part(key)
            assert buffer.owner is not None
            contents = self.compiled.layout.view(state, buffer)
            try:
                if part or isinstance(value, list | float | int) or type(value) is np.ndarray:
                    contents[part] = internal.in_own_units(buffer.owner, value)
                    continue
                for override in read_override(self.model, buffer.owner, value, ()):
                    given = override.equation if override.numbers is None else override.numbers
                    contents[override.position or ...] = given
            except (TypeError, ValueError, StockflowError):
                raise StockflowError(
                    f"{self.label}: {value!r:.80} does not fit {internal.title(buffer.owner)}"
                ) from None
        return state


class StateSpace:
    """Chosen cells of a state, as a vector. Time, and every other cell, is as in `base` at each call.

    The hidden state that acts on the chosen stocks joins them; with `feedback_only`, only if they act on it too.
    """

    def __init__(self, snapshot: Snapshot, selection: Selection, *, feedback_only: bool = False) -> None:
        self.snapshot, self.compiled, self.base = snapshot, snapshot.compiled, snapshot.state
        dependencies, layout = snapshot.dependencies, self.compiled.layout
        causes = dependencies.upstream(selection)
        if clock.SEED.buffer in causes and not snapshot.is_seeded:
            cause = "the stocks depend on random draws. Override those, or give a seed to hold them"
            raise StockflowError(f"{snapshot.label}: {cause}")
        if feedback_only:
            causes &= dependencies.downstream(selection)
        hidden = [buffer for buffer in dependencies.hidden if buffer in causes]
        if unfit := [buffer for buffer in hidden if buffer.extents]:
            titles = list(dict.fromkeys(internal.title(buffer.owner) for buffer in unfit if buffer.owner is not None))
            owners = ", ".join(titles[:3]) + (f" and {len(titles) - 3} more" if titles[3:] else "")
            owners = owners or "time stamps or attributes"
            raise StockflowError(
                f"{snapshot.label}: cannot analyse {owners}: a fixed delay, a history, a conveyor or a queue keeps "
                "a record of the past, which is not a state of fixed size. Use DELAYN or a chain of stocks"
            )
        if not selection:
            cause = "there is no stock to analyse. Conveyors, queues and ovens do not count"
            raise StockflowError(f"{snapshot.label}: {cause}")
        self.stocks, self.hidden = list(selection), hidden
        self.selection = selection | {buffer: np.ones(cells(buffer), bool) for buffer in hidden}
        self.cells: NDArray[np.intp] = np.concatenate(
            [layout.offsets[b] + np.flatnonzero(mask) for b, mask in self.selection.items()]
        )
        self.size = len(self.cells)
        _MATRIX_SIDE.enforce(self.size, f"{snapshot.label}: the choice of stocks")
        self.state = self.base.copy()
        self._refresh, self._step, self._derive = (
            self.compiled.kernel.procedure(name, self.state) for name in ("refresh", "step", "derive")
        )
        log = self.compiled.network.event_log
        self._log_length = slice(0) if log is None else layout.span(log.length.buffer)
        self._rate_cells: NDArray[np.intp] = self.cells - layout.levels.start + self.compiled.program.rates.start

    @property
    def memories(self) -> list[Buffer]:
        return [buffer for buffer in self.hidden if buffer.role is Role.MEMORY]

    @property
    def labels(self) -> list[str]:
        return [
            label
            for buffer, mask in self.selection.items()
            for label in itertools.compress(self._names(buffer), mask.flat)
        ]

    @property
    def non_negative(self) -> NDArray[np.bool_]:
        layout = self.compiled.layout
        guarded = np.flatnonzero(non_negative_mask(self.compiled.network, layout)) + layout.levels.start
        return np.isin(self.cells, guarded)

    def warn_of_events(self, option: str) -> None:
        """For an analysis of rates or of one step. `option` is the argument that makes it span a whole cycle."""
        for event in self.compiled.network.events:
            if any(jump.target.buffer in self.selection for jump in event.sets):
                warn(
                    f"{self.snapshot.label}: this looks no further than one step, so it may leave out event "
                    f'"{event.name}". If that fires at regular times, give the time between them as {option}='
                )
                return

    def per_cell(self, values: Sequence[Any]) -> NDArray[Any]:
        """One value for each buffer, repeated for each of its cells in the vector."""
        return np.repeat(values, [mask.sum() for mask in self.selection.values()])

    def typical(self, *vectors: Vector) -> Vector:
        """A size for each cell: the greatest that its variable has in any of the vectors, or 1."""
        ends = np.cumsum([mask.sum() for mask in self.selection.values()])
        sizes = np.nan_to_num(np.abs(vectors), posinf=0).max(axis=0)
        return self.per_cell([part.max() or 1.0 for part in np.split(sizes, ends[:-1])])

    def load(self, vector: Vector) -> None:
        """Make `state` the model's whole state at this vector."""
        self.state[:] = self.base
        self.state[self.cells] = vector
        self._refresh()

    def rates(self, vector: Vector) -> Vector:
        self.load(vector)
        self._derive()
        return self.state.take(self._rate_cells)

    def advance(self, vector: Vector, steps: int) -> Vector:
        self.load(vector)
        for _ in range(steps):
            self.state[self._log_length] = 0  # a full log would hold events back
            self._step()
        return self.state.take(self.cells)

    def before_last_events(self, vector: Vector, steps: int) -> Iterator[State]:
        """The state after some steps, as it is before each firing that ends the last of them, the latest first."""
        if (log := self.compiled.network.event_log) is None:
            return
        self.advance(vector, steps - 1)
        room, departure = self.state[self.compiled.layout.span(log.times.extents[0].length)].item(), self.state.copy()
        self.advance(vector, steps)
        for firings in reversed(range(int(self.state[self._log_length].item()))):
            self.state[:] = departure
            self.state[self._log_length] = room - firings  # a full log holds the rest back
            self._step()
            yield self.state

    def slope(self, vector: Vector, place: int, speed: float, steps: int) -> tuple[Vector, Vector]:
        """The vector after some steps, or with none its rates, and how fast that changes as one cell moves."""
        state, (refresh, step, derive) = self._with_tangents
        values, tangents = state[: len(self.base)], state[len(self.base) :]
        values[:], tangents[:] = self.base, 0
        values[self.cells], tangents[self.cells[place]] = vector, speed
        refresh()
        for run in itertools.repeat(step, steps) if steps else [derive]:
            values[self._log_length] = 0
            run()
        results = self.cells if steps else self._rate_cells
        return values.take(results), tangents.take(results)

    @cached_property
    def _with_tangents(self) -> tuple[State, list[Callable[[], object]]]:
        kernel = self.compiled.tangent_kernel(len(self.base))
        state = np.zeros(len(self.base) + self.compiled.layout.size)
        return state, [kernel.procedure(name, state) for name in ("refresh", "step", "derive")]

    def _names(self, buffer: Buffer) -> list[str]:
        if (owner := buffer.owner) is not None and owner in self.compiled.network.values:
            entry = self.compiled.catalog.find(owner)
            if self.compiled.network.values[owner] is buffer:
                return entry.columns
            if self.compiled.layout.shape(buffer) == entry.shape:
                return [buffer.name + column.removeprefix(entry.name) for column in entry.columns]
        return [f"{buffer.name}[{place + 1}]" for place in range(cells(buffer))] if buffer.shape else [buffer.name]
