"""Writing STELLA files.

`draft.py` copies the model, and `translation.py` gives the copy its equations: `lowering.py` rewrites each in STELLA's
terms, and `hoisting.py` moves into helper converters what one equation cannot hold. `document.py` then writes the copy
as XMILE, with the tags of `formats/xmile/schema.py`. For a model that was read from a STELLA file, `merging/` writes
only its changes into that file.
"""

from stockflow.export.stella.document import stella_text

__all__ = ["stella_text"]
