"""The XMILE document of a whole model, laid out as STELLA lays out its own."""

from __future__ import annotations

import math
import re
from collections import Counter
from importlib.metadata import version
from xml.etree.ElementTree import Element, indent, tostring

from stockflow.data.calendar import spelled
from stockflow.diagram.pages import Page
from stockflow.export.inspection import has_nested_modules, modules_of, variables_of
from stockflow.export.notation import identifier
from stockflow.export.stella.draft import Draft, Threshold
from stockflow.export.stella.events import with_flows_for_events
from stockflow.export.stella.hoisting import full_path
from stockflow.export.stella.markup import add, add_if, name_attribute
from stockflow.export.stella.translation import translate
from stockflow.export.stella.variables import add_variable, text_of
from stockflow.export.stella.views import add_view, drawn_names, page_of
from stockflow.formats.xmile import schema
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.modules import Conveyor, Flow, Module, Queue, Variable
from stockflow.structure.views import View

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def stella_text(model: Blueprint, notes: list[str]) -> str:
    """Whatever the file cannot keep is added to `notes`."""
    root = Document(translate(with_flows_for_events(model, notes) if model.events else model, notes)).build()
    indent(root, "\t")
    return xml_text([root], notes)


def xml_text(top: list[Element], notes: list[str]) -> str:
    """`top` is the root, with any comments around it."""
    text = "\n".join(tostring(part, encoding="unicode") for part in top).replace(" />", "/>").replace("\r", "&#13;")
    for line in filter(_NOT_IN_XML.search, text.split("\n")):
        notes.append(f"XML has no control characters, so those in {line.strip()!a:.100} are replaced")
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_IN_XML.sub("\ufffd", text) + "\n"


class Document:
    def __init__(self, draft: Draft, *, stands_alone: bool = True) -> None:
        self.stands_alone = stands_alone  # otherwise it is merged into an earlier file, which has the diagrams
        self.elements: dict[Variable | Module, Element] = {}  # for a module, its <model> or <macro>
        self.declarations: dict[Module, Element] = {}  # each <module>
        self.connects: dict[Element, Variable] = {}  # the input that each link feeds
        self.draft, self.model, self.notes = draft, draft.model, draft.notes
        self.inputs = [variable for variable in variables_of(self.model) if variable.connected_to is not None]
        self.outputs = {variable.connected_to for variable in self.inputs}
        self.name_counts = Counter(canonical(child.name) for m in modules_of(self.model) for child in m.modules)
        self.links: dict[Module, list[Variable]] = {}
        for variable in self.inputs:
            for module in _link_holders(variable):
                self.links.setdefault(module, []).append(variable)

    def build(self) -> Element:
        root = Element("xmile", {"version": "1.0", **schema.NAMESPACES})
        self._header(add(root, "header"))
        self._specs(root)
        self._definitions(root)
        for module in modules_of(self.model):
            if isinstance(module, Macro):
                self._contents(self._macro(root, module), module)
            else:
                name = None if module is self.model else name_attribute(self.model_name(module))
                self._contents(add(root, "model", name=name), module)
        return root

    def _header(self, header: Element) -> None:
        model, variables = self.model, self.model.variables
        uses = {
            "uses_arrays": max((len(variable.dims) for variable in variables), default=0) or None,
            "uses_conveyor": "" if any(isinstance(variable, Conveyor) for variable in variables) else None,
            "uses_queue": "" if any(isinstance(variable, Queue) for variable in variables) else None,
            "uses_submodels": "" if model.modules else None,
        }
        add(header, "smile", "", {"version": "1.0", "namespace": "std, isee"} | uses)
        options = Element("options")
        if math.isnan(internal.settings(model).invalid_index_value):
            add(options, "uses_arrays", maximum_dimensions=uses["uses_arrays"], invalid_index_value="NaN")
        if self.draft.macros.recursive:
            add(options, "uses_macros", recursive_macros="true", option_filters="false")
        header.extend([options] if len(options) else [])
        add(header, "name", model.name)
        add(header, "vendor", "stockflow")
        add(header, "product", "stockflow", version=version("stockflow"), lang="en")
        add_if(header, "doc", model.doc)
        if has_nested_modules(model) and not internal.contents(model).short_names:
            add(header, schema.NESTED_NAMES)
        if model.discrete:
            add(header, schema.DISCRETE)
        if (origin := internal.settings(model).origin) is not None:
            add(header, schema.START_DATE, spelled(origin))

    def _specs(self, root: Element) -> None:
        model = self.model
        if model.method not in schema.STELLA_METHODS:
            self.notes.append(f"STELLA has no {model.method} method, so the file asks for RK4 with DT {model.dt:g}")
        reporting = {"isee:save_interval": model.save_interval, "isee:instantaneous_flows": not model.mean_flows}
        specs = add(
            root,
            "sim_specs",
            "",
            reporting,
            method=schema.STELLA_METHODS.get(model.method, "RK4"),
            time_units=model.time_unit,
        )
        add(specs, "start", model.start)
        add(specs, "stop", model.stop)
        if 1e-9 < model.dt < 1 and 1 / round(1 / model.dt) == model.dt:
            add(specs, "dt", round(1 / model.dt), reciprocal=True)
        else:
            add(specs, "dt", model.dt)

    def _definitions(self, root: Element) -> None:
        if self.model.dimensions:
            dimensions = add(root, "dimensions")
            for dim in self.model.dimensions:
                element = add(dimensions, "dim", name=name_attribute(dim.name), size=None if dim.is_named else dim.size)
                for label in dim.elements if dim.is_named else ():
                    add(element, "elem", name=name_attribute(str(label)))
        units = add(root, "model_units")
        for unit in internal.settings(self.model).units:
            element = add(units, "unit", name=unit.name)
            add(element, "eqn", unit.equation)
            for alias in unit.aliases:
                add(element, "alias", alias)

    def _macro(self, root: Element, macro: Macro) -> Element:
        element = add(root, "macro", name=name_attribute(macro.name))
        add(element, "eqn", text_of(macro.equation))
        for parameter in macro.parameters:
            add(element, "parm", name_attribute(parameter.name), default=text_of(parameter.equation) or None)
        add_if(element, "doc", macro.doc)
        if (run := internal.own_run(macro)).timing:
            specs = add(element, "sim_specs", method=schema.STELLA_METHODS[run.method])
            for tag, time in run.timing.items():
                add(specs, tag, text_of(time))
        return element

    def _contents(self, element: Element, module: Module) -> None:
        self.elements[module] = element
        variables, page = add(element, "variables"), page_of(module) if self.stands_alone else Page(View(), [])
        names = drawn_names(page)
        for child in module.modules:
            self._module(variables, child)
        for variable in internal.contents(module).variables.values():
            written = self.elements[variable] = add_variable(
                variables, variable, names.get(variable, variable.name), is_output=variable in self.outputs
            )
            if isinstance(variable, Flow) and (variable.time_stamp or variable.attribute is not None):
                self.notes.append(
                    f"the time stamp or attribute of {internal.title(variable)} is in a form of our own; "
                    "set it again in STELLA"
                )
            source = variable.connected_to
            is_from_below = source is not None and internal.contents(source.module).parent is module
            if source is not None and is_from_below and variable.equation is None and self.stands_alone:
                add(written, "eqn", self.address(source))  # for readers that follow only the links into a module
            if variable in self.draft.thresholds:
                _add_events(add(written, "event_poster"), self.draft.thresholds[variable])
        if self.stands_alone:
            add_view(element, module, page)

    def _module(self, variables: Element, module: Module) -> None:
        element = self.declarations[module] = add(variables, "module", name=name_attribute(module.name))
        if (own_name := self.model_name(module)) != module.name:
            element.set("model_name", name_attribute(own_name))
            self.notes.append(f'module "{module.full_name}" shares its name with another, which STELLA does not allow')
        add_if(element, "doc", module.doc)
        for variable in self.links.get(module, ()):
            source = variable.connected_to
            assert source is not None
            to, origin = self.address(variable), self.address(source)
            # A link is written twice, as STELLA does. In <connect2>, the enclosing module's names have no prefix.
            bare = identifier(source.name) if source.module is internal.contents(module).parent else origin
            add(element, "connect", "", {"to": to, "from": origin if source.module is self.model else bare})
            add(element, "connect2", "", {"to": to, "from": bare})
            self.connects |= dict.fromkeys(element[-2:], variable)

    def model_name(self, module: Module) -> str:
        is_unique = self.name_counts[canonical(module.name)] == 1
        return module.name if is_unique else internal.contents(module).path.removesuffix(".")

    def address(self, variable: Variable) -> str:
        module = variable.module
        if internal.contents(module).parent is None or self.name_counts[canonical(module.name)] > 1:
            return full_path(variable)
        return f"{identifier(module.name)}.{identifier(variable.name)}"


def _add_events(poster: Element, thresholds: list[Threshold]) -> None:
    for level, rises, reason, at_start in thresholds:
        direction, extension = "increasing" if rises else "decreasing", {schema.AT_START: at_start or None}
        threshold = add(poster, "threshold", "", extension, direction=direction, value=level, repeat="each")
        add(add(threshold, "event", sim_action="stop"), "text_box", reason)


def _link_holders(variable: Variable) -> list[Module]:
    """The modules that list a link: those just below the nearest common ancestor of its two ends."""
    assert variable.connected_to is not None
    lines = [internal.ancestry(end.module) for end in (variable, variable.connected_to)]
    return [module for own, other in (lines, lines[::-1]) for module in [m for m in own[1:] if m not in other][:1]]
