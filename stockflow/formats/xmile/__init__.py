"""Reading XMILE, the format of STELLA's files.

Start at `reader.py`. It finds the model's files (`model_files.py`), and fills the modules (`modules.py`) with their
variables (`variables.py`). `schema.py` lists the tags, and `unsupported.py` reports those that are not read.
"""

from stockflow.formats.xmile.reader import read_xmile

__all__ = ["read_xmile"]
