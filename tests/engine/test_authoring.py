import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.special

import stockflow as sf
from stockflow.structure import internal


def series(equation, *, stop=4, dt=1, **options):
    model = sf.Model(stop=stop, dt=dt)
    model.converter("x", equation)
    return model.run(**options)["x"].tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512), ("-2^2", -4), ("2^-1", 0.5), ("7 MOD 3 * 2", 1), ("-7 MOD 3", -1), ("INT(-2.5)", -3),
        ("ROUND(-2.5)", -3), ("1 OR 0 AND 0", 1), ("NOT 0 = 2", 0), ("1 AND 0.5", 1), ("3 // 0", 0),
        (".5 + {a comment}\n14.", 14.5), ("if 0 then 1 else if 1 then 2 else 3", 2), ("8 - 2 - 1", 5),
    ],
)  # fmt: skip
def test_stella_syntax(text, value):
    assert series(text)[0] == value


@pytest.mark.parametrize(
    "function",
    [
        np.exp, np.tanh, np.sign, np.ceil, np.trunc, np.square, np.cbrt, scipy.special.erf, abs,
        lambda x: x % 2, lambda x: x // 2, lambda x: 5 % (x - 9), lambda x: np.float64(2) ** x,
        lambda x: np.clip(x, -1, 1), lambda x: np.where((x > -1) & (x != 1.5), x, 7), lambda x: np.arctan2(x, 2),
    ],
)  # fmt: skip
def test_python_expressions_mean_what_numpy_means(function, backend):
    assert series(function(sf.TIME - 2.5), backend=backend) == pytest.approx(
        function(np.arange(5) - 2.5).tolist(), rel=1e-14
    )


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        (sf.step(3, 1.2), [0, 0, 3, 3, 3]),
        (sf.pulse(2, 1), [0, 2, 0, 0, 0]),
        ("PULSE(2, 3)", [0, 0, 0, 2, 2]),
        (sf.pulse(2, 0.5, 2), [0, 2, 0, 2, 0]),
        (sf.ramp(2, 1, 3), [0, 0, 2, 4, 4]),
        (sf.delay(sf.TIME + 1, 1.5), [1, 1, 1, 2, 3]),
        (sf.delay(sf.TIME, 1e15, 9), [9, 9, 9, 9, 9]),
        (sf.delay(8, 2, 0, order=1), [0, 4, 6, 7, 7.5]),
        (sf.smooth(8, 2, 0, order=2), [0, 0, 8, 8, 8]),
        (sf.initial(sf.TIME + 3), [3, 3, 3, 3, 3]),
        ("PREVIOUS(SELF, 1) * 2", [2, 4, 8, 16, 32]),
        (sf.trend(2**sf.TIME, 1, 1), [1, 1, 1, 1, 1]),
        (sf.history(sf.TIME + 5, 2), [0, 0, 7, 7, 7]),
        (sf.GraphicalFunction([1, 3], [10, 20])(sf.TIME), [10, 10, 15, 20, 20]),
        (sf.GraphicalFunction([1, 3], [10, 20], "extrapolate")(sf.TIME), [5, 10, 15, 20, 25]),
        (sf.time_series([1, 2.5, 4], [10, 20, 30], "discrete"), [10, 10, 10, 20, 30]),
        (pd.Series([0, None, 8], index=[0, 1, 4]), [0, 2, 4, 6, 8]),
    ],
)
def test_builtins_through_time(equation, expected, backend):
    assert series(equation, backend=backend) == expected


def test_a_forward_reference_makes_a_lag():
    model = sf.Model(stop=3)
    last = model.converter("last", sf.previous(model.ref("next"), 1))
    model.converter("next", last * 3)
    assert model.run()["next"].tolist() == [3, 9, 27, 81]


def test_a_shared_draw_is_one_draw():
    model, noise = sf.Model(stop=20), sf.normal()
    for name, equation in {"a": noise, "b": noise + 0, "c": sf.normal()}.items():
        model.converter(name, equation)
    results = model.run(seed=1)
    assert results["a"].tolist() == results["b"].tolist() != results["c"].tolist()


def test_a_template_is_used_twice():
    population = sf.Module("population")
    size = population.stock("size", 10)
    population.flow("births", size * population.input("birth rate", 1), target=size)
    population.converter("twice", "size * 2")
    model = sf.Model(stop=1)
    model.module("hares", population, birth_rate=model.converter("fast", 3))
    model.module("lynx", population)
    model.converter("total", "hares.twice + lynx.size")
    assert model.run()["total"].tolist() == [30, 100]
    assert model.run({"Lynx.Birth_Rate": 0})["total"].tolist() == [30, 90]


def test_a_python_function_applies_to_each_element(backend):
    model = sf.Model(stop=0)
    model.converter("x", sf.function(math.hypot)(model.dimension("d", [3, 4]), 4))
    assert model.run(backend=backend)["x"].tolist() == [[5, math.hypot(4, 4)]]


def test_a_python_function_fails_the_run_only_where_it_is_used(backend):
    root = sf.function(math.sqrt)(2 - sf.TIME)
    assert series(sf.where(sf.TIME <= 2, root, -1), backend=backend)[1:] == [1, 0, -1, -1]
    with pytest.raises(sf.StockflowError, match=r'converter "x": sqrt\(-1\) raised ValueError'):
        series(root > 1, backend=backend)


def test_overrides_last_one_run_and_reuse_the_code():
    model = sf.load("epidemic")
    usual = model.run()["infected"]
    code = list(internal.caches(model).compiled.compiled.values())
    assert model.run({"contact rate": 0, "infected": 8}, dt=7, stop=7)["infected"].tolist() == [8, 0]
    assert list(internal.caches(model).compiled.compiled.values()) == code
    assert model.run({"prevalence": 0})["susceptible"][-1] == 990
    assert model.run({"duration": ([0, 100], [5, 15])})["duration"][400] == 10
    assert model.run()["infected"].tolist() == usual.tolist()


def test_an_override_can_change_a_lag_or_an_order():
    model = sf.Model(stop=4)
    n = model.converter("n", 1)
    model.converter("late", sf.delay(sf.TIME, n, -1))
    model.converter("smoothed", "SMTHN(1, n, n, 0)")
    results = model.run({"n": 3})
    assert results["late"].tolist() == [-1, -1, -1, 0, 1]
    assert results["smoothed"].tolist() == [0, 0, 0, 1, 1]


def test_models_without_stocks_or_flows_run():
    model = sf.Model(stop=2)
    assert model.run().time.tolist() == [0, 1, 2]
    model.stock("idle", 4)
    assert model.run(method="BDF")["idle"].tolist() == [4, 4, 4]


def test_models_and_results_pickle():
    model = sf.load("age_chain")
    results = pickle.loads(pickle.dumps(model.run()))
    assert pickle.loads(pickle.dumps(model)).run()["total"].tolist() == results["total"].tolist()


def test_long_sums_and_shared_subtrees_compile():
    assert series(" + ".join(["TIME"] * 5000))[2] == 10_000
    x = sf.TIME
    for _ in range(2000):
        x = (x + x) / 2
    assert series(x)[3] == 3


def test_a_chain_of_twenty_thousand_converters_runs():
    model = sf.Model(stop=1)
    link = model.converter("c0", sf.TIME)
    for number in range(1, 20_001):
        link = model.converter(f"c{number}", link + 1)
    assert model.run()[link].tolist() == [20_000, 20_001]


@pytest.mark.parametrize(
    ("short_names", "expected"),
    [(False, ["a.b.x", "a.c.x", "d.b.x", "c.x"]), (True, ["b.x", "a.c.x", "d.b.x", "c.x"])],
)
def test_nested_modules_are_named_without_ambiguity(short_names, expected):
    model = sf.Model(stop=0, short_names=short_names)
    outer = model.module("a")
    for number, module in enumerate(
        [outer.module("b"), outer.module("c"), model.module("d").module("b"), model.module("c")]
    ):
        module.converter("x", number)
    results = model.run({expected[0]: 9})
    assert results.names == expected
    assert [results[name][0] for name in ("a.b.x", "a.c.x", "d.b.x", "c.x")] == [9, 1, 2, 3]
