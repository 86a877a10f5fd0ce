"""Sorting members into variants, within which they differ only in numbers that are written into a state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.simulation.compiled import Compiled, compile_for
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.job import Job
from stockflow.simulation.overrides import Override, locate, read_overrides
from stockflow.simulation.variable_specs import warn_of_shared_specs
from stockflow.structure.modules import Variable


class Variant(NamedTuple):
    compiled: Compiled
    overrides: list[Override]  # of its first member


class Variants(NamedTuple):
    each: list[Variant]
    of_member: NDArray[np.intp]  # as positions in `each`
    data: dict[str, tuple[Variable, tuple[int, ...] | None]]  # the parameters that need no compiling, located


def variants_of(job: Job, members: Members) -> Variants:
    """Scenarios, equations, and numbers that shape the model (as a delay's order does) set variants apart."""
    places = {name: locate(job.model, name) for name in members.columns}
    changed = (locate(job.model, name)[0] for names in (places, *job.scenarios) for name in names)
    warn_of_shared_specs(job.model, job.settings.specs, changed)
    shaping = {places[name][0] for name, values in members.columns.items() if values.dtype == object}
    while True:
        data = {name: place for name, place in places.items() if place[0] not in shaping}
        firsts, of_member = _alike(job, members, [name for name in places if name not in data])
        each = [_compile(job, members, member) for member in firsts]
        shaping.update(*(variant.compiled.network.structural for variant in each))
        if shaping.isdisjoint(variable for variable, _ in data.values()):
            return Variants(each, of_member, data)


def _alike(job: Job, members: Members, names: list[str]) -> tuple[list[int], NDArray[np.intp]]:
    """The first of each set of members that agree in scenario and these parameters, and each member's set."""
    keys = [members.scenarios] if len(job.scenarios) > 1 else []
    for values in map(members.columns.__getitem__, names):
        if values.dtype == object:
            seen: dict[int, int] = {}
            keys.append(np.array([seen.setdefault(id(value), len(seen)) for value in values]))
        else:
            keys += list(np.ascontiguousarray(values).reshape(len(values), -1).view(np.int64).T)
    if not keys:
        return [0], np.broadcast_to(np.intp(0), len(members))
    _, firsts, sets = np.unique(np.stack(keys, axis=1), axis=0, return_index=True, return_inverse=True)
    return firsts.tolist(), sets.reshape(-1)


def _compile(job: Job, members: Members, member: int) -> Variant:
    given = read_overrides(job.model, members.overrides(member, job.scenarios))
    return Variant(compile_for(job.model, job.settings.specs.method, job.settings.backend, given), given)
