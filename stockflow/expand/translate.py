"""From one equation's expression tree to a term: names become reads, and builtins are expanded."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow import limits
from stockflow.builtins.lookups import lookup
from stockflow.builtins.maths import BINARY
from stockflow.data.dates import WRITTEN_DATE
from stockflow.data.scope import occurrences
from stockflow.errors import EquationError
from stockflow.expand import curves
from stockflow.expand.calls import expand_call, is_computed_whole, takes_plain_terms
from stockflow.expand.environment import Environment
from stockflow.expand.indexing import read_element
from stockflow.expand.instances import Instance
from stockflow.expand.library import BUILTINS, REFUSED
from stockflow.expand.searches import expand_search
from stockflow.formats.equations import parsed
from stockflow.formats.subscript_rules import Reference, element_number
from stockflow.names import canonical
from stockflow.network.arrays import number_at
from stockflow.network.python_calls import Guarded
from stockflow.program.terms import Const, Invoke, Position, Term, floor, free_indices, op, term
from stockflow.stocks.containers import Ordered
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.core import Call, Dimension, Expression, Number, Text
from stockflow.structure.expressions import Name, PythonCall, Values, part_at
from stockflow.structure.graphical import Lookup
from stockflow.structure.searches import Search, Unknown
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Transpose, Wildcard

_OPERATORS = {sign: name for sign, name in BINARY.items() if not sign[0].isalpha()}  # most calls; these need no search


class Translator(Environment):
    def term(self, expression: Expression) -> Term:
        """Operands come first. It keeps its own stack, since a sum of thousands of terms would overflow Python's."""
        done = self.done
        if expression in done:
            return done[expression]
        is_macro = self.instance.call is not None
        stack = [expression]
        waiting: set[Expression] = set()  # for their operands
        while stack:
            if (node := stack.pop()) in done:
                continue
            if type(node) is Name and not is_macro and (cell := self._scalar_named(node)) is not None:
                done[node] = cell
            elif type(node) is Number:
                done[node] = Const(node.value)
            elif type(node) is Call and (operation := _OPERATORS.get(node.function)) and len(node.arguments) == 2:
                left, right = node.arguments
                if left not in done or right not in done:
                    stack += node, right, left
                    continue
                done[node] = op(operation, done[left], done[right])
            elif type(node) is Text:
                done[node] = self._text(node)
            elif node not in waiting and (operands := self._plain_operands(node)):
                waiting.add(node)
                stack += node, *reversed(operands)
                continue
            else:
                done[node] = self._node(node)
            if is_macro:
                self.instance.compilation.count(limits.MACRO_OPERATIONS)
        return done[expression]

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

    def _scalar_named(self, name: Name) -> Term | None:
        """A short cut for most names, which mean a single number in the equation's own module."""
        if name.scope is not None or self.inlining is not None:
            return None
        variable = internal.resolve(self.module, name.path)
        return None if variable is None or variable.dims else self.instance.cells.get(variable)

    def _plain_operands(self, node: Expression) -> Sequence[Expression]:
        if isinstance(node, Call):
            return node.arguments if takes_plain_terms(self, node) else ()
        return internal.children(node) if isinstance(node, (Lookup, PythonCall)) else ()

    def _node(self, node: Expression) -> Term:
        """The term for one node. Its plain operands are already in `done`."""
        if isinstance(node, Call):
            return expand_call(self, node)
        if (reference := self.reference(node)) is not None:
            return self._read(reference)
        match node:
            case Name():
                return self._other_name(node)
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
                return self.spanning(node.base, (node.dim,), free_indices(position)).cumulative(self.site).at(position)
            case Reduce():
                return BUILTINS[node.function].expand(self.site, self.spanning(node.base, node.over))
            case Lookup(input=Expression() as input):
                curve, at = curves.of_lookups(self.instance.compilation, self.site, [node]), self.term(input)
                if id(node) in self.instance.compilation.movable:
                    self.site.network.curve_inputs[id(node)] = at
                return lookup(curve, at)
            case Search():
                return expand_search(self, node)
            case Unknown():
                if node not in self.unknowns:
                    hint = "Inside the function, keep the steps in Python variables and not in the model's."
                    raise EquationError(f"{node}, the unknown of a search, is used outside its function", hint=hint)
                return self.unknowns[node]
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

    def _read(self, reference: Reference) -> Term:
        if (array := self.instance.arrays.get(reference.variable)) is not None:
            return read_element(self, reference, lambda positions: array.at(*positions))
        home, variable = self.instance_of(reference), reference.variable
        if self.inlining is not None:
            return self._inline(home, reference)
        if not variable.dims and reference.subscripts is None:
            return home.cells[variable]
        cell, subscripts = home.cells[variable], reference.subscripts or ()
        if len(subscripts) == len(variable.dims) + 1 and (line := self.ordered(reference)) is not None:
            return self._read_inside(line, reference._replace(subscripts=subscripts[:-1] or None), subscripts[-1])
        return read_element(self, reference, lambda positions: cell.buffer[home.outer + positions])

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

    def _other_name(self, name: Name) -> Term:
        """A name that is not a variable: a builtin without arguments, such as TIME, a dimension, or an element."""
        key = canonical(str(name))
        if (dim := self.dimension(name)) is not None:
            return number_at(self.site, dim, self.axes.current(dim, name.span))
        needs_no_arguments = key in BUILTINS and not BUILTINS[key].required
        if needs_no_arguments or key in REFUSED or key in internal.settings(self.model).macros:
            return expand_call(self, Call(key, (), name.span))
        if (number := element_number(name, self.model, self.axes.dims)) is not None:
            return term(number)
        raise self.unknown(name)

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
