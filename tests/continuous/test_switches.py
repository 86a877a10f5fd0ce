"""Under "auto", DT is only the grid of the results: each jump and kink is found at its own instant."""

import contextlib
import math

import numpy as np
import pytest
from continuous.solver_probe import counted, odes

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")

# Each rate, and its exact integral from 0 to 100. The stock "heat" is 10 TIME.
INTEGRALS = {
    "IF heat >= 510 AND heat < 510.5 THEN 20 ELSE 0": 1,
    "IF ABS(heat - 333) < 1 THEN 1 ELSE 0": 0.2,
    "MAX(0, 1 - ABS(TIME - 41.3) * 10)": 0.1,
    "IF SIN(2 * PI * TIME / 10) > 0.9999 THEN 1 ELSE 0": 100 * math.acos(0.9999) / math.pi,
    "IF (heat - 612) ^ 2 < 0.01 THEN 1 ELSE 0": 0.02,
    "MIN(TIME, 12.5)": 1250 - 12.5**2 / 2,
    "INT(TIME / 30)": 30 + 60 + 30,
    "IF (TIME - 50) MOD 7 > 6.9 THEN 1 ELSE 0": 0.7,
    "(TIME - 50) MOD 7": 0,
    "STEP(2, 60.25)": 79.5,
    "RAMP(1, 10.5, 11.5)": 89,
    "COUNTER(0, 40)": 1800,
    "IF TIME > 3 AND TIME <> 5 THEN 1 ELSE 0": 97,
}


@pytest.fixture(scope="module")
def integrals():
    stocks = {f"total {number}": (0, rate) for number, rate in enumerate(INTEGRALS)}
    return odes(stocks | {"heat": (0, 10)}, stop=100)


@pytest.mark.parametrize("dt", [100, 1, 0.1])
def test_no_window_is_stepped_over(integrals, dt):
    results = integrals.run(dt=dt)
    totals = [results[f"total {number}"][-1] for number in range(len(INTEGRALS))]
    np.testing.assert_allclose(totals, list(INTEGRALS.values()), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("rate", [rate for rate in INTEGRALS if "SIN" in rate or "^" in rate])
def test_a_window_is_found_with_no_other_switch_to_shorten_the_steps(rate):
    model = odes({"total": (0, rate), "heat": (0, 10)}, stop=100, dt=100)
    assert model.run()["total"][-1] == pytest.approx(INTEGRALS[rate], rel=1e-9)


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
def test_every_break_of_a_time_series_counts(kind):
    generator = np.random.default_rng(1)
    times, values = np.sort([1990, *generator.uniform(1990, 2000, 300), 2000]), generator.exponential(size=302) ** 3
    model = odes({"rain": (0, sf.time_series(times, values, kind=kind))}, start=1990, stop=2000, dt=5)
    heights = values[:-1] if kind == "discrete" else (values[:-1] + values[1:]) / 2
    assert model.run()["rain"][-1] == pytest.approx(heights @ np.diff(times), rel=1e-10)


def test_each_element_switches_at_its_own_time():
    model = sf.Model(stop=10, dt=10, method="auto")
    site = model.dimension("site", 20)
    heat, limits = model.stock("heat", 0, dims=site), np.linspace(0.5, 9, 20)
    is_cold = heat < model.converter("limit", limits, dims=site)
    model.flow("warming", sf.where(is_cold, 1, 0.5), target=heat)
    model.flow("counting", sf.where(is_cold, 1, 0).sum(), target=model.stock("cold days", 0))
    model.flow("ranking", sf.where(is_cold, 1, 0).cumsum(), target=model.stock("ranks", 0, dims=site))
    results = model.run()
    np.testing.assert_allclose(results["heat"][-1], limits + (10 - limits) / 2, rtol=1e-12)
    np.testing.assert_allclose(results["ranks"][-1], limits.cumsum(), rtol=1e-12)
    assert results["cold days"][-1] == pytest.approx(limits.sum(), rel=1e-12)


def tank(initial, inflow, *outflows, **specs):
    model = sf.Model(**{"stop": 10, "method": "auto"} | specs)
    water = model.stock("water", initial, non_negative=True)
    model.flow("rain", inflow, target=water)
    for number, outflow in enumerate(outflows):
        model.flow(f"use {number}", outflow, source=water, target=model.stock(f"used {number}", 0))
    return model


@pytest.mark.parametrize("method", ["auto", "RK45", "LSODA"])
def test_a_non_negative_stock_that_stays_positive_is_not_limited(method):
    assert tank(100, 0, "2 * water", stop=2).run(method=method)["water"][1] == pytest.approx(
        100 * math.exp(-2), rel=1e-6
    )


@pytest.mark.parametrize(("method", "size"), [("auto", 1), ("auto", 1e9), ("BDF", 1e6), ("DOP853", 1e6)])
def test_an_empty_stock_hands_on_what_it_gets_in_the_order_of_its_flows(method, size):
    results = tank(7 * size, f"{size} * (1 + STEP(5, 7))", 0.6 * size, 2.4 * size).run(method=method)
    np.testing.assert_allclose(results["water"] / size, [7, 5, 3, 1, 0, 0, 0, 0, 3, 6, 9], atol=1e-6)
    assert (results["water"] >= 0).all()
    used = [results[f"used {number}"][-1] / size for number in range(2)]
    np.testing.assert_allclose(used, [6, 2.4 * 6.5 + 0.4 * 3.5], rtol=1e-6)


def test_a_stock_in_debt_pays_it_off_first():
    np.testing.assert_allclose(tank(-2.5, 1, 0.5, stop=4).run()["water"], [-2.5, -1.5, -0.5, 0.25, 0.75], atol=1e-9)


def test_a_tank_drains_by_its_square_root_and_stays_empty():
    results = tank(4, 0, "SQRT(water)").run()
    np.testing.assert_allclose(results["water"], np.maximum(0, 2 - results.time / 2) ** 2, atol=1e-7)


def test_a_long_chain_of_empty_stocks_fills_without_false_switches():
    model = sf.Model(stop=10, method="auto")
    stages = [model.stock(f"stage {number}", float(not number), non_negative=True) for number in range(13)]
    for number, stage in enumerate(stages[:-1]):
        model.flow(f"growth {number}", stage, source=stage, target=stages[number + 1], non_negative=True)
    results, steps, _ = counted(model)
    assert results["stage 11"][-1] == pytest.approx(10**11 * math.exp(-10) / math.factorial(11), rel=1e-7)
    assert steps < 1000  # chatter would take 100,000


def test_a_stock_that_is_held_at_a_threshold_is_followed_closely_and_named():
    model = odes({"heat": (0, "(IF heat < 3 AND TIME < 4 THEN 2 ELSE 0) - 0.5")}, stop=6)
    with pytest.warns(sf.StockflowWarning, match=r'from time 2.*a test in flow "change in heat" changes too often'):
        np.testing.assert_allclose(model.run()["heat"], [0, 1.5, 3, 3, 3, 2.5, 2], atol=2e-4)


@pytest.mark.parametrize("rate", ["NORMAL(1, 2)", "PREVIOUS(TIME, 0)", "PULSE(3, 1, 2)", "HISTORY(TIME, TIME - 1)"])
def test_what_is_bound_to_the_grid_holds_through_each_dt(rate):
    model = odes({"x": (0, rate)}, stop=5, dt=0.25, save_interval=1)
    np.testing.assert_allclose(model.run(seed=3)["x"], model.run(seed=3, method="euler")["x"], atol=1e-11)


def test_a_conveyor_takes_no_more_than_a_stock_has():
    model = sf.Model(stop=8, dt=0.5, method="auto")
    eggs, belt = model.stock("eggs", 4.2, non_negative=True), model.conveyor("belt", 0, transit_time=2)
    model.flow("laying", 3, source=eggs, target=belt)
    model.flow("hatching", source=belt, target=model.stock("chicks", 0))
    np.testing.assert_allclose(model.run().to_pandas(), model.run(method="euler").to_pandas(), atol=1e-11)


@pytest.mark.parametrize("method", ["RK45", "LSODA"])
def test_scipy_sees_a_window_of_a_stock_that_is_as_wide_as_dt(method):
    model = odes({"heat": (0, 10), "fry": (0, "IF heat >= 500 AND heat < 550 THEN 20 ELSE 0")}, stop=100, dt=0.25)
    assert model.run(method=method)["fry"][-1] == pytest.approx(100, rel=1e-5)


def test_stocks_in_a_ring_conserve_material_when_one_runs_empty():
    """In the second ring the supply depends on the limited flow itself, so the solver can only chatter."""
    for supply, is_exact in [("0.3", True), ("0.3 + 0 * there", False)]:
        model = sf.Model(stop=4, method="auto")
        a, b = model.stock("a", 1, non_negative=True), model.stock("b", 2, non_negative=True)
        model.flow("there", 1, source=a, target=b)
        model.flow("back", supply, source=b, target=a)
        with contextlib.nullcontext() if is_exact else pytest.warns(sf.StockflowWarning, match="too often"):
            results = model.run()
        np.testing.assert_allclose(results["b"], [2, 2.7, 3, 3, 3], atol=1e-9 if is_exact else 1e-4)


def test_an_event_waits_for_the_grid_if_its_stock_feeds_a_conveyor():
    model = sf.Model(stop=4, method="auto")
    pond, caught = model.stock("pond", 100, non_negative=True), model.stock("caught", 0)
    model.flow("leaving", 20, source=pond, target=(migrating := model.conveyor("migrating", transit_time=9)))
    model.flow("arriving", source=migrating)
    model.event("netting", sets={pond: pond / 2, caught: caught + pond / 2}, at=1.25)
    model.event("last haul", sets={pond: 0, caught: caught + pond}, when=pond < 15)
    results = model.run()
    np.testing.assert_allclose(results["pond"] + results["caught"] + results["migrating"], 100)
    assert results.events["time"].tolist() == [2, 3]


def test_scipy_goes_back_to_a_budget_where_it_cannot_follow_an_empty_stock():
    model = sf.Model(stop=4)
    a, b = model.stock("a", 1, non_negative=True), model.stock("b", 2, non_negative=True)
    model.flow("there", 1, source=a, target=b)
    model.flow("back", "0.3 + 0 * there", source=b, target=a)
    with pytest.warns(sf.StockflowWarning, match='cannot follow "a" as it runs empty.*method="auto"'):
        results = model.run(method="RK45")
    np.testing.assert_allclose(results["a"] + results["b"], 3)
    assert (results["a"] >= 0).all()
