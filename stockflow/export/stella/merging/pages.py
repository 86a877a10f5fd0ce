"""Writing the changes to a module's diagram into the page that it was read from."""

from __future__ import annotations

import itertools
from contextlib import suppress
from xml.etree.ElementTree import Element

from stockflow.diagram.authored import authored_page, has_outdated_marks
from stockflow.diagram.graph import Subject
from stockflow.diagram.pages import Page
from stockflow.export.stella import views
from stockflow.export.stella.merging import trees
from stockflow.export.stella.merging.trees import discard, insert
from stockflow.export.stella.merging.versions import Versions
from stockflow.formats.equations import unquoted
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import members, name_of
from stockflow.formats.xmile.views import page_in
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.charts import Chart
from stockflow.structure.modules import Module, Variable
from stockflow.structure.views import Connector, Symbol, View

_SPACING = 100


class PageMerge:
    """It is made before anything is taken from the page, since a view knows its items by their places."""

    def __init__(self, definition: Element, old: Module, versions: Versions) -> None:
        self.definition, self.old, self.new, self.versions = definition, old, versions.modules[old], versions
        page = page_in(definition)
        self.items = [] if page is None else list(page)
        self.was = internal.contents(old).view or View()
        self.was_subjects = [internal.subject_of(symbol, old) for symbol in self.was.symbols]
        numbers = (uid for part in definition.iter() if (uid := part.get("uid", "")).isdecimal() and len(uid) < 10)
        self.numbers = itertools.count(max(map(int, numbers), default=0) + 1)

    def merge(self, *, has_new_links: bool) -> None:
        """A file without a diagram stays so, unless the model has been given one."""
        view = internal.contents(self.new).view
        if view is not None and (has_new_links or view != self.was or has_outdated_marks(self.new, view)):
            layout = authored_page(self.new, view)
            page = self._page()
            self._connectors(page, layout, self._symbols(page, layout))
            self._notes(page, layout.view)

    def add_charts(self, charts: list[Chart]) -> None:
        new = self.versions.model
        if added := [number for number, chart in enumerate(internal.settings(new).charts) if chart in charts]:
            if page_in(self.definition) is None:
                self._symbols(self._page(), views.page_of(self.new))
            page, scratch = self._page(), Element("view")
            views.add_charts(scratch, new, max(map(_right_edge, page), default=0) + _SPACING)
            for number, y in zip(added, [holder.attrib["y"] for holder in scratch], strict=False):
                insert(page, scratch[number]).attrib.update(y=y, uid=str(next(self.numbers)))

    def _page(self) -> Element:
        page = page_in(self.definition)
        return (
            insert(trees.child_of(self.definition, "views"), Element("view", type="stock_flow"))
            if page is None
            else page
        )

    def _now(self, old: Subject | None) -> Subject | None:
        if isinstance(old, Variable):
            return self.versions.variables.get(old)
        return self.versions.modules.get(old) if isinstance(old, Module) else None

    def _symbols(self, page: Element, layout: Page) -> list[Element | None]:
        """Returns the element of each symbol."""
        earlier: dict[object, tuple[Symbol, Element]] = {}
        for symbol, old in zip(self.was.symbols, self.was_subjects, strict=True):
            if (subject := self._now(old)) is not None and (kept := self._element(symbol, subject)) is not None:
                earlier.setdefault((subject, symbol.origin) if symbol.ghost else subject, (symbol, kept))
        others = (other for other in self.definition.iterfind("views/view") if other is not page)
        elsewhere = {canonical(name_of(item)) for other in others for item in other if item.tag in schema.SYMBOL_TAGS}
        drawn: list[Element | None] = []
        for symbol, subject in zip(layout.view.symbols, layout.subjects, strict=True):
            assert subject is not None
            after = views.add_symbol(Element("view"), symbol, subject, subject.name, self.new)
            was, kept = earlier.pop((subject, symbol.origin) if symbol.ghost else subject, (None, None))
            if after is not None and was is not None and kept is not None:
                if (before := views.add_symbol(Element("view"), was, subject, subject.name, self.new)) is not None:
                    trees.merge(kept, before, after)
                kept.tag = after.tag if kept.tag in schema.SYMBOL_TAGS else kept.tag
            elif after is not None and (symbol.ghost or canonical(subject.name) not in elsewhere):
                kept = insert(page, after)
                kept.attrib.update({"uid": str(next(self.numbers))} if symbol.ghost else {})
            drawn.append(kept)
        discard(page, [kept for _, kept in earlier.values()])
        return drawn

    def _element(self, symbol: Symbol, subject: Subject) -> Element | None:
        if symbol.origin is not None:
            return self.items[symbol.origin]
        named = (part for part in members(self.definition) if canonical(name_of(part)) == canonical(subject.name))
        return next((display for part in named for display in part.iterfind("display")), None)  # as in STELLA 10

    def _connectors(self, page: Element, layout: Page, drawn: list[Element | None]) -> None:
        earlier = {
            c.origin: c
            for c in self.was.connectors
            if None not in {self._now(self.was_subjects[end]) for end in (c.source, c.target)}
        }
        for connector in layout.view.connectors:
            source, target = drawn[connector.source], drawn[connector.target]
            if source is None or target is None:
                continue
            after = views.add_connector(Element("view"), connector, layout.view, (source, target))
            if connector.origin is None or (was := earlier.pop(connector.origin, None)) is None:
                insert(page, after).set("uid", str(next(self.numbers)))
            else:
                _bend(self.items[connector.origin], was, connector, after)
        discard(page, [self.items[origin] for origin in earlier if origin is not None])

    def _notes(self, page: Element, view: View) -> None:
        earlier = {note.origin: note for note in self.was.notes}
        for note in view.notes:
            if note.origin is None or (was := earlier.pop(note.origin, None)) is None:
                insert(page, views.add_note(Element("view"), note, self.numbers))
                continue
            kept, (before, after) = (
                self.items[note.origin],
                (views.add_note(Element("view"), n, iter([0])) for n in (was, note)),
            )
            trees.merge(kept, before, after)
            if note.text != was.text and not note.is_sector:
                discard(kept, [part for part in kept if "".join(part.itertext()).strip() or (part.tail or "").strip()])
            for group in (
                self.definition.iterfind("variables/group") if note.is_sector and note.text != was.text else ()
            ):
                if canonical(name_of(group)) == canonical(was.text):
                    group.set("name", after.attrib["name"])
        discard(page, [self.items[origin] for origin in earlier if origin is not None])


def _bend(kept: Element, was: Connector, now: Connector, after: Element) -> None:
    if was.angle != now.angle:
        kept.set("angle", after.attrib["angle"])
    if was.polarity and not now.polarity:
        kept.attrib.pop("polarity", None)
    if was.has_delay_mark and not now.has_delay_mark:
        kept.attrib.pop("delay_mark", None)
    if was.points != now.points:
        trees.replace_children(kept, after, ["pts"])
    for end in ("from", "to"):
        if _end(kept, end) != _end(after, end):
            trees.replace_children(kept, after, [end])


def _end(connector: Element, tag: str) -> str | None:
    alias = connector.find(f"{tag}/alias")
    return canonical(unquoted(connector.findtext(tag, "").strip())) if alias is None else f"#{alias.get('uid')}"


def _right_edge(item: Element) -> float:
    with suppress(ValueError):
        if abs(edge := float(item.get("x", 0)) + float(item.get("width", 0))) < 1e6:
            return edge
    return 0
