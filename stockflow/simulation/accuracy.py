"""Warnings that an adaptive solver could not keep to its tolerance."""

from __future__ import annotations

import math

import numpy as np

from stockflow.backends.reference import as_function
from stockflow.errors import Finding
from stockflow.program.clock import FINEST
from stockflow.program.layout import State
from stockflow.schedule.continuous.chatter import CALM_STEPS, Chatter
from stockflow.schedule.continuous.solver import Solver
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.non_finite import level_title
from stockflow.simulation.runtime_checks import Findings
from stockflow.structure import internal
from stockflow.structure.specs import Specs

_SMALLEST_RESOLVED = 1e3  # times atol
_NOISE = 1e-13  # of the largest stock: what rounding leaves in one that should stay at 0
LONG_CHATTER = 4 * CALM_STEPS
ROUGH = "a stock changes faster than the digits of TIME can follow, so auto passes over the change"


def too_small(compiled: Compiled, specs: Specs, sizes: State, atol: State | float) -> str | None:
    """The solver ignores errors below `atol`, so a stock of that size may come out as anything."""
    is_small = (sizes > 0) & (sizes < _SMALLEST_RESOLVED * atol)
    if not is_small.any():
        return None
    cell = int(np.argmin(np.where(is_small, sizes, np.inf)))
    cause = f"is only {sizes[cell]:.3g}, too small for {specs.method} to follow with atol={specs.atol:g}"
    advice = f"Give atol={1e-8 * sizes[cell]:.0e}, or use smaller units"
    return f"{compiled.label}: {level_title(compiled, cell)} {cause}. {advice}"


def without_noise(sizes: State) -> State:
    return np.where(sizes > _NOISE * sizes.max(initial=0), sizes, 0)


def solver_findings(compiled: Compiled, solver: Solver, specs: Specs, state: State) -> Findings:
    """For a run under the auto method that has ended."""
    layout, messages = compiled.layout, {}
    scales = solver.steps.scales
    peak, atol = state[layout.span(scales.peak.buffer)], state[layout.span(scales.base.buffer)]
    if True in (peak < _SMALLEST_RESOLVED * atol).tobytes():  # quicker than `any`, and every run pays for it
        sizes, least = _by_variable(compiled, peak), state[layout.span(scales.least.buffer)]
        was_relaxed = least > scales.least.buffer.data
        messages["small"] = too_small(compiled, specs, np.where(was_relaxed, sizes, without_noise(sizes)), atol)
    if (time := state.item(layout.offsets[solver.steps.rough_at.buffer])) < math.inf:
        advice = "Check for a division by 0 there. If the change is real, start TIME nearer to 0"
        messages["rough"] = f"{compiled.label}: at {compiled.network.clock.named(time)}, {ROUGH}. {advice}"
    if solver.chatter is not None and state[layout.offsets[solver.chatter.steps.buffer]] > LONG_CHATTER:
        messages["chatter"] = _chatter(compiled, solver.chatter, state)
    return {(None, kind): Finding(message, None, "warning") for kind, message in messages.items() if message}


def _by_variable(compiled: Compiled, peak: State) -> State:
    """An array counts as large if any element is, since its far ends may rightly hold next to nothing."""
    layout, sizes = compiled.layout, peak.copy()
    for buffer in {rate.target.buffer for rate in compiled.network.rates if rate.target.operands}:
        span = layout.span(buffer)
        own = sizes[span.start - layout.levels.start : span.stop - layout.levels.start]
        own[:] = own.max()
    return sizes


def _chatter(compiled: Compiled, chatter: Chatter, state: State) -> str:
    cells = chatter.culprit, chatter.began
    culprit, began = (state.item(compiled.layout.offsets[cell.buffer]) for cell in cells)
    owner = chatter.crossings.source(int(culprit)).owner
    subject = "a test" if owner is None else f"a test in {internal.title(owner)}"
    finest = as_function(FINEST, compiled.layout)(state.data)
    return (
        f"{compiled.label}: from {compiled.network.clock.named(began)}, {subject} changes too often to follow, as one "
        f"does that holds a stock at a threshold. There auto takes steps of {finest:.3g}, and a flow shows its rate "
        "on one side or the other. For exact results, let the flow change gradually near the threshold"
    )
