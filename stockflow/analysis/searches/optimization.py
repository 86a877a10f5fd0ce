"""Finding the parameters that give the best payoff."""

from __future__ import annotations

import numpy as np

from stockflow.analysis.gradients.slopes import slopes_of_measures
from stockflow.analysis.searches.global_search import global_search, is_global
from stockflow.analysis.searches.local_search import local_search
from stockflow.analysis.searches.objectives import Payoff
from stockflow.analysis.searches.search_space import SearchSpace
from stockflow.analysis.searches.solution import Solution, finished, obstacle_notes, stop_notes
from stockflow.analysis.trials.evaluation import Measure, Parameters, TrialOptions, Trials
from stockflow.errors import StockflowError, warn
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.overrides import Overrides
from stockflow.structure.blueprint import Blueprint


def optimize(
    model: Blueprint,
    parameters: Parameters,
    maximize: Measure | None,
    minimize: Measure | None,
    time: float | None,
    scope: str,
    guess: Overrides | None,
    replicates: int,
    iterations: int | None,
    options: TrialOptions,
) -> Solution:
    payoffs = [payoff for payoff in (maximize, minimize) if payoff is not None]
    if len(payoffs) != 1:
        raise StockflowError("give one payoff, as either maximize or minimize")
    search = SearchSpace(trials := Trials(model, options, payoffs), parameters, guess, iterations)
    measure = trials.measure_function(search.names, payoffs, time, positive_whole("replicates", replicates))
    sign = 1 if maximize is None else -1
    slopes = slopes_of_measures(trials, search.names, payoffs, time, search.start) if replicates == 1 else None
    objective = Payoff(
        lambda points: sign * measure(points), trials.precision, slopes and (lambda at: sign * slopes(at))
    )
    globally = is_global(scope)
    start, has_agreed = global_search(search, objective, tolerance=1e-6, floor=1e-12) if globally else (None, True)
    start = start if globally else search.defined_start(objective)
    if start is None or not np.isfinite(objective.at(start)).all():
        where = "anywhere that was tried" if globally else "at the starting values"
        raise StockflowError(f"{trials.label}: {trials.title(payoffs[0], time)} is not finite {where}")
    found = local_search(search, objective, start)
    converged, notes = False, obstacle_notes(search, found, "the payoff does")
    if found.status == "diverged":
        verdict = "the search did not converge: the payoff improves without limit. Give the parameters bounds"
    elif search.caveat:
        verdict = f"the search did not converge: {search.caveat}"
    elif found.status == "unfinished" or not has_agreed:
        verdict = "the search did not converge within its iterations"
    elif found.neighbourhood.is_constant and found.values == objective.at(search.start):
        verdict, notes = "the search did not converge: the payoff was the same wherever it was tried", []
    else:
        converged, verdict = True, "the search converged"
    message = "; ".join([verdict, *found.step_notes(), *notes, *stop_notes(search, found.point)])
    solution = Solution(search, found.point, payoffs, time, sign * found.values, converged, message)
    if converged and found.beyond is not None and trials.stop_at(search.named(found.beyond)):
        warn(f"{trials.label}: {message}")
    return finished(search, solution)
