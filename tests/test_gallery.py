"""Each example of the gallery runs, passes a check that can fail, and agrees with its page."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pytest

import stockflow as sf

GALLERY = Path(__file__).parents[1] / "docs" / "gallery"
MAKE = runpy.run_path(str(GALLERY / "make.py"))
EXAMPLES = MAKE["EXAMPLES"]

pytestmark = [
    pytest.mark.parametrize("name", EXAMPLES),
    pytest.mark.filterwarnings("error::stockflow.StockflowWarning"),
]


def test_it_runs_and_its_page_shows_its_code_and_output(name, tmp_path, monkeypatch, capsys):
    shown = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: shown.extend(plt.get_fignums()))
    plt.close("all")
    runpy.run_path(str(EXAMPLES[name]), run_name="__main__")
    plt.close("all")
    assert len(shown) == 1

    page = (GALLERY / f"{name}.md").read_text(encoding="utf-8")
    assert sorted(part for _, part in MAKE["COPY"].findall(page)) == ["check", "model", "output", "plot"]
    assert page == MAKE["filled_page"](name, capsys.readouterr().out), "run `make gallery`"
    assert f"(images/{name}_plot.svg)" in page and f"(images/{name}_diagram.svg)" in page
    assert f"]({name}.md)" in (GALLERY / "index.md").read_text(encoding="utf-8")


def test_its_units_are_complete_and_agree(name):
    model = sf.load(EXAMPLES[name])
    assert [variable.name for variable in model.variables if not variable.units] == []
    assert model.check() == []


def test_its_diagram_shows_every_variable(name):
    model = sf.load(EXAMPLES[name])
    drawn = " ".join(ElementTree.parse(GALLERY / "images" / f"{name}_diagram.svg").getroot().itertext()).split()
    assert {word for variable in model.variables for word in variable.name.split()} <= set(drawn), "run `make gallery`"


def test_its_check_notices_a_wrong_flow(name):
    example = runpy.run_path(str(EXAMPLES[name]))
    flows = [variable for variable in example["model"].variables if isinstance(variable, sf.Flow)]
    assert flows
    for flow in flows:
        right = flow.equation
        flow.equation = f"1.05 * ({right})" if isinstance(right, str) else 1.05 * right
        with pytest.raises(AssertionError):
            example["check"]()
        flow.equation = right
