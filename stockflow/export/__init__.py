"""Writing a model out: as equation text (`readable.py`), as a STELLA file (`stella/`) or as Python (`python/`).

Start at `saving.py`, which chooses the writer by the file's suffix.
"""
