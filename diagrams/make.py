"""Redraw every page of every bundled model, and the index of them: `python diagrams/make.py [MODEL ...]`."""

import sys
from pathlib import Path

import stockflow as sf
from stockflow.diagram.folders import page_paths, pages_of
from stockflow.files import write_text

HERE = Path(__file__).parent
HEADING = """# Diagrams of the bundled models

`make diagrams` draws these from the models, with no hand editing. [Diagrams](../docs/diagrams.md) explains the symbols.

| Model | Pages |
|---|---|
"""


def draw(name: str) -> None:
    model = sf.load(name)
    pages = page_paths(model, HERE / f"{name}.svg")
    for stale in set((HERE / name).glob("*.svg")) - set(pages):
        stale.unlink()
    for path, (kind, module) in pages.items():
        model.diagram(kind, module=module, legend=module is None and kind != "overview", fresh=True).save(path)
    print(f"{name}: {len(pages)} pictures")


def index_row(name: str) -> str:
    links = (f"[{module or stem}]({name}/{stem}.svg)" for stem, (_, module) in pages_of(sf.load(name)).items())
    return f"| `{name}` | {', '.join(links)} |\n"


if __name__ == "__main__":
    for name in sys.argv[1:] or sf.bundled_models():
        draw(name)
    epidemic = sf.load("epidemic")
    epidemic.diagram(state=epidemic.run(), time=25, fresh=True).save(HERE / "epidemic-state.svg")
    write_text(HERE / "README.md", HEADING + "".join(map(index_row, sf.bundled_models())))
