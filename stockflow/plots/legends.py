"""A place for a legend on the user's own axes, where it hides nothing."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.quiver import Quiver
from matplotlib.transforms import Bbox, ScaledTranslation

from stockflow.plots.figures import make_legible
from stockflow.plots.panels import Legend

_PLACES: dict[Any, Any] = {
    "upper right": "NE", "upper left": "NW", "lower right": "SE", "lower left": "SW",
    "center right": "E", "center left": "W", "upper center": "N", "lower center": "S",
}  # fmt: skip
_GAP = 0.1  # inches round a legend
_LENT = "stockflow room"  # axes keep the share of the figure's height that they gave to a legend under this name


def keep_clear(axes: Axes, entries: Legend) -> None:
    """Move its legend to a free corner or side, or else under the panel."""
    legend, gap = axes.get_legend(), _GAP * axes.figure.dpi
    assert legend is not None
    _lend(axes, 0)
    axes.autoscale_view()
    legend.set_loc("center")
    room = legend.get_window_extent().padded(gap)
    for place, anchor in _PLACES.items() if room.height < axes.bbox.height and room.width < axes.bbox.width else ():
        if not _hides_data(axes, room.anchored(anchor, axes.bbox)):
            legend.set_loc(place)
            return
    notes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    bottom = min(box.y0 for box in (axes.bbox, axes.xaxis.get_tightbbox(), *notes) if box is not None)
    under = ScaledTranslation(0, (bottom - axes.bbox.y0) / axes.figure.dpi, axes.figure.dpi_scale_trans)
    columns = max(1, int(1.15 * axes.bbox.width // (room.width - 2 * gap)))
    legend = axes.legend(
        *zip(*entries, strict=True), fontsize="small", frameon=False, ncols=columns, columnspacing=1,
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=axes.transAxes + under,
    )  # fmt: skip
    for text in legend.get_texts():
        make_legible(text)
    _lend(axes, min(legend.get_window_extent().height + gap, axes.bbox.height / 2) / axes.figure.bbox.height)


def _hides_data(axes: Axes, box: Bbox) -> bool:
    """The arrows of a phase plot are everywhere, and do not count."""
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        is_joined = line.get_linestyle() != "None"
        if box.count_contains(path.vertices) or (is_joined and path.intersects_bbox(box, filled=False)):
            return True
    areas = [(patch.get_transform(), patch.get_path()) for patch in axes.patches]
    for collection in axes.collections:
        if isinstance(collection, QuadMesh):
            return True
        if isinstance(collection, PolyCollection) and not isinstance(collection, Quiver):
            areas += [(collection.get_transform(), path) for path in collection.get_paths()]
    return any(transform.transform_path(path).intersects_bbox(box) for transform, path in areas)


def _lend(axes: Axes, height: float) -> None:
    """In a figure that does not lay itself out, the panel gives up the room, as it does to a colour bar."""
    if axes.figure.figure.get_layout_engine() is None and (change := height - getattr(axes, _LENT, 0)):
        axes.set_position(Bbox(axes.get_position(original=True).get_points() + np.array([[0, change], [0, 0]])))
        axes.set_in_layout(True)  # for a later tight_layout
        setattr(axes, _LENT, height)
