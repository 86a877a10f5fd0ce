"""Extracting the graph to draw from a model: a module's page, or the neighbours of one variable."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from stockflow.diagram.graph import Form, Graph, Link, Node, Subject
from stockflow.errors import StockflowError
from stockflow.formats.references import causes, event_links, mentioned
from stockflow.structure import internal
from stockflow.structure.modules import Converter, Event, Flow, Module, Stock, Variable

Ends = tuple[dict[Flow, Stock], dict[Flow, Stock]]

_SLACK = {"words": 18, "module": 6}  # what each end adds to the best length of a link
_MOST_STOCKS_IN_PLACE = 30  # unless more are asked for
_MOST_FLOWS_LINKED = 12  # with more in place, their links to the boxes would hide everything else
MOST_LINKS_PER_MODULE = 2.0  # on average; a reader cannot follow more


def form_of(subject: Subject) -> Form:
    if isinstance(subject, Module | Event):
        return "module" if isinstance(subject, Module) else "event"
    return "stock" if isinstance(subject, Stock) else "flow" if isinstance(subject, Flow) else "converter"


def sets_initial_value(cause: Variable | Event, effect: Variable | Event) -> bool:
    """Whether that is all that the cause does to the effect."""
    if isinstance(cause, Event) or isinstance(effect, Event):
        return False
    start = "equation" if isinstance(effect, Stock) else "initial"
    running = (equation for name, equation in internal.equations(effect) if name != start)
    return effect.connected_to is None and not any(cause in {*mentioned(part, effect.module)} for part in running)


def ends_of_flows(module: Module) -> Ends:
    """The source and the target of every flow in the model that has them."""
    stocks = list(internal.stocks(internal.contents(module).root))
    return {f: s for s in stocks for f in s.outflows}, {f: s for s in stocks for f in s.inflows}


def members(module: Module) -> list[Subject]:
    """What has a symbol of its own on a module's page."""
    events = (event for event in module.events.values() if event.module is module)
    return [*internal.contents(module).variables.values(), *events, *module.modules]


def links_of(event: Event) -> Iterator[tuple[Variable | Event, Variable | Event]]:
    """From what an event reads to the event, and from the event to the stocks that it sets."""
    yield from ((cause, event) for cause in dict.fromkeys(cause for cause, _ in event_links(event)))
    yield from ((event, stock) for stock in internal.stocks_set(event))


def modules_to_expand(module: Module) -> list[Module]:
    """For a page with no stock of its own, the modules within it that have some, as long as they are few enough."""
    chosen: list[Module] = []
    room = 0 if any(isinstance(subject, Stock) for subject in members(module)) else _MOST_STOCKS_IN_PLACE
    for inner in internal.module_tree(module):
        if 0 < (count := sum(isinstance(subject, Stock) for subject in members(inner))) <= room:
            chosen.append(inner)
            room -= count
    return chosen


def page_graph(module: Module, expanded: Sequence[Module] = ()) -> Graph:
    """A module's variables and submodules. What they use from outside it is drawn as ghosts.

    The stocks and flows of the `expanded` modules come out of their boxes, which then stand for the rest.
    """
    in_place = _stocks_and_flows(module, expanded)
    builder = _linked(module, in_place)
    graph, remarks = builder.graph(), []
    if sum(isinstance(variable, Flow) for variable in in_place) > _MOST_FLOWS_LINKED:
        links = _links_by_box(builder, in_place)
        graph = replace(builder.graph(), links=links)
        remarks.append("Links to and from the modules' stocks and flows are drawn to their boxes.")
    if expanded and (hidden := sum(s not in builder.nodes and s.connected_to is None for s in internal.stocks(module))):
        remarks.append(f"The boxes hold {hidden} more {'stock' if hidden == 1 else 'stocks'}.")
    graph = _without_implied_links(_without_empty_boxes(graph, in_place) if in_place else graph)
    return replace(graph, remark=" ".join([*remarks, graph.remark]).strip())


def _linked(module: Module, in_place: Collection[Variable]) -> Builder:
    builder = Builder(module)
    for subject in members(module):
        builder.node(subject, pinned=True)
    for variable in in_place:
        builder.node(variable).ghost = False
    builder.add_pipes([*internal.contents(module).variables.values(), *in_place])

    def symbol(variable: Variable | Event) -> Subject | None:
        return variable if variable in in_place else holder(variable, module)

    bypassed = _inputs_bypassed(module, in_place)
    for effect in (variable for variable in module.variables if variable not in bypassed):
        target = symbol(effect)
        is_sum = isinstance(effect, Converter) and effect.style == "summing"  # which STELLA draws without connectors
        for cause in () if is_sum and target is effect else causes(effect):
            cause = _outermost(cause, module) if effect in in_place else cause
            source = symbol(cause)
            if target is effect and cause in builder.nodes and effect.connected_to is None:
                source = cause
            if source is None and (target is not effect or effect.connected_to is not None):
                continue  # it comes in through an input, which has its own mark
            if source is not target and target is not None:
                builder.link(cause if source is None else source, target, sets_initial_value(cause, effect))
    for stock in internal.stocks(module):  # a pipe between two submodules is a link between their boxes
        for flow in (*stock.inflows, *stock.outflows):
            source, target = symbol(flow), symbol(stock)
            if isinstance(source, Module) and isinstance(target, Module):
                builder.link(source, target)
    for event in internal.contents(module).root.events.values():
        _add_event(builder, event, symbol)
    return builder


def with_sketched_links(graph: Graph, module: Module) -> Graph:
    """An author's connector into a variable that has no equation yet is all that is known of its causes."""
    if (view := internal.contents(module).view) is None:
        return graph
    nodes: dict[Subject | None, Node] = {node.subject: node for node in graph.nodes}
    drawn = [nodes.get(internal.subject_of(symbol, module)) for symbol in view.symbols]
    links = {(link.source, link.target): link for link in graph.links}
    for source, target in ((drawn[connector.source], drawn[connector.target]) for connector in view.connectors):
        effect = target and target.subject
        is_sketch = isinstance(effect, Converter | Flow) and effect.equation is None and effect.connected_to is None
        if is_sketch and source and target and source is not target:
            links.setdefault((source, target), Link(source, target))
    return replace(graph, links=list(links.values()))


def _without_empty_boxes(graph: Graph, in_place: Collection[Variable]) -> Graph:
    """A box goes once all that it held is drawn in place, unless links run to it."""
    linked = {end for link in graph.links for end in (link.source, link.target)}

    def is_empty(box: Subject) -> bool:
        if not isinstance(box, Module) or box.events or not box.variables:
            return False
        return all(variable in in_place or variable.connected_to is not None for variable in box.variables)

    return replace(graph, nodes=[node for node in graph.nodes if node in linked or not is_empty(node.subject)])


def _links_by_box(builder: Builder, in_place: Collection[Variable]) -> list[Link]:
    """The links of the page as it is unexpanded, and those among the stocks and flows of one module."""
    boxes = {builder.nodes[variable]: holder(variable, builder.module) for variable in in_place}
    inner = [k for k in builder.links.values() if k.source in boxes and boxes[k.source] is boxes.get(k.target)]
    outer = _linked(builder.module, {}).links.values()
    return [
        *inner,
        *(replace(k, source=builder.node(k.source.subject), target=builder.node(k.target.subject)) for k in outer),
    ]


def _stocks_and_flows(page: Module, modules: Sequence[Module]) -> dict[Variable, None]:
    """Those of some modules, with whatever their pipes lead to within the page's other boxes."""
    stocks = [v for inner in modules for v in members(inner) if isinstance(v, Stock) and v.connected_to is None]
    flows = [v for inner in modules for v in members(inner) if isinstance(v, Flow) and v.connected_to is None]
    flows += [flow for stock in stocks for flow in (*stock.inflows, *stock.outflows)]
    stocks += [ends[flow] for ends in (ends_of_flows(page) if flows else ()) for flow in flows if flow in ends]
    found: list[Variable] = [*stocks, *flows]
    return dict.fromkeys(variable for variable in found if isinstance(holder(variable, page), Module))


def _outermost(variable: Variable, page: Module) -> Variable:
    """What an input within one of the page's boxes is connected to, as far out as the page."""
    while variable.connected_to is not None and isinstance(holder(variable, page), Module):
        variable = variable.connected_to
    return variable


def _inputs_bypassed(page: Module, in_place: Collection[Variable]) -> set[Variable]:
    """The inputs in the page's boxes that only feed what is drawn in place, and so need no link to their box."""
    inputs = {cause for effect in in_place for cause in causes(effect) if _outermost(cause, page) is not cause}
    others = (effect for effect in page.variables if inputs and effect not in in_place)
    return inputs.difference(cause for effect in others for cause in causes(effect))


def _add_event(builder: Builder, event: Event, symbol: Callable[[Variable | Event], Subject | None]) -> None:
    """An event of another module is linked to the page through the box of that module, or else as a ghost."""
    module = builder.module
    for cause, effect in links_of(event):
        if event.module is not module and isinstance(effect, Variable):
            effect = internal.origin(effect)
        source, target = symbol(cause), symbol(effect)
        is_shown = (
            event.module is module or (cause is event and target is effect) or not (source is None or target is None)
        )
        if is_shown and source is not target:
            builder.link(cause if source is None else source, effect if target is None else target)


def _without_implied_links(graph: Graph) -> Graph:
    """Where modules are thickly linked, a link between two goes if a longer route implies it.

    Only routes that follow the order of definition count, since one round a feedback loop implies nearly anything.
    """
    order = {node: place for place, node in enumerate(graph.nodes) if node.form == "module"}
    between = [(link.source, link.target) for link in graph.links if link.source in order and link.target in order]
    if len(between) <= MOST_LINKS_PER_MODULE * len(order):
        return graph
    import networkx as nx  # which is slow to import, and most pages do not come this far

    onward: nx.DiGraph[Node] = nx.DiGraph(ends for ends in between if order[ends[0]] < order[ends[1]])
    implied = set(onward.edges) - set(nx.transitive_reduction(onward).edges)
    remark = "Links between modules that a longer route implies are left out; the overview has them all."
    links = [link for link in graph.links if (link.source, link.target) not in implied]
    return Graph(graph.nodes, links, remark if implied else "")


def focus_graph(center: Variable, depth: int) -> Graph:
    """The variables within `depth` links of one, in whatever module. Connected inputs give way to their sources."""
    everything = internal.contents(center.module).root.variables
    variables = [variable for variable in everything if variable.connected_to is None]
    events = list(internal.contents(center.module).root.events.values())
    links: list[tuple[Variable | Event, Variable | Event]] = [
        (cause, effect) for effect in variables for cause in causes(effect)
    ]
    links += [pair for event in events for pair in links_of(event)]
    links = [(_origin(cause), _origin(effect)) for cause, effect in links]
    pipes = [(flow, stock) for ends in ends_of_flows(center.module) for flow, stock in ends.items()]
    shown: set[Variable | Event] = {center}
    for _ in range(min(depth, len(variables) + len(events))):
        shown |= {end for pair in (*links, *pipes) if not shown.isdisjoint(pair) for end in pair}
    shown |= {stock for flow, stock in pipes if flow in shown}
    builder = Builder(center.module)
    subjects: list[Variable | Event] = [*everything, *events]
    for subject in subjects:
        if subject in shown:
            builder.node(subject).ghost = False
    builder.add_pipes([variable for variable in variables if variable in shown and isinstance(variable, Flow)])
    for cause, effect in links:
        if cause in shown and effect in shown:
            builder.link(cause, effect, sets_initial_value(cause, effect))
    return builder.graph()


def _origin(end: Variable | Event) -> Variable | Event:
    return end if isinstance(end, Event) else internal.origin(end)


def remainder_graph(module: Module, missing: list[Subject]) -> Graph:
    """What an author's layout leaves out, with ghosts of what that uses."""
    builder = Builder(module)
    for subject in missing:
        builder.node(subject)
    variables = [subject for subject in missing if isinstance(subject, Variable)]
    builder.add_pipes(variables)
    for effect in variables:
        for cause in causes(effect) if effect.connected_to is None else ():
            builder.link(cause, effect, sets_initial_value(cause, effect))
    for pair in (pair for event in missing if isinstance(event, Event) for pair in links_of(event)):
        builder.link(*pair)
    for node in list(builder.nodes.values())[len(missing) :]:
        node.ghost = True
    return builder.graph()


class Builder:
    """Gathers one node for each subject and one link for each pair, in the order first met."""

    def __init__(self, module: Module, form: Form | None = None) -> None:
        self.module, self.form = module, form
        self.nodes: dict[Subject, Node] = {}
        self.links: dict[tuple[Node, Node], Link] = {}

    def node(self, subject: Subject, *, pinned: bool = False) -> Node:
        if subject not in self.nodes:
            foreign = not isinstance(subject, Module) and subject.module is not self.module
            name = subject.full_name if foreign else subject.name
            if foreign and name == subject.name:
                name = f".{name}"  # as STELLA names a variable of the top page
            pin = _pin(subject) if pinned and isinstance(subject, Variable) else None
            self.nodes[subject] = Node(subject, self.form or form_of(subject), name, foreign and not self.form, pin)
        return self.nodes[subject]

    def link(self, cause: Subject, effect: Subject, initial: bool = False) -> None:
        ends = self.node(cause), self.node(effect)
        if cause is not effect:
            slack = sum(_SLACK.get(end.form, 0) for end in ends)
            self.links.setdefault(ends, Link(*ends, initial, slack=slack)).initial &= initial

    def add_pipes(self, variables: Iterable[Variable]) -> None:
        """Join these flows to their stocks, and these stocks to their flows."""
        sources, targets = ends_of_flows(self.module)
        for variable in variables:
            for flow in (*variable.inflows, *variable.outflows) if isinstance(variable, Stock) else (variable,):
                if isinstance(flow, Flow):
                    valve = self.node(flow)
                    valve.source, valve.target = (
                        self.node(ends[flow]) if flow in ends else None for ends in (sources, targets)
                    )

    def graph(self) -> Graph:
        return Graph(list(self.nodes.values()), list(self.links.values()))


def holder(variable: Variable | Event, module: Module) -> Subject | None:
    """What stands for a variable on a module's page: itself, the submodule that it is in, or nothing."""
    inner: Subject = variable
    outer: Module | None = variable.module
    while outer is not None and outer is not module:
        inner, outer = outer, internal.contents(outer).parent
    return None if outer is None else inner


def _pin(variable: Variable) -> complex | None:
    if variable.position is None:
        return None
    try:
        x, y = variable.position
        pin = complex(float(x), float(y))
    except (TypeError, ValueError):
        pin = cmath.nan
    if not abs(pin) < 1e6:
        raise StockflowError(
            f"{internal.title(variable)}: its position must be two numbers (x, y), not {variable.position!r}"
        )
    return pin
