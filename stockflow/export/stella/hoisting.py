"""From a lowered expression to text. What one STELLA equation cannot hold becomes a helper converter."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.export.notation import identifier, phrase
from stockflow.export.stella.lowering import Lowering
from stockflow.export.stella.positions import WHOLE, Axis, Fold, Pick, Position
from stockflow.formats.references import path_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.core import Call, Dimension, Expression, Number, Text, walk
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Variable
from stockflow.structure.notation import PRECEDENCE, Phrase, listed
from stockflow.structure.subscripts import Range, Subscript, Wildcard

_LARGEST_REPEAT = 8  # nodes
_LARGEST_RECURSION = 10_000  # nodes, since its shared parts are repeated
_DEEPEST = 60  # well within what parsers take


class _Part(NamedTuple):
    """A subexpression, with what decides whether it may or must move into a helper."""

    node: Expression
    axes: frozenset[Axis] = frozenset()
    size: int = 1
    depth: int = 1
    is_random: bool = False
    is_open: bool = False  # it holds a star that belongs to a SUM further out, so it cannot stand alone
    recurs: bool = False  # it holds a recursive call, which must stay inside the IF that ends the recursion


class Hoisting:
    def __init__(self, lowering: Lowering, name: str) -> None:
        """Helpers are named after `name`."""
        self.draws, self.closed, self.draft, self.name = lowering.draws, lowering.closed, lowering.draft, name
        self.module, self.axes = self.draft.modules[lowering.module], lowering.frame.axes
        recursive = self.draft.macros.recursive
        self.recursive_macros = (
            {canonical(m.name) for m in recursive} if internal.ancestry(lowering.module)[0] in recursive else set()
        )
        self.copies = Counter(draw.source for draw in self.draws.values())

    def equation(self, root: Expression) -> Text:
        nodes = list(walk(root))
        uses = Counter(child for node in nodes for child in internal.children(node))
        parts: dict[Expression, _Part] = {}
        for node in nodes:
            part = self._joined(node, [parts[child] for child in internal.children(node)])
            parts[node] = self._hoisted_if_needed(node, part, uses[node])
        return self._text(parts[root].node, self.axes)

    def _joined(self, node: Expression, children: Sequence[_Part]) -> _Part:
        if isinstance(node, Fold):
            return self._fold(node, children[0])
        if isinstance(node, Pick):
            return self._pick(node, *children)
        axes = frozenset().union(
            *(child.axes for child in children), self.draws[node].axes if node in self.draws else ()
        )
        if isinstance(node, Position) and node.axis is not None:
            axes = frozenset([node.axis])
        return _Part(
            internal.with_children(node, [child.node for child in children]),
            axes,
            1 + sum(child.size for child in (children[1:] if isinstance(node, Subscript) else children)),
            1 + max((child.depth for child in children), default=0),
            node in self.draws or any(child.is_random for child in children),
            isinstance(node, Wildcard | Range | Dimension)
            or (node not in self.closed and any(child.is_open for child in children)),
            (isinstance(node, Call) and node.function in self.recursive_macros)
            or any(child.recurs for child in children),
        )

    def _hoisted_if_needed(self, node: Expression, part: _Part, uses: int) -> _Part:
        if isinstance(node, Lookup) and part.is_open:
            table = self._helper(_Part(Lookup(node.graph, Number(0))), "curve")
            return part._replace(node=Call("lookup", (table.node, *internal.children(part.node))))
        if isinstance(node, Lookup):
            return self._helper(part, "curve")
        if part.is_open or (isinstance(node, Fold) and node.function == WHOLE):
            return part
        if part.recurs and part.depth <= _DEEPEST and part.size <= _LARGEST_RECURSION:
            return part
        draw = self.draws.get(node)
        if draw is not None and max(self.copies[draw.source], self.draft.draw_uses[draw.source]) > 1:
            scope = self.module if isinstance(self.module, Macro) else None
            key = (draw.source, tuple(axis.dim for axis in draw.axes), draw.arguments, scope)
            return self._helper(part, "draw", key, first=draw.axes)
        if part.depth > _DEEPEST or (uses > 1 and (part.is_random or part.size > _LARGEST_REPEAT)):
            return self._helper(part, "part")
        return part

    def _fold(self, fold: Fold, body: _Part) -> _Part:
        """STELLA is only known to reduce a variable, so any other array goes in a helper first."""
        if (starred := _starred(body.node, fold.over)) is None:
            body = self._helper(body._replace(axes=body.axes | set(fold.over)), "terms")
            starred = _starred(body.node, fold.over)
        assert starred is not None
        node = starred if fold.function == WHOLE else Call(fold.function, (starred,))
        return body._replace(node=node, axes=body.axes - set(fold.over), size=body.size + 1)

    def _pick(self, pick: Pick, body: _Part, position: _Part) -> _Part:
        axis, index = pick.axis, Range(Position(None, 1), position.node) if pick.is_total else position.node
        if _starred(body.node, [axis]) is None or not all(i.offset == 0 for i in _along(body.node, axis)):
            body = self._helper(body._replace(axes=body.axes | {axis}), "array")
        picked = set(_along(body.node, axis))
        node = internal.with_children(body.node, [index if i in picked else i for i in internal.children(body.node)])
        node = Call("sum", (node,)) if pick.is_total else node
        return position._replace(node=node, axes=body.axes - {axis} | position.axes, size=body.size + position.size)

    def _helper(self, part: _Part, role: str, key: Hashable = None, first: Sequence[Axis] = ()) -> _Part:
        if part.recurs:
            raise EquationError("a recursive call would have to move out of its IF, into a converter of its own")
        axes, helpers = [*first, *sorted(part.axes - set(first), key=lambda axis: axis.rank)], self.draft.helpers
        if key not in helpers:
            equation, dims = self._written(part.node, axes), tuple(axis.dim for axis in axes)
            if key is None:
                key = object() if part.is_random else (self.module, dims, _content(equation))
            if key not in helpers:
                helpers[key] = self.draft.helper(self.module, f"{self.name} {role}", equation, dims)
        reading = Subscript(helpers[key], tuple(map(Position, axes))) if axes else helpers[key]
        return _Part(reading, part.axes, 1 + len(axes))

    def _written(self, root: Expression, axes: Sequence[Axis]) -> Expression:
        if isinstance(root, Lookup) and root.input is not None:
            return Lookup(root.graph, self._text(root.input, axes))
        return self._text(root, axes)

    def _text(self, root: Expression, axes: Sequence[Axis]) -> Text:
        phrases: dict[Expression, Phrase] = {}
        for node in walk(root):
            phrases[node] = self._phrase(node, [phrases[child] for child in internal.children(node)], axes)
        return Text(phrases[root].text)

    def _phrase(self, node: Expression, operands: Sequence[Phrase], axes: Sequence[Axis]) -> Phrase:
        match node:
            case Variable():
                return Phrase(self._name(node))
            case Dimension():
                return Phrase(identifier(node.name))
            case Position():
                return _position(node, axes)
            case Subscript(base=Variable(dims=dims)):
                indices = [_index(*triple) for triple in zip(node.indices, operands[1:], dims, strict=False)]
                return Phrase(f"{operands[0].text}[{listed([*indices, *operands[1 + len(dims) :]])}]")
            case Call(arguments=()) if (
                node.function in internal.contents(self.module).variables
                or node.function in internal.contents(self.draft.model).dimensions
            ):
                return Phrase(f"{phrase(node, ()).text}()")  # a variable named `time` hides the bare word
        return phrase(node, operands)

    def _name(self, variable: Variable) -> str:
        local = self.draft.local(variable, self.module)
        if local.module is self.module:
            return identifier(local.name)
        self.draft.notes.append(
            f'macro "{self.module.name}" reads {internal.title(variable)}, which STELLA does not allow'
        )
        return full_path(variable)


def full_path(variable: Variable) -> str:
    """A variable's name from the root: `.seals.heat.loss`."""
    return "".join(f".{identifier(name)}" for name in path_of(variable))


def _content(equation: Expression) -> Hashable:
    return tuple(node.source if isinstance(node, Text) else getattr(node, "graph", None) for node in walk(equation))


def _starred(body: Expression, over: Sequence[Axis]) -> Expression | None:
    """`x[*, 2:4]`, if the body just reads one variable along each of the axes."""
    if not (isinstance(body, Subscript) and isinstance(body.base, Variable)):
        return None
    uses = [n.axis for index in body.indices for n in walk(index) if isinstance(n, Position) and n.axis in over]
    indices, spanned = list(body.indices), set()
    for place, (index, dim) in enumerate(zip(body.indices, body.base.dims, strict=False)):
        if isinstance(index, Position) and index.axis is not None and index.axis in over:
            first, last = index.offset + 1, index.offset + index.axis.dim.size
            if first >= 1 and last <= dim.size:
                is_whole = (first, last) == (1, dim.size)
                indices[place] = Wildcard() if is_whole else Range(Position(None, first), Position(None, last))
                spanned.add(index.axis)
    is_each_once = len(spanned) == len(uses) == len(over)
    return Subscript(body.base, tuple(indices)) if is_each_once else None


def _along(reading: Expression, axis: Axis) -> list[Position]:
    return [index for index in internal.children(reading) if isinstance(index, Position) and index.axis is axis]


def _position(position: Position, axes: Sequence[Axis]) -> Phrase:
    axis, offset = position.axis, position.offset
    if axis is None:
        return phrase(Number(offset), ())
    is_repeated = sum(other.dim is axis.dim for other in axes) > 1
    name = f"@{axes.index(axis) + 1}" if is_repeated else identifier(axis.dim.name)
    return Phrase(f"{name} {'+' if offset > 0 else '-'} {abs(offset)}", PRECEDENCE["+"]) if offset else Phrase(name)


def _index(index: Expression, written: Phrase, dim: Dimension) -> Phrase:
    if isinstance(index, Range):
        ends = (_label(end, dim) for end in internal.children(index))
        return Phrase(":".join(labels)) if all(labels := list(ends)) else written
    if isinstance(index, Position) and index.axis is not None and index.axis.dim is not dim and not index.offset:
        return Phrase(f"{written.text} + 0")  # the bare name would be matched by label
    return Phrase(_label(index, dim) or written.text)


def _label(index: Expression, dim: Dimension) -> str:
    """The name of the element at a constant position, or nothing."""
    if not (isinstance(index, Position) and index.axis is None and dim.is_named and 1 <= index.offset <= dim.size):
        return ""
    label = str(dim.elements[index.offset - 1])
    is_clear = canonical(label) != canonical(dim.name) and internal.elements(dim).find(label) == index.offset - 1
    return identifier(label) if is_clear else ""
