"""The labels of axes that the user gave, which may hold earlier plots."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from stockflow.data.headings import split_units
from stockflow.data.units.physical import meaning_of
from stockflow.errors import warn
from stockflow.names import canonical

_COMMA = re.compile(r", (?![^\[(]*[\])])")  # between labels, and not in the brackets of one
_SHOWN = "stockflow quantities"  # an axis keeps what plots have drawn along it under this name


@contextmanager
def keeping_labels(given: Sequence[Axes]) -> Iterator[None]:
    """A label that the user wrote stays. That of an earlier plot is joined, with a warning if their units differ."""
    sides = [(axis, name, axes.has_data()) for axes in given for axis, name in ((axes.xaxis, "x"), (axes.yaxis, "y"))]
    before = [axis.get_label_text() for axis, _, _ in sides]
    for axis, _, _ in sides:
        axis.label.set_text("")
    try:
        yield
        for (axis, name, has_data), old in zip(sides, before, strict=True):
            _join(axis, name, old, has_data)
    except BaseException:
        for (axis, _, _), old in zip(sides, before, strict=True):
            axis.label.set_text(old)
        raise


def _join(axis: Axis, name: str, old: str, has_data: bool) -> None:
    recorded, new = getattr(axis, _SHOWN, []), axis.get_label_text()
    earlier = recorded if has_data else []
    added = [part for part in _COMMA.split(new) if part and _meaning(part) not in map(_meaning, earlier)]
    setattr(axis, _SHOWN, shown := [*earlier, *added])
    axis.label.set_text(", ".join(shown) if old in ("", ", ".join(recorded)) else old)
    if earlier and not {*map(_units, added)} <= {*map(_units, earlier)}:
        cause = f'the {name} axis already shows "{", ".join(earlier)}", and this plot adds "{", ".join(added)}"'
        warn(f"{cause} on the same scale, with no conversion. Give each plot an Axes of its own")


def _meaning(label: str) -> str:
    """The same for "time (Years)" and "time (year)"."""
    return re.sub(r"\w+", lambda word: meaning_of(word[0]) or canonical(word[0]), label)


def _units(label: str) -> str:
    return _meaning(split_units(label)[1] or label)
