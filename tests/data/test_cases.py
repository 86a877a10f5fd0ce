"""Scenarios and members from tables."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")
MEMBERS = pd.DataFrame({"adult": [30, 31], "pup": [10, 11], "juvenile": [20, 21]})


@pytest.mark.parametrize(
    ("text", "names", "harvests"),
    [
        ("harvest,capacity\n5,4000\n50,6000\n", ["1", "2"], [5, 50]),
        ("scenario,harvest\n1,50\n2,60\ncontrol,\n", ["1", "2", "control"], [50, 60, 10]),
        ("scenario,harvest\nhigh,50\n\ncontrol,\nSource: made up\n", ["high", "control"], [50, 10]),
        ("scenario,harvest\nusual,NA\nhigh,50\n", ["usual", "high"], [10, 50]),
        ("harvest,notes,policy\n5,fine,low\n50,,high\n", ["low", "high"], [5, 50]),
        ('"","scenario","harvest"\n"1","low",5\n"2","high",50\n', ["low", "high"], [5, 50]),
        ("scenario,harvest\nlow,5\nhigh,50\nTotal,55\n", ["low", "high"], [5, 50]),
        ("scenario,harvest\npartial,5\ntotal,50\n", ["partial", "total"], [5, 50]),
        ("scenario,harvest\n,fish/year\nlow,5\nhigh,capacity / 100\n", ["low", "high"], [5, 50]),
        ("scenario,harvest\n,-\ne\u0301te\u0301,5\n", ["été"], [5]),
        ("scenario,harvest\nlow,capacity\nhigh,1/2\n", ["low", "high"], [5000, 0.5]),
        ("parameter,usual,high\nharvest,,50\ncapacity,,4000\n", ["usual", "high"], [10, 50]),
        ("scenario,variable,value\nlow,harvest,5\nhigh,capacity,1\nhigh,harvest,50\n", ["low", "high"], [5, 50]),
        ("scenario,year,harvest\nup,10,50\nflat,,7\nup,0,5\n", ["up", "flat"], [5, 7]),
    ],
)
def test_scenario_files(pond, file, text, names, harvests):
    runs = pond.ensemble(scenarios=file(text), stop=1)
    assert (list(runs.scenario), list(runs["harvest"][:, 0])) == (names, harvests)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("5-10", "is a range"), ("5 to 10", "is a range"), ("<5", "limit of detection"), ("lots", "neither a number nor"),
     ("2 +", "neither a number nor"), ("2020-03-01", "is a date"), ("#REF!", "expected a number")],
)  # fmt: skip
def test_a_cell_that_is_no_value_is_named(pond, file, cell, message):
    with pytest.raises(sf.StockflowError, match=f"table.csv, row 2, column B.*{message}"):
        pond.ensemble(scenarios=file(f"scenario,harvest\nlow,{cell}\nhigh,50\n"))


def test_scenarios_need_names_of_their_own(pond, file):
    with pytest.raises(sf.StockflowError, match="row 3, column A: each scenario needs a name"):
        pond.ensemble(scenarios=file("scenario,harvest\nlow,5\nlow,50\n"))


@pytest.mark.parametrize(("names", "page"), [(["базовый", "перелов"], "cp1251"), (["Łódź", "zwykły"], "cp1250")])
def test_names_in_a_legacy_code_page(pond, file, names, page):
    with pytest.warns(sf.StockflowWarning, match=f"read as {page}"):
        runs = pond.ensemble(scenarios=file("scenario,harvest\n{},5\n{},50\n".format(*names).encode(page)))
    assert list(runs.scenario) == names
    assert list(pond.ensemble(scenarios=file("scenario,harvest\nété,5\n".encode("cp1252"))).scenario) == ["été"]


@pytest.mark.parametrize(
    "parameters",
    [
        {"gain": MEMBERS},
        {"gain": MEMBERS.set_axis([0, 0])},
        {"gain": MEMBERS.set_axis(["low", "high"]).T},
        {"gain": MEMBERS.rename_axis(index="member", columns="stage").stack()},
        {"gain": xr.DataArray(MEMBERS.T, dims=["stage", "draw"])},
        {"gain": xr.DataArray([[10, 20, 30], [11, 21, 31]], dims=["member", "stage"])},
        {"gain": xr.DataArray([MEMBERS], coords={"stage": MEMBERS.columns}, dims=["chain", "draw", "stage"])},
        {"gain": MEMBERS.rename_axis(index="draw", columns="stage").stack().to_xarray().stack(sample=["draw"])},
        MEMBERS.rename_axis("draw").reset_index().melt("draw", var_name="stage", value_name="gain"),
        {"gain": pd.DataFrame([[10, 20, 30], [11, 21, 31]])},
        {"gain": [row for _, row in MEMBERS.iterrows()]},
        {"gain": pint.Quantity([[70, 140, 210], [77, 147, 217]], "kg/week")},
        {"gain[pup]": MEMBERS["pup"], "gain[adult]": MEMBERS["adult"][::-1], "gain[juvenile]": [20, 21]},
        MEMBERS.rename(columns="gain[{}]".format),
    ],
    ids=lambda parameters: type(parameters).__name__,
)
def test_members_match_elements_by_name(stages, parameters):
    assert stages.ensemble(parameters)["gain"][:, 0].tolist() == [[10, 20, 30], [11, 21, 31]]


def test_labels_of_times_or_elements_are_not_members(stages, pond):
    assert stages.ensemble({"gain": MEMBERS.iloc[0]}, members=1)["gain"][0, 0].tolist() == [10, 20, 30]
    harvests = pd.DataFrame({"dry": [0, 40], "wet": [5, 5]}, pd.Index([0, 10], name="time"))
    assert pond.ensemble({"harvest": harvests["dry"], "capacity": [1e4]}, times=[5])["harvest"].tolist() == [[20]]
    for given in (harvests, xr.DataArray(harvests, dims=["time", "member"])):
        assert pond.ensemble({"harvest": given}, times=[5])["harvest"].tolist() == [[20], [5]]


@pytest.mark.parametrize("values", [np.ma.masked_equal([5, -9], -9), pd.Series([5, None], dtype="Int64")])
def test_a_member_with_a_gap_keeps_the_value_it_would_have_had(pond, values):
    with pytest.warns(sf.StockflowWarning, match="gaps"):
        assert pond.ensemble({"harvest": values}, overrides={"harvest": 7})["harvest"][:, 0].tolist() == [5, 7]


def test_an_element_that_is_set_stays_set_while_its_array_is_varied(stages):
    runs = stages.ensemble({"gain": [3, 4]}, scenarios={"usual": {}, "closed": {"gain[pup]": 0}})
    assert runs["gain"][:, 0].tolist() == [[3, 3, 3], [4, 4, 4], [0, 3, 3], [0, 4, 4]]
    assert stages.run(runs.overrides(2))["gain"][0].tolist() == [0, 3, 3]
    for runs in (
        stages.ensemble({"gain": [3]}, overrides={"gain[pup]": 0}),
        stages.ensemble({"gain[pup]": [0], "gain": [3]}),
    ):
        assert runs["gain"][0, 0].tolist() == [0, 3, 3]


def test_an_ensemble_does_not_follow_later_changes_to_its_data(stages):
    runs = stages.ensemble(members=1, overrides={"gain": (given := np.array([1.0, 2, 3]))})
    given[:] = 0
    assert list(runs.overrides(0)["gain"]) == [1, 2, 3]


def test_a_stray_byte_in_utf8_garbles_nothing(pond, file):
    with pytest.warns(sf.StockflowWarning, match="UTF-8 with some cp1252"):
        runs = pond.ensemble(scenarios=file("scenario,harvest\nété,5\nS".encode() + b"\xeb,6"))
    assert list(runs.scenario) == ["été", "Së"]


def test_a_table_without_rows_is_refused(pond, file):
    for call in (lambda path: pond.ensemble(scenarios=path), pond.ensemble, lambda path: pond.fit("harvest", path)):
        with pytest.raises(sf.StockflowError, match="has no values"):
            call(file("scenario,fish\n"))


def test_an_equation_is_not_left_in_other_units(pond, file):
    with pytest.raises(sf.StockflowError, match="row 3, column B: an equation cannot be converted"):
        pond.ensemble(scenarios=file('scenario,growth rate (1/month)\na,2\nb,"STEP(1, 2)"'))


def test_scenarios_across_may_be_named_like_statistics(pond, file):
    runs = pond.ensemble(scenarios=file("parameter,baseline,high\nharvest,5,50\ncapacity,4000,4000"), stop=1)
    assert (list(runs.scenario), list(runs["harvest"][:, 0])) == (["baseline", "high"], [5, 50])
