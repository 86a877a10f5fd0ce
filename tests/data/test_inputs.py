"""Untidy tables and Python values as the inputs of a run."""

import datetime as dt
import re

import numpy as np
import openpyxl
import pandas as pd
import pint
import pytest
import xarray as xr

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")
RAMP = [1, 1.5, 2, 2.5, 3]


@pytest.fixture
def model():
    model = sf.Model("Tank", stop=4, time_unit="day")
    model.converter("rain", 1, units="mm/day")
    model.converter("share", 0.1)
    model.converter("cover", 50, units="%")
    model.converter("warmth", 0, units="degC")
    model.converter("snow depth", 0, units="m")
    model.stock("fish", 0, units="fish")
    return model


def run(model, overrides):
    return model.run(overrides, backend="reference")


@pytest.mark.parametrize(
    "text",
    [
        '"","time","rain"\n"1",0,1\n"2",4,3\n',
        ",time,rain\n0,0,1\n1,2,2\n2,4,3\n",
        "Unnamed: 0,time,rain\n7,0,1\n9,4,3\n",
        "rain,notes,time\n3,fog,4\n1,,0\n",
        "Time,rain,share\nday,mm/day,1\n0,1,0.5\n4,3,0.5\n",
        "time,rain,share\nd,mm/day,fish\n0,1,0.5\n4,3,0.5\n",
        "Time (hours),rain (cm/day)\n0,0.1\n96,0.3\n",
        "time_h,rain [mm/week]\n0,7\n96,21\n",
        'Hour,"rain, mm/day"\n0,1\n96,3\n',
        "time,rain\n0,1\n4,3\nTotal,4\n",
        "time,rain\n0,1\n4,3\n\nRain, by gauge\nRead in May, 2019\n",
        "time,rain\n0,$1\n4,$3\n",
        "time,variable,value\n4,rain,3\n0,share,2\n0,rain,1\n,cover,5\n"[:-9],
        "variable,unit,day,value\nrain,cm/day,4,0.3\nrain,mm/day,0,1\n",
        "time rain\n0 1\n4 3\n",
        "Gauge 7,\nExported,2024-01-05\n\ntime,rain\n0,1\n2,NA\n4,3\n",
        "time,rain\n0,\uff11\n4,\uff13\n",
    ],
)
def test_untidy_files(model, file, text):
    assert run(model, model.read_data(file(text)))["rain"] == pytest.approx(RAMP, rel=1e-15)


@pytest.mark.parametrize(
    "value",
    [
        pd.Series([3, None, 1], [4, 2, 0]),
        pd.Series([3, pd.NA, 1], [4, 2, 0], dtype="Int64"),
        pd.Series(["3", "NA", "1"], [4, 2, 0]),
        pd.Series([1, 3], pd.Index([0, 96], name="hour")),
        pd.Series([1, 3], pd.to_timedelta([0, 96], unit="h")),
        pd.DataFrame({"time": [0, 4], "gauge": [1, 3]}),
        pd.DataFrame({"day": [0, 4], "rain (cm/day)": [0.1, 0.3], "wind": [5, 5]}),
        xr.DataArray([1.0, 3.0], coords={"time": [0, 4]}),
        xr.DataArray([7.0, 21.0], coords={"time": ("time", [0, 96], {"units": "hours"})}, attrs={"units": "mm/week"}),
        {4: 3, 2: None, 0: 1},
        ([0, 2, 4], np.ma.masked_equal([1, -999, 3], -999)),
        (pint.Quantity([0, 96], "hour"), pint.Quantity([0.1, 0.3], "cm/day")),
        sf.time_series([0, 2, 4], [1, np.nan, 3]),
        sf.time_series(np.array([4, 0]), np.array([3, 1])),
        sf.time_series([dt.timedelta(), dt.timedelta(hours=96)], [1, 3]),
        pd.Series([1, 3], pd.Index([0, 96], name="hour")) * sf.exp(0),
    ],
    ids=lambda value: type(value).__name__,
)
def test_series_from_python(model, value):
    assert run(model, {"rain": value})["rain"] == pytest.approx(RAMP, rel=1e-14)
    model["rain"].equation = value
    assert run(model, None)["rain"] == pytest.approx(RAMP, rel=1e-14)


def test_a_whole_table_is_overrides(model, file):
    frame = pd.DataFrame({"rain": [3, 1], "time": [4, 0]})
    for table in (frame, frame.set_index("time").to_xarray(), file(frame.to_csv()), frame.set_index("time")["rain"]):
        assert run(model, table)["rain"].tolist() == RAMP
    assert run(model, pd.Series({"rain": 5, "share": 6}))["share"][0] == 6
    renamed = model.read_data(file("time,gauge\n0,1\n4,3"), columns={"Gauge": "rain"})
    assert run(model, renamed)["rain"].tolist() == RAMP


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("warmth (°F),50", "warmth", 10),
        ("warmth (K),283.15", "warmth", 10),
        ("name,value,units\nsnow depth,25,cm\nrain,1,m/day", "snow depth", 0.25),
        ("warmth,units\n41,degF", "warmth", 5),
        ('"warmth, °F (S/N: 12)",41', "warmth", 5),
        ("rain (in/day),1", "rain", 25.4),
        ("snow depth (Ml/ha),1", "snow depth", 0.1),
        ("snow.depth,2", "snow depth", 2),
        ("cover,5%", "cover", 5),
        ("cover (%),5%", "cover", 5),
        ("cover (fraction),0.05", "cover", 5),
        ("share (%),5%", "share", 0.05),
        ("share,-$3", "share", -3),
        ("share,($3)", "share", -3),
        ("fish (thousands),2", "fish", 2000),
        ("fish (individuals),2", "fish", 2),
    ],
)
def test_units_convert(model, file, text, name, expected):
    assert run(model, file(text))[name][0] == pytest.approx(expected)


def test_quantities_convert_wherever_a_value_goes(model):
    model.converter("lag", pint.Quantity(2, "week"), units="day")
    model.converter("speed", pint.Quantity(2, "m/s"))
    assert (run(model, None)["lag"][0], model["speed"].units) == (14, "meter/second")
    results = run(model, {"lag": dt.timedelta(hours=12), "speed": pint.Quantity(3600 / 1852, "knot")})
    assert (results["lag"][0], results["speed"][0]) == (0.5, pytest.approx(1))
    assert run(model, {"warmth": pint.Quantity(212, "degF")})["warmth"][0] == pytest.approx(100)
    assert run(model, {"warmth": pint.Quantity(9, "delta_degF")})["warmth"][0] == pytest.approx(5)
    simulation = model.simulation(stop=pint.Quantity(1, "week"), dt=dt.timedelta(hours=12))
    simulation["lag"] = pint.Quantity(1, "week")
    assert (simulation.run().time[-2], simulation["lag"]) == (6.5, 7)
    with pytest.raises(sf.StockflowError, match='"kilogram", which does not convert to "day"'):
        model.run({"lag": pint.Quantity(2, "kg")})
    with pytest.raises(sf.StockflowError, match="Make it a converter"):
        model["lag"] * pint.Quantity(2, "kg")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,rain\n0,1\n4,<0.1", 'row 3, column B: expected a number, but found "<0.1", which marks a value beyond'),
        ("time,rain\n0,n.d.\n4,1", "row 2, column B.*half the limit, or leave the cell empty"),
        ("time,rain\n0,5-10\n4,1", "row 2, column B.*is a range"),
        ("time,rain\n0,5 mm\n4,1", "Units belong in the heading"),
        ("time,rain (kg)\n0,5\n4,1", 'column B: "rain \\(kg\\)" is in "kg", which does not convert to "mm/day"'),
        ("rain (mt/day),2", '"mt" may be tonnes or megatonnes'),
        ("rain (MG/day),2", '"MG" may be megagram or milligram'),
        ("warmth (K),2", "too cold to be a temperature"),
        ("Time,rain\n2020-01-01,1\n2020-01-02,2", 'the times are dates, such as "2020-01-01".*no calendar'),
        ("Time,rain\n01/06/2000,1\n01/06/2005,2", "date"),
        ("Date,rain\n43831,1\n43832,2", "the times are dates"),
        ("Year,Month,rain\n2020,1,1\n2020,2,2", "the times are dates"),
        ("time,rain\n0,1\n0,2", 'add a column "replicate"'),
        ("time,rain\n0,1\n4,3\n\nSouth gauge\ntime,rain\n0,5\n4,6", "row"),
    ],
)
def test_what_cannot_be_read_is_named(model, file, text, message):
    with pytest.raises(sf.StockflowError, match=message):
        model.read_data(file(text))


@pytest.mark.parametrize(
    ("text", "message", "rain"),
    [
        ("time,rain,shear\n0,1,5\n4,3,5", 'column C: Tank has no variable "shear", .* Did you mean "share"', RAMP),
        ("time,rain,site\n0,1,a\n4,3,a", 'no variable "site"', RAMP),
        ("Year,rain\n1990,1\n1991,2", 'time series of "rain", from .* misses the run, from 0 to 4', [1] * 5),
        ("time,rep,rain\n0,1,0\n0,2,2\n4,1,3", "follows their mean", RAMP),
        ("time,rain (observed)\n0,1\n4,3", "taken as they are", RAMP),
        ("share (%),5", "has no units", [1] * 5),
    ],
)
def test_what_is_passed_over_is_said(model, file, text, message, rain):
    with pytest.warns(sf.StockflowWarning, match=message):
        assert run(model, file(text))["rain"].tolist() == rain


def test_a_series_that_misses_the_run_is_reported_wherever_it_is(model):
    late = sf.time_series([1990, 2000], [1, 2])
    for call in (lambda: model.run({"rain": late}), lambda: model.ensemble({"rain": [1, late]})):
        with pytest.warns(sf.StockflowWarning, match="misses the run"):
            call()
    model["rain"].equation = 2 * late
    with pytest.warns(sf.StockflowWarning, match="misses the run"):
        model.run()
    assert [finding.variable for finding in model.check() if "misses the run" in finding.message] == ["rain"]
    assert model.run(start=1990, stop=1995)["rain"][-1] == 3


def test_row_numbers_are_not_silently_times(model):
    with pytest.warns(sf.StockflowWarning, match="row numbers stand for them"):
        run(model, {"rain": pd.DataFrame({"time": [0, 4], "rain": [1, 3]})["rain"]})


def test_merged_cells_hold_their_value_in_each_row(stages, tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["Gains"],
        ["day", "gain", None, None],
        [None, "adult", "pup", "juvenile"],
        [0, 3, 1, 2],
        [4, None, 5, None],
    ]
    for row in rows:
        book.active.append(row)
    for cells in ("A1:D1", "A2:A3", "B2:D2", "B4:B5", "C5:D5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "inputs.xlsx")
    assert run(stages, tmp_path / "inputs.xlsx")["gain"][[0, -1]].tolist() == [[1, 2, 3], [5, 5, 3]]


def test_a_cell_shown_as_a_percentage(model, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["cover", 0.05])
    book.active["B1"].number_format = "0.0%"
    book.save(tmp_path / "inputs.xlsx")
    assert run(model, tmp_path / "inputs.xlsx")["cover"][0] == 5


@pytest.mark.parametrize(
    "value",
    [
        np.ma.masked_equal([1, -999, 3], -999),
        pd.Series({"adult": 3, "juvenile": None, "pup": 1}),
        xr.DataArray([3, np.nan, 1], coords={"stage": ["adult", "juvenile", "pup"]}),
        {"adult": 3, "juvenile": pd.NA, "pup": 1},
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_element_that_is_a_gap_keeps_its_own_value(stages, value):
    with pytest.warns(sf.StockflowWarning, match="keep their own equations"):
        assert run(stages, {"gain": value})["gain"][0].tolist() == [1, 8, 3]
        assert stages.ensemble(members=1, overrides={"gain": value})["gain"][0, 0].tolist() == [1, 8, 3]
        (simulation := stages.simulation()).step()
        simulation["count"] = value
        assert simulation["count"].tolist() == [1, 8, 3]


def test_a_square_matrix_by_label(file):
    model = sf.Model(stop=0)
    patch = model.dimension("patch", ["a", "b"])
    model.converter("m", 0, dims=[patch, patch])
    frame = pd.DataFrame([[4, 3], [2, 1]], ["b", "a"], ["b", "a"])
    labelled = model.run({"m": [[1, 2], [3, 4]]}).to_xarray()["m"].isel(time=0).T
    long = "patch 2,patch,m\nb,a,2\na,a,1\nb,b,4\na,b,3"
    for overrides in ({"m": frame}, {"m": frame.stack()}, {"m": labelled}, file(long)):
        assert run(model, overrides)["m"][0].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (pd.Series({"pup": 1, "juvenil": 2, "adult": 3}), 'no element "juvenil". Did you mean "juvenile"?'),
        (pd.Series({"pup": 1, "adult": 3}), "nothing is given for element [juvenile]"),
        (pd.DataFrame({"pup": [1], "juvenile": [2], "adlt": [3]}, index=[5]), 'no element "adlt"'),
        (pd.Series([1, 2, 3, 4], ["pup", "juvenile", "adult", "Pup"]), "given twice"),
        (xr.DataArray([1, 2], dims="stage"), "do not fit"),
    ],
)
def test_labels_that_do_not_fit(stages, value, message):
    with pytest.raises(sf.StockflowError, match=re.escape(message)):
        stages.run({"gain": value})


@pytest.mark.parametrize("columns", [{"SST": "warmth"}, {"SST (°F)": "warmth"}, {"SST (°F)": "warmth (degF)"}])
def test_a_renamed_column_keeps_its_units(model, file, columns):
    frame = pd.DataFrame({"when": [0, 4], "SST (°F)": [41, 41]})
    for table in (frame, file(frame.to_csv(index=False)), frame.melt("when")):
        assert run(model, model.read_data(table, columns=columns | {"when": "time"}))["warmth"][0] == pytest.approx(5)
    with pytest.raises(sf.StockflowError, match='names "wind", which is not in it'):
        model.read_data(frame, columns=columns | {"wind": "share"})


@pytest.mark.parametrize(
    "text",
    [
        "stage,gain,unit\nadult,3000,g/day\npup,1,kg/day\njuvenile,14,kg/week",
        "day,gain (g/day),,\n,adult,pup,juvenile\n0,3000,1000,2000\n4,3000,1000,2000",
        "day,stage,0,4\ngain,adult,3,3\ngain,pup,1,1\ngain,juvenile,2,2",
    ],
)
def test_elements_and_units_in_other_places(stages, file, text):
    assert run(stages, file(text))["gain"][0].tolist() == [1, 2, 3]


def test_statistics_are_not_silently_elements(stages, file):
    with pytest.warns(sf.StockflowWarning, match='no variable "(lower|upper)"'):
        assert run(stages, file("parameter,lower,estimate,upper\ngain,1,2,3"))["gain"][0].tolist() == [2, 2, 2]
    with pytest.warns(sf.StockflowWarning, match='"low" and "mid" are not its elements'):
        run(stages, file("parameter,low,mid,high\ngain,1,2,3"))


def test_one_series_serves_a_whole_array(stages):
    assert run(stages, {"gain": ([0, 4], pint.Quantity([0, 4000], "g/day"))})["gain"][1].tolist() == [1, 1, 1]
