"""What plots and commands read of a result, beyond what users see. Importing it loads no NumPy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Mapping

    import pandas as pd

    from stockflow.analysis.display import Tabular
    from stockflow.analysis.equilibria.bifurcation import Bifurcation, Findings
    from stockflow.analysis.feedback.loops import Loop, Loops
    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.fitting.series import Series
    from stockflow.analysis.posteriors.posterior import Posterior
    from stockflow.analysis.posteriors.predictions import Predictions
    from stockflow.analysis.posteriors.priors import Prior
    from stockflow.analysis.sensitivity.elasticities import Elasticities
    from stockflow.analysis.sensitivity.moves import Move
    from stockflow.data.clock import Clock
    from stockflow.program.layout import State


def heading(result: Tabular) -> str:
    """The line that is printed above the result's table."""
    return result._heading


def fitted_series(fit: Fit) -> list[tuple[str, Series, slice]]:
    """Each series, between the name of its experiment and its rows among the residuals."""
    return [(part.name, series, span) for part, series, span in fit._estimate.study.each_series()]


def table(result: Tabular) -> pd.DataFrame:
    """The table that is printed."""
    return result._table()


def predictions(posterior: Posterior, prior: bool) -> Predictions:
    return posterior._predictions(prior)


def with_draws_as_table(parameters: Any, members: int | None) -> Any:
    """A posterior becomes a table of so many draws. It is told by its method, as importing its class loads SciPy."""
    return parameters._draws_for(members) if hasattr(type(parameters), "_draws_for") else parameters


def chains(posterior: Posterior) -> tuple[list[Prior], State]:
    """The priors, and the draws by chain, draw and parameter."""
    return posterior._density.priors, posterior._draws


def moves(result: Elasticities) -> Mapping[str, Move]:
    """How far each parameter was lowered and raised."""
    return result._moves


def findings(result: Bifurcation) -> Findings:
    return result._findings


def model_name(loops: Loops) -> str:
    return loops._title


def clock(loops: Loops) -> Clock:
    return loops._clock


def loops_in(loops: Loops, partition: int) -> list[Loop]:
    """The loops of one partition, strongest first. A number that names no partition is the user's error."""
    return loops._members_of(partition)


def peak(loops: Loops, loop: Loop) -> tuple[float, float]:
    """The greatest size of a loop's score, and its time, which is NaN if the loop never acts."""
    return loops._peak(loop)
