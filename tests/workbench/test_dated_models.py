"""Models with a calendar, in the page, the terminal and the notebook."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import stockflow as sf
from stockflow.presentation.dates import date_table
from stockflow.structure import internal
from stockflow.workbench.terminal import Stepper
from stockflow.workbench.typed_input import with_dates

LAKE = """
import stockflow as sf

model = sf.Model("Lake", {timing})
warmth = model.converter("warmth", sf.time_series(["2018-12-15", "2019-07-15", "2030-01-15"], [4, 19, 3]))
opening, rate = model.converter("opening", 0), model.converter("rate", 1, bounds=(0, 5))
model.flow("growth", rate * warmth * (sf.TIME >= opening), target=model.stock("algae", 0))
"""
DAILY = 'start="2019-01-01", stop="2021-12-31", time_unit="day"'
WINTER = (
    'start="2020-01-01", stop="2020-03-31", time_unit="day"'  # each step is wider than a pixel, so it can be clicked
)
HOURLY = 'start="2019-06-01", stop="2019-06-03", time_unit="day", dt=1 / 24'
MONTHLY = 'start="2019-01-31", stop=24, time_unit="month"'


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def submit(page, form, text):
    page.fill(f"{form} input", text)
    page.press(f"{form} input", "Enter")


def axis(page):
    return page.locator('#charts .plot text[text-anchor="middle"]')


@pytest.fixture
def lake(tmp_path):
    def write(timing):
        (file := tmp_path / "lake.py").write_text(LAKE.format(timing=timing))
        return file

    return write


@pytest.mark.parametrize("start", ["2019-01-01", "2019-01-31", "1899-12-30 06:00"])
@pytest.mark.parametrize(("unit", "dt"), [("hour", 0.5), ("month", 0.25), ("month", 1.5), ("year", 0.01), ("year", 1)])
def test_the_table_gives_the_date_of_every_step(start, unit, dt):
    model = sf.Model("m", start=start, stop=30, dt=dt, time_unit=unit)
    model.stock("s", 1)
    results, table = model.run(), date_table(internal.clock(model), internal.settings(model).specs, [])
    found = np.interp(results.time, table["times"], table["milliseconds"])
    assert np.abs(found - results.dates.astype("M8[ms]").astype(float)).max() <= 1


def test_a_run_with_no_dates_to_show_has_no_table():
    for model in sf.Model("m"), sf.Model("m", start="2019-01-01", stop=1e6, time_unit="year"):
        assert date_table(internal.clock(model), internal.settings(model).specs, []) is None


def test_dates_in_typed_equations_are_not_subtractions(lake):
    model = sf.load(lake(DAILY))
    assert with_dates(model, "TIME > 2020-03-01 12:00") == "TIME > DATE(2020, 3, 1.5)"
    assert with_dates(model, 'STEP(1, "2020-03-01")') == "STEP(1, DATE(2020, 3, 1))"
    for kept in '"count 2020-03-01" + 1', "eggs[2020-03-01]", "2020 - 3 - 1":
        assert with_dates(model, kept) == kept
    assert with_dates(sf.Model("m"), "2020-03-01") == "2020-03-01"


def test_the_terminal_speaks_in_dates(lake):
    model = sf.load(lake(DAILY))
    obey = Stepper(model, simulation := model.simulation()).obey
    assert obey("run 1 March 2019").startswith("2019-03-01 ")
    assert obey("until TIME >= 2019-04-01").startswith("2019-04-01 ")
    obey("set opening 2020-01-01")
    assert simulation["opening"] == 365
    assert "at 2019-04-01" in obey("why opening")
    assert "a dated series of 3 values,\n  from 2018-12-15 to 2030-01-15" in obey("why warmth")
    assert obey("plot algae").splitlines()[-1].split() == ["2019-01-01", "2019-04-01"]
    for line, message in ("run 2019-02-01", "2019-02-01 has passed"), ("run soon", "not a time or a date"):
        with pytest.raises(sf.StockflowError, match=message):
            obey(line)


def test_a_dated_series_in_a_longer_equation_is_named(lake):
    model = sf.load(lake(DAILY))
    model.converter("twice", 2 * sf.time_series(["2019-01-01", "2022-01-01"], [1, 2]))
    assert "2 * DATED_SERIES" in Stepper(model, model.simulation()).obey("why twice")


def test_the_explorer_shows_the_date_and_keeps_dated_inputs(lake):
    model = sf.load(lake(MONTHLY))
    data = {"warmth": pd.Series([1.0, 9.0], pd.to_datetime(["2019-01-01", "2022-01-01"]))}
    explorer = model.explore(data)
    explorer.controls["rate"].value = 2
    explorer._timeline.value = 13
    assert explorer._status.value == "2020-02-29"
    assert explorer.simulation["algae"] == model.run(data | {"rate": 2})["algae"][13]


@pytest.mark.parametrize(
    ("timing", "ticks", "typed", "shown", "stepped"),
    [
        (WINTER, {"2020", "15 Jan", "1 Feb"}, "28 Feb 2020", "2020-02-28", "2020-02-29"),
        (HOURLY, {"1 Jun", "12:00", "2 Jun"}, "2019-06-01 23:00", "2019-06-01 23:00", "2019-06-02 00:00"),
        (MONTHLY, {"Jul", "2020", "2021"}, "2020-02-10", "2020-02-29", "2020-03-31"),
    ],
    ids=["daily", "hourly", "monthly"],
)
def test_the_page_shows_and_takes_dates(serve, open_tab, lake, timing, ticks, typed, shown, stepped):
    page = open_tab(serve(lake(timing)))
    assert ticks <= set(axis(page).all_text_contents())
    submit(page, "#run-to", typed)
    expect(page.locator("#clock")).to_have_text(shown)
    page.click("#step")
    expect(page.locator("#clock")).to_have_text(stepped)
    page.get_by_role("slider", name="rate").fill("3")
    expect(page.locator("#changes .link")).to_have_text(f"rate = 3 from {stepped}")
    mark = page.locator("#charts .change path").last
    mark.hover(force=True)
    expect(page.locator("#tooltip > b")).to_have_text(stepped)
    page.click("#back")
    mark.click(force=True)
    expect(page.locator("#clock")).to_have_text(stepped)
    submit(page, "#run-to", "2019-02-30")
    expect(page.locator("#notices .error")).to_contain_text("not a date of the calendar")


def test_settings_cards_and_files_have_dates(serve, open_tab, lake, tmp_path):
    (data := tmp_path / "logger.csv").write_text("Date,warmth\n15/12/2018,2\n15/01/2022,2\n")
    page = open_tab(server := serve(lake(DAILY), "--data", data))

    def saved(button, name):
        with page.expect_download() as started:
            page.click(button)
        started.value.save_as(tmp_path / name)
        return tmp_path / name

    page.get_by_role("button", name="Run settings").click()
    expect(page.locator('[name="stop"]')).to_have_value("2021-12-31")
    page.fill('[name="stop"]', "30 June 2019")
    page.press('[name="stop"]', "Enter")
    expect(page.locator("#stop-time")).to_have_text("2019-06-30")
    submit(page, "#breakpoint", "TIME >= 2019-02-01")
    expect(page.locator("#clock")).to_have_text("2019-02-01")
    page.fill("#search", "opening")
    page.press("#search", "Enter")
    submit(page, "#inspector form", "2019-06-20")
    expect(page.locator("#inspector .value .number")).to_have_text("170")
    page.fill("#search", "warmth")
    page.press("#search", "Enter")
    expect(page.locator("#inspector .override")).to_contain_text("2 values, from 2018-12-15 to 2022-01-15")

    page.get_by_role("button", name="Download").click()
    table = pd.read_csv(saved('[value="csv"]', "results.csv"), index_col="time")
    assert table.loc["2019-06-30", "algae"] == 2 * (31 + 10)
    page.get_by_role("button", name="Download").click()
    words = set(ElementTree.parse(saved('[data-what="charts"] [value="svg"]', "charts.svg")).getroot().itertext())
    assert {"2019-01-01 to 2019-06-30", "Mar"} <= words

    run, other = saved("#save", "run.json"), open_tab(server)
    other.set_input_files("#saved-file", run)
    expect(other.locator("#stop-time")).to_have_text("2019-06-30")
    expect(other.locator("#changes")).to_contain_text(re.compile(r"from\s2019-02-01"))


def test_kept_runs_line_up_by_date_when_the_start_is_edited(serve, open_tab, lake):
    page = open_tab(serve(lake(DAILY)))
    page.click("#keep")
    lake(DAILY.replace("2019-01-01", "2020-07-01"))
    expect(page.locator("#clock")).to_have_text("2020-07-01")
    kept, line = (page.locator(f"#charts .plot .{kind}").get_attribute("d") for kind in ("kept", "line"))
    first, last = (re.findall(r"[ML]([\d.]+)", kept)[end] for end in (0, -1))
    places = re.findall(r"[ML]([\d.]+)", line)
    assert places[-1] == last
    assert float(places[0]) == pytest.approx(np.interp(547, [0, 1095], [float(first), float(last)]), abs=0.2)
