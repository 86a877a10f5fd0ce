"""One of several sets of observations that a fit explains together."""

from __future__ import annotations

import copy
import os
from pathlib import Path
from typing import Any, Unpack

from stockflow.analysis.fitting.records import Renamed
from stockflow.errors import StockflowError
from stockflow.simulation.options import RunOptions
from stockflow.simulation.overrides import Overrides


class Experiment:
    """Observations, with the settings under which they were made. `model.fit` takes a list of these.

    Args:
        observed: The observations, in any form that `model.fit` takes.
        overrides: What was different in this experiment. A fitted parameter that is set here is not fitted here.
        name: By default, the name of the file of observations, or else the experiment's number, from 1.
        sigma: The measurement errors of these observations, as in `model.fit`.
        **options: The options of `run` that are its own, such as `start` and `stop`.

    Examples:
        >>> town = sf.Experiment({"infected": {10: 45, 20: 140}}, {"contact rate": 0.3}, name="town")
        >>> city = sf.Experiment({"infected": {10: 250, 20: 290}}, {"contact rate": 0.5}, name="city")
        >>> sf.load("epidemic").fit("duration", [town, city]).converged
        True
    """

    def __init__(
        self,
        observed: Any,
        overrides: Overrides | None = None,
        *,
        name: str | None = None,
        sigma: Overrides | None = None,
        **options: Unpack[RunOptions],
    ) -> None:
        for option in options.keys() - RunOptions.__annotations__.keys():
            raise StockflowError(f'an experiment has no option "{option}". Set a variable with {{"{option}": ...}}')
        self.observed, self.overrides, self.sigma, self.options = observed, overrides, sigma, options
        self.name = None if name is None else str(name)

    def __repr__(self) -> str:
        return f"<Experiment{f' {self.name!r}' if self.name else ''} with overrides {self.overrides or {}!r:.200}>"


def experiments_in(observed: Any) -> list[Experiment]:
    """Each with a name. Plain observations are one experiment that has none."""
    given, columns = observed if isinstance(observed, Renamed) else (observed, None)
    given = [given] if isinstance(given, Experiment) else given
    if not (isinstance(given, list | tuple) and any(isinstance(each, Experiment) for each in given)):
        return [Experiment(observed)]
    if not all(isinstance(each, Experiment) for each in given):
        raise StockflowError("in a list of experiments, each must be sf.Experiment(observed, overrides)")
    found = [copy.copy(experiment) for experiment in given]
    stems = [Path(each.observed).stem if isinstance(each.observed, str | os.PathLike) else "" for each in found]
    for number, (experiment, stem) in enumerate(zip(found, stems, strict=True), 1):
        experiment.name = experiment.name or (stems.count(stem) == 1 and stem) or str(number)
        experiment.observed = experiment.observed if columns is None else Renamed(experiment.observed, columns)
        if experiment.name in (earlier.name for earlier in found[: number - 1]):
            raise StockflowError(f'two experiments are named "{experiment.name}"')
    return found
