"""Builtins that remember: delays, smoothing and past values."""

from __future__ import annotations

from stockflow import limits
from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.network.equations import Backfill
from stockflow.network.past import value_before
from stockflow.network.site import Site
from stockflow.program.arithmetic import safe_divide
from stockflow.program.clock import DT, FINEST, LAST_STEP, START, STEP, is_under_a_step, whole_steps
from stockflow.program.terms import IfReady, Term, Value, clamp, equal, floor, maximum, select, term

_OVERSHOOTS = (
    ". That is less than DT, {dt:g}, so it can overshoot and oscillate. "
    "Use a DT of at most {stage:g}, or a duration of at least {least:g}"
)
_UNDER_A_STEP = (
    "DELAY has a duration of {duration:g}, but delays by one whole DT, {dt:g}. "
    "Use a smaller DT, PREVIOUS(x) for one step, or the input itself for no delay"
)
_TOO_SHORT = "DELAY has a duration of {duration:g}, but delays by {least:g}. For no delay, use the input itself"
_FROZEN = (
    "the duration of DELAY has moved to {duration:g}, but it is read only once, and stays {kept:g}. "
    'To follow it, use method="auto", HISTORY(x, TIME - duration) or DELAYN; to keep the first, write INIT(duration)'
)
_NOT_KEPT = (
    "HISTORY is asked for time {asked:g}, before its equation was set, and gives the value at that setting instead. "
    "Give it a variable's name as its input, and save every step"
)


@builtin("init")
def initial_value(site: Site, input: Term) -> Term:
    return site.at_start(input)


@builtin("previous")
def previous(site: Site, input: Term, initial: Value = 0) -> Term:
    memory = site.memory(initial)
    site.update(memory, input)
    return memory


@builtin("delay")
def delay(site: Site, input: Term, duration: Term, initial: Term | None = None) -> Term:
    """On the grid, the duration is read once, and is a whole number of steps, at least one."""
    if site.network.is_continuous:
        delayed = value_before(
            site, input, maximum(FINEST, duration), site.at_start(input if initial is None else initial)
        )
        site.warn_if(~(duration >= FINEST), _TOO_SHORT, {"duration": duration, "least": FINEST}, delayed)
        return delayed
    lag = site.at_start(asked := clamp(whole_steps(duration), 1, LAST_STEP + 1))
    slot = STEP - lag * floor(STEP / lag)
    ring = site.tape(input, slot, site.extent(lag))
    before = site.at_start(input if initial is None else initial)
    due = site.at_start(STEP + lag)  # an equation may start during a run
    result = site.formula(select(due > STEP, before, ring.at(slot)), held=True, initial=before)
    numbers = {"duration": duration, "kept": lag * DT, "dt": DT}
    site.warn_if(is_under_a_step(duration) & equal(asked, lag), _UNDER_A_STEP, numbers, result)
    site.warn_if(abs(asked - lag) > 0, _FROZEN, numbers, result)
    return result


@builtin("history")
def history(site: Site, input: Term, time: Term, run: Value = 0) -> Term:
    """The value at the nearest step, or 0 outside the run so far. No earlier `run` is kept, so each gives 0."""
    past = site.tape(input, STEP, site.extent(LAST_STEP + 1))
    step = whole_steps(time - START)
    now = IfReady(input, select(STEP > 0, past.at(STEP - 1), 0))
    earlier: Term = past.at(step)
    if site.age is not STEP:
        site.network.pasts.append(Backfill(past, input, is_known := site.memory(0)))
        is_lost = (step >= 0) & (step < site.first_step) & ~is_known
        earlier = select(is_lost, site.at_start(input), earlier)
        site.warn_if(is_lost, _NOT_KEPT, {"asked": time})
    return site.hold(select((step < 0) | (step > STEP) | run, 0, select(equal(step, STEP), now, earlier)))


@builtin("delayn")
def material_delay(site: Site, input: Term, duration: Term, order: int, initial: Term | None = None) -> Term:
    """A chain of stocks, so material is conserved when the duration changes."""
    stage_time = duration / checked_order(order)
    contents, flow = (input if initial is None else initial) * stage_time, input
    for _ in range(order):
        stage = site.level(contents)
        site.integrate(stage, flow - (outflow := stage / stage_time))
        flow = outflow
    return _checked_chain(site, flow, duration, order)


@builtin("smthn")
def smooth(site: Site, input: Term, duration: Term, order: int, initial: Term | None = None) -> Term:
    stage_time, value = duration / checked_order(order), input
    for _ in range(order):
        stage = site.level(input if initial is None else initial)
        site.integrate(stage, (value - stage) / stage_time)
        value = stage
    return _checked_chain(site, value, duration, order)


def _checked_chain(site: Site, result: Term, duration: Term, order: int) -> Term:
    """In one step, a stage shorter than DT would pass on more than it holds."""
    numbers = {"duration": duration, "stage": duration / order, "least": order * DT, "dt": DT}
    subject = f"{site.function} has a duration of {{duration:g}}"
    short = subject + (f", so each of its {order} stages takes {{stage:g}}" if order > 1 else "") + _OVERSHOOTS
    site.warn_if(
        duration <= 0, f"{subject}, which must be above 0. For no delay, use the input itself", numbers, result
    )
    site.warn_if((duration > 0) & is_under_a_step(duration / order), short, numbers, result, fixed_step_only=True)
    return result


def _register_fixed_order(order: int) -> None:
    @builtin(f"delay{order}")
    def delayed(site: Site, input: Term, duration: Term, initial: Term | None = None) -> Term:
        return material_delay(site, input, duration, order, initial)

    @builtin(f"smth{order}")
    def smoothed(site: Site, input: Term, duration: Term, initial: Term | None = None) -> Term:
        return smooth(site, input, duration, order, initial)


_register_fixed_order(1)
_register_fixed_order(3)


@builtin("trend")
def trend(site: Site, input: Term, duration: Term, initial_trend: Value = 0) -> Term:
    average = smooth(site, input, duration, 1, input / (1 + term(initial_trend) * duration))
    return safe_divide(input - average, average * duration)


@builtin("forcst")
def forecast(site: Site, input: Term, duration: Term, horizon: Term, initial_trend: Value = 0) -> Term:
    return input * (1 + trend(site, input, duration, initial_trend) * horizon)


def checked_order(order: int) -> int:
    if order < 1:
        raise EquationError(f"the order must be at least 1, not {order}")
    limits.DELAY_ORDER.enforce(order, "the order")
    return order
