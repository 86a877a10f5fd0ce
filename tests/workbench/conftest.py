import os
import re
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest

QUIET = "gpu", "quic", "background-networking", "component-update", "sync"

POND = """
import stockflow as sf

model = sf.Model("Pond", stop=40, dt=0.5, time_unit="week")
site, age = model.dimension("site", ["north", "south"]), model.dimension("age", 3)
rate = model.converter("growth rate", 0.2, units="1/week", bounds=(0, 1), doc="Births per fish.")
fishing = model.converter("fishing", 0, bounds=(0, 1))
capacity = model.converter("capacity", 500, units="fish")
fish = model.stock("fish", 20, units="fish")
model.flow("growth", "growth_rate * fish * (1 - fish / capacity)", target=fish, units="fish/week")
model.flow("catch", 30 * fishing, source=fish, units="fish/week")
model.converter("eggs", fish * site * age)
model.converter("weather", "NORMAL(0, 1)")
bank = model.module("bank")
bank.stock("reeds", 5)
model.converter("<img src=x onerror=alert(1)>", 1, bounds=(0, 2), units="<b>u</b>", doc="<script>alert(2)</script>")
model.stop_when(fish < 0, "<i>fished out</i>")
model.chart("Fish", fish)
"""


class Server(NamedTuple):
    address: str
    port: int
    token: str
    process: subprocess.Popen


@pytest.fixture(scope="module")
def serve():
    """Starts `stockflow serve` on a model, until the module's tests are done."""
    processes = []

    def start(*arguments, verb="serve"):
        command = [sys.executable, "-m", "stockflow", verb, *map(str, arguments), "--no-browser"]
        processes.append(process := subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        found = re.search(r"http://127\.0\.0\.1:(\d+)/\?token=(\S+)", process.stdout.readline())
        assert found, "the server printed no address"
        return Server(found[0], int(found[1]), found[2], process)

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def pond_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("pond") / "pond.py"
    file.write_text(POND)
    return file


@pytest.fixture(scope="module")
def pond(serve, pond_file):
    return serve(pond_file, "--seed", 1)


@pytest.fixture(scope="module")  # Playwright runs an event loop while it lives, which other modules must not meet
def browser():
    missing = pytest.fail if os.environ.get("STOCKFLOW_REQUIRE_BROWSER") == "1" else pytest.skip
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        missing("needs Chromium on the PATH")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        missing("needs the playwright package")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[f"--disable-{feature}" for feature in QUIET])


@pytest.fixture
def open_tab(browser):
    """Opens a server's page. A script error, a dialog, a breach of the page's policy or a foreign request fails."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 660}), []
    context.set_default_timeout(60_000)

    def open_page(server, ready=".chart .line"):
        page, own = context.new_page(), (f"http://127.0.0.1:{server.port}/", "blob:")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(server.address)
        page.wait_for_selector(ready, state="attached")
        return page

    yield open_page
    context.close()
    assert faults == []
