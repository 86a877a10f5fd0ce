"""One chain, by nutpie's NUTS or by emcee's ensemble of walkers."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.posteriors.density import Density
from stockflow.analysis.posteriors.packages import package
from stockflow.analysis.posteriors.starts import Mode
from stockflow.program.layout import State
from stockflow.simulation.ensembles.running import Progress

Sampler = Literal["nuts", "emcee"]

_LONGEST_THINNING = 200
_STATISTICS = {  # ArviZ's names for nutpie's
    "diverging": "diverging",
    "energy": "energy",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "reached_max_treedepth": "maxdepth_reached",
    "lp": "logp",
}


class Chain(NamedTuple):
    values: State  # by draw and parameter
    statistics: dict[str, NDArray[Any]]  # each has an entry for each draw


@dataclass(frozen=True)
class Chains:
    """Call it with the number of a chain. The modes take turns at giving the start."""

    density: Density
    modes: list[Mode]
    sampler: Sampler
    draws: int
    tune: int
    target_accept: float
    seed: int

    def __call__(self, number: int, progress: Progress) -> Chain:
        run = self._nuts if self.sampler == "nuts" else self._emcee
        return run(self.modes[number % len(self.modes)], np.random.default_rng([self.seed, 1, number]), progress)

    def _nuts(self, mode: Mode, generator: np.random.Generator, progress: Progress) -> Chain:
        """It moves along the mode's axes, which spares it the strong correlations between a model's parameters."""
        centre, axes, with_gradient = mode.position, mode.axes, self.density.with_gradient
        start = np.linalg.solve(axes, mode.scattered(self.density, 1, generator)[0] - centre)
        visited: list[State] = []

        def log_density(along: State) -> tuple[float, State]:
            height, gradient = with_gradient(centre + axes.dot(along))
            return height, gradient.dot(axes)

        def record(along: State) -> dict[str, State]:
            visited.append(centre + axes.dot(along))
            return {}

        target = package("nutpie.compiled_pyfunc").from_pyfunc(
            len(centre), lambda: log_density, lambda *_: record, [], [], [], make_initial_point_fn=lambda _: start
        )
        running = package("nutpie").sample(
            target, draws=self.draws, tune=self.tune, chains=1, cores=1, seed=int(generator.integers(2**63)),
            target_accept=self.target_accept, progress_bar=False, save_warmup=False, blocking=False,
        )  # fmt: skip
        trace = _awaited(running, lambda: progress(len(visited) / (self.tune + self.draws)))
        statistics = {ours: trace.sample_stats[theirs].to_numpy()[0] for ours, theirs in _STATISTICS.items()}
        return Chain(self.density.values(np.array(visited[-self.draws :])), statistics)

    def _emcee(self, mode: Mode, generator: np.random.Generator, progress: Progress) -> Chain:
        """The chain is one walker's draws after another's, each thinned until they are nearly independent."""
        emcee, count = package("emcee"), len(mode.position)
        walkers = max(32, 4 * count)
        moves = [(emcee.moves.DEMove(sigma=0.1), 0.8), (emcee.moves.StretchMove(), 0.2)]
        sampler = emcee.EnsembleSampler(walkers, count, self.density.of_many, moves=moves, vectorize=True)
        stream = np.random.RandomState(generator.integers(2**32)).get_state()
        state = emcee.State(mode.scattered(self.density, walkers, generator), random_state=stream)

        def walk(steps: int, thinning: int, done: float) -> None:
            nonlocal state
            walking = sampler.sample(state, iterations=steps, thin_by=thinning, skip_initial_state_check=True)
            for step, state in enumerate(walking, 1):  # noqa: B007
                progress(done + step / steps / 2)

        walk(self.tune, 1, 0)
        with np.errstate(all="ignore"):
            memory = sampler.get_autocorr_time(discard=self.tune // 2, tol=0).max()
        sampler.reset()
        thinning = max(1, math.ceil(memory)) if memory < _LONGEST_THINNING else _LONGEST_THINNING
        walk(math.ceil(self.draws / walkers), thinning, 0.5)
        positions = sampler.get_chain().swapaxes(0, 1).reshape(-1, count)[: self.draws]
        return Chain(self.density.values(positions), {"lp": sampler.get_log_prob().T.ravel()[: self.draws]})


def _awaited(running: Any, report: Callable[[], object]) -> Any:
    """nutpie samples in a thread of its own, which must not outlive an interruption."""
    try:
        while True:
            try:
                return running.wait(timeout=0.1)
            except TimeoutError:
                report()
    except BaseException:
        with suppress(Exception):  # it has stopped already
            running.cancel()
        raise
