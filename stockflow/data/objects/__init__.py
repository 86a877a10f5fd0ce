"""Python objects as tables: pandas, xarray, masked arrays, pint quantities, dicts and pairs. Start at `tables.py`."""
