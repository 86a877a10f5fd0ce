"""Sliders, stepping and live charts in a notebook."""

from __future__ import annotations

import html
import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from stockflow.errors import StockflowError
from stockflow.plots.page import Page
from stockflow.plots.runs import plot_results
from stockflow.simulation.catalog import Key
from stockflow.simulation.internal import history_of, run_of
from stockflow.simulation.overrides import is_data
from stockflow.simulation.stepping import Simulation
from stockflow.structure.modules import Stock, Variable

_MOST_CONTROLS = 20
_PLAY_FRAMES = 50


class Explorer:
    """Sliders, stepping buttons and a live chart for a Jupyter notebook. `model.explore()` makes one.

    It appears when it is the last value of a cell. Moving a slider before the first step also changes initial values.

    Attributes:
        simulation: The `Simulation` that is on show.
        controls: The ipywidgets slider or box of each constant, by name.

    Examples:
        >>> explorer = sf.load("epidemic").explore()
        >>> explorer.controls["duration"].value = 4
        >>> explorer.simulation["duration"]
        4.0
    """

    def __init__(self, simulation: Simulation, variables: Sequence[Key]) -> None:
        try:
            import ipywidgets as widgets
        except ImportError:
            raise StockflowError('explore() needs ipywidgets: pip install ".[notebook]" in the checkout') from None
        self.simulation, self._variables, self._is_syncing = simulation, variables, False
        self.controls = {v.full_name: _control(widgets, v, simulation[v]) for v in _parameters(simulation)}
        for name, control in self.controls.items():
            control.observe(partial(self._on_control, name), "value")
        last = run_of(simulation).last_step
        self._timeline = widgets.IntSlider(0, 0, last, description="step", layout={"width": "24em"})
        self._timeline.observe(lambda change: self._act(partial(self._go, change.new)), "value")
        play = widgets.Play(0, 0, last, step=max(1, last // _PLAY_FRAMES), interval=300, show_repeat=False)
        widgets.jslink((play, "value"), (self._timeline, "value"))
        actions: dict[str, Callable[[], object]] = {
            "Back": lambda: self._go(max(0, run_of(self.simulation).step - 1)),
            "Step": lambda: self.simulation.step(),
            "To end": lambda: self.simulation.run(),
            "Reset": self._reset,
        }
        self._buttons = {label: widgets.Button(description=label, layout={"width": "6em"}) for label in actions}
        for label, button in self._buttons.items():
            button.on_click(lambda _, action=actions[label]: self._act(action))
        self._first, self._status = simulation, widgets.HTML()
        self._chart = widgets.Image(format="png", layout={"max_width": "46em"})
        wrapping = {"flex_flow": "row wrap"}
        self._widget = widgets.VBox([
            widgets.HBox([play, *self._buttons.values(), self._timeline], layout=wrapping),
            widgets.HBox(list(self.controls.values()), layout=wrapping),
            self._status,
            self._chart,
        ])  # fmt: skip
        self._act(lambda: None)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self._widget._repr_mimebundle_(**options)

    def _on_control(self, name: str, change: Any) -> None:
        self._act(partial(self._set, name, float(change.new)))

    def _set(self, name: str, value: float) -> None:
        """Before the run starts, a new value also reaches the initial values."""
        run = run_of(self.simulation)
        if run.step:
            run.assign(name, value)
            return
        overrides = {override.name: override.value for override in run.overrides} | {name: value}
        self.simulation = Simulation(run.model, overrides, run.settings.as_options())

    def _go(self, step: int) -> None:
        now, run = self.simulation, run_of(self.simulation)
        (now.run_to if step > run.step else now.rewind)(run.specs.time_at(step))

    def _reset(self) -> None:
        self.simulation = self._first
        self.simulation.reset()

    def _act(self, action: Callable[[], object]) -> None:
        if self._is_syncing:
            return
        self._is_syncing = True  # the widgets now follow the run, not the other way round
        try:
            action()
            self._show()
        except StockflowError as error:
            self._status.value = f"<pre>{html.escape(str(error))}</pre>"
        finally:
            self._is_syncing = False

    def _show(self) -> None:
        now = self.simulation
        self._timeline.value = run_of(now).step
        for name, control in self.controls.items():
            control.value = type(control.value)(now[name])
        outlook = now.fork().run()
        ending = f": {now.stop_reason}" if now.stop_reason else ""
        self._status.value = html.escape(f"{history_of(outlook).clock.moment(now.time)}{ending}")
        picture, marks = io.BytesIO(), [change.time for change in now.changes]
        plot_results(outlook, Page(picture), variables=self._variables, now=now.time, marks=marks)
        self._chart.value = picture.getvalue()


def _parameters(simulation: Simulation) -> list[Variable]:
    """The constants that have bounds; failing those, the first few constants."""
    variables = run_of(simulation).model.variables
    constants = [v for v in variables if not v.dims and not isinstance(v, Stock) and is_data(v)]
    constants = [v for v in constants if not v.bounds or v.bounds[0] < v.bounds[1]]
    return [variable for variable in constants if variable.bounds] or constants[:_MOST_CONTROLS]


def _control(widgets: Any, variable: Variable, value: float) -> Any:
    look = {
        "description": variable.full_name,
        "tooltip": variable.doc,
        "style": {"description_width": "12em"},
        "layout": {"width": "30em"},
    }
    if variable.bounds is None or not all(abs(end) < float("inf") for end in variable.bounds):
        return widgets.FloatText(value, **look)
    low, high = min(variable.bounds[0], value), max(variable.bounds[1], value)
    return widgets.FloatSlider(value, min=low, max=high, step=(high - low) / 100, readout_format=".4g", **look)
