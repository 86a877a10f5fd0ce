"""Finding a paper's reproduction, running it, and writing what came of it."""

from __future__ import annotations

import csv
import importlib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, cast, get_args

import numpy as np

from stockflow.analysis.display import as_html
from stockflow.errors import StockflowError, UnknownNameError
from stockflow.files import PathLike, read_bytes
from stockflow.formats.spreadsheets import write_csv
from stockflow.loading import bundled_files
from stockflow.names import canonical, suggestion
from stockflow.papers.comparison import Comparison, NotComputable, Role, Status, Value, sheet
from stockflow.papers.figures import save_figures
from stockflow.simulation.ensembles.running import Progress, reporter

if TYPE_CHECKING:
    import pandas as pd


class Reproduction:
    """A paper's published results beside those of its model. `sf.reproduce` makes it.

    Iterating gives a `Comparison` for each result, and `reproduction[key]` picks one. Printing it counts the results
    of each status.

    Attributes:
        name: The name of the bundled model.

    Examples:
        >>> reproduction = sf.reproduce("prey_switching")
        >>> [row.key for row in reproduction if row.status == "outside tolerance"]
        []
    """

    def __init__(self, name: str, rows: list[Comparison], module: ModuleType) -> None:
        self.name = name
        self._rows = {row.key: row for row in rows}
        self._module = module

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self._rows.values())

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: str) -> Comparison:
        if key not in self._rows:
            raise UnknownNameError(f'{self.name} has no result "{key}". {suggestion(str(key), self._rows)}'.strip())
        return self._rows[key]

    def __repr__(self) -> str:
        """The count of each status, with the rows that were fitted or echo an input apart."""
        groups = {"result": "independent results", "fit": "used for a fit", "input": "echo an input"}
        lines = [f"{self.name}: {len(self)} published values"]
        for role, title in groups.items():
            if counts := Counter(row.status for row in self if row.role == role):
                parts = ", ".join(f"{counts[status]} {status}" for status in get_args(Status) if counts[status])
                lines.append(f"  {counts.total()} {title}: {parts}")
        if judged := [row.status == "within tolerance" for row in self if row.tolerance is not None]:
            lines.append(f"  Of the {len(judged)} that have a tolerance, {sum(judged)} are within it.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return as_html("; ".join(map(str.strip, repr(self).splitlines()[:-1])), self.to_pandas())

    def to_pandas(self) -> pd.DataFrame:
        """Make a table with a row for each result, indexed by its key.

        Examples:
            >>> list(sf.reproduce("prey_switching").to_pandas())
            ['published', 'computed', 'tolerance', 'status', 'role', 'source', 'note']
        """
        import pandas as pd

        columns = ("key", "published", "computed", "tolerance", "status", "role", "source", "note")
        rows = [[getattr(row, name) for name in columns] for row in self]
        return pd.DataFrame(rows, columns=columns).set_index("key")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Make any further tables that the paper calls for, by title. Most papers have none.

        Examples:
            >>> sf.reproduce("prey_switching").tables()
            {}
        """
        return {title: make() for title, make in getattr(self._module, "TABLES", {}).items()}

    def to_csv(self, path: PathLike) -> None:
        """Write each result's key, published and computed values, tolerance and status.

        Args:
            path: The CSV file to write.

        Examples:
            >>> sf.reproduce("prey_switching").to_csv("results.csv")
        """
        write_csv(path, *sheet(self))

    def save_figures(self, folder: PathLike, *, progress: Progress | None = None) -> list[Path]:
        """Draw the paper's figures from the model, as PNG files.

        Args:
            folder: Where to put them. It is made if it does not exist.
            progress: A function that is called with the fraction done.

        Returns:
            The paths of the files.

        Examples:
            >>> {path.suffix for path in sf.reproduce("prey_switching").save_figures("figures")}
            {'.png'}
        """
        return save_figures(self._module.FIGURES, folder, progress)


def reproduce(name: str, *, progress: Progress | None = None) -> Reproduction:
    """Recompute every published result of a bundled model's paper, by running the model.

    Args:
        name: One of the names from `bundled_papers`.
        progress: A function that is called with the fraction done.

    Examples:
        >>> print(sf.reproduce("prey_switching"))
        prey_switching: ... published values
        ...
    """
    (name, table), report = _find(name), reporter(progress)
    published = list(csv.DictReader(read_bytes(table).decode("utf-8").splitlines()))
    module = importlib.import_module(f"stockflow.models.{name}.reproduction")
    keys = {row["key"] for row in published}
    computed: dict[str, Value] = {}
    for key, value in module.compute():
        computed[key] = value
        report(len(keys & computed.keys()) / len(keys))
    if missing := sorted(keys - computed.keys()):
        raise StockflowError(f"{table}: nothing was computed for {', '.join(missing)}")
    return Reproduction(name, [_compare(row, computed[row["key"]], table) for row in published], module)


def bundled_papers() -> list[str]:
    """List the bundled models that come from a paper, which `reproduce` takes.

    Examples:
        >>> sf.bundled_papers()
        ['baffin_bay', 'grey_seal_cod', 'prey_switching', 'sea_lion', 'weddell_seal']
    """
    return list(_tables())


def _tables() -> dict[str, Path]:
    packages = {name: file.parent for name, file in bundled_files().items() if file.name == "__init__.py"}
    return {name: table for name, folder in packages.items() if (table := folder / "published.csv").is_file()}


def _find(wanted: str) -> tuple[str, Path]:
    tables = _tables()
    for name, table in tables.items():
        if canonical(name) == canonical(str(wanted)):
            return name, table
    raise StockflowError(f"{wanted}: no bundled paper has this name. The papers are {', '.join(tables)}.")


def _compare(row: Mapping[str, str], value: Value, table: Path) -> Comparison:
    role, tolerance = row["role"] or "result", row["tolerance"]
    if role not in get_args(Role):
        raise StockflowError(f'{table}: {row["key"]}: the role is "fit", "input" or empty, not "{role}"')
    return Comparison(
        key=row["key"],
        published=_number_or_text(row["published"]),
        computed=_plain(value),
        tolerance="exact" if tolerance == "exact" else float(tolerance) if tolerance else None,
        role=cast(Role, role),
        source=row["source"],
        note=value.reason if isinstance(value, NotComputable) else row["note"],
    )


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _plain(value: Value) -> float | str | None:
    if isinstance(value, NotComputable):
        return None
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return value if isinstance(value, str) else float(value)
