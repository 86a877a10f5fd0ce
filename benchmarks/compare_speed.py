#!/usr/bin/env python3
"""Time stockflow beside Simlin (`pip install pysimlin`), the fastest open engine, in one run.

    compare_speed.py [--seed N] [WORKLOAD ...]

Each workload first checks that both engines give the same numbers. A ratio is
Simlin's time over stockflow's, so above 1 is faster. Exits 1 if one is below its target.
"""

from __future__ import annotations

import argparse
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import simlin

import stockflow

STOP, DT = 250, 0.25
Timings = tuple[float, float]  # seconds: Simlin, stockflow


def write_model(folder: Path, variables: list[str], dimensions: str = "") -> Path:
    path = folder / f"model_{len(list(folder.iterdir()))}.xmile"
    path.write_text(
        '<xmile version="1.0" xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">'
        '<header><vendor>bench</vendor><product version="1">bench</product></header>'
        f'<sim_specs method="Euler"><start>0</start><stop>{STOP}</stop><dt>{DT}</dt></sim_specs>'
        f"{dimensions}<model><variables>{''.join(variables)}</variables></model></xmile>"
    )
    return path


def tag(kind: str, name: str, equation: object, more: str = "") -> str:
    return f'<{kind} name="{name}"><eqn>{equation}</eqn>{more}</{kind}>'


def food_web(folder: Path, rng: random.Random, species: int) -> Path:
    """Nine scalar variables a species, each species tied to two others at random."""
    variables = []
    for i in range(species):
        prey, foe = rng.randrange(species), rng.randrange(species)
        variables += [
            tag("aux", f"rate_{i}", rng.uniform(0.2, 0.6)),
            tag("aux", f"cap_{i}", rng.uniform(500, 1500)),
            tag("aux", f"half_{i}", rng.uniform(200, 900)),
            tag("aux", f"crowd_{i}", f"pop_{i} / cap_{i}"),
            tag("aux", f"food_{i}", f"pop_{prey} / (half_{i} + pop_{prey})"),
            tag("aux", f"risk_{i}", f"MIN(0.5, 0.0002 * pop_{foe})"),
            tag("flow", f"born_{i}", f"MAX(0, rate_{i} * pop_{i} * (0.5 + food_{i}) * (1 - crowd_{i}))"),
            tag("flow", f"died_{i}", f"pop_{i} * (0.05 + risk_{i} * crowd_{i})"),
            tag("stock", f"pop_{i}", rng.uniform(50, 400), f"<inflow>born_{i}</inflow><outflow>died_{i}</outflow>"),
        ]
    return write_model(folder, variables)


def patches(folder: Path, rng: random.Random) -> Path:
    """Arrays: 100 patches by 20 species, crowded within each patch."""
    patch = '<dimensions><dim name="Patch"/></dimensions>'
    both = '<dimensions><dim name="Patch"/><dim name="Species"/></dimensions>'
    variables = [
        tag("aux", "rate", f"{rng.uniform(0.2, 0.4)} + 0.001 * Patch + 0.002 * Species", both),
        tag("aux", "crowd", "SUM(pop[Patch, *]) / 5000", patch),
        tag("flow", "born", "MAX(0, rate * pop * (1 - crowd[Patch]))", both),
        tag("flow", "died", "pop * (0.05 + 0.1 * pop / (100 + pop))", both),
        tag("stock", "pop", 10, f"{both}<inflow>born</inflow><outflow>died</outflow>"),
        tag("aux", "pop_0", "SUM(crowd[*])"),
    ]
    sizes = '<dimensions><dim name="Patch" size="100"/><dim name="Species" size="20"/></dimensions>'
    return write_model(folder, variables, sizes)


def race(peer: Callable[[], object], ours: Callable[[], object], rounds: int) -> Timings:
    """Median seconds of each, taken in turn, after checking that they agree."""
    np.testing.assert_allclose(ours(), peer(), rtol=1e-9)
    samples: tuple[list[float], list[float]] = ([], [])
    for _ in range(rounds):
        for work, seconds in zip((peer, ours), samples, strict=True):
            start = time.perf_counter()
            work()
            seconds.append(time.perf_counter() - start)
    return statistics.median(samples[0]), statistics.median(samples[1])


def rerun(path: Path) -> Timings:
    """Run a compiled model again, keeping every variable at every step."""
    peer, model = simlin.load(path).simulate(), stockflow.load(path)

    def peer_run() -> object:
        peer.reset()
        peer.run_to_end()
        return peer.get_series("pop_0")

    return race(peer_run, lambda: model.run()["pop_0"], 9)


def first_result(make: Callable[[], Path], rounds: int) -> Timings:
    """Read, compile and run a model that neither engine has seen."""
    paths = [make() for _ in range(rounds + 1)]
    for_peer, for_us = iter(paths), iter(paths)
    return race(
        lambda: simlin.load(next(for_peer)).run(analyze_loops=False).results["pop_0"].to_numpy(),
        lambda: stockflow.load(next(for_us)).run()["pop_0"],
        rounds,
    )


def stepping(path: Path) -> Timings:
    """Advance one DT and read one value, 1,000 times."""
    peer, model = simlin.load(path).simulate(), stockflow.load(path)

    def peer_steps() -> object:
        peer.reset()
        for k in range(1000):
            peer.run_to(k * DT)  # Simlin stops one step past the time it is given
            value = peer.get_value("pop_0")
        return value

    def our_steps() -> object:
        simulation = model.simulation()
        for _ in range(1000):
            simulation.step()
            value = simulation["pop_0"]
        return value

    return race(peer_steps, our_steps, 5)


def ensemble(path: Path, species: int) -> Timings:
    """Seconds per member, keeping every stock's last value: 4,096 members here, 32 in Simlin."""
    peer, model = simlin.load(path).simulate(), stockflow.load(path)
    rates, stocks = np.linspace(0.2, 0.6, 4096), [f"pop_{i}" for i in range(species)]

    def peer_members() -> object:
        finals = []
        for rate in rates[::128]:
            peer.reset()
            peer.set_value("rate_0", rate)
            peer.run_to_end()
            finals.append(peer.get_series("pop_0")[-1])
        return finals

    def our_members() -> object:
        return model.ensemble({"rate_0": rates}, outputs=stocks, times=[STOP])["pop_0"][::128, -1]

    theirs, ours = race(peer_members, our_members, 3)
    return theirs / 32, ours / 4096


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng, lines, short = random.Random(args.seed), [], False
    with tempfile.TemporaryDirectory() as scratch:

        def web(species: int) -> Path:
            return food_web(Path(scratch), rng, species)

        workloads: dict[str, tuple[float, Callable[[], Timings]]] = {
            "rerun_27": (3, lambda: rerun(web(3))),
            "rerun_450": (8, lambda: rerun(web(50))),
            "rerun_4500": (8, lambda: rerun(web(500))),
            "rerun_arrays": (5, lambda: rerun(patches(Path(scratch), rng))),
            "first_450": (1, lambda: first_result(lambda: web(50), 3)),
            "first_4500": (1, lambda: first_result(lambda: web(500), 1)),
            "step_450": (1.5, lambda: stepping(web(50))),
            "ensemble_450": (100, lambda: ensemble(web(50), 50)),
        }
        for name in args.workloads or workloads:
            target, measure = workloads[name]
            theirs, ours = measure()
            short |= theirs / ours < target
            print(f"{name:13} Simlin {theirs * 1e3:9.3f} ms  stockflow {ours * 1e3:9.3f} ms", flush=True)
            lines.append(f"{name} {theirs / ours:.3g}/{target:g}")
    print("ratio/target:", ", ".join(lines))
    return int(short)


if __name__ == "__main__":
    sys.exit(main())
