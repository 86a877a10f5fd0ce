"""Drawing a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from stockflow.diagram.kinds import Expand, Kind
    from stockflow.diagram.picture import Diagram
    from stockflow.simulation.results import Results
    from stockflow.simulation.stepping import Simulation
    from stockflow.structure.modules import Module, Variable


class Pictures(Blueprint):
    def diagram(
        self,
        kind: Kind = "stock-flow",
        *,
        module: Module | str | None = None,
        focus: Variable | str | None = None,
        depth: int = 1,
        automatic: bool = False,
        expand: Expand = None,
        fresh: bool = False,
        legend: bool = False,
        state: Results | Simulation | None = None,
        time: float | None = None,
        sector: str | None = None,
        graphs: bool = True,
    ) -> Diagram:
        """Draw the model's structure. The diagram shows itself in a notebook, and can be saved.

        Args:
            kind: "stock-flow", "causal" for a causal-loop diagram, or "overview" for the modules and their links.
            module: The module whose page is drawn in place of the top page.
            focus: A variable to draw with its neighbours, across modules.
            depth: How many links from `focus` the neighbours may be.
            automatic: Whether to ignore the places in a STELLA file or a layout file.
            expand: Modules whose stocks and flows are drawn in place, on an automatic page: one, several, True for
                all or False for none. By default, a page expands modules only if it has no stock of its own.
            fresh: Whether an automatic page is laid out anew, instead of following its remembered layout.
            legend: Whether to explain the symbols that the picture uses.
            state: Results or a simulation, whose stocks and flows the diagram shows.
            time: The time of `state` to show, by default the latest.
            sector: The name of a sector, to draw it alone.
            graphs: Whether to draw the graphs on a STELLA file's page, from `state` or else from a new run.

        Examples:
            >>> diagram = sf.load("epidemic").diagram(focus="recovery")
            >>> "duration" in diagram.to_svg()
            True
        """
        from stockflow.diagram.kinds import make_scene
        from stockflow.diagram.picture import Diagram

        scene = make_scene(
            self, kind, module=module, focus=focus, depth=depth, expand=expand, fresh=fresh,
            automatic=automatic, legend=legend, state=state, time=time, sector=sector, graphs=graphs,
        )  # fmt: skip
        return Diagram(scene)
