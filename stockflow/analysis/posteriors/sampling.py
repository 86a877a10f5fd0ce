"""From the arguments of `model.sample` to its posterior."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any, get_args

import numpy as np
from scipy import stats

from stockflow.analysis.fitting.interpolation import across_event
from stockflow.analysis.fitting.likelihoods import Likelihoods
from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.posteriors.density import Density
from stockflow.analysis.posteriors.packages import package
from stockflow.analysis.posteriors.posterior import Posterior
from stockflow.analysis.posteriors.priors import Prior, support_of
from stockflow.analysis.posteriors.processes import run_chains
from stockflow.analysis.posteriors.samplers import Chains, Sampler
from stockflow.analysis.posteriors.starts import modes_of
from stockflow.analysis.progress import progress_bar
from stockflow.analysis.trials.evaluation import TrialOptions, Trials, limits_of
from stockflow.analysis.trials.parameters import network_under
from stockflow.errors import StockflowError, warn
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import full_name, positive_whole
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.simulation.ensembles.running import reporter
from stockflow.simulation.ensembles.scheduling import cores
from stockflow.simulation.overrides import Overrides, locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable

_SEARCHING = 0.05  # the share of the progress bar that finding the starts gets
_FEWEST_DRAWS = 10
_USUAL_NOISE = {  # for a noise parameter that is given no prior: from the size of the observations, or else fixed
    "dispersion": stats.lognorm(2, scale=5),
    "df": stats.gamma(2, scale=10),
}


def sample(
    model: Blueprint,
    priors: Mapping[Any, Any],
    observed: Any,
    likelihood: Likelihoods,
    options: TrialOptions,
    *,
    draws: int,
    chains: int,
    tune: int,
    sampler: Sampler | None,
    target_accept: float | None,
    sigma: Overrides | None,
    guess: Overrides | None,
    separate: Iterable[Any] | None,
) -> Posterior:
    label, chains = internal.label(model), positive_whole("chains", chains)
    _check(label, draws, tune, sampler, target_accept, options)
    processes = cores() if (threads := options.get("threads")) is None else positive_whole("threads", threads)
    seed, given = Trials(model, options).settings.seed, _distributions(model, priors)
    ranges = {
        key: (None, None) if _variable(model, key) is None else support_of(label, full_name(model, key), distribution)
        for key, distribution in given.items()
    }
    problem = Problem.of(
        model, ranges, observed, likelihood, options | {"seed": seed, "threads": 1, "progress": None},
        sigma=sigma, guess=guess, separate=separate,
    )  # fmt: skip
    require_memory(32 * chains * draws * len(problem.names), f"{label}: {chains:,} chains of {draws:,} draws")
    chosen = problem.by_parameter(given)
    assumed = [name for name, distribution in chosen.items() if distribution is None]
    density = Density(problem.detached(), [_prior(problem, at, own) for at, own in enumerate(chosen.values())])
    sampler = _sampler_for(problem, sampler, target_accept)
    _warn_if_random(problem)

    own_progress = options.get("progress")
    with progress_bar(model.name) if own_progress is None else nullcontext(reporter(own_progress)) as progress:
        modes = modes_of(density, np.random.default_rng([seed, 0]), lambda done: progress(_SEARCHING * done))
        task = Chains(density, modes, sampler, int(draws), int(tune), target_accept or 0.8, seed)
        made = run_chains(label, task, chains, processes, lambda done: progress(1 - (1 - _SEARCHING) * (1 - done)))
    posterior = Posterior(density, made, sampler, seed, assumed)
    _warn_of_bounds(problem, np.vstack([chain.values for chain in made]))
    likeliest = density.values(modes[0].position[None])[0]
    for note in filter(None, [problem.study.search.caveat, *(across_event(p, likeliest) for p in problem.study.parts)]):
        warn(f"{label}: {note}")
    if posterior.message:
        warn(f"{label}: {posterior.message}")
    return posterior


def _check(label: str, draws: int, tune: int, sampler: Any, target_accept: Any, options: TrialOptions) -> None:
    for name, count in (("draws", draws), ("tune", tune)):
        if positive_whole(name, count) < _FEWEST_DRAWS:
            raise StockflowError(f"{name} must be at least {_FEWEST_DRAWS}, not {count}")
    if sampler is not None and sampler not in get_args(Sampler):
        raise StockflowError(f'unknown sampler "{sampler!s:.60}". Choose "nuts" or "emcee"')
    if not (target_accept is None or (isinstance(target_accept, numbers.Real) and 0 < float(target_accept) < 1)):
        raise StockflowError(f"target_accept must be between 0 and 1, not {target_accept!r}")
    if options.get("executor") is not None:
        raise StockflowError(f'{label}: chains run on this machine, so sample takes "threads" and no "executor"')
    package("arviz")


def _variable(model: Blueprint, key: Any) -> Variable | None:
    try:
        return locate(model, key)[0]
    except StockflowError:
        return None


def _distributions(model: Blueprint, priors: Any) -> dict[Any, Any]:
    """A range stands for a uniform distribution."""
    label = internal.label(model)
    if not (
        hasattr(priors, "items") and len(priors) and all(isinstance(key, str | Variable) for key, _ in priors.items())
    ):
        example = '{"contact rate": scipy.stats.lognorm(0.5, scale=0.3)}'
        raise StockflowError(f"{label}: priors must be a dict such as {example}, not {priors!r:.80}")
    found = dict(priors.items())
    for key, given in found.items():
        if isinstance(given, tuple | list):
            variable = _variable(model, key)
            low, high = limits_of(
                label, str(key), given if variable is None else internal.in_own_units(variable, given)
            )
            if not np.isfinite(high - low):
                raise StockflowError(f'{label}: the prior of "{key}" is a range with no end. Give a distribution')
            found[key] = stats.uniform(low, high - low)
    return found


def _prior(problem: Problem, place: int, distribution: Any) -> Prior:
    name, noise = problem.names[place], place - problem.count
    if noise < 0:
        if distribution is None:
            raise StockflowError(f'{problem.label}: "{name}" has no prior')
        return Prior(problem.label, name, distribution, (-np.inf, np.inf))
    if distribution is None:
        # A sigma is likely to be less than the scatter of its observations about their mean.
        level = np.empty(len(problem.study.values))
        for span in problem.study.spans:
            level[span] = problem.study.values[span].mean()
        scatter = problem.rough_noise(level)[noise]
        distribution = _USUAL_NOISE.get(problem.scatter.kinds[noise], stats.halfcauchy(scale=scatter))
    return Prior(problem.label, name, distribution, (0, np.inf))


def _sampler_for(problem: Problem, asked: Sampler | None, target_accept: float | None) -> Sampler:
    sampler = asked or ("emcee" if problem.obstacles else "nuts")
    if sampler == "emcee" and target_accept is not None:
        why = "".join(
            f', which is used as "{name}" has no exact slope' for name in list(problem.obstacles)[: not asked]
        )
        raise StockflowError(f"{problem.label}: target_accept is for NUTS, and does not go with emcee{why}")
    package("nutpie" if sampler == "nuts" else "emcee")
    return sampler


def _warn_if_random(problem: Problem) -> None:
    if any(network_under(part.trials, {}).is_random for part in problem.study.parts):
        warn(
            f"{problem.label}: the model is random, and every run of the sampler has the same draws. The posterior "
            "holds only for this seed, and is too narrow. Override the random variables with their means"
        )


def _warn_of_bounds(problem: Problem, draws: State) -> None:
    """A prior replaces a variable's own bounds, which its author may have expected to hold."""
    for part in problem.study.parts:
        for name, place in zip(part.names, part.places, strict=True):
            low, high = locate(part.trials.model, name)[0].bounds or (-np.inf, np.inf)
            if (share := ((draws[:, place] < low) | (draws[:, place] > high)).mean()) > 0.01:
                cause = f'{share:.0%} of the draws of "{problem.names[place]}" lie outside its bounds'
                warn(
                    f"{problem.label}: {cause}, {low:g} to {high:g}. To keep them inside, give a prior that ends there"
                )
                return
