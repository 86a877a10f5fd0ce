"""The speed of ensembles: a million members' memory, the sea lion's survival map, and the gain from lanes.

python benchmarks/ensembles.py [--picture docs/images/survival_map.png]
"""

from __future__ import annotations

import argparse
import resource
import sys
import time
from collections.abc import Callable

import numpy as np

import stockflow as sf


def seconds(work: Callable[[], object], rounds: int = 1) -> float:
    """Processor time over all threads, which other work on the machine hardly changes: the least of some rounds."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def million_members() -> None:
    """It must come first, as the peak is that of the whole process."""
    model, rates = sf.load("epidemic"), np.linspace(0.1, 0.6, 1_000_000)
    taken = seconds(lambda: model.ensemble({"contact rate": rates}, times=[100]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"a million epidemics, every variable at day 100: {taken:.2f} s, {peak / 1e6:.0f} MB for the whole process")


def survival_map(picture: str | None) -> None:
    model = sf.load("sea_lion")
    prey = {"prey abundance": np.linspace(0.5, 1.5, 100), "prey quality": np.linspace(0.5, 1.5, 100)}

    def run():
        return model.ensemble(prey, grid=True, outputs=["body mass"], times=[])

    first, again, runs = seconds(run), seconds(run, 5), run()
    survives = runs.stop_reason != "death"
    print(f"100 x 100 sea lions: {first:.2f} s with compiling, then {again:.2f} s; {survives.sum():,} survive")
    if picture is not None:
        draw(*prey.values(), np.where(survives, np.nan, runs.stop_time).reshape(runs.shape), picture)


def draw(abundance: np.ndarray, quality: np.ndarray, day_of_death: np.ndarray, path: str) -> None:
    from stockflow.plots.figures import new_figure

    with new_figure((6.4, 4.8), path) as figure:
        axes = figure.add_subplot(facecolor="#dcebf5")
        mesh = axes.pcolormesh(abundance, quality, day_of_death.T, cmap="magma", norm="log", vmax=365)
        figure.colorbar(
            mesh, ax=axes, label="day of death", ticks=[10, 20, 50, 100, 200, 365], format="%d"
        ).minorticks_off()
        axes.plot(1, 1, "o", color="black", markersize=4)
        axes.annotate("baseline", (1, 1), (6, 4), textcoords="offset points")
        axes.text(0.75, 0.8, "survives the year", transform=axes.transAxes, ha="center", fontsize=11)
        axes.set(xlabel="prey abundance (fraction of baseline)", ylabel="prey quality (fraction of baseline)")
        axes.set_title("A yearling Steller sea lion through one year: 10,000 runs", fontweight="bold")
        axes.grid(False)


def lanes_against_single_runs(name: str, parameter: str, values: np.ndarray, output: str) -> None:
    model = sf.load(name)
    some, options = values[:: len(values) // 100], {"outputs": [output], "times": [], "threads": 1}
    single = 1e6 * seconds(lambda: [model.run({parameter: value})[output][-1] for value in some], 5) / len(some)
    member = 1e6 * seconds(lambda: model.ensemble({parameter: values}, **options), 5) / len(values)
    print(f"{name}: a single run {single:.0f} us, a member {member:.1f} us, {single / member:.1f} times faster")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", help="Draw the survival map to this file.")
    arguments = parser.parse_args()
    million_members()
    survival_map(arguments.picture)
    lanes_against_single_runs("epidemic", "contact rate", np.linspace(0.1, 0.6, 20_000), "recovered")
    lanes_against_single_runs("sea_lion", "starting age", np.linspace(1, 3, 2000), "body mass")
