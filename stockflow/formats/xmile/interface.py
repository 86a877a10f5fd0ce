"""What the author set up around the equations: controls, graphs, and events that stop a run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

from stockflow.errors import StockflowError
from stockflow.formats.equations import quoted
from stockflow.formats.references import path_of
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import attribute, is_true, number
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.modules import find
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.charts import Chart
from stockflow.structure.dimensions import element_label, position_in, split_subscript
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Module, Variable

_SURFACES = frozenset({"views", "interface", "display"})
_OTHER_INPUTS = frozenset({"graphical_input", "list_input", "pie_input"})


def read_range(variable: Variable, element: Element) -> None:
    for bounds in element.findall("range"):
        _bound(variable, bounds.get("min"), bounds.get("max"))


def read_controls(module: Module, source: Element) -> None:
    """An input device marks its variable as a control, and the range of a slider, knob or switch gives its bounds."""
    model = internal.contents(module).root
    for control in (item for item in _items(source) if item.tag in schema.CONTROL_TAGS or item.tag in _OTHER_INPUTS):
        for variable, _ in _entities(module, control, ".//entity"):
            if isinstance(model, Blueprint):
                internal.settings(model).controls.add(variable)
            if control.tag == "switch":
                _bound(variable, "0", "1")
            elif control.tag in schema.CONTROL_TAGS:
                _bound(variable, control.get("min", "0"), control.get("max"))


def read_charts(module: Module, source: Element) -> None:
    """Each distinct graph becomes a chart."""
    if isinstance(model := internal.contents(module).root, Blueprint):
        charts = internal.settings(model).charts
        found = (chart_in(module, item) for item in _items(source) if item.tag == "graph")
        charts[:] = dict.fromkeys([*charts, *filter(None, found)])


def chart_in(module: Module, graph: Element) -> Chart | None:
    """A pie becomes bars, and a kind of graph that has no counterpart becomes lines."""
    plotted, is_bars = plots_in(module, graph), graph.get("type") in ("bar", "pie")
    x = plotted.pop(0)[0] if graph.get("type") == "scatter" and len(plotted) > 1 and plotted[0][2] else None
    if not (names := tuple(dict.fromkeys(name for name, _, _ in plotted))):
        return None
    on_right = {name for name, plot, _ in plotted if is_true(plot.get("right_axis")) and not is_bars}
    right = tuple(name for name in names if name in on_right and len(on_right) < len(names))
    if is_true(graph.get(schema.AS_TABLE)):
        return Chart(graph.get("title") or ", ".join(names), names, kind="table")
    return Chart(graph.get("title") or ", ".join(names), names, right, x, "bar" if is_bars else "line")


def plots_in(module: Module, graph: Element) -> list[tuple[str, Element, bool]]:
    """The name of what each <plot> draws, that element, and whether it is a single number."""
    return [
        (variable.full_name + element, plot, bool(element) or not variable.dims)
        for plot in graph.iterfind("plot")
        for variable, element in _entities(module, plot)
        if not _is_table(internal.origin(variable))
    ]


def read_events(model: Blueprint, variable: Variable, element: Element, findings: Findings) -> None:
    """An event acts when its variable crosses the threshold, and not if it starts beyond it. Only `stop` matters."""
    for threshold in element.iterfind("event_poster/threshold"):
        events = [event for event in threshold.iterfind("event") if attribute(event, "kind") != "interface_only"]
        stops = [event for event in events if event.get("sim_action", "").lower() == "stop"]
        if not stops:
            continue
        if stops[0] is not events[0]:
            findings.warn(
                internal.title(variable), "an event that stops the run at a later crossing than the first has no effect"
            )
            continue
        with findings.about(internal.title(variable)):
            level = number(threshold.get("value"), "its event's threshold")
            rises = threshold.get("direction", "increasing").lower() != "decreasing"
            name, beyond = ".".join(map(quoted, path_of(variable))), f"{'>' if rises else '<'} {level!r}"
            condition = f"{name} {beyond}"
            if not is_true(threshold.get(schema.AT_START)):
                condition += f" AND NOT (PREVIOUS({name}, {name}) {beyond})"
            message = "".join(text for box in stops[0].iterfind("text_box") for text in box.itertext()).strip()
            model.stop_when(
                condition, message or f"{variable.full_name} {'rose above' if rises else 'fell below'} {level:g}"
            )


def _items(source: Element) -> Iterator[Element]:
    return (item for surface in source if surface.tag in _SURFACES for item in surface.iter())


def plotted(module: Module, entity: str) -> tuple[Variable, str | None] | None:
    """The variable that an <entity> names, and the text of its subscript."""
    base, subscript = (entity, None) if find(module, entity) is not None else split_subscript(entity)
    return None if (variable := find(module, base)) is None else (variable, subscript)


def _entities(module: Module, item: Element, path: str = "entity") -> Iterator[tuple[Variable, str]]:
    """Each variable, with its subscript if that names one element. A slice counts for the whole array."""
    for name in (entity.get("name", "") for entity in item.iterfind(path)):
        if (found := plotted(module, name)) is not None:
            (variable, subscript), element = found, ""
            with suppress(StockflowError):
                if subscript is not None and any(dim.size > 1 for dim in variable.dims):
                    element = element_label(variable.dims, position_in(variable.dims, subscript))
            yield variable, element


def _is_table(variable: Variable) -> bool:
    parts = [] if variable.equation is None else [variable.equation, *internal.children(variable.equation)[:1]]
    return any(isinstance(part, Lookup) and part.input is None for part in parts)


def _bound(variable: Variable, low: str | None, high: str | None) -> None:
    """A range changes no result, so a faulty one is left out."""
    try:
        ends = sorted((number(low, "min"), number(high, "max")))
    except StockflowError:
        return
    if not any(map(math.isnan, ends)):
        variable.bounds = ends[0], ends[1]
