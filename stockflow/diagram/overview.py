"""The modules of a model and what passes between them: as a network if that can be clear, and else as an N² chart."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import networkx as nx

from stockflow.diagram import glyphs, text
from stockflow.diagram.drawing import Drawing
from stockflow.diagram.extraction import MOST_LINKS_PER_MODULE, Builder, holder, links_of
from stockflow.diagram.geometry import Box
from stockflow.diagram.legend import add_caption
from stockflow.diagram.pages import lay_out
from stockflow.diagram.scene import BLUE, GREY, LINK, PALE_BLUE, PAPER, Item, Scene, Shape, Text, circle, line
from stockflow.formats.references import causes
from stockflow.structure import internal
from stockflow.structure.modules import Event, Module, Stock, Variable

Exchanges = Mapping[tuple[Module, Module], list[Variable | Event]]
_JUNCTION = 8.5
_RAIL = "#aab2bd"


def overview_scene(module: Module) -> Scene:
    """The module's own variables, if it has any, are one more box."""
    parts, exchanges = [module] * bool(internal.contents(module).variables) + module.modules, _exchanges(module)
    network: nx.Graph[Module] = nx.Graph(list(exchanges))
    if network.number_of_edges() > MOST_LINKS_PER_MODULE * len(parts) or not nx.check_planarity(network)[0]:
        return _chart(module, parts, exchanges)
    return _network(module, parts, exchanges)


def _exchanges(module: Module) -> Exchanges:
    found: dict[tuple[Module, Module], dict[Variable | Event, None]] = {}
    pairs: list[tuple[Variable | Event, Variable | Event]] = [
        (cause, effect) for effect in module.variables for cause in causes(effect)
    ]
    for cause, effect in (pair for event in module.events.values() for pair in links_of(event)):
        pairs.append((cause, effect if isinstance(effect, Event) else internal.origin(effect)))
    pairs += [(flow, stock) for stock in internal.stocks(module) for flow in (*stock.inflows, *stock.outflows)]
    for cause, effect in pairs:
        source, target = (module if end.module is module else holder(end, module) for end in (cause, effect))
        if isinstance(source, Module) and isinstance(target, Module) and source is not target:
            found.setdefault((source, target), {})[cause] = None
    return {ends: list(variables) for ends, variables in found.items()}


def _network(module: Module, parts: list[Module], exchanges: Exchanges) -> Scene:
    """A link is heavier the more variables it carries."""
    builder = Builder(module)
    for part in parts:
        builder.node(part)
    for source, target in exchanges:
        builder.link(source, target)
    drawing = Drawing(lay_out(builder.graph(), ghosts=False), module)
    scene = Scene(module.full_name, [])
    for connector in drawing.connectors():
        first, second = (drawing.placed[end].subject for end in (connector.source, connector.target))
        assert isinstance(first, Module) and isinstance(second, Module)
        link = drawing.connector(connector, width=min(2.6, 0.6 + 0.4 * math.sqrt(len(exchanges[first, second]))))
        link.tip = _names(exchanges[first, second])
        scene.items.append(link)
    for placed in drawing.placed.values():
        assert isinstance(placed.subject, Module)
        placed.item.parts = list(_box(placed.subject, module, placed.body, placed.symbol.label))
        scene.items.append(placed.item)
    return scene


def _chart(module: Module, parts: list[Module], exchanges: Exchanges) -> Scene:
    """Modules stand on the diagonal. Each gives along its row and takes from its column."""
    labels = {part: text.wrap(part.name, 110) for part in parts}
    sizes = [text.extent(label) for label in labels.values()]
    half = complex(max(58, *(size.real * 0.54 + 10 for size in sizes)), max(size.imag for size in sizes) / 2 + 13)
    step = complex(half.real + _JUNCTION + 12, 2 * half.imag + 12)
    at = {part: place * step for place, part in enumerate(_in_order(parts, exchanges))}
    boxes = {
        part: Item("module", part.full_name, [*_box(part, module, Box(at[part], half), labels[part])], tip=part.doc)
        for part in parts
    }
    junctions = []
    for (source, target), variables in exchanges.items():
        corner = complex(at[target].real, at[source].imag)
        ring = Shape("junction", circle(corner, _JUNCTION), LINK, PAPER, 1.1)
        count = Text("count", str(len(variables)), corner, 10)
        junctions.append(
            Item("junction", source.full_name, [ring, count], target=target.full_name, tip=_names(variables))
        )
    rails = [Item("rail", part.full_name, [*_rails(part, at, half, exchanges)]) for part in parts]
    scene = Scene(module.full_name, [*rails, *junctions, *boxes.values()])
    add_caption(
        scene,
        "Each module gives along its row and takes from its column. A circle counts the variables that pass; "
        "those below the diagonal feed back.",
    )
    return scene


def _rails(part: Module, at: Mapping[Module, complex], half: complex, exchanges: Exchanges) -> Iterator[Shape]:
    here = at[part]
    columns = [at[target].real - here.real for source, target in exchanges if source is part]
    rows = [at[source].imag - here.imag for source, target in exchanges if target is part]
    for way in (1, -1):
        if (length := max((way * column for column in columns), default=0)) > 0:
            yield Shape("rail", line(here + way * half.real, here + way * length), _RAIL, width=1.1)
        if (length := max((way * row for row in rows), default=0)) > 0:
            tip = here + way * 1j * (half.imag + 1)
            yield Shape("rail", line(here + way * 1j * length, tip + way * 7j), LINK, width=1.1)
            yield glyphs.arrowhead(tip, -way * 1j, LINK, 1.2)


def _in_order(parts: list[Module], exchanges: Exchanges) -> Iterator[Module]:
    """Sources before their targets, as far as feedback allows. The first part stays first."""
    waiting = list(parts)
    while waiting:
        first = min(
            waiting, key=lambda part: len(waiting) < len(parts) and sum((other, part) in exchanges for other in waiting)
        )
        waiting.remove(first)
        yield first


def _box(part: Module, whole: Module, box: Box, label: str) -> Iterator[Shape | Text]:
    (outline,) = glyphs.module(box, glyphs.Look())
    yield replace(outline, stroke=BLUE, fill=PALE_BLUE) if part is whole else outline
    name = Text("label", label, box.center - 6j, bold=True)
    yield name
    held = internal.contents(part).variables.values() if part is whole else part.variables
    variables = [variable for variable in held if variable.connected_to is None]
    counts = {"variable": len(variables), "stock": sum(isinstance(variable, Stock) for variable in variables)}
    summary = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)
    yield Text("census", summary or "empty", complex(box.center.real, name.box.high.imag + 6.5), 9.5, colour=GREY)


def _names(variables: list[Variable | Event]) -> str:
    return "\n".join(variable.full_name for variable in variables)
