import pytest
from diagram.pictures import arrows, blemishes, items, roles, symbol

import stockflow as sf
from stockflow.builtins.registry import BUILTINS
from stockflow.diagram.appearance import STEADY, is_constant


@pytest.fixture(scope="module")
def factory():
    model = sf.Model("Factory")
    belt, line = model.conveyor("belt", transit_time="pace"), model.queue("line")
    kiln = model.oven("kiln", cook_time=2)
    store = model.stock("store", "opening_stock")
    model.converter("opening stock", 5)
    model.converter("sizes", [1, 2], dims=model.dimension("size", 2))
    pace = model.graphical("pace", sf.TIME, x=[0, 1], y=[1, 2])
    model.flow("loading", "SMTH1(store, pace)", target=belt, non_negative=True)
    model.flow("arriving", source=belt, target=line)
    model.flow("firing", source=line, target=kiln)
    model.flow("storing", source=kiln, target=store)
    model.flow("trade", store - pace, source=store)
    return model.diagram(legend=True)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("store", {"stock"}),
        ("belt", {"stock", "conveyor"}),
        ("line", {"stock", "queue"}),
        ("kiln", {"stock", "oven"}),
        ("sizes", {"converter", "array"}),
        ("pace", {"converter", "graph"}),
        ("firing", {"pipe", "bore", "head", "valve", "handle"}),
        ("loading", {"pipe", "bore", "head", "valve", "handle", "cloud"}),
        ("trade", {"pipe", "bore", "head", "valve", "handle", "cloud", "biflow"}),
    ],
)
def test_marks(factory, name, expected):
    assert roles(symbol(factory, name)) == expected | {"label"}


def test_connectors_show_delays_and_initial_values(factory):
    found = arrows(factory)
    assert {ends for ends, arrow in found.items() if "delay" in roles(arrow)} == {("store", "loading")}
    assert {ends for ends, arrow in found.items() if arrow.part("connector").dashed} == {("opening stock", "store")}


def test_the_legend_explains_only_what_is_drawn(factory):
    entries = {item.name for item in items(factory, "legend")}
    assert {"conveyor", "queue", "oven", "graph", "array", "biflow", "delayed", "initial"} <= entries
    assert not entries & {"module", "input", "level", "R"}
    assert blemishes(factory) == []
    assert items(sf.load("epidemic").diagram(), "legend") == []


@pytest.mark.parametrize(
    ("equation", "two_way"),
    [
        ("level * share / 2", False),
        ("(1 - share) * level", False),
        ("level * (1 - EXP(-share))", False),
        ("level * (1 - share ^ DT)", False),
        ("level / DT - gap - share", True),
        ("level / DT - loss", False),
        ("share * gap", True),
        ("(1 - level / (level + 2)) * EXP(gap)", False),
        ("IF level > 3 THEN (level - 3) / 2 ELSE 0", False),
        ("IF level > 3 THEN 3 - level ELSE 0", True),
        ("curve", True),
        ("curve + 1", False),
        ("debt * share", True),
        ("(gap - level) / DT", True),
        ("MAX(0, gap - 1)", False),
        ("IF gap - 1 < 0 THEN 1 ELSE 2", False),
        ("(gap - level) / 2", True),
        ("-3 * level", True),
        ("level * (1 - level / 10)", True),
    ],
)
def test_a_python_flow_is_two_way_if_its_equation_can_turn_negative(equation, two_way):
    model = sf.Model()
    model.converter("share", 0.5)
    model.converter("gap", 10 - model.stock("level", 1))
    model.flow("loss", 1, source="level")
    model.graphical("curve", "TIME", x=[0, 1], y=[-1, 3])
    model.stock("debt", -5)
    model.flow("change", equation, target="level")
    assert ("biflow" in roles(symbol(model.diagram(), "change"))) == two_way


def test_a_name_is_no_evidence_that_a_flow_runs_one_way():
    model = sf.Model()
    model.flow("deaths", model.stock("pups", 2) - model.converter("survivors", 1), source="pups")
    assert "biflow" in roles(symbol(model.diagram(), "deaths"))


def test_a_converter_is_a_constant_only_if_all_its_parts_are_known_to_be_steady():
    model = sf.Model()
    changing = [sf.DAY_OF_YEAR, sf.MONTH, sf.lognormal(1, 0.3), "DAY_OF_YEAR", "EXPRND(2)", "unknown", "2 *"]
    equations = [*changing, 3, "2 * PI / DT", "MAX(1, LN(2))"]
    found = [is_constant(model.converter(f"c{number}", equation)) for number, equation in enumerate(equations)]
    assert found == [False] * len(changing) + [True] * 3
    assert BUILTINS.keys() >= STEADY


def test_an_equation_with_a_syntax_error_keeps_its_arrows_and_is_named():
    model = sf.Model()
    model.flow("treatment", "mites * efficacy *", source=model.stock("mites", 1))
    diagram = model.diagram()
    assert set(arrows(diagram)) == {("mites", "treatment")}
    assert 'syntax error in "treatment"' in items(diagram, "caption")[0].parts[0].text


def test_long_labels_wrap_evenly_and_keep_every_word():
    model, name = sf.Model(), "effect of winter crowding on the survival of pups"
    model.converter(name, 1)
    label = symbol(model.diagram(), name).part("label")
    assert label.text.split() == name.split()
    assert label.text.count("\n") >= 2
    assert label.box.half.real < 60


def test_the_subtraction_inside_a_shift_does_not_make_a_flow_two_way():
    model = sf.Model()
    herd = model.stock("herd", 1, dims=model.dimension("age", 3))
    model.flow("arriving", herd.shift(age=1), target=herd)
    assert "biflow" not in roles(symbol(model.diagram(), "arriving"))
