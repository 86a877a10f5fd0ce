"""Tables of doses, times by label, and analyses that read a run between its rows."""

import numpy as np
import pandas as pd
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

TIMES = (0.2, 0.3, 0.5, 1.5, 4.1, 4.2, 4.5, 6.5)  # two of them are the instants of doses


def exact(time, rate=0.5):
    return sum(100 * np.exp(-rate * (time - dose)) for dose in (0.2, 4.2) if time >= dose)


def dosed():
    model = sf.Model(stop=10, dt=1, method="auto")
    drug = model.stock("drug", 0)
    model.flow("loss", model.converter("k", 0.3) * drug, source=drug)
    model.event("dose", sets={drug: drug + 100}, at=[0.2, 4.2])
    return model


def test_auto_is_read_at_the_times_asked_for():
    model = dosed()
    assert model.fit("k", {"drug": {time: exact(time) for time in TIMES}}).parameters["k"] == pytest.approx(0.5)
    assert model.sensitivity("drug", ["k"], time=4.3).base == pytest.approx(exact(4.3, 0.3))
    on_lanes = model.ensemble({"k": [0.5, 1]}, times=TIMES)
    singly = model.ensemble({"k": [0.5]}, times=TIMES[:4], stop=2, backend="reference")
    assert on_lanes.time == pytest.approx(TIMES)
    assert on_lanes["drug"][1] == pytest.approx([exact(time, 1) for time in TIMES])
    assert singly["drug"][0] == pytest.approx(on_lanes["drug"][0, :4])


def test_a_straight_line_that_matters_is_warned_of():
    model, options = dosed(), {"method": "rk4", "backend": "reference"}
    with pytest.warns(sf.StockflowWarning, match='"drug" at time 4.5 .* across event "dose"'):
        model.fit("k", {"drug": {2: exact(2), 4.5: exact(4.5)}}, **options)
    with pytest.warns(sf.StockflowWarning, match="time 4.3 lies between two steps, .* at time 4"):
        model.sensitivity("drug", ["k"], time=4.3, **options)
    model.remove("dose")
    model["drug"] = 100
    observed = {"drug": {time: 100 * np.exp(-0.8 * time) for time in (0.5, 1.5, 2.5)}}
    with pytest.warns(sf.StockflowWarning, match='straight lines, which biases "k"'):
        model.fit("k", observed, **options)
    assert model.fit("k", observed, dt=0.15, stop=3, **options).message == "the fit converged"


def given(times, amounts, method="auto", start=0, stop=10, **timing):
    model = sf.Model(start=start, stop=stop, dt=1, method=method, time_unit="day")
    drug = model.stock("drug", 0)
    model.event("dose", sets={drug: 100 * drug + sf.time_series(times, amounts)}, **timing or {"at": times})
    return model.run(backend="reference")["drug"][-1]


@pytest.mark.parametrize("method", ["auto", "euler"])
def test_each_row_delivers_its_own_amount(method):
    assert given(pd.Series([-1, 1, 4.5, 4.5, 7]), pd.Series([99, 10, 20, 30, 40]), method) == 10_20_30_40
    dates = pd.to_datetime(["2020-01-02 07:10", "2020-01-02 07:10", "2020-01-05 01:00"])
    assert given(dates, [10, 20, 30], method, "2020-01-01", "2020-01-09") == 10_20_30
    assert given([0, 4, 4, 8], [10, 10, 20, 40], method, at=[2, 4, 6]) == 10_20_30


def test_an_amount_is_neither_invented_nor_lost_in_silence():
    with pytest.raises(sf.StockflowError, match='event "dose": it fires at time 4, where its time series is blank'):
        given([1, 4, 7], [10, np.nan, 40])
    with pytest.warns(sf.StockflowWarning, match="blank at time 4"):
        given([1, 4, 7], [10, None, 40], every=3, first=1)
    with pytest.warns(sf.StockflowWarning, match="several values at time 4"):
        given([1, 4, 4], [10, 20, 30], at=[1, 4])


def meadow(elements=("b", "a", "c"), start=0, stop=10, **timing):
    model = sf.Model(start=start, stop=stop, dt=1, time_unit="day")
    grass = model.stock("grass", 0, dims=model.dimension("site", list(elements)))
    model.flow("growth", 1, target=grass)
    model.event("mow", sets={grass: 0}, **timing)
    return model


def final(model):
    return model.run(backend="reference")["grass"][-1].tolist()


def test_times_are_read_by_label(tmp_path):
    days = pd.Series({"a": 3, "b": 4, "c": 20})
    for times in (days, days.to_dict()):
        assert final(meadow(at=times)) == [6, 7, 10]
    assert final(meadow(every=days)) == [2, 1, 10]
    dated = meadow(start="2020-01-01", stop="2020-01-11", at=pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"))
    dated.save(tmp_path / "meadow.py")
    assert final(dated) == final(sf.load(tmp_path / "meadow.py")) == [6, 7, 10]
    with pytest.raises(sf.StockflowError, match=r"at= has nothing for element \[c\]"):
        meadow(at=days[:2])


def test_a_listed_date_is_not_taken_for_a_bare_year():
    model = sf.Model(start="2019-01-01", stop="2020-01-01", dt=0.25, time_unit="year")
    model.event("count", sets={model.stock("x", 0): 1}, at=pd.date_range("2019-04-15", periods=3, freq="14D"))
    assert len(model.run(backend="reference").events) == 3


def test_the_numbers_of_rows_are_not_labels():
    assert final(meadow([0, 1], at=pd.Series([3, 4]))) == [6, 6]
    assert final(meadow([0, 1], at=pd.Series([3, 4]).rename_axis("site"))) == [7, 6]
    with pytest.warns(sf.StockflowWarning, match='labels are the elements of "site"'):
        meadow([11, 12], at=pd.Series({12: 3, 11: 4}))


@pytest.mark.parametrize("first", [0, 1, 2])
def test_a_run_starts_on_the_steady_cycle(first):
    model = sf.Model(stop=4, dt=0.5)
    drug = model.stock("drug", 0)
    model.flow("loss", 0.3 * drug, source=drug)
    model.event("wash", sets={drug: drug / 2}, every=2, first=2)
    model.event("dose", sets={drug: drug + 100}, every=2, first=first)
    steady = model.equilibrium(period=2, backend="reference")
    assert model.run(steady.stocks, backend="reference")["drug"][::4] == pytest.approx([steady["drug"]] * 3)


def test_an_equality_that_is_passed_over_is_warned_of():
    model = sf.Model(stop=5, dt=1, method="auto")
    level, season = model.stock("level", 0), model.stock("season", 0)
    model.flow("rise", 1, target=level)
    model.event("idle", sets={level: 0}, when="season = 1 OR level > 9")
    assert model.run(backend="reference").events.empty
    model.event("spill", sets={season: 2}, when="level = 2.5")
    with pytest.warns(sf.StockflowWarning, match='event "spill".* never fired.* equality'):
        model.run(backend="reference")
    assert len(model.run(method="euler", dt=0.5, backend="reference").events) == 1
