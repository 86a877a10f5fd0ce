"""A program: a few procedures over one flat state.

    start     work out constants and initial values, then evaluate
    refresh   work out constants, then evaluate: for use after the state was changed from outside
    step      carry the state one DT on, then evaluate
    react     fire the events that are due; only in a model that has events
    derive    evaluate between grid points, and give the rates of all levels

An adaptive solver takes the place of `step`: it runs `depart`, integrates with `derive`, and runs `arrive`.
"""

from __future__ import annotations

from dataclasses import dataclass

from stockflow.program.layout import Layout
from stockflow.program.statements import Run, Statement, nested


@dataclass(eq=False)
class Program:
    layout: Layout
    procedures: dict[str, list[Statement]]

    def needed_by(self, *names: str) -> dict[str, list[Statement]]:
        """These procedures, and all that they run."""
        needed = list(names)
        for name in needed:
            called = (each.procedure for each in nested(self.procedures[name]) if isinstance(each, Run))
            needed += [other for other in dict.fromkeys(called) if other not in needed]
        return {name: self.procedures[name] for name in needed}
