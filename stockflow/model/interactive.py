"""A model in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from stockflow.notebook.explorer import Explorer
    from stockflow.simulation.catalog import Key
    from stockflow.simulation.options import RunOptions
    from stockflow.simulation.overrides import Overrides


class Interactive(Blueprint):
    def explore(
        self,
        overrides: Overrides | None = None,
        *,
        show: Key | Sequence[Key] | None = None,
        **options: Unpack[RunOptions],
    ) -> Explorer:
        """Show sliders, stepping buttons and live charts in a notebook. This needs ipywidgets.

        Args:
            overrides: Values by name for this run only, as in `run`.
            show: The variable or variables to chart.
            **options: The options of `run`.

        Examples:
            >>> explorer = sf.load("epidemic").explore(show="infected")
            >>> explorer.simulation["duration"]
            7.0
        """
        from stockflow.notebook.explorer import Explorer
        from stockflow.simulation.output_selection import output_names
        from stockflow.simulation.stepping import Simulation

        return Explorer(Simulation(self, overrides, options), output_names(self, show))

    def _repr_html_(self) -> str:
        from stockflow.notebook.summary import summary_html

        return summary_html(self)
