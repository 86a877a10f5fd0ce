"""Each thing that Python can say and STELLA cannot say in the same way."""

import math

import numpy as np
import pytest
from export.round_trip import assert_same_numbers, saved_again

import stockflow as sf
from stockflow.structure import internal

pytestmark = pytest.mark.usefixtures("no_layout")


@pytest.fixture
def model():
    return sf.Model(stop=4, dt=0.5)


@pytest.fixture
def round_trip(model, suffix, tmp_path):
    def check(**options):
        copy = saved_again(model, tmp_path, suffix)
        assert_same_numbers(model, copy, backend="reference", **options)
        return copy

    return check


@pytest.mark.parametrize(
    "text",
    [
        "age * 10 + year", "x[age - 1]", "x[0] + x[2]", "SUM(x[1:2])", "SUM(x)", "x / SUM(x[*])", "MAX(x[*], 0)",
        "SIZE(age) + SIZE(x)", "RANK(x, 1)", "x[INT(TIME)]", "IF age = 0 THEN 1 ELSE SELF[age - 1, year]", "@1 + @2",
        "m[age, 1971]", "SUM(m[*, year] * x[*])", "SUM(m[age, *])", "n'", "x[year]", "far.y + far.curve(age)",
        "LOOKUP(far.curve, x)", "x *.* x + age", "x[sex.male] + male", "MAX(x, 3)",
    ],
)  # fmt: skip
def test_text_keeps_its_meaning_on_dimensions_not_numbered_from_1(model, round_trip, text):
    age, year = model.dimension("age", range(3)), model.dimension("year", range(1970, 1972))
    model.dimension("sex", ["female", "male"])
    model.converter("x", [5, 3, 8], dims=age)
    model.converter("m", [[1, 2], [3, 4], [5, 6]], dims=(age, year))
    model.converter("n", [[1, 2, 3], [4, 5, 6]], dims=(year, age))
    far = model.module("far")
    far.converter("y", "TIME + age", dims=age)
    far.graphical("curve", x=[0, 9], y=[1, 4])
    model.converter("result", text, dims=(age, year))
    round_trip()


def test_a_square_matrix(model, round_trip):
    site = model.dimension("site", range(3))
    moves = model.converter("moves", np.arange(9).reshape(3, 3), dims=(site, site))
    model.converter("doubled", 2 * moves + site, dims=(site, site))
    model.converter("back", "moves[@2, @1]", dims=(site, site))
    model.converter("arrivals", "SUM(moves[*, site])", dims=site)
    round_trip()


def test_elements_are_matched_by_name_across_dimensions(model, round_trip):
    every, some = model.dimension("every", ["a", "b, c", "d"]), model.dimension("some", ["d", "a"])
    x = model.converter("x", [1, 2, 3], dims=every)
    model.converter("picked", (x + 1).sel(every=some))
    model.converter("grid", x * some + [[1, 2], [3, 4], [5, 6]] * (x * some))
    model.converter(
        "each",
        {("b, c" if i == 1 else name, other): x * i for i, name in enumerate(every.elements) for other in "ad"},
        dims=(every, some),
    )
    round_trip()


@pytest.mark.parametrize(
    "function",
    [np.tanh, np.sinh, np.cosh, np.expm1, lambda x: np.log1p(abs(x)), lambda x: x % -0.3, lambda x: 7 % (x + 0.1),
     lambda x: np.arctan2(x, sf.TIME - 2)],
)  # fmt: skip
def test_functions_that_stella_lacks(model, round_trip, function):
    points = [-300, -2.5, -1e-4, -1e-12, 0, 3e-6, 0.7, 40]
    model.converter("y", function(model.converter("x", points, dims=model.dimension("point", len(points)))))
    round_trip(rtol=1e-10)


def test_an_unrolled_iteration_stays_small(model, round_trip, tmp_path, suffix):
    target = model.converter("target", [2, 3], dims=model.dimension("site", 2))
    x = target + sf.TIME
    for _ in range(100):
        x = (x + target / x) / 2
    model.converter("root", x)
    round_trip()
    assert (tmp_path / f"again.{suffix}").stat().st_size < 40_000


def test_a_very_long_sum(model, round_trip):
    model.converter("total", sum(sf.TIME * k for k in range(1500)))
    round_trip()


def test_a_shared_draw_stays_one_draw(model, suffix, tmp_path):
    draw, scaled = sf.normal(), 2 * sf.uniform()
    model.converter("a", draw)
    model.module("far").converter("b", draw + 0)
    model.converter("none", scaled - scaled)
    model.converter("two", sf.normal() - sf.normal())
    results = saved_again(model, tmp_path, suffix).run()
    assert results["a"].std() > 0
    assert list(results["a"]) == list(results["far.b"])
    assert not results["none"].any()
    assert results["two"].all()


def test_a_draw_with_its_own_seed_keeps_its_numbers(model, round_trip):
    site = model.dimension("site", 3)
    draw = sf.normal(seed=4)
    model.converter("a", draw + site)
    model.converter("b", draw * site)
    round_trip()


def test_lags_and_initial_values_may_form_loops(model, round_trip):
    level = model.stock("level", model.ref("filling") * 2)
    model.flow("filling", sf.previous(model.ref("seen"), 1) + 3, target=level)
    model.converter("seen", level / 2, initial=7)
    round_trip()


def test_outflows_keep_their_priority(model, round_trip):
    tank = model.stock("tank", 10, non_negative=True)
    first = model.flow("first", "4 + 0 * wanted", source=tank, non_negative=True)
    second = model.module("far").flow("second", 5, source=tank, non_negative=True, multiplier=0.5)
    model.converter("wanted", 1)
    tank.outflows = (second, first)
    round_trip()


def test_conveyors_queues_and_ovens(model, round_trip):
    kind = model.dimension("kind", ["a", "b"])
    line = model.queue("line", contents=[3])
    belt = model.conveyor("belt", transit_time=1.5, capacity=6, inflow_limit="9", contents=[1, 2, 3], discrete=True)
    oven = model.oven("oven", cook_time=1, capacity=4, fill_time=1, clean_time=0.5)
    model.flow("arriving", 4, target=line, non_negative=True)
    model.flow("loading", source=line, target=belt, non_negative=True)
    model.flow("turned away", source=line, overflow=True)
    model.flow("leaving", source=belt)
    model.leak("spoiling", 0.2, source=belt, zone=(0.25, 1))
    model.flow("filling", 3, target=oven, non_negative=True)
    model.flow("baked", source=oven)
    belts = model.conveyor("belts", 5, transit_time={"a": 1, "b": "2"}, exponential_leak=True, dims=kind)
    shape = model.module("far").converter("shape", [1, 3], dims=kind)
    model.flow("entering", 2, target=belts, non_negative=True, spread="distribution", distribution=shape)
    model.flow("exiting", source=belts)
    model.converter("front", "belt[1] + (TIME MOD 2) + SUM(belt)")
    round_trip()


def test_macros(model, round_trip):
    lagged = model.macro("lagged", {"input": None, "time scale": 2}, "level", doc="A first-order lag.")
    level = lagged.stock("level", "input")
    lagged.flow("change", (lagged["input"] - level) / lagged["time scale"], target=level)
    twice = model.macro("twice", ["x"], "x")
    twice.equation = np.tanh(twice["x"]) * 2
    model.converter("a", lagged(sf.TIME) + "LAGGED(TIME, 5)" + twice(sf.TIME))
    assert internal.settings(round_trip(rtol=1e-10)).macros["lagged"].doc == "A first-order lag."


def test_modules_that_share_a_name(model, round_trip):
    template = sf.Module("herd")
    size = template.input("size", 1)
    template.module("food").converter("need", size * sf.TIME)
    a, b = model.module("a", template, size=2), model.module("b", template, size=model.converter("many", 9))
    model.converter("total", a["food.need"] + b["food.need"])
    round_trip()


@pytest.mark.parametrize(
    "condition",
    [lambda x: x.sum() > 9, lambda x: x > 5, lambda x: x[0] >= 0, lambda x: sf.floor(x[1] / 4), lambda x: "x > 5",
     lambda x: "SUM(x[*]) > 9", lambda x: "x[0] > 2"],
)  # fmt: skip
def test_stop_conditions(model, round_trip, condition):
    age = model.dimension("age", range(3))
    model.stop_when(condition(model.converter("x", sf.TIME * (age + 1))), 'too "many" <&>')
    assert round_trip().run().stop_reason == 'too "many" <&>'


def test_names_and_words_survive(model, round_trip):
    names = ["time", "a.b", "=cmd()", '"); import os', '"quoted"', "back\\slash", "{x}", "self", "model", "x[1]", "é β"]
    words = "Two lines,\n\twith \"\"\" and ''' and \\ <b>&amp; " + "and so on " * 30 + "."
    model.doc, total = words, sf.TIME
    model.unit("people", aliases=["person"])
    for name in names:
        module = model.module(name + " module")
        total = total + module.converter(name, total * 2, units="people/day", doc=words, bounds=(0, math.inf))
        stock = model.stock(f"{name} held", 1)
        model.flow(name, total + sf.TIME, target=stock)
    copy = round_trip()
    assert (copy.doc, internal.settings(copy).units) == (words, internal.settings(model).units)
    for variable in model:
        twin = copy[variable.full_name]
        for field in ("name", "kind", "units", "doc", "bounds"):
            assert getattr(twin, field) == getattr(variable, field)


@pytest.mark.parametrize(
    "specs", [{"dt": 0.3}, {"dt": 1 / 3, "start": -1}, {"method": "rk2", "mean_flows": True}, {"save_interval": 1}]
)
def test_run_specifications(specs, suffix, tmp_path):
    model = sf.Model("A name", stop=5, time_unit="day", **specs)
    copy = saved_again(model, tmp_path, suffix)
    assert (copy.name, internal.settings(copy).specs, copy.time_unit, copy.mean_flows) == (
        "A name",
        internal.settings(model).specs,
        "day",
        model.mean_flows,
    )


def test_time_stamps_and_attributes(model, round_trip):
    kind, far = model.dimension("kind", range(2)), model.module("far")
    belt = model.conveyor("belt", transit_time=1, dims=kind)
    model.flow("entering", 1, target=belt, time_stamp=True, attribute=[3, 5])
    leaving = model.flow("leaving", source=belt, attribute=far.converter("grade", "TIME") + kind)
    model.leak("spilling", 0.5, source=belt, time_stamp=True)
    far.converter("taken", sf.builtin("CTMEAN", leaving) + sf.builtin("ATTRMEAN", leaving))
    far.converter("held", "ATTRCOUNT(.belt[1], 5) + SUM(AGECOUNT(.belt[*], 0.5))")
    assert round_trip().run()["far.taken"][-1].tolist() == [5, 6]


def test_marks_are_said_to_be_in_our_own_form(model, tmp_path):
    model.flow("entering", 1, time_stamp=True)
    with pytest.warns(sf.StockflowWarning, match='flow "entering" is in a form of our own'):
        model.save(tmp_path / "model.stmx")


def test_a_discrete_model_stays_discrete(suffix, tmp_path):
    assert saved_again(sf.Model(discrete=True), tmp_path, suffix).discrete


def test_an_element_named_self(model, round_trip):
    who = model.dimension("who", ["self", "other"])
    x = model.converter("x", {"self": "TIME", "other": 2}, dims=who)
    model.converter("y", x["self"] + x.sum())
    model.converter("z", "x[self] + who.self", dims=who)
    round_trip()


def test_recursive_macros(model, round_trip):
    power = model.macro("power", ["x", "n"], 0)
    x, n = power.parameters
    half = power(x, np.floor(n / 2))
    power.equation = sf.where(n == 0, 1, half * half * sf.where(n % 2, x, 1))
    model.macro("gcd", ["a", "b"], "IF b = 0 THEN a ELSE GCD(b, a MOD b)")
    model.converter("result", power(1.5, 2 * sf.TIME))
    model.converter("divisor", "GCD(12, 2 * TIME)")
    round_trip()


@pytest.mark.parametrize("elements", [3, range(1970, 1973), ["a", "b", "c"]])
def test_a_macro_that_takes_an_array(model, round_trip, elements):
    x = model.converter("x", [5, 3, 8], dims=(site := model.dimension("site", elements)))
    share = model.macro("share", ["all", "one"], "one / SUM(all)")
    model.module("far").converter("text", "SHARE(.x, .x) + SHARE(.x[*], 1)", dims=site)
    model.converter("expression", share(x, x) + share(2 * x, 1))
    model.converter("bare", "SHARE(x * 2, 7 MOD 4)", dims=site)
    fraction = model.macro("fraction", ["all"], "all / SUM(all)")
    model.converter("own element", fraction(x) + fraction(x + 1))
    model.converter("own element in text", "FRACTION(x) + FRACTION(x + 7 MOD 4)", dims=site)
    model.converter("one", "SHARE(x, 7 MOD 4)")
    model.converter("m", [[1, 2], [3, 4], [5, 6]], dims=(site, model.dimension("sex", 2)))
    model.converter("slice", "SHARE(m[site, *], 7 MOD 4) + SHARE(x[site], 1)", dims=site)
    round_trip()


def test_a_macro_with_a_run_of_its_own(model, round_trip):
    macro = model.macro("grown", ["span"], "size")
    macro.flow("gain", "size * TIME / 9", target=macro.stock("size", 1))
    macro.own_run(start=1, stop="span + 1", dt=0.25, method="rk2")
    model.converter("result", "GROWN(TIME)")
    round_trip()


def test_a_range_and_a_star_on_a_square_matrix_keep_their_axes(tmp_path):
    model = sf.Model(stop=0)
    patch = model.dimension("patch", range(3))
    model.converter("a", [[1, 2, 4], [8, 16, 32], [64, 128, 256]], dims=[patch, patch])
    model.converter("b", "SUM(a[0:1, *]) + a", dims=[patch, patch])
    model.save(tmp_path / "a.stmx")
    assert sf.load(tmp_path / "a.stmx").run()["b"].tolist() == model.run()["b"].tolist()
