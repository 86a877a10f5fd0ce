"""One-at-a-time sensitivity."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.sensitivity.moves import Move, lowered_and_raised
from stockflow.analysis.sensitivity.replicates import elasticity_errors, mean_title, warn_of_noise
from stockflow.analysis.trials.evaluation import (
    Measure,
    Stop,
    TrialOptions,
    Trials,
    by_element,
    early_stops_note,
)
from stockflow.analysis.trials.parameters import changing, constants, given_values
from stockflow.errors import StockflowError, UnknownNameError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.catalog import Catalog, Key
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import locate
from stockflow.structure import plotting
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Elasticities(Tabular):
    """How much an output responds to each parameter near its present value. `model.sensitivity` makes it.

    `result[name]` is the relative change in the output over the relative change in that parameter: at 0.6, a rise of
    1% in the parameter raises the output by 0.6%. Iterating gives the names of the parameters.

    Attributes:
        output: What was measured, in words, such as "final recovered".
        base: The output with no parameter moved.
        change: The fraction by which each parameter was lowered and raised.

    Examples:
        >>> result = sf.load("epidemic").sensitivity("recovery", ["duration"], time=0)
        >>> round(result["duration"], 2)
        -1.0
    """

    def __init__(
        self,
        catalog: Catalog,
        output: str,
        change: float,
        values: dict[str, float],
        moves: dict[str, Move],
        outputs: State,
        note: str,
        errors: State | None = None,
    ) -> None:
        self.output, self.change, self.base = output, change, float(outputs[0])
        self._catalog, self._values, self._note = catalog, values, note
        self._moves, self._errors = moves, errors
        self._lowered, self._raised = outputs[1:].reshape(2, -1)
        self._spans = np.array([moves[name].span for name in values])
        with np.errstate(all="ignore"):
            exact = np.array([moves[name].slope for name in values], float)
            slopes = np.where(np.isnan(exact), (self._raised - self._lowered) / self._spans, exact) / (
                self.base or np.nan
            )
        self._elasticities = dict(zip(values, (slopes + 0.0).tolist(), strict=True))

    def __getitem__(self, parameter: Key) -> float:
        if (name := self._catalog.find(parameter).name) not in self._elasticities:
            raise UnknownNameError(f'"{name}" was not varied')
        return self._elasticities[name]  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[str]:
        return iter(self._elasticities)

    def to_pandas(self) -> pd.DataFrame:
        """Make a table with a row for each parameter, strongest first.

        Its columns are the parameter's value, the output with it lowered and raised, and the elasticity. With
        `replicates`, the last column is the standard error of the elasticity.

        Examples:
            >>> list(sf.load("epidemic").sensitivity("recovered").to_pandas())
            ['value', 'lowered', 'raised', 'elasticity']
        """
        import pandas as pd

        table = pd.DataFrame({"value": self._values}).rename_axis("parameter")
        table = table.assign(lowered=self._lowered, raised=self._raised, elasticity=list(self._elasticities.values()))
        if self._errors is not None:
            table["standard error"] = self._errors
        swings = abs(self._raised - self._lowered) / self._spans
        return table.iloc[np.argsort(-np.where(np.isnan(swings), np.inf, swings), kind="stable")]

    def plot(self, *, path: PathLike | None = None, ax: plotting.Panels = None, log: bool = False) -> Figure:
        """Draw a tornado chart of how far the 20 strongest parameters move the output.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on.
            log: Whether the bars lie along a logarithmic axis.

        Examples:
            >>> figure = sf.load("epidemic").sensitivity("recovered").plot(path="tornado.png")
        """
        return plotting.plot(self, path, ax, log)

    @property
    def _heading(self) -> str:
        stepped = [f'"{name}" by {move.steps}' for name, move in self._moves.items() if move.steps]
        steps = f", but {', '.join(stepped[:4])}" if stepped else ""
        steps += f" and {len(stepped) - 4} more likewise" if stepped[4:] else ""
        return f"{self.output} is {self.base:.6g}; each parameter is moved by {100 * self.change:g}%{steps}{self._note}"


def elasticities(
    model: Blueprint,
    output: Measure,
    parameters: Iterable[Key] | None,
    change: float,
    time: float | None,
    replicates: int,
    options: TrialOptions,
) -> Elasticities:
    if not (isinstance(change, float | numbers.Real) and 0 < change <= 1):
        raise StockflowError(f"change must be a fraction above 0 and at most 1, such as 0.05, not {change!r}")
    if isinstance(parameters, Mapping) and any(spread is not None for spread in parameters.values()):
        raise StockflowError("elasticities take a list of names. For ranges or distributions, use model.sobol")
    trials, replicates = Trials(model, options, [output]), positive_whole("replicates", replicates)
    names = list(by_element(model, constants(trials) if parameters is None else parameters))
    simulation = trials.simulation()
    values = given_values(simulation, names)
    if parameters is None:  # a relative change leaves 0 and infinity as they are
        values = {name: value for name, value in values.items() if value and np.isfinite(value)} or values
    for name in changing(trials, values):  # to hold it at its first value would be to study another model
        kind = locate(model, name)[0].kind
        raise StockflowError(f'{trials.label}: {kind} "{name}" is not a constant or an initial value')
    stops: list[Stop] = []
    moves, each = lowered_and_raised(trials, output, time, values, change, stops, replicates)
    outputs, errors = each.mean(axis=1), elasticity_errors(each, [moves[name].span for name in values])
    note = early_stops_note(stops) if time is None else ""
    title = mean_title(trials.title(output, time), replicates)
    result = Elasticities(run_of(simulation).compiled.catalog, title, change, values, moves, outputs, note, errors)
    if not np.isfinite(outputs[0]):
        cause = "is not finite, or the run stops before that time"
        advice = "" if time is None else ". To count runs that stop early, end the run at that time with stop="
        raise StockflowError(f"{trials.label}: {result.output} {cause}{advice}")
    if not outputs[0] or not np.isfinite(outputs).all():
        cause = "is not finite in some runs" if outputs[0] else "is 0"
        warn(f"{trials.label}: {result.output} {cause}, so elasticities are NaN")
    elif errors is not None:
        warn_of_noise(trials.label, [result[name] for name in values], errors, each)
    elif note and None in stops:
        warn(f"{trials.label}{note.replace(';', ':', 1)}, so their outputs are read at different times. Give a time")
    return result
