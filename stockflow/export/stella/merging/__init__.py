"""Saving a model that was read from a STELLA file, keeping all that the model has no place for. Start at `file.py`.

It is a three-way merge. The file is read again, to give the model as it was. That model (*before*) and today's
(*after*) are both written as XMILE, and only where they differ is the file's own element (*kept*) changed.
"""

from stockflow.export.stella.merging.file import save_with_source

__all__ = ["save_with_source"]
