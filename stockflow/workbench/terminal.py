"""The commands of `stockflow step`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stockflow.errors import StockflowError
from stockflow.files import PICTURE_SUFFIXES
from stockflow.formats.spreadsheets import write_table
from stockflow.model import Model
from stockflow.names import suggestion
from stockflow.presentation.explain import Reading, explain, number_text
from stockflow.simulation.internal import history_of, run_of
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.workbench.text_chart import text_chart
from stockflow.workbench.typed_input import typed_time, typed_value, warn_if_outside_bounds, with_dates

_MOST_SHOWN = 12


class Stepper:
    """Each public method but `obey` is a command: it takes the rest of the line and gives text to print."""

    def __init__(self, model: Model, simulation: Simulation, check: Callable[[Path], None] = lambda _: None) -> None:
        """`check` may refuse a file that `save` is about to write."""
        self.model, self.simulation, self._check = model, simulation, check
        self._run, self._clock = run_of(simulation), internal.clock(model)
        self.watched: list[str] = []
        self.has_quit = False
        self.commands: dict[str, Callable[[str], str]] = {
            command.__name__: command
            for command in (self.step, self.back, self.run, self.until, self.set, self.show, self.watch, self.unwatch,
                            self.why, self.plot, self.save, self.reset, self.help, self.quit)
        }  # fmt: skip

    def obey(self, line: str) -> str:
        word, _, rest = " ".join(line.split()).partition(" ")
        if not word or word.startswith("#"):
            return ""
        command = self.commands.get("quit" if word.lower() == "exit" else word.lower())
        if command is None:
            raise StockflowError(f'unknown command "{word}". {suggestion(word, self.commands) or "Try help."}')
        return command(rest)

    def step(self, count: str) -> str:
        """step [N]: advance by N steps of DT, or by one"""
        self.simulation.step(_count(count))
        return self.status()

    def back(self, count: str) -> str:
        """back [N]: go back N steps, or one, forgetting later changes"""
        self.simulation.rewind(self._run.specs.time_at(max(0, self._run.step - _count(count))))
        return self.status()

    def run(self, time: str) -> str:
        """run [TIME]: advance to a time or date, or to the end"""
        target = typed_time(self.model, time or "inf")
        if target < self.simulation.time:
            raise StockflowError(f"{self._clock.named(target)} has passed. Go there with back or reset")
        self.simulation.run_to(target)
        return self.status()

    def until(self, condition: str) -> str:
        """until CONDITION: advance until it holds, as in: until infected > 100"""
        held = self.simulation.run_until(self._as_equation(self._required(condition, self.until)))
        return self.status() + ("" if held else "\nThe condition did not come to hold.")

    def set(self, assignment: str) -> str:
        """set NAME VALUE: change it from now on, to a number or an equation"""
        name, text = self._split(self._required(assignment, self.set))
        value = typed_value(self.model, name, self._as_equation(text))
        warn_if_outside_bounds(self.model, name, value)
        self.simulation[name] = value
        return self._line([name])

    def show(self, names: str) -> str:
        """show [NAME, ...]: print values now, or those of all stocks"""
        return "\n".join(
            _row(explain(self.model, self.simulation, name).variable) for name in self._names(names) or self._stocks()
        )

    def watch(self, names: str) -> str:
        """watch NAME, ...: print these after every move"""
        self.watched = list(dict.fromkeys(self.watched + self._names(self._required(names, self.watch))))
        return self.status()

    def unwatch(self, names: str) -> str:
        """unwatch [NAME, ...]: stop watching these, or all"""
        dropped = self._names(names) or self.watched
        self.watched = [name for name in self.watched if name not in dropped]
        return self.status()

    def why(self, name: str) -> str:
        """why NAME: print its equation, its causes' values and its uses"""
        found = explain(self.model, self.simulation, self._required(name, self.why))
        lines = [*found.doc.splitlines(), *found.equation.splitlines(), *found.override.splitlines()]
        lines += [f"  {_row(cause)}" for cause in found.causes]
        lines += [f"used by: {', '.join(use.name for use in found.uses)}"] if found.uses else []
        return "\n  ".join([f"{found.variable.kind} {_row(found.variable)}", *lines])

    def plot(self, names: str) -> str:
        """plot [NAME, ... | FILE]: chart the run so far, here or in a picture file"""
        if Path(names.strip('"')).suffix.lower() in PICTURE_SUFFIXES:
            return self.save(names)
        results = self.simulation.results
        frame = results.to_pandas(*(self._names(names) or self.watched or self._stocks()[:4]))
        charts = [
            text_chart(str(name), results.time, np.asarray(values), self._clock)
            for name, values in frame.iloc[:, :_MOST_SHOWN].items()
        ]
        return "\n\n".join(charts)

    def save(self, file: str) -> str:
        """save [FILE]: write the run (.json), results (.csv, .xlsx) or a plot"""
        path = Path(file.strip('"') or _unused_name())
        self._check(path)
        if path.suffix.lower() == ".json":
            self.simulation.save(path)
        elif path.suffix.lower() in PICTURE_SUFFIXES:
            self.simulation.results.plot(*self.watched, path=path)
        elif path.suffix.lower() in (".csv", ".xlsx"):
            write_table(path, *history_of(self.simulation.results).sheet())
        else:
            raise StockflowError(f"{path}: unknown format. Use .json, .csv, .xlsx, {', '.join(PICTURE_SUFFIXES)}")
        return f"Wrote {path}"

    def reset(self, _: str) -> str:
        """reset: go back to the start, forgetting every change"""
        self.simulation.reset()
        return self.status()

    def help(self, _: str) -> str:
        """help: list the commands"""
        usages = [(inspect.getdoc(command) or "").partition(": ") for command in self.commands.values()]
        return "\n".join(f"{usage:<26}{meaning}" for usage, _, meaning in usages)

    def quit(self, _: str) -> str:
        """quit: leave"""
        self.has_quit = True
        return ""

    def status(self) -> str:
        reason = self.simulation.stop_reason
        ending = f"\nStopped: {reason}" if reason else "\nThe run is at its end." if self.simulation.finished else ""
        return self._line(self.watched or self._stocks()[: _MOST_SHOWN // 2]) + ending

    def _line(self, names: list[str]) -> str:
        values = [f"{self._known(name)} = {number_text(self.simulation[name])}" for name in names]
        return "   ".join([self._clock.moment(self.simulation.time), *values])

    def _stocks(self) -> list[str]:
        entries = self._run.compiled.catalog.entries.values()
        stocks = [entry.name for entry in entries if entry.is_stock]
        return stocks or [entry.name for entry in entries]

    def _known(self, name: str) -> str:
        return self._run.compiled.catalog.find(name.strip()).name

    def _names(self, text: str) -> list[str]:
        """Commas separate names, unless they are in a name or its subscripts."""
        names, pending = [], ""
        for part in text.split(",") if text else ():
            pending = f"{pending},{part}" if pending else part
            if pending.strip() in self.simulation:
                names.append(self._known(pending))
                pending = ""
        return [*names, self._known(pending)] if pending else names

    def _split(self, assignment: str) -> tuple[str, str]:
        """A name may hold spaces, so take the longest start of the line that is one."""
        cuts = [place for place, letter in enumerate(assignment) if letter in " ="]
        cut = next((place for place in reversed(cuts) if assignment[:place] in self.simulation), None)
        if assignment in self.simulation or not cuts:
            raise StockflowError("a value is missing. Write: set NAME VALUE")
        name = self._known(assignment[: cuts[-1] if cut is None else cut].rstrip(" ="))
        return name, assignment[cut:].strip(" =")

    def _as_equation(self, text: str) -> str:
        """The other commands take names with spaces, so an equation may have them too."""
        names = [
            v.full_name for v in self.model.variables if " " in v.full_name and v.full_name.lower() in text.lower()
        ]
        for name in sorted(names, key=len, reverse=True):
            text = re.sub(rf"(?i)(?<![\w.]){re.escape(name)}(?!\w)", lambda found: found[0].replace(" ", "_"), text)
        return with_dates(self.model, text)

    def _required(self, text: str, command: Callable[[str], str]) -> str:
        if not text:
            raise StockflowError(f"write: {inspect.getdoc(command)}")
        return text


def _count(text: str) -> int:
    if text and not (text.isdecimal() and len(text) < 19):
        raise StockflowError(f'"{text}" is not a whole number of steps')
    return int(text or 1)


def _row(reading: Reading) -> str:
    return f"{reading.name} = {reading.value} {reading.units}".rstrip() if reading.value else reading.name


def _unused_name() -> str:
    number = 1
    while Path(name := f"run-{number}.json").exists():
        number += 1
    return name
