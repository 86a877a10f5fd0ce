"""A layout that someone made, brought up to date with its model."""

from __future__ import annotations

from dataclasses import replace

from stockflow.diagram import text
from stockflow.diagram.extraction import Builder, ends_of_flows, members, page_graph, remainder_graph
from stockflow.diagram.graph import Node, Subject
from stockflow.diagram.pages import Page, lay_out, symbol_of
from stockflow.diagram.tidying import stock_at, tidied
from stockflow.errors import EquationError
from stockflow.formats.equations import parsed
from stockflow.formats.references import causes
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import walk
from stockflow.structure.modules import Flow, Module, Stock, Variable
from stockflow.structure.views import Connector, View

_UNITS_PER_POINT = 1.1  # on our own pages. STELLA's may have been made with as little as 1
_MOST_FITTED_IN = 12  # more new symbols than this get a layout of their own, below the rest


def authored_page(module: Module, view: View) -> Page:
    """The author's layout, with places for what has been added since, and connectors that follow the equations."""
    view = view.without({n for n, symbol in enumerate(view.symbols) if internal.subject_of(symbol, module) is None})
    labels = {canonical(symbol.name): symbol.label for symbol in view.symbols if not symbol.ghost}
    view = replace(view, symbols=[replace(s, label=labels.get(canonical(s.name), s.label)) for s in view.symbols])
    font_size = min(max((view.font_size or 9) * (1 if view.is_from_stella else _UNITS_PER_POINT), 6), 32)
    drawn = {internal.subject_of(symbol, module) for symbol in view.symbols if not symbol.ghost}
    missing = [subject for subject in members(module) if subject not in drawn]
    if len(missing) > (0 if view.is_from_stella else _MOST_FITTED_IN):  # its gaps may hold graphs
        view, missing, font_size = _with_remainder(module, view, missing), [], min(font_size, text.FONT_SIZE)
    first, nodes = len(view.symbols), [Builder(module).node(subject, pinned=True) for subject in missing]
    view = replace(view, symbols=view.symbols + [symbol_of(node, node.pin or 0) for node in nodes])
    view = _with_connectors(module, view)
    pinned = {first + place for place, node in enumerate(nodes) if node.pin is not None}
    new = set(range(first, len(view.symbols))) - pinned
    if loose := new | _pipes_astray(module, view):
        pipeless = {number for number in range(first) if not view.symbols[number].pipe}
        view = tidied(module, view, loose, unplaced=new, valves=pinned | pipeless)
    return Page(view, subjects_of(module, view), font_size)


def subjects_of(module: Module, view: View) -> list[Subject | None]:
    return [internal.subject_of(symbol, module) for symbol in view.symbols]


def _with_remainder(module: Module, view: View, missing: list[Subject]) -> View:
    bottoms = [symbol.center[1] for symbol in view.symbols] + [note.corner[1] + note.size[1] for note in view.notes]
    bottoms += [pad.corner[1] + pad.size[1] for pad in view.pads]
    corner = complex(min((symbol.center[0] for symbol in view.symbols), default=0), max(bottoms, default=-50) + 50)
    rest, count = lay_out(remainder_graph(module, missing), corner).view, len(view.symbols)
    connectors = [replace(c, source=c.source + count, target=c.target + count) for c in rest.connectors]
    return replace(view, symbols=view.symbols + rest.symbols, connectors=view.connectors + connectors)


def _with_connectors(module: Module, view: View) -> View:
    """One that no equation has used yet stays, as in a causal loop diagram. So do those into an unfinished equation."""
    subjects, symbols = subjects_of(module, view), list(view.symbols)
    links = {(link.source.subject, link.target.subject): link for link in page_graph(module).links}
    connectors, shown = [], set()
    for connector in view.connectors:
        cause, effect = subjects[connector.source], subjects[connector.target]
        is_used = (cause, effect) in links or (isinstance(effect, Variable) and cause in {*causes(effect)})
        if is_used or not connector.is_used or _is_unfinished(effect):
            connectors.append(replace(connector, is_used=True) if is_used and not connector.is_used else connector)
            shown.add((cause, effect))
    places: dict[Subject | None, list[int]] = {}
    for number in sorted(range(len(symbols)), key=lambda number: symbols[number].ghost):
        places.setdefault(subjects[number], []).append(number)

    def places_of(node: Node) -> list[int]:
        if node.subject not in places:  # it belongs to another page
            places[node.subject] = [len(symbols)]
            symbols.append(symbol_of(node))
        return places[node.subject]

    for ends, link in links.items():
        if ends not in shown and not (view.is_from_stella and _is_implicit_in_stella(link.source, link.target)):
            target = places_of(link.target)[0]
            at = complex(*symbols[target].center)
            source = min(places_of(link.source), key=lambda number: abs(complex(*symbols[number].center) - at))
            connectors.append(Connector(source, target, is_used=True))
    return replace(view, symbols=symbols, connectors=connectors)


def _is_implicit_in_stella(cause: Node, effect: Node) -> bool:
    is_input = isinstance(effect.subject, Variable) and effect.subject.connected_to is not None
    is_stocks_own = effect.form == "stock" and cause.form != "event"
    return is_input or cause.ghost or is_stocks_own or "module" in (cause.form, effect.form)


def _is_unfinished(subject: Subject | None) -> bool:
    if not isinstance(subject, Variable) or subject.connected_to is not None:
        return False
    try:
        for _, equation in internal.equations(subject):
            for node in walk(equation):
                parsed(node)
    except EquationError:
        return True
    return subject.equation is None


def _pipes_astray(module: Module, view: View) -> set[int]:
    """The flows that have no pipe, or one that does not reach their stocks."""
    subjects, (sources, targets) = subjects_of(module, view), ends_of_flows(module)
    stocks: dict[Subject | None, list[int]] = {}
    for number, subject in enumerate(subjects):
        if isinstance(subject, Stock):
            stocks.setdefault(subject, []).append(number)
    return {
        number
        for number, (symbol, flow) in enumerate(zip(view.symbols, subjects, strict=True))
        if isinstance(flow, Flow) and not (symbol.ghost or symbol.name_only)
        for stock, end in ((sources.get(flow), 0), (targets.get(flow), -1))
        if len(symbol.pipe) < 2 or (stock in stocks and stock_at(symbol.pipe[end], view, stocks[stock]) is None)
    }
