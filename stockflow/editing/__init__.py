"""Renaming and removing the parts of a model that has been built.

Start with `references.py`, which finds every use of a name. `renaming.py` and `removing.py` act on what it finds.
"""
