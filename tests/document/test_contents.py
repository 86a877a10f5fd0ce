"""A document holds all that the model does, and users' text stays text."""

import html
import re
import shutil
import subprocess
import sys
import warnings

import docx
import pytest
from document.models import AWKWARD, awkward, hatchery
from markdown_it import MarkdownIt

import stockflow as sf
from stockflow.cli import main
from stockflow.document.appendix import appendix
from stockflow.document.blocks import Code, Equation, Figure, Heading, Paragraph, Table
from stockflow.document.maths import Cases, Fenced, Fraction, Large, Row, Scripts, Sign, Word


def plain(part):
    match part:
        case str():
            return part
        case Word(text) | Heading(text):
            return text
        case Sign(text, prefix):
            return "-" if text == "\N{MINUS SIGN}" and prefix else f" {text} ".replace("\N{MINUS SIGN}", "-")
        case Fenced(body, fences):
            return fences[0] + plain(body) + fences[1]
        case Fraction(top, bottom):
            return f"{plain(top)}/{plain(bottom)}"
        case Scripts(base, below, above):
            return plain(base) + (f"[{plain(below)}]" if below else "") + (f"^{plain(above)}" if above else "")
        case Large(operator, under, body):
            return f"{operator}[{plain(under)}] {plain(body)}"
        case Row() | Cases():
            return plain(tuple(part.children))
        case Equation(lines):
            return " ".join(plain(line.formula) for line in lines)
        case Table(_, header, rows):
            return "\n".join(" | ".join(map(plain, row)) for row in (header, *rows))
        case Paragraph(text):
            return plain(text)
        case Code(lines):
            return "\n".join(lines)
        case Figure(caption):
            return caption
    return "".join(map(plain, part))


def text_of(model):
    text = "\n".join(map(plain, appendix(model, diagrams=False).blocks))
    return re.sub(" +", " ", text).replace(" ,", ",").replace("\N{PRIME}", "'").replace("\xa0", " ")


def test_every_kind_of_part_is_described():
    text = text_of(hatchery())
    expected = [
        "Stop, t[stop] | 365 (2020-12-31)",
        "pond | 2 | north, south",
        "laying rate | 100 | eggs/day | 0 to 250 | Table 2 of Smith (1990).",
        "area | by pond, below | m²",
        "pond | area",
        "south | 7.25",
        "depth[south] = 2 · area[south]",
        "d eggs/dt = laying - hatching - spoiling",
        "transit time(eggs) = 4\ncapacity(eggs) = 900",
        "the fraction is a rate per unit of time",
        "leak fraction(spoiling) = 0.2",
        "from 0.5 to 1 of the way",
        "hatching = outflow of the conveyor(eggs)",
        "from the exit back: 2, 3.5.",
        "cook time(tank) = 2",
        "It never splits a batch.",
        "= ∑[pond'] moving[pond', pond] + multiplier(stocking[pond]) · stocking[pond] - ∑[pond'] moving[pond, pond']",
        "It cannot fall below 0",
        "laying = max(0, laying rate · STEP(1, time of(2020-03-01)))",
        "heat = f[heat](date)",
        "(2020-01-01, 4), (2020-07-01, 18.5), (2020-12-31, 5)",
        "f[appetite] keeps the value of each of these points until the next: (0, 0), (10, 0.75), (20, 1).",
        "uptake = saturating(heat) + (f[response](0.5) + f[appetite](3))",
        "saturating(x, half) = x/half + x",
        "light = shaded(heat)",
        "return light * 0.5",
        "root[0 ≤ z ≤ 10] (z^3 - heat) + arg max[0 ≤ v ≤ 30] (v · (heat - v))",
        "nothing = ε[1] - ε[1] + NORMAL(0, 1) where ε[1] = NORMAL(0, 1)",
        "at intervals of 1 [calendar month]\n first at t = time of(2020-04-15)\nfry[south] ← 0.8 · fry[south]",
        "when ∑[pond] fry[pond] < 1\nfry[pond] ← fry[pond] + 5",
        "at t = 300, 310",
        "“too hot” at the first step\n when heat > 30",
        "STEP(height, start) | 0, and then",
    ]
    assert [line for line in expected if line not in text] == []


def test_a_repeated_module_is_given_once_with_what_differs():
    model = hatchery()
    text = text_of(model)
    assert text.count("777") == 1
    assert "It is the same as module “trout”, except for what follows.\nConverters\nrate = heat/100" in text
    model["pike.growth"] = 888
    assert "growth = 888" in text_of(model)


def test_arrays_along_one_dimension_share_a_table_whose_equal_rows_merge():
    model = sf.Model()
    age, sex = model.dimension("age", 7), model.dimension("sex", ["f", "m"])
    model.converter("survival", [[0.5] + [0.9] * 6, [0.4, 0.7] + [0.8] * 5], dims=(sex, age))
    model.converter("mature", [0] + [1] * 6, dims=age)
    rows = "age | survival, f | survival, m | mature\n1 | 0.5 | 0.4 | 0\n2 | 0.9 | 0.7 | 1\n3 to 7 | 0.9 | 0.8 | 1"
    assert rows in text_of(model)


def test_names_do_not_collide_with_the_notation_or_with_each_other():
    model = sf.Model(discrete=True)
    t = model.stock("t", 1)
    inner = model.module("inner")
    inner.converter("both", inner.converter("t", 2) * t * sf.TIME * inner.converter("a-b", 3))
    assert "both = t · Model.t · TIME · “a-b”" in text_of(model)
    assert "Δ t/ΔTIME = 0" in text_of(model)


def test_an_unfinished_model_is_written_with_its_problems(tmp_path):
    model = sf.Model()
    model.stock("blank")
    model.converter("broken", "3 * (")
    model.converter("lost", "2 * missing")
    with pytest.warns(sf.StockflowWarning, match="does not run as it stands"):
        model.document(tmp_path / "draft.md", diagrams=False)
    text = (tmp_path / "draft.md").read_text(encoding="utf-8")
    for part in ("## Problems", 'unknown name "missing"', "not yet defined", "```\n3 * (\n```", r"\textit{missing}"):
        assert part in text


def test_text_stays_text(tmp_path):
    for suffix in ("md", "html", "docx"):
        awkward().document(tmp_path / f"a.{suffix}", diagrams=False)
    rendered = MarkdownIt("commonmark").enable("table").render((tmp_path / "a.md").read_text(encoding="utf-8"))
    for page in (rendered, (tmp_path / "a.html").read_text(encoding="utf-8")):
        assert f">{AWKWARD}</td>" in html.unescape(page)
        assert not re.search(r"<b>c|<i>|<m>|<li>|<a href=\"f|<code>|\x00|\x1b", page)
    assert AWKWARD in [cell.text for table in docx.Document(tmp_path / "a.docx").tables for cell in table._cells]


def test_the_command_writes_a_document_or_refuses_its_format(tmp_path, monkeypatch):
    def run(out):
        monkeypatch.setattr(sys, "argv", ["stockflow", "document", "epidemic", "--out", str(out), "--no-diagrams"])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code

    assert "unknown document format" in run(tmp_path / "a.pdf")
    assert run(tmp_path / "a.md") == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a.md"]
    assert r"\dfrac{\textit{infected}}{\textit{duration}}" in (tmp_path / "a.md").read_text(encoding="utf-8")


def test_figures_go_beside_the_file_or_inside_it(tmp_path):
    model = sf.Model()
    model.graphical("curve", sf.TIME, x=[0, 1], y=[0, 1])
    for name in ("my paper.md", "a.html", "a.docx"):
        model.document(tmp_path / name)
    links = re.findall(r"!\[.*\]\((.*)\)", (tmp_path / "my paper.md").read_text(encoding="utf-8"))
    assert [(tmp_path / link).read_bytes()[1:4] for link in links] == [b"PNG"] * 2
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["#sect"] * 3 + ["data:"] * 2
    assert len(docx.Document(tmp_path / "a.docx").inline_shapes) == 2


@pytest.mark.skipif(not shutil.which("pdflatex") or not shutil.which("pdftotext"), reason="needs TeX and Poppler")
def test_the_latex_compiles_and_stays_on_the_page(tmp_path):
    with pytest.warns(sf.StockflowWarning, match="xelatex"):
        awkward().document(tmp_path / "a.tex", diagrams=False)
    hatchery().document(tmp_path / "b.tex", diagrams=False)
    for stem in "ab":
        run = subprocess.run(["pdflatex", "-interaction=nonstopmode", stem], cwd=tmp_path, capture_output=True)
        assert run.returncode == 0
        assert b"Overfull" not in run.stdout
    printed = subprocess.run(["pdftotext", "a.pdf", "-"], cwd=tmp_path, capture_output=True).stdout.decode()
    assert r"\input{b} <b>c</b> *d* [e](f)" in " ".join(printed.split())


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_the_word_file_with_its_equations(tmp_path):
    model = sf.load("epidemic")
    model.converter(
        "a name so long that its equation starts on the next line", "INT(infected) + susceptible + recovered"
    )
    model.document(tmp_path / "a.docx", diagrams=False)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "fodt", "a.docx"], cwd=tmp_path, check=True)
    opened = (tmp_path / "a.fodt").read_text(encoding="utf-8")
    fractions = [re.findall("<mtext>(.*?)<", found) for found in re.findall("<mfrac>.*?</mfrac>", opened, re.DOTALL)]
    assert ["infected", "duration"] in fractions
    assert "<merror" not in opened
