"""Writing the changes to a model's charts into the graphs that they were read from."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from stockflow.export.stella import views
from stockflow.export.stella.merging.trees import discard, insert
from stockflow.export.stella.merging.versions import Versions
from stockflow.formats.xmile.interface import chart_in, plots_in
from stockflow.structure import internal
from stockflow.structure.charts import Chart
from stockflow.structure.dimensions import element_label, position_in, split_subscript
from stockflow.structure.modules import Module


def merge_graphs(definition: Element, module: Module, versions: Versions) -> list[Chart]:
    """Revise or remove the graphs whose charts have changed, and give the charts that still need a graph.

    The definition must already use the new names.
    """
    was, wanted = _charts_as_read(versions), internal.settings(versions.model).charts
    added = [chart for chart in wanted if chart not in was]
    gone = {chart._replace(title="") for chart in was if chart not in wanted}
    parents = {child: parent for parent in definition.iter() for child in parent} if gone else {}
    placed = []
    for graph in (element for element in parents if element.tag == "graph"):
        old = chart_in(module, graph)
        if old is None or old in wanted or old._replace(title="") not in gone:
            continue
        new = next((chart for chart in added if module is versions.model and _is_revision(chart, old)), None)
        if new is not None:
            _revise(graph, new, module)
            placed.append(new)
        elif (holder := parents[graph]).tag == "stacked_container" and len(holder) == 1:
            discard(parents[holder], [holder])
        else:
            discard(holder, [graph])
    return [chart for chart in added if chart not in placed]


def _charts_as_read(versions: Versions) -> list[Chart]:
    """What the file's charts have become through renaming and removing variables and elements alone."""

    def now(entry: str) -> str:
        name = entry if entry in versions.old else split_subscript(entry)[0]
        old = internal.find(versions.old, name)
        new = None if old is None else versions.variables.get(old)
        if old is None or new is None:
            return ""
        if name == entry or versions.dimensions.keys().isdisjoint(old.dims):
            return new.full_name + entry.removeprefix(name)
        moved = versions.position_now(old, position_in(old.dims, split_subscript(entry)[1]))
        dims = [versions.dimensions.get(dim, dim) for dim in old.dims]
        return "" if moved is None else new.full_name + element_label(dims, moved)

    kept = (chart.keeping(lambda entry: bool(now(entry))) for chart in internal.settings(versions.old).charts)
    return [chart.renamed(now) for chart in kept if chart is not None]


def _is_revision(new: Chart, old: Chart) -> bool:
    return (new.kind, new.x) == (old.kind, old.x) and (new.title == old.title or not {*new.names}.isdisjoint(old.names))


def _revise(graph: Element, chart: Chart, model: Module) -> None:
    """The graph keeps its place and style, and so does each line that stays."""
    plots = {name: plot for name, plot, _ in plots_in(model, graph)}
    discard(graph, graph.findall("plot"))
    for index, name in enumerate(chart.names if chart.x is None else (chart.x, *chart.names)):
        plot = insert(graph, plots[name] if name in plots else views.add_plot(Element("graph"), name, index, model))
        plot.set("index", str(index))
        if name in chart.right or "right_axis" in plot.attrib:
            plot.set("right_axis", str(name in chart.right).lower())
    if graph.get("title") or not chart.is_untitled:
        graph.set("title", chart.title)
