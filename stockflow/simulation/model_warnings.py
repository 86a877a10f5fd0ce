"""The warnings that a run would give about its model, for `model.check()` and for ensembles."""

from __future__ import annotations

import warnings
from contextlib import suppress

from stockflow.errors import Finding, StockflowError, StockflowWarning
from stockflow.simulation.compiled import compile_for
from stockflow.simulation.options import RunOptions
from stockflow.simulation.overrides import Overrides
from stockflow.simulation.run import Run
from stockflow.simulation.runtime_checks import Findings
from stockflow.simulation.series_coverage import missed_series
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

_MOST_CELLS = 20_000_000  # a longer run is checked only that far, so that a check stays quick


def warnings_of(model: Blueprint) -> list[Finding]:
    """For the model as written. Raises what compiling it raises."""
    compiled = compile_for(model, model.method, "native", [])
    found = trial_findings(model, None, {"seed": 0}) if compiled.network.checks else {}
    return [
        *compiled.network.cautions,
        *found.values(),
        *missed_series(model, compiled, internal.settings(model).specs),
    ]


def trial_findings(model: Blueprint, overrides: Overrides | None, options: RunOptions, *, run: bool = True) -> Findings:
    """What the runtime checks find at the start, and with `run` later too. A run that fails gives those so far."""
    with suppress(StockflowError), warnings.catch_warnings(action="ignore", category=StockflowWarning):
        trial = Run(model, overrides, options, quiet=True)
        if run and trial.compiled.checks.varying:
            with suppress(StockflowError):
                trial.advance(_MOST_CELLS // len(trial.state) + 1)
            trial.check_rows()
        return trial.findings
    return {}
