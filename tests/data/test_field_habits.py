"""Units, years and sampling rates as they come from the field."""

import numpy as np
import pandas as pd
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


def one(given, wanted):
    model = sf.Model(stop=1)
    model.converter("x", 0, units=wanted)
    return model.run(pd.DataFrame({"time": [0, 1], f"x ({given})": [1, 1]}))["x"][0]


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        *((scale, "birds", 1000) for scale in ("'000", "000s", "1000s", "x1000", "x 1000", "x10^3")),
        *((f"{scale} t/yr", "tonnes/year", 1000) for scale in ("'000", "000", "x1000", "1000", "1 000")),
        ("10000 t", "t", 1e4),
        ("0.0001 t", "kg", 0.1),
        ("kg", "'000 kg", 1e-3),
        ("hm3/day", "m^3/day", 1e6),
        ("cumecs", "m^3/day", 86400),
        ("cfs", "m^3/s", 0.3048**3),
        ("Mg", "mg", 1e9),
        ("mW/m2", "MW/m2", 1e-9),
        ("MM", "mm", 1),
        ("Mm3", "Mm3", 1),
        ("Mice", "mice", 1),
    ],
)
def test_units_convert(given, wanted, factor):
    assert one(given, wanted) == pytest.approx(factor, rel=1e-12)


@pytest.mark.parametrize(
    ("given", "wanted"), [("Mm3", "m^3"), ("Mm³", "m^3"), ("Mm^3", "mm^3"), ("m^3", "Mm3"), ("Mmol", "mol")]
)
def test_a_capital_m_is_not_taken_for_milli(given, wanted):
    with pytest.raises(sf.StockflowError, match="Spell it out"):
        one(given, wanted)


@pytest.mark.parametrize(("given", "wanted"), [("ppb", "kg/m^3"), ("thousands", "kg")])
def test_a_scale_is_not_dropped(given, wanted):
    with pytest.raises(sf.StockflowError, match="does not convert"):
        one(given, wanted)


def test_the_element_in_a_series_name_is_not_its_units():
    model = sf.Model(stop=1)
    model.converter("x", 0, dims=model.dimension("size", ["m", "km"]), units="m")
    series = pd.Series([2.0, 2.0], pd.Index([0, 1], name="time"), name="x[km]")
    assert model.run({"x[km]": series})["x[km]"][0] == 2


def test_dates_stay_when_the_start_of_a_stella_file_moves(tmp_path):
    model = sf.Model(start="2020-01-01", stop="2020-12-31", dt=1, time_unit="day")
    model.converter("series", pd.Series([0, 365.0], pd.to_datetime(["2020-01-01", "2020-12-31"])))
    model.converter("gate", sf.step(1, "2020-07-01"))
    model.converter("day", sf.DAY_OF_YEAR)
    model.save(tmp_path / "a.stmx")
    loaded = sf.load(tmp_path / "a.stmx")
    model.start = loaded.start = "2020-03-01"
    table = loaded.run().to_pandas()
    assert table.loc["2020-07-01", "series"] == pytest.approx(182)
    expected = model.run().to_pandas()
    pd.testing.assert_frame_equal(table[expected.columns], expected)


@pytest.mark.parametrize(
    "equation", [sf.step(1, 2050), sf.TIME >= 2050, "IF TIME >= 2050 THEN 1 ELSE 0", "PULSE(1, ban, 0)"], ids=range(4)
)
def test_a_year_in_place_of_a_time_is_reported(equation):
    model = sf.Model(start="2025-01-01", stop="2075-01-01", dt=1, time_unit="year")
    model.converter("ban", 2050)
    model.converter("fine", sf.step(2050, 25) + (sf.YEAR >= 2050))
    model.run()
    model.converter("x", equation)
    with pytest.warns(sf.StockflowWarning, match=r"does not reach 2050.*DATE\(2050, 1, 1\)"):
        model.run()


def test_data_that_the_steps_miss_are_reported():
    model = sf.Model(start="2021-01-01", stop="2022-01-01", dt=1, time_unit="month")
    model.converter("inflow", 0)
    days = pd.date_range("2021-01-01", "2022-01-01")
    model.run({"inflow": pd.Series(10 + 5 * np.sin(np.arange(len(days)) / 58), days)})
    floods = pd.Series(np.where(days.day == 15, 100.0, 0), days)
    model.run({"inflow": floods}, dt=1 / 32)
    with pytest.warns(sf.StockflowWarning, match=r"finer than DT.*mean there is 0, but that of the data is 3\.2"):
        model.run({"inflow": floods})
