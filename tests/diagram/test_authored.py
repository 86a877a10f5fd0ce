"""A STELLA file is drawn as its author laid it out."""

import warnings
from xml.etree import ElementTree

import pytest
from diagram.pictures import arrows, center, course, items, roles, symbol

import stockflow as sf
from stockflow.structure import internal

FILE = r"""<xmile><sim_specs><start>0</start><stop>1</stop><dt>1</dt></sim_specs><model><variables>
<stock name="Deer Herd"><eqn>5</eqn><outflow>deaths</outflow></stock>
<flow name="deaths"><eqn>Deer_Herd * death_rate</eqn></flow>
<aux name="death\nrate"><eqn>0.1</eqn></aux>
</variables><views><view type="stock_flow">
<style><aux label_side="top" font_size="10pt"/></style>
<stock name="Deer Herd" x="60" y="80" width="80" height="40" label_side="left"/>
<flow name="deaths" x="220" y="100"><pts><pt x="140" y="100"/><pt x="300" y="100"/><pt x="300" y="200"/></pts></flow>
<aux name="death\nrate" x="500" y="300"/>
<alias uid="7" x="211" y="191" width="18" height="18" label_side="right"><of>death_rate</of></alias>
<connector uid="1" angle="90"><from><alias uid="7"/></from><to>deaths</to></connector>
<connector uid="2" angle="90"><from>Deer_Herd</from><to>deaths</to></connector>
<connector uid="3"><from>gone</from><to>deaths</to></connector>
<aux name="gone" x="0" y="0"/>
<group name="Herd sector" x="0" y="0" width="400" height="260"/>
<text_box x="450" y="10" width="100" height="40">A &lt;note&gt;</text_box>
</view></views></model></xmile>"""

OLD_FILE = """<xmile><sim_specs><start>0</start><stop>1</stop><dt>1</dt></sim_specs><model>
<aux name="a"><eqn>1</eqn><display x="50" y="60"><label_side>left</label_side></display></aux>
<aux name="b"><eqn>a</eqn><display x="150" y="60"/></aux>
<display><connector x="56" y="66"><from>a</from><to>b</to></connector></display>
</model></xmile>"""


@pytest.fixture
def load(tmp_path):
    def from_text(text=FILE):
        (tmp_path / "m.stmx").write_text(text)
        return sf.load(tmp_path / "m.stmx")

    return from_text


def test_positions_sizes_and_pipe_bends(load):
    diagram = load().diagram()
    assert symbol(diagram, "Deer Herd").part("stock").box == (100 + 100j, 40 + 20j)
    assert center(diagram, "death rate") == pytest.approx(500 + 300j)
    assert course(symbol(diagram, "deaths"), "pipe")[1] == 300 + 100j
    assert "biflow" in roles(symbol(diagram, "deaths"))


def test_label_sides_and_line_breaks(load):
    diagram = load().diagram()
    assert symbol(diagram, "Deer Herd").part("label").box.high.real < 60
    label = symbol(diagram, "death rate").part("label")
    assert (label.text, label.box.high.imag < 291) == ("death\nrate", True)


def test_ghosts_and_arcs(load):
    diagram = load().diagram()
    (ghost,) = (item for item in items(diagram, "converter") if item.ghost)
    assert ghost.part("converter").box.center == pytest.approx(220 + 200j)
    assert ghost.part("label").box.low.real > 229
    assert all(
        point.real == pytest.approx(220) for point in course(arrows(diagram)["death rate", "deaths"], "connector")
    )
    half_circle = course(arrows(diagram)["Deer Herd", "deaths"], "connector")
    assert all(abs(point - (160 + 100j)) == pytest.approx(60, abs=0.1) and point.imag < 100 for point in half_circle)


def test_sectors_and_notes(load):
    diagram = load().diagram()
    assert [items(diagram, kind)[0].part("note").text for kind in ("sector", "note")] == ["Herd sector", "A <note>"]


def test_stella_10(load):
    diagram = load(OLD_FILE).diagram()
    assert center(diagram, "b") == pytest.approx(150 + 60j)
    assert symbol(diagram, "a").part("label").box.high.real < 41
    assert max(point.imag for point in course(arrows(diagram)["a", "b"], "connector")) == pytest.approx(80.7, abs=0.5)


def test_what_is_added_later_goes_near_its_links_and_the_layout_can_be_ignored(load):
    model = load()
    model.converter("double", "2 * Deer_Herd")
    diagram = model.diagram()
    assert abs(center(diagram, "double") - center(diagram, "Deer Herd")) < 150
    assert ("Deer Herd", "double") in arrows(diagram)
    assert center(diagram, "deaths") == pytest.approx(220 + 100j)
    assert items(model.diagram(automatic=True), "sector") == []


@pytest.mark.parametrize("nonsense", ["", "abc", "nan", "1e999", "-5", "0", "100"])
@pytest.mark.parametrize("attribute", ['x="500"', 'width="80"', 'angle="90"', 'x="300"', 'font_size="10pt"'])
def test_a_damaged_layout_still_draws_every_variable(load, attribute, nonsense):
    diagram = load(FILE.replace(attribute, f'{attribute.partition("=")[0]}="{nonsense}"')).diagram()
    groups = ElementTree.fromstring(diagram.to_svg()).iter("{http://www.w3.org/2000/svg}g")
    assert {"Deer Herd", "deaths", "death rate"} <= {group.get("data-name") for group in groups}
    assert "nan" not in diagram.to_svg()


def test_every_wild_model_draws_all_its_variables(shared):
    paths = [path for path in (shared / "stella/wild").glob("*/*") if path.suffix.lower() in (".stmx", ".xmile")]
    assert paths
    for path in paths:
        with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
            model = sf.load(path)
        for module in list(internal.module_tree(model))[:3]:
            drawn = {item.name for item in model.diagram(module=module)._scene.items if not item.ghost}
            assert {variable.full_name for variable in internal.contents(module).variables.values()} <= drawn, path.name
