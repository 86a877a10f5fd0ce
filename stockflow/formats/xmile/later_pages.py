"""A module with several pages of diagram has one view, on which each page lies below the one before.

So that reading and saving need know of one page only, the items of the others are moved onto the first for a while.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from xml.etree.ElementTree import Element

from stockflow.formats.equations import unquoted
from stockflow.formats.xmile import schema
from stockflow.names import canonical

_GAP = 150
_SYMBOLS = frozenset({*schema.SYMBOL_TAGS, "alias"})
_DRAWN = _SYMBOLS | {"connector", "group", "text_box", "isee:loop_indicator"}


def with_one_page(model: Element) -> Element:
    """The <model> itself, or else a copy of it."""
    if len(_pages(model)) > 1:
        _Gathering(model := copy.deepcopy(model))
    return model


@contextmanager
def as_one_page(model: Element) -> Iterator[None]:
    """Afterwards each item is back on its page, and a new one is on the page where it was put."""
    gathering = _Gathering(model) if len(_pages(model)) > 1 else None
    yield
    if gathering is not None:
        gathering.scatter()


class _Gathering:
    def __init__(self, model: Element) -> None:
        self.first, *later = _pages(model)
        self.drops, self.homes = {self.first: 0}, dict.fromkeys(self.first, self.first)
        self.orders = {page: list(page) for page in later}
        self.spellings: dict[tuple[Element, str], str] = {}  # of each y in the file, by what it became
        for page in later:
            taken = {_key(item) for item in self.first if item.tag in _SYMBOLS}  # a second picture stays behind
            items = [item for item in page if item.tag in _DRAWN and taken.isdisjoint([_key(item), *_ends(item)])]
            if not any(item.tag in _SYMBOLS for item in items):
                continue
            bottom = max((y + _number(part, "height") for part, y in _levels(list(self.first))), default=0)
            drop = self.drops[page] = math.ceil(bottom + _GAP - min([0, *(y for _, y in _levels(items))]))
            for part, y in _levels(items):
                self.spellings[part, lowered := f"{y + drop:.10g}"] = part.attrib["y"]
                part.set("y", lowered)
            self._move(items, page, self.first)
            self.homes |= dict.fromkeys(items, page)

    def scatter(self) -> None:
        homes = {item: self.homes[item] if item in self.homes else self._page_at(item) for item in self.first}
        symbols = {_key(item): page for item, page in homes.items() if item.tag in _SYMBOLS}
        for item in [item for item in homes if item.tag == "connector" and item not in self.homes]:
            pages = {symbols.get(end, self.first) for end in _ends(item)}
            homes[item] = pages.pop()
            if pages:  # no page can hold it, and it follows from its equation anyway
                self.first.remove(item)
        for page, drop in list(self.drops.items())[1:]:
            items = [item for item in self.first if homes[item] is page]
            for part, y in _levels(items):
                part.set("y", self.spellings.get((part, part.attrib["y"]), f"{y - drop:.10g}"))
            self._move(items, self.first, page)
            held, order = set(page), self.orders[page]
            page[:] = [item for item in dict.fromkeys([*order, *page]) if item in held]

    def _page_at(self, item: Element) -> Element:
        above = (page for page, drop in reversed(self.drops.items()) if _number(item, "y") >= drop)
        return next(above, self.first)

    @staticmethod
    def _move(items: list[Element], source: Element, target: Element) -> None:
        moving = set(items)
        source[:] = [item for item in source if item not in moving]
        target.extend(items)


def _pages(model: Element) -> list[Element]:
    return [page for page in model.iterfind("views/view") if page.get("type", "stock_flow") == "stock_flow"]


def _key(item: Element) -> str | None:
    """By which a connector names it."""
    if item.tag == "alias":
        return f"#{item.get('uid')}"
    return canonical(item.get("name", "")) if item.tag in _SYMBOLS else None


def _ends(item: Element) -> list[str | None]:
    ends = (end for end in item if end.tag in ("from", "to"))
    return [_key(end[0]) if len(end) else canonical(unquoted((end.text or "").strip())) for end in ends]


def _levels(items: list[Element]) -> list[tuple[Element, float]]:
    return [(part, _number(part, "y")) for item in items for part in item.iter() if "y" in part.attrib]


def _number(element: Element, attribute: str) -> float:
    with suppress(ValueError):
        if abs(value := float(element.get(attribute, 0))) < 1e6:
            return value
    return 0
