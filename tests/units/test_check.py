import subprocess
import sys
import warnings

import pytest

import stockflow as sf
from stockflow.units import check_units


@pytest.fixture
def model():
    model = sf.Model("Pond", stop=2, time_unit="day")
    for name, units in {"mass": "kg", "length": "m", "far": "km", "lag": "day", "rate": "1/day", "share": "1"}.items():
        model.converter(name, 2, units=units)
    model.converter("pct", 5, units="%")
    model.converter("b", 0.75)
    return model


def messages(model):
    return [str(finding) for finding in check_units(model)]


def only(model):
    (message,) = messages(model)
    return message


@pytest.mark.parametrize("name", sf.bundled_models())
def test_bundled_models_check_clean_and_have_units_throughout(name):
    model = sf.load(name)
    assert [str(finding) for finding in model.check()] == []
    assert [variable.full_name for variable in model.variables if not variable.units] == []
    assert model.time_unit


@pytest.mark.parametrize(
    ("equation", "units"),
    [
        ("1 - mass", "kg"), ("MAX(0, mass)", "kg"), ("mass / 2", "kg"), ("IF mass > 5 THEN length ELSE 0", "m"),
        ("1 / lag", "1/day"), ("mass^0.75", "kg^0.75"), ("mass^b", "kg^0.75"), ("mass^(b - 1)", "kg^-0.25"),
        ("share^(TIME / lag)", "1"), ("SQRT(length * length)", "m"), ("ROOTN(length^3, 3)", "m"),
        ("mass * EXP(-rate * TIME)", "kg"), ("mass / DT", "kg/day"), ("PULSE(mass, lag)", "kg/day"),
        ("RAMP(mass * rate, 1)", "kg"), ("STEP(mass, 1)", "kg"), ("SMTH3(mass, lag, 0)", "kg"),
        ("DELAYN(mass, lag, 3, mass)", "kg"), ("TREND(mass, lag)", "1/day"), ("mass // lag", "kg/day"),
        ("NORMAL(mass, 1, 7)", "kg"), ("DERIVN(length, 2)", "m/day^2"), ("b * mass + length", "m"),
        ("far * 1000 + length", "m"), ("length + far * 1000", "m"), ("mass * (1 - pct / 100)", "kg"),
        ("PREVIOUS(SELF, 0) + mass", "kg"), ("2 * PI * length", "m"),
    ],
)  # fmt: skip
def test_units_of_equations(model, equation, units):
    result = model.converter("result", equation, units=units)
    assert messages(model) == []
    result.units = "hares"
    assert "hares" in only(model)


@pytest.mark.parametrize(
    "equation",
    ["3", "20 * EXP(-rate * TIME)", "(mass > 1) * 4", "b * mass", "mass^(TIME / lag)", "UNHEARD_OF(mass)", "PULSE(5)",
     "nowhere + 1", "1 +", "MIN()", "SQRT()", "0^-1", "(-1)^0.5"],
)  # fmt: skip
def test_bare_and_unknown_results_suit_any_units(model, equation):
    model.converter("result", equation, units="hares")
    assert messages(model) == []


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("mass + length", "on the right of +: expected kg, found m\n    mass + length\n         ^"),
        ("length + far", "expected m, found km, which differ by a factor of 1000"),
        ("length + far * 100", "factor of 1000"),
        ("length + far / 1000", "factor of 1000"),
        ("mass > length", "expected kg, found m"),
        ("IF share THEN mass ELSE length", "in IF THEN ELSE: expected kg, found m"),
        ("MIN(mass, 0, length)", "in MIN: expected kg, found m"),
        ("EXP(mass)", "argument 1 of EXP: expected dimensionless, found kg"),
        ("2^lag", "of an exponent: expected dimensionless, found day"),
        ("DELAY(mass, length)", "argument 2 of DELAY: expected day, found m"),
        ("UNHEARD_OF(mass - lag)", "expected kg, found day"),
    ],
)
def test_disagreements_within_an_equation(model, equation, words):
    model.converter("result", equation)
    assert words in only(model)


def test_findings_are_warnings_that_follow_errors_and_change_no_number(model):
    model.converter("total", model["length"] + model["far"], units="m")
    assert model.run()["total"][0] == 4
    model.converter("broken", "nowhere")
    assert [(f.severity, f.variable) for f in model.check()] == [("error", "broken"), ("warning", "total")]


def test_a_named_constant_converts(model):
    power, seconds = model.converter("power", 3, units="W"), model.converter("seconds", 86400, units="s/day")
    flow = model.flow("heating", power, target=model.stock("heat", 0, units="J"))
    assert "86400" in only(model)
    flow.equation = power * seconds
    assert messages(model) == []


def test_flows_against_stocks_and_the_time_unit(model):
    stock = model.stock("fish", 1, units="kg")
    flow = model.flow("growth", 1, target=stock, units="kg/year")
    assert 'into "fish" with time in day: expected kg/day, found kg/year' in only(model)
    model.time_unit = ""
    assert messages(model) == []
    model.flow("loss", 1, source=stock, units="m/year")
    assert "expected kg/year, found m/year" in only(model)
    flow.units = "kg"
    assert len(messages(model)) == 2


def test_the_word_time_stands_for_the_only_time_unit():
    model = sf.Model(time_unit="Time")
    model.converter("lag", 10, units="minutes")
    model.flow("cooling", "tea / lag", source=model.stock("tea", 80, units="deg"), units="deg/time")
    assert messages(model) == []


def test_missing_units_are_inferred(model):
    stock = model.stock("fish", 1, units="kg")
    model.flow("loss", "fish * 0.1", source=stock, target=model.stock("dead", 0))
    model.converter("sum", "later + length")
    model.converter("later", "dead * share")
    assert only(model).startswith('Pond: converter "sum": units on the right of +: expected kg, found m')


def test_a_multiplier_counts_towards_the_target(model):
    ends = {"source": model.stock("grass", 1, units="kg"), "target": model.stock("hares", 1, units="hares")}
    model.flow("grazing", 1, multiplier=(gain := model.converter("gain", 2, units="hares/kg")), **ends)
    assert messages(model) == []
    gain.units = "hares"
    assert 'into "hares"' in only(model)


def test_conveyors_and_leaks(model):
    belt = model.conveyor("belt", transit_time="lag", capacity="mass", inflow_limit="mass * rate", units="kg")
    model.flow("exit", "length", source=belt, units="kg/day")
    leak = model.leak("spill", "share", source=belt, units="kg/day")
    assert messages(model) == []
    belt.exponential_leak = True
    assert "leak fraction: expected 1/day" in only(model)
    leak.equation, belt.transit_time = "rate", "mass"
    assert "transit time: expected day, found kg" in only(model)


def test_module_inputs(model):
    model.module("inner").input("size", model["far"], units="m")
    assert '"inner.size": units of its source "far": expected m, found km' in only(model)


def test_macros_are_checked_for_each_call(model):
    macro = model.macro("total", ["first", "second"], "both")
    macro.converter("both", "first + second", units="first")
    model.macro("forever", ["x"], "forever(x) + again(x)")
    model.macro("again", ["x"], "forever(x * 2)")
    model.converter("good", "total(mass, mass) + forever(mass)", units="kg")
    model.macro("drain", ["amount", "duration"], "amount / duration")
    model.converter("by number", "drain(mass, 5)", units="kg/day")
    model.converter("bad", "total(mass, length)")
    model.converter("wrong", "total(length, 1)", units="kg")
    bad, wrong = messages(model)
    assert '"bad": in macro "total", "both": units on the right of +' in bad
    assert "expected kg, found m" in wrong


def test_arrays(model):
    age = model.dimension("age", ["young", "adult", "old"])
    herd = model.converter("herd", [1, 2, 3], dims=age, units="kg")
    model.converter("moved", herd.shift(age=1) * age + herd.sum(), units="kg")
    model.converter("text", "SUM(herd[*]) + herd[old] * age.adult", units="kg")
    model.converter("each", ["mass", "length", "length"], dims=age, units="kg")
    assert "adult" in only(model)


def test_graphical_and_python_functions(model):
    model.graphical("curve", "mass", x=[0, 1], y=[0, 1], units="m")
    model.converter("called", "curve(lag) + LOOKUP(curve, 1) + length")
    assert messages(model) == []
    model.converter("wrapped", sf.function(abs, units="kg")(model["length"]) + model["curve"])
    assert "expected kg, found m" in only(model)


def test_stop_conditions(model):
    model.stop_when("mass > length", "too heavy")
    assert only(model).startswith('Pond: stop condition "too heavy": units')


def test_long_deep_and_shared_equations(model):
    model.converter("sum", " + ".join(["mass"] * 5000 + ["length"]))
    model.converter("link 0", "link_1", units="m")
    for link in range(1, 5000):
        model.converter(f"link {link}", f"link_{link + 1}" if link < 4999 else "mass")
    doubled = squared = model["mass"]
    for _ in range(1100):
        doubled, squared = doubled + doubled, squared * squared
    model.converter("doubled", doubled, units="m")
    model.converter("squared", squared, units="m")
    assert [finding.variable for finding in check_units(model)] == ["sum", "link 0", "doubled", "squared"]


def test_a_model_without_units_does_not_import_pint():
    code = "import sys, stockflow as sf; m = sf.Model(time_unit='day'); m.converter('x', 'EXP(TIME)')\n"
    code += "print(m.check(), 'pint' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[] False"


def test_the_command_names_file_and_variable(command, tmp_path):
    lines = ["import stockflow as sf", "model = sf.Model()", "model.converter('a', 1, units='kg')"]
    (tmp_path / "pond.py").write_text("\n".join([*lines, "model.converter('b', 'a', units='m')"]))
    status, out, _ = command("check", "pond.py")
    assert status == 1
    assert 'warning: pond.py: converter "b": units of its equation: expected m, found kg' in out


def test_files_that_passed_stellas_strict_units_pass_ours(shared):
    corpus = (file for folder in ("cases", "wild") for file in (shared / "stella" / folder).rglob("*.stmx"))
    files = [file for file in corpus if b'strict_units="true"' in file.read_bytes()]
    assert files
    with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        assert [message for file in files for message in messages(sf.load(file))] == []
