"""Writing the changes to a module into a copy of the <model> or <macro> that it was read from."""

from __future__ import annotations

import copy
from collections.abc import Collection
from xml.etree.ElementTree import Element

from stockflow.export.stella.markup import name_attribute
from stockflow.export.stella.merging import trees
from stockflow.export.stella.merging.graphs import merge_graphs
from stockflow.export.stella.merging.mentions import follow_names, forget_numbered, numbers_in, respelled
from stockflow.export.stella.merging.pages import PageMerge
from stockflow.export.stella.merging.trees import discard, insert, same
from stockflow.export.stella.merging.variables import has_new_values, mark_unclamped, merge_variable
from stockflow.export.stella.merging.versions import Versions
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import members, name_of
from stockflow.formats.xmile.later_pages import as_one_page
from stockflow.formats.xmile.model_files import Definition
from stockflow.formats.xmile.modules import ends_of, find, non_negative_defaults
from stockflow.formats.xmile.views import page_in
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.dimensions import split_subscript
from stockflow.structure.modules import Module, Variable


class ModuleMerge:
    """`rewritten` holds the variables whose values must be written, because the file will no longer supply them."""

    def __init__(
        self, old: Module, definition: Definition, versions: Versions, rewritten: Collection[Variable]
    ) -> None:
        self.old, self.new, self.versions, self.rewritten = old, versions.modules[old], versions, rewritten
        self.element = copy.deepcopy(definition.element)
        self.declarations: dict[Module, Element] = {}  # the <module> of each submodule, as it was read
        self.has_new_links = False
        self.clamped = non_negative_defaults(
            (versions.reading.files.root.document.root, definition.document.root, self.element)
        )
        with as_one_page(self.element):
            page, numbers = PageMerge(self.element, old, versions), numbers_in(page_in(self.element))
            _set_ranges(self.element, old, versions)
            self._members()
            self._add_members()
            follow_names(self.element, old, versions)
            page.merge(has_new_links=self.has_new_links)
            new_charts = merge_graphs(self.element, self.new, versions)
            forget_numbered(self.element, numbers - numbers_in(page_in(self.element)))
        if old is versions.old:
            page.add_charts(new_charts)
        if isinstance(old, Macro):
            before, after = versions.before(old), versions.after(old)
            tags = [tag for tag in trees.changed_tags(before, after) if tag != "variables"]
            for tag in tags:
                trees.replace_children(self.element, after, [tag])

    def _members(self) -> None:
        own, seen, gone = internal.contents(self.old), set(), []
        curves = [own.variables.get(canonical(name_of(part))) for part in members(self.element) if part.tag == "gf"]
        has_new_curves = any(old is not None and not self._is_unchanged(old) for old in curves)
        for kept in members(self.element):
            key = canonical(name_of(kept))
            if kept.tag == "module" and (child := own.modules.get(key)) is not None:
                if child not in self.versions.modules:
                    gone.append(kept)
                elif self.declarations.setdefault(child, kept) is kept:
                    self._declaration(kept, child)
            elif kept.tag in schema.VARIABLE_TAGS and (old := own.variables.get(key)) is not None:
                if old not in self.versions.variables:
                    gone.append(kept)
                elif key not in seen:
                    borrows = any(gf is not kept and gf.find("ypts") is None for gf in kept.iter("gf"))
                    self._variable(kept, old, rewrite=old in self.rewritten or (borrows and has_new_curves))
                seen.add(key)
        for holder in (self.element, *self.element.findall("variables")):
            discard(holder, gone)

    def _is_unchanged(self, old: Variable) -> bool:
        return old in self.versions.variables and same([self.versions.before(old)], [self.versions.after(old)])

    def _variable(self, kept: Element, old: Variable, *, rewrite: bool) -> None:
        if not rewrite and self._is_unchanged(old):
            return
        before, after, new = self.versions.before(old), self.versions.after(old), self.versions.variables[old]
        merge_variable(kept, before, after, rewrite=rewrite, is_clamped=self.clamped.get(after.tag, False))
        if new.name != old.name:
            kept.attrib.update(
                {key: name_attribute(new.name) for key in ("name", "isee:display_name") if key in kept.attrib}
            )
        self.has_new_links |= (
            rewrite
            or has_new_values(before, after)
            or not {"inflow", "outflow"}.isdisjoint(trees.changed_tags(before, after))
        )

    def _add_members(self) -> None:
        """New variables and modules, and the helpers of translated equations."""
        versions, holder = self.versions, self.element.find("variables")
        holder = (
            self.element if holder is None and members(self.element) and not isinstance(self.old, Macro) else holder
        )
        known = {
            versions.after(old) for old in internal.contents(self.old).variables.values() if old in versions.variables
        }
        known |= {versions.document.declarations[versions.modules[old]] for old in self.declarations}
        present = {canonical(name_of(part)) for part in members(self.element) if part.tag in schema.VARIABLE_TAGS}
        earlier = {canonical(name_of(part)): part for part in versions.before(self.old).iterfind("variables/*")}
        has_new_equations = self.has_new_links
        for after in versions.after(self.old).iterfind("variables/*"):
            key = canonical(name_of(after))
            is_as_before = key in earlier and same([earlier[key]], [after])
            if after in known and (key in present or after.tag == "module" or is_as_before):
                continue  # a macro's parameter needs no element of its own
            if is_as_before and not has_new_equations:
                continue  # a helper that the file has done without
            holder = trees.child_of(self.element, "variables") if holder is None else holder
            added = insert(holder, after)
            if self.clamped.get(after.tag):
                mark_unclamped(added)
            self.has_new_links = True

    def _declaration(self, kept: Element, child: Module) -> None:
        versions, new = self.versions, self.versions.modules[child]
        before, after = versions.declared_before(child), versions.document.declarations[new]
        if new.name != child.name:
            kept.set("name", name_attribute(new.name))
        trees.merge_children(kept, before, after, {"doc"}.intersection(trees.changed_tags(before, after)))
        for link in [link for link in kept if link.tag.endswith(("connect", "connect2"))]:
            ends = ends_of(link, self.old, child)
            names = [
                text if end is None else respelled(text, end, versions)
                for text, end in zip((link.get("to", ""), link.get("from", "")), ends, strict=True)
            ]
            if names[0] is None or names[1] is None or (ends[0] is not None and self._is_reconnected(ends[0])):
                discard(kept, [link])
            else:
                link.attrib.update({key: name for key, name in (("to", names[0]), ("from", names[1])) if name})
        settled = (
            {new for old, new in versions.variables.items() if not self._is_reconnected(old)} if len(after) else ()
        )
        for link in after:
            if link in versions.document.connects and versions.document.connects[link] not in settled:
                insert(kept, link)

    def _is_reconnected(self, old: Variable) -> bool:
        source, variables = old.connected_to, self.versions.variables
        if source is None:
            return variables[old].connected_to is not None or old in self.rewritten
        return source not in variables or variables[old].connected_to is not variables[source]


def _set_ranges(definition: Element, module: Module, versions: Versions) -> None:
    """A slider's range takes the place of its variable's, so new bounds go there too."""
    for control in (item for item in definition.iter() if item.tag in schema.CONTROL_TAGS and item.tag != "switch"):
        for name in (entity.get("name", "") for entity in control.iterfind("entity")):
            found = (find(module, text) for text in (name, split_subscript(name)[0]))
            old = next((variable for variable in found if variable is not None), None)
            if old is not None and old in versions.variables and versions.variables[old].bounds != old.bounds:
                control.attrib = {key: value for key, value in control.attrib.items() if key not in ("min", "max")}
                for bounds in versions.after(old).iterfind("range"):
                    control.attrib.update(bounds.attrib)
