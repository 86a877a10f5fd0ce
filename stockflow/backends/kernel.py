"""What a simulation needs from a back end."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from stockflow.program.layout import State

Advance = Callable[[int, int, int, bool], int]


class Kernel(Protocol):
    """A program made executable. It holds no state, so any number of runs can share it."""

    def expect_run(self) -> None:
        """Hear that a run is about to begin, which tells how much better code would be worth."""

    def procedure(self, name: str, state: State) -> Callable[[], object]:
        """One of the program's entry points, bound to a state."""

    def stepper(self, state: State, rows: State, first_row: int) -> Advance:
        """`advance(step, last, every, watch)`, which steps from `step` to `last` and returns the step reached.

        After each step that is a multiple of `every`, results go to `rows[step // every - first_row]`.
        If HALT is set, or `watch` is and a row is not finite, it stops there and returns `~step`.
        """
