"""Writing a model as the Python that a modeller would have written.

Start at `statements.py`, which orders the statements. `expressions.py` writes each equation, and `code.py` breaks the
lines.
"""

from stockflow.export.python.statements import python_text

__all__ = ["python_text"]
