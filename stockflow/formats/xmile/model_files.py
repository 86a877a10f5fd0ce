"""The files that make up one model, and the definition behind each module.

All are found and measured before any variable is made, so a model that would expand past the limits is refused at once.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.formats.xmile.document import Document, members, name_of, read_document
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.links import Links
from stockflow.names import canonical


@dataclass(eq=False)
class Definition:
    """A <model> or a <macro>."""

    element: Element
    document: Document
    members: list[Element]
    modules: dict[Element, Definition | StockflowError] = field(default_factory=dict)
    size: int = 0  # its members, with every module unfolded

    @cached_property
    def unfolded_bytes(self) -> int:
        """About how many bytes it would take with every module unfolded."""
        inner = sum(module.unfolded_bytes for module in self.modules.values() if isinstance(module, Definition))
        return inner + sum(len(part.tag) + len(part.text or "") for part in self.element.iter())


class ModelFiles:
    def __init__(self, main: Document, links: Links, findings: Findings) -> None:
        self._links, self._findings = links, findings
        self._by_path: dict[str, Document] = {}
        self._named: dict[Element, dict[str, tuple[Element, Document]]] = {}  # the models that each file can use
        self._definitions: dict[Element, Definition] = {}
        self._open: list[Element] = []
        self._register(main)
        self.root = self.define(_main_model(main, ""), main)

    @property
    def documents(self) -> list[Document]:
        """The main file first."""
        return list(self._by_path.values())

    def define(self, element: Element, document: Document) -> Definition:
        if element in self._definitions:
            return self._definitions[element]
        limits.MODULE_NESTING.enforce(len(self._open), f'module "{name_of(element)}"')
        definition = Definition(element, document, members(element))
        definition.size = len(definition.members)
        self._open.append(element)
        for module in (member for member in definition.members if member.tag == "module"):
            try:
                source = self._source(module, document)
            except StockflowError as error:
                definition.modules[module] = error
            else:
                inner = definition.modules[module] = self.define(*source)
                definition.size += inner.size
        self._open.pop()
        limits.VARIABLES.enforce(definition.size, "the model")
        if definition.modules:
            limits.FILE_BYTES.enforce(definition.unfolded_bytes, "the model, with its modules unfolded,")
        self._definitions[element] = definition
        return definition

    def _source(self, module: Element, document: Document) -> tuple[Element, Document]:
        name = module.get("model_name") or module.get("simlin:model_name") or name_of(module)
        found = self._named[document.root].get(canonical(name))
        if link := module.get("url") or module.get("resource"):
            try:
                path = self._links.find(link, document.path)
            except StockflowError as error:
                if found is None:
                    raise
                self._findings.warn(f'module "{name}"', f"using the copy in {document.path.name}, since {error}")
            else:
                linked = self._load(path)
                found = _main_model(linked, name), linked
        if found is None:
            raise StockflowError(f'{document.path.name} has no model named "{name}"')
        if found[0] in self._open:
            raise StockflowError("it contains itself")
        return found

    def _load(self, path: Path) -> Document:
        return self._by_path.get(os.path.realpath(path)) or self._register(read_document(path))

    def _register(self, document: Document) -> Document:
        self._by_path[os.path.realpath(document.path)] = document
        named = self._named[document.root] = {}
        for model in document.root.iterfind("model"):
            if key := canonical(name_of(model)):
                if key in named:
                    self._findings.add(f'model "{name_of(model)}"', f"{document.path.name} defines it twice")
                named[key] = model, document
        for include in (
            *document.root.iterfind("header/includes/include"),
            *document.root.iterfind("includes/include"),
        ):
            with self._findings.about("<include>"):
                self._include(include, document)
        return document

    def _include(self, include: Element, document: Document) -> None:
        limits.MODULE_NESTING.enforce(len(self._open), "the chain of included files")
        self._open.append(include)
        try:
            for path in self._links.find_all(include.get("resource") or include.get("url", ""), document.path):
                for key, found in list(self._named[self._load(path).root].items()):
                    self._named[document.root].setdefault(key, found)
        finally:
            self._open.pop()


def _main_model(document: Document, name: str) -> Element:
    """The model of that name, or else the one with no name, or else the first that is nobody's module."""
    models = document.root.findall("model")
    if not models:
        raise StockflowError(f"{document.path.name} holds no <model>")
    named = {canonical(name_of(model)): model for model in reversed(models)}
    for key in (canonical(name), ""):
        if key in named:
            return named[key]
    used = {canonical(name_of(member)) for model in models for member in members(model) if member.tag == "module"}
    return next((model for model in models if canonical(name_of(model)) not in used), models[0])
