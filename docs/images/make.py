"""Redraw the manual's plots, by running the examples of their pages: `python docs/images/make.py`."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

HERE = Path(__file__).resolve().parent
SAVED_AS = {"tutorial-run.png": "deer.png"}  # any other is saved under its name without the page's


def make(page: str) -> None:
    text = (HERE.parent / f"{page}.md").read_text(encoding="utf-8")
    with TemporaryDirectory() as scratch, chdir(scratch):
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)), {})
        for picture, name in re.findall(rf"images/({page}-(\w+\.png))", text):
            shutil.copyfile(SAVED_AS.get(picture, name), HERE / picture)


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in ("plots", "tutorial"):
        make(page)
