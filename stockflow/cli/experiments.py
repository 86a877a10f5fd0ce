"""What `sweep`, `sensitivity`, `fit` and `sample` share: reading --vary, reaching a cluster, and showing a table."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockflow.cli.arguments import assignments, time_option
from stockflow.cli.display import print_table, sheet_of
from stockflow.errors import StockflowError

if TYPE_CHECKING:
    import pandas as pd

    from stockflow.cli.arguments import Setup
    from stockflow.cli.output import Output
    from stockflow.structure.blueprint import Blueprint

AtOption = Annotated[Any, time_option("Read outputs then, not when the run ends.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
ThreadsOption = Annotated[int | None, typer.Option(metavar="N", help="One for each core, unless given.")]

DISTRIBUTIONS = (
    "uniform(LOW,HIGH), loguniform(LOW,HIGH), normal(MEAN,SD), lognormal(MEAN,SD), triangular(LOW,MODE,HIGH), "
    "halfnormal(SD), truncnormal(MEAN,SD,LOW,HIGH), gamma(SHAPE,SCALE), beta(A,B)"
)
_ROWS_SHOWN = 30


def varied(model: Blueprint, vary: list[str] | None, read: Callable[[str], Any], usage: str) -> dict[str, Any]:
    """Each NAME=TEXT of --vary. `read` gets "" for a bare name, and raises ValueError at text it cannot use."""
    from stockflow.simulation.ensembles.design import full_name

    found = {}
    for setting in vary or ():
        typed, _, text = (part.strip() for part in setting.partition("="))
        if (name := full_name(model, typed)) in found:
            raise StockflowError(f'--vary names "{name}" twice')
        try:
            found[name] = read(text)
        except (ValueError, ArithmeticError):
            raise StockflowError(f'--vary takes {usage}; not "{setting}"') from None
    return found


def require_not_set(model: Blueprint, setup: Setup, parameters: dict[str, Any]) -> None:
    """If both named a variable, one of --set and --vary would be ignored."""
    from stockflow.simulation.ensembles.design import full_name

    for typed in assignments(setup.settings, "--set"):
        if (name := full_name(model, typed)) in parameters:
            raise StockflowError(f'--set and --vary both name "{name}"')


def refuse_given(options: dict[str, Any], reason: str) -> None:
    """An option that would have no effect is a mistake."""
    for flag, value in options.items():
        if value is not None:
            raise StockflowError(f"{flag} {reason}")


def bounds_in(text: str) -> tuple[float | None, float | None] | None:
    """LOW:HIGH, of which either may be left out."""
    if not text:
        return None
    low, high = (float(part) if part.strip() else None for part in text.split(":"))
    return low, high


def distribution_in(text: str) -> Any:
    """One of `DISTRIBUTIONS`, or None for text of another form."""
    if (call := re.fullmatch(r"(\w+)\s*\((.*)\)", text)) is None:
        return None
    from scipy import stats

    from stockflow.workbench.typed_input import require_plain_commas

    require_plain_commas(call[2], may_be_scripted=True)
    match call[1].lower(), [float(part) for part in call[2].split(",")]:
        case "uniform", [low, high]:
            return stats.uniform(low, high - low)
        case "loguniform", [low, high]:
            return stats.loguniform(low, high)
        case "normal", [mean, deviation]:
            return stats.norm(mean, deviation)
        case "lognormal", [mean, deviation]:
            variance = math.log1p((deviation / mean) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
        case "triangular", [low, mode, high]:
            return stats.triang((mode - low) / (high - low), low, high - low)
        case "halfnormal", [deviation]:
            return stats.halfnorm(scale=deviation)
        case "truncnormal", [mean, deviation, low, high]:
            return stats.truncnorm((low - mean) / deviation, (high - mean) / deviation, mean, deviation)
        case "gamma", [shape, scale]:
            return stats.gamma(shape, scale=scale)
        case "beta", [a, b]:
            return stats.beta(a, b)
    raise ValueError(text)


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at an address, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise StockflowError('--scheduler needs Dask: pip install ".[cluster]" in the checkout') from None
    try:
        client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise StockflowError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        try:
            yield client
        except KilledWorker as error:
            raise StockflowError(f"the workers of {address} keep dying on this job: {error}") from None


def report(
    output: Output, heading: str, table: pd.DataFrame, draw: Callable[..., object], shown: pd.DataFrame | None = None
) -> None:
    """Print the table, or `shown` in its place, and write the files that were asked for."""

    def summarise() -> None:
        rows = table if shown is None else shown
        print(heading)
        print_table(*sheet_of(rows.head(_ROWS_SHOWN)))
        if len(rows) > _ROWS_SHOWN:
            print(f"... and {len(rows) - _ROWS_SHOWN:,} more. Write them all with --out.")

    output.deliver(summarise, lambda: sheet_of(table), draw)
