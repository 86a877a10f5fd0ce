"""Changing a model that has been built, as a notebook does."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dimension, Operand
from stockflow.structure.internal import refuse_removed
from stockflow.structure.modules import Module, Part, Variable


class Editing(Blueprint):
    def stop_when(self, condition: Operand, reason: str = "stop condition") -> None:
        """End a run at the first step where a condition holds.

        Args:
            condition: An expression or equation text. An array ends the run when any of its elements holds.
            reason: The words that the results give as their `stop_reason`.

        Examples:
            >>> model = sf.load("epidemic")
            >>> model.stop_when(model["infected"] > 100, "hospitals are full")
            >>> model.run().stop_reason
            'hospitals are full'
        """
        refuse_removed((condition,))
        super().stop_when(condition, reason)
        if any(stop.reason == str(reason) for stop in internal.settings(self).stop_conditions[:-1]):
            from stockflow.editing.duplicate_stops import warn_of_hidden_stop

            warn_of_hidden_stop(self)

    def set_elements(
        self,
        dimension: Dimension | str,
        elements: int | Iterable[str | float],
        *,
        renamed: Mapping[Any, Any] | None = None,
    ) -> Dimension:
        """Add, remove, rename or reorder the elements of a dimension, and return the dimension that replaces it.

        Values that are given by element stay with their labels. A new element that needs a value of its own, and an
        equation that names a removed one, are errors in `model.check()` until you mend them.

        Args:
            dimension: The dimension, or its name.
            elements: All its elements from now on, as for `model.dimension`.
            renamed: The new label of each element that is renamed, by its old label.

        Examples:
            >>> model = sf.Model()
            >>> fish = model.stock("fish", [30, 70], dims=model.dimension("patch", ["north", "south"]))
            >>> patch = model.set_elements("patch", ["south", "upper"], renamed={"north": "upper"})
            >>> model.run()["fish"][0].tolist()
            [70.0, 30.0]
        """
        from stockflow.editing.relabelling import set_elements

        return set_elements(self, dimension, elements, renamed or {})


class _Editor:
    def rename(self, module: Module, old: Part, new: str) -> None:
        from stockflow.editing.renaming import rename

        rename(module, old, new)

    def remove(
        self, module: Module, parts: Iterable[Part | Iterable[Part]], stop_when: str | None, force: bool
    ) -> None:
        from stockflow.editing.removing import remove

        remove(module, parts, stop_when, force)

    def duplicate(self, module: Module, variables: Iterable[str | Variable]) -> list[Variable]:
        from stockflow.editing.duplicating import duplicate

        return duplicate(module, variables)


internal.set_editor(_Editor())
