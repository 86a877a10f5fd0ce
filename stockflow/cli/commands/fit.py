from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockflow.analysis import internal as analysis
from stockflow.analysis.progress import progress_bar
from stockflow.cli.arguments import Setup, assigned
from stockflow.cli.experiments import (
    AtOption,
    SchedulerOption,
    ThreadsOption,
    bounds_in,
    cluster,
    refuse_given,
    report,
    require_not_set,
    varied,
)
from stockflow.cli.observations import LikelihoodOption, SeparateOption, SetInOption, experiments_in, likelihoods_in
from stockflow.cli.output import OutOption, Output, PlotOption
from stockflow.errors import StockflowError, StockflowWarning

if TYPE_CHECKING:
    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.searches.solution import Solution

_USAGE = "NAME or NAME=LOW:HIGH"


def command(
    setup: Setup,
    vary: Annotated[list[str], typer.Option(metavar="NAME[=LOW:HIGH]", help="A parameter to find. Repeatable.")],
    observed: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Fit to this table: times, then a column for each variable. Repeat it for each experiment.",
        ),
    ] = None,
    likelihood: LikelihoodOption = None,
    set_in: SetInOption = None,
    separate: SeparateOption = None,
    target: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Or seek this goal. Repeatable.")
    ] = None,
    maximize: Annotated[str | None, typer.Option(metavar="NAME", help="Or make this payoff greatest.")] = None,
    minimize: Annotated[str | None, typer.Option(metavar="NAME", help="Or make this payoff least.")] = None,
    at: AtOption = None,
    search: Annotated[
        str | None, typer.Option(metavar="KIND", help="local (usual for a fit) or global (usual for a payoff).")
    ] = None,
    guess: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Start from here. Repeatable.")] = None,
    sigma: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="The error of an observed series. Repeatable.")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Fit on a log scale.")] = False,
    bootstrap: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Add intervals from this many refits.")
    ] = None,
    iterations: Annotated[int | None, typer.Option(min=1, metavar="N", help="Give up after this many.")] = None,
    out: OutOption = None,
    plot: PlotOption = None,
    scheduler: SchedulerOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Fit parameters to observations, targets or a payoff.

    Exits 1 if the search does not converge.
    """
    output = Output(out, plot)
    aims = {"--observed": observed or None, "--target": target or None, "--maximize": maximize, "--minimize": minimize}
    chosen = [flag for flag, value in aims.items() if value is not None]
    if len(chosen) != 1:
        raise StockflowError(f"give one of {', '.join(aims)}")
    for_fits = {
        "--likelihood": likelihood,
        "--set-in": set_in,
        "--separate": separate,
        "--sigma": sigma,
        "--log": log,
        "--bootstrap": bootstrap,
    }
    idle: dict[str, Any] = {"--at": at} if observed else {flag: value or None for flag, value in for_fits.items()}
    refuse_given(
        idle | ({"--search": search, "--iterations": iterations} if target else {}), f"does not go with {chosen[0]}"
    )
    model = setup.load()
    parameters = varied(model, vary, bounds_in, _USAGE)
    require_not_set(model, setup, parameters)
    given = {"search": search, "iterations": iterations, "threads": threads, **setup.options}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    options |= {"guess": assigned(model, guess, "--guess"), "overrides": setup.overrides(model)}
    goals = assigned(model, target, "--target")
    if not output.is_piped:  # the heading says it
        warnings.filterwarnings("ignore", r".*: (the fit|the search|goal seek) ", StockflowWarning)
    result: Fit | Solution
    with cluster(scheduler) as client, progress_bar(model.name) as progress:
        options |= {"executor": client, "progress": progress}
        if observed:
            options |= {"likelihood": likelihoods_in(likelihood), "separate": separate, "log": log}
            experiments = experiments_in(model, observed, set_in)
            result = model.fit(parameters, experiments, sigma=assigned(model, sigma, "--sigma"), **options)
            table = result.to_pandas()
            if bootstrap is not None:
                ends = result.bootstrap(bootstrap, progress=progress).quantile([0.025, 0.975])
                table["bootstrap low"], table["bootstrap high"] = ends.iloc[0], ends.iloc[1]
        elif goals:
            table = (result := model.goal_seek(parameters, goals, time=at, **options)).to_pandas()
        else:
            result = model.optimize(parameters, maximize=maximize, minimize=minimize, time=at, **options)
            table = result.to_pandas()
    report(output, f"{model.name}: {analysis.heading(result)}", table, result.plot)
    if not result.converged:
        raise typer.Exit(1)
