"""Writing a model as the Python that a modeller would have written."""

from stockflow.export.python.statements import python_text

__all__ = ["python_text"]
