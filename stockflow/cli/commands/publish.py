from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer

from stockflow.cli.arguments import Setup
from stockflow.cli.overwrite_guard import require_not_input, reserve_output
from stockflow.errors import StockflowError

Out = Annotated[Path, typer.Option(metavar="FILE", help="The .html file to write.")]
Title = Annotated[str | None, typer.Option("--title", metavar="TEXT", help="The page's title.")]
Text = Annotated[str | None, typer.Option("--text", metavar="TEXT", help="What the page says about the model.")]
Control = Annotated[
    list[str] | None, typer.Option(metavar="NAME[=LOW:HIGH]", help="A slider or a curve to offer. Repeatable.")
]
Chart = Annotated[list[str] | None, typer.Option(metavar="NAME,NAME", help="The variables of one chart. Repeatable.")]
SaveInterval = Annotated[float | None, typer.Option(metavar="TIME", help="The time between saved rows.")]


def command(
    setup: Setup,
    out: Out,
    title: Title = None,
    text: Text = None,
    control: Control = None,
    chart: Chart = None,
    save_interval: SaveInterval = None,
) -> None:
    """Write a page that runs a model without Python."""
    reserve_output(out)
    model = setup.load()
    overrides = setup.overrides(model)
    require_not_input(out)
    controls = dict((given, None) if given in model else _control(given) for given in control or ())
    charts = [[given] if given in model else re.split(r"\s*,\s*(?![^[]*\])", given) for given in chart or ()]
    options = setup.options | {"save_interval": save_interval}
    model.publish(out, overrides, title=title, text=text, controls=controls or None, charts=charts or None, **options)
    print(f"Wrote {out}")


def _control(given: str) -> tuple[str, tuple[float, float] | None]:
    name, equals, ends = given.partition("=")
    if not equals:
        return name, None
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise StockflowError(f'--control takes NAME or NAME=LOW:HIGH, as in "duration=2:14", not "{given}"') from None
    return name.strip(), (low, high)
