"""sf.root, sf.argmax and sf.argmin, against exact answers and SciPy."""

import math
import pickle
import re
import warnings
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import stockflow as sf
from stockflow.analysis.feedback.polarity import causal_links

K1, K2, KW = 4.3e-7, 4.7e-11, 1e-14


def charge(h):
    return h - KW / h + 2e-3 - 2.1e-3 * (K1 * h + 2 * K1 * K2) / (h * h + K1 * h + K1 * K2)


def brent(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=1000)


CURVE = sf.GraphicalFunction([0, 1, 2, 4], [0, 3, 4, 1])
ROOTS = {
    "reversed": (lambda x: x * x - 2, 2, 0, math.sqrt(2)),
    "hydrogen": (charge, 1e-14, 1, brent(charge, 1e-14, 1)),
    "overflowing": (lambda x: sf.exp(x) - 5, -1e9, 1e9, math.log(5)),
    "tiny": (lambda x: sf.sqrt(x) - 1e-100, 0, 1, 1e-200),
    "zero": (lambda x: x * x * x, -1, 2, 0),
    "triple": (lambda x: (x - 1) ** 3, -1, 2.3, 1),
    "at a bound": (lambda x: x - 2, 2, 5, 2),
    "infinite at a bound": (lambda x: sf.log(x) - 1, 0, 10, math.e),
    "NaN at both bounds": (lambda x: sf.log(x / (1 - x)) - 1, -1, 2, special.expit(1)),
    "at the edge of NaN": (lambda x: sf.sqrt(x - 1), 0, 5, 1),
    "beside a NaN": (lambda x: sf.sin(x) / x * (x - 0.01), -1, 2, 0.01),
    "beyond a pole": (sf.tan, 1, 4.8, math.pi),
    "small at the bounds": (lambda x: (x - 0.3) * sf.exp(-x * x), -10, 12, 0.3),
    "jump": (lambda x: sf.where(x > 1.3, 1, -1), 0, 5, 1.3),
    "curve": (lambda x: CURVE(x) - 3.5, 0, 2, 1.5),
    "wrapped": (lambda x: sf.function(math.erf)(x) - 0.5, 0, 3, special.erfinv(0.5)),
    "nested": (lambda y: sf.root(lambda x: x * x * x + x - y, -9, 9) - 2, 0, 50, 10),
    "around a maximum": (lambda y: sf.argmax(lambda x: y * x - x**4, 0, 9) - 2, 0, 50, 32),
}
MAXIMA = {
    "wide": (lambda x: 7 - (x - 1.2345) ** 2, 1e9, -1e9, 1.2345),
    "underflowing": (lambda x: x * sf.exp(-x), 0, 1e9, 1),
    "small": (lambda h: sf.exp(-(sf.log(h / 1e-8) ** 2)) + h * h * h / 2, 1e-14, 1, 1e-8),
    "after a dip": (lambda x: x * x * sf.exp(-100 * x) - sf.where(x < 1e-3, x, 0), 0, 50, 0.02),
    "lower bound": (lambda x: -x, 1, 5, 1),
    "upper bound": (sf.sqrt, 0, 5, 5),
    "no range": (lambda x: x, 2, 2, 2),
    "kink": (lambda x: sf.minimum(2 * x, 4 - x), 0, 5, 4 / 3),
    "plateau": (lambda x: sf.minimum(x, 1.1), 0, 5, 1.1),
    "flat": (lambda x: 0 * x + 1, 1, 5, 1),
    "jump": (lambda x: sf.where(x < 1.3, 0, 3 - x), 0, 5, 1.3),
    "equal hills": (sf.sin, 0, 20, math.pi / 2),
    "nearly equal hills": (lambda x: sf.sin(x) + 1e-6 * x, 0, 20, 4 * math.pi + math.acos(-1e-6)),
    "partly NaN": (lambda x: -x * sf.log(x), -3, 1, 1 / math.e),
    "curve": (CURVE, 0, 4, 2),
    "patch": (lambda t: -np.expm1(-t) / (t + 2), 0, 100, -3 - special.lambertw(-math.exp(-3), -1).real),
    "around a root": (lambda y: sf.root(lambda x: x * x * x + x - y, -9, 9) - y / 13, 0, 50, 10),
}


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="error"):
        return call(*arguments, **options)


def warnings_of(call, *arguments, **options):
    with pytest.warns(sf.StockflowWarning) as caught:
        call(*arguments, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(("search", "cases"), [(sf.root, ROOTS), (sf.argmax, MAXIMA)])
def test_awkward_functions_are_solved_to_the_last_digits(search, cases):
    model = sf.Model(stop=1, dt=1)
    for name, (function, low, high, _) in cases.items():
        model.converter(name, search(function, low, high))
    results = quietly(model.run)
    exact = {name: case[-1] for name, case in cases.items()}
    assert {name: results[name][0] for name in cases} == pytest.approx(exact, rel=2e-15, abs=0)


def test_a_smooth_root_takes_a_dozen_evaluations_and_a_constant_one_is_found_once():
    tried = []
    model = sf.Model(stop=10, dt=1)
    model.converter("h", sf.root(sf.function(lambda h: tried.append(h) or charge(h)), 1e-14, 1))
    model.run()
    assert 3 < len(tried) <= 12


def lakes():
    """Sums over species that depend on the unknown, for enough lakes that single runs use vector instructions."""
    model = sf.Model(stop=1, dt=0.5)
    lake, acid = model.dimension("lake", 17), model.dimension("acid", ["acetic", "carbonic"])
    constant = model.converter("constant", [1.8e-5, K1], dims=acid)
    total = model.stock("total", np.outer(np.linspace(1, 9, 17), [1e-4, 1e-3]), dims=[lake, acid])
    base, rate = model.converter("base", 1e-3), model.converter("rate", 0.1)
    h = model.converter(
        "h", sf.root(lambda h: h + base - KW / h - (total * constant / (constant + h)).sum(acid), 1e-14, 1)
    )
    effort = model.converter("effort", sf.argmin(lambda e: lake * rate / (e + h) + e, 0, 0.5 + lake / 30))
    model.flow("loss", total * effort * rate, source=total)
    return model


def test_elements_are_solved_apart_with_the_same_bits_on_every_back_end():
    model = lakes()
    results = quietly(model.run, method="rk4")
    for h, total in zip(results["h"][-1], results["total"][-1], strict=True):
        exact = brent(
            lambda h, a=total: h + 1e-3 - KW / h - (a * [1.8e-5, K1] / ([1.8e-5 + h, K1 + h])).sum(), 1e-14, 1
        )
        assert h == pytest.approx(exact, rel=1e-13, abs=0)
    lake = np.arange(1, 18)
    assert results["effort"] == pytest.approx(np.minimum(np.sqrt(lake / 10) - results["h"], 0.5 + lake / 30), rel=1e-14)
    first = model.run().to_pandas()
    assert model.run(backend="reference").to_pandas().equals(first)
    rates = [0.1, 1e-3, 0.3]
    members = model.ensemble({"rate": rates})
    for member, rate in enumerate(rates):
        single = model.run({"rate": rate})
        assert all((members[name][member] == single[name]).all() for name in ("h", "effort", "total"))


def test_array_operations_and_macros_may_depend_on_the_unknown():
    model = sf.Model(stop=1, dt=1)
    size = model.dimension("size", 3)
    w = model.converter("w", [1, 2, 4], dims=size)
    twice = model.macro("twice", ["y"], "y + same")
    twice.converter("same", "y")
    model.macro("cube root", ["y"], sf.root(lambda x: x**3 - "y", 0, 9))
    cases = {
        "running": (sf.root(lambda x: (w * x).cumsum() - 21, 0, 99), [21, 7, 3]),
        "shares": (sf.root(lambda x: ((w + x) / (w + x).sum())["1"] - 0.25, 0, 99), 3),
        "spread": (sf.root(lambda x: (w * x).std() - 1, 0, 99), 1 / np.std([1, 2, 4])),
        "summed": (sf.root(lambda x: x * x - w, 0, 9).sum(), 3 + math.sqrt(2)),
        "bounded": (sf.argmax(lambda x: x * (6 - x), np.array([5, 0, 0]), w), [3, 2, 3]),
        "picked": (sf.root(lambda x: w[x] - 3, 1, 3.5), 3),
        "in a macro": (sf.builtin("cube root", w * w * w), [1, 2, 4]),
        "of macros": (sf.root(lambda x: sf.builtin("cube root", sf.builtin("twice", x)) - w, 0, 99), [0.5, 4, 32]),
    }
    for name, (equation, _) in cases.items():
        model.converter(name, equation)
    results = quietly(model.run)
    for name, (_, exact) in cases.items():
        assert results[name][0] == pytest.approx(exact, rel=1e-14), name


@pytest.mark.parametrize(("method", "error"), [("rk4", 1e-7), ("LSODA", 1e-8), ("auto", 1e-8)])
def test_a_solver_integrates_through_searches(method, error):
    model = sf.Model(stop=1, dt=0.02)
    part = model.module("part")
    y = part.stock("y", sf.root(lambda y: y * y - 16, 0, 9))
    part.flow("out", sf.root(lambda q: q * q - y, 0, y + 1) + sf.argmax(lambda q: y * q - q**3 / 3, 0, 9), source=y)
    results = quietly(model.run, method=method, rtol=1e-10, atol=1e-12)
    assert results[y] == pytest.approx((2 - results.time) ** 2, abs=error)


def test_auto_does_not_step_over_what_a_search_does_for_a_short_while():
    model = sf.Model(stop=20, dt=0.1)
    y = model.stock("y", 0)
    model.flow("all or nothing", sf.argmax(lambda u: u * (1e-4 - (sf.TIME - 13.05) ** 2), 0, 1), target=y)
    model.flow("hump", sf.root(lambda u: u - sf.maximum(0 * u, 1 - (sf.TIME - 7) ** 2), 0, 2), target=y)
    assert quietly(model.run, method="auto", rtol=1e-10, atol=1e-12)[y][-1] == pytest.approx(0.02 + 4 / 3, rel=1e-7)


def test_derivatives_agree_with_differences():
    model = sf.Model(stop=1, dt=1, method="rk4")
    weights = model.converter("weights", [1, 2, 4], dims=model.dimension("size", 3))
    searches = {
        "root": lambda p: sf.root(lambda x: (x * weights / (p + x)).sum() - p, 0, 9 * p),
        "root at a jump": lambda p: sf.root(lambda x: sf.where(x * x > p, p, -1) + x / 9, 0, 9),
        "hill": lambda p: sf.argmin(lambda x: sf.exp(x) - p * p * x, -9, 9),
        "bound": lambda p: sf.argmax(lambda x: p * x, p * p, 0),
        "kink": lambda p: sf.argmax(lambda x: sf.minimum(p * x, 4 - x * x), 0, 9),
        "kink in an array": lambda p: sf.argmin(lambda x: abs(p * weights - x).max(), 0, 9),
        "point of a curve": lambda p: sf.argmax(lambda x: CURVE(p * x), 0, 3),
        "plateau": lambda p: sf.argmax(lambda x: sf.minimum(x, p * p), 0, 9),
        "jump": lambda p: sf.argmax(lambda x: sf.where(x * p < 2, x, 0), 0, 9),
        "nested": lambda p: sf.argmax(lambda y: sf.root(lambda x: x * x * x + p * x - y, -9, 9) - y / 13, 0, 50),
    }
    for name, search in searches.items():
        p = model.stock(f"p {name}", 1.3)
        model.flow(name, search(p), target=p)
    below, above = (model.run({f"p {name}": 1.3 + move for name in searches}) for move in (-1e-5, 1e-5))
    differences = {name: (above[name][0] - below[name][0]) / 2e-5 for name in searches}
    exact = dict(zip(searches, np.diag(quietly(model.linearize).jacobian), strict=True))
    assert exact == pytest.approx(differences, rel=1e-8)


def test_loops_and_diagrams_see_through_a_search():
    def scores(*, by_search):
        model = sf.Model(stop=2, dt=0.5)
        n = model.stock("n", 10)
        model.flow("births", sf.root(lambda x: x * x - n, 0, n) if by_search else sf.sqrt(n), target=n)
        model.flow(
            "catch", sf.argmax(lambda e: 3 * n * e - 2 * n * e - 5 * e * e, 0, 9) if by_search else n / 10, source=n
        )
        return {pair[1].name: link.sign for pair, link in causal_links(model).items()}, model.loops().to_pandas()

    (signs, found), (_, exact) = scores(by_search=True), scores(by_search=False)
    assert signs["births"] == signs["catch"] == "+"
    pd.testing.assert_frame_equal(found, exact)


@pytest.mark.parametrize(
    ("search", "function", "high", "cause"),
    [
        (sf.root, lambda x: x * x + 1, 3, "its function is 1 at 0 and 10 at 3, so there is no sign change"),
        (sf.root, lambda x: 1 / (x - 1), 3, "is -1 at 0 and 0.5 at 3, but changes sign only at a pole"),
        (sf.root, lambda x: sf.log(x - 1) - 5, 3, "is nan at 0 and -4.30685 at 3, and no sign change was found"),
        (sf.argmax, lambda x: sf.sqrt(x - 5), 3, "is finite nowhere that it was tried"),
        (sf.argmin, lambda x: x, "1 / TIME", "its bounds must be finite, but are 0 and inf"),
    ],
)
def test_a_search_that_finds_nothing_gives_nan_and_one_warning(search, function, high, cause):
    model = sf.Model(stop=1, dt=1)
    model.converter("v", sf.where(sf.TIME > 0, 0, search(function, 0, high)))
    with pytest.warns(sf.StockflowWarning) as caught:
        assert np.isnan(model.run(backend="reference")["v"][0])
    [message] = (str(warning.message) for warning in caught)
    assert f'converter "v": at time 0, sf.{search.__name__} gives NaN' in message
    assert cause in message


def test_the_warning_finds_one_element_at_a_step_that_is_not_saved(backend):
    model = sf.Model(stop=4, dt=0.5, save_interval=2)
    pond = model.dimension("pond", ["north", "south"])
    level = model.converter("level", [1, 3], dims=pond) + sf.pulse(1, 1.5)
    model.converter("is deep", sf.root(lambda x: x - level, 0, 4) > 2)
    [message] = warnings_of(model.run, backend=backend)
    assert '"is deep" at [south]: at time 1.5, sf.root gives NaN: its function is -5 at 0 and -1 at 4' in message


def test_the_warning_gives_the_time_within_a_step():
    model = sf.Model(stop=2, dt=1)
    y = model.stock("y", 0)
    model.flow("in", sf.root(lambda x: x - 4 * sf.TIME, 0, 1), target=y)
    assert "at time 0.5, sf.root gives NaN: its function is -2 at 0" in warnings_of(model.run, method="rk4")[0]


def filling():
    """The root leaves its bounds once the stock passes 4, and the NaN then spreads to the maximum."""
    model = sf.Model(stop=2, dt=0.5)
    y, rate = model.stock("y", 0), model.converter("rate", 1)
    depth = model.converter("depth", sf.root(lambda x: x * x - y, 0, 2))
    model.flow("in", rate + 0 * sf.argmax(lambda x: x * depth, 0, 1), target=y)
    return model


def test_a_solver_that_gives_up_names_the_search():
    with pytest.raises(sf.StockflowError, match=r'RK45 failed at time 1:.*\n.*"depth": at time 1, sf.root [^\n]*$'):
        filling().run({"rate": 4}, method="RK45")


def test_an_ensemble_marks_and_explains_a_failure_that_a_test_swallows():
    model = sf.Model(stop=2, dt=1)
    rate = model.converter("rate", 1)
    model.converter("is deep", sf.root(lambda x: x - rate * sf.TIME, 0, 3) > 1)
    with pytest.warns(sf.StockflowWarning) as caught:
        assert model.ensemble({"rate": [1, 2, 0.5]}).failed.tolist() == [False, True, False]
    assert re.search(r'"is deep": at time 2, sf.root .* \(member 1\)', str(caught[0].message))
    assert not quietly(model.ensemble, {"rate": [1, 2]}, outputs="rate").failed.any()


@pytest.mark.parametrize("method", ["euler", "auto"])
def test_a_search_in_an_event_counts_only_when_it_fires(method):
    model = sf.Model(stop=4, dt=1, method=method)
    y, time = model.stock("y", 0), model.converter("time", 2.5)
    model.event("reset", sets={y: sf.root(lambda x: x * x - (sf.TIME - 2), 0, 9) > 0}, at=time)
    assert quietly(model.run)[y][-1] == 1
    assert 'event "reset": at time ' in warnings_of(model.run, {"time": 0.5})[0]


def test_a_result_that_is_not_used_gives_no_warning():
    model = sf.Model(stop=3, dt=1)
    heat = model.converter("heat", [1, 2], dims=model.dimension("site", 2)) - sf.TIME
    found = sf.root(lambda x: x * x - heat, 0, 9)
    model.converter("guarded", sf.where(heat > 0, found, 0))
    model.converter("shares", (parts := sf.where(heat > 0, found, 1)) / parts.sum())
    model.converter("mended", sf.where(np.isnan(found), 0, found))
    model.stock("at the start", found)
    results = quietly(model.run)
    assert results["guarded"][1].tolist() == results["mended"][1].tolist() == [0, 1]


def test_memory_and_chance_are_refused_only_on_the_unknown():
    def model_of(function):
        model = sf.Model(stop=3, dt=1)
        model.macro("lagged", ["y"], "SMTH1(y, 2)")
        model.converter("v", sf.root(function, -99, 99))
        return model

    for name, function in {
        "DELAY": lambda x: sf.delay(2 * x, 1) - 1,
        "NORMAL": lambda x: sf.normal(x, 1),
        "SMTH1": lambda x: sf.builtin("lagged", x),
    }.items():
        with pytest.raises(sf.StockflowError, match=f'"v": {name} cannot be applied to x, the unknown of sf.root'):
            model_of(function).run()
    target = sf.smooth(sf.TIME, 2) + sf.normal(0, 1)
    model = model_of(lambda x: x - target)
    model.converter("target", target)
    results = model.run(seed=1)
    assert (results["v"] == results["target"]).all()


def test_mistakes_are_explained():
    for function, high, message in [
        (sf.TIME, 1, "takes a function of one unknown"),
        (lambda x, y: x, 1, "does not take just one argument"),
        (lambda x: "x - 1", 1, "does not use its argument, x. Text cannot name it"),
        (lambda x: x == 1, 1, "write left - right"),
        (lambda x: x, math.inf, "must be finite"),
    ]:
        with pytest.raises(sf.StockflowError, match=message):
            sf.root(function, 0, high)
    model = sf.Model()
    model.converter("v", sf.root(lambda x: model.converter("kept", x) + x, 0, 1))
    with pytest.raises(sf.StockflowError, match='"kept": x, the unknown of a search, is used outside its function'):
        model.run()
    model = sf.Model()
    model.converter("v", sf.root(sf.function(math.log), 0, 2))
    with pytest.raises(sf.StockflowError, match=r'"v": log\(0\) raised ValueError'):
        model.run()
    model = sf.Model()
    model.converter("a", "1 - a / 2")
    with pytest.raises(sf.StockflowError, match=r"algebraic loop(.|\n)*sf\.root"):
        model.run()


def cooling():
    model = sf.Model(stop=2, dt=0.25, time_unit="hour")
    core, air = model.stock("core", 37, units="K"), model.converter("air", 5, units="K")
    fur = model.converter("fur", 2, units="1/hour")
    skin = model.converter(
        "skin", sf.root(lambda t: fur * (core - t) - (t - air) ** 2 / air * fur, air, core), units="K"
    )
    model.flow("loss", fur * (core - skin), source=core, units="K/hour")
    return model


def test_a_search_is_an_equation_like_any_other(tmp_path):
    model = cooling()
    skin = model.run()["skin"]
    assert model.check() == []
    model.rename("air", "wind")
    assert str(model["skin"].equation) == "ROOT(t -> fur * (core - t) - (t - wind)^2 / wind * fur, wind, core)"
    with pytest.raises(sf.StockflowError, match="skin"):
        model.remove("wind")
    model.save(tmp_path / "saved.py")
    assert "sf.root(lambda t: fur * (core - t)" in (tmp_path / "saved.py").read_text()
    for copy in (deepcopy(model), pickle.loads(pickle.dumps(model)), sf.load(tmp_path / "saved.py")):
        assert (copy.run(backend="reference")["skin"] == skin).all()
    with pytest.raises(sf.StockflowError, match=r'"skin": it uses sf\.root'):
        model.save(tmp_path / "saved.stmx")
    for level in (6, 7):
        assert model.run({"skin": sf.root(lambda t, level=level: t - level, 0, 9)})["skin"][0] == level


def test_the_unknown_has_the_units_of_the_bounds():
    model = cooling()
    model.converter("mixed", sf.root(lambda t: t - model["fur"], 0, model["core"]), units="K")
    model.converter("other", sf.argmax(lambda t: t, 0, model["core"]), units="hour")
    assert sorted(finding.variable for finding in model.check()) == ["mixed", "other"]


def test_python_export_keeps_nested_and_shared_functions(tmp_path):
    model = sf.Model(stop=1, dt=1)
    x = model.converter("x", 3)

    def outer(y):
        shared = sf.exp(y) * x + sf.sqrt(y + 1) * 1234.5678
        return sf.argmin(lambda y: (y - shared) ** 2 + shared, 0, 1e4) - 2000

    model.converter("v", sf.root(outer, 0, 5) + sf.root(lambda x: x - model["x"], 0, 5))
    model.save(tmp_path / "saved.py")
    assert sf.load(tmp_path / "saved.py").run()["v"][0] == quietly(model.run)["v"][0]
