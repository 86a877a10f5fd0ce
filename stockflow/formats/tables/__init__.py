"""Reading tables: those whose headings name a model's variables (`layouts.py`), and plain ones (`table.py`)."""

from stockflow.formats.tables.overrides import read_overrides
from stockflow.formats.tables.table import Table, read_table

__all__ = ["Table", "read_overrides", "read_table"]
