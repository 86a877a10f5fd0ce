"""Equations print as equations, and what cannot be an equation says what to write."""

import copy
import math

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import stockflow as sf


@pytest.fixture
def model():
    model = sf.Model(stop=1)
    age = model.dimension("age", range(0, 15, 5))
    model.converter("growth rate", 1)
    model.stock("x", 2, dims=age)
    model.converter("m", 1, dims=[age, age])
    model.module("lake").converter("depth", 3)
    return model


@pytest.mark.parametrize(
    ("write", "text"),
    [
        (lambda m: 2 * sf.exp(m["growth rate"]), "2 * EXP(growth_rate)"),
        (lambda m: 0.25, "0.25"),
        (lambda m: "a +* {unfinished}", "a +* {unfinished}"),
        (lambda m: m.ref("not yet") / m["lake.depth"] + sf.TIME, "not_yet / lake.depth + TIME"),
        (lambda m: m["x"][5] + m["x"][5:10].sum(), "x[5] + SUM(x[5:10])"),
        (lambda m: m["x"][m["growth rate"] * 5], "x[growth_rate * 5]"),
        (lambda m: 2 * (m["m"].T @ (m["x"] + 1)), "2 * (m.T @ (x + 1))"),
        (lambda m: m["m"][0, :].cumsum().roll(age=1), 'm[0, :].cumsum("age").roll({"age": 1})'),
        (lambda m: (m["m"] * m["x"][:, None]).sum(axis=0), '(m * x[:, None]).sum("age 1")'),
        (lambda m: m["m"] * np.eye(3), "m * [[1, 0, 0], [0, 1, 0], [0, 0, 1]]"),
    ],
)
def test_an_equation_prints_as_an_equation(model, write, text):
    equation = model.converter("y", write(model)).equation
    assert str(equation) == repr(equation) == f"{equation}" == text


def test_an_equation_that_is_one_variable_prints_as_its_name(model):
    assert str(model.converter("y", model["growth rate"]).equation) == "growth_rate"
    assert repr(model["growth rate"]) == '<converter "growth rate">'


def test_shared_and_long_equations_stay_in_proportion(model):
    doubled = total = model["growth rate"]
    for _ in range(200):
        doubled = doubled + doubled
    for _ in range(5000):
        total = total + 1
    assert len(repr(doubled)) < 10_000
    assert str(total) == "growth_rate" + " + 1" * 5000


def assign(x):
    x[0] = 1


@pytest.mark.parametrize(
    ("habit", "advice"),
    [
        (lambda x: x ^ 2, r"x \*\* 2"),
        (lambda x: 2 ^ x, r"x \*\* 2"),
        (lambda x: np.float64(2) ^ x, r"x \*\* 2"),
        (lambda x: x >> 1, "shift"),
        (np.random.poisson, "sf.poisson"),
        (lambda x: np.random.binomial(x, 0.5), "sf.binomial"),
        (lambda x: np.random.default_rng(0).normal(0, x), "sf.normal"),
        (lambda x: np.random.default_rng(0).poisson(2 * x), "sf.poisson"),
        (lambda x: np.asarray(x, dtype=float), "sf.function"),
        (scipy.stats.norm.pdf, "sf.function"),
        (math.exp, "sf.exp"),
        (int, "sf.floor"),
        (range, "converter with dims="),
        (lambda x: [1, 2, 3][x], "converter with dims="),
        (len, r"len\(dimension\)"),
        (sum, r"x.sum\(\)"),
        (lambda x: divmod(x, 2), "a // b"),
        (lambda x: f"{x:.2f}", "results"),
        (assign, "dict by element"),
        (lambda x: x.shape, "x.dims"),
        (lambda x: x.iloc[0], "x.sel"),
        (np.median, "PERCENTILE"),
        (np.sort, "sf.function"),
        (np.add.accumulate, "cumsum"),
    ],
)
@pytest.mark.parametrize("name", ["x", "growth rate"])
def test_other_habits_are_explained(model, name, habit, advice):
    with pytest.raises(sf.StockflowError, match=advice):
        habit(model[name])


def test_libraries_can_still_hold_and_probe_an_expression(model):
    rate = model["growth rate"]
    assert not hasattr(rate, "shape") and not hasattr(rate, "anything")
    assert str(copy.copy(rate + 1)) == "growth_rate + 1"
    assert np.array([rate, rate + 1])[0] is rate
    model.converter("y", pd.Series({0: rate, 5: 2 * rate, 10: 3}).rename_axis("age").to_dict(), dims="age")
    assert model.run()["y"][0].tolist() == [1, 2, 3]
