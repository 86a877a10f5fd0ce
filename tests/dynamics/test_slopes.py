"""The Jacobians of `linearize`: exact for rates and for steps, and sensible at kinks."""

import math

import numpy as np
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


def one_stock(start, inflow, outflow=0, *, non_negative=False, **settings):
    model = sf.Model(stop=10, **{"dt": 0.25} | settings)
    x = model.stock("x", start, non_negative=non_negative)
    model.flow("gain", inflow, target=x)
    model.flow("loss", outflow, source=x)
    return model


def slope(model, **options):
    return model.linearize(backend="reference", **options).jacobian.loc["x", "x"]


@pytest.mark.parametrize("method", ["euler", "rk4", "LSODA", "auto"])
def test_a_slope_is_exact_beside_a_far_larger_rate(method):
    assert slope(one_stock(3, "1e15 + MIN(x^3, 100)"), method=method) == pytest.approx(27, rel=1e-14)


def test_under_auto_a_search_may_cross_a_switch_from_the_state_at_a_time():
    model = one_stock(1, "IF x < 5 THEN 1 ELSE 16 - 2 * x", "SMTH1(0.01 * x^2, 1)", method="auto")
    near = model.linearize(time=2, backend="reference")
    assert near.jacobian.iloc[1, 0] == pytest.approx(0.02 * model.run(stop=2, backend="reference")["x"][-1], 1e-9)
    assert model.equilibrium(guess={"x": 6}, backend="reference")["x"] == pytest.approx(math.sqrt(11600) - 100)


def test_the_map_over_a_period_is_that_of_the_solver():
    growth = sum((-0.7 * 0.25) ** power / math.factorial(power) for power in range(5))
    assert slope(one_stock(2, 1, "0.7 * x", method="rk4"), period=1) == pytest.approx(growth**4, rel=1e-14)


def test_the_map_of_a_step_includes_what_it_remembers():
    near = one_stock(0.5, "x * (1 - PREVIOUS(x, 0.2))", dt=1).linearize()
    np.testing.assert_allclose(near.jacobian, [[1.8, -0.5], [1, 0]], rtol=1e-14)


@pytest.mark.parametrize(
    ("start", "inflow", "outflow", "expected"),
    [
        (0, 0, "0.3 * x", -0.3),
        (0, "0.5 * x", 80, -4),  # the stock cannot meet the demand, so a step of 0.25 empties it
        (0, "IF x > 0 THEN 0.5 * x ELSE 0", 0, 0.5),
        (0, "x * SAFEDIV(2 * x, x + x^2)", 0, 2),
        (0, "x^2", 0, 0),
        (5, "MAX(0, 2 * (5 - x))", 0, -1),
        (5, "IF x > 5 THEN 3 * x ELSE 10 + x", 0, 2),
        (1e-6, "MAX(1e9 + x, 1e9 + 1e-6)", 0, 0.5),
    ],
)
def test_slopes_at_kinks(start, inflow, outflow, expected):
    assert slope(one_stock(start, inflow, outflow, non_negative=True)) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("outflow", ["SQRT(x)", "IF x > 0 THEN 80 ELSE 0"])
def test_an_empty_stock_that_is_held_down_by_an_infinite_slope_is_stable(outflow):
    assert one_stock(0, "0.5 * x", outflow).linearize(backend="reference").stability == "stable"


@pytest.mark.parametrize(("start", "outflow", "level"), [(0, "SQRT(x)", 4), (5, "SQRT(MAX(0, x - 5))", 9)])
def test_an_infinite_slope_is_not_taken_for_a_steady_state(start, outflow, level):
    steady = one_stock(start, 2, outflow).equilibrium(guess={"x": start}, backend="reference")
    assert steady["x"] == pytest.approx(level) and steady.eigenvalues == pytest.approx([-0.25])
