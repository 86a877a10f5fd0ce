"""A scenario is all that a tab has chosen: `options`, `overrides` at the start, and `changes` at later times.

Its values are encoded as in a saved run.
"""

from __future__ import annotations

from typing import Any

from stockflow.simulation.internal import run_of
from stockflow.simulation.saving import decoded_value, to_document
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

Scenario = dict[str, Any]


def scenario_of(simulation: Simulation) -> Scenario:
    """Options that are the model's own are left out, so that they follow an edit of the model."""
    run = run_of(simulation)
    document, own = to_document(run), internal.settings(run.model).specs
    usual = vars(own) | {"save_interval": own.save_interval or run.specs.dt, "member": 0}
    timed = zip(simulation.changes, document["changes"], strict=True)
    return {
        "options": {name: value for name, value in document["options"].items() if value != usual.get(name)},
        "overrides": document["overrides"],
        "changes": [{"time": change.time, "name": entry["name"], "value": entry["value"]} for change, entry in timed],
    }


class Player:
    """A simulation that makes a scenario's changes as it reaches their times."""

    def __init__(self, model: Blueprint, scenario: Scenario, **options: Any) -> None:
        overrides = {entry["name"]: decoded_value(model, entry) for entry in scenario["overrides"]}
        self.simulation = Simulation(model, overrides, scenario["options"] | options)
        self._run = run = run_of(self.simulation)
        changes = [(round(run.steps_to(c["time"])), c["name"], decoded_value(model, c)) for c in scenario["changes"]]
        self._changes = sorted((change for change in changes if change[0] >= 0), key=lambda change: change[0])

    @property
    def step(self) -> int:
        return self._run.step

    @property
    def next_change(self) -> int | None:
        """The step of the first change not yet made."""
        made = len(self._run.interventions)
        return self._changes[made][0] if made < len(self._changes) else None

    def go(self, target: int) -> Simulation:
        """Move to a step, in either direction, or as near to it as the run gets."""
        simulation = self.simulation
        if target < self.step:
            simulation.reset()
        for step, name, value in self._changes[len(self._run.interventions) :]:
            simulation.step(max(0, min(step, target) - self.step))
            if self.step != step:
                break
            simulation[name] = value
        simulation.step(max(0, target - self.step))
        return simulation
