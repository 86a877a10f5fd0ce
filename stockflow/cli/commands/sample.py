from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from stockflow.analysis import internal as analysis
from stockflow.cli.arguments import Setup, assigned, assignments
from stockflow.cli.experiments import DISTRIBUTIONS, ThreadsOption, bounds_in, distribution_in, report
from stockflow.cli.observations import LikelihoodOption, SeparateOption, SetInOption, experiments_in, likelihoods_in
from stockflow.cli.output import LogOption, OutOption, Output, PlotOption
from stockflow.errors import StockflowError
from stockflow.names import canonical

_USAGE = f"NAME=LOW:HIGH or NAME= one of {DISTRIBUTIONS}"


def command(
    setup: Setup,
    observed: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="Times, then a column for each variable. Repeat it for each experiment."),
    ],
    prior: Annotated[list[str], typer.Option(metavar="NAME=PRIOR", help=f"{_USAGE}. Repeatable.")],
    likelihood: LikelihoodOption = None,
    set_in: SetInOption = None,
    separate: SeparateOption = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many to keep from each chain.")] = 1000,
    chains: Annotated[int, typer.Option(metavar="N", help="How many independent chains to run.")] = 4,
    tune: Annotated[int, typer.Option(metavar="N", help="How many steps each chain adapts for.")] = 1000,
    sampler: Annotated[
        str | None, typer.Option(metavar="KIND", help="nuts (usual) or emcee (usual without exact slopes).")
    ] = None,
    target_accept: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="For NUTS: 0.8 unless given. Raise it if draws diverge.")
    ] = None,
    guess: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Look here too. Repeatable.")] = None,
    sigma: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="The known error of a series. Repeatable.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="For --plot: posterior (usual), prior or chains.")
    ] = None,
    out: OutOption = None,
    plot: PlotOption = None,
    log: LogOption = False,
    threads: ThreadsOption = None,
) -> None:
    """Draw parameters from their posterior.

    Prints a summary, and --out writes the draws. Exits 1 if the chains have not converged.
    """
    output = Output(out, plot, log=log)
    if kind is not None and (plot is None or kind not in ("posterior", "prior", "chains")):
        raise StockflowError("--kind needs --plot, and is posterior, prior or chains")
    model = setup.load()
    priors = {name: _prior_in(name, text) for name, text in assignments(prior, "--prior").items()}
    if len(set(map(canonical, priors))) < len(prior):
        raise StockflowError("--prior names a parameter twice")
    for name in assignments(setup.settings, "--set"):
        if canonical(name) in map(canonical, priors):
            raise StockflowError(f'--set and --prior both name "{name}"')
    options: dict[str, Any] = {"draws": draws, "chains": chains, "tune": tune, "sampler": sampler, **setup.options}
    options |= {"guess": assigned(model, guess, "--guess"), "sigma": assigned(model, sigma, "--sigma")}
    options |= {"target_accept": target_accept, "threads": threads, "overrides": setup.overrides(model)}
    options |= {"likelihood": likelihoods_in(likelihood) or "normal", "separate": separate}
    posterior = model.sample(priors, experiments_in(model, observed, set_in), **options)
    heading, drawn = f"{model.name}: {analysis.heading(posterior)}", cast(Any, kind or "posterior")
    table = posterior.to_pandas().rename_axis("member")
    report(output, heading, table, partial(posterior.plot, drawn), analysis.table(posterior))
    if not posterior.converged:
        raise typer.Exit(1)


def _prior_in(name: str, text: str) -> Any:
    try:
        return distribution_in(text) or bounds_in(text)
    except (ValueError, ArithmeticError):
        raise StockflowError(f'--prior takes {_USAGE}; not "{name}={text}"') from None
