"""What the author of a page chooses, and what stands in for each choice that is not made."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from stockflow.errors import StockflowError
from stockflow.formats.xmile.home_page import home_page_text
from stockflow.presentation.outline import charts_of
from stockflow.simulation.catalog import Key, Keys, flattened
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import element_name, locate
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.charts import Chart
from stockflow.structure.modules import Variable

Range = tuple[float, float]
Controls = Key | Sequence[Key] | Mapping[Any, Range | None]
Charts = Key | Keys | Mapping[str, Key | Sequence[Key]]


class Wanted(NamedTuple):
    """A control that the author asked for."""

    variable: Variable
    name: str  # of the variable, or of one element
    range: Range | None


class Choices(NamedTuple):
    title: str
    paragraphs: list[str]
    controls: list[Wanted] | None
    charts: list[Chart]


def choices_for(
    simulation: Simulation, title: str | None, text: str | None, controls: Controls | None, charts: Charts | None
) -> Choices:
    model = run_of(simulation).model
    source = internal.settings(model).source
    heading, introduction = ("", "") if source is None else home_page_text(source)
    paragraphs = re.split(r"\n\s*\n", (model.doc or introduction) if text is None else text)
    catalog = run_of(simulation).compiled.catalog
    if charts is None:
        shown = [kept for chart in charts_of(simulation) if (kept := chart.keeping(catalog.__contains__))]
        shown = [chart.renamed(lambda name: catalog.find(name).name) for chart in shown]
    else:
        shown = [_chart(simulation, *pair) for pair in _titled(charts)]
    return Choices(
        (heading or model.name) if title is None else title,
        [paragraph.strip() for paragraph in paragraphs if paragraph.strip()],
        None if controls is None else [_wanted(model, *pair) for pair in _ranged(controls)],
        shown,
    )


def _titled(charts: Charts) -> list[tuple[str, Key | Sequence[Key]]]:
    if isinstance(charts, Mapping):
        return list(charts.items())
    return [("", keys) for keys in ([charts] if isinstance(charts, str | Variable) else charts)]


def _ranged(controls: Controls) -> list[tuple[Key, Range | None]]:
    if isinstance(controls, Mapping):
        return list(controls.items())
    return [(key, None) for key in ([controls] if isinstance(controls, str | Variable) else controls)]


def _chart(simulation: Simulation, title: str, keys: Key | Sequence[Key]) -> Chart:
    compiled = run_of(simulation).compiled
    try:
        names = tuple(dict.fromkeys(compiled.catalog.find(key).name for key in flattened([keys])))
    except StockflowError as error:
        raise StockflowError(f"{compiled.label}: cannot chart it: {error}") from None
    return Chart(str(title) or ", ".join(names), names)


def _wanted(model: Blueprint, key: Key, ends: Any) -> Wanted:
    variable, position = locate(model, key)
    if ends is not None:
        pair = list(ends) if isinstance(ends, Sequence) else []
        if not (
            len(pair) == 2 and all(isinstance(end, Real) for end in pair) and -math.inf < pair[0] < pair[1] < math.inf
        ):
            cause = f"a slider's range is two finite numbers that rise, not {ends!r:.60}"
            raise StockflowError(f"{internal.label(model)}: {internal.title(variable)}: {cause}")
        ends = float(pair[0]), float(pair[1])
    return Wanted(variable, element_name(variable, position), ends)
