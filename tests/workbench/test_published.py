import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.special
import scipy.stats
from typer.testing import CliRunner

import stockflow as sf
from stockflow.cli import _application
from stockflow.program.operations import OPERATIONS, SCIPY_SPECIAL
from stockflow.workbench.server.api import Api
from stockflow.workbench.server.reloading import Reloading

ASK = 'async ([question, asked]) => (await import("published/answers.js")).answers[question](asked)'
TABLE = 'async (scenario) => (await import("published/answers.js")).answers.download({scenario}).text()'
DRAWS = (
    "UNIFORM(0,1) NORMAL(5,2) NORMAL(5,2,7,4,6) LOGNORMAL(2,1) EXPRND(3) BETA(0.5,3) GAMMA(0.3,2) POISSON(3) "
    "POISSON(2e6) BINOMIAL(40,0.3) NEGBINOMIAL(2.5,0.1) WEIBULL(2,3) NORMALPINK(0,1,4) GEOMETRIC(0.4)"
)


@pytest.fixture(scope="module")
def published(browser, tmp_path_factory):
    """Publishes a model and opens it offline. A script error, a dialog or a request fails."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1366, "height": 700}), []

    def publish(model, *overrides, **choices):
        model.publish(file := tmp_path_factory.mktemp("page") / "model.html", *overrides, **choices)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text[:300]))
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
        )
        page.goto(file.as_uri())
        page.wait_for_selector(".chart .line", state="attached")
        return page

    yield publish
    context.close()
    assert faults == []


def scenario(overrides=(), changes=(), **options):
    return {
        "options": options,
        "overrides": [{"name": name, "value": value} for name, value in dict(overrides).items()],
        "changes": [{"time": time, "name": name, "value": value} for time, name, value in changes],
    }


def require_same(csv, results):
    rows = [line.split(",") for line in csv.splitlines()[1:]]
    native = results.to_pandas()
    np.testing.assert_allclose(np.array(rows)[:, 1:].astype(float), native.to_numpy(), rtol=1e-9, atol=1e-11)


def lake():
    model = sf.Model("Lake", stop=30, dt=0.25, save_interval=0.5)
    basin = model.dimension("basin", ["west", "east"])
    model.converter("lag", 2)
    model.converter("rate", [0.3, 0.4], dims=[basin])
    shared = sf.GraphicalFunction([0, 50, 100], [1, 0.6, 0])
    fish = model.stock("fish", 20, dims=[basin], non_negative=True)
    model.converter("room", shared(fish.sum() / 2))
    model.converter("twin", shared(sf.TIME))
    model.converter("read again", "LOOKUP(room, 70)")
    model.converter("effort", "0.1 + TIME / 300")
    model.flow("growth", "rate * DELAY(fish, lag + TIME / 4) * room", target=fish, dims=[basin])
    model.flow("catch", "effort * fish", source=fish, dims=[basin])
    model.converter("depth", sf.root(lambda depth: depth**3 - fish.sum(), 0, 50))
    model.event("stocking", sets={fish: fish + 5}, every=3.3, first=1)
    return model


@pytest.mark.filterwarnings("ignore:.*DELAY")
@pytest.mark.parametrize("method", ["rk4", "auto"])
def test_sliders_and_curves_give_the_numbers_of_a_native_run(published, method):
    model = lake()
    # To fix a computed variable Python compiles again, and auto then takes other steps than the page's.
    options = {"method": method, "rtol": 1e-12, "atol": 1e-12}
    page = published(model, {"lag": 3}, controls=["lag", "rate", "room", "effort", "fish"], **options)
    require_same(page.evaluate(TABLE, scenario()), model.run({"lag": 3}, **options))

    curve = {"x": [0, 50, 100], "y": [1, 0.9, 0.2]}
    changes = [(7.25, "effort", 0.3), (12, "fish[west]", 70), (12, "lag", 9), (20, "rate[west]", 0.1)]
    simulation = model.simulation({"lag": 3, "rate[east]": 0.5, "room": sf.GraphicalFunction(**curve)}, **options)
    for time, name, value in changes:
        simulation.run_to(time)
        simulation[name] = value
    require_same(page.evaluate(TABLE, scenario({"rate[east]": 0.5, "room": curve}, changes)), simulation.run())


def test_draws_conveyors_and_stops_are_the_native_ones(published):
    model = sf.Model(stop=60, dt=0.5)
    for draw in DRAWS.split():
        model.converter(f"drawn {len(model.variables)}", draw)
    belt = model.conveyor("belt", 10, transit_time="4 + INT(TIME / 5)")
    model.flow("loading", "drawn_0 * 4", target=belt)
    model.flow("arriving", source=belt, target=(store := model.stock("store", 0)))
    model.stop_when(store > 60, "full")
    page = published(model, seed=7)
    for seed in (7, -3):
        require_same(page.evaluate(TABLE, scenario(seed=seed)), model.run(seed=seed))
    assert page.evaluate(ASK, ["run", {"scenario": scenario(seed=7), "charts": []}])["stopReason"] == "full"


def test_the_operations_that_javascript_lacks_agree_with_python(published):
    generator = np.random.default_rng(1)

    def spread(low, high):
        return np.exp(generator.uniform(math.log(low), math.log(high), 150))

    p = np.concatenate([spread(1e-15, 0.5)[:75], 1 - spread(1e-9, 0.5)[:75]])
    shape, other, whole = spread(0.05, 1e5), spread(0.05, 1e3), np.floor(spread(1, 160))
    near = scipy.special.gammaincinv(shape, p)
    arguments = {
        "gamma": [whole], "gammaln": [shape], "psi": [shape], "ndtr": [scipy.special.ndtri(p)], "ndtri": [p],
        "gammainc": [shape, near], "gammaincinv": [shape, p], "pdtr": [np.floor(shape), near],
        "betainc": [shape, other, scipy.special.betaincinv(shape, other, p)], "betaincinv": [shape, other, p],
        "binom": [whole + whole[::-1], whole], "poch": [whole, whole[::-1] % 20], "hash": [shape, whole],
        "pow": [np.array([1, -1, 0, -8, 2]), np.array([math.nan, math.inf, -1, 1 / 3, 0.5])],
    }  # fmt: skip
    counts = {"pdtrik": [p, shape], "bdtrik": [p, whole, 1 / (1 + other)], "nbdtrik": [p, other, whole / 161]}
    assert SCIPY_SPECIAL.keys() <= arguments.keys() | counts.keys()
    cases = {name: np.transpose(each).tolist() for name, each in (arguments | counts).items()}
    found = published(sf.load("epidemic")).evaluate(
        """async (cases) => {
          const operations = await import("published/operations.js");
          return Object.entries(cases).map(([name, rows]) => rows.map((row) => operations[name](...row)));
        }""",
        cases,
    )
    distributions = {
        "pdtrik": scipy.stats.poisson(shape),
        "bdtrik": scipy.stats.binom(whole, 1 / (1 + other)),
        "nbdtrik": scipy.stats.nbinom(other, whole / 161),
    }
    for (name, rows), values in zip(cases.items(), found, strict=True):
        wanted = distributions[name].ppf(p) if name in counts else [OPERATIONS[name](*row) for row in rows]
        np.testing.assert_allclose(np.array(values, float), wanted, rtol=1e-10, atol=1e-300, err_msg=name)


def test_the_page_answers_as_the_server_does(published, pond_file):
    model = sf.load(pond_file)
    model.dt = 0.01  # so that lines are thinned
    model.event("flood", sets={"fish": "fish * 0.9"}, every=0.1)
    page, server = published(model, seed=1), Api(Reloading(lambda: model.simulation(seed=1)))
    charts = [
        {"names": ["fish", "weather", "capacity"], "right": ["weather"]},
        {"names": ["eggs"], "slices": {"site": "total"}},
        {"names": ["eggs", "eggs[south,2]"], "slices": {"age": 1}, "kind": "table", "every": 7, "page": 99},
        {"names": ["growth"], "x": "fish"},
    ]
    choices = scenario({"growth rate": 0.4}, [(11.5, "capacity", 300)], seed=1)
    asked = {"edition": 1, "scenario": choices, "charts": charts, "step": 1234, "names": ["capacity"]}
    asked |= {"place": {"module": None, "focus": None}, "inspected": "growth"}

    def rounded(answer):
        return json.loads(json.dumps(answer), parse_float=lambda text: float(f"{float(text):.9g}"))

    for ask in (lambda: page.evaluate(ASK, ["run", asked]), lambda: server.run(asked)):
        while not ask()["isComplete"]:
            pass
    assert rounded(page.evaluate(ASK, ["run", asked])) == rounded(server.run(asked))
    assert rounded(page.evaluate(ASK, ["moment", asked])) == rounded(server.moment(asked))


def test_a_student_moves_a_slider_and_a_curve_steps_and_downloads(published):
    from playwright.sync_api import expect

    attack = "</script><img src=x onerror=alert(1)>"
    model = sf.Model(attack, start="2020-01-01", stop="2020-03-01", dt=1, time_unit="day", doc=f"{attack}\n\nTwo.")
    model.converter("=rate", 0.1, doc=attack, units="<!--")
    model.converter("lag", 2)
    algae = model.stock("algae", 1)
    model.converter("light", sf.GraphicalFunction([0, 30, 60], [1, 0.5, 0.25])(sf.TIME))
    model.flow("growth", '"=rate" * SMTH1(algae, lag) * light', target=algae)
    page = published(model, controls={"=rate": (0, 0.5), "lag": None, "light": None}, charts={attack: "Algae"})
    assert page.title() == attack
    expect(page.locator("#about p")).to_have_text([attack, "Two."])
    expect(page.locator("#analyse")).to_be_hidden()

    page.locator('input[type="range"][aria-label="=rate"]').fill("0.25")
    page.locator(".curve .area").press("ArrowRight")
    page.locator(".curve .area").press("Shift+ArrowRight")
    expect(page.locator(".curve .message")).to_contain_text("only move up and down")
    page.get_by_label("y of the chosen point").fill("0.75")
    page.get_by_label("y of the chosen point").press("Enter")
    page.locator("#run-to input").fill("2020-02-30")
    page.locator("#run-to button").click()
    expect(page.locator("#notices")).to_contain_text("is not a date")
    page.locator("#run-to input").fill("11 January 2020")
    page.locator("#run-to button").click()
    page.click("#step")
    expect(page.locator("#clock")).to_have_text("2020-01-12")
    expect(page.locator(".curve .reading")).to_have_text("now 11 → 0.9083")
    page.locator('input[type="number"][aria-label="lag"]').fill("0.25")
    page.keyboard.press("Enter")
    page.click('[popovertarget="download-menu"]')
    with page.expect_download() as download:
        page.click('[data-what="results"] [value="csv"]')

    simulation = model.simulation({"=rate": 0.25, "light": sf.GraphicalFunction([0, 30, 60], [1, 0.75, 0.25])})
    simulation.step(11)
    with pytest.warns(sf.StockflowWarning) as caught:
        simulation["lag"] = 0.25
    table = pd.read_csv(download.value.path())
    assert list(table) == ["time", "'=rate", "lag", "algae", "light", "growth"] and table["time"][1] == "2020-01-02"
    require_same(download.value.path().read_text(), simulation.run())
    expect(page.locator("#notices")).to_contain_text(str(caught[0].message).removeprefix(f"{attack}: "))


def test_a_page_warns_of_nan_and_of_a_run_that_fails(published):
    model = sf.Model(stop=5, method="auto")
    power, pond = model.converter("power", 1), model.dimension("pond", ["a", "b"])
    size = model.stock("size", 1)
    model.flow("growth", size**power, target=size)
    model.converter("spare", "SQRT(limit - size * pond)", dims=[pond])
    model.converter("limit", 1e9)
    page = published(model)

    def notices(overrides):
        while not (run := page.evaluate(ASK, ["run", {"scenario": scenario(overrides), "charts": []}]))["isComplete"]:
            pass
        return run["notices"]

    assert notices({}) == []
    assert notices({"limit": 10}) == ['"spare[b]" is NaN at time 2']
    assert "cannot go on" in notices({"power": 2})[-1]


@pytest.mark.filterwarnings("ignore:.*DELAY")
@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"method": "LSODA"}, 'LSODA is SciPy.*"auto"'),
        ({"controls": ["order"]}, '"order" cannot be a control, since it shapes'),
        ({"controls": {"lag": (3, 1)}}, '"lag": a slider.s range'),
        ({"controls": {"room": (0, 1)}}, "takes no range"),
        ({"controls": ["lagg"]}, "lagg"),
        ({"charts": [["fish", "fsh"]]}, 'cannot chart it: no variable "fsh"'),
        ({"dt": 1e-6, "save_interval": 1e-6}, "results in a published page.*save_interval"),
    ],
)
def test_what_a_page_cannot_do_is_refused_by_name(tmp_path, choices, words):
    model = lake()
    model.converter("order", 2)
    model.converter("smooth", "SMTHN(TIME, 3, order)")
    with pytest.raises(sf.StockflowError, match=words):
        model.publish(tmp_path / "lake.html", backend="reference", **choices)
    assert not list(tmp_path.iterdir())


def test_a_python_function_is_refused_by_name(tmp_path):
    model = sf.Model("Pond")
    model.converter("light", sf.function(math.erf)(sf.TIME))
    with pytest.raises(sf.StockflowError, match=r'Pond: converter "light": a wrapped Python function'):
        model.publish(tmp_path / "pond.html")


def outline_of(file):
    return json.loads(file.read_text().partition('id="model">')[2].partition("</script>")[0])["outline"]


def test_a_stella_interface_gives_the_defaults_and_the_command_replaces_them(tmp_path):
    (source := tmp_path / "pond.stmx").write_text("""<xmile version="1.0"><header><name>pond</name></header>
      <sim_specs><start>0</start><stop>5</stop><dt>1</dt></sim_specs><model><variables>
      <aux name="a"><eqn>1</eqn></aux><aux name="b"><eqn>2</eqn></aux><aux name="c"><eqn>a * b</eqn></aux></variables>
      <views><view type="interface" home_view="true">
        <text_box y="90">&lt;html>&lt;head>x&lt;/head>&lt;p>Fish &amp;amp; &lt;b>frogs&lt;/b>.&lt;/p></text_box>
        <text_box y="5" font_size="24pt">My pond</text_box><text_box y="50">A caption</text_box>
        <slider min="0" max="4"><entity name="b"/></slider><graph title="C"><plot><entity name="c"/></plot></graph>
      </view></views></model></xmile>""")

    def shown(*options):
        with warnings.catch_warnings(action="ignore"):
            arguments = ["publish", str(source), "--out", str(page := tmp_path / "pond.html"), *options]
            CliRunner().invoke(_application(), arguments, catch_exceptions=False)
        outline = outline_of(page)
        controls = [(each["name"], each["default"], each["range"]) for each in outline["controls"]]
        return outline["name"], outline["paragraphs"], controls, [chart["names"] for chart in outline["charts"]]

    assert shown() == ("My pond", ["Fish & frogs."], [("b", 2, [0, 4])], [["c"]])
    options = "--title T --text Words --control a=1:9 --set a=3 --chart a,C --chart b"
    assert shown(*options.split()) == ("T", ["Words"], [("a", 3, [1, 9])], [["a", "c"], ["b"]])
