"""A steady state, as the result of an analysis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from stockflow.analysis.display import as_html
from stockflow.analysis.equilibria.linearization import Linearization, VectorField
from stockflow.analysis.equilibria.state_space import Vector
from stockflow.errors import warn
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key


class Equilibrium(Linearization):
    """A steady state and its stability. `model.equilibrium` and `model.equilibria` make it.

    `equilibrium[name]` is any variable's value there, or NaN for one that has no steady value. Iterating gives the
    names. It also has all that a `Linearization` has.

    Examples:
        >>> model = sf.Model("Lake", dt=0.25)
        >>> water = model.stock("water", 0)
        >>> inflow = model.flow("inflow", 10, target=water)
        >>> outflow = model.flow("outflow", water / 4, source=water)
        >>> steady = model.equilibrium()
        >>> round(steady["water"]), round(steady["outflow"]), steady.stability
        (40, 10, 'stable')
    """

    _start: State | None = None  # where a run must start to come here, if events make that another state
    _doubt = ""

    def __init__(self, field: VectorField, vector: Vector, directions: Vector) -> None:
        super().__init__(field, vector, directions)
        space = field.space
        space.load(vector)
        self._vector, self._state, self._catalog = vector, space.state.copy(), space.compiled.catalog
        network, layout = space.compiled.network, space.compiled.layout
        # With no step to average over, a mean flow is the flow itself.
        for variable, shown in network.outputs.items() if network.step_totals else ():
            layout.view(self._state, shown)[...] = layout.view(self._state, network.values[variable])
        self._names = [stock.owner.full_name for stock in space.stocks if stock.owner is not None]
        self._held = field.held_inputs

    def __getitem__(self, key: Key) -> Any:
        return self._value_in(self._state, key)

    def _value_in(self, state: State, key: Key) -> Any:
        entry = self._catalog.find(key)
        values = state[entry.offset : entry.offset + entry.size]
        return values.reshape(entry.shape).copy() if entry.dims else float(values[0])

    def __iter__(self) -> Iterator[str]:
        return (entry.name for entry in self._catalog.entries.values())

    @property
    def stocks(self) -> dict[str, Any]:
        """The values of the stocks that were solved for, by name. As overrides, they start a run here.

        So on a steady cycle, they are the values before any event that a run fires at its start.
        """
        if self._doubt:
            warn(self._doubt)
        return self._stocks_in(self._state if self._start is None else self._start)

    def _stocks_in(self, state: State) -> dict[str, Any]:
        return {name: self._value_in(state, name) for name in self._names}

    def _find_start(self, field: VectorField) -> None:
        """A cycle ends just after its last events, and a run that starts there may fire them again."""
        space, snapshot = field.space, field.space.snapshot
        if not (earlier := [state.copy() for state in space.before_last_events(self._vector, field.steps)]):
            return
        wanted = np.concatenate([np.ravel(value) for value in self._stocks_in(self._state).values()])
        for state in (self._state, *earlier):
            first_row = snapshot.restarted_with(self._stocks_in(state))
            if np.allclose(first_row, wanted, rtol=1e-6, atol=1e-9 * abs(wanted).max(), equal_nan=True):
                self._start = state
                return
        self._doubt = (
            f"{snapshot.label}: a run from these stocks does not start on the steady cycle, because of the events "
            "that fire at its start. Give equilibrium a time= at which none fires, and start the run there"
        )

    def __repr__(self) -> str:
        totals = [
            f"{name} {np.sum(value):.6g}{' in all' * bool(np.ndim(value))}"
            for name, value in self._stocks_in(self._state).items()
        ]
        return f"<equilibrium at {', '.join(totals[:6] + ['...'] * (len(totals) > 6))}: {self._summary()}>"

    def _summary(self) -> str:
        return super()._summary() + self._held

    def _repr_html_(self) -> str:
        import pandas as pd

        stocks = pd.DataFrame({"value": self._vector}, index=self.labels)
        return as_html(f"An equilibrium that is {self._summary()}", stocks, self.modes)
