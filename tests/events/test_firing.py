"""When events fire and what they set, against answers worked out by hand."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import pint
import pytest

import stockflow as sf


def counter(**settings):
    model = sf.Model(**{"stop": 10} | settings)
    return model, model.stock("count", 0)


def times(results):
    return results.events["time"].tolist()


def dates(results):
    return results.events["time"].dt.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(("method", "tolerance"), [("rk4", 1e-7), ("LSODA", 1e-6)])
def test_doses_add_up_as_decaying_exponentials(method, tolerance):
    model = sf.Model(stop=30, dt=0.25)
    drug = model.stock("drug", 0)
    model.flow("clearance", 0.1 * drug, source=drug)
    model.event("dose", sets={"drug": drug + 100}, at=[20, 0, 7.5])
    results = model.run(method=method)
    exact = sum(100 * np.exp(-0.1 * (results.time - time)) * (results.time >= time) for time in (0, 7.5, 20))
    assert results["drug"] == pytest.approx(exact, rel=tolerance)
    assert results.events.to_dict("list") == {"time": [0, 7.5, 20], "event": ["dose"] * 3}


@pytest.mark.parametrize(
    ("trigger", "expected"),
    [
        ({"at": 3}, [3]),
        ({"at": []}, []),
        ({"at": np.array([9, -1, 2.2, 2.7, 11])}, [3, 3, 9]),
        ({"at": ["gap + 5", 1, "gap", 3]}, [1, 3, 3, 8]),
        ({"every": 5}, [0, 5, 10]),
        ({"every": "gap", "first": -4, "last": 5}, [2, 5]),
        ({"every": "2 weeks", "first": datetime.timedelta(days=2)}, [2]),
        ({"when": "TIME MOD 4 > 1"}, [2, 6, 10]),
    ],
)
def test_triggers(trigger, expected):
    model, count = counter(time_unit="day")
    model.converter("gap", 3)
    model.event("tick", sets={count: count + 1}, **trigger)
    results = model.run(backend="reference")
    assert times(results) == expected
    assert results["count"].tolist() == [sum(time <= now for time in expected) for now in results.time]


def test_a_run_without_events_has_an_empty_table():
    events = counter()[0].run(backend="reference").events
    assert list(events) == ["time", "event"] and events.empty


def test_hundreds_of_firings_land_on_their_steps():
    model, count = counter(start=1990, stop=2020, dt=0.1)
    model.event("tick", sets={count: count + 1}, every=0.1, first=1990.1)
    results = pickle.loads(pickle.dumps(model.run()))
    assert results["count"].tolist() == list(range(301))
    assert times(results) == pytest.approx(results.time[1:], rel=1e-15)


def test_auto_fires_between_rows():
    model = sf.Model(stop=3, dt=1, method="auto")
    fish = model.stock("fish", 1)
    model.flow("growth", fish, target=fish)
    model.event("thinning", sets={fish: fish / 2}, when=fish > 4)
    model.event("harvest", sets={fish: fish / math.e}, every=2, first=0.5)
    results = model.run()
    assert times(results) == pytest.approx([0.5, 1 + math.log(4), 2.5], rel=1e-7)
    assert results["fish"][-1] == pytest.approx(math.e / 2, rel=1e-7)


def test_values_are_worked_out_together_and_events_follow_each_other():
    model = sf.Model(stop=1)
    a, b = model.stock("a", 1), model.stock("b", 2)
    model.module("inner").event("swap", sets={a: b, b: a}, at=1)
    model.event("add", sets={a: "10 * SELF + b"}, at=1)
    results = model.run(backend="reference")
    assert (results["a"][-1], results["b"][-1], results.events["event"].tolist()) == (21, 1, ["inner.swap", "add"])


def test_a_table_of_doses_is_read_at_its_own_times():
    model, drug = counter()
    table = pd.Series({6.5: 1000, 2.2: 1, 2.7: 30})
    model.event("dose", sets={drug: drug + sf.time_series(table.index, table)}, at=table.index)
    assert model.run(backend="reference")["count"][[2, 3, 7]] == pytest.approx([0, 31, 1031])


@pytest.mark.parametrize("unit", ["day", "month", "year"])
def test_months_and_years_follow_the_calendar(unit):
    dt = {"day": 1, "month": 1 / 64, "year": 1 / 768}[unit]
    model, count = counter(start="2020-01-10", stop="2020-05-05", time_unit=unit, dt=dt)
    first = model.converter("first", "2019-10-31")
    model.event("count", sets={count: count + 1}, every="month", first=first)
    assert dates(model.run(backend="reference")) == ["2020-01-31", "2020-02-29", "2020-03-31", "2020-04-30"]


def test_dates_durations_and_quantities():
    model = sf.Model(start="2019-01-01", stop="2021-12-31", time_unit="day", dayfirst=True)
    fish = model.stock("fish", 0, units="kg")
    model.event("stocking", sets={fish: pint.Quantity(2, "tonne")}, at=["01/02/2020", datetime.date(2019, 5, 1)])
    model.event("catch", sets={fish: fish / 2}, every=pd.DateOffset(years=1), first="2019-06-15", last="2020-06-15")
    model.start = "2019-02-01"
    results = model.run()
    assert dates(results) == ["2019-05-01", "2019-06-15", "2020-02-01", "2020-06-15"]
    assert results["fish"][-1] == 1000


@pytest.mark.parametrize("condition", ["buffer >= 4", None])
def test_an_array_fires_element_by_element(condition):
    model = sf.Model(stop=4)
    animal, fate = model.dimension("animal", ["slow", "fast"]), model.dimension("fate", 2)
    buffer, eggs = model.stock("buffer", 0, dims=animal), model.stock("eggs", 0, dims=[fate, animal])
    model.flow("storing", [1, 2.5], target=buffer)
    model.event("spawning", sets={buffer: 0, eggs: eggs + fate * buffer}, when=condition or buffer >= 4)
    results = model.run()
    assert results["buffer"].T.tolist() == [[0, 1, 2, 3, 0], [0, 2.5, 0, 2.5, 0]]
    assert results["eggs"][-1].tolist() == [[4, 10], [8, 20]]


def test_parts_of_arrays_and_data_by_label():
    model = sf.Model(stop=2)
    sex, age = model.dimension("sex", ["female", "male"]), model.dimension("age", range(3))
    deer = model.stock("deer", 10, dims=[sex, age])
    model.event("cull", sets={deer["male", 2]: 0, "deer[male, 0]": deer / 2, "deer[female, *]": deer + age}, at=1)
    model.event("release", sets={deer[:, 1]: pd.Series({"male": 7, "female": 8})}, at=2)
    model.event("swap", sets={deer[:, 0]: {"male": deer["female", 0], "female": "deer[male, 0]"}}, at=2)
    assert model.run()["deer"][1:].tolist() == [[[10, 11, 12], [5, 10, 0]], [[5, 8, 12], [10, 7, 0]]]


def test_an_array_of_times_is_by_element_or_else_a_list():
    model, count = counter(stop=3)
    sowing = model.converter("sowing", [3, 1], dims=model.dimension("field", 2))
    crop = model.stock("crop", 0, dims="field")
    model.event("sow", sets={crop: crop + 1}, at=[sowing, 2])
    model.event("visit", sets={count: count + 1}, at=sowing)
    results = model.run()
    assert results["crop"].T.tolist() == [[0, 0, 1, 2], [0, 1, 2, 2]]
    assert results["count"].tolist() == [0, 1, 1, 2]


def test_each_copy_of_a_template_has_its_own_events():
    fishery = sf.Module("fishery")
    fish, catch = fishery.input("fish"), fishery.stock("catch", 0)
    fishery.event("harvest", sets={fish: fish / 2, catch: "catch + fish / 2"}, at=fishery.input("season", 1))
    model = sf.Model(stop=2)
    cod = model.stock("cod", 80)
    model.module("trawl", fishery, fish=cod, season=2)
    model.module("line", fishery, fish=cod)
    results = model.run(backend="reference")
    assert [results[name][-1] for name in ("cod", "trawl.catch", "line.catch")] == [20, 20, 40]
    assert results.events["event"].tolist() == ["line.harvest", "trawl.harvest"]
    model.module("idle", fishery)
    with pytest.raises(sf.StockflowError, match=r'event "idle.harvest": .*Connect it to a stock'):
        model.run()


def test_a_non_negative_stock_stops_at_zero_with_a_warning():
    model = sf.Model(stop=5)
    fish = model.stock("fish", [50, 50], dims=model.dimension("lake", 2), non_negative=[True, False])
    model.event("harvest", sets={fish: fish - 30}, every=2)
    with pytest.warns(sf.StockflowWarning, match='event "harvest": at time 2, it would take "fish" below 0'):
        assert model.run()["fish"][-1].tolist() == [0, -40]


def test_a_condition_that_holds_from_the_start_is_warned_of():
    model, count = counter()
    model.event("refill", sets={count: 5}, when=count < 1)
    with pytest.warns(sf.StockflowWarning, match='event "refill": .* true from the start'):
        assert model.run(backend="reference").events.empty
    assert "true from the start" in model.check()[0].message
    model.remove("refill")
    model.event("refill", sets={count: 5}, when=(count < 1) & (sf.TIME > sf.STARTTIME))
    assert times(model.run(backend="reference")) == [1]


def test_stepping_keeps_the_log_and_follows_a_new_timetable(tmp_path):
    model, count = counter(stop=20)
    model.event("tick", sets={count: count + model.converter("size", 1)}, every=model.converter("gap", 4))
    simulation = model.simulation(backend="reference")
    simulation.run_to(8)
    fork = simulation.fork()
    simulation["size"] = "10 + 0 * TIME"
    simulation.run_to(11)
    simulation["gap"] = 3
    assert times(simulation.results) == [0, 4, 8]
    simulation.save(tmp_path / "paused.json")
    for results in (simulation.run(), model.resume(tmp_path / "paused.json").run()):
        assert (times(results), results["count"][-1]) == ([0, 4, 8, 12, 15, 18], 33)
    assert times(fork.run()) == [0, 4, 8, 12, 16, 20]
    simulation.rewind(7)
    assert times(simulation.results) == [0, 4]
    simulation.run_until(count > 3)
    assert simulation.time == 12


def test_a_saved_run_notices_a_changed_time(tmp_path):
    model, count = counter()
    model.event("tick", sets={count: 1}, at=[8])
    model.simulation().save(tmp_path / "paused.json")
    model.remove("tick")
    model.event("tick", sets={count: 1}, at=[9])
    with pytest.warns(sf.StockflowWarning, match="an event is not as it was saved"):
        model.resume(tmp_path / "paused.json")


def test_times_that_cannot_be_kept_are_warned_of():
    model, count = counter()
    model.event("tick", sets={count: 1}, every=model.converter("gap", 4), first=model.converter("first", 0))
    for overrides, message in (({"gap": 0}, "every= is 0"), ({"first": math.nan}, "first= is NaN")):
        with pytest.warns(sf.StockflowWarning) as caught:
            assert model.run(overrides, backend="reference").events.empty
        assert any(message in str(warning.message) for warning in caught)
    model, count = counter(start="2000-01-01", time_unit="year")
    model.event("tick", sets={count: 1}, at=2005)
    assert 'event "tick": TIME counts years from 2000-01-01' in model.check()[0].message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sets": {"rate": 1}}, 'cannot set converter "rate"'),
        ({"sets": {"eggs": 1}}, 'cannot set conveyor "eggs"'),
        ({"sets": {"fsh": 1}}, 'Did you mean "fish"'),
        ({"sets": {}}, "sets= takes a dict"),
        ({"sets": {"fish": 1, "fish[2]": 2}}, r'sets "fish\[2\]" twice'),
        ({"sets": {"fish[4]": 1}}, "no element"),
        ({"sets": {"fish": [1, 2]}}, "does not fit"),
        ({"sets": {"count": "fish"}}, 'new value of "count": mismatched dimensions'),
        ({"sets": {"count": "rat"}}, 'unknown name "rat"'),
        ({"at": None}, "one of at=, every= and when="),
        ({"every": 1}, "not at= and every="),
        ({"first": 1}, "go with every="),
        ({"at": [1, math.nan]}, "has a gap"),
        ({"at": "2020-01-01"}, "no calendar"),
        ({"at": "count + 1"}, "must stay the same through a run"),
        ({"at": None, "every": 0}, "above 0"),
        ({"at": None, "every": "1 year"}, "needs a time_unit"),
        ({"at": None, "every": 1, "first": 5, "last": 2}, "before first="),
        ({"at": None, "when": True}, "takes a condition"),
        ({"at": None, "when": "fish > 1"}, 'fires element by element, but "count"'),
    ],
)
def test_mistakes_name_the_event(arguments, message):
    model, count = counter()
    model.stock("fish", 0, dims=model.dimension("lake", 3))
    model.flow("hatching", source=model.conveyor("eggs", transit_time=model.converter("rate", 1)))
    with pytest.raises(sf.StockflowError, match=f'event "tick": .*{message}'):
        model.event("tick", **{"sets": {count: 1}, "at": 1} | arguments)
        model.run()


def test_duplicates_and_macros_are_refused():
    model, count = counter()
    model.event("tick", sets={count: 1}, at=1)
    with pytest.raises(sf.StockflowError, match=r'duplicate name.*model.remove\(model.events\["tick"\]\)'):
        model.event("Tick", sets={count: 2}, at=2)
    macro = model.macro("held", ["x"], "level")
    with pytest.raises(sf.StockflowError, match='macro "held" cannot have events'):
        macro.event("reset", sets={macro.stock("level", 0): 0}, at=1)


def test_renaming_and_removing():
    model, _ = counter()
    model.converter("dose", 2)
    event = model.event("dose", sets={"count": "count + dose"}, at="dose + 1")
    with pytest.raises(sf.StockflowError, match=r'model.remove\("dose", model.events\["dose"\]\)'):
        model.remove("dose")
    for old, new in (("dose", "size"), ("count", "drug"), ("dose", "injection")):
        model.rename(old, new)
    results = pickle.loads(pickle.dumps(model)).run(backend="reference")
    assert (results["drug"][-1], results.events.to_numpy().tolist()) == (2, [[3, "injection"]])
    with pytest.raises(sf.StockflowError, match='used by event "injection"'):
        model.remove("drug")
    model.remove(event, "size")
    assert model.events == {} and model.run(backend="reference")["drug"][-1] == 0


def test_units_are_checked():
    model = sf.Model(time_unit="hour")
    drug, dose = model.stock("drug", 0, units="mg"), model.converter("dose", 1, units="g")
    model.event("dose", sets={drug: dose}, every=model.converter("gap", 1, units="day"))
    assert [finding.message.partition(", which")[0] for finding in model.check()] == [
        'Model: event "dose": units of every=: expected hour, found day',
        'Model: event "dose": units of the new value of "drug": expected mg, found g',
    ]
