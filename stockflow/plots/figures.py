"""Making a figure in the shared style, and showing or saving it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation

from stockflow.errors import warn
from stockflow.files import PathLike, picture_format, replacing
from stockflow.plots.fonts import with_fallbacks, without_font_complaints
from stockflow.plots.style import STYLE

Destination = PathLike | BytesIO | None
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # XML, and so SVG, cannot hold these


@contextmanager
def new_figure(size: tuple[float, float], path: Destination, title: str | None = None) -> Iterator[Figure]:
    """A figure to draw on. It is saved to `path` afterwards; with no path it belongs to pyplot, to be shown."""
    _format_of(path)
    with mpl.rc_context(STYLE):
        if path is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=size, layout="constrained")
        else:
            figure = Figure(figsize=size, layout="constrained")
        try:
            yield figure
        except BaseException:
            if path is None:  # or a notebook would show half a plot under the error
                plt.close(figure)
            raise
        if title is not None:
            figure.suptitle(title, fontweight="bold")
        _label_logs_plainly(figure)
        _write_legibly(figure.findobj(Text), path)
        _save(figure, path)


@contextmanager
def users_figure(figure: Figure, path: Destination, arrange: Callable[[], None]) -> Iterator[Figure]:
    """It keeps its own style, and whatever is written on it already. `arrange` may measure the finished text."""
    _format_of(path)
    before = {text: text.get_text() for text in figure.findobj(Text)}
    yield figure
    written = [text for text in figure.findobj(Text) if text.get_text() != before.get(text, "")]
    _write_legibly([text for text in written if "\\mathdefault" not in text.get_text()], path)
    with without_font_complaints():
        arrange()
    _save(figure, path)


def _format_of(path: Destination) -> str:
    return "png" if path is None or isinstance(path, BytesIO) else picture_format(path)


def _write_legibly(texts: Iterable[Text], path: Destination) -> None:
    lacking = "".join(sorted({letter for text in texts for letter in make_legible(text)}))
    if lacking and _format_of(path) != "svg":  # whose viewer brings its own fonts
        warn(f'no installed font has the letters "{lacking[:10]}"; install one, or save the plot as SVG')


def _save(figure: Figure, path: Destination) -> None:
    with without_font_complaints():
        if isinstance(path, BytesIO):
            figure.savefig(path, format="png", dpi=100)
        elif path is not None:
            # In memory first: matplotlib's PDF writer turns a full disk into an AttributeError.
            figure.savefig(picture := BytesIO(), format=_format_of(path), dpi=150)
            with replacing(path) as scratch:
                scratch.write_bytes(picture.getvalue())


def make_legible(text: Text) -> str:
    """Have it drawn as it is spelled, in fonts that have its letters. Returns letters that none has."""
    text.set_text(words := _UNPRINTABLE.sub(" ", text.get_text()))
    if "$" in words:
        text.set_parse_math(False)
    if words.isascii():
        return ""
    families, lacking = with_fallbacks(text.get_fontfamily(), words)
    text.set_fontfamily(families)
    return lacking


class _PlainLogFormatter(LogFormatterSciNotation):
    """Labels the same ticks as matplotlib would, but without the mathtext that the style turns off."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if low > 1e-5 and high < 1e6:  # all the ticks of an axis have one style
            return f"{x:f}".rstrip("0").rstrip(".")
        digits, exponent = f"{x:e}".split("e")
        power = "10" + str(int(exponent)).translate(_RAISED)
        return power if float(digits) == 1 else f"{float(digits):g}\N{MULTIPLICATION SIGN}{power}"


def _label_logs_plainly(figure: Figure) -> None:
    for axis in (axis for axes in figure.findobj(Axes) for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(_PlainLogFormatter(labelOnlyBase=False, minor_thresholds=(math.inf, math.inf)))
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(_PlainLogFormatter(labelOnlyBase=False))
