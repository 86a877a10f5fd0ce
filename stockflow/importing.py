"""Running a model's Python file, and the neighbours that it imports, so that two loads share nothing."""

from __future__ import annotations

import builtins
import importlib.util
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import machinery
from numbers import Real
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from stockflow.errors import warn
from stockflow.files import read_bytes

_NAME = "_stockflow_model"  # the same at every load, since stores know a function's modules by name
_BUNDLED = "stockflow.models"
_NEVER_NEIGHBOURS = sys.stdlib_module_names | {"stockflow", "__main__", "__init__"}
_INSTALLED = frozenset({"site-packages", "dist-packages"})
_IMPORT_MACHINERY = ("__builtins__", "__loader__", "__spec__", "__path__")
_lock = threading.RLock()  # sys.modules and sys.path belong to the whole process


class IsolatedImport:
    """One run of a file. Its modules are in `sys.modules` only while it runs, in place of any that have their names.

    Neighbours are the modules in the file's folder, and in folders below it that the file puts on `sys.path`.
    """

    def __init__(self, file: Path, *, is_bundled: bool) -> None:
        self.sources = {str(file)}  # the files that have been run
        self._file, self._is_bundled = file, is_bundled
        self._home = file.resolve().parent
        self._folders = [] if is_bundled else [str(self._home.parent if file.name == "__init__.py" else self._home)]
        self._own: set[str] = {_NAME}  # the top-level names that have been found here
        self._modules: dict[str, ModuleType] = {}
        self._outer_path: list[str] | None = None  # while it is active
        self.builtins = vars(builtins) | {"__import__": self._import}

    def run(self) -> ModuleType:
        loader = _FromSource(_NAME, str(self._file), self)
        spec = importlib.util.spec_from_file_location(_NAME, self._file, loader=loader)
        assert spec is not None
        module = self._modules[_NAME] = importlib.util.module_from_spec(spec)
        with _lock, self._active():
            loader.exec_module(module)
        for name in sorted(self._modules.keys() & sys.modules.keys()):
            _warn_of_assignments(name, sys.modules[name], self._modules[name])
        return module

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> machinery.ModuleSpec | None:
        """As a finder on `sys.meta_path`."""
        if path is not None:
            return self._search(name, path) if name.partition(".")[0] in self._own else None
        if (spec := self._neighbour(name)) is not None:
            self._own.add(name)
        return spec

    def _neighbour(self, name: str) -> machinery.ModuleSpec | None:
        """An installed package comes before a neighbour, and any module before a folder with no `__init__.py`."""
        if name in _NEVER_NEIGHBOURS or (spec := self._search(name, [*self._added_folders(), *self._folders])) is None:
            return None
        if isinstance(spec.loader, machinery.ExtensionFileLoader):  # which cannot be run twice
            return None
        rivals = sys.path if spec.loader is None else [folder for folder in sys.path if _is_installed(folder)]
        rival = machinery.PathFinder.find_spec(name, rivals)
        is_imported_elsewhere = spec.loader is None and getattr(sys.modules.get(name), "__file__", None) is not None
        return None if is_imported_elsewhere or (rival is not None and rival.loader is not None) else spec

    def _search(self, name: str, folders: Sequence[str]) -> machinery.ModuleSpec | None:
        """Use new finders, since those of Python cache the listing of a folder."""
        sources: Any = (lambda fullname, path: _FromSource(fullname, path, self)), machinery.SOURCE_SUFFIXES
        extensions = machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES
        found = (machinery.FileFinder(folder, extensions, sources).find_spec(name) for folder in folders)
        return min(filter(None, found), key=lambda spec: spec.loader is None, default=None)

    def _added_folders(self) -> list[str]:
        if self._outer_path is None:
            return []
        added = (str(folder) for folder in sys.path if folder not in self._outer_path)
        return [
            folder
            for folder in added
            if Path(folder).resolve().is_relative_to(self._home) and not _is_installed(folder)
        ]

    def _is_own(self, name: str) -> bool:
        """A user's file gets its own bundled models too, since it may go on to edit one."""
        return name.partition(".")[0] in self._own or (not self._is_bundled and f"{name}.".startswith(f"{_BUNDLED}."))

    @contextmanager
    def _active(self) -> Iterator[None]:
        """Bundled files are never edited, so Python's own finders and their cached bytecode serve for those."""
        self._outer_path = outer_path = list(sys.path)
        beside = {entry.partition(".")[0] for folder in self._folders for entry in _listing(folder)}
        self._own.update([name for name in beside & sys.modules.keys() if self._neighbour(name) is not None])
        hidden = self._swap_in(self._modules)
        sys.path.extend(self._folders)
        if not self._is_bundled:
            sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
            self._folders = list(dict.fromkeys([*self._added_folders(), *self._folders]))
            sys.path[:] = [folder for folder in sys.path if folder not in self._folders or folder in outer_path]
            self._modules, self._outer_path = self._swap_in(hidden), None
            for name, module in self._modules.items():
                if type(module) is ModuleType and module.__name__ == name:
                    module.__class__ = _Unlisted

    def _swap_in(self, modules: Mapping[str, ModuleType]) -> dict[str, ModuleType]:
        """Put these modules in `sys.modules` in place of this load's names. Returns the modules that they replace."""
        replaced = {name: sys.modules.pop(name) for name in list(sys.modules) if self._is_own(name)}
        sys.modules.update(modules)
        if _BUNDLED in modules:
            vars(sys.modules["stockflow"])["models"] = modules[_BUNDLED]
        elif _BUNDLED in replaced:
            vars(sys.modules["stockflow"]).pop("models", None)
        return replaced

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        """An import inside a function may run after the load, at every step, and must still get the neighbours."""
        if self._outer_path is None and not self._is_bundled:
            whole = importlib.util.resolve_name("." * level + name, globals["__package__"]) if level else name
            top, module = whole.partition(".")[0], self._modules.get(whole)
            if module is not None and top in self._own and all(hasattr(module, part) for part in fromlist or ()):
                return module if fromlist else self._modules[top]
            if top in self._own or (top not in sys.modules and self._neighbour(top) is not None):
                with _lock, self._active():
                    return builtins.__import__(name, globals, locals, fromlist, level)
        return builtins.__import__(name, globals, locals, fromlist, level)


class _FromSource(machinery.SourceFileLoader):
    """Cached bytecode can miss an edit made within the same second, and would litter the user's folder."""

    def __init__(self, name: str, path: str, load: IsolatedImport) -> None:
        super().__init__(name, path)
        self._load = load

    def get_code(self, fullname: str) -> CodeType:
        self._load.sources.add(self.path)
        return compile(read_bytes(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._load.builtins
        super().exec_module(module)


class _Unlisted(ModuleType):
    """A module that cannot be imported by name, and so is pickled by value."""

    def __reduce__(self) -> tuple[Any, ...]:
        contents = {key: value for key, value in vars(self).items() if key not in _IMPORT_MACHINERY}
        return _Unlisted, (self.__name__,), contents


def _is_installed(folder: str) -> bool:
    return not _INSTALLED.isdisjoint(Path(folder).parts)


def _listing(folder: str) -> list[str]:
    try:
        return [entry.name for entry in Path(folder).iterdir()]
    except OSError:
        return []


def _warn_of_assignments(name: str, imported: ModuleType, fresh: ModuleType) -> None:
    """A program that imports a neighbour and assigns to it may expect the model to follow."""
    try:
        source, bytecode = Path(vars(imported)["__file__"]), Path(vars(imported)["__cached__"])
        if not source.samefile(vars(fresh)["__file__"]) or source.stat().st_mtime_ns >= bytecode.stat().st_mtime_ns:
            return  # an edit since the import explains any difference
    except (KeyError, TypeError, OSError):
        return
    for key, value in vars(fresh).items():
        theirs = vars(imported).get(key)
        if (
            key[0] != "_"
            and all(isinstance(each, Real | str) for each in (value, theirs))
            and repr(value) != repr(theirs)
        ):
            warn(
                f"{source.name} is read afresh at each load, so the model has {name}.{key} = {value!r:.40}, not the "
                f"{theirs!r:.40} of the module that you imported. Edit the file, or give run() an override"
            )
