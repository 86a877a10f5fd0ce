"""How a model shows itself in a notebook: its top diagram, and a table of its equations."""

from __future__ import annotations

import base64
from html import escape

from stockflow.diagram.kinds import make_scene
from stockflow.diagram.svg import to_svg
from stockflow.export.readable import equation_text, event_text
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

_MOST_ROWS = 500


def summary_html(model: Blueprint) -> str:
    variables = model.variables
    picture = base64.b64encode(to_svg(make_scene(model, graphs=False)).encode()).decode()
    table = [("variable", "kind", "equation", "units")]
    table += [(v.full_name, v.kind, equation_text(v), v.units) for v in variables[:_MOST_ROWS]]
    table += [(name, "event", event_text(event), "") for name, event in model.events.items()][:_MOST_ROWS]
    rows = ("".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row) for row in table)
    clock = internal.clock(model)
    specs = f"{clock.moment(model.start)} to {clock.spelled(model.stop)}, DT {model.dt:g}, {model.method}"
    count = f"{len(variables)} variables" + (f" (the first {_MOST_ROWS})" if len(variables) > _MOST_ROWS else "")
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(model.name)}</b>: {escape(specs)}</p>'
        f'<img alt="Diagram" src="data:image/svg+xml;base64,{picture}">'
        f"<details><summary>{count}</summary><table><tr>{'</tr><tr>'.join(rows)}</tr></table></details></div>"
    )
