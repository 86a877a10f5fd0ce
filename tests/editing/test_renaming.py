"""A renamed model runs, draws and saves as it did."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stockflow as sf
from stockflow.structure import internal
from stockflow.structure.charts import Chart

AWKWARD = ["v{}", "two words {}", "{} first", "a+b ({})", 'say "{}"', "größe {}", "dot.{}", "back\\slash {}", "{{{}}}"]


def text(variable):
    return variable.equation.source


def numbers(model, **options):
    with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        results = model.run(seed=1, backend="reference", **options)
    return {name: results[name] for name in results.names}, results.stop_reason


def assert_same(before, model, names=None):
    (old, reason), (new, new_reason) = before, numbers(model)
    assert new_reason == reason
    for name, values in old.items():
        assert_array_equal(new[(names or {}).get(name, name)], values, err_msg=name)


def reloaded(model, path):
    with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        model.save(path)
        return sf.load(path)


def rename_everything(model):
    """Gives the new full name for each old one."""
    old = {variable: variable.full_name for variable in model.variables}
    parts = [*old, *(module for module in internal.module_tree(model) if module is not model)]
    for number, part in enumerate(parts):
        model.rename(part, AWKWARD[number % (len(AWKWARD) if isinstance(part, sf.Variable) else 4)].format(number))
    return {name: variable.full_name for variable, name in old.items()}


@pytest.fixture
def flu():
    model = sf.Model("Flu", stop=5)
    infected = model.stock("infected", 10)
    model.converter("rate", 0.25)
    model.flow("recovery", "Infected*rate {of the infected}", source=infected)
    model.converter("double", 2 * infected)
    return model


def test_text_and_python_both_follow(flu):
    before, infected = numbers(flu), flu["infected"]
    flu.rename("infected", "sick")
    assert flu["sick"] is infected and "infected" not in flu
    assert text(flu["recovery"]) == "sick*rate {of the infected}"
    assert flu.run().names == ["sick", "rate", "recovery", "double"]
    assert_same(before, flu, {"infected": "sick"})


@pytest.mark.parametrize(
    ("new", "spelled"),
    [("very sick", "very_sick"), ("2 sick", '"2_sick"'), ("a-b", '"a-b"'), ("if", '"if"'), ("INFECTED", "INFECTED")],
)
def test_a_name_is_quoted_where_it_must_be(flu, new, spelled):
    before = numbers(flu)
    flu.rename(flu["infected"], new)
    assert text(flu["recovery"]) == f"{spelled}*rate {{of the infected}}"
    assert_same(before, flu, {"infected": new})


def test_quotes_that_parted_a_name_from_a_keyword(flu):
    flu.converter("x", 'IF"rate"THEN"rate"ELSE 0')
    flu.rename("rate", "r")
    assert text(flu["x"]) == "IF r THEN r ELSE 0"


def test_like_named_elements_builtins_and_modules_are_left():
    model = sf.Model(stop=1)
    model.converter("max", 2)
    model.converter("herd", [5, 7], dims=model.dimension("size", ["max", "min"]))
    inner = model.module("inner")
    inner.converter("max", 100)
    inner.converter("y", "max + .max")
    model.converter("x", "MAX(max, herd[max]) + herd[max + 0] + inner.max + size.max + SUM(herd[max:min])")
    before = numbers(model)
    model.rename("max", "top")
    assert text(model["x"]) == "MAX(top, herd[max]) + herd[top + 0] + inner.max + size.max + SUM(herd[max:min])"
    assert text(inner["y"]) == "max + .top"
    assert_same(before, model, {"max": "top"})


def test_refs_calls_inputs_and_every_field_follow(tmp_path):
    model = sf.Model(stop=6)
    model.converter("early", model.ref("k") + "k" + sf.builtin("curve", 1))
    model.converter("k", 2)
    model.graphical("curve", x=[0, 4], y=[0, 8])
    model.graphical("shaped", "k + curve(k)", x=[0, 10], y=[0, 1])
    model.converter("each", {"a": "k", "b": "2*k"}, dims=model.dimension("d", ["a", "b"]), initial="k")
    belt = model.conveyor("belt", "k", transit_time="k", capacity="50*k", inflow_limit="9*k")
    oven = model.oven("oven", cook_time="k", fill_time="k", capacity="9*k")
    model.flow("on", "k", target=belt, multiplier="k")
    model.flow("off", source=belt, target=oven)
    model.flow("out", source=oven)
    model.leak("loss", "k/20", source=belt)
    model.module("m").input("k", model["k"])
    model.macro("scaled", ["x"], "x * .k")
    model.converter("called", "scaled(3)")
    model.stop_when("TIME > 2*k", "late")
    model.chart("All", "K", "each[a]", "m.k")
    before = numbers(model)
    names = {"k": "c", "curve": "response curve", "each": "every"}
    for old, new in names.items():
        model.rename(old, new)
    assert_same(before, model, names)
    assert before[1] == "late"
    assert internal.settings(model).charts == [Chart("All", ("c", "every[a]", "m.k"))]
    for suffix in ("py", "stmx"):
        assert_same(before, reloaded(model, tmp_path / f"again.{suffix}"), names)


def test_a_shared_draw_stays_one_draw():
    model = sf.Model(stop=5)
    noise = sf.normal(model.ref("level"), "level / 10")
    model.converter("a", noise)
    model.converter("b", noise + 0)
    model.converter("level", 3)
    before = numbers(model)
    model.rename("level", "middle")
    assert_same(before, model, {"level": "middle"})
    assert_array_equal(before[0]["a"], before[0]["b"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("i", "Herd", 'there is already a converter "herd"'),
        ("i", "time", "would then read it where it reads the builtin TIME"),
        ("i", "old", 'would then read an element of dimension "age" where it reads it'),
        ("j", "young", 'would then read it where it reads an element of dimension "age"'),
        ("j", "age", 'where it reads dimension "age"'),
        ("j", "self", "where it reads SELF"),
        ("curve", "exp", "where it reads the builtin EXP"),
        ("curve", "twice", 'would then read macro "twice"'),
        ("j", "m.x", 'does not move it to module "m"'),
        ("m", "age", 'where it reads an element of dimension "age"'),
        ("j", " _", "needs a name"),
        ("j", 3, "must be text"),
        ("age", "stage", "only variables, modules and events"),
        ("herds", "x", 'Did you mean "herd"'),
    ],
)
def test_a_refused_name_changes_nothing(old, new, cause):
    model = sf.Model(stop=2)
    age = model.dimension("age", ["young", "old"])
    model.converter("herd", "10 * age + young", dims=age)
    model.converter("i", 1)
    model.converter("j", "herd[i] + TIME + PREVIOUS(SELF, 0) + curve(1) + age.old")
    model.graphical("curve", x=[0, 4], y=[0, 8])
    model.converter("k", sf.exp(model["i"]) + "PREVIOUS(SELF, 0)")
    model.macro("twice", ["x"], "2 * x")
    model.module("m").converter("old", 9)
    numbers(model)
    internal.caches(model).compiled = internal.caches(model).opening = None
    before = pickle.dumps(model), numbers(model)
    with pytest.raises(sf.StockflowError, match=cause):
        model.rename(old, new)
    assert [v.full_name for v in model] == [v.full_name for v in pickle.loads(before[0])]
    assert text(model["j"]) == text(pickle.loads(before[0])["j"])
    internal.note_edit(model)
    assert_same(before[1], model)


def test_renaming_mends_a_misspelled_name():
    model = sf.Model(stop=1)
    model.converter("infcted", 3)
    model.converter("x", "2 * infected")
    model.rename("infcted", "infected")
    assert model.run()["x"][0] == 6


@pytest.mark.parametrize("short_names", [False, True])
def test_modules(short_names, tmp_path):
    model = sf.Model(stop=1, short_names=short_names)
    lake = model.module("lake")
    lake.converter("lake", 1)
    lake.module("trout").converter("size", 2)
    lake.converter("fish", "Trout.size")
    model.converter("total", 'lake.lake + "lake".trout.size + .lake.fish + trout.size' + model.ref("lake.fish"))
    model.chart("Fish", "lake.trout.size")
    model.rename("lake", "big pond")
    lake.rename("trout", "pike")
    model.rename("big pond.pike.size", "big pond.pike.count")
    name = "pike.count" if short_names else "big pond.pike.count"
    assert text(lake["fish"]) == "pike.count"
    assert model["total"].equation.arguments[0].source == (
        "big_pond.lake + big_pond.pike.count + .big_pond.fish + pike.count"
    )
    assert internal.settings(model).charts == [Chart("Fish", (name,))]
    for each in (model, reloaded(model, tmp_path / "a.stmx"), reloaded(model, tmp_path / "a.py")):
        assert (each.run()["total"][0], each.run()[name][0]) == (9, 2)


def test_a_template_and_its_copies_are_apart():
    template = sf.Module("fish")
    template.converter("size", 2)
    template.converter("mass", "3 * size")
    model = sf.Model(stop=1)
    trout, perch = model.module("trout", template), model.module("perch", template)
    trout.rename("size", "length")
    template.rename("size", "girth")
    assert [text(each["mass"]) for each in (template, trout, perch)] == ["3 * girth", "3 * length", "3 * size"]


def test_a_macros_parameter():
    model = sf.Model(stop=1)
    macro = model.macro("twice", ["x"], "2 * x")
    model.converter("x", "twice(4)")
    macro.rename("x", "input")
    assert (macro.equation.source, model.run()["x"][0]) == ("2 * input", 8)


def test_earlier_results_and_simulations_keep_their_names(flu):
    results, simulation = flu.run(), flu.simulation()
    simulation.step(2)
    flu.rename("infected", "sick")
    flu.remove("double")
    assert simulation.run().names == results.names == ["infected", "rate", "recovery", "double"]
    assert_array_equal(simulation.results["infected"], 10 * 0.75 ** np.arange(6))


def test_the_old_name_says_what_became_of_it(flu):
    flu.rename("infected", "sick")
    with pytest.raises(sf.StockflowError, match='It has been renamed to "sick"'):
        flu.rename("infected", "sick")
    with pytest.raises(sf.StockflowError, match=r'Write model.rename\("sick", "ill"\)'):
        flu["sick"].name = "ill"


def test_a_stella_files_view_controls_and_timing(stella, tmp_path):
    before, picture = numbers(stella), stella.diagram().to_svg()
    names = {"end": "fin", "water level": "depth"}
    for old, new in names.items():
        stella.rename(old, new)
    assert_same(before, stella, names)
    assert stella.run({"fin": 2}).time[-1] == 2
    assert stella["fin"].bounds == (1, 9)
    assert internal.settings(stella).charts == [Chart("depth", ("depth",))]
    assert [symbol.name for symbol in internal.contents(stella).view.symbols] == [
        "depth",
        "rain",
        "fin",
        "gauge",
        "spare",
        "depth",
    ]
    assert [symbol.name for symbol in internal.contents(stella.modules[0]).view.symbols] == ["reading", ".depth"]
    assert_same(before, reloaded(stella, tmp_path / "again.stmx"), names)
    for old, new in names.items():
        stella.rename(new, old)
    assert stella.diagram().to_svg() == picture


@pytest.mark.parametrize("name", ["epidemic", "baffin_bay"])
def test_everything_in_a_bundled_model(name):
    model = sf.load(name)
    before = numbers(model)
    assert_same(before, model, rename_everything(model))


@pytest.mark.parametrize(
    "case",
    ["bptk_array_notation", "bptk_conveyor_options", "bptk_modules_external", "bptk_names_comments", "sde_depreciate"],
)
def test_everything_in_a_stella_model(case, shared, tmp_path):
    file = next(p for p in sorted((shared / "stella/cases" / case).iterdir()) if p.suffix in (".stmx", ".xmile"))
    with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        model = sf.load(file)
    before = numbers(model)
    names = rename_everything(model)
    assert_same(before, model, names)
    assert_same(before, reloaded(model, tmp_path / "again.stmx"), names)


def test_refs_inside_array_operations():
    model = sf.Model(stop=2)
    patch = model.dimension("patch", [10, 20, 40])
    x, moves = model.ref("x", dims=patch), model.ref("moves", dims=[patch, patch])
    uses = [moves @ x, moves.T, x.cumsum(), x.roll(patch=1), x[:, None] - x[None, :], sf.where(x > 1, moves[10, :], 0)]
    for number, use in enumerate(uses):
        model.converter(f"use {number}", use)
    model.converter("x", [1, 2, 4], dims=patch)
    model.converter("moves", np.arange(9).reshape(3, 3), dims=[patch, patch])
    before = numbers(model)
    names = rename_everything(model)
    assert_same(before, model, names)
    with pytest.raises(sf.StockflowError, match="used by"):
        model.remove(names["x"])


def test_a_seed_gives_the_same_draws(tmp_path):
    model = sf.Model(stop=5)
    model.converter("noise", "NORMAL(0, 1)")
    model.converter("each", {1: "RANDOM(0, 1)", 2: sf.uniform()}, dims=model.dimension("d", 2))
    model.macro("jitter", ["x"], "x + NORMAL(0, 1)")
    model.module("farm").converter("yield", "jitter(3)")
    before = numbers(model)
    names = rename_everything(model)
    assert_same(before, model, names)
    assert_same(before, reloaded(model, tmp_path / "again.stmx"), names)
    with pytest.warns(sf.StockflowWarning, match="a seed gives it other draws"):
        model.save(tmp_path / "again.py")
    model.converter("noise", "NORMAL(0, 1)")
    assert_same(before, model, names)
    assert not np.isin(numbers(model)[0]["noise"], before[0]["noise"]).any()


def test_earlier_runs_know_a_variable_whose_name_has_gone_to_another(flu):
    results, simulation, infected, rate = flu.run(), flu.simulation(), flu["infected"], flu["rate"]
    for old, new in [("infected", "x"), ("rate", "infected"), ("x", "rate")]:
        flu.rename(old, new)
    assert (results[infected][0], results[rate][0], flu.run()[infected][0]) == (10, 0.25, 10)
    simulation["rate"] = 0.5
    simulation.step()
    assert simulation["infected"] == simulation[infected] == 5
    flu.remove("double")
    with pytest.raises(sf.StockflowError, match="the model was edited"):
        simulation["double"] = 1
