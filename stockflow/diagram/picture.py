"""A finished diagram, to save or to show."""

from __future__ import annotations

from stockflow.diagram.scene import Scene
from stockflow.diagram.svg import to_svg
from stockflow.files import PathLike, picture_format, replacing, write_text


class Diagram:
    """A picture of a model, made by `model.diagram()`. A notebook shows it, and `save` writes it to a file.

    Examples:
        >>> sf.load("epidemic").diagram()
        <diagram of "Epidemic">
    """

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def save(self, path: PathLike) -> None:
        """Write the diagram to a file.

        Args:
            path: The file, whose suffix chooses the format: .svg, .png or .pdf.

        Examples:
            >>> from pathlib import Path
            >>> sf.load("epidemic").diagram().save("epidemic.svg")
            >>> Path("epidemic.svg").exists()
            True
        """
        if picture_format(path) == "svg":
            write_text(path, self.to_svg())
            return
        from stockflow.diagram.png_pdf import print_scene

        with replacing(path) as scratch:
            print_scene(self._scene, scratch, picture_format(path))

    def to_svg(self) -> str:
        """The diagram as SVG text, to put in a web page.

        Examples:
            >>> sf.load("epidemic").diagram().to_svg()[:4]
            '<svg'
        """
        return to_svg(self._scene)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        return f'<diagram of "{self._scene.title}">'
