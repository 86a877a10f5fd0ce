"""From one equation's expression tree to a term: names become reads, and builtins are expanded."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stockflow import limits
from stockflow.builtins import BUILTINS, REFUSED
from stockflow.builtins.lookups import lookup
from stockflow.data.dates import WRITTEN_DATE
from stockflow.errors import EquationError, Finding
from stockflow.expand import curves
from stockflow.expand.calls import expand_call, is_computed_whole, takes_plain_terms
from stockflow.expand.indexing import Axes, read_element
from stockflow.formats.equations import parsed
from stockflow.formats.references import is_bare_array
from stockflow.formats.subscript_rules import Reference
from stockflow.macros.signatures import Given
from stockflow.names import canonical, suggestion
from stockflow.network.arrays import Array, number_at
from stockflow.network.python_calls import Guarded
from stockflow.network.site import Site
from stockflow.program.terms import Const, Index, Invoke, Position, Term, floor, free_indices, term
from stockflow.stocks.base import Ordered
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.blueprint import Macro
from stockflow.structure.dimensions import Dimension, occurrences
from stockflow.structure.expressions import (
    Call,
    Dims,
    Expression,
    Lookup,
    Name,
    Number,
    PythonCall,
    Text,
    Values,
    part_at,
    walk,
)
from stockflow.structure.habits import python_spelling
from stockflow.structure.modules import Module
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Transpose, Wildcard
from stockflow.structure.variables import Conveyor, Queue, Variable

if TYPE_CHECKING:
    from stockflow.expand.instances import Instance

_MOST_SUGGESTIONS = 20  # each is a search through all names


class Translator:
    """Translates for one element, given by `positions` along the dimensions of `owner`."""

    def __init__(
        self, instance: Instance, module: Module, site: Site, positions: tuple[Term, ...], owner: Variable | None = None
    ) -> None:
        self.instance, self.module, self.site, self.owner = instance, module, site, owner
        self.model = instance.compilation.model
        self.axes = Axes(() if owner is None else owner.dims, positions)
        self.inlining: tuple[Variable, ...] | None = None  # set while a value is needed before the run
        self.conditions = instance.conditions  # in a recursive macro: what must hold for the value to be wanted
        self.done: dict[Expression, Term] = {}

    def term(self, expression: Expression) -> Term:
        """Operands first and without recursion, so that a sum of thousands of terms is no obstacle."""
        done = self.done
        if expression in done:
            return done[expression]
        stack = [(expression, False)]
        while stack:
            node, is_ready = stack.pop()
            if node in done:
                continue
            if not is_ready and (operands := self._plain_operands(node)):
                stack.append((node, True))
                stack += [(operand, False) for operand in reversed(operands)]
            else:
                done[node] = self._node(node)
                if self.instance.call is not None:
                    self.instance.compilation.count(limits.MACRO_OPERATIONS)
        return done[expression]

    def array(self, expression: Expression) -> Array:
        """An argument that may span an array, by `*`, by a range, or as a bare name.

        One conveyor or queue spans its slats or batches.
        """
        reference = self.reference(expression)
        if reference is not None and (line := self._ordered(reference)) is not None:
            dims, subscripts = reference.variable.dims, reference.subscripts or ()
            if len(subscripts) == len(dims) and not any(isinstance(s, Wildcard | Range) for s in subscripts):
                positions, place = tuple(self.axes.positions(self, reference)[0]), Index(line.extent)
                count = self.site.shared(line.of_element(line.count, positions))
                return Array(line.of_element(line.amount(place), positions), (place,), present=place < count)
        is_bare = reference is not None or self.dimension(expression) is not None
        return self.gather(expression, whole=is_bare or is_bare_array(expression, self.module, self.axes.dims))

    def spanning(self, base: Expression, over: Dims, spent: Sequence[Index] = ()) -> Array:
        """A Python expression along some of its dimensions.

        Its builtins get a state for each of those elements, in place of one for each of the equation's own along the
        same dimensions or along `spent`. So `x / x.sum()` sums the very draws that it divides.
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
        inner = self.within(self.axes.gathering(whole=whole))
        return inner.axes.array_of(inner.term(expression))

    def sampled(self, expression: Expression, share: Term) -> Term:
        """A graphical function, or an array of one dimension, at a share of the way along it."""
        reference = self.reference(node := parsed(expression))
        if reference is not None and internal.has_graph(internal.origin(reference.variable)):
            positions = tuple(self.axes.positions(self, reference)[0])
            curve = curves.of_variable(self.instance, self.site, reference, positions)
            return lookup(curve, curve.x.at(0) + share * (curve.x.at(curve.size - 1) - curve.x.at(0)))
        if len((array := self.array(node)).indices) != 1:
            raise EquationError("a distribution must be a graphical function or an array of one dimension")
        return array.at(floor(share * array.size))

    def dimension(self, node: Expression) -> Dimension | None:
        if isinstance(node, Name) and len(node.path) == 1:
            return internal.contents(self.model).dimensions.get(canonical(node.path[0]))
        return node if isinstance(node, Dimension) else None

    def within(self, axes: Axes, site: Site | None = None) -> Translator:
        inner = copy.copy(self)
        inner.axes, inner.site, inner.done = axes, site or self.site, {}
        return inner

    def branch(self, test: Term) -> Translator:
        """For the branch of an IF that is taken when `test` holds."""
        inner = self.within(self.axes)
        inner.conditions = (*self.conditions, test)
        return inner

    def enter(self, macro: Macro, call: Site, given: Given) -> Translator:
        """For the equation of one call of a macro, which gets its own copy of the macro's variables."""
        return Translator(self.instance.copy_of(macro, call, self, given), macro, call, ())

    @property
    def place(self) -> str:
        """How a fault that is met during a run names this equation."""
        if (routine := self.instance.compilation.routine) is not None:
            return f"in {routine.title if self.owner is None else internal.title(self.owner)}"
        return internal.label(self.model) + ("" if self.owner is None else f": {internal.title(self.owner)}")

    def warn(self, cause: str) -> None:
        name = None if self.owner is None else self.owner.full_name
        self.site.network.cautions[Finding(f"{self.place}: {cause}", name, "warning")] = None

    def _plain_operands(self, node: Expression) -> Sequence[Expression]:
        if isinstance(node, Call):
            return node.arguments if takes_plain_terms(self, node) else ()
        return internal.children(node) if isinstance(node, (Lookup, PythonCall)) else ()

    def _node(self, node: Expression) -> Term:
        if isinstance(node, Call):
            return expand_call(self, node)
        if isinstance(node, Number):
            return Const(node.value)
        if isinstance(node, Text):
            return self._text(node)
        if (reference := self.reference(node)) is not None:
            return self._read(reference)
        match node:
            case Name():
                return self._word(node)
            case Dimension():
                return number_at(self.site, node, self.axes.current(node))
            case AxisNumber():
                return number_at(self.site, *self.axes.numbered(node))
            case Values():
                positions = [self.axes.current(dim, None, occurrence) for dim, occurrence in occurrences(node.dims)]
                return self.site.table(node.array)[tuple(positions)]
            case Select():
                return self._select(node)
            case Operation():
                return self.term(node.meaning)
            case Rearrange():
                return self._rearranged(node)
            case Accumulate():
                position = self.axes.current(node.dim)
                return self.spanning(node.base, (node.dim,), free_indices(position)).running(self.site).at(position)
            case Reduce():
                return BUILTINS[node.function].expand(self.site, self.spanning(node.base, node.over))
            case Lookup(input=Expression() as input):
                return lookup(curves.of_graphs(self.instance.compilation, self.site, [node.graph]), self.term(input))
            case PythonCall():
                self.site.network.calls_python = True
                return Invoke(Guarded(node.function, self.place), tuple(map(self.term, node.arguments)))
            case (
                Subscript(base=Name() as name)
                | Subscript(base=Transpose(base=Name() as name))
                | Transpose(base=Name() as name)
            ):
                raise self.unknown(name)
        raise EquationError("this part of the equation has no value of its own")

    def _text(self, node: Text) -> Term:
        if (date := WRITTEN_DATE.search(node.source)) and "{" not in node.source:
            self.warn(f"{date[0]} is worked out as arithmetic. For a date, write DATE(year, month, day)")
        try:
            return self.term(parsed(node))
        except EquationError as error:
            error.text = error.text or node.source
            raise

    def reference(self, node: Expression, *, as_array: bool = False) -> Reference | None:
        """The variable that a node reads, with its subscripts, if that is what the node does."""
        if isinstance(node, Variable):
            return Reference(self._meant(node, as_array))
        if isinstance(node, Name):
            variable = internal.resolve(internal.lookup_module(node, self.module), node.path)
            if variable is None and self.owner is not None and canonical(str(node)) == "self":
                variable = self.owner
            if variable is not None:
                is_undeclared = node.scope is not None and not node.dims
                return Reference(self._meant(variable, as_array), span=node.span, is_undeclared=is_undeclared)
        if isinstance(node, (Subscript, Transpose)) and (base := self.reference(node.base, as_array=True)) is not None:
            if isinstance(node, Transpose):
                return base._replace(transposed=not base.transposed)
            return base._replace(subscripts=node.indices[::-1] if base.transposed else node.indices, span=node.span)
        return None

    def _meant(self, variable: Variable, as_array: bool) -> Variable:
        """A parameter that is given an array means the caller's element of it where the array's own name would."""
        if variable not in self.instance.stand_ins:
            return variable
        is_element = variable in self.instance.cells and not as_array and self.axes.open is None
        return variable if is_element else self.instance.stand_ins[variable]

    def home(self, reference: Reference) -> Instance:
        """The instance that holds a variable. A macro may read the model's own variables."""
        instance: Instance | None = self.instance
        while instance is not None:
            if reference.variable in instance.cells:
                return instance
            instance = instance.caller
        name = reference.variable.full_name
        if internal.contents(reference.variable.module).root is not self.model:
            if internal.contents(internal.contents(reference.variable.module).root).is_removed:
                raise EquationError(f'"{name}" has been removed from the model', reference.span)
            hint = f'If it is left from an earlier model, rerun the code that adds it, or write model["{name}"].'
            raise EquationError(f'"{name}" belongs to another model or to a template', reference.span, hint)
        if reference.variable in self.instance.arrays:
            raise EquationError(f'"{name}" is a parameter, and holds only numbers', reference.span)
        if self.instance.compilation.routine is not None and not internal.has_graph(reference.variable):
            raise EquationError(f'a macro that runs apart cannot read "{name}"; pass it as an argument', reference.span)
        raise EquationError(f'"{name}" is a table with no value of its own; call it with an input', reference.span)

    def _read(self, reference: Reference) -> Term:
        if (array := self.instance.arrays.get(reference.variable)) is not None:
            return read_element(self, reference, lambda positions: array.at(*positions))
        home, variable = self.home(reference), reference.variable
        if self.inlining is not None:
            return self._inline(home, reference)
        if not variable.dims and reference.subscripts is None:
            return home.cells[variable]
        cell, subscripts = home.cells[variable], reference.subscripts or ()
        if len(subscripts) == len(variable.dims) + 1 and (line := self._ordered(reference)) is not None:
            return self._read_inside(line, reference._replace(subscripts=subscripts[:-1] or None), subscripts[-1])
        return read_element(self, reference, lambda positions: cell.buffer[home.outer + positions])

    def _ordered(self, reference: Reference) -> Ordered | None:
        origin = internal.origin(reference.variable)
        if not isinstance(origin, Conveyor | Queue):
            return None
        container = self.home(reference._replace(variable=origin)).plumbing.containers.get(origin)
        return container if isinstance(container, Ordered) else None

    def _read_inside(self, line: Ordered, reference: Reference, subscript: Expression) -> Term:
        """A last subscript, after those of its dimensions, picks a slat or batch of a conveyor or queue."""
        if isinstance(subscript, Wildcard | Range):
            raise EquationError("to span a conveyor's slats or a queue's batches, give its bare name", reference.span)
        place, invalid = floor(self.term(subscript)) - 1, internal.settings(self.model).invalid_index_value
        return read_element(self, reference, lambda positions: line.read(positions, place, invalid))

    def _inline(self, home: Instance, reference: Reference) -> Term:
        """A constant's value, by translating its equation in place."""
        variable, trail = reference.variable, self.inlining or ()
        if variable in home.arguments:
            return home.arguments[variable]()
        equation = home.equation_of(variable)
        if equation is None or variable.kind != "converter" or variable in set(trail):
            return home.cells[variable]
        self.site.network.structural.add(variable)

        def value(positions: tuple[Term, ...]) -> Term:
            known = tuple(int(position.value) for position in positions if isinstance(position, Const))
            chosen = part_at(equation, known)
            if isinstance(chosen, Values) and len(known) == len(positions):
                return term(chosen.array[known])
            remembered = home.inlined if len(known) == len(positions) else {}
            if (variable, known) not in remembered:
                inner = Translator(home, variable.module, self.site, positions, variable)
                inner.inlining = (*trail, variable)
                remembered[variable, known] = home.cells[variable] if chosen is None else inner.term(chosen)
            return remembered[variable, known]

        return read_element(self, reference, value)

    def _word(self, name: Name) -> Term:
        """A name that is not a variable: TIME and its kind, a dimension, or an element."""
        key = canonical(str(name))
        if (dim := self.dimension(name)) is not None:
            return number_at(self.site, dim, self.axes.current(dim, name.span))
        if (
            key in internal.settings(self.model).macros
            or key in REFUSED
            or (key in BUILTINS and not BUILTINS[key].required)
        ):
            return expand_call(self, Call(key, (), name.span))
        named = internal.contents(self.model).dimensions.get(canonical(name.path[0])) if len(name.path) == 2 else None
        candidates = (
            [named] if named is not None else [*self.axes.dims, *internal.contents(self.model).dimensions.values()]
        )
        for dim in candidates if named is not None or len(name.path) == 1 else ():
            if (position := internal.elements(dim).find(name.path[-1])) is not None:
                return term(internal.elements(dim).number(position))
        raise self.unknown(name)

    def unknown(self, name: Name) -> EquationError:
        scope = internal.lookup_module(name, self.module)
        if len(self.instance.compilation.findings) >= _MOST_SUGGESTIONS:
            return EquationError(f'unknown name "{name}"', name.span)
        if (
            name.path[1:]
            and internal.resolve(scope, name.path[:-1]) is not None
            and (hint := python_spelling(str(name)))
        ):
            return EquationError(f'unknown name "{name}"', name.span, hint)
        known = [variable.full_name.removeprefix(internal.contents(scope).prefix) for variable in scope.variables]
        if scope is not self.model:
            known += [f".{variable.name}" for variable in internal.contents(self.model).variables.values()]
        return EquationError(f'unknown name "{name}"', name.span, suggestion(str(name), known))

    def _select(self, node: Select) -> Term:
        def value(position: Term) -> Term:
            if is_computed_whole(node.base, self.model, subscript_moves=not isinstance(position, Const | Position)):
                return self.spanning(node.base, (node.dim,), free_indices(position)).at(position)
            return self.within(self.axes.fixing({(node.dim, 0): position})).term(node.base)

        return self.axes.choose(self, node.dim, node.index, value)

    def _rearranged(self, node: Rearrange) -> Term:
        positions = {own: self.axes.current(dim, None, occurrence) for own, (dim, occurrence) in node.sources.items()}
        moves = not all(isinstance(position, Const | Position) for position in positions.values())
        if is_computed_whole(node.base, self.model, subscript_moves=moves):
            over = tuple(dim for dim, _ in positions)
            return self.spanning(node.base, over, tuple(self.axes.indices_along(node.dims))).at(*positions.values())
        return self.within(self.axes.fixing(positions)).term(node.base)

    def constant(self, node: Expression) -> Term:
        """A term with constants put in by value, so that it folds to a `Const` if it can."""
        inner = self.within(self.axes)
        inner.inlining = self.inlining or ()
        return inner.term(node)
