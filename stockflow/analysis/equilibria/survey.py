"""Gathering a bifurcation diagram: searches for equilibria, the branches through them, and the cycles round them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from stockflow.analysis.equilibria.bifurcation import Bifurcation, Findings, Mark
from stockflow.analysis.equilibria.branches import Branch, Node
from stockflow.analysis.equilibria.continuation import Continuation, Point
from stockflow.analysis.equilibria.cycles import Cycle, LostPathError, Orbit
from stockflow.analysis.equilibria.equilibrium import Equilibrium
from stockflow.analysis.equilibria.family import Family
from stockflow.analysis.equilibria.root_finding import PATH_STEPS, RootFinder
from stockflow.analysis.equilibria.state_space import Stocks, Vector
from stockflow.analysis.equilibria.steady_states import completed, scattered_roots
from stockflow.errors import StockflowError, StockflowWarning, warn
from stockflow.simulation.catalog import Key, flat_position
from stockflow.simulation.options import RunOptions
from stockflow.simulation.overrides import Overrides, element_name, locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

_SEARCHES = 7  # values of the parameter at which equilibria are sought afresh
_STARTS = 16  # for each of them


def find_bifurcation(
    model: Blueprint,
    parameter: Key,
    values: Any,
    output: Key,
    overrides: Overrides | None,
    cycles: bool,
    stocks: Stocks,
    time: float | None,
    discrete: bool | None,
    period: float | None,
    options: RunOptions,
) -> Bifurcation:
    variable, position = locate(model, parameter)
    name, label = element_name(variable, position), internal.label(model)
    try:
        values = np.unique(np.array([internal.in_own_units(variable, value) for value in values], float))
    except (TypeError, ValueError):
        values = np.zeros(0)
    if len(values) < 2 or not np.isfinite(values).all():
        raise StockflowError(f'{label}: give two or more finite values of "{name}", such as np.linspace(1, 10, 50)')
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always", StockflowWarning)
        family = Family(model, name, values, overrides, stocks, time, discrete, period, options)
        with family.compiled.calling():
            survey = _Survey(family, values, output)
            survey.follow_equilibria()
            if cycles:
                survey.follow_paths()
            findings = survey.findings(model.name, variable.units)
    # The model was set up hundreds of times, so warnings that differ only in their numbers are given once.
    messages = (str(warning.message) for warning in caught if warning.category is StockflowWarning)
    for message in {"".join(filter(str.isalpha, message)): message for message in messages}.values():
        warn(message)
    return Bifurcation(name, survey.output.name, findings)


class _Survey:
    def __init__(self, family: Family, values: Vector, output: Key) -> None:
        self.family, self.values, self.output = family, values, family.compiled.catalog.find(output)
        if self.output.dims:
            advice = f'Name one element, such as "{self.output.columns[0]}", or a variable that sums it'
            raise StockflowError(f'{family.label}: "{self.output.name}" is an array. {advice}')
        self.branches: list[Branch] = []
        self.cycles: dict[float, Cycle] = {}
        self._searched = [family.value_at(place) for place in np.linspace(0, 1, _SEARCHES)]
        self._signed = family.cells_that_pass_zero(self._searched)
        self._stations = np.union1d(values, self._searched)
        space = family.field(family.low).space
        snapshot, (variable, position) = space.snapshot, locate(space.snapshot.model, output)
        buffer = family.compiled.network.values[internal.origin(variable)]
        self._cell = family.compiled.layout.offsets[buffer] + flat_position(variable.dims, position or ())
        causes = snapshot.dependencies.upstream([buffer])
        states = (*snapshot.dependencies.hidden, *snapshot.dependencies.accumulators)
        self._is_downstream = any(state in causes and state not in space.selection for state in states)

    def follow_equilibria(self) -> None:
        family = self.family
        found = [(point, self._is_isolated(point)) for value in self._searched for point in self._search(value)]
        seeds = [point for point, is_isolated in found if is_isolated]
        if len({point.value for point, is_isolated in found if not is_isolated}) > _SEARCHES // 2:
            cause = f"{family.label}: it has a whole line of equilibria, so where it rests depends on where it starts"
            if not seeds:
                raise StockflowError(f"{cause}. To see that, plot the final values of an ensemble")
            warn(f"{cause}. Those are left out")
        family.take_scale_from([seed.vector for seed in seeds] or [family.origin(family.low)])
        self._signed |= np.min([family.origin(family.low), *(seed.vector for seed in seeds)], axis=0) < 0
        for seed in sorted(seeds, key=lambda seed: seed.value in (family.low, family.high)):
            self._follow(seed)

    def _search(self, value: float) -> list[Point]:
        family = self.family
        snapshot = family.snapshot(value)
        search = RootFinder(
            snapshot, snapshot.select(family.stocks, accumulators=False), family.discrete, family.period
        )
        return [Point(value, root) for root in scattered_roots(search, _STARTS, PATH_STEPS[:2], self._signed)]

    def _is_isolated(self, point: Point) -> bool:
        return Equilibrium(self.family.field(point.value), point.vector, self.family.directions)._is_isolated

    def _follow(self, seed: Point) -> None:
        if not any(branch.has(seed) for branch in self.branches):
            self.branches.append(Branch(self.family, seed, self._signed | (seed.vector < 0), self._stations))

    def follow_paths(self) -> None:
        """Up the values and down again, since a cycle may live on beside a stable equilibrium."""
        family, values, lost = self.family, self.values.tolist(), []
        for before, value in zip([math.nan, *values], values, strict=False):
            try:
                for start in self._starts(value, self.cycles.get(before)):
                    if self._finds_cycle(value, start):
                        break
            except LostPathError:
                lost += [value] * (family.directions.shape[1] > 1)  # one stock alone cannot cycle
        for above, value in zip(values[:0:-1], values[-2::-1], strict=True):
            if above in self.cycles and value not in self.cycles:
                with suppress(LostPathError):
                    self._finds_cycle(value, self._conserving(value, self.cycles[above].end))
        centres = [
            at
            for at in self.cycles
            if any(state.stability == "neutral" and state.eigenvalues[:1].imag.any() for state in self._at(at))
        ]
        if len(centres) > 1:  # as in Lotka and Volterra's model, where the start decides the cycle
            self.cycles |= {at: self.cycles[at]._replace(stability="neutral") for at in centres}
        unsettled = [value for value, cycle in self.cycles.items() if cycle.stability == "unsettled"]
        for doubtful, cause in (
            (lost, "the path blew up or could not be followed, so a cycle may be missing"),
            (unsettled, "the cycle was still changing after 2,000 turns, so its range is not final"),
        ):
            if doubtful:
                where = ", ".join(f"{value:.6g}" for value in doubtful[:3]) + ", ..." * (len(doubtful) > 3)
                warn(f'{family.label}: where "{family.parameter}" is {where}, {cause}')

    def _at(self, value: float) -> list[Equilibrium]:
        return [node.equilibrium for branch in self.branches for node in branch.crossings.get(value, ())]

    def _starts(self, value: float, neighbour: Cycle | None) -> Iterator[Vector]:
        family = self.family
        yield (origin := family.origin(value))
        if neighbour is not None:
            yield self._conserving(value, neighbour.end)
        for state in self._at(value):
            leading = state.eigenvalues[: state._growing]
            if leading.imag.any() or (leading.real < 0).any():  # it throws paths outward in swings
                away = origin - state._vector
                away = away if np.abs(away / family.scale(origin)).max() > 1e-6 else family.directions[:, 0]
                yield state._vector + 0.02 * away / max(1, np.abs(away / family.scale(state._vector)).max())

    def _conserving(self, value: float, vector: Vector) -> Vector:
        totals = self.family.totals
        return np.asarray(vector - np.linalg.pinv(totals) @ totals @ (vector - self.family.origin(value)))

    def _finds_cycle(self, value: float, start: Vector) -> bool:
        family, states = self.family, self._at(value)
        field = family.field(value)
        resting = [state._vector for state in states if state.stability != "unstable"]
        speeds = [abs(rate.imag) for state in states for rate in state.eigenvalues if rate.imag]
        turn = 1 if field.steps else 2 * math.pi / min(speeds) if speeds else field.horizon / 8
        end = Orbit(field, self._reader(value), family.scale, resting, turn).settle(start)
        if isinstance(end, Cycle) and self._is_downstream:
            advice = "Choose a variable that acts on the stocks or follows them at once, or pass cycles=False"
            cause = f'"{self.output.name}" lags behind the stocks or adds them up, so its cycles cannot be measured'
            raise StockflowError(f"{family.label}: {cause}. {advice}")
        if isinstance(end, Cycle):
            self.cycles[value] = end
        elif end is not None and not any(
            (np.abs(end - state._vector) < 0.02 * family.scale(state._vector)).all() for state in states
        ):
            rest = Point(value, np.where(np.abs(end) < 1e-9 * family.scale(end), 0, end))
            seed = Continuation(family, rest, self._signed).corrected(rest)  # on a branch that the searches missed
            if seed is not None and self._is_isolated(seed):
                self._follow(seed)
        return isinstance(end, Cycle)

    def _reader(self, value: float) -> Callable[[Vector], float]:
        space, offset = self.family.field(value).space, self._cell
        if len(places := np.flatnonzero(space.cells == offset)):
            return lambda vector: vector[places[0]]

        def read(vector: Vector) -> float:
            space.load(vector)
            return float(space.state[offset])

        return read

    def _mark(self, branch: int, node: Node) -> Mark:
        (at, _), state, change = node
        if self._is_downstream:
            state = completed(state, self.family.field(at), all_stocks=self.family.stocks is None)
        return Mark(branch, at, state[self.output.name], state.stability, change)

    def findings(self, title: str, units: str) -> Findings:
        family, branches = self.family, list(enumerate(self.branches))
        if not (branches or self.cycles):
            advice = "Name the stocks that should settle with stocks=, or try other values"
            raise StockflowError(f'{family.label}: found no equilibrium at any value of "{family.parameter}". {advice}')
        if any(branch.is_cut_short for branch in self.branches):
            warn(f"{family.label}: a branch of equilibria winds too much to be followed to its end")
        curves = [[self._mark(number, node) for node in branch.nodes] for number, branch in branches]
        if curves and all(math.isnan(mark.value) for curve in curves for mark in curve):
            raise StockflowError(f'{family.label}: "{self.output.name}" has no steady value. Choose another output')
        equilibria = [
            self._mark(number, node)
            for value in self.values.tolist()
            for number, branch in branches
            for node in branch.crossings.get(value, ())
        ]
        note = family.field(family.low).held_inputs
        return Findings(title, (units, self.output.units), note, self.values.tolist(), curves, equilibria, self.cycles)
