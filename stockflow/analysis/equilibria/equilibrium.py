"""A steady state, as the result of an analysis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from stockflow.analysis.display import as_html
from stockflow.analysis.equilibria.linearization import Linearization, VectorField
from stockflow.analysis.equilibria.state_space import Vector
from stockflow.program import clock
from stockflow.simulation.catalog import Key
from stockflow.structure import internal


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
        snapshot = space.snapshot
        is_forced = clock.TIME.buffer in snapshot.dependencies.upstream(space.selection) and field.steps <= 1
        self._held = f", with inputs held at {internal.clock(snapshot.model).named(snapshot.time)}" if is_forced else ""

    def __getitem__(self, key: Key) -> Any:
        entry = self._catalog.find(key)
        values = self._state[entry.offset : entry.offset + entry.size]
        return values.reshape(entry.shape).copy() if entry.dims else float(values[0])

    def __iter__(self) -> Iterator[str]:
        return (entry.name for entry in self._catalog.entries.values())

    @property
    def stocks(self) -> dict[str, Any]:
        """The values of the stocks that were solved for, by name. As overrides, they start a run here."""
        return {name: self[name] for name in self._names}

    def __repr__(self) -> str:
        totals = [
            f"{name} {np.sum(value):.6g}{' in all' * bool(np.ndim(value))}" for name, value in self.stocks.items()
        ]
        return f"<equilibrium at {', '.join(totals[:6] + ['...'] * (len(totals) > 6))}: {self._summary()}>"

    def _summary(self) -> str:
        return super()._summary() + self._held

    def _repr_html_(self) -> str:
        import pandas as pd

        stocks = pd.DataFrame({"value": self._vector}, index=self.labels)
        return as_html(f"An equilibrium that is {self._summary()}", stocks, self.modes)
