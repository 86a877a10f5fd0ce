"""What a STELLA file holds besides its model. Python source has no place for it."""

from __future__ import annotations

from stockflow.files import keeping_reads
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import read_document
from stockflow.structure.source import Source

_PARTS = {
    "data links (imported values are written into the equations)": ("data/import", "data/export"),
    "controls (their ranges are kept as bounds)": tuple(f".//{tag}/entity" for tag in schema.CONTROL_TAGS),
    "buttons": (".//button[@x]",),
    "displays": (".//numeric_display/entity", ".//gauge/entity", ".//lamp/entity"),
    "tables": (".//table/item",),
    "graphs (their variables and axes are kept as charts)": (".//graph/plot",),
    "pictures": (".//graphics_frame[@x]",),
}


def left_behind(source: Source) -> list[str]:
    """A note that lists what a saved copy of the file lacks, or no note if it lacks nothing."""
    with keeping_reads(source.contents):
        root = read_document(source.path).root
    found = [part for part, paths in _PARTS.items() if any(root.find(path) is not None for path in paths)]
    if any(event.get("sim_action", "").lower() != "stop" for event in root.iterfind(".//threshold/event")):
        found.append("events that only show a message")
    return [f"left out from {source.path.name}: {', '.join(found)}"] if found else []
