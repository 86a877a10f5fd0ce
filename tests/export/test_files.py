"""What the written files look like, and what the user is told."""

import ast
import math
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from export.round_trip import assert_same_numbers, saved_again

import stockflow as sf
from stockflow.export.readable import equation_text
from stockflow.formats.references import causes
from stockflow.structure import internal

DRAWN = """<xmile><sim_specs><start>0</start><stop>9</stop></sim_specs><model><variables>
<stock name="Fish\\nStock"><eqn>10</eqn><inflow>growth</inflow><event_poster>
<threshold value="15" direction="increasing"><event sim_action="stop"><text_box>full</text_box></event></threshold>
</event_poster></stock>
<flow name="growth"><eqn>Fish_Stock*rate  {logistic later}</eqn></flow>
<aux name="rate"><eqn>IF TIME &lt; 2^2 AND NOT(Fish_Stock > 99) THEN 1/10 ELSE MAX(0.2, 1/Fish_Stock)</eqn></aux>
</variables><views><view>
<stock name="Fish\\nStock" x="200" y="80" width="60" height="40"/><aux name="rate" x="90" y="170" label_side="left"/>
<flow name="growth" x="120" y="100"><pts><pt x="50" y="100"/><pt x="200" y="100"/></pts></flow>
<alias uid="7" x="30" y="200"><of>Fish_Stock</of></alias>
<connector uid="1" angle="70"><from>rate</from><to>growth</to></connector>
<connector uid="2" angle="20"><from><alias uid="7"/></from><to>rate</to></connector>
<text_box x="0" y="0" width="90" height="20">A &lt;note&gt;</text_box>
<group name="Sea" x="5" y="30" width="300" height="220"/>
</view></views></model></xmile>"""


@pytest.fixture
def drawn(tmp_path):
    (tmp_path / "drawn.stmx").write_text(DRAWN)
    return sf.load(tmp_path / "drawn.stmx")


def test_a_stella_file_keeps_its_text_and_layout(drawn, tmp_path):
    copy = saved_again(drawn, tmp_path, "stmx")
    assert [equation_text(variable) for variable in copy] == [equation_text(variable) for variable in drawn]
    assert internal.contents(copy).view == internal.contents(drawn).view
    assert copy.run().stop_reason == "full"
    first = (tmp_path / "again.stmx").read_text()
    saved_again(copy, tmp_path, "stmx")
    assert (tmp_path / "again.stmx").read_text() == first


def test_what_is_added_to_a_drawn_model_is_drawn_too(drawn, tmp_path):
    drawn.converter("tonnes", drawn["fish stock"] / 1000)
    symbols = internal.contents(saved_again(drawn, tmp_path, "stmx")).view.symbols
    assert symbols[:4] == internal.contents(drawn).view.symbols
    assert "tonnes" in [symbol.name for symbol in symbols]


def test_a_python_model_is_laid_out_with_every_link_and_chart(tmp_path):
    model = sf.load("age_chain")
    copy = saved_again(model, tmp_path, "ITMX")
    symbols = internal.contents(copy).view.symbols
    assert {symbol.name for symbol in symbols} == {variable.name for variable in copy}
    arrows = {
        (symbols[arrow.source].name, symbols[arrow.target].name) for arrow in internal.contents(copy).view.connectors
    }
    assert arrows == {(cause.name, variable.name) for variable in copy for cause in causes(variable)}
    assert internal.settings(copy).charts == internal.settings(model).charts
    assert ElementTree.parse(tmp_path / "again.ITMX").getroot().tag.endswith("XMILE/v1.0}xmile")


@pytest.mark.usefixtures("no_layout")
def test_equations_are_in_terms_that_every_reader_takes_alike(tmp_path):
    model = sf.Model()
    model.converter("a", "7 MOD 3 * 2 {kept} + 1")
    model.converter("b", "PULSE(1)")
    model.converter("c", sf.pulse(1, 3))
    model.module("far").converter("d", model["a"] % 2)
    assert {variable.full_name: equation_text(variable) for variable in saved_again(model, tmp_path, "xmile")} == {
        "a": "(7 MOD (3 * 2)) + 1 {kept}",
        "b": "PULSE(1, STARTTIME, DT)",
        "c": "PULSE(1, 3, 0)",
        "far.d": "IF (a MOD 2) < 0 THEN (a MOD 2) + 2 ELSE (a MOD 2)",
        "far.a": "a",
    }


def test_python_source_uses_expressions_and_keeps_comments_and_positions(drawn, tmp_path):
    with pytest.warns(sf.StockflowWarning, match="ghosts, sectors and text boxes are left out"):
        drawn.save(tmp_path / "fish.py")
    source = (tmp_path / "fish.py").read_text()
    assert "sf.where((sf.TIME < 2**2) & ~(fish_stock > 99), 1 / 10, sf.maximum(0.2, 1 / fish_stock))" in source
    assert "{logistic later}" in source
    assert sf.load(tmp_path / "fish.py")["rate"].position == (90, 170)


@pytest.mark.parametrize("text", ["1/0", "(-8)^(1/3)", "1 < 2", "NOT 1", "10^400", "-(2 - 2)", "ROUND(2.5)", "ABS(-1)"])
def test_arithmetic_that_python_would_do_differently_is_left_to_the_engine(text, tmp_path):
    model = sf.Model(stop=1)
    model.converter("x", text)
    assert_same_numbers(model, saved_again(model, tmp_path, "py"), backend="reference")


def test_users_text_stays_inside_string_literals(tmp_path):
    attack = '"); import os; os.remove("x") #\n\'\'\' """ \\'
    model = sf.Model(attack, time_unit=attack, doc=attack)
    dim = model.dimension(attack, [attack])
    model.unit(attack, attack, aliases=[attack])
    model.macro(attack, [attack], attack, doc=attack)
    model.module(attack).converter(attack, attack, dims=dim, units=attack, doc=attack)
    model.converter("picked", model.variables[0].sel({dim: 1}))
    model.stop_when(attack, attack)
    model.chart(attack, attack)
    assert saved_again(model, tmp_path, "py").doc == attack
    nodes = list(ast.walk(ast.parse((tmp_path / "again.py").read_text())))
    assert [node.names[0].name for node in nodes if isinstance(node, ast.Import)] == ["stockflow"]
    assert not [node for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith(("_", "remove"))]


def test_python_source_passes_the_linter(tmp_path, pytestconfig):
    pytest.importorskip("ruff", reason="needs ruff, from the lint extra")
    for name in sf.bundled_models():
        sf.load(name).save(tmp_path / f"{name}.py")
    settings = ["--config", pytestconfig.inipath, "--no-cache", "--ignore", "I,RUF001"]
    done = subprocess.run([sys.executable, "-m", "ruff", "check", *settings, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_every_wrapped_function_is_named_and_the_old_file_is_left(suffix, tmp_path):
    def double(x):
        return 2 * x

    model, path = sf.Model(), tmp_path / f"old.{suffix}"
    path.write_text("old")
    for name in "ab":
        model.converter(name, 1 + sf.function(double)(sf.TIME))
    with pytest.raises(sf.StockflowError, match=r'(?s)converter "a".*function double.*converter "b"'):
        model.save(path)
    assert path.read_text() == "old"


def test_a_library_function_can_be_written_as_python(tmp_path):
    model = sf.Model(stop=2)
    model.converter("x", sf.function(math.erf)(sf.TIME))
    assert_same_numbers(model, saved_again(model, tmp_path, "py"))


def test_a_variable_of_another_model_is_refused(suffix, tmp_path):
    model = sf.Model()
    model.converter("x", sf.Model("Other").converter("y", 1) + 1)
    with pytest.raises(sf.StockflowError, match=r'converter "x".*another model'):
        model.save(tmp_path / f"x.{suffix}")


def test_a_model_that_was_not_read_whole_is_refused_as_python(tmp_path):
    (tmp_path / "part.stmx").write_text(DRAWN.replace("<inflow>growth", "<inflow>lost"))
    with pytest.raises(sf.StockflowError, match=r'(?s)not written.*"lost"'):
        sf.load(tmp_path / "part.stmx").save(tmp_path / "x.py")


def test_an_unfinished_model_is_saved_unfinished(suffix, tmp_path):
    model = sf.Model()
    model.converter("empty")
    model.converter("faulty", "1 +* 2")
    model.converter("unknown", "missing MOD 2")
    assert {f.variable for f in saved_again(model, tmp_path, suffix).check()} == {"empty", "faulty", "unknown"}


@pytest.mark.parametrize(
    ("options", "message"), [({"method": "LSODA"}, "no LSODA method"), ({"doc": "a\x07b"}, "control characters")]
)
def test_what_a_stella_file_cannot_hold_gives_a_warning(options, message, tmp_path):
    with pytest.warns(sf.StockflowWarning, match=message):
        sf.Model(**options).save(tmp_path / "x.stmx")
    assert sf.load(tmp_path / "x.stmx").check() == []


def test_convert(command, tmp_path):
    assert command("convert", "epidemic", "a.stmx") == (0, "Wrote a.stmx\n", "")
    assert command("convert", "a.stmx", "b.py")[0] == 0
    assert_same_numbers(sf.load("epidemic"), sf.load(tmp_path / "b.py"))
    for target, message in [("b.py", "this is the source"), ("b.txt", "cannot tell the format"), ("no/b.py", "folder")]:
        status, _, error = command("convert", "b.py", target)
        assert status == 1
        assert message in error


def test_the_parts_of_a_stella_file_that_python_lacks_are_named(tmp_path):
    controls = '<slider min="0" max="1"><entity name="rate"/></slider><table><item/></table></view>'
    (tmp_path / "old.stmx").write_text(DRAWN.replace("</view>", controls))
    with pytest.warns(sf.StockflowWarning) as caught:
        sf.load(tmp_path / "old.stmx").save(tmp_path / "new.py")
    assert "left out from old.stmx: controls (their ranges are kept as bounds), tables" in str(caught[0].message)


def test_python_source_keeps_a_model_discrete(tmp_path):
    sf.Model(discrete=True).save(tmp_path / "copy.py")
    assert sf.load(tmp_path / "copy.py").discrete
