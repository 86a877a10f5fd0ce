import subprocess
import sys

import pytest
from diagram.pictures import arrows, blemishes, center, items

import stockflow as sf
from stockflow.diagram import memory
from stockflow.diagram.layout import arrange
from stockflow.formats.references import causes


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("STOCKFLOW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def drawn(**options):
    return sf.load("epidemic").diagram(**options).to_svg()


def add_a_factor(model):
    model["recovery"].equation *= model.converter("treatment", 1)


def add_a_stock(model):
    model.flow("dying", model["infected"] * 0.01, source="infected", target=model.stock("dead", 0))


def redirect_a_flow(model):
    model.remove("recovery")
    model.flow("recovery", "infected / duration", source="infected", target="susceptible")


def remove_a_converter(model):
    model["recovery"].equation = "infected / 7"
    model.remove("duration")


def rename_a_stock(model):
    model.rename("infected", "people who are infectious")


def link_distant_variables(model):
    model["infection"].equation *= model["duration"] / model["recovered"]


def test_a_remembered_page_is_the_same_and_needs_no_search(cache):
    script = (
        "import sys, stockflow as sf; svg = sf.load('epidemic').diagram().to_svg();"
        "print('stockflow.diagram.layout' in sys.modules, svg, end='')"
    )
    first = drawn()
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == f"False {first}"


@pytest.mark.parametrize(
    "edit", [add_a_factor, add_a_stock, redirect_a_flow, remove_a_converter, rename_a_stock, link_distant_variables]
)
def test_a_small_edit_moves_little_and_is_drawn_whole(cache, edit):
    before = sf.load("epidemic").diagram()
    edit(model := sf.load("epidemic"))
    after = model.diagram()
    kept = [v.name for v in sf.load("epidemic") if v.name in model and v.kind != "flow"]
    moved = {name for name in kept if abs(center(after, name) - center(before, name)) > 0.1}
    assert len(moved - {"duration"} if edit is redirect_a_flow else moved) <= 1  # an input follows its valve
    assert all(model[name].kind == "converter" for name in moved)
    assert blemishes(after) == []
    assert set(arrows(after)) == {(cause.name, effect.name) for effect in model for cause in causes(effect)}
    assert len([item for item in items(after, "flow") if item.part("pipe")]) == sum(v.kind == "flow" for v in model)
    assert drawn() == before.to_svg()  # undoing the edit brings back the earlier page


def test_a_fresh_layout_owes_nothing_to_memory_and_is_then_remembered(cache, monkeypatch):
    def edited(**options):
        add_a_stock(model := sf.load("epidemic"))
        return model.diagram(**options).to_svg()

    drawn()
    following, fresh, later = edited(), edited(fresh=True), edited()
    monkeypatch.setenv("STOCKFLOW_CACHE", "off")
    assert following != fresh == later == edited()


def test_a_new_position_is_obeyed(cache):
    drawn()
    (model := sf.load("epidemic"))["duration"].position = (900, 40)
    assert center(model.diagram(), "duration") == pytest.approx(900 + 40j)


@pytest.mark.parametrize("damage", [lambda data: data[:200], lambda data: data.replace(b"0.0", b"9.0"), lambda _: b""])
def test_a_damaged_file_is_replaced(cache, damage):
    first = drawn()
    (path,) = cache.glob("*/*")
    path.write_bytes(damage(whole := path.read_bytes()))
    assert (drawn(), path.read_bytes()) == (first, whole)


def test_a_cache_that_cannot_be_written_is_harmless(cache):
    cache.write_text("a file in the way")
    assert "infected" in drawn()
    assert cache.read_text() == "a file in the way"


def test_memory_can_be_turned_off_and_is_otherwise_in_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    memory.remember("page", [{}])
    assert list(tmp_path.iterdir()) == []
    monkeypatch.delenv("STOCKFLOW_CACHE")
    memory.remember("page", [{}])
    assert len(list(tmp_path.glob("stockflow/*/*"))) == 1


def test_the_cache_keeps_within_its_size(cache, monkeypatch):
    monkeypatch.setattr(memory, "_MOST_BYTES", 2000)
    for page in range(8):
        memory.remember(f"page {page}", [{"layout": "x" * 80}] * 20)
    assert 0 < sum(path.stat().st_size for path in cache.glob("*/*")) <= 2000


def test_another_model_of_the_same_name_is_laid_out_on_its_own(cache, monkeypatch):
    first, other = drawn(), sf.Model("Epidemic")
    other.flow("growth", 1, target=other.stock("infected", 1))
    remembering = other.diagram().to_svg()
    assert remembering == other.diagram(fresh=True).to_svg()
    monkeypatch.delattr(arrange, "arrange")
    assert drawn() == first
