"""The server's side of `stockflow edit`.

The page sends each edit as a little JSON. `edits.py` turns it into the calls that a Python user would make, on a copy
of the model, so an edit that is refused changes nothing and undo only returns to an earlier copy (`history.py`).
`workspace.py` ties that history to the model's file.
"""
