"""Filling a module, and those inside it, from their definitions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from stockflow import limits
from stockflow.errors import DuplicateNameError, StockflowError
from stockflow.formats.array_arguments import ArrayArguments
from stockflow.formats.equations import split_name, unquoted
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.arrayed_modules import add_module_subscripts
from stockflow.formats.xmile.document import attribute, is_set, name_of, text_of
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.later_pages import with_one_page
from stockflow.formats.xmile.model_files import Definition
from stockflow.formats.xmile.unsupported import report_in_model, report_unsupported
from stockflow.formats.xmile.variables import ModuleContext, VariableReader, declare, placeholder_equation
from stockflow.formats.xmile.views import read_view
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dims
from stockflow.structure.expressions import ByElement
from stockflow.structure.modules import Flow, Module, Stock, Variable
from stockflow.structure.views import View

_LONGEST_NAME = 2000


class Builder:
    def __init__(self, findings: Findings, main: Element) -> None:
        self.findings, self._main = findings, main
        self.filled: list[tuple[Module, Definition]] = []
        self.variables: list[tuple[Variable, Element]] = []
        self._links: list[tuple[Module, Module, Element]] = []
        self._broken: list[Module] = []
        self._views: dict[Definition, View | None] = {}
        self._outer: dict[Module, Dims] = {}
        self._cells = 0

    def fill(self, module: Module, definition: Definition, dims: Dims = ()) -> None:
        """`dims` are those of the arrayed modules around it."""
        self.filled.append((module, definition))
        self._outer[module] = dims
        internal.contents(module).first_path = internal.contents(module).path
        if attribute(definition.element, "encryption-scheme") is not None:
            cause = (
                "it is encrypted, which is not supported. Ask its author for a copy that is saved without encryption"
            )
            self.findings.add(internal.title(module), cause)
            self._broken.append(module)
            return
        report_in_model(definition.members, f'model "{module.full_name}"', self.findings)
        holders = (self._main, definition.document.root, definition.element)
        context = ModuleContext(
            non_negative_defaults(holders),
            {canonical(name_of(member)): member for member in definition.members if member.tag == "gf"},
            dims,
        )
        for element in definition.members:
            if element.tag in schema.VARIABLE_TAGS:
                self._variable(module, element, context)
            elif element.tag == "module":
                self._submodule(module, element, definition.modules[element], dims)
        if definition not in self._views:
            is_exported = text_of(definition.document.root, "header/vendor") == "stockflow"
            self._views[definition] = read_view(with_one_page(definition.element), is_exported=is_exported)
        internal.contents(module).view = self._views[definition]

    def join(self, model: Blueprint) -> None:
        """Attach flows to stocks and sources to inputs, now that every module is there."""
        for variable, element in self.variables:
            if isinstance(variable, Stock):
                variable.inflows = self._flows(variable, element, "inflow")
                variable.outflows = self._flows(variable, element, "outflow")
        for parent, child, link in sorted(self._links, key=lambda entry: entry[2].tag):  # <connect> before <connect2>
            self._connect(parent, child, link)
        if in_arrayed_modules := [variable for variable, _ in self.variables if self._outer[variable.module]]:
            arrays = ArrayArguments(model)
            for variable in in_arrayed_modules:
                add_module_subscripts(variable, self._outer, arrays)

    def _variable(self, module: Module, element: Element, context: ModuleContext) -> None:
        fault = None
        try:
            dims = _dims(module, element, context.outer)
        except StockflowError as error:
            dims, fault = context.outer, error
        try:
            variable = declare(element, module, dims)
        except StockflowError as error:
            kind = element.tag if element.tag in ("stock", "flow") else "converter"
            self.findings.add(f'{kind} "{internal.contents(module).prefix}{name_of(element)}"', _cause(error))
            return
        if (drawn_as := element.get(schema.DRAWS_AS)) is not None:
            internal.former_names(variable).draws_as = drawn_as
        self.variables.append((variable, element))
        limits.VARIABLES.enforce(len(self.variables), "the model")
        report_unsupported(element, internal.title(variable), self.findings)
        try:
            if fault is not None:
                raise fault
            VariableReader(variable, element, context).read()
        except StockflowError as error:
            self.findings.add(internal.title(variable), error, variable=variable.full_name)
            variable.equation = placeholder_equation(element)
        if isinstance(variable.equation, ByElement):
            self._cells += len(variable.equation.equations)
            limits.TABLE_CELLS.enforce(self._cells, "the model's equations by element")

    def _submodule(self, parent: Module, element: Element, source: Definition | StockflowError, outer: Dims) -> None:
        try:
            child = parent.module(name_of(element), doc=text_of(element, "doc"))
        except StockflowError as error:
            self.findings.add(f'module "{internal.contents(parent).prefix}{name_of(element)}"', _cause(error))
            return
        subject = internal.title(child)
        report_unsupported(element, subject, self.findings)
        self._links += [(parent, child, link) for link in element if link.tag.endswith(("connect", "connect2"))]
        dims = outer
        with self.findings.about(subject):
            dims = _dims(parent, element, outer)
        if isinstance(source, StockflowError):
            self.findings.add(subject, source)
            self._broken.append(child)
        else:
            self.fill(child, source, dims)

    def _flows(self, stock: Stock, element: Element, side: str) -> tuple[Flow, ...]:
        flows: dict[Flow, None] = {}
        for name in ((listed.text or "").strip() for listed in element.findall(side)):
            flow = find(stock.module, name)
            if not isinstance(flow, Flow):
                cause = "there is no such flow" if flow is None else f"it is a {flow.kind}"
                self.findings.add(
                    internal.title(stock), f'"{name}" is listed as an {side}, but {cause}', variable=stock.full_name
                )
            elif flow in flows:
                self.findings.add(
                    internal.title(stock), f'"{name}" is listed twice as an {side}', variable=stock.full_name
                )
            else:
                flows[flow] = None
        return tuple(flows)

    def _connect(self, parent: Module, child: Module, link: Element) -> None:
        """STELLA writes each link under both modules, and again as a <connect2> in the parent's own terms."""
        to, origin, is_repeat = link.get("to", ""), link.get("from", ""), link.tag.endswith("2")
        target, source = ends_of(link, parent, child)
        if target is not None and source is not None:
            if target.connected_to is None and target is not source:
                target.is_input, target.connected_to = True, source
            elif not is_repeat and target is not source and internal.origin(target) is not internal.origin(source):
                self.findings.add(internal.title(target), f'it is connected to two sources, one of them "{origin}"')
        elif self._broken:  # the missing module has been reported, and explains this
            if target is not None and target.equation is None:
                target.equation = math.nan  # type: ignore[assignment]
        elif not is_repeat and (target is None or target.connected_to is None):
            cause = f'"{origin}" is connected to "{to}", but there is no "{to if target is None else origin}"'
            self.findings.add(f'module "{child.full_name}"', cause, "warning" if target is None else "error")


def find(module: Module, text: str) -> Variable | None:
    """The variable that a tag or an attribute names. Unlike in an equation, it may have spaces and bare dots."""
    variable = internal.contents(module).variables.get(canonical(unquoted(text)))
    if variable is None and len(text) < _LONGEST_NAME and (path := split_name(text.strip().replace(" ", "_"))):
        return internal.resolve(module, path)
    return variable


def ends_of(link: Element, parent: Module, child: Module) -> tuple[Variable | None, Variable | None]:
    """The input that a <connect> or <connect2> of the module `child` feeds, and its source."""
    scopes = (parent,) if link.tag.endswith("2") else (child, parent)
    return _linked(link.get("to", ""), scopes, parent), _linked(link.get("from", ""), (parent,), parent)


def _cause(error: StockflowError) -> str:
    return error.cause if isinstance(error, DuplicateNameError) else str(error)


def _linked(text: str, scopes: tuple[Module, ...], parent: Module) -> Variable | None:
    """A leading dot means the root, or else the module that holds the link."""
    found = [find(scope, text) for scope in scopes] + ([find(parent, text[1:])] if text.startswith(".") else [])
    return next((variable for variable in found if variable is not None), None)


def _dims(module: Module, element: Element, outer: Dims) -> Dims:
    listed = element.find("dimensions")
    if listed is None or not len(listed):
        return outer
    own = internal.dimensions_named(module, [name_of(dim) for dim in listed])
    if repeated := set(own).intersection(outer):
        raise StockflowError(
            f'it has the dimension "{repeated.pop().name}" of a module around it, which is not supported'
        )
    dims = outer + own
    limits.ARRAY_CELLS.enforce(math.prod(float(dim.size) for dim in dims), "the array")
    return dims


def non_negative_defaults(holders: Iterable[Element]) -> dict[str, bool]:
    """For "stock" and "flow", from the <behavior> of each holder. Later ones win."""
    behaviors = (behavior for holder in holders if (behavior := holder.find("behavior")) is not None)
    paths = [(kind, path) for kind in ("stock", "flow") for path in ("non_negative", f"{kind}/non_negative")]
    return {kind: is_set(flag) for part in behaviors for kind, path in paths if (flag := part.find(path)) is not None}
