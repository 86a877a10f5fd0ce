"""How the other packages drive a `Simulation` and read `Results` or an `Ensemble`. Users see only those wrappers."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # so that the command line can import this file without NumPy
    from stockflow.simulation.ensembles.data import EnsembleData
    from stockflow.simulation.ensembles.results import Ensemble
    from stockflow.simulation.history import History
    from stockflow.simulation.results import Results
    from stockflow.simulation.run import Run
    from stockflow.simulation.stepping import Simulation


def run_of(simulation: Simulation) -> Run:
    return simulation._run


def simulation_of(run: Run) -> Simulation:
    from stockflow.simulation.stepping import Simulation

    return Simulation._wrapping(run)


def history_of(results: Results) -> History:
    return results._history


def data_of(ensemble: Ensemble) -> EnsembleData:
    return ensemble._data
