import re
from xml.etree import ElementTree

import pytest
from diagram.pictures import blemishes
from matplotlib.image import imread

import stockflow as sf

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = ["a < b & c", 'say "hi"', "it's", "$x^2$", r"$\bad{$", "</svg><script>", "тюлени", "αλεπού", "海豹"]


def awkward(names):
    model = sf.Model("<b>&")
    for name in names:
        model.stock(name, 1, doc="]]><i>\x00")
    return model.diagram()


def test_svg_text_is_real_and_as_written():
    diagram = awkward(AWKWARD)
    root = ElementTree.fromstring(diagram._repr_svg_())
    assert sorted("".join(text.itertext()) for text in root.iter(f"{SVG}text")) == sorted(AWKWARD)
    assert {group.get("data-name") for group in root.iter(f"{SVG}g")} == set(AWKWARD)
    assert {element.tag.removeprefix(SVG) for element in root.iter()} <= {
        "svg",
        "title",
        "rect",
        "g",
        "path",
        "text",
        "tspan",
    }
    assert blemishes(diagram) == []


def test_png_and_pdf(tmp_path):
    diagram = awkward(AWKWARD[:-1])
    diagram.save(tmp_path / "a.PNG")
    diagram.save(tmp_path / "a.pdf")
    pixels, frame = imread(tmp_path / "a.PNG"), diagram._scene.frame
    assert pixels.shape[1] == pytest.approx(6 * frame.half.real, abs=1)
    assert pixels[..., :3].min() < 0.2
    assert all((edge == 1).all() for edge in (pixels[:6], pixels[-6:], pixels[:, :6], pixels[:, -6:]))
    assert re.match(rb"%PDF.*/FontFile2", (tmp_path / "a.pdf").read_bytes(), re.DOTALL)


def test_letters_that_no_font_has_give_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("stockflow.plots.fonts._installed", lambda: iter(["DejaVu Serif"]))
    with pytest.warns(sf.StockflowWarning, match="no installed font has") as caught:
        awkward(["\U00016a40\U0001e900\U00011400\U00010280"]).save(tmp_path / "a.png")
    assert len(caught) == 1


@pytest.mark.parametrize("kind", ["stock-flow", "causal", "overview"])
def test_an_empty_model_gives_an_empty_picture(tmp_path, kind):
    diagram = sf.Model().diagram(kind, legend=True)
    assert list(ElementTree.fromstring(diagram.to_svg()).iter(f"{SVG}g")) == []
    diagram.save(tmp_path / "a.png")
    assert (imread(tmp_path / "a.png") == 1).all()


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(sf.StockflowError, match=r"a.bmp: unknown picture format. Use .png, .svg, .pdf"):
        sf.Model().diagram().save(tmp_path / "a.bmp")
    assert list(tmp_path.iterdir()) == []


def test_the_command_draws_each_kind(command, tmp_path):
    assert command("diagram", "epidemic", "--out", "a.svg", "--kind", "causal")[0] == 0
    assert 'data-kind="loop"' in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert command("diagram", "epidemic", "--out", "a.svg", "--at", "0", "--set", "infected=77")[0] == 0
    assert ">77<" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_command_gives_each_page_a_safe_file_of_its_own(command, tmp_path):
    lines = [
        "import stockflow as sf",
        "model = sf.Model()",
        *(f"model.module({name!r})" for name in ("../a", "a", "Model")),
    ]
    (tmp_path / "m.py").write_text("\n".join(lines))
    assert command("diagram", "m.py", "--out", "all.svg", "--pages")[0] == 0
    assert {path.stem for path in (tmp_path / "all").iterdir()} == {
        "model",
        "causal",
        "overview",
        "a",
        "a-2",
        "model-2",
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "a.gif"], "unknown picture format"),
        (["--out", "nowhere/a.svg"], "does not exist"),
        (["--kind", "loops"], 'unknown kind of diagram "loops"'),
        (["--module", "thermal"], 'no module "thermal"'),
        (["--focus", "infectd"], 'Did you mean "infected"'),
        (["--focus", "infected", "--depth", "0"], "1 or more"),
        (["--at", "500"], "from 0 to 100"),
        (["--at", "5", "--kind", "causal"], "shows on a stock-flow diagram"),
        (["--set", "duration=2"], "need --at"),
        (["--pages", "--focus", "infected"], "--pages draws every page"),
    ],
)
def test_the_command_explains_mistakes(command, options, message):
    status, _, err = command("diagram", "epidemic", "--out", "a.svg", *options)
    assert status == 1
    assert message in err
