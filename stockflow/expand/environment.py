"""The environment of one equation: what its names mean, which element it is for, and which axes it spans."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence

from stockflow.data.scope import occurrences
from stockflow.errors import EquationError, Finding
from stockflow.expand.indexing import Axes
from stockflow.expand.instances import Instance
from stockflow.formats.references import dimension_named, is_bare_array
from stockflow.formats.subscript_rules import Reference, reference_in
from stockflow.names import suggestion
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.terms import Index, Term
from stockflow.stocks.containers import Ordered
from stockflow.structure import internal
from stockflow.structure.core import Call, Dimension, Dims, Expression, Text, walk
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Conveyor, Module, Queue, Variable
from stockflow.structure.refusals import python_spelling
from stockflow.structure.subscripts import Range, Subscript, Transpose, Wildcard

_MOST_SUGGESTIONS = 20  # each is a search through all names


class Environment(ABC):
    """For the element at `positions` along the dimensions of `owner`.

    Calls are expanded against this class. Its subclass `translate.Translator` supplies `term`.
    """

    def __init__(
        self, instance: Instance, module: Module, site: Site, positions: tuple[Term, ...], owner: Variable | None = None
    ) -> None:
        self.instance, self.module, self.site, self.owner = instance, module, site, owner
        self.model = instance.compilation.model
        self.axes = Axes(() if owner is None else owner.dims, positions)
        self.inlining: tuple[Variable, ...] | None = None  # inside `constant`: the variables being inlined
        self.conditions = instance.conditions  # in a recursive macro: what must hold for the value to be wanted
        self.unknowns: dict[Expression, Term] = {}  # inside the function of a search: what its unknown stands for
        self.done: dict[Expression, Term] = {}

    @abstractmethod
    def term(self, expression: Expression) -> Term:
        """The value of an expression for this element."""

    def constant(self, node: Expression) -> Term:
        """A term with the equations of constants inlined, so that it folds to a `Const` if it can."""
        inner = self.within(self.axes)
        inner.inlining = self.inlining or ()
        return inner.term(node)

    def dimension(self, node: Expression) -> Dimension | None:
        return dimension_named(node, self.model)

    def within(self, axes: Axes, site: Site | None = None) -> Environment:
        inner = copy.copy(self)
        inner.axes, inner.site, inner.done = axes, site or self.site, {}
        return inner

    def branch(self, test: Term) -> Environment:
        """For the branch of an IF that is taken when `test` holds."""
        inner = self.within(self.axes)
        inner.conditions = (*self.conditions, test)
        return inner

    def reference(self, node: Expression) -> Reference | None:
        """The variable that a node reads, with its subscripts, if that is what the node does.

        A macro's parameter that is given an array stands for that array, unless it is a bare name outside a reduction.
        """
        reference = reference_in(node, self.module, self.owner)
        if reference is None or (variable := reference.variable) not in self.instance.stand_ins:
            return reference
        is_bare = not isinstance(node, (Subscript, Transpose))
        if is_bare and variable in self.instance.cells and self.axes.open is None:
            return reference
        return reference._replace(variable=self.instance.stand_ins[variable])

    def instance_of(self, reference: Reference) -> Instance:
        """The instance that holds a variable. A macro may read the model's own variables."""
        instance: Instance | None = self.instance
        while instance is not None:
            if reference.variable in instance.cells:
                return instance
            instance = instance.caller
        name, root = reference.variable.full_name, internal.contents(reference.variable.module).root
        if root is not self.model:
            if internal.contents(root).is_removed:
                raise EquationError(f'"{name}" has been removed from the model', reference.span)
            hint = f'If it is left from an earlier model, rerun the code that adds it, or write model["{name}"].'
            raise EquationError(f'"{name}" belongs to another model or to a template', reference.span, hint)
        if reference.variable in self.instance.arrays:
            raise EquationError(f'"{name}" is a parameter, and holds only numbers', reference.span)
        if self.instance.compilation.routine is not None and not internal.has_graph(reference.variable):
            raise EquationError(f'a macro that runs apart cannot read "{name}"; pass it as an argument', reference.span)
        raise EquationError(f'"{name}" is a table with no value of its own; call it with an input', reference.span)

    def ordered(self, reference: Reference) -> Ordered | None:
        """The conveyor or queue that a reference names, if it names one."""
        origin = internal.origin(reference.variable)
        if not isinstance(origin, Conveyor | Queue):
            return None
        container = self.instance_of(reference._replace(variable=origin)).plumbing.containers.get(origin)
        return container if isinstance(container, Ordered) else None

    def array_argument(self, node: Expression) -> Array:
        """The argument of a parameter that takes a whole array, whether it was written in Python or as text."""
        is_built_in_python = node.dims and self.reference(node) is None and self.dimension(node) is None
        return self.spanning(node, node.dims) if is_built_in_python else self.array(node)

    def array(self, expression: Expression) -> Array:
        """An argument that may span an array, by `*`, by a range, or as a bare name.

        One conveyor or queue spans its slats or batches.
        """
        reference = self.reference(expression)
        if reference is not None and (line := self.ordered(reference)) is not None:
            dims, subscripts = reference.variable.dims, reference.subscripts or ()
            if len(subscripts) == len(dims) and not any(isinstance(s, Wildcard | Range) for s in subscripts):
                positions, place = tuple(self.axes.positions(self, reference)[0]), Index(line.extent)
                count = self.site.shared(line.of_element(line.count, positions))
                return Array(line.of_element(line.amount(place), positions), (place,), present=place < count)
        is_bare = reference is not None or self.dimension(expression) is not None
        return self.gather(expression, whole=is_bare or is_bare_array(expression, self.module, self.axes.dims))

    def spanning(self, base: Expression, over: Dims, spent: Sequence[Index] = ()) -> Array:
        """An expression built in Python, as an array over some of its dimensions.

        Its builtins keep state for each element of that array. They keep none for the equation's own indices along
        those dimensions, or for the indices in `spent`. So `x / x.sum()` sums the same draws that it divides.
        """
        indices, nodes = tuple(Index(dim.size) for dim in over), list(walk(base))
        kept = self.site.indices
        if not any(isinstance(node, Text) for node in nodes):  # text does not say which dimensions it needs
            later = (self.reference(node) for node in nodes if isinstance(node, Name) and not node.dims)
            needed = {dim for read in later if read is not None for dim in read.variable.dims}
            needed = needed.union(base.dims).difference(over)
            unused = {*spent, *self.axes.indices_along(over)} - self.axes.indices_along(needed)
            kept = tuple(index for index in kept if index not in unused)
        axes = self.axes.fixing(dict(zip(occurrences(over), indices, strict=True)))
        inner = self.within(axes, self.site.over(kept + indices))
        return Array(inner.term(base), indices, over)

    def gather(self, expression: Expression, *, whole: bool) -> Array:
        """An expression written as text, as an array over the axes that its subscripts leave open."""
        inner = self.within(self.axes.gathering(whole=whole))
        return inner.axes.array_of(inner.term(expression))

    def call_site(self, call: Call) -> Site:
        """A call is named after its first use, so a random draw that two Python expressions share is one draw."""
        site, names = self.site, self.instance.compilation.call_names
        is_shareable = call.span is None and self.instance.call is None and self.axes.is_symbolic
        name = names.get(call) if is_shareable else None
        if name is None:
            name = names[call] = site.network.unique(f"{site.name}:{call.function}")
        indices = site.indices + self.axes.all_gathered
        if is_shareable and call.dims:  # in the call's own order, whatever the equation's
            ranks = {self.axes.bound.get((dim, 0)): rank for rank, dim in enumerate(dict.fromkeys(call.dims))}
            indices = tuple(sorted(indices, key=lambda index: ranks.get(index, len(ranks))))
        return Site(site.network, name, site.owner, indices)

    @property
    def place(self) -> str:
        """How a warning, or an error during a run, names this equation."""
        if (routine := self.instance.compilation.routine) is not None:
            return f"in {routine.title if self.owner is None else internal.title(self.owner)}"
        return internal.label(self.model) + ("" if self.owner is None else f": {internal.title(self.owner)}")

    def warn(self, cause: str) -> None:
        name = None if self.owner is None else self.owner.full_name
        self.site.network.cautions[Finding(f"{self.place}: {cause}", name, "warning")] = None

    def unknown(self, name: Name) -> EquationError:
        scope = internal.lookup_module(name, self.module)
        hint = self._hint(name, scope) if len(self.instance.compilation.findings) < _MOST_SUGGESTIONS else ""
        return EquationError(f'unknown name "{name}"', name.span, hint)

    def _hint(self, name: Name, scope: Module) -> str:
        is_attribute = name.path[1:] and internal.resolve(scope, name.path[:-1]) is not None
        if is_attribute and (hint := python_spelling(str(name))):
            return hint
        prefix = internal.contents(scope).prefix
        known = [variable.full_name.removeprefix(prefix) for variable in scope.variables]
        if scope is not self.model:
            known += [f".{variable.name}" for variable in internal.contents(self.model).variables.values()]
        return suggestion(str(name), known)
