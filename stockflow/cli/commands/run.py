from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from stockflow.analysis.progress import progress_bar
from stockflow.cli.arguments import Setup, time_option
from stockflow.cli.display import print_table
from stockflow.cli.output import LogOption, LogXOption, ObservedOption, OutOption, Output, PlotOption
from stockflow.simulation.internal import history_of, run_of
from stockflow.structure.dimensions import split_subscript

if TYPE_CHECKING:
    from stockflow.simulation.results import Results

_SUMMARY_ROWS = 30
_PROGRESS_UPDATES = 200


def command(
    setup: Setup,
    show: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Compute and report just this variable. Repeatable.")
    ] = None,
    save_interval: Annotated[
        float | None, typer.Option(metavar="TIME", help="Keep results this often, not at every step.")
    ] = None,
    out: OutOption = None,
    plot: PlotOption = None,
    log: LogOption = False,
    log_x: LogXOption = False,
    observed: ObservedOption = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="NAME", help="Plot against this variable or dimension.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="Plot arrays as lines, profile, pyramid or heatmap.")
    ] = None,
    at: Annotated[list[str] | None, time_option("Plot arrays at this time. Repeatable.")] = None,
    nullclines: Annotated[
        bool, typer.Option("--nullclines", help="Draw them even if other things must be held.")
    ] = False,
) -> None:
    """Run a model and print a summary."""
    output = Output(out, plot, log=log, log_x=log_x, observed=observed, x=x, kind=kind, at=at, nullclines=nullclines)
    model, names = setup.load(), show or []
    kept = [*names, *([x] if x is not None and split_subscript(x)[0] in model else [])] if names else None
    options = setup.options | {"save_interval": save_interval}
    run = run_of(simulation := model.simulation(setup.overrides(model), outputs=kept, **options))
    with progress_bar(model.name) as progress:
        while not run.finished:
            run.advance(1 + run.last_step // _PROGRESS_UPDATES)
            progress(run.step / run.last_step)
    results = simulation.results
    sheet = partial(history_of(results).sheet, names)
    output.deliver(partial(_summarise, results, names), sheet, partial(results.plot, *names))


def _summarise(results: Results, names: list[str]) -> None:
    history = history_of(results)
    time, clock = history.time, history.clock
    seed = "" if results.seed is None else f", seed {results.seed}"
    print(f"{history.title}: {clock.moment(time[0])} to {clock.spelled(time[-1])}{seed}")
    if results.stop_reason is not None:
        print(f"Stopped at {clock.moment(time[-1])}: {results.stop_reason}")
    charted = list(dict.fromkeys(name for chart in history.charts for name in chart.names))
    entries = history.entries(names or charted)
    if not (names or charted):
        entries = [entry for entry in entries if entry.is_stock] or entries
    rows = []
    for entry in entries if names else entries[:_SUMMARY_ROWS]:
        values, labels = results[entry.name].reshape(len(time), -1), entry.columns
        if entry.size > _SUMMARY_ROWS // 3 and not names:
            values, labels = values.sum(axis=1, keepdims=True), [f"{entry.name} (sum of {entry.size})"]
        rows += [(label, v[0], v[-1], v.min(), v.max(), entry.units) for label, v in zip(labels, values.T, strict=True)]
    print_table(("variable", "start", "end", "least", "greatest", "units"), rows)
    if not names and len(entries) > _SUMMARY_ROWS:
        print(f"... and {len(entries) - _SUMMARY_ROWS} more. Choose with --show, or write them all with --out.")
