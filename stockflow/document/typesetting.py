"""From an expression to mathematics. It follows `expand/translate.py` node for node, so that both mean the same."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from stockflow.data.calendar import instant_of, spelled
from stockflow.data.scope import occurrences
from stockflow.document import maths
from stockflow.document.indices import STAR, Index, Scope, matched
from stockflow.document.line_breaking import Layout
from stockflow.document.maths import Binding, Cases, Fenced, Fraction, Maths, Row, Scripts, Sign, Word, applied, upright
from stockflow.document.symbols import Symbols, name
from stockflow.errors import EquationError
from stockflow.expand.library import BUILTINS
from stockflow.export.inspection import as_shift
from stockflow.formats.equations import parsed
from stockflow.formats.references import dimension_named, is_bare_array, variable_of
from stockflow.formats.subscript_rules import Reference, element_number, element_selected, reference_in, selectors
from stockflow.macros.signatures import macro_called
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import AS_GIVEN, Operation, Rearrange
from stockflow.structure.core import Call, Dimension, Dims, Expression, Number, Text, walk
from stockflow.structure.expressions import ByElement, Name, PythonCall, Values
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Conveyor, Module, Queue, Variable
from stockflow.structure.searches import Search, Unknown
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Transpose, Wildcard

_DEEPEST = 24  # a part that lies deeper is named and set later, which also keeps Python's stack short
_WIDEST_REPEAT = 16  # ems; a wider part that an equation uses twice is named
_TESTS = {"=": "=", "<>": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥", "switch": ">"}
_REDUCTIONS = {"sum": "∑", "prod": "∏", "min": "min", "max": "max", "mean": "mean", "stddev": "sd"}
_FUNCTIONS = {
    key: key for key in ("exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan")
} | {"logn": "ln", "min": "min", "max": "max", "mod": "mod", "floormod": "floormod", "round": "round"}
_FENCES = {"abs": "||", "int": "⌊⌋"}


class Insets:
    """The curves and arrays of numbers that stand in a variable's equations as symbols, and are given after them."""

    def __init__(self, symbols: Symbols, owner: str) -> None:
        self._symbols, self._owner = symbols, name(owner)
        self.curves: dict[Lookup, Scripts] = {}
        self.arrays: dict[Values, int] = {}

    def curve(self, node: Lookup, labels: Sequence[Maths]) -> Maths:
        if node not in self.curves:
            symbol = Scripts(Word(self._symbols.curve), maths.listed([self._owner, *labels]))
            if symbol in self.curves.values():
                symbol = replace(symbol, below=maths.listed([self._owner, *labels, maths.number(len(self.curves) + 1)]))
            self.curves[node] = symbol
        return self.curves[node]

    def array(self, node: Values, subscripts: Sequence[Maths] = ()) -> Maths:
        count = self.arrays.setdefault(node, len(self.arrays) + 1)
        return maths.subscripted(Word(self._symbols.numbers), [maths.number(count), *subscripts])


class Typesetter:
    """For one equation of `module`, along `dims`. `owner` is the variable that SELF means."""

    def __init__(self, symbols: Symbols, insets: Insets, module: Module, dims: Dims, owner: Variable | None) -> None:
        self.symbols, self.insets, self.module, self.dims, self.owner = symbols, insets, module, dims, owner
        self.layout = Layout(symbols.part, symbols.width)
        self._done: dict[tuple[Expression, Scope], Maths] = {}
        self._repeated: set[Expression] = set()
        self._guarded: set[Expression] = set()  # selections whose subscripts a test keeps in range
        self._draws: set[Maths] = set()
        self._depth = 0

    def formula(self, expression: Expression, scope: Scope) -> Maths:
        """Faulty text raises `EquationError`, here or when the layout sets a deferred part."""
        seen: set[Expression] = set()
        for node in walk(expression):
            for child in internal.children(node):
                (self._repeated if child in seen else seen).add(child)
        return self._set(expression, scope)

    def variable(self, variable: Variable, scope: Scope) -> Maths:
        return self._read(Reference(variable), scope)

    def _set(self, node: Expression, scope: Scope) -> Maths:
        if (node, scope) not in self._done:
            if self._depth > _DEEPEST and internal.children(node) and scope.spanned is None:
                formula = self.layout.deferred(lambda: self._node(node, scope), scope.dummies)
            else:
                self._depth += 1
                formula = self._node(node, scope)
                self._depth -= 1
            if node in self._repeated and internal.children(node) and formula.width > _WIDEST_REPEAT:
                formula = self.layout.named(formula)
            self._done[node, scope] = formula
        return self._done[node, scope]

    def _each(self, nodes: Sequence[Expression], scope: Scope) -> list[Maths]:
        return [self._set(node, scope) for node in nodes]

    def _node(self, node: Expression, scope: Scope) -> Maths:
        if (reference := reference_in(node, self.module, self.owner)) is not None:
            return self._read(reference, scope)
        match node:
            case Number():
                return maths.number(node.value)
            case Text():
                return self._set(parsed(node), scope)
            case Call():
                return self._draw(node, scope) or self._call(node, scope)
            case Name():
                return self._other_name(node, scope)
            case Dimension():
                return scope.along((node, 0)).number(node)
            case AxisNumber() if 1 <= node.number <= len(self.dims):
                return scope.along(key := occurrences(self.dims)[node.number - 1]).number(key[0])
            case Values():
                self.symbols.used.add("numbers")
                return self.insets.array(node, self._subscripts(node.dims, scope))
            case Lookup():
                labels = [index.subscript for index in scope.bound.values() if index.position is not None]
                is_own = self.owner is not None and isinstance(self.owner.equation, ByElement)
                curve = self.insets.curve(node, labels if is_own else ())
                return applied(curve, *self._each(internal.children(node), scope))
            case PythonCall():
                return applied(self.symbols.function(node.function), *self._each(node.arguments, scope))
            case Unknown():
                return scope.unknowns.get(node) or name(node.name)
            case Search():
                return self._search(node, scope)
            case Operation():
                return self._set(node.meaning, scope)
            case Rearrange() | Select() | Reduce() | Accumulate():
                return self._array_operation(node, scope)
            case Subscript(base=Name() as base):
                return maths.subscripted(name(str(base)), [upright(str(index)) for index in node.indices])
        raise EquationError("this part of the equation has no value of its own")

    # Names and subscripts

    def _other_name(self, node: Name, scope: Scope) -> Maths:
        key = canonical(str(node))
        if (dim := dimension_named(node, self.module)) is not None:
            return scope.along((dim, 0)).number(dim)
        if (key in BUILTINS and not BUILTINS[key].required) or key in internal.settings(self.symbols.model).macros:
            return self._call(Call(key, (), node.span), scope)
        number = element_number(node, self.module, self.dims)
        if number is None:
            return name(str(node))
        return Row((maths.number(number), Word(f" ({name(node.path[-1]).text})", "upright")), Binding.PRODUCT)

    def _subscripts(self, dims: Dims, scope: Scope) -> list[Maths]:
        return [scope.along(key).subscript for key in occurrences(dims)]

    def _read(self, reference: Reference, scope: Scope) -> Maths:
        symbol, given = self.symbols.variable(reference.variable, self.module), reference.subscripts
        if given is None:
            return maths.subscripted(symbol, [scope.along(key).subscript for key in reference.axes][reference.order])
        plain, subscripts = replace(scope, whole=False), []
        for node, dim, axis in selectors(reference, self.module):
            if isinstance(node, Range):
                first, last = (self._element(dim, end, plain) for end in (node.first, node.last))
                self.symbols.used.add("range")
                subscripts.append(_range(first, last))
            elif axis is None:
                subscripts.append(self._element(dim, node, plain))
            elif not isinstance(node, Wildcard):
                subscripts.append(matched(plain.along(axis), axis[0], dim).subscript)
            else:
                index = scope.along(axis) if scope.spanned is None else scope.span(axis)
                is_part = index.subscript == STAR and axis[0] is not dim
                subscripts.append(_range(STAR, name(axis[0].name)) if is_part else index.subscript)
        beyond = given[len(reference.variable.dims) :]  # a place in a conveyor or queue, or an axis of a parameter
        self.symbols.used.update("star" for node in beyond if isinstance(node, Wildcard))
        places = [STAR if isinstance(node, Wildcard) else self._place(node, plain) for node in beyond]
        return maths.subscripted(symbol, [*subscripts[reference.order], *places])

    def _place(self, node: Expression, scope: Scope) -> Maths:
        return (
            _range(*self._each((node.first, node.last), scope)) if isinstance(node, Range) else self._set(node, scope)
        )

    def _element(self, dim: Dimension, node: Expression, scope: Scope) -> Maths:
        warnings: list[str] = []
        chosen = element_selected(dim, node, self.module, self.dims, warnings.append)
        if isinstance(chosen, int):
            return Index.at(dim, chosen).subscript
        is_counted = chosen is node or bool(warnings)
        return self._index(dim, chosen if is_counted else Operation(AS_GIVEN, [node], chosen), scope).subscript

    def _index(self, dim: Dimension, ordinal: Expression, scope: Scope) -> Index:
        """The element that an ordinal picks. Where a dimension's labels are numbers, a subscript is such a label."""
        elements = internal.elements(dim)
        given = ordinal.parts[0] if isinstance(ordinal, Operation) and ordinal.form == AS_GIVEN else None
        ordinal = ordinal.meaning if isinstance(ordinal, Operation) and given is not None else ordinal
        if isinstance(ordinal, Number) and (position := elements.counted(ordinal.value)) is not None:
            return Index.at(dim, position)
        if isinstance(ordinal, Dimension) and given is None:
            return matched(scope.along((ordinal, 0)), ordinal, dim)
        if given is not None and not _counts_elements(given, ordinal, dim):
            label = self._set(given, scope)
            is_class = elements.is_valued and isinstance(ordinal, Lookup)
            return Index(self._explained("class", label) if is_class else label)
        match ordinal:
            case Call(
                function="if",
                arguments=(
                    Call(function="<", arguments=(source, Number(value=start))),
                    Call(function="+", arguments=(again, Number(value=size))),
                    last,
                ),
            ) if source is again is last and (start, size) == (elements.start, dim.size):
                counted = self._explained("wrap", self._set(source, scope))
            case _:
                counted = self._set(ordinal, scope)
        return Index(self._explained("element", counted) if elements.is_valued else counted)

    def _array_operation(self, node: Rearrange | Select | Reduce | Accumulate, scope: Scope) -> Maths:
        match node:
            case Rearrange(base=Dimension() as counter) if _is_ordinal(node):
                [(dim, occurrence)] = node.sources.values()
                index = scope.along((dim, occurrence))
                if index.position is not None:
                    return maths.number(counter.first + index.position)
                is_valued = internal.elements(dim).is_valued
                return self._explained("position", index.subscript) if is_valued else index.subscript
            case Rearrange():
                return self._set(node.base, scope.fixing({own: scope.along(key) for own, key in node.sources.items()}))
            case Select(base=Dimension()) if node.base is node.dim and (found := self._arg_extreme(node.index, scope)):
                return found
            case Select():
                return self._selection(node, scope)
            case Reduce():
                if not internal.elements(node.over[0]).is_valued and (found := self._arg_extreme(node, scope)):
                    return found
                inner, dummies = scope.over(node.over)
                return self._reduction(node.function, dummies, self._set(node.base, inner))
        inner, dummies = scope.over((node.dim,))
        dummy, last = dummies[0], scope.along((node.dim, 0)).subscript
        if internal.elements(node.dim).is_valued and list(node.dim.elements) != sorted(node.dim.elements):
            under = maths.compared(self._explained("position", dummy), "≤", self._explained("position", last))
        else:
            under = maths.compared(dummy, "≤", last)
        return maths.large("∑", dummies, self._set(node.base, inner), under)

    def _selection(self, node: Select, scope: Scope) -> Maths:
        """A subscript moves onto each array in a formula, unless it may be out of range, where the whole reads 0."""
        index, array = self._index(node.dim, node.index, scope), node.base
        while isinstance(array, Select | Rearrange | Operation):
            array = array.meaning if isinstance(array, Operation) else array.base
        is_inside = index.position is not None or isinstance(node.index, Dimension) or node in self._guarded
        if is_inside or isinstance(array, Variable | Name | Values):
            return self._set(node.base, scope.fixing({(node.dim, 0): index}))
        self.symbols.used.add("value")
        inner, dummies = scope.over((node.dim,))
        under = maths.compared(dummies[0], "=", index.subscript)
        return maths.large("value", dummies, self._set(node.base, inner), under)

    def _arg_extreme(self, node: Expression, scope: Scope) -> Maths | None:
        """`x.argmax()`, recognised by the meaning that `structure/arrays.py` gives it."""
        match node:
            case Reduce(
                function="min",
                base=Call(
                    function="if",
                    arguments=(
                        Call(function="or", arguments=(Call(function="=", arguments=(array, Reduce() as best)), _)),
                        _,
                        _,
                    ),
                ),
            ):
                if best.base is array and best.over[0] is node.over[0]:
                    inner, dummies = scope.over(best.over)
                    return maths.large(f"arg {best.function}", dummies, self._set(array, inner))
        return None

    def _reduction(self, function: str, dummies: Sequence[Word], body: Maths) -> Maths:
        self.symbols.used.add(_REDUCTIONS[function])
        return maths.large(_REDUCTIONS[function], dummies, body)

    def _search(self, node: Search, scope: Scope) -> Maths:
        unknown = scope.fresh(str(node.unknown))
        inner = replace(scope.with_dummy(unknown), unknowns={**scope.unknowns, node.unknown: unknown})
        low, high = (maths.bracketed(bound, Binding.SUM) for bound in self._each((node.low, node.high), scope))
        between = Row((low, Sign("≤"), unknown, Sign("≤"), high))
        self.symbols.used.add(operator := node.goal.replace("arg", "arg "))
        return maths.large(operator, [unknown], self._set(node.body, inner), between)

    # Calls

    def _explained(self, function: str, *arguments: Maths) -> Maths:
        self.symbols.used.add(function)
        return applied(function, *arguments)

    def _draw(self, call: Call, scope: Scope) -> Maths | None:
        if (draw := self.symbols.shared_draw(call)) is None:
            return None
        assert isinstance(draw, Scripts) and draw.below is not None
        dims = call.dims or self.dims
        if draw not in self._draws:
            self._draws.add(draw)
            own = Scope.of(dims)
            symbol = maths.subscripted(draw.base, [draw.below, *self._subscripts(dims, own)])
            self.layout.define(symbol, lambda: self._call(call, own))
        return maths.subscripted(draw.base, [draw.below, *self._subscripts(dims, scope)])

    def _call(self, call: Call, scope: Scope) -> Maths:
        function, arguments = call.function, call.arguments
        if (macro := macro_called(call, self.module, self.symbols.model)) is not None:
            return applied(name(macro.name).text, *(self._spanning(each, scope, whole=False) for each in arguments))
        if (curve := variable_of(call, self.module)) is not None:
            function, arguments = "lookup", (curve, *arguments)
        match function, arguments:
            case "+" | "-", (_, _):
                return maths.summed([(sign, self._set(term, scope)) for sign, term in self._chain(call, ("+", "-"))])
            case "*", (_, _):
                return maths.multiplied(*(self._set(factor, scope) for _, factor in self._chain(call, ("*",))))
            case "and" | "or", (_, _):
                tests = (maths.as_test(self._set(test, scope)) for _, test in self._chain(call, (function,)))
                parts = [part for test in tests for part in (Sign(function), maths.bracketed(test, Binding.TEST))]
                return Row(tuple(parts[1:]), Binding.AND if function == "and" else Binding.OR)
            case "if" | "if then else", (_, _, _):
                return self._cases(call, scope)
            case "lookup", (table, x):
                return applied(self._curve(table, scope), self._set(x, scope))
            case "date", (Number(value=year), Number(value=month), Number(value=day)):
                with suppress(ValueError, OverflowError):
                    return self._explained("time of", upright(spelled(instant_of(year, month, day))))
            case _, (array,) if (kind := function.removeprefix("array")) in _REDUCTIONS and self._is_plain_sum(array):
                inner = scope.gathering("dummy", whole=self._is_whole(array))
                body = self._set(array, inner)
                if inner.spanned:
                    return self._reduction(kind, list(inner.spanned.values()), body)
                return self._written(function, [body])
        return self._written(function, self._arguments(call, scope))

    def _chain(self, call: Call, operators: tuple[str, ...]) -> list[tuple[str, Expression]]:
        """The operands of `a + b - c`, each after its operator. It is a loop, since a sum may be very long."""
        operands = list[tuple[str, Expression]]()
        node: Expression = call
        while isinstance(node, Call) and node.function in operators and len(node.arguments) == 2:
            if operands and node in self._repeated:
                break
            operands.append((node.function, node.arguments[1]))
            node = node.arguments[0]
        return [("+", node), *reversed(operands)]

    def _cases(self, node: Expression, scope: Scope) -> Maths:
        branches = []
        while isinstance(node, Call) and node.function in ("if", "if then else") and len(node.arguments) == 3:
            if (shift := as_shift(node)) is not None:
                self._guarded.add(shift.moved)
            test, value, node = node.arguments
            branches.append(
                (maths.bracketed(self._set(value, scope), Binding.OR), maths.as_test(self._set(test, scope)))
            )
            if node in self._repeated:
                break
        return Cases(tuple(branches), maths.bracketed(self._set(node, scope), Binding.OR))

    def _curve(self, node: Expression, scope: Scope) -> Maths:
        """A graphical function by its own symbol, since its name stands for its value at its own input."""
        read = self._set(node, scope)
        if isinstance(read, Scripts) and read.below is not None:
            return maths.subscripted(Word(self.symbols.curve), [read.base, read.below])
        return Scripts(Word(self.symbols.curve), read)

    def _is_plain_sum(self, argument: Expression) -> bool:
        """Whether what a reduction spans is whole axes, each of which can have a dummy."""
        for node in walk(argument):
            variable = variable_of(node, self.module)
            is_ordered = variable is not None and isinstance(internal.origin(variable), Conveyor | Queue)
            is_parameter = variable is not None and any(
                variable.module is macro for macro in internal.settings(self.symbols.model).macros.values()
            )
            if isinstance(node, Range | Text) or is_ordered or is_parameter:
                return False
        return True

    def _is_whole(self, argument: Expression) -> bool:
        is_name = reference_in(argument, self.module, self.owner) or dimension_named(argument, self.module) is not None
        return bool(is_name) or is_bare_array(argument, self.module, self.dims)

    def _spanning(self, argument: Expression, scope: Scope, *, whole: bool) -> Maths:
        """An argument that may be many numbers, with a star for each axis that it spans."""
        if whole and argument.dims and not isinstance(argument, Variable | Name):
            inner = scope.fixing(dict.fromkeys(occurrences(argument.dims), Index(STAR)))
        else:
            inner = scope.gathering("star", whole=whole and self._is_whole(argument))
        formula = self._set(argument, inner)
        if inner.spanned or (whole and argument.dims):
            self.symbols.used.add("star")
        return formula

    def _arguments(self, call: Call, scope: Scope) -> list[Maths]:
        builtin, arguments = BUILTINS.get(call.function), call.arguments
        if call.function == "*.*":
            return [self._spanning(argument, scope, whole=True) for argument in arguments]
        if builtin is None or builtin.is_elementwise:
            return self._each(arguments, scope)
        if builtin.is_pairwise(len(arguments)):
            if (
                call.span is None
                or scope.spanned is not None
                or not any(self._spans(each, scope) for each in arguments)
            ):
                return self._each(arguments, scope)
            return [self._spanning(argument, scope, whole=False) for argument in arguments]
        kinds = builtin.kinds + (builtin.kinds[-1:] or ("Term",)) * len(arguments)
        return [self._argument(kind, argument, scope) for kind, argument in zip(kinds, arguments, strict=False)]

    def _argument(self, kind: str, argument: Expression, scope: Scope) -> Maths:
        if kind == "Array":
            return self._spanning(argument, scope, whole=True)
        return self._curve(argument, scope) if kind == "Curve" else self._set(argument, scope)

    def _spans(self, argument: Expression, scope: Scope) -> bool:
        for node in walk(
            argument, lambda node: () if isinstance(node, Subscript | Transpose) else internal.children(node)
        ):
            if (read := reference_in(node, self.module, self.owner)) is not None:
                has_star = any(isinstance(subscript, Wildcard | Range) for subscript in read.subscripts or ())
                if has_star or (read.subscripts is None and not all(map(scope.has, read.variable.dims))):
                    return True
        return False

    def _written(self, function: str, operands: list[Maths]) -> Maths:
        """A call in its usual notation, if it has one."""
        time = self.symbols.time
        match function, operands:
            case "/", [top, bottom]:
                return Fraction(top, bottom)
            case "safediv", [top, bottom, *otherwise] if len(otherwise) < 2:
                self.symbols.used.add(function)
                return Scripts(Fenced(Fraction(top, bottom), "[]"), otherwise[0] if otherwise else maths.number(0))
            case "^", [base, exponent]:
                return maths.raised(base, exponent)
            case "negate", [operand]:
                return maths.negated(operand)
            case "not", [operand]:
                return Row((Sign("not", prefix=True), Fenced(maths.as_test(operand))), Binding.TEST)
            case "sqrt", [operand]:
                return maths.Root(operand)
            case "log10", [operand]:
                return applied(Scripts(upright("log"), maths.number(10)), operand)
            case _, [left, right] if function in _TESTS:
                return maths.compared(left, _TESTS[function], right)
            case _, [operand] if function in _FENCES:
                self.symbols.used.add(function)
                return Fenced(operand, _FENCES[function])
            case "time", []:
                return time
            case "dt", []:
                return Word("Δt")
            case "starttime" | "stoptime", []:
                return Scripts(time, upright(function.removesuffix("time")))
            case "pi" | "inf" | "nan", []:
                return maths.number(math.pi if function == "pi" else float(function))
            case "calendar seconds", []:
                return upright("date")
            case "*.*", _:
                return self._explained("inner", *operands)
        self.symbols.used.add(function)
        return applied(_FUNCTIONS.get(function, function.upper()), *operands)


def _range(first: Maths, last: Maths) -> Maths:
    ends = [maths.bracketed(end, Binding.PRODUCT) for end in (first, last)]
    return Row((ends[0], Sign(":"), ends[1]), Binding.LOOSE)


def _is_ordinal(node: Rearrange) -> bool:
    """Whether it is the count along an axis that `structure.numbering.ordinal` makes."""
    [(dim, _), *others] = node.sources.values()
    return not others and isinstance(node.base, Dimension) and not node.base.is_named and node.base.size == dim.size


def _counts_elements(given: Expression, ordinal: Expression, dim: Dimension) -> bool:
    """Whether `length - 1` falls between the labels 10, 20, 30, and is therefore taken as the element before."""
    match given, ordinal:
        case Call(arguments=(_, Number(value=step)) | (Number(value=step), _)), Call(
            function="+", arguments=(Rearrange(), Number(value=offset))
        ):
            elements = internal.elements(dim)
            is_label = any(elements.find(label + step) is not None for label in dim.elements if elements.is_valued)
            return elements.is_valued and abs(step) == abs(offset) and not is_label
    return False
