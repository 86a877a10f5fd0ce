"""A STELLA file keeps all that the model has no place for, through saving and through edits."""

import copy
import os
import pickle
import shutil
from collections import Counter
from xml.etree import ElementTree

import pytest
from export.round_trip import assert_same_numbers

import stockflow as sf
from stockflow.diagram.canvas import Canvas
from stockflow.formats.xmile.document import read_document
from stockflow.structure import internal

pytestmark = pytest.mark.filterwarnings("ignore::stockflow.errors.StockflowWarning")

LAKE = """<?xml version="1.0" encoding="utf-8"?>
<!-- drawn by hand -->
<xmile xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0" xmlns:isee="http://iseesystems.com/XMILE" xmlns:x="urn:x">
  <header><name>Lake</name><uuid>42</uuid></header>
  <sim_specs isee:sim_duration="1.5" time_units="year"><start>0</start><stop>4</stop><dt>1</dt></sim_specs>
  <behavior><flow><non_negative/></flow></behavior>
  <data>
    <import resource="r../Data/rates.csv" frequency="automatic"/>
    <export resource="r../out.csv"><entity name="Fish"/><entity name="spare"/></export>
  </data>
  <isee:controls><isee:control name="quota" value="3"/></isee:controls>
  <model>
    <variables>
      <!-- the stock -->
      <stock name="Fish"><eqn>100</eqn><inflow>births</inflow><units>kg</units><x:mark colour="red"/></stock>
      <flow name="births"><eqn>Fish*rate*crowding + PULSE(quota) + Bay.yield</eqn></flow>
      <aux name="rate"><eqn>0.1</eqn></aux>
      <aux name="quota"><eqn>1</eqn></aux>
      <aux name="spare"><eqn>rate</eqn></aux>
      <aux name="crowding"><eqn>Fish</eqn>
        <gf><xscale min="0" max="200"/><yscale min="0" max="5"/><ypts>1,1,0</ypts></gf></aux>
      <module name="Bay" resource="r../bay.itmx"><connect to="Bay.size" from=".Fish"/></module>
      <group name="Water"><entity name="Fish"/><entity name="spare"/></group>
    </variables>
    <views>
      <style color="green"/>
      <view type="stock_flow">
        <stock name="Fish" x="200" y="100" color="red"/>
        <flow name="births" x="100" y="100"><pts><pt x="30" y="100"/><pt x="178" y="100"/></pts></flow>
        <aux name="rate" x="60" y="180"/><aux name="quota" x="100" y="30"/><aux name="spare" x="60" y="260"/>
        <aux name="crowding" x="160" y="180"/><module name="Bay" x="320" y="100"/>
        <alias uid="1" x="240" y="220" color="pink"><of>Fish</of></alias>
        <alias uid="2" x="20" y="300"><of>spare</of></alias>
        <connector uid="3" angle="60" polarity="+"><from>rate</from><to>births</to></connector>
        <connector uid="4" angle="150"><from><alias uid="1"/></from><to>crowding</to></connector>
        <connector uid="5" angle="270"><from>rate</from><to>spare</to></connector>
        <text_box uid="6" x="0" y="0" width="80" height="20" font_size="20pt">A &amp; B</text_box>
        <isee:loop_indicator uid="7"><isee:entities><item uid="5"/><item uid="3"/></isee:entities></isee:loop_indicator>
      </view>
      <view type="interface" background="blue">
        <graph title="Catch"><plot index="0"><entity name="spare"/></plot>
          <plot index="1" color="red"><entity name="Fish"/></plot></graph>
        <table><item><entity name="spare"/></item><item><entity name="Bay.yield"/></item></table>
        <slider min="0" max="9"><entity name="quota"/></slider><knob><entity name="spare"/></knob>
      </view>
    </views>
  </model>
</xmile>
"""
BAY = """<xmile><model_units><unit name="catch"/></model_units><model><variables>
<aux name="size" access="input"/><aux name="yield" access="output"><eqn>size / 50</eqn></aux>
</variables><views><view><aux name="size" x="9" y="9" color="teal"/><aux name="yield" x="90" y="9"/></view></views>
</model></xmile>"""


@pytest.fixture
def lake(tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data/rates.csv").write_text("rate\n0.25\n")
    (tmp_path / "bay.itmx").write_text(BAY)
    (tmp_path / "lake.stmx").write_text(LAKE)
    return sf.load(tmp_path / "lake.stmx")


@pytest.fixture
def saved(tmp_path):
    def save(model, name="new.stmx"):
        """The file's root, after checking that it gives the model's numbers."""
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        model.save(path)
        ElementTree.parse(path)  # every prefix is declared
        assert_same_numbers(model, sf.load(path), rtol=1e-9, backend="reference")
        assert (tmp_path / "bay.itmx").read_text() == BAY
        return read_document(path).root

    return save


def facts(root, path=""):
    """Each element, attribute and text, with the tags that lead to it."""
    path, text = f"{path}/{root.tag}", (root.text or "").strip()
    own = [path, *(f"{path}@{key}={value}" for key, value in root.attrib.items()), *[f"{path}={text}"] * bool(text)]
    return sum((facts(child, path) for child in root), Counter(own))


def lost(root, tmp_path):
    return sorted(fact.rpartition("/")[2] for fact in facts(read_document(tmp_path / "lake.stmx").root) - facts(root))


def test_an_unedited_file_is_the_same_even_from_a_copy_whose_folder_has_gone(lake, tmp_path_factory, tmp_path):
    shutil.rmtree(tmp_path)
    for twin in (lake, copy.deepcopy(lake), pickle.loads(pickle.dumps(lake))):
        folder = tmp_path_factory.mktemp("elsewhere")
        with pytest.warns(sf.StockflowWarning, match="copied with it: rates.csv, bay.itmx"):
            twin.save(folder / "lake.stmx")
        assert (folder / "lake.stmx").read_text() == LAKE
        assert_same_numbers(lake, sf.load(folder / "lake.stmx"), backend="reference")


def test_an_edit_changes_only_what_it_must(lake, saved, tmp_path):
    lake["Fish"].equation, lake["Fish"].units, lake["quota"].bounds, lake.stop = "120", "t", (0, 20), 6
    lake["crowding"].equation = sf.GraphicalFunction([0, 100, 200], [7, 1, 0])(lake["Fish"])
    assert lost(saved(lake), tmp_path) == [
        "eqn=100",
        "slider@max=9",
        "stop=4",
        "units=kg",
        "ypts=1,1,0",
        "yscale@max=5",
    ]
    text = (tmp_path / "new.stmx").read_text()
    assert "<!-- drawn by hand -->" in text and "<!-- the stock -->\n      <stock" in text
    assert sf.load(tmp_path / "new.stmx")["quota"].bounds == (0, 20)


def test_a_new_name_is_used_everywhere(lake, saved, tmp_path):
    lake.rename("Fish", "trout stock")
    lake.rename("quota", "limit")
    root = saved(lake)
    before, after = (facts(each) for each in (read_document(tmp_path / "lake.stmx").root, root))
    assert not [fact for fact in after if "Fish" in fact or "quota" in fact]
    assert all("Fish" in fact or "quota" in fact for fact in before - after)
    assert root.findtext(".//flow/eqn") == "trout_stock*rate*crowding + PULSE(limit) + Bay.yield"
    assert root.find("data/export/entity").get("name") == root.findtext(".//alias/of") == "trout_stock"


def test_a_removed_variable_leaves_nothing_behind(lake, saved):
    lake.remove("spare")
    root = saved(lake)
    assert not [fact for fact in facts(root) if "spare" in fact or "knob" in fact]
    assert [plot.attrib for plot in root.iter("plot")] == [{"index": "0", "color": "red"}]
    assert [item.get("uid") for item in root.iter("item")] == ["3", None]


def test_what_is_new_appears(lake, saved, tmp_path):
    lake.flow("drift", "-tanh(spare)", target=lake["Fish"])
    lake.module("Shore").converter("birds", lake["Fish"] / 10)
    lake.event("stocking", sets={"Fish": lake["Fish"] + 5}, at=2)
    lake.stop_when("Fish > 1000", "full")
    lake.chart("Births", "births")
    root = saved(lake)
    assert lost(root, tmp_path) == []
    assert [graph.get("title") for graph in root.iter("graph")] == ["Births", "Catch"]
    assert {"drift", "stocking of Fish"} < {flow.get("name") for flow in root.iterfind("model/views/view/flow")}


def test_a_rearranged_page_keeps_its_colours(lake, saved, tmp_path):
    canvas = Canvas(lake)
    canvas.move([canvas.number(lake["Fish"])], (10, 0))
    canvas.change_note(0, text="C")
    canvas.erase(ghosts=[number for number, symbol in enumerate(canvas.view.symbols) if symbol.origin == 8])
    lake["spare"].equation = "quota"
    root = saved(lake)
    assert root.find(".//view/stock").attrib == {"name": "Fish", "x": "210", "y": "100", "color": "red"}
    assert (root.findtext(".//text_box"), root.find(".//text_box").get("font_size")) == ("C", "20pt")
    assert [alias.get("color") for alias in root.iterfind(".//view/alias")] == ["pink"]
    assert [c.findtext("from") for c in root.iter("connector") if c.findtext("to") == "spare"] == ["quota"]


@pytest.mark.parametrize(
    "edit", [lambda model: setattr(model["rate"], "equation", 0.5), lambda model: model.rename("rate", "fertility")]
)
def test_a_data_link_that_would_undo_an_edit_is_switched_off(lake, saved, edit):
    edit(lake)
    with pytest.warns(sf.StockflowWarning, match='rates.csv is switched off.*"rate"'):
        assert saved(lake).find("data/import").get("enabled") == "false"


def test_a_saved_control_gives_way_to_a_new_value(lake, saved):
    lake["quota"].equation = 1
    assert not list(saved(lake).iter("isee:control"))


def test_an_edited_module_moves_into_the_file(lake, saved):
    lake.rename("Bay.yield", "gain")
    lake.rename("Bay", "Cove")
    root = saved(lake)
    assert root.find(".//module").attrib == {"name": "Cove"}
    assert root.find("model[@name='Cove']/views/view/aux").get("color") == "teal"
    assert [entity.get("name") for entity in root.iterfind(".//item/entity")] == ["spare", "Cove.gain"]
    assert root.find("model_units/unit").get("name") == "catch"


def test_other_files_of_the_same_names_are_neither_used_nor_replaced(lake, saved, tmp_path):
    others = {tmp_path / "far/Data/rates.csv": "rate\n9\n", tmp_path / "far/bay.itmx": BAY.replace("50", "5")}
    (tmp_path / "far/Data").mkdir(parents=True)
    for path, text in others.items():
        path.write_text(text)
    assert len(saved(lake, "far/lake.stmx").findall("model")) == 2
    assert {path: path.read_text() for path in others} == others


def test_one_of_two_modules_with_one_definition_is_edited_alone(lake, saved, tmp_path):
    (tmp_path / "twins.stmx").write_text(
        """<xmile><sim_specs><start>0</start><stop>1</stop></sim_specs><dimensions><dim name="d" size="2"/></dimensions>
        <model><variables><module name="a" model_name="m"/><module name="b" model_name="m"/>
        <module name="c" model_name="m"><dimensions><dim name="d"/></dimensions></module></variables></model>
        <model name="m"><variables>
        <aux name="x"><eqn>1</eqn></aux><aux name="y"><eqn>x*2</eqn></aux></variables></model>
        </xmile>"""
    )
    model = sf.load(tmp_path / "twins.stmx")
    model["a.x"].equation, model["c.x"].equation = 5, [3, 4]
    assert [module.get("model_name") for module in saved(model).iterfind("model/variables/module")] == [None, "m", None]


def test_an_unfinished_model_reopens_as_it_was(lake, tmp_path):
    lake["births"].equation, lake["spare"].equation = "Fish * ( {later} ", None
    lake.flow("adrift")
    lake.save(tmp_path / "new.stmx")
    again = sf.load(tmp_path / "new.stmx")
    assert str(again["births"].equation) == "Fish * ( {later}"
    assert again["spare"].equation is None and again["adrift"].equation is None
    assert ("rate", "spare") in {
        (view.symbols[c.source].name, view.symbols[c.target].name)
        for view in [internal.contents(again).view]
        for c in view.connectors
    }


def test_every_stella_file_is_saved_unchanged(shared, tmp_path):
    """All of them take half a minute, so the large ones wait for EVERY_FILE=1."""
    files = [p for p in sorted((shared / "stella").rglob("*")) if p.suffix.lower() in (".stmx", ".itmx", ".xmile")]
    assert files
    for number, path in enumerate(p for p in files if "EVERY_FILE" in os.environ or p.stat().st_size < 70_000):
        (folder := tmp_path / str(number)).mkdir()
        sf.load(path).save(folder / path.name)
        assert (folder / path.name).read_bytes() == path.read_bytes(), path
