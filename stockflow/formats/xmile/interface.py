"""What the author set up around the equations: controls, graphs, and events that stop a run."""

from __future__ import annotations

import math
from collections.abc import Iterator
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
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Module, Variable

_SURFACES = frozenset({"views", "interface", "display"})
_CHARTS_KEPT = 4


def read_range(variable: Variable, element: Element) -> None:
    for bounds in element.findall("range"):
        _bound(variable, bounds.get("min"), bounds.get("max"))


def read_controls(module: Module, source: Element) -> None:
    """The range of a slider, knob or switch becomes its variable's bounds."""
    for control in (item for item in _items(source) if item.tag in schema.CONTROL_TAGS):
        for variable in _entities(module, control):
            if control.tag == "switch":
                _bound(variable, "0", "1")
            else:
                _bound(variable, control.get("min", "0"), control.get("max"))


def read_charts(model: Blueprint, source: Element) -> None:
    """The first few time graphs become the model's default plot."""
    shown: dict[tuple[str, ...], str] = {}
    for graph in (item for item in _items(source) if item.tag == "graph"):
        plotted = (variable for plot in graph.iterfind("plot") for variable in _entities(model, plot))
        names = tuple(
            dict.fromkeys(variable.full_name for variable in plotted if not _is_table(internal.origin(variable)))
        )
        if names and graph.get("type", "time_series") == "time_series":
            shown.setdefault(names, graph.get("title") or "")
    for names, title in list(shown.items())[:_CHARTS_KEPT]:
        model.chart(title or ", ".join(names), *names)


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


def _entities(module: Module, item: Element) -> Iterator[Variable]:
    """A control or a plot of one element counts for its whole array."""
    for name in (entity.get("name", "") for entity in item.iterfind("entity")):
        found = (find(module, text) for text in (name, name.rpartition("[")[0]))
        if (variable := next((variable for variable in found if variable is not None), None)) is not None:
            yield variable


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
