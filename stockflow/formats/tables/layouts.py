"""Opening a file or a Python table whose headings are the names of a model's variables."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from functools import cache
from typing import Any

from stockflow.data.headings import Renaming, read_heading
from stockflow.data.layout import Layout, Purpose, no_variables
from stockflow.data.objects.columns import kind_of
from stockflow.data.objects.tables import tables_of
from stockflow.data.roles import read_layout
from stockflow.data.scope import Scope, Target
from stockflow.data.sheets.tables import read_sheet, table_in
from stockflow.errors import StockflowError
from stockflow.formats.equations import split_name
from stockflow.structure import internal
from stockflow.structure.modules import Module, Variable
from stockflow.structure.targets import scope_of, target_of


def is_table(source: object) -> bool:
    """Whether it is a path, or a pandas or xarray object that names its own variables."""
    is_named = kind_of(source) in ("Series", "DataArray") and getattr(source, "name", None) is not None
    return is_named or isinstance(source, str | os.PathLike) or kind_of(source) in ("DataFrame", "Dataset")


def layouts_in(
    model: Module, source: Any, purpose: Purpose, sheet: str | None = None, columns: Mapping[str, Any] | None = None
) -> list[Layout]:
    """One layout, except that a Dataset gives one for each variable, since each has its own axes."""
    scope, renaming = scope_with_names(model), _renaming(model, columns)
    if not is_table(source):
        raise StockflowError(f"expected a CSV, TSV or xlsx file, a DataFrame or a Dataset, not {source!r:.80}")
    if isinstance(source, str | os.PathLike):
        tables = [table_in(read_sheet(scope, source, sheet, renaming), scope, purpose)]
    else:
        tables = tables_of(source, f"the {kind_of(source)}", scope)
        for column in (column for table in tables for column in table.columns if columns):
            column.name = renaming(column.name)
            column.cells = [renaming(cell) for cell in column.cells] if isinstance(column.cells, list) else column.cells
    for heading in renaming.unused:
        raise StockflowError(f'{tables[0].label}: columns= names "{heading}", which is not in it')
    for table in (table for table in tables if not len(table)):
        raise StockflowError(f"{table.label}: it names variables, but has no values for them")
    names = [table.columns[-1].name for table in tables if kind_of(source) == "Dataset"]
    unknown = [name for name in names if read_heading(scope, name) is None]
    if unknown and unknown == names:
        raise no_variables(tables[0].label, names, scope)
    layouts = [read_layout(table, scope, purpose) for table in tables if table.columns[-1].name not in unknown]
    layouts[0].unknown += [(tables[0].label, name) for name in unknown]
    return layouts


def scope_with_names(model: Module) -> Scope:
    target = cache(target_of)

    def find(name: str) -> Target | None:
        variable = internal.find(model, name)
        if variable is None and (path := split_name(name.replace(" ", "_"))):
            variable = internal.resolve(model, path)
        return None if variable is None else target(variable)

    return dataclasses.replace(scope_of(model), find=find)


def _renaming(model: Module, columns: Mapping[str, Any] | None) -> Renaming:
    if not isinstance(columns, Mapping | None):
        raise StockflowError(f'columns must be a dict such as {{"SST": "temperature"}}, not {columns!r:.80}')
    names = {str(old): new.full_name if isinstance(new, Variable) else str(new) for old, new in (columns or {}).items()}
    return Renaming(names)
