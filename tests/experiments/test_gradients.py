"""Gradients, against exact answers and against central differences."""

import pickle
from math import exp, factorial, log

import numpy as np
import pytest

import stockflow as sf
from stockflow.analysis.fitting.maximum_likelihood import _deviance
from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.gradients import tangent_runs
from stockflow.analysis.gradients.slopes import END, Slopes
from stockflow.analysis.trials.evaluation import Trials

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


def build(values, flows, **specs):
    model = sf.Model(**{"stop": 4, "dt": 0.25} | specs)
    for name, value in values.items():
        (model.stock if name in flows else model.converter)(name, value)
    for name, equation in flows.items():
        model.flow(f"net {name}", equation, target=name)
    return model


def assert_exact(slopes, expected, rel=1e-6):
    assert slopes.differenced == {}
    assert dict(slopes) == pytest.approx(expected, rel=rel, abs=1e-9)


def random_model(seed, method):
    """Three stocks, whose flows are made of smooth parts, kinks, searches and memories, and a timed dose."""
    rng = np.random.default_rng(seed)
    model = sf.Model(stop=3, dt=0.125, method=method)
    stocks = [model.stock(name, rng.uniform(0.5, 2), non_negative=name == "z") for name in "xyz"]
    a, b, c, when = (model.converter(name, rng.uniform(0.4, 1.4)) for name in ("a", "b", "c", "when"))
    lag = when if method == "auto" else 0.5
    parts = [
        lambda u, k: k * u / (1 + u * u),
        lambda u, k: sf.minimum(u, k),
        lambda u, k: abs(u - k),
        lambda u, k: sf.smooth(u, k),
        lambda u, k: k * sf.delay(u, lag),
        lambda u, k: sf.GraphicalFunction([0, 0.7, 1.5, 4], [0.2, 1, 0.4, 0.9])(u * k),
        lambda u, k: sf.root(lambda r: r**3 + k * r - u, -9, 9),
        lambda u, k: sf.where(u > k, 0.3, 1) if method == "auto" else sf.builtin("previous", u, k),
    ]
    for stock, constant, part in zip(stocks, (a, b, c), rng.choice(parts, 3, replace=False), strict=True):
        model.flow(f"gain {stock.name}", part(stocks[rng.integers(3)], constant), target=stock)
        model.flow(f"loss {stock.name}", 1.3 * c if stock.non_negative else b * stock, source=stock)
    model.event("dose", sets={"x": stocks[0] * a + stocks[1]}, first=lag, every=1.1)
    model.converter("score", stocks[0] + stocks[1] ** 2 + stocks[2])
    return model


def central_differences(model, names):
    tight, now = {"rtol": 1e-12, "atol": 1e-13} if model.method == "auto" else {}, model.simulation()
    step = 1e-4 if tight else 1e-6
    ends = {
        name: [model.run({name: now[name] + move}, **tight)["score"][-1] for move in (-step, step)] for name in names
    }
    return {name: (high - low) / (2 * step) for name, (low, high) in ends.items()}


@pytest.mark.parametrize("seed, method", [(0, "euler"), (1, "rk2"), (2, "rk4"), (4, "auto")])
def test_random_models_agree_with_differences(seed, method):
    model = random_model(seed, method)
    slopes = model.gradient("score")
    assert slopes.differenced == {}
    assert dict(slopes) == pytest.approx(central_differences(model, slopes), rel=2e-5, abs=2e-6)


def test_a_stiff_model_at_rest_has_slopes_that_move():
    model = build({"y": 1, "z": 1, "fast": 1e7, "k": 0.5, "goal": 1}, {"y": "k * (goal - z)", "z": "fast * (y - z)"})
    expected = {"y": exp(-2), "goal": 1 - exp(-2), "k": 0}
    assert_exact(model.gradient("y", list(expected), method="auto"), expected)


def test_the_times_of_events_and_switches_move_even_where_they_coincide():
    values = {"y": 1, "k": 0.5, "limit": 2, "kept": 0.7, "z": 0, "opening": 3, "first": 0}
    model = build(values, {"y": "k * y", "z": "STEP(2, opening) + STEP(5, 3) + STEP(7, first)"}, method="auto")
    model.event("stocking", sets={"z": model["z"] + sf.TIME}, when=model["y"] > model["limit"])
    model.event("harvest", sets={"y": model["y"] * model["kept"]}, when=model["y"] > model["limit"])
    model.converter("total", "y + z")
    times = [(log(2) - count * log(0.7)) / 0.5 for count in range(4)]
    y = exp(2) * 0.7**4
    expected = {"y": y - 8, "k": 4 * y - 2 * sum(times), "limit": 4, "kept": (4 * y - 12) / 0.7, "z": 1}
    assert_exact(model.gradient("total"), expected | {"opening": -2, "first": -7})


def test_the_length_of_a_delay_has_a_slope_under_auto_and_a_difference_under_a_fixed_step():
    model = build({"y": 0, "lag": 1, "t": 0.5, "k": 3}, {"y": "DELAY(STEP(k, t) + TIME, lag, 0)"})
    assert_exact(model.gradient("y", ["lag", "t", "k"], method="auto"), {"lag": -6, "t": -3, "k": 2.5})
    slopes = model.gradient("y", ["lag", "k"])
    assert slopes.differenced == {"lag": "it acts in whole steps of 0.25"}
    assert slopes == pytest.approx({"lag": -5.875, "k": 2.5})
    assert slopes.to_pandas()["exact"].tolist() == [False, True]
    assert '"lag" is a difference, as it acts in whole steps' in repr(slopes)


def test_the_slope_for_a_delay_in_a_loop_is_within_a_few_hundred_tolerances():
    model = build({"x": 2, "lag": 1.3}, {"x": "-0.7 * DELAY(x, lag)"}, stop=5, dt=0.5, method="auto")
    exact = sum(1.4 * (-0.7) ** n * (5 - n * 1.3) ** n / factorial(n - 1) for n in (1, 2, 3))
    for rtol in (1e-8, 1e-11):
        slope = model.gradient("x", "lag", rtol=rtol, atol=rtol / 100)["lag"]
        assert slope == pytest.approx(exact, abs=300 * rtol * 2 / 1.3)


def test_the_position_of_a_maximum_has_a_slope():
    model = build({"gain": 8, "cost": 1}, {})
    model.converter("speed", sf.argmax(lambda v: model["gain"] * sf.log(v) - model["cost"] * v * v, 0.1, 9))
    assert_exact(model.gradient("speed"), {"gain": 1 / 8, "cost": -1})


def test_arrays_curves_and_derived_constants(monkeypatch):
    monkeypatch.setattr(tangent_runs, "_BATCH_CELLS", 1)  # more directions than one batch holds
    model = sf.Model(start="2020-01-01", stop="2020-01-09", dt=1, time_unit="day")
    weights = model.converter("weights", np.arange(1.0, 12), dims=[model.dimension("site", list("abcdefghijk"))])
    double = model.converter("double", 2 * model.converter("half", 3))
    rain = model.converter("rain", sf.GraphicalFunction([0, 4, 8], [1, 2, 4])(sf.TIME))
    model.flow("growth", double * rain + (weights**2).sum(), target=model.stock("y", 0))
    slopes = model.gradient("y", [weights, "half", "double", "rain"], at="2020-01-05")
    assert slopes.differenced == {}
    assert slopes["weights"] == pytest.approx(8 * np.arange(1, 12)) and slopes["Weights[b]"] == pytest.approx(16)
    assert slopes["rain"] == pytest.approx([15, 9, 0]) and slopes["rain point 2"] == pytest.approx(9)
    assert (slopes["half"], slopes[double]) == pytest.approx((11, 5.5))
    with pytest.raises(sf.StockflowError, match='flow "growth" is not a constant'):
        model.gradient("y", "growth")


def test_a_threshold_under_a_fixed_step_gives_no_silent_zero():
    model = build({"x": 0, "y": 0, "k": 1, "limit": 2.01}, {"x": "k", "y": "IF x > limit THEN 1 ELSE 0"}, dt=1 / 32)
    slopes = model.gradient("y", ["k", "limit"])
    assert set(slopes.differenced) == {"k", "limit"}
    assert slopes == pytest.approx({"k": 2.01, "limit": -1}, rel=0.2)
    model.converter("both", "y + k / 10")
    with pytest.warns(sf.StockflowWarning, match='for "k" is 0.1, but .* Use method="auto"'):
        model.gradient("both", "k")


def test_every_parameter_that_moves_a_threshold_is_named_in_the_warning_and_the_result():
    values = {"x": 0, "y": 0, "k": 1, "limit": 2.01, "extra": 1}
    model = build(values, {"x": "k", "y": "(IF x > limit THEN 1 ELSE 0) + (k + limit + extra) / 40"}, dt=1 / 32)
    with pytest.warns(sf.StockflowWarning, match='"k" is 0.1, but .*"limit" is 0.1, but') as caught:
        slopes = model.gradient("y", ["k", "extra", "limit"])
    assert len(caught) == 1 and slopes.misleading == pytest.approx({"k": 2.11, "limit": -0.9}, rel=0.2)
    assert slopes.to_pandas()["exact"].tolist() == [False, True, False] and '"limit" is -0.9' in repr(slopes)


def test_a_point_of_a_curve_can_be_asked_for_by_its_name_in_the_result():
    model = build({"y": 0, "set point 1": 2}, {"y": "rain * set_point_1"}, dt=1)
    model.converter("rain", sf.GraphicalFunction([0, 4, 8], [1, 2, 3])(model["set point 1"] / 2))
    slopes = model.gradient("y", ["Rain_point_2", "set point 1", "rain point 1"])
    assert list(slopes.items()) == [("rain point 2", 2), ("set point 1", 6), ("rain point 1", 6)]
    assert slopes["rain"].tolist() == [6, 2, 0]
    for name, cause in {"rain point 0": "from 1 to 3", "rain point 4": "from 1 to 3", "y point 1": "not a gr"}.items():
        with pytest.raises(sf.StockflowError, match=cause):
            model.gradient("y", name)


@pytest.mark.parametrize("kind", ["normal", "lognormal", "student", "poisson", "negative binomial"])
def test_the_search_for_the_greatest_likelihood_has_exact_slopes(kind):
    model, first = build({"y": 0, "k": 4}, {"y": "k"}), int(kind == "lognormal")
    observed = {"y": (np.arange(5.0)[first:], [0, 7, 8, 9, 30][first:])}  # two of them are met exactly
    problem = Problem.of(model, ["k"], observed, kind, {})
    misfit, point = _deviance(problem, problem.start), problem.start[:1]
    rough = (misfit.at(point + 1e-4) - misfit.at(point - 1e-4)) / 2e-4
    assert misfit.jacobian(point)[:, 0] == pytest.approx(rough, rel=1e-5)


def test_other_obstacles_are_named():
    model = build({"y": 0, "a": 2, "b": 3, "order": 2}, {"y": "b + wrapped + SMTHN(1, 2, order, 0)"})
    model.converter("wrapped", sf.function(lambda a: a**2)(model["a"]))
    slopes = model.gradient("y", ["a", "b", "order"])
    assert set(slopes.differenced) == {"a", "order"} and "Python function" in slopes.differenced["a"]
    ends = [model.run({"order": order})["y"][-1] for order in (1, 3)]
    assert slopes == pytest.approx({"a": 16, "b": 4, "order": (ends[1] - ends[0]) / 2})
    slopes = model.gradient("y", "b", method="RK45")
    assert "SciPy" in slopes.differenced["b"] and slopes["b"] == pytest.approx(4, rel=1e-5)


def test_a_function_of_points_pickles_and_is_nan_once_a_run_has_stopped():
    model = build({"y": 1, "k": 1}, {"y": "k"})
    model.stop_when("y >= 5", "full")
    function = pickle.loads(pickle.dumps(Slopes(Trials(model, {}), ["k"], ["y"], [4, 12, END])))
    values, slopes = function(np.array([2.0]))
    assert function.is_exact
    np.testing.assert_array_equal([values[0], slopes[0, :, 0]], [[3, np.nan, 5], [1, np.nan, 2]])


def test_elasticities_and_standard_errors_rest_on_exact_slopes():
    model = build({"k": 30, "y": "EXP(k * TIME / 4)"}, {})
    assert model.sensitivity("y")["k"] == pytest.approx(30, rel=1e-13)
    times = np.arange(1.0, 5)
    fit = model.fit("k", {"y": (times, np.exp(5 * times + [1, -1, -1, 1]))}, log=True)
    error = np.sqrt(fit.sum_of_squares / 3 / ((times / 4) ** 2).sum())
    assert fit.standard_errors["k"] == pytest.approx(error, rel=1e-13)


def test_rounding_a_large_number_does_not_hide_its_slope():
    slopes = build({"y": 1e10, "r": 0.5}, {"y": "ROUND(r * y)"}, dt=1).gradient("y")
    assert set(slopes.differenced) == {"y", "r"}
    assert slopes == pytest.approx({"y": 1.5**4, "r": 4e10 * 1.5**3}, rel=1e-4)


def test_a_run_at_rest_on_a_corner_of_a_curve_has_the_mean_of_its_two_slopes():
    model = build({"y": 1, "supply": 1, "extra": 0}, {"y": "supply - loss + MAX(0, extra)"}, method="rk4", dt=1 / 16)
    model.converter("loss", sf.GraphicalFunction([1, 2], [1, 2])(model["y"]))
    slopes = model.gradient("y", ["supply", "extra"])
    assert slopes.differenced == {"supply": "the output has a kink at this value"}
    assert slopes == pytest.approx({"supply": (4 + 1 - exp(-4)) / 2, "extra": 1 - exp(-4)}, rel=1e-4)


def test_slopes_are_taken_at_the_given_numbers_and_not_at_those_that_the_first_row_shows():
    model = build({"y": 3}, {"y": "0"})
    model.event("doubling", sets={"y": model["y"] ** 2}, at=[0])
    assert model.gradient("y", "y") == {"y": 6}
    assert model.sensitivity("y").base == 9
