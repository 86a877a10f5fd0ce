"""The editor's server: its edits, their undoing, and its rules for files."""

import contextlib
import random
import shutil
from xml.etree.ElementTree import parse

import pytest

import stockflow as sf
from stockflow.diagram import automatic_view
from stockflow.formats.layout_file import write_layout
from stockflow.structure import internal
from stockflow.workbench.editor.api import EditorApi
from stockflow.workbench.editor.model_file import ModelFile
from stockflow.workbench.editor.workspace import Workspace
from stockflow.workbench.typed_input import typed_value

LAKE = """
import stockflow as sf

model = sf.Model("Lake", stop=4, dt=0.5)
site = model.dimension("site", ["north", "south"])
rate = model.converter("rate", 0.2)
fish = model.stock("fish", 20)
model.flow("growth", rate * fish, target=fish)
model.converter("eggs", [1, 2], dims=site)
model.converter("balance", sf.root(lambda x: x - fish, 0, 1e6))
nursery = model.conveyor("nursery", 5, transit_time=2)
model.flow("maturing", source=nursery, target=fish)
bank = model.module("bank")
bank.stock("reeds", 2 * bank.input("shade", rate))
model.event("stocking", sets={fish: fish + 5}, at=[2])
"""


class Editor:
    def __init__(self, path):
        self.workspace = Workspace(ModelFile.named(path))
        self.api = EditorApi(self.workspace)

    @property
    def model(self):
        return self.workspace.model

    def do(self, kind, /, **details):
        if kind == "cut":
            self.api.copy({"module": None, **details})
            kind = "delete"
        return self.api.edit({"edition": None, "edit": {"do": kind, **details}})

    def type(self, name, value, field="equation"):
        return self.do("fill_in", key=f"variable:{name}", field=field, value=value)

    def save(self, **details):
        return self.api.save({"edition": None, **details})

    def things(self, module=None):
        return {thing["key"]: thing for thing in self.api.sheet({"module": module})["things"]}

    def portrait(self):
        """Every attribute of every variable, and every page."""
        variables = {
            v.full_name: {key: str(value) for key, value in vars(v).items() if key[0] != "_" and key != "module"}
            for v in self.model.variables
        }
        pages = [self.api.sheet({"module": m}) for m in (None, *(m.name for m in self.model.modules))]
        return (
            variables,
            pages,
            self.api.status({"edition": None})["file"]["graphs"],
            list(self.model.events),
            internal.settings(self.model).specs,
        )


@pytest.fixture(scope="module")
def arranged(tmp_path_factory):
    """The automatic layout is slow, so it is made once."""
    (file := tmp_path_factory.mktemp("lake") / "lake.py").write_text(LAKE)
    model = sf.load(file)
    for module in internal.module_tree(model):
        internal.contents(module).view = automatic_view(module)
    write_layout(model, file.with_suffix(".layout.json"))
    return file.parent


@pytest.fixture
def lake(arranged, tmp_path):
    return shutil.copytree(arranged, tmp_path / "model") / "lake.py"


@pytest.fixture
def pond(tmp_path):
    model = sf.Model(stop=2)
    model.stock("fish", 20)
    model.save(file := tmp_path / "pond.stmx")
    return file


def random_edit(chance, editor):
    things = editor.things()
    key, other = (chance.choice([key for key in things if "at" in things[key]]) for _ in range(2))
    keys, spot = chance.sample(list(things), 2), [chance.randrange(600), chance.randrange(400)]
    name = chance.choice(editor.model.variables).full_name
    return chance.choice(
        [
            ("add", {"kind": chance.choice(["stock", "converter", "conveyor", "module"]), "at": spot}),
            ("flow", {"source": "variable:fish", "target": chance.choice([spot, other])}),
            ("attach", {"key": "variable:growth", "end": chance.choice(["source", "target"]), "to": spot}),
            ("link", {"source": key, "target": other}),
            ("ghost", {"name": name, "at": spot}),
            ("note", {"at": spot}),
            ("move", {"keys": keys, "by": spot}),
            ("bend", {"key": keys[0], "through": spot}),
            ("tidy", {"keys": keys}),
            ("delete", {"keys": keys}),
            ("paste", {"from": None, "keys": keys, "by": spot}),
            ("cut", {"keys": [key]}),
            ("paste", {"by": spot, "module": chance.choice([None, *(each.name for each in editor.model.modules)])}),
            ("resize", {"key": chance.choice([key for key in things if "box" in things[key]] or [key]), "size": spot}),
            ("note", {"at": spot, "size": spot}),
            ("small_graph", {"key": key, "value": True}),
            ("dimension", {"name": "site", "elements": ", ".join(chance.sample(["north", "south", "east"], 2))}),
            ("rename", {"key": key, "name": f"name {spot[0]}"}),
            ("fill_in", {"key": key, "field": "equation", "value": f'2 * "{name}"'}),
            ("fill_in", {"key": key, "field": "graphical", "value": True}),
            ("settings", {"field": "stop", "value": spot[0]}),
        ]
    )


def test_random_edits_are_undone_redone_and_recovered(lake):
    editor, chance = Editor(lake), random.Random(2)
    portraits, numbers = [editor.portrait()], editor.model.run().to_pandas()
    awaited = {"cut", "paste", "resize", "small_graph", "dimension"}
    while len(portraits) <= 20 or awaited:
        kind, details = random_edit(chance, editor)
        with contextlib.suppress(sf.StockflowError):
            editor.do(kind, **details)
            portraits.append(editor.portrait())
            awaited.discard(kind)
    assert len({revision.edit["do"] for revision in editor.workspace.history.past[1:]}) >= 9
    assert Editor(lake).portrait() == portraits[-1]
    for portrait in reversed(portraits[:-1]):
        editor.do("undo")
        assert editor.portrait() == portrait
    assert editor.model.run().to_pandas().equals(numbers)
    assert not list(lake.parent.glob(".*"))
    for _ in portraits:
        editor.workspace.history.redo()
    assert editor.portrait() == portraits[-1]


def test_editing_around_events_arrays_and_searches_loses_nothing(lake):
    editor = Editor(lake)
    editor.do("rename", key="variable:fish", name="trout")
    editor.type("rate", "0.3")
    editor.type("eggs", "[south]: 7\n[north]: rate")
    assert editor.do("move", keys=["variable:trout"], by=[0, 40])["model"]["edition"] == 4  # it is not run again
    expected = sf.load(lake).run({"rate": 0.3})
    editor.save(name="copy.py")
    results = sf.load(lake.with_name("copy.py")).run()
    for old, new in [("fish", "trout"), ("balance", "balance"), ("bank.reeds", "bank.reeds")]:
        assert results[new] == pytest.approx(expected[old])
    assert results["eggs"][0].tolist() == [0.3, 7]
    assert not editor.api.form({"module": None, "key": "variable:balance"})["equations"][0]["isText"]


def test_a_deleted_variable_leaves_its_name_in_python_equations(lake):
    editor = Editor(lake)
    missing = editor.do("delete", keys=["variable:rate"])["model"]["missing"]
    assert {each["variable"] for each in missing} == {"growth", "bank.shade"}
    editor.do("add", kind="converter", name="rate")
    editor.type("rate", "0.2")
    assert editor.model.run()["fish"].tolist() == sf.load(lake).run()["fish"].tolist()


def test_handwritten_python_is_never_rewritten(lake):
    editor = Editor(lake)
    editor.do("move", keys=["variable:rate"], by=[33, 0])
    assert editor.save()["written"] == "lake.layout.json"
    assert Editor(lake).things()["variable:rate"]["at"] == pytest.approx(editor.things()["variable:rate"]["at"])
    editor.type("rate", "__import__('os').remove('lake.py')")
    assert editor.save(overwrite=True) == {"question": "name"}
    with pytest.raises(sf.StockflowError, match="written by hand"):
        editor.save(name="lake.py", overwrite=True)
    editor.save(name="copy.py")
    assert "__import__('os')" in str(sf.load(lake.with_name("copy.py"))["rate"].equation)
    with pytest.raises(sf.StockflowError, match="written by hand"):
        editor.save(name="lake.py", overwrite=True)
    editor.type("rate", "0.4")
    assert editor.save()["written"] == "copy.py"
    assert lake.read_text() == LAKE


def test_nothing_is_written_outside_the_folder(lake):
    outside = lake.parent.parent
    for link, target in [
        ("link.stmx", "out.stmx"),
        ("b.layout.json", "out.json"),
        (".lake.py.unsaved", "out"),
        ("up", ""),
    ]:
        lake.with_name(link).symlink_to(outside / target)
    editor = Editor(lake)
    assert "would be lost" in editor.type("rate", "1")["file"]["news"][0]
    for name in ["../out.stmx", f"{outside}/out.stmx", "..\\out.stmx", "..", "link.stmx", "up/out.stmx", "b.py"]:
        with pytest.raises(sf.StockflowError, match=r"plain file name|is a link"):
            editor.save(name=name, overwrite=True)
    assert list(outside.iterdir()) == [lake.parent]


def test_a_file_that_changed_on_disk_is_followed_or_else_asked_about(pond):
    editor, original = Editor(pond), pond.read_text()
    pond.write_text(original.replace("<eqn>20<", "<eqn>300<"))
    editor.api.status({"edition": None})
    assert str(editor.model["fish"].equation) == "300"
    editor.type("fish", "7")
    pond.write_text(original)
    assert editor.api.status({"edition": None})["file"]["isChangedOnDisk"]
    assert (editor.save()["question"], pond.read_text()) == ("changed", original)
    editor.save(overwrite=True)
    assert str(sf.load(pond)["fish"].equation) == "7"
    pond.with_name("other.stmx").write_text(original)
    assert editor.save(name="other")["question"] == "exists"


@pytest.mark.parametrize("name", ["pond.stmx", "pond.py"])
def test_work_that_was_undone_past_a_save_survives_the_server(pond, name):
    editor = Editor(pond)
    editor.type("fish", "7")
    editor.save(name=name)
    editor.do("undo")
    editor.type("fish", "trout", "units")
    again = Editor(pond.with_name(name))
    assert (str(again.model["fish"].equation), again.model["fish"].units) == ("20", "trout")
    again.save()
    assert sf.load(pond.with_name(name))["fish"].units == "trout"
    assert not list(pond.parent.glob(".*"))


@pytest.mark.parametrize("name", ["pond.stmx", "pond.py"])
def test_unsaved_edits_are_never_made_again_on_a_changed_file(pond, name):
    sf.load(pond).save(file := pond.with_name(name))
    editor = Editor(file)
    editor.do("paste", keys=["variable:fish"], by=[0, 90], **{"from": None})
    editor.type("fish 2", "9")
    (theirs := sf.load(file)).converter("fish 2", 0.555)
    theirs.save(file)
    Editor(file).type("fish", "7")
    again = Editor(file)
    assert {v.name: str(v.equation) for v in again.model.variables} == {"fish": "7", "fish 2": "9"}
    assert again.workspace.is_changed_on_disk
    assert again.save()["question"] == "changed"
    again.workspace.revert()
    assert str(again.model["fish 2"].equation) == "0.555"


def test_an_edit_that_cannot_be_made_again_is_told_in_words(pond):
    editor, journal = Editor(pond), pond.with_name(".pond.stmx.unsaved")
    editor.type("fish", "7")
    editor.do("rename", key="variable:fish", name="trout")
    journal.write_text(journal.read_text().replace("variable:fish", "variable:eel", 1))
    (news,) = Editor(pond).workspace.news
    assert 'set the equation of "eel" to 7' in news
    assert 'left out too: rename "fish" to "trout"' in news


def test_commas_that_could_mark_thousands_are_refused(pond):
    editor = Editor(pond)
    editor.do("dimension", name="lake", elements="3")
    editor.type("fish", "lake", "dims")
    for text in ["2,000,000", "1,000, 250", "1, 2,500.5", "-1,200,300"]:
        with pytest.raises(sf.StockflowError, match="one number or several"):
            editor.type("fish", text)
        with pytest.raises(sf.StockflowError, match="one number or several"):
            typed_value(editor.model, "fish", text)
    with pytest.raises(sf.StockflowError, match="Write 2000000"):
        typed_value(editor.model, "fish", "2,000,000", may_be_scripted=True)
    assert typed_value(editor.model, "fish", "0.5,100,2000") == [0.5, 100, 2000]
    assert typed_value(editor.model, "fish", "100, 200, 300") == [100, 200, 300]


def test_a_curve_comes_back_with_its_switch(pond):
    editor, curve = Editor(pond), {"x": [0, 1, 5], "y": [3, 1, 2], "kind": "discrete"}
    editor.do("add", kind="converter", name="effect")
    editor.type("effect", curve, "graph")
    editor.type("effect", False, "graphical")
    editor.do("rename", key="variable:effect", name="crowding")
    editor.save()
    editor.type("crowding", True, "graphical")
    graph = Editor(pond).model["crowding"].equation.graph
    assert {"x": list(graph.x), "y": list(graph.y), "kind": graph.kind} == curve


def test_a_new_time_unit_keeps_the_stop_date(pond):
    editor = Editor(pond)
    for field, value in [("time_unit", "day"), ("start", "2020-01-01"), ("stop", "2020-03-11"), ("time_unit", "week")]:
        settings = editor.do("settings", field=field, value=value)["file"]["settings"]
    assert (settings["stop"], editor.model.stop) == ("2020-03-11", 10)


def test_advice_is_for_the_page(pond):
    (model := sf.load(pond)).event("stocking", sets={model["fish"]: model.converter("Voles (N/ha)", 3)}, at=[1])
    model.save(file := pond.with_name("voles.py"))
    editor = Editor(file)
    with pytest.raises(sf.StockflowError, match=r"stocking.*Delete that first"):
        editor.do("delete", keys=["variable:Voles (N/ha)"])
    for elements in ["a, b", "a, b, c"]:
        editor.do("dimension", name="lake", elements=elements)
    editor.do("add", kind="converter", name="owls")
    editor.type("owls", "lake", "dims")
    assert editor.model["owls"].dims[0].size == 3
    with pytest.raises(sf.StockflowError, match=r"cannot remove.*owls.*Dimensions box"):
        editor.do("dimension", name="lake")
    edition = editor.type("owls", "2 * Voles (N/ha)")["model"]["edition"]
    assert 'in quotes: "Voles (N/ha)"' in editor.api.problems({"edition": edition})["problems"][0]["message"]


def test_what_was_copied_is_pasted_as_it_was_then(lake):
    editor, numbers = Editor(lake), sf.load(lake).run()
    editor.do("cut", keys=["variable:rate", "module:bank", "variable:growth", "variable:nursery"])
    editor.do("paste", by=[0, 0])
    assert editor.model.run().to_pandas()[numbers.to_pandas().columns].equals(numbers.to_pandas())
    editor.do("undo")
    editor.do("undo")
    editor.api.copy({"module": None, "keys": ["variable:eggs", "variable:growth"]})
    editor.type("eggs", "0")
    editor.do("rename", key="variable:fish", name="trout")
    editor.do("dimension", name="site", elements="south, north")
    editor.do("paste", module="bank", by=[0, 0])
    for model in (editor.model, Editor(lake).model):
        results = model.run()
        assert results["bank.eggs"][0].tolist() == [2, 1]
        assert results["bank.growth"].tolist() == numbers["growth"].tolist()


def test_the_clipboard_follows_swapped_names_and_their_undoing(lake):
    editor = Editor(lake)
    editor.type("balance", "10 * eggs[north] + rate / fish")
    editor.do("cut", keys=["variable:eggs", "variable:balance"])
    editor.do("dimension", name="site", elements="north -> south, south -> north")
    for old, new in [("rate", "spare"), ("fish", "rate"), ("spare", "fish")]:
        editor.do("rename", key=f"variable:{old}", name=new)
    editor.do("paste", by=[0, 0])
    results = editor.model.run()
    assert (results["eggs[south]"][0], results["balance"][0]) == (1, 10.01)
    editor.api.copy({"module": None, "keys": ["variable:eggs", "variable:balance"]})
    for _ in range(5):
        answer = editor.do("undo")
    assert answer["elements"] == {"site": [("south", "north"), ("north", "south")]}
    editor.do("paste", by=[0, 0])
    results = editor.model.run()
    assert (results["eggs[north]"][0], results["balance"][0]) == (1, 10.01)


def test_a_copy_of_a_renamed_flow_joins_nothing_and_covers_nothing(lake):
    editor = Editor(lake)
    editor.api.copy({"module": None, "keys": ["variable:growth"]})
    editor.do("rename", key="variable:growth", name="births")
    editor.do("paste", by=[0, 0])
    assert editor.model["growth"].target is None
    rate, valve = (complex(*editor.things()[f"variable:{name}"]["at"]) for name in ("rate", "births"))
    editor.do("paste", keys=["variable:rate"], by=[(valve - rate).real, (valve - rate).imag], **{"from": None})
    assert abs(complex(*editor.things()["variable:rate 2"]["at"]) - valve) >= 40


GHOSTS = """<xmile xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">
<sim_specs><start>0</start><stop>1</stop><dt>1</dt></sim_specs><model><variables>
<aux name="a"><eqn>1</eqn></aux><aux name="b"><eqn>a</eqn></aux><aux name="c"><eqn>b</eqn></aux></variables>
<views><view><aux name="a" x="0" y="0"/><aux name="b" x="200" y="0"/><aux name="c" x="200" y="200"/>
<alias uid="1" x="100" y="0"><of>a</of></alias><alias uid="2" x="100" y="200" color="red"><of>b</of></alias>
<connector uid="3" angle="30"><from><alias uid="1"/></from><to>b</to></connector>
<connector uid="4" angle="40" color="red"><from><alias uid="2"/></from><to>c</to></connector>
<slider><entity name="b"/></slider><graph><plot><entity name="b"/></plot></graph>
<graph><plot><entity name="b"/></plot><plot><entity name="c"/></plot></graph></view></views></model></xmile>"""


@pytest.mark.parametrize("keys", [["variable:b"], ["variable:b", "ghost variable:b", "ghost variable:a"]])
def test_what_is_cut_and_pasted_back_has_its_ghosts_controls_and_charts(tmp_path, keys):
    (file := tmp_path / "ghosts.stmx").write_text(GHOSTS)
    editor = Editor(file)
    editor.do("cut", keys=keys)
    editor.save()
    editor.do("paste", by=[0, 0])
    editor.save()
    assert file.read_text() == GHOSTS
    assert internal.settings(editor.model).controls == {editor.model["b"]}


def test_the_values_of_controls_are_written_in_one_edit(lake):
    editor, curve = Editor(lake), {"x": [0, 1], "y": [0, 3], "kind": "continuous", "input": None}
    editor.type("rate", True, "graphical")
    before, values = editor.portrait(), {"fish": 5, "eggs[south]": 9, "bank.shade": 4, "rate": curve}
    editor.do("values", values=[{"name": name, "value": value} for name, value in values.items()])
    first = editor.model.run().to_pandas().iloc[0]
    assert first[["fish", "eggs[north]", "eggs[south]", "bank.reeds", "rate"]].tolist() == pytest.approx(
        [5, 1, 9, 8, 0.6]
    )
    editor.do("undo")
    assert editor.portrait() == before


def test_a_paste_of_what_was_cut_before_a_save_survives_the_server(pond):
    editor = Editor(pond)
    editor.do("cut", keys=["variable:fish"])
    editor.save()
    editor.do("paste", by=[0, 0])
    editor.type("fish", "trout", "units")
    assert [(str(each.equation), each.units) for each in Editor(pond).model.variables] == [("20", "trout")]


@pytest.mark.parametrize("damaged", [".pond.stmx.unsaved", ".pond.stmx.unsaved.stmx"])
def test_unsaved_work_that_cannot_be_read_is_kept_and_the_file_opens(pond, damaged):
    Editor(pond).type("fish", "7")
    pond.write_text(pond.read_text().replace("<eqn>20<", "<eqn>300<"))
    pond.with_name(damaged).write_text("<broken")
    pond.with_name("pond-unsaved-1").write_text("earlier")
    held = {path.read_bytes() for path in pond.parent.glob(".*")}
    editor = Editor(pond)
    assert str(editor.model["fish"].equation) == "300"
    assert 'in "pond-unsaved-2" and "pond-unsaved-2.stmx"' in editor.workspace.news[0]
    editor.type("fish", "8")
    editor.save()
    assert {path.read_bytes() for path in pond.parent.glob("pond-unsaved-2*")} == held


@pytest.mark.parametrize("name", ["pond.stmx", "pond.py"])
@pytest.mark.filterwarnings("ignore:.*written to the layout file")
def test_sizes_sectors_small_graphs_tables_and_elements_are_saved(pond, name):
    editor, table = Editor(pond), {"title": "Counts", "names": ["fish"], "right": [], "x": None, "kind": "table"}
    editor.do("dimension", name="age", elements='"[0, 5)", old')
    editor.type("fish", "age", "dims")
    editor.type("fish", "1, 2")
    editor.save()
    editor = Editor(pond)
    editor.do("resize", key="variable:fish", size=[90, 60])
    editor.do("note", at=[10, 20], size=[300, 200])
    editor.do("small_graph", key="variable:fish", value=True)
    editor.do("charts", charts=[table])
    editor.do("dimension", name="age", elements='old -> adult, "[0, 5)"')
    editor.save(name=name)
    again = Editor(pond.with_name(name))
    outline = again.api.status({"edition": None})["model"]
    assert (outline["graphs"], [chart["kind"] for chart in outline["charts"]]) == (["fish"], ["table"])
    assert (again.things()["variable:fish"]["box"][2:], again.things()["note:0"]["box"]) == (
        [90, 60],
        [10, 20, 300, 200],
    )
    assert again.model.run()["fish[adult]"][0] == 2


def test_a_numbered_dimension_is_edited_after_it_has_been_saved(pond):
    editor = Editor(pond)
    editor.do("dimension", name="length", elements="10, 20, 30")
    editor.type("fish", "length", "dims")
    editor.type("fish", "length")
    editor.save()
    (editor := Editor(pond)).do("dimension", name="length", elements="10, 20, 30 -> 40")
    assert editor.model.run()["fish"][0].tolist() == [10, 20, 40]
    with pytest.warns(sf.StockflowWarning, match='"length" counts 1, 2, 3') as caught:
        editor.type("fish", "2 * length_values[length]")
        editor.type("fish", "2 * length")
    assert len(caught) == 1
    editor.do("dimension", name="length", elements="5")
    assert editor.model.dimensions[0].size == 5


def test_a_new_element_has_a_line_to_fill_in(lake):
    editor = Editor(lake)
    (missing,) = editor.do("dimension", name="site", elements="east, north -> top, south")["model"]["missing"]
    (equation,) = editor.api.form({"module": None, "key": "variable:eggs"})["equations"][:1]
    assert (missing["variable"], equation["text"]) == ("eggs", "[east]: \n[top]: 1\n[south]: 2")
    assert editor.type("eggs", equation["text"].replace("2", "3"))["model"]["missing"] == [missing]


def test_every_page_of_a_module_is_edited_and_saved(tmp_path):
    pages = [
        '<stock name="fish" x="100" y="100"/>',
        '<aux name="rate" x="50" y="60.10"/><graph x="1" y="2"/><aux name="loss" x="200" y="60.10"/>'
        '<alias uid="1" x="200" y="160"><of>fish</of></alias>'
        '<connector uid="2" angle="90"><from><alias uid="1"/></from><to>loss</to></connector>',
    ]
    (file := tmp_path / "two.stmx").write_text(
        '<xmile version="1.0"><sim_specs><start>0</start><stop>2</stop></sim_specs><model><variables>'
        '<stock name="fish"><eqn>5</eqn></stock><aux name="rate"><eqn>2</eqn></aux>'
        '<aux name="loss"><eqn>fish</eqn></aux>'
        f"</variables><views>{''.join(f'<view>{page}</view>' for page in pages)}</views></model></xmile>"
    )
    editor = Editor(file)
    x, y = editor.things()["variable:rate"]["at"]
    assert (x, y > 200) == (50, True)
    editor.do("move", keys=["variable:rate"], by=[10, 20])
    editor.do("add", kind="converter", name="cost", at=[300, y + 50])
    editor.type("cost", "rate * fish")
    editor.save()
    first, second = (
        [(each.tag.split("}")[-1], each.get("name"), each.get("y")) for each in page]
        for page in parse(file).iterfind(".//{*}view")
    )
    assert first == [("stock", "fish", "100")]
    assert second[:3] == [("aux", "rate", "80.1"), ("graph", None, "2"), ("aux", "loss", "60.10")]
    assert second[5:] == [("aux", "cost", "110.1"), ("connector", None, None), ("connector", None, None)]
    assert Editor(file).things().keys() == editor.things().keys()


def test_tidy_leaves_a_note_clear(pond):
    editor = Editor(pond)
    editor.do("tidy", keys=[])
    x, y = editor.things()["variable:fish"]["at"]
    editor.do("note", at=[x - 80, y - 30])
    editor.do("tidy", keys=[])
    (left, top, width, height), (x, y) = editor.things()["note:0"]["box"], editor.things()["variable:fish"]["at"]
    assert not (left - 22 < x < left + width + 22 and top - 17 < y < top + height + 17)
