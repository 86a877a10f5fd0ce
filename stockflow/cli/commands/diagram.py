from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from stockflow.cli.arguments import Setup, time_option
from stockflow.cli.overwrite_guard import note_inputs, require_not_input, reserve_output
from stockflow.errors import StockflowError
from stockflow.files import picture_format

if TYPE_CHECKING:
    from stockflow.diagram.kinds import Kind


def command(
    setup: Setup,
    out: Annotated[Path, typer.Option(metavar="FILE", help="An .svg, .png or .pdf file.")],
    kind: Annotated[str, typer.Option(help="stock-flow, causal or overview.")] = "stock-flow",
    module: Annotated[str | None, typer.Option(metavar="NAME", help="Draw this module's page.")] = None,
    sector: Annotated[str | None, typer.Option(metavar="NAME", help="Draw this sector alone.")] = None,
    focus: Annotated[str | None, typer.Option(metavar="NAME", help="Draw this variable's neighbours.")] = None,
    depth: Annotated[int, typer.Option(help="How many links a focus reaches.")] = 1,
    pages: Annotated[
        bool, typer.Option("--pages", help="Draw every page: --out lake.pdf gives lake/model.pdf and so on.")
    ] = False,
    automatic: Annotated[bool, typer.Option("--automatic", help="Ignore the model's own layout.")] = False,
    expand: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Draw this module's stocks in place, or all, or none.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Lay out anew, instead of as last time.")] = False,
    legend: Annotated[bool, typer.Option("--legend", help="Explain the symbols.")] = False,
    no_graphs: Annotated[bool, typer.Option("--no-graphs", help="Leave out a STELLA page's graphs.")] = False,
    at: Annotated[Any, time_option("Run the model, and show its state at this time.")] = None,
) -> None:
    """Draw a model."""
    from stockflow.diagram.folders import page_paths

    picture_format(out)
    if setup.changes_the_run and at is None:
        raise StockflowError("the options that set up a run need --at, the time at which to draw it")
    if pages and (module or sector or focus or kind != "stock-flow"):
        raise StockflowError("--pages draws every page and kind, so it takes no --module, --sector, --focus or --kind")
    if not pages:
        reserve_output(out)
    elif out.with_suffix("").exists():
        note_inputs()
    model = setup.load()
    state = None if at is None else model.run(setup.overrides(model), **setup.options)
    wanted = page_paths(model, out) if pages else {out: (cast("Kind", kind), module)}
    expanded = {"all": True, "none": False}.get(expand[0], expand) if expand and len(expand) == 1 else expand or None
    if pages and isinstance(expanded, list):
        raise StockflowError("--pages draws every page, so --expand can only be all or none")
    for path in wanted:
        require_not_input(path)
    for path, (page_kind, page) in wanted.items():
        shows_state = not pages or page_kind == "stock-flow"
        model.diagram(
            page_kind, module=page, focus=focus, depth=depth, automatic=automatic, legend=legend,
            state=state if shows_state else None, time=at if shows_state else None,
            sector=sector, graphs=not no_graphs, expand=expanded if shows_state else None, fresh=fresh,
        ).save(path)  # fmt: skip
        print(f"Wrote {path}")
