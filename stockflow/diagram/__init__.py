"""Pictures of models. Start at `make_scene` in `kinds.py`.

`extraction.py` makes a graph of what to show, `layout/` places it, and `drawing.py` turns it into a scene of plain
shapes. `svg.py` or `png_pdf.py` writes the scene. `canvas.py` changes what a page shows. `recalling.py` lays out a
page as it was last time.
"""

from stockflow.diagram.pages import automatic_view
from stockflow.diagram.picture import Diagram

__all__ = ["Diagram", "automatic_view"]
