"""The units of one equation, from the units of what it reads."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Protocol

from stockflow.data.units.vocabulary import Vocabulary
from stockflow.errors import EquationError
from stockflow.formats.equations import parsed
from stockflow.formats.references import variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Call, Dimension, Expression, Number, Span, Text, walk
from stockflow.structure.expressions import Name, PythonCall, Values
from stockflow.structure.modules import Module, Variable
from stockflow.structure.searches import Search
from stockflow.structure.subscripts import AxisNumber, Subscript, Transpose
from stockflow.units.comparison import mismatch
from stockflow.units.measures import BARE, UNITLESS, UNKNOWN, Measure, number
from stockflow.units.signatures import SIGNATURES, Signature

_FOLDS: dict[str, Callable[..., float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
    "negate": operator.neg, "pi": lambda: math.pi,
}  # fmt: skip


class Environment(Protocol):
    """What inference needs to know of the model, or of the macro call, that an equation is in."""

    model: Blueprint
    vocabulary: Vocabulary

    @property
    def time(self) -> Measure: ...
    def measure_of(self, variable: Variable) -> Measure: ...
    def declared(self, text: str, owner: Variable | None) -> Measure: ...
    def call(self, macro: Macro, arguments: list[Measure], owner: Variable | None) -> Measure: ...
    def report(self, variable: Variable | None, fault: EquationError) -> None: ...


class Inference:
    """Works out the units of the equations of `owner`, and reports each disagreement within them to `scope`."""

    def __init__(self, scope: Environment, module: Module, owner: Variable | None, text: str = "") -> None:
        self.scope, self.module, self.owner, self.text = scope, module, owner, text
        self._unknowns: dict[Expression, Measure] = {}

    def measure(self, equation: Expression) -> Measure:
        done: dict[Expression, Measure] = {}
        for node in walk(equation, _operands):
            done[node] = self._node(node, [done[child] for child in _operands(node)])
        return done[equation]

    def _node(self, node: Expression, operands: list[Measure]) -> Measure:
        if (variable := variable_of(node, self.module)) is not None:
            return self.scope.measure_of(variable)
        match node:
            case Number():
                return number(node.value)
            case Values() | Dimension() | AxisNumber():
                return BARE
            case Text():
                try:
                    tree = parsed(node)
                except EquationError:
                    return UNKNOWN  # the compiler reports it
                return Inference(self.scope, self.module, self.owner, node.source).measure(tree)
            case Name():
                return self._word(node)
            case Select() | Subscript() | Transpose() | Operation() | Rearrange() | Accumulate():
                return operands[0]
            case Reduce():
                return self._call(node.function, operands, None)
            case Call():
                return _folded(node.function, operands, self._call(node.function, operands, node.span))
            case PythonCall():
                return self.scope.declared(node.units, self.owner)
            case Search():
                bounds = self._common(operands, f"in the bounds of sf.{node.goal}", None)
                self._unknowns[node.unknown] = UNKNOWN if bounds.unit is None else Measure(bounds.unit)
                self.measure(node.body)
                return self._unknowns[node.unknown]
        return self._unknowns.get(node, UNKNOWN)

    def _word(self, name: Name) -> Measure:
        key, model = canonical(str(name)), self.scope.model
        if key == "self" and self.owner is not None:
            return self.scope.measure_of(self.owner)
        dims = internal.contents(model).dimensions
        if key in dims or canonical(name.path[0]) in dims:
            return BARE
        takes_nothing = key == "pi" or (key in SIGNATURES and not SIGNATURES[key].parameters)
        if takes_nothing or key in internal.settings(model).macros:
            return _folded(key, [], self._call(key, [], name.span))
        return BARE if any(internal.elements(dim).find(str(name)) is not None for dim in dims.values()) else UNKNOWN

    def _call(self, name: str, operands: list[Measure], span: Span | None) -> Measure:
        macro = internal.settings(self.scope.model).macros.get(name)
        if macro is not None and macro is not self.module:
            return self.scope.call(macro, operands, self.owner)
        match name, operands:
            case "*" | "*.*" | "prod", [_, _, *_]:
                return reduce(operator.mul, operands)
            case "/", [top, bottom]:
                return top / bottom
            case "safediv", [top, bottom, *otherwise]:
                return self._common([top / bottom, *otherwise], "in SAFEDIV", span)
            case "^", [base, exponent]:
                return base**exponent.value if self._require(exponent, UNITLESS, "of an exponent", span) else UNKNOWN
            case "sqrt", [base]:
                return base**0.5
            case "rootn", [base, order]:
                return base ** (1 / order.value if order.value else None)
            case "prod", [array]:
                return array**None
            case "derivn", [input, order]:
                return UNKNOWN if input.is_bare else input / self.scope.time**order.value
            case "percent" | "pct", [fraction]:
                return fraction * number(100)
            case "pi", []:
                return BARE
        return self._apply(name, SIGNATURES[name], operands, span) if name in SIGNATURES else UNKNOWN

    def _apply(self, name: str, signature: Signature, operands: list[Measure], span: Span | None) -> Measure:
        time = self.scope.time
        label = {"floormod": "%", "if": "IF THEN ELSE"}.get(name, name.upper())
        fixed = {"t": time, "1": UNITLESS, "1/t": time**-1}
        alike = []
        for place, (role, operand) in enumerate(zip(signature.roles(len(operands)), operands, strict=False), 1):
            if role == "x":
                alike.append(operand)
            elif role in fixed:
                self._require(operand, fixed[role], f"of argument {place} of {label}", span)
        x = self._common(alike, f"in {label}" if label[0].isalpha() else f"on the right of {label}", span)
        if signature.result in ("x/t", "x*t") and not x.is_bare:
            return x / time if signature.result == "x/t" else x * time
        return x if signature.result.startswith("x") else (fixed | {"n": BARE, "?": UNKNOWN})[signature.result]

    def _common(self, operands: Sequence[Measure], where: str, span: Span | None) -> Measure:
        """The units of operands that must all agree. After a disagreement they are unknown, so it is reported once."""
        known = [operand for operand in operands if operand.unit is not None]
        if not known:
            return BARE if operands and all(operand.is_bare for operand in operands) else UNKNOWN
        result = known[0]
        for operand in known[1:]:
            if operand.unit != result.unit and mismatch(self.scope.vocabulary, result, operand, where) is None:
                result = operand  # the earlier ones were converted to it
            elif not self._require(operand, result, where, span):
                return UNKNOWN
            elif operand.unit == result.unit and operand.coefficient != result.coefficient:
                result = Measure(result.unit)
        return replace(result, value=None)

    def _require(self, found: Measure, expected: Measure, where: str, span: Span | None) -> bool:
        if (fault := mismatch(self.scope.vocabulary, found, expected, where)) is not None:
            fault.span, fault.text = span, self.text
            self.scope.report(self.owner, fault)
        return fault is None


def _operands(node: Expression) -> Sequence[Expression]:
    if isinstance(node, Search):
        return node.low, node.high  # the units of its function rest on theirs
    return (node.meaning,) if isinstance(node, Operation) else internal.children(node)


def _folded(function: str, operands: list[Measure], result: Measure) -> Measure:
    """`result` with its value, if that follows from constants."""
    if function not in _FOLDS or any(operand.value is None for operand in operands):
        return result
    try:
        value = _FOLDS[function](*(operand.value for operand in operands))
    except (ArithmeticError, TypeError, ValueError):
        return result
    return number(value) if all(operand.is_bare for operand in operands) else replace(result, value=value)
