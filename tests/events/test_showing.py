"""Events in saved files, diagrams, plots and the inspector."""

from xml.etree import ElementTree

import pytest

import stockflow as sf
from stockflow.presentation import chart_lines
from stockflow.presentation.explain import explain

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


@pytest.fixture(autouse=True)
def _unarranged(monkeypatch):
    """The search for a tidy layout would take most of the time, and no test here looks at positions."""

    def in_a_row(graph, **_):
        for place, node in enumerate(graph.nodes):
            node.at = 200 * place + 0j
        return graph

    monkeypatch.setattr("stockflow.diagram.layout.arrange.arrange", in_a_row)


def spawning():
    model = sf.Model(stop=12, dt=0.25)
    buffer, eggs = model.stock("buffer", 0, non_negative=True), model.stock("eggs", 0)
    model.flow("storing", 7 - 0.1 * buffer, target=buffer)
    model.converter("clutch", 0.9 * buffer)
    model.converter("threshold", 20)
    model.event("spawning", sets={"buffer": 0, "eggs": "eggs + clutch"}, when="buffer > threshold", doc="All at once.")
    model.event("stocking", sets={eggs: eggs + sf.time_series([0, 7.5], [3, 5])}, at=[7.5, 0])
    model.event("predation", sets={eggs: 0.8 * eggs}, every=2, first=0.6, last=9)
    return model


def lakes():
    model = sf.Model(start="2020-01-01", stop="2020-04-15", time_unit="day")
    lake, age = model.dimension("lake", ["north", "south"]), model.dimension("age", range(2))
    fish = model.stock("fish", [[10, 20], [30, 40]], dims=[lake, age])
    model.flow("growth", 0.02 * fish, target=fish)
    fishery = sf.Module("fishery")
    own, catch = fishery.input("fish", dims=[lake, age]), fishery.stock("catch", 0)
    sets = {"fish[*, 1]": own / 2, catch: catch + own[:, 1].sum() / 2}
    fishery.event("harvest", sets=sets, every="1 month", first="2020-01-31")
    model.module("nets", fishery, fish=fish)
    model.event("stocking", sets={fish[:, 0]: {"south": 5, "north": sf.DAY_OF_YEAR}}, at=["2020-03-05", "2020-02-10"])
    model.event("thinning", sets={fish: fish / 3}, when=fish.sum(age) > 90)
    model.event("census", sets={fish["north", 0]: "SELF + 1"}, at=model.converter("visits", [70, 3], dims=lake))
    return model


@pytest.mark.parametrize("suffix", [".py", ".stmx"])
@pytest.mark.parametrize("build", [spawning, lakes])
def test_a_saved_model_gives_the_same_numbers(build, suffix, tmp_path):
    model = build()
    model.save(path := tmp_path / f"saved{suffix}")
    wanted, found = (each.run(backend="reference") for each in (model, sf.load(path)))
    assert set(wanted.events["event"]) == set(model.events)
    assert found.events.equals(wanted.events) if suffix == ".py" else found.events.empty
    for stock in (variable.full_name for variable in model.variables if variable.kind == "stock"):
        assert found[stock] == pytest.approx(wanted[stock], rel=1e-12, abs=1e-12)


def test_a_stella_file_that_cannot_match_says_by_how_much(tmp_path):
    model = sf.Model(stop=4)
    count = model.stock("count", 0)
    model.event("tick", sets={count: count + 1}, at=[1.2, 1.7])
    with pytest.warns(sf.StockflowWarning, match='event "tick". "count" then differs by up to 50%'):
        model.save(tmp_path / "saved.stmx")


def drawn(diagram):
    groups = [group.attrib for group in ElementTree.fromstring(diagram.to_svg()).iter() if "data-kind" in group.attrib]
    links = {(group["data-name"], group["data-target"]) for group in groups if group["data-kind"] == "connector"}
    return links, {(group["data-kind"], group.get("data-name")) for group in groups}


def test_a_diagram_ties_an_event_to_what_it_reads_and_sets():
    links, symbols = drawn(spawning().diagram(legend=True))
    assert {link for link in links if {"spawning", "predation"} & set(link)} == {
        *((cause, "spawning") for cause in ("buffer", "threshold", "clutch")),
        *(("spawning", "buffer"), ("spawning", "eggs"), ("predation", "eggs")),
    }
    assert {("event", "spawning"), ("legend", "event"), ("legend", "sets")} <= symbols
    assert ("nets.harvest", "fish") in drawn(lakes().diagram(focus="fish"))[0]


def test_a_plot_marks_each_event_above_the_curves(tmp_path):
    results = spawning().run(backend="reference")
    [axes] = results.plot(path=tmp_path / "run.svg").axes
    marks = {line.get_label(): list(line.get_xdata()) for line in axes.lines if line.get_linestyle() == "None"}
    assert marks == {name: list(own["time"]) for name, own in results.events.groupby("event")}
    assert results["eggs"].max() < 0.85 * axes.get_ylim()[1]
    assert [[mark["time"], mark["name"]] for mark in chart_lines.events(results)] == results.events.to_numpy().tolist()


def test_the_inspector_lists_the_events_of_a_stock():
    model = spawning()
    assert 'event "predation", every 2, first 0.6, last 9: eggs = 0.8 * eggs' in explain(model, None, "eggs").equation
    assert [use.name for use in explain(model, None, "threshold").uses] == ["buffer", "eggs"]
