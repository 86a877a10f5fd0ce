"""Faults in automatic layouts beside those in the authors' own, and the time that a layout takes.

    python benchmarks/layout.py [FOLDER]

FOLDER holds STELLA models, each in a folder of its own; the default is ../shared/stella/wild.
"""

from __future__ import annotations

import random
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import stockflow as sf
from stockflow.cli.display import print_table
from stockflow.diagram.quality import find_faults
from stockflow.structure import internal

MOST_VARIABLES = 100
MEASURES = ("overlaps", "obstructed", "crossings", "pipe crossings", "ghosts")


def faults(model: sf.Model, *, automatic: bool) -> Counter[str]:
    """Summed over the model's pages."""
    counts: Counter[str] = Counter()
    for module in internal.module_tree(model):
        scene = model.diagram(module=module, automatic=automatic)._scene
        counts.update({name.replace("_", " "): len(found) for name, found in vars(find_faults(scene)).items()})
        counts["ghosts"] += sum(item.ghost for item in scene.items)
    return counts


def compare(folder: Path) -> None:
    rows, totals = [], (Counter[str](), Counter[str]())
    for path in sorted(folder.glob("*/*")):
        if path.suffix.lower() in (".stmx", ".xmile") and len((model := sf.load(path)).variables) < MOST_VARIABLES:
            ours, theirs = faults(model, automatic=True), faults(model, automatic=False)
            rows.append([path.stem, len(model.variables), *(f"{ours[name]} / {theirs[name]}" for name in MEASURES)])
            totals[0].update(ours)
            totals[1].update(theirs)
    rows.append(["all", "", *(f"{totals[0][name]} / {totals[1][name]}" for name in MEASURES)])
    print("Each cell is automatic / author's.")
    print_table(["model", "variables", *MEASURES], rows)


def sectors(count: int) -> sf.Model:
    """One page of 20 variables to a sector: a chain of three stocks, with rates that read this sector and the last."""
    model, dice = sf.Model(f"{count} sectors"), random.Random(0)
    shared: list[sf.Variable] = []
    for n in range(count):
        stocks = [model.stock(f"{stage} of species {n}", 10) for stage in ("young", "adults", "old")]
        density = model.converter(f"density {n}", sum(stocks) / model.converter(f"range {n}", 100))
        shared = [*shared[-2:], density]
        ends = [None, *stocks, None]
        for place, name in enumerate(("births", "maturing", "ageing", "deaths")):
            rate = model.converter(f"normal {name} {n}", 0.1)
            effect = model.converter(f"effect of crowding on {name} {n}", 1 / (1 + dice.choice(shared)))
            model.flow(
                f"{name} {n}",
                rate * effect * (ends[place] if place else stocks[1]),
                source=ends[place],
                target=ends[place + 1],
            )
        catch = model.converter(f"fishing effort {n}", 1) * model.converter(f"catchability {n}", 0.01)
        model.flow(f"catch {n}", catch * stocks[1], source=stocks[1])
    return model


def time_layouts() -> None:
    sf.load("epidemic").diagram()  # imports are not timed
    rows = []
    for model in (sectors(5), sectors(25)):
        start = time.process_time()
        diagram = model.diagram()
        diagram.to_svg()
        seconds, found = time.process_time() - start, find_faults(diagram._scene)
        rows.append(
            [len(model.variables), round(seconds, 1), len(found.overlaps), len(found.obstructed), len(found.crossings)]
        )
    print_table(["variables on one page", "CPU seconds", *MEASURES[:3]], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.StockflowWarning)
    compare(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared/stella/wild")
    print()
    time_layouts()
