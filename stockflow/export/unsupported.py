"""What a STELLA file holds besides its model. It is never read into one, so a saved copy lacks it."""

from __future__ import annotations

from pathlib import Path

from stockflow.errors import StockflowError
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import read_document

_PARTS = {
    "data links (imported values are written into the equations)": ("data/import", "data/export"),
    "controls (their ranges are kept as bounds)": tuple(f".//{tag}/entity" for tag in schema.CONTROL_TAGS),
    "buttons": (".//button[@x]",),
    "displays": (".//numeric_display/entity", ".//gauge/entity", ".//lamp/entity"),
    "tables": (".//table/item",),
    "graphs (their variables and axes are kept as charts)": (".//graph/plot",),
    "pictures": (".//graphics_frame[@x]",),
}


def left_behind(source: Path) -> list[str]:
    """A note that lists what a saved copy of the file lacks, or no note if it lacks nothing."""
    try:
        root = read_document(source).root
    except StockflowError:
        return []  # it has been moved or changed since it was loaded
    found = [part for part, paths in _PARTS.items() if any(root.find(path) is not None for path in paths)]
    if any(event.get("sim_action", "").lower() != "stop" for event in root.iterfind(".//threshold/event")):
        found.append("events that only show a message")
    return [f"left out from {source.name}: {', '.join(found)}"] if found else []
