from __future__ import annotations

from typing import Annotated, Any

import typer

from stockflow.analysis import internal as analysis
from stockflow.analysis.progress import progress_bar
from stockflow.cli.arguments import Setup
from stockflow.cli.experiments import (
    DISTRIBUTIONS,
    AtOption,
    SchedulerOption,
    ThreadsOption,
    bounds_in,
    cluster,
    distribution_in,
    refuse_given,
    report,
    require_not_set,
    varied,
)
from stockflow.cli.output import LogOption, OutOption, Output, PlotOption
from stockflow.errors import StockflowError

_USAGE = f"NAME, or with --sobol also NAME=LOW:HIGH or NAME= one of {DISTRIBUTIONS}"


def command(
    setup: Setup,
    explained: Annotated[str, typer.Option("--output", metavar="NAME", help="The variable to explain.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help=f"{_USAGE}. Repeatable. By default, every constant (with --sobol, those with bounds)."
        ),
    ] = None,
    at: AtOption = None,
    change: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="How far each parameter is moved: 0.01 unless given.")
    ] = None,
    sobol: Annotated[
        bool, typer.Option("--sobol", help="Give Sobol indices over whole ranges, not elasticities.")
    ] = False,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="For --sobol: a power of 2, and 1024 unless given.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="For a random model: explain the mean of this many runs.")
    ] = None,
    out: OutOption = None,
    plot: PlotOption = None,
    log: LogOption = False,
    scheduler: SchedulerOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Rank parameters by their effect on an output."""
    output, model = Output(out, plot, log=log), setup.load()
    parameters = varied(model, vary, lambda text: distribution_in(text) or bounds_in(text), _USAGE)
    if sobol:
        refuse_given({"--change": change}, "does not go with --sobol")
        require_not_set(model, setup, parameters)
    else:
        refuse_given({"--samples": samples}, "needs --sobol")
        if any(spread is not None for spread in parameters.values()):
            raise StockflowError("a range or a distribution needs --sobol; elasticities take just --vary NAME")
    given = {"time": at, "change": change, "samples": samples, "replicates": replicates, "threads": threads}
    given |= setup.options
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    with cluster(scheduler) as client, progress_bar(model.name) as progress:
        options |= {"overrides": setup.overrides(model), "executor": client, "progress": progress}
        result = (model.sobol if sobol else model.sensitivity)(explained, parameters or None, **options)
    report(output, f"{model.name}: {analysis.heading(result)}", result.to_pandas(), result.plot)
