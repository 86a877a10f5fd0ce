from __future__ import annotations

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockflow.analysis.progress import progress_bar
from stockflow.cli.arguments import Setup, time_option
from stockflow.cli.experiments import (
    DISTRIBUTIONS,
    SchedulerOption,
    ThreadsOption,
    cluster,
    distribution_in,
    report,
    require_not_set,
    varied,
)
from stockflow.cli.output import LogOption, LogXOption, ObservedOption, Output, PlotOption
from stockflow.data.dates import ISO_DATE
from stockflow.errors import StockflowError
from stockflow.simulation.internal import data_of
from stockflow.structure import internal

if TYPE_CHECKING:
    import pandas as pd

    from stockflow.simulation.ensembles.results import Ensemble
    from stockflow.structure.blueprint import Blueprint

_USAGE = f"NAME=1,2,5 or NAME=LOW:HIGH:COUNT, or NAME= one of {DISTRIBUTIONS}"
_MOST_ROWS, _MOST_COLUMNS = 20, 8
_TIMES = 200  # about this many are kept for a plot or a store, unless they are chosen


def command(
    setup: Setup,
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUES", help=f"{_USAGE}. Repeatable.")] = None,
    grid: Annotated[bool, typer.Option("--grid", help="Run every combination of the lists.")] = False,
    members: Annotated[
        int | None, typer.Option(metavar="N", help="How many to draw, or how often to repeat a random model.")
    ] = None,
    sampling: Annotated[str, typer.Option(metavar="KIND", help="random, latin or sobol.")] = "random",
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with a named scenario in each row.")
    ] = None,
    show: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Keep this variable, not the stocks. Repeatable.")
    ] = None,
    at: Annotated[list[str] | None, time_option("Keep values at this time. Repeatable.")] = None,
    final: Annotated[bool, typer.Option("--final", help="Plot or store final values alone.")] = False,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write .csv or .xlsx, or a .zarr store that resumes; - prints CSV."),
    ] = None,
    plot: PlotOption = None,
    log: LogOption = False,
    log_x: LogXOption = False,
    observed: ObservedOption = None,
    scheduler: SchedulerOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Run a model over lists, grids, samples or scenarios."""
    from stockflow.workbench.typed_input import warn_if_outside_bounds

    store = Path(out) if out is not None and Path(out).suffix.lower() == ".zarr" else None
    output = Output(None if store else out, plot, log=log, log_x=log_x, observed=observed)
    if not (vary or members is not None or scenarios):
        raise StockflowError('say what to sweep: --vary "contact rate=0.1:0.5:9", --members or --scenarios')
    if at and final:
        raise StockflowError("give --at or --final, not both")
    model = setup.load()
    parameters = varied(model, vary, _values, _USAGE)
    require_not_set(model, setup, parameters)
    for name, values in parameters.items():
        warn_if_outside_bounds(model, name, values)
    is_traced = (plot or store) and not (at or final)
    span = (model.stop if setup.stop is None else internal.clock(model).time_of(setup.stop, "--stop")) - model.start
    options: dict[str, Any] = {"sampling": sampling, **setup.options}
    with cluster(scheduler) as client, progress_bar(model.name) as progress:
        runs = model.ensemble(
            parameters,
            members=members,
            grid=grid,
            scenarios=scenarios,
            overrides=setup.overrides(model),
            outputs=show or _usual_outputs(model),
            times=None if is_traced else sorted({internal.clock(model).time_of(time, "--at") for time in at or ()}),
            save_interval=max(model.save_interval or 0, span / _TIMES) or None,
            path=store,
            executor=client,
            threads=threads,
            progress=progress,
            **options,
        )
    table, outputs = _table(runs, with_times=bool(at))
    report(output, _heading(runs), table, runs.plot, _readable(table, outputs, runs))
    output.announce([store] if store else [])


def _usual_outputs(model: Blueprint) -> list[str] | None:
    """The stocks, or what the model charts where the stocks are too many to read."""
    stocks, charts = list(internal.stocks(model)), internal.settings(model).charts
    if charts and sum(math.prod(dim.size for dim in stock.dims) for stock in stocks) > _MOST_COLUMNS:
        return list(dict.fromkeys(name for chart in charts for name in chart.names))
    return [stock.full_name for stock in stocks] or None


def _values(text: str) -> Any:
    import numpy as np

    from stockflow.simulation.ensembles.memory import require_memory
    from stockflow.workbench.typed_input import require_plain_commas

    if (distribution := distribution_in(text)) is not None:
        return distribution
    if ":" not in text:
        require_plain_commas(text, may_be_scripted=True)
        return [part.strip() if ISO_DATE.fullmatch(part) else float(part) for part in text.strip("[]").split(",")]
    low, high, count = text.split(":")
    require_memory(8 * int(count), f"{int(count):,} values")
    return np.linspace(float(low), float(high), int(count))


def _table(runs: Ensemble, *, with_times: bool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each member, and which of its columns are outputs."""
    import pandas as pd

    table = runs.summary()
    table["stop reason"] = table["stop reason"].fillna("")
    if with_times:
        timed = {
            f"{name} at {data_of(runs).clock.spelled(time)}": values
            for entry in data_of(runs).entries
            for name in entry.columns
            for time, values in zip(runs.time, runs[name].T, strict=True)
        }
        table = pd.concat([table, pd.DataFrame(timed, index=table.index)], axis=1)
    return table, list(table.columns[len(data_of(runs).description()) + 3 :])


def _readable(table: pd.DataFrame, outputs: list[str], runs: Ensemble) -> pd.DataFrame:
    """Members in rows, or else in columns; where neither fits a screen, their quantiles."""
    idle = [] if (table["stop reason"] != "").any() else ["stop time", "stop reason"]
    listed = table.drop(columns=idle + ([] if runs.failed.any() else ["failed"]))
    if len(runs) <= _MOST_ROWS and len(outputs) <= _MOST_COLUMNS:
        return listed
    if len(runs) <= _MOST_COLUMNS:
        return listed.T.rename(columns=str).rename_axis("member")
    return _quantiles(table[outputs], runs)


def _quantiles(outputs: pd.DataFrame, runs: Ensemble) -> pd.DataFrame:
    """Quantiles of each output over the members that did not fail, for each scenario."""
    import pandas as pd

    valid, shares = outputs[~runs.failed], {"least": 0, "5%": 0.05, "median": 0.5, "95%": 0.95, "greatest": 1}
    by_scenario = data_of(runs).scenarios and len(valid)
    groups = valid.groupby(runs.scenario[~runs.failed], sort=False) if by_scenario else [("", valid)]
    parts = [
        group.quantile(list(shares.values()))
        .T.set_axis(list(shares), axis=1)
        .add_prefix(f"{name}: " if name else "", axis=0)
        for name, group in groups
    ]
    return pd.concat(parts).rename_axis("output")


def _heading(runs: Ensemble) -> str:
    endings = Counter(f"stopped by {reason}" for reason in runs.stop_reason if reason is not None)
    endings["failed"] = int(runs.failed.sum())
    notes = [f"{count:,} {what}" for what, count in endings.items() if count]
    return ", ".join([data_of(runs).heading, *notes, *([] if runs.seed is None else [f"seed {runs.seed}"])])
