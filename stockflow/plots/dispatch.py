"""Which plot each kind of subject gets."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from stockflow.files import PathLike
from stockflow.plots.curves import plot_graph, plot_variable
from stockflow.plots.page import Page
from stockflow.plots.runs import plot_results
from stockflow.simulation.results import Results
from stockflow.structure.graphical import GraphicalFunction
from stockflow.structure.modules import Variable


def plot(subject: object, path: PathLike | None, **options: Any) -> Figure:
    """The kinds are tried from the quickest to import, so that plotting a run loads neither pandas nor SciPy."""
    page = Page(path, options.pop("ax"), options.pop("log"))
    match subject:
        case Results():
            return plot_results(subject, page, **options)
        case Variable():
            return plot_variable(subject, page, **options)
        case GraphicalFunction():
            return plot_graph(subject, page, **options)

    from stockflow.plots.ensembles import plot_ensemble
    from stockflow.simulation.ensembles.results import Ensemble

    if isinstance(subject, Ensemble):
        return plot_ensemble(subject, page, **options)

    from stockflow.analysis.feedback.loops import Loops
    from stockflow.plots.loops import plot_loops

    if isinstance(subject, Loops):
        return plot_loops(subject, page, **options)

    from stockflow.analysis.equilibria.bifurcation import Bifurcation
    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.fitting.profiles import Profile
    from stockflow.analysis.posteriors.posterior import Posterior
    from stockflow.analysis.sensitivity.elasticities import Elasticities
    from stockflow.analysis.sensitivity.sobol import SobolIndices
    from stockflow.plots.bifurcations import plot_bifurcation
    from stockflow.plots.fits import plot_fit, plot_profile
    from stockflow.plots.posteriors import plot_posterior
    from stockflow.plots.sensitivity import plot_sobol, plot_tornado

    match subject:
        case Bifurcation():
            return plot_bifurcation(subject, page, **options)
        case Fit():
            return plot_fit(subject, page, **options)
        case Profile():
            return plot_profile(subject, page)
        case Posterior():
            return plot_posterior(subject, page, **options)
        case Elasticities():
            return plot_tornado(subject, page)
        case SobolIndices():
            return plot_sobol(subject, page)
    raise TypeError(f"there is no plot of {type(subject).__name__}")
