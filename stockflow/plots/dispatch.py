"""Which plot each kind of result gets."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

from matplotlib.figure import Figure

from stockflow.analysis.feedback.loops import Loops
from stockflow.analysis.fitting.fit import Fit
from stockflow.analysis.sensitivity.elasticities import Elasticities
from stockflow.analysis.sensitivity.sobol import SobolIndices
from stockflow.files import PathLike
from stockflow.plots.ensembles import plot_ensemble
from stockflow.plots.experiments import plot_fit, plot_sobol, plot_tornado
from stockflow.plots.loops import plot_loops
from stockflow.plots.runs import plot_results
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.results import Results


@singledispatch
def plot(subject: object, path: PathLike | None, **options: Any) -> Figure:
    raise TypeError(f"there is no plot of {type(subject).__name__}")


plot.register(Results, plot_results)
plot.register(Ensemble, plot_ensemble)
plot.register(Elasticities, plot_tornado)
plot.register(SobolIndices, plot_sobol)
plot.register(Fit, plot_fit)
plot.register(Loops, plot_loops)
