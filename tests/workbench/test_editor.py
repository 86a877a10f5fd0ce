"""The editor's server: its edits, their undoing, and its rules for files."""

import contextlib
import random
import shutil

import pytest

import stockflow as sf
from stockflow.diagram import automatic_view
from stockflow.formats.layout_file import write_layout
from stockflow.structure import internal
from stockflow.workbench.editor.api import EditorApi
from stockflow.workbench.editor.model_file import ModelFile
from stockflow.workbench.editor.workspace import Workspace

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
        return variables, pages, list(self.model.events), internal.settings(self.model).specs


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
            ("rename", {"key": key, "name": f"name {spot[0]}"}),
            ("fill_in", {"key": key, "field": "equation", "value": f'2 * "{name}"'}),
            ("fill_in", {"key": key, "field": "graphical", "value": True}),
            ("settings", {"field": "stop", "value": spot[0]}),
        ]
    )


def test_random_edits_are_undone_redone_and_recovered(lake):
    editor, chance = Editor(lake), random.Random(1)
    portraits, numbers = [editor.portrait()], editor.model.run().to_pandas()
    while len(portraits) <= 20:
        kind, details = random_edit(chance, editor)
        with contextlib.suppress(sf.StockflowError):
            editor.do(kind, **details)
            portraits.append(editor.portrait())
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
