"""Feed damaged input to a reader, and report anything other than a result or a StockflowError.

    python benchmarks/fuzz.py equations|xmile|tables [--seconds 600] [--seed 0]

Round N is the same on every machine, so `--seed N --rounds 1` repeats a failure. Inputs that fail are kept.
"""

from __future__ import annotations

import argparse
import contextlib
import copy
import faulthandler
import io
import itertools
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import stockflow as sf
from stockflow.expand.library import BUILTINS
from stockflow.formats.tables import read_table
from stockflow.formats.xmile.document import read_document

SAMPLES = Path(__file__).parents[1] / "tests" / "files" / "samples"
PATIENCE = 20  # seconds for one round
MEMORY = 4 << 30

NUMBERS = [
    "0",
    "1",
    "-1",
    "2",
    "0.5",
    "3",
    "1e308",
    "1e999",
    "1e-320",
    "-1e18",
    "9" * 400,
    "nan",
    "inf",
    "1e9",
    "²",
    "٣",
]
NAMES = ["price", "fish", "effort", "demand", "site", "age", "North", "at_quay", "waiting", "market.sales", "SELF",
         "TIME", "DT", ".price", '"Größe (t)"', "site.North", "arriving", "probe", "SCALED", '""']  # fmt: skip
SYMBOLS = [*"+-*/^=<>()[],:@'\"{}.\\ \n\0", "//", "*.*", "<>", " MOD ", " AND ", " NOT ", " IF ", " THEN ", " ELSE "]
TAGS = ["stock", "flow", "aux", "gf", "module", "model", "macro", "element", "dimensions", "dim", "elem", "eqn", "parm",
        "conveyor", "queue", "oven", "leak", "inflow", "outflow", "connect", "sim_specs", "ypts", "multiplier",
        "non_negative", "init_eqn", "len", "include", "includes", "import", "overflow", "variables"]  # fmt: skip
ATTRIBUTES = ["name", "subscript", "size", "url", "resource", "model_name", "to", "from", "min", "max", "sep", "type",
              "default", "access", "method", "value", "orientation", "isee:spreadflow", "leak_end"]  # fmt: skip
WORDS = [
    "",
    " ",
    "1, 2",
    "North, 1",
    "harbour.stmx",
    "Data/*",
    "../..",
    "Data/prices.csv",
    "horizontal",
    "dist",
    "true",
]
CELLS = ["", "NA", "...", "Time", "1,5", "1.234", "5%", "TRUE", "fish[*,*]", "fish[North,1:2]", "effort[Süd]:x",
         "demand:x", "demand:y", "effort[", "# note", "sep=;", "Run 1: price", '"', "price[1]", "=1+1"]  # fmt: skip
TABLES = [
    [["Day", "price", "effort[North]"], ["0", "1.5", "2"], ["3", "", "4"], ["6", "2", "5"]],
    [["price", "2"], ["fish", *"123456"], ["demand:x", "0", "5"], ["demand:y", "3", "1"]],
    [["fish[*,*]", "1", "2", "3"], ["...", "4", "5", "6"]],
    [["site", "effort"], ["North", "1"], ["Süd", "2"]],
    [["demand", "market.share"], ["1", "0.25"], ["2"], ["3"]],
]


def equation(rng: random.Random, depth: int = 3) -> str:
    """Mostly well formed, so that it gets past the parser and into the compiler."""

    def several(fewest: int, most: int) -> list[str]:
        return [equation(rng, depth - 1) for _ in range(rng.randint(fewest, most))]

    match rng.randrange(7 if depth else 2):
        case 0:
            return rng.choice(NUMBERS)
        case 1:
            return rng.choice(NAMES)
        case 2:
            return f"({rng.choice(['+', '-', '*', '/', '^', '//', '*.*', ' MOD ', ' OR ', '<']).join(several(2, 3))})"
        case 3:
            indices = [rng.choice([part, "*", f"1:{part}", "@1", "*:site"]) for part in several(1, 2)]
            return f"{rng.choice(NAMES)}[{', '.join(indices)}]"
        case 4:
            return "IF {} THEN {} ELSE {}".format(*several(3, 3))
    return f"{rng.choice([*sorted(filter(str.isalnum, BUILTINS)), 'SCALED', 'demand'])}({', '.join(several(0, 4))})"


def damaged(rng: random.Random, data: bytes) -> bytes:
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 1, 1, 5, 50])
        piece = rng.choice([b"", rng.randbytes(2), data[start:end] * 3, rng.choice(SYMBOLS).encode()])
        data = data[:start] + piece + data[end:]
    return data


def encoded(rng: random.Random, text: str) -> bytes:
    data = text.encode(rng.choice(["utf-8"] * 6 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]), errors="replace")
    return damaged(rng, data) if rng.random() < 0.2 else data


def try_equations(rng: random.Random, folder: Path) -> None:
    text = equation(rng)
    if rng.random() < 0.3:
        text = damaged(rng, text.encode()).decode(errors="replace")
    (folder / "equation.txt").write_text(text, encoding="utf-8")
    model = sf.load(SAMPLES / "harbour.stmx")
    model.converter("probe", text, dims=rng.choice([(), (), ("site",), ("site", "age")]))
    model.check()


def try_xmile(rng: random.Random, folder: Path) -> None:
    root = read_document(SAMPLES / "harbour.stmx").root
    for _ in range(rng.randint(1, 4)):
        elements = list(root.iter())
        element, other = rng.choice(elements), rng.choice(elements)
        word = rng.choice([*NUMBERS, *NAMES, *WORDS, equation(rng, 2), other.get("name", "")])
        match rng.randrange(8):
            case 0:
                element.tag = rng.choice(TAGS)
            case 1:
                element.text = word
            case 2 | 3:
                rng.choice([e for e in elements if e.attrib] or elements).set(rng.choice(ATTRIBUTES), word)
            case 4 if element.attrib:
                element.set(rng.choice(list(element.attrib)), word)
            case 5 if len(element):
                del element[rng.randrange(len(element))]
            case 6:
                element.append(copy.deepcopy(other))
            case _:
                ElementTree.SubElement(element, rng.choice(TAGS), name=word).text = rng.choice([word, None])
    shutil.copytree(SAMPLES / "Data", folder / "Data", dirs_exist_ok=True)
    (path := folder / "harbour.stmx").write_bytes(encoded(rng, ElementTree.tostring(root, encoding="unicode")))
    sf.load(path).check()


def try_tables(rng: random.Random, folder: Path) -> None:
    rows = copy.deepcopy(rng.choice(TABLES))
    for _ in range(rng.randint(0, 4)):
        row, cell = rng.choice(rows), rng.choice([*CELLS, *NUMBERS, *NAMES])
        place = rng.randint(0, len(row))
        match rng.randrange(4):
            case 0:
                rows.insert(rng.randint(0, len(rows)), rng.choice([[cell], [], row[:]]))
            case 1:
                rows = [list(column) for column in itertools.zip_longest(*rows, fillvalue="")] or [[]]
            case _:
                row[place : place + rng.randrange(2)] = rng.choice([[cell], [cell], []])
    delimiter = rng.choice(",;\t|")
    text = rng.choice(["\n", "\r\n", "\r"]).join(delimiter.join(row) for row in rows)
    (path := folder / "table").write_bytes(workbook(rng, rows) if rng.random() < 0.15 else encoded(rng, text))
    with contextlib.suppress(sf.StockflowError):
        table = read_table(path)
        for column in range(len(table.header)):
            table.numbers(column)
    model = sf.load(SAMPLES / "harbour.stmx")
    model.simulation(model.read_data(path), backend="reference")


def workbook(rng: random.Random, rows: list[list[str]]) -> bytes:
    from openpyxl import Workbook

    book, whole, result = Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.worksheets[0].append([float(cell) if re.fullmatch(r"[0-9]{1,9}", cell) else cell for cell in row])
    book.save(whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(zipfile.ZipInfo(name), damaged(rng, part) if rng.random() < 0.1 else part)
    return damaged(rng, result.getvalue()) if rng.random() < 0.1 else result.getvalue()


TARGETS = {"equations": try_equations, "xmile": try_xmile, "tables": try_tables}


def play(target: str, seed: int, folder: Path) -> bool:
    """One round. Whether the input was taken; a fault in stockflow is raised."""
    with warnings.catch_warnings(action="ignore"):
        try:
            TARGETS[target](random.Random(seed), folder)
        except sf.StockflowError:
            return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0, help="the number of the first round")
    parser.add_argument("--rounds", type=int)
    options = parser.parse_args()
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    scratch = Path(tempfile.mkdtemp(prefix="stockflow-fuzz-"))
    print(f"After a hang or a crash, the input is the highest-numbered folder in {scratch}", flush=True)
    faulthandler.enable()
    deadline, rounds, taken, faults = time.monotonic() + options.seconds, 0, 0, set()
    while time.monotonic() < deadline and rounds != options.rounds:
        seed, rounds = options.seed + rounds, rounds + 1
        (folder := scratch / str(seed)).mkdir()
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            taken += play(options.target, seed, folder)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            if (fault := (type(error), last.filename, last.lineno)) not in faults:
                faults.add(fault)
                print(
                    f"round {seed}, kept in {folder}:\n{''.join(traceback.format_exception(error, limit=-3))}",
                    flush=True,
                )
                continue
        shutil.rmtree(folder)
    faulthandler.cancel_dump_traceback_later()
    print(f"{options.target}: {rounds:,} rounds, {taken:,} inputs taken, {len(faults)} kinds of fault")
    if not faults:
        scratch.rmdir()
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
