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
    from stockflow.simulation.overrides import Overrides
    from stockflow.simulation.results import Results
    from stockflow.simulation.stepping import Simulation


@cache
def _simulation_class() -> type[Simulation]:
    """Cached, since even a repeated import is a noticeable part of a small model's run."""
    from stockflow.simulation.stepping import Simulation

    return Simulation


class Running(Blueprint):
    def run(self, overrides: Overrides | None = None, **options: Unpack[RunOptions]) -> Results:
        """Run from start to stop. `overrides` maps names to numbers, arrays or time series, for this run only.

        The options are `method`, `start`, `stop`, `dt`, `save_interval`, `rtol`, `atol`, `seed`, `member`,
        `ensemble_size`, `clock_time` and `backend`.
        """
        return self.simulation(overrides, **options).run()

    def simulation(self, overrides: Overrides | None = None, **options: Unpack[RunOptions]) -> Simulation:
        """A run paused at its start time, to step through. It takes the same arguments as `run`."""
        return _simulation_class()(self, overrides, options)

    def resume(self, path: PathLike) -> Simulation:
        """The simulation that `simulation.save(path)` wrote, paused where it was."""
        from stockflow.simulation.internal import simulation_of
        from stockflow.simulation.saving import open_run

        return simulation_of(open_run(self, path))

    def read_data(
        self, path: PathLike | Any, *, sheet: str | None = None, columns: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """A CSV, TSV or xlsx file, a DataFrame or a Dataset as overrides: `model.run(model.read_data("inputs.csv"))`.

        `columns` gives the variable for each heading that is not its name, as in `{"SST": "temperature"}`.
        """
        from stockflow.formats.tables import read_overrides

        return read_overrides(self, path, sheet=sheet, columns=columns)

    def check(self) -> list[Finding]:
        """Every problem found: errors, then warnings such as units that disagree. A sound model has none."""
        from stockflow.simulation.cautions import cautions_of
        from stockflow.units import check_units

        findings: list[Finding] = []
        try:
            findings += cautions_of(self)
        except ModelError as error:
            findings += error.findings
        except StockflowError as error:
            findings.append(Finding(str(error)))
        return (
            findings
            + [finding for finding in internal.settings(self).findings if finding.severity == "warning"]
            + check_units(self)
        )
