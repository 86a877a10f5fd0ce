"""Times of events that are tested for equality, or given as calendar years."""

import numpy as np
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


def culled(flow, value, start=0, dt=0.1):
    model = sf.Model(start=start, stop=start + 20, dt=dt)
    model.converter("t", value)
    size = model.stock("N", 10)
    model.flow("growth", 0.3 * size * (1 - size / 1000), target=size)
    model.flow("cull", flow, source=size)
    return model


def when(test):
    return f"IF {test} THEN 0.5 * N / DT ELSE 0"


def final(model, value):
    return model.run({"t": value})["N"][-1]


@pytest.mark.parametrize(
    ("flow", "start", "value", "truth"),
    [
        (when("TIME = t"), 0, 3, 17.3),
        (when("TIME = t"), 0, 3.14, 17.3),
        (when("TIME = t"), 2000, 2003, 2017.3),
        (when("TIME - t = 0"), 0, 3, 17.3),
        (when("(TIME MOD t) = 0"), 0, 3, 7.3),
        (when("TIME = t / 360"), 0, 720, 3636),
        ("IF TIME <> t THEN 0 ELSE 5 * N", 0, 3, 17.3),
        ("IF INT(TIME) = t THEN 0.5 * N ELSE 0", 0, 3, 12),
    ],
)
def test_a_fit_finds_a_time_that_is_tested_for_equality(flow, start, value, truth):
    model = culled(flow, value, start)
    fit = model.fit("t", model.run({"t": truth}).to_pandas("N"))
    assert fit.converged and fit.parameters == {"t": truth}


def test_an_optimum_is_a_step_within_the_bounds():
    model = culled(when("TIME = t"), 3)
    best = model.optimize({"t": (0, 19.07)}, minimize="N")
    assert best.converged and best.parameters == {"t": 19} and best.value == final(model, 19)


def test_sobol_draws_meet_the_steps():
    assert culled(when("TIME = t"), 3).sobol("N", {"t": (1, 19)}, samples=128).total["t"] == pytest.approx(1, abs=0.1)


def test_an_equality_that_cannot_be_met_is_reported():
    with pytest.warns(sf.StockflowWarning, match="compared for equality"):
        assert not culled(when("TIME = t * t"), 2).optimize({"t": (1, 4)}, minimize="N").converged
    with pytest.warns(sf.StockflowWarning, match="compared for equality"):
        culled(when("TIME = t"), 3.14).sensitivity("N")


def test_a_guard_on_a_division_leaves_a_time_free():
    model = culled("IF TIME = t THEN 1 ELSE SIN(TIME - t) / (TIME - t)", 5)
    assert model.fit("t", model.run({"t": 5.234}).to_pandas("N")).parameters["t"] == pytest.approx(5.234)


@pytest.mark.parametrize(
    "flow",
    [
        "STEP(0.2, t) * N",
        "PULSE(0.5 * N, t, 0)",
        when("TIME = t"),
        "RAMP(0.02, t) * N",
        "0.2 * N / (1 + EXP(t - TIME))",
    ],
)
@pytest.mark.parametrize(("start", "dt"), [(2000, 0.1), (2000, 0.25), (738000, 0.05)])
def test_a_calendar_time_is_moved_by_one_step(flow, start, dt):
    model = culled(flow, value := start + 10, start, dt)
    slope = (final(model, value + dt) - final(model, value - dt)) / (2 * dt)
    assert model.sensitivity("N", ["t"])["t"] == pytest.approx(slope * value / final(model, value), rel=1e-3)


def test_a_move_across_a_tipping_point_is_reported():
    model = sf.Model(stop=60, dt=0.1)
    size = model.stock("N", 100.5)
    model.flow("growth", 0.5 * size * (size / model.converter("least", 100) - 1) * (1 - size / 1000), target=size)
    with pytest.warns(sf.StockflowWarning, match='"least".*not local'):
        model.sensitivity("N", ["least"])
    assert np.isclose(model.sensitivity("N", ["least"], change=1e-4)["least"], 0, atol=1e-6)


def test_guards_on_quantities_that_change_with_time_are_not_events():
    assert np.isfinite(sf.load("sea_lion").sensitivity("body mass", stop=5)["metabolic depression"])
