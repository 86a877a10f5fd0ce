"""Reading equation text, STELLA files and tables, and writing spreadsheets.

`equations.py` parses text into an expression tree. `references.py` and `subscript_rules.py` say what the names and
subscripts in that tree refer to. `xmile/` reads a STELLA file into a model, and `tables/` reads values for its
variables.
"""

STELLA_SUFFIXES = (".stmx", ".xmile", ".itmx")
