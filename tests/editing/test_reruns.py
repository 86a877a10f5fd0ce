"""Cells that are run twice, assignments that miss, and errors that travel between processes."""

import copy
import pickle
import warnings

import pytest

import stockflow as sf
from stockflow.data.units.notation import UnitError
from stockflow.errors import DuplicateNameError, EquationError, ModelError, UnknownNameError


@pytest.fixture
def model():
    model = sf.Model("Tank", stop=10)
    model.flow("rain", 1, target=model.stock("tank", 0))
    return model


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        (lambda m: m.converter("share", 0.2), 'model["share"].equation = ...'),
        (lambda m: m.flow("leak", 1, source="tank"), 'model.remove("leak")'),
        (lambda m: m.input("level", m["tank"]), 'model["level"] = ...'),
        (lambda m: m.graphical("curve", "tank", x=[0, 1], y=[0, 1]), ".equation = sf.GraphicalFunction(x, y)(input)"),
        (lambda m: m.dimension("age", 3), 'model.remove("age", ...)'),
        (lambda m: m.module("farm"), 'model.remove("farm")'),
        (lambda m: m.macro("twice", ["x"], "2 * x"), 'model.remove("twice")'),
    ],
)
def test_a_rerun_says_what_to_write(model, cell, advice):
    made = cell(model)
    with pytest.raises(sf.StockflowError, match="duplicate name") as error:
        cell(model)
    assert advice in str(error.value)
    model.remove(made.name)
    assert cell(model) is not made and model.check() == []


def test_a_stock_of_an_earlier_model(model):
    with pytest.raises(sf.StockflowError, match=r'earlier model. Write source=model\["tank"\]'):
        sf.Model().flow("leak", 1, source=model["tank"])
    with pytest.raises(sf.StockflowError, match="earlier model"):
        sf.Model().remove(model["tank"])


@pytest.mark.parametrize("test", [lambda m, level: m["tank"] > level, lambda m, level: f"tank >= {level}"])
def test_a_stop_condition_that_an_earlier_one_hides(model, test):
    model.stop_when(test(model, 2.5), "full")
    with pytest.warns(sf.StockflowWarning, match=r'model.remove\(stop_when="full"\)'):
        model.stop_when(test(model, 5.5), "full")
    model.remove(stop_when="full")
    model.stop_when(test(model, 5.5), "full")
    assert model.run().time[-1] == 6


def test_stop_conditions_may_share_a_reason(model):
    with warnings.catch_warnings(action="error"):
        for condition in ("tank > 5", "tank < -1", "rain > 9", "tank > 3", "tank +"):
            model.stop_when(condition, "out of range")


@pytest.mark.parametrize(
    ("attribute", "advice"),
    [
        ("stop_time", "model.stop?"),
        ("STOPTIME", "model.stop?"),
        ("t_end", "model.stop?"),
        ("strat", "model.start?"),
        ("DT", "model.dt?"),
        ("time_step", "model.dt?"),
        ("solver", "model.method?"),
        ("methd", "model.method?"),
        ("time_units", "model.time_unit?"),
        ("rain", 'model["rain"] = ...'),
        ("Tank", 'model["tank"] = ...'),
    ],
)
def test_an_assignment_that_would_miss_is_refused(model, attribute, advice):
    with pytest.raises(sf.StockflowError) as error:
        setattr(model, attribute, 50)
    assert advice in str(error.value) and not hasattr(model, attribute)


def test_a_module_has_no_settings(model):
    farm = model.module("farm")
    with pytest.raises(sf.StockflowError, match=r'module "farm" has no attribute "stop". Did you mean model.stop\?'):
        farm.stop = 5
    with pytest.warns(sf.StockflowWarning, match="model.rename"):
        farm.name = "field"


@pytest.mark.parametrize("attribute", ["author", "state", "status", "methods", "start_note", "seed", "rain"])
def test_a_note_is_kept_with_a_warning(model, attribute):
    with pytest.warns(sf.StockflowWarning, match="no effect on a run") as heard:
        setattr(model, attribute, "a note")
    assert heard[0].filename == __file__
    assert getattr(pickle.loads(pickle.dumps(model)), attribute) == "a note"


def test_private_names_parts_and_subclasses_pass(model):
    class Lake(sf.Model):
        def __init__(self):
            super().__init__("Lake")
            self.end = "north"

    with warnings.catch_warnings(action="error"):
        model._note, model.tank, model.farm, model.time_unit = 1, model["tank"], model.module("farm"), "day"
        lake = Lake()
        lake.end, lake.author = "south", "me"
    with pytest.raises(sf.StockflowError, match=r"model\.stop"):
        lake.stop_time = 5


def test_assigning_by_name_sets_the_equation(model):
    gauge = model.module("gauge").input("reading", model["tank"])
    model["Rain"], model["tank"], model["gauge.reading"] = "2 + 1", 5, 7
    assert (model.run()["tank"][-1], model.run()[gauge][-1]) == (35, 7)
    with pytest.raises(sf.StockflowError, match=r'model.converter\("snow", ...\)'):
        model["snow"] = 3
    with pytest.raises(sf.StockflowError, match=r'model\["rain"\].equation \*= '):
        model["rain"] *= 2
    model["rain"].equation *= 2
    assert model.run()["tank"][-1] == 65


@pytest.mark.parametrize(
    "error",
    [
        sf.StockflowError("plain"),
        sf.StockflowWarning("careful"),
        UnknownNameError('no "x"'),
        DuplicateNameError("taken", "Choose another."),
        EquationError("odd", (2, 3), "A hint.", "a ? b"),
        ModelError(sf.Finding(message, "x") for message in ("one", "two")),
        UnitError("no such unit"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_errors_pickle(error):
    for twin in (pickle.loads(pickle.dumps(error)), copy.deepcopy(error)):
        assert (type(twin), str(twin), twin.args, vars(twin)) == (type(error), str(error), error.args, vars(error))
