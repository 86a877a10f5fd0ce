from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockflow.analysis import internal as analysis
from stockflow.analysis.progress import progress_bar
from stockflow.cli.arguments import Setup, time_option
from stockflow.cli.display import print_table
from stockflow.cli.output import OutOption, Output, PlotOption, Sheet
from stockflow.structure import internal

if TYPE_CHECKING:
    from stockflow.analysis.feedback.loops import Loop, Loops

_PARTITIONS_SHOWN = 6
_STOCKS_NAMED = 4
_PHASES_SHOWN = 8
_LINKS_SHOWN = 24


def command(
    setup: Setup,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="Show this many loops of each partition.")] = 7,
    at: Annotated[Any, time_option("Rank the loops at this time.")] = None,
    partition: Annotated[int | None, typer.Option(metavar="N", help="Show just this partition.")] = None,
    max_loops: Annotated[int, typer.Option(min=1, metavar="N", help="Keep this many loops of each partition.")] = 200,
    samples: Annotated[int | None, typer.Option(min=1, metavar="N", help="Score at most this many steps.")] = None,
    out: OutOption = None,
    plot: PlotOption = None,
) -> None:
    """List the feedback loops, and show which dominate when."""
    output, model = Output(out, plot), setup.load()
    with progress_bar(model.name) as progress:
        overrides = setup.overrides(model)
        loops = model.loops(overrides, max_loops=max_loops, samples=samples, progress=progress, **setup.options)
    at = None if at is None else internal.clock(model).time_of(at, "--at")
    now = {} if at is None else loops.scores_at(at)
    kept = list(loops) if partition is None else analysis.loops_in(loops, partition)

    def sheet() -> Sheet:
        header = ["time", *(f"{loop.name}: {loop}" for loop in kept)]
        times = analysis.clock(loops).labels(loops.time).tolist()
        return header, zip(times, *(loop.score.tolist() for loop in kept), strict=True)

    draw = partial(loops.plot, top=top, partition=partition)
    output.deliver(partial(_summarise, loops, top, partition, at, now), sheet, draw)


def _summarise(loops: Loops, top: int, partition: int | None, at: float | None, now: dict[str, float]) -> None:
    count = len(loops.partitions)
    print(f"{analysis.model_name(loops)}: {len(loops) or 'no'} feedback loop{'s' * (len(loops) != 1)}")
    active_first = sorted(range(count), key=lambda number: not analysis.loops_in(loops, number)[0].share)
    for number in active_first[:_PARTITIONS_SHOWN] if partition is None else [partition]:
        _describe(loops, number, top, at, now)
    if partition is None and count > _PARTITIONS_SHOWN:
        print(f"\n... and {count - _PARTITIONS_SHOWN} more partitions. Choose one with --partition.")


def _describe(loops: Loops, number: int, top: int, at: float | None, now: dict[str, float]) -> None:
    partition, members = loops.partitions[number], analysis.loops_in(loops, number)
    stocks, clock = partition.stocks, analysis.clock(loops)
    more = f" and {len(stocks) - _STOCKS_NAMED} more" if len(stocks) > _STOCKS_NAMED else ""
    print(f"\nPartition {number}: {', '.join(stocks[:_STOCKS_NAMED]) or 'delays only'}{more}")
    if not partition.complete:
        print(f"Too many loops to list. Scores are relative to the {partition.found:,} that a search found.")
    if len(members) < partition.found:
        print(f"The {len(members):,} kept, of {partition.found:,}, account for {partition.coverage:.1%}.")
    rows = []
    for loop in sorted(members, key=lambda loop: -abs(now.get(loop.name, 0)))[:top]:
        name, polarity, share, (peak, when) = loop.name, loop.polarity, loop.share, analysis.peak(loops, loop)
        path = _path(loop)
        moment = "" if math.isnan(when) else when if clock.calendar is None else clock.spelled(when)
        scores = [f"{now[name]:+7.1%}"] if now else []
        rows.append((name, polarity, *scores, f"{share:6.1%}", f"{peak:6.1%}", moment, path))
    score = [f"at {clock.spelled(at)}"] if now and at is not None else []
    print_table(("loop", "polarity", *score, "mean", "peak", "peak at", "path"), rows)
    if len(members) > top:
        print(f"... and {len(members) - top} more. Show more with --top, or write them all with --out.")
    phases = [f"{loop.name} from {clock.moment(start)}" for start, _, loop in loops.phases(partition=number)]
    if not phases:
        print("None of these loops acts in this run. If the stocks are at rest, disturb them with --set.")
    elif len(members) > 1:
        print(f"Strongest: {', '.join(phases[:_PHASES_SHOWN])}{', ...' * (len(phases) > _PHASES_SHOWN)}")


def _path(loop: Loop) -> str:
    """A loop through every age class would fill the screen. --out has it in full."""
    names, half = [*loop.variables, loop.variables[0]], _LINKS_SHOWN // 2
    if len(names) > _LINKS_SHOWN + 1:
        names[half:-half] = [f"({len(names) - _LINKS_SHOWN} more)"]
    return " -> ".join(names)
