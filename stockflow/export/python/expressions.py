"""From an equation to Python source. A part that is shared gets a name of its own first."""

from __future__ import annotations

import keyword
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import reduce

from stockflow.data.calendar import spelled
from stockflow.errors import EquationError
from stockflow.expand.calls import may_be_random
from stockflow.export.inspection import as_shift, equations_of
from stockflow.export.python.code import (
    ATOM,
    Brackets,
    Code,
    Infix,
    Joined,
    Row,
    call,
    literal,
    mapping,
    method,
    sequence,
)
from stockflow.export.python.from_text import as_python, source_of
from stockflow.export.python.script import Script, python_name
from stockflow.export.python.spelling import Spelled, number, spell, wrapped
from stockflow.formats.references import variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Reduce, Select
from stockflow.structure.axes import AS_GIVEN, PRODUCT, Operation
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.broadcasting import repeated_dims
from stockflow.structure.core import Call, Dimension, Dims, Expression, Number, Text, joint_dims, walk
from stockflow.structure.dimensions import positions_of, same_dims
from stockflow.structure.expressions import ByElement, Name, PythonCall, Values
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Module, Variable
from stockflow.structure.searches import Search, Unknown

_LONGEST_REPEAT = 30  # characters
_DEEPEST = 40  # Python's parser has limits too


class Expressions:
    def __init__(self, model: Blueprint, script: Script) -> None:
        self.model, self.script = model, script
        equations = list(equations_of(model))
        self.uses = Counter(equations) + Counter(child for node in _within(equations) for child in _operands(node))
        shared = [node for node, count in self.uses.items() if count > 1]
        self.shared_draws = {node for node in _within(shared) if may_be_random(node, model)}

    def equation(self, equation: Expression | None, module: Module, dims: Dims, name: str) -> Code:
        """A whole equation of a variable with these dimensions. Shared parts are named after `name`."""
        match equation:
            case None:
                return literal(None)
            case Text():
                converted = as_python(equation, module, dims, self.script)
                spelled = None if converted is None else self._spelled(converted, module, name)
                return (
                    literal(source_of(equation, module)) if spelled is None or spelled.needs_builtin else spelled.code
                )
            case Values() if same_dims(equation.dims, dims):
                if len(dims) == 1 and dims[0].is_named and not internal.elements(dims[0]).is_valued:
                    return mapping((_key(dims, (place,)), literal(value)) for place, value in enumerate(equation.array))
                return literal(equation.array.tolist())
            case ByElement():
                parts = ((at, equation.equations.get(at, Text(""))) for at in positions_of(dims))
                return mapping((_key(dims, at), self.equation(part, module, dims, name)) for at, part in parts)
            case Lookup(input=Text() as input):
                return _graph(equation.graph, self.equation(input, module, dims, name))
        return self._spelled(equation, module, name).code

    def dimension(self, dim: Dimension) -> Code:
        if dim in self.script:
            return self.script[dim]
        if dim.parent is not None:
            whole = self.dimension(dim.parent)
            made: Code = Joined("", Brackets("[", [_slice(dim)], "]", whole), ".dims[0]")
        else:
            first, size = internal.elements(dim).start, dim.size
            numbers = (
                literal(size) if first == 1 else call("range", *[literal(first)] * bool(first), literal(first + size))
            )
            is_own = internal.contents(self.model).dimensions.get(canonical(dim.name)) is dim
            maker = "model.dimension" if is_own else "sf.Dimension"
            elements = Row([_label(label) for label in dim.elements]) if dim.is_named else numbers
            made = call(maker, literal(dim.name), elements)
        return self.script.define(dim, made, dim.name, f"{dim.name} dimension", optional=dim.parent is not None)

    def dimensions(self, dims: Dims) -> Code:
        return self.dimension(dims[0]) if len(dims) == 1 else sequence([self.dimension(dim) for dim in dims])

    def module(self, module: Module) -> Code:
        if module not in self.script:
            if (parent := internal.contents(module).parent) is None:
                raise EquationError(f'it reads a variable of "{module.name}", which is another model or a template')
            doc = {"doc": literal(module.doc)} if module.doc else {}
            made = call(f"{self.module(parent).flat}.module", literal(module.name), **doc)
            self.script.define(module, made, module.name, module.full_name, f"{module.name} module")
        return self.script[module]

    def _spelled(self, root: Expression, module: Module, name: str) -> Spelled:
        done: dict[Expression, Spelled] = {}
        depths: dict[Expression, int] = {}
        unknowns: dict[Expression, set[Expression]] = defaultdict(set)  # a part with any must stay inside its lambda
        for node in walk(root, lambda node: () if node in self.script else _operands(node)):
            if node in self.script:
                done[node], depths[node] = Spelled(self.script[node], is_variable=isinstance(node, Variable)), 0
                continue
            done[node] = part = self._node(node, done, module)
            depths[node] = 1 + max((depths[operand] for operand in _operands(node)), default=0)
            own = {node} if isinstance(node, Unknown) else set()
            unknowns[node] = own.union(*(unknowns[operand] for operand in _operands(node)))
            if isinstance(node, Search):
                unknowns[node].discard(node.unknown)
            is_draw = node in self.shared_draws
            is_long = self.uses[node] > 1 and len(part.code.flat) > _LONGEST_REPEAT and bool(_operands(node))
            if part.is_expression and not unknowns[node] and (is_draw or is_long or depths[node] > _DEEPEST):
                named = self.script.define(node, part.code, f"{name} {'draw' if is_draw else 'part'}")
                done[node], depths[node] = Spelled(named), 0
        return done[root]

    def _node(self, node: Expression, done: dict[Expression, Spelled], module: Module) -> Spelled:
        match node:
            case Number():
                return number(float(node.value))
            case Text():
                return Spelled(literal(source_of(node, module)), is_expression=False)
            case Dimension():
                return Spelled(self.dimension(node))
            case Variable() | Name():
                return self._reference(node, module)
            case Values() if repeated_dims(node.dims):  # only the operand beside it can have given it such axes
                return Spelled(_array(node), is_expression=False)
            case Values():
                zeros = reduce(lambda product, dim: Infix(product, "*", self._finite(dim)), node.dims, literal(0))
                return Spelled(Infix(zeros, "+", _array(node)))  # the zeros give the numbers their dimensions
            case Operation():
                return _operation(node, done)
            case Lookup():
                return Spelled(_graph(node.graph, None if node.input is None else done[node.input].code))
            case PythonCall():
                return Spelled(method(wrapped(node.function), "", *(done[a].code for a in node.arguments)))
            case Unknown():
                return Spelled(self.script.parameter(node.name))
            case Search():
                function = Joined(f"lambda {done[node.unknown].code.flat}: ", done[node.body].code)
                return Spelled(call(f"sf.{node.goal}", function, done[node.low].code, done[node.high].code))
            case Select():
                return Spelled(self._selection(node, done))
            case Reduce():
                is_all = not node.dims and not any(isinstance(below, Name) for below in walk(node.base))
                over = [] if is_all else [self.dimension(dim) for dim in node.over]
                return Spelled(method(done[node.base].code, node.function.replace("stddev", "std"), *over))
            case Call() if (shift := as_shift(node)) is not None:
                is_zero = isinstance(shift.fill, Number) and shift.fill.value == 0
                fill = [] if is_zero else [Joined("fill=", done[shift.fill].code)]
                offset = self._by_dimension(shift.moved.dim, literal(shift.offset))
                return Spelled(method(done[shift.moved.base].code, "shift", offset, *fill))
            case Call():
                return spell(node.function, [_operand(argument, node, done) for argument in node.arguments])
        raise EquationError("part of its equation has no spelling in Python")

    def _finite(self, dim: Dimension) -> Code:
        """An expression along a dimension, whose own labels might be infinite."""
        return Infix(self.dimension(dim), ">", literal(0)) if internal.elements(dim).is_valued else self.dimension(dim)

    def _reference(self, node: Variable | Name, module: Module) -> Spelled:
        variable = variable_of(node, module)
        if variable is None:
            assert isinstance(node, Name)
            holder, name, dims = internal.lookup_module(node, module), str(node), node.dims
        elif variable in self.script:
            return Spelled(self.script[variable], is_variable=True)
        else:
            holder, name, dims = variable.module, variable.name, variable.dims
        options = {"dims": self.dimensions(dims)} if dims else {}
        return Spelled(call(f"{self.module(holder).flat}.ref", literal(name), **options))

    def _selection(self, node: Select, done: dict[Expression, Spelled]) -> Code:
        base, dim, index = done[node.base].code, node.dim, node.index
        if node.position is not None:
            choice = literal(dim.elements[node.position])
        elif isinstance(index, Dimension) and index.parent is not None and _is_slice(index, dim):
            choice = call("slice", literal(index.elements[0]), literal(index.elements[-1]))
        else:
            choice = done[index].code
        return method(base, "sel", self._by_dimension(dim, choice))

    def _by_dimension(self, dim: Dimension, value: Code) -> Code:
        word = python_name(dim.name)
        if canonical(word) == canonical(dim.name) and not keyword.iskeyword(word) and word != "fill":
            return Joined(f"{word}=", value)
        return mapping([(self.dimension(dim), value)])


def _operands(node: Expression) -> Sequence[Expression]:
    """The children that the source will show."""
    if (shift := as_shift(node)) is not None:
        return (shift.moved.base, shift.fill)
    return internal.children(node)


def _within(roots: Sequence[Expression]) -> list[Expression]:
    """Each of them and of their parts, once."""
    top = Expression()
    return list(walk(top, lambda node: roots if node is top else _operands(node)))[:-1]


def _operand(argument: Expression, parent: Call, done: dict[Expression, Spelled]) -> Spelled:
    """An array of numbers takes its dimensions from the operands beside it, if they are the right ones."""
    if isinstance(argument, Values):
        others = [other for other in parent.arguments if other.dims and not isinstance(other, Values)]
        is_in_order = len(argument.dims) == 1 or all(isinstance(other, Variable) for other in others)
        if is_in_order and same_dims(joint_dims(others), argument.dims):
            return Spelled(_array(argument), is_expression=False)
    return done[argument]


def _operation(node: Operation, done: dict[Expression, Spelled]) -> Spelled:
    if node.form == AS_GIVEN:
        return done[node.parts[0]]
    first, *rest = (done[part].code if isinstance(part, Expression) else literal(part) for part in node.parts)
    if node.form == PRODUCT:
        left, right = node.parts
        if _is_bare_factor(left, right, right.dims[-min(2, len(right.dims))]):
            return Spelled(Infix(_array(left), "@", rest[0]))
        return Spelled(Infix(first, "@", _array(right) if _is_bare_factor(right, left, left.dims[-1]) else rest[0]))
    before, _, after = node.form.partition("{}")
    return Spelled(Joined(before, first if before else first.above(ATOM - 1), after.format(*(c.flat for c in rest))))


def _is_bare_factor(factor: Expression, other: Expression, along: Dimension) -> bool:
    return isinstance(factor, Values) and not isinstance(other, Values) and all(dim is along for dim in factor.dims)


def _label(label: str | float) -> Code:
    """A whole float keeps its point, since the columns of the results are named after it."""
    return Code(repr(label)) if isinstance(label, float) and label.is_integer() else literal(label)


def _array(values: Values) -> Code:
    return call("np.array", literal(values.array.tolist()))


def _graph(graph: GraphicalFunction, input: Code | None) -> Code:
    points = [literal(list(graph.x)), literal(list(graph.y)), *[literal(graph.kind)] * (graph.kind != "continuous")]
    if input is not None and input.flat == "sf.TIME":
        return call("sf.time_series", *points)
    if input is not None and input.flat == 'sf.builtin("CALENDAR_SECONDS")':
        return call("sf.time_series", literal([spelled(instant) for instant in graph.x]), *points[1:])
    curve = call("sf.GraphicalFunction", *points)
    return curve if input is None else method(curve, "", input)


def _key(dims: Dims, position: tuple[int, ...]) -> Code:
    labels = tuple(dim.elements[place] for dim, place in zip(dims, position, strict=True))
    return literal(labels if len(labels) > 1 else labels[0])


def _slice(part: Dimension) -> Code:
    return Code(f"{literal(part.elements[0]).flat}:{literal(part.elements[-1]).flat}")


def _is_slice(part: Dimension, dim: Dimension) -> bool:
    first, last = internal.elements(dim).find(part.elements[0]), internal.elements(dim).find(part.elements[-1])
    return first is not None and last is not None and first <= last and internal.slice_of(dim, first, last) is part
