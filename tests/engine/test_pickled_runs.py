"""A paused run goes to another process, or to disk, and goes on there as it would have here."""

import pickle
import random
import subprocess
import sys

import pandas as pd
import pytest

import stockflow as sf


def pond():
    model = sf.Model("Pond", start=1990, stop=1996, dt=0.1)
    site = model.dimension("site", ["north", "south"])
    fish = model.stock("fish", [10, 20], dims=[site])
    growth = model.converter("growth", [0.3, 0.2], dims=[site])
    model.converter("effort", 0.1)
    model.converter("weather", "NORMAL(1, 0.1, NAN, NAN, NAN, 0.5)")
    model.flow("births", growth * sf.delay(fish, 0.7) * model["weather"], target=fish)
    model.flow("catch", "effort * fish", dims=[site], source=fish)
    return model


def changed(**options):
    overrides = {"growth[south]": 0.25, "effort": sf.time_series([1990, 1996], [0.1, 0.3])}
    simulation = pond().simulation(overrides, **options)
    simulation.run_to(1991)
    simulation["fish[north]"] = 4
    simulation.run_to(1992.3)
    simulation["effort"] = "RUNMEAN(weather) / 5"
    simulation["growth[north]"] = sf.smooth(simulation._run.model["weather"], 1) / 4
    simulation.run_until("TIME > 1993")
    return simulation


def through_pickle(thing):
    return pickle.loads(pickle.dumps(thing))


def assert_same(a, b):
    pd.testing.assert_frame_equal(a.to_pandas(), b.to_pandas(), check_exact=True)
    assert (a.seed, a.stop_reason) == (b.seed, b.stop_reason)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "rk4", "save_interval": 0.4}, {"method": "RK45"}, {"method": "LSODA"}, {"backend": "reference"}],
    ids=str,
)
def test_a_run_goes_on_exactly_with_its_changes_and_draws(options):
    simulation = changed(**options)
    copy = through_pickle(through_pickle(simulation))
    assert copy.time == simulation.time == 1993.1
    assert [change[:2] for change in copy.changes] == [change[:2] for change in simulation.changes]
    for each in (simulation, copy):
        each.step(3)
        each["effort"] = "0.2 + STEP(0.1, 1995)"
    assert_same(copy.run(), simulation.run())
    for each in (simulation, copy):
        each.rewind(1992)
    assert_same(copy.run(), simulation.run())


def test_it_goes_on_in_another_process(tmp_path):
    simulation = changed()
    script = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer).run(), sys.stdout.buffer)"
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(simulation), capture_output=True)
    assert done.returncode == 0, done.stderr
    assert_same(pickle.loads(done.stdout), simulation.run())


def test_results_pickle_with_their_changes():
    results = changed().run()
    assert_same(through_pickle(results), results)


def test_a_run_that_has_stopped_or_not_begun():
    model = pond()
    model.stop_when("SUM(fish) > 35", "full")
    simulation = model.simulation()
    assert through_pickle(simulation).time == 1990
    simulation.run()
    copy = through_pickle(simulation)
    assert (copy.finished, copy.stop_reason, copy.time) == (True, "full", simulation.time)


def test_new_run_settings_on_the_model_do_not_reach_it():
    model = pond()
    simulation = model.simulation()
    simulation.step(5)
    model.dt, model.method, model.save_interval = 0.5, "rk4", 2
    assert_same(through_pickle(simulation).run(), simulation.run())


def test_a_run_whose_model_was_edited_is_refused():
    model = pond()
    simulation = model.simulation()
    model["effort"].equation = 0.5
    with pytest.raises(sf.StockflowError, match="edited after this simulation began, so the run cannot be pickled"):
        pickle.dumps(simulation)


def test_a_function_that_does_not_repeat_itself_is_reported():
    model = sf.Model(stop=5)
    model.flow("rain", sf.function(random.uniform)(0, 1 + sf.TIME), target=model.stock("tank", 0))
    simulation = model.simulation()
    simulation.step(3)
    with pytest.warns(sf.StockflowWarning, match="unpickled run differs from the original"):
        through_pickle(simulation)
