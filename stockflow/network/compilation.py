"""The bookkeeping of one compilation: the errors found so far, and the work that has to wait for the whole network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from stockflow import limits
from stockflow.data.scope import occurrences
from stockflow.errors import Finding, StockflowError
from stockflow.network.equations import Network, Routine
from stockflow.network.site import Site
from stockflow.program.terms import Buffer, Index, Read, Role, Term
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dimension, Expression
from stockflow.structure.graphical import GraphicalFunction
from stockflow.structure.modules import Variable


@dataclass(eq=False)
class Compilation:
    model: Blueprint
    network: Network
    routine: Routine | None = None  # the one that the network belongs to, unless it is the model's own
    uses_rings: bool = True  # see `Edits`
    movable: frozenset[int] = frozenset()  # likewise
    findings: list[Finding] = field(default_factory=list)
    indices: dict[tuple[Dimension, int], Index] = field(default_factory=dict)
    counts: Counter[limits.Limit] = field(default_factory=Counter)
    curves: dict[tuple[GraphicalFunction | int, ...], tuple[Buffer, Buffer]] = field(default_factory=dict)  # x and y
    call_names: dict[Expression, str] = field(default_factory=dict)  # the name of each call's site
    deferred: list[tuple[Variable | None, Callable[[], object]]] = field(default_factory=list)  # `finish` runs these

    def for_routine(self, routine: Routine) -> Compilation:
        """The same compilation, writing into a routine's network."""
        return replace(self, network=routine.network, routine=routine, curves={}, call_names={}, deferred=[])

    def count(self, limit: limits.Limit, amount: int = 1, subject: str = "the model") -> None:
        self.counts[limit] += amount
        limit.enforce(self.counts[limit], subject)

    def indices_of(self, dims: tuple[Dimension, ...]) -> tuple[Index, ...]:
        """A dimension always gets the same index, so terms of different variables line up by name."""
        return tuple([self.indices.setdefault(key, Index(key[0].size)) for key in occurrences(dims)]) if dims else ()

    def defer(self, site: Site, purpose: str, value: Callable[[], Term]) -> Read:
        """A cell whose formula can be written only once every variable has its equations."""
        cell = site.cell(Role.COMPUTED, purpose)
        self.deferred.append((site.owner, lambda: site.define(cell, value(), held=True)))
        return cell

    def finish(self, subject: str) -> None:
        """Do the deferred work. An error that belongs to no variable is reported under `subject`."""
        for owner, work in [] if self.findings else self.deferred:
            with self.reporting(subject if owner is None else owner):
                work()

    def reporting(self, subject: Variable | str) -> _Reporting:
        """Turn an error into a finding and carry on, so that all of a model's errors are reported at once."""
        return _Reporting(self, subject)


@dataclass(slots=True)
class _Reporting:
    """It is entered several times for each variable, and `contextmanager` takes four times as long."""

    compilation: Compilation
    subject: Variable | str

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if error is None or not isinstance(error, StockflowError | RecursionError):
            return False
        subject, label = self.subject, internal.label(self.compilation.model)
        cause = "past the limit on expression nesting" if isinstance(error, RecursionError) else error
        title, name = (subject, None) if isinstance(subject, str) else (internal.title(subject), subject.full_name)
        self.compilation.findings.append(Finding(f"{label}: {title}: {cause}", name))
        return True
