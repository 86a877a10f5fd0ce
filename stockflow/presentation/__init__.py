"""What the workbench and a published page are told of a model and its runs, as plain data. Start at `outline.py`."""
