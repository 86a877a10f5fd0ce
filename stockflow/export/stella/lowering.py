"""Rewriting an expression to read the draft's variables, with every subscript explicit and only STELLA's builtins."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.expand.calls import INNER_PRODUCT, may_be_random
from stockflow.expand.library import BUILTINS
from stockflow.export.inspection import as_shift
from stockflow.export.stella.arrays import ArrayLowering, subscripted
from stockflow.export.stella.draft import Draft
from stockflow.export.stella.missing_builtins import REPLACEMENTS, on_calendar
from stockflow.export.stella.positions import (
    WHOLE,
    Axis,
    Fold,
    Frame,
    Position,
    plus,
)
from stockflow.export.stella.scope import required
from stockflow.formats.equations import parsed
from stockflow.formats.references import dimension_named, is_bare_array, variable_of
from stockflow.formats.subscript_rules import reference_in
from stockflow.macros.signatures import macro_called
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.core import Call, Dimension, Expression, Number, Text, walk
from stockflow.structure.expressions import ByElement, Name, PythonCall, Values, rewrite
from stockflow.structure.functions import DT, STARTTIME
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Module, Variable
from stockflow.structure.searches import Search
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Wildcard


class Draw(NamedTuple):
    """A call that may be random. Writing it twice would draw twice, so its copies must share a helper."""

    source: Call
    axes: tuple[Axis, ...]  # there is a draw to each element of these
    arguments: Hashable  # which elements of its arguments it takes


class Lowering(ArrayLowering):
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
        """The operands that can be lowered first, so that a long sum needs no deep recursion."""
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
            return subscripted(self.draft.twin(reference.variable), self._positions(reference, frame))
        match node:
            case Number():
                return node
            case Call():
                return self._call(node, frame)
            case Text():
                return self.lower(parsed(node), frame)
            case Name():
                return self._non_variable(node, frame)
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
            case Search():
                raise EquationError(
                    f"it uses sf.{node.goal}, and STELLA cannot search within a step. Save it as Python"
                )
            case PythonCall():
                name = getattr(node.function, "__name__", "function")
                raise EquationError(f"it calls the Python function {name}, which a STELLA file cannot hold")
        raise EquationError("part of its equation is unknown, or has no value of its own")

    def _call(self, call: Call, frame: Frame) -> Expression:
        name = call.function
        if (shift := as_shift(call)) is not None:
            return self._select(shift.moved, frame, self.lower(shift.fill, frame))
        if (table := self._table(call)) is not None:
            return Call("lookup", (self._curve(table, frame), self.lower(call.arguments[0], frame)))
        kinds = self._arguments(call)
        arguments = tuple(self.argument(argument, kind, frame) for argument, kind in kinds)
        if macro_called(call, self.module, self.model) is None:
            if name in REPLACEMENTS and BUILTINS[name].required <= len(arguments) <= len(BUILTINS[name].parameters):
                return REPLACEMENTS[name](*arguments)
            if name in ARITHMETIC and len(arguments) == BUILTINS[name].required:
                return on_calendar(Call(name, arguments), internal.clock(self.model))
            claims = self._one_axis(arguments[2]) if name == "allocate" and len(arguments) > 2 else None
            if claims is not None and not internal.elements(claims).counts_from_one:
                arguments = (arguments[0], self._element_position(claims, call.arguments[1], frame), *arguments[2:])
            if name == "pulse" and arguments:  # XMILE and STELLA disagree on what no interval means
                arguments += (STARTTIME, DT)[len(arguments) - 1 :]
            match name, arguments:
                case "+" | "-", (Position() as position, Number(value=step)) if step.is_integer() and abs(step) < 2**31:
                    return plus(position, int(step if name == "+" else -step))
        lowered = Call(name, arguments)
        if name != INNER_PRODUCT and not frame.in_reduction:
            self.closed.add(lowered)
        if may_be_random(call, self.model):
            taken = Frame({key: at for key, at in frame.bound.items() if key[0] in set(call.dims)}, ())
            own = [at.axis for at in map(frame.find, dict.fromkeys(call.dims)) if isinstance(at, Position)]
            axes = tuple(sorted(frame.axes, key=lambda axis: own.index(axis) if axis in own else len(own)))
            self.draws[lowered] = Draw(call, axes, None if _is_unshifted(taken) else taken.key)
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
            return self.lower(node, replace(frame, in_reduction=True))
        if kind != "Array":
            return self.lower(node, frame)
        reference = reference_in(node, self.module, self.owner)
        dim = dimension_named(node, self.module) if reference is None else None
        if dim is not None and not internal.elements(dim).counts_from_one:
            node = self.draft.labels(dim)
        is_whole = dim is not None or (reference is not None and reference.subscripts is None)
        is_whole = is_whole or (not node.dims and is_bare_array(node, self.module, self.dims))
        if node.dims and not is_whole:  # built in Python, so it goes in a helper that is passed whole
            return self._reduce(Reduce(WHOLE, node, node.dims), frame)
        return self.lower(node, replace(frame, bound={} if is_whole else frame.bound, in_reduction=True))

    def _curve(self, node: Expression, frame: Frame) -> Expression:
        """A module input cannot carry a graphical function, so one from another module is copied."""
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
        return subscripted(
            self._constant(table, table.name, graphs), self._positions(reference, frame) * bool(graphs.dims)
        )


def _is_unshifted(frame: Frame) -> bool:
    return all(isinstance(at, Position) and at.axis is not None and not at.offset for at in frame.bound.values())
