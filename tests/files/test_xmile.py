import math
import warnings

import pytest

import stockflow as sf
from stockflow.errors import ModelError
from stockflow.structure import internal
from stockflow.structure.charts import Chart

SITES = '<dimensions><dim name="site"><elem name="a"/><elem name="b"/></dim></dimensions>'
BY_SITE = '<dimensions><dim name="site"/></dimensions>'
pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


def aux(name, equation, more=""):
    return f'<aux name="{name}"><eqn>{equation}</eqn>{more}</aux>'


def run(model):
    return model.run(backend="reference")


def test_the_sample_is_read_in_full(samples):
    model = sf.load(samples / "harbour.stmx")
    assert (model.stop, model.dt, model.method, model.save_interval, model.mean_flows) == (6, 0.5, "rk4", 1, True)
    assert model["season length"].bounds == (1, 20)
    assert model["market.share"].bounds == (0, 5)
    assert model["waiting"].contents == (1, 2)
    assert internal.settings(model).charts == [Chart("Boats", ("gone home",))]
    results = model.run()
    assert list(results["price"]) == [1, 1.5, 2, 2.5, 3, 3.5, 4]
    assert results["effort"][2].tolist() == [60, 3]
    assert results["market.supply"][-1] == results["gone home"][-1] > 0


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [
        ("utf-8", "utf-8-sig"),
        ("utf-8", "utf-16"),
        ("utf-16", "utf-16-be"),
        ("utf-16", "utf-8"),
        ("utf-32", "utf-32"),
        ("windows-1251", "cp1251"),
        ("windows-1251", "utf-8"),
        ("Shift_JIS", "shift_jis"),
    ],
)
def test_encodings(xmile, declared, encoding):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>' + xmile.text(aux("Рыба", 3) + aux("y", "рыба * 2"))
    model = sf.load(xmile.write("MODEL.STMX", text.encode(encoding)))
    assert model.variables[0].name == "Рыба"
    assert run(model)["y"][0] == 6


def test_an_unstated_code_page_is_guessed_aloud(xmile):
    with pytest.warns(sf.StockflowWarning, match="Windows-1252"):
        assert "café" in sf.load(xmile.write("m.stmx", xmile.text(aux("café", 1)).encode("cp1252")))


def test_namespaces_may_have_any_prefix(xmile):
    text = (
        '<a:xmile xmlns:a="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0" xmlns:b="http://iseesystems.com/XMILE">'
        '<a:sim_specs b:save_interval="2"><a:start>0</a:start><a:stop>4</a:stop></a:sim_specs>'
        '<a:model><a:aux name="x"><a:eqn>std.MAX(TIME, 1)</a:eqn></a:aux></a:model></a:xmile>'
    )
    assert list(run(sf.load(xmile.write("m.xmile", text)))["x"]) == [1, 2, 4]


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        (r"birth\nrate", "Birth_Rate"),
        ("CO2 (t/y)", '"CO2_(t/y)"'),
        ("v1.5", '"v1.5"'),
        ("Peak's supply", "Peak's_supply"),
        ("&quot;a-b&quot;", '"a-b"'),
        (r"say \&quot;hi\&quot;", r'"say \"hi\""'),
        ("if", '"if"'),
    ],
)
def test_odd_names(xmile, name, spelling):
    stock = f'<stock name="s"><eqn>{{start}}\n{spelling}</eqn><inflow>{spelling}</inflow></stock>'
    assert run(xmile.load(f'<flow name="{name}"><eqn>2</eqn></flow>{stock}'))["s"][-1] == 10


def test_a_macro_whose_output_has_punctuation(xmile):
    macro = (
        '<macro name="GROWN"><eqn>size (x+1)</eqn><parm>old size</parm><parm default="2">by</parm>'
        f"<variables>{aux('size (x+1)', 'old_size * by')}</variables></macro>"
    )
    assert run(xmile.load(aux("x", "GROWN(3) + GROWN(1, 10)"), before=macro))["x"][0] == 16


def test_behavior_sets_defaults_that_a_variable_can_undo(xmile):
    flows = '<flow name="a"><eqn>-1</eqn></flow><flow name="b"><eqn>-1</eqn><non_negative>false</non_negative></flow>'
    results = run(xmile.load(flows, before="<behavior><flow><non_negative/></flow></behavior>"))
    assert (results["a"][0], results["b"][0]) == (0, -1)


def test_options_by_element(xmile):
    belts = "".join(
        f'<element subscript="{site}"><eqn>4</eqn><conveyor><len>{length}</len></conveyor></element>'
        for site, length in (("a", 1), ("b", 4))
    )
    model = xmile.load(
        f'<flow name="f">{BY_SITE}<eqn>-1</eqn><element subscript="b"><non_negative/></element></flow>'
        f'<stock name="belt">{BY_SITE}{belts}<outflow>exit</outflow></stock><flow name="exit">{BY_SITE}</flow>',
        before=SITES,
    )
    results = run(model)
    assert results["f"][0].tolist() == [-1, 0]
    assert results["exit"][0].tolist() == [4, 1]


def test_containers(xmile):
    model = xmile.load(
        '<stock name="belt"><eqn>1, 2 {middle}, 3</eqn><outflow>exit</outflow><conveyor><len>3</len></conveyor></stock>'
        '<flow name="exit"/><stock name="kiln"><eqn>0</eqn><inflow>load</inflow><outflow>fired</outflow>'
        "<isee:oven><isee:cook_time>2</isee:cook_time><capacity>5</capacity></isee:oven></stock>"
        '<flow name="load"><eqn>5</eqn></flow><flow name="fired"/>'
    )
    results = run(model)
    assert list(results["exit"]) == [1, 2, 3, 0, 0]
    assert max(results["fired"]) == 5


def test_a_named_graphical_function_serves_as_a_variables_own(xmile):
    table = '<gf name="curve"><xscale min="0" max="4"/><ypts sep=";">0;8</ypts></gf>'
    results = run(xmile.load(table + aux("x", "TIME", '<gf name="curve"/>') + aux("y", "curve(1)")))
    assert (results["x"][3], results["y"][0]) == (6, 2)


def test_invalid_index_value(xmile):
    header = '<header><options><uses_arrays invalid_index_value="NaN"/></options></header>'
    model = xmile.load(aux("x", 1, BY_SITE) + aux("y", "ISNAN(x[TIME + 1])"), before=SITES + header)
    assert math.isnan(internal.settings(model).invalid_index_value)
    assert list(run(model)["y"]) == [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("given", "method"), [("RK4", "rk4"), ("own, rk2", "rk2"), ("gear, rk4", "rk4"), ("rk45", "RK45")]
)
def test_methods(xmile, given, method):
    assert xmile.load("", options=f'method="{given}"').method == method


def test_a_substitute_method_is_announced(xmile):
    with pytest.warns(sf.StockflowWarning, match='"gear" is not available, so BDF'):
        xmile.load("", options='method="gear"')


def test_variables_may_give_the_times(xmile):
    specs = "<start>first year</start><stop>last</stop><dt>1/4</dt>"
    model = xmile.load(aux("first year", 1990) + aux("last", "first_year + 10"), specs=specs)
    assert (model.start, model.stop, model.dt) == (1990, 2000, 0.25)


def test_the_times_may_rest_on_builtins_and_arrays(xmile):
    last = aux("last", "IF scenario = 1 THEN ROUND(span[a] / 2) ELSE MAX(span[b], 2) ^ 2")
    variables = aux("scenario", 1) + aux("span", 5, BY_SITE) + last + aux("unfinished", "")
    model = xmile.load(variables, before=SITES, specs="<start>0</start><stop>last</stop>")
    assert model.stop == 3
    assert model.run({"unfinished": 0, "scenario": 2, "span[a]": 9}).time[-1] == 25
    assert model.run({"unfinished": 0, "scenario": 2, "span[b]": 3}).time[-1] == 9


def test_a_constant_that_is_read_many_times_is_worked_out_once(xmile):
    variables = "".join(aux(f"x{n}", f"(x{n + 1} + x{n + 1}) / 2") for n in range(60)) + aux("x60", 3)
    assert xmile.load(variables, specs="<start>0</start><stop>x0</stop>").stop == 3


def test_a_macro_in_an_arrayed_module_takes_the_array_of_its_own_copy(xmile):
    by_age = '<dimensions><dim name="age"/></dimensions>'
    before = SITES.replace("</dimensions>", '<dim name="age" size="2"/></dimensions>')
    before += '<macro name="TOTAL"><parm>all</parm><eqn>SUM(all)</eqn></macro>'
    inside = aux("x", "site * age", by_age) + aux("one", "site") + aux("y", "TOTAL(x) + 100 * TOTAL(one)")
    after = f'<model name="herd"><variables>{inside}</variables></model>'
    model = xmile.load(f'<module name="herd">{BY_SITE}</module>', before=before, after=after)
    assert list(run(model)["herd.y"][0][:2]) == [103, 206]


@pytest.mark.parametrize(
    ("equation", "direction", "end"),
    [("TIME", "increasing", 3), ("TIME + 5", "increasing", 4), ("3 - TIME", "decreasing", 2)],
)
def test_an_event_stops_a_run_at_a_crossing(xmile, equation, direction, end):
    event = (
        f'<event_poster><threshold value="2" direction="{direction}">'
        '<event sim_action="stop"><text_box>Enough</text_box></event></threshold></event_poster>'
    )
    results = run(xmile.load(aux("x (m)", equation, event)))
    assert (results.time[-1], results.stop_reason) == (end, "Enough" if end < 4 else None)


def test_saved_controls_replace_equations_and_say_so(xmile):
    saved = '<isee:controls><isee:control name="x[b]" value="7"/></isee:controls>'
    with pytest.warns(sf.StockflowWarning, match='replace the equations of "x"'):
        model = xmile.load(aux("x", 1, BY_SITE), before=SITES, after=saved)
    assert run(model)["x"][0].tolist() == [1, 7]


def test_an_unfinished_model_loads_and_lists_all_that_is_missing(xmile):
    model = xmile.load('<stock name="s"/><flow name="f"><eqn>{Place equation here}</eqn></flow><aux name="c"/>')
    with pytest.raises(ModelError) as error:
        model.run()
    assert {finding.variable for finding in error.value.findings} == {"s", "f", "c"}


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        (aux("x", 1, "<gf><xpts>0,1</xpts><ypts>1,oops</ypts></gf>"), '"oops"'),
        (aux("x", 1, "<gf><xpts>0,1,2</xpts><ypts>1,,2</ypts></gf>"), "must be a number"),
        (aux("x", 1, '<dimensions><dim name="lost"/></dimensions>'), 'unknown dimension "lost"'),
        (aux("x", 1) + aux("X", 2), "duplicate name"),
        ('<aux name="x"><mathml><cn>1</cn></mathml></aux>', "MathML"),
        ('<stock name="x"><eqn>1</eqn><inflow>lost</inflow></stock>', "no such flow"),
        ('<stock name="x"><eqn>1</eqn><queue isee:prioritized="true"/></stock>', "isee:prioritized"),
        ('<flow name="x" isee:spreadflow="sideways"><eqn>1</eqn></flow>', "sideways"),
        ('<flow name="x"><eqn>1</eqn><isee:purge/></flow>', "<isee:purge> is not supported"),
    ],
)
def test_a_fault_is_named_once_and_spares_its_neighbours(xmile, faulty, cause):
    with pytest.raises(ModelError) as error:
        xmile.load(faulty + aux("y", "x * 2")).run()
    (finding,) = error.value.findings
    assert cause in finding.message


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ({"variables": aux("x", 1, "<isee:novelty/>")}, "<isee:novelty>"),
        ({"variables": '<isee:agent name="x"/>'}, "<isee:agent>"),
        ({"variables": "", "options": 'isee:warp="2"'}, "isee:warp"),
        ({"variables": "", "specs": '<start>0</start><stop>1</stop><run by="group"/>'}, "whole model is run"),
    ],
)
def test_what_is_not_understood_is_named(xmile, parts, named):
    with pytest.warns(sf.StockflowWarning, match=named):
        xmile.load(**parts)


def test_every_real_model_is_read_without_error(shared):
    paths = (path for folder in ("cases", "wild") for path in shared.glob(f"stella/{folder}/*/*"))
    files = [path for path in paths if path.suffix.lower() in (".stmx", ".itmx", ".xmile")]
    with warnings.catch_warnings(action="ignore"):
        findings = [finding for path in files for finding in internal.settings(sf.load(path)).findings]
    assert files
    assert [str(f) for f in findings if f.severity == "error" or "not understood" in f.message] == []


def test_a_macro_with_run_specs(xmile):
    def macro(specs):
        stock = (
            '<stock name="sum"><eqn>0</eqn><inflow>adding</inflow></stock><flow name="adding"><eqn>TIME</eqn></flow>'
        )
        return f'<macro name="AREA"><parm>x</parm><eqn>sum</eqn>{specs}<variables>{stock}</variables></macro>'

    specs = '<sim_specs method="RK4"><start>0</start><stop>x</stop><dt reciprocal="true">2</dt></sim_specs>'
    assert list(run(xmile.load(aux("y", "AREA(TIME / 2)"), before=macro(specs)))["y"]) == [0, 0.125, 0.5, 1.125, 2]
    unfinished = xmile.load(aux("y", "AREA(1)"), before=macro("<sim_specs><start>0</start></sim_specs>"))
    assert 'macro "AREA": the stop time is missing' in xmile.problems(unfinished)
