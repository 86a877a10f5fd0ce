"""Running and checking a model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, Unpack

from stockflow.errors import Finding, ModelError, StockflowError
from stockflow.files import PathLike
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from stockflow.simulation.options import RunOptions
    from stockflow.simulation.output_selection import Outputs
    from stockflow.simulation.overrides import Overrides
    from stockflow.simulation.results import Results
    from stockflow.simulation.stepping import Simulation


@cache
def _simulation_class() -> type[Simulation]:
    """Cached, since even a repeated import is a noticeable part of a small model's run."""
    from stockflow.simulation.stepping import Simulation

    return Simulation


class Running(Blueprint):
    def run(
        self, overrides: Overrides | None = None, *, outputs: Outputs = None, **options: Unpack[RunOptions]
    ) -> Results:
        """Run the model from its start time to its stop time.

        The first run compiles the model. Later runs with other numbers reuse that code.

        Args:
            overrides: Values by name that hold for this run only. Each replaces a constant, a stock's initial value,
                or the equation of a converter or a flow. It may be a number, an array, a time series, a graphical
                function or equation text. A name such as `"fertility[2]"` sets one element.
            outputs: The variables or elements to keep, or a single one. All that they do not need is skipped.
                Without it, every variable is kept.
            **options: The settings of this run. One that is left out, or None, is as the model says.

                - `method`: The solver. "euler", "rk2" and "rk4" take fixed steps. "auto" chooses its own, and suits
                  differential equations, stiff or not. "RK23", "RK45", "DOP853", "LSODA", "BDF" and "Radau" are
                  SciPy's.
                - `start`, `stop`: The first and last times, which may be dates in a model with a calendar.
                - `dt`: The length of a step. A run that it does not divide goes to the nearest whole step.
                - `save_interval`: The time between rows, rounded to whole steps. The last row is always kept.
                - `rtol`, `atol`: The tolerances of an adaptive solver, by default 1e-8 and 1e-10.
                - `seed`: A whole number that fixes the random draws. Without one, the run picks a seed and reports
                  it as `results.seed`.
                - `member`: Which of the seed's streams of draws to use, by default 0. It repeats the draws of that
                  member of an ensemble.
                - `ensemble_size`: The number of members that SENSIRUNTOTAL gives, by default 0.
                - `clock_time`: The seconds that CLOCKTIME gives, by default the present moment.
                - `backend`: "native", the default, for machine code, or "reference" for plain Python.

        Returns:
            The value of every variable, or of the outputs, at each saved time.

        Examples:
            >>> model = sf.load("epidemic")
            >>> round(float(model.run()["recovered"][-1]))
            825
            >>> model.run({"contact rate": 0.4}, method="rk4", stop=30, save_interval=10).time.tolist()
            [0.0, 10.0, 20.0, 30.0]
        """
        return self.simulation(overrides, outputs=outputs, **options).run()

    def simulation(
        self, overrides: Overrides | None = None, *, outputs: Outputs = None, **options: Unpack[RunOptions]
    ) -> Simulation:
        """Start a run that is paused at its start time, to step through and to change on the way.

        Args:
            overrides: Values by name for this run only, as in `run`.
            outputs: The variables or elements to keep, as in `run`. Only those can be read, but any can be changed.
            **options: The options of `run`.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> _ = simulation.run_to(10)
            >>> simulation["contact rate"] = 0
            >>> _ = simulation.step()
            >>> float(simulation.time), simulation["infection"]
            (10.125, 0.0)
        """
        return _simulation_class()(self, overrides, options, outputs)

    def resume(self, path: PathLike) -> Simulation:
        """Open a saved simulation of this model, paused where it was.

        Args:
            path: The file that `simulation.save` wrote.

        Examples:
            >>> model = sf.load("epidemic")
            >>> simulation = model.simulation()
            >>> _ = simulation.run_to(10)
            >>> simulation.save("paused.json")
            >>> float(model.resume("paused.json").time)
            10.0
        """
        from stockflow.simulation.internal import simulation_of
        from stockflow.simulation.saving import open_run

        return simulation_of(open_run(self, path))

    def read_data(
        self, path: PathLike | Any, *, sheet: str | None = None, columns: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Read a table of constants or time series as overrides for a run.

        Args:
            path: A CSV, TSV or xlsx file, a pandas DataFrame or an xarray Dataset.
            sheet: The name of the sheet to read in a workbook.
            columns: The variable for each heading that is not its name, as in `{"SST": "temperature"}`.

        Returns:
            A dict that `run` takes as its overrides.

        Examples:
            >>> import pandas as pd
            >>> model = sf.load("epidemic")
            >>> table = pd.DataFrame({"time": [0, 100], "beta": [0.4, 0.2]})
            >>> inputs = model.read_data(table, columns={"beta": "contact rate"})
            >>> model.run(inputs, save_interval=50)["contact rate"].round(2).tolist()
            [0.4, 0.3, 0.2]
        """
        from stockflow.formats.tables import read_overrides

        return read_overrides(self, path, sheet=sheet, columns=columns)

    def check(self) -> list[Finding]:
        """List every problem in the model: first the errors, and then warnings such as units that disagree.

        Examples:
            >>> model = sf.load("epidemic")
            >>> model.check()
            []
            >>> model["recovery"] = "infected / duraton"
            >>> [(finding.severity, finding.variable) for finding in model.check()]
            [('error', 'recovery')]
        """
        from stockflow.simulation.model_warnings import warnings_of
        from stockflow.units import check_units

        findings: list[Finding] = []
        try:
            findings += warnings_of(self)
        except ModelError as error:
            findings += error.findings
        except StockflowError as error:
            findings.append(Finding(str(error)))
        return (
            findings
            + [finding for finding in internal.settings(self).findings if finding.severity == "warning"]
            + check_units(self)
        )
