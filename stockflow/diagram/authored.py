"""A layout that someone made, brought up to date with its model."""

from __future__ import annotations

from dataclasses import replace

from stockflow.diagram import text
from stockflow.diagram.appearance import DELAYS, delayed_causes, is_unreadable
from stockflow.diagram.extraction import Builder, ends_of_flows, members, page_graph, remainder_graph
from stockflow.diagram.graph import Node, Subject
from stockflow.diagram.pages import Page, lay_out, symbol_of
from stockflow.diagram.tidying import stock_at, tidied
from stockflow.formats.connectors import form_of_link, read_by
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.modules import Converter, Flow, Module, Stock, Variable
from stockflow.structure.views import Connector, View

_UNITS_PER_POINT = 1.1  # on our own pages. STELLA's may have been made with as little as 1
_MOST_FITTED_IN = 12  # more new symbols than this get a layout of their own, below the rest
_DOUBT = "Links have changed since the author labelled the loops, so those labels may no longer hold."


def authored_page(module: Module, view: View, *, is_picture: bool = False) -> Page:
    """The author's layout, with places for what has been added since, and connectors that follow the equations.

    The gaps of a STELLA page may hold graphs, so only a picture, whose graphs can move aside, has them filled.
    """
    view = view.without({n for n, symbol in enumerate(view.symbols) if internal.subject_of(symbol, module) is None})
    labels = {canonical(symbol.name): symbol.label for symbol in view.symbols if not symbol.ghost}
    view = replace(view, symbols=[replace(s, label=labels.get(canonical(s.name), s.label)) for s in view.symbols])
    font_size = min(max((view.font_size or 9) * (1 if view.is_from_stella else _UNITS_PER_POINT), 6), 32)
    drawn = {internal.subject_of(symbol, module) for symbol in view.symbols if not symbol.ghost}
    missing = [subject for subject in members(module) if subject not in drawn]
    if len(missing) > (0 if view.is_from_stella and not is_picture else _MOST_FITTED_IN):
        view, missing, font_size = _with_remainder(module, view, missing), [], min(font_size, text.FONT_SIZE)
    first, nodes = len(view.symbols), [Builder(module).node(subject, pinned=True) for subject in missing]
    view = replace(view, symbols=view.symbols + [symbol_of(node, node.pin or 0) for node in nodes])
    signs, view = _signs(view), _with_connectors(module, view)
    is_doubtful = any(note.loop for note in view.notes) and not signs <= _signs(view)
    pinned = {first + place for place, node in enumerate(nodes) if node.pin is not None}
    new = set(range(first, len(view.symbols))) - pinned
    if loose := new | _pipes_astray(module, view):
        pipeless = {number for number in range(first) if not view.symbols[number].pipe}
        view = tidied(module, view, loose, unplaced=new, valves=pinned | pipeless)
    return Page(view, subjects_of(module, view), font_size, _DOUBT * is_doubtful)


def _signs(view: View) -> set[tuple[int, int, str | None]]:
    return {(connector.source, connector.target, connector.polarity) for connector in view.connectors}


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
        is_used = (cause, effect) in links or cause in read_by(effect)
        if is_used or not connector.is_used or _is_unfinished(effect):
            connector = replace(connector, is_used=True) if is_used and not connector.is_used else connector
            connectors.append(_with_true_marks(connector, cause, effect))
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


def has_outdated_marks(module: Module, view: View) -> bool:
    subjects = subjects_of(module, view)
    return any(_with_true_marks(c, subjects[c.source], subjects[c.target]) != c for c in view.connectors)


def _with_true_marks(connector: Connector, cause: Subject | None, effect: Subject | None) -> Connector:
    """Once an equation has a new form, its author's marks stay only if that form bears them out."""
    if connector.marked_form is None or not (isinstance(cause, Variable) and isinstance(effect, Converter | Flow)):
        return connector
    was, now = connector.marked_form, form_of_link(cause, effect)
    if was == now or not connector.is_used or _is_unfinished(effect):
        return connector
    from stockflow.analysis.feedback.written_signs import written_sign  # its package is slow to import

    sign = {1: "+", -1: "-"}.get(written_sign(cause, effect) or 0)
    has_lost_delay = not DELAYS.isdisjoint(was) and cause not in delayed_causes(effect)
    return replace(
        connector,
        polarity=connector.polarity if sign == connector.polarity else None,
        has_delay_mark=connector.has_delay_mark and not has_lost_delay,
    )


def _is_implicit_in_stella(cause: Node, effect: Node) -> bool:
    is_input = isinstance(effect.subject, Variable) and effect.subject.connected_to is not None
    is_stocks_own = effect.form == "stock" and cause.form != "event"
    return is_input or cause.ghost or is_stocks_own or "module" in (cause.form, effect.form)


def _is_unfinished(subject: Subject | None) -> bool:
    if not isinstance(subject, Variable) or subject.connected_to is not None:
        return False
    return subject.equation is None or is_unreadable(subject)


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
