"""The whole file: which <model> each module gets, and the writing."""

from __future__ import annotations

import copy
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import Element

from stockflow.export.inspection import modules_of
from stockflow.export.stella.document import xml_text
from stockflow.export.stella.events import with_flows_for_events
from stockflow.export.stella.markup import name_attribute
from stockflow.export.stella.merging import settings, trees
from stockflow.export.stella.merging.links import LinkedFiles, switch_off_imports
from stockflow.export.stella.merging.mentions import follow_names
from stockflow.export.stella.merging.modules import ModuleMerge
from stockflow.export.stella.merging.trees import discard, insert, same
from stockflow.export.stella.merging.variables import mark_unclamped
from stockflow.export.stella.merging.versions import Versions
from stockflow.export.stella.views import add_view, page_of
from stockflow.files import require_writable, write_bytes
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import comments_in, name_of
from stockflow.formats.xmile.model_files import Definition
from stockflow.formats.xmile.modules import non_negative_defaults
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.garbage_collection import collector_paused
from stockflow.structure.modules import Module
from stockflow.structure.source import Source

_LINKS = ("url", "resource")
_MODEL_NAMES = ("model_name", "simlin:model_name")


@collector_paused()
def save_with_source(model: Blueprint, source: Source, path: Path, notes: list[str]) -> None:
    """A file in which nothing has to change is written byte for byte. What the user should know is added to `notes`."""
    require_writable(path)
    versions = Versions(with_flows_for_events(model, notes) if model.events else model, source, notes)
    root, data = versions.reading.files.root.document.root, source.contents[source.path]
    comments, count = comments_in(data, source.path), sum(1 for _ in root.iter())
    trees.attach_comments(root, comments)
    original, files = copy.deepcopy(root), LinkedFiles(source, path)
    try:
        _FileMerge(versions, files, notes).merge()
        if not same([original], [root]):
            _declare_namespaces(root)
            data = xml_text(trees.with_comments(root, comments, count), notes).encode()
        write_bytes(path, data)
    except BaseException:
        files.undo()
        raise
    if files.copied:
        notes.append(f"the files that it links to are copied with it: {', '.join(file.name for file in files.copied)}")


class _FileMerge:
    def __init__(self, versions: Versions, files: LinkedFiles, notes: list[str]) -> None:
        self.versions, self.files, self.notes = versions, files, notes
        self.main, *self.linked = versions.reading.files.documents
        self.root = self.main.root
        self.definitions = dict(versions.reading.builder.filled)
        self.users = Counter(self.definitions[old] for old in versions.modules if old in self.definitions)
        self.rewritten = switch_off_imports(versions, files, notes)
        self.rewritten |= settings.drop_stale_controls(self.root, versions, self.rewritten)
        self.has_taken_in = False  # a definition from a linked file
        includes = [(holder, part) for holder in self.root.iter("includes") for part in holder.iterfind("include")]
        self.loses_includes = not all(files.holds(_link(part), self.main.path) for _, part in includes)
        for holder, part in includes if self.loses_includes else ():
            discard(holder, [part])

    def merge(self) -> None:
        versions = self.versions
        follow_names(self.root, versions.old, versions)
        unused = {d.element for d in self.definitions.values() if not self.users[d]}
        discard(self.root, unused)
        main = self._merged(versions.old)
        self._put(main, self.definitions[versions.old].element)
        self._macros()
        self._add_new_modules()
        if self.has_taken_in or self.loses_includes:
            settings.adopt_definitions(self.root, (document.root for document in self.linked))
        settings.merge_lists(self.root, versions)
        settings.merge_specs(self.root, main, versions)
        settings.merge_header(self.root, versions, self.files.target.stem)

    def _merged(self, old: Module, *, takes_in: bool = False) -> Element:
        """The module's definition with its changes. With `takes_in`, nothing inside it may stay in another file."""
        definition = self.definitions[old]
        merge = ModuleMerge(old, definition, self.versions, self.rewritten)
        for child, declaration in merge.declarations.items():
            if not self._can_stay(child, declaration, definition, takes_in=takes_in):
                self._redefine(child, declaration)
        return merge.element

    def _can_stay(self, old: Module, declaration: Element, holder: Definition, *, takes_in: bool = False) -> bool:
        """Whether a <module> can go on standing for the definition that it had."""
        if (definition := self.definitions.get(old)) is None:  # its file is missing
            return not self.versions.modules[old].variables
        link, is_named = _link(declaration), any(key in declaration.attrib for key in _MODEL_NAMES)
        is_found_by_name = not is_named and (name_of(definition.element) or not link)
        if (is_found_by_name and canonical(name_of(declaration)) != canonical(old.name)) or self._is_changed(old):
            return False
        if definition.document is self.main:
            return True
        return not takes_in and (self.files.holds(link, holder.document.path) if link else not self.loses_includes)

    def _redefine(self, old: Module, declaration: Element) -> None:
        if (definition := self.definitions.get(old)) is None:
            declaration.attrib = {key: value for key, value in declaration.attrib.items() if key not in _LINKS}
            self._define(self._fresh(self.versions.modules[old]), declaration)
            return
        if dimensions := declaration.findall("dimensions"):
            discard(declaration, dimensions)
            self.rewritten.update(old.variables)
            self.notes.append(f"{internal.title(old)} is written as a module of arrays, not as an array of modules")
        is_linked = definition.document is not self.main
        element = self._merged(old, takes_in=is_linked)
        for key in _LINKS if is_linked else ():
            declaration.attrib.pop(key, None)
        self.users[definition] -= 1
        if is_linked:
            self._take_in(element, definition.document.root)
            self.notes.append(
                f"{internal.title(self.versions.modules[old])} is now inside this file, "
                f"and no longer linked to {definition.document.path.name}, which is left as it was"
            )
            used = {d.element for d in self.definitions.values()}
            stale = (m for m in self.root.findall("model") if canonical(name_of(m)) == canonical(old.name))
            discard(self.root, [model for model in stale if model not in used])
        is_last_user = not is_linked and not self.users[definition]
        self._define(element, declaration, definition.element if is_last_user else None)

    def _is_changed(self, old: Module) -> bool:
        """Whether it or anything inside it needs another definition."""
        definition = self.definitions[old]
        merge = ModuleMerge(old, definition, self.versions, self.rewritten)
        if not same([merge.element], [definition.element]):
            return True
        if definition.document is not self.main:  # the links inside a linked file are checked with the link to it
            return any(self._is_changed(child) for child in merge.declarations if child in self.definitions)
        return not all(self._can_stay(*declared, definition) for declared in merge.declarations.items())

    def _define(self, element: Element, declaration: Element, in_place_of: Element | None = None) -> None:
        """Add the <model> that a <module> stands for, under a name that no other has."""
        taken = {canonical(name_of(model)) for model in self.root.iterfind("model") if model is not in_place_of}
        name = own = name_of(declaration)
        if in_place_of is None or not any(key in declaration.attrib for key in _MODEL_NAMES):
            number = 1
            while canonical(name) in taken:
                name = f"{own} {(number := number + 1)}"
            if canonical(name_of(element)) != canonical(name):
                element.set("name", name_attribute(name))
            declaration.attrib = {key: value for key, value in declaration.attrib.items() if key not in _MODEL_NAMES}
            declaration.attrib.update({} if name == own else {"model_name": name_attribute(name)})
        self._put(element, in_place_of)

    def _put(self, element: Element, in_place_of: Element | None) -> None:
        if in_place_of is None:
            insert(self.root, element)
        else:
            element.tail = in_place_of.tail
            self.root[list(self.root).index(in_place_of)] = element

    def _take_in(self, element: Element, home: Element) -> None:
        """Its file's defaults for stocks and flows come with it."""
        self.has_taken_in = True
        if element.find("behavior") is None and (behavior := home.find("behavior")) is not None:
            insert(element, behavior, 0)

    def _macros(self) -> None:
        macros = [old for old in self.versions.modules if isinstance(old, Macro) and old in self.definitions]
        is_changed = {old: self._is_changed(old) for old in macros}
        for old in macros:
            definition = self.definitions[old]
            if definition.document is self.main:
                self._put(self._merged(old), definition.element)
            elif self.has_taken_in or self.loses_includes or is_changed[old]:
                self._take_in(element := self._merged(old, takes_in=True), definition.document.root)
                self._put(element, None)

    def _add_new_modules(self) -> None:
        versions, known = self.versions, set(self.versions.modules.values())
        for module in (module for module in modules_of(versions.model) if module not in known):
            self._put(self._fresh(module), None)

    def _fresh(self, module: Module) -> Element:
        element, clamped = self.versions.document.elements[module], non_negative_defaults([self.root])
        for variable in (variable for variable in element.iterfind("variables/*") if clamped.get(variable.tag)):
            mark_unclamped(variable)
        add_view(element, module, page_of(module))
        return element


def _link(element: Element) -> str:
    keys = _LINKS if element.tag == "module" else _LINKS[::-1]
    return element.get(keys[0]) or element.get(keys[1]) or ""


def _declare_namespaces(root: Element) -> None:
    """Reading gives the namespaces their usual prefixes, and merging may bring in our own."""
    prefixes = {name.partition(":")[0] for part in root.iter() for name in (part.tag, *part.attrib) if ":" in name}
    for key, uri in schema.NAMESPACES.items():
        if key == "xmlns" or key.removeprefix("xmlns:") in prefixes:
            root.attrib.setdefault(key, uri)
