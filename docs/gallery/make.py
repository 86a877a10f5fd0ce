"""Redraw the gallery, and copy each example into its page: `python docs/gallery/make.py [EXAMPLE ...]`."""

import io
import re
import runpy
import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt

from stockflow.plots.style import COLOURS

HERE = Path(__file__).parent
EXAMPLES = {path.stem: path for path in sorted((HERE.parents[1] / "examples").glob("*.py"))}
COPY = re.compile(r"(<!-- not run: make gallery copies the example's (\w+) here -->\n```\w*\n).*?^```", re.M | re.S)
STYLE = {
    "axes.prop_cycle": plt.cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "legend.frameon": False,
    "svg.hashsalt": "gallery",  # so that an unchanged plot gives an unchanged file
}


def parts(name: str, output: str) -> dict[str, str]:
    """What a page shows of an example: its code in three pieces, and what its check prints."""
    source = EXAMPLES[name].read_text(encoding="utf-8")
    model, plot, check = re.split(r"^(?=def plot\(|def check\()", source, flags=re.M)
    return {"model": model, "plot": plot, "check": check, "output": output}


def filled_page(name: str, output: str) -> str:
    shown = parts(name, output)
    page = (HERE / f"{name}.md").read_text(encoding="utf-8")
    return COPY.sub(lambda block: f"{block[1]}{shown[block[2]].rstrip()}\n```", page)


def make(name: str) -> None:
    example = runpy.run_path(str(EXAMPLES[name]))
    with redirect_stdout(io.StringIO()) as output:
        example["check"]()
    example["model"].diagram().save(HERE / "images" / f"{name}_diagram.svg")
    with plt.rc_context(STYLE):
        example["plot"]().savefig(HERE / "images" / f"{name}_plot.svg", metadata={"Date": None, "Creator": None})
    plt.close("all")
    (HERE / f"{name}.md").write_text(filled_page(name, output.getvalue()), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for name in sys.argv[1:] or EXAMPLES:
        print(name)
        make(name)
