"""Each member equals its single run, whatever the model holds and however the members are shared out."""

import _thread
import math
import threading
import warnings

import numpy as np
import pytest

import stockflow as sf
from stockflow.backends import lanes
from stockflow.simulation.ensembles import chunk_runner
from stockflow.structure.garbage_collection import collector_paused


@pytest.fixture
def on_lanes_only(monkeypatch):
    monkeypatch.delattr(chunk_runner._Group, "_run_singly")


def busy_model():
    model = sf.Model("Busy", stop=12, dt=0.25)
    age = model.dimension("age", 4)
    for name, value in {"rate": 0.3, "lag": 1, "limit": 60, "pick": 2}.items():
        model.converter(name, value)
    herd = model.stock("herd", [5, 4, 3, 2], dims=age, non_negative=True)
    model.graphical("crowding", "SUM(herd)", x=[0, 20, 50, 100], y=[1, 0.9, 0.6, 0.1])
    model.flow("growth", "rate * crowding * ABS(herd) ^ 0.9 * EXP(NORMAL(0, 0.1))", target=herd)
    model.flow("cull", "DELAY(growth, lag) * 0.3 + PULSE(1, lag, 3) + POISSON(rate) / 10", source=herd)
    model.converter("chosen", "herd[pick] + SMTH3(LN(1 + herd[1]), lag) + SIN(TIME) * COS(rate) + TIME MOD lag")
    model.converter("past", "HISTORY(chosen, TIME - lag)")
    model.stop_when("SUM(herd) > limit", "crowded")
    model.stop_when("herd[1] <= 0", "extinct")
    return model


def busy_parameters(count=19):
    generator = np.random.default_rng(3)
    return {
        "rate": generator.uniform(0.01, 0.6, count),
        "lag": generator.uniform(0.25, 6, count),
        "limit": generator.uniform(20, 90, count),
        "pick": generator.integers(0, 6, count),
        "herd": generator.uniform(1, 5, (count, 4)),
        "herd[2]": generator.uniform(1, 5, count),
    }


@pytest.mark.parametrize(("width", "method"), [(2, "euler"), (4, "rk2"), (8, "rk4"), (16, "euler")])
def test_members_equal_single_runs_at_any_width(width, method, monkeypatch, on_lanes_only, equals_single_runs):
    monkeypatch.setattr(lanes, "_width", lambda _: width)
    model = busy_model()
    runs = model.ensemble(busy_parameters(), method=method, seed=5)
    assert set(runs.stop_reason) == {None, "crowded", "extinct"}
    equals_single_runs(model, runs, method=method)


def test_threads_chunks_and_batches_change_nothing(monkeypatch):
    model = busy_model()
    usual = model.ensemble(busy_parameters(), seed=5).to_xarray()
    monkeypatch.setattr(chunk_runner, "_BATCH_CELLS", 1)
    for threads, chunk_size in [(1, 1), (3, 5), (2, 19)]:
        runs = model.ensemble(busy_parameters(), seed=5, threads=threads, chunk_size=chunk_size)
        assert runs.to_xarray().identical(usual)


@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_conveyors_queues_and_ovens_that_outgrow_their_buffers(method, on_lanes_only, equals_single_runs):
    model = sf.Model("Factory", stop=20, dt=0.25, method=method)
    pace, slowing = model.converter("pace", 4), model.converter("slowing", 0.1)
    line = model.queue("line", 3)
    oven = model.oven("oven", cook_time=1 + slowing, capacity=5, fill_time=1)
    belt = model.conveyor("belt", 6, transit_time=1 + slowing * sf.TIME)
    model.flow("arriving", pace * sf.uniform(0, 2), target=line)
    model.flow("loading", source=line, target=oven)
    model.flow("unloading", source=oven, target=belt)
    model.flow("finishing", source=belt, target=model.stock("done", 0))
    model.leak("spoiling", 0.1, source=belt)
    runs = model.ensemble({"pace": np.linspace(1, 9, 11), "slowing": np.linspace(0, 1, 11)}, seed=2)
    assert len(np.unique(runs["done"].round(9), axis=0)) == 11
    equals_single_runs(model, runs)


def test_the_sea_lion_dies_on_its_own_day(on_lanes_only, equals_single_runs):
    model = sf.load("sea_lion")
    runs = model.ensemble({"prey abundance": np.linspace(0.1, 1.2, 12)}, outputs=["fat", "protein"])
    assert set(runs.stop_reason) == {None, "death"}
    equals_single_runs(model, runs)


@pytest.mark.parametrize("options", [{"backend": "reference"}, {"method": "RK45"}], ids=str)
def test_what_lanes_cannot_run_is_run_singly(options, epidemic, equals_single_runs):
    runs = epidemic.ensemble({"contact rate": [0.2, 0.5]}, times=[0, 2, 5], stop=5, **options)
    equals_single_runs(epidemic, runs, stop=5, **options)


def test_a_parameter_that_shapes_the_model(equals_single_runs):
    model = sf.Model(stop=5, dt=0.25)
    model.converter("order", 2)
    model.converter("time to adjust", 2)
    model.converter("smoothed", "SMTHN(STEP(1, 1), time_to_adjust, order)")
    runs = model.ensemble({"order": [1, 3], "time to adjust": [2, 3]}, grid=True)
    assert len(set(runs.final("smoothed"))) == 4
    equals_single_runs(model, runs)


def test_a_parameter_that_shapes_the_model_in_one_scenario_only(equals_single_runs):
    model = sf.Model(stop=5, dt=0.25)
    model.converter("order", 2)
    model.converter("signal", "order * TIME")
    runs = model.ensemble({"order": [1, 3]}, scenarios={"plain": {}, "smooth": {"signal": "SMTHN(TIME, 2, order)"}})
    equals_single_runs(model, runs)


def test_members_may_differ_in_equations_and_time_series(epidemic, equals_single_runs):
    rates = [0.2, "0.5 - RAMP(0.01, 0)", {0: 0.1, 10: 0.6}, 0.4]
    runs = epidemic.ensemble({"contact rate": rates, "duration": [3, 4, 5, 6]}, stop=10)
    equals_single_runs(epidemic, runs, stop=10)


def test_a_computed_variable_or_one_of_its_elements_can_be_varied(equals_single_runs):
    model = sf.load("age_chain")
    equals_single_runs(model, model.ensemble({"births": [10, 20], "deaths[2]": [0, 1], "fertility": [1, 2]}))


def test_a_member_that_turns_nan_is_flagged_and_harms_no_other(epidemic, equals_single_runs):
    with pytest.warns(sf.StockflowWarning, match="2 of 4 members failed, the first being member 1"):
        runs = epidemic.ensemble({"duration": [5, 0, 7, math.nan]}, outputs=["contact rate"], times=[])
    assert runs.failed.tolist() == [False, True, False, True]
    with pytest.warns(sf.StockflowWarning):
        equals_single_runs(epidemic, epidemic.ensemble({"duration": [5, 0, 7, math.nan]}), members=[0, 2])


def test_a_passing_nan_counts_only_if_it_is_kept():
    model = sf.Model(stop=4)
    model.converter("unlimited", math.inf)
    model.converter("ratio", 1 / (sf.TIME - model.converter("pole", 0)))
    with pytest.warns(sf.StockflowWarning):
        assert model.ensemble({"pole": [2, 9]}).failed.tolist() == [True, False]
    assert not model.ensemble({"pole": [2, 9]}, times=[3]).failed.any()


def test_a_python_function_that_raises_fails_its_member_alone(equals_single_runs):
    model = sf.Model(stop=4)
    model.converter("root", sf.function(math.sqrt)(model.converter("start", 9) - sf.TIME))
    with pytest.warns(sf.StockflowWarning, match=r"sqrt\(-1\) raised ValueError"):
        runs = model.ensemble({"start": [9, 2, 5]})
    assert runs.stop_reason.tolist() == [None, "error", None]
    assert runs.failed.tolist() == [False, True, False]
    equals_single_runs(model, runs, members=[0, 2])
    with pytest.raises(sf.StockflowError, match="raised ValueError"):
        model.ensemble({"start": [1, 2]})


def test_a_member_past_a_limit_fails_alone(equals_single_runs):
    model = sf.Model(stop=3)
    belt = model.conveyor("belt", 6, transit_time=model.converter("transit", 2))
    model.flow("leaving", source=belt)
    with pytest.warns(sf.StockflowWarning, match="past the limit"):
        runs = model.ensemble({"transit": [2, 1e12, 3]})
    assert runs.failed.tolist() == [False, True, False]
    equals_single_runs(model, runs, members=[0, 2])


def test_random_streams_differ_unless_one_is_named():
    model = sf.Model(stop=2)
    model.converter("draw", sf.uniform(0, 1))
    runs = model.ensemble(members=20)
    assert len(set(runs.final("draw"))) == 20
    np.testing.assert_array_equal(model.ensemble(members=20, seed=runs.seed)["draw"], runs["draw"])
    assert set(model.ensemble(members=5, seed=runs.seed, member=7).final("draw")) == {runs.final("draw")[7]}


def test_ctrl_c_ends_a_job_that_would_take_days(epidemic):
    epidemic.ensemble({"duration": [5]})
    threads = threading.active_count()
    with collector_paused():  # Python drops an interrupt that lands in a collector callback, and Hypothesis sets one
        (timer := threading.Timer(0.2, _thread.interrupt_main)).start()
        with pytest.raises(KeyboardInterrupt):
            epidemic.ensemble({"duration": np.full(100_000, 5)}, dt=1e-6, times=[])
    timer.join()
    assert threading.active_count() <= threads


def test_stella_models_with_containers(shared, on_lanes_only, equals_single_runs):
    files = sorted(shared.glob("stella/cases/*/*.stmx"))
    chosen = [file for file in files if b"<conveyor" in (text := file.read_bytes()) or b"<queue" in text][::4]
    assert chosen
    for file in chosen:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = sf.load(file)
            stock = next(variable for variable in model.variables if variable.kind in ("conveyor", "queue"))
            equals_single_runs(model, model.ensemble({stock: [0, 7, 30]}, seed=1))
