"""Compiling a model once for each way it is run, and making states for it."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stockflow.errors import StockflowError, warn
from stockflow.expand.edits import Edits
from stockflow.expand.flatten import flatten
from stockflow.network.equations import TRACED
from stockflow.network.pruning import Selection
from stockflow.program import clock
from stockflow.program.layout import State, copy_padded
from stockflow.program.terms import Role
from stockflow.simulation.catalog import Catalog
from stockflow.simulation.executable import Executable
from stockflow.simulation.options import Settings
from stockflow.simulation.output_selection import names_in
from stockflow.simulation.overrides import Override, fingerprint, is_data
from stockflow.simulation.routines import connect
from stockflow.simulation.runtime_checks import RuntimeChecks
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import element_label
from stockflow.structure.expressions import ByElement, part_at
from stockflow.structure.garbage_collection import collector_paused
from stockflow.structure.modules import Variable
from stockflow.structure.specs import SCIPY_METHODS

_PROGRAMS_KEPT = 16
_AS_WRITTEN = Edits()


class Compiled(Executable):
    """A whole model's program, with its catalog of variables and the means to fill a state for it."""

    @collector_paused()
    def __init__(self, model: Blueprint, method: str, edits: Edits, backend: str) -> None:
        network, varied = flatten(model, method, edits), None
        if edits.varied is not None:
            varied = [buffer for variable, buffer in network.inputs.items() if variable in edits.varied]
            varied += [table for cells in network.points.values() for table, _, _ in cells]
        super().__init__(network, method, internal.label(model), backend, varied)
        self._differentiated: dict[Hashable, Compiled] = {}
        self.method, self.edits, self.absent_data = method, edits, internal.settings(model).absent_data
        self.catalog = Catalog(self.program, model.variables, names_in(edits.selection) or ())
        self.checks = RuntimeChecks(self.program, self.label, is_adaptive=method in ("adaptive", "auto"))
        connect(self.network.routines, self.label, backend)

    def differentiated(self, model: Blueprint, varied: frozenset[Variable], curves: frozenset[int]) -> Compiled:
        """The same model, with tangents along some inputs and the points of some curves, which are given by id."""
        with _LOCK:
            if (varied, curves) not in self._differentiated:
                if len(self._differentiated) >= _PROGRAMS_KEPT:
                    self._differentiated.clear()
                edits = replace(self.edits, varied=varied, movable=curves)
                self._differentiated[varied, curves] = Compiled(model, self.method, edits, self.backend)
            return self._differentiated[varied, curves]

    def give_warnings(self) -> None:
        for finding in self.network.cautions:
            warn(finding.message)

    @property
    def traced(self) -> set[str]:
        """The buffers that remember time stamps and attributes."""
        return {b.name for b in self.network.buffers if b.role is Role.MEMORY and b.name.startswith(TRACED)}

    def blank_state(self, settings: Settings, overrides: Sequence[Override] = ()) -> State:
        """A state that holds a run's settings and overrides, before its initial values are computed."""
        state, specs = self._blank.copy(), settings.specs
        state[self.layout.settings] = specs.start, specs.stop, specs.dt, specs.steps, settings.seed, settings.member
        state[self.layout.grid] = specs.grid
        self._write_options(state, settings)
        for override in overrides:
            self.write(state, override)
        return state

    @property
    def reads_between_steps(self) -> bool:
        """Whether a run can be read at any time: under the auto method, if nothing is bound to the grid."""
        return clock.GOAL.buffer in self.layout.offsets

    def given_state(self, settings: Settings, overrides: Sequence[Override] = ()) -> State:
        """`blank_state` without its time grid, which is the form that ensemble stores keep a digest of."""
        return self.layout.without_grid(self.blank_state(settings, overrides))

    def _write_options(self, state: State, settings: Settings) -> None:
        if self.program.solver is not None:
            state[self.layout.offsets[clock.RTOL.buffer]] = settings.specs.rtol
            state[self.layout.offsets[clock.ATOL.buffer]] = settings.specs.atol
        for name, buffer in self.network.options.items():
            state[self.layout.offsets[buffer]] = getattr(settings, name)

    def write(self, state: State, override: Override) -> None:
        variable, position, _, numbers = override
        if numbers is not None:
            where = ... if position is None else position
            self.layout.view(state, self.network.inputs[variable])[where] = numbers
            if variable in self.network.pins:
                self.layout.view(state, self.network.pins[variable])[where] = 1

    def carried_over(self, override: Override) -> frozenset[str]:
        """The buffers whose contents survive when a variable gets a new equation: all but the old equation's."""
        variable, new = override.variable, override.equation
        old = self.edits.replaced.get(variable, internal.definition(variable))
        ending: tuple[str, ...] = ("",)
        if isinstance(new, ByElement):
            same = {at: fingerprint(part) for at in new.equations if (part := part_at(old, at)) is not None}
            changed = (at for at, part in new.equations.items() if fingerprint(part) != same.get(at))
            ending = tuple(variable.full_name + element_label(variable.dims, at) for at in changed)
        own = {b for b in self.network.buffers if b.owner is variable and b.name.startswith(ending)}
        own.difference_update(self.network.step_totals)
        return frozenset(buffer.name for buffer in self.network.buffers if buffer not in own)

    def revives(self, before: Compiled, changed: Variable) -> bool:
        """Whether this program needs what `before` has been skipping, and so has no past for."""
        revived = before.network.skipped - self.network.skipped
        return any(b.name in revived and b.owner is not changed for b in self.network.buffers) if revived else False

    def migrated_state(
        self, origin: Compiled, old: State, settings: Settings, *, only: frozenset[str] | None = None
    ) -> State:
        """A state for this program, with the stocks, memories and inputs (or `only` some) of `origin`'s state `old`."""
        theirs = {buffer.name: buffer for buffer in origin.network.buffers if only is None or buffer.name in only}
        kept = [extent for extent in self.network.extents if extent.length.name in theirs]
        lengths = {extent: int(old[origin.layout.offsets[theirs[extent.length.name]]]) for extent in kept}
        state = self.layout.allocate(lengths)
        state[self.layout.settings] = old[origin.layout.settings]
        state[self.layout.grid] = old[origin.layout.grid]
        state[self.layout.offsets[clock.STEP.buffer]] = old[origin.layout.offsets[clock.STEP.buffer]]
        self._write_options(state, settings)
        remembering = (buffer for buffer in self.network.buffers if buffer.role in (Role.LEVEL, Role.MEMORY))
        pairs = [(buffer, theirs.get(buffer.name)) for buffer in remembering]
        for mine, others in ((self.network.inputs, origin.network.inputs), (self.network.pins, origin.network.pins)):
            pairs += [(buffer, others.get(variable)) for variable, buffer in mine.items()]
        for buffer, source in pairs:
            if source is not None:
                copy_padded(origin.layout.view(old, source), self.layout.view(state, buffer))
        return state


class _Cache:
    """The programs of one revision of a model, least recently used first."""

    def __init__(self, revision: Hashable) -> None:
        self.revision = revision
        self.compiled: dict[Hashable, Compiled] = {}


_LOCK = threading.RLock()


def compile_for(
    model: Blueprint,
    method: str,
    backend: str,
    overrides: Sequence[Override],
    base: Compiled | None = None,
    selection: Selection | None = None,
) -> Compiled:
    """The model compiled so that it can take these overrides. Numbers are data, so new ones reuse the code.

    With `base`, a run is under way: its edits are kept, and an equation that a number overrides stays compiled in.
    """
    if not overrides and base is None:
        return _cached(model, method, backend, _AS_WRITTEN if selection is None else Edits(selection=selection), {})
    selection = base.edits.selection if base else selection
    replaced, pinned = (dict(base.edits.replaced), set(base.edits.pinned)) if base else ({}, set())
    carried, late = None, frozenset(base.network.late if base else ())
    keys: dict[object, Hashable] = {variable: fingerprint(equation) for variable, equation in replaced.items()}
    for override in overrides:
        variable, position, equation, numbers = override
        if numbers is None:
            replaced[variable], keys[variable] = equation, fingerprint(equation)
            pinned.discard(variable)
            carried = base.carried_over(override) if base else None
        elif variable in replaced or not is_data(variable):
            if position is None and base is None:
                replaced[variable], keys[variable] = equation, None
            else:
                pinned.add(variable)
    compiled = _cached(model, method, backend, Edits(replaced, frozenset(pinned), carried, late, selection), keys)
    shaping = [override for override in overrides if override.variable in compiled.network.structural]
    if not shaping:
        return compiled
    for variable, position, equation, numbers in shaping:
        if base is not None or position is not None:
            cause = "shapes the model, as a delay's order or a list of contents does"
            cause += ", so it can only be replaced whole, before a run"
            raise StockflowError(f"{internal.label(model)}: {internal.title(variable)} {cause}")
        replaced[variable] = equation
        keys[variable] = fingerprint(equation) if numbers is None else np.asarray(numbers).tobytes()
    return _cached(model, method, backend, Edits(replaced, frozenset(pinned), selection=selection), keys)


def _cached(model: Blueprint, method: str, backend: str, edits: Edits, keys: Mapping[object, Hashable]) -> Compiled:
    family = "adaptive" if method in SCIPY_METHODS else method
    key: tuple[Hashable, ...] = (family, backend)
    if keys or edits.pinned:
        key += frozenset((id(v), token) for v, token in keys.items()), frozenset(map(id, edits.pinned))
        key += edits.carried, edits.late
    if edits.selection is not None:
        key += (edits.selection.key,)
    revision = (internal.contents(model).revision, model.mean_flows, model.name, internal.settings(model).file)
    with _LOCK:
        caches = internal.caches(model)
        cache = caches.compiled
        if cache is None or cache.revision != revision:
            cache = caches.compiled = _Cache(revision)
        compiled: Compiled = cache.compiled.pop(key, None) or Compiled(
            model, family, replace(edits, replaced=dict(edits.replaced)), backend
        )
        cache.compiled[key] = compiled
        if len(cache.compiled) > _PROGRAMS_KEPT:
            del cache.compiled[next(iter(cache.compiled))]
    return compiled
