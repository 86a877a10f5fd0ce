"""The cells that every program has."""

from __future__ import annotations

from stockflow.program.terms import Buffer, Role, Term, Value, floor, minimum, term
from stockflow.structure.time_grid import Grid

START = Buffer(":start", Role.INPUT).scalar
STOP = Buffer(":stop", Role.INPUT).scalar
DT = Buffer(":dt", Role.INPUT).scalar
LAST_STEP = Buffer(":last step", Role.INPUT).scalar
SEED = Buffer(":seed", Role.INPUT).scalar
MEMBER = Buffer(":member", Role.INPUT).scalar
SETTINGS = (START, STOP, DT, LAST_STEP, SEED, MEMBER)
GRID = Grid(*(Buffer(f":{name}", Role.INPUT).scalar for name in Grid._fields))
RTOL, ATOL = (Buffer(name, Role.INPUT).scalar for name in (":rtol", ":atol"))  # only where the program's solver adapts
FINEST = minimum(1e-5 * (STOP - START), DT / 100)  # its step where it cannot follow a model exactly
CHATTERING = Buffer(":chattering", Role.CLOCK).scalar  # above 0 while it cannot

TIME = Buffer(":time", Role.CLOCK).scalar  # moves inside a solver's stages
STEP = Buffer(":step", Role.CLOCK).scalar  # steps completed
ON_GRID = Buffer(":on grid", Role.CLOCK).scalar  # 0 inside a solver's stages
GOAL = Buffer(":goal", Role.CLOCK).scalar  # the next step wanted, whole or not; only where "step" may leap to it

HALT = Buffer(":halt", Role.COMPUTED).scalar  # the number of the stop condition that holds, one of these, or 0
OUTGROWN, FAILED, PAUSED = -1, -2, -3

TOLERANCE = 1e-7  # of one step: times this close count as equal
_ROUNDED_BY_HAND = 1e-3  # of one step: with a DT of 1/12, a duration written as 0.0833 counts as one step


def has_reached(time: Value) -> Term:
    return time <= TIME + TOLERANCE * DT


def just_after(time: Term) -> Term:
    """A switch that comes by then counts as being at that time."""
    return time + 1e-13 * (abs(time) + DT)


def is_under_a_step(duration: Term) -> Term:
    return duration < DT * (1 - _ROUNDED_BY_HAND)


def whole_steps(duration: Value) -> Term:
    """A duration in steps, rounded half up."""
    return floor(term(duration) / DT + (0.5 + TOLERANCE))
