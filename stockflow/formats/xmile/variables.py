"""Stocks, flows and converters from their XMILE elements."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, SubElement

from stockflow import limits
from stockflow.data.scope import describe
from stockflow.errors import StockflowError
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import attribute, child, equation_in, is_set, is_true, name_of, number, text_of
from stockflow.formats.xmile.graphs import read_graph
from stockflow.structure import internal
from stockflow.structure.core import Call, Dims, Expression, Number, Text
from stockflow.structure.dimensions import Label, label_of, position_in, positions_of, shape_of
from stockflow.structure.expressions import ByElement
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Converter, Conveyor, Flow, Module, Queue, Stock, Variable
from stockflow.structure.options import Leak

T = TypeVar("T")
_NUMBER_LIST = re.compile(r"[-+.\deE\s]*+(?:,[-+.\deE\s]*+)++")
_COMMENT = re.compile(r"\{[^{}]*+\}")


@dataclass
class ModuleContext:
    """What a variable takes from its module and file."""

    non_negative: Mapping[str, bool]  # the defaults for "stock" and "flow"
    graphs: Mapping[str, Element]  # the named graphical functions
    outer: Dims  # of the arrayed modules around it; a variable has them before its own


def declare(element: Element, module: Module, dims: Dims) -> Variable:
    """Add the variable without its equations, so that others can refer to it even if those are faulty."""
    kind: type[Variable] = Flow if element.tag == "flow" else Converter
    if element.tag == "stock":
        holders = [element, *element.findall("element")[:1]]
        tags = [part.tag.removeprefix("isee:") for holder in holders for part in holder]
        kind = next((schema.CONTAINERS[tag] for tag in tags if tag in schema.CONTAINERS), Stock)
    variable = internal.add_variable(module, kind, name_of(element), None, {"dims": dims})
    if units := text_of(element, "units"):
        variable.units = units
    if doc := text_of(element, "doc"):
        variable.doc = doc
    if element.get("access") == "input":
        variable.is_input = True
    return variable


def placeholder_equation(element: Element) -> Expression:
    """Takes the place of an equation that was refused, so that the compiler does not report it again as missing."""
    if next(element.iter("gf"), None) is None:
        return Number(math.nan)
    return Lookup(GraphicalFunction([0], [math.nan]), Number(0))


class VariableReader:
    """Reads one variable's equations and options. An element of an array inherits what it does not state."""

    def __init__(self, variable: Variable, element: Element, context: ModuleContext) -> None:
        self.variable, self.element, self.context = variable, element, context
        self.dims = variable.dims[len(context.outer) :]  # those that its element lists
        self.shared = {part.tag.removeprefix("isee:"): part for part in reversed(element)}
        self.tags = set(self.shared)  # of the variable and of its elements
        self.parts: dict[tuple[int, ...], Element] = {}
        self.graphs: dict[Element, GraphicalFunction] = {}
        if "element" in self.tags:
            self._read_parts()
        if (self.dims or len(self.tags) < len(element)) and (listed := self._listed()):
            self._read_list(listed)
        if self.parts:
            limits.UNROLLED_EQUATIONS.enforce(math.prod(shape_of(variable.dims)) - len(self.parts), "the array")
            self.parts = {copy + at: part for copy in positions_of(context.outer) for at, part in self.parts.items()}

    def read(self) -> None:
        variable, tags = self.variable, self.tags
        if (equation := self._each(self._equation)) is not None:
            variable.equation = equation
        elif "mathml" in tags:
            raise StockflowError("its equation is given only as MathML, which is not supported")
        if isinstance(variable, Stock):
            self._stock(variable)
        elif "init_eqn" in tags and isinstance(variable, Converter | Flow):
            variable.initial = self._each(self._initial)
        if isinstance(variable, Flow):
            self._flow(variable)
        elif isinstance(variable, Converter):
            if not tags.isdisjoint(schema.STYLES.values()):
                style: Any = next(ours for ours, tag in schema.STYLES.items() if tag in tags)
                variable.style = style
            if is_true(self.element.get("flow_concept")):
                variable.reports_as_flow = True

    def _read_parts(self) -> None:
        if not self.dims:
            raise StockflowError("it has equations by element, but no dimensions")
        for part in self.element.findall("element"):
            subscript = part.get("subscript", "")
            if self.parts.setdefault(position_in(self.dims, subscript), part) is not part:
                raise StockflowError(f"element [{subscript}] is defined twice")
            self.tags.update(inner.tag.removeprefix("isee:") for inner in part)

    def _listed(self) -> list[str]:
        """Other tools give an array's equations in storage order: as repeated <eqn>, or as numbers in one."""
        if len(equations := self.element.findall("eqn")) > 1:
            return [equation.text or "" for equation in equations]
        if not (equations and self.dims) or isinstance(self.variable, Conveyor | Queue):
            return []
        source = _COMMENT.sub("", equations[0].text or "").strip().removesuffix(";").replace(";", ",")
        return source.split(",") if _NUMBER_LIST.fullmatch(source) else []

    def _read_list(self, equations: list[str]) -> None:
        dims = self.dims
        if self.parts or len(equations) != math.prod(shape_of(dims)):
            raise StockflowError(f"it has {len(equations)} equations, which do not fit {describe(dims)}")
        for position, equation in zip(positions_of(dims), equations, strict=True):
            SubElement(self.parts.setdefault(position, Element("element")), "eqn").text = equation

    def _each(self, read: Callable[[Element], Expression | None]) -> Expression | None:
        if not self.parts:
            return read(self.element)
        dims, by_part = self.variable.dims, {position: read(part) for position, part in self.parts.items()}
        shared = read(self.element) if len(by_part) < math.prod(shape_of(dims)) else None
        equations = {at: equation for at in positions_of(dims) if (equation := by_part.get(at, shared)) is not None}
        return ByElement(equations, dims) if equations else None

    def _same(self, what: str, read: Callable[[Element], T]) -> T:
        """An option that we hold once for the whole array."""
        first, *others = [read(part) for part in self._holders()]
        if any(other != first for other in others):
            raise StockflowError(f"its elements differ in {what}, which is not supported")
        return first

    def _by_element(self, read: Callable[[Element], T]) -> T | dict[Label, T]:
        """An option in which the elements of an array may differ."""
        if not self.parts:
            return read(self.element)
        values = {part: read(part) for part in self._holders()}
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        dims = self.variable.dims
        return {label_of(dims, at): values[self.parts.get(at, self.element)] for at in positions_of(dims)}

    def _holders(self) -> list[Element]:
        if not self.parts:
            return [self.element]
        return [*self.parts.values(), *[self.element] * (len(self.parts) < math.prod(shape_of(self.variable.dims)))]

    def _find(self, part: Element, tag: str) -> Element | None:
        own = child(part, tag) if part is not self.element and tag in self.tags else None
        return self.shared.get(tag) if own is None else own

    def _text(self, part: Element, tag: str) -> Text | None:
        if tag not in self.tags:
            return None
        text = equation_in(self._find(part, tag))
        return equation_in(self.shared.get(tag)) if text is None else text

    def _equation(self, part: Element) -> Expression | None:
        if len(self.tags) == 1 and part is self.element and part.tag != "gf" and "eqn" in self.tags:
            return equation_in(self.shared["eqn"])  # the commonest case
        if (fraction := self._text(part, "leak")) is not None:
            return fraction
        text, graph = self._text(part, "eqn"), self._find(part, "gf")
        if graph is None and self.element.tag == "gf":
            graph = part if part.find("ypts") is not None else self.element
        if graph is None:
            return text
        if graph not in self.graphs:
            self.graphs[graph] = read_graph(graph, self.context.graphs)
        return Lookup(self.graphs[graph], text)

    def _initial(self, part: Element) -> Expression | None:
        text = self._text(part, "init_eqn")
        return self._equation(part) if text is None else text

    def _is_non_negative(self, part: Element) -> bool:
        flag = self._find(part, "non_negative")
        return self.context.non_negative.get(self.element.tag, False) if flag is None else is_set(flag)

    def _flow(self, flow: Flow) -> None:
        signs = set(map(self._is_non_negative, self._holders()))
        if signs == {True}:
            flow.non_negative = True
        elif True in signs:
            flow.equation = self._each(self._clamped)
        if "leak" in self.tags:
            flow.leak = self._same("being leaks", self._leak)
        if "overflow" in self.tags:
            flow.overflow = self._same("being overflows", lambda part: self._has(part, "overflow"))
        if "multiplier" in self.tags:
            flow.multiplier = self._each(lambda part: _or(self._text(part, "multiplier"), 1))
        if self.parts or any(map(schema.is_mark, (*self.tags, *self.element.attrib))):
            self._marks(flow)
        if (spread := attribute(self.element, "spreadflow")) is not None:
            chosen: Any = next((ours for ours, word in schema.SPREADS.items() if word == spread.lower()), None)
            if chosen is None:
                raise StockflowError(f'isee:spreadflow="{spread}" is not supported')
            flow.spread = chosen
            if chosen == "distribution":
                flow.distribution = equation_in(child(self.element, "distrib_eq"))

    def _marks(self, flow: Flow) -> None:
        def given(spelling: re.Pattern[str], part: Element) -> Element | None:
            return next((found for holder in (part, self.element) for found in _spelled(spelling, holder)), None)

        def is_stamped(part: Element) -> bool:
            return (flag := given(schema.ANY_TIME_STAMP, part)) is not None and is_set(flag)

        if self._same("being time-stamped", is_stamped):
            flow.time_stamp = True
        if any(equation_in(given(schema.ANY_ATTRIBUTE, part)) is not None for part in self._holders()):
            flow.attribute = self._each(lambda part: _or(equation_in(given(schema.ANY_ATTRIBUTE, part)), math.nan))

    def _clamped(self, part: Element) -> Expression | None:
        equation = self._equation(part)
        return Call("max", (Number(0), equation)) if equation is not None and self._is_non_negative(part) else equation

    def _has(self, part: Element, tag: str) -> bool:
        return (flag := self._find(part, tag)) is not None and is_set(flag)

    def _leak(self, part: Element) -> Leak | None:
        if self._find(part, "leak") is None:
            return None
        start, end = (
            number(part.get(key) or self.element.get(key, default), key)
            for key, default in (("leak_start", "0"), ("leak_end", "1"))
        )
        return Leak(start, end, whole_units=self._has(part, "leak_integers"))

    def _stock(self, stock: Stock) -> None:
        kinds = self.tags & schema.CONTAINERS.keys()
        if not kinds:
            if signs := self._by_element(self._is_non_negative):
                stock.non_negative = signs
            return
        if kinds != {stock.kind} or not self._same(
            "their kind of stock", lambda p: self._find(p, stock.kind) is not None
        ):
            raise StockflowError("it is more than one kind of stock, which is not supported")
        for tag, field in schema.SETTINGS[stock.kind].items():
            setattr(stock, field, self._setting(tag))
        for flag, default in schema.FLAGS[stock.kind].items():
            setattr(stock, flag, self._flag(flag, default))
        if isinstance(stock, Conveyor | Queue) and (contents := self._by_element(self._contents)):
            stock.contents, stock.equation = contents, Number(0)
            if isinstance(contents, dict) and not all(contents.values()):
                stock.equation = self._each(lambda part: Number(0) if self._contents(part) else self._equation(part))

    def _containers(self, part: Element) -> list[Element]:
        kind = self.variable.kind
        return [found for found in (self._find(part, kind), self.shared.get(kind)) if found is not None]

    def _setting(self, tag: str) -> Expression | None:
        def read(part: Element) -> Expression | None:
            texts = (equation_in(child(container, tag)) for container in self._containers(part))
            return next((text for text in texts if text is not None), None)

        is_shared = all(child(part, self.variable.kind) is None for part in self.parts.values())
        return read(self.element) if is_shared else self._each(read)

    def _flag(self, name: str, default: bool) -> bool:
        def read(part: Element) -> bool:
            given = (attribute(container, name) for container in self._containers(part))
            return next((is_true(text) for text in given if text is not None), default)

        return self._same(name, read)

    def _contents(self, part: Element) -> tuple[float, ...]:
        text = self._text(part, "eqn")
        source = "" if text is None else _COMMENT.sub("", text.source).strip()
        if not _NUMBER_LIST.fullmatch(source):
            return ()
        return tuple(number(cell, "each of its initial contents") for cell in source.removesuffix(",").split(","))


def _spelled(spelling: re.Pattern[str], holder: Element) -> Iterator[Element]:
    """The children with such a tag, and then the attributes with such a name, as if they were children."""
    yield from (part for part in holder if spelling.fullmatch(part.tag))
    for name in filter(spelling.fullmatch, holder.attrib):
        (part := Element(name)).text = holder.attrib[name]
        yield part


def _or(equation: Expression | None, default: float) -> Expression:
    return Number(default) if equation is None else equation
