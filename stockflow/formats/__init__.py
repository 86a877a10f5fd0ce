"""Reading equation text, STELLA files and tables, and writing spreadsheets.

`equations.py` parses text into an expression tree. `references.py` and `subscript_rules.py` say what the names and
subscripts in that tree refer to. `xmile/` reads a STELLA file into a model, and `tables/` reads values for its
variables.
"""

from pathlib import Path

STELLA_SUFFIXES = (".stmx", ".xmile", ".itmx")


def layout_path(source: Path) -> Path:
    """Where a Python model keeps its diagrams: `lake.layout.json` beside `lake.py`, or `layout.json` in a package."""
    if source.name == "__init__.py":
        return source.with_name("layout.json")
    return source / "layout.json" if source.is_dir() else source.with_suffix(".layout.json")
