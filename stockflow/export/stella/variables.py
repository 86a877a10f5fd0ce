"""The XMILE element of one of the draft's variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from stockflow.export.notation import identifier
from stockflow.export.stella.markup import add, add_if, name_attribute
from stockflow.formats.xmile import schema
from stockflow.structure import internal
from stockflow.structure.core import Dimension, Expression, Number, Text
from stockflow.structure.dimensions import positions_of
from stockflow.structure.expressions import ByElement, part_at
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Converter, Conveyor, Flow, Oven, Queue, Stock, Variable
from stockflow.structure.notation import numeral


def add_variable(parent: Element, variable: Variable, name: str, *, is_output: bool) -> Element:
    equation = variable.equation
    if isinstance(equation, Lookup) and equation.input is None and not variable.dims and not variable.is_input:
        element = _add_graph(parent, equation.graph, name_attribute(name))
    else:
        access = "input" if variable.is_input or variable.connected_to is not None else "output" if is_output else None
        element = add(parent, schema.tag_of(variable), name=name_attribute(name), access=access)
        _add_equations(element, variable)
    if isinstance(variable, Stock):
        _add_stock(element, variable)
    elif isinstance(variable, Flow):
        _add_flow(element, variable)
    elif isinstance(variable, Converter):
        if variable.reports_as_flow:
            element.set("flow_concept", "true")
        if variable.style in schema.STYLES:
            add(element, f"isee:{schema.STYLES[variable.style]}")
    if (drawn_as := internal.former_names(variable).draws_as) is not None:
        element.set(schema.DRAWS_AS, drawn_as)
    if variable.bounds is not None:
        add(element, "range", min=variable.bounds[0], max=variable.bounds[1])
    add_if(element, "units", variable.units)
    add_if(element, "doc", variable.doc)
    return element


def text_of(equation: Expression | None) -> str:
    """The text of a translated equation; for a graphical function, that of its input."""
    if isinstance(equation, Lookup):
        return text_of(equation.input)
    if isinstance(equation, Number):
        return numeral(equation.value)
    return equation.source if isinstance(equation, Text) else ""


def _add_equations(element: Element, variable: Variable) -> None:
    if variable.dims:
        dimensions = add(element, "dimensions")
        for dim in variable.dims:
            add(dimensions, "dim", name=name_attribute(dim.name))
    equation, initial = variable.equation, getattr(variable, "initial", None)
    contents = variable.contents or {} if isinstance(variable, Conveyor | Queue) else {}
    signs = getattr(variable, "non_negative", False)
    if not isinstance(contents, Mapping):
        add(element, "eqn", _listing(contents).source)
    elif contents or isinstance(signs, Mapping) or isinstance(equation, ByElement) or isinstance(initial, ByElement):
        listed = {position: _listing(amounts) for position, amounts in internal.by_position(variable, contents).items()}
        equations = {**_by_position(equation, variable), **listed}
        parts = _add_elements(element, variable.dims, equations, _by_position(initial, variable))
        for position in internal.by_position(variable, signs) if isinstance(signs, Mapping) else ():
            add(parts[position], "non_negative")
    else:
        _add_equation(element, text_of(equation), equation, initial)


def _listing(amounts: Sequence[float]) -> Text:
    return Text(", ".join(map(numeral, amounts)) + "," * (len(amounts) == 1))


def _by_position(equation: Expression | None, variable: Variable) -> Mapping[tuple[int, ...], Expression | None]:
    return {position: part_at(equation, position) for position in positions_of(variable.dims)}


def _add_elements(
    element: Element,
    dims: tuple[Dimension, ...],
    equations: Mapping[tuple[int, ...], Expression | None],
    initials: Mapping[tuple[int, ...], Expression | None],
) -> dict[tuple[int, ...], Element]:
    """As in STELLA's own files, graphical functions with the same input give it once."""
    inputs = {text_of(part) if isinstance(part, Lookup) else None for part in equations.values()}
    shared = inputs.pop() if len(inputs) == 1 else None
    parts = {}
    for position, equation in equations.items():
        subscript = ", ".join(_subscript(dim, place) for dim, place in zip(dims, position, strict=True))
        part = parts[position] = add(element, "element", subscript=subscript)
        _add_equation(part, "" if shared else text_of(equation), equation, initials.get(position))
    add_if(element, "eqn", shared or "")
    return parts


def _subscript(dim: Dimension, place: int) -> str:
    """A comma would end a label, so one that has it goes by its position, unless that is another's label."""
    label = str(dim.elements[place]).replace(" ", "_")
    if "," not in label:
        return label
    return str(place + 1) if internal.elements(dim).position(place + 1) == place else f'"{label}"'


def _add_equation(element: Element, text: str, equation: Expression | None, initial: Expression | None) -> None:
    add_if(element, "eqn", text)
    add_if(element, "init_eqn", text_of(initial))
    if isinstance(equation, Lookup):
        _add_graph(element, equation.graph)


def _add_graph(parent: Element, graph: GraphicalFunction, name: str | None = None) -> Element:
    element = add(parent, "gf", name=name, type=None if graph.kind == "continuous" else graph.kind)
    add(element, "yscale", min=min(graph.y), max=max(graph.y))
    add(element, "xpts", ",".join(map(numeral, graph.x)))
    add(element, "ypts", ",".join(map(numeral, graph.y)))
    return element


def _add_stock(element: Element, stock: Stock) -> None:
    for tag, flows in (("inflow", stock.inflows), ("outflow", stock.outflows)):
        for flow in flows:
            add(element, tag, identifier(flow.name))
    if stock.kind in schema.CONTAINERS:
        container = add(element, "isee:oven" if isinstance(stock, Oven) else stock.kind, "", _flags(stock))
        tags = {field: tag for tag, field in schema.SETTINGS[stock.kind].items()}
        for field, equation in internal.equations(stock):
            if field != "equation":
                add(container, tags[field], text_of(equation))
    elif stock.non_negative and not isinstance(stock.non_negative, Mapping):
        add(element, "non_negative")


def _flags(stock: Stock) -> dict[str, bool]:
    """A conveyor lists its leak switches first, and leaves out a switch that is off if that is the default."""
    defaults = schema.FLAGS[stock.kind]
    flags = {flag: bool(getattr(stock, flag)) for flag in sorted(defaults, key=lambda flag: "leak" not in flag)}
    return {flag: is_on for flag, is_on in flags.items() if is_on or defaults[flag] or isinstance(stock, Oven)}


def _add_flow(element: Element, flow: Flow) -> None:
    add_if(element, "multiplier", text_of(flow.multiplier))
    if flow.spread in schema.SPREADS and flow.spread != "entry":
        element.set("isee:spreadflow", schema.SPREADS[flow.spread])
    add_if(element, "isee:distrib_eq", text_of(flow.distribution))
    if flow.non_negative:
        add(element, "non_negative")
    if flow.time_stamp:
        add(element, schema.TIME_STAMP)
    add_if(element, schema.ATTRIBUTE, text_of(flow.attribute))
    if flow.overflow:
        add(element, "overflow")
    if (leak := flow.leak) is not None:
        add(element, "leak")
        if (leak.start, leak.end) != (0, 1):
            element.attrib.update(leak_start=numeral(leak.start), leak_end=numeral(leak.end))
        if leak.whole_units:
            add(element, "leak_integers")
