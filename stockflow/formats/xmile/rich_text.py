"""STELLA keeps formatted text as a whole HTML document."""

from __future__ import annotations

import html
import re


def plain_text(text: str) -> str:
    if not text.lstrip().lower().startswith(("<!doctype html", "<html")):
        return text.strip()
    body = re.sub(r"\s+", " ", text.partition("</head>")[2] or text)
    lines = re.sub(r"<[^<>]*>", "", re.sub(r"</p>|</li>|<br ?/?>", "\n", body)).splitlines()
    return html.unescape("\n".join(map(str.strip, lines))).strip()
