"""Arranging a page from Python, and keeping the arrangement beside a Python model."""

import copy
import itertools
import math
import pickle

import pytest

import stockflow as sf
from stockflow.diagram.canvas import Canvas
from stockflow.diagram.drawing import Drawing
from stockflow.export.python.seal import is_unchanged_export
from stockflow.formats import layout_path
from stockflow.formats.layout_file import write_layout

SOURCE = """import stockflow as sf
model = sf.Model("Lake", stop=5)
fish = model.stock("fish", 100)
model.converter("rate", 0.1)
model.flow("births", "rate * fish", target=fish)
"""


def drawn():
    model = sf.Model("Lake", stop=5)
    canvas = Canvas(model)
    fish, caught = model.stock("fish", 100), model.stock("caught", 0)
    canvas.place(fish, (200, 100))
    canvas.place(caught, (440, 100))
    canvas.place(model.converter("rate", 0.1), (100, 200))
    canvas.place(model.flow("births", "rate * fish", target=fish), (100, 100), pipe=[(30, 100), (160, 100)])
    canvas.place(model.flow("catch", "1", source=fish, target=caught), (320, 100))
    return model, canvas


def symbol(canvas, name):
    return canvas.view.symbols[canvas.number(canvas.module[name])]


def arrows(canvas):
    return {(canvas.view.symbols[c.source].name, canvas.view.symbols[c.target].name) for c in canvas.view.connectors}


def test_pipes_follow_a_moved_stock():
    model, canvas = drawn()
    assert symbol(canvas, "catch").pipe == ((240, 100), (400, 100))
    canvas.move([canvas.number(model["fish"])], (0, 150))
    assert symbol(canvas, "births").pipe == ((30, 250), (160, 250))
    pipe = symbol(canvas, "catch").pipe
    assert math.dist(pipe[0], (200, 250)) < 50 and math.dist(pipe[-1], (440, 100)) < 50
    assert all(a[0] == b[0] or a[1] == b[1] for a, b in itertools.pairwise(pipe))


def test_connectors_follow_equations_but_one_drawn_first_waits():
    model, canvas = drawn()
    canvas.connect(canvas.number(model["rate"]), canvas.number(model["catch"]))
    assert arrows(canvas) == {("rate", "births"), ("fish", "births"), ("rate", "catch")}
    model["births"].equation = "rate * ("
    assert ("fish", "births") in arrows(canvas)
    model["births"].equation, model["catch"].equation = "caught", "rate"
    assert arrows(canvas) == {("caught", "births"), ("rate", "catch")}
    model["catch"].equation = 2
    assert arrows(canvas) == {("caught", "births")}


def test_a_curve_passes_through_its_point():
    model, canvas = drawn()
    arrow = canvas.connect(canvas.number(model["rate"]), canvas.number(model["caught"]))
    canvas.curve(arrow, (300, 260))
    curve = Drawing(canvas.page, model).curve(canvas.view.connectors[arrow])
    assert min(abs(curve(step / 500) - (300 + 260j)) for step in range(501)) < 1


def test_new_variables_go_near_their_links_and_tidy_moves_only_the_selection():
    model, canvas = drawn()
    before = canvas.view.symbols
    model.converter("effort", 2)
    model["catch"].equation = "effort"
    model.flow("sales", 1, source=model["caught"], target=model.stock("sold", 0))
    assert canvas.view.symbols[:5] == before
    assert 25 < math.dist(symbol(canvas, "effort").center, (320, 100)) < 130
    assert symbol(canvas, "sold").center[0] > symbol(canvas, "sales").center[0] > 440
    rate = canvas.place(model["rate"], (900, 900))
    before = canvas.view
    canvas.tidy([rate])
    assert [n for n, old in enumerate(before.symbols) if canvas.view.symbols[n] != old] == [rate]
    assert math.dist(symbol(canvas, "rate").center, (100, 100)) < 130
    canvas.tidy()
    assert [s.name for s in canvas.view.symbols] == [s.name for s in before.symbols]
    assert min(math.dist(a.center, b.center) for a, b in itertools.combinations(canvas.view.symbols, 2)) > 25


def test_a_view_follows_renaming_removing_and_copying():
    model, canvas = drawn()
    canvas.add_ghost(model["fish"], (500, 300))
    canvas.place(model.event("stocking", sets={"fish": 5}, at=1), (200, 20))
    model.rename("fish", "trout")
    model.rename("stocking", "release")
    model.remove("catch", "caught")
    assert [(s.name, s.center) for s in canvas.view.symbols if s.name not in ("rate", "births")] == [
        ("trout", (200, 100)), ("trout", (500, 300)), ("release", (200, 20)),
    ]  # fmt: skip
    canvas.place_copies({model["rate"]: model.converter("rate 2", 0.1)}, (30, 30))
    assert symbol(canvas, "rate 2").center == (130, 230)
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert Canvas(twin).view == canvas.view


@pytest.mark.parametrize("name", ["lake.stmx", "lake.py"])
def test_saving_keeps_the_view(tmp_path, name):
    model, canvas = drawn()
    canvas.curve(canvas.connect(canvas.add_ghost(model["fish"], (20, 20)), canvas.number(model["births"])), (70, 40))
    canvas.change(canvas.number(model["rate"]), label_side="left")
    canvas.add_note("Fish <b>& chips", (0, 300))
    model.save(tmp_path / name)
    view, again = canvas.view, Canvas(sf.load(tmp_path / name)).view
    assert [(s.name, s.center, s.pipe, s.label_side, s.ghost) for s in again.symbols] == [
        (s.name, s.center, s.pipe, s.label_side, s.ghost) for s in view.symbols
    ]
    assert again.notes == view.notes
    assert again.connectors[1].angle == pytest.approx(view.connectors[1].angle, abs=1e-3)


def test_a_layout_file_outlives_changes_to_the_source(tmp_path):
    (source := tmp_path / "lake.py").write_text(SOURCE)
    model = sf.load(source)
    Canvas(model).place(model["rate"], (-300, 40))
    write_layout(model, layout_path(source))
    assert sf.load(source).diagram().to_svg() == model.diagram().to_svg()
    source.write_text(SOURCE.replace("rate", "growth") + 'model.flow("deaths", "fish / 9", source=fish)')
    canvas = Canvas(sf.load(source))
    assert symbol(canvas, "growth").center == (-300, 40)
    assert arrows(canvas) == {("growth", "births"), ("fish", "births"), ("fish", "deaths")}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("}}\n", "", "damaged.*delete"),
        ('"version": 1', '"version": 2', "Upgrade"),
        ('"center": [', '"center": [1, ', "should be two numbers"),
        ('"center"', '"middle"', "'center' is missing"),
        ('"source": 0', '"source": 70', "not listed"),
    ],
)
def test_a_damaged_layout_is_named(tmp_path, old, new, message):
    model, canvas = drawn()
    assert canvas.view.connectors
    model.save(tmp_path / "lake.py")
    layout = tmp_path / "lake.layout.json"
    layout.write_text(layout.read_text().replace(old, new))
    with pytest.raises(sf.StockflowError, match=rf"lake\.layout\.json.*{message}"):
        sf.load(tmp_path / "lake.py")


def test_exported_python_is_told_from_edited_python(tmp_path):
    drawn()[0].save(path := tmp_path / "lake.py")
    text = path.read_text()
    for content, expected in ((text, True), (text.replace("\n", "\r\n"), True), (text + "# mine\n", False),
                              (text.replace("100", "101"), False), (SOURCE, False)):  # fmt: skip
        path.write_bytes(content.encode())
        assert is_unchanged_export(path) is expected
