"""The subscripts with which a STELLA file's graphs, tables and controls name elements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from stockflow.errors import StockflowError
from stockflow.export.notation import identifier
from stockflow.structure import internal
from stockflow.structure.core import Dimension
from stockflow.structure.dimensions import subscript_parts


def followed_subscript(text: str, dims: Sequence[Dimension], later: Mapping[Dimension, Dimension]) -> str | None:
    """What it has to say once some dimensions have become `later` ones; None if its element has been removed."""
    parts = [text] if len(dims) == 1 else subscript_parts(text)
    if len(parts) != len(dims):
        return text
    followed = [
        _followed(part, dim, later[dim]) if dim in later else part for part, dim in zip(parts, dims, strict=True)
    ]
    return None if None in followed else ",".join(map(str, followed))


def _followed(part: str, old: Dimension, new: Dimension) -> str | None:
    was, now = internal.elements(old), internal.elements(new)
    try:
        position = was.position(part.strip())
    except StockflowError:  # a star, or a range
        first, colon, last = part.partition(":")
        ends = [_followed(end, old, new) for end in (first, last)] if colon else [part]
        return None if None in ends else ":".join(map(str, ends))
    if (moved := was.moves_to(now).get(position)) is None:
        return None
    label = str(new.elements[moved])
    if now.find(part.strip()) == moved:
        return part
    return part.replace(part.strip(), label if label.isdecimal() else identifier(label))
