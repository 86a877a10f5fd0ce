"""Writing a model out for people to read."""

from __future__ import annotations

from stockflow.errors import warn
from stockflow.files import PathLike
from stockflow.model.running import Running
from stockflow.structure import internal


class Documents(Running):
    def document(self, path: PathLike, *, diagrams: bool = True) -> None:
        """Write the model as a paper's appendix: its diagrams, equations, parameters, curves, events and settings.

        HTML and Word are one file each. The figures of Markdown and LaTeX go in a folder beside the file, such as
        `appendix-figures`. A model that does not run is written too, with a list of its problems and a warning.

        Args:
            path: The file to write. Its suffix chooses the format: .md, .html, .tex or .docx.
            diagrams: Whether to draw the diagram of each module.

        Examples:
            >>> from pathlib import Path
            >>> sf.load("epidemic").document("appendix.md", diagrams=False)
            >>> Path("appendix.md").read_text(encoding="utf-8").splitlines()[0]
            '# Epidemic'
        """
        from stockflow.document.appendix import appendix
        from stockflow.document.saving import format_of

        chosen = format_of(path)
        errors = [finding for finding in self.check() if finding.severity == "error"]
        chosen.write(appendix(self, errors, diagrams=diagrams, width=chosen.width), path)
        if errors:
            warn(f"{internal.label(self)} does not run as it stands, and {path} says why. First: {errors[0]}")
