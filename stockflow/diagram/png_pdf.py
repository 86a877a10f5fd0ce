"""A scene as PNG or PDF, through matplotlib."""

from __future__ import annotations

import math
from io import BytesIO
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D, Transform

from stockflow.diagram.geometry import xy
from stockflow.diagram.scene import Scene, Shape, Text
from stockflow.diagram.svg import FONTS
from stockflow.errors import warn
from stockflow.plots.fonts import with_fallbacks, without_font_complaints

_UNITS_PER_INCH = 96
_POINTS = 72 / _UNITS_PER_INCH
_DPI = 288
_MOST_PIXELS, _LONGEST_SIDE = 24e6, 30_000
_FALLBACK, _FALLBACK_SCALE = "DejaVu Sans", 0.87  # matplotlib's own font is wider than the one that we measure
_CODES = {"M": Outline.MOVETO, "L": Outline.LINETO, "C": Outline.CURVE4, "Z": Outline.CLOSEPOLY}
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def print_scene(scene: Scene, path: Path, format: str) -> None:
    frame = scene.frame
    width, height = xy(2 * frame.half / _UNITS_PER_INCH)
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / max(width, height))
    parts = [part for item in scene.items for part in item.parts]
    families = _families({letter for part in parts if isinstance(part, Text) for letter in part.text})
    with mpl.rc_context({"pdf.fonttype": 42, "text.usetex": False, "savefig.bbox": None}), without_font_complaints():
        figure = Figure(figsize=(width, height))
        to_inches = Affine2D().translate(-frame.low.real, -frame.high.imag).scale(1, -1).scale(1 / _UNITS_PER_INCH)
        transform = to_inches + figure.dpi_scale_trans
        for order, part in enumerate(parts):
            if isinstance(part, Text):
                _write(figure, part, families, transform, order)
            else:
                figure.add_artist(_patch(part, transform, order))
        undated = {"CreationDate": None} if format == "pdf" else {}
        # In memory first: matplotlib's PDF writer turns a full disk into an AttributeError.
        figure.savefig(picture := BytesIO(), format=format, dpi=dpi, facecolor="white", metadata=undated)
    path.write_bytes(picture.getvalue())


def _patch(shape: Shape, transform: Transform, order: int) -> PathPatch:
    steps = [(xy(point), _CODES[command]) for command, points in shape.path for point in points or (0,)]
    return PathPatch(
        Outline([point for point, _ in steps], [code for _, code in steps]),
        facecolor=shape.fill or "none",
        edgecolor=shape.stroke or "none",
        linewidth=shape.width * _POINTS,
        linestyle=(0, [dash / shape.width for dash in shape.dashes]) if shape.dashed else "solid",
        joinstyle="round",
        snap=False,
        transform=transform,
        zorder=order,
    )


def _write(figure: Figure, text: Text, families: list[str], transform: Transform, order: int) -> None:
    for line, at in text.baselines():
        figure.text(
            *xy(at),
            line,
            family=families,
            size=text.size * _POINTS * (_FALLBACK_SCALE if families[0] == _FALLBACK else 1),
            color=text.colour,
            style="italic" if text.italic else "normal",
            weight="bold" if text.bold else "normal",
            horizontalalignment=_ALIGNMENTS[text.anchor],
            parse_math=False,
            transform=transform,
            zorder=order,
        )


def _families(letters: set[str]) -> list[str]:
    """A font with Helvetica's widths if there is one, then any that are needed for other scripts."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families, lacking = with_fallbacks([*[name for name in FONTS if name in installed][:1], _FALLBACK], letters)
    if lacking:
        warn(f'no installed font has the letters "{lacking}"; install one, or save the diagram as SVG')
    return families
