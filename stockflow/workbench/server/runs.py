"""The run of a scenario. It is made a slice at a time, so that a long one can be watched, and abandoned."""

from __future__ import annotations

import json
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.errors import StockflowError
from stockflow.presentation import curves
from stockflow.presentation.dates import date_table
from stockflow.presentation.scenarios import Player, Scenario
from stockflow.simulation.breakpoints import stopping_when
from stockflow.simulation.internal import run_of
from stockflow.simulation.results import Results
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Text
from stockflow.structure.functions import TIME, previous
from stockflow.workbench.server.notices import gathering
from stockflow.workbench.server.reloading import Edition
from stockflow.workbench.typed_input import with_dates

if TYPE_CHECKING:
    from stockflow.analysis.feedback.loops import Loops

_SLICE_SECONDS = 0.2
_FIRST_STRIDE = 16
_BREAK = "Pause when"
_RUNS_KEPT, _FEWEST_KEPT, _BYTES_KEPT = 32, 3, 500_000_000


class ScenarioRun:
    def __init__(self, edition: Edition, scenario: Scenario) -> None:
        self.edition, self._scenario = edition, scenario
        self.notices: list[str] = []
        with gathering(self.notices):
            self._player = Player(edition.model, scenario)
        run, times = run_of(self._player.simulation), (change["time"] for change in scenario["changes"])
        self.specs, self.size = run.specs, run.rows.nbytes
        self.dates = date_table(internal.clock(edition.model), run.specs, times)
        self.results: Results = self._player.simulation.results
        self.reached, self.is_complete = 0, False
        self.scales: dict[object, dict[str, float]] = {}  # for the diagram, by page
        self._stride = _FIRST_STRIDE
        self._cursor: Player | None = None
        self._probes: dict[str, Player] = {}
        self._loops: Loops | None = None
        self.loop_notices: list[str] = []
        self._running, self._looking, self._probing, self._scoring = (threading.Lock() for _ in range(4))

    def advance(self) -> None:
        """Go on for one slice of time, or to the end."""
        with self._running, gathering(self.notices):
            if self.is_complete:
                return
            player, has_failed = self._player, False
            try:
                self._run_slice()
            except StockflowError as error:
                if player.next_change == player.step:  # the change was refused, so the scenario is at fault
                    raise
                self.notices.append(f"The run cannot go on: {error}")
                has_failed = True
            self.results, self.scales = player.simulation.results, {}
            self.reached, self.is_complete = player.step, has_failed or player.simulation.finished

    def finish(self) -> Results:
        while not self.is_complete:
            self.advance()
        return self.results

    @contextmanager
    def at(self, step: int) -> Iterator[Simulation]:
        """The simulation as it stands at a step, which need not be one whose results are kept."""
        with self._looking, gathering([]):
            self._cursor = self._cursor or self._replica(self.edition.model)
            yield self._cursor.go(step)

    def curve(self, name: str, step: int) -> dict[str, Any] | None:
        """A graphical function as it stands at a step, with the run's point on it if that is one point."""
        with self.at(step) as simulation:
            if (curve := curves.in_force(simulation, name)) is None:
                return None
            shape = {"x": curve.graph.x, "y": curve.graph.y, "kind": curve.graph.kind, "point": None}
            if curve.input is None or name not in simulation or np.size(simulation[name]) > 1:
                return shape
            x, y = curves.plain_input(simulation, name, curve), float(np.sum(simulation[name]))
        if x is None:
            with self._probing, gathering([]), suppress(StockflowError):
                model, probe = curves.with_probe(self.edition.model, name)
                player = self._probes[name] = self._probes.get(name) or self._replica(model)
                x = float(np.sum(player.go(step)[probe]))
            if x is None or not curves.lies_on(curve, x, y):
                return shape
        return shape | {"point": {"x": x, "y": y} if math.isfinite(x + y) else None}

    def replayed(self, step: int) -> Simulation:
        """A simulation of its own, at `step` or at the last change if that is later."""
        player = Player(self.edition.model, self._scenario)
        simulation = player.go(step)
        while (change := player.next_change) is not None and change <= self.reached:
            player.go(change)
        return simulation

    def next_break(self, condition: str, step: int) -> int | None:
        """The first step after `step` at which a condition turns true."""
        holds = Text(with_dates(self.edition.model, condition))
        is_later = self.specs.time_at(step + 0.5) < TIME
        model = stopping_when(self.edition.model, is_later & holds & ~previous(holds), _BREAK)
        simulation = self._replica(model).go(self.specs.steps)
        return run_of(simulation).step if simulation.stop_reason == _BREAK else None

    def loops(self) -> Loops:
        with self._scoring:
            if self._loops is None:
                simulation = self._replica(self.edition.model).go(self.specs.steps)
                with gathering(self.loop_notices):
                    self._loops = self.edition.model.loops(simulation)
            return self._loops

    def _run_slice(self) -> None:
        began = time.monotonic()
        while not self._player.go(self._player.step + self._stride).finished:
            if (spent := time.monotonic() - began) > _SLICE_SECONDS:
                return
            if spent < _SLICE_SECONDS / 4:
                self._stride *= 2

    def _replica(self, model: Blueprint) -> Player:
        """A second copy of the run, which keeps no results."""
        return Player(model, self._scenario, save_interval=self.specs.dt * (self.specs.steps + 1))


class RunCache:
    """The most recently used runs."""

    def __init__(self) -> None:
        self._runs: dict[tuple[int, str], ScenarioRun] = {}
        self._lock = threading.Lock()

    def get(self, edition: Edition, scenario: Scenario) -> ScenarioRun:
        key = edition.number, json.dumps(scenario, sort_keys=True)
        run = self._runs.get(key) or ScenarioRun(edition, scenario)
        with self._lock:
            runs = self._runs
            run = runs[key] = runs.pop(key, run)
            while len(runs) > _RUNS_KEPT or (
                len(runs) > _FEWEST_KEPT and sum(kept.size for kept in runs.values()) > _BYTES_KEPT
            ):
                del runs[next(iter(runs))]
        return run
