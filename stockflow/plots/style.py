"""The look that all plots share, and saving them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterSciNotation

from stockflow.data.clock import Clock
from stockflow.errors import StockflowError
from stockflow.files import PICTURE_SUFFIXES, PathLike, as_path, replacing

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")  # Okabe and Ito's
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # XML, and so SVG, cannot hold these
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,  # an axis that reads 3 to 6 "+1.2e6" makes a level line look like a crash
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


@contextmanager
def new_figure(size: tuple[float, float], path: PathLike | BytesIO | None) -> Iterator[Figure]:
    """A figure to draw on. It is saved to `path` afterwards; with no path it belongs to pyplot, to be shown."""
    if path is not None and not isinstance(path, BytesIO):
        require_picture_format(path)
    with mpl.rc_context(_STYLE):
        if path is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=size, layout="constrained")
        else:
            figure = Figure(figsize=size, layout="constrained")
        yield figure
        _label_logs_plainly(figure)
        for text in figure.findobj(Text):
            text.set_text(_UNPRINTABLE.sub(" ", text.get_text()))
        if isinstance(path, BytesIO):
            figure.savefig(path, format="png", dpi=100)
        elif path is not None:
            # In memory first: matplotlib's PDF writer turns a full disk into an AttributeError.
            figure.savefig(picture := BytesIO(), format=as_path(path).suffix[1:].lower(), dpi=150)
            with replacing(path) as scratch:
                scratch.write_bytes(picture.getvalue())


def _label_logs_plainly(figure: Figure) -> None:
    """The usual labels of a log axis need the maths that the style turns off."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter("{x:g}")
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(LogFormatter(labelOnlyBase=False))


def require_picture_format(path: PathLike) -> None:
    if as_path(path).suffix.lower() not in PICTURE_SUFFIXES:
        raise StockflowError(f"{path}: unknown picture format. Use {', '.join(PICTURE_SUFFIXES)}")


def label_time(axes: Axes, clock: Clock) -> None:
    """For an axis that is drawn with `clock.labels`."""
    if clock.calendar is None:
        axes.set_xlabel(time_label(clock.unit))
        return
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=9))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("date")


def time_label(unit: str) -> str:
    return f"time ({unit})" if unit else "time"
