"""How a model's equilibria and cycles change with one parameter."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

from stockflow.analysis.display import Tabular
from stockflow.analysis.equilibria.cycles import Cycle
from stockflow.files import PathLike
from stockflow.structure import plotting

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Mark(NamedTuple):
    """One equilibrium."""

    branch: int
    at: float  # the value of the parameter
    value: float  # of the output
    stability: str
    change: str  # the kind of bifurcation, if it is one


class Findings(NamedTuple):
    title: str
    units: tuple[str, str]  # of the parameter and of the output
    note: str  # on what was held
    values: list[float]
    curves: list[list[Mark]]  # each branch from end to end
    equilibria: list[Mark]  # at the values that were asked for
    cycles: dict[float, Cycle]


class Bifurcation(Tabular):
    """The equilibria and cycles of a model over a range of one parameter. `model.bifurcation` makes it.

    Attributes:
        parameter: The name of the parameter.
        output: The name of the variable whose values are given.

    Examples:
        >>> model = sf.Model("Fishery", dt=0.25)
        >>> fish = model.stock("fish", 900)
        >>> growth = model.flow("growth", 0.5 * fish * (1 - fish / 1000), target=fish)
        >>> catch = model.flow("catch", model.converter("quota", 80), source=fish)
        >>> model.bifurcation("quota", [120, 150], "fish").points.round().to_dict("records")
        [{'kind': 'fold', 'quota': 125.0, 'fish': 500.0, 'branch': 0}]
    """

    def __init__(self, parameter: str, output: str, findings: Findings) -> None:
        self.parameter, self.output, self._findings = parameter, output, findings

    @property
    def points(self) -> pd.DataFrame:
        """A table of the points at which branches turn, meet or change their stability, with the `kind` of each."""
        import pandas as pd

        marks = sorted(itertools.chain(*self._findings.curves), key=lambda mark: mark.at)
        rows = [(mark.change, mark.at, mark.value, mark.branch) for mark in marks if mark.change]
        return pd.DataFrame(rows, columns=self._headed("kind", None, None, "branch"))

    def to_pandas(self) -> pd.DataFrame:
        """Make a table with a row for each equilibrium and each cycle, at each value of the parameter.

        A cycle has the `low` and `high` of the output in place of its value, and no `branch`.

        Examples:
            >>> model = sf.Model("Ricker", discrete=True)
            >>> fish = model.stock("fish", 0.5)
            >>> change = model.flow("change", fish * sf.exp(model.converter("r", 1) * (1 - fish)) - fish, target=fish)
            >>> table = model.bifurcation("r", [1.9, 2.3], "fish").to_pandas()
            >>> table.query("kind == 'cycle'")[["r", "low", "high"]].round(2).values.tolist()
            [[2.3, 0.41, 1.59]]
        """
        import pandas as pd

        found, gap = self._findings, float("nan")
        rows: list[tuple[Any, ...]] = [
            (at, "equilibrium", stability, value, value, value, branch)
            for branch, at, value, stability, _ in sorted(found.equilibria, key=lambda mark: mark.value)
        ]
        rows += [(at, "cycle", cycle.stability, gap, cycle.low, cycle.high, None) for at, cycle in found.cycles.items()]
        columns = self._headed(None, "kind", "stability", None, "low", "high", "branch")
        return pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=columns).astype({"branch": "Int64"})

    def _headed(self, *columns: str | None) -> list[str]:
        """The parameter and then the output take the gaps. One whose name is taken has its role added."""
        names = [self.parameter, self.output]
        own = iter(
            f"{name} ({role})" if name in (*columns, *names[:at]) else name
            for at, (name, role) in enumerate(zip(names, ("parameter", "output"), strict=True))
        )
        return [column or next(own) for column in columns]

    def plot(
        self,
        *,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log = False,
        observed: Any = None,
    ) -> Figure:
        """Draw stable equilibria as solid lines and unstable ones as dashed lines, with the range of the cycles.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on.
            log: True puts the output on a logarithmic scale. "x", "y" or "xy" names the axes.
            observed: Points to draw with it: `(x, y)`, `{x: y}`, a Series, or a table whose headings name the two.

        Examples:
            >>> model = sf.Model("Lake", dt=0.25)
            >>> water = model.stock("water", 0)
            >>> change = model.flow("change", model.converter("inflow", 10) - water / 4, target=water)
            >>> figure = model.bifurcation("inflow", [10, 20], "water").plot(path="lake.png")
        """
        return plotting.plot(self, path, ax, log, observed=observed)

    @property
    def _heading(self) -> str:
        marks = sorted(itertools.chain(*self._findings.curves), key=lambda mark: mark.at)
        changes = [f"{mark.change} at {mark.at:.6g}" for mark in marks if mark.change]
        found = ", ".join(changes[:6] + ["..."] * (len(changes) > 6)) or "no change of stability"
        return f"{self.output} against {self.parameter}{self._findings.note}: {found}"
