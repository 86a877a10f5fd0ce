"""A model to play with, in a notebook or as a published page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from stockflow.files import PathLike
    from stockflow.notebook.explorer import Explorer
    from stockflow.publishing.choices import Charts, Controls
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

    def publish(
        self,
        path: PathLike,
        overrides: Overrides | None = None,
        *,
        title: str | None = None,
        text: str | None = None,
        controls: Controls | None = None,
        charts: Charts | None = None,
        **options: Unpack[RunOptions],
    ) -> None:
        """Write one HTML file that runs the model in a browser, with no Python and no network.

        Args:
            path: The .html file to write.
            overrides: Values by name that the page starts with, as in `run`.
            title: The page's title, by default the model's name or the heading of a STELLA file's home page.
            text: Plain text about the model, with a blank line between paragraphs. By default it is the model's doc.
            controls: The variables that get a slider or a curve, or a dict of them with a range or None for each.
                By default they are those of a STELLA file's interface, or else all constants and curves.
            charts: A variable or a list of variables for each chart, or a dict of those by title. By default they are
                the model's own.
            **options: The options of `run`.

        Examples:
            >>> model = sf.load("epidemic")
            >>> model.publish("flu.html", controls={"contact rate": (0.1, 0.8)}, charts=["infected"])
        """
        from stockflow.publishing.choices import choices_for
        from stockflow.publishing.page import require_page_path, write_page
        from stockflow.simulation.stepping import Simulation

        require_page_path(path)
        simulation = Simulation(self, overrides, options)
        write_page(path, simulation, choices_for(simulation, title, text, controls, charts))

    def _repr_html_(self) -> str:
        from stockflow.notebook.summary import summary_html

        return summary_html(self)
