"""Models with a calendar. pandas is the oracle for dates."""

import datetime as dt
import pickle

import matplotlib.dates
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")
DATES = pd.DatetimeIndex(["2020-01-01", "2020-01-15", "2020-03-02"])
WARMTH = pd.Series([0.0, 14, 61], DATES, name="warmth")  # the days since the start


def lake(**specs):
    model = sf.Model("Lake", **{"start": "2020-01-01", "stop": "2020-03-02", "time_unit": "day"} | specs)
    warmth, gain = model.converter("warmth", 0), model.converter("gain", 1)
    model.flow("warming", gain * warmth, target=model.stock("heat", 0))
    return model


@pytest.mark.parametrize(
    "pattern",
    ["%Y-%m-%d", "%Y/%m/%d", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.%f+00:00", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y",
     "%m/%d/%y %I:%M %p", "%d-%b-%y", "%d %B %Y", '"%b %d, %Y"', '"%A, %B %d, %Y"', "%d%b%Y", "%Y%m%d", "%Y%m%dT%H%M",
     "%Y年%m月%d日", "%G-W%V-%u"],
)  # fmt: skip
def test_spellings(file, pattern):
    text = "Date,warmth\n" + "".join(f"{date.strftime(pattern)},{value}\n" for date, value in WARMTH[::-1].items())
    assert lake().run(file(text))["warmth"] == pytest.approx(np.arange(62))


@pytest.mark.parametrize(
    "text",
    [
        "Date,warmth\n43831,0\n43892,61",
        "sampled on,warmth\n2020-01-01,0\n2020-03-02,61",
        "warmth,day,month,year\n0,1,1,2020\n61,2,3,2020",
        "Year,Month,warmth\n2020,Jan,0\n2020,April,91",
        "yr,mo,da,warmth\n2020,1,1,0\n2020,3,2,61",
        "DOY,warmth\n1,0\n62,61",
        "Year,DOY,warmth\n2020,1,0\n2020,62,61",
        "Year,warmth\n2020,0\n2021,366",
        "month,warmth\n2020-01,0\n2020-04,91",
        "month,warmth\nJan-20,0\nApr-20,91",
        "quarter,warmth\n2020Q1,0\n2020Q2,91",
        "Month,warmth\n0,0\n3,91",
        "Date,Time,warmth\n2019-12-31,12:00,-0.5\n2020-03-02,6:00 PM,61.75",
        "Date (dd/mm/yyyy),warmth\n01/01/2020,0\n02/03/2020,61",
        "Date,warmth\nmm/dd/yyyy,\n01/01/2020,0\n03/02/2020,61",
        "time (days since 2019-12-31),warmth\n1,0\n62,61",
        "time,2020-01-01,2020-03-02\nwarmth,0,61",
        "time,warmth\n0,0\n61,61",
    ],
)
def test_layouts(file, text):
    assert lake().run(file(text))["warmth"] == pytest.approx(np.arange(62))


@pytest.mark.parametrize("epoch", [openpyxl.utils.datetime.WINDOWS_EPOCH, openpyxl.utils.datetime.MAC_EPOCH])
def test_excels_own_dates(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in [("when", "warmth"), *zip(DATES.to_pydatetime(), WARMTH, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert lake().run(tmp_path / "a.xlsx")["warmth"] == pytest.approx(np.arange(62))
    book.active["A3"] = "15/01/2020"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(sf.StockflowError, match="may have swapped"):
        lake().run(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "value",
    [
        WARMTH,
        WARMTH.tz_localize("UTC"),
        WARMTH.to_period("D"),
        WARMTH.set_axis(DATES.date),
        WARMTH.set_axis(DATES.strftime("%d/%m/%Y")),
        WARMTH.rename_axis("time").to_xarray(),
        WARMTH.rename("SST").reset_index(),
        {"2020-03-02": 61, dt.date(2020, 1, 1): 0},
        sf.time_series(DATES, WARMTH),
        sf.time_series(DATES.to_numpy(), WARMTH.to_numpy()),
        2 * sf.time_series(["2020-01-01", "2020-03-02"], [0, 30.5]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_dated_series_from_python(value, backend):
    model = lake()
    assert model.run({"warmth": value}, backend=backend)["warmth"] == pytest.approx(np.arange(62))
    model["warmth"].equation = value
    model.start = "2020-02-01"
    assert model.run(backend=backend)["warmth"] == pytest.approx(np.arange(31, 62))


def test_an_ambiguous_order_is_refused_until_it_is_given(file, command):
    model, path = lake(), file("Date,warmth\n01/01/2020,0\n02/03/2020,61")
    with pytest.raises(sf.StockflowError, match=r"row 3, column A.*2 March or 3 February.*dayfirst"):
        model.read_data(path)
    model.dayfirst = True
    assert model.run(path)["warmth"][33] == pytest.approx(33)
    model.dayfirst = False
    assert model.run(path)["warmth"][33] == 61
    lake().save("lake.py")
    options = ("--data", path, "--dayfirst", "--stop", "2020-02-03", "--show", "warmth", "--out", "-")
    assert command("run", "lake.py", *options)[1].splitlines()[-1] == "2020-02-03,33.0"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,warmth\n13/01/2020,0\n01/14/2020,1", "row 3, column A.*not a date of the calendar with the day first"),
        ("Date,warmth\n2020-01-01,0\n2020-02-30,1", "not a date of the calendar"),
        ("Date,warmth\n2020-01-01,0\n2020-01-05,0\nspring,1", '"spring" is not a date'),
        ("Month,warmth\n1,0\n2,1", "months of the calendar or months since the start"),
        ("Date,warmth\n2020.01,0\n2020.02,1", "a year with decimals, or a year and a month"),
        ("Year,warmth\n2000/01,0\n2001/02,1", "is a season"),
        ("Year,Month,Day,warmth\n2021,2,29,0", 'cannot have 29 as its "Day"'),
        ("Date,Time,warmth\n2020-01-01,600,0\n2020-01-01,1800,1", "hh:mm"),
    ],
)
def test_what_is_no_date(file, text, message):
    with pytest.raises(sf.StockflowError, match=message):
        lake().read_data(file(text))


def test_a_time_zone_is_converted_with_a_warning():
    with pytest.warns(sf.StockflowWarning, match="converted to UTC"):
        assert lake().run({"warmth": WARMTH.tz_localize("Etc/GMT+6")})["warmth"][10] == pytest.approx(9.75)


def test_a_record_that_ends_early_is_reported():
    record = pd.Series(1.0, pd.date_range("2020-01-01", periods=30))
    lake(stop="2020-01-31").run({"warmth": record})
    with pytest.warns(sf.StockflowWarning, match="from 2020-01-01 to 2020-01-30, covers only part of the run"):
        lake().run({"warmth": record})


STEPS = {("hour", 5): "hours", ("day", 1): "days", ("week", 1): "weeks", ("month", 1): "months", ("year", 1): "years"}


@given(st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2150, 1, 1)), st.sampled_from(list(STEPS)), st.booleans())
def test_rows_and_equations_agree_with_pandas(start, step, at_month_end):
    start = (
        pd.Timestamp(start).floor("min") + pd.offsets.MonthEnd(0) if at_month_end else pd.Timestamp(start).floor("D")
    )
    dates = pd.DatetimeIndex([start + pd.DateOffset(**{STEPS[step]: step[1] * n}) for n in range(30)])
    model = sf.Model(start=start, stop=dates[-1], dt=step[1], time_unit=step[0])
    parts = {"day_of_year": sf.DAY_OF_YEAR, "month": "CALENDAR_MONTH", "year": sf.YEAR}
    for name, equation in parts.items():
        model.converter(name, equation)
    model.converter("row", sf.time_series(dates, range(30), "discrete"))
    model.converter("due", sf.date(dates[7]))
    table = model.run(backend="reference").to_pandas()
    assert list(table.index) == list(dates)
    assert all(list(table[name]) == list(getattr(dates, name)) for name in parts)
    assert (list(table["row"]), table["due"].iloc[0]) == (list(range(30)), pytest.approx(7 * step[1]))


@pytest.mark.parametrize(
    ("unit", "step", "frequency"), [("year", 1 / 12, "MS"), ("day", 1 / 24, "h"), ("week", 1 / 7, "D")]
)
def test_steps_that_are_fractions_land_on_their_dates(unit, step, frequency):
    dates = pd.date_range("1950-01-01", periods=2000, freq=frequency)
    model = sf.Model(start=dates[0], stop=dates[-1], dt=step, time_unit=unit)
    model.converter("row", sf.time_series(dates, range(2000), "discrete"))
    model.converter("day", sf.DAY_OF_YEAR)
    table = model.run().to_pandas()
    assert (list(table.index), list(table["row"]), list(table["day"])) == (
        list(dates),
        list(range(2000)),
        list(dates.day_of_year),
    )


def test_a_date_is_a_time_wherever_one_is_asked_for(tmp_path):
    model = lake()
    model.converter("opening", "2020-01-11")
    model["warmth"].equation = (
        sf.step(1, model["opening"]) + (sf.TIME >= "2020-03-01") + sf.pulse(1, dt.date(2020, 1, 2))
    )
    assert (model.run()["heat"][-1], model.run({"opening": "2020-01-21"})["heat"][-1]) == (53, 43)
    assert (model.time_of("2020-02-01"), model.date_at(31.5)) == (31, dt.datetime(2020, 2, 1, 12))
    later = model.run(start="2020-02-01", stop=dt.date(2020, 2, 3))
    assert (list(later.time), str(later.dates[0])[:10]) == ([31, 32, 33], "2020-02-01")
    runs = model.ensemble({"opening": DATES[:2]}, times=["2020-01-21"], scenarios={"only": {"gain": 2}})
    assert runs.to_pandas().loc[(1, "2020-01-21"), "heat"] == 2 * 7
    assert model.goal_seek("gain", {"heat": 22}, time="2020-01-21").parameters["gain"] == pytest.approx(2)
    simulation = model.simulation({"warmth": WARMTH})
    simulation.run_to("2020-02-01")
    simulation.rewind(pd.Timestamp("2020-01-31"))
    simulation.save(tmp_path / "run.json")
    assert (simulation.time, model.resume(tmp_path / "run.json")["heat"]) == (30, pytest.approx(435))


def test_results_are_dated(tmp_path):
    model = lake()
    results = pickle.loads(pickle.dumps(model.run({"warmth": WARMTH})))
    assert results.to_pandas().loc["2020-01-15", "warmth"] == results.to_xarray()["warmth"].sel(time="2020-01-15") == 14
    for name, write in {"a.csv": results.to_csv, "a.xlsx": results.to_excel}.items():
        write(tmp_path / name, "heat")
        fit = model.fit("gain", tmp_path / name, overrides={"warmth": WARMTH / 2})
        assert (fit.parameters["gain"], fit.residuals["time"].iloc[-1]) == (pytest.approx(2), DATES[-1])
    runs = model.ensemble({"gain": [1, 2]}, path=tmp_path / "runs.zarr")
    for figure in (
        thing.plot(path=tmp_path / "a.png")
        for thing in (results, runs, fit, model.loops({"gain": "1 + heat", "warmth": 0.1}))
    ):
        low, high = map(matplotlib.dates.num2date, figure.axes[0].get_xlim())
        assert abs(low.date() - dt.date(2020, 1, 1)).days + abs(high.date() - dt.date(2020, 3, 2)).days < 10


@pytest.mark.parametrize("suffix", [".py", ".stmx"])
def test_a_saved_model_keeps_its_calendar(tmp_path, suffix):
    model = lake(start="2019-12-31 06:00", time_unit="month", dt=0.25)
    model["warmth"].equation = WARMTH
    model.converter("season", "DAY_OF_YEAR + CALENDAR_MONTH + STEP(1, DATE(2020, 1, 20))")
    model.converter("weekly", sf.YEAR * pd.Series([0, 8], pd.Index([0, 8], name="week")))
    model.save(tmp_path / f"lake{suffix}")
    table = model.run().to_pandas()
    pd.testing.assert_frame_equal(sf.load(tmp_path / f"lake{suffix}").run().to_pandas(list(table)), table)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.run({"harvest": WARMTH}),
        lambda model: model.run({"harvest": sf.time_series(DATES, WARMTH)}),
        lambda model: model.run({"harvest": sf.DAY_OF_YEAR}),
        lambda model: model.run({"harvest": "2020-03-01"}),
        lambda model: model.run(stop="2020-03-01"),
        lambda model: model.ensemble(times=DATES),
        lambda model: model.fit("harvest", WARMTH.rename("fish")),
        lambda model: model.simulation().run_to(DATES[0]),
        lambda model: sf.Model(stop="2020-03-01"),
    ],
)
def test_dates_for_a_model_without_a_calendar_are_named(pond, call):
    with pytest.raises(sf.StockflowError, match=r"date.*has no calendar"):
        call(pond)


def test_a_calendar_needs_a_unit_of_time():
    with pytest.raises(sf.StockflowError, match="needs a time_unit"):
        sf.Model(start="2020-01-01")


def test_the_buoy_record_drives_a_model_as_it_is(shared):
    path = shared / "data" / "sea_temperature" / "buoy_46050.csv"
    model = sf.Model(start="1992-01-01", stop="2020-12-31", time_unit="day")
    model.converter("SST", 0, units="degC")
    record = pd.read_csv(path, parse_dates=["time"])
    table = model.run(model.read_data(path)).to_pandas()
    days = [
        (times - pd.Timestamp("1992-01-01")).days for times in (table.index, pd.Index(record["time"]).tz_localize(None))
    ]
    assert table["SST"].to_numpy() == pytest.approx(np.interp(*days, record["SST"]), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda file: lake().run({"gain": "STEP(1, 2020-01-03)"}), "worked out as arithmetic"),
        (
            lambda file: lake().run(file("Date,Time,gain\n2020-01-01,1200,1\n2020-03-05,1200,5")),
            '"Time" is passed over',
        ),
        (lambda file: lake(time_unit="year").run(stop=2023), 'write "2023-01-01"'),
    ],
)
def test_what_may_be_meant_as_a_date_is_reported(file, call, message):
    with pytest.warns(sf.StockflowWarning, match=message):
        call(file)


def test_a_zone_in_a_heading_is_converted(file):
    with pytest.warns(sf.StockflowWarning, match="converted to UTC"):
        results = lake().run(file('"Date Time, GMT-06:00",warmth\n2020-01-01 00:00,0\n2020-03-02 00:00,61'))
    assert results["warmth"][10] == pytest.approx(9.75)


def test_an_override_that_spells_a_date_is_no_division():
    assert [lake().run({"gain": text})["gain"][0] for text in ("14/01/2020", "14 Jan 2020", "1/4")] == [13, 13, 0.25]
    with pytest.raises(sf.StockflowError, match="several years"):
        lake(stop="2021-06-01").run({"gain": pd.Series([1, 2], pd.Index([1, 200], name="DOY"))})
