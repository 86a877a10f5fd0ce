"""An author's page keeps its colours, marks and graphs, and a sector of it can be drawn alone."""

import pytest
from diagram.pictures import arrows, blemishes, center, items, symbol

import stockflow as sf
from stockflow.diagram.scene import polylines
from stockflow.structure import internal

FILE = """<xmile><sim_specs><start>0</start><stop>4</stop><dt>1</dt></sim_specs><model><variables>
<stock name="deer"><eqn>16</eqn><outflow>deaths</outflow></stock>
<flow name="deaths"><eqn>deer * risk</eqn></flow>
<aux name="risk"><eqn>wolves / 10</eqn></aux>
<aux name="wolves"><eqn>5</eqn></aux>
</variables><views><style font_color="navy"><connector color="lime"/></style><view type="stock_flow">
<style><aux color="blue" font_size="10pt"/><connector color="#FF007F"/></style>
<stock name="deer" x="100" y="100" color="red" background="#FFAAFF" font_size="20pt" font_weight="bold"/>
<flow name="deaths" x="220" y="100"><pts><pt x="122.5" y="100"/><pt x="300" y="100"/></pts></flow>
<aux name="risk" x="220" y="220"/>
<aux name="wolves" x="900" y="220" color="url(x)"/>
<connector uid="1" angle="90" polarity="+" delay_mark="true"><from>risk</from><to>deaths</to></connector>
<connector uid="2" angle="180" color="teal" isee:thickness="2"><from>wolves</from><to>risk</to></connector>
<connector uid="3" angle="60" polarity="-"><from>deer</from><to>deaths</to></connector>
<isee:loop_indicator uid="4" text="B1" orientation="counter_clockwise" x="130" y="130" width="30" height="30"/>
<group name="Herd" x="0" y="0" width="400" height="300"/>
<stacked_container uid="5" x="450" y="0" visible_index="1">
<graph width="300" height="200" type="time_series" title="Hidden"><plot><entity name="risk"/></plot></graph>
<graph width="300" height="200" type="time_series" title="Herd size">
<plot color="#008F44"><entity name="deer"/><scale min="0" max="16"/></plot></graph>
</stacked_container>
</view></views></model></xmile>"""


@pytest.fixture
def load(tmp_path):
    def changed(*pairs):
        text = FILE
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "m.stmx").write_text(text)
        return sf.load(tmp_path / "m.stmx")

    return changed


def heights(diagram):
    """The plotted values, as shares of the axis."""
    (graph,) = items(diagram, "graph")
    axes = graph.part("axes").box
    line = polylines([part for part in graph.parts if part.role == "series"][-1].path)[0]
    return [(axes.high.imag - point.imag) / (2 * axes.half.imag) for point in line]


def caption(diagram):
    return " ".join(" ".join(item.parts[0].text.split()) for item in items(diagram, "caption"))


def test_styles_cascade_from_the_views_to_the_page_and_the_item(load):
    diagram = load().diagram(graphs=False)
    body, label = (symbol(diagram, "deer").part(role) for role in ("stock", "label"))
    assert (body.stroke, body.fill, label.colour, label.size, label.bold) == ("#ff0000", "#ffaaff", "#000080", 20, True)
    assert symbol(diagram, "wolves").part("converter").stroke == "#0000ff"
    assert symbol(diagram, "wolves").part("label").size == 10
    shafts = {source: arrow.part("connector") for (source, _), arrow in arrows(diagram).items()}
    assert (shafts["risk"].stroke, shafts["wolves"].stroke, shafts["wolves"].width) == ("#ff007f", "#008080", 2)


def signs(model):
    found = arrows(model.diagram(graphs=False)).items()
    return {
        source: getattr(arrow.part("polarity"), "text", "") for (source, target), arrow in found if target == "deaths"
    }


@pytest.mark.parametrize(
    ("equation", "wanted"),
    [
        ("deer / risk", {"deer": "", "risk": ""}),
        ("risk * 2", {"risk": "+"}),
        ("deer *", {"deer": "\N{MINUS SIGN}", "risk": "+"}),
    ],
)
def test_connectors_and_signs_follow_a_changed_equation_in_the_picture_and_the_file(load, tmp_path, equation, wanted):
    model = load()
    model["deaths"] = equation
    assert signs(model) == wanted
    assert ("may no longer hold" in caption(model.diagram(graphs=False))) == (equation != "deer *")
    for name in ("new.stmx", "new.py") * (equation != "deer *"):
        model.save(tmp_path / name)
        assert signs(sf.load(tmp_path / name)) == wanted


def test_a_new_name_keeps_the_signs_and_a_connector_that_was_never_used_stays(load):
    model = load("deer * risk", "deer * 0.1")
    model.rename("deer", "elk")
    model["deaths"] = "elk * 0.2"
    assert signs(model) == {"elk": "\N{MINUS SIGN}", "risk": "+"}


def test_a_pipe_that_starts_under_its_stock_shows_its_back_head(load):
    diagram = load('<pt x="122.5"', '<pt x="77.5"').diagram(graphs=False)
    assert symbol(diagram, "deaths").part("biflow").box.low.real >= 122.5


def test_the_arrow_from_a_sectors_ghost_passes_clear_of_other_symbols(load):
    shield = '<aux name="shield" x="220" y="270"/><group'
    model = load("</variables>", '<aux name="shield"><eqn>1</eqn></aux></variables>', "<group", shield)
    shaft = polylines(arrows(model.diagram(sector="Herd"))["wolves", "risk"].part("connector").path, 40)[0]
    assert min(abs(point - (220 + 270j)) for point in shaft) > 9


def test_a_flow_between_modules_is_drawn_as_it_was_before_saving(tmp_path):
    model = sf.Model()
    parr, adults = model.module("river").conveyor("parr", transit_time=3), model.module("sea").stock("adults", 1)
    model.flow("smolting", source=parr, target=adults)
    adults.module.flow("deaths", 0.9 * adults, source=adults)
    model.save(tmp_path / "m.stmx")
    model = sf.load(tmp_path / "m.stmx")
    flow = symbol(model.diagram(), "smolting")
    assert [end.name for end in flow.ends] == ["river.parr", "sea.adults"]
    assert flow.part("cloud") is flow.part("biflow") is None
    assert symbol(model.diagram(module="sea"), "sea.deaths").part("biflow") is None


def test_polarity_marks_delay_marks_and_loop_labels(load):
    diagram = load().diagram(graphs=False)
    marks = {source: arrow.part("polarity") for (source, _), arrow in arrows(diagram).items()}
    assert (marks["risk"].text, marks["deer"].text, marks["wolves"]) == ("+", "\N{MINUS SIGN}", None)
    assert arrows(diagram)["risk", "deaths"].part("delay") is not None
    assert [loop.part("name").text for loop in items(diagram, "loop")] == ["B1"]


def test_a_label_leaves_the_way_of_a_connector(load):
    assert blemishes(load().diagram(graphs=False)) == []


def test_a_connector_breaks_off_behind_a_name_that_cannot_move(load):
    note = '<text_box x="500" y="211" width="80" height="20">in the way</text_box><group'
    diagram = load("<group", note).diagram(graphs=False)
    before, after = polylines(arrows(diagram)["wolves", "risk"].part("connector").path)
    words = items(diagram, "note")[0].parts[0].box
    assert after[0].real < words.low.real < words.high.real < before[-1].real


def test_the_top_graph_shows_a_run_or_the_state_given(load):
    model = load()
    assert heights(diagram := model.diagram()) == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16])
    assert items(diagram, "graph")[0].part("title").text == "Herd size"
    assert heights(model.diagram(state=model.run({"wolves": 0}))) == pytest.approx([1] * 5)
    model.rename("deer", "red deer (hinds)")
    assert heights(model.diagram())[1] == pytest.approx(1 / 2)


def test_a_graph_that_covers_the_model_goes_below_it(load):
    diagram = load('x="450" y="0"', 'x="50" y="50"').diagram()
    assert items(diagram, "graph")[0].part("frame").box.low.imag > items(diagram, "sector")[0].parts[0].box.high.imag


def test_the_gap_of_a_graph_that_cannot_be_drawn_is_closed(load):
    changes = ("wolves / 10", "", "<from>wolves</from><to>risk</to>", "")
    diagram = load(*changes).diagram()
    assert not items(diagram, "graph") and "does not run" in caption(diagram)
    assert (center(diagram, "wolves") - center(diagram, "risk")).real < 300


def test_a_sector_is_drawn_alone_with_ghosts_of_what_it_uses(load):
    model = load()
    diagram = model.diagram(sector="herd")
    (ghost,) = (item for item in items(diagram, "converter") if item.ghost)
    assert ghost.name == "wolves" and 300 < ghost.part("converter").box.center.imag < 350
    assert center(diagram, "risk") == pytest.approx(220 + 220j) and not items(diagram, "graph")
    with pytest.raises(sf.StockflowError, match=r'no sector "Pack"\. Its sectors are "Herd"'):
        model.diagram(sector="Pack")


@pytest.mark.filterwarnings("ignore::stockflow.StockflowWarning")
def test_styles_and_marks_survive_python_and_a_fresh_stella_file(load, tmp_path):
    def looks(model):
        view = internal.contents(model).view
        connectors = [(c.style, c.polarity, c.has_delay_mark) for c in view.connectors]
        return [s.style for s in view.symbols], connectors, view.notes, view.styles.connector

    (model := load()).save(tmp_path / "m.py")
    sf.load(tmp_path / "m.py").save(tmp_path / "again.stmx")
    assert looks(sf.load(tmp_path / "m.py")) == looks(sf.load(tmp_path / "again.stmx")) == looks(model)
