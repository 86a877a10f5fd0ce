"""The fields of a variable's form: what each shows, and what typing in it does."""

from __future__ import annotations

import math
import re
from functools import partial
from typing import Any

import numpy as np

from stockflow.editing.saved_numbers import warn_if_taken_for_labels
from stockflow.errors import StockflowError
from stockflow.export.notation import STELLA
from stockflow.formats.references import path_of
from stockflow.formats.xmile.imports import replace_elements
from stockflow.structure import internal
from stockflow.structure.core import Call, Dimension, Dims, Expression, Number, Text, walk, written
from stockflow.structure.dimensions import positions_of, shape_of
from stockflow.structure.expressions import ByElement, Name, Values, part_at
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Conveyor, Event, Flow, Module, Stock, Variable
from stockflow.structure.options import Leak
from stockflow.workbench.typed_input import require_plain_commas

Json = dict[str, Any]
_SWITCHES = (
    "non_negative", "overflow", "discrete", "exponential_leak", "force_leak_fraction", "fifo", "batch_integrity",
    "one_at_a_time",
)  # fmt: skip
_MAIN_EQUATIONS = ("equation", "transit_time", "cook_time")
_MOST_ELEMENTS, _MOST_POINTS = 200, 500
_ELEMENT_LINE = re.compile(r"^\s*\[([^\]\n]*)\]\s*:", re.MULTILINE)
_NUMBERS = re.compile(r"[-+.\deE\s]+(,[-+.\deE\s]+)+")


def spelling(variable: Variable, module: Module) -> str:
    """The name by which an equation of `module` reads a variable."""
    return STELLA.dotted(_path(variable, module)).text


def described(variable: Variable) -> Json:
    graph = variable.equation.graph if isinstance(variable.equation, Lookup) else None
    driver = internal.driver(variable) if isinstance(variable, Flow) else None
    source = variable.connected_to
    return {
        "equations": [_equation(variable, field) for field in internal.equation_fields(variable)],
        "setBy": None if driver is None else driver.full_name,
        "source": None if source is None else source.full_name,
        "units": variable.units,
        "bounds": [bound if math.isfinite(bound) else None for bound in variable.bounds or (math.inf, math.inf)],
        "dims": ", ".join(dim.name for dim in variable.dims),
        "switches": _switches(variable),
        "graph": vars(graph) if graph and len(graph.x) <= _MOST_POINTS and np.isfinite(graph.y).all() else None,
    }


def set_field(variable: Variable, field: str, value: Any) -> None:
    if field in internal.equation_fields(variable):
        _set_equation(variable, field, str(value))
        warn_if_taken_for_labels(variable)
    elif field == "units":
        variable.units = str(value).strip()
    elif field == "bounds":
        low, high = value
        open_ended = -math.inf if low is None else low, math.inf if high is None else high
        variable.bounds = None if low is None and high is None else open_ended
    elif field == "dims":
        _set_dims(variable, internal.dimensions_named(variable.module, listed(value)))
    elif field == "graph":
        variable.equation = Lookup(GraphicalFunction(value["x"], value["y"], value["kind"]), _input(variable))
    elif field not in _switches(variable):
        raise StockflowError(f'{internal.title(variable)} has no setting "{field}"')
    elif field == "graphical":
        line = GraphicalFunction(range(0, 101, 10), [step / 10 for step in range(11)])
        if isinstance(value, dict):
            line = GraphicalFunction(value["x"], value["y"], value["kind"])
        variable.equation = Lookup(line, _input(variable)) if value else _input(variable)
    else:
        setattr(variable, field, (Leak() if value else None) if field == "leak" else bool(value))


def set_value(variable: Variable, element: tuple[int, ...] | None, value: Any) -> None:
    """The number or the curve of a control, for one element or for all."""
    parts: dict[tuple[int, ...], Expression] = {}
    for position in positions_of(variable.dims) if element is None else [element]:
        old = part_at(variable.equation, position)
        if isinstance(value, int | float):
            parts[position] = Number(value)
        elif isinstance(value, dict) and value.get("input") is None and isinstance(old, Lookup):
            parts[position] = Lookup(GraphicalFunction(value["x"], value["y"], value["kind"]), old.input)
        else:
            raise StockflowError(f"the control of {internal.title(variable)} cannot be written. Restore it first")
    is_by_element = isinstance(variable.equation, ByElement)
    replace_elements(variable, parts)
    if element is None and not is_by_element:
        variable.equation = parts.popitem()[1]


def listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _switches(variable: Variable) -> dict[str, bool | None]:
    """None is a switch that is on for some elements only."""
    own = {name: getattr(variable, name) for name in _SWITCHES if hasattr(variable, name)}
    if isinstance(variable, Flow):
        source = variable.source
        if source is None or source.kind != "queue":
            del own["overflow"]
        if isinstance(source, Conveyor) or variable.leak is not None:
            own["leak"] = variable.leak is not None
    if isinstance(variable, Stock):
        if type(variable) is not Stock:
            del own["non_negative"]
    elif not isinstance(variable.equation, ByElement) and variable.connected_to is None:
        own["graphical"] = isinstance(variable.equation, Lookup)
    return {name: None if isinstance(value, dict) else bool(value) for name, value in own.items()}


def _input(variable: Variable) -> Expression | None:
    """Its equation, less the curve of a graphical function."""
    return variable.equation.input if isinstance(variable.equation, Lookup) else variable.equation


def _equation(variable: Variable, field: str) -> Json:
    equation = _input(variable) if field == "equation" else getattr(variable, field)
    if field == "equation" and variable.connected_to is not None:
        equation = variable.connected_to
    if isinstance(equation, Values) and _same(equation.dims, variable.dims) and equation.array.size <= _MOST_ELEMENTS:
        equation = ByElement({at: Number(number) for at, number in np.ndenumerate(equation.array)}, equation.dims)
    if (
        isinstance(equation, ByElement) and math.prod(shape_of(equation.dims)) <= _MOST_ELEMENTS
    ):  # with lines to fill in
        equation = ByElement(dict.fromkeys(positions_of(equation.dims), Text("")) | equation.equations, equation.dims)
    notation = STELLA._replace(path_of=partial(_path, module=variable.module))
    text = "" if equation is None else written(equation, notation)
    is_text = equation is None or (_reads_back(equation, variable) and "\nwhere #" not in text)
    return {"field": field, "text": text, "isText": is_text, "isMain": field in _MAIN_EQUATIONS or bool(text)}


def _reads_back(equation: Expression, variable: Variable) -> bool:
    """Whether its text means the same. That of data, of a search or of an array operation is only a description."""

    def is_reference(node: Expression) -> bool:
        return isinstance(node, Variable) or (isinstance(node, Name) and node.scope in (None, variable.module))

    parts = internal.children(equation) if isinstance(equation, ByElement) else (equation,)
    return all(
        type(node) in (Text, Number, Call, Dimension)
        or (is_reference(node) and (not node.dims or _same(node.dims, variable.dims)))
        for part in parts
        for node in walk(part)
    )


def _path(variable: Variable, module: Module) -> list[str]:
    is_within = module in internal.ancestry(variable.module)
    return path_of(variable, module) if is_within else ["", *path_of(variable)]


def _set_equation(variable: Variable, field: str, text: str) -> None:
    require_plain_commas(text)
    new: Any = text.strip() or None
    if new and variable.dims and _ELEMENT_LINE.match(text):
        _, *parts = _ELEMENT_LINE.split(text)
        labels = [tuple(listed(each)) if len(variable.dims) > 1 else each.strip() for each in parts[::2]]
        if len(set(labels)) < len(labels):
            raise StockflowError(f"{internal.title(variable)}: an element has two equations")
        new = dict(zip(labels, map(str.strip, parts[1::2]), strict=True))
    elif new and len(variable.dims) == 1 and _NUMBERS.fullmatch(text):
        new = listed(text)
        if len(new) != (size := variable.dims[0].size):
            raise StockflowError(f"{internal.title(variable)} has {size} elements, but {len(new)} numbers are given")
        new = dict(zip(variable.dims[0].elements, new, strict=True))
    old = variable.equation
    if field == "equation" and variable.is_input:
        source = new if isinstance(new, str) else ""
        named = (each for each in internal.contents(variable.module).root.variables if each is not variable)
        variable.connected_to = next((each for each in named if spelling(each, variable.module) == source), None)
        new = new if variable.connected_to is None else None
    setattr(variable, field, new)
    if field == "equation" and isinstance(old, Lookup):
        if isinstance(variable.equation, ByElement):
            raise StockflowError(f"{internal.title(variable)}: a graphical function takes one input for all elements")
        variable.equation = Lookup(old.graph, variable.equation)


def _set_dims(variable: Variable, dims: Dims) -> None:
    """Stocks and flows that are joined, and had the same dimensions, change together."""
    everything, old = internal.contents(variable.module).root.variables, variable.dims
    pipes = [{stock, flow} for stock in everything if isinstance(stock, Stock) for flow in _flows(stock, old)]
    chain = {variable}
    while more := [pipe for pipe in pipes if len(pipe & chain) == 1]:
        chain = chain.union(*more)
    owners: list[Variable | Event] = [*everything, *internal.contents(variable.module).root.events.values()]
    for owner in owners:
        for _, equation in internal.equations(owner):
            if (owner in chain and equation.dims) or not chain.isdisjoint(walk(equation)):
                raise StockflowError(
                    f"cannot change the dimensions of {internal.title(variable)}: the equation of "
                    f"{internal.title(owner)} was built for the old ones. Type that equation afresh first"
                )
    for each in chain:
        each.dims = dims


def _flows(stock: Stock, dims: Dims) -> list[Flow]:
    return [flow for flow in (*stock.inflows, *stock.outflows) if _same(flow.dims, dims) and _same(stock.dims, dims)]


def _same(first: Dims, second: Dims) -> bool:
    """`==` between dimensions would build a comparison."""
    return list(map(id, first)) == list(map(id, second))
