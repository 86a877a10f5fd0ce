"""Opening a model: a bundled one by name, a Python file or package, or a STELLA file."""

from __future__ import annotations

import importlib.util
import pkgutil
import traceback
from pathlib import Path

from stockflow.errors import StockflowError
from stockflow.files import PathLike
from stockflow.formats import STELLA_SUFFIXES, layout_path
from stockflow.importing import IsolatedImport
from stockflow.model import Model
from stockflow.names import canonical, suggestion
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Expression
from stockflow.structure.modules import Variable
from stockflow.structure.pickling import pickle_functions_by_value

pickle_functions_by_value()


def load(source: PathLike, *, allow_outside: bool = False) -> Model:
    """Open a model. Each call gives a fresh copy, which can be edited without changing any other.

    Loading a Python file runs it, and the modules that it imports from its own folder. If a layout file lies
    beside it, as `lake.layout.json` does beside `lake.py`, the model's diagrams use it.

    Args:
        source: The name of a bundled model, a STELLA file (.stmx, .itmx or .xmile), or a Python file or package that
            defines `model`.
        allow_outside: Whether a STELLA file may link to module and data files outside its own folder.

    Examples:
        >>> sf.load("epidemic").name
        'Epidemic'
    """
    try:
        path = Path(source)
        is_package = (path / "__init__.py").is_file()
    except (TypeError, OSError) as error:
        raise StockflowError(f"cannot load {source!r:.200}: {error}") from None
    if path.suffix.lower() in STELLA_SUFFIXES:
        from stockflow.formats.xmile import read_xmile

        return read_xmile(path, Model, _constant_value, allow_outside=allow_outside)
    bundled = bundled_files()
    for name, file in bundled.items():
        if isinstance(source, str) and canonical(source) == canonical(name) and not is_package:
            return _run_python(file, is_bundled=True)
    if is_package or path.suffix.lower() == ".py":
        model = _run_python(path / "__init__.py" if is_package else path, is_bundled=False)
        internal.settings(model).file = path.resolve()
        if layout_path(path).exists():
            from stockflow.formats.layout_file import read_layout

            read_layout(model, layout_path(path))
        return model
    if path.exists():
        raise StockflowError(f"{path}: not a model file. Use .py, {', '.join(STELLA_SUFFIXES)} or a Python package")
    hint = suggestion(str(source), bundled) or f"The bundled models are {', '.join(bundled)}."
    raise StockflowError(f"{source}: no such file or bundled model. {hint}")


def bundled_models() -> list[str]:
    """List the names of the models that come with stockflow, which `load` opens.

    Examples:
        >>> "predator_prey" in sf.bundled_models()
        True
    """
    return list(bundled_files())


def _constant_value(model: Blueprint, equation: Expression) -> tuple[float, set[Variable]]:
    from stockflow.expand.constants import constant_value  # few files need the compiler to be read

    return constant_value(model, equation)


def bundled_files() -> dict[str, Path]:
    """Every module or package of `stockflow.models` whose name does not begin with an underscore."""
    spec = importlib.util.find_spec("stockflow.models")
    found = {}
    for folder in (spec and spec.submodule_search_locations) or ():
        for module in pkgutil.iter_modules([folder]):
            if not module.name.startswith("_"):
                found[module.name] = Path(folder, f"{module.name}/__init__.py" if module.ispkg else f"{module.name}.py")
    return found


def _run_python(file: Path, *, is_bundled: bool) -> Model:
    load = IsolatedImport(file, is_bundled=is_bundled)
    try:
        module = load.run()
    except Exception as error:
        raise StockflowError(_describe(error, file, load.sources)) from error
    model = getattr(module, "model", None)
    if not isinstance(model, Model):
        raise StockflowError(f"{file}: a model file must define `model = sf.Model(...)`")
    return model


def _describe(error: Exception, file: Path, sources: set[str]) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename or file}, line {error.lineno}: {error.msg}"
    cause = str(error) if isinstance(error, StockflowError) else f"{type(error).__name__}: {error}"
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in sources]
    return f"{own[-1].filename}, line {own[-1].lineno}: {cause}" if own else cause
