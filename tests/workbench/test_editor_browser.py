"""The editor, used in Chromium as a student would use it."""

import csv
import subprocess
import sys

import numpy as np
from hands import Hands, middle

import stockflow as sf


def hares_and_lynx(x, y):
    """Euler's method by hand."""
    hares, lynx, rows = 50.0, 10.0, []
    for _ in range(161):
        rows.append((hares, lynx))
        eaten = lynx * np.interp(hares, x, y)
        hares, lynx = hares + 0.25 * (0.1 * hares - eaten), lynx + 0.25 * (0.2 * eaten - 0.1 * lynx)
    return np.array(rows)


def test_a_predator_prey_model_is_built_from_an_empty_page(serve, open_tab, tmp_path):
    file = tmp_path / "hares.stmx"
    page = open_tab(serve(file, verb="edit"), ready="#welcome")
    user = Hands(page)
    user.add("Stock", "hares", "50", (320, 90))
    user.add("Stock", "lynx", "10", (320, 330))
    user.add("Flow", "births", "birth rate * hares", (120, 90), "hares")
    page.wait_for_selector("#editor mark:text('birth_rate')", state="attached")
    user.add("Converter", "birth rate", "0.1", (130, 190))
    user.add("Converter", "kills per lynx", "hares", (400, 200))
    page.get_by_label("Graphical function", exact=True).click()
    dot = middle(page.locator("#editor .curve .dot").nth(5))
    user.drag_on_screen(dot, (dot[0], dot[1] - 20))

    user.add("Flow", "predation", None, "hares", (530, 90))
    user.press("Connector")
    user.drag("kills per lynx", "predation")
    page.locator("#editor .inputs .unused").click()
    user.keys.type(" * ly")
    user.keys.press("Tab")
    user.keys.press("Enter")
    user.add("Flow", "lynx births", "0.2 * predation", (120, 330), "lynx")
    user.add("Flow", "deaths", "0.1 * lynx", "lynx", (530, 330))
    page.wait_for_function("document.querySelectorAll('#charts .line').length === 2")

    user.click("birth rate")
    user.keys.press("Delete")
    page.wait_for_selector('[data-key="variable:births"] .badge.error')
    user.keys.press("Control+z")
    user.symbol("birth rate").wait_for()
    user.press("Model settings")
    user.replace("Stop", "40")
    page.wait_for_selector("#stop-time:has-text('40')")
    page.reload()
    page.wait_for_selector("#standing:has-text('unsaved')")
    user.keys.press("Control+s")
    page.wait_for_selector("#standing:has-text('· saved')")

    out = tmp_path / "run.csv"
    subprocess.run([sys.executable, "-m", "stockflow", "run", file, "--out", out], check=True, capture_output=True)
    rows = [(float(row["hares"]), float(row["lynx"])) for row in csv.DictReader(out.read_text().splitlines())]
    dragged = sf.load(file)["kills per lynx"].equation.graph.y[5]
    assert 0.6 < dragged < 0.75
    curve = np.linspace(0, 100, 11), [0, 0.1, 0.2, 0.3, 0.4, dragged, 0.6, 0.7, 0.8, 0.9, 1]
    np.testing.assert_allclose(rows, hares_and_lynx(*curve), rtol=1e-9)
