"""Time the workbench and its editor in a headless Chromium. It fails if a median is not under its target.

    python benchmarks/workbench.py [slider [MODEL SLIDER LOW HIGH] | edit | drag]

slider: from an input event to the painted chart. By default it moves the sea lion's prey abundance, over values at
    which she lives her whole year. No value comes twice, so the server's cache never helps.
edit: from Enter in an equation of a food chain of 100 variables to the painted charts. Each equation has a new form.
drag: the time between frames while a stock is dragged on a page of 300 variables, all in view, and then the time from
    letting go to the new picture.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import stockflow as sf

SLIDER_TARGET, EDIT_TARGET, FRAME_TARGET = 50, 300, 20  # milliseconds
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# A task queued from an animation frame runs once that frame has been painted.
MOVE = """async (slider, value) => {
  const drawn = new Promise((resolve) => {
    const observer = new MutationObserver(() => resolve(observer.disconnect()));
    observer.observe(document.querySelector("#charts .plot"), { childList: true });
  });
  const began = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  await drawn;
  const built = performance.now();
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return [built - began, performance.now() - began];
}"""

ENTER = """async (box, text) => {
  const drawn = new Promise((resolve) => {
    const observer = new MutationObserver(() => course() !== old && resolve(observer.disconnect()));
    observer.observe(document.querySelector("#charts"), { childList: true, subtree: true, attributes: true });
  });
  const course = () => document.querySelector("#charts .line")?.getAttribute("d") ?? old;
  const old = course();
  box.focus();
  box.value = text;
  const began = performance.now();
  box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  await drawn;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - began;
}"""
# The button is down already. The pointer moves once a frame, as a real one does.
DRAG = """async ([x, y]) => {
  const frames = [];
  for (let step = 0, last = await new Promise(requestAnimationFrame); step < 120; step++) {
    dispatchEvent(new PointerEvent("pointermove", { pointerId: 1, clientX: x + 5 + step / 2, clientY: y + step / 4 }));
    const now = await new Promise(requestAnimationFrame);
    frames.push(now - last);
    last = now;
  }
  if (!document.querySelector(".picked[transform]")) throw new Error("nothing was dragged");
  const began = performance.now();
  dispatchEvent(new PointerEvent("pointerup", { pointerId: 1, clientX: x + 65, clientY: y + 30 }));
  while (document.querySelector(".picked[transform]")) await new Promise(requestAnimationFrame);
  return [frames, performance.now() - began];
}"""


@contextmanager
def opened(verb, model):
    command = [sys.executable, "-m", "stockflow", verb, str(model), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(re.search(r"http\S+", server.stdout.readline())[0])
            page.wait_for_selector("#diagram svg", timeout=120_000)
            page.wait_for_timeout(2000)
            yield page
        finally:
            server.terminate()


@contextmanager
def food_chain(variables):
    """The editor, on species of five variables each, of which each eats the one before."""
    model = sf.Model("Food chain", stop=100, dt=0.25)
    for n in range(variables // 5):
        x, y = 460 * (n % 6), 190 * (n // 6)
        size = model.stock(f"size {n}", 10, position=(x + 200, y))
        model.converter(f"rate {n}", 0.3, position=(x + 60, y + 80))
        model.converter(f"food {n}", f"size_{n - 1} / (5 + size_{n - 1})" if n else "1", position=(x + 150, y + 90))
        model.flow(f"births {n}", f"rate_{n} * food_{n} * size_{n}", target=size, position=(x + 100, y))
        model.flow(f"deaths {n}", f"0.01 * size_{n}^2", source=size, position=(x + 300, y))
    with tempfile.TemporaryDirectory() as folder:
        model.save(file := Path(folder, "chain.stmx"))
        with opened("edit", file) as page:
            page.get_by_role("button", name="Fit", exact=True).click()
            yield page


def summary(label, times):
    median, most = np.percentile(times, [50, 95])
    print(f"  {label:8} median {median:.1f} ms, 95th percentile {most:.1f} ms, longest {np.max(times):.1f} ms")
    return median


def slider(model="sea_lion", name="prey abundance", low=0.9, high=1.5):
    with opened("serve", model) as page:
        control = page.get_by_role("slider", name=name, exact=True)
        step, own, times = float(control.get_attribute("step")), float(control.input_value()), []
        for value in np.arange(float(low), float(high) + step / 2, step):
            if not np.isclose(value, own):
                times.append(control.evaluate(MOVE, value))
                assert page.locator(".chart .stop").count() == 0, f"the run stops early with {name} at {value:g}"
                page.wait_for_timeout(50)
        print(f"{model}: {len(times)} moves of {name}, each redrawing {page.locator('#charts .line').count()} lines")
    built, painted = np.array(times).T
    summary("built", built)
    return summary("painted", painted) < SLIDER_TARGET


def edit():
    with food_chain(100) as page:
        page.locator('[data-key="variable:deaths 0"] .body').click()
        box, times = page.get_by_role("textbox", name="Equation", exact=True), []
        for count in range(1, 21):
            page.wait_for_timeout(1000)
            times.append(box.evaluate(ENTER, "0.01 * size_0^2" + " + 0.1 * SIN(TIME)" * count))
        print(f"100 variables: {len(times)} edits, each redrawing {page.locator('#charts .line').count()} lines")
    return summary("painted", times) < EDIT_TARGET


def drag():
    with food_chain(300) as page:
        frames, drops = [], []
        for number in (8, 20, 27, 33, 45):
            box = page.locator(f'[data-key="variable:size {number}"] .body').bounding_box()
            page.mouse.move(*(middle := [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]))
            page.mouse.down()
            between, drop = page.evaluate(DRAG, middle)
            page.mouse.up()
            frames, drops = frames + between, [*drops, drop]
            page.wait_for_timeout(1000)
    print(f"300 variables: {len(frames)} frames of {len(drops)} drags")
    summary("dropped", drops)
    return summary("frame", frames) < FRAME_TARGET


if __name__ == "__main__":
    parts = {part.__name__: part for part in (slider, edit, drag)}
    met = [parts[sys.argv[1]](*sys.argv[2:])] if sys.argv[1:] else [part() for part in parts.values()]
    sys.exit(not all(met))
