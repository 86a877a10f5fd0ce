"""The editor, used in Chromium as a student would use it."""

import csv
import subprocess
import sys

import numpy as np

import stockflow as sf


class Hands:
    """A user who has a mouse and a keyboard and nothing else."""

    def __init__(self, page):
        self.page, self.mouse, self.keys = page, page.mouse, page.keyboard

    def symbol(self, name):
        return self.page.locator(f'#diagram [data-key="variable:{name}"]')

    def spot(self, where):
        """The middle of a symbol, or a point measured from the diagram's corner."""
        if isinstance(where, str):
            return middle(self.symbol(where).locator(".body"))
        box = self.page.locator("#diagram").bounding_box()
        return box["x"] + where[0], box["y"] + where[1]

    def click(self, where):
        self.mouse.click(*self.spot(where))

    def drag(self, start, end):
        self.drag_on_screen(self.spot(start), self.spot(end))

    def drag_on_screen(self, start, end):
        self.mouse.move(*start)
        self.mouse.down()
        self.mouse.move(*end, steps=2)
        self.mouse.up()

    def press(self, words):
        self.page.get_by_role("button", name=words, exact=True).click()

    def type_into(self, field, text):
        """The caret must have come there by itself."""
        self.page.wait_for_selector(f'#editor [data-field="{field}"]:focus')
        self.keys.type(text)
        self.keys.press("Enter")

    def replace(self, label, text):
        self.page.get_by_role("textbox", name=label, exact=True).click()
        self.keys.press("Control+a")
        self.keys.type(text)
        self.keys.press("Enter")

    def add(self, tool, name, equation, at, to=None):
        self.press(tool)
        self.click(at) if to is None else self.drag(at, to)
        self.type_into("Name", name)
        if equation is not None:
            self.type_into("equation", equation)
        self.symbol(name).wait_for()

    def choose(self, name):
        self.click(name)
        self.page.wait_for_function("name => document.querySelector('[data-field=Name]')?.value === name", arg=name)


def middle(locator):
    """Measured in one go, since the picture may be drawn again at any moment."""
    while (box := locator.bounding_box()) is None:
        pass
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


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
    held = []
    page.route("**/edit", lambda route: held.append(route), times=1)  # so that every key comes before the form
    user.press("Stock")
    user.click((320, 330))
    user.keys.type("lync")
    user.keys.press("Backspace")
    user.keys.type("x\n10\n")
    held.pop().continue_()
    user.symbol("lynx").wait_for()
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

    user.symbol("hares").wait_for()
    width, (x, y) = user.symbol("hares").locator(".body").bounding_box()["width"], user.spot("hares")
    touch = page.context.new_cdp_session(page)
    for kind, reach in [("touchStart", 20), ("touchMove", 40), ("touchEnd", None)]:
        fingers = [{"id": side + 1, "x": x + side * reach, "y": y} for side in (-1, 1) if reach]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.wait_for_function(
        "width => document.querySelector('[data-name=hares] .body').getBoundingClientRect().width > 1.8 * width",
        arg=width,
    )
    assert "unsaved" not in page.locator("#standing").text_content()  # a pinch on a symbol does not move it

    out = tmp_path / "run.csv"
    subprocess.run([sys.executable, "-m", "stockflow", "run", file, "--out", out], check=True, capture_output=True)
    rows = [(float(row["hares"]), float(row["lynx"])) for row in csv.DictReader(out.read_text().splitlines())]
    dragged = sf.load(file)["kills per lynx"].equation.graph.y[5]
    assert 0.6 < dragged < 0.75
    curve = np.linspace(0, 100, 11), [0, 0.1, 0.2, 0.3, 0.4, dragged, 0.6, 0.7, 0.8, 0.9, 1]
    np.testing.assert_allclose(rows, hares_and_lynx(*curve), rtol=1e-9)

    user.press("Model settings")
    page.get_by_label("Name of a new dimension").fill("site")
    user.replace("Its elements", "north, south")
    user.keys.press("Escape")
    user.add("Converter", "area", "70", (40, 40))
    page.get_by_role("combobox", name="Dimensions").fill("site")
    user.keys.press("Enter")
    page.get_by_role("spinbutton", name="area[north]").fill("99")
    user.keys.press("Enter")
    user.press("Model settings")
    user.replace("site", "south, north -> upper")
    page.wait_for_selector('.control.changed [aria-label="area[upper]"]', state="attached")
    user.keys.press("Control+s")
    page.wait_for_selector("#standing:has-text('saved, without the controls')")
    user.press("Write into the model")
    page.wait_for_selector("#standing:has-text('unsaved')")
    user.press("Save")
    page.wait_for_selector("#standing:text-is('hares.stmx · saved')")
    assert {at: str(part) for at, part in sf.load(file)["area"].equation.equations.items()} == {(0,): "70", (1,): "99"}
