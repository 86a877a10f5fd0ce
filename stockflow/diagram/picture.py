"""A finished diagram, to save or to show."""

from __future__ import annotations

from pathlib import Path

from stockflow.diagram.scene import Scene
from stockflow.diagram.svg import to_svg
from stockflow.errors import StockflowError
from stockflow.files import PICTURE_SUFFIXES, PathLike, replacing, write_text


class Diagram:
    """Made by `model.diagram()`. It shows itself in a notebook."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def save(self, path: PathLike) -> None:
        """Write an .svg, .png or .pdf file."""
        if format_of(path) == ".svg":
            write_text(path, self.to_svg())
            return
        from stockflow.diagram.png_pdf import print_scene

        with replacing(path) as scratch:
            print_scene(self._scene, scratch, format_of(path)[1:])

    def to_svg(self) -> str:
        """The picture as SVG text."""
        return to_svg(self._scene)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        return f'<diagram of "{self._scene.title}">'


def format_of(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in PICTURE_SUFFIXES:
        raise StockflowError(f"{path}: unknown picture format. Use {', '.join(sorted(PICTURE_SUFFIXES, reverse=True))}")
    return suffix
