import math

import numpy as np
import pytest

import stockflow as sf

ADAPTIVE = ["RK45", "DOP853", "LSODA", "BDF", "Radau"]
METHODS = ["euler", "rk2", "rk4", *ADAPTIVE]


def filled_by(rate, **specs):
    model = sf.Model(**{"stop": 100, "dt": 0.25} | specs)
    model.flow("filling", rate, target=model.stock("tank", 0))
    return model


def logistic():
    model = sf.Model(stop=4)
    x = model.stock("x", 1)
    model.flow("growth", (0.8 + 0.3 * sf.cos(sf.TIME)) * x * (1 - x / 100), target=x)
    return model


LOGISTIC_AT_4 = 100 / (1 + 99 * math.exp(-(0.8 * 4 + 0.3 * math.sin(4))))


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk2", 2), ("rk4", 4)])
def test_measured_order(method, order, backend):
    coarse, fine = (
        logistic().run(method=method, dt=dt, backend=backend)["x"][-1] - LOGISTIC_AT_4 for dt in (1 / 32, 1 / 64)
    )
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_adaptive_error_follows_the_tolerance(method):
    loose, tight = (
        abs(logistic().run(method=method.lower(), rtol=rtol)["x"][-1] / LOGISTIC_AT_4 - 1) for rtol in (1e-3, 1e-10)
    )
    assert tight < min(loose, 1e-7)


def test_rk2_is_heuns_method():
    model = sf.Model(stop=0.5, dt=0.5, method="RK2")
    model.flow("growth", "0.8 * x * (1 - x / 100)", target=model.stock("x", 1))
    assert model.run()["x"][-1] == pytest.approx(1.473302368, abs=1e-9)


@pytest.mark.parametrize("method", ["LSODA", "BDF", "Radau"])
def test_stiff_solvers_take_a_stiff_model(method):
    model = sf.Model(stop=10)
    model.flow("relaxing", "1e6 * (COS(TIME) - x)", target=model.stock("x", 0))
    assert model.run(method=method)["x"][-1] == pytest.approx(math.cos(10), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "total"),
    [("PULSE(5, 50, 0)", 5), ("PULSE(5, 10, 20)", 25), ("STEP(2, 60)", 80), ("DELAY(PULSE(3, 7, 0), 40)", 3)],
)
def test_no_solver_steps_over_an_event(method, rate, total):
    assert filled_by(rate).run(method=method)["tank"][-1] == pytest.approx(total, rel=1e-7)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_adaptive_solvers_see_a_narrow_window_in_time(method):
    assert filled_by("IF TIME >= 50 AND TIME < 51 THEN 4 ELSE 0").run(method=method)["tank"][-1] == pytest.approx(
        4, rel=1e-5
    )


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("rate", ["NORMAL(1, 2)", "PREVIOUS(TIME, 0)", "DELAY(TIME, 1)", "HISTORY(TIME, TIME - 1)"])
def test_grid_builtins_hold_through_a_step(method, rate):
    model = filled_by(rate, stop=5)
    np.testing.assert_allclose(model.run(method=method, seed=3)["tank"], model.run(seed=3)["tank"], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_an_epidemic_conserves_people(method):
    results = sf.load("epidemic").run(method=method)
    np.testing.assert_allclose(results["susceptible"] + results["infected"] + results["recovered"], 1000, rtol=1e-9)


def test_mean_flows_account_for_the_step_just_ended():
    model = logistic()
    model.mean_flows = True
    results = model.run(method="rk4", dt=0.5)
    np.testing.assert_allclose(results["growth"][1:] * 0.5, np.diff(results["x"]), rtol=1e-12)


def test_a_failed_adaptive_run_says_when():
    model = sf.Model("Boom", stop=5)
    model.flow("growth", "x ^ 2", target=model.stock("x", 0.4))
    with pytest.raises(sf.StockflowError, match=r"Boom: RK45 failed at time 2\.5"):
        model.run(method="RK45")


@pytest.mark.parametrize(("initial", "inflow"), [(1e-12, 0), (0, 2e-12)])
def test_a_stock_that_is_smaller_than_the_tolerance_is_reported(initial, inflow, recwarn):
    model = sf.Model(stop=4)
    toxin = model.stock("toxin", initial)
    model.flow("change", inflow - 2 * toxin, target=toxin)
    with pytest.warns(sf.StockflowWarning, match='"toxin" is only .* Give atol=') as caught:
        model.run(method="RK45")
    results = model.run(method="RK45", atol=float(str(caught[0].message).partition("Give atol=")[2].partition(",")[0]))
    assert results["toxin"][1] == pytest.approx(inflow / 2 + (initial - inflow / 2) * np.exp(-2), rel=1e-5, abs=0)
    assert not recwarn
