"""Saving a model as a STELLA file or as Python."""

from __future__ import annotations

from stockflow.files import PathLike
from stockflow.structure.blueprint import Blueprint


class Exchange(Blueprint):
    def save(self, path: PathLike) -> None:
        """Write the model as a STELLA file or as Python source.

        A model that was read from a STELLA file keeps that file's graphs, interface, colours and links. Python source
        gets a layout file beside it if the model's diagrams have been arranged.

        Anything that the format cannot hold is named: in an error if the model would not run without it, and
        otherwise in a `StockflowWarning`.

        Args:
            path: The file to write. Its suffix chooses the format: .stmx, .xmile or .itmx for STELLA, or .py.

        Examples:
            >>> sf.load("epidemic").save("copy.py")
            >>> sf.load("copy.py").name
            'Epidemic'
        """
        from stockflow.export.saving import save

        save(self, path)
