"""Small helpers for building XML."""

from __future__ import annotations

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

from stockflow.structure.notation import numeral

Attribute = str | float | bool | None


def add(
    parent: Element,
    tag: str,
    text: str | float = "",
    attributes: Mapping[str, Attribute] | None = None,
    /,
    **named: Attribute,
) -> Element:
    """A new last child. Attributes that are None are left out."""
    given = {**(attributes or {}), **named}
    child = SubElement(parent, tag, {key: _text(value) for key, value in given.items() if value is not None})
    child.text = _text(text) or None
    return child


def add_if(parent: Element, tag: str, text: str) -> None:
    if text:
        add(parent, tag, text)


def name_attribute(name: str) -> str:
    """A name as its variable declares it. Readers undo backslash escapes, and drop quotes that enclose it all."""
    escaped = name.replace("\\", "\\\\").replace("\n", "\\n")
    return escaped.replace('"', '\\"') if name.startswith('"') and name.endswith('"') else escaped


def _text(value: str | float | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else numeral(value)
