"""Parameters that act in whole steps, and parameters that are not constants at all."""

import math

import numpy as np
import pandas as pd
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


def filling(flow, **constants):
    model = sf.Model(stop=30, dt=0.25)
    for name, value in constants.items():
        model.converter(name, value)
    model.flow("filling", flow, target=model.stock("total", 0))
    return model


def belt(transit):
    model = sf.Model(stop=30, dt=0.25)
    eggs = model.conveyor("total", transit_time=model.converter("transit", transit))
    model.flow("laying", 100, target=eggs)
    model.flow("hatching", source=eggs)
    return model


def counts(model, truth):
    return model.run(truth).to_pandas("total").iloc[::4]


@pytest.mark.parametrize(
    ("model", "truth", "steps"),
    [
        (filling("k * DELAY(TIME, lag, 0)", lag=2, k=0.5), {"lag": 6, "k": 0.8}, 0.25),
        (filling("k * DELAY(TIME, lag / 360, 0)", lag=400, k=1), {"lag": 1800, "k": 2}, 90),
        (filling("STEP(effort, begins)", begins=10, effort=1), {"begins": 15, "effort": 2}, 0.25),
        (filling("STEP(effort, begins)", begins=0, effort=0), {"begins": 15.25, "effort": 2}, 0.25),
        (filling("STEP(effort, begins)", begins=50, effort=1), {"begins": 15, "effort": 2}, 0.25),
        (filling("PULSE(9, first, 0) - 0.2 * total", first=3), {"first": 17}, 0.25),
        (filling("IF TIME > a AND TIME < b THEN k ELSE 0", a=2, b=5, k=1), {"a": 12, "b": 21, "k": 3}, 0.25),
        (filling("ROUND(boats) - k * total", boats=3, k=0.1), {"boats": 17, "k": 0.3}, 1),
        (filling("k * DELAY(TIME, lag, 0)", lag=2, k=0.5), {"lag": 0.25, "k": 4}, 0.25),
        (filling("DELAYN(STEP(1, 2), span, order, 0)", order=2, span=4), {"order": 4, "span": 6}, 1),
        (belt(2), {"transit": 7.5}, 0.25),
    ],
)
def test_a_fit_finds_the_step(model, truth, steps):
    fit = model.fit(list(truth), counts(model, truth))
    assert fit.converged and fit.parameters == pytest.approx(truth)
    assert f"only in whole steps of {steps}" in fit.message


@pytest.mark.parametrize("search", ["local", "global"])
def test_a_lag_is_found_within_bounds_from_noisy_counts(search):
    model = filling("k * DELAY(TIME, lag, 0)", lag=2, k=0.5)
    observed = counts(model, {"lag": 6, "k": 0.8}) + np.random.default_rng(0).normal(0, 5, (31, 1))
    fit = model.fit({"lag": (0.5, 10), "k": (0, 2)}, observed, search=search)
    profile = {lag: model.fit("k", observed, overrides={"lag": lag}).sum_of_squares for lag in np.arange(5, 7.1, 0.25)}
    assert fit.converged and fit.parameters["lag"] == min(profile, key=profile.get)
    assert fit.bootstrap(12)["lag"].std() == pytest.approx(fit.standard_errors["lag"], rel=0.6)


def test_a_lag_that_also_acts_smoothly_is_found_between_steps():
    model = filling("EXP(-0.1 * lag) * DELAY(TIME, lag, 0)", lag=2)
    assert model.fit("lag", counts(model, {"lag": 6.1})).parameters["lag"] == pytest.approx(6.1)


def test_steps_that_fit_equally_well_are_undetermined():
    model = filling("PULSE(size, first, 0) - 0.002 * total ^ 2", first=3, size=1)
    with pytest.warns(sf.StockflowWarning, match='do not determine "first", "size"'):
        fit = model.fit(["first", "size"], counts(model, {"first": 17, "size": 40}))
    assert 17 <= fit.parameters["first"] < 18 and fit.standard_errors["first"] == math.inf


def test_goal_seek_and_optimize_find_the_step():
    model = filling("STEP(2, begins)", begins=3)
    assert model.goal_seek("begins", {"total": 30}).parameters == {"begins": 15}
    with pytest.warns(sf.StockflowWarning, match='total = 30 for 30.2; "begins" acts only in whole steps of 0.25'):
        assert not model.goal_seek("begins", {"total": 30.2}).converged
    best = filling("STEP(TIME - 11.9, begins)", begins=3).optimize("begins", maximize="total", search="local")
    assert best.converged and best.parameters == {"begins": 12}


@pytest.mark.parametrize(
    ("model", "name", "elasticity"),
    [
        (belt(4), "transit", 1),
        (belt(0.25), "transit", 1),
        (filling("STEP(1, begins)", begins=10), "begins", -0.5),
        (filling("STEP(1, day / 360)", day=3600), "day", -0.5),
        (filling("begins * STEP(1, begins)", begins=10), "begins", 0.5),
        (filling("DELAY(1, lag, 0)", lag=6), "lag", -0.25),
        (filling("IF total < quota THEN 4 ELSE 0", quota=20), "quota", 1),
        (filling("STEP(1, begins) + 1", begins=50), "begins", 0),
        (filling("IF switch > 0.5 THEN 3 ELSE 1", switch=1), "switch", 0),
        (filling("IF switch = 1 THEN 3 * k ELSE 1", switch=1, k=2), "k", 1),
    ],
)
def test_an_elasticity_moves_by_whole_steps(model, name, elasticity):
    assert model.sensitivity("total")[name] == pytest.approx(elasticity, abs=1e-6)


def test_the_order_of_a_delay_is_moved_by_one():
    model = filling("DELAYN(STEP(1, 20), 8, order, 0)", order=2)
    lowered, base, raised = (model.run({"order": order})["total"][-1] for order in (1, 2, 3))
    assert model.sensitivity("total", ["order"])["order"] == pytest.approx((raised - lowered) / base)


def test_elasticities_show_the_steps_that_were_taken():
    result = belt(4).sensitivity("total")
    assert '"transit" by whole steps of 0.25' in repr(result)
    assert result.to_pandas().loc["transit"].tolist() == pytest.approx([4, 375, 425, 1])


def test_a_sobol_range_within_one_step_is_reported():
    with pytest.warns(sf.StockflowWarning, match='"transit" acts only in whole steps of 0.25, and its range'):
        belt(4).sobol("total", {"transit": (3.9, 4.1), "laying": (90, 110)}, samples=64)


@pytest.mark.parametrize("rain", [pd.Series({0: 0.0, 5: 10.0, 10: 0.0}), "1 + 0.01 * total"])
@pytest.mark.parametrize(
    "call",
    [
        lambda model, **options: model.sobol("total", {"rain": (0.9, 1.1), "share": (0, 1)}, samples=64, **options),
        lambda model, **options: model.fit("rain", {"total": 60}, **options),
        lambda model, **options: model.goal_seek("rain", {"total": 60}, guess={"rain": 1}, **options),
        lambda model, **options: model.optimize({"rain": (0, 1)}, maximize="total", **options),
    ],
)
def test_a_series_is_not_flattened_unless_that_is_asked_for(call, rain):
    with pytest.warns(sf.StockflowWarning, match='"rain" is not a constant'):
        call(filling("rain * share", rain=rain, share=0.5))
    with pytest.warns(sf.StockflowWarning, match='"rain" is not a constant'):
        call(filling("rain * share", rain=1, share=0.5), overrides={"rain": rain})
    call(filling("rain * share", rain=rain, share=0.5), overrides={"rain": 1})


def test_a_derived_constant_is_reported_only_beside_its_cause():
    model = filling("a + twice", a=1, twice="2 * a")
    assert model.goal_seek("twice", {"total": 150}).parameters["twice"] == pytest.approx(4)
    with pytest.warns(sf.StockflowWarning, match='"twice" is worked out from "a"'):
        model.sobol("total", {"a": (0, 1), "twice": (0, 2)}, samples=64)


def test_a_constant_element_is_a_parameter_beside_one_that_changes():
    model = sf.Model(stop=2)
    model.converter("y", model.converter("rate", [3, "TIME"], dims=model.dimension("site", ["a", "b"])).sum())
    assert model.goal_seek("rate[a]", {"y": 10}).parameters["rate[a]"] == pytest.approx(8)
    assert model.sensitivity("y", ["rate[a]"])["rate[a]"] == pytest.approx(0.6)
