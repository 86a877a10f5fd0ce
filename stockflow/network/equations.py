"""The flat form of a model: buffers, and equations that give their cells. No modules or builtins remain."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from stockflow.data.clock import Clock
from stockflow.errors import Finding
from stockflow.program.clock import DT, HALT, LAST_STEP, START, STOP
from stockflow.program.terms import Buffer, Const, Extent, IfReady, Index, Read, Role, Term
from stockflow.structure.core import Dimension
from stockflow.structure.modules import Variable

TRACED = ":traced:"  # the prefix of the buffers that trace time stamps or attributes
EVENT = ":event:"  # and of those that belong to an event
_DERIVED = (Role.INPUT, Role.COMPUTED)  # of buffers that hold no state of their own
HANDED_OVER = (START, STOP, DT, LAST_STEP)  # the caller's clock settings, which a routine gets before its arguments

Element: TypeAlias = tuple[tuple[Dimension, Term], ...]  # a position along each of some dimensions


@dataclass(eq=False)
class Equation:
    """`target = value`, for every value of the indices in the target."""

    target: Read
    value: Term
    held: bool = False  # computed once a step, and kept through a solver's intermediate stages
    initial: Term | None = None  # stands in for `value` while initial values are worked out
    only_if: Read | None = None  # where this held cell is 0, the target is left as it is
    _reads: list[tuple[Read, IfReady | None]] | None = field(default=None, init=False, repr=False)

    @property
    def loops(self) -> list[Index]:
        return [index for index in self.target.operands if isinstance(index, Index)]

    @property
    def reads_state(self) -> bool:
        """Whether it can change while the formulas that it reads do not, as when it reads a stock or the clock."""
        for read, _ in self.reads:
            if read.buffer.role not in _DERIVED:
                return True
        return self.initial is not None

    @property
    def reads(self) -> list[tuple[Read, IfReady | None]]:
        """Each read, with the `IfReady` that can do without it, if there is one."""
        if self._reads is None:
            self._reads = self._find_reads()
        return self._reads

    @property
    def sources(self) -> list[Buffer]:
        """The buffer of each read."""
        return [read.buffer for read, _ in self.reads]

    def _find_reads(self) -> list[tuple[Read, IfReady | None]]:
        found: list[tuple[Read, IfReady | None]] = []
        pending: list[tuple[Term, IfReady | None]] = [(self.value, None)]
        if self.only_if is not None:
            found.append((self.only_if, None))
        while pending:
            root, optional = pending.pop()
            seen, stack = {root}, [root]
            while stack:
                node = stack.pop()
                if type(node) is Read:
                    found.append((node, optional))
                elif type(node) is IfReady:
                    pending += [(node.operands[0], node), (node.operands[1], optional)]
                    continue
                for operand in node.operands:
                    if type(operand) is not Const and operand not in seen:
                        seen.add(operand)
                        stack.append(operand)
        return found


@dataclass(eq=False)
class Check:
    """A warning that is tested on a run's results. It is not compiled into the program, so it does not slow a step."""

    owner: Variable | None
    indices: tuple[Index, ...]  # it is tested for each value of these
    fails: Term
    message: str  # with a place in braces for each of `numbers`
    numbers: dict[str, Term]
    result: Term | None = None  # the builtin's value: there is no warning where an IF discards it
    fixed_step_only: bool = False
    if_throughout: bool = False  # warn only if it fails for every element, and depends only on constants
    subject: str = field(default="a stop condition", init=False)  # what it is about, if it has no owner
    noted_element: Element | None = field(default=None, init=False)  # set if it reads a `Note`, which has the time


@dataclass(eq=False)
class Backfill:
    """A HISTORY tape that was added during a run. Its earlier steps may be filled in from the saved results."""

    tape: Read
    value: Term
    is_known: Read  # set to 1 once they have been


@dataclass(eq=False)
class Event:
    """An instant change of levels. `network/events.py` makes it."""

    name: str
    due: Read  # 1 in each element that is waiting to fire
    time: Term  # for the log
    sets: list[Equation]  # of levels, and of the memories that keep it from firing again; all taken at once
    rearms: list[Equation]  # of memories, taken whenever the state has changed
    is_runaway: Term  # whether it fired so lately that it must be closing in on an endless series


class EventLog(NamedTuple):
    """The time and the number, from 0, of each event that has fired."""

    length: Read
    times: Buffer
    numbers: Buffer

    @property
    def has_room(self) -> Term:
        return self.length < self.times.extents[0].length.scalar


@dataclass(eq=False)
class Past:
    """What a solver in continuous time records for the delays. `network/past.py` explains it."""

    SPARE = 3  # cells that must be free before it records more

    count: Read  # of pieces
    last_epoch: Read
    starts: Buffer  # these three have a cell for each piece
    lengths: Buffer
    epochs: Buffer
    epoch_starts: Buffer  # these two have one for each epoch, and one more
    epoch_pieces: Buffer
    tracks: list[Equation] = field(default_factory=list)  # where each input's pieces go, by power and then by piece
    readings: list[Equation] = field(default_factory=list)  # each delayed value, with the input that it follows
    durations: list[Read] = field(default_factory=list)
    waits: list[Read] = field(default_factory=list)  # until each reading leaves its epoch


@dataclass(eq=False)
class Implicit:
    """A computed cell that a search finds. Its derivative follows from the residual, and not from the search."""

    solution: Read  # for every value of the indices in it. Nothing else in its buffer has a derivative
    residual: Term  # reads the solution, and is 0 there


@dataclass(eq=False)
class Sought:
    """A call of `sf.root`, `sf.argmax` or `sf.argmin`, with what a warning says of it if it gives NaN."""

    goal: str
    solution: Read
    numbers: dict[str, Term]
    element: Element
    parts: list[Equation]  # of its function and bounds, which are computed before the search
    subject: str = field(default="a stop condition", init=False)  # as for a `Check`


@dataclass(eq=False)
class Note:
    """Cells that the program writes the first time that `test` holds. No equation reads them."""

    solution: Buffer  # of the search that it is about
    test: Term
    is_blank: Term  # whether the function is NaN at both bounds, as it is when the fault lies in its inputs
    stores: list[tuple[Read, Term]]
    time: Read  # one of those cells
    is_taken: Read  # stays 0 for the trials of an adaptive solver


@dataclass(eq=False)
class Network:
    has_stages: bool  # whether the solver evaluates between grid points
    is_adaptive: bool = False  # whether it chooses its own steps
    is_continuous: bool = False  # whether it also finds the instants of switches and events between them
    buffers: list[Buffer] = field(default_factory=list)
    extents: list[Extent] = field(default_factory=list)
    formulas: list[Equation] = field(default_factory=list)  # of computed buffers
    starts: list[Equation] = field(default_factory=list)  # first values of levels and memories
    rates: list[Equation] = field(default_factory=list)  # derivatives of levels
    updates: list[Equation] = field(default_factory=list)  # next values of memories, all taken at once
    recordings: list[Equation] = field(default_factory=list)  # single cells of memories, written once a step
    events: list[Event] = field(default_factory=list)
    event_log: EventLog | None = None
    past: Past | None = None
    firing_counts: list[Buffer] = field(default_factory=list)  # of the events on timetables, since `changed_at`
    non_negative: dict[Buffer, ArrayLike] = field(default_factory=dict)  # each with a mask of its cells, or True
    rationed_by_step: set[Buffer] = field(default_factory=set)  # those whose flows are promised for a whole DT
    step_totals: list[Buffer] = field(default_factory=list)  # levels that restart from 0 at every step
    opaque: set[Buffer] = field(default_factory=set)  # the steps of searches: not differentiated, nor watched
    implicit: list[Implicit] = field(default_factory=list)  # what those searches find
    sought: list[Sought] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)  # of searches that fail
    stop_reasons: list[str] = field(default_factory=list)
    values: dict[Variable, Buffer] = field(default_factory=dict)  # what equations read
    outputs: dict[Variable, Buffer] = field(default_factory=dict)  # what results show
    # The next four are for a run that keeps only some variables. `network/pruning.py` fills them.
    elements: dict[tuple[Variable, tuple[int, ...]], Buffer] = field(default_factory=dict)  # shown on their own
    unshown: dict[Variable, Buffer] = field(default_factory=dict)  # computed, but not among the outputs
    logged: list[Buffer] = field(default_factory=list)  # saved in rows for the sake of checks
    skipped: set[str] = field(default_factory=set)  # the names of the buffers that were dropped
    inputs: dict[Variable, Buffer] = field(default_factory=dict)  # where a new number for a variable goes
    pins: dict[Variable, Buffer] = field(default_factory=dict)  # 1 where that number replaces the equation
    options: dict[str, Buffer] = field(default_factory=dict)  # the run options that equations read
    curves: dict[Buffer, bool] = field(default_factory=dict)  # each graphical function's x, and whether y jumps
    # These two are by the id of each curve in `Edits.movable`. A cell of a table holds the mean y of two points.
    points: dict[int, list[tuple[Buffer, int, tuple[int, int]]]] = field(default_factory=dict)
    curve_inputs: dict[int, Term] = field(default_factory=dict)
    structural: set[Variable] = field(default_factory=set)  # constants whose values shaped the network
    cautions: dict[Finding, None] = field(default_factory=dict)  # warnings, in order and each once
    checks: list[Check] = field(default_factory=list)
    pasts: list[Backfill] = field(default_factory=list)
    uses_dt: set[Variable | None] = field(default_factory=set)  # the variables whose equations name DT
    routines: list[Routine] = field(default_factory=list)  # all of a model's, including those that others call
    continuing: set[str] | None = None  # when an equation is set during a run: the sites that keep their buffers
    late: set[str] = field(default_factory=set)  # the sites that were added during the run
    clock: Clock = field(default_factory=Clock)
    calls_python: bool = False
    is_random: bool = False
    draw_names: dict[str, str] = field(default_factory=dict)  # of the variables that draw under another name
    hidden: int = 0  # the number of buffers that builtins and stocks have made for themselves
    _names: Counter[str] = field(default_factory=Counter)

    @property
    def equations(self) -> list[Equation]:
        return self.formulas + self.starts + self.rates + self.updates + self.recordings + self.jumps + self.tracks

    @property
    def records(self) -> list[Equation]:
        """All that is kept of the past, whether once a step or continuously."""
        return self.recordings + self.tracks

    @property
    def tracks(self) -> list[Equation]:
        return [] if self.past is None else self.past.tracks

    @property
    def jumps(self) -> list[Equation]:
        """What events do to levels and memories."""
        return [equation for event in self.events for equation in event.sets + event.rearms]

    @property
    def needs_every_step(self) -> bool:
        """Whether anything happens at a grid point whose values are not wanted."""
        own = {HALT.buffer, *(extent.need for extent in self.extents)}
        is_held = any(formula.held and formula.target.buffer not in own for formula in self.formulas)
        return is_held or bool(self.updates or self.recordings or self.stop_reasons or self.notes)

    @cached_property
    def fault(self) -> Read:
        """Why a run cannot go on: 0, the number from 1 of an endless event, or a solver's own negative code."""
        self.buffers.append(buffer := Buffer(":fault", Role.CLOCK))
        return buffer.scalar

    @cached_property
    def changed_at(self) -> Read:
        """The time of the last change that was made to the run from outside."""
        self.buffers.append(buffer := Buffer(":changed at", Role.INPUT))
        buffer.data = -math.inf
        return buffer.scalar

    def unique(self, name: str) -> str:
        """Names must not change between compilations: they key random draws, carried-over state and saved digests."""
        count = self._names[name] = self._names.get(name, 0) + 1
        return name if count == 1 else f"{name}#{count}"


@dataclass(eq=False)
class Routine:
    """A network of its own, which equations call as they do a Python function."""

    title: str  # for messages
    method: str  # of integration
    has_own_run: bool  # otherwise it is a recursive function of its arguments
    network: Network
    arguments: list[Buffer] = field(init=False)
    timing: dict[str, Buffer] = field(init=False)  # the start, stop and DT of its own run, if it has one
    result: Buffer = field(init=False)
    run: Callable[..., float] = field(init=False)  # the simulation layer supplies this

    def __call__(self, is_wanted: float, *numbers: float) -> float:
        return self.run(*numbers) if is_wanted else math.nan
