"""Following renamed and removed variables and elements through a file's graphs, tables, controls and the rest."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from stockflow.export.notation import identifier
from stockflow.export.stella.markup import name_attribute
from stockflow.export.stella.merging.trees import discard, plain
from stockflow.export.stella.merging.versions import Versions
from stockflow.export.subscripts import followed_subscript
from stockflow.formats.equations import unquoted
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.modules import find
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.dimensions import split_subscript
from stockflow.structure.modules import Module, Variable

_DEFINITIONS = frozenset({*schema.VARIABLE_TAGS, "module"})
_IN_TEXT = frozenset({"entity", "of", "from", "to", "in"})
_IN_NAME = frozenset(
    {"entity", "var", "variable", "extra_collection_variable", "control", "parameter", "payoff_element"}
)
_IN_ATTRIBUTES = frozenset({"entity", "compare_name", "weight"})  # which the element cannot do without
_DEVICES = (*schema.CONTROL_TAGS, "graphical_input", "list_input", "numeric_display", "gauge", "lamp")
_ABOUT_ONE_THING = frozenset({*_DEVICES, "plot", "item", "alias", "connector", "from", "to"})  # and go when it does
_PAGES = frozenset({"view", "display"})


def follow_names(element: Element, module: Module, versions: Versions) -> None:
    """`element` is part of the file, in which names are those of `module` as it was read."""
    if not versions.kept_names:
        _Follower(versions).visit(element, module)


def forget_numbered(definition: Element, lost: set[str]) -> None:
    """Take out what refers to ghosts, connectors and the like that have gone, given their `uid`s."""
    while lost:
        gone: list[Element] = []
        for parent in list(definition.iter()):
            stale = [child for child in parent if _refers_to(child, lost)]
            discard(parent, stale)
            gone += [child for child in stale if child.tag == "connector"]
        lost = numbers_in(gone)


def numbers_in(page: Element | list[Element] | None) -> set[str]:
    return {item.attrib["uid"] for item in ([] if page is None else page) if "uid" in item.attrib}


def _refers_to(element: Element, numbers: set[str]) -> bool:
    if element.tag == "connector":
        return any(alias.get("uid") in numbers for alias in element.iter("alias"))
    return element.tag == "item" and not len(element) and element.get("uid") in numbers


def respelled(text: str, part: Variable | Module, versions: Versions) -> str | None:
    """What `text`, which named `part`, has to say now; None if the part has been removed."""
    new = versions.modules.get(part) if isinstance(part, Module) else versions.variables.get(part)
    if new is None:
        return None
    if isinstance(part, Module) or isinstance(new, Module) or canonical(unquoted(text)) == canonical(part.name):
        return text if new.name == part.name else identifier(new.name)
    paths = {internal.contents(variable.module).path for variable in (part, new)}
    return text if new.name == part.name and len(paths) == 1 else versions.document.address(new)


class _Follower:
    def __init__(self, versions: Versions) -> None:
        self.versions = versions

    def visit(self, element: Element, module: Module) -> bool:
        """Whether the element can stay."""
        tag = plain(element.tag)
        for key, text in list(element.attrib.items()):
            if plain(key) in _IN_ATTRIBUTES or (key == "name" and tag in _IN_NAME) or key.endswith("_entity"):
                if (new := self._name(text, module)) is not None:
                    element.set(key, new)
                elif key.endswith("_entity"):
                    del element.attrib[key]
                else:
                    return False
        if tag in _IN_TEXT and (text := (element.text or "").strip()):
            if (new := self._name(text, module)) is None:
                return False
            element.text = element.text if new == text else new
        if tag == "model_view" and (page := element.find("model")) is not None:
            shown = internal.contents(self.versions.old).by_short_name.get(canonical(page.get("name", "")))
            if shown is not None and not self._declared(page, module := shown):
                return False
        gone = [child for child in element if not self._visit_child(child, tag, module)]
        if element.get("type") == "scatter" and element.find("plot") in gone:  # the first is what lies along the bottom
            gone += element.findall("plot")
        discard(element, gone)
        if gone and tag in _ABOUT_ONE_THING:
            return False
        plots = element.findall("plot") if any(child.tag == "plot" for child in gone) else []
        for index, plot in enumerate(plot for plot in plots if "index" in plot.attrib):
            plot.set("index", str(index))
        return True

    def _visit_child(self, child: Element, holder: str, module: Module) -> bool:
        if child.tag not in _DEFINITIONS:
            return child.tag in ("model", "macro", "style") or self.visit(child, module)
        if holder not in _PAGES:
            return True  # a definition, which is merged on its own
        own = internal.contents(module)
        key = canonical(unquoted(child.get("name", "")))
        part = own.modules.get(key) if child.tag == "module" else own.variables.get(key)
        return part is None or self._declared(child, part)

    def _declared(self, element: Element, part: Variable | Module) -> bool:
        new = self.versions.modules.get(part) if isinstance(part, Module) else self.versions.variables.get(part)
        if new is not None and new.name != part.name:
            element.set("name", name_attribute(new.name))
            if isinstance(new, Variable) and "isee:display_name" in element.attrib:
                element.set("isee:display_name", name_attribute(new.name))
        return new is not None

    def _name(self, text: str, module: Module) -> str | None:
        base, subscript = (text, None) if find(module, text) is not None else split_subscript(text)
        variable = find(module, base)
        part = internal.contents(module).modules.get(canonical(unquoted(base))) if variable is None else variable
        if part is None:
            return text
        new, element = respelled(base, part, self.versions), subscript
        if variable is not None and subscript is not None:
            element = followed_subscript(subscript, variable.dims, self.versions.dimensions)
        if (new, element) == (base, subscript):
            return text
        return new if new is None or subscript is None else element and f"{new}[{element}]"
