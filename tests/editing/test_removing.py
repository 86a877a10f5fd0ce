"""Removing leaves no reference behind."""

import pytest

import stockflow as sf
from stockflow.structure import internal
from stockflow.structure.charts import Chart


@pytest.fixture
def pond():
    model = sf.Model("Pond", stop=2)
    water = model.stock("water", 10)
    rate = model.converter("rate", 0.5)
    model.flow("loss", rate * water, source=water)
    model.flow("rain", 1, target=water)
    model.converter("spare", "PREVIOUS(spare, 0) + 1")
    model.chart("Both", "water", "Spare")
    model.chart("Spare", "spare")
    return model


def test_a_variable_leaves_results_and_charts(pond):
    pond.run()
    pond.remove("spare")
    assert pond.run().names == ["water", "rate", "loss", "rain"]
    assert internal.settings(pond).charts == [Chart("Both", ("water",))]
    with pytest.raises(sf.StockflowError, match="It has been removed"):
        pond.remove("spare")
    pond.converter("spare", 3)
    assert pond.run()["spare"][0] == 3


def test_a_flow_leaves_its_stocks(pond):
    del pond["loss"]
    assert pond.run()["water"].tolist() == [10, 11, 12]


def test_the_flows_of_a_stock_end_in_clouds(pond):
    pond.remove([pond["water"], "loss"])
    assert pond["rain"].target is None and pond.check() == []


@pytest.mark.parametrize(
    ("use", "user"),
    [
        (lambda m: m.converter("x", "2 * Spare"), 'converter "x"'),
        (lambda m: m.converter("x", m["spare"] + 1), 'converter "x"'),
        (lambda m: m.converter("x", 1, initial="spare"), 'converter "x"'),
        (lambda m: m.conveyor("x", transit_time="spare"), 'conveyor "x"'),
        (lambda m: m.module("m").converter("x", ".spare"), 'converter "m.x"'),
        (lambda m: m.module("m").input("x", m["spare"]), 'converter "m.x"'),
        (lambda m: m.macro("f", ["x"], "x * .spare"), 'macro "f"'),
        (lambda m: m.stop_when("spare > 1", "enough"), 'stop condition "enough"'),
    ],
)
def test_users_are_named_and_nothing_changes(pond, use, user):
    use(pond)
    with pytest.raises(sf.StockflowError, match=f"used by {user}"):
        pond.remove("rain", "spare")
    assert "spare" in pond and pond["rain"].target is pond["water"]


def test_the_advice_can_be_followed(pond):
    pond.stop_when("rate > 1", "fast")
    with pytest.raises(sf.StockflowError) as refusal:
        pond.remove("rate")
    advice = str(refusal.value).rpartition(": ")[2]
    assert advice == 'model.remove("rate", "loss", stop_when="fast")'
    exec(advice, {"model": pond})
    assert pond.run()["water"].tolist() == [10, 11, 12]


def test_a_variable_that_hides_a_builtin_is_still_in_use(pond):
    pond.converter("pi", 3)
    pond.converter("x", "PI")
    with pytest.raises(sf.StockflowError, match='used by converter "x"'):
        pond.remove("pi")


def test_a_conveyor_goes_with_its_exit_and_leaks(pond):
    belt = pond.conveyor("belt", 4, transit_time=2)
    pond.flow("off", source=belt)
    pond.leak("drip", 0.1, source=belt)
    with pytest.raises(sf.StockflowError, match='used by flow "off", flow "drip"'):
        pond.remove(belt)


def test_a_removed_variable_cannot_be_used_or_changed(pond):
    spare, water, rain = pond["spare"], pond["water"], pond["rain"]
    pond.remove(spare, rain)
    for use in (
        lambda: pond.converter("x", 2 * spare),
        lambda: pond.module("m").input("x", spare),
        lambda: pond.stop_when(spare > 1),
        lambda: setattr(spare, "equation", 1),
        lambda: setattr(water, "inflows", (rain,)),
        lambda: pond.rename(spare, "x"),
    ):
        with pytest.raises(sf.StockflowError, match="has been removed"):
            use()
    assert pond.check() == []


def test_a_module(pond):
    farm = pond.module("farm")
    farm.flow("draw", 1, source=pond["water"])
    farm.module("field").converter("area", 2)
    pond.converter("x", "farm.field.area")
    with pytest.raises(sf.StockflowError, match='used by converter "x"'):
        pond.remove("farm")
    pond.remove("farm.field", "x", farm)
    assert pond.modules == [] and pond.run()["water"].tolist() == [10, 6, 4]
    with pytest.raises(sf.StockflowError, match="has been removed"):
        farm.converter("late", 1)


@pytest.mark.parametrize("equation", ["SIZE(age)", "old", "age.old", None])
def test_a_dimension(pond, equation):
    age = pond.dimension("age", ["young", "old"])
    pond.converter("x", (2 * age).sum() if equation is None else equation)
    pond.converter("herd", 1, dims=age)
    with pytest.raises(sf.StockflowError, match='used by converter "x", converter "herd"'):
        pond.remove("age")
    pond.remove(age, "x", "herd")
    assert len(pond.dimension("age", 3)) == 3


def test_a_macro(pond):
    macro = pond.macro("twice", ["x"], "2 * x")
    pond.converter("y", macro(2))
    with pytest.raises(sf.StockflowError, match='used by converter "y"'):
        pond.remove("twice")
    with pytest.raises(sf.StockflowError, match='the parameters of macro "twice"'):
        macro.remove("x")
    pond.remove("twice", "y")
    pond.converter("y", pond.macro("twice", ["x"], "x + x + 1")(2))
    assert pond.run()["y"][0] == 5


def test_a_stella_files_view_and_timing(stella, tmp_path):
    with pytest.raises(sf.StockflowError, match="the stop of model"):
        stella.remove("end", "spare")
    stella.stop = 3
    stella.remove("end", "spare", "gauge")
    view = internal.contents(stella).view
    assert [symbol.name for symbol in view.symbols] == ["water level", "rain", "water level"]
    assert [(c.source, c.target) for c in view.connectors] == [(2, 1)]
    assert "spare" not in stella.diagram().to_svg()
    stella.save(tmp_path / "again.stmx")
    assert sf.load(tmp_path / "again.stmx").run()["water level"].tolist() == [1, 1.5, 2.25, 3.375]


def test_what_could_not_be_read_goes_with_its_variable(tmp_path):
    (tmp_path / "m.stmx").write_text(
        '<xmile><sim_specs><start>0</start><stop>1</stop></sim_specs><model><variables><aux name="x"><eqn>1</eqn></aux>'
        '<flow name="odd"><eqn>1</eqn><isee:purge/></flow></variables></model></xmile>'
    )
    model = sf.load(tmp_path / "m.stmx")
    model.rename("odd", "strange")
    with pytest.raises(sf.StockflowError, match='flow "strange": <isee:purge> is not supported'):
        model.run()
    model.remove("strange")
    assert model.run().names == ["x"]
