"""Graphical functions: curves given as points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

from stockflow.errors import StockflowError
from stockflow.files import PathLike
from stockflow.structure import plotting
from stockflow.structure.core import Expression, Operand, Phrases, as_expression
from stockflow.structure.notation import Notation, Phrase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GraphKind = Literal["continuous", "discrete", "extrapolate"]


@dataclass(frozen=True, init=False)
class GraphicalFunction:
    """A curve through points. Call it on an expression to read the curve there.

    Args:
        x: The inputs at the points, in rising order.
        y: The values at the points.
        kind: "continuous" joins the points with lines and holds the end values. "extrapolate" extends the end
            segments instead. "discrete" holds the y of the nearest x at or below the input.

    Attributes:
        x: The inputs, as a tuple.
        y: The values, as a tuple.
        kind: How the curve is read.

    Examples:
        >>> response = sf.GraphicalFunction([0, 2], [0, 10])
        >>> model = sf.Model(stop=3)
        >>> intake = model.converter("intake", response(sf.TIME))
        >>> model.run()["intake"].tolist()
        [0.0, 5.0, 10.0, 10.0]
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    kind: GraphKind

    def __init__(self, x: Iterable[float], y: Iterable[float], kind: GraphKind = "continuous") -> None:
        try:
            xs, ys = tuple(map(float, x)), tuple(map(float, y))
        except (TypeError, ValueError) as error:
            raise StockflowError(f"a graphical function's points must be numbers: {error}") from None
        if kind not in get_args(GraphKind):
            raise StockflowError(f"a graphical function is continuous, discrete or extrapolate, not {kind!r}")
        if not xs or len(xs) != len(ys):
            raise StockflowError(f"a graphical function needs one y to each x, got {len(xs)} x and {len(ys)} y")
        if not all(map(math.isfinite, xs)):
            raise StockflowError("a graphical function's x values must be finite")
        for left, right in itertools.pairwise(xs):
            if right < left:
                raise StockflowError(f"a graphical function's x values must rise, but {right:g} follows {left:g}")
        self.__dict__.update(x=xs, y=ys, kind=kind)

    def __call__(self, input: Operand) -> Expression:
        return Lookup(self, as_expression(input))

    def plot(
        self,
        *,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log = False,
        observed: Any = None,
    ) -> Figure:
        """Draw the curve, and return the matplotlib figure.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on.
            log: True puts the values on a logarithmic scale. "x", "y" or "xy" names the axes.
            observed: Points to draw with it: `(x, y)`, `{x: y}`, a Series or a table of two columns.

        Examples:
            >>> figure = sf.GraphicalFunction([0, 1, 2], [0, 8, 10]).plot(path="curve.png")
        """
        return plotting.plot(self, path, ax, log, observed=observed)


class Lookup(Expression):
    """A graphical function applied to an input. With no input it is a bare table for other equations to call."""

    gaps: tuple[float, ...] = ()  # the inputs at which the data that it was read from had no value

    def __init__(self, graph: GraphicalFunction, input: Expression | None, gaps: Iterable[float] = ()) -> None:
        self.graph, self.input, self.gaps = graph, input, tuple(gaps)
        self._broadcast(self._children())

    def _children(self) -> Sequence[Expression]:
        return () if self.input is None else (self.input,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Lookup(self.graph, children[0] if children else None, self.gaps)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase("GRAPH" if self.input is None else f"GRAPH({phrases[self.input].text})")
