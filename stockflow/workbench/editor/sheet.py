"""A module's canvas, on which the browser names each thing by a key. Unlike its number, a key outlasts other edits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache

from stockflow.diagram.canvas import Canvas
from stockflow.diagram.extraction import page_graph
from stockflow.diagram.graph import Subject
from stockflow.errors import StockflowError
from stockflow.structure import internal
from stockflow.structure.modules import Module
from stockflow.structure.views import Connector

Link = tuple[Subject | None, Subject | None]


def module_named(model: Module, name: str | None) -> Module:
    """By the name that the page has for it, which is empty for the model itself."""
    for module in internal.module_tree(model):
        if internal.contents(module).prefix.removesuffix(".") == (name or ""):
            return module
    raise StockflowError(f'the model no longer has a module "{name}"')


class Sheet(Canvas):
    def symbol_keys(self) -> list[str]:
        page, keys, seen = self.page, [], Counter[str]()
        for symbol, subject in zip(page.view.symbols, page.subjects, strict=True):
            kind = "module" if symbol.is_module else "event" if symbol.is_event else "variable"
            key = f"{'ghost ' * symbol.ghost}{kind}:{symbol.name if subject is None else subject.full_name}"
            seen[key] += 1
            keys.append(key if seen[key] == 1 else f"{seen[key]} {key}")
        return keys

    def connector_keys(self) -> list[str]:
        keys = self.symbol_keys()
        return [f"link:{keys[each.source]}>{keys[each.target]}" for each in self.view.connectors]

    def note_keys(self) -> list[str]:
        return [f"note:{number}" for number in range(len(self.view.notes))]

    def keys_of(self, symbols: Iterable[int]) -> list[str]:
        keys = self.symbol_keys()
        return [keys[number] for number in symbols]

    def chosen(self, keys: Collection[str]) -> tuple[list[int], list[int], list[int]]:
        """The numbers of the symbols, the connectors and the notes that have these keys."""
        known, wanted = (self.symbol_keys(), self.connector_keys(), self.note_keys()), set(keys)
        if missing := wanted.difference(*known):
            raise StockflowError(f'"{min(missing).partition(":")[2]}" is no longer on this page')
        symbols, connectors, notes = ([number for number, key in enumerate(each) if key in wanted] for each in known)
        return symbols, connectors, notes

    def find(self, key: str) -> tuple[int, Subject]:
        numbers = self.chosen([key])[0]
        if not numbers or (subject := self.page.subjects[numbers[0]]) is None:
            raise StockflowError("choose a variable or a module")
        return numbers[0], subject

    def originals(self, symbols: Iterable[int]) -> list[Subject]:
        """What these symbols stand for, but for the ghosts among them."""
        page = self.page
        return [each for n in symbols if (each := page.subjects[n]) is not None and not page.view.symbols[n].ghost]

    def ends(self, connector: Connector) -> Link:
        subjects = self.page.subjects
        return subjects[connector.source], subjects[connector.target]

    def links_in_use(self) -> set[Link]:
        return {(link.source.subject, link.target.subject) for link in page_graph(self.module).links}


def sheet_of(module: Module) -> Sheet:
    """A sheet is used again, as it knows whether its page is up to date, and finding that out afresh is slow."""
    if internal.contents(module).view is None:
        _recent_sheet.cache_clear()  # an undo has brought back the automatic layout
    return _recent_sheet(module)


@lru_cache(maxsize=4)
def _recent_sheet(module: Module) -> Sheet:
    return Sheet(module)
