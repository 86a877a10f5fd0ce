"""Comparing and changing XML elements, while keeping the indentation and comments of the file that they are in."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from xml.etree.ElementTree import Comment, Element, indent

_COMMENTS = " comments"  # an attribute that no file can have, so that comments go wherever their element does
_BETWEEN = "\0"


def plain(name: str) -> str:
    """STELLA moves tags and attributes in and out of its own namespace between versions."""
    return name.removeprefix("isee:")


def tagged(parent: Element, tags: Collection[str]) -> list[Element]:
    return [child for child in parent if plain(child.tag) in tags]


def same(first: Iterable[Element], second: Iterable[Element]) -> bool:
    def flattened(elements: Iterable[Element]) -> list[object]:
        return [(e.tag, e.attrib, (e.text or "").strip(), len(e)) for top in elements for e in top.iter()]

    return flattened(first) == flattened(second)


def insert(parent: Element, child: Element, place: int | None = None) -> Element:
    """Add a copy of `child`, by default at the end, and return the copy."""
    child, margin = copy.deepcopy(child), _margin(parent.text)
    child.tail = None
    if len(parent) and margin:
        indent(child, "\t")
        for part in child.iter():
            if len(part) and (part.text or "").isspace():
                part.text = (part.text or "").replace("\n", margin)
            part.tail = part.tail and part.tail.replace("\n", margin)
        child.tail = margin
        if place is None or place >= len(parent):
            child.tail, parent[-1].tail = parent[-1].tail, margin
    parent.insert(len(parent) if place is None else place, child)
    return child


def discard(parent: Element, children: Iterable[Element]) -> None:
    if gone := set(children):
        closing, kept = parent[-1].tail, [child for child in parent if child not in gone]
        parent[:] = kept
        if kept and not (kept[-1].tail or "").strip():
            kept[-1].tail = closing


def child_of(parent: Element, tag: str, place: int | None = None) -> Element:
    """The child with this tag, which is added if there is none."""
    found = parent.find(tag)
    return insert(parent, Element(tag), place) if found is None else found


def replace_children(kept: Element, after: Element, tags: Collection[str]) -> None:
    old = tagged(kept, tags)
    place = list(kept).index(old[0]) if old else len(kept)
    for offset, child in enumerate(tagged(after, tags)):
        insert(kept, child, place + offset)
    discard(kept, old)


def merge_attributes(kept: Element, before: Element, after: Element, but: Collection[str] = ()) -> None:
    for key in {**before.attrib, **after.attrib}:
        if key not in but and before.get(key) != after.get(key):
            for other in [other for other in kept.attrib if plain(other) == plain(key) and other != key]:
                del kept.attrib[other]
            if key in after.attrib:
                kept.set(key, after.attrib[key])
            else:
                kept.attrib.pop(key, None)


def changed_tags(before: Element, after: Element) -> list[str]:
    tags = dict.fromkeys(plain(child.tag) for child in (*after, *before))
    return [tag for tag in tags if not same(tagged(before, [tag]), tagged(after, [tag]))]


def merge_children(kept: Element, before: Element, after: Element, tags: Iterable[str]) -> None:
    for tag in tags:
        parts = [tagged(parent, [tag]) for parent in (kept, before, after)]
        if all(len(part) == 1 for part in parts):
            merge(*(part[0] for part in parts))
        else:
            replace_children(kept, after, [tag])


def merge(kept: Element, before: Element, after: Element) -> None:
    """Change in `kept` whatever differs between `before` and `after`."""
    merge_attributes(kept, before, after)
    if before.text != after.text:
        kept.text = after.text
    merge_children(kept, before, after, changed_tags(before, after))


def merge_named(
    kept: Element, before: Iterable[Element], after: Iterable[Element], key: Callable[[Element], str]
) -> None:
    """The same for a list of children that are told apart by name."""
    old, new = ({key(child): child for child in children} for children in (before, after))
    stale = {name for name in (*old, *new) if not (name in old and name in new and same([old[name]], [new[name]]))}
    discard(kept, [child for child in kept if key(child) in stale])
    for child in (child for name, child in new.items() if name in stale):
        insert(kept, child)


def attach_comments(root: Element, comments: Mapping[int, Sequence[str]]) -> None:
    """Each goes with the element that follows it."""
    for number, element in enumerate(root.iter() if comments else ()):
        if number in comments:
            element.set(_COMMENTS, _BETWEEN.join(comments[number]))


def with_comments(root: Element, comments: Mapping[int, Sequence[str]], count: int) -> list[Element]:
    """The root between its comments, with the others back in place. The file had `count` elements."""

    def taken(element: Element) -> list[Element]:
        texts = element.attrib.pop(_COMMENTS, None)
        return [] if texts is None else [_comment(text) for text in texts.split(_BETWEEN)]

    for parent in list(root.iter()) if comments else ():
        for place, child in reversed(list(enumerate(parent))):
            for comment in reversed(taken(child)):
                holder, field = (parent[place - 1], "tail") if place else (parent, "text")
                space = getattr(holder, field) or ""  # from both sides of the comment
                comment.tail = _margin(space) if space.count("\n") > 1 else ""
                setattr(holder, field, space.removesuffix(comment.tail))
                parent.insert(place, comment)
    return [*taken(root), root, *map(_comment, comments.get(count, ()))]


def _margin(space: str | None) -> str:
    """The last line break of some white space, with the indentation after it."""
    return "".join(space.rpartition("\n")[1:]) if space and space.isspace() and "\n" in space else ""


def _comment(text: str) -> Element:
    return Comment(text)  # type: ignore[return-value]
