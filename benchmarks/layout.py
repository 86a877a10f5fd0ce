"""The time that drawing takes, its faults beside those in authors' own layouts, and how far an edit moves a page.

    python benchmarks/layout.py [FOLDER]

FOLDER holds STELLA models in `pages` and in the folders of `wild`; the default is ../shared/stella.
"""

from __future__ import annotations

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import stockflow as sf
from stockflow.cli.display import print_table
from stockflow.diagram.quality import find_faults
from stockflow.structure import internal

LARGE_PAGE = 100  # variables
MEASURES = ("overlaps", "obstructed", "crossings", "pipe crossings", "ghosts")
REPEATS = 3
TWINS = "ROTUS "  # WESyS has each large page twice, and the second copies would add half a minute


def faults(diagram: sf.Diagram) -> Counter[str]:
    scene = diagram._scene
    counts = Counter({name.replace("_", " "): len(found) for name, found in vars(find_faults(scene)).items()})
    counts["ghosts"] = sum(item.ghost for item in scene.items)
    return counts


def compare(folder: Path) -> None:
    """A row for each large page, and one for all the others."""

    def cells(ours: Counter[str], theirs: Counter[str]) -> list[str]:
        return [f"{ours[name]} / {theirs[name]}" for name in MEASURES]

    rows: list[list[object]] = []
    small, count, worse = (Counter[str](), Counter[str]()), 0, []
    for path in sorted([*folder.glob("pages/*"), *folder.glob("wild/*/*")]):
        if path.suffix.lower() not in (".stmx", ".xmile"):
            continue
        for module in internal.module_tree(model := sf.load(path)):
            if module.name.startswith(TWINS):
                continue
            start = time.process_time()
            diagram = model.diagram(module=module, automatic=True)
            seconds, size = time.process_time() - start, len(internal.contents(module).variables)
            ours, theirs = faults(diagram), faults(model.diagram(module=module, graphs=False))
            name = path.stem if module is model else f"{path.stem}: {module.name}"
            worse += [name] * (
                ours["crossings"] + ours["pipe crossings"] > theirs["crossings"] + theirs["pipe crossings"]
            )
            if size >= LARGE_PAGE:
                rows.append([name, size, round(seconds, 1), *cells(ours, theirs)])
            else:
                count += 1
                small[0].update(ours)
                small[1].update(theirs)
    print("Each cell is automatic / author's.")
    print_table(["page", "variables", "CPU s", *MEASURES], [*rows, [f"{count} smaller pages", "", "", *cells(*small)]])
    print(f"Pages with more crossings than their authors', of both kinds together: {', '.join(worse) or 'none'}")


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


def seconds(*arguments: object, cache: object = "off") -> float:
    """The processor time of a whole command, or its time by the clock on Windows, which does not count a child's."""
    before, environment = os.times(), os.environ | {"STOCKFLOW_CACHE": str(cache)}
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "stockflow", *map(str, arguments)], env=environment, check=True, capture_output=True
    )
    return sum(os.times()[2:4]) - sum(before[2:4]) or time.perf_counter() - start


def time_commands(folder: Path) -> None:
    """The commands take turns, so that a busy machine slows them alike."""
    sectors(25).save(large := folder / "500 variables.py")
    rows = []
    for model in ("epidemic", "sea_lion", large):
        times = []
        for repeat in range(REPEATS):
            draw, cache = ("diagram", model, "--out", folder / "page.svg"), folder / f"cache {len(rows)} {repeat}"
            times.append([seconds("run", model), seconds(*draw, cache=cache), seconds(*draw, cache=cache)])
        run, cold, warm = map(statistics.median, zip(*times, strict=True))
        rows.append([Path(model).stem, *(round(value, 2) for value in (run, cold, cold / run, warm, warm / run))])
    print(f"Processor seconds for whole commands, the median of {REPEATS}.")
    print_table(["model", "run", "diagram, nothing cached", "ratio", "remembered", "ratio"], rows)


def places(model: sf.Model, *, fresh: bool) -> dict[str, complex]:
    scene = model.diagram(fresh=fresh)._scene
    shapes = ((item, item.part("valve") or item.part(item.kind)) for item in scene.items if not item.ghost)
    return {item.name: shape.box.center for item, shape in shapes if shape and item.kind != "connector"}


def measure_edits(folder: Path) -> None:
    """Each edit is made to the first stock, or to its first outflow."""

    def add_a_factor(model: sf.Model, stock: sf.Stock) -> None:
        stock.outflows[0].equation *= model.converter("a new factor", 1)

    edits: dict[str, Callable[[sf.Model, sf.Stock], object]] = {
        "a new factor": add_a_factor,
        "a new outflow": lambda model, stock: model.flow("a new loss", stock / 10, source=stock),
        "a new stock": lambda model, stock: model.flow(
            "moving", stock / 10, source=stock, target=model.stock("new", 0)
        ),
        "a new name": lambda model, stock: model.rename(stock.name, "a stock by another name"),
    }
    makers: dict[str, Callable[[], sf.Model]] = {
        "epidemic": lambda: sf.load("epidemic"),
        "sea_lion": lambda: sf.load("sea_lion"),
        "100 variables": lambda: sectors(5),
    }
    rows = []
    for name, make in makers.items():
        os.environ["STOCKFLOW_CACHE"] = str(folder / f"edits of {name}")
        for what, edit in edits.items():
            before = places(model := make(), fresh=False)
            edit(
                model, next(v for v in model.variables if isinstance(v, sf.Stock) and v.outflows and v.module is model)
            )
            row: list[object] = [name, what]
            for fresh in (False, True):
                after = places(model, fresh=fresh)
                moves = [abs(after[key] - at) for key, at in before.items() if key in after]
                row += [f"{sum(move > 1 for move in moves)} of {len(moves)}", round(statistics.mean(moves))]
            rows.append(row)
    print("Symbols that move after an edit, and their mean move over all symbols. A converter is 18 across.")
    print_table(["model", "edit", "remembered", "mean", "laid out anew", "mean"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.StockflowWarning)
    with tempfile.TemporaryDirectory() as scratch:
        time_commands(Path(scratch))
        print()
        measure_edits(Path(scratch))
    os.environ["STOCKFLOW_CACHE"] = "off"
    print()
    compare(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared/stella")
