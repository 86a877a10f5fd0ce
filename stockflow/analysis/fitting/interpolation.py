"""What goes wrong where an observation is compared with a straight line between two steps."""

from __future__ import annotations

from operator import itemgetter

import numpy as np

from stockflow.analysis.fitting.study import Part
from stockflow.program.clock import TOLERANCE
from stockflow.program.layout import State
from stockflow.simulation.history import firings_in
from stockflow.simulation.run import Run
from stockflow.structure import internal


def across_event(part: Part, point: State) -> str:
    """A note on the first observation whose line spans a firing in the fitted run. Empty if there is none."""
    trials, specs = part.trials, part.trials.settings.specs
    if not (trials.model.events and (lines := list(part.observations.interpolated()))):
        return ""
    run = Run(trials.model, trials.overrides | part.named(point), trials.options, quiet=True, saves_rows=False)
    run.advance_to(run.last_step)
    events, times, numbers = firings_in(run.compiled.program, run.state)
    first_shown = np.ceil((times - specs.start) / specs.dt - TOLERANCE)
    for name, _, places in lines:
        for place in places[np.isin(np.ceil(places), first_shown)][:1]:
            event = events[numbers[np.argmax(first_shown == np.ceil(place))]]
            time = internal.clock(trials.model).named(specs.time_at(place))
            advice = "Use a DT that puts the observations on steps" + ', or method="auto"' * (specs.method != "auto")
            return f'observed "{name}" at {time} is compared with a straight line across event "{event}". {advice}'
    return ""


def cut_corners(part: Part, point: State) -> State:
    """For each observation, how far a parabola through the three nearest steps lies above the line."""
    trials, specs = part.trials, part.trials.settings.specs
    corners = np.zeros(sum(len(series.values) for series in part.observations.series))
    if specs.method == "euler" or specs.steps < 2:  # the path of Euler's method is made of those lines
        return corners
    for name, columns, places in part.observations.interpolated():
        trios = places.round().clip(1, specs.steps - 1) + np.array([[-1], [0], [1]])
        steps = np.unique(trios)
        [values] = trials.function(part.names, [name], steps, itemgetter(name))(point[None, part.places])
        before, middle, after = values[np.searchsorted(steps, trios)]
        with np.errstate(invalid="ignore"):
            corners[columns] = (places % 1) * (places % 1 - 1) / 2 * (before - 2 * middle + after)
    return corners
