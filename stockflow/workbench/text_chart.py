"""A line chart in characters."""

from __future__ import annotations

import numpy as np

from stockflow.data.clock import Clock

_WIDTH, _HEIGHT, _MARGIN = 64, 9, 11


def text_chart(title: str, time: np.ndarray, values: np.ndarray, clock: Clock) -> str:
    is_finite = np.isfinite(values)
    if not is_finite.any():
        return f"{title}: no finite values"
    times, values = time[is_finite], values[is_finite]
    low, high = values.min(), values.max()
    # Every point, so that no spike is lost, and points between them, so that a short run is still a line.
    dense = np.union1d(times, np.linspace(times[0], times[-1], _WIDTH))
    canvas = np.full((_HEIGHT, _WIDTH), " ")
    rows = _cells(np.interp(dense, times, values), low, high, _HEIGHT)
    canvas[_HEIGHT - 1 - rows, _cells(dense, time[0], time[-1], _WIDTH)] = "*"
    labels = {0: f"{high:.5g}" if high > low else "", _HEIGHT - 1: f"{low:.5g}"}
    lines = [f"{labels.get(row, ''):>{_MARGIN}} |{''.join(marks)}".rstrip() for row, marks in enumerate(canvas)]
    indent = " " * (_MARGIN + 1)
    first, last = (f"{end:g}" if clock.calendar is None else clock.spelled(end) for end in (time[0], time[-1]))
    ends = f"{first:<{_WIDTH // 2}}{last:>{_WIDTH // 2}}"
    return "\n".join([f"{indent}{title}", *lines, f"{indent}+{'-' * _WIDTH}", f"{indent} {ends}"])


def _cells(values: np.ndarray, low: float, high: float, count: int) -> np.ndarray:
    share = (values / 2 - low / 2) / (high / 2 - low / 2 or 1)  # halved, so that no difference overflows
    return np.asarray(np.rint(np.nan_to_num(share).clip(0, 1) * (count - 1)), dtype=int)
