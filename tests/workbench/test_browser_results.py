"""Curves, charts that the user builds, a refresh, a phone's screen and the dark, in a real browser."""

import re
from importlib import resources

import pytest

from stockflow.diagram import glyphs, scene

MEADOW = """
import stockflow as sf

model = sf.Model("Meadow", stop=4)
rain = model.converter("rain", 1, bounds=(0, 2))
model.flow("growth", sf.GraphicalFunction([0, 1, 2], [0, 10, 20])(rain), target=model.stock("grass", 0))
"""
PASTES = {
    "Depth (m)\tLight\r\n2,5\t0,1\r\n0\t1\r\n1\t\r\n": [[0, 2.5], [1, 0.1]],
    "x,y\n3,4\n1,2": [[1, 3], [2, 4]],
    "1,5 2,25\n-1 1e2": [[-1, 1.5], [100, 2.25]],
    "1;1.200,5\n2;3": [[1, 2], [1200.5, 3]],
    "1,000\t0.5\n12,500\t0.7": [[1000, 12500], [0.5, 0.7]],
    "(0, 1)\n(2, 3)": [[0, 2], [1, 3]],
    "x\t1\t2\t3\ny\t4\t5\t6": [[1, 2, 3], [4, 5, 6]],
    "1\t1,250\n2\t2,500": "could mark decimals or thousands",
    "1\t2\n3\tmany": "is not a number",
    "1\t2\t3\n4\t5\t6\n7\t8\t9": "more than two columns",
    "1\n2": "one column",
}
READ = """async (texts) => {
    const { readColumns } = await import(new URL("columns.js", document.querySelector("script").src));
    return texts.map((text) => { try { const { x, y } = readColumns(text); return [x, y]; }
                                 catch (error) { return error.message; } });
}"""


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


@pytest.fixture(scope="module")
def meadow(serve, tmp_path_factory):
    """Its file, and a server that opened it while it still lacked an equation."""
    (file := tmp_path_factory.mktemp("meadow") / "meadow.py").write_text(MEADOW.replace('"rain", 1,', '"rain",'))
    return file, serve(file)


def test_a_model_that_cannot_run_shows_what_is_missing_and_runs_once_it_can(meadow, browser, expect):
    file, server = meadow
    with browser.new_page() as page:
        page.goto(server.address)
        expect(page.locator("#missing li")).to_have_text(['converter "rain": no equation'])
        expect(page.locator(".symbol.missing")).to_have_attribute("data-name", "rain")
        file.write_text(MEADOW)
        page.click("#step")
        expect(page.locator('[data-name="grass"] .number')).to_have_text("10")


def test_a_curve_and_a_built_chart_outlast_a_refresh_and_fit_a_phone(meadow, open_tab, expect):
    file, server = meadow
    if file.read_text() != MEADOW:
        file.write_text(MEADOW)
    page = open_tab(server)
    for (text, wanted), found in zip(PASTES.items(), page.evaluate(READ, list(PASTES)), strict=True):
        assert wanted in found if isinstance(wanted, str) else found == wanted, text

    page.click("#add-chart")
    for name in ("GRASS", "grow"):
        page.keyboard.type(f"{name}\n")
    page.get_by_label("growth on the right axis").check()
    page.click("text=Done")
    page.click("#keep")
    page.click("#step")
    page.click("#step")
    page.click("#curves > summary")
    page.click(".curve-control > summary")
    expect(page.locator(".curve .reading")).to_have_text("now 1 → 10")
    page.locator(".curve .dot").nth(1).hover()
    page.mouse.down()
    page.mouse.move(page.locator(".curve .dot").nth(1).bounding_box()["x"], 0)  # to the top of the axis
    page.mouse.up()
    page.keyboard.press("ArrowDown")
    expect(page.locator(".curve .reading")).to_have_text("now 1 → 24.5")

    page.reload()
    chart = page.locator(".chart").first
    expect(chart.locator(".kept")).to_have_count(2)
    expect(chart.locator(".right-axis").last).to_be_visible()
    expect(page.locator("#clock")).to_have_text("time 2")
    page.keyboard.press("End")
    expect(chart.locator('[data-name="grass"] .number')).to_have_text("69")

    page.set_viewport_size({"width": 390, "height": 760})
    for part in (chart, page.get_by_role("slider", name="rain"), page.locator("#play"), page.locator("#keep")):
        expect(part).to_be_in_viewport(ratio=0.99)
    page.click("#panes >> text=Diagram")
    page.emulate_media(color_scheme="dark")
    expect(page.locator('.symbol[data-name="rain"] text')).to_have_css("fill", "rgb(227, 232, 239)")


def test_the_colours_of_diagrams_all_have_dark_ones():
    sheet = (resources.files("stockflow.workbench") / "static/colours.css").read_text()
    used = {value for module in (scene, glyphs) for value in vars(module).values() if isinstance(value, str)}
    colours = {value for value in used if re.fullmatch("#[0-9a-f]{6}", value)} - {scene.ACCENT}  # it suits both
    assert colours and [colour for colour in colours if f'[fill="{colour}"]' not in sheet] == []
