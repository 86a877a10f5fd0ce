"""Controls, curves, charts, observations and analyses, as the server gives them."""

import base64
import json
import time

import numpy as np
import psutil
import pytest

import stockflow as sf
from stockflow.structure import internal
from stockflow.structure.charts import Chart
from stockflow.workbench.editor.history import History
from stockflow.workbench.server.api import Api
from stockflow.workbench.server.notices import gathering, routing_warnings
from stockflow.workbench.server.reloading import Reloading

SHOP = """<xmile xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0"><sim_specs><start>0</start><stop>4</stop>
</sim_specs><model><variables>
<aux name="cost"><eqn>2</eqn></aux><aux name="tax"><eqn>3</eqn></aux><aux name="price"><eqn>2 * cost</eqn></aux>
<aux name="margin"><eqn>price - cost</eqn><range min="0" max="9"/></aux>
<aux name="demand"><eqn>TIME</eqn><gf><xscale min="0" max="4"/><ypts>1,5</ypts></gf></aux>
<stock name="belt"><eqn>4</eqn><outflow>done</outflow><conveyor><len>2</len></conveyor></stock>
<flow name="done"><eqn>0</eqn><range min="0" max="9"/></flow>
</variables><views><view>
<slider><entity name="cost"/></slider><slider><entity name="price"/></slider><slider><entity name="done"/></slider>
<graphical_input><entity name="demand"/></graphical_input>
<graph><plot color="teal"><entity name="belt"/></plot><plot right_axis="true"><entity name="done"/></plot></graph>
<graph type="scatter"><plot><entity name="demand"/></plot><plot><entity name="belt"/></plot></graph>
<graph type="bar"><plot><entity name="cost"/></plot><plot><entity name="tax"/></plot></graph>
<graph><plot><entity name="price"/></plot></graph><graph><plot><entity name="price"/></plot></graph>
<graph><plot><entity name="margin"/></plot></graph>
</view></views></model></xmile>"""


@pytest.fixture(autouse=True)
def warnings_for_the_page():
    with routing_warnings():
        yield


def asker(model):
    api = Api(Reloading(model.simulation))
    outline = api.status({"edition": None})["model"]

    def ask(question, scenario=None, **details):
        asked = {"edition": 1, "scenario": outline["scenario"] | (scenario or {}), **details}
        answer = getattr(api, question)(asked)
        return answer if isinstance(answer, bytes) else json.loads(json.dumps(answer, allow_nan=False))

    return outline, ask


@pytest.fixture
def shop(tmp_path):
    (tmp_path / "shop.stmx").write_text(SHOP)
    return sf.load(tmp_path / "shop.stmx")


def test_only_constants_and_the_authors_choices_get_controls(shop):
    outline, _ = asker(shop)
    found = {control["name"]: (control["isMain"], control["isComputed"]) for control in outline["controls"]}
    assert found == {"cost": (True, False), "tax": (False, False), "price": (True, True), "belt": (False, False)}
    assert [(curve["name"], curve["isMain"]) for curve in outline["curves"]] == [("demand", True)]


def test_every_graph_is_a_chart_that_survives_edits_and_saving(shop, tmp_path):
    shop.rename("done", "sold")
    shop.rename("demand", "orders")
    shop.remove("tax")
    charts = [
        Chart("belt, sold", ("belt", "sold"), right=("sold",)),
        Chart("belt", ("belt",), x="orders"),
        Chart("cost", ("cost",), kind="bar"),
        Chart("price", ("price",)),
        Chart("margin", ("margin",)),
    ]
    assert internal.settings(shop).charts == charts
    for name in ("copy.py", "copy.stmx"):
        with gathering([]):
            shop.save(tmp_path / name)
        assert internal.settings(sf.load(tmp_path / name)).charts == charts


def test_charts_built_in_the_editor_are_saved_with_the_model(shop, tmp_path):
    first, _, *rest = internal.settings(shop).charts
    charts = [Chart("New", ("price", "belt"), ("belt",), "cost"), first._replace(right=()), *rest]
    history = History(shop)
    history.apply({"do": "charts", "charts": json.loads(json.dumps([chart._asdict() for chart in charts]))})
    with gathering([]):
        history.present.model.save(tmp_path / "shop.stmx")
    assert sorted(internal.settings(sf.load(tmp_path / "shop.stmx")).charts) == sorted(charts)
    assert 'color="teal"' in (tmp_path / "shop.stmx").read_text()  # the graph that changed is still the author's


def test_python_plots_have_a_second_axis_an_x_and_bars():
    model = sf.Model(stop=2)
    square, sizes = model.converter("square", sf.TIME**2), model.dimension("size", [1, 2, 3])
    model.chart("Two", square, right=model.converter("double", 2 * sf.TIME))
    model.chart("Phase", square, x="double")
    model.chart("Sizes", model.converter("weights", sf.TIME * sizes), kind="bar")
    with pytest.raises(sf.StockflowError, match="one of its elements"):
        model.chart("Wrong", square, x="weights")
    left, right, phase, bars = model.run().plot().axes
    assert [axes.lines[0].get_ydata().tolist() for axes in (left, right)] == [[0, 1, 4], [0, 2, 4]]
    assert phase.lines[0].get_xydata().tolist() == [[0, 0], [2, 1], [4, 4]]
    assert [bar.get_height() for bar in bars.patches] == [2, 4, 6]


def test_a_curve_changes_during_a_run_and_shows_where_the_run_is():
    model = sf.Model(stop=4)
    model.converter("effect", sf.GraphicalFunction([0, 8], [0, 4])(2 * sf.TIME))
    model.converter("noisy", sf.GraphicalFunction([0, 1], [0, 1])("UNIFORM(0, 1)"))
    model.converter("table", sf.GraphicalFunction([0, 1], [0, 1]))
    _, ask = asker(model)
    steeper = {"x": [0, 8], "y": [0, 80], "kind": "continuous", "input": None}
    scenario = {"changes": [{"time": 2, "name": name, "value": steeper} for name in ("effect", "table")]}
    before, after = (
        ask("curves", scenario, step=step, names=["effect", "noisy", "table"])["curves"] for step in (1, 3)
    )
    assert (before[0]["y"], before[0]["point"]) == ([0, 4], {"x": 2, "y": 1})
    assert (after[0]["y"], after[0]["point"]) == ([0, 80], {"x": 6, "y": 60})
    assert after[1]["point"] is None  # its input was a draw that nothing recorded
    assert after[2]["y"] == [0, 80]
    saved = ask("download", scenario, step=3, format="json")
    assert ask("reopen", name="run.json", text=saved.decode())["scenario"]["changes"] == scenario["changes"]


def test_tables_and_xy_plots_of_a_long_run_keep_their_rows_whole():
    model = sf.Model(stop=5000)
    model.converter("y", 3 * model.converter("x", sf.builtin("sin", sf.TIME)))
    _, ask = asker(model)
    charts = [{"names": ["y"], "x": "x"}, {"names": ["x"], "kind": "table", "every": 7, "page": 99}]
    while not (run := ask("run", charts=charts))["isComplete"]:
        pass
    xy, table = run["charts"]
    assert xy["lines"][0]["values"] == [3 * x for x in xy["along"]["values"]]
    assert (table["page"], table["time"][-3:]) == (14, [4991, 4998, 5000])
    assert table["lines"][0]["values"] == pytest.approx(np.sin(table["time"]))


def test_loops_say_that_events_are_not_scored():
    model = sf.Model(stop=4)
    fish = model.stock("fish", 10)
    model.flow("growth", 0.1 * fish, target=fish)
    model.event("harvest", sets={"fish": 0.5 * fish}, every=2)
    _, ask = asker(model)
    for _ in range(2):  # the second answer comes from the cache
        assert ["not scored" in notice for notice in ask("loops", time=1)["notices"]] == [True]


def test_observations_are_fitted_swept_and_ranked_as_in_python_and_cancel_ends_the_work():
    model = sf.Model(start="2020-01-01", stop="2020-01-11", dt=1, time_unit="day")
    nap = model.converter("nap", 0)
    slow = sf.function(lambda seconds: time.sleep(seconds) or 0)(nap)
    model.flow("filling", model.converter("tap", 1) + slow, target=model.stock("water", 0))
    _, ask = asker(model)
    text = "Date;Litres\n2020-01-09;20,0\n2020-01-03;5,0\n2020-01-05;\n2020-01-06;12,5\n"
    data = ask("upload", name="my/log.csv", content=base64.b64encode(text.encode()).decode())
    unmatched = ask("observed", **data, columns={})
    assert (unmatched["headings"], unmatched["series"]) == (["Litres"], [])
    data["columns"] = {"Litres": "water"}
    (series,) = ask("observed", **data)["series"]
    assert sorted(zip(series["time"], series["values"], strict=True)) == [(2, 5), (5, 12.5), (8, 20)]

    def analysed(kind, scenario=None, **details):
        job = ask("analyse", scenario, kind=kind, **details)
        while "progress" in (news := ask("progress", **job)):
            pass
        return news

    others = set(psutil.Process().children())
    fit = analysed("fit", parameters=["tap"], log=False, **data)
    assert fit["result"]["rows"][0]["estimate"] == pytest.approx(2.5)
    later = {"overrides": [{"name": "water", "value": 10}], "changes": [{"time": 3, "name": "tap", "value": 0}]}
    sweep = analysed("sweep", later, parameter="tap", low=1, high=3, count=3, output="water")
    assert [line[-1] for line in sweep["result"]["lines"]] == [20, 30, 40]
    assert "during the run are left out" in sweep["notices"][0]
    ranking = analysed("sensitivity", later, output="water", time=5)["result"]["rows"]
    assert {row["name"]: row["elasticity"] for row in ranking} == pytest.approx({"water": 2 / 3, "tap": 1 / 3})
    assert "tpa" in analysed("sweep", parameter="tpa", low=1, high=3, count=3, output="water")["error"]

    (worker,) = set(psutil.Process().children()) - others
    job = ask("analyse", kind="sweep", parameter="nap", low=600, high=900, count=2, output="water")
    assert ask("progress", **job) == {"progress": 0}
    ask("cancel", **job)
    assert not worker.is_running()
