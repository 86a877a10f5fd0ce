"""The server's API. Each public method takes one request's JSON, and gives JSON or the bytes of a file."""

from __future__ import annotations

import base64
import json
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from stockflow.diagram.state import scales
from stockflow.errors import StockflowError
from stockflow.files import PICTURE_SUFFIXES
from stockflow.formats.spreadsheets import write_table
from stockflow.presentation import chart_lines
from stockflow.presentation.explain import explain
from stockflow.presentation.pages import DRAWING, Place
from stockflow.presentation.scenarios import scenario_of
from stockflow.simulation.internal import history_of, run_of, simulation_of
from stockflow.simulation.saving import from_document
from stockflow.simulation.serialization import pack
from stockflow.workbench.server.jobs import Jobs
from stockflow.workbench.server.notices import gathering
from stockflow.workbench.server.observed import Upload, Uploads, matched_headings, series_in, unmatched_headings
from stockflow.workbench.server.reloading import Editions
from stockflow.workbench.server.runs import RunCache, ScenarioRun
from stockflow.workbench.typed_input import require_plain_commas, typed_time, with_dates

Json = dict[str, Any]
_LOOPS_SHOWN = 8


class Api:
    def __init__(self, editions: Editions) -> None:
        self._editions, self._runs = editions, RunCache()
        self._uploads, self._jobs = Uploads(), Jobs()

    def status(self, asked: Json) -> Json:
        """Whether the model's files have changed since the edition that the tab has, and if so the new outline."""
        self._editions.refresh()
        latest = self._editions.latest
        return {"error": self._editions.error, "model": None if asked["edition"] == latest.number else latest.outline}

    def run(self, asked: Json) -> Json:
        """The charts of a run. Until it is complete, each request takes it further."""
        run = self._run(asked)
        run.advance()
        is_complete, reached, results, specs = run.is_complete, run.reached, run.results, run.specs
        return {
            "specs": {"start": specs.start, "stop": specs.stop, "dt": specs.dt, "method": specs.method},
            "steps": specs.steps,
            "reached": reached,
            "isComplete": is_complete,
            "stopReason": results.stop_reason,
            "events": chart_lines.events(results),
            "notices": run.notices,
            "time": chart_lines.times(results),
            "dates": run.dates,
            "isThinned": reached // specs.steps_per_save >= chart_lines.MOST["points"],
            "charts": [chart_lines.drawn(results, chart) for chart in asked["charts"]],
        }

    def moment(self, asked: Json) -> Json:
        """Values at one step: of the charts' lines, the controls, the diagram, and the variable being inspected."""
        run = self._run(asked)
        largest = {} if asked["place"] is None else self._scales(run, Place(**asked["place"]))
        with run.at(asked["step"]) as simulation:
            names = [name for name in (*asked["names"], *largest) if name in simulation]
            inspected = asked["inspected"]
            return {
                "step": run_of(simulation).step,
                "values": {name: chart_lines.number(np.sum(simulation[name])) for name in names},
                "scales": largest,
                "lines": [chart_lines.current(simulation, chart) for chart in asked["charts"]],
                "explanation": inspected and asdict(explain(run.edition.model, simulation, inspected)),
            }

    def curves(self, asked: Json) -> Json:
        run = self._run(asked)
        return {"curves": [run.curve(name, asked["step"]) for name in asked["names"]]}

    def upload(self, asked: Json) -> Json:
        return {"file": self._uploads.add(Upload(asked["name"], base64.b64decode(asked["content"])))}

    def observed(self, asked: Json) -> Json:
        """The series in a file. If it cannot be read as it is, the user may yet match its headings with variables."""
        model, upload = self._editions[asked["edition"]].model, self._uploads[asked["file"]]
        with upload.on_disk() as path, gathering([]) as notices:
            names: Json = {"headings": unmatched_headings(model, path), "matched": matched_headings(model, path)}
            try:
                series = series_in(model, path, asked["columns"])
            except StockflowError as error:
                return names | {"series": [], "notices": [], "error": str(error)}
        return names | {"series": series, "notices": notices, "error": None}

    def prepare(self, asked: Json) -> Json:
        self._jobs.prepare()
        return {}

    def analyse(self, asked: Json) -> Json:
        """Start a sweep, a ranking of sensitivities or a fit."""
        model = self._editions[asked["edition"]].model
        upload = self._uploads[asked["file"]] if asked["kind"] == "fit" else None
        return {"job": self._jobs.start(pack((model, asked, upload), model.name))}

    def progress(self, asked: Json) -> Json:
        return self._jobs.news(asked["job"])

    def cancel(self, asked: Json) -> Json:
        self._jobs.cancel(asked["job"])
        return {}

    def time(self, asked: Json) -> Json:
        """The TIME of a number or a date that was typed."""
        with gathering([]) as notices:
            time = typed_time(self._editions[asked["edition"]].model, asked["text"])
        return {"time": chart_lines.number(time), "notices": notices}

    def equation(self, asked: Json) -> Json:
        """An equation that was typed, with its dates as equations spell them."""
        require_plain_commas(asked["text"])
        return {"text": with_dates(self._editions[asked["edition"]].model, asked["text"])}

    def diagram(self, asked: Json) -> Json:
        return {"svg": self._editions[asked["edition"]].pages.elements(Place(**asked["place"]))}

    def breakpoint(self, asked: Json) -> Json:
        with gathering([]):
            return {"step": self._run(asked).next_break(asked["condition"], asked["step"])}

    def loops(self, asked: Json) -> Json:
        """The strongest loops at one time."""
        with gathering([]):
            loops = (run := self._run(asked)).loops()
        if not len(loops):
            return {"count": 0, "loops": [], "notices": run.loop_notices}
        scores, dominant = loops.scores_at(asked["time"]), loops.dominant(asked["time"])
        acting = [loop for loop in loops if scores[loop.name]]
        acting.sort(key=lambda loop: (loop not in dominant, loop.partition, -abs(scores[loop.name])))
        return {
            "count": len(loops),
            "notices": run.loop_notices,
            "loops": [
                {
                    "name": loop.name,
                    "polarity": loop.polarity,
                    "variables": loop.variables,
                    "score": chart_lines.number(scores[loop.name]),
                    "isDominant": loop in dominant,
                }
                for loop in acting[:_LOOPS_SHOWN]
            ],
        }

    def reopen(self, asked: Json) -> Json:
        """The scenario of a saved run."""
        try:
            document = json.loads(asked["text"])
        except (ValueError, RecursionError):
            raise StockflowError(f"{asked['name']}: not a saved run") from None
        with gathering([]) as notices:
            simulation = simulation_of(from_document(self._editions[asked["edition"]].model, document, asked["name"]))
        return {"scenario": scenario_of(simulation), "step": run_of(simulation).step, "notices": notices}

    def download(self, asked: Json) -> bytes:
        run, suffix = self._run(asked), asked["format"]
        results = run.finish()
        if suffix in ("csv", "xlsx"):
            return _written(suffix, lambda path: write_table(path, *history_of(results).sheet()))
        if suffix == "json":
            with gathering([]):
                return _written(suffix, run.replayed(asked["step"]).save)
        if f".{suffix}" in PICTURE_SUFFIXES:
            time = min(run.specs.time_at(asked["step"]), results.time[-1])
            module, focus = Place(**asked["place"])
            with DRAWING:
                diagram = run.edition.model.diagram(module=module, focus=focus, state=results, time=time)
                return _written(suffix, diagram.save)
        raise StockflowError(f"unknown format {suffix!r:.20}")

    def _run(self, asked: Json) -> ScenarioRun:
        return self._runs.get(self._editions[asked["edition"]], asked["scenario"])

    def _scales(self, run: ScenarioRun, place: Place) -> dict[str, float]:
        if not run.reached:
            run.advance()
        known = run.scales
        if place not in known:
            known[place] = scales(run.edition.pages.scene(place), run.results)
        return known[place]


def _written(suffix: str, write: Callable[[Path], None]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"download.{suffix}"))
        return path.read_bytes()
