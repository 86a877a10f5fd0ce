"""The result of a goal seek or an optimisation, and the parts of its message."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from stockflow.analysis.display import Tabular
from stockflow.analysis.searches.local_search import SearchResult
from stockflow.analysis.searches.search_space import SearchSpace, listed
from stockflow.analysis.trials.evaluation import Measure, is_key
from stockflow.errors import warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import full_name
from stockflow.simulation.results import Results
from stockflow.structure import plotting

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Solution(Tabular):
    """The parameters that `model.goal_seek` or `model.optimize` found.

    It keeps its own copy of the model, so later edits do not change it.

    Attributes:
        parameters: The values by name, which `model.run` takes as overrides.
        values: The value reached for each target in order, or the payoff alone.
        converged: Whether the targets were met, or the payoff is at a local optimum.
        message: How the search ended, with anything that held it back.

    Examples:
        >>> solution = sf.load("epidemic").goal_seek("contact rate", {"recovered": 500})
        >>> solution.message, round(solution.value)
        ('the targets are met', 500)
    """

    def __init__(
        self,
        search: SearchSpace,
        point: State,
        measures: Sequence[Measure],
        time: float | None,
        values: State,
        converged: bool,
        message: str,
    ) -> None:
        self.parameters = search.named(point)
        self.values: tuple[float, ...] = tuple(values.tolist())
        self.converged, self.message = converged, message
        trials = search.trials
        self._titles = [trials.title(measure, time) for measure in measures]
        self._outputs = [full_name(trials.model, key) for key in filter(is_key, measures)]
        self._trials = trials.detached()

    @property
    def value(self) -> float:
        """The payoff, or the value reached for the first target."""
        return self.values[0]

    def run(self) -> Results:
        """Run the model with these parameters and the other settings of the search.

        Examples:
            >>> solution = sf.load("epidemic").goal_seek("contact rate", {"recovered": 500})
            >>> round(float(solution.run()["recovered"][-1]))
            500
        """
        return self._trials.simulation(self.parameters).run()

    def to_pandas(self) -> pd.DataFrame:
        """Make a table of each parameter's value.

        Examples:
            >>> solution = sf.load("epidemic").goal_seek("contact rate", {"recovered": 500})
            >>> list(solution.to_pandas().index)
            ['contact rate']
        """
        import pandas as pd

        return pd.DataFrame({"value": self.parameters}).rename_axis("parameter")

    def plot(
        self,
        *,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log = False,
        observed: Any = None,
    ) -> Figure:
        """Draw the targets or the payoff against time, in the run with these parameters.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on, or a list with one for each panel.
            log: True puts the values on a logarithmic scale. "x", "y" or "xy" names the axes.
            observed: Observations to draw as points, in any form that `model.fit` takes.

        Examples:
            >>> solution = sf.load("epidemic").goal_seek("contact rate", {"recovered": 500})
            >>> figure = solution.plot(path="solution.png")
        """
        return self.run().plot(*self._outputs, path=path, ax=ax, log=log, observed=observed)

    @property
    def _heading(self) -> str:
        outcome = ", ".join(f"{title} is {value:.6g}" for title, value in zip(self._titles, self.values, strict=True))
        return f"{self.message}; {outcome}" if self.converged else self.message


def obstacle_notes(search: SearchSpace, found: SearchResult, subject: str) -> list[str]:
    """What kept a search from going further."""
    notes = []
    if at_bounds := found.neighbourhood.at_bounds():
        notes.append(f"it left {listed(at_bounds)} at a bound")
    if found.flat:
        notes.append(f"over a wide range from here, {subject} not depend on {listed(found.flat)}")
    if found.beyond is not None:
        notes.append(f"it is held back by {found.obstacle()}")
    return notes


def stop_notes(search: SearchSpace, point: State) -> list[str]:
    stop = search.trials.stop_at(search.named(point))
    return [] if stop is None else [f'the stop condition "{stop[0]}" ends this run at {stop[1]}']


def finished(search: SearchSpace, solution: Solution) -> Solution:
    search.finish()
    if not solution.converged:
        warn(f"{search.trials.label}: {solution.message}")
    return solution
