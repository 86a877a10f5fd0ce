"""The inner interface: how the compiler, readers, exporters, diagrams and units read and fill a model.

Users see only the public members of `Model`, `Variable` and the rest. Those objects keep their state in plain records,
which the first group of functions hands out. The records are live: whoever changes one in a way that affects a run
calls `note_edit`, so that the model is compiled again. The other functions are queries that users have no need of.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, TypeVar

from stockflow.names import canonical
from stockflow.structure.assignments import Assignment
from stockflow.structure.blueprint import Blueprint, Caches, Macro, OwnRun, Settings
from stockflow.structure.blueprint import clock as clock
from stockflow.structure.blueprint import label as label
from stockflow.structure.connections import carrier as carrier
from stockflow.structure.connections import definition as definition
from stockflow.structure.connections import origin as origin
from stockflow.structure.contents import Contents
from stockflow.structure.contents import module_tree as module_tree
from stockflow.structure.core import Dimension, Dims, Expression, Phrases
from stockflow.structure.dimensions import Label, position_in
from stockflow.structure.elements import Elements
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Editor, Event, FormerNames, Module, Variable
from stockflow.structure.modules import driven_flows as driven_flows
from stockflow.structure.modules import driver as driver
from stockflow.structure.modules import has_graph as has_graph
from stockflow.structure.modules import refuse_removed as refuse_removed
from stockflow.structure.modules import require_settable as require_settable
from stockflow.structure.modules import stocks as stocks
from stockflow.structure.notation import Notation, Phrase
from stockflow.structure.options import Details, DimsLike
from stockflow.structure.triggers import Trigger

if TYPE_CHECKING:  # to keep start-up quick
    from stockflow.structure.views import Symbol

T = TypeVar("T")
V = TypeVar("V", bound=Variable)


# Records. Each class describes its fields.


def contents(module: Module) -> Contents[Module, Variable]:
    return module._contents


def settings(model: Blueprint) -> Settings:
    return model._settings


def caches(model: Blueprint) -> Caches:
    return model._caches


def own_run(macro: Macro) -> OwnRun:
    return macro._own_run


def former_names(variable: Variable) -> FormerNames:
    return variable._former_names


def elements(dim: Dimension) -> Elements:
    return dim._elements


# Models and modules


def title(part: Variable | Module | Event) -> str:
    """How messages name it: `stock "lake.water"`."""
    return part._title


def find(module: Module, name: str) -> Variable | None:
    """A variable in or below the module, by the dotted name that a user would give."""
    return module._contents.find(name)


def resolve(module: Module, path: Sequence[str]) -> Variable | None:
    """The variable that a name means in an equation of the module. A dotted name may start at any enclosing module."""
    if len(path) == 1:
        return module._contents.variables.get(canonical(path[0]))
    root = module._contents.root
    if not path[0]:
        return find(root, ".".join(path[1:]))
    for enclosing in reversed(ancestry(module)):
        if (variable := find(enclosing, ".".join(path))) is not None:
            return variable
    key = canonical(path[0])  # STELLA names a module without its parents, wherever it lies
    named = [parent._contents.modules[key] for parent in module_tree(root) if key in parent._contents.modules]
    return find(named[0], ".".join(path[1:])) if len(named) == 1 else None


def subject_of(symbol: Symbol, module: Module) -> Variable | Module | Event | None:
    """What a symbol of the module's view stands for."""
    own, key = module._contents, canonical(symbol.name)
    if symbol.is_module:
        return own.modules.get(key)
    if symbol.is_event:
        here = {canonical(event.name): event for event in module.events.values() if event.module is module}
        return here.get(key) or own.root.events.get(symbol.name.removeprefix("."))
    return own.variables[key] if key in own.variables else find(own.root, symbol.name.removeprefix("."))


def lookup_module(name: Name, module: Module) -> Module:
    """Where a name in an equation of `module` is looked up: there, unless another module's `ref` made it."""
    return name.scope if isinstance(name.scope, Module) else module


def hint(module: Module, missing: str) -> str:
    """A sentence on a name that the module lacks: what became of it, or the nearest name. It may be empty."""
    return module._hint(missing)


def ancestry(module: Module) -> list[Module]:
    """The modules from the outermost down to this one."""
    parent = module._contents.parent
    return [module] if parent is None else [*ancestry(parent), module]


# Building and editing


def note_edit(module: Module) -> None:
    """Make the model compile again when it next runs."""
    module._contents.note_edit()


def set_editor(editor: Editor) -> None:
    """Supply what `Module.rename` and `Module.remove` call."""
    Module._editor = editor


def add_variable(module: Module, kind: type[V], name: str, equation: Any, details: Details, **options: Any) -> V:
    """Add a variable of any kind. Each option sets the attribute of its name."""
    return module._add(kind, name, equation, details, **options)


def adopt_dimension(module: Module, dim: Dimension | str) -> Dimension:
    """The model's dimension of that name. A new `Dimension` is added to the model."""
    return module._contents.adopt(dim)


def dimensions_named(module: Module, given: DimsLike) -> Dims:
    """The dimensions that an argument `dims=` stands for."""
    return module._dims(given)


def empty_copy(model: Blueprint) -> Blueprint:
    """A model with the same name, times, units and charts, but no variables, macros or stop conditions."""
    twin = Blueprint(model.name, short_names=model._contents.short_names, doc=model.doc)
    twin.discrete, twin.mean_flows = model.discrete, model.mean_flows
    old, new = model._settings, twin._settings
    new.specs, new.time_unit, new.origin = old.specs, old.time_unit, old.origin
    new.units, new.charts, new.invalid_index_value = old.units, old.charts, old.invalid_index_value
    return twin


def add_blank_copy(module: Module, variable: V, dims: Dims) -> V:
    """Add a variable with the name and options of another, but no equations. Flows and sources are not redirected."""
    twin = module._add(type(variable), variable.name, None, {"dims": dims})
    blanks = dict.fromkeys(variable._equation_fields)
    vars(twin).update(vars(variable), module=module, dims=dims, _former_names=copy(variable._former_names), **blanks)
    return twin


def move_variable(variable: Variable, module: Module) -> None:
    """Make a variable that was built apart a new one of `module`, where its name must be free."""
    revision = module._contents.root._contents.revision
    vars(variable).update(module=module, _former_names=FormerNames(), _added_at=revision)
    module._contents.variables[canonical(variable.name)] = variable
    note_edit(module)


# Variables


def identity(variable: Variable) -> tuple[str, int]:
    """A key that stays the same through renaming and pickling."""
    return variable._former_names.first_name or variable.full_name, variable._added_at


def take_identity(variable: Variable, earlier: Variable) -> None:
    """Let a copy be the variable that it was copied from, which its model must have lost."""
    vars(variable).update(_former_names=copy(earlier._former_names), _added_at=earlier._added_at)


def equation_fields(variable: Variable) -> tuple[str, ...]:
    """The names of the attributes that may hold equations."""
    return variable._equation_fields


def equations(owner: Variable | Event) -> Iterator[tuple[str, Expression]]:
    """Each equation that it has, after the name of its attribute or argument."""
    return owner._equations()


def by_position(variable: Variable, option: Mapping[Label, T]) -> dict[tuple[int, ...], T]:
    """An option that is given by element, such as `contents`, keyed by zero-based positions."""
    return {position_in(variable.dims, element): value for element, value in option.items()}


def in_own_units(variable: Variable, numbers: Any) -> Any:
    """Quantities and dates as numbers in the variable's units. Anything else is left as it is."""
    return variable._in_own_units(numbers)


# Events


def assignments(event: Event) -> tuple[Assignment[Variable], ...]:
    return event._sets


def trigger(event: Event) -> Trigger:
    return event._trigger


def stocks_set(event: Event) -> list[Variable]:
    """Each once, as the event names them: an input stands for the stock that it is connected to."""
    return list(dict.fromkeys(assignment.stock for assignment in event._sets))


def rewrite_event(event: Event, change: Callable[[Expression], Expression]) -> None:
    event._rewrite(change)


# Dimensions and expressions


def unaliased(dim: Dimension) -> Dimension:
    """The model's own dimension, for one that an array operation made to tell two axes apart."""
    return dim._original


def slice_of(dim: Dimension, first: int, last: int) -> Dimension:
    """The dimension of the elements between two zero-based positions, both included."""
    return dim._part(first, last)


def children(node: Expression) -> Sequence[Expression]:
    """Its operands. A variable has none: its equation is not part of the expressions that use it."""
    return node._children()


def with_children(node: Expression, new: Sequence[Expression]) -> Expression:
    """A node of the same kind with other operands."""
    return node._with_children(new)


def phrase(node: Expression, notation: Notation, phrases: Phrases) -> Phrase:
    """The text of a node, given that of the nodes below it."""
    return node._phrase(notation, phrases)


def reduced(node: Expression, function: str, dims: Sequence[Any]) -> Expression:
    """The builtin `function`, such as "sum", over some dimensions of an array, or over all if none is given."""
    return node._reduce(function, dims)


def unplaced_axes(node: Expression) -> Dimension | None:
    """A dimension that one operand has twice and another once, so that their axes do not line up."""
    return node._unplaced
