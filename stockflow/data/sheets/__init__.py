"""CSV, TSV and xlsx files as tables."""
