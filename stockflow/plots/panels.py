"""The parts that panels are assembled from: titles, labels and a time axis."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from stockflow.data.calendar import seconds_in
from stockflow.data.clock import Clock
from stockflow.data.units.physical import forms

T = TypeVar("T")
MOST_PANELS = 12
Legend = Sequence[tuple[Any, str]]  # each artist with its label
_TITLES = "stockflow titles"  # axes keep those that plots gave them under this name


def moment(clock: Clock, time: float) -> str:
    """Such as "year 2030", also where the unit is spelled "Years"."""
    if seconds_in(clock.unit) and clock.unit.lower().endswith("s") and len(clock.unit) > 3:
        clock = dataclasses.replace(clock, unit=min(forms(clock.unit.lower())[1:], key=lambda one: not seconds_in(one)))
    return clock.moment(time)


def time_axis(axes: Axes, clock: Clock, *, tight: bool = True) -> None:
    """Label an x axis whose values come from `clock.labels`. A `tight` one ends where its data does."""
    if tight:
        axes.margins(x=0)
    if clock.calendar is None:
        axes.set_xlabel(f"time ({clock.unit})" if clock.unit else "time")
        if axes.get_xscale() == "linear":
            axes.xaxis.set_major_locator(whole_ticks())
        return
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=9))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("date")


def whole_ticks(least: int = 3) -> MaxNLocator:
    """Ticks at whole numbers where there are at `least` so many, so that no year reads 2002.5."""
    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=least)


def cell_edges(centres: Any, is_log: bool = False) -> Any:
    """Halfway between the centres of a map's cells, on the scale of their axis."""
    if is_log and (centres > 0).all():
        return np.exp(cell_edges(np.log(centres)))
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.concatenate(
        [centres[:1] - steps[0] / 2, centres[:-1] + np.diff(centres) / 2, centres[-1:] + steps[-1] / 2]
    )


def entitle(axes: Axes, title: str) -> None:
    """A title that the user gave the axes stays. That of an earlier plot is joined, unless either plot has none."""
    shown = "".join(axes.get_title(side) for side in ("left", "center", "right"))
    earlier = getattr(axes.title, _TITLES, [])
    if shown == _joined(earlier):
        setattr(axes.title, _TITLES, titles := [*earlier, title])
        axes.set_title(_joined(titles))


def _joined(titles: Sequence[str]) -> str:
    distinct = dict.fromkeys(titles)
    return "" if "" in distinct or len(distinct) > 3 else "; ".join(distinct)


def with_units(name: str, units: str) -> str:
    return name if units in ("", "dimensionless", name) else f"{name} ({units})"


def evenly_chosen(items: Sequence[T], most: int) -> list[T]:
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(most, len(items)))]
