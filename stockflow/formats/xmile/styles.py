"""The colours and type of a page's parts. XMILE's styles cascade from all the views to one page, and to one item."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import cast, get_args
from xml.etree.ElementTree import Element

from stockflow.structure.views import Alignment, Style, Styles

# The element for each field of `Styles`
STYLED_TAGS = ("stock", "flow", "aux", "module", "connector", "group", "text_box", "isee:loop_indicator")
_NAMED_COLOURS = {
    "aqua": "#00ffff", "black": "#000000", "blue": "#0000ff", "fuchsia": "#ff00ff", "gray": "#808080",
    "green": "#008000", "lime": "#00ff00", "maroon": "#800000", "navy": "#000080", "olive": "#808000",
    "purple": "#800080", "red": "#ff0000", "silver": "#c0c0c0", "teal": "#008080", "white": "#ffffff",
    "yellow": "#ffff00",
}  # fmt: skip
_LARGEST = 200  # no font or line is bigger


def read_styles(holders: Sequence[Element]) -> Styles:
    """`holders` are the elements that may have a <style>, from the outermost."""
    sheets = [sheet for holder in holders for sheet in holder.iterfind("style")]
    styles = []
    for tag in STYLED_TAGS:
        given = [*sheets, *(part for sheet in sheets for part in sheet if part.tag == tag)]
        styles.append(read_style({key: value for part in given for key, value in part.attrib.items()}))
    return Styles(*styles)


def read_style(attributes: Mapping[str, str]) -> Style:
    def flag(key: str, word: str) -> bool | None:
        return attributes[key] == word if key in attributes else None

    align = attributes.get("text_align")
    return Style(
        colour=_colour(attributes.get("color", "")),
        background=_colour(attributes.get("background", "")),
        font_colour=_colour(attributes.get("font_color", "")),
        font_size=_measure(attributes.get("font_size", "").removesuffix("pt")),
        thickness=_measure(attributes.get("isee:thickness") or attributes.get("pen_width", "")),
        bold=flag("font_weight", "bold"),
        italic=flag("font_style", "italic"),
        underlined=flag("text_decoration", "underline"),
        align=cast(Alignment, align) if align in get_args(Alignment) else None,
    )


def style_attributes(style: Style) -> dict[str, str]:
    """What `read_style` would read as this style."""

    def word(flag: bool | None, yes: str, no: str = "normal") -> str | None:
        return None if flag is None else yes if flag else no

    attributes = {
        "color": style.colour,
        "background": style.background,
        "font_color": style.font_colour,
        "font_size": style.font_size and f"{style.font_size:g}pt",
        "isee:thickness": style.thickness and f"{style.thickness:g}",
        "font_weight": word(style.bold, "bold"),
        "font_style": word(style.italic, "italic"),
        "text_decoration": word(style.underlined, "underline", "none"),
        "text_align": style.align,
    }
    return {key: str(value) for key, value in attributes.items() if value}


def _colour(text: str) -> str | None:
    text = text.strip().lower()
    return text if re.fullmatch("#[0-9a-f]{6}", text) else _NAMED_COLOURS.get(text)


def _measure(text: str) -> float | None:
    try:
        return float(text) if 0 < float(text) <= _LARGEST else None
    except ValueError:
        return None
