"""System dynamics in Python. The names in `__all__` are the public interface; submodules are internal."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from stockflow.errors import Finding, StockflowError, StockflowWarning
from stockflow.loading import bundled_models, load
from stockflow.model import Model
from stockflow.structure import plotting as _plotting
from stockflow.structure.ageing import ageing_chain
from stockflow.structure.calendar_functions import DAY_OF_YEAR, MONTH, YEAR, date
from stockflow.structure.core import Dimension, Expression
from stockflow.structure.functions import (
    DT,
    STARTTIME,
    STOPTIME,
    TIME,
    binomial,
    builtin,
    ceil,
    clip,
    cos,
    delay,
    exp,
    exponential,
    floor,
    function,
    history,
    initial,
    log,
    log10,
    lognormal,
    maximum,
    minimum,
    normal,
    poisson,
    previous,
    pulse,
    ramp,
    safe_divide,
    sign,
    sin,
    smooth,
    sqrt,
    step,
    tan,
    trend,
    uniform,
    where,
)
from stockflow.structure.graphical import GraphicalFunction
from stockflow.structure.modules import Converter, Conveyor, Event, Flow, Module, Oven, Queue, Stock, Variable
from stockflow.structure.searches import argmax, argmin, root
from stockflow.structure.series import time_series

if _TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockflow.analysis.equilibria.bifurcation import Bifurcation
    from stockflow.analysis.equilibria.equilibrium import Equilibrium
    from stockflow.analysis.equilibria.linearization import Linearization
    from stockflow.analysis.equilibria.projection import Projection
    from stockflow.analysis.feedback.loops import Loop, Loops, Partition
    from stockflow.analysis.fitting.experiments import Experiment
    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.fitting.likelihoods import Likelihood
    from stockflow.analysis.fitting.profiles import Profile
    from stockflow.analysis.gradients.gradient import Gradient
    from stockflow.analysis.posteriors.posterior import Posterior
    from stockflow.analysis.searches.solution import Solution
    from stockflow.analysis.sensitivity.elasticities import Elasticities
    from stockflow.analysis.sensitivity.sobol import SobolIndices
    from stockflow.diagram.picture import Diagram
    from stockflow.files import PathLike
    from stockflow.notebook.explorer import Explorer
    from stockflow.papers import Comparison, Reproduction, bundled_papers, reproduce
    from stockflow.simulation.ensembles.results import Ensemble
    from stockflow.simulation.results import Results
    from stockflow.simulation.stepping import Simulation

__version__ = "0.1.0"
__all__ = [
    "DAY_OF_YEAR",
    "DT",
    "MONTH",
    "STARTTIME",
    "STOPTIME",
    "TIME",
    "YEAR",
    "Bifurcation",
    "Comparison",
    "Converter",
    "Conveyor",
    "Diagram",
    "Dimension",
    "Elasticities",
    "Ensemble",
    "Equilibrium",
    "Event",
    "Experiment",
    "Explorer",
    "Expression",
    "Finding",
    "Fit",
    "Flow",
    "Gradient",
    "GraphicalFunction",
    "Likelihood",
    "Linearization",
    "Loop",
    "Loops",
    "Model",
    "Module",
    "Oven",
    "Partition",
    "Posterior",
    "Profile",
    "Projection",
    "Queue",
    "Reproduction",
    "Results",
    "Simulation",
    "SobolIndices",
    "Solution",
    "Stock",
    "StockflowError",
    "StockflowWarning",
    "Variable",
    "ageing_chain",
    "argmax",
    "argmin",
    "binomial",
    "builtin",
    "bundled_models",
    "bundled_papers",
    "ceil",
    "clip",
    "cos",
    "date",
    "delay",
    "exp",
    "exponential",
    "floor",
    "function",
    "history",
    "initial",
    "load",
    "log",
    "log10",
    "lognormal",
    "maximum",
    "minimum",
    "normal",
    "poisson",
    "previous",
    "pulse",
    "ramp",
    "reproduce",
    "root",
    "safe_divide",
    "sign",
    "sin",
    "smooth",
    "sqrt",
    "step",
    "tan",
    "time_series",
    "trend",
    "uniform",
    "where",
]

# These need NumPy and more, so they load on first use and the command starts quickly.
_DEFERRED = {
    "Bifurcation": "analysis.equilibria.bifurcation",
    "Comparison": "papers",
    "Diagram": "diagram.picture",
    "Elasticities": "analysis.sensitivity.elasticities",
    "Gradient": "analysis.gradients.gradient",
    "Ensemble": "simulation.ensembles.results",
    "Equilibrium": "analysis.equilibria.equilibrium",
    "Experiment": "analysis.fitting.experiments",
    "Explorer": "notebook.explorer",
    "Fit": "analysis.fitting.fit",
    "Likelihood": "analysis.fitting.likelihoods",
    "Linearization": "analysis.equilibria.linearization",
    "Loop": "analysis.feedback.loops",
    "Loops": "analysis.feedback.loops",
    "Partition": "analysis.feedback.loops",
    "Profile": "analysis.fitting.profiles",
    "Posterior": "analysis.posteriors.posterior",
    "Projection": "analysis.equilibria.projection",
    "Reproduction": "papers",
    "Results": "simulation.results",
    "Simulation": "simulation.stepping",
    "SobolIndices": "analysis.sensitivity.sobol",
    "Solution": "analysis.searches.solution",
    "bundled_papers": "papers",
    "reproduce": "papers",
}


def _plot(subject: object, path: "PathLike | None", **options: object) -> "Figure":
    """What every result's `plot` method calls. The plots, and matplotlib, load on first use."""
    from stockflow.plots.dispatch import plot

    return plot(subject, path, **options)


_plotting.install(_plot)

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _DEFERRED:
            raise AttributeError(f"module 'stockflow' has no attribute {name!r}")
        return getattr(_import_module(f"stockflow.{_DEFERRED[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
