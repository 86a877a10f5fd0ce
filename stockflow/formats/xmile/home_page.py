"""The words on the home page of a STELLA file's interface."""

from __future__ import annotations

from stockflow.files import keeping_reads
from stockflow.formats.xmile.document import attribute, is_true, read_document
from stockflow.formats.xmile.rich_text import plain_text
from stockflow.structure.source import Source

_USUAL_POINTS, _HEADING_POINTS = 12, 20


def home_page_text(source: Source) -> tuple[str, str]:
    """Its heading, and its sentences from top to bottom. Captions and small print are about STELLA's own controls."""
    with keeping_reads(source.contents):
        views = read_document(source.path).root.iterfind("model/views/view")
    pages = (view for view in views if view.get("type") == "interface" and is_true(attribute(view, "home_view")))
    boxes = sorted(next(pages, ()), key=lambda box: _number(box.get("y"), 0))
    texts = [
        (_number(box.get("font_size"), _USUAL_POINTS), text)
        for box in boxes
        if box.tag == "text_box" and (text := plain_text("".join(box.itertext())))
    ]
    size, largest = max(texts, key=lambda pair: pair[0], default=(0, ""))
    sentences = (text for size, text in texts if _USUAL_POINTS <= size < _HEADING_POINTS and "." in text[-2:])
    return largest.splitlines()[0] if size >= _HEADING_POINTS else "", "\n\n".join(sentences)


def _number(text: str | None, otherwise: float) -> float:
    try:
        return float((text or "").removesuffix("pt"))
    except ValueError:
        return otherwise
