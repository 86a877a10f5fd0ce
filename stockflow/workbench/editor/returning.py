"""What was cut, and is pasted back under its own name, gets back all that went with it."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace

from stockflow.diagram.graph import Subject
from stockflow.editing.references import chart_variable
from stockflow.model import Model
from stockflow.structure import internal
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Flow, Module, Stock, Variable
from stockflow.structure.views import Symbol, View
from stockflow.workbench.editor.catching_up import namesake, survivors

Returned = Mapping[Subject, Subject]  # from the earlier model to the present one


def returned_among(copies: Mapping[Subject, Subject], root: Model, then: Model) -> Returned:
    """With the variables of the modules among them."""
    staying = survivors(then, root)
    back = [old for old, new in copies.items() if old not in staying and namesake(old, root) is new]
    for module in [old for old in back if isinstance(old, Module)]:
        back += [*internal.module_tree(module), *module.variables]
    return {old: new for old in back if (new := namesake(old, root)) is not None}


def give_back(returned: Returned, root: Model, then: Model) -> None:
    """The copies must have their places on the page already."""
    for old, new in returned.items():
        if isinstance(old, Variable) and isinstance(new, Variable):
            internal.take_identity(new, old)
            if old in internal.settings(then).controls:
                internal.settings(root).controls.add(new)
        elif isinstance(old, Module) and isinstance(new, Module):
            internal.contents(new).first_path = internal.contents(old).first_path
    _charts(returned, root, then)
    for module in internal.module_tree(then):
        if isinstance(now := namesake(module, root), Module) and module not in returned:
            _pictures(returned, module, now)


def reattach(returned: Returned, copied: Set[Subject], root: Model, then: Model) -> None:
    """Pipes, and the inputs of modules."""
    for old in internal.stocks(then):
        if not isinstance(stock := namesake(old, root), Stock) or (old in copied and old not in returned):
            continue
        for side, end in (("inflows", "target"), ("outflows", "source")):
            flows = [flow for flow in getattr(old, side) if flow in returned or flow not in copied]
            for place, was in enumerate(flows):
                flow, held = namesake(was, root), getattr(stock, side)
                if (old in returned or was in returned) and isinstance(flow, Flow) and getattr(flow, end) is None:
                    setattr(stock, side, (*held[:place], flow, *held[place:]))  # outflows are served in order
    for user in then.variables:
        if user.connected_to is not None and isinstance(source := returned.get(user.connected_to), Variable):
            now = namesake(user, root)
            if isinstance(now, Variable) and now.connected_to is None and _only_names(now, source):
                now.connected_to, now.equation = source, None


def _only_names(user: Variable, source: Variable) -> bool:
    return isinstance(name := user.equation, Name) and internal.resolve(user.module, name.path) is source


def _charts(returned: Returned, root: Model, then: Model) -> None:
    """One that has been changed since the cut is left as it is."""
    charts = list(internal.settings(root).charts)
    for place, chart in enumerate(internal.settings(then).charts):
        whole = chart.keeping(lambda entry: chart_variable(root, entry)[0] is not None)
        rest = whole and whole.keeping(lambda entry: chart_variable(then, entry)[0] not in returned)
        if whole is None or whole in charts or rest == whole:
            continue
        if rest is None:
            charts.insert(place, whole)
        elif rest in charts:
            charts[charts.index(rest)] = whole
    internal.settings(root).charts = charts


def _pictures(returned: Returned, then: Module, module: Module) -> None:
    """Ghosts and connectors. Each keeps its `origin`, and so its place in a STELLA file."""
    was, view = internal.contents(then).view, internal.contents(module).view
    if was is None or view is None:
        return
    subjects = [internal.subject_of(symbol, then) for symbol in was.symbols]
    back = {number for number, subject in enumerate(subjects) if subject in returned}
    symbols, places = list(view.symbols), dict[int, int]()
    linked = [c for c in was.connectors if c.source in back or c.target in back]
    for number in sorted(back.union(*((c.source, c.target) for c in linked))):
        old, subject = was.symbols[number], namesake(subjects[number], internal.contents(module).root)
        if (place := _place_of(old, subject, view, module)) is not None:
            places[number] = place
            if number in back and not old.ghost:
                symbols[place] = replace(symbols[place], label=old.label, origin=old.origin)
        elif number in back:
            places[number] = len(symbols)
            symbols.append(old)
    connectors = {(places[c.source], places[c.target]): c for c in linked if c.source in places and c.target in places}
    kept = [c for c in view.connectors if (c.source, c.target) not in connectors]
    for (source, target), old_link in connectors.items():
        shifts = {
            complex(*symbols[new].center) - complex(*was.symbols[old].center)
            for old, new in ((old_link.source, source), (old_link.target, target))
        }
        shape = old_link if shifts == {0} else replace(old_link, points=())
        kept.append(replace(shape, source=source, target=target))
    internal.contents(module).view = replace(view, symbols=symbols, connectors=kept)


def _place_of(old: Symbol, subject: Subject | None, view: View, module: Module) -> int | None:
    """A ghost is known by its place in its file, or else by where it lies."""
    for number, symbol in enumerate(view.symbols):
        is_same = symbol.origin == old.origin and (old.origin is not None or symbol.center == old.center)
        if symbol.ghost == old.ghost and (is_same or not old.ghost) and internal.subject_of(symbol, module) is subject:
            return number
    return None
