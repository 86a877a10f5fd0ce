"""The server: what it refuses, and what it answers."""

import http.client
import json
import math
import signal
import socket
import sys
from contextlib import closing

import numpy as np
import pytest

import stockflow as sf
from stockflow.presentation.chart_lines import MOST
from stockflow.workbench.server.api import Api
from stockflow.workbench.server.reloading import Reloading
from stockflow.workbench.server.routes import MOST_REQUEST_BYTES

STATUS = b'{"edition": null}'


def request(server, path, body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request("GET" if body is None else "POST", path.replace("TOKEN", server.token), body, headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def test_the_printed_address_opens_the_page(pond):
    status, page, headers = request(pond, "/?token=TOKEN")
    assert status == 200 and f"/{pond.token}/main.js".encode() in page
    assert headers["content-security-policy"].startswith("default-src 'none'")
    assert request(pond, "/TOKEN/api/status", STATUS, Origin=f"http://127.0.0.1:{pond.port}")[0] == 200
    assert request(pond, "/?token=TOKEN", Host=f"localhost:{pond.port}")[0] == 200


@pytest.mark.parametrize("path", ["/", "/?token=wrong", "/?token=%C3%A9", "/main.js", "/wrong/main.js", "//main.js"])
def test_nothing_is_served_without_the_token(pond, path):
    status, body, _ = request(pond, path)
    assert status == 403 and pond.token.encode() not in body


def test_nothing_is_answered_without_the_token(pond):
    assert request(pond, "/api/status", STATUS)[0] == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.invalid"},
        {"Host": "localhost.elsewhere.invalid"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_foreign_hosts_and_origins_are_refused(pond, headers):
    assert request(pond, "/?token=TOKEN", **headers)[0] == 403
    assert request(pond, "/TOKEN/api/status", STATUS, **headers)[0] == 403


@pytest.mark.parametrize("path", ["pond.py", "../explain.py", "%2e%2e/explain.py", "api/_run"])
def test_no_other_file_is_served(pond, path):
    assert request(pond, f"/TOKEN/{path}")[0] == 404


def test_requests_are_limited_in_size(pond):
    largest = STATUS.ljust(MOST_REQUEST_BYTES)
    assert request(pond, "/TOKEN/api/status", largest)[0] == 200
    assert request(pond, "/TOKEN/api/status", largest + b" ")[0] == 413
    assert request(pond, "/TOKEN/api/status", iter([largest, b" "]))[0] == 413  # in chunks, with no length declared


@pytest.mark.parametrize("body", [b"", b"[]", b"\xff", b"[" * 100_000, b'{"edition": 1, "scenario": 7}'], ids=len)
def test_a_malformed_request_is_refused(pond, body):
    status, answer, _ = request(pond, "/TOKEN/api/run", body)
    assert status == 400 and "error" in json.loads(answer)


def test_a_busy_port_is_a_plain_error(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = command("serve", "epidemic", "--no-browser", "--port", taken.getsockname()[1])
    assert code == 1 and "Choose another with --port" in err


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_it_in_the_middle_of_a_long_run(serve):
    server = serve("epidemic")
    scenario = {"options": {"stop": 1e7, "method": "RK45", "save_interval": 1e6}, "overrides": [], "changes": []}
    asked = {"edition": 1, "scenario": scenario, "step": 0, "condition": "prevalence > 2"}
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request("POST", f"/{server.token}/api/breakpoint", json.dumps(asked))
        assert request(server, "/?token=TOKEN")[0] == 200
        server.process.send_signal(signal.SIGINT)
        assert connection.getresponse().status == 503
    assert server.process.wait(60) == 0


def asker(model, overrides=None, **options):
    """Asks about the model's own scenario, with any parts of it replaced."""
    answers = Api(Reloading(lambda: model.simulation(overrides, **options)))
    outline = answers.status({"edition": None})["model"]

    def ask(question, scenario=None, **details):
        asked = {"edition": 1, "scenario": outline["scenario"] | (scenario or {}), **details}
        return json.loads(json.dumps(getattr(answers, question)(asked), allow_nan=False))

    return outline, ask


def tank(**specs):
    model = sf.Model("Tank", **specs)
    model.flow("filling", model.converter("tap", 1), target=model.stock("water", 0))
    return model


def test_controls_come_from_bounds_and_constants():
    model = tank()
    model.converter("culling", 1, bounds=(0, 1))
    model.converter("culled fraction", 1, bounds=(0, 1))
    model.converter("depth", -3)
    model.converter("height", 4, bounds=(1, np.inf))
    model.converter("survival", [0.5, 0.8], dims=model.dimension("age", 2), bounds=(0, 1))
    found = {c["name"]: (tuple(c["range"]), c["isBounded"], c["isSwitch"]) for c in asker(model)[0]["controls"]}
    assert found == {
        "tap": ((0, 2), False, False),
        "water": ((0, 1), False, False),
        "culling": ((0, 1), True, True),
        "culled fraction": ((0, 1), True, False),
        "depth": ((-6, 0), False, False),
        "height": ((1, 8), True, False),
        "survival[1]": ((0, 1), True, False),
        "survival[2]": ((0, 1), True, False),
    }


def test_settings_of_the_command_begin_every_scenario():
    overrides = {"tap": sf.time_series([0, 10], [0, 5])}
    _, ask = asker(tank(), overrides, stop=10)
    (line,) = ask("run", charts=[{"names": ["water"]}])["charts"][0]["lines"]
    assert line["values"] == tank().run(overrides, stop=10)["water"].tolist()


def test_a_long_run_is_thinned_without_losing_a_peak():
    model = tank(stop=50_000)
    model.converter("spike", "IF TIME = 31337 THEN 7 ELSE IF TIME = 123 THEN -2 ELSE 0")
    _, ask = asker(model)
    while not (run := ask("run", charts=[{"names": ["spike"]}]))["isComplete"]:
        pass
    values = run["charts"][0]["lines"][0]["values"]
    assert len(values) == len(run["time"]) <= MOST["points"]
    assert (min(values), max(values), run["time"][0], run["time"][-1]) == (-2, 7, 0, 50_000)


def test_moments_lie_between_saved_rows_and_go_both_ways():
    _, ask = asker(tank(save_interval=10))
    scenario = {"changes": [{"time": 5, "name": "tap", "value": 3}]}
    for step, water, tap in [(7, 11, 3), (4, 4, 1), (5, 5, 3), (0, 0, 1), (6, 8, 3)]:
        moment = ask("moment", scenario, step=step, names=["water", "tap"], charts=[], place=None, inspected=None)
        assert moment["values"] == {"water": water, "tap": tap}


def test_a_change_can_lift_a_stop_but_not_after_it():
    model = tank()
    model.stop_when("water >= 10 AND tap > 0", "full")
    _, ask = asker(model)
    for time, ending in [(10, (100, None)), (11, (10, "full"))]:
        scenario = {"changes": [{"time": time, "name": "tap", "value": 0}]}
        while not (run := ask("run", scenario, charts=[]))["isComplete"]:
            pass
        assert (run["reached"], run["stopReason"]) == ending


def test_a_run_that_fails_shows_how_far_it_got_but_a_bad_change_is_refused():
    model = tank()
    model.converter("room", sf.function(lambda water: math.sqrt(30 - water))(model["water"]))
    _, ask = asker(model)
    while not (run := ask("run", charts=[]))["isComplete"]:
        pass
    assert 16 <= run["reached"] <= 30 and "The run cannot go on" in run["notices"][0]
    with pytest.raises(sf.StockflowError, match="nonsense"):
        ask("run", {"changes": [{"time": 5, "name": "tap", "value": "nonsense"}]}, charts=[])


def test_a_breakpoint_sees_later_changes_and_only_fresh_crossings():
    _, ask = asker(tank())
    scenario = {"changes": [{"time": 20, "name": "water", "value": 0}]}
    steps = [ask("breakpoint", scenario, condition="water > 4", step=step)["step"] for step in (0, 5, 25)]
    assert steps == [5, 25, None]
    assert ask("breakpoint", scenario, condition="water = 0", step=0)["step"] == 20


def test_values_that_are_not_finite_are_reported(pond):
    scenario = {"options": {"seed": 1}, "overrides": [{"name": "capacity", "value": 0}], "changes": []}
    asked = {"edition": 1, "scenario": scenario, "charts": [{"names": ["growth"]}]}
    run = json.loads(request(pond, "/TOKEN/api/run", json.dumps(asked))[1])
    assert run["charts"][0]["lines"][0]["values"][0] is None
    assert run["notices"] == ['pond.py: flow "growth" is infinite at time 0']


@pytest.mark.parametrize("layout", ["neighbour", "package"])
def test_every_file_of_a_model_is_watched(tmp_path, layout):
    main = tmp_path / ("__init__.py" if layout == "package" else "main.py")
    part = tmp_path / "workbench_part.py"
    dot = "." * (layout == "package")
    main.write_text(f"import stockflow as sf\nfrom {dot}workbench_part import STOP\nmodel = sf.Model(stop=STOP)\n")
    part.write_text("STOP = 5")
    editions = Reloading(lambda: sf.load(tmp_path if layout == "package" else main).simulation())
    for text, stop, fault in [("STOP = 60", 60, ""), ("STOP = = 700", 60, "line 1"), ("STOP = 8000", 8000, "")]:
        part.write_text(text)
        editions.refresh()
        assert editions.latest.model.stop == stop
        assert fault in editions.error if fault else editions.error is None
    assert editions[1].model.stop == 5
    sys.modules.pop("workbench_part", None)


def test_equal_bounds_give_no_control():
    model = sf.load("epidemic")
    model["duration"].bounds = (7, 7)
    names = {control["name"] for control in asker(model)[0]["controls"]}
    assert "contact rate" in names and "duration" not in names
