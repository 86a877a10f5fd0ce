"""A search finds the answer whatever the scale of its parameters, or else says what stopped it."""

import math

import numpy as np
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


def formula(equation, stop=1, **constants):
    model = sf.Model(stop=stop)
    for name, value in constants.items():
        model.converter(name, value)
    model.converter("y", equation)
    return model


def growing(size, rate, **specs):
    model = sf.Model(stop=20, **specs)
    model.flow("growth", model.converter("rate", rate) * (stock := model.stock("size", size)), target=stock)
    return model


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("start", [0, 1e-8, 1])
@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_a_fit_crosses_many_orders_of_magnitude(start, size, log):
    times = np.arange(0, 21, 2)
    fit = growing(start, 0.1).fit(["size", "rate"], {"size": (times, size * 1.05**times)}, log=log)
    assert fit.message == "the fit converged"
    assert fit.parameters == pytest.approx({"size": size, "rate": 0.05}, rel=1e-7, abs=0)


def test_a_small_answer_is_not_taken_for_its_bound():
    model = formula("EXP(-k * TIME * 1e9)", stop=20, k=1)
    fit = model.fit({"k": (0, None)}, model.run({"k": 2e-10}).to_pandas("y"))
    assert (fit.message, fit.parameters["k"]) == ("the fit converged", pytest.approx(2e-10, rel=1e-7, abs=0))


def test_errors_are_right_for_a_parameter_that_starts_far_from_its_scale():
    times = np.arange(1.0, 21)
    values = 3e-12 * times + np.random.default_rng(0).normal(0, 1e-12, 20)
    fit = formula("k * TIME", stop=20, k=1).fit("k", {"y": (times, values)})
    slope = times @ values / (times @ times)
    error = np.sqrt(((values - slope * times) ** 2).sum() / 19 / (times @ times))
    assert (fit.parameters["k"], fit.standard_errors["k"]) == pytest.approx((slope, error), rel=1e-6, abs=0)


def test_a_small_series_is_fitted_beside_a_large_noisy_one():
    model = formula("1e12 * a * TIME", stop=10, a=1, b=1, z="b * TIME")
    times = np.arange(11.0)
    large = 2e12 * times + np.random.default_rng(0).normal(0, 1e11, 11)
    fit = model.fit(["a", "b"], {"y": (times, large), "z": (times, 7 * times)})
    assert fit.converged
    assert fit.parameters == pytest.approx({"a": times @ large / (times @ times) / 1e12, "b": 7}, rel=1e-6)


def test_a_fit_that_cannot_move_says_so():
    with pytest.warns(sf.StockflowWarning, match="never left its start"):
        assert not formula("TIME", idle=1).fit("idle", {"y": {0: 1, 1: 3}}).converged


def test_a_fit_that_starts_at_its_answer_has_converged():
    assert formula("k * TIME", k=3).fit("k", {"y": {0: 0, 1: 3}}).message == "the fit converged"


def test_a_capacity_that_the_data_never_feel_is_undetermined():
    model = formula("TIME / (1 + TIME / capacity)", stop=10, capacity=5)
    with pytest.warns(sf.StockflowWarning, match="do not determine|no parameter affects"):
        fit = model.fit({"capacity": (0, None)}, {"y": {2: 2.1, 5: 5.2, 10: 10.3}})
    assert fit.standard_errors["capacity"] == math.inf


def test_a_fit_held_back_by_a_stop_condition_names_it():
    model, times = growing(100, -0.05), np.arange(21.0)
    model.stop_when("size < 20", "death")
    with pytest.warns(sf.StockflowWarning, match='did not converge: it is held back by the stop condition "death"'):
        assert not model.fit(["rate", "size"], {"size": (times, 150 * np.exp(-0.2 * times))}).converged


def test_a_fit_finds_an_answer_beyond_runs_that_stop():
    model, times = growing(21, -0.3), np.arange(21.0)
    model.stop_when("size < 20", "death")
    fit = model.fit(["rate", "size"], {"size": (times, 400 * 0.861**times)})
    assert fit.converged and fit.parameters == pytest.approx({"rate": -0.139, "size": 400})
    assert model.run().stop_reason == "death"


def test_searches_say_when_their_run_stops_early():
    model = growing(100, -0.05)
    model.stop_when("size < 20", "death")
    model.converter("age", sf.TIME)
    assert '"death" ends this run at time 8' in model.goal_seek("rate", {"age": 8}).message
    with pytest.warns(sf.StockflowWarning, match='held back by the stop condition "death"'):
        best = model.optimize({"rate": (-1, 0)}, minimize="size", time=10, search="local")
    assert best.parameters["rate"] == pytest.approx(0.2 ** (1 / 9) - 1, rel=1e-4)
    assert '"death" ended' in repr(model.sobol("size", {"rate": (-0.2, 0)}, samples=64))
    with pytest.warns(sf.StockflowWarning, match='"death" ended 1 of 3 runs early'):
        model.sensitivity("size", ["rate"], change=0.9)


def test_a_target_of_zero_is_met_only_near_zero():
    model = sf.Model(stop=100)
    pests = model.stock("pests", 100)
    model.flow("births", 0.3 * pests, target=pests)
    model.flow("culling", model.converter("cull", 0.01, bounds=(0, 1)) * pests, source=pests)
    model.converter("gain", pests - 100)
    solution = model.goal_seek("cull", {"gain": 0})
    assert solution.converged and solution.parameters["cull"] == pytest.approx(0.3, rel=1e-9)


@pytest.mark.parametrize(
    ("equation", "start", "root"),
    [
        ("a - 1e12", 0, 1e12),
        ("a - 1e12", 1e-8, 1e12),
        ("LN(a * 1e12)", 1, 1e-12),
        ("EXP(a) - 2", 40, math.log(2)),
        ("1e-15 * (a - 7)", 1, 7),
        ("1e-15 * (a - 7)", 0, 7),
        ("(a - 3) ^ 2", 50, 3),
        ("a ^ 3 + a", 5, 0),
    ],
)
def test_roots_of_any_size(equation, start, root):
    solution = formula(equation, a=start).goal_seek("a", {"y": 0})
    assert solution.converged
    assert solution.parameters["a"] == pytest.approx(root, rel=1e-6, abs=0 if root else 1e-12)


@pytest.mark.parametrize(
    "equation", ["EXP(a) + EXP(-a)", "IF a > 3 THEN 1 ELSE -1", "1e-12 * (1 + a * a) / (1 + a ^ 2)"]
)
def test_a_zero_that_is_never_reached_is_not_met(equation):
    with pytest.warns(sf.StockflowWarning, match="did not converge"):
        assert not formula(equation, a=30).goal_seek("a", {"y": 0}).converged


@pytest.mark.parametrize("start", [0, 1e-14, 1e-8])
@pytest.mark.parametrize(
    ("payoff", "bounds", "peak"),
    [("100 + a * (1 - a)", (0, 1), 0.5), ("a * (1 - a / 2e12)", None, 1e12), ("a ^ 2 - a ^ 4 / 2", (0, 2), 1)],
)
def test_a_local_optimum_is_an_optimum(start, payoff, bounds, peak):
    best = formula(payoff, a=start).optimize({"a": bounds}, maximize="y", search="local")
    assert best.converged and best.parameters["a"] == pytest.approx(peak, rel=1e-4)


def test_an_optimum_at_zero_is_reached():
    best = formula("a * a + a * b + b * b", a=3, b=-7).optimize(["a", "b"], minimize="y", search="local")
    assert best.converged and best.parameters == pytest.approx({"a": 0, "b": 0}, abs=1e-8)


@pytest.mark.parametrize("form", ["1e-15 * ({})", "1e7 + {}"])
def test_a_global_search_minds_neither_the_unit_nor_the_origin_of_its_payoff(form):
    bumps = "COS(20 * (a - 3)) + COS(20 * (b - 7)) - 0.05 * ((a - 3) ^ 2 + (b - 7) ^ 2)"
    best = formula(form.format(bumps), a=1, b=1).optimize({"a": (0, 10), "b": (0, 10)}, maximize="y")
    assert best.converged and best.parameters == pytest.approx({"a": 3, "b": 7}, abs=1e-3)


@pytest.mark.parametrize("payoff", ["a", "LN(a)", "EXP(a)"])
def test_a_payoff_without_a_maximum_has_not_converged(payoff):
    with pytest.warns(sf.StockflowWarning, match="improves without limit"):
        assert not formula(payoff, a=1).optimize("a", maximize="y", search="local").converged
