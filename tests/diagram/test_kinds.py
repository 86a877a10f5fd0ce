"""Pages of modules, overviews, a focus, causal loops and the state of a run."""

from itertools import combinations

import pytest
from diagram.pictures import arrows, blemishes, course, items, roles, symbol

import stockflow as sf

MINUS = "\N{MINUS SIGN}"


@pytest.fixture
def lake():
    model = sf.Model("Lake", stop=10)
    weather, water, fish = model.module("weather"), model.module("water"), model.module("fish")
    rain = weather.converter("rain", model.converter("climate", 2) * 3)
    volume = water.stock("volume", 10)
    water.flow("filling", water.input("rainfall", rain), target=volume)
    fish.converter("room", volume / 2)
    fish.flow("drinking", 1, source=volume)
    return model


def names(diagram, *, ghost=False):
    kinds = ("stock", "flow", "converter", "module")
    return {item.name for kind in kinds for item in items(diagram, kind) if item.ghost == ghost}


def test_the_top_page_shows_modules_as_boxes(lake):
    diagram = lake.diagram(expand=False)
    assert names(diagram) == {"climate", "weather", "water", "fish"}
    assert set(arrows(diagram)) == {("climate", "weather"), ("weather", "water"), ("water", "fish"), ("fish", "water")}


def test_a_page_without_stocks_draws_those_of_its_modules_in_place(lake):
    diagram = lake.diagram(state=lake.run())
    assert names(diagram) == {"climate", "weather", "fish", "water.volume", "water.filling", "fish.drinking"}
    assert set(arrows(diagram)) == {("climate", "weather"), ("weather", "water.filling"), ("water.volume", "fish")}
    assert "value" in roles(symbol(diagram, "water.volume"))
    assert blemishes(diagram) == []


def test_a_page_with_a_stock_expands_modules_on_request(lake):
    lake.stock("silt", 0)
    lake.modules[0].module("hills").stock("snow", 0)
    assert [item.name for item in items(lake.diagram(), "stock")] == ["silt"]
    for wanted, stocks in (("Weather", {"weather.hills.snow"}), ([lake.modules[1]], {"water.volume"})):
        assert {item.name for item in items(lake.diagram(expand=wanted), "stock")} == {"silt", *stocks}
    assert "The boxes hold 1 more stock." in lake.diagram(expand="water").to_svg()
    assert len({item.name for item in items(lake.diagram(expand=True), "stock")}) == 3
    with pytest.raises(sf.StockflowError, match=r'cannot expand .*"water".* not inside .*"fish"'):
        lake.diagram(module="fish", expand="water")
    with pytest.raises(sf.StockflowError, match="only a whole stock-flow page"):
        lake.diagram("overview", expand="water")


def test_with_many_flows_in_place_the_links_run_between_the_boxes(lake, monkeypatch):
    monkeypatch.setattr("stockflow.diagram.extraction._MOST_FLOWS_LINKED", 1)
    diagram = lake.diagram()
    assert "water.volume" in names(diagram)
    assert set(arrows(diagram)) == set(arrows(lake.diagram(expand=False)))
    assert "drawn to their boxes" in diagram.to_svg()


def test_the_command_expands_modules(command, tmp_path):
    for option, is_shown in ((), True), (("--expand", "none"), False), (("--expand", "seals", "--fresh"), True):
        assert command("diagram", "weddell_seal", "--out", "seal.svg", *option)[0] == 0
        assert ('data-kind="stock"' in (tmp_path / "seal.svg").read_text()) == is_shown
        assert "biflow" not in (tmp_path / "seal.svg").read_text()


def test_a_page_shows_what_it_uses_from_outside_as_ghosts_and_inputs(lake):
    fish, water = lake.diagram(module="Fish"), lake.diagram(module=lake.modules[1])
    assert (names(fish), names(fish, ghost=True)) == ({"fish.room", "fish.drinking"}, {"water.volume"})
    assert names(water, ghost=True) == {"fish.drinking"}
    assert "input" in roles(symbol(water, "water.rainfall"))


def test_a_ghost_from_the_top_page_is_not_taken_for_its_namesake(lake):
    lake.modules[0].converter("climate", lake["climate"] + 1)
    assert names(lake.diagram(module="weather"), ghost=True) == {"climate"}


def test_an_overview_names_what_passes(lake):
    links = {ends: arrow.tip for ends, arrow in arrows(lake.diagram("overview")).items()}
    assert links == {
        ("Lake", "weather"): "climate",
        ("weather", "water"): "weather.rain",
        ("water", "fish"): "water.volume",
        ("fish", "water"): "fish.drinking",
    }


def test_thickly_linked_modules_get_a_chart_and_a_thinned_page():
    model, outputs = sf.Model(), []
    for n in range(6):
        outputs.append(model.module(f"m{n}").converter("x", sum(outputs)))
    chart, page = model.diagram("overview"), model.diagram()
    assert {(item.name, item.target) for item in items(chart, "junction")} == set(
        combinations([f"m{n}" for n in range(6)], 2)
    )
    assert blemishes(chart) == []
    assert set(arrows(page)) == {(f"m{n}", f"m{n + 1}") for n in range(5)}
    assert "left out" in items(page, "caption")[0].parts[0].text


def test_a_focus_reaches_through_inputs_to_its_depth(lake):
    assert names(lake.diagram(focus="weather.rain")) == {"climate", "weather.rain", "water.filling", "water.volume"}
    assert names(lake.diagram(focus="climate")) == {"climate", "weather.rain"}
    assert "water.filling" in names(lake.diagram(focus="climate", depth=2))


def test_polarity_and_loops():
    diagram = sf.load("predator_prey").diagram("causal")
    signs = {ends: arrow.part("polarity").text for ends, arrow in arrows(diagram).items()}
    assert {ends for ends, sign in signs.items() if sign != "+"} == {("predation", "hares"), ("lynx deaths", "lynx")}
    assert signs["predation", "hares"] == MINUS
    loops = {frozenset(item.tip.split(" \N{RIGHTWARDS ARROW} ")): item for item in items(diagram, "loop")}
    assert sorted(item.name[0] for item in loops.values()) == ["B", "B", "R", "R"]
    births = loops[frozenset({"hares", "hare births"})]
    assert births.name[0] == "R"
    there, back = (
        course(arrows(diagram)[ends], "connector") for ends in (("hares", "hare births"), ("hare births", "hares"))
    )
    assert abs(births.part("name").at - (sum(there) + sum(back)) / (len(there) + len(back))) < 15


def test_an_unfinished_model_draws_without_signs():
    model = sf.Model()
    level = model.stock("level")
    model.flow("gain", "level * unknown", target=level)
    model.converter("broken", "1 + * (")
    assert names(model.diagram()) == {"level", "gain", "broken"}
    causal = model.diagram("causal")
    assert arrows(causal)["level", "gain"].part("polarity").text == "?"
    assert [item.name for item in items(causal, "loop")] == ["U1"]


@pytest.fixture
def tank():
    model = sf.Model("Tank", stop=10)
    level = model.stock("level", [0, 0], dims=model.dimension("side", 2))
    model.flow("fast", 3, target=level)
    model.flow("slow", "1 - 2", source=level)
    return model


def test_stocks_fill_and_pipes_widen(tank):
    diagram = tank.diagram(state=tank.run(), time=5)
    stock, fast, slow = (symbol(diagram, name) for name in ("level", "fast", "slow"))
    assert stock.part("value").text == "40"
    assert stock.part("level").box.half.imag / stock.part("stock").box.half.imag == pytest.approx(0.5, abs=0.02)
    assert stock.part("now").box.center == pytest.approx(stock.part("plot").box.center)
    assert (fast.part("bore").width - 1) / (slow.part("bore").width - 1) == pytest.approx(3)
    assert slow.part("biflow").fill == fast.part("head").fill != slow.part("head").fill
    assert blemishes(diagram) == []


def test_a_simulation_shows_its_present(tank):
    simulation = tank.simulation()
    assert symbol(tank.diagram(state=simulation), "level").part("value").text == "0"
    simulation.step(3)
    assert symbol(tank.diagram(state=simulation), "level").part("value").text == "24"


def test_values_that_are_not_finite_leave_the_geometry_sound(tank):
    with pytest.warns(sf.StockflowWarning):
        results = tank.run({"fast": "1 / (TIME - 4)"})
    diagram = tank.diagram(state=results)
    assert symbol(diagram, "level").part("value").text == "inf"
    assert "nan" not in diagram.to_svg()


def test_the_run_must_be_of_this_model(tank):
    with pytest.raises(sf.StockflowError, match="of another model"):
        tank.diagram(state=sf.load("epidemic").run())
    with pytest.raises(sf.StockflowError, match="a simulation or its results"):
        tank.diagram(state={"level": 1})
    with pytest.raises(sf.StockflowError, match="give its run too"):
        tank.diagram(time=3)
