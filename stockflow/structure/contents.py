"""What a module holds: its table of names, and its place in the tree of modules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from stockflow.errors import StockflowError, UnknownNameError
from stockflow.names import canonical, suggestion
from stockflow.structure.core import Dimension

if TYPE_CHECKING:  # to keep start-up quick
    from stockflow.structure.views import View


class Holder(Protocol):
    """A module, as the files below `modules.py` see it."""

    name: str
    _contents: Contents[Any, Any]


M = TypeVar("M", bound=Holder)
V = TypeVar("V")


class Contents(Generic[M, V]):
    """The state of a module of type M, whose variables are of type V. Dicts are keyed by canonical name."""

    events: tuple[Any, ...] = ()  # on the root: those of all its modules, in the order of definition
    first_path: str | None = None  # its path in the STELLA file that it was read from

    def __init__(self, module: M) -> None:
        self.variables: dict[str, V] = {}  # in the order of definition
        self.modules: dict[str, M] = {}
        self.view: View | None = None  # the diagram that a file or a `Canvas` gave it
        self.parent: M | None = None
        self.root = module
        self.depth = 0
        self.path = ""  # the name of every enclosing module and its own, each followed by a dot
        self.prefix = ""  # what its variables' full names begin with: the path, unless names are short

        # The rest is kept only on the root.
        self.dimensions: dict[str, Dimension] = {}
        self.short_names = False  # whether a nested module is named without its parents
        self.by_short_name: dict[str, M] = {}
        self.revision = 0  # rises with every edit, so that compiled code can tell that it is stale
        self.is_removed = False  # whether this tree has been taken out of a model
        self.has_lost_variables = False  # whether anything has been removed from it
        self.fates: Mapping[str, str] = {}  # a sentence on each full name that was renamed or removed

    def note_edit(self) -> None:
        self.root._contents.revision += 1

    def find(self, name: str) -> V | None:
        """A variable in or below this module, by dotted name. A dot may also be part of a name."""
        if (variable := self.variables.get(canonical(name))) is not None:
            return variable
        for dot in (place for place, letter in enumerate(name) if letter == "."):
            key = canonical(name[:dot])
            child = self.modules.get(key) or self.by_short_name.get(key)
            found: V | None = None if child is None else child._contents.find(name[dot + 1 :])
            if found is not None:
                return found
        return None

    def attach(self, child: M, parent: M) -> None:
        """Give a new module its place and its names below `parent`, whose contents these are."""
        own, root = child._contents, self.root._contents
        own.parent, own.root, own.depth = parent, self.root, self.depth + 1
        own.path, own.prefix = f"{self.path}{child.name}.", f"{self.prefix}{child.name}."
        if root.short_names:
            holder = root.by_short_name.setdefault(key := canonical(child.name), child)
            if holder is child:
                own.prefix = f"{child.name}."
            elif self is root:  # a top-level module takes the short name from a nested one
                holder._contents.prefix, root.by_short_name[key] = holder._contents.path, child

    def adopt(self, dim: Dimension | str) -> Dimension:
        """The model's dimension of that name. A new `Dimension` is added to the model."""
        known = self.root._contents.dimensions
        if isinstance(dim, Dimension):
            if known.setdefault(canonical(dim.name), dim) is not dim:
                raise StockflowError(
                    f'there are two dimensions named "{dim.name}"; make one and share it. '
                    "If one is left from an earlier model, rerun the code that uses it"
                )
            return dim
        if canonical(str(dim)) not in known:
            hint = suggestion(str(dim), (other.name for other in known.values()))
            raise UnknownNameError(f'unknown dimension "{dim}". {hint}'.strip())
        return known[canonical(str(dim))]


def module_tree(module: M) -> Iterator[M]:
    """The module and every module below it, parents first."""
    yield module
    for child in module._contents.modules.values():
        yield from module_tree(child)
