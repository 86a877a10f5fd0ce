"""Which plot each kind of result gets."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from stockflow.files import PathLike
from stockflow.plots.runs import plot_results
from stockflow.simulation.results import Results


def plot(subject: object, path: PathLike | None, **options: Any) -> Figure:
    """The kinds are tried from the quickest to import, so that plotting a run loads neither pandas nor SciPy."""
    if isinstance(subject, Results):
        return plot_results(subject, path, **options)

    from stockflow.plots.ensembles import plot_ensemble
    from stockflow.simulation.ensembles.results import Ensemble

    if isinstance(subject, Ensemble):
        return plot_ensemble(subject, path, **options)

    from stockflow.analysis.feedback.loops import Loops
    from stockflow.plots.loops import plot_loops

    if isinstance(subject, Loops):
        return plot_loops(subject, path, **options)

    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.sensitivity.elasticities import Elasticities
    from stockflow.analysis.sensitivity.sobol import SobolIndices
    from stockflow.plots.fits import plot_fit
    from stockflow.plots.sensitivity import plot_sobol, plot_tornado

    match subject:
        case Fit():
            return plot_fit(subject, path)
        case Elasticities():
            return plot_tornado(subject, path)
        case SobolIndices():
            return plot_sobol(subject, path)
    raise TypeError(f"there is no plot of {type(subject).__name__}")
