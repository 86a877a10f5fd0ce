"""Published pages in Chromium, offline: their numbers beside the native ones, their sizes, and a slider's delay.

    published.py [MODEL or FOLDER ...]

Without arguments it takes the bundled models. A folder stands for the STELLA files under it. Each page's CSV is
downloaded as it opens, and again after one slider is moved at the start and another in the middle of the run. An error
is a share of its column's peak. Exits 1 unless every error is under 1e-9.
"""

from __future__ import annotations

import shutil
import statistics
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

import stockflow as sf
from stockflow.loading import bundled_models

QUIET = [f"--disable-{name}" for name in ("gpu", "quic", "background-networking", "component-update", "sync")]
TOLERANCE, SEED = 1e-9, 1

MOVE = """async ({last}) => {
  const [{state}, {setValue, goTo}] = await Promise.all([import("state.js"), import("actions.js")]);
  const plain = state.model.controls.filter((control) => control.default && !control.isSwitch);
  const control = last ? plain.at(-1) : plain[0];
  if (!control || (last && !state.run.reached)) return null;
  goTo(last ? Math.ceil(state.run.reached / 2) : 0);
  setValue(control.name, control.default * 1.03);
  while (state.run.scenario !== state.scenario || !state.run.isComplete) await new Promise((go) => setTimeout(go, 5));
  const made = last ? state.scenario.changes : state.scenario.overrides;
  return made.length ? [state.step, control.name, control.default * 1.03] : null;
}"""
DRAG = """async ([name, value]) => {
  const slider = [...document.querySelectorAll('input[type="range"]')].find((each) => each.ariaLabel === name);
  const [{state}, began] = [await import("state.js"), performance.now()];
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  while (state.run.scenario !== state.scenario || !state.run.isComplete) await new Promise((go) => setTimeout(go));
  await new Promise((go) => requestAnimationFrame(() => setTimeout(go)));
  return performance.now() - began;
}"""


def downloaded(page):
    page.click('[popovertarget="download-menu"]')
    with page.expect_download() as download:
        page.click('[data-what="results"] [value="csv"]')
    return pd.read_csv(download.value.path()).iloc[:, 1:]


def error(table, results):
    """The largest, and its column."""
    native = results.to_pandas()
    if table.shape != native.shape:
        return np.inf, f"{table.shape} for {native.shape}"
    ours, theirs = table.to_numpy(float), native.to_numpy()
    with np.errstate(all="ignore"):
        peaks = np.where(np.isfinite(theirs), abs(theirs), 0).max(axis=0, initial=1e-300)
        is_same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
        errors = np.nan_to_num(np.where(is_same, 0, abs(ours - theirs) / peaks), nan=np.inf).max(axis=0)
    return max(zip(errors, native.columns, strict=True), default=(0, ""))


def opened(context, model, file):
    model.publish(file, seed=SEED, clock_time=0)
    page = context.new_page()
    page.goto(file.as_uri())
    page.wait_for_function("!document.querySelector('footer').inert")
    return page


def compare(context, source, file):
    model = sf.load(source)
    with opened(context, model, file) as page:
        errors = [error(downloaded(page), model.run(seed=SEED, clock_time=0))]
        first, later = (page.evaluate(MOVE, {"last": last}) for last in (False, True))
        simulation = model.simulation(dict([first[1:]] if first else []), seed=SEED, clock_time=0)
        if later:
            simulation.step(later[0])
            simulation[later[1]] = later[2]
        errors.append(error(downloaded(page), simulation.run()))
    return *max(errors), bool(first) + bool(later)


def slider(context, file):
    with opened(context, sf.load("sea_lion"), file) as page:
        times = [page.evaluate(DRAG, ["prey abundance", value]) for value in np.linspace(0.9, 1.5, 31)[::-1]]
    delays = f"median {statistics.median(times):.0f} ms, first {times[0]:.0f}, slowest {max(times):.0f}"
    print(f"sea_lion: {file.stat().st_size:,} bytes. From a slider to a painted chart, of {len(times)}: {delays}")


def sources(arguments):
    for given in arguments or bundled_models():
        files = (file for file in sorted(Path(given).rglob("*")) if file.suffix.lower() in (".stmx", ".xmile", ".itmx"))
        yield from files if Path(given).is_dir() else [given]


def main():
    warnings.simplefilter("ignore", sf.StockflowWarning)
    passed = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        context, file = browser.new_context(offline=True), Path(folder, "page.html")
        for source in sources(sys.argv[1:]):
            try:
                worst, column, moved = compare(context, source, file)
                outcome = f"{worst:.0e}, {moved} sliders moved, {file.stat().st_size / 1000:,.0f} kB"
            except sf.StockflowError as refusal:
                worst, column, outcome = np.inf, "", str(refusal)
            passed.append(worst < TOLERANCE)
            print(f"{'ok  ' if passed[-1] else 'FAIL'} {Path(source).name}: {outcome} {'' if passed[-1] else column}")
        print(f"{sum(passed)} of {len(passed)} agree")
        slider(context, file)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
