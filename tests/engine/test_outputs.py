"""`outputs` keeps some variables, skips what they do not need, and changes no number."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stockflow as sf


def pond():
    """Fish that depend on the weather, and birds and eggs that the fish do not depend on."""
    model = sf.Model("Pond", stop=6, dt=0.5)
    kind = model.dimension("kind", ["perch", "pike"])
    model.converter("weather", "UNIFORM(0.5, 1.5)")
    model.converter("rate", 0.2)
    fish = model.stock("fish", [100, 10], dims=kind, non_negative=True)
    model.flow("births", "rate * weather * DELAY(fish, 1)", target=fish)
    model.converter("arrivals", 3)
    birds = model.stock("birds", 5)
    model.flow("landing", "arrivals * NORMAL(1, 0.1) + DELAY(fish[pike], 2) / 10", target=birds)
    eggs = model.conveyor("eggs", transit_time=2)
    model.flow("laying", "SMTH1(birds, 2)", target=eggs)
    model.flow("hatching", source=eggs)
    return model


def messages(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("method", ["euler", "rk4", "auto", "RK45"])
def test_the_numbers_and_draws_are_those_of_a_full_run(method):
    model = pond()
    model.mean_flows = method == "rk4"
    options = {"seed": 1, "method": method, "backend": "native" if method == "euler" else "reference"}
    full, few = model.run(**options), model.run(outputs=["births[pike]", model["fish"]], **options)
    assert list(few.to_pandas()) == ["births[pike]", "fish[perch]", "fish[pike]"]
    tolerance = 0 if method in ("euler", "rk4") else 1e-6
    assert_allclose(few.to_pandas(), full.to_pandas("births[pike]", "fish"), rtol=tolerance)


def test_what_is_not_needed_is_neither_computed_nor_stored():
    model, calls = pond(), []
    model.converter("spy", sf.function(lambda x: calls.append(x) or 0)(model["birds"]))
    simulation = model.simulation(outputs="fish[pike]")
    assert simulation.run().names == ["fish[pike]"]
    assert not calls
    assert simulation._run.rows.shape[1] == 2


@pytest.mark.parametrize("name", ["birds", "weather", "fish", "fish[perch]"])
def test_a_variable_that_was_left_out_says_so(name):
    results = pickle.loads(pickle.dumps(pond().run(outputs="fish[pike]", backend="reference")))
    assert name not in results
    assert results["Fish[ pike ]"][0] == 10
    with pytest.raises(sf.StockflowError, match="was left out of this run"):
        results[name]


@pytest.mark.parametrize(("outputs", "message"), [([], "at least one"), ("fsh", 'mean "fish"'), ("curve", "a table")])
def test_outputs_that_cannot_be_kept(outputs, message):
    model = pond()
    model.graphical("curve", x=[0, 1], y=[0, 1])
    with pytest.raises(sf.StockflowError, match=message):
        model.run(outputs=outputs)


def test_an_event_acts_though_its_cause_is_left_out():
    model = pond()
    model.event("raid", sets={"fish": "fish / 2", "birds": 0}, when="birds > 10")
    full, few = (model.run(outputs=outputs, seed=1, backend="reference") for outputs in (None, "fish"))
    assert len(few.events) > 0
    assert few.events.equals(full.events)
    assert_array_equal(few["fish"], full["fish"])


def test_a_stop_condition_and_a_breakpoint_may_read_what_is_left_out():
    model = pond()
    model.stop_when("birds > 20", "crowded")
    full, few = (model.simulation(outputs=outputs, seed=1, backend="reference") for outputs in (None, "rate"))
    assert few.run_until("hatching > 0")
    assert few.time == 2
    assert few.run().stop_reason == "crowded"
    assert few.time == full.run().time[-1] < 6


@pytest.mark.parametrize("backend", ["native", "reference"])
def test_only_the_warnings_that_bear_on_the_outputs_remain(backend):
    model = sf.Model(stop=6, dt=1)
    model.flow("draining", 1, source=model.stock("lag", 3.5))
    model.converter("smooth", "SMTH1(TIME, ABS(lag))")
    model.converter("ratio", "SQRT(ABS(lag) - 1)")
    model.converter("kept", "IF ratio > 1 THEN smooth ELSE 0")
    model.converter("other", "SMTH1(1, 0.1)")
    everything = messages(lambda: model.run(backend=backend))
    assert len(everything) == 3
    assert messages(lambda: model.run(outputs="kept", backend=backend)) == [m for m in everything if "other" not in m]


def test_changes_to_skipped_variables_count_once_they_are_needed(tmp_path):
    def changed(outputs):
        given = {"birds": 7, "arrivals": "TIME"}
        simulation = pond().simulation(given, outputs=outputs, seed=2, backend="reference")
        for name, value in {"birds": 50, "arrivals": 9, "laying": "birds", "rate": "SMTH1(hatching, 2) / 100"}.items():
            simulation.step(2)
            simulation[name] = value
        return simulation

    few, expected = changed("fish"), changed(None).run()["fish"]
    few.save(tmp_path / "run.json")
    with warnings.catch_warnings(action="error"):
        copies = [pond().resume(tmp_path / "run.json"), pickle.loads(pickle.dumps(few)), few.fork(), few]
    for simulation in copies:
        assert simulation.run().names == ["fish"]
        assert_array_equal(simulation.results["fish"], expected)
    assert np.isfinite(expected).all()
