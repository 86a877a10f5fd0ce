"""From any expression to one that reads the draft's variables, with every subscript spelled out."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.expand.calls import INNER_PRODUCT, is_computed_whole, may_be_random
from stockflow.expand.library import BUILTINS
from stockflow.export.inspection import as_shift
from stockflow.export.stella.draft import Draft
from stockflow.export.stella.missing_builtins import EXTENSIONS, on_calendar
from stockflow.export.stella.positions import (
    WHOLE,
    Axis,
    Fold,
    Frame,
    Pick,
    Position,
    axes_of,
    matched,
    plus,
    range_test,
    whole_position,
)
from stockflow.export.stella.scope import Scope, required
from stockflow.formats.equations import parsed
from stockflow.formats.references import dimension_named, is_bare_array, variable_of
from stockflow.formats.subscript_rules import reference_in
from stockflow.macros.signatures import macro_called
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.dimensions import Dimension, Key, occurrences, positions_of
from stockflow.structure.expressions import (
    ByElement,
    Call,
    Expression,
    Lookup,
    Name,
    Number,
    PythonCall,
    Text,
    Values,
    rewrite,
    walk,
)
from stockflow.structure.functions import DT, STARTTIME
from stockflow.structure.modules import Module
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Wildcard
from stockflow.structure.variables import Variable


class Draw(NamedTuple):
    source: Call
    axes: tuple[Axis, ...]  # there is a draw to each element of these
    arguments: Hashable  # which elements of its arguments it takes


class Lowering(Scope):
    """Lowers one equation of `owner`, for all its elements or for the one at `element`."""

    def __init__(self, draft: Draft, module: Module, owner: Variable | None, element: tuple[int, ...] | None) -> None:
        super().__init__(draft, module, owner, element)
        self.draws: dict[Expression, Draw] = {}
        self.closed: set[Expression] = set()  # calls that reduce every star within them
        self._done: dict[Hashable, dict[Expression, Expression]] = {}

    def lower(self, root: Expression, frame: Frame) -> Expression:
        done = self._done.setdefault(frame.key, {})
        for node in walk(root, lambda node: () if node in done else self._plain_operands(node)):
            if node not in done:
                done[node] = self._node(node, frame)
        return done[root]

    def _plain_operands(self, node: Expression) -> Sequence[Expression]:
        """Those that can be lowered first and without recursion, so that a long sum is no obstacle."""
        if isinstance(node, Call) and as_shift(node) is None:
            return [argument for argument, kind in self._arguments(node) if kind == "Term"]
        return internal.children(node) if isinstance(node, Lookup) else ()

    def _arguments(self, call: Call) -> list[tuple[Expression, str]]:
        """Each argument, with how its builtin takes it."""
        if macro_called(call, self.module, self.model) is not None:
            arrays = set(self.draft.macros.arrays.of(call))
            return [(argument, "Array" if argument in arrays else "Term") for argument in call.arguments]
        definition = None if self._table(call) is not None else BUILTINS.get(call.function)
        count = len(call.arguments)
        if definition is None:
            kinds: tuple[str, ...] = ("Array" if call.function == INNER_PRODUCT else "Term",)
        elif definition.is_pairwise(count):
            kinds = ("Term" if call.span is None else "Either",)  # in text, MAX(a[*], b) spans the array
        else:
            kinds = definition.kinds or ("Term",)
        return list(zip(call.arguments, kinds + kinds[-1:] * count, strict=False))

    def _table(self, call: Call) -> Variable | None:
        return None if call.function in internal.settings(self.model).macros else variable_of(call, self.module)

    def _node(self, node: Expression, frame: Frame) -> Expression:
        if (reference := reference_in(node, self.module, self.owner)) is not None:
            return _element(self.draft.twin(reference.variable), self._positions(reference, frame))
        match node:
            case Number():
                return node
            case Call():
                return self._call(node, frame)
            case Text():
                return self.lower(parsed(node), frame)
            case Name():
                return self._word(node, frame)
            case Dimension():
                return self._number_of(node, frame)
            case AxisNumber(number=number) if 1 <= number <= len(self.dims):
                return self._number_at(self.dims[number - 1], self.own[number - 1], frame)
            case Values():
                return self._values(node, frame)
            case Select():
                return self._select(node, frame)
            case Operation():
                return self.lower(node.meaning, frame)
            case Rearrange():
                return self._rearranged(node, frame)
            case Accumulate():
                position = required(frame.find(node.dim), node.dim)
                return self._pick(node.base, node.dim, position, frame, is_total=True)
            case Reduce():
                return self._reduce(node, frame)
            case Lookup(input=Expression() as input):
                return Lookup(node.graph, self.lower(input, frame))
            case PythonCall():
                name = getattr(node.function, "__name__", "function")
                raise EquationError(f"it calls the Python function {name}, which a STELLA file cannot hold")
        raise EquationError("part of its equation is unknown, or has no value of its own")

    def _values(self, node: Values, frame: Frame) -> Expression:
        positions = [self._aligned(dim, occurrence, frame) for dim, occurrence in occurrences(node.dims)]
        fixed = tuple(p.offset - 1 for p in positions if isinstance(p, Position) and p.axis is None)
        if len(fixed) == len(positions) and all(0 <= i < n for i, n in zip(fixed, node.array.shape, strict=True)):
            return Number(node.array[fixed])
        dims = tuple(map(self.draft.dimension, node.dims))
        numbers = ByElement({position: Number(node.array[position]) for position in positions_of(dims)}, dims)
        name = "stop" if self.owner is None else self.owner.name
        if len(dims) == 1 and internal.elements(node.dims[0]).is_valued and node is self.draft.labels(node.dims[0]):
            name = node.dims[0].name
        return _element(self._constant(node, f"{name} values", numbers), positions)

    def _constant(self, key: Hashable, name: str, equation: Expression) -> Variable:
        module, helpers = self.draft.modules[self.module], self.draft.helpers
        if (module, key) not in helpers:
            helpers[module, key] = self.draft.helper(module, name, equation, equation.dims)
        return helpers[module, key]

    def _select(self, node: Select, frame: Frame, otherwise: Expression | None = None) -> Expression:
        """The subscript moves inward to each variable, and a test stays outside if it may leave the dimension."""
        dim, index = node.dim, node.index
        if isinstance(index, Dimension):
            position = matched(required(frame.find(index), index), index, dim)
        else:
            position = whole_position(self.lower(index, frame), dim)
        if otherwise is None:
            otherwise = Number(internal.settings(self.model).invalid_index_value)
        if (test := range_test(position, dim.size)) is False:
            return otherwise
        if is_computed_whole(node.base, self.model, subscript_moves=not isinstance(position, Position)):
            value: Expression = self._pick(node.base, dim, position, frame)
        else:
            value = self.lower(node.base, frame.fixing({(dim, 0): position}))
        return value if test is True else Call("if", (test, value, otherwise))

    def _pick(self, base: Expression, dim: Dimension, at: Expression, frame: Frame, *, is_total: bool = False) -> Pick:
        axis = self._free_axis((dim, 0), frame)
        needed = axes_of(frame.find(other) for other in base.dims if other is not dim)
        unused = axes_of([at, frame.find(dim)]) - needed | {axis}
        axes = (*(own for own in frame.axes if own not in unused), axis)
        inner = replace(frame.fixing({(dim, 0): Position(axis)}), axes=axes, gathering=False)
        return Pick(self.lower(base, inner), axis, at, is_total)

    def _rearranged(self, node: Rearrange, frame: Frame) -> Expression:
        positions = {own: self._current(*source, frame) for own, source in node.sources.items()}
        moves = not all(isinstance(position, Position) for position in positions.values())
        if not is_computed_whole(node.base, self.model, subscript_moves=moves):
            return self.lower(node.base, frame.fixing(positions))
        whole = {own: Axis(self.draft.dimension(own[0]), len(self.axes) + n) for n, own in enumerate(positions)}
        self.axes += whole.values()
        spent = axes_of(at for (dim, _), at in frame.bound.items() if dim in {*node.dims, *node.base.dims})
        axes = (*(axis for axis in frame.axes if axis not in spent), *whole.values())
        inner = frame.fixing({own: Position(axis) for own, axis in whole.items()})
        value = self.lower(node.base, replace(inner, axes=axes, gathering=False))
        for own, axis in whole.items():
            value = Pick(value, axis, positions[own])
        return value

    def _reduce(self, node: Reduce, frame: Frame) -> Expression:
        inner, over = replace(frame, gathering=False), dict[Key, Axis]()
        for key in occurrences(node.over):
            over[key] = self._free_axis(key, inner)
            inner = inner.fixing({own: Position(axis) for own, axis in over.items()})
        inner = replace(inner, axes=tuple(dict.fromkeys([*frame.axes, *over.values()])))
        return Fold(node.function, self.lower(node.base, inner), tuple(over.values()))

    def _free_axis(self, key: Key, frame: Frame) -> Axis:
        """An axis to stand for `key`, on which no other subscript depends. Reusing one lets equal parts be shared."""
        busy = axes_of(position for other, position in frame.bound.items() if other not in {key})
        twin = self.draft.dimension(key[0])
        if not any(axis.dim is twin and axis not in busy for axis in self.axes):
            self.axes.append(Axis(twin, len(self.axes)))
        return next(axis for axis in self.axes if axis.dim is twin and axis not in busy)

    def _call(self, call: Call, frame: Frame) -> Expression:
        name = call.function
        if (shift := as_shift(call)) is not None:
            return self._select(shift.moved, frame, self.lower(shift.fill, frame))
        if (table := self._table(call)) is not None:
            return Call("lookup", (self._curve(table, frame), self.lower(call.arguments[0], frame)))
        kinds = self._arguments(call)
        arguments = tuple(self.argument(argument, kind, frame) for argument, kind in kinds)
        if macro_called(call, self.module, self.model) is None:
            if name in EXTENSIONS and len(arguments) == BUILTINS[name].required:
                return EXTENSIONS[name](*arguments)
            if name in ARITHMETIC and len(arguments) == BUILTINS[name].required:
                return on_calendar(Call(name, arguments), internal.clock(self.model))
            claims = self._one_axis(arguments[2]) if name == "allocate" and len(arguments) > 2 else None
            if claims is not None and not internal.elements(claims).counts_from_one:
                arguments = (arguments[0], self._picked(claims, call.arguments[1], frame), *arguments[2:])
            if name == "pulse" and arguments:  # XMILE and STELLA disagree on what no interval means
                arguments += (STARTTIME, DT)[len(arguments) - 1 :]
            match name, arguments:
                case "+" | "-", (Position() as position, Number(value=step)) if step.is_integer() and abs(step) < 2**31:
                    return plus(position, int(step if name == "+" else -step))
        lowered = Call(name, arguments)
        if name != INNER_PRODUCT and not frame.gathering:
            self.closed.add(lowered)
        if may_be_random(call, self.model):
            taken = Frame({key: at for key, at in frame.bound.items() if key[0] in set(call.dims)}, ())
            own = [at.axis for at in map(frame.find, dict.fromkeys(call.dims)) if isinstance(at, Position)]
            axes = tuple(sorted(frame.axes, key=lambda axis: own.index(axis) if axis in own else len(own)))
            self.draws[lowered] = Draw(call, axes, None if _is_plain(taken) else taken.key)
        if name == "rank" and arguments and (dim := self._one_axis(arguments[0])) is not None:
            return self._number_at(dim, lowered, frame)
        return lowered

    def _one_axis(self, array: Expression) -> Dimension | None:
        """RANK and ALLOCATE number the elements as their dimension does, where the array is one whole axis."""
        if isinstance(array, Fold):
            return self.draft.original(array.over[0].dim) if len(array.over) == 1 else None
        reads = [node for node in walk(array) if isinstance(node, Subscript)]
        pairs = (pair for read in reads for pair in zip(read.indices, read.base.dims, strict=False))
        spanned = {
            dim if isinstance(index, Wildcard) else None for index, dim in pairs if isinstance(index, Wildcard | Range)
        }
        dim = spanned.pop() if len(spanned) == 1 else None
        is_square = any(sum(isinstance(index, Wildcard) for index in read.indices) > 1 for read in reads)
        return None if dim is None or is_square else self.draft.original(dim)

    def argument(self, node: Expression, kind: str, frame: Frame) -> Expression:
        """An argument as its builtin takes it."""
        node = parsed(node)
        if kind == "Curve":
            return self._curve(node, frame)
        if kind == "Either":
            return self.lower(node, replace(frame, gathering=True))
        if kind != "Array":
            return self.lower(node, frame)
        reference = reference_in(node, self.module, self.owner)
        dim = dimension_named(node, self.module) if reference is None else None
        if dim is not None and not internal.elements(dim).counts_from_one:
            node = self.draft.labels(dim)
        is_whole = dim is not None or (reference is not None and reference.subscripts is None)
        is_whole = is_whole or (not node.dims and is_bare_array(node, self.module, self.dims))
        if node.dims and not is_whole:  # built in Python: it gets a name, and all of that is spanned
            return self._reduce(Reduce(WHOLE, node, node.dims), frame)
        return self.lower(node, replace(frame, bound={} if is_whole else frame.bound, gathering=True))

    def _curve(self, node: Expression, frame: Frame) -> Expression:
        """An input carries a value, not a curve, so a module gets its own copy of another's."""
        reference = reference_in(node, self.module, self.owner)
        if (
            reference is None
            or not internal.has_graph(internal.origin(reference.variable))
            or reference.variable.module is self.module
        ):
            return self.lower(node, frame)
        table = internal.origin(reference.variable)
        assert table.equation is not None
        graphs = rewrite(table.equation, lambda n: Lookup(n.graph, Number(0)) if isinstance(n, Lookup) else n)
        if isinstance(graphs, ByElement):
            graphs = ByElement(graphs.equations, self.draft.twin(table).dims)
        return _element(
            self._constant(table, table.name, graphs), self._positions(reference, frame) * bool(graphs.dims)
        )


def _element(variable: Variable, positions: Sequence[Expression]) -> Expression:
    return Subscript(variable, tuple(positions)) if positions else variable


def _is_plain(frame: Frame) -> bool:
    return all(isinstance(at, Position) and at.axis is not None and not at.offset for at in frame.bound.values())
