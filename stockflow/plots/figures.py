"""Making a figure in the shared style, and showing or saving it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterSciNotation

from stockflow.errors import StockflowError
from stockflow.files import PICTURE_SUFFIXES, PathLike, as_path, replacing
from stockflow.plots.style import STYLE

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # XML, and so SVG, cannot hold these


@contextmanager
def new_figure(
    size: tuple[float, float], path: PathLike | BytesIO | None, title: str | None = None
) -> Iterator[Figure]:
    """A figure to draw on. It is saved to `path` afterwards; with no path it belongs to pyplot, to be shown."""
    if path is not None and not isinstance(path, BytesIO):
        require_picture_format(path)
    with mpl.rc_context(STYLE):
        if path is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=size, layout="constrained")
        else:
            figure = Figure(figsize=size, layout="constrained")
        yield figure
        if title is not None:
            figure.suptitle(title, fontweight="bold")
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
    """The usual labels of a log axis need the mathtext that the style turns off."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter("{x:g}")
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(LogFormatter(labelOnlyBase=False))


def require_picture_format(path: PathLike) -> None:
    if as_path(path).suffix.lower() not in PICTURE_SUFFIXES:
        raise StockflowError(f"{path}: unknown picture format. Use {', '.join(PICTURE_SUFFIXES)}")
